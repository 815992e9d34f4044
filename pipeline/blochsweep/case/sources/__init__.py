"""The kinds of [[source]], one to a file. Lengths are in the case's unit, and angles in degrees."""

from collections.abc import Mapping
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
from blochsweep.case.sources.plane import PlaneSource
from blochsweep.errors import CaseError

__all__ = ["BeamSource", "BuriedSource", "GaussianSource", "LineSource", "PlaneSource", "Source", "read_source"]

_KINDS: dict[str, type[Source]] = {
    "line": LineSource,
    "gaussian": GaussianSource,
    "plane": PlaneSource,
    "beam": BeamSource,
    "herglotz": BeamSource,
    "buried": BuriedSource,
}


def read_source(table: Mapping[str, Any]) -> list[Source]:
    """The sources of one [[source]] table: several if it sweeps the angle."""
    if "kind" not in table:
        check_keys(table, ("kind", "position", "moment", "waist", "angle", "focus", "density", "angles"))
        raise CaseError('kind is missing. Add kind = "line", "gaussian", "plane" or "beam".')
    with about("kind", table["kind"]):
        kind = values.choice(table["kind"], _KINDS)
    fields = {str(key): value for key, value in table.items() if key != "kind"}
    if isinstance(fields.get("angle", 0.0), float) or "angle" not in kind.model_fields:
        return [kind(**fields)]
    angles = read_sweep("angle", fields["angle"], read_angle, MAX_SOURCES)
    return [kind(**{**fields, "angle": angle}) for angle in angles]
