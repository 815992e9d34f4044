"""Each picture holds the right numbers in the right places."""

import os
import shutil
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from interface_support import CASES, assert_refused, fresnel_reflectance, mirror_field
from numpy.testing import assert_allclose

import blochsweep
from blochsweep import CaseError


def labelled(artists, label):
    (artist,) = (each for each in artists if each.get_label().startswith(label))
    return artist


def assert_nothing_is_cut_off(ax):
    ax.figure.canvas.draw()
    drawn, page = ax.figure.get_tightbbox(), ax.figure.bbox_inches
    assert page.contains(*drawn.p0) and page.contains(*drawn.p1)


def test_the_field_map_is_the_field(mirror):
    ax = mirror.plot.field()
    (image,) = ax.images
    values, (left, right, low, high) = image.get_array(), image.get_extent()
    x, y = (
        np.linspace(a, b, 2 * n + 1)[1::2] for a, b, n in [(left, right, values.shape[1]), (low, high, len(values))]
    )
    assert image.origin == "lower"
    assert_allclose(values[y > 0], mirror_field(x, y[y > 0, None]).real, atol=1e-4)
    assert image.norm(0) == 0.5 and ax.get_aspect() == 1
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$ (µm)", "$y$ (µm)")
    assert ax.lines[-1].get_xydata().tolist() == [[0.2, 0.9]] and left < 0.2 < right and low < 0 < 0.9 < high
    (wall,) = ax.patches
    assert [wall.get_path().contains_point((3, height)) for height in (-0.1, 0.1)] == [True, False]
    assert_nothing_is_cut_off(ax)


def test_a_chosen_window_source_and_axes(sweep):
    _, given = plt.subplots()
    ax = sweep.plot.field(x=(40, 46), y=(-0.2, 0.2), component="abs", wavelength=1.6, source=2, ax=given)
    assert ax is given and ax.get_xlim() == (40, 46) and "1.6" in ax.get_title() and "beam" in ax.get_title()
    assert ax.images[0].get_clim()[0] == 0
    x, y = ax.lines[0].get_xydata().T
    assert x.min() < 40 and x.max() > 46
    assert_allclose(y, 0.1 * np.cos(2 * np.pi * x), atol=1e-12)


def test_a_window_too_wide_for_the_waves_warns(glass):
    with pytest.warns(UserWarning, match="aliased"):
        glass.plot.field(x=(-4000, 4000), y=(-1, 1))


def test_the_far_field_points_the_way_the_light_goes(sweep, film):
    ax = sweep.plot.far_field(source=2, scale="amplitude")
    theta, size = ax.lines[0].get_data()
    assert_allclose(size, abs(sweep.far_field(np.degrees(theta).clip(-90, 90)))[0, 2], atol=1e-9)
    peak, origin = ax.transData.transform([(theta[size.argmax()], size.max()), (0, 0)])
    assert np.degrees(np.arctan2(*(peak - origin))) == pytest.approx(20, abs=1)
    both = film.plot.far_field()
    assert np.all(np.cos(labelled(both.lines, "below").get_xdata()) < 1e-9)
    assert_nothing_is_cut_off(both)


def test_a_spectrum_runs_along_whatever_was_swept(sweep, glass):
    assert_allclose(sweep.plot.spectrum(source=1).lines[0].get_xydata().T, [[1.3, 1.6], sweep.purcell()[:, 1]])
    assert sweep.plot.spectrum(wavelength=1.3).get_xlabel() == "source"
    angles, reflected = labelled(glass.plot.spectrum().lines, "$R_{0}$").get_data()
    assert_allclose(reflected, fresnel_reflectance(angles), atol=1e-4)
    bars = glass.plot.spectrum(source=0).patches
    assert_allclose([bar.get_height() for bar in bars], [0.04, 0.96], atol=1e-4)


