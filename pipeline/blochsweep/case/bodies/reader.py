"""One [[body]] table: a shape, and what fills it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from blochcell.geometry.curves import Chain
from blochcell.geometry.planar import as_complex
from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_CORNERS, MAX_WIDTH, MIN_BODY
from blochsweep.case.basics.messages import Invalid, about, check_keys, listing, within
from blochsweep.case.basics.record import Record
from blochsweep.case.basics.setting import Setting
from blochsweep.case.bodies.checks import check_extent, check_simple, check_width, is_clockwise
from blochsweep.case.bodies.curve import read_curve
from blochsweep.case.bodies.outlines import AnyOutline, Ellipse, Polygon, rotation
from blochsweep.case.media.medium import Medium
from blochsweep.case.media.reader import FILE_OPTIONS, names_file, read_medium
from blochsweep.case.profiles.rounding import read_corner_radius
from blochsweep.errors import CaseError

EXAMPLES = {
    "circle": "{ center = [0.0, 0.3], radius = 0.2 }",
    "ellipse": "{ center = [0.0, 0.3], radii = [0.3, 0.2] }",
    "rectangle": "{ center = [0.0, 0.1], size = [0.4, 0.2] }",
    "polygon": "[[-0.3, 0.1], [0.25, 0.15], [0.1, 0.4]]",
    "curve": '{ x = "0.2*cos(t)", y = "0.1*sin(t)" }',
}
BODY_KEYS = (*EXAMPLES, "material", "corner_radius", *FILE_OPTIONS)
REPEATED = 1e-13  # in periods: two points of a polygon that are this near are the same but for rounding
NARROWEST = MIN_BODY / 10  # between a polygon's corner and another edge: five times the shortest edge of a mesh


class Body(Record):
    outline: AnyOutline
    material: Medium

    @cached_property
    def chain(self) -> Chain:
        return self.outline.chain()

    def structure(self) -> dict[str, Any]:
        return {"outline": self.outline.structure(), "material": self.material.structure()}


def read_body(table: Mapping[str, Any], setting: Setting) -> tuple[Body, list[str]]:
    """The body, and notes for the user on how its medium was obtained."""
    check_keys(table, BODY_KEYS)
    outline, material, notes = read_filled_outline(table, setting, setting.scale, MAX_WIDTH, "body")
    return Body(outline=outline.homed(), material=material), notes


def read_filled_outline(
    table: Mapping[str, Any], setting: Setting, scale: float, widest: float, name: str
) -> tuple[AnyOutline, Medium, list[str]]:
    """Of a table of this `name`. The outline is in units of `scale`, and so is `widest`."""
    given = [key for key in EXAMPLES if key in table]
    if not given:
        raise CaseError(f"shape is missing. Give one of {listing(EXAMPLES)}, as in circle = {EXAMPLES['circle']}.")
    if len(given) > 1:
        raise CaseError(f"{listing(given, 'and')} are given together. Give each a [[{name}]] table of its own.")
    if "material" not in table:
        raise CaseError('material is missing. Say what fills the body, as in material = 3.48 or material = "pec".')
    file_options = {option: table[option] for option in FILE_OPTIONS if option in table}
    if file_options and not names_file(table["material"]):
        raise CaseError(f"{next(iter(file_options))} belongs to a material file, and there is none. Remove it.")
    material, notes = read_medium("material", table["material"], setting, file_options)
    return _read_outline(given[0], table, scale, widest), material, notes


def _read_outline(key: str, table: Mapping[str, Any], period: float, widest: float) -> AnyOutline:
    shape, radius = table[key], table.get("corner_radius")
    if key == "rectangle" and isinstance(shape, Mapping) and radius is None:  # it may stand inside, too
        shape = dict(shape)
        radius = shape.pop("corner_radius", None)
    if key not in ("rectangle", "polygon") and radius is not None:
        raise CaseError("corner_radius rounds the corners of a rectangle or a polygon. Remove it.")
    with about(key, shape):
        if key == "curve":
            return read_curve(**_keys(key, shape, x=_as_given, y=_as_given), period=period, widest=widest)
        if key in ("circle", "ellipse"):
            return _read_ellipse(key, shape, period, widest)
        corners = (_read_rectangle if key == "rectangle" else _read_polygon)(shape, period)
        check_extent(corners, widest)
        corners = _checked_corners(corners, period)
    rounding = read_corner_radius(radius, as_complex(corners), 0.0, period)
    return Polygon(corners=corners.tolist(), corner_radius=rounding)


def _as_given(value: Any) -> Any:
    return value


def _lengths(value: Any) -> tuple[float, float]:
    if not values.is_list(value) or len(value) != 2:
        raise Invalid("must be two lengths, such as [0.4, 0.2].")
    first, second = map(values.positive, value)
    return first, second


def _keys(name: str, shape: Any, **readers: Any) -> dict[str, Any]:
    """The keys of a shape's table, each through its reader. Only `angle` may be left out."""
    if not isinstance(shape, Mapping):
        raise Invalid(f"must be a table, as in {name} = {EXAMPLES[name]}.")
    given = {"center" if key == "centre" else key: value for key, value in shape.items() if value is not None}
    found = {}
    with within(name):
        check_keys(given, readers)
        for key, read in readers.items():
            if key not in given and key != "angle":
                raise CaseError(f"{key} is missing. Write {name} = {EXAMPLES[name]}.")
            with about(key, given.get(key)):
                found[key] = read(given.get(key, 0.0))
    return found


