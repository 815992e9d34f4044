"""A few unknowns that stand for the field inside the cell."""

import numpy as np

from blochcell.elements.space import Space

SAMPLES = 24  # values of w inside the cell, which with the Rayleigh coefficients stand for all of it in the zone's fit
SAMPLE_OFFSET = 0.4871  # within each equal part of the area; not 1/2, where a symmetric mesh would make a tie
SAMPLE_STRIDE = 7  # through an element's nodes, so that the samples lie at different places in their elements


def sample_unknowns(space: Space, components: int) -> np.ndarray:
    """One from each of SAMPLES parts of the cell of equal area, and inside its element if that has an interior."""
    order = np.lexsort(space.vertices.mean(axis=1).round(9).T)
    share = np.cumsum(space.areas[order]) / space.areas.sum()
    number = np.arange(SAMPLES)
    elements = order[np.searchsorted(share, (number + SAMPLE_OFFSET) / SAMPLES)]
    size = space.elements.shape[1]
    first = min(3 * space.order, size - 3)
    nodes = space.elements[elements, first + SAMPLE_STRIDE * number % (size - first)]
    return components * nodes + number % components
