"""The kinds of [[source]], one to a file. Lengths are in the case's unit, and angles in degrees."""

from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_SOURCES
from blochsweep.case.basics.messages import about, check_keys
from blochsweep.case.basics.sweeps import read_sweep
from blochsweep.case.sources.base import Source, read_angle
from blochsweep.case.sources.beam import BeamSource
from blochsweep.case.sources.buried import BuriedSource
from blochsweep.case.sources.gaussian import GaussianSource
from blochsweep.case.sources.line import LineSource
from blochsweep.case.sources.mode import ModeSource
from blochsweep.case.sources.plane import PlaneSource, read_azimuth
from blochsweep.case.sources.point import DipoleSource, PointSource
from blochsweep.errors import CaseError

__all__ = ["BeamSource", "BuriedSource", "GaussianSource", "LineSource", "PlaneSource", "Source", "read_source"]

_KINDS: dict[str, type[Source]] = {
    "line": LineSource,
    "dipole": DipoleSource,
    "point": PointSource,
    "gaussian": GaussianSource,
    "plane": PlaneSource,
    "beam": BeamSource,
    "herglotz": BeamSource,
    "mode": ModeSource,
    "buried": BuriedSource,
}


def read_source(table: Mapping[str, Any]) -> list[Source]:
    """The sources of one [[source]] table: several if it sweeps the angle or the azimuth, which varies faster."""
    if "kind" not in table:
        check_keys(table, list(dict.fromkeys(key for kind in _KINDS.values() for key in kind.model_fields)))
        raise CaseError('kind is missing. Add kind = "line", "dipole", "point", "gaussian", "plane", "beam" or "mode".')
    with about("kind", table["kind"]):
        kind = values.choice(table["kind"], _KINDS)
    fields = {str(key): value for key, value in table.items() if key != "kind"}
    swept: dict[str, Any] = {
        key: read_sweep(key, fields[key], check, MAX_SOURCES)
        for key, check in (("angle", read_angle), ("azimuth", read_azimuth))
        if key in kind.model_fields and not isinstance(fields.get(key, 0.0), float)
    }
    if (count := prod(map(len, swept.values()))) > MAX_SOURCES:
        raise CaseError(f"angle and azimuth make {count:,} sources, and the limit is {MAX_SOURCES:,}. Sweep fewer.")
    return [kind(**fields | dict(zip(swept, each, strict=True))) for each in product(*swept.values())]
