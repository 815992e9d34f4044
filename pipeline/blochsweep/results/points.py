"""The points and angles that a user asks about."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from blochsweep.errors import CaseError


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
