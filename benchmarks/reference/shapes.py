"""A case's regions as OpenCascade faces, painted in the case's order. A curved profile is painted flat."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from netgen import occ

from reference.scene import Scene, Table, is_wall

Box = tuple[float, float, float, float]  # left, right, low, high


@dataclass(frozen=True)
class Outline:
    """A body. `marks` are its corners, or for an ellipse the corners of its bounding box."""

    shape: Table
    marks: np.ndarray

    @classmethod
    def of(cls, shape: Table) -> "Outline":
        if "polygon" in shape:
            return cls(shape, np.array(shape["polygon"], float))
        kind = next(key for key in ("circle", "ellipse", "rectangle") if key in shape)
        table, square = shape[kind], np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        turn = np.radians(table.get("angle", 0))
        rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        if kind == "rectangle":
            return cls(shape, table["center"] + (square * table["size"] / 2) @ rotation)
        radii = table.get("radii") or [table["radius"]] * 2
        return cls(shape, table["center"] + square * np.linalg.norm(np.diag(radii) @ rotation, axis=0))

    @property
    def smooth(self) -> bool:
        return "circle" in self.shape or "ellipse" in self.shape

    def face(self, shift: float) -> Any:
        if not self.smooth:
            return polygon(self.marks + [shift, 0])
        x, y = self.marks.mean(axis=0) + [shift, 0]
        if "circle" in self.shape:
            return occ.WorkPlane().Circle(x, y, self.shape["circle"]["radius"]).Face()
        table = self.shape["ellipse"]
        face = occ.WorkPlane().Ellipse(*table["radii"]).Face()
        return face.Rotate(occ.Axis((0, 0, 0), occ.Z), table.get("angle", 0)).Move((x, y, 0))


def polygon(points: Any) -> Any:
    x, y = np.transpose(points)
    anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
    first, *others = np.array(points, float)[:: 1 if anticlockwise else -1].tolist()
    pen = occ.WorkPlane().MoveTo(*first)
    for point in others:
        pen = pen.LineTo(*point)
    return pen.Close().Face()


def rectangle(box: Box) -> Any:
    left, right, low, high = box
    return polygon([(left, low), (right, low), (right, high), (left, high)])


def corners_of(surface: Table, period: float) -> np.ndarray:
    """One period of a polyline, without the points at which it runs straight on."""
    points = np.array(surface.get("points", [[0, 0], [period, 0]]), float)
    ahead = np.diff(points, axis=0) @ [1, 1j]
    return points[:-1][abs(np.angle(ahead / np.roll(ahead, 1))) > 1e-12]


def copies(xs: np.ndarray, period: float, box: Box) -> np.ndarray:
    """The shifts by whole periods that bring some of [min xs, max xs] into the box."""
    return period * np.arange(np.ceil((box[0] - xs.max()) / period), np.floor((box[1] - xs.min()) / period) + 1)


def layers(scene: Scene, box: Box) -> Iterator[tuple[Any, Any]]:
    """Each face with its medium, the last painted last. They reach past the box."""
    left, right, low, _ = box
    period = scene.period
    wider = (left - 2 * period, right + 2 * period, low - period, box[3])
    yield rectangle(box), scene.above
    for surface in scene.surfaces:
        corners = corners_of(surface, period)
        if len(corners):
            line = np.vstack([corners + [shift, 0] for shift in copies(corners[:, 0], period, wider)])
            feet = [(line[-1, 0] + period, line[-1, 1]), (line[-1, 0] + period, wider[2])]
            feet += [(line[0, 0] - period, wider[2]), (line[0, 0] - period, line[0, 1])]
            yield polygon([*line, *feet]), surface["below"]
        else:
            yield rectangle((*wider[:3], scene.heights(surface).mean())), surface["below"]
    for body in map(Outline.of, scene.case.get("body", [])):
        for shift in copies(body.marks[:, 0], period, box):
            yield body.face(shift), body.shape["material"]
    for defect, shifts in placed_defects(scene):
        for shift in shifts:
            yield defect.face(shift), defect.shape["material"]


def placed_defects(scene: Scene) -> Iterator[tuple[Outline, np.ndarray]]:
    for defect in scene.case.get("defect", []):
        if "material" in defect:
            repeat = defect.get("repeat", {"count": 1, "step": 0})
            yield Outline.of(defect), repeat["step"] * np.arange(repeat["count"])


def paint(scene: Scene, box: Box) -> list[tuple[Any, complex]]:
    """What remains of each medium inside the box, with its index. Walls are holes."""
    painted: list[tuple[Any, complex]] = []
    for face, medium in layers(scene, box):
        painted = [(rest, n) for earlier, n in painted if len((rest := earlier - face).faces)]
        if not is_wall(medium) and len((inside := face * rectangle(box)).faces):
            painted.append((inside, complex(medium)))
    return painted


def vertical_extent(scene: Scene) -> tuple[float, float]:
    """The lowest and the highest y of any interface."""
    heights = [scene.heights(surface) for surface in scene.surfaces]
    heights += [Outline.of(body).marks[:, 1] for body in scene.case.get("body", [])]
    heights += [defect.marks[:, 1] for defect, _ in placed_defects(scene)]
    return min(each.min() for each in heights), max(each.max() for each in heights)
