"""Scans of several periods, with the faults of instruments, against the shapes that they were drawn from."""

import json
import re
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import blochsweep
from blochsweep import AccuracyWarning, Case, CaseError

SCANS = Path(__file__).parent / "scans"
DEPTH = 0.1
NOISE = 0.004 * DEPTH


def polygon(*corners):
    x, y = np.transpose(corners)
    return lambda at: DEPTH * np.interp(at, x, y, period=1)


# Each shape has its steepest flank at x = 0, and the number of arcs that describe it.
SHAPES = {
    "sinusoid": (lambda x: DEPTH / 2 * (1 + np.sin(2 * np.pi * x)), 1),
    "blaze": (polygon((-0.04, 0), (0.04, 1)), 2),
    "trapezoid": (polygon((-0.04, 0), (0.04, 1), (0.4, 1), (0.48, 0)), 4),
    "lamellar": (polygon((-0.0125, 0), (0.0125, 1), (0.6, 1), (0.625, 0)), 4),
}
TRAPEZOID = SHAPES["trapezoid"][0]


def places(periods, per_period=121.7):
    return np.arange(int(periods * per_period) + 1) / per_period


def noisy(x, y, seed=0):
    return np.column_stack([x, y + NOISE * np.random.default_rng(seed).normal(size=len(x))])


def grain(x, at, height=2 * DEPTH, width=0.05):
    return height * np.exp(-(((x - at) / width) ** 2))


def heights(case, x):
    """The first surface at x, in periods."""
    pieces = []
    for arc in case.outlines()[0]:
        along, chord = np.linspace(arc.start, arc.end, 500).T
        pieces.append([along, chord if arc.straight else arc.height(along)])
    along, y = np.hstack(pieces)
    return np.interp(along[0] + (x - along[0]) % 1, along, y)


def walls(case):
    return sum(arc.start[0] == arc.end[0] for arc in case.outlines()[0])


def assert_is(case, shape, arcs):
    """But for a shift, the surface is within 1.5% of the depth, or 0.3% of the period sideways, of the shape."""
    x = np.arange(2000) / 2000
    fitted = heights(case, x)
    shift = x[np.fft.irfft(np.fft.rfft(fitted) * np.fft.rfft(shape(x)).conj()).argmax()]
    beside = np.array([shape(x - shift + sideways) for sideways in (-0.003, 0, 0.003)])
    fitted -= np.median(fitted - beside[1])
    assert np.abs(fitted - fitted.clip(beside.min(axis=0), beside.max(axis=0))).max() < 0.015 * DEPTH
    assert (len(case.outlines()[0]), walls(case)) == (arcs, 0)


def said(case, words):
    return any(words in note for note in case.notes)


def test_dust_does_not_reach_the_efficiencies():
    keys = tomllib.loads((SCANS / "dust.toml").read_text()) | {"polarization": "TM"}
    keys["surface"][0]["file"] = SCANS / "dust.txt"
    case = Case.load(keys)
    assert said(case, "period 3 is unlike the others, by 0.2 at x = 5") and said(case, "4 were averaged")
    assert len(case.outlines()[0]) == 4 and walls(case) == 0
    result = blochsweep.solve(case)
    assert result.efficiencies().reflected.sel(order=-1).item() == pytest.approx(0.271, abs=1e-3)
    _, panel = result.plot.geometry().figure.axes
    assert max(line.get_ydata().max() for line in panel.lines) == pytest.approx(0.2, abs=2e-3)
    plt.close("all")


def test_creep_does_not_flatten_the_walls():
    case = Case.load(SCANS / "creep.toml")
    slopes = [(arc.end[1] - arc.start[1]) / (arc.end[0] - arc.start[0]) for arc in case.outlines()[0]]
    assert sorted(slopes) == pytest.approx([-0.94, 0, 0, 0.94], abs=0.015)
    assert np.mean(2 * heights(case, np.arange(2000) / 2000) > 0.05) == pytest.approx(0.5, abs=0.002)
    assert said(case, "were aligned")


