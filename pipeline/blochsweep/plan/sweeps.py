"""Sharing a sweep of plane waves out into blocks: some wavelengths by some angles, on one mesh, as one task."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from blochcell.equations.base import is_opaque
from blochcell.geometry.regions import ABOVE, Geometry
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.sizing import MeshPlan
from blochcell.refinement.schedule import Schedule
from blochcell.refinement.settings import Solver
from blochcell.refinement.sweep import schedule_for
from blochcell.solution.orders import GRAZING
from blochcell.spectra.waves import PlaneWaves
from blochsweep.case import Source
from blochsweep.plan.planner import Planner
from blochsweep.store.records import SweepRecord

# A block should need one basis of a few dozen full solves, on a mesh that is not much too fine for any of its points.
MOST_POINTS = 4096
MOST_RATIO = 2  # between the largest and the smallest |k| of a medium
SMALLEST_INDEX = 0.5  # a medium with less does not set any element's size
K_SPAN, XI_SPAN = 8, 13  # radians per period, of k in a clear medium and of the incident xi
MAP_NARROWING = 3  # of both, where both are swept


@dataclass(frozen=True, eq=False)
class Block:
    """All that its task needs."""

    record: SweepRecord
    wavelengths: np.ndarray
    angles: np.ndarray  # in degrees
    azimuths: np.ndarray
    jones: np.ndarray  # (sources, components)
    spectrum: PlaneWaves  # one for each wavelength
    geometry: Geometry
    solver: Solver
    length: float  # of the cell
    meshes: dict[MeshPlan, Mesh]  # of the planned levels, so that workers need no gmsh

    def waves(self) -> PlaneWaves:
        """Wavelength by wavelength."""
        repeated = self.spectrum[np.repeat(np.arange(len(self.wavelengths)), len(self.angles))]
        angle, azimuth = (np.tile(np.radians(each), len(self.wavelengths)) for each in (self.angles, self.azimuths))
        return replace(repeated, angle=angle, azimuth=azimuth, jones=np.tile(self.jones, (len(self.wavelengths), 1)))


class SweepPlanner:
    def __init__(self, planner: Planner) -> None:
        self.planner, self.case = planner, planner.case
        self.k0 = np.array(self.case.wavenumbers)
        self.wavelengths = np.array(self.case.wavelengths)
        self.angles, self.azimuths = self._directions(planner.swept)
        sines, azimuths = np.sin(np.radians(self.angles)), np.radians(self.azimuths)
        self.along_x, self.along_z = sines * np.cos(azimuths), sines * np.sin(azimuths)

    def _sources(self, keys: list[str]) -> list[Source]:
        return [self.case.sources[self.planner.numbers[key]] for key in keys]

    def _directions(self, keys: list[str]) -> np.ndarray:
        """The angles, and the azimuths."""
        return (
            np.array([(each.incidence, each.incidence_azimuth or 0) for each in self._sources(keys)], float)
            .reshape(-1, 2)
            .T
        )

    @cached_property
    def k(self) -> np.ndarray:
        """(wavelengths, media), per period. Raises CaseError if any is past a limit."""
        k = self.case.index_table * self.k0[:, None] * (self.case.period or self.wavelengths[:, None])
        waves = np.where(is_opaque(k), 0, k.real).max(axis=1)
        for number in (int(waves.argmin()), int(waves.argmax())):
            self.planner.physics.cell_for(self.k0[number]).equation(number)
        return k

    def records(self) -> list[SweepRecord]:
        """The earlier blocks, then new ones for the points that they and the earlier jobs leave out."""
        earlier, keys = self.planner.earlier, self.planner.swept
        if not keys:
            return []
        orders = self._orders()
        records = [
            old if old.orders == orders else old.model_copy(update={"orders": orders, "outcome": None})
            for old in (earlier.sweeps if earlier else [])
        ]
        scalars = len(self.planner.scalar_swept)
        for (rows, both), conical in product(self._missing(), (False, True)):
            columns = both[(both >= scalars) == conical]
            for some_rows, some_columns in self._cut(rows, columns) if columns.size else ():
                wavenumbers, sources = self.k0[some_rows].tolist(), [keys[column] for column in some_columns]
                records.append(
                    SweepRecord(
                        name=f"sweep{len(records)}",
                        wavenumbers=wavenumbers,
                        sources=sources,
                        orders=orders,
                        conical=conical,
                    )
                )
        return records

    def _orders(self) -> tuple[int, int]:
        """The lowest and the highest that travels or grazes in a half-space, at any point. See `order_range`."""
        k = self.k[:, list(self.planner.physics.geometry.half_spaces)]
        if self.case.period is None:
            return 0, 0
        reach = np.where(is_opaque(k), 0, k.real).max(axis=1) * (1 + GRAZING)
        lowest, highest = np.outer([self.along_x.min(), self.along_x.max()], k[:, ABOVE].real)
        return int((-reach - highest).min() / (2 * np.pi)), int((reach - lowest).max() / (2 * np.pi))

    def _missing(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Rectangles of wavelengths and swept sources, by their numbers."""
        earlier, find = self.planner.earlier, self.planner.find
        column = {key: number for number, key in enumerate(self.planner.swept)}
        held = [(each.wavenumbers, each.sources) for each in earlier.sweeps] if earlier else []
        held += [([each.wavenumber], each.sources) for each in earlier.jobs] if earlier else []
        missing = np.ones((len(self.k0), len(column)), bool)
        for wavenumbers, keys in held:
            missing[np.ix_(find.all(wavenumbers), np.array([column[key] for key in keys if key in column], int))] = (
                False
            )
        alike: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(missing.any(axis=1)).tolist():
            alike.setdefault(missing[row].tobytes(), []).append(row)
        for rows in alike.values():
            yield np.array(rows), np.flatnonzero(missing[rows[0]])

    def _steps(self, columns: np.ndarray) -> np.ndarray:
        """From each direction to the next."""
        return np.hypot(np.diff(self.along_x[columns]), np.diff(self.along_z[columns]))

    def _in_order(self, columns: np.ndarray) -> np.ndarray:
        """With the angle or the azimuth varying faster, whichever takes the shorter way through them all."""
        keys = np.array([self.angles[columns], self.azimuths[columns]])
        return min((columns[np.lexsort(each)] for each in (keys, keys[::-1])), key=lambda each: self._steps(each).sum())

    def _cut(self, rows: np.ndarray, columns: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rows, columns = rows[np.argsort(self.k0[rows])], self._in_order(columns)
        # On flat layers the solution is smooth in xi but for its amplitudes, however large the period is said to be.
        narrowing = (
            0 if self.planner.physics.geometry.flat else MAP_NARROWING if min(len(rows), len(columns)) > 1 else 1
        )
        k = self.k[rows]
        sizes = np.log(np.maximum(np.abs(self.case.index_table[rows]), SMALLEST_INDEX) * self.k0[rows, None])
        ratios = np.abs(np.diff(sizes, axis=0)) / np.log(MOST_RATIO)
        spans = narrowing * np.abs(np.diff(k, axis=0)) * ~is_opaque(k[1:]) / K_SPAN
        steps = np.maximum(ratios, spans).max(axis=1, initial=0)
        steps[np.diff(is_opaque(k), axis=0).any(axis=1)] = np.inf  # a metal is meshed in another way
        for some_rows in _runs(rows, steps):
            across = narrowing * self.k[some_rows, ABOVE].real.max() * self._steps(columns) / XI_SPAN
            for some_columns in _runs(columns, across):
                for few_columns in _at_most(some_columns, MOST_POINTS):
                    for few_rows in _at_most(some_rows, MOST_POINTS // len(few_columns)):
                        yield few_rows, few_columns

    def block(self, record: SweepRecord) -> tuple[Block, Schedule]:
        rows, wavenumbers = self.planner.find.all(record.wavenumbers), np.array(record.wavenumbers)
        physics = self.planner.physics.cell_for(wavenumbers.max())
        length, mesher = physics.length, self.planner.mesher(physics)
        sources, normal = self._sources(record.sources), np.zeros(len(rows))
        like, jones = (
            sources[0].equation(physics.equation(int(rows[-1]))),
            np.array([each.combination for each in sources]),
        )
        spectrum = PlaneWaves(
            like, wavenumbers * length, self.case.index_table[rows], normal, normal, jones[[0] * len(rows)]
        )
        schedule = schedule_for(mesher, spectrum, physics.solver)
        meshes = {}
        for wanted in map(schedule.discretisation, schedule.planned()):
            schedule.check_size(wanted.plan, wanted.order)
            meshes[wanted.plan] = mesher.mesh(wanted.plan)
        angles, azimuths = self._directions(record.sources)
        block = Block(
            record,
            self.wavelengths[rows],
            angles,
            azimuths,
            jones,
            spectrum,
            physics.geometry,
            physics.solver,
            length,
            meshes,
        )
        return block, schedule


def _runs(numbers: np.ndarray, steps: np.ndarray) -> list[np.ndarray]:
    """Even runs, in each of which the `steps` from one number to the next add up to at most 1."""
    runs = []
    for stretch in np.split(np.arange(len(numbers)), np.flatnonzero(steps > 1) + 1):
        way = np.r_[0, np.cumsum(steps[stretch[:-1]])]
        count = max(1, int(np.ceil(way[-1])))
        runs += np.split(numbers[stretch], np.searchsorted(way, way[-1] * np.arange(1, count) / count))
    return [run for run in runs if run.size]


def _at_most(numbers: np.ndarray, most: int) -> list[np.ndarray]:
    return np.array_split(numbers, -(-len(numbers) // most))
