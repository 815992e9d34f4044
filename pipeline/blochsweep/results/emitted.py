"""The fields, shares and patterns of point sources. Each solves slices anew, as Dask tasks, and writes nothing."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from blochcell.basics.rounds import Rounds, run, side_by_side
from blochcell.points import fields, radiation
from blochcell.points.panels import Sums
from blochcell.points.refine import GAMMA_SHARE, LEAST_PURCELL
from blochcell.points.slices import Slicer
from blochsweep.errors import AccuracyWarning, CaseError
from blochsweep.results.compute import run_all
from blochsweep.results.placed import PlaceShare, SolvedPlace
from blochsweep.results.points import read_angles, read_side
from blochsweep.results.selection import Selection

Steps = Rounds[Any]
Parts = list[tuple[PlaceShare, np.ndarray]]  # each array runs over its share's columns

MOST_TASKS, TASK_BYTES = 64, 4e8  # that one sum over gamma is split into, and that they may return in all
ROUGH = 1e-2  # the tolerance of a picture
GAMMA_DIGITS = 12  # directions whose gamma / k agree to these share a cell
DIRECTIONS_PER_TASK = 256
ZONE_MARGIN = 3  # over the tolerance, before a warning: the zone's error is rough and errs on the high side


def _run(selection: Selection, name: str, runs: list[Steps]) -> list[Any]:
    return run(side_by_side(runs), lambda calls: run_all(selection.run, name, calls))


def field(selection: Selection, points: np.ndarray, part: str, rough: bool) -> Parts:
    """(columns, values, points) at `points` (3, points), which are NaN or in the case's unit."""
    jobs = [(share, z) for share in selection.place_shares for z in np.unique(share.z)]
    runs = [_field(share, z, points, part, ROUGH if rough else None) for share, z in jobs]
    parts, worst = [], 0.0
    for (share, z), (values, error) in zip(jobs, _run(selection, "point-field", runs), strict=True):
        parts.append((share._replace(columns=np.array(share.columns)[share.z == z].tolist()), values))
        worst = max(worst, error)
    if worst == np.inf:
        text = "Some points are too far along the grooves or the layers to be summed, and are NaN"
        warnings.warn(f"{text}. Use radiation_pattern there.", AccuracyWarning, stacklevel=5)
    elif worst > max(selection.case.solver.tolerance, ROUGH * rough):
        text = f"At some points the integral over gamma leaves an error of about {worst:.0e}"
        warnings.warn(f"{text}, as it does far along the grooves.", AccuracyWarning, stacklevel=5)
    return parts


def _field(share: PlaceShare, z: float, points: np.ndarray, part: str, tolerance: float | None) -> Steps:
    place, scene = share.job, share.job.scene
    moved = (points - [[0], [0], [z]]) / scene.length - [[scene.sources[0].home], [0], [0]]
    valid = np.flatnonzero(np.isfinite(moved).all(axis=0))
    valid = valid[scene.geometry.owner(*moved[:2, valid])[0] < scene.geometry.media]
    targets = fields.Targets(moved[:, valid], share.combinations[share.z == z])
    if place.flat is None:
        found, error = yield from _over_gamma(place.slicer(tolerance), targets, part, place.outcome.on_axis)
    else:
        (basic,) = yield [(place.flat.field, (targets.points, part))]
        found = np.tensordot(targets.combinations, basic, 1)
        error = 0.0 if place.flat.reaches(targets.points).all() or part == "incident" else np.inf
    values = np.full((*found.shape[:2], points.shape[1]), complex(np.nan, np.nan))
    values[..., valid] = found / scene.length
    return values, error


def _over_gamma(slicer: Slicer, targets: fields.Targets, part: str, on_axis: bool) -> Steps:
    steps = fields.field(slicer, targets, part, on_axis)
    of_zones = 0.0
    try:
        targets, sums = next(steps)
        while True:
            each_sum = 16 * len(targets.combinations) * len(slicer.emitter.value_parity) * targets.points.shape[1]
            batches = _batches(sums, int(np.clip(TASK_BYTES / (3 * each_sum), 1, MOST_TASKS)))
            replies = yield [(fields.summed, (slicer, targets, batch)) for _, batch in batches]
            total = np.zeros((len(sums.weights), *replies[0][0].shape[1:]), complex)
            for (rows, _), (values, error) in zip(batches, replies, strict=True):
                total[rows] += values
                of_zones = max(of_zones, error / ZONE_MARGIN)
            targets, sums = steps.send(total)
    except StopIteration as end:
        return end.value[0], max(end.value[1], of_zones)


