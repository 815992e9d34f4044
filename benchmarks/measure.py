"""Timing and peak memory, for the benchmarks."""

import multiprocessing
import platform
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import dask.system


def smooth_case(wavenumber: float | list[float], **solver: Any) -> dict[str, Any]:
    """The line source and surface of the peer script."""
    return {
        "period": 6.283185307179586,
        "wavenumber": wavenumber,
        "surface": [{"profile": "sin(x)/3 - cos(2*x)/4 + 1.9", "below": "dirichlet"}],
        "source": [{"kind": "line", "position": [0.5, 3.6]}],
        "solver": {"tolerance": 1e-6} | solver,
    }


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    value = work()
    return time.perf_counter() - started, value


def race(repeats: int, *works: Callable[[], Any]) -> list[float]:
    """Median seconds of each. They take turns, so that a slow spell of the machine hits them alike."""
    rounds = [[timed(work)[0] for work in works] for _ in range(repeats)]
    return [median(times) for times in zip(*rounds, strict=True)]


def peak_megabytes() -> float:
    """Of this process. Linux carries ru_maxrss over from the parent, so its own figure is read where there is one."""
    status = Path("/proc/self/status")
    if status.exists():
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if line.startswith("VmHWM")) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return function(*arguments), peak_megabytes()


def isolated(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The function's value, and the peak megabytes of a new process that does nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    return f"{name}, {dask.system.CPU_COUNT} cores, Python {platform.python_version()}"
