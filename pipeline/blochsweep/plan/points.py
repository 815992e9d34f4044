"""One job for each place that holds point sources, at each wavelength. All sources there share its solves."""

from dataclasses import dataclass

import numpy as np

from blochcell.points.path import clear_wavenumbers
from blochcell.points.refine import PointProblem
from blochsweep.case.physics import cell_length
from blochsweep.plan.planner import Planner
from blochsweep.store.records import PointRecord

# Flat layers are solved on a cell of this many of their shortest waves. It is under a half, so that no guided mode is
# folded onto another, and not a round number, so that no plasmon is likely to be.
FLAT_CELL = 0.4637


@dataclass(frozen=True, eq=False)
class PointJob:
    record: PointRecord
    wavelength: float
    problem: PointProblem


def places(planner: Planner) -> dict[tuple, int]:
    """By kind and (x, y): the number of a source there."""
    sources = planner.case.sources
    return {(sources[number].kind, sources[number].marker): number for number in planner.points}


def point_jobs(planner: Planner) -> list[PointJob]:
    """The earlier ones as they stand, then new ones for the wavelengths and places that they leave out."""
    numbers = places(planner)
    records = list(planner.earlier.points if planner.earlier else [])
    taken = {(planner.find(each.wavenumber), each.kind, each.position) for each in records}
    for wavelength in range(len(planner.case.wavelengths)) if numbers else ():
        missing = [number for place, number in numbers.items() if (wavelength, *place) not in taken]
        records += [new_record(planner, wavelength, number, len(records) + i) for i, number in enumerate(missing)]
    return [point_job(planner, each, numbers[each.kind, each.position]) for each in records]


def new_record(planner: Planner, wavelength: int, number: int, place: int) -> PointRecord:
    case, source = planner.case, planner.case.sources[number]
    wavenumber = case.wavenumbers[wavelength]
    length = cell_length(case, wavenumber)
    if planner.physics.geometry.flat:
        shortest = 2 * np.pi / clear_wavenumbers(planner.physics.bare_equation(wavelength, 1.0)).max()
        length = FLAT_CELL * float(shortest)
    assert source.marker is not None
    return PointRecord(
        name=f"points{place}", wavenumber=wavenumber, kind=source.kind, position=source.marker, length=length
    )


def point_job(planner: Planner, record: PointRecord, number: int) -> PointJob:
    wavelength, physics = planner.find(record.wavenumber), planner.physics.with_length(record.length)
    scene, emitter = physics.point_scene(wavelength, record.wavenumber, number)
    problem = PointProblem(planner.mesher(physics), scene.equation, emitter, physics.solver)
    return PointJob(record, planner.case.wavelengths[wavelength], problem)
