"""What the Dask tasks do. Each can run twice with no harm, and none returns a field."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from blochcell.cell import transform
from blochcell.cell.cell import Cell
from blochcell.cell.loads import CondensedLoads
from blochcell.refinement.loop import Reply
from blochcell.refinement.schedule import Level
from blochcell.refinement.zone import ZoneAssessment, assess
from blochcell.solution.difference import Transfer, relative_difference
from blochcell.solution.modes import operator_of
from blochcell.solution.solution import Solution
from blochsweep.case.physics import Scene
from blochsweep.errors import DamagedStore
from blochsweep.store import arrays, files, format1
from blochsweep.store.family import Contents, FamilyGroup
from blochsweep.store.level import LevelGroup
from blochsweep.store.meshes import mesh_arrays
from blochsweep.store.records import LevelRecord
from blochsweep.store.reduction import StoredTransform
from blochsweep.store.root import LEVEL


@dataclass(frozen=True, eq=False)
class LevelWork:
    """One mesh level of one job, as the tasks need to know it."""

    group: LevelGroup
    record: LevelRecord
    job_attributes: dict
    scene: Scene
    level: Level
    families: list[list[int]]

    def family(self, number: int) -> FamilyGroup:
        return self.group.family(number, self.record)

    def cell(self) -> Cell:
        return Cell(self.level.space, self.scene.equation, self.level.modes, self.level.exteriors)

    def solution(self, family: int) -> Solution:
        scene, places = self.scene, self.families[family]
        sources = [scene.sources[place] for place in places]
        patches = [self.level.patches[place] for place in places]
        stored = StoredTransform(self.family(family))
        return Solution(
            scene.geometry, scene.equation, self.level.space, self.level.exteriors, sources, patches, stored
        )


@dataclass(frozen=True, eq=False)
class Audit:
    """What a stored level holds."""

    record: LevelRecord
    families: list[Contents | None]
    intact: bool


def audit(job: Path, scene: Scene, families: int) -> dict[int, Audit]:
    """Each of a job's levels, by its number. One of an older format is upgraded first."""
    levels = {}
    for match in filter(None, map(LEVEL.fullmatch, files.members(job))):
        group = LevelGroup(job, int(match[1]), scene.length)
        record = arrays.find_record(group.path, LevelRecord)
        if record is None or (record := format1.upgrade(group, record, scene, families)) is None:
            continue
        contents = [group.family(number, record).audit() for number in range(families)]
        intact = all(each is not None and each.intact and not each.missing for each in contents)
        try:
            group.mesh(record).read(expected=False)
            group.patches(record, len(scene.sources), expected=False)
            arrays.read_attributes(job, expected=False)
        except DamagedStore:
            intact = False
        levels[group.number] = Audit(record, contents, intact)
    return levels


def prepare(work: LevelWork, contents: dict[int, Contents]) -> None:
    """Make the groups and arrays that the solves go into."""
    group, level, record = work.group, work.level, work.record
    mesh = mesh_arrays(level.space, group.period)
    arrays.write_attributes(group.job, work.job_attributes)
    group.clear_unless_like(record)
    group.write(record, mesh, level.patches)
    widths = {
        "w": (len(level.space.nodes),),
        "rayleigh": (len(level.exteriors), 2 * level.modes + 2),
        "layers": (record.layer_nodes, 2, 2 * level.modes + 2),
        "samples": (len(record.sampled),),
    }
    for number, each in contents.items():
        family = work.family(number)
        family.prepare(each, [work.scene.sources[place].home for place in work.families[number]], widths)
        group.mesh(record).share_nodes(mesh, family.path)


@dataclass(frozen=True, eq=False)
class Condensed:
    """A level's cell, with each family's loads on it."""

    cell: Cell
    loads: list[CondensedLoads]

    def __sizeof__(self) -> int:
        return self.cell.__sizeof__() + sum(loads.__sizeof__() for loads in self.loads)


def condense(work: LevelWork) -> Condensed:
    scene, level = work.scene, work.level
    cell = work.cell()
    pairs = zip(scene.sources, level.patches, strict=True)
    loads = [source.load(scene.geometry, scene.equation, level.space, patch) for source, patch in pairs]
    return Condensed(cell, [CondensedLoads(cell, [loads[place] for place in places]) for places in work.families])


def start(work: LevelWork, contents: dict[int, Contents]) -> Condensed:
    """Both in one task, so that no cell waits in memory for its groups."""
    prepare(work, contents)
    return condense(work)


@dataclass(frozen=True, eq=False)
class Batch:
    """The values of alpha in one chunk of one family."""

    group: FamilyGroup
    family: int
    homes: list[int]
    chunk: int
    rows: slice
    alpha: np.ndarray
    wide: np.ndarray


def solve(condensed: Condensed, batch: Batch, *after: None) -> None:
    """Solve at a batch of alpha, and write the one chunk that holds them."""
    if batch.group.holds(batch.chunk, batch.rows):  # Dask runs a task again when the worker that ran it is lost
        return
    solves = transform.solve(condensed.cell, condensed.loads[batch.family], batch.alpha, batch.wide)
    for w, home in zip(solves.w, batch.homes, strict=True):
        if home:  # the store's w is as cell 0 sees it
            w *= np.exp(-1j * batch.alpha * home)[:, None]
    batch.group.write(batch.rows, solves)


def fit_rule(
    work: LevelWork, family: int, contents: Contents, target: float, condensed: Condensed | None, *after: None
) -> ZoneAssessment:
    """Fit one family's zone rule, store it, and say how good it is."""
    group, equation = work.family(family), work.scene.equation
    cell = cache(lambda: condensed.cell if condensed else work.cell())
    solved = group.rayleigh(), group.layers(), group.samples()
    zone = assess(contents.table, contents.sets, *solved, target, operator_of(equation, cell))
    group.set_rule(contents.sets, zone.poles, zone.weights)
    return zone


def compare(coarser: LevelWork | None, work: LevelWork, families: list[int], *zones: ZoneAssessment) -> Reply:
    """The round's answer for one job, with the differences from the `coarser` level in each source's home cell."""
    assessed = dict(zip(families, zones, strict=True))
    if coarser is None:
        return Reply(assessed, None)
    transfer = Transfer(coarser.level.space, work.level.space)
    differences = np.empty((2, len(work.scene.sources)))
    for family, places in enumerate(work.families):
        differences[:, places] = relative_difference(transfer, coarser.solution(family), work.solution(family))
    return Reply(assessed, differences)
