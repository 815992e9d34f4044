"""Purcell factors, power shares and efficiencies."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from blochcell.solution import orders, power
from blochcell.solution import purcell as local_density
from blochcell.solution.solution import Solution
from blochsweep.errors import AccuracyWarning, CaseError
from blochsweep.results import defects, emitted
from blochsweep.results.compute import Quantity, compute, for_each
from blochsweep.results.convergence import error_estimate
from blochsweep.results.notes import weak_loss
from blochsweep.results.selection import Selection, Share
from blochsweep.results.stored import SolvedJob
from blochsweep.results.swept import BlockShare
from blochsweep.store.sweep import CONICAL, SCALAR

BY_ORDER = (*orders.Orders._fields, *CONICAL[1:])
DEFECT_MARGIN = 10  # over the tolerance, before a warning: five shares each err by about twice the field's error
VALUES_PER_TASK, MOST_TASKS = 4e6, 16  # of w, in the integral of the absorbed power, and for one family


def purcell(selection: Selection) -> xr.DataArray:
    _warn_of_lossy_sources(selection)
    quantity = partial(for_each, local_density.purcell)
    selection.run.check_unchanged()
    placed = [(share, share.purcell()) for share in selection.place_shares]
    if selection.case.has_defects:
        factors = selection.assemble(defects.purcell(selection), None)
    else:
        factors = compute(selection, "purcell", lambda _: [quantity], swept=BlockShare.nothing, placed=placed)
    _warn_of_rounding(selection, factors)
    return selection.array("purcell", factors)


def shares(selection: Selection) -> xr.Dataset:
    _warn_of_lossy_sources(selection)
    _warn_of_weak_loss(selection)
    placed = [
        (share, np.pad(each, [(0, 0), (0, 4)], constant_values=np.nan)) for share, each in emitted.shares(selection)
    ]
    for _, each in placed:
        each[:, -1] = 1
    totals = compute(selection, "power", _power_terms, swept=_swept_power, placed=[*placed, *defects.shares(selection)])
    values = totals[..., :-1] / totals[..., -1:]
    defect = np.nan_to_num(np.abs(values.sum(axis=2) - 1))
    if np.any(defect > DEFECT_MARGIN * np.maximum(selection.case.solver.tolerance, error_estimate(selection).values)):
        warnings.warn(
            f"The power shares sum to 1 only within {defect.max():.1e}, so trust them no further. This happens "
            "where a source emits almost nothing, or a mode hardly leaks. Tighten solver.tolerance.",
            AccuracyWarning,
            stacklevel=3,
        )
    named = dict(zip(power.SHARES, np.moveaxis(values, 2, 0), strict=True))
    if any(source.is_point for source in selection.case.sources):
        is_point = np.array([source.is_point for source in selection.sources])
        named["trapped"] = np.where(is_point, 1 - values[..., :2].sum(axis=2), values[..., 2:].sum(axis=2))
    return selection.dataset(named)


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
        raise CaseError(
            "Efficiencies belong to plane waves, and this case has none. "
            "Use power(), far_field() or radiation_pattern()."
        )
    _warn_of_weak_loss(selection)
    ends = [end for block in selection.run.blocks for end in block.record.orders]
    if all(block.record.conical for block in selection.run.blocks):  # or else the blocks hold every plane wave's
        ends += [end for share in Selection.of(selection.run).shares for end in _order_ends(share.job)]
    order = np.arange(min(ends), max(ends) + 1) if selection.case.period else np.zeros(1, int)
    without_orders: list[Any] = [*selection.place_shares, *selection.defect_shares]
    nothing = [(each, np.full((len(each.columns), len(BY_ORDER), len(order)), np.nan * 1j)) for each in without_orders]
    swept = partial(_swept_orders, order)
    values = compute(
        selection, "efficiencies", lambda _: [partial(for_each, _orders)], order, swept=swept, placed=nothing
    )
    named = _with_polarisations(selection, dict(zip(BY_ORDER, np.moveaxis(values, 2, 0), strict=True)))
    real = {name: named[name].real for name in ("reflected", "transmitted", "entering")}
    return selection.dataset(named | real, ("order",), {"order": order})


def _with_polarisations(selection: Selection, named: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The amplitudes s and p, if the case has a conical wave. A scalar wave's are those at azimuth 0."""
    case = selection.case
    if not any(source.is_vector and source.has_orders for source in case.sources):
        return {name: named[name] for name in orders.Orders._fields}
    rows, below = np.array(selection.wavelength_numbers), case.substrate_indices
    is_tm = case.polarization == "TM"
    of_t = (case.index_table[rows, 0] / below[rows])[:, None, None] if is_tm and below is not None else 1  # H = nE
    is_scalar = np.array([source.has_orders and not source.is_vector for source in selection.sources])[:, None]
    for name, amplitude in (("r", named["r"]), ("t", named["t"] * of_t)):
        for suffix, share in (("_s", not is_tm), ("_p", is_tm)):
            named[name + suffix] = np.where(is_scalar, share * amplitude, named[name + suffix])
    return named


def _swept_orders(wanted: np.ndarray, share: BlockShare) -> np.ndarray:
    """An order that the block does not hold is evanescent throughout it."""
    record = share.block.record
    absent, margins = (
        SCALAR if record.conical else CONICAL,
        (record.orders[0] - wanted[0], wanted[-1] - record.orders[1]),
    )
    return np.stack(
        [
            share.nothing(len(wanted)) * 1j if name in absent else np.pad(share.load(name), [(0, 0), (0, 0), margins])
            for name in BY_ORDER
        ],
        axis=2,
    )


def _order_ends(job: SolvedJob) -> list[int]:
    scene = job.scene
    incident = (source.horizontal_wavenumber(scene.equation.wavenumbers[source.region]) for source in scene.sources)
    return [end for xi in incident if xi is not None for end in orders.order_range(scene.geometry, scene.equation, xi)]


def _orders(solution: Solution, wanted: np.ndarray) -> np.ndarray:
    """(sources, BY_ORDER, orders)"""
    values = np.full((len(solution.sources), len(BY_ORDER), len(wanted)), complex(np.nan, np.nan))
    if (of_plane_wave := orders.orders(solution, wanted)) is not None:
        values[:, : len(of_plane_wave)] = of_plane_wave
    return values


def _with_fields(selection: Selection) -> list[Share[Any]]:
    return [*(selection.defect_shares or selection.shares)]


def _warn_of_lossy_sources(selection: Selection) -> None:
    placed = [(share.job.scene, share.job.scene.sources[0]) for share in selection.place_shares]
    placed += [
        (share.job.scene, share.job.scene.sources[place]) for share in _with_fields(selection) for place in share.places
    ]
    if any(each.singularity is not None and not scene.equation.is_transparent(each.region) for scene, each in placed):
        text = "The Purcell factor and the power shares are not defined for a source in a lossy medium"
        warnings.warn(f"{text}; they are NaN.", AccuracyWarning, stacklevel=4)


def _warn_of_rounding(selection: Selection, factors: np.ndarray) -> None:
    for share in _with_fields(selection):
        scene = share.job.scene
        for column, place in zip(share.columns, share.places, strict=True):
            error = local_density.rounding_error(scene.equation, scene.sources[place])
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