def test_the_zone_marks_anomalies_and_the_guided_mode(film):
    ax = film.plot.zone()
    anomalies, poles = ([s[0, 0] for s in labelled(ax.collections, name).get_segments()] for name in ("Wood", "poles"))
    assert_allclose(anomalies, [-0.8, -2 / 3, 2 / 3, 0.8])
    assert_allclose(poles, np.sort(film.modes().alpha[0]) / np.pi, atol=1e-4)


def test_convergence_shows_the_differences(sweep):
    ax, levels = sweep.plot.convergence(wavelength=1.6, source=1), sweep.convergence().isel(wavelength=1, source=1)
    assert_allclose(labelled(ax.lines, "$L^2$").get_data(), [levels.unknowns[:-1], levels.l2[1:]])
    assert labelled(ax.lines, "error estimate").get_ydata() == sweep.error_estimate[1, 1].item()


def test_the_geometry_shows_the_mesh_under_the_source_and_solves_nothing(sweep):
    for ax in (blochsweep.plot_geometry(tomllib.loads(CASES["sweep"]), source=1), sweep.plot.geometry(source=1)):
        x, y = np.concatenate(ax.collections[0].get_segments()).T
        assert (x.min(), x.max()) == pytest.approx((2.5, 3.5))
        assert np.all(y > 0.1 * np.cos(2 * np.pi * x) - 1e-9)
        assert_nothing_is_cut_off(ax)
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("picture", "arguments", "said"),
    [
        ("field", {"component": "size"}, "'abs'"),
        ("field", {"part": "all"}, "'total'"),
        ("field", {"x": (2, 1)}, "lower first"),
        ("field", {"y": 3}, "two ends"),
        ("field", {"wavelength": 0.5}, "only 3"),
        ("field", {"source": 21}, "0 to 20"),
        ("far_field", {}, "plane wave"),
        ("zone", {}, "plane wave"),
        ("spectrum", {"quantity": "purcell"}, "not defined"),
    ],
)
def test_a_picture_that_cannot_be_drawn_says_why(glass, picture, arguments, said):
    with pytest.raises(CaseError, match=said):
        getattr(glass.plot, picture)(**arguments)
    assert plt.get_fignums() == []


def test_the_plot_command(run, mirror):
    case = mirror.store.with_name("case.toml")
    assert run("plot", case) == (0, "Wrote case-geometry.png\n", "")
    assert plt.imread("case-geometry.png").std() > 0
    assert (
        run("plot", mirror.store, "--x", "-9:-1", "--y", "-0.1:0.5", "--component", "phase", "-o", "u.pdf").status == 0
    )
    assert Path("u.pdf").read_bytes().startswith(b"%PDF")
    assert_refused(run("plot", case, "--zone"), 2, "Solve it")
    assert_refused(run("plot", mirror.store, "--zone", "--part", "total"), 2, "--field")
    assert_refused(run("plot", mirror.store, "-o", "u.doc"), 2, ".png")
    assert_refused(run("plot", mirror.store, "--y", "-2:-1"), 2, "inside the wall")
    assert sorted(os.listdir()) == ["case-geometry.png", "u.pdf"]


def test_a_summary_escapes_names_and_reads_no_field(mirror):
    store = Path(shutil.copytree(mirror.store, "<script>\x1b.zarr"))
    for group in store.glob("wavelength*"):
        shutil.rmtree(group)
    result = blochsweep.open_result(store)
    assert "&lt;script&gt;" in result._repr_html_() and "<script>" not in result._repr_html_()
    assert "\x1b" not in repr(result) and f"{mirror.error_estimate.item():.1e}" in repr(result)


def test_the_field_is_named_for_the_polarisation(mirror):
    tm = blochsweep.solve(tomllib.loads(mirror.store.with_name("case.toml").read_text()) | {"polarization": "TM"})
    labels = [each.plot.field().images[0].colorbar.ax.get_ylabel() for each in (mirror, tm)]
    assert labels == [r"$\mathrm{Re}\ E_z$", r"$\mathrm{Re}\ H_z$"]
    assert "(0.2, 0.9) µm" in mirror.plot.field().get_title()


