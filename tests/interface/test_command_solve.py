"""`solve`, `info`, `init` and `paper`, and what every command does when things go wrong."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path

import pytest
from interface_support import CASES, assert_refused, read_csv
from scipy.special import j0

import blochsweep
from blochsweep.case import load_case
from blochsweep.store import root
from blochsweep.store.lock import locked


@pytest.fixture
def case():
    Path("case.toml").write_text(CASES["mirror"])
    return "case.toml"


@pytest.fixture
def store(mirror):
    return Path(shutil.copytree(mirror.store, "copy.zarr"))


@pytest.fixture
def no_cluster(monkeypatch):
    monkeypatch.setattr("blochsweep.clusters.open_client", lambda *_: pytest.fail("a cluster was started"))


def test_help_loads_no_heavy_library():
    code = "import sys; from blochsweep.cli import main; main(['--help']); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert all(command in done.stdout for command in ("init", "solve", "info", "probe", "plot", "export", "paper"))
    assert not {"numpy", "dask", "xarray", "pydantic", "matplotlib"} & set(done.stderr.split())


def test_version(run):
    assert run("--version") == (0, f"blochsweep {blochsweep.__version__}\n", "")


def test_a_run_prints_its_estimate_purcell_factor_and_defect(run, case):
    status, out, err = run("solve", case, "-o", "new.zarr")
    assert (status, err) == (0, "")
    header, row = out.partition("power shares\n")[2].splitlines()[:2]
    values = dict(zip(header.split(), map(float, row.split()), strict=True))
    assert values["purcell"] == pytest.approx(1 - j0(2 * 0.9 * 2.51327412), abs=1e-4)
    assert float(re.search(r"error estimate +(\S+)", out)[1]) < 1e-4
    assert float(re.search(r"defect \|sum - 1\|: (\S+)", out)[1]) < 1e-4


def test_a_long_sweep_prints_its_ends_and_its_worst(run, glass):
    status, out, _ = run("solve", glass.store.with_name("case.toml"), "-o", glass.store)
    assert status == 0 and "Efficiencies" in out
    assert out.count("11 more rows") == 2 and out.count("at worst") == 2


def test_a_dry_run_writes_nothing(run, case, no_cluster):
    status, out, _ = run("solve", case, "--dry-run", "-o", "new.zarr", "--workers", 2)
    assert status == 0 and os.listdir() == [case]
    assert all(re.search(rf"{name} +\d", out) for name in ("unknowns", "tasks", "memory", "store size"))
    assert run("solve", case, "--dry-run").out == out


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("period", "peroid", "peroid"),
        ("2.5", "-2.5", "wavelength"),
        ("0.9]", "-0.9]", "wall"),
        ("2.5", "2.5e-6", "units"),
    ],
)
def test_a_bad_case_is_refused_before_a_cluster_or_a_store_exists(run, no_cluster, old, new, said):
    Path("bad.toml").write_text(CASES["mirror"].replace(old, new))
    assert_refused(run("solve", "bad.toml", "-o", "new.zarr", "--workers", 2), 2, said)
    assert os.listdir() == ["bad.toml"]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("", "COMMAND"),
        ("solve case.toml", "-o case.zarr"),
        ("solve absent.toml -o new.zarr", "absent.toml"),
        ("solve case.toml -o new.zarr --workers 0", "workers"),
        ("solve case.toml -o new.zarr --workers 2 --cluster slurm.yaml", "not allowed"),
        ("solve case.toml -o .", "other files"),
        ("solve case.toml -o case.toml", "is a file"),
        ("info absent.zarr", "does not exist"),
        ("probe . --power", "not a blochsweep store"),
        ("init laser", "coupler"),
        ("init -o case.toml", "exists"),
        ("paper --example 7", "--example"),
        ("paper --finest nan", "--finest"),
        ("paper --csv absent/tables.csv", "absent"),
    ],
)
def test_bad_flags_and_paths_are_bad_input(run, case, line, said):
    assert_refused(run(*line.split()), 2, said)
    assert os.listdir() == [case] and Path(case).read_text() == CASES["mirror"]


def test_different_physics_needs_overwrite(run, store):
    Path("other.toml").write_text(CASES["mirror"].replace("pec", "neumann"))
    assert_refused(run("solve", "other.toml", "-o", store), 2, "different physics", "--overwrite")
    assert run("solve", "other.toml", "-o", store, "--overwrite").status == 0
    assert blochsweep.open_result(store).case.wall == "neumann"


def test_a_locked_or_damaged_store_is_a_failure(run, case, store):
    with locked(store):
        assert_refused(run("solve", case, "-o", store), 1, "in use")
    for chunk in store.glob("*/*/*/w/c/0/0/0"):
        chunk.write_bytes(b"damaged")
    assert_refused(run("export", store, "--at", 0, 0.2, "-o", "field.csv"), 1)
    assert sorted(os.listdir()) == [case, store.name]
    (store / "zarr.json").write_text("{")
    assert_refused(run("info", store), 1, "damaged")
    assert_refused(run("solve", case, "-o", store), 1, "damaged")


def test_info_describes_finished_and_unfinished_stores(run, store):
    out = run("info", store).out
    assert out.startswith(repr(blochsweep.open_result(store))) and "format 2" in out
    root.write_root(store, root.read_root(store)[0].model_copy(update={"finished": False}))
    status, out, _ = run("info", store)
    assert status == 0 and "unfinished" in out and re.search(r"1 of 1 wavelengths begun, [1-9]", out)
    assert_refused(run("probe", store, "--power"), 1, "unfinished")


@pytest.mark.parametrize(
    ("error", "said"),
    [(KeyboardInterrupt(), "resume"), (blochsweep.ClusterError("no workers"), "no workers"), (MemoryError(), "memory")],
)
def test_a_warning_and_a_failure_take_one_line_each(run, case, monkeypatch, error, said):
    def solve(*_):
        for _ in range(2):
            warnings.warn("rough\n here", blochsweep.AccuracyWarning, stacklevel=1)
        raise error

    monkeypatch.setattr("blochsweep.api.solve.solve", solve)
    outcome = run("solve", case, "-o", "new.zarr")
    assert_refused(outcome, 1, said)
    assert outcome.err.splitlines()[:-1] == ["blochsweep: warning: rough here"]


def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "blochsweep", "init", "-o", "-"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize("template", ["beam", "emitter", "coupler"])
def test_each_template_solves(run, template):
    status, out, _ = run("init", template, "-o", "my case.toml")
    assert status == 0 and "blochsweep solve 'my case.toml' -o 'my case.zarr'" in out
    case = load_case("my case.toml")
    first = case.model_copy(update={key: getattr(case, key)[:1] for key in ("wavelengths", "wavenumbers", "sources")})
    assert blochsweep.solve(first).error_estimate.item() < case.solver.tolerance


def solved_template(run, name):
    assert run("init", name).status == 0
    status, out, err = run("solve", f"{name}.toml", "-o", f"{name}.zarr")
    assert status == 0 and "arning" not in out + err
    return out, blochsweep.open_result(f"{name}.zarr")


def is_printed(value, out):
    return any(abs(float(each) / value - 1) < 2e-3 for each in re.findall(r"\d\.\d+(?:e[-+]\d+)?", out))


@pytest.mark.slow
def test_the_endless_coupler_says_why_nothing_is_guided(run):
    assert "the grating has no end" in solved_template(run, "coupler")[0]
    assert "no end" not in solved_template(run, "beam")[0]


@pytest.mark.slow
def test_the_spectrum_template_is_a_broad_mirror(run):
    out, result = solved_template(run, "spectrum")
    reflected = result.efficiencies().reflected.sel(order=0).squeeze()
    assert is_printed(reflected[-1].item(), out) and (reflected > 0.9).mean() > 0.15


@pytest.mark.slow
def test_the_led_template_lets_out_more_than_a_flat_film(run):
    out, result = solved_template(run, "led")
    case = tomllib.loads(Path("led.toml").read_text())
    case["surface"][0]["profile"] = 0
    flat, extraction = blochsweep.solve(case).power().reflected, result.power().reflected
    assert all(is_printed(each, out) for each in extraction.values.ravel()) and (extraction > 1.2 * flat).all()


@pytest.mark.slow
def test_the_finite_coupler_template_couples(run):
    out, result = solved_template(run, "finite-coupler")
    efficiency = result.power().guided_right.item()
    assert is_printed(efficiency, out) and "no end" not in out and 0.4 < efficiency < 0.6


@pytest.mark.slow
def test_the_cavity_template_holds_its_resonance(run):
    out, result = solved_template(run, "cavity")
    purcell = result.purcell().squeeze()
    assert is_printed(purcell.max().item(), out) and purcell.max() > 2 * max(purcell[0], purcell[-1])


def test_paper_prints_and_writes_its_table(run):
    status, out, _ = run("paper", "--example", 1, "--finest", 0.16, "--h1", "--csv", "tables.csv")
    assert status == 0 and "Example 1" in out and "H1" in out and "Example 2" not in out
    table = read_csv(Path("tables.csv").read_text())
    assert list(table) == ["example", "N", "h", "error", "published"]
    assert table["error"] == pytest.approx(table["published"], rel=2)
