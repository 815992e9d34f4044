"""The condensed cell against the plain method."""

import numpy as np
import pytest
from plain import PlainCell, finest_level

from blochcell.cell import fronts
from blochsweep import solve
from cases import SINUSOID, case, gap, line, ridges


@pytest.mark.parametrize("growth", [fronts.GROWTH, 1.5], ids=["direct", "delayed"])
@pytest.mark.parametrize(
    ("shape", "below", "order", "size", "modes"),
    [
        (SINUSOID, "dirichlet", 1, 0.02, 6),
        (ridges(0.4, 0.3), "neumann", 6, 0.07, 9),
        (ridges(0.4, 0.2), 0.3 + 3j, 3, 0.15, 12),
    ],
)
def test_fast_path_equals_the_plain_method(shape, below, order, size, modes, growth, monkeypatch):
    """A low limit on growth makes most blocks put off some of their nodes, as a resonant one does."""
    monkeypatch.setattr(fronts, "GROWTH", growth)
    solver = {"order": order, "mesh_size": size, "nodes": 8, "quadrature": "trapezoid", "modes": modes, "height": 0.45}
    result = solve(case((shape, below), line(0.1, 0.8), 0.5, solver=solver, polarization="TM"))
    level, wall = finest_level(result.store), below if isinstance(below, str) else None
    plain = PlainCell(level, 4 * np.pi, [1] if wall else [1, below], True, wall)
    stored = level["sources0"]
    assert 0 in stored["alpha"].values  # which is on both Wood anomalies
    for alpha, w in zip(stored["alpha"].values, stored["w"].values[0], strict=True):
        assert gap(w, plain.solve(alpha, (0.1, 0.8))) < 1e-9
