"""Point dipoles and point sources: images and Sommerfeld integrals where it is flat, and reciprocity where not."""

import numpy as np
import pytest

import exact_3d
from blochsweep import AccuracyWarning, CaseError, solve
from cases import SINUSOID, case, circle, conical, gap, line, point, ridges
from exact import gauss_path, stack_reflection

MOMENT = (0.8 - 0.3j, 0.5j + 0.2, -0.4)
POINTS = np.array([[0.5, 0.3, 0.0], [-0.9, 0.05, 0.6], [0.2, 1.1, -0.4]]).T
MIRRORED = np.array([1, -1, 1])


def purcell_of(scattered, k, position, moment):
    at_source = scattered(np.reshape(position, (3, 1)))[0]
    return 1 + 6 * np.pi / k * (exact_3d.unit(moment).conj() @ at_source).imag


def direction(angle, azimuth):
    theta, phi = np.radians([angle, azimuth])
    return np.array([np.sin(theta) * np.cos(phi), np.cos(theta), np.sin(theta) * np.sin(phi)])


@pytest.mark.parametrize(("wall", "sign"), [("dirichlet", -1), ("neumann", 1)])
def test_point_source_over_a_mirror(wall, sign):
    k, position = 2 * np.pi / 0.9, np.array([2.1, 0.2, 0.3])
    result = solve(case(("0", wall), point(*position), 0.9, 1e-5))
    want = exact_3d.spherical(k, position, POINTS) + sign * exact_3d.spherical(k, position * MIRRORED, POINTS)
    assert gap(result.field(*POINTS[:2], z=POINTS[2]), want) < 1e-5
    purcell = 1 + sign * np.sinc(0.4 * k / np.pi)
    assert result.purcell().item() == pytest.approx(purcell, rel=1e-5)
    pattern = np.abs(1 + sign * np.exp(0.4j * k * np.cos(np.radians([0, 50, 85])))) ** 2 / (4 * np.pi * purcell)
    assert gap(result.radiation_pattern([0, 50, 85], [70]), pattern) < 1e-5
    assert result.power().reflected.item() == pytest.approx(1, abs=1e-5)


def test_dipole_over_a_mirror():
    k, position = 2 * np.pi / 0.9, np.array([0.1, 0.15, -0.2])
    result = solve(case(("0", "pec"), point(*position, MOMENT), 0.9, 1e-5))

    def image(at):
        return exact_3d.free_dipole(k, position * MIRRORED, -MIRRORED * MOMENT, at)

    def total(at):
        return exact_3d.free_dipole(k, position, MOMENT, at) + image(at)

    fields, purcell = result.em_field(*POINTS), purcell_of(image, k, position, MOMENT)
    assert gap(fields.E, total(POINTS)) < 1e-5
    assert gap(fields.H, exact_3d.curl(total, POINTS) / (1j * k)) < 1e-5
    assert result.purcell().item() == pytest.approx(purcell, rel=1e-5)

    far = 1e7 * np.transpose([direction(angle, azimuth) for angle in (0, 60) for azimuth in (-20, 90, 200)])
    pattern = 1e14 * np.sum(np.abs(total(far)) ** 2, axis=1) * 6 * np.pi / purcell
    assert gap(result.radiation_pattern([0, 60], [-20, 90, 200]), pattern) < 1e-5


