"""The power that a source in two dimensions sends into each angle."""

import numpy as np

from blochcell.solution.far_field import own_far_field
from blochsweep.results import power
from blochsweep.results.fields import far_field
from blochsweep.results.selection import Selection


def per_radian(chosen: Selection, degrees: np.ndarray, side: str) -> np.ndarray:
    """a k |F|^2 for one wavelength and source, where F includes the source's own wave.

    Over `reference`, its integral is the share `reflected` or `transmitted`.
    """
    solution, number = chosen.solution(), ("above", "below").index(side)
    port = solution.ports[number]
    scattered = far_field(chosen, degrees, side).values[0, 0] / np.sqrt(chosen.share().job.scene.length)
    whole = scattered + own_far_field(solution, np.radians(degrees), number)[0]
    return (solution.equation.flux_factors[port.region, 0] * port.k).real * np.abs(whole) ** 2


def reference(chosen: Selection) -> float:
    """The source's whole power, or NaN if it has none. For a plane wave, its intensity in the case's unit."""
    share, source = chosen.share(), chosen.sources[0]
    scene = share.job.scene
    if source.has_orders:
        return float((scene.equation.flux_factors[0, 0] * scene.equation.wavenumbers[0]).real / scene.length)
    free = scene.sources[share.places[0]].free_power(scene.equation)
    return free * power.purcell(chosen).item() if source.has_purcell else free
