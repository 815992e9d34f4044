"""The flags with which `probe` and `export` ask for a quantity."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from blochsweep.cli.arguments import PARTS, add_selection_flags, number, numbers, path, refuse_flags
from blochsweep.errors import CaseError

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr

    from blochsweep.export.quantities import Quantities

TABLES = {
    "purcell": "the Purcell factor of each line source, dipole or point source",
    "power": "the power shares, and their defect",
    "efficiencies": "each plane wave's efficiencies and amplitudes, by order",
    "modes": "the bound and leaky modes",
    "mode_power": "the share of the power that each bound mode carries off",
    "scattering_widths": "what the defects scatter of a plane wave",
    "convergence": "the differences between levels",
    "error_estimate": "the error estimate",
}
ASKING = ("at", "points", "x", "y", "far_field", "radiation_pattern", *TABLES)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("store", type=path, metavar="STORE")
    group = parser.add_argument_group("which quantity", "VALUES is a number, a list such as 0,0.5 or START:STOP:COUNT.")
    one = group.add_mutually_exclusive_group().add_argument
    one("--at", type=number, nargs=2, action="append", metavar=("X", "Y"), help="the field at a point; repeat it")
    one("--points", type=path, metavar="FILE", help="the field at the points of a file with columns x and y")
    one("--x", type=numbers, metavar="VALUES", help="the field on a grid, with --y")
    one("--far-field", type=numbers, metavar="VALUES", help="the far field at these angles, in degrees")
    one(
        "--radiation-pattern",
        type=numbers,
        nargs=2,
        metavar=("ANGLES", "AZIMUTHS"),
        help="of point sources, at these two sets of VALUES in degrees",
    )
    for name, about in TABLES.items():
        one(f"--{name.replace('_', '-')}", action="store_const", const=True, help=about)
    group.add_argument("--y", type=numbers, metavar="VALUES", help="the heights of the grid")
    group.add_argument(
        "--z", type=numbers, metavar="VALUES", help="along the grooves (default: the first source's, or 0)"
    )
    group.add_argument(
        "--quantity",
        type=lambda text: text.split(","),
        metavar="NAMES",
        help="of the field, with commas between them: u (the default, if the field is a scalar), "
        "the vectors E, H and S (the power flow), "
        "a component such as Ex, or E2 and H2 for |E|^2 and |H|^2",
    )
    group.add_argument("--part", choices=PARTS, help="of the field (default: total)")
    group.add_argument("--side", choices=("above", "below"), help="of the far field or the pattern (default: above)")
    add_selection_flags(parser, "all")


def check(options: Namespace) -> bool:
    """Refuse flags that do not go together, and say whether any asks for a quantity."""
    if (options.x is None) != (options.y is None):
        raise CaseError("--x and --y go together, as in --x -2:2:41 --y 0.5.")
    if not (far := options.far_field or options.radiation_pattern):
        refuse_flags(options, ["side"], "belongs to --far-field or --radiation-pattern")
    if far or any(getattr(options, name) for name in TABLES):
        refuse_flags(options, ["part", "quantity", "z"], "belongs to the field at points")
    return any(getattr(options, name) for name in ASKING)


def answer(quantities: "Quantities", options: Namespace) -> "xr.Dataset":
    """With nothing asked for, the field on the default grid."""
    import numpy as np
    import xarray as xr

    from blochsweep.export.quantities import grid

    if name := next((name for name in TABLES if getattr(options, name)), None):
        return quantities.table(name)
    if options.far_field:
        return quantities.far_field(np.array(options.far_field), options.side or "above")
    if options.radiation_pattern:
        angles, azimuths = map(np.array, options.radiation_pattern)
        return quantities.radiation_pattern(angles, azimuths, options.side or "above")
    if options.x:
        x, y = grid(np.array(options.x), np.array(options.y))
    elif options.at or options.points:
        points = options.at or _read_points(options.points, quantities.chosen.case.unit)
        x, y = (xr.DataArray(column, dims="point") for column in np.transpose(points))
    else:
        x, y = quantities.default_grid()
    z = options.z and xr.DataArray(options.z, {"z": options.z}, "z")
    return quantities.field(x, y, z, options.part or "total", options.quantity)


def _read_points(file: Path, unit: str | None) -> "np.ndarray":
    from blochsweep.case.basics.messages import about
    from blochsweep.case.tables.points import read_points

    with about("--points", str(file)):
        points, notes = read_points(file, unit)
    for note in notes:
        print(f"blochsweep: note: --points: {note}", file=sys.stderr)
    return points
