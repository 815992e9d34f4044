"""Point sources and finite beams on infinite gratings, by the Floquet-Bloch transform."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from blochsweep.errors import AccuracyWarning, CaseError, ClusterError, StoreError
from blochsweep.version import __version__ as __version__

if TYPE_CHECKING:
    from blochsweep.api.result import Result, open_result
    from blochsweep.api.solve import solve
    from blochsweep.case import Case
    from blochsweep.plots import plot_geometry

__all__ = [
    "AccuracyWarning",
    "Case",
    "CaseError",
    "ClusterError",
    "Result",
    "StoreError",
    "open_result",
    "plot_geometry",
    "solve",
]

# Imported on first use, so that `blochsweep --help` does not wait for NumPy, Dask and xarray.
_HOMES = {
    "Case": "case",
    "Result": "api.result",
    "open_result": "api.result",
    "plot_geometry": "plots",
    "solve": "api.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'blochsweep' has no attribute {name!r}")
    return getattr(import_module(f"blochsweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
