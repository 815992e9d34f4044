"""The error estimate and the table of levels, which need no field."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from blochsweep.results.placed import PlaceShare
from blochsweep.results.selection import Selection
from blochsweep.results.stored import SolvedJob
from blochsweep.results.swept import BlockShare
from blochsweep.store.records import LevelSummary

COLUMNS = ("l2", "h1", "l2_rate", "h1_rate", "order", "mesh_size", "unknowns", "nodes")


def error_estimate(selection: Selection) -> xr.DataArray:
    def estimate(job: SolvedJob) -> np.ndarray:
        return np.array(job.outcome.estimate or [np.nan] * len(job.scene.sources))

    def swept(share: BlockShare) -> np.ndarray:
        return share.nothing() if share.block.outcome.estimate is None else share.load("error_estimate")

    def placed(share: PlaceShare) -> np.ndarray:
        return np.full(len(share.columns), share.job.outcome.estimate, float)

    return selection.array("error_estimate", selection.from_records(estimate, swept, placed))


def convergence(selection: Selection) -> xr.Dataset:
    counts = [len(share.job.outcome.levels) for share in selection.shares]
    counts += [len(share.job.outcome.levels) for share in selection.place_shares]
    count = max(counts + [int(share.load("levels").max()) for share in selection.block_shares] + [0])
    count = max((len(share.job.outcome.levels) for share in selection.defect_shares), default=count)
    table = selection.from_records(partial(_of_job, count), partial(_of_block, count), partial(_of_place, count))
    named = dict(zip(COLUMNS, np.moveaxis(table, 2, 0), strict=True))
    return selection.dataset(named, ("level",), {"level": np.arange(count)})


def _of_job(count: int, job: SolvedJob) -> np.ndarray:
    levels = job.outcome.levels
    differences = np.full((len(job.scene.sources), 2, count), np.nan)
    for i, level in enumerate(levels):
        if level.l2 is not None:
            differences[..., i] = np.transpose([level.l2, level.h1 or []])
    return _table(levels, job.scene.length, differences)


def _of_block(count: int, share: BlockShare) -> np.ndarray:
    levels, differences = share.block.outcome.levels[:count], share.nothing(2, count)
    if len(levels) > 1:
        differences[..., 1 : len(levels)] = share.load("differences")[..., : len(levels) - 1]
    reached = np.arange(count) < share.load("levels")[..., None, None]
    return np.where(reached, _table(levels, share.block.group.length, differences), np.nan)


def _of_place(count: int, share: PlaceShare) -> np.ndarray:
    """Its differences are those of its Purcell factors and its probes, and stand for L2."""
    levels, differences = share.job.outcome.levels, np.full((len(share.columns), 2, count), np.nan)
    differences[:, 0, 1 : len(levels)] = [level.l2[0] for level in levels if level.l2]
    return _table(levels, share.job.scene.length, differences)


def _table(levels: Sequence[LevelSummary], length: float, differences: np.ndarray) -> np.ndarray:
    """(..., COLUMNS, levels), from `differences` (..., L2 and H1, levels)."""
    columns = {name: np.full(differences[..., 0, :].shape, np.nan) for name in COLUMNS}
    columns["l2"], columns["h1"] = np.moveaxis(differences, -2, 0)
    for i, level in enumerate(levels):
        settings = {"order": level.order, "mesh_size": level.mesh_size * length, "unknowns": level.unknowns}
        for name, value in {**settings, "nodes": level.nodes}.items():
            columns[name][..., i] = value
        if i > 1:  # a difference measures the coarser of its two levels
            with np.errstate(divide="ignore", invalid="ignore"):
                for norm in ("l2", "h1"):
                    gain = columns[norm][..., i - 1] / columns[norm][..., i]
                    columns[f"{norm}_rate"][..., i] = np.log(gain) / np.log(_refinement(*levels[i - 2 : i]))
    return np.stack(list(columns.values()), axis=-2)


def _refinement(coarse: LevelSummary, fine: LevelSummary) -> float:
    """Rates are against the mesh size or, as the order changes, against 1 / sqrt(unknowns)."""
    if coarse.order == fine.order:
        return coarse.mesh_size / fine.mesh_size
    return float(np.sqrt(fine.unknowns / coarse.unknowns))
