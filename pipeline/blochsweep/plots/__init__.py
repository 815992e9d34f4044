"""Pictures of a case and of a result. Each returns its Matplotlib axes; `axes.figure.savefig(...)` saves it."""

import os
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from blochsweep.case import Case, load_case
from blochsweep.case.physics import as_case_errors
from blochsweep.plan.defects import new_jobs
from blochsweep.plan.jobs import job_of, new_records
from blochsweep.plan.planner import Planner
from blochsweep.plots import convergence, far_field, field, geometry, pattern, spectrum, sweep_map, zone
from blochsweep.results.selection import Selection, source_number, wavelength_number
from blochsweep.results.stored import StoredRun
from blochsweep.store.root import source_keys

__all__ = ["Plots", "plot_geometry"]


def plot_geometry(
    case: str | os.PathLike | Mapping[str, Any] | Case,
    *,
    wavelength: float | None = None,
    source: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The surfaces, bodies and sources of a case, with the mesh that a solve would start on. Nothing is solved.

    Parameters
    ----------
    case : path, dict or Case
        As for `solve`.
    wavelength : float, optional
        The case's nearest one is taken; by default, its first.
    source : int, optional
        Its number, from 0; by default all are shown.
    ax : matplotlib.axes.Axes, optional
        By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    CaseError
        For a bad case, or a wavelength or source that it lacks.
    """
    case = load_case(case)
    at, number = wavelength_number(case, wavelength), source_number(case, source)
    key = source_keys(case)[number]
    with as_case_errors():
        planner = Planner(case)
        if case.has_defects:
            (device,) = (job for job in new_jobs(planner, at, list(planner.numbers), 0) if key in job.record.sources)
            stage = device.schedule().stage(device.schedule().first())
            spaces, length = [strip.space for strip in stage.strips], device.lengths[0]
        else:
            records = new_records(planner, at, list(planner.numbers), 0)
            job = job_of(planner, next(record for record in records if key in record.sources))
            spaces, length = [job.problem.schedule.level(job.problem.schedule.first()).space], job.scene.length
    return geometry.draw(case, at, source, spaces, length, ax)


class Plots:
    """Pictures of a result, as `result.plot` gives them."""

    def __init__(self, run: StoredRun) -> None:
        self._run = run

    def _one(self, wavelength: float | None, source: int | None) -> Selection:
        return Selection.of(self._run, wavelength, source).first()

    def geometry(self, *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None) -> Axes:
        """The surfaces, bodies and sources, with the finest mesh.

        Parameters
        ----------
        wavelength : float, optional
            The nearest one that was solved; by default, the first.
        source : int, optional
            Its number, from 0; by default all are shown.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a wavelength or source that the case lacks.
        """
        chosen = self._one(wavelength, source)
        job = chosen.share().job
        spaces = job.spaces()[1:] if chosen.case.has_defects else [job.finest()[0]]
        return geometry.draw(chosen.case, chosen.wavelength_numbers[0], source, spaces, job.scene.length, ax)

    def field(
        self,
        *,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        z: tuple[float, float] | None = None,
        plane: str = "xy",
        at: float | None = None,
        part: str = "total",
        component: str = "real",
        quantity: str | None = None,
        wavelength: float | None = None,
        source: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A map of the field.

        Parameters
        ----------
        x, y, z : (low, high), optional
            The window; by default, round the source.
        plane : {"xy", "xz", "yz"}
        at : float, optional
            The plane's third coordinate; by default, the source's.
        part : {"total", "scattered", "incident"}
            As for `Result.field`.
        component : {"real", "imag", "abs", "intensity", "phase"}
            Of a complex quantity.
        quantity : str, optional
            "u"; a component such as "Ex" or "Hz"; "E2" or "H2" for |E|^2 or |H|^2; or "S" for the power flow with
            its streamlines, or one of its components. By default u, or |E|^2 if the field is a vector.
        wavelength : float, optional
            The nearest one that was solved; by default, the first.
        source : int, optional
            Its number, from 0; by default, the first.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a bad choice, or a window that lies inside a wall.
        """
        return field.draw(
            self._one(wavelength, source), {"x": x, "y": y, "z": z}, plane, at, part, component, quantity, ax
        )

    def far_field(
        self,
        *,
        scale: str = "power",
        wavelength: float | None = None,
        source: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The power against angle, above the grating and in a transparent half-space below.

        Parameters
        ----------
        scale : {"power", "dB", "amplitude"}
            The share of the source's power per degree, with its own wave; the same in dB from the peak; or |F|.
        wavelength : float, optional
            The nearest one that was solved; by default, the first.
        source : int, optional
            Its number, from 0; by default, the first.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a bad choice, a plane wave, or axes that are not polar.
        """
        return far_field.draw(self._one(wavelength, source), scale, ax)

    def radiation_pattern(
        self, side: str = "above", *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """Where a point dipole or a point source sends its power, over a hemisphere.

        Parameters
        ----------
        side : {"above", "below"}
        wavelength : float, optional
            The nearest one that was solved; by default, the first.
        source : int, optional
            Its number, from 0; by default, the first.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a bad choice, or another kind of source.
        """
        return pattern.draw(self._one(wavelength, source), side, ax)

    def spectrum(
        self,
        quantity: str | None = None,
        *,
        wavelength: float | None = None,
        source: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A quantity along a sweep: over the wavelengths or, with one of those solved or given, over the sources.

        Parameters
        ----------
        quantity : {"purcell", "power", "efficiencies", "scattering_widths"}, optional
            By default, what suits the source.
        wavelength : float, optional
            Hold the nearest one that was solved.
        source : int, optional
            Its number, from 0; by default, the first.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a bad choice, or a quantity that the source does not have.
        """
        return spectrum.draw(self._run, quantity, wavelength, source, ax)

    def map(
        self,
        quantity: str = "reflected",
        *,
        order: int | None = None,
        source: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A share of the power over wavelength and angle of incidence.

        Parameters
        ----------
        quantity : {"reflected", "transmitted", "absorbed", "guided_left", "guided_right"}
        order : int, optional
            Show this order's efficiency, in place of the sum over all.
        source : int, optional
            The map is over the sources that differ from this one only in their angle; by default, from the first.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a bad choice, or unless both the wavelength and the angle are swept.
        """
        return sweep_map.draw(self._run, quantity, order, source, ax)

    def zone(self, *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None) -> Axes:
        """The size of the Bloch transform w against alpha, with the nodes, Wood anomalies and poles.

        Parameters
        ----------
        wavelength : float, optional
            The nearest one that was solved; by default, the first.
        source : int, optional
            Its number, from 0; by default, the first.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a bad choice, or a plane wave.
        """
        return zone.draw(self._one(wavelength, source), ax)

    def convergence(
        self, *, wavelength: float | None = None, source: int | None = None, ax: Axes | None = None
    ) -> Axes:
        """The L2 and H1 differences between levels, the error estimate and the tolerance.

        Parameters
        ----------
        wavelength : float, optional
            The nearest one that was solved; by default, the first.
        source : int, optional
            Its number, from 0; by default, the first.
        ax : matplotlib.axes.Axes, optional
            By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        CaseError
            For a bad choice, or if only one level was solved.
        """
        return convergence.draw(self._one(wavelength, source), ax)
