"""The layers as a tridiagonal matrix on the values of u, for finding modes.

A mode of a distant layer hardly touches the line, so its reflection coefficient hardly shows it. Here it is a root
like any other. Across a layer the exact stiffness is a beta [[cot, -csc], [-csc, cot]] of beta d.
"""

from dataclasses import replace

import numpy as np

from blochcell.layers.recursion import Layers, transfer

# The stiffness has poles where beta d is a multiple of pi, and the modes of a thick layer lie close to those. So each
# layer is cut in two, at the ratio that keeps the multiples of its parts furthest from those of the whole.
GOLDEN = (np.sqrt(5) - 1) / 2


def cut_in_two(layers: Layers) -> Layers:
    count = len(layers.thickness)
    media = np.r_[np.repeat(np.arange(count), 2), count : len(layers.k)]
    thickness = np.outer(layers.thickness, [GOLDEN, 1 - GOLDEN]).ravel()
    return replace(layers, thickness=thickness, k=layers.k[media], a=layers.a[media])


def tridiagonal(layers: Layers, xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The diagonal (nodes, orders), and the entries beside it (nodes - 1, orders). A Dirichlet wall is no node."""
    steps = [transfer(layers, layer, xi) for layer in range(len(layers.thickness))]
    cotangent = np.array([step.diagonal / step.upper for step in steps])
    beside = np.array([-step.phase / step.upper for step in steps])
    diagonal = np.zeros((layers.nodes, len(xi)), complex)
    diagonal[:-1] += cotangent
    diagonal[1:] += cotangent
    p, q = layers.last_relation(xi)
    if not q.any():
        return diagonal[:-1], beside[:-1]
    diagonal[-1] += p / q
    return diagonal, beside
