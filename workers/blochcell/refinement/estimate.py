"""The error estimate from the levels so far, and whether another level would help."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from blochcell.geometry.planar import Point
from blochcell.quadrature.nodes import NodeSet
from blochcell.quadrature.panels import wrapped
from blochcell.refinement.schedule import Level
from blochcell.refinement.settings import Solver
from blochcell.refinement.zone import ZoneAssessment

# Two opposed modes, by their distance in alpha. The field near a band edge goes as one over that distance.
PINCHED = 1e-6  # they cannot be told apart: a double root is found to half the digits
NEAR_EDGE = 5e-3  # the field is very sensitive to the wavelength

REACH = 1000  # periods over which a guided mode should keep its phase to the tolerance
EXTRA_LEVELS = 2  # that are spent on that, once the field itself meets the tolerance
SAME_MODE = 1e-2  # in alpha: a pole that is further from all of the level before's is new, and has not drifted
GAIN_PER_LEVEL = 0.1  # in the field's error, which the schedule is made for. An eigenvalue gains at least as much.

ZONE_DOMINATES = 0.7  # of the tolerance. With more taken by the zone and the DtN series, no mesh will meet it.
STAGNANT = 0.5  # an error that has not fallen by this much has stopped falling
ROUNDING_FLOOR = 1e-10  # under this, one level without gain is enough to stop
NEAR_FLOOR = 1e-9  # and under this, rounding gets the blame
SHARP_CORNER = 0.5  # an exponent that no corner of a perfect conductor goes under; only metals' do

MET = "the tolerance is met"
MODES_TOO_FEW = "solver.modes is too small; raise or remove it"
AT_BAND_EDGE = "two guided modes meet"


@dataclass(frozen=True, eq=False)
class SolvedLevel:
    level: Level
    sets: list[list[NodeSet]]  # by family
    zones: list[ZoneAssessment]  # by family
    differences: np.ndarray | None  # (L2 and H1, sources), from the level before


@dataclass(frozen=True, eq=False)
class Conclusion:
    """Arrays run over the sources."""

    levels: list[SolvedLevel]
    estimate: np.ndarray | None  # None with a single level
    interpolation: np.ndarray  # the zone's error between its nodes
    drift: np.ndarray  # the error of a guided mode's phase, per period travelled
    reached: float  # the largest error that is known of
    at_band_edge: bool
    shortfall: str | None  # why the tolerance is not met
    sharp_corner: Point | None  # that is likely to be behind the shortfall


def by_source(families: Sequence[Sequence[int]], values: Sequence) -> np.ndarray:
    """(sources,), from a number or an array for each family."""
    spread = np.empty(sum(len(family) for family in families))
    for family, value in zip(families, values, strict=True):
        spread[list(family)] = value
    return spread


def sharp_corner(sharpest: tuple[float, Point] | None, reached: float) -> Point | None:
    """The corner that is likely to be behind a shortfall."""
    return sharpest[1] if sharpest and sharpest[0] < SHARP_CORNER and reached > NEAR_FLOOR else None


def no_mesh_will_do(difference: float, rest: float, tolerance: float) -> bool:
    """Whether the `rest` of the error, which is not the mesh's, keeps the tolerance out of reach."""
    return rest > ZONE_DOMINATES * tolerance and difference < max(tolerance, 2 * rest)


def stagnation(errors: list[float]) -> str | None:
    """Why to stop, if the differences between the levels so far have stopped falling."""
    latest = errors[-1]
    stagnant = len(errors) > 2 and latest > STAGNANT * errors[-3]
    on_floor = len(errors) > 1 and STAGNANT * errors[-2] < latest < ROUNDING_FLOOR
    if not (stagnant or on_floor):
        return None
    if latest < NEAR_FLOOR:
        return "finer levels no longer reduce the error, which is down to rounding"
    return "finer levels no longer reduce the error, as at a sharp resonance or a very singular corner"