def test_a_scan_that_starts_on_a_flank_gets_no_wall():
    case = Case.load(SCANS / "steep-start.toml")
    y = 2 * heights(case, np.linspace(0, 1, 4001))
    assert np.ptp(y) == pytest.approx(0.04, abs=3e-4) and walls(case) == 0
    assert np.abs(np.diff(y)).max() * 2000 < 0.33  # The steepest step in the file has a slope of 0.313.


def test_a_wrong_period_is_told_the_right_one():
    with pytest.raises(CaseError, match="repeats every 2, but period = 1.4"):
        Case.load(SCANS / "wrong-period.toml")


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("periods", [1.3, 2.0, 4.4, 20.0])
def test_any_length_and_start_with_a_slightly_wrong_period(make, name, periods):
    shape, arcs = SHAPES[name]
    x = places(periods)
    # A short overlap shows the period only if it holds a bend. Longer scans start on their steepest flank.
    start = 0 if periods >= 2 else 0.1 if name == "sinusoid" else -0.15
    assert_is(make(profile=noisy(x, shape(x / 1.02 + start))), shape, arcs)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_creep_tilt_and_dust_together(make, name, seed):
    shape, arcs = SHAPES[name]
    random = np.random.default_rng(seed)
    periods = random.uniform(5, 12)
    x = places(periods)
    phase = x + random.uniform() + 0.06 * (x - periods / 2) ** 2 / periods
    dust_at = random.uniform(1, periods - 1)
    case = make(profile=noisy(x, shape(phase) + grain(x, dust_at) + 0.2 * DEPTH * x, seed), level=True)
    assert_is(case, shape, arcs)
    assert float(re.search(r"unlike .* at x = ([\d.]+)", " ".join(case.notes))[1]) == pytest.approx(dust_at, abs=0.05)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("number", [1, 2, 3])
def test_two_periods_outvote_one(make, name, number):
    shape, arcs = SHAPES[name]
    x = places(3, 120)
    case = make(profile=noisy(x, shape(x) + grain(x, number - 0.25)))
    assert_is(case, shape, arcs)
    assert said(case, f"period {number} is unlike the others")


def test_two_periods_that_disagree_get_a_warning(make):
    x = places(2, 120)
    points = noisy(x, TRAPEZOID(x - 0.2) + grain(x, 1.85, DEPTH))
    with pytest.warns(AccuracyWarning, match="the periods disagree"):
        make(profile=points)
    assert_is(make(profile=points, take=1), TRAPEZOID, 4)


def test_flaws_in_every_period_are_outvoted(make):
    x = places(5, 120)
    dust = sum(grain(x, at, DEPTH, 0.02) for at in (0.3, 1.8, 2.5, 3.9, 4.4))
    case = make(profile=noisy(x, TRAPEZOID(x - 0.2) + dust))
    assert_is(case, TRAPEZOID, 4)
    assert said(case, "median")


def test_a_glitch_does_not_cost_a_period(make):
    x = places(4, 120)
    points = noisy(x, TRAPEZOID(x - 0.2))
    points[[50, 220], 1] += DEPTH
    case = make(profile=points)
    assert said(case, "2 isolated spikes") and said(case, "4 were averaged")


@pytest.mark.parametrize("take", [1, 3, 5])
def test_a_taken_period_keeps_its_own_width(make, take):
    widths = np.array([0.40, 0.42, 0.44, 0.42, 0.40, 0.42])
    ridges = [[(k - 0.03, 0), (k + 0.03, 1), (k + w - 0.03, 1), (k + w + 0.03, 0)] for k, w in enumerate(widths)]
    x = places(6) - 0.3
    case = make(profile=noisy(x, DEPTH * np.interp(x, *np.concatenate(ridges).T)), take=take)
    width = np.mean(heights(case, np.arange(2000) / 2000) > DEPTH / 2)
    assert width == pytest.approx(widths[take - 1], abs=0.008) and walls(case) == 0


@pytest.mark.parametrize("take", [1, 5])
def test_the_first_and_last_period_can_be_taken_when_the_scan_starts_on_a_flank(make, take):
    shape, arcs = SHAPES["blaze"]
    x = places(5, 120)
    assert_is(make(profile=noisy(x, shape(x / 1.008)), take=take), shape, arcs)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("own", [0.13, 0.62, 1.1, 2.7])
