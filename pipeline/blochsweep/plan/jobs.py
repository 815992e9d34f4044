"""Sharing a case out into jobs: one wavelength each, with the sources that share a mesh at it."""

from dataclasses import dataclass

import numpy as np

from blochcell.basics.errors import check_size
from blochcell.equations.helmholtz import Helmholtz
from blochcell.mesh.mesher import Mesher
from blochcell.refinement.problem import LARGEST_FAMILY, Problem, group_sources
from blochcell.refinement.schedule import Level
from blochcell.refinement.settings import MOST_ZONE_NODES
from blochcell.sources.base import Source
from blochsweep.case import Case
from blochsweep.case.physics import Physics, Scene, as_case_errors
from blochsweep.plan import limits
from blochsweep.plan.meshing import choose_mesher
from blochsweep.store.records import JobRecord, RootRecord
from blochsweep.store.root import find_wavenumber, source_keys

# A solve takes about a millisecond, less than a task's overhead, so by default a task does many. These set how many.
CHUNK_BYTES = 24e6
FEW_ROWS, MANY_ROWS = 32, 128  # the most to a chunk: the second if there are plenty of tasks to keep the workers busy
PLENTY_OF_NODES, PLENTY_OF_WAVELENGTHS = 1000, 16
STRETCH = 1.5  # a chunk may be this much larger, if it then divides the nodes
FEWEST_NODES = 12  # that any source with a spectrum starts with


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


def check_counts(case: Case) -> None:
    """What can be refused with no planning, which takes a while for each wavelength."""
    solver, planes = case.solver, sum(source.has_orders for source in case.sources)
    batches = -(-(solver.nodes or FEWEST_NODES) // (solver.batch or MANY_ROWS))
    families = -(-(len(case.sources) - planes) // LARGEST_FAMILY)
    levels = len(solver.mesh_size) if solver.mesh_size and solver.order else 2
    with as_case_errors():
        check_size(solver.nodes or 0, MOST_ZONE_NODES, "solver.nodes", "Lower it, or remove it.")
        fewest = len(case.wavelengths) * levels * (planes + batches * families)
        check_size(fewest, limits.TASKS, "The tasks", limits.FEWER_TASKS)


def plan_jobs(case: Case, earlier: RootRecord | None = None) -> list[Job]:
    """The earlier jobs as they stand, then new ones for the wavelengths and sources that they leave out."""
    physics = case.physics if earlier is None else Physics(case, earlier.left)
    numbers = {key: number for number, key in enumerate(source_keys(case))}
    placed = [(find_wavenumber(case, record.wavenumber)[0], record) for record in (earlier.jobs if earlier else [])]
    taken = {(wavelength, key) for wavelength, record in placed for key in record.sources}
    for wavelength, wavenumber in enumerate(case.wavenumbers):
        equation = physics.equation(wavelength)
        sources = {key: physics.source(n, equation) for key, n in numbers.items() if (wavelength, key) not in taken}
        for cohort in _cohorts(sources):
            placed.append((wavelength, _record(f"wavelength{len(placed)}", wavenumber, physics, equation, cohort)))

    mesher, jobs = Mesher(physics.geometry, choose_mesher()), []
    for wavelength, record in placed:
        scene = physics.scene(wavelength, record.wavenumber, [numbers[key] for key in record.sources], record.homes)
        problem = Problem(mesher, scene.equation, scene.sources, record.families, physics.solver)
        jobs.append(Job(case, wavelength, record, scene, problem))
    return jobs


def _cohorts(sources: dict[str, Source]) -> list[dict[str, Source]]:
    """Singular sources shape the mesh and each adds loads to the cell, so only so many share one."""
    singular = [key for key, source in sources.items() if source.singularity is not None]
    later = [singular[i : i + LARGEST_FAMILY] for i in range(LARGEST_FAMILY, len(singular), LARGEST_FAMILY)]
    put_off = set(singular[LARGEST_FAMILY:])
    first = [key for key in sources if key not in put_off]
    return [{key: sources[key] for key in keys} for keys in (first, *later) if keys]


def _record(
    name: str, wavenumber: float, physics: Physics, equation: Helmholtz, cohort: dict[str, Source]
) -> JobRecord:
    sources = list(cohort.values())
    return JobRecord(
        name=name,
        wavenumber=wavenumber,
        sources=list(cohort),
        homes=[source.home for source in sources],
        families=group_sources(physics.geometry, equation, sources),
    )
