"""Sharing a case out into jobs, and forecasting what they will cost."""

from dataclasses import dataclass

from blochcell.sources import Line
from blochsweep.case import Case
from blochsweep.plan import limits
from blochsweep.plan.families import LARGEST, group_sources
from blochsweep.plan.meshing import Mesher
from blochsweep.plan.physics import Physics
from blochsweep.run.job import Job
from blochsweep.store.records import JobRecord, RootRecord
from blochsweep.store.root import find_wavenumber, source_keys

FEWER_TASKS = "Raise solver.batch, or split the sweep into several runs."


def plan_jobs(case: Case, earlier: RootRecord | None = None) -> list[Job]:
    """The earlier jobs as they stand, then new ones for the wavelengths and sources that they leave out."""
    physics = Physics(case, earlier.left if earlier else None)
    all_media = [physics.media(wavelength) for wavelength in range(len(case.wavelengths))]
    limits.check(case.solver.nodes or 0, limits.ZONE_NODES, "solver.nodes", "Lower it, or remove it.")
    limits.check(_fewest_tasks(case), limits.TASKS, "The tasks", FEWER_TASKS)
    mesher = Mesher(physics.layout)
    numbers = {key: number for number, key in enumerate(source_keys(case))}
    keys = {number: key for key, number in numbers.items()}
    placed = [(find_wavenumber(case, record.wavenumber)[0], record) for record in (earlier.jobs if earlier else [])]
    taken = {(wavelength, key) for wavelength, record in placed for key in record.sources}
    for wavelength, media in enumerate(all_media):
        sources = {n: physics.source(n, media) for key, n in numbers.items() if (wavelength, key) not in taken}
        # Line sources shape the mesh and each adds loads to the cell, so only so many share one.
        lines = [number for number, source in sources.items() if isinstance(source, Line)]
        cohorts = [lines[start : start + LARGEST] for start in range(0, len(lines), LARGEST)] or [[]]
        cohorts[0] = sorted(cohorts[0] + [number for number in sources if not isinstance(sources[number], Line)])
        for cohort in filter(None, cohorts):
            record = JobRecord(
                name=f"wavelength{len(placed)}",
                wavenumber=case.wavenumbers[wavelength],
                sources=[keys[number] for number in cohort],
                homes=[sources[number].home for number in cohort],
                families=group_sources(media, physics.layout.span, [sources[number] for number in cohort]),
            )
            placed.append((wavelength, record))
    return [Job(physics, mesher, record, at, [numbers[key] for key in record.sources]) for at, record in placed]


def _fewest_tasks(case: Case) -> float:
    """A lower bound that needs no planning, which takes a while for each wavelength."""
    solver, planes = case.solver, sum(source.kind == "plane" for source in case.sources)
    batches = -(-(solver.nodes or 12) // (solver.batch or 128))
    levels = len(solver.mesh_size) if solver.mesh_size and solver.order else 2
    return len(case.wavelengths) * levels * (planes + batches * -(-(len(case.sources) - planes) // LARGEST))


@dataclass(frozen=True)
class Forecast:
    """For the levels and nodes chosen beforehand. Refinement adds to it where they fall short."""

    wavelengths: int
    sources: int
    unknowns: int  # in the largest cell
    solves: int
    tasks: int
    worker_bytes: int  # for one single-threaded worker
    store_bytes: int


def forecast(case: Case, jobs: list[Job]) -> Forecast:
    """Builds each job's first levels, so it also raises whatever CaseError they would."""
    unknowns = solves = tasks = worker = store = 0
    for job in jobs:
        ladder = job.ladder
        for rung in ladder.planned(case.solver.tolerance):
            level = ladder.level(rung)
            size, order = len(level.space.nodes), level.space.order
            dense = len(level.space.sides[0]) + len(job.media.half_spaces) * (2 * level.modes + 30)
            chunk = 0
            for family, sets in enumerate(job.first_sets):
                nodes, sources = sum(each.count for each in sets), len(job.record.families[family])
                batch = job.batch(level, family, nodes)
                solves, tasks = solves + nodes, tasks - (-nodes // batch)
                store += 16 * (sources * -(-nodes // batch) * batch * (size + dense) + size)
                chunk = max(chunk, 16 * sources * batch * size)
            # Measured: the elimination holds about 150 + 9 order numbers per unknown, and a task four chunks.
            number = 8 if all(n.imag == 0 for n in job.media.indices) else 16
            worker = max(worker, int(2.2e8 + number * size * (150 + 9 * order) + 4 * chunk + 100 * dense**2))
            unknowns = max(unknowns, size)
        limits.check(tasks, limits.TASKS, "The tasks", FEWER_TASKS)
        limits.check(store, limits.STORE_BYTES, "The bytes in the store")
    return Forecast(len(case.wavelengths), len(case.sources), unknowns, solves, tasks, worker, store)


def dry_run(case: Case) -> Forecast:
    return forecast(case, plan_jobs(case))