@pytest.mark.parametrize(
    ("indices", "heights", "height", "period"),
    [
        ([1, 1.5], [0], 0.1, 1.0),
        ([1, 0.2 + 3j], [0], 0.07, 0.37),
        ([1, 2, 1.45], [0, -0.4], -0.1, 3.3),
        ([1, 2, 1.45], [0, -0.4], -0.1, None),
    ],
    ids=["over glass", "over metal", "in a film", "in a film with no period"],
)
def test_dipole_in_flat_layers(indices, heights, height, period):
    position, k0 = (0.2, height, 0.1), 2 * np.pi / 0.9
    device = case(list(zip(heights, indices[1:], strict=True)), point(*position, MOMENT), 0.9, 1e-9, period=period)
    result = solve({key: value for key, value in device.items() if value is not None})

    def scattered(at):
        return exact_3d.layered_dipole(k0, indices, heights, position, MOMENT, at)

    points = np.c_[POINTS, [0.4, -0.05, 0.3], [0, -0.5, 0]]
    assert gap(result.em_field(*points, part="scattered").E, scattered(points)) < 1e-9
    k = k0 * indices[int(height < 0)]
    assert result.purcell().item() == pytest.approx(purcell_of(scattered, k, position, MOMENT), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("period", [0.31, 0.6])
def test_dipole_in_a_film_that_is_described_as_a_grating(period):
    """An unseen rod makes the solver fold the guided modes into the zone."""
    device = case([("0", 2), ("-0.4", 1.45)], point(0.05, -0.1, 0, MOMENT), 0.9, 1e-3, period=period)
    result, k0 = solve(device | {"body": [circle(0, -0.28, 0.08, 2)]}), 2 * np.pi / 0.9

    def scattered(at):
        return exact_3d.layered_dipole(k0, [1, 2, 1.45], [0, -0.4], (0.05, -0.1, 0), MOMENT, at)

    assert result.purcell().item() == pytest.approx(purcell_of(scattered, 2 * k0, (0.05, -0.1, 0), MOMENT), rel=1e-3)


def test_loudspeaker_in_a_layer_over_an_absorbing_floor():
    position, floor = (0.0, -0.15, 0.0), 1.5 - 2j
    result = solve(case([("0", 1.3), ("-0.5", {"impedance": floor})], point(*position), 0.9, 1e-5, polarization="TM"))
    points = np.c_[POINTS, position]
    want = exact_3d.layered_point(2 * np.pi / 0.9, [1, 1.3], [0, -0.5], True, position, points, floor)
    assert gap(result.field(*points[:2], "scattered", points[2]), want) < 1e-5
    assert result.purcell().item() == pytest.approx(1 + 2 * 0.9 / 1.3 * want[-1].imag, rel=1e-5)


def test_what_escapes_from_a_slab_on_a_conductor():
    thickness = 0.7 / 2.4
    result = solve(case([("0", 2.4), (-thickness, "pec")], point(0, -thickness / 2, 0, (1, 0, 0)), 1.0, 1e-6))
    assert result.purcell().item() == pytest.approx(1.124942, abs=1e-6)
    power = result.power()
    assert power.reflected.item() == pytest.approx(0.180815, abs=1e-6)
    assert power.trapped.item() == pytest.approx(1 - 0.180815, abs=1e-6) and np.isnan(power.absorbed.item())


PLACES, MOMENTS = [(0.05, 0.3, 0.0), (0.45, 0.1, 0.25)], [MOMENT, (0.3j, -1, 0.6)]


@pytest.fixture(scope="module")
def on_ridges():
    """One is in the cover and one in a groove. The ridges are no denser than the substrate, so nothing is guided."""
    sources = [point(*place, moment) for place, moment in zip(PLACES, MOMENTS, strict=True)]
    return solve(case((ridges(0.4, 0.2), 1.5), sources, 1.7, 1e-2))


@pytest.mark.slow
def test_two_dipoles_on_ridges_are_reciprocal(on_ridges):
    e = on_ridges.em_field(*np.transpose(PLACES), part="scattered").E.values[0]
    assert gap(e[0, 1] @ exact_3d.unit(MOMENTS[1]), e[1, 0] @ exact_3d.unit(MOMENTS[0])) < 1e-3


@pytest.mark.slow
def test_the_pattern_on_ridges_is_what_plane_waves_bring_to_the_dipole(on_ridges):
    """By reciprocity it is 3 / 8 pi F times the sum of |p . E|^2 over the two waves that come from that direction."""
    angles, azimuths = [10, 55], [0, 35, 120]
    sources = [conical(angles, [each - 180 for each in azimuths], jones) for jones in ([1, 0], [0, 1])]
    e = solve(case((ridges(0.4, 0.2), 1.5), sources, 1.7, 1e-4)).em_field(*np.transpose(PLACES)).E.values[0]
    brought = np.abs(np.einsum("wpa,pa->pw", e, [exact_3d.unit(each) for each in MOMENTS])) ** 2
    want = 3 / (8 * np.pi) * brought.reshape(2, 2, -1).sum(axis=1) / on_ridges.purcell().values.T
    assert gap(on_ridges.radiation_pattern(angles, azimuths), want) < 1e-3


@pytest.mark.slow
def test_all_power_leaves_ridges_that_guide_nothing(on_ridges):
    power = on_ridges.power()
    np.testing.assert_allclose(power.reflected + power.transmitted, 1, atol=1e-3)
    assert power.reflected.min() > 0.05


@pytest.mark.slow
def test_point_sources_on_a_grating_are_reciprocal_and_radiate_all_their_power():
    result = solve(case((SINUSOID, "dirichlet"), [point(*place) for place in PLACES], 1.7, 1e-4))
    x, y, z = np.transpose(PLACES)
    u = result.field(x, y, "scattered", z).values[0]
    assert gap(u[0, 1], u[1, 0]) < 1e-4
    np.testing.assert_allclose(result.power().reflected, 1, atol=1e-4)


@pytest.mark.slow
def test_the_integral_over_gamma_passes_a_backward_mode_as_the_radial_one_does():
    """A setting that is fixed by hand sends flat layers the way of a grating."""
    device = [("0", np.sqrt(-0.7 + 0.1j)), ("-0.1", 1)], point(0, 0.15), 1.0, 1e-3
    radial, general = (solve(case(*device, solver, polarization="TM")) for solver in ({}, {"height": 0.35}))
    assert "real axis" in repr(general) and gap(general.purcell(), radial.purcell()) < 1e-3


def test_a_mode_that_runs_backwards_is_passed_on_its_own_side():
    """A thin film with -1 < eps < 0 has one, between the real axis and the path that serves elsewhere."""
    indices, heights, position, k0 = [1, np.sqrt(-0.7 + 0.02j), 1], [0, -0.03], (0, 0.08, 0), 2 * np.pi
    result = solve(case(list(zip(heights, indices[1:], strict=True)), point(*position, (0, 1, 0)), 1.0, 1e-6))

    # The loss keeps every pole off the real axis, so that is the path: q = k sin t, and then q = k cosh t.
    (t, below), (s, above) = gauss_path([0, np.pi / 2], 40), gauss_path([0, 4.5], 400)
    q, dq_over_beta = np.r_[np.sin(t), np.cosh(s)], np.r_[below, -1j * above]
    echo = stack_reflection(k0, indices, heights, True, k0 * q) * np.exp(0.16j * k0 * np.sqrt(1 - q**2 + 0j))
    assert result.purcell().item() == pytest.approx(1 + 1.5 * np.sum(q**3 * echo * dq_over_beta).real, rel=1e-6)


@pytest.mark.parametrize("solver", [{}, {"height": 0.6}], ids=["radial", "over gamma"])
def test_far_along_the_grooves_is_right_or_warns(solver):
    result, k = solve(case(("0", "neumann"), point(0, 0.2), 1.0, 1e-4, solver)), 2 * np.pi
    points = np.array([[0.3, 0.5, 4.0]]).T
    assert gap(result.field(*points[:2], "scattered", points[2]), exact_3d.spherical(k, (0, -0.2, 0), points)) < 1e-4
    with pytest.warns(AccuracyWarning, match="too far along"):
        far = result.field(0.3, 0.5, z=[0, 1e7]).values.ravel()
    assert list(np.isnan(far)) == [False, True]


def test_calls_that_make_no_sense_name_the_one_that_does():
    dipole, scalar, flat = (
        solve(case(("0", "pec"), source, 2.0, 1e-2)) for source in (point(0, 0.3, 0, MOMENT), point(0, 0.3), line(0, 1))
    )
    calls = [
        (lambda: dipole.field(0, 1), "em_field"),
        (lambda: dipole.far_field(0), "radiation_pattern"),
        (lambda: dipole.efficiencies(), "radiation_pattern"),
        (lambda: dipole.radiation_pattern(0, 0, "below"), "above"),
        (lambda: dipole.radiation_pattern(100, 0), "angles"),
        (lambda: scalar.em_field(0, 1), "field"),
        (lambda: flat.radiation_pattern(0, 0), "far_field"),
        (lambda: solve(case(("0", "dirichlet"), point(0, 0.3, 0, MOMENT))), '"pec"'),
        (lambda: solve(case(("0", "pec"), point(0, -0.3, 0, MOMENT))), "position"),
        (lambda: solve(case(("0", "pec"), point(0, 0.3, 0, (0, 0, 0)))), "moment"),
    ]
    for call, word in calls:
        with pytest.raises(CaseError, match=word):
            call()
