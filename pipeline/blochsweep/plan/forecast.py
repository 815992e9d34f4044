"""What a run will cost. A few of its wavelengths and blocks stand for all, so this takes no longer for a large one."""

from dataclasses import dataclass, field, replace
from itertools import chain, repeat

import numpy as np

from blochcell.basics.errors import check_size
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.points.integral import SHALLOWER
from blochcell.quadrature.nodes import count_nodes
from blochcell.refinement.schedule import Level
from blochsweep.case.physics import as_case_errors
from blochsweep.execution.progress import current_progress
from blochsweep.plan import cost, limits
from blochsweep.plan.cost import COMPLEX_BYTES, CellSize
from blochsweep.plan.defects import DefectJob, new_jobs
from blochsweep.plan.jobs import Job, check_counts, job_of, new_records
from blochsweep.plan.notices import SLOW_MESHING, Outlook, telling_if_overdue
from blochsweep.plan.planner import Planner
from blochsweep.plan.points import PointJob, new_record, places, point_job
from blochsweep.plan.sweeps import SweepPlanner
from blochsweep.store.records import SweepRecord

SAMPLES = 8  # wavelengths, blocks, or jobs at one wavelength. They include the first and the last.
SPARE_DENSE = 30  # unknowns on a compressed DtN line, beyond one for each order
PAUSE_FRACTION = 0.8  # of its memory limit, at which Dask pauses a worker by default

# Files in the store: a group has one, and an array one more than its chunks.
FILES_PER_MESH, FILES_PER_BLOCK, FILES_PER_FAMILY, FILES_PER_PLACE = 9, 25, 9, 7
FILES_IF_CONICAL, FILES_PER_DEVICE = 6, 8
BYTES_IF_FLAT = 2e5  # for a place of point sources: some hundreds of plane waves
BYTES_PER_POINT, BYTES_PER_ORDER = 70, 56  # in a block


