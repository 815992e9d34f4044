"""The six examples of Lechleiter and Zhang, and the errors that they print."""

from math import pi
from typing import Any

NODES = (20, 40, 80, 160, 320)
MESH_SIZES = (0.16, 0.08, 0.04, 0.02, 0.01)

# The relative L2 error by example: a row for each N, a column for each h. At k = 10 the columns start at 0.08.
PUBLISHED: dict[int, tuple[tuple[float, ...], ...]] = {
    1: (
        (1.65e-2, 1.59e-2, 1.59e-2, 1.59e-2, 1.58e-2),
        (6.09e-3, 5.70e-3, 5.62e-3, 5.61e-3, 5.60e-3),
        (2.68e-3, 2.10e-3, 2.00e-3, 1.99e-3, 1.98e-3),
        (1.69e-3, 8.61e-4, 7.27e-4, 7.06e-4, 7.01e-4),
        (1.46e-3, 4.84e-4, 2.83e-4, 2.54e-4, 2.49e-4),
    ),
    2: (
        (1.99e-1, 5.64e-2, 3.09e-2, 3.03e-2),
        (1.99e-1, 5.30e-2, 1.63e-2, 1.11e-2),
        (1.99e-1, 5.28e-2, 1.36e-2, 4.93e-3),
        (1.99e-1, 5.28e-2, 1.33e-2, 3.54e-3),
        (1.99e-1, 5.29e-2, 1.33e-2, 3.36e-3),
    ),
    3: (
        (1.78e-2, 1.77e-2, 1.77e-2, 1.77e-2, 1.77e-2),
        (6.46e-3, 6.30e-3, 6.26e-3, 6.25e-3, 6.25e-3),
        (2.55e-3, 2.27e-3, 2.22e-3, 2.21e-3, 2.21e-3),
        (1.36e-3, 8.64e-4, 7.96e-4, 7.85e-4, 7.82e-4),
        (1.07e-3, 4.10e-4, 2.96e-4, 2.80e-4, 2.77e-4),
    ),
    4: (
        (1.22e-1, 3.80e-2, 2.77e-2, 2.79e-2),
        (1.22e-1, 3.24e-2, 1.21e-2, 1.00e-2),
        (1.22e-1, 3.20e-2, 8.61e-3, 3.94e-3),
        (1.22e-1, 3.21e-2, 8.16e-3, 2.32e-3),
        (1.23e-1, 3.22e-2, 8.13e-3, 2.08e-3),
    ),
    5: (
        (1.94e-2, 1.93e-2, 1.92e-2, 1.92e-2, 1.92e-2),
        (6.96e-3, 6.84e-3, 6.81e-3, 6.80e-3, 6.80e-3),
        (2.61e-3, 2.45e-3, 2.42e-3, 2.40e-3, 2.40e-3),
        (1.14e-3, 9.09e-4, 8.63e-4, 8.51e-4, 8.50e-4),
        (7.11e-4, 3.80e-4, 3.16e-4, 3.03e-4, 3.01e-4),
    ),
    6: (
        (1.10e-1, 9.77e-2, 1.16e-1, 1.22e-1),
        (1.14e-1, 3.81e-2, 4.01e-2, 4.30e-2),
        (1.21e-1, 2.94e-2, 1.43e-2, 1.49e-3),
        (1.25e-1, 3.07e-2, 8.06e-3, 5.17e-3),
        (1.26e-1, 3.17e-2, 7.75e-3, 2.31e-3),
    ),
}

_RIDGES = [(-1, 2), (-0.6, 2), (-0.4, 2.4), (-0.2, 2), (0, 2), (0.2, 2.6), (0.6, 2.6), (0.8, 2), (1, 2)]
_STEP = [(-1, 2), (-0.5, 2), (-0.5, 2.5), (0.5, 2.5), (0.5, 2), (1, 2)]
SURFACES: dict[str, dict[str, Any]] = {
    "smooth": {"profile": "sin(x)/3 - cos(2*x)/4 + 1.9"},
    "piecewise linear": {"points": [[pi * x, y] for x, y in _RIDGES]},
    "step": {"points": [[pi * x, y] for x, y in _STEP]},
}


def surface_name(example: int) -> str:
    return list(SURFACES)[(example - 1) // 2]


def mesh_sizes(example: int) -> tuple[float, ...]:
    return MESH_SIZES[-len(PUBLISHED[example][0]) :]


def example_case(example: int, sizes: list[float]) -> dict[str, Any]:
    """On the finest grid of alpha, which holds all the others."""
    return {
        "period": 2 * pi,
        "wavenumber": 1.0 if example % 2 else 10.0,
        "surface": [SURFACES[surface_name(example)] | {"below": "dirichlet"}],
        "source": [{"kind": "buried", "position": [-1.0, 0.4] if example % 2 else [0.5, 0.2]}],
        "solver": {
            "order": 1,
            "mesh_size": sizes,
            "quadrature": "trapezoid",
            "nodes": NODES[-1],
            "modes": 80,
            "height": 3.0,
        },
    }
