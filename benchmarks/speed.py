"""blochsweep against its peers: python benchmarks/speed.py [ROW ...] [--repeats 3] [--peer SCRIPT]

Every time is warm and on one core, the two-worker row aside. Ours runs from the case to the field values.
"""

import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # read when NumPy loads

import argparse
import json
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import dask
import numpy as np
from measure import hardware, isolated, race, smooth_case, timed
from plain import PlainCell, finest_level
from spectra import against_lone_solves, against_meent, plane, ridges

import blochsweep
from blochsweep.clusters import open_client

dask.config.set(num_workers=1)
X, Y = np.array([(-1.0, 2.0), (0.0, 2.3), (2.5, 2.6), (-7.0, 2.65)]).T


def ours(case: dict) -> np.ndarray:
    return blochsweep.solve(case).field(X, Y).values.ravel()


def gap(got: np.ndarray, want: np.ndarray) -> float:
    return float(np.abs(got - want).max() / np.abs(want).max())


def against_ngsolve(options: argparse.Namespace) -> Iterator[str]:
    import peer

    peer.field(10, 6, 0.8, 4)
    for settings in ((40, 14, 0.6, 24), (10, 12, 0.8, 20)):
        case = smooth_case(float(settings[0]))
        want = ours(smooth_case(float(settings[0]), tolerance=1e-9))
        errors = gap(ours(case), want), gap(peer.field(*settings), want)
        mine, theirs = race(options.repeats, lambda case=case: ours(case), lambda s=settings: peer.field(*s))
        yield (
            f"k = {settings[0]}: {mine:.2f} s (error {errors[0]:.0e}), NGSolve {theirs:.2f} s (error {errors[1]:.0e}): "
            f"{theirs / mine:.1f} times as fast"
        )
        if options.peer:
            command = [sys.executable, options.peer, *map(str, settings)]
            other = median(json.loads(subprocess.check_output(command))["seconds"] for _ in range(options.repeats))
            yield f"    {Path(options.peer).name} {other:.2f} s: {other / mine:.1f} times as fast"


def papers_method(size: float, nodes: int) -> tuple[float, float, np.ndarray]:
    """Our seconds, the plain method's from three of its solves, and the field, which is the same for both."""
    case = smooth_case(10.0, order=1, mesh_size=size, height=3.0, modes=80, quadrature="trapezoid", nodes=nodes)

    def run() -> tuple[blochsweep.Result, np.ndarray]:
        return (result := blochsweep.solve(case)), result.field(X, Y).values.ravel()

    mine, (result, field) = timed(run)
    level = finest_level(result.store)
    plain = PlainCell(level, 10.0, [1], False, "dirichlet")
    stored = level["sources0"].isel(alpha=[3, 8, 13])
    trials = [timed(lambda alpha=alpha: plain.solve(alpha, (0.5, 3.6))) for alpha in stored["alpha"].values]
    if (difference := gap(np.array([w for _, w in trials]), stored["w"].values[0])) > 1e-9:
        raise RuntimeError(f"the plain method differs by {difference:.1e}")
    return mine, nodes * median(seconds for seconds, _ in trials), field


def against_the_paper(options: argparse.Namespace) -> Iterator[str]:
    mine, theirs = np.median([papers_method(0.01, 320)[:2] for _ in range(options.repeats)], axis=0)
    yield f"order 1, 320 nodes: {mine:.1f} s, SuperLU {theirs:.0f} s: {theirs / mine:.0f} times as fast"


def two_workers(options: argparse.Namespace) -> Iterator[str]:
    sweep = smooth_case(list(np.linspace(10.1, 20.1, 40)))
    with open_client(workers=1) as one, open_client(workers=2) as two:
        for client in (one, two):
            blochsweep.solve(smooth_case([10.0, 11.0, 12.0, 13.0]), client=client)
        slow, fast = race(
            options.repeats, *(lambda c=client: blochsweep.solve(sweep, client=c) for client in (one, two))
        )
    yield f"40 wavelengths: one worker {slow:.1f} s, two {fast:.1f} s: {slow / fast:.2f} times as fast"


