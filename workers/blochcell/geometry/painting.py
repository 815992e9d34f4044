"""A geometry from surfaces and bodies that are painted in order. What comes later covers what came before."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from blochcell.basics.errors import GeometryError
from blochcell.geometry.arrangement import Arrangement, arrange
from blochcell.geometry.curves import Chain
from blochcell.geometry.cut import CENTRED, choose_cut, cut
from blochcell.geometry.kinks import is_closed, kinks_of
from blochcell.geometry.planar import SAME_POINT, STRAIGHT_ON, Point, as_complex
from blochcell.geometry.rays import ends_of, joints_of
from blochcell.geometry.regions import ABOVE, Geometry, Interface


class Paint(NamedTuple):
    """It covers what lies on its outline's right hand: all that is below a surface, or inside a clockwise loop."""

    outline: Chain
    is_wall: bool = False
    name: str = "a shape"

    @property
    def is_surface(self) -> bool:
        return not is_closed(self.outline)

    @property
    def region_name(self) -> str:
        return f"the {'wall' if self.is_wall else 'medium'} below {self.name}" if self.is_surface else self.name

    @property
    def meets_its_copies(self) -> bool:
        return not self.is_surface and bool(np.ptp(ends_of(self.outline)[..., 0]) > 1 - SAME_POINT)


def region_numbers(is_wall: Sequence[bool]) -> np.ndarray:
    """Of what is above, and then of each paint. The media come first, and then the walls, each in their order."""
    return np.argsort(np.argsort([False, *is_wall], kind="stable"))


def paint(paints: Sequence[Paint], centred: bool = False, left: float | None = None) -> Geometry:
    """Raises GeometryError if one of the `paints` is covered completely.

    The cell starts at x = -1/2 unless a corner or a steep stretch is near; with `centred`, the cut moves only if it
    must. `left` repeats an earlier cut.
    """
    outlines = tuple(each.outline for each in paints)
    meets_itself = [each.meets_its_copies for each in paints]
    kinks = [point for outline in outlines for point in kinks_of(outline)]
    arrangement = None
    if left is None:
        draft = cut(outlines, CENTRED)
        arrangement = arrange(draft, meets_itself)
        joints = [curve.start for outline in outlines for curve in outline]
        left = choose_cut(draft, joints, kinks + arrangement.contacts + _meetings_on_sides(arrangement), centred)
    if arrangement is None or left != CENTRED:
        arrangement = arrange(cut(outlines, left), meets_itself)

    _check_covered(paints, arrangement, _shown(arrangement))
    return with_interfaces(unpainted(paints, left), paints, arrangement, kinks)


def unpainted(paints: Sequence[Paint], left: float) -> Geometry:
    """A cell that knows the regions of the `paints`, and has no interfaces yet."""
    region = region_numbers([each.is_wall for each in paints])
    names = ["the medium above", *(each.region_name for each in paints)]
    return Geometry(
        (),
        media=1 + sum(not each.is_wall for each in paints),
        below=max(((i, int(region[i + 1])) for i, each in enumerate(paints) if each.is_surface), default=(0, ABOVE))[1],
        left=left,
        names=tuple(names[i] for i in np.argsort(region)),
    )


def with_interfaces(empty: Geometry, paints: Sequence[Paint], arrangement: Arrangement, kinks: list[Point]) -> Geometry:
    region = region_numbers([each.is_wall for each in paints])
    interfaces = _interfaces(arrangement, region[_shown(arrangement)])
    return replace(empty, interfaces=interfaces, corners=_corners(interfaces, empty, kinks + arrangement.contacts))


def _shown(arrangement: Arrangement) -> np.ndarray:
    """What shows on either hand of a piece is the last paint that winds round it. 0 stands for none."""
    return np.max((arrangement.windings > 0) * np.arange(1, arrangement.steps.shape[1] + 1), axis=2)


