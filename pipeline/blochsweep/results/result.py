"""What `solve` and `open_result` return."""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from blochcell.sources import Line
from blochcell.zone.rule import TooFar
from blochsweep.case import Case, PlaneSource
from blochsweep.errors import AccuracyWarning, CaseError, StoreError
from blochsweep.plan.physics import Physics
from blochsweep.results import near_field, radiation, shares, tables
from blochsweep.results.doubts import doubts
from blochsweep.results.modes import modes
from blochsweep.results.purcell import purcell
from blochsweep.results.solution import Solution
from blochsweep.store.arrays import read_attributes
from blochsweep.store.root import find_wavenumber, read_root, source_keys

if TYPE_CHECKING:
    from blochsweep.plots import Plots

LEADING = ("wavelength", "source")


def open_result(store: str | os.PathLike) -> "Result":
    """Open a finished store. Nothing large is read until it is asked for."""
    result = Result(Path(store).expanduser().resolve())
    notes = result._warnings()
    for text in notes[:3] + [f"{len(notes) - 3} more like these; print the result to see them."] * (len(notes) > 3):
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return result


class Result:
    """A solved case. Each quantity is an xarray object whose leading dimensions are `wavelength` and `source`."""

    def __init__(self, store: Path) -> None:
        self._root, self._case = read_root(store)
        if not self._root.finished:
            raise StoreError(f"{store} is unfinished. Solve the same case into it again to do what is missing.")
        self._store = store
        physics, keys = Physics(self._case, self._root.left), source_keys(self._case)
        self._physics, numbers = physics, {key: number for number, key in enumerate(keys)}
        # For each job: its wavelength, the sources of the case that it serves, and their places in the job.
        self._jobs = []
        for job in self._root.jobs:
            places = {key: place for place, key in enumerate(job.sources)}
            served = [number for number, key in enumerate(keys) if key in places]
            self._jobs.append(
                (find_wavenumber(self._case, job.wavenumber)[0], served, [places[keys[n]] for n in served])
            )
        jobs, wavelengths = self._root.jobs, [wavelength for wavelength, _, _ in self._jobs]
        self._solution = lru_cache(4)(
            lambda i: Solution(store, physics, jobs[i], wavelengths[i], [numbers[key] for key in jobs[i].sources])
        )

    @property
    def case(self) -> Case:
        """The case that was solved."""
        return self._case

    @property
    def store(self) -> Path:
        """The folder of the Zarr store."""
        return self._store

    @property
    def error_estimate(self) -> xr.DataArray:
        """The relative L2 error over the cell nearest each source; NaN if only one level was solved."""

        def estimate(solution: Solution) -> np.ndarray:
            return np.array(solution.outcome.estimate or [np.nan] * len(solution.sources))

        return self._array("error_estimate", self._gather(estimate))

    @property
    def plot(self) -> "Plots":
        """Pictures of this result, such as `result.plot.field()`."""
        from blochsweep.plots import Plots

        return Plots(self)

    def __repr__(self) -> str:
        from blochsweep.results import summary

        return summary.text(self)

    def _repr_html_(self) -> str:
        from blochsweep.results import summary

        return summary.html(self)

    def field(self, x: ArrayLike, y: ArrayLike, part: str = "total") -> xr.DataArray:
        """The "total", "scattered" or "incident" field at any points; NaN in a wall. `x` and `y` broadcast."""
        if part not in ("total", "scattered", "incident"):
            raise CaseError(f"part = {part!r}: use 'total', 'scattered' or 'incident'.")
        xs, ys, dims, coords = tables.broadcast_points(x, y)
        flat_x, flat_y = xs.ravel() / self._case.period, ys.ravel() / self._case.period
        reasons: list[str] = []

        def values(solution: Solution) -> np.ndarray:
            reasons.extend(doubts(solution, flat_x, flat_y) if part != "incident" else [])
            return near_field.field(solution, flat_x, flat_y, part)

        try:
            found = self._gather(values)
        except TooFar:
            raise CaseError("x, y: a point is too far from the source to be summed. Use far_field there.") from None
        if reasons:
            warnings.warn(reasons[0], AccuracyWarning, stacklevel=2)
        return self._array("field", found.reshape(*found.shape[:2], *xs.shape), dims, coords).assign_attrs(part=part)

    def far_field(self, angles: ArrayLike, side: str = "above") -> xr.DataArray:
        """F in u_scattered = F exp(ikr) / sqrt(r), at `angles` in degrees from the normal. NaN for a plane wave."""
        if side not in ("above", "below"):
            raise CaseError(f"side = {side!r}: use 'above' or 'below'.")
        degrees = np.atleast_1d(tables.real_numbers("angles", angles))
        if degrees.ndim > 1 or not np.all(np.abs(degrees) <= 90):
            raise CaseError("angles: give a list of angles in degrees from the normal, between -90 and 90.")
        if side == "below" and not self._open_below():
            raise CaseError("side = 'below': nothing radiates into a wall or a lossy half-space. Use side = 'above'.")
        found = self._gather(lambda solution: radiation.far_field(solution, np.radians(degrees), int(side == "below")))
        solver = self._case.solver
        rough = max(max(job.outcome.interpolation) for job in self._root.jobs if job.outcome)
        if (solver.nodes or solver.quadrature == "trapezoid") and rough > 3 * solver.tolerance:
            text = "The far field is interpolated between zone nodes that are too few for the tolerance"
            warnings.warn(f"{text}. Remove solver.nodes and solver.quadrature.", AccuracyWarning, stacklevel=2)
        return self._array("far_field", found * np.sqrt(self._case.period), ("angle",), {"angle": degrees})

    def purcell(self) -> xr.DataArray:
        """A line source's power over its power in the unbounded medium; NaN for any other source."""
        self._warn_of_lossy_sources()
        return self._array("purcell", self._gather(purcell))

    def efficiencies(self) -> xr.Dataset:
        """For plane waves: the efficiency and complex amplitude, at y = 0, of each order that propagates anywhere."""
        if not any(isinstance(source, PlaneSource) for source in self._case.sources):
            raise CaseError("Efficiencies belong to plane waves, and this case has none. Use power() or far_field().")
        ends = [order for solution in self._solutions() for order in radiation.propagating(solution)]
        order = np.arange(min(ends), max(ends) + 1)
        found = self._gather(lambda solution: np.concatenate(radiation.orders(solution, order)).transpose(1, 0, 2))
        r, t, reflected, transmitted = np.moveaxis(found, 2, 0)
        named = {"reflected": reflected.real, "transmitted": transmitted.real, "r": r, "t": t}
        return self._dataset(named, ("order",), {"order": order})

    def power(self) -> xr.Dataset:
        """The shares reflected, transmitted, absorbed and guided either way. Their sum is 1 but for the error."""
        self._warn_of_lossy_sources()
        found = self._gather(lambda solution: shares.shares(solution).T)
        defect = np.nan_to_num(np.abs(found.sum(axis=2) - 1))
        if np.any(defect > 10 * np.maximum(self._case.solver.tolerance, self.error_estimate.values)):
            warnings.warn(
                f"The power shares sum to 1 only within {defect.max():.1e}, so trust them no further. This happens "
                "where a source emits almost nothing, or a mode hardly leaks. Tighten solver.tolerance.",
                AccuracyWarning,
                stacklevel=2,
            )
        return self._dataset(dict(zip(shares.NAMES, np.moveaxis(found, 2, 0), strict=True)))

    def convergence(self) -> xr.Dataset:
        """Each level's relative L2 and H1 difference from the level before, and the rates that they show."""
        count = max(len(job.outcome.levels) for job in self._root.jobs if job.outcome)
        found = self._gather(lambda solution: tables.convergence(solution.outcome, count, self._case.period))
        named = dict(zip(tables.CONVERGENCE, np.moveaxis(found, 2, 0), strict=True))
        return self._dataset(named, ("level",), {"level": np.arange(count)})

    def modes(self) -> xr.Dataset:
        """The bound and leaky modes that travel a period or more, whether or not a source excites them."""
        first = {solution.wavelength: i for i, solution in enumerate(self._solutions())}
        return modes([self._solution(first[i]) for i in sorted(first)], self._case)

    def _solutions(self) -> Iterator[Solution]:
        if read_attributes(self._store).get("identity") != self._root.identity:
            raise StoreError(f"{self._store} was overwritten after this result was opened. Open it again.")
        return map(self._solution, range(len(self._jobs)))

    def _gather(self, quantity: Callable[[Solution], np.ndarray]) -> np.ndarray:
        """(wavelength, source, ...), from a quantity that runs over each job's own sources."""
        found = None
        for (wavelength, served, places), solution in zip(self._jobs, self._solutions(), strict=True):
            values = quantity(solution)
            if found is None:
                found = np.empty(
                    (len(self._case.wavelengths), len(self._case.sources), *values.shape[1:]), values.dtype
                )
            found[wavelength, served] = values[places]
        assert found is not None
        return found

    def _array(
        self, name: str, values: np.ndarray, dims: tuple = (), coords: dict[Any, Any] | None = None
    ) -> xr.DataArray:
        return xr.DataArray(values, tables.leading_coordinates(self._case) | (coords or {}), LEADING + dims, name)

    def _dataset(self, named: dict[str, np.ndarray], dims: tuple = (), coords: dict | None = None) -> xr.Dataset:
        variables = {name: (LEADING + dims, values) for name, values in named.items()}
        return xr.Dataset(variables, tables.leading_coordinates(self._case) | (coords or {}))

    def _open_below(self) -> bool:
        every = map(self._physics.media, range(len(self._case.wavelengths)))
        return any(media.wall is None and media.transparent(-1) for media in every)

    def _warnings(self) -> list[str]:
        return list(dict.fromkeys(text for job in self._root.jobs if job.outcome for text in job.outcome.warnings))

    def _warn_of_lossy_sources(self) -> None:
        if any(
            isinstance(s, Line) and not each.media.transparent(s.layer)
            for each in self._solutions()
            for s in each.sources
        ):
            text = (
                "The Purcell factor and the power shares are not defined for a source in a lossy medium; they are NaN."
            )
            warnings.warn(text, AccuracyWarning, stacklevel=3)
