"""One round of refinement, for every wavelength, as one Dask graph."""

import itertools
import uuid
from collections.abc import Callable
from typing import Any

from dask.task_spec import GraphNode, Task, TaskRef

from blochsweep.run import tasks
from blochsweep.run.job import Request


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
        self.graph: dict[Any, GraphNode] = {}
        self.solves: list[Any] = []
        self._token, self._count = uuid.uuid4().hex, itertools.count()

    def add(self, name: str, function: Callable, *arguments: Any) -> TaskRef:
        key = (f"{name}-{self._token}", next(self._count))
        self.graph[key] = Task(key, _Call(key, function, arguments), *(a for a in arguments if isinstance(a, TaskRef)))
        return TaskRef(key)

    def add_request(self, request: Request, cell: Any, keep: bool) -> tuple[Any, Any]:
        """The keys of the reply and, if it is made here and is to be kept, of the condensed cell.

        `cell` is the level's cell if an earlier round kept it, or else None.
        """
        work, first, after = request.work, len(self.graph), []
        if made := cell is None and any(contents.missing for contents in request.contents.values()):
            cell = self.add("condense", tasks.start, work, request.contents)
        else:
            after = [self.add("prepare", tasks.prepare, work, request.contents)]
        verdicts, solves = [], []
        for number, contents in request.contents.items():
            group, chosen, (alpha, wide) = work.group.family(number), work.families[number], contents.table.nodes()
            chunks = ((chunk, contents.rows(chunk)) for chunk in contents.missing)
            batches = (tasks.Batch(chunk, rows, alpha[rows], wide[rows]) for chunk, rows in chunks)
            own = [self.add("solve", tasks.solve, cell, group, chosen, batch, *after) for batch in batches]
            verdicts.append(self.add("judge", tasks.judge, work, number, contents, request.target, cell, *after, *own))
            solves += [solve.key for solve in own]
        reply = self.add("compare", tasks.reply, request.coarser, work, list(request.contents), *verdicts).key
        if made and not keep and len(solves) == 1:
            # Nothing in this chain can run side by side, and as one task it spares the scheduler and moves no cell.
            chain = [self.graph.popitem()[1] for _ in range(len(self.graph) - first)]
            self.graph[solves[0]] = Task.fuse(*chain, key=solves[0])
            reply = solves[0]
        self.solves += solves
        return reply, cell.key if made and keep else None
