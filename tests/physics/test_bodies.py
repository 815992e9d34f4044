"""Rods, holes and wires, and surfaces that are moved, rounded or rise through others."""

import numpy as np
import pytest

import exact
from blochsweep import open_result, solve
from cases import SINUSOID, case, circle, curve, defect, gap, gaussian, line, plane, rectangle, ridges, scatter

POLARISATIONS = pytest.mark.parametrize("polarization", ["TE", "TM"])
MESHERS = pytest.mark.parametrize("mesher", ["", "delaunay"], ids=["default", "delaunay"])


def amplitudes(result, orders=(-1, 0)):
    return result.efficiencies()[["r", "t"]].sel(order=list(orders)).to_dataarray().values[:, 0, 0]


@MESHERS
@pytest.mark.parametrize(
    ("filling", "tm", "x"), [(2.0, False, 0), (3.0, True, 0.5), (0.3 + 3j, True, -7.37), ("neumann", False, 0.3)]
)
def test_circular_rods_against_a_multipole_expansion(filling, tm, x, mesher, monkeypatch):
    """Moving the row by x gives order m the phase -2 pi m x."""
    monkeypatch.setenv("BLOCHSWEEP_MESHER", mesher)
    device = case([], plane(np.degrees(0.5)), np.pi / 4, 1e-7, body=[circle(x, 0, 0.2, filling)])
    want = exact.rod_orders(8.0, 0.2, filling, tm, 0.5, np.array([-1, 0])) * np.exp(2j * np.pi * x * np.array([1, 0]))
    assert gap(amplitudes(solve(device | {"polarization": "TM" if tm else "TE"})), want) < 1e-7


@POLARISATIONS
@pytest.mark.parametrize("x", [0.0, 0.3, 0.5, -0.41, 12.7])
def test_ridge_is_the_same_as_a_body_and_as_a_surface_wherever_it_stands(x, polarization):
    def device(surfaces, shift, **others):
        sources = [line(0.3 + shift, 0.1), line(0.05 + shift, 0.5, (1, 0.5j))]
        return solve(case(surfaces, sources, 1.3, 1e-5, polarization=polarization, **others))

    surface = device([(ridges(0.4, 0.3), 2.5), ("0", 1.5)], 0)
    body = device(("0", 1.5), x, body=[rectangle(x, 0.15, 0.4, 0.3, 2.5)])
    at_x, at_y = scatter(0, (-2, 2), (-0.5, 1))
    assert gap(body.field(at_x + x, at_y), surface.field(at_x, at_y)) < 1e-5
    assert gap(body.purcell(), surface.purcell()) < 1e-5
    assert gap(body.power().to_array(), surface.power().to_array()) < 1e-5


ROUNDED = {"points": ridges(0.4, 0.3), "corner_radius": 0.1, "below": 2}
HALF_CYLINDER = "sqrt(max(0.04 - x^2, 0))"
STEP = [[-0.5, 0], [0, 0], [0, 0.2], [0.5, 0.2], [0.5, 0]]

# Two ways to the same grating: surfaces and bodies, then surfaces and bodies again.
SAME = {
    "a rod sunk into a wall": ([("0", "pec")], [circle(0, 0, 0.2, "pec")], [(HALF_CYLINDER, "pec")], []),
    "a groove cut out": ([("0.3", 2)], [rectangle(0.5, 0.3, 0.6, 0.6, 1)], [(ridges(0.4, 0.3), 2)], []),
    "a groove in a wall": ([("0.3", "pec")], [rectangle(0.5, 0.3, 0.6, 0.6, 1)], [(ridges(0.4, 0.3), "pec")], []),
    "a body as wide as the period": ([], [rectangle(0.1, -0.1, 1, 0.2, 2)], [("0", 2), ("-0.2", 1)], []),
    "a body wider than that": ([], [rectangle(0.1, -0.1, 2.3, 0.2, 2)], [("0", 2), ("-0.2", 1)], []),
    "a slit in a conducting sheet": (
        [("0", "pec"), ("-0.1", 1)],
        [rectangle(0, -0.05, 0.2, 0.1, 1)],
        [],
        [rectangle(0.5, -0.05, 0.8, 0.1, "pec")],
    ),
    "a turned rectangle": (
        [],
        [rectangle(0, 0, 0.1, 0.4, 2, angle=90)],
        [],
        [{"polygon": [[-0.2, -0.05], [0.2, -0.05], [0.2, 0.05], [0, 0.05], [-0.2, 0.05]], "material": 2}],
    ),
    "a turned ellipse": (
        [],
        [{"ellipse": {"center": [0, 0], "radii": [0.5, 0.25], "angle": np.degrees(np.arctan(3 / 4))}, "material": 2}],
        [],
        [curve("0.4*cos(t) - 0.15*sin(t)", "0.3*cos(t) + 0.2*sin(t)", 2)],
    ),
    "a square rounded all the way": ([], [rectangle(0, 0, 0.4, 0.4, 2, corner_radius=0.2)], [], [circle(0, 0, 0.2, 2)]),
    "a curve with kinks": (
        [],
        [curve("0.2*cos(t)", "0.2*max(sin(t), 0)", 2)],
        [(HALF_CYLINDER, 2), ("0", 1)],
        [],
    ),
    "a curve from functions": (
        [],
        [curve(lambda t: 0.2 * np.cos(t + 0.3 * np.sin(t)), lambda t: 0.2 * np.sin(t + 0.3 * np.sin(t)), 2)],
        [],
        [circle(0, 0, 0.2, 2)],
    ),
    "a surface that rises through another": (
        [("0.1", 1.33), (STEP, 2)],
        [],
        [("0", 2)],
        [rectangle(-0.25, 0.05, 0.5, 0.1, 1.33), rectangle(0.25, 0.1, 0.5, 0.2, 2)],
    ),
    "a curve that rises through a level": ([("0", 2), (SINUSOID, 2)], [], [(f"max(0, {SINUSOID})", 2)], []),
    "a hidden wall": ([("0", "pec")], [circle(0, -0.5, 0.2, "neumann"), circle(0, -2, 0.1, 2)], [("0", "pec")], []),
}


