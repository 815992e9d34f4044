"""The store's meshes. Each is named by a hash of its contents, so levels that share one store it once."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from blochcell.elements.space import Space
from blochsweep.store import arrays
from blochsweep.store.records import MeshRecord

MESHES = "meshes"
DIMENSIONS = {
    "x": ("node",),
    "y": ("node",),
    "elements": ("element", "local_node"),
    "region": ("element",),
    "walls": ("wall_edge", "element_side_region"),
}

MeshArrays = dict[str, np.ndarray]


def mesh_arrays(space: Space, period: float) -> MeshArrays:
    """As they are stored, with lengths in the case's unit."""
    x, y = space.nodes.T * period
    return {"x": x, "y": y, "elements": space.elements, "region": space.region, "walls": space.walls}


def mesh_name(contents: MeshArrays) -> str:
    digest = hashlib.sha256()
    for name in DIMENSIONS:
        digest.update(contents[name].tobytes())
    return f"mesh-{digest.hexdigest()[:20]}"


@dataclass(frozen=True)
class MeshGroup:
    store: Path
    name: str
    period: float

    @property
    def path(self) -> Path:
        return self.store / MESHES / self.name

    def write(self, contents: MeshArrays) -> None:
        """Only what is missing or damaged. Tasks that share the mesh may do this at once."""
        arrays.write_attributes(self.path.parent, {})
        arrays.write_attributes(self.path, MeshRecord(wall_edges=len(contents["walls"])).to_attributes())
        for name, dims in DIMENSIONS.items():
            if contents[name].size:
                arrays.put(self.path / name, dims, contents[name])

    def share_nodes(self, contents: MeshArrays, group: Path) -> None:
        """Give a group the arrays x and y, which the interface puts beside every w."""
        for name in "xy":
            arrays.put_again(self.path / name, group / name, DIMENSIONS[name], contents[name])

    def read(self, expected: bool = True) -> Space:
        arrays.read_attributes(self.path.parent, expected)
        has_walls = arrays.read_record(self.path, MeshRecord, expected).wall_edges
        x, y, elements, region = (arrays.load(self.path / name, expected) for name in ("x", "y", "elements", "region"))
        walls = arrays.load(self.path / "walls", expected) if has_walls else np.empty((0, 3), np.int32)
        return Space(np.c_[x, y] / self.period, elements, region, walls)


@lru_cache(4)
def cached_space(mesh: MeshGroup) -> Space:
    """A name never stands for another mesh, so what is kept cannot go stale."""
    return mesh.read()
