"""Meshes and spaces of one geometry, made once and shared by every wavelength that can use them."""

from functools import lru_cache

from blochcell.elements.space import Space
from blochcell.geometry.regions import Geometry
from blochcell.mesh.build import build_mesh
from blochcell.mesh.grading import graded
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.nodes import build_space
from blochcell.mesh.sizing import MeshPlan

KEPT = 32  # a sweep goes through its meshes in order, and needs a few levels of each


class Mesher:
    """`name` is a key of `build.MESHERS`."""

    def __init__(self, geometry: Geometry, name: str, made: dict[MeshPlan, Mesh] | None = None) -> None:
        """`made` are meshes from elsewhere, to be used as they are."""
        self.geometry, self.name, self._made = geometry, name, made or {}
        self.window = lru_cache(KEPT)(geometry.window)
        self.mesh = lru_cache(KEPT)(self._mesh)
        self.space = lru_cache(KEPT)(self._space)

    def _mesh(self, plan: MeshPlan) -> Mesh:
        return self._made.get(plan) or build_mesh(self.window(plan.bottom, plan.top), plan, self.name)

    def _space(self, plan: MeshPlan, halvings: tuple[int, ...], order: int) -> Space:
        return build_space(graded(self.mesh(plan), halvings), order)