@POLARISATIONS
@pytest.mark.parametrize("name", SAME)
def test_two_descriptions_of_one_grating_agree(name, polarization):
    first, second = (
        solve(case(surfaces, plane(25), 1.1, 1e-5, body=bodies, polarization=polarization))
        for surfaces, bodies in (SAME[name][:2], SAME[name][2:])
    )
    x, y = scatter(1, (-1, 1), (-0.4, 0.6), 200)
    np.testing.assert_allclose(first.field(x, y), second.field(x, y), atol=3e-5)
    assert defect(first) < 1e-5


@pytest.mark.parametrize(
    ("first", "moved"),
    [
        ({"profile": SINUSOID}, {"profile": f"{SINUSOID} - 0.25"}),
        ({"profile": lambda x: 0.1 * np.abs(np.sin(np.pi * x))}, {"profile": "0.1*abs(sin(pi*x)) - 0.25"}),
        ({"points": ridges(0.4, 0.3)}, {"points": ridges(0.4, 0.3, base=-0.25)}),
        (ROUNDED, ROUNDED | {"points": ridges(0.4, 0.3, base=-0.25)}),
    ],
    ids=["formula", "function", "walls", "rounded"],
)
def test_thickness_moves_the_surface_before(first, moved):
    def device(*others):
        return solve(case([], plane(25), 1.1, 1e-5) | {"surface": [first | {"below": 2}, *others]})

    by_thickness = device({"thickness": 0.1, "below": 2}, {"thickness": 0.15, "below": 1.5})
    assert gap(amplitudes(by_thickness), amplitudes(device(moved | {"below": 1.5}))) < 1e-5


@POLARISATIONS
def test_rounded_corners_are_arcs_of_circles(polarization):
    """Quarter circles of radius 1/4 make a wave of half circles."""
    square = {"points": ridges(0.5, 0.5, base=-0.25), "corner_radius": 0.25, "below": 2}
    rounded = case([], plane(25), 1.1, 1e-5, polarization=polarization) | {"surface": [square]}
    circles = rounded | {
        "surface": [{"profile": 0, "below": 2}],
        "body": [circle(0, 0, 0.25, 2), circle(0.5, 0, 0.25, 1)],
    }
    assert gap(amplitudes(solve(rounded)), amplitudes(solve(circles))) < 1e-5


@MESHERS
def test_conductors_that_touch_at_a_point_let_nothing_through(mesher, monkeypatch):
    """In TM the least gap would pass much of the wave."""
    monkeypatch.setenv("BLOCHSWEEP_MESHER", mesher)
    for bodies in (
        [circle(0, 0, 0.5, "pec")],
        [rectangle(0, 0, 0.5, 0.2, "pec"), rectangle(0.5, 0.2, 0.5, 0.2, "pec")],
    ):
        result = solve(case([], plane(13), 1.37, 1e-5, body=bodies, polarization="TM"))
        assert result.power().transmitted.item() == 0


@POLARISATIONS
def test_rod_on_a_conductor_is_half_of_two_rods(polarization):
    """By images, with a cusp where they touch."""
    x, y = scatter(2, (-1, 1), (0, 0.8))
    rods = [circle(0.1, 0.2, 0.2, 2), circle(0.1, -0.2, 0.2, 2)]
    resting = solve(case(("0", "pec"), line(0.4, 0.1), 1.3, body=rods[:1], polarization=polarization))
    pair = solve(case([], [line(0.4, 0.1), line(0.4, -0.1)], 1.3, body=rods, polarization=polarization))
    direct, image = pair.field(x, y).values[0]
    assert gap(resting.field(x, y), direct + image * (1 if polarization == "TM" else -1)) < 1e-6