GLASS = {"profile": "0.1*cos(pi*x)", "below": 1.5}
ROD = {"circle": {"center": [0.3, 0.5], "radius": 0.25}, "material": 2.0}
SLAB = [{"profile": 0, "below": 2.0}, {"thickness": 0.3, "below": 1.45}]
RADIATORS = {
    "above": ({"surface": [GLASS]}, {"kind": "line", "position": [4.2, 0.5]}),
    "below": ({"surface": [GLASS]}, {"kind": "line", "position": [0.2, -0.5], "moment": [1, "1j"]}),
    "rods": ({"body": [ROD]}, {"kind": "gaussian", "waist": 3.0, "angle": 20, "focus": [2.5, 0.3]}),
    "in a defect": ({"surface": SLAB, "defect": [ROD]}, {"kind": "line", "position": [0.35, 0.5]}),
    "by a defect": ({"surface": SLAB, "defect": [ROD]}, {"kind": "line", "position": [-0.3, 0.4], "moment": [1, 1]}),
    "mode": ({"surface": SLAB, "defect": [ROD]}, {"kind": "mode"}),
    "plane": ({"surface": SLAB, "defect": [ROD]}, {"kind": "plane", "angle": 20}),
}


@pytest.mark.parametrize("name", RADIATORS)
def test_the_far_field_of_power_adds_up_to_the_shares(name):
    structure, source = RADIATORS[name]
    case = {"period": 2.0, "wavelength": 1.7, "polarization": "TM", "source": [source], "solver": {"tolerance": 1e-3}}
    result = blochsweep.solve(case | structure)
    shares, ax = result.scattering_widths() if name == "plane" else result.power(), result.plot.far_field()
    for side, share in (("above", shares.reflected), ("below", shares.transmitted)):
        theta, per_degree = labelled(ax.lines, side).get_data()
        assert abs(np.trapezoid(per_degree, np.degrees(theta))) == pytest.approx(share.item(), rel=3e-3)
    assert_nothing_is_cut_off(ax)


def test_orders_are_labelled_on_their_lobes():
    beam = {"kind": "gaussian", "waist": 12.0, "angle": 10}
    result = blochsweep.solve({"period": 2.0, "wavelength": 1.4, "surface": [GLASS], "source": [beam]})
    ax = result.plot.far_field(scale="dB")
    places = [(text.get_text(), np.degrees(text.get_position()[0])) for text in ax.texts if len(text.get_text()) < 3]
    assert sorted(name for name, _ in places) == sorted(["−1", "0", "+1", "−2", "−1", "0", "+1"])
    theta, level = labelled(ax.lines, "above").get_data()
    peaks = np.degrees(theta[1:-1][(level[1:-1] > level[:-2]) & (level[1:-1] > level[2:])])
    assert_allclose([dict(places[:3])[name] for name in ("−1", "0", "+1")], peaks, atol=0.5)
    assert max(line.get_ydata().max() for line in ax.lines) == 0


def test_the_map_is_fresnels_reflectance(run):
    waves = [{"kind": "gaussian", "waist": 2.0}, {"kind": "plane", "angle": [60, 0, 30]}]
    case = {"wavelength": [1.2, 1.0], "surface": [{"profile": 0, "below": 1.5}], "source": waves}
    result = blochsweep.solve(case, "map.zarr")
    for order in (None, 0):
        (mesh,) = (ax := result.plot.map(source=1, order=order)).collections
        assert_allclose(mesh.get_array(), [fresnel_reflectance(np.array([0, 30, 60]))] * 2, atol=1e-4)
        assert (ax.get_xlim(), ax.get_ylim()) == ((0, 60), (1.0, 1.2))
    for arguments, said in (({}, "Sweep both"), ({"source": 1, "order": 2}, "0 to 0"), ({"quantity": "u"}, "absorbed")):
        with pytest.raises(CaseError, match=said):
            result.plot.map(**arguments)
    assert run("plot", "map.zarr", "--map", "--source", 1, "--quantity", "transmitted", "--order", 0).status == 0
    assert run("plot", "map.zarr", "--map", "--source", 1, "--wavelength", 1).status == 2
