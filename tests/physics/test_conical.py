"""Conical plane waves, against Fresnel's formulas, the scalar solves, reciprocity and Maxwell's equations."""

import numpy as np
import pytest

import exact
import exact_3d
from blochsweep import CaseError, open_result, solve
from cases import SINUSOID, case, circle, conical, defect, gap, line, plane, ridges, scatter

JONES = (0.6, 0.3 + 0.7j)
DEVICES = {
    "glass": {"surfaces": (SINUSOID, 1.5)},
    "conductor": {"surfaces": (ridges(0.4, 0.3), "pec")},
    "rods over layers": {
        "surfaces": [("-0.3", 1.4), ("-1.2", "2+0.05j"), ("-1.6", 1.5)],
        "body": [circle(0, 0.1, 0.25, 2.0), circle(0.05, 0.1, 0.1, "pec")],
    },
}
ON_DEVICES = pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)


@pytest.mark.parametrize(
    ("indices", "heights"), [([1, 1.5], [0]), ([1.5, 1], [0]), ([1.2, 2, 0.2 + 3j, 1.45], [0, -0.4, -0.43])]
)
def test_flat_layers_reflect_s_and_p_as_fresnel_says(indices, heights):
    angles, azimuths, k0 = [0, 25, -55], [0, 40, 90, -130], 2 * np.pi / 0.7
    surfaces = list(zip(heights, indices[1:], strict=True))
    result = solve(case(surfaces, conical(angles, azimuths, JONES), above=indices[0]))
    specular, xi = result.efficiencies().sel(order=0), k0 * indices[0] * np.sin(np.radians(np.repeat(angles, 4)))
    for name, tm, share in zip(("r_s", "r_p"), (False, True), exact_3d.unit(JONES), strict=True):
        assert gap(specular[name], share * exact.stack_reflection(k0, indices, heights, tm, xi)) < 1e-6
    assert defect(result) < 1e-6


@pytest.mark.slow
@ON_DEVICES
def test_at_azimuth_0_they_are_te_and_tm(device):
    x, y = scatter(0, (-1, 1), (0.45, 0.8), 8)
    both = solve(case(sources=[conical(20, 0, jones) for jones in ([1, 0], [0, 1])], tolerance=1e-5, **device))
    for i, (polarization, amplitude) in enumerate((("TE", "r_s"), ("TM", "r_p"))):
        scalar = solve(case(sources=plane(20), tolerance=1e-5, polarization=polarization, **device))
        assert gap(both.efficiencies()[amplitude][0, i].fillna(0), scalar.efficiencies().r.fillna(0)) < 1e-5
        assert gap(both.power().to_array()[:, 0, i], scalar.power().to_array()) < 1e-5
        assert gap(both.em_field(x, y).to_array()[:, 0, i], scalar.em_field(x, y).to_array()) < 1e-5


@ON_DEVICES
def test_power_is_conserved_and_the_specular_order_is_reciprocal(device):
    """Going back, s turns round and p does not, so the Jones matrix is transposed and its cross terms change sign."""
    sources = [conical(35, [50, -130], jones) for jones in ([1, 0], [0, 1])]
    result = solve(case(sources=sources, tolerance=1e-5, **device))
    specular = result.efficiencies().sel(order=0)
    there, back = np.array([specular.r_s, specular.r_p]).reshape(2, 2, 2).transpose(2, 0, 1)
    assert abs(there[0, 1]) > 1e-3
    assert gap(back, there.T * [[1, -1], [-1, 1]]) < 1e-5
    assert defect(result) < 1e-5


@pytest.mark.slow
def test_the_field_obeys_maxwell_in_the_mesh_the_layers_and_beyond(tmp_path):
    solve(case(sources=conical(40, 65, JONES), **DEVICES["rods over layers"]), tmp_path)
    result, k0 = open_result(tmp_path), 2 * np.pi / 0.7
    points = np.array([[0.3, 2.0, 0.5], [-0.15, 0.12, -1], [3.4, 0, 0.2], [0.1, -1.4, 7], [0, -2, 0]]).T
    eps = np.array([1, 2, 1, 2 + 0.05j, 1.5])[:, None] ** 2
    fields = result.em_field(*points)
    for name, other, factor in (("E", "H", 1j * k0), ("H", "E", -1j * k0 * eps)):
        curl = exact_3d.curl(lambda at, name=name: result.em_field(*at)[name].values[0, 0], points, 5e-3)
        assert gap(curl, factor * fields[other].values[0, 0]) < 1e-4

    theta, phi = np.radians([40, 65])
    way = np.array([np.sin(theta) * np.cos(phi), -np.cos(theta), np.sin(theta) * np.sin(phi)])
    s, (of_s, of_p) = np.array([-np.sin(phi), 0, np.cos(phi)]), exact_3d.unit(JONES)
    want = (of_s * s + of_p * np.cross(s, way)) * np.exp(1j * k0 * way @ points[:, 0])
    assert gap(result.em_field(*points[:, 0], part="incident").E, want) < 1e-12


def test_a_sweep_across_wood_anomalies_equals_lone_solves():
    wavelengths = np.linspace(1.2, 1.7, 60)
    device = {"surfaces": (SINUSOID, 1.6), "tolerance": 1e-4}
    result = solve(case(sources=conical([10, 30], [20, 75], JONES), wavelength=wavelengths, **device))
    assert defect(result) < 1e-4 and result.error_estimate.max() < 1e-4
    for row, column, angle, azimuth in ((7, 1, 10, 75), (41, 2, 30, 20)):
        lone = solve(case(sources=conical(angle, azimuth, JONES), wavelength=wavelengths[row], **device))
        swept = result.efficiencies().isel(wavelength=row, source=column).sel(order=[-1, 0])
        assert gap(swept.to_array().fillna(0), lone.efficiencies().sel(order=[-1, 0]).to_array().fillna(0)) < 1e-4


def test_a_wave_whose_kappa_vanishes_in_the_substrate():
    """At the critical angle along the grooves, the form divides by zero there."""
    critical = np.degrees(np.arcsin(1 / 1.5))
    result = solve(case((SINUSOID, 1.0), conical([critical, critical + 1e-6], 90, JONES), tolerance=1e-4, above=1.5))
    assert gap(*result.power().reflected.values[0]) < 1e-3 and defect(result) < 1e-4


def test_scalar_calls_and_walls_are_refused_by_name():
    mixed = solve(case((SINUSOID, 1.5), [conical(20, 30), line(0, 0.5)], tolerance=1e-2))
    with pytest.raises(CaseError, match="em_field"):
        mixed.field(0, 1)
    assert np.isfinite(mixed.em_field(0.2, 1).E).all() and np.isfinite(mixed.far_field(0)[0, 1])
    for wall in ("dirichlet", "neumann", {"impedance": 2}):
        with pytest.raises(CaseError, match='"pec"'):
            solve(case((SINUSOID, wall), conical(20, 30)))
