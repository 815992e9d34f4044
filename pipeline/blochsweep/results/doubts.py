"""Why the field at some points may be less accurate than the estimate, which is for the cell nearest the source."""

import numpy as np

from blochcell.sources import Plane
from blochsweep.results.solution import Solution


def doubts(solution: Solution, x: np.ndarray, y: np.ndarray) -> list[str]:
    """The first reason, if there is one."""
    solver, outcome = solution.physics.case.solver, solution.outcome
    found: list[str] = []
    valid = np.isfinite(x) & np.isfinite(y)
    if not valid.any():
        return found
    low, high = solution.space.box[:, 1]
    x, away = x[valid], np.maximum(0, np.maximum(y[valid] - high, (low - y[valid]) * (solution.media.wall is None)))
    for i, source in enumerate(solution.sources):
        if isinstance(source, Plane):
            continue
        reach = float((np.abs(x - source.home) + away).max())
        nodes = outcome.levels[-1].nodes[i]
        along = float(np.abs(x - source.home)[away < 3].max(initial=0))
        if solver.quadrature == "trapezoid":
            if reach > max(1.5, nodes / 8):
                found.append(
                    f"The trapezoid rule with {nodes} nodes repeats the source every {nodes} periods, so points "
                    f"{reach:.0f} periods from it are aliased. Use quadrature = 'gauss', or more nodes."
                )
        elif reach > max(1.5, nodes / 30) and outcome.interpolation[i] > 3 * solver.tolerance:
            found.append(
                f"The {nodes} zone nodes serve the cells near the source, but {reach:.0f} periods away they leave an "
                f"error of about {outcome.interpolation[i]:.0e} of the field near it. Raise or remove solver.nodes."
            )
        if (error := along * outcome.drift[i]) > 10 * max(solver.tolerance, *(outcome.estimate or [0])):
            found.append(
                f"{along:.0f} periods from the source, a guided mode's phase may be off by about {error:.0e}. "
                "Tighten solver.tolerance."
            )
    return found[:1]
