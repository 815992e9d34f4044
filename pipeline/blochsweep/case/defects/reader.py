"""One [[defect]] table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from blochcell.geometry.lifts import is_graph
from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_COPIES, MAX_DEFECT_WIDTH, MAX_HEIGHT, MIN_BODY
from blochsweep.case.basics.messages import Invalid, about, check_keys, within
from blochsweep.case.basics.setting import Setting
from blochsweep.case.bodies.reader import BODY_KEYS, read_filled_outline
from blochsweep.case.defects.records import DefectBody, SurfaceChange
from blochsweep.case.profiles.expression import evaluate, substitute
from blochsweep.case.profiles.function import function_profile
from blochsweep.case.profiles.kinks import find_breaks
from blochsweep.case.profiles.parser import parse
from blochsweep.case.sampling.function import vectorised
from blochsweep.case.surfaces import Layer
from blochsweep.errors import CaseError

CHANGE = {"surface": "0", "span": "[-0.8, 0.8]", "add": '"0.25*(1 - (x/0.8)^2)^4"'}
AT_ENDS = 1e-7  # of the largest height that is added: the root of rounding, which a half circle leaves at its ends
SURVEY = np.linspace(-0.5, 0.5, 1001)


def read_defect(
    table: Mapping[str, Any], setting: Setting, surfaces: Sequence[Layer]
) -> tuple[DefectBody | SurfaceChange, list[str]]:
    """The defect, and notes for the user on how its medium was obtained."""
    check_keys(table, (*BODY_KEYS, "repeat", *CHANGE))
    # A power of two changes no digit.
    scale = setting.period or float(2 ** np.round(np.log2(min(setting.wavelengths))))
    if any(key in table for key in CHANGE):
        return _read_change(table, setting, scale, surfaces), []
    outline, material, notes = read_filled_outline(table, setting, scale, MAX_DEFECT_WIDTH, "defect")
    count, step = _read_repeat(table["repeat"], scale) if "repeat" in table else (1, 0.0)
    return DefectBody(outline=outline, material=material, scale=scale, count=count, step=step), notes


def _read_repeat(repeat: Any, scale: float) -> tuple[int, float]:
    with about("repeat", repeat):
        if not isinstance(repeat, Mapping):
            raise Invalid("must be a table, as in repeat = { count = 20, step = 0.63 }.")
    with within("repeat"):
        check_keys(repeat, ("count", "step"))
        if missing := [key for key in ("count", "step") if repeat.get(key) is None]:
            raise CaseError(f"{missing[0]} is missing. Write repeat = {{ count = 20, step = 0.63 }}.")
        with about("count", repeat["count"]):
            count = values.whole(1, MAX_COPIES)(repeat["count"])
        with about("step", repeat["step"]):
            step = values.real(repeat["step"])
            if count > 1 and abs(step) < MIN_BODY * scale:
                raise Invalid("puts the copies on top of one another. Give the distance from one to the next.")
            _check_reach(step * (count - 1), scale)
    return count, step


def _check_reach(x: float, scale: float) -> None:
    if abs(x) > MAX_HEIGHT * scale:
        raise Invalid(
            f"reaches {abs(x) / scale:.3g} periods or wavelengths, past the limit of {MAX_HEIGHT:,}. "
            "Give it in the same unit as those."
        )


def _read_change(table: Mapping[str, Any], setting: Setting, scale: float, surfaces: Sequence[Layer]) -> SurfaceChange:
    if other := next((key for key in table if key not in CHANGE), None):
        raise CaseError(f"{other} belongs to a body, and this is a change to a surface. Give each its own [[defect]].")
    if missing := next((key for key in CHANGE if key not in table), None):
        raise CaseError(f"{missing} is missing. A change to a surface needs it, as in {missing} = {CHANGE[missing]}.")
    with about("surface", table["surface"]):
        if not surfaces:
            raise Invalid("the case has no surface to change. Add one, or give the defect as a body.")
        number = values.whole(0, len(surfaces) - 1)(table["surface"])
        if not is_graph(surfaces[number].profile.outline):
            raise Invalid("has an overhang, so it has no one height to add to. Give the defect as a body.")
    with about("span", table["span"]):
        ends = [values.real(each) for each in values.items(table["span"], 3, "ends")]
        if len(ends) != 2 or not ends[1] - ends[0] >= MIN_BODY * scale:
            raise Invalid(f"must be the left and then the right end of the change, as in {CHANGE['span']}.")
        _check_reach(max(map(abs, ends)), scale)
    with about("add", table["add"]):
        middle, width = (ends[0] + ends[1]) / 2, ends[1] - ends[0]
        height = _zero_at_ends(_height(table["add"], setting, middle, width), middle, width)
        profile, _ = function_profile(height, width)
    return SurfaceChange(surface=number, span=(ends[0], ends[1]), add=profile)


Height = Callable[[np.ndarray], np.ndarray]  # of x less the middle of the span


def _height(given: Any, setting: Setting, middle: float, width: float) -> Height:
    if callable(given):
        function = vectorised(given)
        return lambda x: function(x + middle)
    text = given if isinstance(given, str) else repr(values.real(given))
    if setting.period is None and "period" in text.lower():
        raise Invalid("names the period, and the case has none. Write the length out.")
    tree = substitute(parse(text, setting.scale), ("+", "x", middle))
    try:
        find_breaks(tree, width)
    except Invalid:
        raise Invalid("has a pole, a jump or a root of a negative number within the span. Keep it real.") from None
    return lambda x: evaluate(tree, x)


def _zero_at_ends(height: Height, middle: float, width: float) -> Height:
    """What rounding leaves there is taken off."""
    survey = height(width * SURVEY)
    if not np.isfinite(survey).all():
        raise Invalid(f"is not finite at x = {middle + width * SURVEY[np.argmin(np.isfinite(survey))]:.6g}.")
    for end in (0, -1):
        if abs(survey[end]) > AT_ENDS * np.abs(survey).max():
            raise Invalid(
                f"is {survey[end].real:.6g} at x = {middle + width * SURVEY[end]:g}, and must be 0 at both ends of "
                "the span. Give a step as a rectangle."
            )
    return lambda x: np.where(np.abs(x) < width / 2, height(np.clip(x, -width / 2, width / 2)), 0)
