"""The points and angles that a user asks about."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from blochsweep.case.basics.messages import listing
from blochsweep.errors import CaseError

SIDES = ("above", "below")


def real_numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise CaseError(f"{name}: give real numbers, singly or as an array.") from None


def broadcast_points(**given: Any) -> tuple[list[np.ndarray], tuple, dict[Any, Any]]:
    """The broadcast coordinates, their dimensions, and the coordinates to attach. DataArrays broadcast by name."""
    dims: tuple | None = None
    coords: dict[Any, Any] = {}
    named = {name: each for name, each in given.items() if isinstance(each, xr.DataArray)}
    # A single number goes with any of them.
    if len(named) > 1 and all(name in named or np.ndim(each) == 0 for name, each in given.items()):
        broadcast = xr.broadcast(*named.values())
        given |= dict(zip(named, broadcast, strict=True))
        dims = broadcast[0].dims
        coords = {name: broadcast[0].coords[name].variable for name in dims if name in broadcast[0].coords}
    numbers = [real_numbers(name, each) for name, each in given.items()]
    try:
        arrays = list(np.broadcast_arrays(*numbers))
    except ValueError:
        shapes = listing((str(each.shape) for each in numbers), "and")
        raise CaseError(
            f"{listing(given, 'and')} have the shapes {shapes}, which do not broadcast. "
            "For a grid, pass x[None, :] and y[:, None]."
        ) from None
    if dims is None:
        dims = ("point",) if arrays[0].ndim == 1 else tuple(f"point_{axis}" for axis in range(arrays[0].ndim))
    return arrays, dims, coords | {name: (dims, v) for name, v in zip(given, arrays, strict=True) if name not in dims}


def read_angles(name: str, angles: ArrayLike, limit: float) -> np.ndarray:
    degrees = np.atleast_1d(real_numbers(name, angles))
    if degrees.ndim > 1 or not np.all(np.abs(degrees) <= limit):
        measured = " from the normal" * (name == "angles")
        raise CaseError(f"{name}: give a list of angles in degrees{measured}, between -{limit} and {limit}.")
    return degrees


def read_side(side: str, open_below: bool) -> int:
    if side not in SIDES:
        raise CaseError(f"side = {side!r}: use 'above' or 'below'.")
    if side == "below" and not open_below:
        raise CaseError("side = 'below': nothing radiates into a wall or a lossy half-space. Use side = 'above'.")
    return SIDES.index(side)
