"""Building a Dask graph task by task."""

import itertools
import uuid
from collections.abc import Callable
from typing import Any

from dask.task_spec import GraphNode, Task, TaskRef

from blochsweep.execution.blas import one_blas_thread


class _Call:
    """A function with its arguments, but for other tasks' results. Dask would otherwise hash each task's mesh."""

    def __init__(self, key: tuple, function: Callable, arguments: tuple) -> None:
        self.key, self.function = key, function
        self.arguments = [... if isinstance(argument, TaskRef) else argument for argument in arguments]

    def __dask_tokenize__(self) -> tuple:
        return self.key

    def __call__(self, *results: Any) -> Any:
        given = iter(results)
        with one_blas_thread():
            return self.function(*(next(given) if argument is ... else argument for argument in self.arguments))


class Graph:
    def __init__(self) -> None:
        self.tasks: dict[Any, GraphNode] = {}
        self._token, self._count = uuid.uuid4().hex, itertools.count()

    def add(self, name: str, function: Callable, *arguments: Any) -> TaskRef:
        """A task. An argument that `add` gave, or a future, stands for that task's result."""
        key = (f"{name}-{self._token}", next(self._count))
        needs = (argument for argument in arguments if isinstance(argument, TaskRef))
        self.tasks[key] = Task(key, _Call(key, function, arguments), *needs)
        return TaskRef(key)

    def fuse_last(self, count: int, key: Any) -> None:
        """Make one task, called `key`, of the last `count`. It gives the result of the very last."""
        chain = [self.tasks.popitem()[1] for _ in range(count)]
        self.tasks[key] = Task.fuse(*chain, key=key)
