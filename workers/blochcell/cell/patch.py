"""A line source inside the cell.

On a patch P of elements round the source, the field is u_h + (ui - I ui), where I interpolates at the nodes. So u_h
holds the total field at every node, and the elements only have to resolve u - ui. Its load has compact support:
f(v) = a_P(I ui, v) - (the integral of a v dui/dn round P). The patch may reach into the neighbouring cells.
"""

from dataclasses import dataclass

import numpy as np

from blochcell.cell.condense import product
from blochcell.elements.forms import blocks, edge_quadrature, element_matrices
from blochcell.elements.reference import EDGES
from blochcell.elements.space import Space
from blochcell.geometry.curves import project
from blochcell.media import Media
from blochcell.sources import Line, Source, hankel

CORE = 1e-7  # a node closer than this to the source takes the value of ui at this distance


@dataclass(frozen=True, eq=False)
class Patch:
    """The part of P that lies `shift` cells from the source's home."""

    source: Line
    k: complex
    shift: int
    elements: np.ndarray

    def nodal(self, space: Space, elements: np.ndarray) -> np.ndarray:
        """I ui, as (elements, local nodes)."""
        x, y = np.moveaxis(space.nodes[space.elements[elements]], -1, 0)
        return self.source.incident(self.k, x + self.shift, y, CORE)


def is_inside(space: Space, source: Source) -> bool:
    return isinstance(source, Line) and space.box[0, 1] < source.y < space.box[1, 1]


def patches(space: Space, media: Media, source: Source) -> list[Patch]:
    """The elements within 1.5 of their own diameters of the source, or within a radius that no refinement shrinks.

    Stored results depend on this rule: it must not change within a format version.
    """
    if not isinstance(source, Line) or not is_inside(space, source):
        return []
    k = complex(media.wavenumbers[source.layer])
    candidates = np.flatnonzero(space.layer == source.layer)
    a, b = np.moveaxis(space.nodes[space.elements[candidates][:, EDGES]], 2, 0)
    # Not round numbers, so that rounding never decides for an element of a regular mesh.
    reach = np.maximum(1.5137 * np.linalg.norm(b - a, axis=2).max(axis=1), min(0.3071, 3.0713 / abs(k)))
    shifts = range(-int(reach.max()) - 1, int(reach.max()) + 2)
    points = np.array([(source.x - shift, source.y) for shift in shifts])[:, None, None]
    near = np.linalg.norm(project(points, a, b) - points, axis=3).min(axis=2) < reach
    return [Patch(source, k, shift, candidates[each]) for shift, each in zip(shifts, near, strict=True) if each.any()]


def patch_loads(space: Space, media: Media, parts: list[Patch]) -> np.ndarray:
    """(nodes, parts)"""
    loads = np.zeros((len(space.nodes), len(parts)), complex)
    if not parts:
        return loads
    touched = np.unique(np.concatenate([part.elements for part in parts]))
    for block in blocks(len(touched), space.elements.shape[1] ** 2):
        chosen = touched[block]
        a, k = media.flux_factors[space.layer[chosen]], media.wavenumbers[space.layer[chosen]]
        matrices = element_matrices(space, chosen, *((a, -a * k**2) if k.imag.any() else (a.real, -(a * k**2).real)))
        values = np.zeros((len(chosen), space.elements.shape[1], len(parts)), complex)
        for column, part in enumerate(parts):
            rows = np.flatnonzero(np.isin(chosen, part.elements, kind="table"))
            values[rows, :, column] = part.nodal(space, chosen[rows])
        for nodes, load in zip(space.elements[chosen], product(matrices, values), strict=True):
            loads[nodes] += load
    for column, part in enumerate(parts):
        rim = space.rim(part.elements)
        points, normals, shapes = edge_quadrature(space, rim, 2 * (space.order // 2) + 6)
        offset = points + [part.shift - part.source.x, -part.source.y]
        r = np.maximum(np.hypot(offset[..., 0], offset[..., 1]), CORE)
        flux = -0.25j * part.k * hankel(1, part.k, r) * np.sum(offset * normals, axis=2) / r
        np.subtract.at(loads[:, column], rim.nodes, media.flux_factors[part.source.layer] * flux @ shapes)
    return loads
