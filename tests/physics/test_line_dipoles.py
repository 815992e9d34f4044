"""Line dipoles, against derivatives of image sources and of Sommerfeld integrals."""

import numpy as np
import pytest

import exact
from blochsweep import AccuracyWarning, open_result, solve
from cases import SINUSOID, case, circle, defect, gap, line, ridges, scatter

POLARISATIONS = pytest.mark.parametrize("tm", [False, True], ids=["TE", "TM"])
MOMENT = (0.8 - 0.3j, 0.5j + 0.2)


def reaction(field_of, k, position, moment, step):
    """The Purcell factor, from a dipole's scattered field as a function of x and y. It is 1 + 8 Im of the reaction."""

    def at(point):
        return field_of(np.array([point[0]]), np.array([point[1]]))[0]

    return 1 + 8 * exact.dipole(at, k, position, np.conj(moment), step).imag


@pytest.mark.parametrize(("wall", "sign"), [("dirichlet", -1), ("neumann", 1)])
@pytest.mark.parametrize("height", [0.001, 0.08, 2.3])
def test_dipole_over_a_mirror(wall, sign, height):
    k, position, step = 2 * np.pi / 0.7, (3.1, height), min(2e-3, height / 30)
    result = solve(case(("0", wall), line(*position, MOMENT)))

    def both(x, y, direct):
        def of_source(at):
            return sign * exact.line(k, (at[0], -at[1]), x, y) + (exact.line(k, at, x, y) if direct else 0)

        return exact.dipole(of_source, k, position, MOMENT, step)

    x, y = scatter(0, (-2, 8), (0, 4))
    assert gap(result.field(x, y), both(x, y, True)) < 1e-6
    assert gap(result.field(x, y, "scattered"), both(x, y, False)) < 1e-6

    # In closed form, since differences of the field would drown in its real part.
    px, py = np.abs(MOMENT) ** 2 / np.sum(np.abs(MOMENT) ** 2)
    j0, j2 = (exact.jv(order, 2 * k * height) for order in (0, 2))
    assert result.purcell().item() == pytest.approx(1 + sign * (py * (j0 + j2) - px * (j0 - j2)), abs=1e-6)

    def far(at):
        return sign * exact.line_far_field(k, (at[0], -at[1]), [-70, 0, 35])

    assert gap(result.far_field([-70, 0, 35]), exact.dipole(far, k, position, MOMENT)) < 1e-6
    assert result.power().reflected.item() == pytest.approx(1, abs=1e-5)


@pytest.mark.slow
@POLARISATIONS
@pytest.mark.parametrize(
    ("indices", "heights", "position", "meshed"),
    [
        ([1, 1.5], [0], (0.2, 0.1), True),
        ([1, 0.2 + 3j], [0], (0.2, 0.07), True),
        ([1, 2, 1.45], [0, -0.4], (0.2, -0.1), True),
        ([1, 2, 1.45], [0, -0.9], (-2.2, -0.6), False),
        ([1, 2, 1.45, 0.2 + 3j, 1.3], [0, -0.9, -1.5, -1.55], (0.2, -1.42), False),
        ([1, 2, 1.2], [0, -0.9], (0.2, -1.2), False),
    ],
    ids=["over glass", "over metal", "in a film", "in an unmeshed film", "beside an unmeshed metal", "below all"],
)
def test_dipole_in_flat_layers(indices, heights, position, meshed, tm):
    """Another source holds the mesh at the top, unless the dipole is to be in it."""
    sources = [line(0, 0.3)] * (not meshed) + [line(*position, MOMENT)]
    surfaces = list(zip(heights, indices[1:], strict=True))
    result = solve(case(surfaces, sources, 0.9, 1e-5, polarization="TM" if tm else "TE"))
    k0, medium = 2 * np.pi / 0.9, indices[sum(position[1] < height for height in heights)]

    def scattered(x, y):
        return exact.dipole(lambda at: exact.layered(k0, indices, heights, tm, at, x, y), k0 * medium, position, MOMENT)

    x, y = scatter(1, (-3, 3), (heights[-1] - 0.3, 0.5), 10)
    x[:4], y[:4] = position[0] + np.array([0, 1e-7, 2e-3, 0.3]), position[1] + np.array([0, 0, -1e-3, 0])
    assert gap(result.field(x, y, "scattered").isel(source=-1), scattered(x, y)) < 1e-5
    want = reaction(scattered, k0 * medium, position, MOMENT, 2e-3)
    assert result.purcell()[0, -1].item() == pytest.approx(want, rel=1e-5)
    assert defect(result) < 1e-5


