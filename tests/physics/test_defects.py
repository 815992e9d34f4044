"""Defects, against series for cylinders, the periodic solver, reciprocity and the conservation of power."""

import numpy as np
import pytest

import exact
from blochsweep import CaseError, open_result, solve
from cases import SINUSOID, case, circle, defect, gap, gaussian, line, mode, plane, rectangle, ridges, scatter

POLARISATIONS = pytest.mark.parametrize("tm", [False, True], ids=["TE", "TM"])
K = 2 * np.pi / 0.7
FILM = [("0", 2.0), ("-0.4", 1.45)]


def device(surfaces, defects, sources, *arguments, tm=False, period=None, **others):
    return case(
        surfaces, sources, *arguments, defect=defects, polarization="TM" if tm else "TE", period=period, **others
    )


def outside_circle(radius, seed, upper=False):
    distance, angle = scatter(seed, (radius, 6), (0 if upper else -np.pi, np.pi))
    distance[:10] = radius * np.linspace(1.001, 2, 10)
    return distance * np.cos(angle), distance * np.sin(angle)


@pytest.mark.parametrize(("filling", "tm"), [(2.5, False), (2.5, True), (0.2 + 3j, True), ("dirichlet", False)])
def test_cylinder_in_free_space(filling, tm):
    near, far, radius = (0.5, 0.2), (-1.5, 3.0), 0.3
    result = solve(device([], [circle(0, 0, radius, filling)], [line(*near), line(*far), plane(25)], tm=tm))
    x, y = outside_circle(radius, 0)
    incident = [exact.of_line(K, near), exact.of_line(K, far), exact.of_plane_wave(25)]
    for source, each in enumerate(incident):
        want = exact.cylinder_wave(K, radius, filling, tm, each, x, y)
        assert gap(result.field(x, y, "scattered")[0, source], want) < 1e-6
        for side, sign in (("above", 1), ("below", -1)):
            theta, r = np.radians([-80, 0, 35]), 1e9
            want = exact.cylinder_wave(K, radius, filling, tm, each, r * np.sin(theta), sign * r * np.cos(theta))
            found = result.far_field(np.degrees(theta), side)[0, source]
            assert gap(found, want * np.sqrt(r) * np.exp(-1j * K * r)) < 1e-5  # kr has lost ten digits
    at_source = [exact.cylinder_wave(K, radius, filling, tm, exact.of_line(K, at), *at).item() for at in (near, far)]
    assert gap(result.purcell()[0, :2], 1 + 4 * np.imag(at_source)) < 1e-6
    assert defect(result) < 1e-6

    widths = result.scattering_widths().isel(wavelength=0, source=2)
    series = 4 / K * np.sum(np.abs(exact.cylinder_response(K, radius, filling, tm, np.arange(-30, 31))) ** 2)
    assert (widths.reflected + widths.transmitted).item() == pytest.approx(series, rel=1e-6)
    assert result.efficiencies().transmitted.sel(order=0)[0, 2].item() == pytest.approx(1, abs=1e-6)


@POLARISATIONS
@pytest.mark.parametrize("as_body", [True, False], ids=["body", "change"])
def test_half_cylinder_on_a_mirror(as_body, tm):
    """It is a whole one in free space, lit by the source and its image."""
    bump = circle(0, 0, 0.4, "pec") if as_body else {"surface": 0, "span": [-0.4, 0.4], "add": "sqrt(0.16 - x^2)"}
    result = solve(device(("0", "pec"), [bump], line(0.7, 0.3), 0.7, 1e-5, tm=tm, period=0.9 if tm else None))
    x, y = outside_circle(0.4, 1, upper=True)
    wall, sign = ("neumann", 1) if tm else ("dirichlet", -1)
    want = sum(
        factor * (exact.line(K, at, x, y) + exact.cylinder_wave(K, 0.4, wall, tm, exact.of_line(K, at), x, y))
        for factor, at in ((1, (0.7, 0.3)), (sign, (0.7, -0.3)))
    )
    assert gap(result.field(x, y), want) < 1e-5
    assert np.isnan(result.field(0.1, 0.2).item()) and result.power().reflected.item() == pytest.approx(1, abs=1e-5)


