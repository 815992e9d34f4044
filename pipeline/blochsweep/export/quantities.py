"""A result's quantities as Datasets, for all its wavelengths and sources or for chosen ones."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from blochsweep.case import LineSource, PlaneSource
from blochsweep.errors import CaseError
from blochsweep.export.rows import shares
from blochsweep.plots import window
from blochsweep.results.result import Result
from blochsweep.results.selection import Selection, source_number, wavelength_number
from blochsweep.results.tables import leading_coordinates

MOST_VALUES = 50_000_000
ANGLES = np.linspace(-90, 90, 721)


class Quantities:
    """With `wavelength` or `source` None, all are taken."""

    def __init__(self, result: Result, wavelength: float | None, source: int | None) -> None:
        case = self.case = result.case
        self.result = result
        self.chosen = {
            "wavelength": list(range(len(case.wavelengths)))
            if wavelength is None
            else [wavelength_number(case, wavelength)],
            "source": list(range(len(case.sources))) if source is None else [source_number(case, source)],
        }
        self.count = len(self.chosen["wavelength"]) * len(self.chosen["source"])

    def table(self, name: str) -> xr.Dataset:
        result = self.result
        if name == "purcell" and not self._any(LineSource):
            raise CaseError("The Purcell factor belongs to line sources, and there is none here. Use --power.")
        makers: dict[str, Callable[[], xr.Dataset]] = {
            "purcell": lambda: result.purcell().to_dataset(),
            "error_estimate": lambda: result.error_estimate.to_dataset(),
            "power": lambda: shares(result),
            "efficiencies": result.efficiencies,
            "convergence": result.convergence,
            "modes": result.modes,
        }
        return makers[name]().isel(self.chosen, missing_dims="ignore")

    def far_field(self, angles: np.ndarray, side: str) -> xr.Dataset:
        if all(isinstance(self.case.sources[number], PlaneSource) for number in self.chosen["source"]):
            raise CaseError("A plane wave has diffraction orders, and no far field. Use --efficiencies.")
        self._check_size(len(angles) * len(self.case.wavelengths) * len(self.case.sources))
        return self.result.far_field(angles, side).isel(self.chosen).to_dataset()

    def field(self, x: xr.DataArray, y: xr.DataArray, part: str) -> xr.Dataset:
        self._check_size(self.count * (x.size if x.dims == y.dims else x.size * y.size))
        y, x = xr.broadcast(y, x)
        if self.count == len(self.case.wavelengths) * len(self.case.sources):
            return self.result.field(x, y, part).to_dataset().assign_attrs(part=part)
        values = [
            [Selection(self.result, at, number).field(x, y, part) for number in self.chosen["source"]]
            for at in self.chosen["wavelength"]
        ]
        points = values[0][0].isel(wavelength=0, source=0, drop=True)
        leading = xr.Dataset(coords=leading_coordinates(self.case)).isel(self.chosen)
        stacked = np.array([[each.values[0, 0] for each in row] for row in values])
        return leading.assign_coords(points.coords).assign(field=(values[0][0].dims, stacked)).assign_attrs(part=part)

    def default_grid(self) -> tuple[xr.DataArray, xr.DataArray]:
        """Over the window that a picture of the first wavelength and source shows."""
        first = Selection(self.result, self.chosen["wavelength"][0], self.chosen["source"][0])
        return grid(*window.pixel_centres(*window.default_window(first), window.shortest_wave(first) / 8, 200, 600))

    def overview(self, part: str) -> xr.Dataset:
        """All that applies to the sources, apart from the modes and the levels."""
        parts = [self.field(*self.default_grid(), part), self.table("error_estimate"), self.table("power")]
        if self._any(LineSource):
            parts.append(self.table("purcell"))
        if self._any(PlaneSource):
            orders = self.table("efficiencies")
            parts.append(orders.rename(reflected="efficiency_reflected", transmitted="efficiency_transmitted"))
        if not all(isinstance(self.case.sources[number], PlaneSource) for number in self.chosen["source"]):
            for side in ("above", "below")[: 1 + self.result._open_below()]:
                parts.append(self.far_field(ANGLES, side).rename(far_field=f"far_field_{side}"))
        return xr.merge(parts, compat="override", join="exact")

    def _any(self, kind: type) -> bool:
        return any(isinstance(self.case.sources[number], kind) for number in self.chosen["source"])

    def _check_size(self, values: int) -> None:
        if values > MOST_VALUES:
            raise CaseError(
                f"That is {values:,} values, and the limit is {MOST_VALUES:,}. "
                "Ask for fewer points, or choose a --wavelength or a --source."
            )


def grid(x: np.ndarray, y: np.ndarray) -> tuple[xr.DataArray, xr.DataArray]:
    return xr.DataArray(x, {"x": x}, "x"), xr.DataArray(y, {"y": y}, "y")