def serial_share(options: argparse.Namespace) -> Iterator[str]:
    """The driver and the scheduler are this process, so its CPU time is all that more workers cannot share."""
    planes = ridges(0.8, 0.4, 0.4, 3.48, 1.45, wavelength=np.linspace(1.2, 2.0, 200), source=plane(np.arange(90.0)))
    sweeps = {
        "40 wavelengths of a line source": smooth_case(list(np.linspace(10.1, 20.1, 40))),
        "200 x 90 plane waves": planes,
    }
    with open_client(workers=1) as client:
        blochsweep.solve(smooth_case([10.0, 11.0, 12.0, 13.0]), client=client)
        for name, sweep in sweeps.items():
            before = time.process_time(), *client.run(time.process_time).values()
            result = blochsweep.solve(sweep, client=client)
            here, there = np.subtract((time.process_time(), *client.run(time.process_time).values()), before)
            share, files = here / (here + there), sum(path.is_file() for path in result.store.rglob("*"))
            # By Amdahl's law, n workers have the efficiency 1 / (1 + share (n - 1)).
            yield (
                f"{name}: {here + there:.1f} s and {files} files. The driver takes {share:.1%}, "
                f"so efficiency halves at {1 + 1 / share:.0f} workers"
            )


def draw_map(store: Path, top: float) -> float:
    result = blochsweep.open_result(store)
    result.field(X, Y)
    return timed(lambda: result.field(np.linspace(-50, 50, 1000) * np.pi, np.linspace(1.2, top, 1000)[:, None]))[0]


def field_map(options: argparse.Namespace) -> Iterator[str]:
    (solving,), result = race(options.repeats, lambda: ours(smooth_case(40.0))), blochsweep.solve(smooth_case(40.0))
    for top in (2.7, 30.0):
        seconds, peak = np.median([isolated(draw_map, result.store, top) for _ in range(options.repeats)], axis=0)
        yield f"1000 x 1000 points up to y = {top:g}: {seconds:.1f} s, {seconds / solving:.1f} solves, {peak:.0f} MB"


def warm_solve(wavenumber: float) -> float:
    ours(smooth_case(10.0))
    return timed(lambda: ours(smooth_case(wavenumber)))[0]


def growth(options: argparse.Namespace) -> Iterator[str]:
    for wavenumber in (10.0, 40.0, 100.0):
        seconds, peak = np.median([isolated(warm_solve, wavenumber) for _ in range(options.repeats)], axis=0)
        yield f"k = {wavenumber:g}: {seconds:.1f} s, {peak:.0f} MB"


def many_sources(options: argparse.Namespace) -> Iterator[str]:
    small = smooth_case(2 * np.pi / 0.7) | {"period": 1.0, "surface": [{"profile": "0.15*cos(2*pi*x)", "below": "pec"}]}
    for name, case, y in (
        ("sinusoid", small, 0.6),
        ("sinusoid, in the cell", small, 0.3),
        ("k = 10", smooth_case(10.0), 3.6),
    ):
        sources = [{"kind": "line", "position": [case["period"] * (i / 50 - 0.4), y]} for i in range(50)]
        runs = [lambda c=case | {"source": sources[:count]}: blochsweep.solve(c) for count in (1, 50)]
        one, fifty = race(options.repeats + 2, *runs)
        yield f"{name}: one source {one:.2f} s, fifty {fifty:.2f} s: {fifty / one:.1f} times as long"


def point_dipoles(options: argparse.Namespace) -> Iterator[str]:
    glass = {"period": 0.8, "wavelength": 0.63, "surface": [{"profile": "0.04*cos(2*pi*x/0.8)", "below": 1.5}]}
    line = glass | {"source": {"kind": "line", "position": [0.13, 0.22]}}
    dipoles = glass | {"source": [{"kind": "dipole", "position": [0.13, 0.22, 0], "moment": p} for p in np.eye(3)]}
    blochsweep.solve(line)
    one, three = race(options.repeats, *(lambda c=each: blochsweep.solve(c).purcell() for each in (line, dipoles)))
    yield f"Purcell factors: a line source {one:.2f} s, three dipoles {three:.1f} s: {three / one:.0f} times as long"
    result = blochsweep.solve(dipoles)
    shares, _ = timed(result.power)
    pattern, _ = timed(lambda: result.radiation_pattern(np.arange(0, 90, 5), np.arange(0, 360, 30)))
    yield f"    their shares {shares:.1f} s, and their patterns in 18 x 12 directions {pattern:.1f} s"


