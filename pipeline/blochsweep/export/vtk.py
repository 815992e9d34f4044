"""The field on the finite element mesh, for ParaView. Each curved element is cut into flat triangles at its nodes."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import meshio
import numpy as np
import xarray as xr
from scipy.spatial import Delaunay

from blochcell.cell.ports import Port
from blochcell.elements.space import Space
from blochcell.geometry.planar import signed_areas
from blochsweep.errors import CaseError
from blochsweep.results import derived
from blochsweep.results.selection import Selection, Share
from blochsweep.results.window import period_of

MOST_POINTS = 20_000_000
INWARD = 1e-7  # of the way to a triangle's centre: far over rounding, and under what a picture shows

# Flat layers that are not meshed are shown on a grid, with a strip of the half-space beyond them.
STEPS_PER_WAVE, FEWEST_STEPS = 12, 8
MOST_STEPS = 2000  # across one layer. The waves in a wafer are then not resolved, but each value is right.
STRIP = 0.3  # of the cell's width, as much as a mesh would hold


class Tiling(NamedTuple):
    points: np.ndarray  # (points, 2)
    triangles: np.ndarray  # (triangles, 3), anticlockwise
    layer: np.ndarray  # (triangles,)


def write_vtk(
    chosen: Selection, cells: range | None, part: str, names: Sequence[str] | None, z: list[float] | None, file: Path
) -> None:
    """Cell m is the meshed one moved by m periods. By default, the source's cell and two to either side, or the
    first defect's cells and one to either side.
    """
    if z is not None and len(z) > 1:
        raise CaseError("--z: VTK holds the field on the mesh in one plane. Give one value.")
    share, names = chosen.share(), names or derived.usual(chosen)
    scene, (space, _, exteriors) = share.job.scene, share.job.finest()
    beyond = [Port(scene.equation.at(0.0), each, 0) for each in exteriors]
    grids = [grid for port in beyond if port.is_layered for grid in _grids(port, *space.box[:, 0])]
    shifts, in_mesh = _shifts(chosen, share, cells), _of_mesh(space)
    if (count := len(shifts) * sum(len(each.points) for each in (in_mesh, *grids))) > MOST_POINTS:
        raise CaseError(f"cells: they hold {count:,} points, and the limit is {MOST_POINTS:,}. Ask for fewer.")
    tilings, runs = [], share.job.outcome.strips if chosen.case.has_defects else []
    for (first, stop), strip in zip(runs, share.job.spaces()[1:] if runs else [], strict=True):
        if first <= shifts[-1] and stop > shifts[0]:
            tilings.append(_of_mesh(strip))
    for shift in shifts:
        is_changed = any(first <= shift < stop for first, stop in runs)
        tilings += [each._replace(points=each.points + [shift, 0]) for each in [in_mesh] * (not is_changed) + grids]
    whole = _joined(tilings)
    whole = whole._replace(points=whole.points * scene.length)
    inward = np.zeros_like(whole.points)
    if derived.scalars(names) != ["u"]:
        whole, inward = _by_layer(whole)
    x, y = (whole.points + inward).T
    data = derived.at_points(chosen, names, x, y, z[0] if z else None, part).isel(wavelength=0, source=0)
    meshio.Mesh(
        np.c_[whole.points, np.full(len(x), z[0] if z else chosen.sources[0].z)],
        [("triangle", whole.triangles)],
        point_data=_point_data(data, names),
        cell_data={"layer": [whole.layer]},
    ).write(file)


def _shifts(chosen: Selection, share: Share, cells: range | None) -> np.ndarray:
    """Of the meshed cell, which for flat layers need not be as wide as a period."""
    ratio = period_of(chosen) / share.job.scene.length
    if cells is not None and len(cells) * ratio > MOST_POINTS:
        raise CaseError(f"cells: they hold more points than the limit of {MOST_POINTS:,}. Ask for fewer.")
    if chosen.case.has_defects:
        first, stop = share.job.outcome.strips[0]
        low, high = (
            (first - 1, stop) if cells is None else np.rint(ratio * np.array([cells[0] - 0.499, cells[-1] + 0.499]))
        )
        return np.arange(low, high + 1)
    parts = max(1, round(ratio))
    home = round(share.job.scene.sources[share.places[0]].home / parts)
    cells = cells or range(home - 2, home + 3)
    return np.arange(cells.start * parts, cells.stop * parts) - (parts - 1) / 2


def _point_data(data: xr.Dataset, names: Sequence[str]) -> dict[str, np.ndarray]:
    """A vector that is asked for as a whole stays one, for ParaView's glyphs and streamlines."""
    arrays = {str(name): values.values for name, values in data.data_vars.items()}
    for vector in sorted(set(derived.VECTORS) & set(map(derived.spelled, names))):
        arrays[vector] = np.column_stack([arrays.pop(name) for name in derived.scalars([vector])])
    real: dict[str, np.ndarray] = {}
    for name, values in arrays.items():
        parts = {"_real": values.real, "_imag": values.imag, "_abs": np.abs(values)}
        real |= (
            {name + suffix: part.copy() for suffix, part in parts.items()}
            if values.dtype.kind == "c"
            else {name: values}
        )
    return real


