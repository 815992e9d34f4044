"""How many orders the DtN lines take. The levels measure the error of cutting them off."""

import numpy as np

from blochcell.basics.errors import ProblemError, check_size
from blochcell.cell.ports import Port
from blochcell.elements.space import DtnLine
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.sizing import MeshPlan
from blochcell.refinement.settings import MOST_DENSE_UNKNOWNS

# A smooth bend scatters as if it lay deeper than it does, by so many lengths of its edges. It is more if only the
# wavelength limits those edges, as it does where they are nearly as long as a short wave. All are empirical.
BEND_DEPTH, GENTLE_BEND_DEPTH, GENTLE_EDGE, SHORT_WAVE = 0.5, 1.5, 0.84, 0.08
GUIDED_MARGIN = 1.2  # over the largest k of a clear medium, which bounds a guided mode's wavenumber but for plasmons
POLE_MARGIN = 1.5  # over the estimates of a stack's furthest pole, which take its interfaces a pair at a time
TINY = 1e-30
SPARE_ORDERS = 2.4999  # half an order for alpha, and two more, short of a tie


def lines_of(plan: MeshPlan) -> list[DtnLine]:
    upper = DtnLine(plan.top, 1)
    return [upper] if plan.bottom is None else [upper, DtnLine(plan.bottom, -1)]


def count_modes(
    meshed: Geometry, ports: list[Port], plan: MeshPlan, mesh: Mesh, sources: list[float], accuracy: float
) -> int:
    """Enough that the first wave left out decays to `accuracy` on its way from the nearest detail to the line.

    Over a distance d, the wave xi decays by exp(-d sqrt(xi^2 - k^2)).
    """
    equation = ports[0].equation
    k = equation.wavenumbers
    shortest = 2 * np.pi / np.abs(k[mesh.region]).max()
    ends = mesh.points[mesh.curved_edges]
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    gentle = (lengths > GENTLE_EDGE * shortest * plan.fineness) & (shortest < SHORT_WAVE)
    bend_depths = np.where(gentle, GENTLE_BEND_DEPTH, BEND_DEPTH) * lengths / plan.fineness
    sharp = np.r_[mesh.points[mesh.corners, 1], sources]
    heights = np.r_[ends[:, :, 1].mean(axis=1), sharp]
    depths = np.r_[bend_depths, np.zeros(len(sharp))]
    guided = GUIDED_MARGIN * k.real[~equation.opaque].max() if len(k) > 1 else 0.0

    largest_xi = 0.0
    for port, edge, region in zip(ports, meshed.span[::-1], meshed.half_spaces, strict=False):
        line = port.levels[0]
        to_detail = np.min(np.abs(heights - line) + depths, initial=np.inf)
        decay_rates = -np.log(accuracy) / np.array([to_detail, abs(edge - line)])
        scattered, bound = np.sqrt(np.maximum(0, (k[region] ** 2).real + decay_rates**2))
        largest_xi = max(largest_xi, scattered, min(bound, guided), _reach_of_layers(port, sources, guided))
    modes = int(largest_xi / (2 * np.pi) + SPARE_ORDERS)
    cause = (
        "A DtN line (solver.height) is very close to a surface or a source, or a source faces a very thin metal film."
    )
    check_size(2 * modes, MOST_DENSE_UNKNOWNS, "The DtN modes", cause)
    return modes


def _reach_of_layers(port: Port, sources: list[float], guided: float) -> float:
    """An |xi| past all poles of the layers. Those of plasmons matter only to an emitter, whose tail must have none."""
    if not port.is_layered:
        return 0.0
    if not any((y - port.levels[0]) * port.outward > 0 for y in sources):
        return guided
    layers = port.layers
    k, a = layers.k, layers.a
    bounds = [np.sqrt(max(0, (k**2).real.max()))]
    if layers.wall is not None and layers.wall[1]:  # its surface wave has a beta = i P / Q
        bounds.append(np.hypot(abs(k[-1]), abs(layers.wall[0] / a[-1])))
    interfaces = np.flatnonzero(np.diff(port.exterior.regions))
    thinnest = np.abs(np.diff(np.array(port.levels)[np.r_[0, interfaces + 1]])).min()
    for i in np.flatnonzero((a[:-1] / a[1:]).real < 0):
        first, second = a[i : i + 2]
        single = np.sqrt(abs((first**2 * k[i] ** 2 - second**2 * k[i + 1] ** 2) / (first**2 - second**2 + TINY)))
        # Across a film of thickness d, plasmons couple where r^2 exp(-2 xi d) = 1, or in a gap by retardation.
        static = np.log(max(1, abs((first - second) / (first + second + TINY)))) / thinnest
        retarded = single * np.sqrt(1 + 2 / (np.abs(k[i : i + 2]).max() * thinnest))
        bounds += [2 * static, retarded]
    return POLE_MARGIN * max(bounds)


def given_modes(geometry: Geometry, equation: Equation, modes: int) -> int:
    k = max(equation.wavenumbers[region].real for region in geometry.half_spaces if equation.is_transparent(region))
    if modes < (needed := int(k / (2 * np.pi) + 0.5)):
        raise ProblemError(f"solver.modes = {modes} leaves out orders that propagate. Use over {needed}, or remove it.")
    check_size(2 * modes, MOST_DENSE_UNKNOWNS, "The DtN modes", "Lower solver.modes.")
    return modes
