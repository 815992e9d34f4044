"""blochsweep against solvers that share no code with it: python benchmarks/independent.py [--cases 72] [--first 0]

Each seed draws one case. The reference is refined until two of its levels agree to a third of the tolerance, and that
difference is its uncertainty. The error is the largest over all that is compared: the field at a few points and the
far field at a few angles, each relative to its largest value, the Purcell factor, and shares and efficiencies.
"""

import argparse
import multiprocessing
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass

import dask
import numpy as np
from independent_cases import KINDS, draw
from reference.scene import Table
from reference.values import Values, compute, differences, largest

import blochsweep

LAST_LEVEL = 4  # order 12
LAST_FOR_A_DIPOLE = 2  # by elements; the next would take a quarter of an hour


@dataclass(frozen=True)
class Trial:
    seed: int
    kind: str
    tolerance: float
    errors: dict[str, float]
    uncertainty: float
    warned: bool
    seconds: float

    @property
    def ratio(self) -> float:
        return largest(self.errors) / self.tolerance

    def __str__(self) -> str:
        errors = "  ".join(f"{name} {error:.0e}" for name, error in self.errors.items())
        start = f"{self.seed:3} {self.kind:14} tolerance {self.tolerance:.0e}  reference {self.uncertainty:.0e}"
        return f"{start}  {errors}  {self.seconds:.0f} s{'  warned' * self.warned}"


def converged_reference(case: Table, ask: Table) -> tuple[Values, float]:
    values = compute(case, ask, 1)
    costly = ask["made_with"]["solver"] == "conical" and case["source"][0]["kind"] == "dipole"
    for level in range(2, (LAST_FOR_A_DIPOLE if costly else LAST_LEVEL) + 1):
        before, values = values, compute(case, ask, level)
        uncertainty = largest(differences(before, values))
        if uncertainty < case["solver"]["tolerance"] / 3:
            break
    return values, uncertainty


def our_values(result: blochsweep.Result, ask: Table, wanted: Values) -> Values:
    points, found = np.transpose(ask.get("points", [])), {}
    for name, value in wanted.items():
        match name:
            case "field":
                found[name] = result.field(*points).values
            case "scattered_E":
                found[name] = result.em_field(*points, part="scattered").E.transpose(..., "point", "axis").values
            case "far_field":
                found[name] = result.far_field(ask["angles"]).values
            case "purcell":
                found[name] = result.purcell().item()
            case "power":
                found[name] = {share: result.power()[share].item() for share in value}
            case _:
                found[name] = {order: result.efficiencies()[name].sel(order=order).item() for order in value}
    return found


def run_trial(seed: int) -> Trial:
    started, (kind, case, ask) = time.perf_counter(), draw(seed)
    expected, uncertainty = converged_reference(case, ask)
    with dask.config.set(num_workers=1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", blochsweep.AccuracyWarning)
        errors = differences(our_values(blochsweep.solve(case), ask, expected), expected)
    warned = any(issubclass(each.category, blochsweep.AccuracyWarning) for each in caught)
    return Trial(seed, kind, case["solver"]["tolerance"], errors, uncertainty, warned, time.perf_counter() - started)


def report(trials: list[Trial]) -> str:
    lines = ["| kind | cases | within the tolerance | worst error / tolerance | median | reference unsure | warned |"]
    lines.append("|---" * 7 + "|")
    for kind in (*KINDS, "all"):
        if chosen := [trial for trial in trials if kind in (trial.kind, "all")]:
            ratios = np.array([trial.ratio for trial in chosen])
            cells = [kind, len(chosen), np.sum(ratios <= 1), f"{ratios.max():.2g}", f"{np.median(ratios):.2g}"]
            cells += [sum(trial.uncertainty > trial.tolerance for trial in chosen)]
            cells += [sum(trial.warned for trial in chosen)]
            lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--cases", 72), ("--first", 0), ("--jobs", 2)):
        parser.add_argument(flag, type=int, default=default)
    options, trials = parser.parse_args(), []
    os.environ["OMP_NUM_THREADS"] = "1"  # for each of the jobs
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        seeds = {pool.submit(run_trial, seed): seed for seed in range(options.first, options.first + options.cases)}
        for future in as_completed(seeds):
            if error := future.exception():
                print(f"{seeds[future]:3} failed: {error!r}", flush=True)
            else:
                trials.append(future.result())
                print(trials[-1], flush=True)
    print(report(trials))
    # The tolerance bounds a mean over the cell, so a single point may pass it a little.
    wrong = [t.seed for t in trials if not t.warned and not t.ratio <= 3 * (1 + t.uncertainty / t.tolerance)]
    print(f"over three times the tolerance and the reference's uncertainty, with no warning: {wrong or 'none'}")
    return int(bool(wrong) or len(trials) < options.cases)


if __name__ == "__main__":
    raise SystemExit(main())
