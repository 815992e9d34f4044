"""Limits on the size of a problem. All lie well above real use; they stop a slip of units from eating the machine."""

from blochsweep.errors import CaseError

WAVELENGTHS_PER_PERIOD = (1e-4, 500.0)
HEIGHT_IN_PERIODS = 1e5  # of any surface above or below y = 0
SOURCE_DISTANCE = 20_000.0  # in wavelengths from the grating
SOURCE_CLEARANCE = 1e-6  # in periods from a surface
SOURCE_CELLS = 1e9
BEAM_WAIST = 1e7  # in periods and in wavelengths
UNKNOWNS = 3_000_000  # in one cell
DENSE_UNKNOWNS = 8_000  # in the system solved for each alpha
ZONE_NODES = 200_000  # for one source on one level
TASKS = 2_000_000
STORE_BYTES = 2e13

UNITS = "The usual cause is lengths in different units: the period, wavelength, profiles and sources all share one."


def check(count: float, limit: float, what: str, remedy: str = UNITS) -> None:
    if not count <= limit:
        raise CaseError(f"{what} would be about {count:.3g}, and the limit is {limit:.3g}. {remedy}")