def test_strips_of_one_wall_in_another_scatter_as_their_images_do():
    """Soft strips in a hard plane are the even part of the field of soft strips alone, here of next to no thickness."""
    flush = solve(case(("0", "neumann"), plane(20), body=[rectangle(0, -0.1, 0.4, 0.2, "dirichlet")], tolerance=1e-5))
    alone = solve(case([], plane(20), body=[rectangle(0, 0, 0.4, 1e-4, "dirichlet")], tolerance=1e-4))
    assert gap(amplitudes(flush)[0], amplitudes(alone).sum(axis=0)) < 5e-3
    assert flush.efficiencies().reflected.sel(order=-1) > 0.1 and defect(flush) < 1e-5


def test_source_under_a_conducting_sheet_sees_a_mirror():
    k, (x, y) = 2 * np.pi / 0.7 * 1.5, scatter(3, (-2, 2), (-1.5, -0.1))
    result = solve(case([("0", "pec"), ("-0.1", 1.5)], line(0.2, -0.7), period=None))
    assert gap(result.field(x, y), exact.line(k, (0.2, -0.7), x, y) - exact.line(k, (0.2, 0.5), x, y)) < 1e-6
    assert not result.field(x, -y).any() and result.power().transmitted.item() == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("source", [line(0.3, 0.6), line(0.3, -0.6, (1, 1j)), line(0, 0.05), gaussian(1, 20)])
def test_body_of_the_surrounding_medium_scatters_nothing(source):
    """With no surface the incident field reaches down for ever, so the far field below is zero too."""
    result = solve(case([], source, body=[circle(0, 0, 0.2, 1.0)]))
    x, y = scatter(4, (-0.7, 0.7), (0.25, 1))
    if source["kind"] == "line" and source["position"] == [0, 0.05]:  # in the body, so all outside it is scattered
        assert gap(result.field(x, -y, "scattered"), exact.line(2 * np.pi / 0.7, (0, 0.05), x, -y)) < 1e-6
        assert gap(result.far_field([-40, 10]), exact.line_far_field(2 * np.pi / 0.7, (0, 0.05), [-40, 10])) < 1e-6
    else:
        assert np.abs(result.field(np.r_[x, x], np.r_[y, -y], "scattered")).max() < 1e-6
        assert max(np.abs(result.far_field([-40, 10], side)).max() for side in ("above", "below")) < 1e-6
    assert defect(result) < 1e-6


def test_chain_of_rods_guides_a_mode_that_carries_power():
    result = solve(case([], line(0.07, 0.4), 1.9, body=[circle(0, 0, 0.09, 3.48)], period=0.4))
    modes = result.modes().isel(wavelength=0)
    assert modes.direction.values.tolist() == [1, -1] and np.isinf(modes.decay_length).all()
    far = result.field(0.4 * np.array([3000, 3001]), 0.0).values.ravel()
    assert np.angle(far[1] / far[0]) == pytest.approx(0.4 * modes.alpha[0].item(), abs=1e-4)
    assert result.power().guided_right.item() > 0.02 and defect(result) < 1e-6


@pytest.mark.slow
def test_sweep_over_wires_and_rods_equals_lone_solves_and_resumes(tmp_path):
    bodies = [
        circle(0, 0.3, 0.15, {"impedance": "0.5+0.2j"}),
        rectangle(0.5, 0, 0.3, 0.2, 2.5),
        circle(0.5, 0.3, 0.1, "pec"),
    ]
    wavelengths = np.linspace(1.1, 1.6, 30).tolist()

    def device(wavelength):
        return case(("0", "1.5+0.2j"), plane(10), wavelength, 1e-4, body=bodies, polarization="TM")

    solve(device(wavelengths[:20]), tmp_path)
    solve(device(wavelengths), tmp_path)
    swept = open_result(tmp_path)
    for number in (3, 26):
        lone = solve(device(wavelengths[number]))
        assert gap(swept.power().isel(wavelength=number).to_array(), lone.power().to_array()) < 1e-4
        assert (
            gap(*(each.efficiencies().entering.sel(order=0, wavelength=wavelengths[number]) for each in (swept, lone)))
            < 1e-4
        )


@pytest.mark.parametrize(("polarization", "reference"), [("TE", 0.0639478232), ("TM", 0.1123302656)])
def test_conducting_strips(polarization, reference):
    """From an NGSolve solver at order 12. Popov's Gratings prints 0.0639 and 0.1119."""
    strip = {"ellipse": {"center": [0, 0], "radii": [300, 4]}, "material": "pec"}
    result = solve(case([], plane(20), 600, 1e-5, period=800, body=[strip], polarization=polarization))
    assert result.efficiencies().transmitted.sel(order=0).item() == pytest.approx(reference, abs=1e-6)


def test_half_filled_grooves():
    found = solve(
        case([("0.15", 1.33), (ridges(0.3, 0.3, 0.6), 1.45)], plane(10), 0.633, 1e-4, period=0.6)
    ).efficiencies()
    assert found.reflected.sel(order=0).item() == pytest.approx(0.00695, abs=1e-5)
    assert found.transmitted.sel(order=0).item() == pytest.approx(0.8099, abs=1e-4)
