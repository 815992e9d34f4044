"""The quantities of a case with defects, each as one Dask task for a wavelength and a few sources."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from blochcell.defects import power
from blochcell.defects.device import Device
from blochcell.solution.power import ABSORBED, SHARES
from blochsweep.case import Source
from blochsweep.errors import AccuracyWarning, CaseError
from blochsweep.results.compute import run_all
from blochsweep.results.device import SolvedDevice, device_of, sharp_device_of
from blochsweep.results.gradients import with_error
from blochsweep.results.selection import Selection, Share

Parts = list[tuple[Share[SolvedDevice], np.ndarray]]  # each array runs over its share's columns
Quantity = Callable[..., np.ndarray]  # from a Device and any arguments to an array over its sources

SOURCES_PER_TASK = 16
ZONE_MARGIN = 3  # over the tolerance, before a warning: the zone's error is rough and errs on the high side


def parts_of(
    selection: Selection,
    quantity: Quantity,
    *shared: Any,
    wanted: Callable[[Source], bool] = lambda _: True,
    own: Callable[[Share[SolvedDevice]], tuple] = lambda _: (),
    sharp: bool = False,
) -> Parts:
    """For the `wanted` sources. The quantity takes a share's `own` arguments before the `shared` ones."""
    sources, shares = selection.sources, []
    for share in selection.defect_shares:
        pairs = [(c, place) for c, place in zip(share.columns, share.places, strict=True) if wanted(sources[c])]
        for first in range(0, len(pairs), SOURCES_PER_TASK):
            shares.append(
                Share(share.job, share.row, *map(list, zip(*pairs[first : first + SOURCES_PER_TASK], strict=True)))
            )
    calls = [(_evaluate, (quantity, each.job, tuple(each.places), sharp, *own(each))) for each in shares]
    values = run_all(selection.run, "defects", calls, shared) if calls else []
    if (error := max((error for _, error in values), default=0)) > ZONE_MARGIN * selection.case.solver.tolerance:
        text = f"Away from the defects, the integral over the zone leaves an error of about {error:.0e}"
        warnings.warn(f"{text}, as at a band edge or over a very thick layer.", AccuracyWarning, stacklevel=5)
    return [(share, each) for share, (each, _) in zip(shares, values, strict=True)]


def _evaluate(
    quantity: Quantity, job: SolvedDevice, places: tuple[int, ...], sharp: bool, *arguments: Any
) -> tuple[np.ndarray, float]:
    device, error = sharp_device_of(job, places) if sharp else (device_of(job, places), 0.0)
    values = quantity(device, *arguments)
    return with_error(values, error) if quantity is _electromagnetic else values, device.outside_error


def _length(share: Share[SolvedDevice]) -> tuple[float]:
    return (share.job.scene.length,)


def field(selection: Selection, points: np.ndarray, part: str) -> np.ndarray:
    return selection.assemble(parts_of(selection, _field, points, part, own=_length), None)


def _field(device: Device, length: float, points: np.ndarray, part: str) -> np.ndarray:
    x, y = points[:2] / length
    return device.derivatives(x, y, part, gradient=False)[0][:, 0]


def electromagnetic(selection: Selection, points: np.ndarray, part: str, sharp: bool) -> np.ndarray:
    """As `gradients.fields_of` gives them."""
    return selection.assemble(parts_of(selection, _electromagnetic, points, part, own=_length, sharp=sharp), None)


def _electromagnetic(device: Device, length: float, points: np.ndarray, part: str) -> np.ndarray:
    return device.electromagnetic(points[:2] / length, part)


def far_field(selection: Selection, angles: np.ndarray, side: int) -> np.ndarray:
    return selection.assemble(parts_of(selection, _far_field, angles, side, own=_length), None)


def _far_field(device: Device, length: float, angles: np.ndarray, side: int) -> np.ndarray:
    return device.far_field(angles, side) * np.sqrt(length)


def purcell(selection: Selection) -> Parts:
    return parts_of(selection, Device.purcell)


def shares(selection: Selection) -> Parts:
    """(columns, the shares and then 1 for their reference). A plane wave has those of the perfect grating instead."""
    return parts_of(selection, _shares, wanted=lambda source: not source.has_orders)


def _shares(device: Device) -> np.ndarray:
    return np.pad(power.shares(device).T, [(0, 0), (0, 1)], constant_values=1)


def scattering_widths(selection: Selection) -> xr.Dataset:
    if not (selection.case.defects and any(source.has_orders for source in selection.sources)):
        raise CaseError(
            "Scattering widths belong to a plane wave on a case with defects. Use power(), or efficiencies()."
        )
    values = selection.assemble(parts_of(selection, _widths, wanted=lambda each: each.has_orders, own=_length), None)
    widths = selection.dataset({name: values[..., i] for i, name in enumerate(SHARES) if i != ABSORBED})
    for each in widths.values() if selection.case.unit else ():
        each.attrs["units"] = selection.case.unit
    return widths


def _widths(device: Device, length: float) -> np.ndarray:
    return power.widths(device).T * length
