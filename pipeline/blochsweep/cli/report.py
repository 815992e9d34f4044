"""What a run prints beyond the result's own summary, and what a dry run prints."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from blochcell.equations.base import is_opaque
from blochsweep.case import Case
from blochsweep.export import text
from blochsweep.export.rows import shares, tabulate
from blochsweep.plan.forecast import Forecast
from blochsweep.plan.notices import duration
from blochsweep.results import defects, power, summary
from blochsweep.results.convergence import error_estimate
from blochsweep.results.notes import weak_loss
from blochsweep.results.selection import Selection

ROWS = 20  # a longer table shows only its first and last rows
ENDLESS_COUPLER = (
    "A beam's guided shares are 0 because the grating has no end: a mode that the beam can excite also\n"
    "leaks, and counts as reflected or transmitted. For one that ends, see `blochsweep init finite-coupler`."
)


def forecast(case: Case, ahead: Forecast) -> str:
    facts = [
        ("unknowns", f"{ahead.unknowns:,} in the largest cell"),
        ("tasks", f"{ahead.tasks:,.0f}, for {ahead.solves:,.0f} cell solves"),
        *[("point sources", f"{ahead.gammas:,} values of gamma at each place, and a task for each on each level")]
        * bool(ahead.gammas),
        ("time", f"roughly {duration(ahead.seconds)} on one core"),
        ("memory", f"{size(ahead.memory_limit)} per worker, as its limit; Dask pauses one at 80% of that"),
        ("store size", f"{size(ahead.store_bytes)}, in {ahead.files:,.0f} files"),
    ]
    title = "Dry run: nothing is written. Refinement adds to these figures where the first levels fall short."
    return summary.listing(title, summary.case_facts(case) + facts)


def size(count: float) -> str:
    power = int(np.clip(np.log10(max(count, 1) * 1.0005) // 3, 0, 4))
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def quantities(chosen: Selection) -> Iterator[str]:
    """Efficiencies, Purcell factors and power shares, as far as the sources have them."""
    if planes := [number for number in chosen.source_numbers if chosen.case.sources[number].has_orders]:
        names = ["reflected", "transmitted"] + ["entering"] * bool(weak_loss(chosen.case, chosen.wavelength_numbers))
        orders = power.efficiencies(replace(chosen, source_numbers=planes))[names]
        yield f"Efficiencies{' of the perfect grating' * bool(chosen.case.defects)}\n{_table(orders, chosen.case)}"
        if chosen.case.defects:
            widths = defects.scattering_widths(replace(chosen, source_numbers=planes))
            yield f"Scattering widths\n{_table(widths, chosen.case)}"
    if points := [number for number in chosen.source_numbers if chosen.case.sources[number].is_point]:
        yield from _of_points(replace(chosen, source_numbers=points))
        chosen = replace(chosen, source_numbers=sorted(set(chosen.source_numbers) - set(points)))
    if not chosen.source_numbers:
        return
    parts = shares(chosen)
    columns = xr.Dataset({"error_estimate": error_estimate(chosen)})
    title = "Power shares"
    if any(source.has_purcell for source in chosen.sources):
        columns["purcell"], title = power.purcell(chosen), "Purcell factor and power shares"
    elif parts.defect.isnull().all():
        return
    yield f"{title}\n" + _table(
        columns.merge(parts.drop_vars(["defect", "trapped"], errors="ignore"), compat="override"), chosen.case
    )
    if parts.defect.notnull().any():
        yield f"Energy defect |sum - 1|: {summary.worst(parts.defect)}"
    if _is_endless_coupler(chosen):
        yield ENDLESS_COUPLER


def _of_points(chosen: Selection) -> Iterator[str]:
    """Their shares take a few times as long as the solve did, so a sweep leaves them until they are asked for."""
    factors = xr.Dataset({"error_estimate": error_estimate(chosen), "purcell": power.purcell(chosen)})
    yield f"Purcell factor of point sources\n{_table(factors, chosen.case)}"
    if len(chosen.wavelengths) > 1 or len({source.marker for source in chosen.sources}) > 1:
        yield "Their shares take longer: `blochsweep probe STORE --power` solves for them."
    elif factors.purcell.notnull().any():
        parts = power.shares(chosen)[["reflected", "transmitted", "trapped"]]
        yield f"Their power shares; `reflected` is the extraction efficiency\n{_table(parts, chosen.case)}"


def _is_endless_coupler(chosen: Selection) -> bool:
    """Whether a beam falls on a perfect grating that holds a medium dense enough to guide."""
    case, at = chosen.case, chosen.wavelength_numbers[0]
    beams = any(source.footprint(0, 1) is not None for source in chosen.sources)
    above, *others = (n.real for n in case.indices(at) if not is_opaque(n))
    below = 0 if case.substrate_indices is None else case.substrate_indices[at].real
    return beams and not case.defects and case.period is not None and max(others, default=0) > max(above, below)


def _table(data: xr.Dataset, case: Case) -> str:
    """Without a wavelength or a source that is the case's only one, which the summary has named."""
    only = [name for name, values in (("wavelength", case.wavelengths), ("source", case.sources)) if len(values) == 1]
    return text.table(tabulate(data.isel(dict.fromkeys(only, 0), drop=True)), most=ROWS)
