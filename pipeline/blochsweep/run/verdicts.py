"""Reading the levels so far: the error estimate, whether to climb on, and what to warn of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from blochcell.zone.assess import Verdict
from blochcell.zone.panels import wrapped
from blochcell.zone.poles import BAND_EDGE, NEAR_EDGE, PINCHED
from blochsweep.case import Solver
from blochsweep.store.records import LevelSummary, Outcome

REACH = 1000  # periods over which a guided mode should keep its phase to the tolerance


@dataclass(frozen=True, eq=False)
class Rung:
    verdicts: list[Verdict]  # by family
    differences: np.ndarray | None  # (2, sources), from the level before


def by_source(families: list[list[int]], values: Sequence) -> np.ndarray:
    found = np.empty(sum(len(family) for family in families))
    for family, value in zip(families, values, strict=True):
        found[family] = value
    return found


@dataclass(frozen=True, eq=False)
class Standing:
    solver: Solver
    families: list[list[int]]
    history: list[Rung]
    flat: bool

    def _each(self, name: str) -> np.ndarray:
        return by_source(self.families, [getattr(verdict, name) for verdict in self.history[-1].verdicts])

    @property
    def zone(self) -> np.ndarray:
        return self._each("far" if self.solver.nodes is None else "near")

    @property
    def truncation(self) -> np.ndarray:
        """Modes that the solver chooses grow with the level, so the difference between levels covers them."""
        return self._each("truncation") * (self.solver.modes is not None)

    @property
    def estimate(self) -> np.ndarray | None:
        """The difference between levels measures the coarser one's error. The result is the finer one's."""
        differences = self.history[-1].differences
        return None if differences is None else differences[0] + self.zone + self.truncation

    @property
    def drift(self) -> np.ndarray:
        """An eigenvalue converges at least as fast as the field, which gains tenfold from one level to the next."""
        if len(self.history) < 2:
            return 0 * self.zone
        found = []
        for before, now in zip(self.history[-2].verdicts, self.history[-1].verdicts, strict=True):
            moved = np.abs(wrapped(np.subtract.outer(now.modes, before.modes))).min(axis=1, initial=np.inf)
            fading = np.minimum(1, 1 / (1e-30 + np.exp(1) * REACH * np.abs(np.imag(now.modes))))
            found.append(0.1 * np.max(moved * fading, where=moved < 1e-2, initial=0))
        return by_source(self.families, found)

    def reason_to_stop(self) -> str | None:
        tolerance = self.solver.tolerance
        errors = [float(rung.differences[0].max()) for rung in self.history if rung.differences is not None]
        rest = float((self.zone + self.truncation).max())
        if self._each("opposed").min() < PINCHED:
            return BAND_EDGE
        if errors[-1] + rest <= tolerance:
            spare = sum(error + rest <= tolerance for error in errors)
            return None if REACH * self.drift.max() > tolerance and spare < 3 and errors[-1] > 1e-10 else "done"
        if rest > 0.7 * tolerance and errors[-1] < max(tolerance, 2 * rest):
            return self._other_cause()
        if (
            len(errors) > 2
            and errors[-1] > 0.5 * errors[-3]
            or len(errors) > 1
            and 1e-10 > errors[-1] > 0.5 * errors[-2]
        ):
            return "finer levels no longer reduce the error, " + (
                "which is down to rounding"
                if errors[-1] < 1e-9
                else "as at a sharp resonance or a very singular corner"
            )
        return None

    def _other_cause(self) -> str:
        if self.truncation.max() > self.zone.max():
            return "solver.modes is too small; raise or remove it"
        if self.solver.nodes is not None:
            return "solver.nodes is too small; raise or remove it"
        if self.solver.quadrature == "trapezoid":
            return "the trapezoid rule converges too slowly; use quadrature = 'gauss'"
        return "the integral over the zone does not settle"

    def outcome(self, levels: list[LevelSummary], reason: str, wavelength: float) -> Outcome:
        solver, estimate, warnings = self.solver, self.estimate, []
        opposed = self._each("opposed").min()
        all_fixed = None not in (solver.order, solver.mesh_size, solver.nodes)
        reached = (self.zone + self.truncation if estimate is None else estimate).max()
        short = not all_fixed and not reached <= solver.tolerance
        if opposed < PINCHED or opposed < NEAR_EDGE and (short or not self.flat):
            remedy = " These layers are flat, so describing them with another period also parts the modes." * self.flat
            if opposed < PINCHED and estimate is not None:
                estimate = np.maximum(estimate, 1.0)
            figure = "" if estimate is None else f" The estimated error is {estimate.max():.1e}."
            warnings.append(f"At wavelength {wavelength:g}, {BAND_EDGE}.{remedy}{figure}")
        elif short:
            cause = self._other_cause() if (self.zone + self.truncation).max() > reached / 2 else reason
            warnings.append(
                f"At wavelength {wavelength:g} the estimated error is {reached:.1e}, "
                f"above the tolerance {solver.tolerance:g}: {cause}."
            )
        return Outcome(
            tolerance=solver.tolerance,
            levels=levels,
            estimate=None if estimate is None else np.minimum(np.nan_to_num(estimate, nan=1e9), 1e9).tolist(),
            interpolation=self._each("far").tolist(),
            drift=self.drift.tolist(),
            warnings=warnings,
        )


def carried_over(earlier: Outcome, tolerance: float) -> Outcome:
    """A finished job under a tolerance that is no tighter."""
    met = earlier.estimate is not None and max(earlier.estimate) <= tolerance
    kept = [text for text in earlier.warnings if not met or BAND_EDGE in text]
    return earlier.model_copy(update={"warnings": kept})