def _by_layer(tiling: Tiling) -> tuple[Tiling, np.ndarray]:
    """A point on an interface once for each side, since E jumps there; and a step from each point into its side."""
    keys = tiling.layer[:, None].astype(np.int64) * len(tiling.points) + tiling.triangles
    kept, first, triangles = np.unique(keys, return_index=True, return_inverse=True)
    points = tiling.points[kept % len(tiling.points)]
    inward = tiling.points[tiling.triangles[first // 3]].mean(axis=1) - points
    return Tiling(points, triangles.reshape(-1, 3), tiling.layer), INWARD * inward


def _of_mesh(space: Space) -> Tiling:
    """With order² triangles to an element."""
    local = space.reference.nodes @ [[1, 0], [0.5, 0.75**0.5]]
    pattern = Delaunay(local).simplices
    pattern = pattern[np.abs(signed_areas(local[pattern])) > 1e-12]  # nodes along an edge may form a flat triangle
    triangles = space.elements[:, pattern].reshape(-1, 3)
    triangles = np.where(signed_areas(space.nodes[triangles])[:, None] < 0, triangles[:, ::-1], triangles)
    return Tiling(space.nodes, triangles, np.repeat(space.region, len(pattern)))


def _grids(port: Port, left: float, right: float) -> list[Tiling]:
    """One for each layer beyond a DtN line."""
    levels = port.levels if port.is_wall else (*port.levels, port.level + port.outward * STRIP)
    k, clear = port.equation.wavenumbers, ~port.equation.opaque
    x = np.linspace(left, right, 1 + _steps(k.real[clear].max()))
    grids = []
    for inner, outer, region in zip(levels, levels[1:], port.exterior.regions, strict=False):
        y = np.linspace(min(inner, outer), max(inner, outer), 1 + _steps(abs(k[region] * (outer - inner))))
        number = np.arange(len(y) * len(x)).reshape(len(y), len(x))
        quads = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]], axis=-1)
        triangles = quads[..., [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        grids.append(Tiling(points, triangles, np.full(len(triangles), region)))
    return grids


def _steps(phase: float) -> int:
    return int(np.clip(STEPS_PER_WAVE * phase / (2 * np.pi), FEWEST_STEPS, MOST_STEPS))


def _joined(tilings: list[Tiling]) -> Tiling:
    firsts = np.cumsum([0, *(len(each.points) for each in tilings)])
    renumbered = [each._replace(triangles=each.triangles + first) for each, first in zip(tilings, firsts, strict=False)]
    return Tiling(*map(np.concatenate, zip(*renumbered, strict=True)))
