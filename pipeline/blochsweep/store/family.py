"""The group of one family of sources on one level: the solves, and the rule that sums them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import zarr

from blochcell.cell.transform import Solves
from blochcell.quadrature.nodes import NodeSet, Poles, RowTable
from blochcell.quadrature.panels import Panel, wrapped
from blochsweep.errors import DamagedStore
from blochsweep.store import arrays, files
from blochsweep.store.records import FamilyRecord, pack

# The arrays that tasks fill, in the order that they are written, with their dimensions after (source, alpha).
SOLVED = {
    "w": ("node",),
    "rayleigh": ("port", "order"),
    "layers": ("layer_node", "value_flux", "order"),  # only where flat layers lie beyond a DtN line
    "samples": ("sample",),
}
LAST_WRITTEN = "samples"

Widths = dict[str, tuple[int, ...]]  # the lengths of those dimensions


@dataclass(frozen=True, eq=False)
class Contents:
    """What a family's group holds."""

    table: RowTable
    batch: int  # rows to a chunk
    sound: frozenset[int] = frozenset()  # the chunks that are whole in all solved arrays
    sets: tuple[NodeSet, ...] = ()  # those in use
    intact: bool = False  # the small arrays are all there, too

    @property
    def missing(self) -> list[int]:
        chunks = -(-len(self.table) // self.batch)
        return [chunk for chunk in range(chunks) if chunk not in self.sound]

    def rows(self, chunk: int) -> slice:
        return slice(chunk * self.batch, min((chunk + 1) * self.batch, len(self.table)))

    def extended(self, sets: Sequence[NodeSet]) -> "Contents":
        """With rows for `sets`. A short last chunk that gains some must be solved again."""
        table = self.table.extended(sets)
        grown = {len(self.table) // self.batch} if len(table) > len(self.table) else set()
        return Contents(table, self.batch, self.sound - grown, tuple(sets))

    def completed(self) -> "Contents":
        return replace(self, sound=self.sound | set(self.missing))


@dataclass(frozen=True)
class FamilyGroup:
    path: Path
    period: float
    layered: bool

    @property
    def solved(self) -> list[str]:
        return [name for name in SOLVED if self.layered or name != "layers"]

    def record(self, expected: bool = True) -> FamilyRecord:
        return arrays.read_record(self.path, FamilyRecord, expected)

    def rayleigh(self) -> np.ndarray:
        return arrays.load(self.path / "rayleigh")

    def layers(self) -> np.ndarray:
        if self.layered:
            return arrays.load(self.path / "layers")
        sources, rows, _, orders = self.rayleigh().shape
        return np.empty((sources, rows, 0, 2, orders), complex)

    def samples(self) -> np.ndarray:
        return arrays.load(self.path / "samples")

    def prepare(self, contents: Contents, homes: list[int], widths: Widths) -> None:
        """Make room for the table's rows. The table is written first, so no chunk is ever there without it.

        Dask may run this again at any later time, so it never undoes what has been done since.
        """
        files.make_folder(self.path)
        old = arrays.find_record(self.path, FamilyRecord)
        table = [(pack(nodes), rows.tolist()) for nodes, rows in contents.table.rows.items()]
        if old is not None and len(old.table) > len(table):
            return
        if old is None or old.table != table:
            record = FamilyRecord(homes=homes, table=table, rule=old.rule if old else [])
            arrays.write_attributes(self.path, record.to_attributes())
        self.declare(contents, len(homes), {name: widths[name] for name in self.solved})
        arrays.put(self.path / "alpha", ("alpha",), wrapped(contents.table.nodes()[0]) / self.period)

    def declare(self, contents: Contents, sources: int, widths: Widths) -> None:
        for name, width in widths.items():
            shape, chunks = (sources, len(contents.table), *width), (sources, contents.batch, *width)
            arrays.declare(self.path / name, ("source", "alpha", *SOLVED[name]), shape, chunks, complex)

    def _open_solved(self) -> dict[str, zarr.Array]:
        return {name: arrays.open_array(self.path / name, expected=False) for name in self.solved}

    def holds(self, chunk: int, rows: slice, solved: dict[str, zarr.Array] | None = None) -> bool:
        """Whether the chunk with these rows is whole in all solved arrays."""
        last = self.path / LAST_WRITTEN / arrays.chunk_name(2 + len(SOLVED[LAST_WRITTEN]), chunk)
        try:
            # A chunk that is only about to be solved is not worth listing folders for.
            if solved is None and not files.reading(last, last.exists):
                return False
            for name, array in (solved or self._open_solved()).items():
                arrays.read(array, self.path / name, rows, expected=False)
        except DamagedStore:
            return False
        return True

    def write(self, rows: slice, solves: Solves) -> None:
        for name in self.solved:
            arrays.write_rows(self.path / name, rows, getattr(solves, name))

    def set_rule(self, sets: Sequence[NodeSet], poles: Poles, weights: np.ndarray) -> None:
        arrays.put(self.path / "weight", ("alpha",), weights if weights.imag.any() else weights.real)
        rule = []
        for nodes in sets:
            own = poles.get(nodes, ()) if isinstance(nodes, Panel) else ()
            rule.append((pack(nodes), [(pole.x.real, pole.x.imag, pole.side) for pole in own]))
        arrays.write_attributes(self.path, self.record().model_copy(update={"rule": rule}).to_attributes())

    def audit(self) -> Contents | None:
        """Read every chunk, and say which are sound. A group with nothing to build on is removed, and gives None."""
        try:
            record, solved = self.record(expected=False), self._open_solved()
        except DamagedStore:
            solved = {}
        if not solved or not _fit_together(list(solved.values())):
            files.remove(self.path)
            return None
        files.remove_partials(self.path)
        contents = Contents(record.row_table(), solved["w"].chunks[1], sets=tuple(record.sets()))
        sound = frozenset(chunk for chunk in contents.missing if self.holds(chunk, contents.rows(chunk), solved))
        rows, nodes = len(contents.table), solved["w"].shape[-1]
        try:
            lengths = [len(arrays.load(self.path / name, expected=False)) for name in ("alpha", "weight", "x", "y")]
        except DamagedStore:
            lengths = []
        return replace(contents, sound=sound, intact=lengths == [rows, rows, nodes, nodes])


def _fit_together(solved: list[zarr.Array]) -> bool:
    """Whether they are chunked alike along alpha, and along nothing else."""
    batch = solved[0].chunks[1:2]
    return all(array.chunks == (*array.shape[:1], *batch, *array.shape[2:]) for array in solved)
