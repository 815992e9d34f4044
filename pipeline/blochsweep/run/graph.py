"""One round of refinement, for every wavelength, as one Dask graph."""

import uuid
from collections.abc import Callable
from typing import Any

from dask.task_spec import Task, TaskRef

from blochsweep.run import tasks
from blochsweep.run.job import Reply, Request


class _Call:
    """A function with its arguments, but for other tasks' results. Dask would otherwise hash each task's mesh."""

    def __init__(self, key: tuple, function: Callable, arguments: tuple) -> None:
        self.key, self.function = key, function
        self.arguments = [... if isinstance(argument, TaskRef) else argument for argument in arguments]

    def __dask_tokenize__(self) -> tuple:
        return self.key

    def __call__(self, *results: Any) -> Any:
        given = iter(results)
        return self.function(*(next(given) if argument is ... else argument for argument in self.arguments))


class Round:
    """condense -> one solve per chunk -> judge each family -> compare with the coarser level."""

    def __init__(self) -> None:
        self.graph: dict[Any, Task] = {}
        self.wanted: list[Any] = []
        self.solves: list[Any] = []
        self._token = uuid.uuid4().hex

    def add(self, name: str, function: Callable, *arguments: Any) -> TaskRef:
        key = (f"{name}-{self._token}", len(self.graph))
        self.graph[key] = Task(key, _Call(key, function, arguments), *(a for a in arguments if isinstance(a, TaskRef)))
        return TaskRef(key)

    def add_request(self, request: Request, cell: Any) -> "Pending":
        """`cell` is the level's condensed cell if an earlier round kept it, or else None."""
        work = request.work
        after = []
        if cell is None and any(contents.missing for contents in request.contents.values()):
            cell = made = self.add("condense", tasks.start, work, request.contents)
        else:
            after, made = [self.add("prepare", tasks.prepare, work, request.contents)], None
        verdicts = {}
        for number, contents in request.contents.items():
            group, (alpha, wide) = work.group.family(number), contents.table.nodes()
            chunks = ((chunk, contents.rows(chunk)) for chunk in contents.missing)
            batches = (tasks.Batch(chunk, rows, alpha[rows], wide[rows]) for chunk, rows in chunks)
            solves = [self.add("solve", tasks.solve, cell, group, work.families[number], b, *after) for b in batches]
            self.solves += [solve.key for solve in solves]
            verdicts[number] = self.add(
                "judge", tasks.judge, work, number, contents, request.target, cell, *after, *solves
            )
        differences = None
        if (coarser := request.coarser) is not None:
            differences = self.add("compare", tasks.compare, coarser.group, coarser.space, work, *verdicts.values())
        self.wanted += [task.key for task in (*verdicts.values(), differences) if task is not None]
        return Pending(verdicts, differences, made)


class Pending:
    def __init__(self, verdicts: dict[int, TaskRef], differences: TaskRef | None, cell: TaskRef | None) -> None:
        self.verdicts, self.differences, self.cell = verdicts, differences, cell

    def reply(self, results: dict[Any, Any]) -> Reply:
        verdicts = {number: results[task.key] for number, task in self.verdicts.items()}
        return Reply(verdicts, None if self.differences is None else results[self.differences.key])
