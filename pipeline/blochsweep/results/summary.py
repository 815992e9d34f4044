"""A result in a few lines, as text or HTML. Only the root record is read, never a field."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

import xarray as xr

from blochsweep.case import BeamSource, Case, GaussianSource, PlaneSource, Source
from blochsweep.case.media.medium import Medium

if TYPE_CHECKING:
    from blochsweep.results.result import Result

Facts = list[tuple[str, str]]
LISTED = 4  # sources that are described one by one


def text(result: "Result") -> str:
    return listing(f"blochsweep result in {result.store}", facts(result))


def html(result: "Result") -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(fact)}</td></tr>" for name, fact in facts(result)
    )
    return f"<div><b>blochsweep result</b> in <code>{escape(str(result.store))}</code><table>{rows}</table></div>"


def listing(title: str, rows: Facts) -> str:
    """Control characters, which a file's name could carry to the terminal, become spaces."""
    width = max(len(name) for name, _ in rows)
    lines = [title, *(f"  {name:<{width}}  {fact}" for name, fact in rows)]
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def case_facts(case: Case) -> Facts:
    unit = f" {case.unit}" if case.unit else ""
    count = len(case.wavelengths)
    rows = [
        ("period", f"{case.period:g}{unit}"),
        ("wavelength", f"{_range(case.wavelengths)}{unit}" + f" ({count:,} values)" * (count > 1)),
        ("polarization", case.polarization),
        ("media", " / ".join(map(medium_name, [case.above, *(layer.below for layer in case.surfaces)]))),
    ]
    if len(case.sources) <= LISTED:
        rows += [(f"source {number}", source_name(source)) for number, source in enumerate(case.sources)]
    else:
        kinds = [source.kind for source in case.sources]
        counts = ", ".join(f"{kinds.count(kind):,} {kind}" for kind in dict.fromkeys(kinds))
        angles = [source.angle for source in case.sources if isinstance(source, GaussianSource | PlaneSource)]
        rows.append(("sources", counts + (f"; angles {_range(angles)} deg" if angles else "")))
    return rows + [("note", note) for note in case.notes]


def medium_name(medium: Medium) -> str:
    if medium.material is not None:
        return medium.material.name
    if medium.index is not None:
        return f"n = {_complex(*medium.index)}"
    if medium.impedance is not None:
        return f"wall of impedance {_complex(*medium.impedance)}"
    return f"{str(medium.wall).capitalize()} wall"


def source_name(source: Source) -> str:
    if isinstance(source, PlaneSource):
        return f"plane wave at {source.angle:g} deg"
    if isinstance(source, GaussianSource):
        return f"Gaussian beam at {source.angle:g} deg, waist {source.waist:g}, focus {_point(source.focus)}"
    if isinstance(source, BeamSource):
        return f"beam of given angular density, focus {_point(source.focus)}"
    return f"{source.kind} source at {_point(source.position)}"


def worst(values: xr.DataArray) -> str:
    """The largest of a quantity over (wavelength, source), and where it is."""
    at = values.isel(values.argmax(...))  # type: ignore[arg-type]
    places = [f"{dim} {at[dim].item():g}" for dim in values.dims if values.sizes[dim] > 1]
    return f"{at.item():.1e}" + f" at worst, for {' and '.join(places)}" * bool(places)


def facts(result: "Result") -> Facts:
    case, estimate = result.case, result.error_estimate
    rows = case_facts(case) + _levels(result)
    if estimate.isnull().all():
        rows.append(("error estimate", "none, with a single level"))
    else:
        rows.append(("error estimate", f"{worst(estimate)} (tolerance {case.solver.tolerance:g})"))
    return rows + [("warning", warning) for warning in result._warnings()]


def _levels(result: "Result") -> Facts:
    """Over a sweep, each level shows the range of its settings."""
    ladders = [job.outcome.levels for job in result._root.jobs if job.outcome]
    rows = []
    for number in range(max(map(len, ladders))):
        levels = [ladder[number] for ladder in ladders if number < len(ladder)]
        nodes = [count for level in levels for count in level.nodes]
        parts = [
            f"order {_range(level.order for level in levels)}",
            f"mesh size {_range((level.mesh_size * result.case.period for level in levels), '.3g')}",
            f"{_range((level.unknowns for level in levels), ',')} unknowns",
            f"{_range(nodes, ',')} zone node{'s' * (max(nodes) > 1)}",
        ]
        rows.append((f"level {number}", ", ".join(parts)))
    return rows


def _range(values: Iterable[float], style: str = "g") -> str:
    listed = sorted(values)
    return " to ".join(dict.fromkeys(format(end, style) for end in (listed[0], listed[-1])))


def _point(point: Sequence[float]) -> str:
    return f"({point[0]:g}, {point[1]:g})"


def _complex(real: float, imag: float) -> str:
    return f"{real:g}{imag:+g}i" if imag else f"{real:g}"
