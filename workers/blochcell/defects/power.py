"""Where the power goes from a device. Outside the strips its wave is a Bloch solution like any other."""

from dataclasses import replace

import numpy as np

from blochcell.defects.device import Device, as_transform
from blochcell.quadrature.panels import wrapped
from blochcell.solution import power
from blochcell.solution.power import GUIDED_LEFT, GUIDED_RIGHT, SAME_MODE, SHARES, Carried
from blochcell.solution.solution import Solution

CELLS_AT_A_TIME = 32  # it only bounds the memory


def reference_power(device: Device) -> np.ndarray:
    """(sources,), as for a periodic solution."""
    equation, sources = device.stage.background.equation, device.stage.sources
    emits = np.array([source.singularity is not None for source in sources])
    return np.array([source.free_power(equation) for source in sources]) * np.where(emits, device.purcell(), 1)


def shares(device: Device) -> np.ndarray:
    """(SHARES, sources). For a plane wave they mean nothing: see `widths`."""
    total = np.zeros((len(SHARES), len(device.stage.sources)))
    for numbers, solution, _ in device.outside:
        total[:, numbers] = power.escaping(solution) + _dissipated_outside(device, solution)
        total[GUIDED_LEFT:, numbers] = 0
        for each in carried(device, numbers, solution):
            total[GUIDED_RIGHT if each.direction > 0 else GUIDED_LEFT, numbers] += each.power
    total += sum(power.dissipated(each, each.transform.rule) for each in device.inside)
    return total / reference_power(device)


def widths(device: Device) -> np.ndarray:
    """(SHARES, sources): the power of the wave that the defects add to a plane wave, over its intensity a k."""
    total, equation = np.zeros((len(SHARES), len(device.stage.sources))), device.stage.background.equation
    for numbers, solution, _ in device.outside:
        total[:, numbers] = power.escaping(solution)
    return total / (equation.flux_factors[0, 0] * equation.wavenumbers[0]).real


def by_mode(device: Device, alphas: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(sources, modes), as shares."""
    total = np.zeros((len(device.stage.sources), len(alphas)))
    for numbers, solution, _ in device.outside:
        total[numbers] = power.by_mode(carried(device, numbers, solution), len(numbers), alphas, directions)
    return total / reference_power(device)[:, None]


def carried(device: Device, numbers: list[int], solution: Solution) -> list[Carried]:
    """By a family. A mode that comes in runs on beside the wave t of its own kind, which makes |1 + t|^2."""
    leaving = power.carried(solution)
    for place, number in enumerate(numbers):
        if (mode := device.stage.sources[number].mode) is None:
            continue
        incoming, alpha = device.undisturbed[number], device.found.summary.mode_alphas[number].real
        alike = [each for each in leaving if each.direction == mode[0] and _apart(each, alpha) < SAME_MODE]
        at_home = incoming.transform.cells(np.array([[solution.sources[place].home]]))[0, 0]
        if not alike:  # the defects have added too little of it to be seen
            alike = [Carried(alpha, mode[0], np.zeros(len(numbers)), np.zeros((len(numbers), len(at_home))))]
            leaving += alike
        same = min(alike, key=lambda each: _apart(each, alpha))
        t = np.sqrt(abs(same.power[place])) * np.exp(1j * np.angle(np.vdot(at_home, same.nodal[place])))
        same.power[place] = abs(1 + t) ** 2
    return leaving


def _apart(each: Carried, alpha: float) -> float:
    return float(abs(wrapped(np.array(each.alpha - alpha))))


def _dissipated_outside(device: Device, solution: Solution) -> np.ndarray:
    """In the meshed part of all cells, less that of the strips' cells."""
    if not power.is_lossy(solution.geometry, solution.equation):
        return np.zeros((len(SHARES), len(solution.sources)))
    total = power.dissipated(solution, solution.transform.rule)
    changed = np.concatenate([each.cells for each in device.stage.strips]) - solution.sources[0].home
    for some in np.split(changed, range(CELLS_AT_A_TIME, len(changed), CELLS_AT_A_TIME)):
        fiction = as_transform(solution.transform.cells(np.tile(some, (len(solution.sources), 1))))
        total -= power.dissipated(replace(solution, transform=fiction), fiction.rule)
    return total
