"""One round of refinement, for every wavelength, as one Dask graph."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from blochsweep.execution.graph import Graph
from blochsweep.run import tasks
from blochsweep.store.family import Contents


@dataclass(frozen=True, eq=False)
class Assignment:
    """What a job asks of one round."""

    work: tasks.LevelWork
    contents: dict[int, Contents]  # by family
    target: float  # for the zone's error
    coarser: tasks.LevelWork | None


class Round:
    """condense -> one solve for each chunk -> fit each family's rule -> compare with the coarser level."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.solves: list[Any] = []

    def add(self, assignment: Assignment, cell: Any, keep: bool) -> tuple[Any, Any]:
        """The keys of the reply and, if it is made here and is to be kept, of the condensed cell.

        `cell` is the level's cell if an earlier round kept it, or else None.
        """
        graph, work, first = self.graph, assignment.work, len(self.graph.tasks)
        after = []
        if made := cell is None and any(contents.missing for contents in assignment.contents.values()):
            cell = graph.add("condense", tasks.start, work, assignment.contents)
        else:
            after = [graph.add("prepare", tasks.prepare, work, assignment.contents)]

        zones, solves = [], []
        for family, contents in assignment.contents.items():
            own = [graph.add("solve", tasks.solve, cell, batch, *after) for batch in _batches(work, family, contents)]
            zones.append(
                graph.add("fit", tasks.fit_rule, work, family, contents, assignment.target, cell, *after, *own)
            )
            solves += [solve.key for solve in own]
        reply = graph.add("compare", tasks.compare, assignment.coarser, work, list(assignment.contents), *zones).key

        if made and not keep and len(solves) == 1:
            # Nothing in this chain can run side by side, and as one task it spares the scheduler and moves no cell.
            reply = solves[0]
            graph.fuse_last(len(graph.tasks) - first, reply)
        self.solves += solves
        return reply, cell.key if made and keep else None


def _batches(work: tasks.LevelWork, family: int, contents: Contents) -> Iterator[tasks.Batch]:
    group = work.family(family)
    homes = [work.scene.sources[place].home for place in work.families[family]]
    alpha, wide = contents.table.nodes()
    for chunk in contents.missing:
        rows = contents.rows(chunk)
        yield tasks.Batch(group, family, homes, chunk, rows, alpha[rows], wide[rows])
