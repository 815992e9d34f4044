"""Pictures of a case and of a result. Each returns its Matplotlib axes; `axes.figure.savefig(...)` saves it."""

import os
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from blochsweep.case import Case, load_case
from blochsweep.plots import convergence, far_field, field, geometry, spectrum, zone
from blochsweep.results.result import Result
from blochsweep.results.selection import select, source_number, wavelength_number
from blochsweep.run.planning import plan_jobs
from blochsweep.store.root import source_keys

__all__ = ["Plots", "plot_geometry"]


def plot_geometry(
    case: str | os.PathLike | Mapping[str, Any] | Case,
    *,
    wavelength: float | None = None,
    source: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The surfaces, media and sources of a case, with the mesh that a solve would start on. Nothing is solved."""
    case = load_case(case)
    at, number = wavelength_number(case, wavelength), source_number(case, source)
    key = source_keys(case)[number]
    job = next(j for j in plan_jobs(case) if j.wavelength == case.wavelengths[at] and key in j.record.sources)
    return geometry.draw(case, at, source, job.ladder.level(job.first_rung).space, ax)


class Plots:
    """What `result.plot` gives.

    `wavelength` takes the nearest one solved, and `source` is a number from 0; each is the first by default.
    `ax` is the axes to draw in; by default there is a new figure.
    """

    def __init__(self, result: Result) -> None:
        self._result = result

    def geometry(self, *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None) -> Axes:
        """The surfaces, media and sources, with the finest mesh."""
        case, space = self._result.case, select(self._result, wavelength, source).solution.space
        return geometry.draw(case, wavelength_number(case, wavelength), source, space, ax)

    def field(
        self,
        *,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        part: str = "total",
        component: str = "real",
        wavelength: float | None = None,
        source: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A map of the field's "real" or "imag" part, "abs", "intensity" or "phase".

        `x` and `y` are (low, high), by default round the source. `part` is as for `Result.field`.
        """
        return field.draw(select(self._result, wavelength, source), x, y, part, component, ax)

    def far_field(self, *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None) -> Axes:
        """|F| against angle, above the grating and in a transparent half-space below. `ax` must be polar."""
        return far_field.draw(select(self._result, wavelength, source), ax)

    def spectrum(
        self,
        quantity: str | None = None,
        *,
        wavelength: float | None = None,
        source: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The "purcell" factor, "power" shares or "efficiencies" along a sweep; by default, what suits the source.

        It runs over the wavelengths for one source or, with one wavelength solved or given, over the sources.
        """
        return spectrum.draw(self._result, quantity, wavelength, source, ax)

    def zone(self, *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None) -> Axes:
        """The size of the Bloch transform w against alpha, with the nodes, Wood anomalies and poles."""
        return zone.draw(select(self._result, wavelength, source), ax)

    def convergence(
        self, *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """The L2 and H1 differences between levels, the error estimate and the tolerance."""
        return convergence.draw(select(self._result, wavelength, source), ax)
