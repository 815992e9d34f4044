"""What keeps a long sweep within bounds, counted and not timed."""

import io
import sys
import weakref

import dask
import pytest
import xarray as xr
from chunks import chunks, small

from blochcell.cell import cell
from blochsweep import CaseError, solve
from blochsweep.case import load_case
from blochsweep.plan.forecast import foresee
from blochsweep.plan.planner import Planner
from blochsweep.run import tasks
from cases import SINUSOID, case, line, plane


def test_each_cell_is_condensed_once_and_released_when_its_tasks_are_done(monkeypatch):
    alive, counts, condense = weakref.WeakSet(), [], tasks.condense

    def counted(work):
        alive.add(made := condense(work))
        counts.append(len(alive))
        return made

    monkeypatch.setattr(tasks, "condense", counted)
    with dask.config.set(num_workers=1):
        result = solve(small(wavelength=[0.9 + 0.03 * i for i in range(6)], tolerance=1e-2, batch=16))
    assert len(counts) == result.convergence().order.count() == 12
    assert max(counts) == 1


def test_sources_share_factorisations_and_so_do_alpha_and_minus_alpha(monkeypatch):
    calls, factorise = [], cell.zgetrf
    monkeypatch.setattr(cell, "zgetrf", lambda *args, **options: calls.append(1) or factorise(*args, **options))
    result = solve(small([line(0.37 * i, 0.2 + 0.05 * i) for i in range(20)], tolerance=1e-2, batch=4))
    tree = xr.open_datatree(result.store, engine="zarr", consolidated=False)
    solved = [node.w for node in tree.leaves if "w" in node]
    assert [w.sizes["source"] for w in solved] == [20, 20]
    assert len(calls) == sum(w.sizes["alpha"] for w in solved) / 2


def test_dry_run_foretells_the_run(undisturbed):
    forecast, found = foresee(Planner(undisturbed.case)), undisturbed.convergence()
    assert (forecast.unknowns, forecast.solves) == (found.unknowns.max(), found.nodes.sum())
    assert forecast.tasks == len(chunks(undisturbed.store))
    on_disk = sum(path.stat().st_size for path in undisturbed.store.rglob("*") if path.is_file())
    assert forecast.store_bytes == pytest.approx(on_disk, rel=0.1)
    assert forecast.files == pytest.approx(sum(path.is_file() for path in undisturbed.store.rglob("*")), abs=1)


@pytest.mark.parametrize(
    ("source", "solver", "what"),
    [
        (line(0, 1), {"nodes": 5000, "batch": 1}, "tasks"),
        (plane({"start": 0, "stop": 80, "count": 9000}), {}, "plane waves"),
    ],
)
def test_too_large_a_sweep_is_refused(source, solver, what):
    sweep = case((SINUSOID, "pec"), source, {"start": 0.5, "stop": 1, "count": 3000}, solver=solver)
    with pytest.raises(CaseError, match=f"{what} would be"):
        foresee(Planner(load_case(sweep)))


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_bar_shows_on_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    solve(small(tolerance=1e-2))
    assert ("cell solves" in stream.getvalue()) == terminal
