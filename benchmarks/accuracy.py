"""How often the tolerance is met: python benchmarks/accuracy.py [--cases 330] [--first 0] [--jobs 2] [--csv FILE]

Each seed draws one case. Its true error is the relative L2 difference, over random points of the meshed cell nearest
the source, from a run with a tolerance 30 times tighter, another DtN height and so another mesh. For distant
points it is the largest such difference over small groups of them, each against the field within the group.
E and H are compared likewise, at those of the points that are clear of corners and of the source.
"""

import argparse
import csv
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from typing import Any

import dask
import numpy as np

import blochsweep
from blochsweep.results.fields import em_field

KINDS = ("corners", "source anywhere", "beams", "distant points", "anomalies", "period and unit", "many sources")
BODY_KINDS = ("bodies", "bodies that touch", "line dipoles")
FIRST_BODY_SEED = 210  # seeds from here on draw those, and each thousand repeats the pattern
CLEAR = 0.05  # periods from a corner or a source, past which E and H are compared
Case = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    seed: int
    kind: str
    tolerance: float
    estimate: float
    error: float
    em_error: float
    warned: bool
    levels: int
    seconds: float


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth(rng: np.random.Generator, depth: float) -> dict[str, Any]:
    """Between y = -depth and 0, like all shapes here."""
    second, phases = rng.uniform(0, 0.3), rng.uniform(0, 2 * np.pi, 2)
    waves = f"{1 - second}*cos(2*pi*x/period + {phases[0]}) + {second}*cos(4*pi*x/period + {phases[1]})"
    return {"profile": f"{depth / 2}*period*({waves} - 1)"}


def cornered(rng: np.random.Generator, depth: float) -> dict[str, Any]:
    start, width = rng.choice([-0.5, 0.0, rng.uniform(-1, 1)]), rng.uniform(0.2, 0.6)
    match rng.integers(7):
        case 0:
            return {"profile": f"{depth}*period*(abs(sin(pi*x/period)) - 1)"}
        case 1:
            return {"profile": f"{depth}*period*(max(cos(2*pi*x/period), {rng.uniform(-0.5, 0.5)}) - 1)/1.5"}
        case 2:
            return {"profile": f"-{depth}*min(2*abs(x), {rng.uniform(0.4, 1)}*period)"}
        case 3:
            points = [(0, 0), (rng.uniform(0.3, 1), -depth)]
        case 4:
            points = [(0, 0), (-0.1, -depth), (width + 0.1, -depth), (width, 0)]
        case 5:
            points = [(0, 0), (0, -2 * width), (width / 5, -2 * width), (width / 5, 0)]
        case _:
            points = [(0, 0), (0, -depth), (width, -depth), (width, 0)]
    return {"points": [[start + x, y] for x, y in [*points, (1, 0)]]}


def line(x: float, y: float) -> dict[str, Any]:
    return {"kind": "line", "position": [float(x), float(y)]}


def filling(rng: np.random.Generator) -> Any:
    return [1.0, 1.5, 2.2, 3.48, "0.4+3j", "pec", "neumann", {"impedance": "1.5+1j"}][rng.integers(8)]


def body(rng: np.random.Generator, x: float, y: float, size: float) -> dict[str, Any]:
    """Within `size` of (x, y)."""
    centre, slender, angle = [float(x), float(y)], rng.uniform(0.2, 1), rng.choice([0, rng.uniform(0, 180)])
    match rng.integers(6):
        case 0:
            shape = {"circle": {"center": centre, "radius": size}}
        case 1:
            shape = {"ellipse": {"center": centre, "radii": [size, slender * size], "angle": angle}}
        case 2 | 3 as number:
            rectangle = {"center": centre, "size": [1.4 * size, 1.4 * slender * size], "angle": angle}
            shape = {"rectangle": rectangle, "corner_radius": (number - 2) * rng.uniform(0.1, 0.7) * slender * size}
        case 4:
            count = rng.integers(3, 7)
            z = (
                size
                * rng.uniform(0.5, 1, count)
                * np.exp(2j * np.pi * (np.arange(count) + rng.uniform(0, 0.4, count)) / count)
            )
            shape = {"polygon": np.c_[x + z.real, y + z.imag].tolist()}
        case _:
            radius = f"{size}*(0.8 + 0.2*cos({rng.integers(2, 5)}*t + {angle}))"
            shape = {"curve": {"x": f"{x} + {radius}*cos(t)", "y": f"{y} + {radius}*sin(t)"}}
    return shape | {"material": filling(rng)}


