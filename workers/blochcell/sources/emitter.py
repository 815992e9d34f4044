"""What all sources with a singularity share: the patch that takes the singularity off the mesh.

On a patch P of elements round the source, the field is u_h + (ui - I ui), where I interpolates at the nodes. So u_h
holds the total field at every node, and the elements only have to resolve u - ui. Its load has compact support,

    f(v) = a_P(I ui, v) - (the integral round P of v times ui's flux, which for a scalar is a dui/dn),

so its Bloch transform is a finite sum. The patch may reach into the neighbouring cells.
"""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from blochcell.cell.loads import Load, LocalLoad
from blochcell.cell.ports import Port
from blochcell.elements.forms import VALUE
from blochcell.elements.mapping import edge_quadrature
from blochcell.elements.reference import EDGES
from blochcell.elements.space import Space, unknowns_at
from blochcell.equations.base import Equation
from blochcell.geometry.planar import SAME_POINT, Point, project
from blochcell.geometry.regions import Geometry
from blochcell.sources.base import Patch, Source

# The patch holds the elements within a few of their own diameters of the source, which could not follow ui. It also
# holds those within a radius that no refinement shrinks, which keeps the full rate: about 0.3 periods, or half a
# wavelength if that is less. The odd digits keep rounding from deciding for an element of a regular mesh.
PATCH_DIAMETERS, PATCH_PERIODS, PATCH_RADIANS = 1.5137, 0.3071, 3.0713

NEARBY_PHASE = 20  # radians between the grating and a source that needs no more nodes than one on it


class Emitter(Source):
    """A singularity at (x, y), in the home cell."""

    @classmethod
    def at(cls, geometry: Geometry, x: float, y: float, **others: Any) -> Self:
        """In whichever cell and region holds the point."""
        cell, inside = geometry.wrap(np.array([x]))
        region = geometry.region_at(inside, np.array([y]))
        return cls(home=int(cell[0]), x=float(inside[0]), y=float(y), region=int(region[0]), **others)

    @property
    def singularity(self) -> Point:
        return self.x, self.y

    def comes_through(self, port: Port) -> bool:
        return (self.y - port.level) * port.outward >= 0

    def entry(self, port: Port) -> int | None:
        return port.levels.index(self.y) if self.y in port.levels[1:] else super().entry(port)

    def family(self, geometry: Geometry, equation: Equation) -> Hashable:
        """A distant source needs nodes in proportion to its distance, so a family spans a factor of four in that."""
        phase = abs(equation.wavenumbers[self.region]) * geometry.height_above(self.y)
        return int(np.log2(max(1, phase / NEARBY_PHASE)) / 2)

    def patch(self, equation: Equation, space: Space) -> Patch:
        if not space.box[0, 1] < self.y < space.box[1, 1]:
            return {}
        radius = min(PATCH_PERIODS, PATCH_RADIANS / abs(equation.wavenumbers[self.region]))
        return elements_near(space, self.singularity, self.region, PATCH_DIAMETERS, radius)

    def load(self, geometry: Geometry, equation: Equation, space: Space, patch: Patch) -> Load:
        local = tuple(self._local_load(equation, space, shift, elements) for shift, elements in patch.items())
        return Load(local, self.incoming)

    def _local_load(self, equation: Equation, space: Space, shift: int, elements: np.ndarray) -> LocalLoad:
        k, count = complex(equation.wavenumbers[self.region]), len(equation.components)
        parts = [self.part(component) for component in range(count)]
        rim = space.rim(elements)
        # order + 1 points would do for a polynomial. Their number is even, so none is mid-edge.
        points, normals, shapes = edge_quadrature(space, rim, 2 * (space.order // 2) + 6)
        x, y = points[..., 0] + shift, points[..., 1]
        gradients = np.array([part.gradient(k, x, y) for part in parts])
        # A source on the cell's side lies on two rims, whose terms cancel. So a point right on it may count as 0.
        gradients[:, np.hypot(x - self.x, y - self.y) < SAME_POINT] = 0
        to_flux = equation.volume_form().tensor[self.region, :, :, :VALUE, :VALUE]
        fluxes = np.einsum("cdij,epi,depj->cep", to_flux, normals, gradients)
        on_rim = np.moveaxis(-fluxes @ shapes, 0, -1)
        lifted = np.stack([interpolant(part, k, space, shift, elements) for part in parts], axis=-1)
        return LocalLoad(
            unknowns_at(rim.nodes, count).ravel(), on_rim.ravel(), shift, elements, lifted.reshape(len(elements), -1)
        )


def elements_near(space: Space, point: Point, region: int, diameters: float, radius: float) -> Patch:
    """Those of a region, in any cell, whose edges come within so many of their own `diameters` or within `radius`."""
    candidates = np.flatnonzero(space.region == region)
    starts, stops = np.moveaxis(space.nodes[space.elements[candidates][:, EDGES]], 2, 0)
    reach = np.maximum(diameters * np.linalg.norm(stops - starts, axis=2).max(axis=1), radius)
    furthest = int(reach.max()) + 1
    shifts = range(-furthest, furthest + 1)
    seen_from = np.array([(point[0] - shift, point[1]) for shift in shifts])[:, None, None]
    distances = np.linalg.norm(project(seen_from, starts, stops) - seen_from, axis=3).min(axis=2)
    return {shift: candidates[near] for shift, near in zip(shifts, distances < reach, strict=True) if near.any()}


def interpolant(source: Source, k: complex, space: Space, shift: int, elements: np.ndarray) -> np.ndarray:
    """I ui as (elements, local nodes), in the cell `shift` periods from the source's home."""
    x, y = np.moveaxis(space.nodes[space.elements[elements]], -1, 0)
    return source.regular_value(k, x + shift, y)


def remove_singularity(
    source: Source, k: complex, space: Space, patch: Patch, nodal: np.ndarray, cell: np.ndarray, element: np.ndarray
) -> np.ndarray:
    """Subtract I ui from the rows of `nodal` (rows, local nodes) that lie in the patch, and say which they are.

    Each row is an `element` in a `cell`, counted from the source's home. What is left there is the scattered field.
    """
    changed = np.zeros(len(element), bool)
    for shift, elements in patch.items():
        rows = np.flatnonzero((cell == shift) & np.isin(element, elements, kind="table"))
        nodal[rows] -= interpolant(source, k, space, shift, element[rows])
        changed[rows] = True
    return changed
