"""From the tables of a case file to the fields of a `Case`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import (
    MAX_BODIES,
    MAX_BODY_ARCS,
    MAX_DEFECT_ARCS,
    MAX_DEFECTS,
    MAX_SOURCES,
    MAX_SURFACES,
    MAX_WAVELENGTHS,
)
from blochsweep.case.basics.messages import Invalid, about, check_keys, show, within
from blochsweep.case.basics.setting import Setting
from blochsweep.case.basics.sweeps import read_sweep
from blochsweep.case.basics.units import read_unit
from blochsweep.case.bodies.reader import Body, read_body
from blochsweep.case.defects.reader import read_defect
from blochsweep.case.defects.records import Defect, DefectBody
from blochsweep.case.media.medium import Medium
from blochsweep.case.media.reader import read_above
from blochsweep.case.scales import mixed_unit_notes
from blochsweep.case.solver import Solver
from blochsweep.case.sources import Source, read_source
from blochsweep.case.surfaces import Layer, check_flat, read_surface
from blochsweep.errors import CaseError

_SCALARS = ("period", "wavelength", "wavenumber", "polarization", "above", "unit")
_KEYS = (*_SCALARS, "surface", "body", "defect", "source", "solver")
_A_SURFACE = 'profile = "0.15*cos(2*pi*x/period)" and below = "pec", or a [[body]] or a [[defect]]'


def read_case(case: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    case = _given(case)
    if "tolerance" in case:
        raise CaseError("tolerance: unknown key here. Put it in the [solver] table.")
    check_keys(case, _KEYS)
    body_tables = _tables(case, "body", MAX_BODIES, None)
    defect_tables = _tables(case, "defect", MAX_DEFECTS, None)
    surface_tables = _tables(case, "surface", MAX_SURFACES, None if body_tables or defect_tables else _A_SURFACE)
    source_tables = _tables(case, "source", MAX_SOURCES, 'kind = "plane" and angle = 30.0')
    solver = _read_solver(case.get("solver", {}))
    with about("period", case.get("period")):
        period = values.positive(case["period"]) if "period" in case else None
    with about("unit", case.get("unit")):
        unit = read_unit(case["unit"]) if "unit" in case else None
    with about("polarization", case.get("polarization")):
        polarization = values.choice(case.get("polarization", "TE"), {"TE": "TE", "TM": "TM", "s": "TE", "p": "TM"})
    wavelengths, wavenumbers = _read_spectrum(case)
    setting = Setting(period, unit, polarization, wavelengths, folder)
    above, above_notes = read_above(case.get("above", 1.0), setting)
    if period is None and body_tables:
        raise CaseError("period is missing, and body[0] needs it, since bodies repeat. Add it, as in period = 1.0.")
    if period is None:
        check_flat(surface_tables)
    surfaces, surface_notes = _read_surfaces(surface_tables, setting)
    bodies, body_notes = _read_bodies(body_tables, setting)
    defects, defect_notes = _read_defects(defect_tables, setting, surfaces)
    sources = _read_sources(source_tables, not bodies and [each.below.wall for each in surfaces] == ["dirichlet"])
    if defects or any(source.is_mode for source in sources):
        _check_with_defects(sources, solver, "defects" if defects else "a mode source")
    walls = {
        f"surface[{i}].below": (table, each.below)
        for i, (table, each) in enumerate(zip(surface_tables, surfaces, strict=True))
    }
    walls |= {
        f"body[{i}].material": (table, each.material)
        for i, (table, each) in enumerate(zip(body_tables, bodies, strict=True))
    }
    _check_walls(walls, sources)
    return {
        "period": period,
        "unit": unit,
        "polarization": polarization,
        "wavelengths": wavelengths,
        "wavenumbers": wavenumbers,
        "above": above,
        "surfaces": surfaces,
        "bodies": bodies,
        "defects": defects,
        "sources": [source.completed(polarization) for source in sources],
        "solver": solver,
        "notes": [
            *mixed_unit_notes(setting, surfaces, bodies),
            *above_notes,
            *surface_notes,
            *body_notes,
            *defect_notes,
        ],
    }


def _given(table: Mapping[Any, Any]) -> dict[str, Any]:
    """In a dict, None stands for a key that is left out."""
    return {str(key): value for key, value in table.items() if value is not None}


def _table(name: str, table: Any) -> dict[str, Any]:
    with about(name, table):
        if not isinstance(table, Mapping):
            raise Invalid("must be a table of keys and values (in Python, a dict).")
    for key in _SCALARS:
        if key in table:
            raise CaseError(f"{name}.{key}: unknown key here. Move it to the top of the case, before the first table.")
    return _given(table)


def _tables(case: Mapping[str, Any], key: str, limit: int, example: str | None) -> list[Any]:
    """With no `example`, there need be none."""
    if example is None and (key not in case or (values.is_list(case[key]) and not len(case[key]))):
        return []
    if key not in case:
        raise CaseError(f"{key} is missing. Add a [[{key}]] table, such as one with {example}.")
    with about(key, case[key]):
        tables = values.items(case[key], limit, "bodies" if key == "body" else f"{key}s")
    return [table if isinstance(table, Source) else _table(f"{key}[{i}]", table) for i, table in enumerate(tables)]


def _read_spectrum(case: Mapping[str, Any]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if "wavelength" in case and "wavenumber" in case:
        raise CaseError("wavelength and wavenumber are both given. Keep one: wavenumber = 2π/wavelength.")
    key = "wavenumber" if "wavenumber" in case else "wavelength"
    if key not in case:
        raise CaseError("wavelength is missing. Add it, as in wavelength = 0.7, or give the wavenumber.")
    given = read_sweep(key, case[key], values.positive, MAX_WAVELENGTHS)
    derived = tuple(2 * math.pi / value for value in given)
    if len(set(derived)) < len(derived):
        raise CaseError(f"{key}: two values differ only by rounding. Give each {key} once.")
    return (given, derived) if key == "wavelength" else (derived, given)


def _read_solver(table: Any) -> Solver:
    if isinstance(table, Solver):
        return table
    settings = _table("solver", table)
    with within("solver"):
        return Solver(**settings)


def _read_surfaces(tables: list[Any], setting: Setting) -> tuple[list[Layer], list[str]]:
    layers: list[Layer] = []
    notes = []
    for number, table in enumerate(tables):
        table = _table(f"surface[{number}]", table)
        with within(f"surface[{number}]"):
            layer, remarks = read_surface(table, setting, layers[-1].profile if layers else None)
        layers.append(layer)
        notes += [f"surface[{number}]: {remark}" for remark in remarks]
    return layers, notes


def _read_bodies(tables: list[Any], setting: Setting) -> tuple[list[Body], list[str]]:
    bodies, notes, arcs = [], [], 0
    for number, table in enumerate(tables):
        table = _table(f"body[{number}]", table)
        with within(f"body[{number}]"):
            body, remarks = read_body(table, setting)
        if (arcs := arcs + len(body.chain)) > MAX_BODY_ARCS:
            raise CaseError(
                f"body[{number}] brings the bodies' edges and arcs to {arcs:,}, and the limit is {MAX_BODY_ARCS:,}. "
                "Give a smooth shape as a curve, and not as a polygon."
            )
        bodies.append(body)
        notes += [f"body[{number}]: {remark}" for remark in remarks]
    return bodies, notes


def _read_defects(tables: list[Any], setting: Setting, surfaces: list[Layer]) -> tuple[list[Defect], list[str]]:
    defects, notes, arcs = [], [], 0
    for number, table in enumerate(tables):
        table = _table(f"defect[{number}]", table)
        with within(f"defect[{number}]"):
            defect, remarks = read_defect(table, setting, surfaces)
        arcs += defect.count * len(defect.chain) if isinstance(defect, DefectBody) else len(defect.add.shapes)
        if arcs > MAX_DEFECT_ARCS:
            raise CaseError(
                f"defect[{number}] brings the defects' edges and arcs to {arcs:,}, and the limit is "
                f"{MAX_DEFECT_ARCS:,}. Give fewer copies, or a smooth shape as a curve."
            )
        defects.append(defect)
        notes += [f"defect[{number}]: {remark}" for remark in remarks]
    return defects, notes


def _check_with_defects(sources: list[Source], solver: Solver, what: str) -> None:
    for source in sources:
        if source.is_vector or source.is_point or source.needs_bare_dirichlet_wall:
            raise CaseError(
                f"source: the {source.describe()} is not yet supported in a case with {what}. "
                "Use line sources, beams, modes, or plane waves with no azimuth and no jones."
            )
    fixed = {"nodes": solver.nodes, "modes": solver.modes, "quadrature": solver.quadrature != "gauss"}
    if name := next((name for name, value in fixed.items() if value), None):
        raise CaseError(f"solver.{name} cannot be fixed by hand in a case with {what}. Remove it.")


def _read_sources(tables: list[Any], is_bare_dirichlet_wall: bool) -> list[Source]:
    sources: list[Source] = []
    for number, table in enumerate(tables):
        with within(f"source[{number}]"):
            sources += [table] if isinstance(table, Source) else read_source(table)
            if sources[-1].needs_bare_dirichlet_wall and not is_bare_dirichlet_wall:
                raise CaseError(
                    "kind = 'buried': needs a single surface with below = \"dirichlet\", and no body. Or use a line."
                )
        if len(sources) > MAX_SOURCES:
            raise CaseError(f"source: more sources than the limit of {MAX_SOURCES:,}. Sweep fewer angles.")
    return sources


def _check_walls(media: dict[str, tuple[Mapping[str, Any], Medium]], sources: list[Source]) -> None:
    """`media` are by their keys, each with its table. Only the table still tells "pec" from the scalar walls."""
    vector = next((source for source in sources if source.is_vector), None)
    for name, (table, medium) in media.items():
        given = table[name.rpartition(".")[2]]
        if vector is not None and medium.is_wall and not (isinstance(given, str) and given.strip().lower() == "pec"):
            raise CaseError(
                f"{name} = {show(given)} is a wall for a scalar field, and the {vector.describe()} has a vector one. "
                'Use "pec", or the index of a metal.'
            )