def draw_with_bodies(rng: np.random.Generator, kind: str) -> Case:
    wavelength, size = log_uniform(rng, 0.5, 4), rng.uniform(0.08, 0.35)
    ground = {"profile": 0, "below": ["pec", 1.5, "0.4+3j", 2.0][rng.integers(4)]}
    surfaces = [[], [ground], [ground | smooth(rng, 0.2)], [ground, {"thickness": 0.3, "below": 1.45}]][rng.integers(4)]
    x = rng.uniform(-1, 1)
    if kind == "bodies that touch":  # one rests on the ground or sinks into it, and another overlaps or nests in it
        surfaces = [ground]
        first = {"circle": {"center": [x, size * rng.choice([1, rng.uniform(-1, 1)])], "radius": size}}
        bodies = [first | {"material": filling(rng)}]
        bodies += [body(rng, x + rng.uniform(-1, 1) * size, rng.uniform(0, 2) * size, 0.7 * size)] * rng.integers(2)
    else:
        bodies = [body(rng, x + 0.5 * i, rng.uniform(-0.1, 0.5), size) for i in range(rng.integers(1, 3))]
    source = line(rng.uniform(-0.5, 0.5), rng.uniform(-0.3, 1))
    if kind == "line dipoles":
        surfaces = surfaces or [cornered(rng, 0.3) | {"below": ground["below"]}]
        bodies = bodies[: rng.integers(2)]
        source["moment"] = (rng.normal(size=2) + 1j * rng.normal(size=2) * rng.integers(2)).tolist()
    elif (other := rng.integers(4)) < 2:
        source = {"kind": "plane", "angle": rng.uniform(-80, 80)} | (
            {"kind": "gaussian", "waist": 3.0} if other else {}
        )
    return {
        "period": 1.0,
        "wavelength": wavelength,
        "polarization": str(rng.choice(["TE", "TM"])),
        "surface": surfaces,
        "body": bodies,
        "source": [source],
        "solver": {"tolerance": float(10.0 ** -rng.integers(3, 8))},
    }


def draw(seed: int) -> tuple[str, Case]:
    if seed % 1000 < FIRST_BODY_SEED:
        return draw_on_surfaces(seed)
    rng, kind = np.random.default_rng([2026, seed]), BODY_KINDS[seed % len(BODY_KINDS)]
    while True:
        try:
            blochsweep.Case.load(case := draw_with_bodies(rng, kind))
            return kind, case
        except blochsweep.CaseError as error:  # only these two are the draw's own fault
            if "inside the wall" not in str(error) and "covered completely" not in str(error):
                raise