def _meetings_on_sides(centred: Arrangement) -> list[Point]:
    ends = ends_of(centred.pieces)
    joints = joints_of(ends)
    shared = (np.bincount(joints.ravel())[joints] > 1) & (np.abs(ends[..., 0]) == abs(CENTRED))
    return [(x, y) for x, y in ends[shared].tolist()]


def _check_covered(paints: Sequence[Paint], arrangement: Arrangement, shown: np.ndarray) -> None:
    """A layer whose two surfaces are the very same has no thickness, which is not an error."""
    steps = arrangement.steps.T
    for number in np.setdiff1d(np.arange(len(paints)), shown - 1).tolist():
        hidden, later = paints[number], paints[number + 1 :]
        if hidden.is_surface and later[0].is_surface and np.array_equal(steps[number], steps[number + 1]):
            continue
        inside = arrangement.windings > 0
        own = inside[..., number]
        if not own.any():
            raise GeometryError(f"{hidden.name} is thinner than {SAME_POINT:.0e} periods, and has no inside. Widen it.")
        in_layer = own & ~inside[..., number + 1 :][..., [each.is_surface for each in later]].any(axis=2)
        on_top = np.unique(shown[in_layer if in_layer.any() else own]) - 1
        what = f"The layer below {hidden.name}" if hidden.is_surface else hidden.name
        raise GeometryError(
            f"{what} is covered completely by {' and '.join(paints[i].name for i in on_top[:3])}, since what comes "
            "later covers what came before. "
            + ("Reorder them, or remove one." if in_layer.any() else "List the surfaces from top to bottom.")
        )


def _interfaces(arrangement: Arrangement, regions: np.ndarray) -> tuple[Interface, ...]:
    """The pieces between two different `regions` (hands, pieces). Those that only a hidden curve cut are one again."""
    visible = np.flatnonzero(regions[0] != regions[1])
    joints = joints_of(ends_of([arrangement.pieces[i] for i in visible]))
    is_plain = np.bincount(joints.ravel())[joints[:, 0]] == 2
    interfaces: list[Interface] = []
    before = None
    for i, plain in zip(visible.tolist(), is_plain, strict=True):
        piece, parent = arrangement.pieces[i], arrangement.parents[i]
        if plain and parent is before and interfaces[-1].curve.end == piece.start:
            piece = parent.piece(interfaces.pop().curve.start, piece.end)
        interfaces.append(Interface(piece, *regions[:, i].tolist()))
        before = parent
    return tuple(interfaces)


def _corners(interfaces: tuple[Interface, ...], cell: Geometry, kinks: list[Point]) -> np.ndarray:
    """(n, 2): the `kinks` that show, and the junctions of three or more interfaces, wherever a medium touches them."""
    ends = ends_of([each.curve for each in interfaces])
    joints = joints_of(ends)
    wrapped = np.array(kinks).reshape(-1, 2)
    left = cell.left
    if cell.is_periodic:
        wrapped[:, 0] = (wrapped[:, 0] - left) % 1 + left
    is_kink = cKDTree(wrapped).query(ends)[0] < SAME_POINT

    # Two straight edges that run on in one line make no corner, whatever is hidden there.
    chords = as_complex(ends[:, ::-1] - ends)
    directions = np.where([[each.curve.straight] for each in interfaces], chords / np.abs(chords), np.nan)
    bend = np.zeros(joints.max() + 1, complex)
    np.add.at(bend, joints, directions)
    is_kink &= ~(np.abs(bend[joints]) < STRAIGHT_ON)

    singular = (np.bincount(joints.ravel())[joints] > 2) | is_kink
    inside = (ends[..., 0] > left + SAME_POINT) & (ends[..., 0] < left + cell.width - SAME_POINT)
    in_medium = np.array([[min(each.regions) < cell.media] for each in interfaces])
    chosen = singular & inside & in_medium
    corners = ends[chosen][np.unique(joints[chosen], return_index=True)[1]]
    return corners[np.lexsort(corners.round(7).T[::-1])]  # to the digits of SAME_POINT, so that rounding has no say
