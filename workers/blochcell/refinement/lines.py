"""Where the DtN lines go. That trades cost for cost: the levels measure the error wherever they are."""

from collections.abc import Sequence

import numpy as np

from blochcell.equations.base import Equation
from blochcell.geometry.planar import SAME_POINT
from blochcell.geometry.regions import Geometry

STEPS_PER_OCTAVE = 4  # of lengths, so that nearby wavelengths share a mesh
STEP_OFFSET = 0.3001  # rounds up by a little, and keeps round numbers off the thresholds

# The gap between the structure and a line, in periods: about one element. A narrower one needs more orders, and a
# wider one more elements. It is half a wavelength, but a whole one or PREFERRED_GAP if the waves are short.
PREFERRED_GAP, WIDEST_GAP = 0.05, 0.3
SKIN_DEPTHS, METAL_NARROWING = 3, 5  # in a metal it is so many skin depths, but at most so many times narrower
THIN_LAYER = 0.03  # periods; the medium this far from the structure sets the gap, and not a thinner one before it
NARROWED_GAP = 0.6  # of the gap, tried before moving the line past a source
SOURCE_CLEARANCE = 0.6999  # of the gap, between a line and a source
SLIVER = 0.3001  # of the gap. A line that would pass a flat interface by less lies on it instead.


def stepped(length: float) -> float:
    """Rounded to one of STEPS_PER_OCTAVE."""
    return float(2 ** (np.floor(STEPS_PER_OCTAVE * np.log2(length) + STEP_OFFSET) / STEPS_PER_OCTAVE))


def core_of(geometry: Geometry, emitters: Sequence[float]) -> tuple[float, float]:
    """The heights that must be meshed: the structure's or, in a flat stack, those of the interface nearest a source."""
    if geometry.structure is not None:
        return geometry.structure
    levels = geometry.flat_levels
    level = float(levels[np.argmin(np.abs(levels - emitters[0]))] if emitters else levels[-1])
    return level, level


def place_line(
    geometry: Geometry, equation: Equation, outward: int, edge: float, emitters: list[float]
) -> float | None:
    """Close to the core's `edge`, but clear of the heights of `emitters`. None if the mesh reaches a wall first."""
    region = _region_at(geometry, edge + outward * THIN_LAYER)
    if region >= geometry.media:
        return None
    k, opaque = equation.wavenumbers[region], equation.opaque[region]
    wavelength = 2 * np.pi / (equation.wavenumbers[geometry.above].real if opaque else k.real)
    gap = min(WIDEST_GAP, np.clip(PREFERRED_GAP, wavelength / 2, wavelength))
    gap = stepped(np.clip(SKIN_DEPTHS / k.imag, gap / METAL_NARROWING, gap) if opaque else gap)

    # Heights are counted outwards, and rounded so that a change of unit does not move the line.
    edge = round(outward * edge, 6)
    heights = sorted(round(outward * y, 9) for y in emitters)
    candidates = [edge + gap, edge + NARROWED_GAP * gap, *(y + gap for y in heights if y > edge)]
    clear = (level for level in candidates if all(abs(y - level) > SOURCE_CLEARANCE * gap for y in heights))
    level = next(clear, candidates[-1])
    if _region_at(geometry, outward * (level + SLIVER * gap)) >= geometry.media:
        return None
    passed = [y for y in outward * geometry.flat_levels if level - SLIVER * gap < y < level + SAME_POINT]
    return float(outward * max(passed, default=level))


def _region_at(geometry: Geometry, y: float) -> int:
    return int(geometry.region_at(np.zeros(1), np.array([y]))[0])