@dataclass
class Forecast:
    """For the levels and nodes chosen beforehand. Refinement adds to it where they fall short."""

    unknowns: int = 0  # in the largest cell
    nodes: int = 0  # the most values of alpha for one source
    gammas: int = 0  # the most values of gamma for one place
    solves: float = 0
    tasks: float = 0
    seconds: float = 0  # on one core
    worker_bytes: int = 0  # the peak of one single-threaded worker
    store_bytes: float = 0
    files: float = 2
    announced: bool = False  # whether the user has been told that it is long
    _meshes: set[Space] = field(default_factory=set)

    @property
    def memory_limit(self) -> int:
        """What to give each worker, so that Dask does not pause it."""
        return int(self.worker_bytes / PAUSE_FRACTION)

    def add_job(self, job: Job, times: float) -> None:
        schedule = job.problem.schedule
        self.files += times
        for level in map(schedule.level, schedule.planned()):
            cell = self._cell(level, job.scene.equation)
            self._add_mesh(level.space)
            self.seconds += times * cell.seconds
            self.files += times * (1 + 2 * any(level.patches))
            solved_arrays = 3 + any(each.is_layered for each in level.exteriors)
            for family, sets in enumerate(job.problem.first_sets):
                nodes, sources = count_nodes(sets), len(job.record.families[family])
                batch = job.batch(level, family, nodes)
                chunks = -(-nodes // batch)
                self.nodes = max(self.nodes, nodes)
                self.solves += times * nodes
                self.tasks += times * chunks
                self.seconds += times * cell.family_seconds(nodes, sources)
                self.store_bytes += times * COMPLEX_BYTES * sources * chunks * batch * (cell.unknowns + cell.dense)
                self.files += times * (FILES_PER_FAMILY + solved_arrays * (1 + chunks))
                self.worker_bytes = max(self.worker_bytes, int(cell.worker_bytes(cell.chunk_bytes(batch, sources))))

    def add_block(self, sweeps: SweepPlanner, record: SweepRecord, times: float) -> None:
        schedule = sweeps.block(record)[1]
        points = len(record.wavenumbers) * len(record.sources)
        full = min(points, cost.FULL_SOLVES * (1 + (min(len(record.wavenumbers), len(record.sources)) > 1)))
        for level in map(schedule.level, schedule.planned()):
            cell = self._cell(level, schedule.equation)
            self.solves += times * full
            self.seconds += times * cell.block_seconds(
                full if record.conical else min(full, len(record.wavenumbers)), full, points
            )
            self.worker_bytes = max(self.worker_bytes, int(cell.worker_bytes(cell.basis_bytes(full))))
        self._add_mesh(level.space)
        self.nodes = max(self.nodes, 1)
        self.tasks += times
        self.files += times * (FILES_PER_BLOCK + FILES_IF_CONICAL * record.conical)
        self.store_bytes += times * points * (BYTES_PER_POINT + BYTES_PER_ORDER * (1 + np.ptp(record.orders)))

    def add_points(self, job: PointJob, times: float) -> None:
        problem = job.problem
        self.files += times * FILES_PER_PLACE
        if problem.is_flat:
            level = problem.schedule.level(problem.schedule.first())
            self._add_mesh(level.space)
            self.tasks += times
            self.seconds += times * cost.PER_SLICE
            self.store_bytes += times * BYTES_IF_FLAT
            self.worker_bytes = max(self.worker_bytes, int(cost.IDLE_BYTES))
            return
        reach, sources = problem.reach, len(problem.emitter.source_parity)
        kept = (
            cost.GAMMAS_ON_AXIS if reach.has_weak_metal else reach.path().count * (1 if reach.may_run_backwards else 2)
        )
        checks = reach.path(SHALLOWER).count if reach.may_run_backwards and not reach.has_weak_metal else 0
        for level, gammas in zip(
            map(problem.schedule.level, problem.schedule.planned()), chain([kept + checks], repeat(kept)), strict=False
        ):
            cell = self._cell(level, problem.equation.at(1j))
            self.tasks += times * gammas
            self.solves += times * gammas * cost.NODES_PER_SLICE
            self.seconds += times * gammas * cell.slice_seconds(sources)
            self.worker_bytes = max(
                self.worker_bytes, int(cell.worker_bytes(cell.chunk_bytes(cost.NODES_PER_SLICE, sources)))
            )
        self._add_mesh(level.space)
        self.nodes, self.gammas = max(self.nodes, cost.NODES_PER_SLICE), max(self.gammas, kept + checks)
        self.store_bytes += times * kept * COMPLEX_BYTES * (2 + sources * len(problem.emitter.value_parity))

    def add_defects(self, job: DefectJob, times: float) -> None:
        schedule = job.schedule()
        for number in schedule.planned():
            stage, cell = schedule.stage(number), self._cell(schedule.level(number), schedule.equation)
            strips, sources = replace(cell, unknowns=stage.unknowns), len(stage.sources)
            green_bytes = COMPLEX_BYTES * cost.GREEN_BLOCKS_PER_CELL * len(stage.cells) * cell.dense**2
            self.unknowns, self.nodes = max(self.unknowns, stage.unknowns), max(self.nodes, cost.GREEN_NODES)
            self.tasks += times * cost.TASKS_PER_STAGE
            self.solves += times * cost.GREEN_NODES / 2
            self.seconds += times * (cell.green_seconds + strips.strip_seconds(sources))
            self.worker_bytes = max(
                self.worker_bytes, int(green_bytes + strips.worker_bytes(strips.chunk_bytes(1, sources)))
            )
        for space in (stage.background.space, *(strip.space for strip in stage.strips)):
            self._add_mesh(space)
        self.files += times * (FILES_PER_DEVICE + 2 * len(stage.strips))
        self.store_bytes += times * strips.chunk_bytes(1, sources)

    def _cell(self, level: Level, equation: Equation) -> CellSize:
        space, components = level.space, len(equation.components)
        dense = len(space.sides[0]) + len(level.exteriors) * (2 * level.modes + SPARE_DENSE)
        self.unknowns = max(self.unknowns, components * len(space.nodes))
        lossy = bool(equation.wavenumbers.imag.any() or np.imag(equation.gamma))
        return CellSize(components * len(space.nodes), components * dense, space.order, lossy, components)

    def _add_mesh(self, space: Space) -> None:
        if space not in self._meshes:
            self._meshes.add(space)
            self.store_bytes += space.nodes.nbytes + space.elements.nbytes
            self.files += FILES_PER_MESH + 2 * bool(len(space.walls))


def foresee(planner: Planner) -> Forecast:
    """It builds the first levels of its samples, so it raises whatever CaseError they would."""
    case, earlier = planner.case, planner.earlier
    check_counts(planner)
    with as_case_errors():
        outlook = Outlook(planner)
        is_news = earlier is None or not earlier.finished
        told = is_news and outlook.tell_if_long(outlook.seconds, case.solver.nodes or 0)
        with telling_if_overdue(None if told else SLOW_MESHING):
            ahead = _forecast(planner)
        ahead.announced = told or (is_news and outlook.tell_if_long(ahead.seconds, ahead.nodes))
    return ahead


def _forecast(planner: Planner) -> Forecast:
    ahead, progress, sweeps = Forecast(), current_progress(), SweepPlanner(planner)
    by_wavenumber, blocks = np.argsort(planner.case.wavenumbers), sweeps.records()
    at_places = list(places(planner).values())
    progress.expect(2 * SAMPLES)
    for number, times in _samples(len(by_wavenumber)):
        records = new_records(planner, int(by_wavenumber[number]), planner.single, 0)
        for cohort, cohorts in _samples(len(records)):
            ahead.add_job(job_of(planner, records[cohort]), times * cohorts)
        for place, alike in _samples(len(at_places)):
            record = new_record(planner, int(by_wavenumber[number]), at_places[place], 0)
            ahead.add_points(point_job(planner, record, at_places[place]), times * alike)
        jobs = (
            new_jobs(planner, int(by_wavenumber[number]), list(planner.numbers), 0) if planner.case.has_defects else []
        )
        for cohort, cohorts in _samples(len(jobs)):
            ahead.add_defects(jobs[cohort], times * cohorts)
            jobs[cohort].check_modes()
        progress.advance()
    for number, times in _samples(len(blocks)):
        ahead.add_block(sweeps, blocks[number], times)
        progress.advance()
    check_size(ahead.tasks, limits.TASKS, "The tasks", limits.FEWER_TASKS)
    cause = "It holds the field at every node for each wavelength, source and alpha. Split the sweep."
    check_size(ahead.store_bytes, limits.STORE_BYTES, "The bytes in the store", cause)
    return ahead


def _samples(count: int) -> list[tuple[int, float]]:
    """Some of range(count), each with the number that it stands for."""
    chosen = np.linspace(0, count - 1, min(count, SAMPLES)).round().astype(int)
    return [(int(number), count / len(chosen)) for number in chosen]
