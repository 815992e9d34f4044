"""One wavelength's way to the tolerance: refine the zone on a level, compare with the level before, climb if need be.

Every decision follows from the case and from what the store holds, so a resumed run retraces an undisturbed one.
"""

import hashlib
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from blochcell.zone.assess import Verdict
from blochcell.zone.nodes import NodeSet, RowTable
from blochsweep.errors import CaseError
from blochsweep.plan import limits
from blochsweep.plan.families import ZONE_SHARE, first_nodes
from blochsweep.plan.ladder import Ladder, Level
from blochsweep.plan.meshing import Mesher
from blochsweep.plan.physics import Physics
from blochsweep.run import verdicts
from blochsweep.run.tasks import Audit, LevelWork, Reply
from blochsweep.store.groups import Contents, LevelGroup
from blochsweep.store.records import JobRecord, LevelRecord, LevelSummary, Outcome

CHUNK_BYTES = 24e6
MOST_LEVELS = 7
MOST_ROUNDS = 14  # of zone refinement on one level
MOST_TRAPEZOID = 8192  # nodes that refinement may reach by itself


@dataclass(frozen=True, eq=False)
class Request:
    """What a job asks of one round."""

    work: LevelWork
    contents: dict[int, Contents]  # by family
    target: float
    coarser: LevelWork | None


