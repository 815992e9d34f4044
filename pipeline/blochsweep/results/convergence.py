"""The error estimate and the table of levels, both from the root record alone."""

from functools import partial

import numpy as np
import xarray as xr

from blochsweep.results.selection import Selection
from blochsweep.results.stored import SolvedJob
from blochsweep.store.records import LevelSummary

COLUMNS = ("l2", "h1", "l2_rate", "h1_rate", "order", "mesh_size", "unknowns", "nodes")


def error_estimate(selection: Selection) -> xr.DataArray:
    def estimate(job: SolvedJob) -> np.ndarray:
        return np.array(job.outcome.estimate or [np.nan] * len(job.scene.sources))

    return selection.array("error_estimate", selection.from_records(estimate))


def convergence(selection: Selection) -> xr.Dataset:
    count = max(len(share.job.outcome.levels) for share in selection.shares)
    table = selection.from_records(partial(_table, count))
    named = dict(zip(COLUMNS, np.moveaxis(table, 2, 0), strict=True))
    return selection.dataset(named, ("level",), {"level": np.arange(count)})


def _table(count: int, job: SolvedJob) -> np.ndarray:
    """(sources, COLUMNS, count)"""
    levels = job.outcome.levels
    columns = {name: np.full((len(job.scene.sources), count), np.nan) for name in COLUMNS}
    for i, level in enumerate(levels):
        settings = {"order": level.order, "mesh_size": level.mesh_size * job.scene.length, "unknowns": level.unknowns}
        for name, value in {**settings, "nodes": level.nodes, "l2": level.l2, "h1": level.h1}.items():
            columns[name][:, i] = np.nan if value is None else value
        if i > 1:  # a difference measures the coarser of its two levels
            with np.errstate(divide="ignore", invalid="ignore"):
                for norm in ("l2", "h1"):
                    gain = columns[norm][:, i - 1] / columns[norm][:, i]
                    columns[f"{norm}_rate"][:, i] = np.log(gain) / np.log(_refinement(*levels[i - 2 : i]))
    return np.stack(list(columns.values()), axis=1)


def _refinement(coarse: LevelSummary, fine: LevelSummary) -> float:
    """Rates are against the mesh size or, as the order changes, against 1 / sqrt(unknowns)."""
    if coarse.order == fine.order:
        return coarse.mesh_size / fine.mesh_size
    return float(np.sqrt(fine.unknowns / coarse.unknowns))