def _read_ellipse(key: str, shape: Any, period: float, widest: float) -> Ellipse:
    if key == "circle":
        circle = _keys(key, shape, center=values.point, radius=values.positive)
        given = {"center": circle["center"], "radii": [circle["radius"]] * 2, "angle": 0.0}
    else:
        given = _keys(key, shape, center=values.point, radii=_lengths, angle=values.real)
    (x, y), (a, b) = np.divide(given["center"], period), np.divide(given["radii"], period)
    turned = rotation(given["angle"])
    reach = np.hypot([a * turned.real, a * turned.imag], [b * turned.imag, b * turned.real])
    check_extent(np.array([[x, y] - reach, [x, y] + reach]), widest)
    check_width(2 * min(a, b))
    return Ellipse(center=(x, y), radii=(a, b), angle=given["angle"])


def _read_rectangle(shape: Any, period: float) -> np.ndarray:
    given = _keys("rectangle", shape, center=values.point, size=_lengths, angle=values.real)
    check_width(min(given["size"]) / period)
    offsets = as_complex(np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]) * given["size"] / 2)
    corners = complex(*given["center"]) + offsets * rotation(given["angle"])
    return np.c_[corners.real, corners.imag] / period


def _read_polygon(shape: Any, period: float) -> np.ndarray:
    """The last point may repeat the first."""
    points = values.real_array(shape, MAX_CORNERS + 1, "corners") / period
    if points.shape[1:] == (2,):
        points = points[np.abs(points - np.roll(points, -1, axis=0)).max(axis=1) > REPEATED]
    if points.shape[1:] != (2,) or len(points) < 3:
        raise Invalid(f"must be three or more different points [x, y], as in {EXAMPLES['polygon']}.")
    return points


def _checked_corners(corners: np.ndarray, period: float) -> np.ndarray:
    """Clockwise, and without those that lie on a straight edge."""
    check_simple(corners, period, "List the corners in order round the polygon.")
    ring = shapely.simplify(shapely.LinearRing(corners), REPEATED)
    if (clearance := shapely.minimum_clearance(ring)) < NARROWEST:
        raise Invalid(
            f"has a corner only {clearance:.1e} periods from another corner or edge, and the limit is {NARROWEST:g}. "
            "Part them, or remove one."
        )
    corners = shapely.get_coordinates(ring)[:-1]
    return corners[:: 1 if is_clockwise(corners) else -1] + 0.0
