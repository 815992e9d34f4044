"""All six components, against closed forms, Maxwell's equations and the conditions on an interface."""

import numpy as np
import pytest
import xarray as xr

import exact
from blochsweep import AccuracyWarning, CaseError, solve
from blochsweep.results.fields import em_field
from cases import SINUSOID, case, circle, gap, gaussian, line, plane, ridges, scatter

POLARISATIONS = pytest.mark.parametrize("tm", [False, True], ids=["TE", "TM"])


def vectors(result, x, y, source=0, **others):
    """(E and H, points, axis)"""
    return result.em_field(x, y, **others).isel(wavelength=0, source=source).to_dataarray().values


def from_scalar(u, k0, eps, tm, x, y):
    """The same from a function u(x, y), by curl E = i k0 H and curl H = -i k0 eps E."""
    zero = 0 * x
    along = np.c_[zero, zero, u(x, y)]
    curl = np.c_[exact.slope(lambda h: u(x, y + h), 1e-3), -exact.slope(lambda h: u(x + h, y), 1e-3), zero]
    return np.array([1j * curl / (k0 * eps[:, None]), along] if tm else [along, curl / (1j * k0)])


@POLARISATIONS
def test_plane_wave_on_glass(tm):
    """Each plane wave has H = k x E / k0."""
    k0, angle, n = 2 * np.pi / 0.8, np.radians(40), 1.2
    result = solve(case(("0", 1.9), plane(40), 0.8, above=n, polarization="TM" if tm else "TE"))
    xi = k0 * n * np.sin(angle)
    r = exact.fresnel(k0, n, 1.9, xi, tm)
    x, y = scatter(0, (-20, 20), (-1, 1))

    def wave(amplitude, index, sense):
        k = np.array([xi, sense * exact.upward(k0 * index, xi), 0]) / k0
        u = amplitude * np.exp(1j * k0 * (k[0] * x + k[1] * y))[:, None] * [0, 0, 1]
        return np.array([-np.cross(k, u) / index**2, u] if tm else [u, np.cross(k, u)])

    above = (y > 0)[:, None]
    incident, scattered = above * wave(1, n, -1), np.where(above, wave(r, n, 1), wave(1 + r, 1.9, -1))
    for part, want in (("incident", incident), ("scattered", scattered), ("total", incident + scattered)):
        assert gap(vectors(result, x, y, part=part), want) < 1e-6


@POLARISATIONS
def test_line_sources_in_and_out_of_the_mesh_and_the_layers(tm):
    k0, indices, heights = 2 * np.pi / 0.9, [1, 2, 1.45 + 0.1j, 1.2], [0, -0.9, -1.2]
    sources = [(0.1, 0.1), (2.2, -0.6), (0, 1.5)]
    surfaces = list(zip(heights, indices[1:], strict=True))
    result = solve(case(surfaces, [line(*each) for each in sources], 0.9, 1e-5, polarization="TM" if tm else "TE"))
    y = np.array([-1.6, -1.1, -0.8, -0.6, -0.1, 0.05, 0.7, 2.0])
    x, eps = np.linspace(-2, 3, len(y)), np.array([indices[np.sum(each < np.array(heights))] ** 2 for each in y])
    for number, source in enumerate(sources):

        def scattered(x, y, source=source):
            return exact.layered(k0, indices, heights, tm, source, x, y)

        at = np.r_[x, source[0]], np.r_[y, source[1]]
        want = from_scalar(scattered, k0, np.r_[eps, 4 if number == 1 else 1], tm, *at)
        assert gap(vectors(result, *at, number, part="scattered"), want) < 1e-5
        assert np.isnan(vectors(result, *np.transpose([source]), number)).any()


def test_beam_on_a_mirror():
    k, (x, y) = 2 * np.pi / 0.7, scatter(1, (-3, 3), (0.01, 3))
    result = solve(case(("0", "pec"), gaussian(1.5, 25), polarization="TM"))

    def u(x, y):
        return exact.beam(k, 1.5, 25, (0, 0), x, y) + exact.beam(k, 1.5, 25, (0, 0), x, -y)

    assert gap(vectors(result, x, y), from_scalar(u, k, np.ones(len(x)), True, x, y)) < 1e-6


@pytest.fixture(scope="module")
def rods():
    sources = [line(0.4, 0.7, (1, 0.5j)), plane(20)]
    return solve(case((SINUSOID, "pec"), sources, 1.3, body=[circle(0.3, 0.35, 0.2, 2.5)], polarization="TM"))


