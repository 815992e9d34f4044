"""Flags and value types that several commands share."""

import math
import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from blochsweep.errors import CaseError

PARTS = ("total", "scattered", "incident")
MOST_STEPS = 1_000_000


class Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # Before Python 3.14, argparse takes -1e-3 and -2:2:5 for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")


def path(text: str) -> Path:
    if not text.strip():
        raise ArgumentTypeError("the path is empty")
    return Path(os.path.expanduser(text))


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def numbers(text: str) -> list[float]:
    """One number, a list with commas, or START:STOP:COUNT."""
    if ":" not in text:
        return [number(word) for word in text.split(",")]
    words = text.split(":")
    if len(words) != 3 or not words[2].isdecimal() or not 2 <= int(words[2]) <= MOST_STEPS:
        raise ArgumentTypeError(
            f"{text!r} is not START:STOP:COUNT, with a count from 2 to {MOST_STEPS:,}, as -2:2:41 is"
        )
    start, stop, steps = number(words[0]), number(words[1]), int(words[2]) - 1
    return [start, *((start * (steps - step) + stop * step) / steps for step in range(1, steps)), stop]


def span(text: str) -> tuple[float, float]:
    ends = [number(word) for word in text.split(":")]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ArgumentTypeError(f"{text!r} is not LOW:HIGH, as -5:5 is")
    return ends[0], ends[1]


def add_cluster_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("where to run (on threads, by default)").add_mutually_exclusive_group()
    group.add_argument("--workers", type=int, metavar="N", help="start N processes on this machine")
    group.add_argument("--scheduler", metavar="ADDRESS", help="join a running Dask scheduler")
    group.add_argument("--cluster", type=path, metavar="FILE", help="submit SLURM jobs with these settings")


def add_selection_flags(parser: ArgumentParser, default: str) -> None:
    group = parser.add_argument_group(f"which solve (by default, {default})")
    group.add_argument("--wavelength", type=number, metavar="W", help="the solved wavelength nearest to W")
    group.add_argument("--source", type=int, metavar="N", help="the source's number, from 0")


def refuse_flags(options: Namespace, names: Iterable[str], reason: str) -> None:
    """A flag that would have no effect is a mistake, so it is not passed over."""
    for name in names:
        if getattr(options, name) is not None:
            raise CaseError(f"--{name.replace('_', '-')} {reason}. Leave it out.")
