"""An xarray Dataset as named columns of real numbers."""

import numpy as np
import xarray as xr

from blochcell.solution.power import SHARES
from blochsweep.results import power
from blochsweep.results.selection import Selection

Columns = dict[str, np.ndarray]


def shares(chosen: Selection) -> xr.Dataset:
    """The power shares, with the defect |sum - 1|."""
    parts = power.shares(chosen)
    return parts.assign(defect=abs(parts[list(SHARES)].to_dataarray().sum("variable", skipna=False) - 1))


def split_complex(data: xr.Dataset) -> xr.Dataset:
    """Each complex variable `u` becomes `u_real` and `u_imag`."""
    variables: dict[str, xr.DataArray] = {}
    for name, values in data.data_vars.items():
        if values.dtype.kind == "c":
            variables |= {f"{name}_real": values.real, f"{name}_imag": values.imag}
        else:
            variables[str(name)] = values
    return xr.Dataset(variables, data.coords, data.attrs)


def tabulate(data: xr.Dataset) -> Columns:
    """One row for each entry: its coordinates, then its values."""
    data = split_complex(data)
    dims = list(max(data.data_vars.values(), key=lambda values: values.ndim).dims)
    sizes = {dim: data.sizes[dim] for dim in dims}
    order = ("wavelength", "source", "incidence", "incidence_azimuth", "x", "y", "z")
    coords = [name for name in order if name in data.coords] + [name for name in data.coords if name not in order]
    return {str(name): data[name].variable.set_dims(sizes).values.ravel() for name in [*coords, *data.data_vars]}
