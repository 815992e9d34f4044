"""One job's refinement loop, tied to the store: what it holds is reused, and the rest is asked of the next round.

Every decision follows from the case and from what the store holds, so a resumed run retraces an undisturbed one.
"""

import hashlib
from collections.abc import Generator
from pathlib import Path

import numpy as np

from blochcell.quadrature.nodes import NodeSet, RowTable, count_nodes
from blochcell.refinement.estimate import Conclusion
from blochcell.refinement.loop import Reply, Request, refine
from blochcell.refinement.schedule import Level
from blochcell.refinement.settings import ZONE_SHARE
from blochsweep.plan.jobs import Job
from blochsweep.run.outcome import carried_over, outcome_of
from blochsweep.run.round import Assignment
from blochsweep.run.tasks import Audit, LevelWork
from blochsweep.store.family import Contents
from blochsweep.store.level import LevelGroup, level_record
from blochsweep.store.meshes import mesh_arrays
from blochsweep.store.records import Outcome

NODE_DIGITS = 11  # that a fingerprint sees, so that another machine's last bits do not change it


class JobRun:
    def __init__(self, job: Job, store: Path, identity: str, held: dict[int, Audit]) -> None:
        """`held` is what the store has of the job's levels."""
        self.job, self.store, self.identity, self.held = job, store, identity, held
        self.schedule, self.solver = job.problem.schedule, job.problem.solver
        self._works: dict[int, LevelWork] = {}
        self._contents: dict[tuple[int, int], Contents] = {}  # by level and family, where this run has added to them

    def run(self) -> Generator[Assignment, Reply, Outcome]:
        earlier = self.job.record.outcome
        first, sets = self.schedule.first(), self.job.problem.first_sets
        if earlier is not None and (yield from self._mend(earlier)):
            if earlier.tolerance <= self.solver.tolerance or self.solver.all_fixed:
                return carried_over(earlier, self.solver.tolerance)
            first, sets = self._continuation(earlier, first, sets)
            kept = earlier.levels
        else:
            kept = []
        return outcome_of(self.job, (yield from self._refine(first, sets)), kept)

    def _continuation(self, earlier: Outcome, first: int, sets: list[list[NodeSet]]) -> tuple[int, list[list[NodeSet]]]:
        """Where a tighter tolerance takes up a finished job: the level, and its node sets."""
        numbers = [level.rung for level in earlier.levels]
        if self.solver.levels_fixed or max(earlier.levels[-1].l2 or [1]) < self.solver.tolerance:
            first = numbers[-2:][0]  # only the zone can fall short
        elif first <= self.schedule.after(numbers[-1]):
            first = numbers[-1]
        if first in numbers:
            sets = [list(each.sets) for each in self.held[first].families if each is not None]
        return first, sets

    def _refine(self, first: int, sets: list[list[NodeSet]]) -> Generator[Assignment, Reply, Conclusion]:
        loop = refine(self.job.problem, first, sets)
        request = next(loop)
        while True:
            assignment = self._assignment(request)
            reply = yield assignment
            self._note_done(assignment)
            try:
                request = loop.send(reply)
            except StopIteration as end:
                return end.value

    def _mend(self, earlier: Outcome) -> Generator[Assignment, Reply, bool]:
        """Redo the damaged chunks of a finished run. False if more is lost than chunks."""
        for summary in earlier.levels:
            held = self.held.get(summary.rung)
            if held is None or not all(each is not None and each.sets for each in held.families):
                return False
            if held.intact:
                continue
            work = self._work(self.schedule.level(summary.rung))
            if not held.record.has_solves_of(work.record):
                return False
            contents = {family: each for family, each in enumerate(held.families) if each is not None}
            assignment = Assignment(work, contents, ZONE_SHARE * earlier.tolerance, None)
            yield assignment
            self._note_done(assignment)
        return True

    def _assignment(self, request: Request) -> Assignment:
        level = request.level
        contents = {family: self._stored(level, family, sets).extended(sets) for family, sets in request.sets.items()}
        coarser = None if request.coarser is None else self._work(request.coarser)
        return Assignment(self._work(level), contents, request.target, coarser)

    def _note_done(self, assignment: Assignment) -> None:
        for family, contents in assignment.contents.items():
            self._contents[assignment.work.level.number, family] = contents.completed()

    def _stored(self, level: Level, family: int, sets: list[NodeSet]) -> Contents:
        """What there is of a family on a level, to build on."""
        contents = self._contents.get((level.number, family))
        held = self.held.get(level.number)
        if contents is None and held is not None and held.record.has_solves_of(self._work(level).record):
            contents = held.families[family]
        return contents or Contents(RowTable(), self.job.batch(level, family, count_nodes(sets)))

    def _work(self, level: Level) -> LevelWork:
        if level.number not in self._works:
            job, period = self.job, self.job.scene.length
            mesh = mesh_arrays(level.space, period)
            layer_nodes = sum(len(each.levels) for each in level.exteriors if each.is_layered)
            self._works[level.number] = LevelWork(
                LevelGroup(self.store / job.record.name, level.number, period),
                level_record(self._fingerprint(level), level.modes, level.space, mesh, level.patches, layer_nodes),
                {"wavelength": 2 * np.pi / job.record.wavenumber, "period": period},
                job.scene,
                level,
                job.record.families,
            )
        return self._works[level.number]

    def _fingerprint(self, level: Level) -> str:
        """Stores are resumed by it, so its recipe is part of their format."""
        record, space = self.job.record, level.space
        fingerprint = hashlib.sha256(f"{self.identity} {record.wavenumber!r} {record.sources} {level.modes}".encode())
        if record.divisor > 1:
            fingerprint.update(f"/{record.divisor}".encode())
        for array in (space.elements, space.region, space.nodes.round(NODE_DIGITS) + 0.0):
            fingerprint.update(array.tobytes())
        return fingerprint.hexdigest()[:32]
