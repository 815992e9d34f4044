"""The groups of one mesh level: the level's own, and under it one for each family of sources."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import zarr

from blochcell.elements.space import Space
from blochcell.zone.nodes import NodeSet, RowTable
from blochcell.zone.panels import Panel, wrapped
from blochcell.zone.rule import Pole
from blochsweep.errors import StoreError
from blochsweep.store import arrays
from blochsweep.store.records import FamilyRecord, LevelRecord, pack

SOLVED = {"w": "node", "digest": "entry"}  # the arrays that tasks fill, each with its last dimension


@dataclass(frozen=True)
class LevelGroup:
    job: Path
    rung: int
    period: float

    @property
    def path(self) -> Path:
        return self.job / f"level{self.rung}"

    def family(self, number: int) -> "FamilyGroup":
        return FamilyGroup(self.path / f"sources{number}", self.period)

    def prepare(self, record: LevelRecord, space: Space, job_attributes: dict) -> None:
        if not _holds(self.job, job_attributes):
            arrays.write_attributes(self.job, job_attributes)
        if arrays.find_record(self.path, LevelRecord) != record:
            with arrays.writing(self.path):
                arrays.remove(self.path)
            arrays.write_attributes(self.path, record.to_attributes())
        arrays.put(self.path / "elements", ("element", "local_node"), space.elements)
        arrays.put(self.path / "layer", ("element",), space.layer)

    def record(self) -> LevelRecord:
        return arrays.read_record(self.path, LevelRecord)

    def space(self) -> Space:
        nodes = np.column_stack([arrays.load(self.family(0).path / name) for name in "xy"]) / self.period
        return Space(nodes, arrays.load(self.path / "elements"), arrays.load(self.path / "layer"))


def _holds(path: Path, attributes: dict) -> bool:
    with suppress(StoreError):
        return path.exists() and arrays.read_attributes(path) == attributes
    return False


@dataclass(frozen=True, eq=False)
class Contents:
    """What a family's group holds."""

    table: RowTable
    batch: int  # rows to a chunk
    sound: frozenset[int] = frozenset()  # the chunks that are whole in both solved arrays
    sets: tuple[NodeSet, ...] = ()  # those in use
    intact: bool = False  # the small arrays are all there, too

    @property
    def missing(self) -> list[int]:
        return [chunk for chunk in range(-(-len(self.table) // self.batch)) if chunk not in self.sound]

    def rows(self, chunk: int) -> slice:
        return slice(chunk * self.batch, min((chunk + 1) * self.batch, len(self.table)))

    def extended(self, sets: list[NodeSet]) -> "Contents":
        table = self.table.extended(sets)
        grown = {len(self.table) // self.batch} if len(table) > len(self.table) else set()
        return Contents(table, self.batch, self.sound - grown, tuple(sets))


@dataclass(frozen=True)
class FamilyGroup:
    path: Path
    period: float

    def record(self) -> FamilyRecord:
        return arrays.read_record(self.path, FamilyRecord)

    def prepare(self, contents: Contents, homes: list[int], space: Space, entries: int) -> None:
        """Make room for the table's rows. The table is written first, so no chunk is ever there without it.

        Dask may run this again at any later time, so it never undoes what has been done since.
        """
        old = arrays.find_record(self.path, FamilyRecord)
        table = [(pack(nodes), rows.tolist()) for nodes, rows in contents.table.rows.items()]
        if old is not None and len(old.table) > len(table):
            return
        if old is None or old.table != table:
            record = FamilyRecord(homes=homes, table=table, rule=old.rule if old else [])
            arrays.write_attributes(self.path, record.to_attributes())
        for (name, last), width in zip(SOLVED.items(), (len(space.nodes), entries), strict=True):
            shape, chunks = (len(homes), len(contents.table), width), (len(homes), contents.batch, width)
            if not (self.path / name / "zarr.json").exists():
                arrays.create(self.path / name, ("source", "alpha", last), shape, chunks, complex)
            elif (array := arrays.open_array(self.path / name, "r+")).shape != shape:
                with arrays.writing(self.path):
                    array.resize(shape)
        arrays.put(self.path / "alpha", ("alpha",), wrapped(contents.table.nodes()[0]) / self.period)
        for name, values in zip("xy", space.nodes.T, strict=True):
            arrays.put(self.path / name, ("node",), values * self.period)

    def _chunk(self, name: str, number: int) -> Path:
        return self.path / name / "c" / "0" / str(number) / "0"

    def holds(self, chunk: int, rows: slice, solved: dict[str, zarr.Array] | None = None) -> bool:
        """Whether the chunk with these rows is whole in both solved arrays."""
        if not self._chunk("digest", chunk).exists():
            return False
        with suppress(StoreError):
            solved = solved or {name: arrays.open_array(self.path / name) for name in SOLVED}
            return all(
                arrays.read(a, self.path, np.s_[:, rows]).shape[1] == rows.stop - rows.start for a in solved.values()
            )
        return False

    def write(self, chunk: int, rows: slice, w: np.ndarray, digest: np.ndarray) -> None:
        for name, values in zip(SOLVED, (w, digest), strict=True):
            array = arrays.open_array(self.path / name, "r+")
            with arrays.writing(self.path / name):
                # Zarr merges a short last chunk with what is on disk, which may be the damage being mended.
                if rows.stop - rows.start < array.chunks[1]:
                    arrays.remove(self._chunk(name, chunk))
                array[:, rows] = values

    def set_rule(self, sets: list[NodeSet], poles: dict[Panel, tuple[Pole, ...]], weights: np.ndarray) -> None:
        arrays.put(self.path / "weight", ("alpha",), weights if weights.imag.any() else weights.real)
        found = [poles.get(nodes, ()) if isinstance(nodes, Panel) else () for nodes in sets]
        rule = [(pack(s), [(p.x.real, p.x.imag, p.side) for p in each]) for s, each in zip(sets, found, strict=True)]
        if (record := self.record()).rule != rule:
            arrays.write_attributes(self.path, record.model_copy(update={"rule": rule}).to_attributes())

    def audit(self) -> Contents | None:
        """Read every chunk, and say which are sound. A group with nothing to build on is removed, and gives None."""
        try:
            record = self.record()
            solved = {name: arrays.open_array(self.path / name) for name in SOLVED}
            with arrays.reading(self.path):
                w, digest = solved.values()
                if w.chunks[:2] != digest.chunks[:2] or any(a.chunks[::2] != a.shape[::2] for a in (w, digest)):
                    raise ValueError("its arrays do not fit together")
        except StoreError:
            with arrays.writing(self.path):
                arrays.remove(self.path)
            return None
        with arrays.writing(self.path):
            for leftover in self.path.rglob("*.partial"):
                arrays.remove(leftover)
        contents = Contents(record.row_table(), solved["w"].chunks[1])
        sound = frozenset(chunk for chunk in contents.missing if self.holds(chunk, contents.rows(chunk), solved))
        intact = False
        with suppress(StoreError):
            lengths = [len(arrays.load(self.path / name)) for name in ("alpha", "weight", "x", "y")]
            intact = lengths == [len(contents.table)] * 2 + [solved["w"].shape[2]] * 2
        return Contents(contents.table, contents.batch, sound, tuple(record.sets()), intact)