@pytest.mark.parametrize("source", [0, 1])
def test_interface_conditions_on_a_rod_and_on_a_conductor(rods, source):
    """A point on the rod belongs to the rod, which was painted later."""
    t = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    normal = np.c_[np.cos(t), np.sin(t), 0 * t]
    inside, on, outside = (
        vectors(rods, 0.3 + radius * np.cos(t), 0.35 + radius * np.sin(t), source)[0]
        for radius in (0.2 - 1e-11, 0.2, 0.2 + 1e-11)
    )
    assert gap(on, inside) < 1e-6 < 0.1 < gap(on, outside)
    assert gap(np.cross(normal, inside), np.cross(normal, outside)) < 1e-6
    assert gap(2.5**2 * np.sum(normal * inside, axis=1), np.sum(normal * outside, axis=1)) < 1e-6

    x = np.linspace(-1, 1, 31)
    e = vectors(rods, x, 0.15 * np.cos(2 * np.pi * x), source)[0]
    slope = -0.3 * np.pi * np.sin(2 * np.pi * x)
    assert np.abs(e[:, 0] + slope * e[:, 1]).max() / np.hypot(1, slope).max() < 1e-6 * np.abs(e).max()
    assert np.isnan(vectors(rods, x, -0.2 + 0 * x, source)).all()


def test_power_flow_out_of_a_circle_is_the_purcell_factor(rods):
    t = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    x, y = 0.4 + 0.05 * np.cos(t), 0.7 + 0.05 * np.sin(t)
    flows = []
    for part in ("total", "incident"):
        e, h = vectors(rods, x, y, part=part)
        flows.append(np.sum(np.cross(e, h.conj()).real[:, :2] * np.c_[np.cos(t), np.sin(t)]))
    assert flows[0] / flows[1] == pytest.approx(rods.purcell()[0, 0].item(), rel=1e-6)


def test_points_broadcast_with_z(rods):
    x, y, z = (
        xr.DataArray(values, dims=name) for name, values in zip("xyz", ([0, 1], [1, 2, 3], [0, 5.0]), strict=True)
    )
    found = rods.em_field(x, y, z)
    assert found.E.dims == ("wavelength", "source", "x", "y", "z", "axis") and found.axis.values.tolist() == list("xyz")
    assert (found.H.sel(axis="z") == rods.field(x, y, z=z)).all()
    assert (found.H.sel(axis="z") == rods.field(x, y)).all()
    assert rods.em_field(0, 1).E.shape == (1, 2, 3) and rods.em_field([], []).E.shape == (1, 2, 0, 3)
    with pytest.raises(CaseError, match="x, y and z have the shapes"):
        rods.em_field([0, 1], 1, [0, 1, 2])
    with pytest.raises(CaseError, match="z: give real numbers"):
        rods.em_field(0, 1, "scattered")


def test_point_of_a_sweep_equals_its_lone_solve():
    def device(angles):
        return solve(case([], plane(angles), 1.3, 1e-5, body=[circle(0, 0, 0.3, 2)], polarization="TM"))

    x, y = scatter(3, (-1, 1), (-1, 1))
    assert gap(vectors(device(list(range(20))), x, y, 7), vectors(device(7), x, y)) < 1e-5


def test_gradient_meets_the_tolerance_beside_corners_though_the_stored_level_does_not():
    def device(tolerance):
        return solve(case((ridges(0.5, 0.3), 3), line(0.1, 0.8), 2.9, tolerance, polarization="TM"))

    t = np.linspace(0, 2 * np.pi, 60)
    x, y = 0.25 + 0.06 * np.cos(t), 0.3 + 0.06 * np.sin(t)
    result, want = device(1e-5), em_field(device(1e-8)._all, x, y, rough=True).E
    assert gap(result.em_field(x, y).E, want) < 1e-5 < gap(em_field(result._all, x, y, rough=True).E, want)


def test_gradient_warns_if_no_finer_level_fits(monkeypatch):
    monkeypatch.setattr("blochcell.gradients.MOST_NUMBERS", 1000)
    result = solve(case((ridges(0.5, 0.3), 3), plane(10), 2.9, 1e-3, polarization="TM"))
    with pytest.warns(AccuracyWarning, match="E and H may err"):
        result.em_field(0, 0.5)
