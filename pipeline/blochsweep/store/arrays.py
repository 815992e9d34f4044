"""Zarr arrays and groups that either give back what was written or raise StoreError."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from blochsweep.errors import StoreError
from blochsweep.store.records import Record

R = TypeVar("R", bound=Record)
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


def create(
    path: Path, dims: tuple[str, ...], shape: tuple[int, ...], chunks: tuple[int, ...], dtype: Any
) -> zarr.Array:
    """A chunk that was never written reads as NaN, or -1, and one that has changed fails its checksum."""
    fill = {"c": complex(np.nan, np.nan), "f": np.nan, "i": -1}[np.dtype(dtype).kind]
    with writing(path):
        remove(path)
        return zarr.create_array(
            path,
            shape=shape,
            chunks=chunks,
            dtype=dtype,
            fill_value=fill,
            compressors=Crc32cCodec(),
            dimension_names=dims,
            config={"write_empty_chunks": True},
        )


def open_array(path: Path, mode: str = "r") -> zarr.Array:
    with reading(path):
        array = zarr.open_array(path, mode=mode, zarr_format=3)
    return array.with_config({"write_empty_chunks": True}) if mode != "r" else array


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
    array = create(path, dims, values.shape, values.shape, values.dtype)
    with writing(path):
        array[...] = values


def read_attributes(path: Path) -> dict[str, Any]:
    with reading(path):
        return dict(zarr.open_group(path, mode="r", zarr_format=3, use_consolidated=False).attrs)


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
    with writing(path):
        path.mkdir(exist_ok=True)
        node = zarr.core.group.GroupMetadata(attributes=attributes, zarr_format=3)
        list(zarr.core.sync_group.create_nodes(store=zarr.storage.LocalStore(path), nodes={"": node}))


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
