"""Zarr arrays and groups that either give back what was written or raise StoreError."""

import json
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import google_crc32c
import numpy as np
import zarr
from zarr.buffer import default_buffer_prototype
from zarr.storage import LocalStore, StorePath

from blochsweep.errors import DamagedStore
from blochsweep.store import files
from blochsweep.store.records import Record

R = TypeVar("R", bound=Record)
METADATA = "zarr.json"
CODECS = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
FILL_VALUES = {"c": ["NaN", "NaN"], "f": "NaN", "i": -1}  # by kind: what a chunk that was never written reads as


def _write_file(folder: Path, name: str, content: bytes) -> None:
    """In one atomic step. Going round Zarr's event loop for small files halves the time of a small solve."""
    buffer = default_buffer_prototype().buffer.from_bytes(content)
    files.writing(folder, lambda: LocalStore(folder).set_sync(name, buffer))


def _encoded(metadata: dict[str, Any]) -> bytes:
    return json.dumps({"zarr_format": 3} | metadata, allow_nan=False).encode()


def _read_metadata(path: Path, node_type: str) -> dict[str, Any]:
    metadata = json.loads((path / METADATA).read_bytes())
    if (metadata["zarr_format"], metadata["node_type"]) != (3, node_type):
        raise ValueError(f"it is not a Zarr v3 {node_type}")
    return metadata


def _array_metadata(dims: tuple[str, ...], shape: tuple[int, ...], chunks: tuple[int, ...], dtype: Any) -> bytes:
    return _encoded(
        {
            "node_type": "array",
            "shape": shape,
            "data_type": np.dtype(dtype).name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": FILL_VALUES[np.dtype(dtype).kind],
            "codecs": CODECS,
            "attributes": {},
            "dimension_names": dims,
        }
    )


def _ensure_file(folder: Path, name: str, content: bytes) -> None:
    """Write a file unless it has this content already. Two tasks may do so at once."""
    with suppress(OSError):
        if (folder / name).read_bytes() == content:
            return
    _write_file(folder, name, content)


def declare(path: Path, dims: tuple[str, ...], shape: tuple[int, ...], chunks: tuple[int, ...], dtype: Any) -> None:
    """Make an array, or give it a new shape. Its chunks are left as they are."""
    _ensure_file(path, METADATA, _array_metadata(dims, shape, chunks, dtype))


def chunk_name(dimensions: int, alpha_chunk: int = 0) -> str:
    """Arrays are chunked along their second dimension alone."""
    return "/".join(["c", *(str(alpha_chunk * (axis == 1)) for axis in range(dimensions))])


def _encoded_chunk(values: np.ndarray) -> bytes:
    """As CODECS says."""
    raw = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
    return raw + google_crc32c.value(raw).to_bytes(4, "little")


def put(path: Path, dims: tuple[str, ...], values: np.ndarray) -> None:
    """Write an array of one chunk, unless it is there already."""
    _ensure_file(path, chunk_name(values.ndim), _encoded_chunk(values))
    declare(path, dims, values.shape, values.shape, values.dtype)


def put_again(original: Path, path: Path, dims: tuple[str, ...], values: np.ndarray) -> None:
    """`put` an array that has been put at `original` already: as a hard link, where the file system has those."""
    name = chunk_name(values.ndim)
    draft = (path / name).with_suffix(f".{uuid.uuid4().hex}.partial")
    with suppress(OSError):
        draft.parent.mkdir(parents=True, exist_ok=True)
        os.link(original / name, draft)
        draft.replace(path / name)
    files.remove(draft)  # renaming a link onto its twin leaves both
    put(path, dims, values)


def open_array(path: Path, expected: bool = True) -> zarr.Array:
    def opened() -> zarr.Array:
        metadata = _read_metadata(path, "array")
        if metadata["codecs"] != CODECS:
            raise ValueError("its codecs have been changed")
        store = StorePath(LocalStore(path, read_only=True))
        return zarr.Array(zarr.AsyncArray(cast(Any, metadata), store))

    return files.reading(path, opened, expected)


def read(array: zarr.Array, path: Path, rows: slice | None = None, expected: bool = True) -> np.ndarray:
    """All of an array, or some `rows` of its second dimension."""

    def checked() -> np.ndarray:
        values = np.asarray(array[...] if rows is None else array[:, rows])
        if rows is not None and values.shape[1] != rows.stop - rows.start:
            raise ValueError("it has too few rows")
        # Rows are written whole, so the first entry of each stands for the rest.
        first = values[..., 0] if values.ndim > 1 and values.size else values
        unwritten = np.argwhere(first == FILL_VALUES["i"] if values.dtype.kind == "i" else np.isnan(first))
        if len(unwritten):
            chunks = {0} if values.ndim < 3 else set((unwritten[:, 1] + (rows.start if rows else 0)) // array.chunks[1])
            raise files.MissingChunks([path / chunk_name(values.ndim, chunk) for chunk in chunks])
        return values

    return files.reading(path, checked, expected)


def load(path: Path, expected: bool = True) -> np.ndarray:
    return read(open_array(path, expected=expected), path, expected=expected)


def write_rows(path: Path, rows: slice, values: np.ndarray) -> None:
    """Write the one chunk that holds these rows."""
    array = open_array(path)
    size = array.chunks[1]
    if values.shape != (array.shape[0], rows.stop - rows.start, *array.shape[2:]) or rows.stop > array.shape[1]:
        raise DamagedStore(f"{path} has another shape than its solves. {files.MEND}")
    if values.shape[1] < size:
        whole = np.full(array.chunks, array.fill_value)
        whole[:, : values.shape[1]] = values
        values = whole
    _write_file(path, chunk_name(array.ndim, rows.start // size), _encoded_chunk(values))


def read_attributes(path: Path, expected: bool = True) -> dict[str, Any]:
    return files.reading(path, lambda: dict(_read_metadata(path, "group").get("attributes", {})), expected)


def read_record(path: Path, kind: type[R], expected: bool = True) -> R:
    attributes = read_attributes(path, expected)
    return files.reading(path, lambda: kind.from_attributes(attributes))


def find_record(path: Path, kind: type[R]) -> R | None:
    """None if it is missing or damaged."""
    try:
        return read_record(path, kind, expected=False)
    except DamagedStore:
        return None


def write_attributes(path: Path, attributes: dict[str, Any]) -> None:
    """Make the group, or replace its attributes, in one atomic step that leaves its members alone."""
    _ensure_file(path, METADATA, _encoded({"node_type": "group", "attributes": attributes}))
