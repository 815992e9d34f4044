"""A result in a few lines, as text or HTML. No field is read."""

import textwrap
from collections.abc import Iterable
from html import escape

import xarray as xr

from blochsweep.case import Case
from blochsweep.case.defects.records import Defect, DefectBody
from blochsweep.case.media.medium import Medium
from blochsweep.results.convergence import error_estimate
from blochsweep.results.notes import weak_loss
from blochsweep.results.selection import Selection
from blochsweep.results.stored import StoredRun

Facts = list[tuple[str, str]]
LISTED = 4  # sources that are described one by one
WIDTH = 100  # columns that a listing or a table may take


def text(run: StoredRun) -> str:
    return listing(f"blochsweep result in {run.store}", facts(run))


def html(run: StoredRun) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(fact)}</td></tr>" for name, fact in facts(run)
    )
    return f"<div><b>blochsweep result</b> in <code>{escape(str(run.store))}</code><table>{rows}</table></div>"


def listing(title: str, rows: Facts) -> str:
    """Control characters, which a file's name could carry to the terminal, become spaces."""
    width = max(len(name) for name, _ in rows)
    lines = [title]
    for name, fact in rows:
        label = f"  {name:<{width}}  "
        hanging = " " * len(label)
        lines += textwrap.wrap(fact, WIDTH, initial_indent=label, subsequent_indent=hanging, break_on_hyphens=False)
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def case_facts(case: Case) -> Facts:
    unit = f" {case.unit}" if case.unit else ""
    count = len(case.wavelengths)
    rows = [
        ("period", "none: the layers are flat" if case.period is None else f"{case.period:g}{unit}"),
        ("wavelength", f"{_range(case.wavelengths)}{unit}" + f" ({count:,} values)" * (count > 1)),
        ("polarization", case.polarization),
        ("media", " / ".join(map(medium_name, case.media[: 1 + len(case.surfaces)]))),
    ]
    if bodies := [medium_name(body.material) for body in case.bodies]:
        rows.append(("bodies", ", ".join(f"{bodies.count(name)} of {name}" for name in dict.fromkeys(bodies))))
    if case.defects:
        rows.append(
            ("defects", ", ".join(map(_defect_name, case.defects[:LISTED])) + ", ..." * (len(case.defects) > LISTED))
        )
    if len(case.sources) <= LISTED:
        rows += [(f"source {number}", source.describe()) for number, source in enumerate(case.sources)]
    else:
        kinds = [source.kind for source in case.sources]
        counts = ", ".join(f"{kinds.count(kind):,} {kind}" for kind in dict.fromkeys(kinds))
        angles = [source.incidence for source in case.sources if source.incidence is not None]
        rows.append(("sources", counts + (f"; angles {_range(angles)} deg" if angles else "")))
    notes = [*case.notes, weak_loss(case, range(count))]
    return rows + [("note", note) for note in notes if note]


def _defect_name(defect: Defect) -> str:
    if isinstance(defect, DefectBody):
        return f"{defect.count} of {medium_name(defect.material)}"
    return f"a change to surface {defect.surface}"


def medium_name(medium: Medium) -> str:
    if medium.material is not None:
        return medium.material.name
    if medium.index is not None:
        return f"n = {_complex(*medium.index)}"
    if medium.impedance is not None:
        return f"wall of impedance {_complex(*medium.impedance)}"
    return f"{str(medium.wall).capitalize()} wall"


def worst(values: xr.DataArray) -> str:
    """The largest of a quantity over (wavelength, source), and where it is."""
    at = values.isel(values.argmax(...))  # type: ignore[arg-type]
    places = [f"{dim} {at[dim].item():g}" for dim in values.dims if values.sizes[dim] > 1]
    return f"{at.item():.1e}" + f" at worst, for {' and '.join(places)}" * bool(places)


def facts(run: StoredRun) -> Facts:
    case, estimate = run.case, error_estimate(Selection.of(run))
    rows = case_facts(case) + _levels(run)
    if outcomes := [each.outcome for each in run.root.points if each.outcome and not each.outcome.radial]:
        where = ", on the real axis for some" * any(each.on_axis for each in outcomes)
        rows.append(("gamma", f"{_range((each.gammas for each in outcomes), ',')} values along the grooves{where}"))
    if estimate.isnull().all():
        rows.append(("error estimate", "none, with a single level"))
    else:
        rows.append(("error estimate", f"{worst(estimate)} (tolerance {case.solver.tolerance:g})"))
    return rows + [("warning", warning) for warning in run.warnings]


def _levels(run: StoredRun) -> Facts:
    """Over a sweep, each level shows the range of its settings."""
    by_job = run.levels
    rows = []
    for number in range(max(map(len, by_job), default=0)):
        levels = [each[number] for each in by_job if number < len(each)]
        nodes = [count for level in levels for count in level.nodes]
        parts = [
            f"order {_range(level.order for level in levels)}",
            f"mesh size {_range((level.mesh_size for level in levels), '.3g')}",
            f"{_range((level.unknowns for level in levels), ',')} unknowns",
            f"{_range(nodes, ',')} zone node{'s' * (max(nodes) > 1)}",
        ]
        rows.append((f"level {number}", ", ".join(parts)))
    return rows


def _range(values: Iterable[float], style: str = "g") -> str:
    listed = sorted(values)
    return " to ".join(dict.fromkeys(format(end, style) for end in (listed[0], listed[-1])))


def _complex(real: float, imag: float) -> str:
    return f"{real:g}{imag:+g}i" if imag else f"{real:g}"
