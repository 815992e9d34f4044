"""One [[surface]] table: a profile, and what lies below it."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from blochcell.geometry.planar import as_complex
from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid, about, check_keys, listing
from blochsweep.case.basics.record import Record
from blochsweep.case.basics.setting import Setting
from blochsweep.case.measured.file import file_profile
from blochsweep.case.measured.reader import array_profile
from blochsweep.case.media.medium import Medium
from blochsweep.case.media.reader import FILE_OPTIONS, names_file, read_medium
from blochsweep.case.profiles.expression import evaluate
from blochsweep.case.profiles.formula import formula_profile
from blochsweep.case.profiles.function import function_profile, in_periods
from blochsweep.case.profiles.parser import parse
from blochsweep.case.profiles.polyline import points_profile
from blochsweep.case.profiles.profile import Profile, check_heights, flat
from blochsweep.case.profiles.rounding import read_corner_radius
from blochsweep.errors import CaseError

_SHAPES = ("profile", "points", "file", "thickness")
_OPTIONS = (*FILE_OPTIONS, "level", "take", "fit_tolerance", "corner_radius")


class Layer(Record):
    profile: Profile
    below: Medium


def read_surface(table: Mapping[str, Any], setting: Setting, before: Profile | None) -> tuple[Layer, list[str]]:
    """The layer, and notes for the user on how its profile and its medium were obtained."""
    check_keys(table, (*_SHAPES, "below", *_OPTIONS))
    given = [key for key in _SHAPES if key in table]
    if not given:
        raise CaseError(
            'profile is missing. Give a formula, as in profile = "0.1*cos(2*pi*x)", or points, a file or a thickness.'
        )
    if len(given) > 1:
        raise CaseError(f"{listing(given, 'and')} are given together. Keep one of them.")
    if "below" not in table:
        raise CaseError('below is missing. Say what lies below the surface, as in below = "pec" or below = 1.5.')
    key, shape = given[0], table[given[0]]
    options = {option: table[option] for option in _OPTIONS if option in table}
    file_options = {}
    if key != "file" and names_file(table["below"]):  # The material's is then the only file that they can mean.
        file_options = {option: options.pop(option) for option in FILE_OPTIONS if option in options}
    below, medium_notes = read_medium("below", table["below"], setting, file_options)
    profile_notes: list[str] = []
    with about(key, shape):
        if key == "thickness":
            profile = _lowered(before, shape, options, setting)
        else:
            profile, profile_notes = _read_profile(key, shape, options, setting)
    return Layer(profile=profile, below=below), [*medium_notes, *profile_notes]


def check_flat(tables: list[Any]) -> None:
    """Only a case whose every profile is a constant may do without a period."""
    for number, table in enumerate(tables):
        shape = table.get("profile")
        varies = (
            re.search(r"\b(x|period)\b", shape) if isinstance(shape, str) else callable(shape) or values.is_list(shape)
        )
        if varies or table.get("points") is not None or table.get("file") is not None:
            raise CaseError(
                f"period is missing, and surface[{number}] needs it. Add it, as in period = 1.0. "
                "Only flat layers do without, each given by its height, as in profile = -0.2, or by its thickness."
            )


def _height(shape: Any) -> float:
    """A number, or a formula that has no x."""
    return values.real(evaluate(parse(shape, 1.0), np.zeros(1))[0] if isinstance(shape, str) else shape)


def _lowered(before: Profile | None, thickness: Any, options: dict[str, Any], setting: Setting) -> Profile:
    _refuse_options(options, ())
    if before is None:
        raise Invalid("moves the surface before it down, and this is the first. Give it a profile, such as 0.")
    profile = before.lowered(values.positive(thickness) / setting.scale)
    if setting.period is not None:
        check_heights(np.array(profile.corners)[:, 1])
    return profile


def _rounded(profile: Profile, radius: Any, period: float) -> Profile:
    corners = as_complex(np.array(profile.corners))
    rounding = read_corner_radius(radius, corners, 1.0, period)
    return Profile(corners=profile.corners, shapes=profile.shapes, corner_radius=rounding)


def _read_profile(key: str, shape: Any, options: dict[str, Any], setting: Setting) -> tuple[Profile, list[str]]:
    period = setting.period
    if period is None:
        _refuse_options(options, ())
        return flat(_height(shape)), []
    if key == "points":
        _refuse_options(options, ("corner_radius",))
        return _rounded(points_profile(shape, period), options.get("corner_radius"), period), []
    _refuse_options(options, tuple(set(_OPTIONS) - {"corner_radius"}))
    if key == "file":
        return file_profile(shape, options, setting)
    if key == "profile" and callable(shape) and "fit_tolerance" in options:
        _refuse_options(options, ("level", "fit_tolerance"))
        x = np.linspace(-0.5, 0.5, 4001)
        return array_profile(np.column_stack([x, in_periods(shape, period)(x)]) * period, options, period)
    if key == "profile" and values.is_list(shape):
        _refuse_options(options, ("level", "take", "fit_tolerance"))
        return array_profile(shape, options, period)
    _refuse_options(options, ())
    if callable(shape):
        return function_profile(shape, period)
    if isinstance(shape, os.PathLike):
        raise Invalid("is a path. Give it under the key `file`.")
    return formula_profile(shape if isinstance(shape, str) else repr(values.real(shape)), period), []


def _refuse_options(options: dict[str, Any], allowed: tuple[str, ...]) -> None:
    for option, value in options.items():
        with about(option, value):
            if option not in allowed and option == "corner_radius":
                raise Invalid("rounds the corners of `points`, and of no other kind of profile. Remove it.")
            if option not in allowed:
                raise Invalid("has no effect on this kind of profile. Remove it, or give the profile as a file.")
