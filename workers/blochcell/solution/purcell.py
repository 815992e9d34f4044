"""The Purcell factor: a source's power over its power in the unbounded medium.

A source s gives off the power a Im R(u), where R(u), the integral of conj(s) u, is its reaction to the field.
"""

import numpy as np

from blochcell.equations.base import Equation
from blochcell.solution.field import Points, derivatives
from blochcell.solution.solution import Solution
from blochcell.sources.base import Source

ROUNDING = 3e-13  # of a dipole's reaction: three times the most that was seen over glass


def purcell(solution: Solution) -> np.ndarray:
    """(sources,). NaN for a source with no singularity, or in a lossy medium."""
    equation, factors = solution.equation, np.full(len(solution.sources), np.nan)
    emitters = {
        i: source
        for i, source in enumerate(solution.sources)
        if source.singularity is not None and equation.is_transparent(source.region)
    }
    meshed = {i: source for i, source in emitters.items() if source.is_dipole and solution.patches[i]}
    reactions = _at_sources(solution, {i: source for i, source in emitters.items() if i not in meshed})
    reactions |= _in_patches(solution, meshed)
    for i, source in emitters.items():
        a = equation.flux_factors[source.region, 0].real
        factors[i] = 1 + a * reactions[i].imag / source.free_power(equation)
    return factors


def rounding_error(equation: Equation, source: Source) -> float:
    """In a dipole's Purcell factor. At a distance d from an interface, Re R is 1 / (kd)^2 times as large as Im R."""
    return ROUNDING / abs(equation.bulk_wavenumbers[source.region] * source.room) ** 2 if source.is_dipole else 0.0


def _at_sources(solution: Solution, emitters: dict[int, Source]) -> dict[int, complex]:
    """R(us) from us there. All sources are taken to have the same home, so that none is far from any of the points."""
    if not emitters:
        return {}
    x, y = np.transpose([(source.x, source.y) for source in emitters.values()])
    gradient = any(source.is_dipole for source in emitters.values())
    scattered = derivatives(solution.at_home(), Points(solution.geometry, solution.space, x, y), "scattered", gradient)
    return {
        i: source.reaction(solution.k(source), scattered[i, :, point])
        for point, (i, source) in enumerate(emitters.items())
    }


def _in_patches(solution: Solution, dipoles: dict[int, Source]) -> dict[int, complex]:
    """R(us) from the nodal values round them."""
    if not dipoles:
        return {}
    shifts = sorted({shift for i in dipoles for shift in solution.patches[i]})
    u = solution.transform.cells(np.tile(shifts, (len(solution.sources), 1)))
    return {
        i: sum(
            source.patch_reaction(solution.equation, solution.space, shift, elements, u[i, shifts.index(shift)])
            for shift, elements in solution.patches[i].items()
        )
        for i, source in dipoles.items()
    }
