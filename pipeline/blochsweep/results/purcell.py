"""The Purcell factor of a line source, 1 + 4 Im of the scattered field at the source."""

import numpy as np

from blochcell.cell.patch import patches
from blochcell.cell.solver import comes_through
from blochcell.elements.locate import interpolate
from blochcell.fields.exterior import outgoing
from blochcell.fields.interior import remove_singularity
from blochcell.sources import Line
from blochsweep.results.solution import Solution


def purcell(solution: Solution) -> np.ndarray:
    """NaN for a source that is not a line, or that lies in a lossy medium."""
    found = np.full(len(solution.sources), np.nan)
    for members in solution.families(Line):
        lines = [(i, s) for i, s in enumerate(members.sources) if isinstance(s, Line)]
        inside = [(i, s) for i, s in lines if patches(solution.space, solution.media, s)]
        values = np.full(len(members.sources), np.nan, complex)
        if inside:
            u = members.family.at_home()
            element, local = solution.locator.find(np.array([(s.x, s.y) for _, s in inside]))
            nodal = np.array([u[i, solution.space.elements[e]] for (i, _), e in zip(inside, element, strict=True)])
            for row, (_, source) in enumerate(inside):
                parts = patches(solution.space, solution.media, source)
                remove_singularity(
                    solution.space, parts, nodal[row : row + 1], np.zeros(1, int), element[row : row + 1]
                )
            values[[i for i, _ in inside]] = interpolate(solution.space, nodal[None], np.arange(len(inside)), local)[0]
        for number, port in enumerate(solution.ports):
            for i, source in lines:
                if comes_through(solution.space, port, source):
                    x, y = np.array([source.x]), np.array([source.y])
                    values[i] = outgoing(members.family.rule, port, members.traces[number][i : i + 1], x, y)[0, 0]
                    values[i] -= source.incident(port.k, x, 2 * port.level - y)[0]
        for i, source in lines:
            if solution.media.transparent(source.layer):
                found[members.places[i]] = 1 + 4 * values[i].imag
    return found
