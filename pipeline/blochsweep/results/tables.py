"""Coordinates and small tables of the xarray objects that a result returns."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from blochsweep.case import Case
from blochsweep.errors import CaseError
from blochsweep.store.records import Outcome

CONVERGENCE = ("l2", "h1", "l2_rate", "h1_rate", "order", "mesh_size", "unknowns", "nodes")


def leading_coordinates(case: Case) -> dict[Any, Any]:
    unit = {"units": case.unit} if case.unit else {}
    angles = [getattr(source, "angle", np.nan) for source in case.sources]
    found = {"wavelength": ("wavelength", list(case.wavelengths), unit), "source": np.arange(len(case.sources))}
    return found if np.isnan(angles).all() else found | {"incidence": ("source", angles, {"units": "degree"})}


def real_numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise CaseError(f"{name}: give real numbers, singly or as an array.") from None


def broadcast_points(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray, tuple, dict[Any, Any]]:
    """The broadcast coordinates, their dimensions, and the coordinates to attach. DataArrays broadcast by name."""
    dims: tuple | None = None
    coords: dict[Any, Any] = {}
    if isinstance(x, xr.DataArray) and isinstance(y, xr.DataArray):
        x, y = xr.broadcast(x, y)
        dims, coords = x.dims, {name: x.coords[name].variable for name in x.dims if name in x.coords}
    given = real_numbers("x", x), real_numbers("y", y)
    try:
        xs, ys = np.broadcast_arrays(*given)
    except ValueError:
        raise CaseError(
            f"x and y have the shapes {given[0].shape} and {given[1].shape}, which do not broadcast. "
            "For a grid, pass x[None, :] and y[:, None]."
        ) from None
    if dims is None:
        dims = ("point",) if xs.ndim == 1 else tuple(f"point_{axis}" for axis in range(xs.ndim))
    return xs, ys, dims, coords | {name: (dims, v) for name, v in (("x", xs), ("y", ys)) if name not in dims}


def convergence(outcome: Outcome, count: int, period: float) -> np.ndarray:
    """(sources, CONVERGENCE, count). Rates are against the mesh size or, as the order changes, 1 / sqrt(unknowns)."""
    levels = outcome.levels
    found = np.full((len(outcome.drift), len(CONVERGENCE), count), np.nan)
    for i, level in enumerate(levels):
        found[:, 4:7, i] = level.order, level.mesh_size * period, level.unknowns
        found[:, 7, i] = level.nodes
        if level.l2 is not None:
            found[:, :2, i] = np.transpose([level.l2, level.h1])
        if i > 1:
            # A difference measures the coarser of its two levels.
            a, b = levels[i - 2 : i]
            ratio = a.mesh_size / b.mesh_size if a.order == b.order else np.sqrt(b.unknowns / a.unknowns)
            with np.errstate(divide="ignore", invalid="ignore"):
                found[:, 2:4, i] = np.log(found[:, :2, i - 1] / found[:, :2, i]) / np.log(ratio)
    return found
