"""Finer solutions for the field's gradient, whose error is some tens of times that of the field itself."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.elements.reference import reference
from blochcell.memory import SolvedFamilies
from blochcell.mesh.mesher import Mesher
from blochcell.quadrature.nodes import count_nodes, sets_of
from blochcell.refinement.estimate import ROUNDING_FLOOR
from blochcell.refinement.problem import Problem
from blochcell.refinement.schedule import ORDERS
from blochcell.refinement.settings import ZONE_SHARE, Solver
from blochcell.solution.field import Points, electromagnetic
from blochcell.solution.solution import Solution

Fields = Callable[[np.ndarray], np.ndarray]  # from points (2, n) to E and H (sources, 2, 3, n)

GAIN = 3  # of a level here over the one before. It is usually over tenfold; the rest is for single points.
H1_SHARE = 0.5  # of the tolerance. Empirical: the error of E and H is up to 1.5 times the H1 difference.
CLEAR = 0.05  # periods from a corner or an emitter, or wavelengths if those are shorter: the tolerance holds past this
MOST_LEVELS = 3
MOST_NUMBERS = 6e7  # of w that are held at once, which is 1 GB


def is_sharp(h1: float, solutions: list[Solution], tolerance: float) -> bool:
    """Whether the relative H1 difference from the level before vouches for E and H, which hold grad u / k.

    It says nothing if an emitter is in the mesh, whose singularity then makes up the whole norm.
    """
    is_singular = any(any(each.patches) for each in solutions)
    return not is_singular and h1 / min(1, solutions[0].equation.k0) <= H1_SHARE * tolerance


def sharpened(solutions: list[Solution], number: int, solver: Solver) -> tuple[list[Solution], float]:
    """The same on the levels after this `number`, until E and H meet the tolerance; and their error as last estimated.

    Beside a corner the gradient gains little from a higher order alone, so each level also has smaller elements.
    The error is NaN if no finer level is to be had. The zone's nodes stay, and no gmsh is needed.
    """
    first = solutions[0]
    sources = [source for each in solutions for source in each.sources]
    families = [
        part.tolist() for part in np.split(np.arange(len(sources)), np.cumsum([len(s.sources) for s in solutions])[:-1])
    ]
    mesher = Mesher(first.geometry, "delaunay")
    shrinkings = max(0, number + 1 - len(ORDERS))  # that the given level has had
    sets = [sets_of(each.transform.rule) for each in solutions]
    rows = sum(len(family) * count_nodes(each) for family, each in zip(families, sets, strict=True))
    error = np.nan
    for step in range(1, MOST_LEVELS + 1):
        order = min(first.space.order + step, ORDERS[-1])
        problem = Problem(mesher, first.equation, sources, families, replace(solver, order=order))
        try:
            level = problem.schedule.level(shrinkings + step)
        except ProblemError:
            break
        if rows * len(level.space.nodes) > MOST_NUMBERS:
            break
        finer = SolvedFamilies(problem, level).members
        for family, each in zip(finer, sets, strict=True):
            family.solve(each, ZONE_SHARE * solver.tolerance)
        error = max(_difference(old, new.solution) for old, new in zip(solutions, finer, strict=True))
        error /= GAIN if step > 1 else 1  # the given level may be another mesher's, and the better one beside a corner
        solutions = [family.solution for family in finer]
        if error <= max(solver.tolerance, ROUNDING_FLOOR):
            break
    return solutions, error


def _difference(coarse: Solution, fine: Solution) -> float:
    def fields(solution: Solution, places: np.ndarray) -> np.ndarray:
        return electromagnetic(solution.at_home(), Points(solution.geometry, solution.space, *places), "total")

    return difference(partial(fields, coarse), partial(fields, fine), fine)


def difference(old_fields: Fields, new_fields: Fields, fine: Solution) -> float:
    """Of E and H for the worst source: relative, in L2 over the `fine` mesh but for what is near a singularity."""
    space = fine.space
    local, weights = reference(1).quadrature
    places = (space.reference.values(local) @ space.nodes[space.elements]).reshape(-1, 2)
    weights = np.outer(space.areas, weights).ravel()
    clear = CLEAR * min(1, 2 * np.pi / fine.equation.k0)
    off_corners = fine.geometry.distances(places, fine.geometry.corners).min(axis=1, initial=np.inf) > clear
    places, weights = places[off_corners], weights[off_corners]

    before, now = old_fields(places.T), new_fields(places.T)
    errors = []
    for source, old, new in zip(fine.sources, before, now, strict=True):
        counted = np.hypot(*(places - (source.singularity or np.inf)).T) > clear
        change, size = (np.nansum(np.abs(each) ** 2 * weights * counted) for each in (new - old, new))
        errors.append(np.sqrt(change / size) if size else 0.0)
    return float(max(errors))
