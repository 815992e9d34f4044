"""One wavelength and one source of a result, so that a picture of a sweep costs no more than one of a single solve."""

from numbers import Integral, Real

import numpy as np
import xarray as xr

from blochsweep.case import Case
from blochsweep.errors import CaseError
from blochsweep.results.result import Result
from blochsweep.results.solution import Members, Solution
from blochsweep.store.reduction import Family


def wavelength_number(case: Case, wavelength: float | None) -> int:
    """The nearest in the sweep. Outside its range, only a difference in rounding is let pass."""
    if wavelength is None:
        return 0
    low, high = min(case.wavelengths), max(case.wavelengths)
    if not isinstance(wavelength, Real) or not 0.999 * low <= wavelength <= 1.001 * high:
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


def select(result: Result, wavelength: float | None, source: int | None) -> "Selection":
    return Selection(result, wavelength_number(result.case, wavelength), source_number(result.case, source))


class Selection(Result):
    """A result whose `wavelength` and `source` dimensions have length 1."""

    def __init__(self, whole: Result, wavelength: int, source: int) -> None:
        vars(self).update(vars(whole))
        self._whole = whole  # a temporary store lives only as long as it does
        job = next(i for i, (at, served, _) in enumerate(whole._jobs) if at == wavelength and source in served)
        _, served, places = whole._jobs[job]
        self.solution = _OneSource(whole._solution(job), places[served.index(source)])
        self._jobs, self._solution = [(0, [0], [0])], lambda _: self.solution  # type: ignore[assignment]
        self._root = whole._root.model_copy(update={"jobs": [self.solution.record]})
        chosen = {"wavelengths": wavelength, "wavenumbers": wavelength, "sources": source}
        self._case = whole.case.model_copy(update={key: (getattr(whole.case, key)[i],) for key, i in chosen.items()})

    def _open_below(self) -> bool:
        media = self.solution.media
        return media.wall is None and media.transparent(-1)


class _OneSource(Solution):
    def __init__(self, whole: Solution, place: int) -> None:
        def own(record: object, *names: str) -> dict[str, list]:
            return {name: [values[place]] for name in names if (values := getattr(record, name)) is not None}

        vars(self).update(vars(whole))
        family = next(number for number, places in enumerate(whole.record.families) if place in places)
        self._stored = _OneMember(whole.members(family).family, whole.record.families[family].index(place))
        self.sources = [whole.sources[place]]
        levels = [level.model_copy(update=own(level, "nodes", "l2", "h1")) for level in whole.outcome.levels]
        lists = own(whole.outcome, "estimate", "interpolation", "drift")
        self.outcome = whole.outcome.model_copy(update=lists | {"levels": levels})
        self.record = whole.record.model_copy(update={"families": [[0]], "outcome": self.outcome})

    def members(self, family: int) -> Members:
        return Members(self._stored, self.sources, [0], len(self.media.half_spaces))


class _OneMember(Family):
    def __init__(self, whole: Family, member: int) -> None:
        vars(self).update(vars(whole))
        self._whole, self._member = whole, slice(member, member + 1)
        self.homes = whole.homes[self._member]

    def w(self, nodes: np.ndarray | None = None) -> xr.DataArray:
        return self._whole.w(nodes).isel(source=self._member)

    def digest(self) -> np.ndarray:
        return self._whole.digest()[self._member]