def test_the_scans_own_period_is_found_however_wrong_the_cases(refusal, name, own):
    x = places(4.3)
    message = refusal(profile=noisy(own * x, SHAPES[name][0](x + 0.3) + 0.1 * DEPTH * x), level=True)
    assert float(re.search(r"repeats every ([\d.]+),", message)[1]) == pytest.approx(own, rel=0.004)


def test_a_period_may_hold_several_grooves(make):
    x = places(3)
    case = make(profile=noisy(x, TRAPEZOID(2 * x)))
    assert_is(case, lambda x: TRAPEZOID(2 * x), 8)
    assert said(case, "holds 2 grooves")


@pytest.mark.parametrize("offset", np.arange(6) / 6)
def test_a_flank_with_one_or_two_points_gets_no_wall_and_no_notch(make, offset):
    shape = polygon((0.2, 0), (0.23, 1), (0.6, 1), (0.63, 0))
    x = places(1, 50)
    case = make(profile=noisy(x, shape(x + offset / 50)))
    y = heights(case, np.linspace(0, 1, 2001))
    assert walls(case) == 0 and y.min() > -4 * NOISE and y.max() < DEPTH + 4 * NOISE


def test_a_real_wall_survives_creep(make):
    x = places(6.3)
    case = make(profile=noisy(x, DEPTH * ((x + 0.3 + 0.008 * (x - 3) ** 2) % 1)))
    assert (len(case.outlines()[0]), walls(case)) == (2, 1)


def test_the_deviation_is_from_the_scan_and_not_from_its_average(make):
    x = places(4, 120)
    depths = DEPTH * np.array([1.0, 1.06, 0.94, 1.0, 1.0])
    points = noisy(x, depths[x.astype(int)] * np.sin(np.pi * x) ** 2)
    case = make(period=3.0, profile=3 * points)
    gaps = 3 * np.abs(heights(case, x) - points[:, 1])
    largest, rms = map(float, re.search(r"deviation (\S+) from the scan, rms (\S+)", case.notes[-1]).groups())
    assert (largest, rms) == pytest.approx((gaps.max(), np.sqrt(np.mean(gaps**2))), rel=0.05)
    assert largest > 3 * 0.06 * DEPTH


def test_the_record_keeps_a_bounded_sample_that_is_not_physics(make):
    x = places(5, 2000)
    case = make(profile=noisy(x, SHAPES["sinusoid"][0](x)))
    record = json.loads(json.dumps(case.to_record(), allow_nan=False))
    assert Case.from_record(record) == case
    assert 900 < len(record["surface"][0]["profile"].pop("scan")["used"]) <= 1000
    without = Case.from_record(record)
    assert without.structure() == case.structure() and without.outlines() == case.outlines()


@pytest.mark.parametrize("given", [False, True])
def test_the_picture_lays_the_fit_over_the_points(given):
    axes = plt.subplots(layout="constrained")[1] if given else None
    ax = blochsweep.plot_geometry(SCANS / "dust.toml", ax=axes)
    geometry, panel = ax.figure.axes
    assert ax is geometry and ax.get_aspect() == 1 and (ax is axes or not given)
    lines = {line.get_label(): line.get_xydata() for line in panel.lines}
    x, y = np.loadtxt(SCANS / "dust.txt").T
    dusty = (x >= 4) & (x < 6)
    assert lines["left out"] == pytest.approx(np.column_stack([x - 4, y])[dusty], abs=1e-6)
    assert lines["scan"][:, 1] == pytest.approx(y[~dusty], abs=1e-6)
    assert np.interp(lines["scan"][:, 0], *lines["fit"].T) == pytest.approx(y[~dusty], abs=2e-3)
    assert np.ptp(panel.get_ylim()) < 0.25
    ax.figure.canvas.draw()
    drawn, page = ax.figure.get_tightbbox(), ax.figure.bbox_inches
    assert given or (page.contains(*drawn.p0) and page.contains(*drawn.p1))
    assert not ax.get_window_extent().overlaps(panel.get_window_extent())
    plt.close(ax.figure)
