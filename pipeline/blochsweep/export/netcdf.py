"""NetCDF 4 that any reader opens, which means no complex numbers."""

import json
from pathlib import Path

import xarray as xr

from blochsweep.case import Case
from blochsweep.export.rows import split_complex
from blochsweep.version import __version__


def write_netcdf(data: xr.Dataset, case: Case, file: Path) -> None:
    data = split_complex(data).assign_attrs(
        source=f"blochsweep {__version__}", time_factor="exp(-i omega t)", case=json.dumps(case.to_record())
    )
    units = {"x": case.unit, "y": case.unit, "z": case.unit, "angle": "degree", "azimuth": "degree"}
    labelled = {name: data[name].assign_attrs(units=u) for name, u in units.items() if u and name in data.coords}
    data.assign_coords({name: values.variable for name, values in labelled.items()}).to_netcdf(file, engine="h5netcdf")
