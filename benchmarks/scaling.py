"""How time and memory grow with the work: python benchmarks/scaling.py

Each run has a new driver process and two worker processes. Memory is the peak of the driver, and of a worker.
"""

import tempfile

import numpy as np
from measure import hardware, isolated, peak_megabytes, smooth_case, timed

import blochsweep
from blochsweep.clusters import open_client


def run(case: dict) -> tuple[float, float, int]:
    """Seconds, a worker's peak megabytes, and the cell tasks, counted by the chunks that they wrote."""
    with open_client(workers=2) as client, tempfile.TemporaryDirectory() as store:
        assert client is not None
        blochsweep.solve(smooth_case([3.1, 3.2], tolerance=1e-2), client=client)
        seconds, result = timed(lambda: blochsweep.solve(case, store, client))
        if not np.isfinite(result.field(0.0, 2.5)).all():
            raise RuntimeError("the result is incomplete")
        return seconds, max(client.run(peak_megabytes).values()), len(list(result.store.glob("*/*/*/w/c/*/*/*")))


def measured(name: str, case: dict) -> np.ndarray:
    (seconds, worker, tasks), driver = isolated(run, case)
    print(f"{name}: {tasks} tasks, {seconds:.1f} s, driver {driver:.0f} MB, worker {worker:.0f} MB", flush=True)
    return np.array([seconds, driver, worker])


def main() -> None:
    print(hardware())
    fixed = {"order": 12, "mesh_size": 0.4, "quadrature": "trapezoid"}
    for name, counts, case in (
        ("alpha nodes", (256, 2560), lambda count: smooth_case(20.0, nodes=count, batch=32, **fixed)),
        ("wavelengths", (8, 80), lambda count: smooth_case(list(np.linspace(10.1, 12.1, count)))),
    ):
        few, many = (measured(f"{count} {name}", case(count)) for count in counts)
        print(
            "    ten times the work: time x {:.1f}, driver memory x {:.2f}, worker memory x {:.2f}".format(*many / few)
        )
    measured("a long sweep", smooth_case(list(np.linspace(2.1, 3.1, 200)), order=6, mesh_size=1.0, nodes=100, batch=1))


if __name__ == "__main__":
    main()
