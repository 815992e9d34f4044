"""Planning a run: its jobs, what they will cost, and a word at once if that is long."""

import logging
from dataclasses import dataclass

import numpy as np

from blochcell.basics.errors import check_size
from blochcell.mesh.mesher import Mesher
from blochcell.quadrature.nodes import count_nodes
from blochcell.refinement.schedule import Schedule
from blochcell.refinement.size import cause_of_size
from blochsweep.case import Case
from blochsweep.case.physics import as_case_errors
from blochsweep.execution.progress import current_progress
from blochsweep.plan import limits
from blochsweep.plan.cost import COMPLEX_BYTES, CellSize
from blochsweep.plan.jobs import FEWEST_NODES, Job, check_counts, plan_jobs
from blochsweep.store.records import RootRecord

LONG_SECONDS = 20  # of forecast on one core. Refinement may well triple it, and a minute without a word is too long.
LONG_CELL_SECONDS = 2  # a cell that takes longer is itself a reason, however many there are
MANY_NODES = 1000  # and so are more values of alpha than this for one source
SPARE_DENSE = 30  # unknowns on a compressed DtN line, beyond one for each order
PAUSE_FRACTION = 0.8  # of its memory limit, at which Dask pauses a worker by default
UNITS_OF_TIME = ((86400, "day"), (3600, "hour"), (60, "minute"))


@dataclass
class Forecast:
    """For the levels and nodes chosen beforehand. Refinement adds to it where they fall short."""

    unknowns: int = 0  # in the largest cell
    nodes: int = 0  # the most values of alpha for one source
    solves: int = 0
    tasks: int = 0
    seconds: float = 0  # on one core
    worker_bytes: int = 0  # the peak of one single-threaded worker
    store_bytes: int = 0

    @property
    def memory_limit(self) -> int:
        """What to give each worker, so that Dask does not pause it."""
        return int(self.worker_bytes / PAUSE_FRACTION)


def plan(case: Case, earlier: RootRecord | None = None) -> tuple[list[Job], Forecast]:
    """Builds each job's first levels, so whatever CaseError they would raise comes before anything is written."""
    check_counts(case)
    with as_case_errors():
        schedule = _shortest_wave(case)
        cell = _rough_cell(schedule)
        is_news = earlier is None or not earlier.finished
        told = is_news and _tell_if_long(case, schedule, cell, _least_seconds(case, cell), 0)
        jobs = plan_jobs(case, earlier)
        ahead = _forecast(jobs)
        if is_news and not told:
            _tell_if_long(case, schedule, cell, ahead.seconds, ahead.nodes)
    return jobs, ahead


def _forecast(jobs: list[Job]) -> Forecast:
    ahead, progress = Forecast(), current_progress()
    meshes = set()
    progress.expect(len(jobs))
    for job in jobs:
        schedule = job.problem.schedule
        for level in map(schedule.level, schedule.planned()):
            space, orders = level.space, 2 * level.modes * len(job.scene.geometry.half_spaces)
            dense = len(space.sides[0]) + orders + SPARE_DENSE * len(job.scene.geometry.half_spaces)
            cell = CellSize(len(space.nodes), dense, space.order, bool(job.scene.equation.wavenumbers.imag.any()))
            ahead.unknowns = max(ahead.unknowns, len(space.nodes))
            ahead.seconds += cell.seconds
            if space not in meshes:
                meshes.add(space)
                ahead.store_bytes += space.nodes.nbytes + space.elements.nbytes
            for family, sets in enumerate(job.problem.first_sets):
                nodes, sources = count_nodes(sets), len(job.record.families[family])
                batch = job.batch(level, family, nodes)
                chunks = -(-nodes // batch)
                ahead.nodes = max(ahead.nodes, nodes)
                ahead.solves += nodes
                ahead.tasks += chunks
                ahead.seconds += cell.family_seconds(nodes, sources)
                ahead.store_bytes += COMPLEX_BYTES * sources * chunks * batch * (len(space.nodes) + dense)
                ahead.worker_bytes = max(ahead.worker_bytes, int(cell.worker_bytes(cell.chunk_bytes(batch, sources))))
        check_size(ahead.tasks, limits.TASKS, "The tasks", limits.FEWER_TASKS)
        cause = "It holds the field at every node for each wavelength, source and alpha. Split the sweep."
        check_size(ahead.store_bytes, limits.STORE_BYTES, "The bytes in the store", cause)
        progress.advance()
    return ahead


def _shortest_wave(case: Case) -> Schedule:
    """A schedule that stands for the whole sweep. Nothing is meshed for it."""
    physics = case.physics
    equation = physics.equation(int(np.argmin(case.wavelengths)))
    return Schedule(Mesher(physics.geometry, ""), equation, [physics.source(0, equation)], physics.solver)


def _rough_cell(schedule: Schedule) -> CellSize:
    schedule.check_size(*schedule.typical)
    unknowns, on_side = schedule.rough_size(*schedule.typical)
    k = schedule.equation.wavenumbers
    orders = sum(
        k[region].real / np.pi for region in schedule.geometry.half_spaces if not schedule.equation.opaque[region]
    )
    return CellSize(unknowns, on_side + orders, schedule.typical[1], bool(k.imag.any()))


def _least_seconds(case: Case, cell: CellSize) -> float:
    """For two levels at each wavelength, with the fewest values of alpha."""
    planes = sum(source.has_orders for source in case.sources)
    others = len(case.sources) - planes
    families = planes * cell.family_seconds(1, 1)
    if others:
        families += cell.family_seconds(case.solver.nodes or FEWEST_NODES, others)
    return 2 * len(case.wavelengths) * (cell.seconds + families)


def _tell_if_long(case: Case, schedule: Schedule, cell: CellSize, seconds: float, nodes: int) -> bool:
    if seconds < LONG_SECONDS:
        return False
    reasons = []
    if len(case.wavelengths) * len(case.sources) > 1:
        reasons.append(
            f"It has {_count(len(case.wavelengths), 'wavelength')} and {_count(len(case.sources), 'source')}."
        )
    if nodes > MANY_NODES or (case.solver.nodes or 0) > MANY_NODES:
        cause = "solver.nodes says" if case.solver.nodes else "a source far from the grating does"
        reasons.append(f"It needs {nodes or case.solver.nodes:,} values of alpha, as {cause}.")
    if cell.seconds + cell.family_seconds(1, 1) > LONG_CELL_SECONDS or not reasons:
        cause = cause_of_size(schedule.geometry, schedule.equation, schedule.typical[0], schedule.solver)
        reasons.append(f"A cell has about {float(f'{cell.unknowns:.2g}'):,.0f} unknowns. {cause}")
    logging.getLogger("blochsweep").warning(
        "This is a long run: %s or more on one core. %s", duration(seconds), " ".join(reasons)
    )
    return True


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def duration(seconds: float) -> str:
    """To one digit, which is all that the forecast has."""
    size, unit = next(((size, unit) for size, unit in UNITS_OF_TIME if seconds >= 2 * size), (1, "second"))
    return _count(max(1, int(float(f"{seconds / size:.1g}"))), unit)
