"""A result's quantities as Datasets, for all its wavelengths and sources or for chosen ones."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from blochsweep.errors import CaseError
from blochsweep.export.rows import shares
from blochsweep.results import convergence, defects, derived, emitted, fields, mode_power, modes, power, window
from blochsweep.results.points import SIDES
from blochsweep.results.selection import Selection

MOST_VALUES = 50_000_000
ANGLES = np.linspace(-90, 90, 721)


class Quantities:
    def __init__(self, chosen: Selection) -> None:
        self.chosen = chosen
        self.count = len(chosen.wavelength_numbers) * len(chosen.source_numbers)
        self.has_purcell = any(source.has_purcell for source in chosen.sources)
        self.has_orders = any(source.has_orders for source in chosen.sources)
        self.has_defects = bool(chosen.case.defects)
        self.has_far_field = self.has_defects or not all(each.has_orders or each.is_point for each in chosen.sources)
        self.has_points = any(source.is_point for source in chosen.sources)

    def table(self, name: str) -> xr.Dataset:
        if name == "purcell" and not self.has_purcell:
            raise CaseError(
                "The Purcell factor belongs to line sources and points, and there is none here. Use --power."
            )
        makers: dict[str, Callable[[Selection], xr.Dataset]] = {
            "purcell": lambda chosen: power.purcell(chosen).to_dataset(),
            "error_estimate": lambda chosen: convergence.error_estimate(chosen).to_dataset(),
            "power": shares,
            "efficiencies": power.efficiencies,
            "convergence": convergence.convergence,
            "modes": modes.modes,
            "mode_power": lambda chosen: mode_power.mode_power(chosen).to_dataset(),
            "scattering_widths": defects.scattering_widths,
        }
        return makers[name](self.chosen)

    def far_field(self, angles: np.ndarray, side: str) -> xr.Dataset:
        if not self.has_far_field and self.has_points:
            raise CaseError("The far field F belongs to sources in two dimensions. Use --radiation-pattern.")
        if not self.has_far_field:
            raise CaseError("A plane wave has diffraction orders, and no far field. Use --efficiencies.")
        self._check_size(self.count * len(angles))
        return fields.far_field(self.chosen, angles, side).to_dataset()

    def radiation_pattern(self, angles: np.ndarray, azimuths: np.ndarray, side: str) -> xr.Dataset:
        self._check_size(self.count * len(angles) * len(azimuths))
        return emitted.radiation_pattern(self.chosen, angles, azimuths, side).to_dataset()

    def field(
        self, x: xr.DataArray, y: xr.DataArray, z: xr.DataArray | None, part: str, names: Sequence[str] | None
    ) -> xr.Dataset:
        names, given = names or derived.usual(self.chosen), [each for each in (z, y, x) if each is not None]
        sizes = {dim: size for each in given for dim, size in each.sizes.items()}
        self._check_size(self.count * len(derived.scalars(names)) * math.prod(sizes.values()))
        *along, y, x = xr.broadcast(*given)
        return derived.at_points(self.chosen, names, x, y, along[0] if along else None, part)

    def default_grid(self) -> tuple[xr.DataArray, xr.DataArray]:
        """Over the window that a picture of the first wavelength and source shows."""
        first, pixels = self.chosen.first(), (80, 160) if self.has_points else (200, 600)
        return grid(*window.pixel_centres(*window.default_window(first), window.shortest_wave(first) / 8, *pixels))

    def overview(self, part: str, names: Sequence[str] | None) -> xr.Dataset:
        """All that applies to the sources, apart from the modes and the levels."""
        parts = [self.field(*self.default_grid(), None, part, names), self.table("error_estimate"), self.table("power")]
        if self.has_purcell:
            parts.append(self.table("purcell"))
        if self.has_orders:
            orders = self.table("efficiencies")
            parts.append(
                orders.rename({name: f"efficiency_{name}" for name in ("reflected", "transmitted", "entering")})
            )
        if self.has_orders and self.has_defects:
            widths = self.table("scattering_widths")
            parts.append(widths.rename({name: f"width_{name}" for name in widths}))
        if self.has_far_field:
            for side in SIDES[: 1 + self.chosen.open_below]:
                parts.append(self.far_field(ANGLES, side).rename(far_field=f"far_field_{side}"))
        return xr.merge(parts, compat="override", join="exact")

    def _check_size(self, values: int) -> None:
        if values > MOST_VALUES:
            raise CaseError(
                f"That is {values:,} values, and the limit is {MOST_VALUES:,}. "
                "Ask for fewer points, or choose a --wavelength or a --source."
            )


def grid(x: np.ndarray, y: np.ndarray) -> tuple[xr.DataArray, xr.DataArray]:
    return xr.DataArray(x, {"x": x}, "x"), xr.DataArray(y, {"y": y}, "y")
