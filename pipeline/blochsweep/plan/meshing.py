"""Meshes and spaces, made once on the driver and shared by every wavelength that can use them."""

import logging
import os
from functools import cache, lru_cache

from blochcell.elements.space import Space, build_space
from blochcell.geometry.arcs import GeometryError
from blochcell.geometry.layout import Layout
from blochcell.mesh import gmsh_mesher
from blochcell.mesh.build import MESHERS, build_mesh
from blochcell.mesh.corners import graded
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.sizing import MeshPlan
from blochsweep.errors import CaseError


def choose_mesher() -> str:
    name = os.environ.get("BLOCHSWEEP_MESHER") or _default_mesher()
    if name not in MESHERS:
        raise CaseError(f"BLOCHSWEEP_MESHER = {name!r}: use one of {', '.join(MESHERS)}, or unset it.")
    if name == "gmsh" and (reason := gmsh_mesher.why_unavailable()):
        raise CaseError(f"BLOCHSWEEP_MESHER = 'gmsh', but gmsh does not load ({reason}). Unset it.")
    return name


@cache
def _default_mesher() -> str:
    if (reason := gmsh_mesher.why_unavailable()) is None:
        return "gmsh"
    logging.getLogger("blochsweep").warning("gmsh does not load (%s), so the Delaunay mesher is used instead.", reason)
    return "delaunay"


class Mesher:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.mesh = lru_cache(32)(self._mesh)
        self.space = lru_cache(32)(self._space)

    def _mesh(self, plan: MeshPlan) -> Mesh:
        try:
            return build_mesh(self.layout, plan, choose_mesher())
        except GeometryError as error:
            raise CaseError(f"surface: {error}.") from None

    def _space(self, plan: MeshPlan, halvings: tuple[int, ...], order: int) -> Space:
        return build_space(graded(self.mesh(plan), halvings), order)
