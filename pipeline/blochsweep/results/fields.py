"""The field at points and the far field, with a warning wherever they are less accurate than the estimate."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from blochcell.basics.errors import TooFar
from blochcell.solution import far_field as far
from blochcell.solution import field as near
from blochcell.solution.solution import Solution
from blochsweep.case.physics import Physics
from blochsweep.errors import AccuracyWarning, CaseError
from blochsweep.results import defects, emitted, gradients
from blochsweep.results.compute import Quantity, compute, for_each
from blochsweep.results.device import SolvedDevice
from blochsweep.results.points import broadcast_points, read_angles, read_side
from blochsweep.results.selection import Selection, Share
from blochsweep.results.stored import AnyJob, SolvedJob

AXES = ["x", "y", "z"]

# The estimate is for the source's own cell. These say how far it carries, in periods.
HOME_AND_NEIGHBOURS = 1.5
TRAPEZOID_REACH = 1 / 8  # per node. The grid repeats the source, and that far out the next copy is seven times as far.
GAUSS_REACH = 1 / 30  # per node, where their number is fixed: empirical. Further out, interpolation sets the error.
NEAR_GRATING = 3  # from the mesh, within which a guided mode is taken to matter
ZONE_MARGIN, DRIFT_MARGIN = (
    3,
    10,
)  # over the tolerance, before a warning: both errors are rough and err on the high side


def field(
    selection: Selection, x: ArrayLike, y: ArrayLike, part: str = "total", z: ArrayLike = 0.0, rough: bool = False
) -> xr.DataArray:
    """`rough` is for pictures, which need fewer digits."""
    if vector := next((each for each in selection.sources if each.is_vector), None):
        raise CaseError(f"The field of the {vector.describe()} is a vector, and not one scalar u. Use em_field.")
    is_default = isinstance(z, float | int) and z == 0 and not any(each.is_point for each in selection.sources)
    given, dims, coords = broadcast_points(x=x, y=y, **({} if is_default else {"z": z}))
    points = _flattened(given, part)
    with _summable():
        if selection.case.has_defects:
            values = defects.field(selection, points, part)
        else:
            placed = [(share, values[:, 0]) for share, values in emitted.field(selection, points, part, rough)]
            values = compute(
                selection, "field", lambda job: [partial(_field, job.scene.length)], points, part, placed=placed
            )
    _warn_of_caveats(selection, points, part)
    return selection.array("field", _shaped(values, given), dims, coords).assign_attrs(part=part)


def em_field(
    selection: Selection, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0, part: str = "total", rough: bool = False
) -> xr.Dataset:
    """With `rough`, no finer level is solved than the stored one."""
    if scalar := next((each for each in selection.sources if each.is_point and not each.is_vector), None):
        raise CaseError(f"The {scalar.describe()} has a scalar field, and no E and H. Use field, or a dipole.")
    given, dims, coords = broadcast_points(x=x, y=y, z=z)
    if "axis" in dims:
        raise CaseError("x, y, z: the dimension `axis` is taken by the field's components. Rename yours.")
    points, settings = _flattened(given, part), selection.case.solver
    as_stored = rough or part == "incident" or settings.order is not None or settings.mesh_size is not None

    def terms(job: AnyJob) -> list[Quantity]:
        solver = None if as_stored else Physics(selection.case, length=job.scene.length).solver
        return [partial(gradients.fields_of, solver)]

    with _summable():
        placed = [
            (share, gradients.with_error(values.reshape(len(values), 2, 3, points.shape[1]), 0.0))
            for share, values in emitted.field(selection, points, part, rough)
        ]
        if selection.case.has_defects:
            values = defects.electromagnetic(selection, points, part, sharp=not as_stored)
        else:
            values = compute(selection, "em-field", terms, points, part, loads_itself=True, placed=placed)
    _warn_of_caveats(selection, points, part)
    _warn_of_gradients(values[..., -1].real, settings.tolerance)
    e, h = np.moveaxis(_shaped(values[..., :-1], given), (2, 3), (0, -1))
    return selection.dataset({"E": e, "H": h}, (*dims, "axis"), coords | {"axis": AXES}).assign_attrs(part=part)


def _flattened(given: list[np.ndarray], part: str) -> np.ndarray:
    """(3, points), and NaN throughout where a coordinate is not finite."""
    if not isinstance(part, str) or part not in near.PARTS:
        raise CaseError(f"part = {part!r}: use 'total', 'scattered' or 'incident'.")
    points = np.zeros((3, given[0].size))
    points[: len(given)] = [each.ravel() for each in given]
    return np.where(np.isfinite(points).all(axis=0), points, np.nan)


@contextmanager
def _summable() -> Iterator[None]:
    try:
        yield
    except TooFar:
        raise CaseError("x, y: a point is too far from the source to be summed. Use far_field there.") from None


def _shaped(values: np.ndarray, given: list[np.ndarray]) -> np.ndarray:
    return values.reshape((*values.shape[:-1], *given[0].shape))


def _field(length: float, solutions: list[Solution], points: np.ndarray, part: str) -> np.ndarray:
    located = near.Points(solutions[0].geometry, solutions[0].space, *points[:2] / length)
    return for_each(near.field, solutions, located, part)


def _warn_of_gradients(errors: np.ndarray, tolerance: float) -> None:
    if np.isnan(errors).any():
        text = "A finer level is too large to solve here, so E and H may err by 100 times the error estimate"
        warnings.warn(f"{text}. Tighten solver.tolerance that much.", AccuracyWarning, stacklevel=4)
    elif errors.max() > tolerance:
        text = f"The estimated error of E and H is {errors.max():.1e}, above the tolerance {tolerance:g}"
        warnings.warn(f"{text}: they hold the gradient, which converges later.", AccuracyWarning, stacklevel=4)


def _warn_of_caveats(selection: Selection, points: np.ndarray, part: str) -> None:
    finite = points[:2, np.isfinite(points[0])]
    caveats = (
        text for share in selection.shares for text in _caveats(selection, share, *finite / share.job.scene.length)
    )
    drifts = (text for share in selection.defect_shares for text in _drift_from_defects(share.job, *finite))
    if part != "incident" and finite.size and (text := next(chain(caveats, drifts), None)):
        warnings.warn(text, AccuracyWarning, stacklevel=4)


def _caveats(selection: Selection, share: Share[SolvedJob], x: np.ndarray, y: np.ndarray) -> Iterator[str]:
    solver, scene, outcome = selection.case.solver, share.job.scene, share.job.outcome
    places = [place for place in share.places if scene.sources[place].horizontal_wavenumber(1) is None]
    is_rough = solver.quadrature == "trapezoid" or max(outcome.interpolation) > ZONE_MARGIN * solver.tolerance
    if not places or not (is_rough or any(outcome.drift)):
        return
    heights = [*share.job.level().space.box[:, 1], *scene.geometry.span]
    low, high = min(heights), max(heights)
    away = np.maximum(0, np.maximum(y - high, (low - y) * scene.geometry.open_below))
    for place in places:
        aside, nodes = np.abs(x - scene.sources[place].home), outcome.levels[-1].nodes[place]
        reach, between_nodes = float((aside + away).max()), outcome.interpolation[place]
        if solver.quadrature == "trapezoid":
            if reach > max(HOME_AND_NEIGHBOURS, TRAPEZOID_REACH * nodes):
                yield (
                    f"The trapezoid rule with {nodes} nodes repeats the source every {nodes} periods, so points "
                    f"{reach:.0f} periods from it are aliased. Use quadrature = 'gauss', or more nodes."
                )
        elif reach > max(HOME_AND_NEIGHBOURS, GAUSS_REACH * nodes) and between_nodes > ZONE_MARGIN * solver.tolerance:
            yield (
                f"The {nodes} zone nodes serve the cells near the source, but {reach:.0f} periods away they leave an "
                f"error of about {between_nodes:.0e} of the field near it. Raise or remove solver.nodes."
            )
        along = float(aside[away < NEAR_GRATING].max(initial=0))
        yield from _drift(along, outcome.drift[place], max(solver.tolerance, *(outcome.estimate or [0])))


def _drift_from_defects(job: SolvedDevice, x: np.ndarray, y: np.ndarray) -> Iterator[str]:
    outcome, (low, high), length = job.outcome, job.scene.geometry.span, job.scene.length
    is_near = (y / length > low - NEAR_GRATING) & (y / length < high + NEAR_GRATING)
    along = np.abs(x[is_near] / length - np.mean(outcome.strips)).max(initial=0)
    return _drift(along, outcome.drift, max(job.solver.tolerance, *(outcome.estimate or [0])))


def _drift(along: float, per_period: float, allowed: float) -> Iterator[str]:
    if (error := along * per_period) > DRIFT_MARGIN * allowed:
        yield (
            f"{along:.0f} periods from the source, a guided mode's phase may be off by about {error:.0e}. "
            "Tighten solver.tolerance."
        )


def far_field(selection: Selection, angles: ArrayLike, side: str = "above") -> xr.DataArray:
    if all(source.is_point for source in selection.sources):
        raise CaseError("The far field F belongs to sources in two dimensions. For a point, use radiation_pattern.")
    degrees, number = read_angles("angles", angles, 90), read_side(side, selection.open_below)
    if selection.case.has_defects:
        values = defects.far_field(selection, np.radians(degrees), number)
        return selection.array("far_field", values, ("angle",), {"angle": degrees})
    values = compute(
        selection,
        "far-field",
        lambda job: [partial(_far_field, job.scene.length)],
        np.radians(degrees),
        number,
        swept=lambda share: share.nothing(len(degrees)) * (1 + 1j),
    )

    solver = selection.case.solver
    between_nodes = max(
        (each.job.outcome.interpolation[i] for each in selection.shares for i in each.places), default=0
    )
    if (solver.nodes or solver.quadrature == "trapezoid") and between_nodes > ZONE_MARGIN * solver.tolerance:
        text = "The far field is interpolated between zone nodes that are too few for the tolerance"
        warnings.warn(f"{text}. Remove solver.nodes and solver.quadrature.", AccuracyWarning, stacklevel=3)
    return selection.array("far_field", values, ("angle",), {"angle": degrees})


def _far_field(length: float, solutions: list[Solution], angles: np.ndarray, side: int) -> np.ndarray:
    return for_each(far.far_field, solutions, angles, side) * np.sqrt(length)
