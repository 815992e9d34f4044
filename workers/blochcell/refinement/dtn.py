"""Where the DtN lines go, and how many orders they take. Both trade cost for cost: the levels measure the error."""

import numpy as np

from blochcell.basics.errors import ProblemError, check_size
from blochcell.elements.space import DtnLine
from blochcell.equations.base import Equation
from blochcell.geometry.regions import ABOVE, Geometry
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.sizing import MeshPlan
from blochcell.refinement.settings import MOST_DENSE_UNKNOWNS

STEPS_PER_OCTAVE = 4  # of lengths, so that nearby wavelengths share a mesh
STEP_OFFSET = 0.3001  # rounds up by a little, and keeps round numbers off the thresholds

# The gap between the interfaces and a line, in periods: about one element. A narrower one needs more orders, and a
# wider one more elements. It is half a wavelength, but a whole one or PREFERRED_GAP if the waves are short.
PREFERRED_GAP, WIDEST_GAP = 0.05, 0.3
SKIN_DEPTHS, METAL_NARROWING = 3, 5  # in a metal it is so many skin depths, but at most so many times narrower
NARROWED_GAP = 0.6  # of the gap, tried before moving the line past a source
SOURCE_CLEARANCE = 0.6999  # of the gap, between a line and a source

# A smooth bend scatters as if it lay deeper than it does, by so many lengths of its edges. It is more if only the
# wavelength limits those edges, as it does where they are nearly as long as a short wave. All are empirical.
BEND_DEPTH, GENTLE_BEND_DEPTH, GENTLE_EDGE, SHORT_WAVE = 0.5, 1.5, 0.84, 0.08
GUIDED_MARGIN = 1.2  # over the largest k of a clear medium, which bounds a guided mode's wavenumber but for plasmons
SPARE_ORDERS = 2.4999  # half an order for alpha, and two more, short of a tie


def stepped(length: float) -> float:
    """Rounded to one of STEPS_PER_OCTAVE."""
    return float(2 ** (np.floor(STEPS_PER_OCTAVE * np.log2(length) + STEP_OFFSET) / STEPS_PER_OCTAVE))


def lines_of(geometry: Geometry, plan: MeshPlan) -> list[DtnLine]:
    upper = DtnLine(ABOVE, plan.top, 1)
    return [upper] if plan.bottom is None else [upper, DtnLine(geometry.below, plan.bottom, -1)]


def place_line(equation: Equation, region: int, outward: int, edge: float, sources: list[float]) -> float:
    """Close to the interfaces' `edge`, where it costs little, but clear of the heights of singular `sources`."""
    k, opaque = equation.wavenumbers[region], equation.opaque[region]
    wavelength = 2 * np.pi / (equation.wavenumbers[ABOVE].real if opaque else k.real)
    gap = min(WIDEST_GAP, np.clip(PREFERRED_GAP, wavelength / 2, wavelength))
    gap = stepped(np.clip(SKIN_DEPTHS / k.imag, gap / METAL_NARROWING, gap) if opaque else gap)

    # Heights are counted outwards, and rounded so that a change of unit does not move the line.
    edge = round(outward * edge, 6)
    heights = sorted(round(outward * y, 9) for y in sources)
    candidates = [edge + gap, edge + NARROWED_GAP * gap, *(y + gap for y in heights if y > edge)]
    clear = (level for level in candidates if all(abs(y - level) > SOURCE_CLEARANCE * gap for y in heights))
    return float(outward * next(clear, candidates[-1]))


def count_modes(
    geometry: Geometry, equation: Equation, plan: MeshPlan, mesh: Mesh, sources: list[float], accuracy: float
) -> int:
    """Enough that the first wave left out decays to `accuracy` on its way from the nearest detail to the line.

    Over a distance d, the wave xi decays by exp(-d sqrt(xi^2 - k^2)).
    """
    k = equation.wavenumbers
    shortest = 2 * np.pi / np.abs(k).max()
    ends = mesh.points[mesh.curved_edges]
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    gentle = (lengths > GENTLE_EDGE * shortest * plan.fineness) & (shortest < SHORT_WAVE)
    bend_depths = np.where(gentle, GENTLE_BEND_DEPTH, BEND_DEPTH) * lengths / plan.fineness
    sharp = np.r_[mesh.points[mesh.corners, 1], sources]
    heights = np.r_[ends[:, :, 1].mean(axis=1), sharp]
    depths = np.r_[bend_depths, np.zeros(len(sharp))]
    guided = GUIDED_MARGIN * k.real[~equation.opaque].max() if len(k) > 1 else 0.0

    largest_xi = 0.0
    for line, edge in zip(lines_of(geometry, plan), geometry.span[::-1], strict=False):
        to_detail = np.min(np.abs(heights - line.level) + depths, initial=np.inf)
        decay_rates = -np.log(accuracy) / np.array([to_detail, abs(edge - line.level)])
        scattered, bound = np.sqrt(np.maximum(0, (k[line.region] ** 2).real + decay_rates**2))
        largest_xi = max(largest_xi, scattered, min(bound, guided))
    modes = int(largest_xi / (2 * np.pi) + SPARE_ORDERS)
    cause = "A DtN line is very close to a surface or a source. Move solver.height away from them."
    check_size(2 * modes, MOST_DENSE_UNKNOWNS, "The DtN modes", cause)
    return modes


def given_modes(geometry: Geometry, equation: Equation, modes: int) -> int:
    k = max(equation.wavenumbers[region].real for region in geometry.half_spaces if equation.is_transparent(region))
    if modes < (needed := int(k / (2 * np.pi) + 0.5)):
        raise ProblemError(f"solver.modes = {modes} leaves out orders that propagate. Use over {needed}, or remove it.")
    check_size(2 * modes, MOST_DENSE_UNKNOWNS, "The DtN modes", "Lower solver.modes.")
    return modes