@pytest.mark.slow
def test_dipoles_in_unmeshed_layers_above_a_grating_equal_those_in_meshed_ones():
    def device(ripple):
        layers = [(f"1.9{ripple}", "1.4+0.02j"), ("1.6", 1.7), ("0.8", 1.1), (SINUSOID, 1.5)]
        sources = [line(0.1, 1.2, MOMENT), line(0.3, 1.2), line(-0.2, 1.1, (1, 0))]
        return solve(case(layers, sources, 1.3, 1e-5, polarization="TM"))

    plain, meshed = device(""), device("+1e-8*cos(2*pi*x)")
    x, y = scatter(2, (-2, 2), (-0.5, 2.3))
    assert gap(plain.em_field(x, y).E, meshed.em_field(x, y).E) < 1e-5
    assert gap(plain.power().to_array(), meshed.power().to_array()) < 1e-5


@POLARISATIONS
def test_rotating_dipole_couples_to_one_side_of_a_slab_mode(tm):
    """In the cover the mode is exp(i xi x - q y), so the moment (q, +-i xi) couples as q^2 -+ xi^2."""
    k0 = 2 * np.pi / 1.55
    (xi,) = exact.slab_modes(k0, 1, 2, 1.45, 0.4, tm)
    q = np.sqrt(xi**2 - k0**2)
    sources = [line(0, 0.1, (1, 1j)), line(0, 0.1, (1, -1j)), line(0, 0.1, (xi, 1j * q))]
    power = solve(case([("0", 2), ("-0.4", 1.45)], sources, 1.55, polarization="TM" if tm else "TE")).power()
    ratios = (power.guided_left / power.guided_right).values[0]
    assert ratios[:2] == pytest.approx(((xi - q) / (xi + q)) ** np.array([2, -2]), rel=1e-5)
    assert ratios[2] < 1e-10 and power.guided_right[0, 2] > 0.1


@POLARISATIONS
def test_two_dipoles_on_a_grating_are_reciprocal_and_conserve_power(tm, tmp_path):
    """One is in a rod, and one on the cell's side. a d . grad u / k at each, of the other's field, is the same."""
    places, moments, indices = [(0.05, 0.42), (0.5, 0.12)], [MOMENT, (0.3j, -1)], [2.2, 1]
    sources = [line(*place, moment) for place, moment in zip(places, moments, strict=True)]
    device = case(
        (ridges(0.4, 0.2), 1.5), sources, 1.1, body=[circle(0, 0.4, 0.15, 2.2)], polarization="TM" if tm else "TE"
    )
    solve(device, tmp_path)
    result = open_result(tmp_path)
    reactions = []
    for i, other in ((0, 1), (1, 0)):
        at = lambda point, other=other: result.field(*point)[0, other].item()  # noqa: E731
        reactions.append(indices[i] ** (-2 * tm) * exact.dipole(at, indices[i], places[i], moments[i]))
    assert gap(*reactions) < 1e-6
    assert defect(result) < 1e-6


def test_power_right_beside_glass_holds_for_a_rotating_moment():
    """Its power is the mean of the two linear dipoles', by symmetry, though the reaction is 10,000 times as large."""
    sources = [line(0, 5e-4, moment) for moment in ((1, 0), (0, 1), (1, 1j))]
    result = solve(case(("0", "1.5"), sources, 1.0, 1e-4, polarization="TM"))
    along, across, rotating = result.purcell().values[0]
    assert rotating == pytest.approx((along + across) / 2, rel=1e-6)
    assert defect(result) < 1e-4


def test_power_that_rounding_swamps_warns():
    result = solve(case(("0", "1.5"), line(0, 2e-6, (1, 1j)), 30.0, 1e-4, polarization="TM"))
    with pytest.warns(AccuracyWarning, match="rounding"):
        result.purcell()
