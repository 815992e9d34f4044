"""Flat layers beyond the DtN lines, against closed forms and against the same layers when they are meshed."""

import meshio
import numpy as np
import pytest

import exact
from blochsweep import AccuracyWarning, CaseError, open_result, solve
from blochsweep.cli import main
from cases import SINUSOID, case, defect, gap, gaussian, line, plane, ridges, scatter

POLARISATIONS = pytest.mark.parametrize("tm", [False, True], ids=["TE", "TM"])


def stack(indices, heights, tm, sources, wavelength, **others):
    surfaces = list(zip(heights, indices[1:], strict=True))
    return case(surfaces, sources, wavelength, above=indices[0], polarization="TM" if tm else "TE", **others)


@pytest.mark.slow
@POLARISATIONS
@pytest.mark.parametrize(
    ("indices", "heights", "source"),
    [
        ([1, 2, 1.45], [0, -0.9], (0.2, -0.45)),
        ([1, 1.45, 2.5, 1.45], [0, -2, -2.2], (3.2, -2.1)),
        ([1, 2, 1.45, 0.2 + 3j, 1.3], [0, -0.9, -1.5, -1.55], (0.2, -1.49)),
        ([1, 2, 1.2], [0, -0.9], (0.2, -0.901)),
    ],
    ids=["in a film", "in a buried guide", "beside a metal", "just below"],
)
def test_source_in_layers_that_are_not_meshed(indices, heights, source, tm):
    """The first source holds the mesh at the top."""
    result = solve(stack(indices, heights, tm, [line(0, 0.3), line(*source)], 0.9, tolerance=1e-5))
    x, y = scatter(1, (-3, 3), (heights[-1] - 0.3, 0.5), 12)
    x[0], y[0] = source
    want = exact.layered(2 * np.pi / 0.9, indices, heights, tm, source, x, y)
    assert gap(result.field(x, y, "scattered").isel(source=1), want) < 1e-5
    assert result.purcell()[0, 1].item() == pytest.approx(1 + 4 * want[0].imag, abs=1e-5)
    assert defect(result) < 1e-5


@pytest.mark.parametrize("source", [line(0.1, -1.2), gaussian(2, 20), plane(25)], ids=lambda source: source["kind"])
@pytest.mark.parametrize("below", ["pec", 1.3])
def test_layers_round_a_grating_give_what_they_give_when_meshed(source, below):
    """A ripple far under the tolerance makes the outermost surfaces structure, and so all is meshed."""

    def device(ripple):
        layers = [(f"1.2{ripple}", "1.4+0.02j"), ("0.8", 1.1), (SINUSOID, 1.5), ("-0.8", 2), ("-1.5", "1.6+0.05j")]
        return solve(case([*layers, (f"-1.9{ripple}", below)], source, 1.3, 1e-5, polarization="TM"))

    unmeshed, meshed = device(""), device("+1e-9*cos(2*pi*x)")
    x, y = scatter(2, (-3, 3), (-1.9, 2))
    assert gap(unmeshed.field(x, y), meshed.field(x, y)) < 1e-5
    assert np.abs((unmeshed.power() - meshed.power()).to_array()).max() < 1e-5
    for side in ("above", "below")[: 1 + (below != "pec")] if source["kind"] != "plane" else ():
        assert gap(*(each.far_field([-70, 5, 30], side) for each in (unmeshed, meshed))) < 1e-5
    assert unmeshed.convergence().unknowns.min() < meshed.convergence().unknowns.min()


def test_a_wafer_and_a_mirror_of_sixty_layers_add_no_unknowns():
    grating = [(ridges(0.25, 0.2, 0.5), 1.5)]
    mirror = [(-1 - 0.1 * i, (2.1, 1.45)[i % 2]) for i in range(60)]
    bare, wafer, mirrored = (
        solve(case(grating + more, plane(10), 0.633, 1e-4, period=0.5)) for more in ([], [(-500, 1.0)], mirror)
    )
    assert wafer.efficiencies().reflected.sel(order=0).item() == pytest.approx(0.9359, abs=5e-5)
    assert all(each.convergence().unknowns.min() == bare.convergence().unknowns.min() for each in (wafer, mirrored))
    assert defect(mirrored) < 1e-9


