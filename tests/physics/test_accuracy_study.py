"""A slice of the seeded study in benchmarks/accuracy.py, and the tightest tolerances promised."""

import pytest
from accuracy import BODY_KINDS, KINDS, draw, run_trial

from blochsweep import solve
from cases import SINUSOID, case, gap, line, ridges, scatter

SEEDS = [1, 2, 3, 4, 5, 7, 10, 15, 20, 23, 105, 213, 214, 215, 220, 221, 239]


def test_the_slice_has_every_kind():
    assert {draw(seed)[0] for seed in SEEDS} == {*KINDS, *BODY_KINDS}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_tolerance_is_met(seed):
    trial = run_trial(seed)
    assert not trial.warned
    assert max(trial.error, trial.em_error, trial.estimate) <= trial.tolerance


@pytest.mark.parametrize(
    ("shape", "tolerance"), [(SINUSOID, 1e-10), (ridges(0.4, 0.15), 1e-7)], ids=["smooth", "corners"]
)
def test_tight_tolerances(shape, tolerance):
    """Against the same grating with twice the period, which has another mesh and other zone nodes."""
    doubled = shape if isinstance(shape, str) else shape + [[x + 1, y] for x, y in shape[1:]]
    x, y = scatter(0, (-1, 1), (0.17, 0.4), 200)
    result = solve(case((shape, "pec"), line(0.1, 0.6), tolerance=tolerance))
    other = solve(case((doubled, "pec"), line(0.1, 0.6), tolerance=max(1e-10, tolerance / 30), period=2.0))
    assert gap(result.field(x, y), other.field(x, y)) < tolerance
