"""What `solve` and `open_result` return."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr
from numpy.typing import ArrayLike

from blochsweep.case import Case
from blochsweep.errors import AccuracyWarning
from blochsweep.results import convergence, defects, emitted, fields, mode_power, modes, power, summary
from blochsweep.results.selection import Selection
from blochsweep.results.stored import StoredRun

if TYPE_CHECKING:
    from blochsweep.plots import Plots

MOST_WARNINGS = 3  # that opening a store repeats


def open_result(store: str | os.PathLike) -> "Result":
    """Open a finished store. Nothing large is read until it is asked for, and nothing is written.

    Parameters
    ----------
    store : path
        A folder that `solve` wrote, in this or any earlier release.

    Returns
    -------
    Result

    Raises
    ------
    StoreError
        If the store is damaged, unfinished, foreign or of a newer format.

    Warns
    -----
    AccuracyWarning
        Wherever the solve did.
    """
    result = Result(Path(store).expanduser().resolve())
    warn_of_shortfalls(result)
    return result


def warn_of_shortfalls(result: "Result") -> None:
    texts = result._run.warnings
    if (more := len(texts) - MOST_WARNINGS) > 0:
        texts = [*texts[:MOST_WARNINGS], f"{more} more like these; print the result to see them."]
    for text in texts:
        warnings.warn(text, AccuracyWarning, stacklevel=3)


class Result:
    """A solved case, as `solve` and `open_result` give it.

    Each quantity is an xarray object whose leading dimensions are `wavelength` and `source`, `modes` aside.
    Lengths are in the case's unit, and angles in degrees.
    """

    def __init__(self, store: Path, client: Any = None) -> None:
        self._run = StoredRun(store, client)
        self._all = Selection.of(self._run)

    @property
    def case(self) -> Case:
        """The case that was solved."""
        return self._run.case

    @property
    def store(self) -> Path:
        """The folder of the Zarr store."""
        return self._run.store

    @property
    def error_estimate(self) -> xr.DataArray:
        """The relative L2 error over the cell nearest each source; NaN if only one level was solved."""
        return convergence.error_estimate(self._all)

    @property
    def plot(self) -> "Plots":
        """Pictures of this result, such as `result.plot.field()`."""
        from blochsweep.plots import Plots

        return Plots(self._run)

    def __repr__(self) -> str:
        return summary.text(self._run)

    def _repr_html_(self) -> str:
        return summary.html(self._run)

    def field(self, x: ArrayLike, y: ArrayLike, part: str = "total", z: ArrayLike = 0.0) -> xr.DataArray:
        """The field u at any points, in any cell and at any height.

        Parameters
        ----------
        x, y : array_like
            They broadcast as in NumPy, or by name if both are DataArrays.
        part : {"total", "scattered", "incident"}
            The incident field lives in the source's medium, and the scattered field is the rest.
        z : array_like
            Along the grooves. It broadcasts with x and y.

        Returns
        -------
        xarray.DataArray
            Complex, over `point` if the points are 1-D, and else over `point_0`, `point_1`, ... or their own
            dimensions. NaN inside a wall, and at a line source but for the scattered part.

        Raises
        ------
        CaseError
            For another `part`, points that are not real or do not broadcast, or one that is too far to be summed.
            For a point dipole or a conical wave, whose field is a vector: use `em_field`.
        StoreError
            If the store is damaged or has been overwritten.

        Warns
        -----
        AccuracyWarning
            For points that are further from the source than the solve can vouch for.
        """
        return fields.field(self._all, x, y, part, z)

    def em_field(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0, part: str = "total") -> xr.Dataset:
        """The electric and the magnetic field at any points. H is in the units of E, so that curl E = i k0 H.

        Parameters
        ----------
        x, y, z, part
            As for `field`. z runs along the grooves, where E_z = u in TE and H_z = u in TM.

        Returns
        -------
        xarray.Dataset
            `E` and `H`, complex, over the points as for `field` and then over `axis` ("x", "y", "z").
            A point on an interface belongs to what was painted later.

        Raises
        ------
        CaseError
            As for `field`, and for a scalar point source.
        StoreError
            If the store is damaged or has been overwritten.

        Warns
        -----
        AccuracyWarning
            As for `field`, and if the gradient of u misses the tolerance on the finer levels that are solved for it.
        """
        return fields.em_field(self._all, x, y, z, part)

    def far_field(self, angles: ArrayLike, side: str = "above") -> xr.DataArray:
        """F in u_scattered = F exp(ikr) / sqrt(r), with r measured from (0, 0).

        Parameters
        ----------
        angles : array_like
            From the normal, between -90 and 90, and positive towards +x.
        side : {"above", "below"}

        Returns
        -------
        xarray.DataArray
            Complex, over `angle`. For a plane wave it is that of the wave which the defects add, and NaN with none.

        Raises
        ------
        CaseError
            For other angles, or for "below" over a wall or a lossy half-space.
        StoreError
            If the store is damaged or has been overwritten.

        Warns
        -----
        AccuracyWarning
            If zone nodes that are fixed by hand are too few for it.
        """
        return fields.far_field(self._all, angles, side)

    def radiation_pattern(self, angles: ArrayLike, azimuths: ArrayLike, side: str = "above") -> xr.DataArray:
        """The share of a point dipole's or a point source's power that leaves in each steradian.

        Parameters
        ----------
        angles, azimuths : array_like
            theta from the normal and phi from the x axis, for the direction
            (sin theta cos phi, +-cos theta, sin theta sin phi). Each distinct |sin theta sin phi| costs a solve.
        side : {"above", "below"}

        Returns
        -------
        xarray.DataArray
            Over `angle` and `azimuth`. NaN for any other source, and for one in a lossy medium.

        Raises
        ------
        CaseError
            If the case has no such source, for other angles, or for "below" over a wall or a lossy half-space.
        StoreError
            If the store is damaged or has been overwritten.
        """
        return emitted.radiation_pattern(self._all, angles, azimuths, side)

    def purcell(self) -> xr.DataArray:
        """The power of a line source, a dipole or a point source, over its power in the unbounded medium.

        Returns
        -------
        xarray.DataArray
            NaN for any other source.

        Raises
        ------
        StoreError
            If the store is damaged or has been overwritten.

        Warns
        -----
        AccuracyWarning
            For a source in a lossy medium, whose factor is NaN.
        """
        return power.purcell(self._all)

    def efficiencies(self) -> xr.Dataset:
        """The diffraction orders of each plane wave.

        Returns
        -------
        xarray.Dataset
            Over `order`: the efficiencies `reflected` and `transmitted`; `entering`, which is the flux down through
            the lowest level of any surface, whatever the loss below; and the complex amplitudes `r` and `t` at
            y = 0. With a conical wave in the case, also the amplitudes `r_s`, `r_p`, `t_s` and `t_p` of E.
            NaN for any other source.

        Raises
        ------
        CaseError
            If the case has no plane wave.
        StoreError
            If the store is damaged or has been overwritten.

        Warns
        -----
        UserWarning
            If a weak loss below makes `transmitted` 0, where `entering` is not.
        """
        return power.efficiencies(self._all)

    def power(self) -> xr.Dataset:
        """Where the power goes, as shares of an emitter's power or of a wave's incident power.

        Returns
        -------
        xarray.Dataset
            `reflected`, `transmitted`, `absorbed`, `guided_left` and `guided_right`. Each is computed by itself,
            and their sum is 1 but for the error. With a point dipole or a point source in the case there is also
            `trapped`, all that is guided or absorbed; for such a source its three parts are NaN.

        Raises
        ------
        StoreError
            If the store is damaged or has been overwritten.

        Warns
        -----
        AccuracyWarning
            If the sum misses 1 by over ten times the tolerance, or a source lies in a lossy medium.
        UserWarning
            If a weak loss below makes `transmitted` 0.
        """
        return power.shares(self._all)

    def mode_power(self) -> xr.DataArray:
        """The share of a line source's, a beam's or a mode's power that each bound mode carries off.

        Returns
        -------
        xarray.DataArray
            Over the `mode` of `modes`. 0 for a mode that leaks or is absorbed, and NaN for any other source.

        Raises
        ------
        CaseError
            If the case has no such source.
        StoreError
            If the store is damaged or has been overwritten.
        """
        return mode_power.mode_power(self._all)

    def scattering_widths(self) -> xr.Dataset:
        """The power of the wave that the defects add to a plane wave, over the incident intensity.

        Returns
        -------
        xarray.Dataset
            The lengths `reflected`, `transmitted`, `guided_left` and `guided_right`. NaN for any other source.

        Raises
        ------
        CaseError
            If the case has no plane wave, or no defect.
        StoreError
            If the store is damaged or has been overwritten.
        """
        return defects.scattering_widths(self._all)

    def convergence(self) -> xr.Dataset:
        """The mesh levels that were solved, and how they differ.

        Returns
        -------
        xarray.Dataset
            Over `level`: the relative differences `l2` and `h1` from the level before, their observed rates
            `l2_rate` and `h1_rate`, and the level's `order`, `mesh_size`, `unknowns` and zone `nodes`.
        """
        return convergence.convergence(self._all)

    def modes(self) -> xr.Dataset:
        """The bound and leaky modes that travel a period or more, whether or not a source excites them.

        Returns
        -------
        xarray.Dataset
            Over `wavelength` and `mode`: `wavenumber`, `effective_index`, `alpha`, `direction` and `decay_length`.
            Where one wavelength has fewer modes than another, the rest is NaN.

        Raises
        ------
        StoreError
            If the store is damaged or has been overwritten.

        Warns
        -----
        AccuracyWarning
            Near a band edge, or if modes lie too close together to be all found.
        """
        return modes.modes(self._all)