def test_a_wafer_with_more_modes_than_can_be_followed_says_so(monkeypatch):
    monkeypatch.setattr("blochcell.refinement.loop.MOST_ROUNDS", 1)
    monkeypatch.setattr("blochcell.quadrature.adaptive.ROUNDS", 1)
    with pytest.warns(AccuracyWarning, match=r"below surface\[0\], which is 750 wavelengths thick"):
        result = solve(case([(SINUSOID, 1.5), (-500.45, 1.0)], line(0, 0.5), 1.0, 1e-3))
    with pytest.warns(AccuracyWarning) as caught:
        result.modes()
    assert any("too close together to be all found" in str(each.message) for each in caught)


@pytest.mark.slow
def test_multimode_film():
    result = solve(stack([1, 1.6, 1.45], [0, -8], False, line(0, -1), 0.633, period=0.5))
    assert result.purcell().item() == pytest.approx(1.0279193, abs=1e-6)
    modes = result.modes().isel(wavelength=0)
    bound = modes.where(np.isinf(modes.decay_length) & (modes.direction > 0), drop=True)
    np.testing.assert_allclose(bound.wavenumber, exact.slab_modes(2 * np.pi / 0.633, 1, 1.6, 1.45, 8, False), rtol=1e-7)


def test_flat_layers_need_no_period(tmp_path):
    indices, heights, wavelengths = [1, 2, 1.45], [0, -400], [1550, 900]
    film = stack(indices, ["0", "-2*200"], False, [line(130, -100), plane(0)], wavelengths, period=None, unit="nm")
    solve(film, tmp_path / "run.zarr")
    result, (x, y) = open_result(tmp_path / "run.zarr"), scatter(3, (-5000, 5000), (-900, 900), 12)
    assert result.case.period is None and "the layers are flat" in repr(result)
    for i, k0 in enumerate(2 * np.pi / np.array(wavelengths)):
        want = exact.layered(1e3 * k0, indices, [0, -0.4], False, (0.13, -0.1), x / 1e3, y / 1e3)
        assert gap(result.field(x, y, "scattered")[i, 0], want) < 1e-6
        assert abs(result.efficiencies().r[i, 1].item() - exact.stack_reflection(k0, indices, heights, False, 0)) < 1e-6
        slab = exact.slab_modes(k0, *indices, 400, False)
        assert result.modes().wavenumber[i, 0].item() == pytest.approx(slab[0], rel=1e-7)
    with_period = solve(film | {"period": 700})
    assert gap(result.far_field([-40, 10])[:, 0], with_period.far_field([-40, 10])[:, 0]) < 1e-6


@pytest.mark.parametrize("shape", [SINUSOID, "period/4", ridges(0.5, 0.2), np.cos])
def test_a_grating_needs_one(shape):
    with pytest.raises(CaseError, match=r"period is missing, and surface\[1\] needs it"):
        solve(case([(1, 1.5), (shape, 2)], plane(0), period=None))


def test_export_shows_them(tmp_path):
    result = solve(case([(SINUSOID, 1.5), (-2, 2.0), (-3, 1.0)], plane(10), 1.1, 1e-3), tmp_path / "run.zarr")
    assert main(["export", str(result.store), "-o", str(tmp_path / "field.vtu")]) == 0
    mesh = meshio.read(tmp_path / "field.vtu")
    corners, layer = mesh.points[mesh.cells[0].data], mesh.cell_data["layer"][0]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2
    assert np.bincount(layer, areas)[1:3] / 5 == pytest.approx([2, 1], abs=1e-3)
    assert gap(mesh.point_data["field_real"], result.field(*mesh.points[:, :2].T).real) < 1e-9
