"""Purcell factors, power shares and efficiencies."""

import warnings
from functools import partial

import numpy as np
import xarray as xr

from blochcell.solution import orders, power
from blochcell.solution import purcell as local_density
from blochcell.solution.solution import Solution
from blochsweep.errors import AccuracyWarning, CaseError
from blochsweep.results.compute import Quantity, compute, for_each
from blochsweep.results.convergence import error_estimate
from blochsweep.results.notes import weak_loss
from blochsweep.results.selection import Selection
from blochsweep.results.stored import SolvedJob
from blochsweep.results.swept import BlockShare

DEFECT_MARGIN = 10  # over the tolerance, before a warning: five shares each err by about twice the field's error
VALUES_PER_TASK, MOST_TASKS = 4e6, 16  # of w, in the integral of the absorbed power, and for one family


def purcell(selection: Selection) -> xr.DataArray:
    _warn_of_lossy_sources(selection)
    quantity = partial(for_each, local_density.purcell)
    factors = compute(selection, "purcell", lambda _: [quantity], swept=BlockShare.nothing)
    _warn_of_rounding(selection, factors)
    return selection.array("purcell", factors)


def shares(selection: Selection) -> xr.Dataset:
    _warn_of_lossy_sources(selection)
    _warn_of_weak_loss(selection)
    totals = compute(selection, "power", _power_terms, swept=_swept_power)
    values = totals[..., :-1] / totals[..., -1:]
    defect = np.nan_to_num(np.abs(values.sum(axis=2) - 1))
    if np.any(defect > DEFECT_MARGIN * np.maximum(selection.case.solver.tolerance, error_estimate(selection).values)):
        warnings.warn(
            f"The power shares sum to 1 only within {defect.max():.1e}, so trust them no further. This happens "
            "where a source emits almost nothing, or a mode hardly leaks. Tighten solver.tolerance.",
            AccuracyWarning,
            stacklevel=3,
        )
    return selection.dataset(dict(zip(power.SHARES, np.moveaxis(values, 2, 0), strict=True)))


def _swept_power(share: BlockShare) -> np.ndarray:
    """As `_power_terms` give it, with 1 for the reference."""
    return np.pad(share.load("power"), [(0, 0), (0, 0), (0, 1)], constant_values=1)


def _power_terms(job: SolvedJob) -> list[Quantity]:
    """Each gives (sources, the shares and then their reference). Absorption reads all of w, so it is split up."""
    level = job.outcome.levels[-1]
    parts = int(
        np.clip(level.unknowns * max(level.nodes) * max(map(len, job.families)) / VALUES_PER_TASK, 1, MOST_TASKS)
    )
    parts *= power.is_lossy(job.scene.geometry, job.scene.equation)
    return [partial(for_each, _escaping), *(partial(for_each, partial(_dissipated, i, parts)) for i in range(parts))]


def _escaping(solution: Solution) -> np.ndarray:
    return np.c_[power.escaping(solution).T, power.reference_power(solution)]


def _dissipated(part: int, parts: int, solution: Solution) -> np.ndarray:
    absorbed = power.dissipated(solution, solution.transform.rule[part::parts])
    return np.c_[absorbed.T, np.zeros(len(solution.sources))]


def efficiencies(selection: Selection) -> xr.Dataset:
    """The orders are those of the whole run, so that any selection has the same."""
    if not any(source.has_orders for source in selection.case.sources):
        raise CaseError("Efficiencies belong to plane waves, and this case has none. Use power() or far_field().")
    _warn_of_weak_loss(selection)
    ends = [end for block in selection.run.blocks for end in block.record.orders]
    ends = ends or [end for share in Selection.of(selection.run).shares for end in _order_ends(share.job)]
    order = np.arange(min(ends), max(ends) + 1) if selection.case.period else np.zeros(1, int)
    values = compute(selection, "efficiencies", lambda _: [partial(for_each, _orders)], order, swept=_swept_orders)
    named = dict(zip(orders.Orders._fields, np.moveaxis(values, 2, 0), strict=True))
    real = {name: named[name].real for name in ("reflected", "transmitted", "entering")}
    return selection.dataset(named | real, ("order",), {"order": order})


def _swept_orders(share: BlockShare) -> np.ndarray:
    return np.stack([share.load(name) for name in orders.Orders._fields], axis=2)


def _order_ends(job: SolvedJob) -> list[int]:
    scene = job.scene
    incident = (source.horizontal_wavenumber(scene.equation.wavenumbers[source.region]) for source in scene.sources)
    return [end for xi in incident if xi is not None for end in orders.order_range(scene.geometry, scene.equation, xi)]


def _orders(solution: Solution, wanted: np.ndarray) -> np.ndarray:
    """(sources, the fields of Orders, orders)"""
    values = np.full((len(solution.sources), len(orders.Orders._fields), len(wanted)), complex(np.nan, np.nan))
    if (of_plane_wave := orders.orders(solution, wanted)) is not None:
        values[:] = of_plane_wave
    return values


def _warn_of_lossy_sources(selection: Selection) -> None:
    for share in selection.shares:
        scene = share.job.scene
        sources = (scene.sources[place] for place in share.places)
        if any(each.singularity is not None and not scene.equation.is_transparent(each.region) for each in sources):
            text = "The Purcell factor and the power shares are not defined for a source in a lossy medium"
            warnings.warn(f"{text}; they are NaN.", AccuracyWarning, stacklevel=4)
            return


def _warn_of_rounding(selection: Selection, factors: np.ndarray) -> None:
    for share in selection.shares:
        scene = share.job.scene
        for column, place in zip(share.columns, share.places, strict=True):
            error = local_density.rounding_error(scene.geometry, scene.equation, scene.sources[place])
            if error > selection.case.solver.tolerance * max(1, factors[share.row, column]):
                warnings.warn(
                    f"source[{selection.source_numbers[column]}] is so near a surface that rounding may leave an "
                    f"error of {error:.0e} in its Purcell factor. Move it further off.",
                    AccuracyWarning,
                    stacklevel=4,
                )
                return


def _warn_of_weak_loss(selection: Selection) -> None:
    """The values are right by their definition, so this is no AccuracyWarning."""
    if (text := weak_loss(selection.case, selection.wavelength_numbers)) is not None:
        warnings.warn(text, stacklevel=4)
