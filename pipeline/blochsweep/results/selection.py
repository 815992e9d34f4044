"""Some wavelengths and sources of a run. Every quantity is computed for a selection, and costs only that much."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from blochcell.solution.solution import Solution
from blochsweep.case import Case, Source
from blochsweep.errors import CaseError
from blochsweep.results.stored import SolvedJob, StoredRun

LEADING = ("wavelength", "source")
RANGE_SLACK = 1e-3  # a wavelength this far outside the sweep is taken for its end, as when it is typed to four digits


def wavelength_number(case: Case, wavelength: float | None) -> int:
    """The nearest in the sweep, or by default the first."""
    if wavelength is None:
        return 0
    low, high = min(case.wavelengths), max(case.wavelengths)
    if not isinstance(wavelength, Real) or not (1 - RANGE_SLACK) * low <= wavelength <= (1 + RANGE_SLACK) * high:
        held = f"only {low:g}" if low == high else f"{low:g} to {high:g}"
        raise CaseError(f"wavelength = {wavelength!r}: the case has {held}. Give one of its wavelengths.")
    return int(np.argmin(np.abs(np.array(case.wavelengths) - wavelength)))


def source_number(case: Case, source: int | None) -> int:
    if source is None:
        return 0
    if not isinstance(source, Integral) or not 0 <= source < len(case.sources):
        held = "0" if len(case.sources) == 1 else f"a number from 0 to {len(case.sources) - 1}"
        raise CaseError(f"source = {source!r}: sources are counted from 0 in the order of the case. Give {held}.")
    return int(source)


@dataclass(frozen=True, eq=False)
class Share:
    """The part of a selection that one job serves."""

    job: SolvedJob
    row: int  # along the selection's wavelengths
    columns: list[int]  # along its sources
    places: list[int]  # the same sources among the job's own. A source that is listed twice is solved once.


@dataclass(frozen=True, eq=False)
class Selection:
    run: StoredRun
    wavelength_numbers: Sequence[int]
    source_numbers: Sequence[int]

    @classmethod
    def of(cls, run: StoredRun, wavelength: float | None = None, source: int | None = None) -> "Selection":
        """The nearest wavelength and the numbered source; with either None, all of them."""
        case = run.case
        wavelengths = range(len(case.wavelengths)) if wavelength is None else [wavelength_number(case, wavelength)]
        sources = range(len(case.sources)) if source is None else [source_number(case, source)]
        return cls(run, wavelengths, sources)

    def first(self) -> "Selection":
        """Its first wavelength and source alone."""
        return Selection(self.run, self.wavelength_numbers[:1], self.source_numbers[:1])

    @property
    def case(self) -> Case:
        return self.run.case

    @property
    def wavelengths(self) -> list[float]:
        return [self.case.wavelengths[number] for number in self.wavelength_numbers]

    @property
    def sources(self) -> list[Source]:
        return [self.case.sources[number] for number in self.source_numbers]

    @cached_property
    def shares(self) -> list[Share]:
        keys = [self.run.source_keys[number] for number in self.source_numbers]
        shares = []
        for row, wavelength in enumerate(self.wavelength_numbers):
            for record in self.run.jobs_at[wavelength]:
                places = {key: place for place, key in enumerate(record.sources)}
                if columns := [column for column, key in enumerate(keys) if key in places]:
                    shares.append(
                        Share(self.run.job(wavelength, record), row, columns, [places[keys[c]] for c in columns])
                    )
        return shares

    def share(self) -> Share:
        """Of its first wavelength and source."""
        self.run.check_unchanged()
        return self.first().shares[0]

    def solution(self) -> Solution:
        """Of its first wavelength and source, on the finest level."""
        share = self.share()
        return share.job.solutions(share.job.members(set(share.places)))[0]

    @property
    def open_below(self) -> bool:
        """Whether anything can radiate downwards."""
        scenes = (share.job.scene for share in self.shares)
        return any(
            scene.geometry.open_below and scene.equation.is_transparent(scene.geometry.below) for scene in scenes
        )

    def from_records(self, quantity: Callable[[SolvedJob], np.ndarray]) -> np.ndarray:
        """(wavelength, source, ...), from a quantity that runs over a job's own sources and needs no solves."""
        return self.assemble([quantity(share.job)[share.places] for share in self.shares])

    def assemble(self, by_share: list[np.ndarray]) -> np.ndarray:
        """(wavelength, source, ...), from an array over the `columns` of each of `shares`."""
        shape = len(self.wavelength_numbers), len(self.source_numbers), *by_share[0].shape[1:]
        values = np.empty(shape, by_share[0].dtype)
        for share, part in zip(self.shares, by_share, strict=True):
            values[share.row, share.columns] = part
        return values

    @property
    def coordinates(self) -> dict[Any, Any]:
        unit = {"units": self.case.unit} if self.case.unit else {}
        coordinates = {"wavelength": ("wavelength", self.wavelengths, unit), "source": np.array(self.source_numbers)}
        if any(source.incidence is not None for source in self.case.sources):
            angles = np.array([source.incidence for source in self.sources], float)
            coordinates["incidence"] = ("source", angles, {"units": "degree"})
        return coordinates

    def array(self, name: str, values: np.ndarray, dims: tuple = (), coords: dict | None = None) -> xr.DataArray:
        return xr.DataArray(values, self.coordinates | (coords or {}), LEADING + dims, name)

    def dataset(self, named: dict[str, np.ndarray], dims: tuple = (), coords: dict | None = None) -> xr.Dataset:
        variables = {name: (LEADING + dims, values) for name, values in named.items()}
        return xr.Dataset(variables, self.coordinates | (coords or {}))