def teeth(count: int, tolerance: float = 1e-6) -> np.ndarray:
    import peer_device

    tooth = {"rectangle": {"center": [peer_device.FIRST, 0.075], "size": peer_device.TOOTH}, "material": 2.0}
    case = {
        "wavelength": peer_device.WAVELENGTH,
        "surface": [{"profile": 0, "below": 2.0}, {"thickness": 0.4, "below": 1.45}],
        "defect": tooth | {"repeat": {"count": count, "step": peer_device.STEP}},
        "source": {"kind": "line", "position": peer_device.SOURCE},
        "solver": {"tolerance": tolerance},
    }
    return blochsweep.solve(case).field(*peer_device.POINTS.T).values.ravel()


def finite_grating(options: argparse.Namespace) -> Iterator[str]:
    import peer_device

    want = teeth(8, 1e-9)
    for tolerance, settings in peer_device.SETTINGS.items():
        error, theirs = gap(teeth(8, tolerance), want), gap(peer_device.field(*settings), want)
        times = race(options.repeats, lambda t=tolerance: teeth(8, t), lambda s=settings: peer_device.field(*s))
        yield (
            f"8 teeth at {tolerance:g}: {times[0]:.2f} s (error {error:.0e}), NGSolve {times[1]:.2f} s "
            f"(error {theirs:.0e}): {times[1] / times[0]:.1f} times as fast"
        )
    few, many = (timed(lambda count=count: teeth(count))[0] for count in (8, 80))
    yield f"80 teeth: {many:.1f} s, {many / few:.1f} times as long as 8"


def error_against_time(options: argparse.Namespace) -> Iterator[str]:
    import peer
    from matplotlib.figure import Figure

    def points(runs: list) -> np.ndarray:
        return np.array([(race(options.repeats, run)[0], gap(run(), want)) for run in runs])

    want = ours(smooth_case(10.0, tolerance=1e-10, height=2.9))
    with warnings.catch_warnings(action="ignore", category=blochsweep.AccuracyWarning):
        plain = [papers_method(size, nodes) for size, nodes in ((0.08, 20), (0.04, 20), (0.02, 80), (0.01, 320))]
    curves = {
        "blochsweep, with its error estimate": points(
            [lambda e=e: ours(smooth_case(10.0, tolerance=10.0**-e)) for e in (1, 2, 4, 6, 8)]
        ),
        "NGSolve, tuned by hand": points([lambda p=p: peer.field(10, p, 0.8, 2 * p) for p in (6, 8, 10, 12, 14, 16)]),
        "the paper's method": np.array([(seconds, gap(field, want)) for _, seconds, field in plain]),
    }
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    for label, curve in curves.items():
        ax.loglog(*curve.T, "o-", label=label)
    ax.set(xlabel="seconds on one core", ylabel="relative error at four points", title="Ten wavelengths per period")
    ax.legend(frameon=False)
    Path("out").mkdir(exist_ok=True)
    figure.savefig("out/speed.png", dpi=130)
    yield "error against time: out/speed.png"


ROWS = {
    "ngsolve": against_ngsolve,
    "meent": against_meent,
    "spectra": against_lone_solves,
    "paper": against_the_paper,
    "workers": two_workers,
    "serial": serial_share,
    "map": field_map,
    "growth": growth,
    "sources": many_sources,
    "dipoles": point_dipoles,
    "defects": finite_grating,
    "plot": error_against_time,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer", help="also time this script, which is called as benchmarks/peer.py is")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no such row: {', '.join(unknown)}")
    print(hardware())
    ours(smooth_case(10.0))
    for row in options.rows or ROWS:
        for line in ROWS[row](options):
            print(line, flush=True)


if __name__ == "__main__":
    main()