class Job:
    def __init__(
        self, physics: Physics, mesher: Mesher, record: JobRecord, wavelength: int, numbers: list[int]
    ) -> None:
        self.physics, self.record, self.solver = physics, record, physics.case.solver
        self.wavelength = physics.case.wavelengths[wavelength]
        self.media, self.sources = physics.of_job(record, wavelength, numbers)
        self.ladder = Ladder(mesher, self.media, self.sources, self.solver, physics.case.period)
        self.first_rung = self.ladder.first(self.solver.tolerance)

    @cached_property
    def first_sets(self) -> list[list[NodeSet]]:
        floor = self.physics.layout.span[0]
        return [
            first_nodes(self.media, self.ladder.base, floor, [self.sources[i] for i in family], self.solver)
            for family in self.record.families
        ]

    def batch(self, level: Level, family: int, nodes: int) -> int:
        """A solve takes about a millisecond, less than a task's overhead, so by default a task does many."""
        row = 16 * len(self.record.families[family]) * len(level.space.nodes)
        if self.solver.batch is not None:
            limits.check(row * min(nodes, self.solver.batch), 2e9, "The bytes in one chunk", "Lower solver.batch.")
            return min(nodes, self.solver.batch)
        plenty = nodes >= 1000 or len(self.physics.case.wavelengths) >= 16  # of tasks, to keep the workers busy
        most = int(np.clip(CHUNK_BYTES / row, 2, 128 if plenty else 32))
        even = min(nodes, 2 * -(-nodes // (2 * -(-nodes // most))))
        # A short last chunk is solved again when refinement adds rows to it, so a divisor is better if one is near.
        divisors = [size for size in range(2, int(1.5 * most) + 1, 2) if nodes % size == 0 and 2 * size >= even]
        return min(divisors, key=lambda size: abs(size - even), default=even)

    def run(self, store: Path, identity: str, held: dict[int, Audit]) -> Generator[Request, Reply, Outcome]:
        self._store, self._identity, self._held = store, identity, held
        tolerance, earlier = self.solver.tolerance, self.record.outcome
        summaries: list[LevelSummary] = []
        rung, sets = self.first_rung, None
        if earlier is not None and (yield from self._mend(earlier)):
            if earlier.tolerance <= tolerance or self.ladder.finite and self.solver.nodes:
                return verdicts.carried_over(earlier, tolerance)
            rungs = [level.rung for level in earlier.levels]
            if self.ladder.finite or max(earlier.levels[-1].l2 or [1]) < tolerance:
                rung = rungs[max(0, len(rungs) - 2)]  # only the zone can fall short
            elif rung <= self.ladder.after(rungs[-1]):
                rung = rungs[-1]
            summaries = [level for level in earlier.levels if level.rung < rung]
            if rung in rungs:
                sets = [list(each.sets) for each in self._held[rung].families if each is not None]
        sets = sets or self.first_sets

        history: list[verdicts.Rung] = []
        level, coarser = self.ladder.level(rung), None
        while True:
            work = self._work(level)
            found, differences = yield from self._settle(level, work, sets, coarser)
            history.append(verdicts.Rung(found, differences))
            summary = self._summary(level, sets, differences)
            summaries.append(summary if differences is not None else _with_differences_of(summary, earlier))
            standing = verdicts.Standing(self.solver, self.record.families, history, self.physics.layout.flat)
            reason = self._reason_to_stop(standing, self.ladder.after(level.rung))
            if reason is None:
                try:
                    level, coarser = self.ladder.level(self.ladder.after(level.rung)), work
                    continue
                except CaseError as error:
                    reason = f"a finer level cannot be built ({error})"
            return standing.outcome(summaries, reason, self.wavelength)

    def _reason_to_stop(self, standing: verdicts.Standing, following: int) -> str | None:
        """None to climb on. The reason is told to the user only if the tolerance is not met."""
        if following < len(self.ladder.sizes):
            return None
        if not self.ladder.exists(following):
            return "solver.order and solver.mesh_size are fixed" if self.ladder.finite else "solver.mesh_size is fixed"
        if len(standing.history) < 2:
            return None
        if len(standing.history) >= MOST_LEVELS + len(self.ladder.sizes):
            return f"{MOST_LEVELS} mesh levels were not enough"
        if not self.ladder.affordable(following):
            return "a finer level would pass the limit on unknowns"
        return standing.reason_to_stop()

    def _settle(
        self, level: Level, work: LevelWork, sets: list[list[NodeSet]], coarser: LevelWork | None
    ) -> Generator[Request, Reply, tuple[list[Verdict], np.ndarray | None]]:
        """Solve on one level, refining `sets` in place until the zone is resolved or cannot be."""
        contents = self._contents(level, work, sets)
        found: dict[int, Verdict] = {}
        waiting = list(contents)
        for turn in range(MOST_ROUNDS):
            asked = {family: contents[family].extended(sets[family]) for family in waiting}
            reply = yield Request(work, asked, ZONE_SHARE * self.solver.tolerance, coarser)
            contents |= {family: _completed(each) for family, each in asked.items()}
            found |= reply.verdicts
            waiting = [family for family in waiting if self._may_refine(sets[family], found[family].following)]
            if not waiting or turn == MOST_ROUNDS - 1:
                break
            for family in waiting:
                sets[family] = found[family].following
        return [found[family] for family in range(len(sets))], reply.differences

    def _may_refine(self, sets: list[NodeSet], following: list[NodeSet]) -> bool:
        first = sum(nodes.count for family in self.first_sets for nodes in family)
        limit = MOST_TRAPEZOID if self.solver.quadrature == "trapezoid" else min(limits.ZONE_NODES, 5000 + 8 * first)
        return following != sets and self.solver.nodes is None and sum(nodes.count for nodes in following) <= limit

    def _mend(self, earlier: Outcome) -> Generator[Request, Reply, bool]:
        """Redo the damaged chunks of a finished run. False if more is lost than chunks."""
        for summary in earlier.levels:
            held = self._held.get(summary.rung)
            if held is None or not all(each is not None and each.sets for each in held.families):
                return False
            if held.intact:
                continue
            work = self._work(self.ladder.level(summary.rung))
            if held.fingerprint != work.record.fingerprint:
                return False
            asked = {family: each for family, each in enumerate(held.families) if each is not None}
            yield Request(work, asked, ZONE_SHARE * earlier.tolerance, None)
            self._held[summary.rung] = Audit(held.fingerprint, [_completed(each) for each in asked.values()], True)
        return True

    def _contents(self, level: Level, work: LevelWork, sets: list[list[NodeSet]]) -> dict[int, Contents]:
        held = self._held.get(level.rung)
        usable = held.families if held and held.fingerprint == work.record.fingerprint else [None] * len(sets)
        return {
            family: old or Contents(RowTable(), self.batch(level, family, sum(nodes.count for nodes in sets[family])))
            for family, old in enumerate(usable)
        }

    def _work(self, level: Level) -> LevelWork:
        space, case = level.space, self.physics.case
        digest = hashlib.sha256(
            f"{self._identity} {self.record.wavenumber!r} {self.record.sources} {level.modes}".encode()
        )
        for array in (space.elements, space.layer, space.nodes.round(11) + 0.0):
            digest.update(array.tobytes())
        return LevelWork(
            LevelGroup(self._store / self.record.name, level.rung, case.period),
            LevelRecord(fingerprint=digest.hexdigest()[:32], order=space.order, modes=level.modes),
            {"wavelength": 2 * np.pi / self.record.wavenumber, "period": case.period},
            space,
            self.media,
            tuple(self.sources),
            self.record.families,
            self.physics.layout.flat,
        )

    def _summary(self, level: Level, sets: list[list[NodeSet]], differences: np.ndarray | None) -> LevelSummary:
        counts = verdicts.by_source(self.record.families, [sum(nodes.count for nodes in each) for each in sets])
        l2, h1 = (None, None) if differences is None else differences.tolist()
        return LevelSummary(
            rung=level.rung,
            order=level.space.order,
            mesh_size=level.mesh_size,
            unknowns=len(level.space.nodes),
            nodes=counts.astype(int).tolist(),
            l2=l2,
            h1=h1,
        )


def _with_differences_of(summary: LevelSummary, earlier: Outcome | None) -> LevelSummary:
    """A level that a tighter run starts from has been compared with the one before it already."""
    old = next((level for level in (earlier.levels if earlier else []) if level.rung == summary.rung), summary)
    return summary.model_copy(update={"l2": old.l2, "h1": old.h1})


def _completed(contents: Contents) -> Contents:
    return replace(contents, sound=contents.sound | set(contents.missing))
