"""Zarr arrays and groups that either give back what was written or raise StoreError."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import zarr
from zarr.buffer import default_buffer_prototype
from zarr.storage import LocalStore, StorePath

from blochsweep.errors import StoreError
from blochsweep.store.records import Record

R = TypeVar("R", bound=Record)
CODECS = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
MEND = "Solve the same case into this store again to mend it."


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot write to {path}: {error.strerror or error}. "
            "What is finished is kept: remove the cause and run the same command again."
        ) from error


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise StoreError(f"{path} is damaged or missing ({str(error)[:150]}). {MEND}") from error


def _write_metadata(path: Path, metadata: dict[str, Any]) -> None:
    """In one atomic step. Going round Zarr's event loop for these small files halves the time of a small solve."""
    text = json.dumps({"zarr_format": 3} | metadata, allow_nan=False)
    with writing(path):
        LocalStore(path).set_sync("zarr.json", default_buffer_prototype().buffer.from_bytes(text.encode()))


def _read_metadata(path: Path, node_type: str) -> dict[str, Any]:
    metadata = json.loads((path / "zarr.json").read_bytes())
    if (metadata["zarr_format"], metadata["node_type"]) != (3, node_type):
        raise ValueError(f"it is not a Zarr v3 {node_type}")
    return metadata


def create(path: Path, dims: tuple[str, ...], shape: tuple[int, ...], chunks: tuple[int, ...], dtype: Any) -> None:
    """A chunk that was never written reads as NaN, or -1, and one that has changed fails its checksum."""
    with writing(path):
        remove(path)
    metadata = {
        "node_type": "array",
        "shape": shape,
        "data_type": np.dtype(dtype).name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": {"c": ["NaN", "NaN"], "f": "NaN", "i": -1}[np.dtype(dtype).kind],
        "codecs": CODECS,
        "attributes": {},
        "dimension_names": dims,
    }
    _write_metadata(path, metadata)


def open_array(path: Path, mode: str = "r") -> zarr.Array:
    with reading(path):
        metadata = _read_metadata(path, "array")
        if metadata["codecs"] != CODECS:
            raise ValueError("its codecs have been changed")
        store = StorePath(LocalStore(path, read_only=mode == "r"))
        return zarr.Array(zarr.AsyncArray(cast(Any, metadata), store, {"write_empty_chunks": True}))


def read(array: zarr.Array, path: Path, selection: Any = ...) -> np.ndarray:
    with reading(path):
        values = np.asarray(array[selection])
        # Rows are written whole, so the first of each stands for the rest.
        first = values[..., 0] if values.ndim > 1 and values.size else values
        if np.any(first == -1 if values.dtype.kind == "i" else np.isnan(first)):
            raise ValueError("a chunk is missing")
    return values


def load(path: Path) -> np.ndarray:
    return read(open_array(path), path)


def put(path: Path, dims: tuple[str, ...], values: np.ndarray) -> None:
    """Write an array of one chunk, unless it is there already."""
    try:
        if path.exists() and np.array_equal(load(path), values):
            return
    except StoreError:
        pass
    create(path, dims, values.shape, values.shape, values.dtype)
    with writing(path):
        open_array(path, "r+")[...] = values


def read_attributes(path: Path) -> dict[str, Any]:
    with reading(path):
        return dict(_read_metadata(path, "group").get("attributes", {}))


def read_record(path: Path, kind: type[R]) -> R:
    with reading(path):
        return kind.from_attributes(read_attributes(path))


def find_record(path: Path, kind: type[R]) -> R | None:
    try:
        return read_record(path, kind) if path.exists() else None
    except StoreError:
        return None


def write_attributes(path: Path, attributes: dict[str, Any]) -> None:
    """Make the group, or replace its attributes, in one atomic step that leaves its members alone."""
    _write_metadata(path, {"node_type": "group", "attributes": attributes})


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
