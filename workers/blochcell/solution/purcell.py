"""The Purcell factor: a source's power over its power in the unbounded medium."""

from dataclasses import replace

import numpy as np

from blochcell.solution.field import Points, field
from blochcell.solution.solution import Solution


def purcell(solution: Solution) -> np.ndarray:
    """(sources,). NaN for a source with no singularity, or in a lossy medium."""
    factors = np.full(len(solution.sources), np.nan)
    emitters = [
        i
        for i, source in enumerate(solution.sources)
        if source.singularity is not None and solution.equation.is_transparent(source.region)
    ]
    if emitters:
        for i, value in zip(emitters, _scattered_at_source(solution, emitters), strict=True):
            factors[i] = solution.sources[i].purcell_factor(value)
    return factors


def _scattered_at_source(solution: Solution, chosen: list[int]) -> np.ndarray:
    """All sources are taken to have the same home, so that no source is far from any of the points."""
    together = replace(solution, sources=[replace(source, home=0) for source in solution.sources])
    x, y = np.transpose([(solution.sources[i].x, solution.sources[i].y) for i in chosen])
    return field(together, Points(solution.geometry, solution.space, x, y), "scattered")[chosen, np.arange(len(chosen))]
