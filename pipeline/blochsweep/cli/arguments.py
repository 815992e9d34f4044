"""Flags and value types that several commands share."""

import math
import os
import re
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any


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


def add_cluster_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("where to run (on threads, by default)").add_mutually_exclusive_group()
    group.add_argument("--workers", type=int, metavar="N", help="start N processes on this machine")
    group.add_argument("--scheduler", metavar="ADDRESS", help="join a running Dask scheduler")
    group.add_argument("--cluster", type=path, metavar="FILE", help="submit SLURM jobs with these settings")
