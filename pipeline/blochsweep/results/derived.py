"""What a picture or a file can show at points, by the names that users give."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from blochsweep.case.basics.messages import listing
from blochsweep.errors import CaseError
from blochsweep.results import fields
from blochsweep.results.selection import Selection

VECTORS = ("E", "H", "S")  # S = Re(E x conj H) / 2 is the power flow
COMPONENTS = tuple(vector + axis for vector in VECTORS for axis in fields.AXES)
NAMES = ("u", *VECTORS, *COMPONENTS, "E2", "H2")  # E2 is |E|^2


def spelled(name: str) -> str:
    """As it is in NAMES, in whichever case it was typed."""
    for known in NAMES:
        if isinstance(name, str) and name.strip().replace("_", "").lower() == known.lower():
            return known
    raise CaseError(f"quantity = {name!r}: use {listing(map(repr, NAMES))}.")


def usual(chosen: Selection) -> list[str]:
    """What there is to show, if nothing is named."""
    return ["E", "H"] if any(source.is_vector for source in chosen.sources) else ["u"]


def scalars(names: Sequence[str]) -> list[str]:
    """Each once, and with a vector as its three components."""
    each = ([name + axis for axis in fields.AXES] if name in VECTORS else [name] for name in map(spelled, names))
    return list(dict.fromkeys(name for part in each for name in part))


def at_points(
    chosen: Selection, names: Sequence[str], x: Any, y: Any, z: Any, part: str, rough: bool = False
) -> xr.Dataset:
    """A variable for each of the `scalars`. That of u is called `field`.

    z is None if it is not given. `rough` is as for `em_field`.
    """
    wanted, variables, along = scalars(names), {}, chosen.sources[0].z if z is None else z
    if "u" in wanted:
        wanted.remove("u")
        variables["field"] = fields.field(chosen, x, y, part, along, rough)
    if wanted:
        em = fields.em_field(chosen, x, y, along, part, rough)
        em = em.drop_vars("z") if z is None and not any(each.is_point for each in chosen.sources) else em
        variables |= {name: _from_vectors(em, name) for name in wanted}
    return xr.Dataset(variables, attrs={"part": part})


def _from_vectors(em: xr.Dataset, name: str) -> xr.DataArray:
    vector, which = name[0], name[1]
    if which == "2":
        return (abs(em[vector]) ** 2).sum("axis", skipna=False)
    values: Any = xr.cross(em.E, em.H.conj(), dim="axis").real / 2 if vector == "S" else em[vector]
    return values.sel(axis=which, drop=True)
