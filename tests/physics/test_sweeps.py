"""Sweeps of plane waves, against single full solves and closed forms."""

import numpy as np
import pytest
import xarray as xr

import exact
from blochcell.spectra import greedy
from blochsweep import AccuracyWarning, solve
from cases import SINUSOID, case, defect, gap, line, plane, ridges, scatter

TOLERANCE = 1e-4
FILTER = [("0.3 + 0.004*cos(2*pi*x)", 2.0), ("0", 1.45)]


def span(start, stop, count):
    return {"start": start, "stop": stop, "count": count}


def alone(swept, result, row, column, tolerance=TOLERANCE / 30):
    point = {"wavelength": result.case.wavelengths[row], "source": [plane(result.case.sources[column].incidence)]}
    return solve(swept | point | {"solver": {"tolerance": tolerance}})


def assert_like_full_solve(swept, result, row, column):
    """Efficiencies and shares are squares, so they may err by twice the field's estimate."""
    single, here = alone(swept, result, row, column), {"wavelength": [row], "source": [column]}
    allowed = 2 * (result.error_estimate.isel(here).item() + single.error_estimate.item())
    want = single.efficiencies()
    got = result.efficiencies().isel(here).sel(order=want.order)
    for name in ("reflected", "transmitted", "entering"):
        np.testing.assert_allclose(got[name], want[name], atol=allowed)
    for amplitude, efficiency in (("r", "reflected"), ("t", "transmitted")):
        travels = want[efficiency].values > 0
        np.testing.assert_allclose(got[amplitude].values[travels], want[amplitude].values[travels], atol=2 * allowed)
    np.testing.assert_allclose(result.power().isel(here).to_array(), single.power().to_array(), atol=allowed)


def drude(wavelength):
    return np.sqrt(5 - (wavelength / 0.16) ** 2 / (1 + 0.04j * wavelength))


def random_sweep(seed):
    """Each range of wavelengths or angles crosses a Wood anomaly."""
    rng = np.random.default_rng(seed)
    wavy = f"{rng.uniform(0.05, 0.2):.3f}*cos(2*pi*x) + {rng.uniform(0, 0.05):.3f}*sin(4*pi*x)"
    stepped = ridges(rng.uniform(0.3, 0.6), rng.uniform(0.1, 0.4))
    surfaces = [
        [(wavy, drude)],
        [(stepped, 2.2), ("0", 1.45)],
        [(wavy, "pec")],
        [("1.3", "1.4+0.01j"), ("0.9", 1.1), (wavy, 1.5), ("-0.9", "2+0.02j"), ("-1.5", {"impedance": "1+1j"})],
        [(wavy, {"impedance": "0.3-0.5j"})],
        [(wavy, 1.6), ("-1", "0.2+4j"), ("-1.03", 1.3)],
        [(stepped, "1.7+0.3j")],
    ][seed % 7]
    wavelength, angle = [
        (span(0.85, 1.4, 200), rng.uniform(-20, 20)),
        (rng.uniform(0.8, 1.3), span(-85, 85, 200)),
        (span(0.95, 1.15, 12), span(0, 24, 13)),
    ][seed % 3]
    return case(surfaces, plane(angle), wavelength, TOLERANCE, polarization=["TM", "TE"][seed % 2]), rng


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(7), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(7, 14))])
def test_random_points_of_a_random_sweep(seed):
    swept, rng = random_sweep(seed)
    result = solve(swept)
    estimate = result.error_estimate.values
    assert estimate.max() <= TOLERANCE and defect(result) < TOLERANCE
    for point in (rng.integers(estimate.size), estimate.argmax()):
        assert_like_full_solve(swept, result, *np.unravel_index(point, estimate.shape))


def test_points_exactly_on_an_anomaly():
    swept = case((SINUSOID, 1.5), plane([0, 30]), span(0.5, 1.5, 21), TOLERANCE, polarization="TM")
    result = solve(swept)
    for row, column in ((0, 0), (0, 1), (10, 0), (20, 0), (20, 1)):
        assert_like_full_solve(swept, result, row, column)


def test_a_resonance_far_narrower_than_the_spacing_of_the_full_solves():
    """Zooming in finds the peak. A wide sweep that has one point on it must then show it there."""
    low, high = 1.58, 1.75
    for _ in range(3):
        zoom = solve(case(FILTER, plane(3), span(low, high, 400), TOLERANCE)).efficiencies().reflected.sel(order=0)
        wavelengths, reflected = zoom.wavelength.values, zoom.values[:, 0]
        at = np.argmax(np.abs(np.diff(reflected, 2))) + 1 if reflected.max() < 0.99 else reflected.argmax()
        low, high = (float(wavelengths[at] + each * (wavelengths[1] - wavelengths[0])) for each in (-10, 10))
        if reflected.max() > 0.99 and np.sum(reflected > 0.5) > 10:
            break
    peak, width = wavelengths[reflected.argmax()], np.ptp(wavelengths[reflected > 0.5])
    assert peak / width > 1e4

    swept = case(FILTER, plane(3), [peak, *np.linspace(1.3, 2.0, 300)], TOLERANCE)
    result = solve(swept)
    assert result.efficiencies().reflected.sel(order=0)[0].item() > 0.99
    assert_like_full_solve(swept, result, 0, 0)
    assert sum(block["outcome"]["full_solves"] for block in tree_of(result).attrs["sweeps"]) < 100


