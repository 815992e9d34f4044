"""The Purcell factor: a source's power over its power in the unbounded medium."""

import numpy as np

from blochcell.elements.locate import interpolate, locator
from blochcell.solution.exterior import outgoing
from blochcell.solution.solution import Solution
from blochcell.sources.emitter import remove_singularity


def purcell(solution: Solution) -> np.ndarray:
    """(sources,). NaN for a source with no singularity, or in a lossy medium."""
    scattered = np.full(len(solution.sources), complex(np.nan, np.nan))
    if inside := [i for i, patch in enumerate(solution.patches) if patch]:
        scattered[inside] = _in_patches(solution, inside)
    factors = np.full(len(solution.sources), np.nan)
    for i, source in enumerate(solution.sources):
        if source.singularity is not None and solution.equation.is_transparent(source.region):
            factors[i] = source.purcell_factor(scattered[i] if solution.patches[i] else _beyond(solution, i))
    return factors


def _in_patches(solution: Solution, chosen: list[int]) -> np.ndarray:
    """The scattered field at each of some sources, which is what the elements of its patch carry."""
    space, u = solution.space, solution.transform.at_home()
    element, local = locator(space).find(np.array([solution.sources[i].singularity for i in chosen]))
    nodal = u[np.array(chosen)[:, None], space.elements[element]]
    for row, i in enumerate(chosen):
        source, own = solution.sources[i], slice(row, row + 1)
        remove_singularity(
            source, solution.k(source), space, solution.patches[i], nodal[own], np.zeros(1), element[own]
        )
    return interpolate(space, nodal[None], np.arange(len(chosen)), local)[0]


def _beyond(solution: Solution, i: int) -> complex:
    """The same for a source outside the mesh: the wave that its trace radiates, less its mirror image."""
    source, transform = solution.sources[i], solution.transform
    side, port = next((side, port) for side, port in enumerate(solution.ports) if source.comes_through(port))
    x, y = np.array([source.x]), np.array([source.y])
    radiated = outgoing(transform.rule, port, transform.rayleigh[i : i + 1, :, side], x, y)[0, 0]
    return complex(radiated - source.value(port.k, x, 2 * port.level - y)[0])