def test_e_and_h_round_a_cylinder_and_a_dipole_inside_it():
    result = solve(device([], [circle(0, 0, 0.3, 2.0)], [plane(0), line(0.1, 0.05, (1, 0.5j))], 0.7, 1e-5, tm=True))
    x, y = outside_circle(0.33, 2)

    def u(dx, dy):
        return exact.cylinder_wave(K, 0.3, 2.0, True, exact.of_plane_wave(0), x + dx, y + dy)

    want = 1j / K * np.c_[exact.slope(lambda h: u(0, h), 1e-3), -exact.slope(lambda h: u(h, 0), 1e-3), 0 * x]
    assert gap(result.em_field(x, y, part="scattered").E[0, 0], want) < 1e-5
    assert defect(result) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("surfaces", "nothing", "tm"),
    [
        ([(SINUSOID, 2.0), ("-0.5", 1.2)], rectangle(0.4, -0.35, 1.5, 0.2, 2.0), False),
        ((ridges(0.4, 0.2), 0.2 + 3j), {"surface": 0, "span": [-0.7, 1.1], "add": 0}, True),
    ],
    ids=["guiding", "metal"],
)
def test_a_defect_that_changes_nothing_gives_the_periodic_result(surfaces, nothing, tm):
    sources = [line(0.3, 0.3), line(-6.2, 1.9), gaussian(3, 20, (2, 0)), plane(35)]
    without = device(surfaces, [], sources, 2.9 if not tm else 1.3, 1e-4, tm=tm, period=1.0)
    periodic, changed = solve(without), solve(without | {"defect": [nothing]})
    x, y = scatter(3, (-9, 9), (-0.2, 2.5), 80)
    for source in range(4):
        assert gap(changed.field(x, y)[0, source], periodic.field(x, y)[0, source]) < 1e-4
    assert gap(changed.far_field([-50, 10])[0, :3], periodic.far_field([-50, 10])[0, :3]) < 1e-4
    assert gap(changed.power().to_array(), periodic.power().to_array()) < 1e-4
    assert np.abs(changed.far_field([-50, 10])[0, 3]).max() < 1e-4
    if not tm:
        assert periodic.power().guided_right[0, 0] > 0.05
        assert gap(changed.mode_power()[0, :3], periodic.mode_power()[0, :3]) < 1e-4


@POLARISATIONS
def test_reciprocity_and_power_with_defects_far_apart(tm, tmp_path):
    """One source is in a lossless rod that stands in for a hole, and one over a wire 300 periods away."""
    places, indices = [(0.02, 0.03), (300.2, 0.7)], np.array([1.8, 1])
    defects = [circle(0, 0, 0.3, 1.8), circle(300, 0.4, 0.1, "0.3+2.5j"), circle(-1, 0.1, 0.08, {"impedance": 2})]
    holes = device([("0.4", 2.0), ("-0.4", 1.0)], defects, [line(*at) for at in places], 3.7, 1e-4, tm=tm, period=1.0)
    solve(holes | {"body": [circle(0, 0, 0.2, 1.0)]}, tmp_path)
    result = open_result(tmp_path)
    u = result.field(*np.transpose(places)).values[0] * indices ** (-2.0 * tm)
    assert gap(u[0, 1], u[1, 0]) < 1e-4 and abs(u[0, 1]) > 1e-3
    power = result.power()
    assert defect(result) < 1e-4 and power.absorbed.min() > 1e-3
    assert gap(result.mode_power().sum("mode"), power.guided_left + power.guided_right) < 1e-9


@POLARISATIONS
def test_a_mode_passes_an_uneven_obstacle_equally_either_way(tm):
    obstacle = [{"polygon": [[-0.5, 0], [0.6, 0], [0.5, 0.3]], "material": 2.0}, circle(1.2, -0.2, 0.1, "1.5+0.5j")]
    result = solve(device(FILM, obstacle, [mode("left"), mode("right")], 1.55, 1e-5, tm=tm))
    power = result.power().isel(wavelength=0)
    assert power.guided_right[0].item() == pytest.approx(power.guided_left[1].item(), abs=1e-5)
    assert abs(power.guided_left[0] - power.guided_right[1]) > 1e-3 and defect(result) < 1e-5


def test_a_mode_alone_is_the_slab_s_own_with_unit_power():
    k0, y = 2 * np.pi / 0.8, np.array([-0.3, -0.1, 0.2, 2.0])
    xi = exact.slab_modes(k0, 1, 2, 1.45, 0.4, False)
    result = solve(case(FILM, [mode("left", 0), mode("right", 1)], 0.8, period=None))
    for number, (wavenumber, direction) in enumerate(zip(xi, (1, -1), strict=True)):
        cover, inside, below = np.sqrt(np.abs(wavenumber**2 - (k0 * np.array([1, 2, 1.45])) ** 2))
        phase = np.arctan2(cover, inside)
        shape = np.where(y > 0, np.cos(phase) * np.exp(-cover * y), np.cos(inside * y + phase))
        want = shape * np.sqrt(2 / (wavenumber * (0.4 + 1 / cover + 1 / below))) * np.exp(7.3j * direction * wavenumber)
        found = result.field(7.3, y)[0, number].values
        assert min(gap(found, want), gap(found, -want)) < 1e-6
    assert np.abs(result.field([0.2, 9], -0.2, "scattered")).max() < 1e-6
    carried = result.mode_power().isel(wavelength=0)
    assert gap(carried, [[1, 0, 0, 0], [0, 0, 0, 1]]) < 1e-6
    with pytest.raises(CaseError, match=rf"source\[0\].*number 1, of effective index {xi[1] / k0:.5g}"):
        solve(case(FILM, mode("left", 2), 0.8))
    with pytest.raises(CaseError, match="There is none.*absorbed"):
        solve(case(("0", "0.1+3j"), mode(), 0.8, polarization="TM"))