def tree_of(result):
    return xr.open_datatree(result.store, engine="zarr", consolidated=False)


def test_points_that_one_basis_cannot_serve_are_split(monkeypatch):
    swept = case((SINUSOID, 1.5), plane(span(0, 30, 6)), span(0.7, 0.9, 8), TOLERANCE)
    whole = solve(swept).efficiencies()
    monkeypatch.setattr(greedy, "MOST_SOLVES", 12)
    assert np.abs(solve(swept).efficiencies().reflected - whole.reflected).max() < TOLERANCE / 100


def test_prism_scan():
    angles, indices = np.linspace(30, 60, 301), [1.5, 0.056 + 4.28j, 1.0]
    prism = case([(0, indices[1]), (-0.05, 1.0)], plane(angles), 0.633, period=0.5, above=1.5, polarization="TM")
    found, k0 = solve(prism).efficiencies().sel(order=0).isel(wavelength=0), 2 * np.pi / 0.633
    want = exact.stack_reflection(k0, indices, [0, -0.05], True, 1.5 * k0 * np.sin(np.radians(angles)))
    assert gap(found.r, want) < 1e-6 and found.reflected[133].item() == pytest.approx(0.1326285, abs=1e-7)


def test_spectrum_of_a_mirror_with_no_period():
    indices, heights = [1, *[2.3, 1.45] * 15], -np.cumsum([0, *[65, 103] * 15])[:30]
    wavelengths = np.linspace(300, 1500, 241)
    mirror = case(list(zip(heights, indices[1:], strict=True)), plane([0, 50]), wavelengths, period=None)
    found, k0 = solve(mirror).efficiencies(), 2 * np.pi / wavelengths[:, None]
    assert list(found.order) == [0]
    assert gap(found.r, exact.stack_reflection(k0, indices, heights, False, k0 * np.sin(np.radians([0, 50])))) < 1e-6


def test_layers_whose_admittance_is_infinite():
    """The line lies on the second surface, and half a wave over a mirror is a short circuit."""
    wavelengths = np.linspace(0.8, 1.2, 41)
    surfaces = [(0, 1.0), (-0.25, 1.0), (-0.75, "pec")]
    found = solve(case(surfaces, plane(0), wavelengths, 1e-9)).efficiencies().r.sel(order=0)
    assert gap(found, -np.exp(4j * np.pi * 0.75 / wavelengths)) < 1e-9


def test_every_released_call_works_on_a_sweep_beside_another_source():
    swept = case([(SINUSOID, 2.0), ("-0.6", 1.45)], [plane(span(0, 40, 9)), line(0.1, 0.6)], [1.4, 1.7], TOLERANCE)
    result, (x, y) = solve(swept), scatter(4, (-3, 3), (-1.5, 1))
    single, emitter = alone(swept, result, 1, 5), solve(swept | {"source": [line(0.1, 0.6)]})
    for part in ("total", "scattered"):
        assert gap(result.field(x, y, part)[1, 5], single.field(x, y, part)) < TOLERANCE
    assert gap(result.purcell()[:, 9], emitter.purcell()) < 1e-12 and result.purcell()[:, :9].isnull().all()
    assert result.far_field([10])[:, :9].isnull().all() and result.efficiencies().r[:, 9].isnull().all()
    levels = result.convergence().isel(wavelength=1, source=5).dropna("level", subset=["order"])
    assert (
        levels.l2[-1] <= result.error_estimate[1, 5] < levels.l2[-1] + TOLERANCE / 100 and levels.h1[-1] > levels.l2[-1]
    )

    only_planes = solve(swept | {"source": swept["source"][:1]})
    assert gap(only_planes.modes().wavenumber[1, :2], single.modes().wavenumber[0, :2]) < TOLERANCE
    for draw in ("field", "geometry", "spectrum", "convergence"):
        assert getattr(only_planes.plot, draw)(source=5).has_data()


def test_levels_given_by_hand_show_their_rate():
    solver = {"order": 2, "mesh_size": [0.1, 0.05, 0.025]}
    levels = solve(case((SINUSOID, "pec"), plane(span(0, 40, 20)), 1.3, 1e-2, solver)).convergence().isel(level=-1)
    assert np.all(np.abs(levels.l2_rate - 3) < 0.5) and np.all(np.abs(levels.h1_rate - 2) < 0.5)


@pytest.mark.parametrize(
    ("solver", "reason"), [({"order": 1, "mesh_size": [0.2, 0.1]}, "are fixed"), ({"modes": 1}, "solver.modes")]
)
def test_a_shortfall_warns(solver, reason):
    with pytest.warns(AccuracyWarning, match=f"At wavelength 1.3 and .* deg.*{reason}.*more points"):
        result = solve(case((SINUSOID, "pec"), plane(span(0, 40, 20)), 1.3, 1e-6, solver))
    assert result.error_estimate.min() > 1e-6
