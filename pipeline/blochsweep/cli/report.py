"""What a run prints beyond the result's own summary, and what a dry run prints."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from blochsweep.case import Case, LineSource, PlaneSource
from blochsweep.export import text
from blochsweep.export.rows import shares, tabulate
from blochsweep.results import summary
from blochsweep.results.result import Result
from blochsweep.run.planning import Forecast

ROWS = 20  # a longer table shows only its first and last rows


def forecast(case: Case, ahead: Forecast) -> str:
    facts = [
        ("unknowns", f"{ahead.unknowns:,} in the largest cell"),
        ("tasks", f"{ahead.tasks:,}, for {ahead.solves:,} cell solves"),
        ("memory", f"{size(ahead.worker_bytes)} per worker"),
        ("store size", size(ahead.store_bytes)),
    ]
    title = "Dry run: nothing is written. Refinement adds to these figures where the first levels fall short."
    return summary.listing(title, summary.case_facts(case) + facts)


def size(count: float) -> str:
    power = int(np.clip(np.log10(max(count, 1) * 1.0005) // 3, 0, 4))
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def quantities(result: Result) -> Iterator[str]:
    """Efficiencies, Purcell factors and power shares, as far as the sources have them."""
    sources = result.case.sources
    if planes := [number for number, source in enumerate(sources) if isinstance(source, PlaneSource)]:
        orders = result.efficiencies().isel(source=planes)[["reflected", "transmitted"]]
        yield "Efficiencies\n" + text.table(tabulate(orders), most=ROWS)
    power = shares(result)
    columns = xr.Dataset({"error_estimate": result.error_estimate})
    title = "Power shares"
    if any(isinstance(source, LineSource) for source in sources):
        columns["purcell"], title = result.purcell(), "Purcell factor and power shares"
    elif power.defect.isnull().all():
        return
    yield f"{title}\n" + text.table(tabulate(columns.merge(power, compat="override")), most=ROWS)
    if power.defect.notnull().any():
        yield f"Energy defect |sum - 1|: {summary.worst(power.defect)}"