@pytest.mark.slow
def test_a_silicon_coupler_takes_in_what_its_mode_s_far_field_overlaps():
    """Two waves with the far fields F and G overlap as k times the integral of F G, in the units of their power."""
    layers = [("0", 3.476), ("-0.22", 1.444), ("-2.22", 3.476)]
    grooves = rectangle(0, -0.035, 0.315, 0.07, 1.0) | {"repeat": {"count": 20, "step": 0.63}}
    waist, angle, focus, k = 5.2, 14.0, (4.0, 0.0), 2 * np.pi / 1.55
    result = solve(device(layers, [grooves], [gaussian(waist, -angle, focus), mode("left")], 1.55, 1e-4))
    theta, weights = exact.gauss_path(np.radians(angle) + np.array([-0.6, 0.6]), 12)
    density = np.exp(-((k * waist * (theta - np.radians(angle))) ** 2) / 4 + 1j * k * focus[0] * np.sin(theta))
    overlap = k * np.abs(weights @ (result.far_field(np.degrees(theta))[0, 1].values * density)) ** 2
    coupled = result.power().guided_left[0, 0].item()
    assert coupled == pytest.approx(overlap / (weights @ np.abs(density) ** 2), abs=1e-4) and coupled > 0.3
    assert defect(result) < 1e-4


@pytest.mark.parametrize("surfaces", [[], ("-0.6", 1.0)], ids=["alone", "over an unseen surface"])
def test_a_sharp_resonance_is_within_the_estimate(surfaces):
    """A whispering gallery mode with Q near 1e5, on its steepest flank."""
    from scipy.optimize import newton

    root = newton(lambda k: 1 / exact.cylinder_response(k, 0.5, 3.0, False, 8), 7.5 - 1e-4j, tol=1e-13)
    k, at = root.real + root.imag, (0.0, 0.56)
    assert -root.real / root.imag > 5e4
    result = solve(device(surfaces, [circle(0, 0, 0.5, 3.0)], line(*at), 2 * np.pi / k, 1e-4))
    want = 1 + 4 * exact.cylinder_wave(k, 0.5, 3.0, False, exact.of_line(k, at), *at).item().imag
    assert want > 50 and abs(result.purcell().item() / want - 1) < result.error_estimate.item() < 1e-4


def test_a_slit_through_a_conducting_plate_and_many_angles():
    """By the optical theorem, what is scattered is what the reflected wave loses."""
    angles, slit = np.linspace(-60, 60, 9), rectangle(0, -0.1, 0.3, 0.2, 1.0)
    result = solve(device([("0", "pec"), ("-0.2", 1.0)], [slit], plane(angles), [0.7, 0.9], 1e-4, tm=True))
    widths = result.scattering_widths()
    forward = np.diagonal(result.far_field(angles).values, axis1=1, axis2=2)
    lost = -np.sqrt(4 * np.array([[0.7], [0.9]])) * (forward * np.exp(0.25j * np.pi)).real
    assert gap(widths.reflected + widths.transmitted, lost) < 1e-4 and widths.transmitted.min() > 0.05
    np.testing.assert_allclose(result.power().reflected, 1, atol=1e-4)


def test_the_unit_and_the_place_do_not_matter():
    def slit(unit, x):
        layers = [(0, "0.15+4.9j"), (-0.15 * unit, 1.5)]
        hole = rectangle(x * unit, -0.075 * unit, 0.1 * unit, 0.15 * unit, 1.0)
        result = solve(device(layers, [hole], line((x - 0.5) * unit, 0.3 * unit), 0.8 * unit, 1e-4))
        return result.field((x + np.array([0, 0.3, 4])) * unit, np.array([-0.07, -0.5, 0.1]) * unit)

    assert gap(slit(1e-6, 0), slit(1e3, 2345.678)) < 1e-4


def test_a_coarse_mesh_does_not_make_a_slab_s_mode_leak():
    """The cell folds the mode into the light cone, where the mesh's own unevenness lets it radiate."""
    result = solve(device(FILM, [circle(0, 0.2, 0.1, 1.0)], mode(), [1.5, 1.53, 1.6], 1e-1))
    np.testing.assert_allclose(result.power().guided_right, 1, atol=1e-3)
    assert np.isinf(result.modes().decay_length).all()
