"""The discrete inverse Bloch transform, as a lazy xarray and Dask graph over the store."""

from pathlib import Path

import dask.array
import numpy as np
import xarray as xr

from blochcell.zone.nodes import build_rule
from blochcell.zone.rule import cell_weights
from blochsweep.store import arrays
from blochsweep.store.groups import FamilyGroup


class _Chunks:
    """The stored w as Dask sees it, with every read checked."""

    ndim, dtype = 3, np.dtype(complex)

    def __init__(self, path: Path, rows: int, nodes: np.ndarray | None) -> None:
        self.path, self.nodes = path, nodes
        self.array = arrays.open_array(path)
        sources, _, width = self.array.shape
        self.shape = (sources, rows, width if nodes is None else len(nodes))

    def __getitem__(self, selection: tuple[slice, ...]) -> np.ndarray:
        values = arrays.read(self.array, self.path, np.s_[:, selection[1]])
        with arrays.reading(self.path):
            values = values.reshape(len(values), selection[1].stop - selection[1].start, self.array.shape[2])
        return values if self.nodes is None else values[:, :, self.nodes]


class Family:
    """The solves of one family of sources on one level, and the rule that sums them."""

    def __init__(self, group: FamilyGroup) -> None:
        record = group.record()
        table = record.row_table()
        self.path = group.path
        self.homes = np.array(record.homes)
        self.alpha = table.nodes()[0]
        self.rule = build_rule(table, record.sets(), record.poles())

    def w(self, nodes: np.ndarray | None = None) -> xr.DataArray:
        chunks = _Chunks(self.path / "w", len(self.alpha), nodes)
        lazy = dask.array.from_array(
            chunks, (-1, chunks.array.chunks[1], -1), name=False, meta=np.empty((0, 0, 0), complex), inline_array=True
        )
        return xr.DataArray(lazy, dims=("source", "alpha", "node"))

    def combine(self, weights: np.ndarray, nodes: np.ndarray | None = None) -> xr.DataArray:
        """(source, sum, node): sums over alpha of w as each source's home cell sees it, one chunk at a time.

        `weights` is (sums, alpha), or (sources, sums, alpha).
        """
        w = self.w(nodes)
        weights = weights * np.exp(1j * np.outer(self.homes, self.alpha))[:, None]
        lazy = dask.array.from_array(weights, (-1, -1, w.data.chunks[1]), name=False)
        return xr.apply_ufunc(
            dask.array.matmul,
            xr.DataArray(lazy, dims=("source", "sum", "alpha")),
            w,
            input_core_dims=[["sum", "alpha"], ["alpha", "node"]],
            output_core_dims=[["sum", "node"]],
            dask="allowed",
        )

    def cells(self, cells: np.ndarray, nodes: np.ndarray | None = None) -> xr.DataArray:
        """The nodal values of the field in `cells` (sources, sums), which are counted from each source's home."""
        distinct, place = np.unique(cells, return_inverse=True)
        return self.combine(cell_weights(self.rule, distinct, len(self.alpha))[place.reshape(cells.shape)], nodes)

    def at_home(self) -> np.ndarray:
        """(sources, nodes)"""
        if len(self.alpha) == 1 and not self.homes.any():  # a plane wave, where the graph would be all overhead
            return arrays.load(self.path / "w")[:, 0] * cell_weights(self.rule, np.zeros(1), 1)
        return computed(self.cells(np.zeros((len(self.homes), 1), int)))[:, 0]

    def digest(self) -> np.ndarray:
        return arrays.load(self.path / "digest")


def computed(lazy: xr.DataArray) -> np.ndarray:
    """Here and now, whatever Dask client may be the default: the store may be one that only this process sees."""
    return lazy.data.compute(scheduler="synchronous", optimize_graph=False)
