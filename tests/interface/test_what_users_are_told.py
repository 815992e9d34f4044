"""Refusals give their true cause, long runs and weak losses are announced, and all of it fits a terminal."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from interface_support import CASES

import blochsweep
from blochcell.mesh.mesher import Mesher
from blochsweep import AccuracyWarning, Case, CaseError, solve
from blochsweep.execution.progress import STAGES
from blochsweep.plan.forecast import foresee
from blochsweep.plan.planner import Planner
from blochsweep.run import tasks
from cases import SINUSOID, case, gaussian, line, plane, ridges

MIRROR = (SINUSOID, "pec")
LENS = [("0.005*sqrt(max(1-(x/0.375)^2,0))", "1+1000j"), ("-0.005*sqrt(max(1-(x/0.375)^2,0))", 1.0)]
BLAZE = [[0.0, 0.0], [0.885, 0.0113], [1.0, 0.0]]
TOOTH = [[-0.5, -0.2], [0.1, -0.2], [0.1001, 1e-4], [0.1002, -0.2], [0.5, -0.2]]


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (case((BLAZE, "0.99513+0.00478j"), plane(86), 1 / 672), "672 wavelengths per period, and the limit is 500"),
        (case((BLAZE, "0.99999+1e-6j"), plane(89), 1e-4), "resolve every wave"),
        (
            case([(ridges(0.5, 0.4), 1.5), ("-1000+0.1*cos(2*pi*x)", 1.0)], plane(10), 1.27),
            r"below surface\[0\].* 1.18e\+03 thick",
        ),
        (case((SINUSOID, "1+1e5j"), plane(0)), r'dies within 1.1e-06 periods.*"pec" or as an impedance'),
        (case(MIRROR, plane(0), solver={"mesh_size": 1e-4}), "solver.mesh_size goes down to 0.0001 periods"),
        (case(MIRROR, plane(0), solver={"height": 5000}), "Lower solver.height"),
        (case(MIRROR, line(0, 1e5)), r"source\[0\].position.* wavelengths from the grating"),
        (case(MIRROR, line(1e12, 1)), "whole number of periods"),
        (case(MIRROR, gaussian(1e9, 0)), r"source\[0\].waist.*plane wave"),
    ],
)
def test_a_limit_gives_its_true_cause(refused, cause):
    with pytest.raises(CaseError, match=cause) as raised:
        solve(refused)
    assert "unit" not in str(raised.value)


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (case([("-0.2", 1.5), (SINUSOID, 2.0)], plane(0)), r"below surface\[0\] is covered completely by surface\[1\]"),
        (case([("0", 1.5), (TOOTH, 2.0)], plane(0)), "gap or a step of only 1.0e-07 periods"),
        (case([(ridges(0.4, 0.3, base=5e-9), 2.0), ("0", 1.5)], plane(0)), "gap or a step of only 5.0e-09 periods"),
        (case((ridges(5e-9, 0.3), 2.0), plane(0)), "gap or a step of only 5.0e-09 periods"),
        (case((ridges(0.5, 400), 1.5), plane(0)), "400 periods deep"),
        (case(MIRROR, line(0, -1)), "inside the wall"),
        (case(MIRROR, line(0, 0.15)), "on a surface"),
        (case(MIRROR, {"kind": "buried", "position": [0, 0.1]}), "below the lowest point"),
        (case(MIRROR, line(0, 1), solver={"height": 0.1}), "above the top"),
        (case(MIRROR, line(0, 1), solver={"height": 1}), "through a line source"),
    ],
)
def test_loading_refuses_the_geometry_that_solving_would(refused, cause):
    for load in (Case.load, lambda keys: Case(**keys)):
        with pytest.raises(CaseError, match=cause):
            load(refused)


@pytest.mark.parametrize(
    ("long", "reason"),
    [
        (case(LENS, plane(20), 0.75), r'dies within 0.00012 periods.*"pec" or as an impedance'),
        (case(MIRROR, line(0, 1), {"start": 0.5, "stop": 1, "count": 5000}), "5,000 wavelengths"),
        (case(MIRROR, plane({"start": 0, "stop": 80, "count": 90000})), "90,000 sources"),
        (case(MIRROR, plane(0), 1 / 150), "150 wavelengths wide"),
    ],
)
def test_a_long_run_says_so_before_anything_is_meshed(long, reason, caplog, monkeypatch):
    monkeypatch.setattr(Mesher, "_mesh", lambda *_: sys.exit("meshing"))
    with pytest.raises(SystemExit, match="meshing"):
        solve(long)
    assert re.search(f"long run.*{reason}", caplog.text)


def test_a_distant_source_is_announced_too_and_a_short_run_is_not(caplog):
    foresee(Planner(Case.load(case(MIRROR, line(0, 1)))))
    assert not caplog.text
    foresee(Planner(Case.load(case(MIRROR, line(0, 4000)))))
    assert re.search(r"long run.*values of alpha, as a source far from the grating", caplog.text)


@pytest.mark.parametrize(
    ("owner", "name", "said"), [(Mesher, "_mesh", "Still meshing"), (tasks, "condense", "Still solving")]
)
def test_a_stage_that_outlasts_its_forecast_says_so(owner, name, said, caplog, monkeypatch):
    work = getattr(owner, name)

    def stalled(*arguments):
        for _ in range(3000):
            if said in caplog.text:
                return work(*arguments)
            time.sleep(0.01)
        pytest.fail("it stayed silent")

    monkeypatch.setattr(owner, name, stalled)
    monkeypatch.setattr("blochsweep.plan.notices.OVERDUE_SECONDS", 0.01)
    solve(case(MIRROR, plane(0), tolerance=1e-2))
    assert caplog.text.count(said) == 1


def test_memory_forecast_leaves_room_under_dasks_pause_and_is_checked(run, monkeypatch):
    Path("case.toml").write_text(CASES["mirror"])
    peak = foresee(Planner(Case.load("case.toml"))).worker_bytes
    assert (
        0.8 * float(re.search(r"memory +(\S+) MB", run("solve", "case.toml", "--dry-run").out)[1]) > 0.99 * peak / 1e6
    )

    class Client:
        scheduler_info = status = "running"

    monkeypatch.setattr("blochsweep.clusters.check_workers", lambda *_: None)
    monkeypatch.setattr("blochsweep.clusters.check_memory", lambda _, needed: sys.exit(needed))
    with pytest.raises(SystemExit, match=str(peak)):
        solve("case.toml", client=Client())


def test_a_corner_that_does_not_converge_is_named():
    wires = [(ridges(0.1, 0.03, 0.25), "0.05+2.104j"), ("0", 1.47)]
    with pytest.warns(AccuracyWarning, match=r"metal corner at \(-?0.05, 0\)"):
        solve(case(wires, plane(0), 0.4, 1e-4, period=0.25, polarization="TM"))


def test_a_trace_of_loss_is_noted(run):
    Path("case.toml").write_text(CASES["glass"].replace("1.5", '"1.5+2e-6j"').replace("count = 21", "count = 2"))
    status, out, err = run("solve", "case.toml", "-o", "run.zarr")
    assert status == 0 and "`entering`" in err and re.search(r"transmitted +entering", out)
    assert re.search(r"note .*Im n = 2e-06", repr(blochsweep.open_result("run.zarr")))


def test_everything_printed_fits_100_columns(run, sweep, glass):
    Path("case.toml").write_text(CASES["sweep"].replace('"pec"', '"1.5+0.001j"').replace("[1.3, 1.6]", "1300.123"))
    printed = [
        run("solve", "case.toml", "--dry-run"),
        run("solve", sweep.store.with_name("case.toml"), "-o", sweep.store),
    ]
    printed += [run("probe", sweep.store, flag) for flag in ("--power", "--convergence")]
    printed += [run("probe", glass.store, "--efficiencies"), run("info", glass.store)]
    lines = [line for each in printed for line in each.out.splitlines() if not line.startswith("blochsweep result in")]
    assert len(lines) > 80 and max(map(len, lines)) <= 100
    assert all(name in printed[4].out for name in ("reflected", "transmitted", "r_real", "t_imag", "entering"))


def test_a_name_that_the_terminal_cannot_show_is_printed_as_an_escape(mirror):
    Path("α.zarr").mkdir()
    (Path("α.zarr") / "zarr.json").write_bytes((mirror.store / "zarr.json").read_bytes())
    command = [sys.executable, "-m", "blochsweep", "info", "α.zarr"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, b"") and rb"\u03b1.zarr" in done.stdout


ON_A_TERMINAL = """
import sys
import time
from blochsweep.cli import main
from blochsweep.execution import progress

class Terminal:
    def isatty(self): return True
    def flush(self): pass
    def write(self, text): sys.__stderr__.write(f"{text} numpy={'numpy' in sys.modules}\\n")

sys.stderr, progress.REDRAW_SECONDS = Terminal(), 0.005
sys.exit(main(["solve", "case.toml", "-o", "run.zarr"]))
"""


def test_the_bar_comes_before_the_imports_covers_every_stage_and_never_runs_backwards():
    """The film guides, so its zone takes rounds of refinement that no forecast knows of."""
    Path("case.toml").write_text(CASES["film"].replace("3.0", "[1.1, 1.3]").replace("1e-3", "1e-6"))
    done = subprocess.run([sys.executable, "-c", ON_A_TERMINAL], capture_output=True, text=True, check=True)
    frames = re.findall(r"([a-z][a-z ]*?) +(\d+)%.* numpy=(\w+)", done.stderr)
    assert frames[0] == ("starting", "0", "False")
    assert list(dict.fromkeys(stage for stage, *_ in frames)) == list(STAGES)
    percents = [int(percent) for _, percent, _ in frames]
    assert percents == sorted(percents) and len(set(percents)) > 8 and percents[-1] > 90
