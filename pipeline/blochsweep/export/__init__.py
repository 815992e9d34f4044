"""Results in other programs' formats: tables, CSV, JSON, NetCDF and VTK."""