def _batches(sums: Sums, count: int) -> list[tuple[np.ndarray, Sums]]:
    """Every so many values of gamma, since the small ones cost most; and the sums that they enter."""
    batches = []
    for first in range(min(count, len(sums.gamma))):
        weights = sums.weights[:, first::count]
        rows = np.flatnonzero(weights.any(axis=1))
        batches.append((rows, Sums(sums.gamma[first::count], weights[rows])))
    return batches


def shares(selection: Selection) -> Parts:
    """(columns, upwards and downwards). They are kept for as long as the result is."""
    places = [each.job for each in selection.place_shares if each.job.is_lossless and not each.job.radiated]
    for place, found in zip(places, _run(selection, "radiated", [_radiated(each) for each in places]), strict=True):
        place.radiated.append(found)
    parts, worst = [], 0.0
    for share in selection.place_shares:
        forms, error = share.job.radiated[0] if share.job.radiated else (np.array([share.job.purcell_matrix] * 2), 0.0)
        parts.append((share, share.of_form(forms) / share.purcell()[:, None]))
        worst = max(worst, error, np.nan_to_num(parts[-1][1].sum(axis=1) - 1).max() / ZONE_MARGIN)
    if worst > selection.case.solver.tolerance:
        text = f"The shares of a point source may be off by {worst:.0e}"
        warnings.warn(
            f"{text}, as where modes hardly leak or a source emits almost nothing.", AccuracyWarning, stacklevel=4
        )
    return parts


def _radiated(place: SolvedPlace) -> Steps:
    if place.flat is not None:
        return (yield [(place.flat.radiated, ())])[0], 0.0
    slicer, factors = place.slicer(), np.maximum(np.diag(place.purcell_matrix), LEAST_PURCELL)
    tolerance = slicer.solver.tolerance
    steps = radiation.radiated(slicer.geometry, slicer.equation, slicer.emitter, factors, GAMMA_SHARE * tolerance)
    of_zones = 0.0
    try:
        sums = next(steps)
        while True:
            slices = yield [(Slicer.radiated, (slicer, gamma)) for gamma in sums.gamma]
            of_zones = max(of_zones, float(np.mean([each.error for each in slices])) / ZONE_MARGIN)
            sums = steps.send(np.tensordot(sums.weights, [each.values for each in slices], 1))
    except StopIteration as end:
        return end.value[0], max(end.value[1], of_zones)


def radiation_pattern(
    selection: Selection, angles: ArrayLike, azimuths: ArrayLike, side: str = "above"
) -> xr.DataArray:
    theta, phi = read_angles("angles", angles, 90), read_angles("azimuths", azimuths, 360)
    values = towards(selection, np.repeat(theta, len(phi)), np.tile(phi, len(theta)), side)
    values = values.reshape(*values.shape[:2], len(theta), len(phi))
    return selection.array("radiation_pattern", values, ("angle", "azimuth"), {"angle": theta, "azimuth": phi})


def towards(selection: Selection, angles: np.ndarray, azimuths: np.ndarray, side: str) -> np.ndarray:
    """(wavelength, source, directions): the pattern at pairs of an angle and an azimuth, in degrees."""
    if not any(source.is_point for source in selection.sources):
        raise CaseError(
            "A radiation pattern belongs to point dipoles and point sources, and there is none here. "
            "Use far_field() or efficiencies()."
        )
    number = read_side(side, selection.open_below)
    runs = [_pattern(share, np.radians(angles), np.radians(azimuths), number) for share in selection.place_shares]
    return selection.assemble(
        [], None, list(zip(selection.place_shares, _run(selection, "pattern", runs), strict=True))
    )


def _pattern(share: PlaceShare, angles: np.ndarray, azimuths: np.ndarray, side: int) -> Steps:
    """Directions with the same |gamma| share a condensed cell."""
    values, slicer = np.full((len(share.columns), len(angles)), np.nan), share.job.slicer()
    medium = slicer.geometry.half_spaces[side]
    if not (share.job.is_lossless and slicer.equation.is_transparent(medium) and len(angles)):
        return values
    if share.job.flat is not None:
        (forms,) = yield [(share.job.flat.pattern, (angles, azimuths, side))]
        return share.of_form(forms) / share.purcell()[:, None]
    k = slicer.equation.bulk_wavenumbers[medium].real
    xi, gamma = radiation.directions(k, angles, azimuths)
    sizes = np.abs(gamma / k).round(GAMMA_DIGITS)
    order = np.lexsort((xi, sizes))
    alike = np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1)
    groups = [part for each in alike for part in np.array_split(each, -(-len(each) // DIRECTIONS_PER_TASK))]
    forms = yield [
        (radiation.pattern, (slicer, k * sizes[each[0]], xi[each], gamma[each] < 0, side)) for each in groups
    ]
    values[:, np.concatenate(groups)] = share.of_form(np.concatenate(forms)) / share.purcell()[:, None]
    return values
