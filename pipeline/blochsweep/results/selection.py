"""Some wavelengths and sources of a run. Every quantity is computed for a selection, and costs only that much."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from numbers import Integral, Real
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from blochcell.equations.base import TRANSPARENT
from blochcell.solution.solution import Solution
from blochsweep.case import Case, Source
from blochsweep.errors import CaseError
from blochsweep.results.device import SolvedDevice, device_of
from blochsweep.results.placed import PlaceShare
from blochsweep.results.stored import AnyJob, SolvedJob, StoredRun, members_of
from blochsweep.results.swept import BlockShare, SweptJob

LEADING = ("wavelength", "source")
RANGE_SLACK = 1e-3  # a wavelength this far outside the sweep is taken for its end, as when it is typed to four digits

J = TypeVar("J", bound=AnyJob | SolvedDevice)
Tabulated = Callable[[BlockShare], np.ndarray]  # (rows, columns, ...)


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
class Share(Generic[J]):
    """The part of a selection that one job serves."""

    job: J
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
    def _columns(self) -> dict[str, list[int]]:
        """By the source's key."""
        columns: dict[str, list[int]] = {}
        for column, number in enumerate(self.source_numbers):
            columns.setdefault(self.run.source_keys[number], []).append(column)
        return columns

    def _served(self, keys: list[str]) -> list[tuple[int, int]]:
        """The columns that have one of `keys`, each with its place among those."""
        return sorted((column, place) for place, key in enumerate(keys) for column in self._columns.get(key, ()))

    @cached_property
    def shares(self) -> list[Share[SolvedJob]]:
        """Of the jobs, which have their fields in the store."""
        return self._shares_of(self.run.jobs_at, self.run.job)

    @cached_property
    def defect_shares(self) -> list[Share[SolvedDevice]]:
        """They serve all sources of a case with defects. The other shares then serve only for the perfect grating."""
        return self._shares_of(self.run.devices_at, self.run.device)

    def _shares_of(self, records_at: dict[int, list[Any]], job: Callable[[int, Any], J]) -> list[Share[J]]:
        shares = []
        for row, wavelength in enumerate(self.wavelength_numbers):
            for record in records_at.get(wavelength, ()):
                if served := self._served(record.sources):
                    shares.append(Share(job(wavelength, record), row, *map(list, zip(*served, strict=True))))
        return shares

    @cached_property
    def block_shares(self) -> list[BlockShare]:
        """Of the blocks of a sweep, which serve the rest."""
        row_of = np.full(len(self.case.wavelengths), -1)
        row_of[np.array(self.wavelength_numbers)] = np.arange(len(self.wavelength_numbers))
        shares = []
        for block in self.run.blocks:
            rows = row_of[block.wavelengths]
            if (own_rows := np.flatnonzero(rows >= 0)).size and (served := self._served(block.record.sources)):
                columns, places = np.transpose(served)
                shares.append(BlockShare(block, (rows[own_rows], columns), (own_rows, places)))
        return shares

    @cached_property
    def place_shares(self) -> list[PlaceShare]:
        """Of the places of point sources."""
        columns: dict[tuple, list[int]] = {}
        for column, source in enumerate(sources := self.sources):
            if source.is_point:
                columns.setdefault((source.kind, source.marker), []).append(column)
        return [
            PlaceShare(
                self.run.place(wavelength, self.source_numbers[each[0]]),
                row,
                each,
                np.array([sources[column].combination for column in each]),
                np.array([sources[column].z for column in each]),
            )
            for row, wavelength in enumerate(self.wavelength_numbers if columns else ())
            for each in columns.values()
        ]

    def swept_shares(self) -> Iterator[Share[SweptJob]]:
        """The blocks' part again, as jobs that solve when they are asked."""
        for block, (rows, columns), (own_rows, places) in self.block_shares:
            for row, own_row in zip(rows.tolist(), own_rows.tolist(), strict=True):
                depth = block.depth[own_row, places]
                kinds = np.arange(len(places)) if block.record.conical else depth  # each has its own gamma
                for alike in kinds == np.unique(kinds)[:, None]:
                    job = self.run.swept_job(block, own_row, places[alike].tolist())
                    yield Share(job, row, columns[alike].tolist(), list(range(alike.sum())))

    def share(self) -> Any:
        """Of its first wavelength and source."""
        self.run.check_unchanged()
        first = self.first()
        return next(chain(first.defect_shares, first.shares, first.place_shares, first.swept_shares()))

    def solution(self) -> Solution:
        """Of its first wavelength and source, on the finest level."""
        share = self.share()
        if self.case.has_defects:
            return device_of(share.job, tuple(share.places)).outside[0][1]
        return share.job.solutions(members_of(share.job, set(share.places)))[0]

    @property
    def open_below(self) -> bool:
        """Whether anything can radiate downwards."""
        below = self.case.substrate_indices
        return below is not None and bool(np.any(below[np.array(self.wavelength_numbers)].imag < TRANSPARENT))

    def from_records(
        self, quantity: Callable[[Any], np.ndarray], swept: Tabulated, placed: Callable[[PlaceShare], np.ndarray]
    ) -> np.ndarray:
        """(wavelength, source, ...), from a quantity that runs over a job's own sources and needs no solves."""
        if self.defect_shares:
            return self.assemble([(share, quantity(share.job)[share.places]) for share in self.defect_shares], None)
        by_share = [(share, quantity(share.job)[share.places]) for share in self.shares]
        return self.assemble(by_share, swept, [(share, placed(share)) for share in self.place_shares])

    def assemble(
        self,
        by_share: list[tuple[Share[Any], np.ndarray]],
        swept: Tabulated | None,
        placed: Sequence[tuple[Any, np.ndarray]] = (),
    ) -> np.ndarray:
        """(wavelength, source, ...), from an array over the `columns` of each share, and the blocks' tables.

        What none of them serves is NaN.
        """
        both: list[tuple[Any, np.ndarray]] = [*placed, *by_share]
        parts: list[tuple[Any, np.ndarray]] = [((each.row, each.columns), part[None]) for each, part in both]
        if swept is not None and self.block_shares:
            self.run.check_unchanged()
            parts += [(np.ix_(*share.here), swept(share)) for share in self.block_shares]
        shape = len(self.wavelength_numbers), len(self.source_numbers), *parts[0][1].shape[2:]
        values = np.full(shape, np.nan, np.result_type(*{part.dtype for _, part in parts}))
        values *= 1 + 1j if np.iscomplexobj(values) else 1
        for where, part in parts:
            values[where] = part
        return values

    @property
    def coordinates(self) -> dict[Any, Any]:
        unit = {"units": self.case.unit} if self.case.unit else {}
        coordinates = {"wavelength": ("wavelength", self.wavelengths, unit), "source": np.array(self.source_numbers)}
        if any(source.incidence is not None for source in self.case.sources):
            angles = np.array([source.incidence for source in self.sources], float)
            coordinates["incidence"] = ("source", angles, {"units": "degree"})
        if any(source.incidence_azimuth is not None for source in self.case.sources):
            azimuths = np.array([source.incidence_azimuth for source in self.sources], float)
            coordinates["incidence_azimuth"] = ("source", azimuths, {"units": "degree"})
        return coordinates

    def array(self, name: str, values: np.ndarray, dims: tuple = (), coords: dict | None = None) -> xr.DataArray:
        return xr.DataArray(values, self.coordinates | (coords or {}), LEADING + dims, name)

    def dataset(self, named: dict[str, np.ndarray], dims: tuple = (), coords: dict | None = None) -> xr.Dataset:
        variables = {name: (LEADING + dims, values) for name, values in named.items()}
        return xr.Dataset(variables, self.coordinates | (coords or {}))