def draw_on_surfaces(seed: int) -> tuple[str, Case]:
    rng, kind = np.random.default_rng([2026, seed]), KINDS[seed % len(KINDS)]
    wavelength, unit = log_uniform(rng, 0.35, 3), 1.0
    below = ["pec", "dirichlet", "neumann", {"impedance": "1.5+1j"}, 1.5, "0.4+3j", "film"][rng.integers(7)]
    if kind == "period and unit":
        wavelength, unit = log_uniform(rng, 0.01, 100), log_uniform(rng, 1e-9, 1e3)
        below = "dirichlet" if wavelength < 0.15 else below
    depth = min(rng.uniform(0.1, 0.5), 2 * wavelength)
    shape = (cornered if kind == "corners" or rng.random() < 0.3 else smooth)(rng, depth)
    if wavelength < 0.15 and np.ptp(np.array(shape.get("points", [[0, 0]]))[:, 1]) > depth:
        shape = smooth(rng, depth)
    sources = [line(rng.uniform(-0.5, 0.5), rng.uniform(0.1, 1) * wavelength)]
    if kind == "source anywhere":
        match rng.integers(4):
            case 0:
                shape = {"points": [[0, 0], [0, -2 * depth], [0.4, -2 * depth], [0.4, 0], [1, 0]]}
                sources = [line(rng.uniform(0.05, 0.35), -2 * depth * rng.uniform(0.1, 0.9))]
            case 1:
                x = rng.uniform(-0.5, 0.5)
                shape = {"profile": f"{depth / 2}*(cos(2*pi*x) - 1)"}
                sources = [line(x, depth / 2 * (np.cos(2 * np.pi * x) - 1) + wavelength / 100)]
            case 2:
                shape, below = smooth(rng, depth), "pec"
                sources = [line(rng.uniform(-5, 5), wavelength * log_uniform(rng, 10, 1000))]
            case _:
                sources[0]["position"][0] += float(rng.integers(-10_000, 10_000))
    elif kind == "beams":
        waist = log_uniform(rng, wavelength / 2, 1000)
        sources = [
            {"kind": "gaussian", "waist": waist, "angle": rng.uniform(-85, 85), "focus": [rng.uniform(-3, 3), 0]}
        ]
    elif kind == "anomalies":
        wavelength = 2 / rng.integers(1, 6) * (1 + rng.choice([0, 0, 1e-9, -1e-9]))
        if rng.random() < 0.3:  # the groove is a block with a Dirichlet eigenvalue at k^2
            shape = {"points": [[0, 0], [0, -0.5], [0.5, -0.5], [0.5, 0], [1, 0]]}
            wavelength = 1 / np.sqrt(2)
    elif kind == "many sources":
        sources = [line(rng.uniform(-20, 20), rng.uniform(0.05, 1.5)) for _ in range(rng.integers(3, 9))]

    surfaces = [shape | {"below": 2.0 if below == "film" else below}]
    if below == "film":
        surfaces.append(
            {"profile": f"{-0.2 - max(depth, -np.min(shape.get('points', [[0, 0]]), axis=0)[1])}*period", "below": 1.45}
        )
    if "points" in shape:
        surfaces[0]["points"] = (unit * np.array(shape["points"])).tolist()
    if unit != 1:
        sources = [line(*(unit * np.array(sources[0]["position"])))]
    return kind, {
        "period": unit,
        "wavelength": float(unit * wavelength),
        "polarization": str(rng.choice(["TE", "TM"])),
        "surface": surfaces,
        "source": sources,
        "solver": {"tolerance": float(10.0 ** -rng.integers(3, 9))},
    }