def drift_between(before: list[complex], now: list[complex]) -> float:
    """The error in alpha of some modes, from their values on the level before."""
    moved = np.abs(wrapped(np.subtract.outer(now, before))).min(axis=1, initial=np.inf)
    # A damped mode's error goes as m exp(-m Im alpha) in cell m, which peaks at 1 / (e Im alpha).
    fading = 1 / np.maximum(1, np.exp(1) * REACH * np.abs(np.imag(now)))
    return float(GAIN_PER_LEVEL * np.max(moved * fading, where=moved < SAME_MODE, initial=0))


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """The sum of the last two levels' difference, the zone's error, and that of a DtN series cut by hand."""

    solver: Solver
    families: Sequence[Sequence[int]]
    levels: list[SolvedLevel]

    @property
    def interpolation(self) -> np.ndarray:
        return by_source(self.families, [zone.interpolation for zone in self.levels[-1].zones])

    @property
    def zone(self) -> np.ndarray:
        """Nodes that are fixed by hand are held only to the cells near the source."""
        if self.solver.nodes is None:
            return self.interpolation
        return by_source(self.families, [zone.integration for zone in self.levels[-1].zones])

    @property
    def truncation(self) -> np.ndarray:
        """Modes that the solver chooses grow with the level, so the difference between levels covers them."""
        last_modes = by_source(self.families, [zone.truncation for zone in self.levels[-1].zones])
        return last_modes * (self.solver.modes is not None)

    @property
    def total(self) -> np.ndarray | None:
        """The difference between levels measures the coarser one's error. The result is the finer one's."""
        differences = self.levels[-1].differences
        return None if differences is None else differences[0] + self.zone + self.truncation

    @property
    def opposed(self) -> float:
        return min(zone.opposed for zone in self.levels[-1].zones)

    @property
    def drift(self) -> np.ndarray:
        """The error in alpha of the modes that reach far, from how much they moved since the level before."""
        if len(self.levels) < 2:
            return np.zeros_like(self.zone)
        pairs = zip(self.levels[-2].zones, self.levels[-1].zones, strict=True)
        return by_source(self.families, [drift_between(before.modes, now.modes) for before, now in pairs])

    def reason_to_stop(self) -> str | None:
        """None if another level is worth solving. It needs two levels."""
        tolerance = self.solver.tolerance
        errors = [float(level.differences[0].max()) for level in self.levels if level.differences is not None]
        latest, rest = errors[-1], float((self.zone + self.truncation).max())
        if self.opposed < PINCHED:
            return AT_BAND_EDGE
        if latest + rest <= tolerance:
            extra = sum(error + rest <= tolerance for error in errors) - 1
            drifts = REACH * self.drift.max() > tolerance
            return None if drifts and extra < EXTRA_LEVELS and latest > ROUNDING_FLOOR else MET
        if no_mesh_will_do(latest, rest, tolerance):
            return self._other_cause()
        return stagnation(errors)

    def _other_cause(self) -> str:
        if self.truncation.max() > self.zone.max():
            return MODES_TOO_FEW
        if self.solver.nodes is not None:
            return "solver.nodes is too small; raise or remove it"
        if self.solver.quadrature == "trapezoid":
            return "the trapezoid rule converges too slowly; use quadrature = 'gauss'"
        return "the integral over the zone does not settle"

    def conclusion(self, reason: str, flat: bool) -> Conclusion:
        """`reason` is why refinement stopped. Flat layers have no band edges, only modes that cross unharmed."""
        estimate, rest = self.total, self.zone + self.truncation
        reached = float((rest if estimate is None else estimate).max())
        short = not self.solver.all_fixed and not reached <= self.solver.tolerance
        at_band_edge = self.opposed < PINCHED or (self.opposed < NEAR_EDGE and (short or not flat))
        if self.opposed < PINCHED and estimate is not None:
            estimate = np.maximum(estimate, 1.0)

        shortfall, corner = None, None
        if short and rest.max() > reached / 2:
            shortfall = self._other_cause()
        elif short:
            shortfall, corner = reason, sharp_corner(self.levels[-1].level.sharpest, reached)
        return Conclusion(
            self.levels, estimate, self.interpolation, self.drift, reached, at_band_edge, shortfall, corner
        )
