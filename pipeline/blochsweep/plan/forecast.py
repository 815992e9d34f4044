"""Planning a run: its jobs, and what they will cost."""

from dataclasses import dataclass

from blochcell.basics.errors import check_size
from blochcell.quadrature.nodes import count_nodes
from blochsweep.case import Case
from blochsweep.case.physics import as_case_errors
from blochsweep.execution.progress import current_progress
from blochsweep.plan import limits
from blochsweep.plan.cost import COMPLEX_BYTES, CellSize
from blochsweep.plan.jobs import Job, Planner, check_counts, plan_jobs
from blochsweep.plan.notices import SLOW_MESHING, Outlook, telling_if_overdue
from blochsweep.store.records import RootRecord

SPARE_DENSE = 30  # unknowns on a compressed DtN line, beyond one for each order
PAUSE_FRACTION = 0.8  # of its memory limit, at which Dask pauses a worker by default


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
    announced: bool = False  # whether the user has been told that it is long

    @property
    def memory_limit(self) -> int:
        """What to give each worker, so that Dask does not pause it."""
        return int(self.worker_bytes / PAUSE_FRACTION)


def plan(case: Case, earlier: RootRecord | None = None) -> tuple[list[Job], Forecast]:
    """Builds each job's first levels, so whatever CaseError they would raise comes before anything is written."""
    check_counts(case)
    with as_case_errors():
        outlook = Outlook(case)
        is_news = earlier is None or not earlier.finished
        told = is_news and outlook.tell_if_long(outlook.seconds, case.solver.nodes or 0)
        with telling_if_overdue(None if told else SLOW_MESHING):
            jobs = plan_jobs(Planner(case, earlier.left if earlier else None), earlier)
            ahead = _forecast(jobs)
        ahead.announced = told or (is_news and outlook.tell_if_long(ahead.seconds, ahead.nodes))
    return jobs, ahead


def _forecast(jobs: list[Job]) -> Forecast:
    ahead, progress = Forecast(), current_progress()
    meshes = set()
    progress.expect(len(jobs))
    for job in jobs:
        schedule = job.problem.schedule
        for level in map(schedule.level, schedule.planned()):
            space, orders = level.space, 2 * level.modes * len(level.exteriors)
            dense = len(space.sides[0]) + orders + SPARE_DENSE * len(level.exteriors)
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