def probes(kind: str, result: blochsweep.Result, number: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Groups of points (2, n) for one source."""
    job, period = result._all.shares[0].job, result.case.period
    home = [job.scene.sources[number].home, 0]
    groups = [rng.uniform(*job.level().space.box, (600, 2)) + home]
    if kind == "distant points":
        size = result.case.wavelengths[0]
        for centre in [(1000, 0), (-1000, 0), (0, 1000), (700, 700)]:
            groups.append(rng.uniform(0, [max(1, size), size], (12, 2)) + centre)
    return [period * group.T for group in groups]


def clear_of_singularities(result: blochsweep.Result, number: int, points: np.ndarray) -> np.ndarray:
    scene = result._all.shares[0].job.scene
    source = scene.sources[number]
    singular = np.r_[scene.geometry.corners, np.reshape(source.singularity or [], (-1, 2))]
    return points[:, scene.geometry.distances(points.T / scene.length, singular).min(axis=1, initial=1) > CLEAR]


def relative_error(found: list[np.ndarray], exact: list[np.ndarray]) -> float:
    """The worst over the groups of points."""
    squares = [(np.nansum(abs(a - b) ** 2), np.nansum(abs(b) ** 2)) for a, b in zip(found, exact, strict=True)]
    return float(max(np.sqrt(error / size) for error, size in squares if size))


def run_trial(seed: int) -> Trial:
    kind, case = draw(seed)
    tolerance = case["solver"]["tolerance"]
    with dask.config.set(num_workers=1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", blochsweep.AccuracyWarning)
        started = time.perf_counter()
        result = blochsweep.solve(case)
        seconds = time.perf_counter() - started
        rng = np.random.default_rng(seed)
        groups = [(i, points) for i in range(len(case["source"])) for points in probes(kind, result, i, rng)]
        clear = [(i, clear_of_singularities(result, i, points)) for i, points in groups]

        def sampled(each: blochsweep.Result, rough: bool) -> tuple[list[np.ndarray], list[np.ndarray]]:
            vectors = [em_field(each._all, *points, rough=rough).to_dataarray().values[:, 0, i] for i, points in clear]
            return [each.field(*points).values[0, i] for i, points in groups], vectors

        found = sampled(result, rough=False)
        warned = any(issubclass(each.category, blochsweep.AccuracyWarning) for each in caught)

        job = result._all.shares[0].job
        top, crest = job.level().space.box[1, 1], job.scene.geometry.span[1]
        heights = crest + (top - crest) * np.linspace(1.15, 1.9, 16)
        lines = [source.y for source in job.scene.sources if source.singularity]
        height = max(heights, key=lambda h: min([(top - crest) / 2, *(abs(h - y) for y in lines)]))
        finer = blochsweep.solve(case | {"solver": {"tolerance": tolerance / 30, "height": height * case["period"]}})
        error, em_error = map(relative_error, found, sampled(finer, rough=True))
    estimate, levels = result.error_estimate.max().item(), result.convergence().sizes["level"]
    return Trial(seed, kind, tolerance, estimate, error, em_error, warned, levels, seconds)


def report(trials: list[Trial]) -> str:
    lines = [
        "| kind | cases | within the tolerance | worst error / tolerance | median "
        "| E and H within it | worst | warned | median time |",
        "|---" * 9 + "|",
    ]
    for kind in (*KINDS, *BODY_KINDS, "all"):
        if chosen := [trial for trial in trials if kind in (trial.kind, "all")]:
            ratios = np.array([trial.error / trial.tolerance for trial in chosen])
            cells = [kind, len(chosen), np.sum(ratios <= 1), f"{ratios.max():.2g}", f"{np.median(ratios):.2g}"]
            em_ratios = np.array([trial.em_error / trial.tolerance for trial in chosen])
            cells += [np.sum(em_ratios <= 1), f"{em_ratios.max():.2g}"]
            cells += [sum(trial.warned for trial in chosen), f"{np.median([trial.seconds for trial in chosen]):.1f} s"]
            lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--cases", 330), ("--first", 0), ("--jobs", 2)):
        parser.add_argument(flag, type=int, default=default)
    parser.add_argument("--csv")
    options = parser.parse_args()
    trials = []
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for trial in pool.map(run_trial, range(options.first, options.first + options.cases)):
            trials.append(trial)
            print(
                f"{trial.seed:4} {trial.kind:17} tolerance {trial.tolerance:.0e}  estimate {trial.estimate:.1e}  error "
                f"{trial.error:.1e}  in E and H {trial.em_error:.1e}  "
                f"{trial.levels} levels {trial.seconds:5.1f} s{'  warned' * trial.warned}",
                flush=True,
            )
    if options.csv:
        with open(options.csv, "w", newline="") as file:
            writer = csv.DictWriter(file, list(asdict(trials[0])))
            writer.writeheader()
            writer.writerows(asdict(trial) for trial in sorted(trials, key=lambda trial: trial.seed))
    print(report(trials))
    met = np.mean([trial.error <= trial.tolerance for trial in trials])
    silent = [trial.seed for trial in trials if not trial.error <= 10 * trial.tolerance and not trial.warned]
    print(f"{met:.1%} within the tolerance; over ten times it with no warning: {silent or 'none'}")
    return int(met < 0.99 or bool(silent))


if __name__ == "__main__":
    raise SystemExit(main())
