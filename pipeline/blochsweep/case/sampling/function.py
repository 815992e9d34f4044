"""Calls the user's function."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from blochsweep.case.basics.messages import Invalid, show

Function = Callable[[np.ndarray], np.ndarray]


def vectorised(function: Callable[[Any], Any]) -> Function:
    """The user's function as one from a 1-D array to finite complex values, whether or not it takes arrays."""

    trusted = False

    def one(x: float) -> complex:
        try:
            value = np.asarray(function(x)).item()
            return complex(value + 0)
        except Exception as error:
            raise Invalid(f"failed at {x!r} ({type(error).__name__}: {error}). It must return one number.") from error

    def each(x: np.ndarray) -> np.ndarray:
        return np.array([one(value) for value in x.tolist()], dtype=complex)

    def whole(x: np.ndarray) -> np.ndarray | None:
        nonlocal trusted
        try:
            y = np.asarray(function(x.copy()), dtype=complex)
        except Exception:
            return None
        if y.shape != x.shape:
            return None
        # A function written for one number may accept an array and still mean something else by it.
        if not trusted:
            spots = np.array([0, len(x) // 3, len(x) - 1, int(np.abs(y).argmax())])
            with suppress(Invalid):  # It may take nothing but arrays.
                if np.abs(y[spots] - each(x[spots])).max() > 1e-6 * np.abs(y).max():
                    return None
            trusted = True
        return y

    def many(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            y = whole(x)
            y = each(x) if y is None else y
        if not np.isfinite(y).all():
            bad = np.argmin(np.isfinite(y))
            raise Invalid(f"returns {show(y[bad].real)} at {show(x[bad])}. It must be finite everywhere.")
        return y

    return many
