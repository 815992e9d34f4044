"""Sharing a case out into jobs: one wavelength each, with the sources that share a mesh at it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from blochcell.basics.errors import check_size
from blochcell.refinement.problem import LARGEST_FAMILY, Problem, group_sources
from blochcell.refinement.schedule import Level
from blochcell.refinement.settings import MOST_ZONE_NODES
from blochsweep.case import Case
from blochsweep.case.physics import Scene, as_case_errors
from blochsweep.plan import limits
from blochsweep.plan.planner import Planner
from blochsweep.store.records import JobRecord, Outcome

# A solve takes about a millisecond, less than a task's overhead, so by default a task does many. These set how many.
CHUNK_BYTES = 24e6
FEW_ROWS, MANY_ROWS = 32, 128  # the most to a chunk: the second if there are plenty of tasks to keep the workers busy
PLENTY_OF_NODES, PLENTY_OF_WAVELENGTHS = 1000, 16
STRETCH = 1.5  # a chunk may be this much larger, if it then divides the nodes
FEWEST_NODES = 12  # that any source with a spectrum starts with

LAYERED_COHORT = 16  # each emitter in unmeshed layers adds a node to what is stored for all that share its mesh
DIVISORS = (2, 3, 5, 7)  # a mode meets its twin where beta L = m pi, and a prime that does not divide m parts them


@dataclass(frozen=True, eq=False)
class Job:
    case: Case
    wavelength: int  # its place in the case
    record: JobRecord
    scene: Scene
    problem: Problem

    def batch(self, level: Level, family: int, nodes: int) -> int:
        """The values of alpha in one task and one chunk. It is even, since alpha and -alpha share their factors."""
        row_bytes = 16 * len(self.record.families[family]) * len(level.space.nodes)
        if (given := self.case.solver.batch) is not None:
            check_size(
                row_bytes * min(nodes, given), limits.CHUNK_BYTES, "The bytes in one chunk", "Lower solver.batch."
            )
            return min(nodes, given)
        plenty = nodes >= PLENTY_OF_NODES or len(self.case.wavelengths) >= PLENTY_OF_WAVELENGTHS
        most = int(np.clip(CHUNK_BYTES / row_bytes, 2, MANY_ROWS if plenty else FEW_ROWS))
        chunks = -(-nodes // most)
        even = min(nodes, 2 * -(-nodes // (2 * chunks)))
        # A short last chunk is solved again when refinement adds rows to it, so a divisor is better if one is near.
        divisors = [size for size in range(2, int(STRETCH * most) + 1, 2) if nodes % size == 0 and 2 * size >= even]
        return min(divisors, key=lambda size: abs(size - even), default=even)


def check_counts(planner: Planner) -> None:
    """What can be refused with no planning."""
    case, solver = planner.case, planner.case.solver
    planes = sum(case.sources[planner.numbers[key]].has_orders for key in planner.single)
    batches = -(-(solver.nodes or FEWEST_NODES) // (solver.batch or MANY_ROWS))
    families = -(-(len(planner.single) - planes) // LARGEST_FAMILY)
    levels = len(solver.mesh_size) if solver.mesh_size and solver.order else 2
    with as_case_errors():
        check_size(solver.nodes or 0, MOST_ZONE_NODES, "solver.nodes", "Lower it, or remove it.")
        fewest = len(case.wavelengths) * levels * (planes + batches * families)
        check_size(fewest, limits.TASKS, "The tasks", limits.FEWER_TASKS)
        points = len(case.wavelengths) * len(planner.swept)
        check_size(points, limits.SWEPT_POINTS, "The wavelengths times the plane waves", "Split the sweep.")


def plan_jobs(planner: Planner) -> list[Job]:
    """The earlier jobs as they stand, then new ones for the wavelengths and sources that they leave out."""
    records = list(planner.earlier.jobs if planner.earlier else [])
    taken = {(planner.find(record.wavenumber), key) for record in records for key in record.sources}
    for wavelength in range(len(planner.case.wavelengths)) if planner.single else ():
        keys = [key for key in planner.single if (wavelength, key) not in taken]
        records += new_records(planner, wavelength, keys, len(records))
    return [job_of(planner, record) for record in records]


def new_records(planner: Planner, wavelength: int, keys: Sequence[str], first: int) -> list[JobRecord]:
    """Of the jobs for some sources at one wavelength, numbered from `first`."""
    wavenumber, cohorts = planner.case.wavenumbers[wavelength], _cohorts(planner, keys)
    return [_record(planner, f"wavelength{first + i}", wavenumber, each, 1) for i, each in enumerate(cohorts)]


def job_of(planner: Planner, record: JobRecord) -> Job:
    wavelength, key = planner.find(record.wavenumber), record.model_dump_json(exclude={"name", "outcome"})
    if key not in planner.problems:
        physics = planner.physics.cell_for(record.wavenumber, record.divisor)
        numbers = [planner.numbers[each] for each in record.sources]
        scene = physics.scene(wavelength, record.wavenumber, numbers, record.homes)
        problem = Problem(planner.mesher(physics), scene.equation, scene.sources, record.families, physics.solver)
        planner.problems[key] = scene, problem
    return Job(planner.case, wavelength, record, *planner.problems[key])


def unfolded(planner: Planner, job: Job, outcome: Outcome) -> Job | None:
    """Flat layers on a narrower cell, if this one has folded a mode onto one that runs against it."""
    record = job.record
    divisor = next((each for each in DIVISORS if each > record.divisor), None)
    if not (outcome.at_band_edge and job.scene.geometry.flat and divisor):
        return None
    return job_of(planner, _record(planner, record.name, record.wavenumber, record.sources, divisor))


def _cohorts(planner: Planner, keys: Sequence[str]) -> list[list[str]]:
    """Singular sources shape the mesh and each adds loads to the cell, so only so many share one."""
    markers = {key: marker for key in keys if (marker := planner.case.sources[planner.numbers[key]].marker)}
    singular, geometry = list(markers), planner.physics.geometry
    buried = {y for _, y in markers.values() if not geometry.height_above(y / planner.physics.length)}
    most = LAYERED_COHORT if geometry.flat_levels.size and len(buried) > LAYERED_COHORT else LARGEST_FAMILY
    later = [singular[i : i + most] for i in range(most, len(singular), most)]
    put_off = set(singular[most:])
    return [each for each in ([key for key in keys if key not in put_off], *later) if each]


def _record(planner: Planner, name: str, wavenumber: float, keys: list[str], divisor: int) -> JobRecord:
    physics = planner.physics.cell_for(wavenumber, divisor)
    equation = physics.equation(planner.find(wavenumber))
    sources = [physics.source(planner.numbers[key], equation) for key in keys]
    return JobRecord(
        name=name,
        wavenumber=wavenumber,
        sources=keys,
        homes=[source.home for source in sources],
        families=group_sources(physics.geometry, equation, sources),
        divisor=divisor,
    )
