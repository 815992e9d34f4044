"""The discrete inverse Bloch transform, as an xarray reduction over the store's chunks."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr

from blochcell.solution.solution import BlochTransform
from blochsweep.store import arrays
from blochsweep.store.family import FamilyGroup


class _Chunks:
    """Some sources and nodes of the stored w, as Dask sees them, with every read checked."""

    ndim, dtype = 3, np.dtype(complex)

    def __init__(self, path: Path, members: list[int], rows: int, nodes: np.ndarray | None) -> None:
        self.path, self.members, self.nodes = path, members, nodes
        self.array = arrays.open_array(path)
        self.shape = (len(members), rows, self.array.shape[2] if nodes is None else len(nodes))

    def __getitem__(self, selection: tuple[slice, ...]) -> np.ndarray:
        values = arrays.read(self.array, self.path, selection[1])
        if len(self.members) < len(values):
            values = values[self.members]
        return values if self.nodes is None else values[:, :, self.nodes]


class StoredTransform(BlochTransform):
    """The solves of a family on one level, or of some `members` of it, given in increasing order.

    It is used inside a task, so its reductions run there and then, a chunk at a time.
    """

    def __init__(self, group: FamilyGroup, members: Sequence[int] | None = None) -> None:
        record = group.record()
        table = record.row_table()
        self.group = group
        self.members = list(range(len(record.homes)) if members is None else members)
        self.alpha = table.nodes()[0]
        self.rule = table.rule(record.sets(), record.poles())
        # The store's w is as cell 0 sees it.
        self._to_home = np.exp(1j * np.outer(np.array(record.homes)[self.members], self.alpha))

    @cached_property
    def rayleigh(self) -> np.ndarray:
        return self.group.rayleigh()[self.members]

    @cached_property
    def layers(self) -> np.ndarray:
        return self.group.layers()[self.members]

    def _chunks(self, nodes: np.ndarray | None) -> _Chunks:
        return _Chunks(self.group.path / "w", self.members, len(self.alpha), nodes)

    def w(self, nodes: np.ndarray | None = None) -> xr.DataArray:
        """Lazy, over (source, alpha, node)."""
        chunks = self._chunks(nodes)
        shape, meta = (-1, chunks.array.chunks[1], -1), np.empty((0, 0, 0), complex)
        lazy = dask.array.from_array(chunks, shape, name=False, meta=meta, inline_array=True)
        return xr.DataArray(lazy, dims=("source", "alpha", "node"))

    def rows(self, rows: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        return _computed(self.w(nodes).isel(alpha=rows)) * self._to_home[:, rows, None]

    def combine(self, weights: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        weights = weights * self._to_home[:, None]
        if len(self.alpha) == 1:  # a plane wave, where there is nothing to sum
            return weights * self._chunks(nodes)[:, 0:1]
        w = self.w(nodes)
        lazy_weights = dask.array.from_array(weights, (-1, -1, w.data.chunks[1]), name=False)
        sums = xr.apply_ufunc(
            dask.array.matmul,
            xr.DataArray(lazy_weights, dims=("source", "sum", "alpha")),
            w,
            input_core_dims=[["sum", "alpha"], ["alpha", "node"]],
            output_core_dims=[["sum", "node"]],
            dask="allowed",
        )
        return _computed(sums)


def _computed(lazy: xr.DataArray) -> np.ndarray:
    return lazy.data.compute(scheduler="synchronous", optimize_graph=False)
