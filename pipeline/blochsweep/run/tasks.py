"""What the Dask tasks do. Each can run twice with no harm, and none returns a field."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from blochcell.cell.solver import SAMPLES, Cell
from blochcell.elements.space import Space
from blochcell.fields.difference import Transfer, relative_norms
from blochcell.media import Media
from blochcell.sources import Source
from blochcell.zone.assess import Verdict, assess
from blochcell.zone.nodes import build_rule
from blochcell.zone.rule import cell_weights
from blochsweep.blas import blas
from blochsweep.errors import StoreError
from blochsweep.store import arrays
from blochsweep.store.groups import Contents, FamilyGroup, LevelGroup
from blochsweep.store.records import LevelRecord
from blochsweep.store.reduction import Family


@dataclass(frozen=True, eq=False)
class LevelWork:
    """One mesh level of one job, as the tasks need to know it."""

    group: LevelGroup
    record: LevelRecord
    job_attributes: dict
    space: Space
    media: Media
    sources: tuple[Source, ...]
    families: list[list[int]]
    flat: bool


@dataclass(frozen=True, eq=False)
class Audit:
    fingerprint: str
    families: list[Contents | None]
    intact: bool


def audit(job: Path, families: int, period: float) -> dict[int, Audit]:
    """What each of a job's levels holds, by rung."""
    found = {}
    for path in job.glob("level*"):
        group = LevelGroup(job, int(path.name[5:]) if path.name[5:].isdigit() else -1, period)
        if (record := arrays.find_record(group.path, LevelRecord)) is None:
            continue
        contents = [group.family(number).audit() for number in range(families)]
        intact = all(each is not None and each.intact and not each.missing for each in contents)
        try:
            group.space()
            arrays.read_attributes(job)
        except StoreError:
            intact = False
        found[group.rung] = Audit(record.fingerprint, contents, intact)
    return found


def condense(work: LevelWork) -> Cell:
    blas().limit(limits=1)
    return Cell(work.space, work.media, work.record.modes, work.sources, work.flat)


def prepare(work: LevelWork, contents: dict[int, Contents]) -> None:
    work.group.prepare(work.record, work.space, work.job_attributes)
    entries = len(work.media.half_spaces) * (2 * work.record.modes + 2) + SAMPLES
    for number, each in contents.items():
        homes = [work.sources[i].home for i in work.families[number]]
        work.group.family(number).prepare(each, homes, work.space, entries)


def start(work: LevelWork, contents: dict[int, Contents]) -> Cell:
    """Both in one task, so that no cell waits in memory for its groups."""
    prepare(work, contents)
    return condense(work)


@dataclass(frozen=True, eq=False)
class Batch:
    """The values of alpha in one chunk."""

    chunk: int
    rows: slice
    alpha: np.ndarray
    wide: np.ndarray


def solve(cell: Cell, group: FamilyGroup, chosen: list[int], batch: Batch, *after: None) -> None:
    """Solve at a batch of alpha, and write the one chunk that holds them."""
    if group.holds(batch.chunk, batch.rows):  # Dask runs a task again when the worker that ran it is lost
        return
    blas().limit(limits=1)
    w, digest = cell.solve(batch.alpha, batch.wide, chosen)
    for values, home in zip(w, (cell.sources[number].home for number in chosen), strict=True):
        if home:
            values *= np.exp(-1j * batch.alpha * home)[:, None]
    group.write(batch.chunk, batch.rows, w, digest)


def judge(work: LevelWork, number: int, contents: Contents, target: float, cell: Cell | None, *after: None) -> Verdict:
    """Fit one family's rule, store it, and say how good it is."""
    group, sets = work.group.family(number), list(contents.sets)
    digest = arrays.load(group.path / "digest")
    get_cell = cache(lambda: cell or condense(work))
    verdict = assess(contents.table, sets, digest, len(work.media.half_spaces), target, get_cell)
    weights = cell_weights(build_rule(contents.table, sets, verdict.poles), np.array([0]), len(contents.table))
    group.set_rule(sets, verdict.poles, weights[0])
    return verdict


@dataclass(frozen=True, eq=False)
class Reply:
    verdicts: dict[int, Verdict]  # by family
    differences: np.ndarray | None


def reply(coarser: LevelWork | None, work: LevelWork, families: list[int], *verdicts: Verdict) -> Reply:
    return Reply(dict(zip(families, verdicts, strict=True)), None if coarser is None else compare(coarser, work))


def compare(coarse: LevelWork, work: LevelWork) -> np.ndarray:
    """(2, sources): the relative L2 and H1 differences between two levels, in each source's home cell."""
    blas().limit(limits=1)
    transfer = Transfer(coarse.space, work.space)
    found = np.empty((2, len(work.sources)))
    for number, chosen in enumerate(work.families):
        before, now = (Family(group.family(number)).at_home() for group in (coarse.group, work.group))
        moved = transfer(work.media, [work.sources[i] for i in chosen], before)
        found[:, chosen] = relative_norms(work.space, now - moved, now)
    return found
