"""`blochsweep export`"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from blochsweep.cli import request
from blochsweep.cli.arguments import path, refuse_flags
from blochsweep.cli.files import check_writable, open_store, replacing, select
from blochsweep.errors import CaseError

if TYPE_CHECKING:
    from blochsweep.results.selection import Selection

ABOUT = "write values from a store to NetCDF, CSV, JSON or VTK"
SUFFIXES = (".nc", ".csv", ".json", ".vtu", ".vtk")


def add_arguments(parser: ArgumentParser) -> None:
    request.add_arguments(parser)
    parser.add_argument("-o", "--output", type=path, required=True, metavar="FILE", help=", ".join(SUFFIXES))
    parser.add_argument("--cells", type=_cells, metavar="FIRST:LAST", help="for VTK (default: five round the source)")
    parser.epilog = (
        "With no quantity, NetCDF gets an overview, CSV and JSON the field on a grid round the source, "
        "and VTK the field on the mesh for the first wavelength and source."
    )


def run(options: Namespace) -> None:
    suffix = options.output.suffix.lower()
    if suffix not in SUFFIXES:
        raise CaseError(f"-o {options.output}: the suffix names the format. Use one of {', '.join(SUFFIXES)}.")
    check_writable(options.output)
    asked = request.check(options)
    if on_mesh := suffix in (".vtu", ".vtk"):
        refuse_flags(options, request.ASKING, "does not apply to VTK, which holds the field on the mesh")
    else:
        refuse_flags(options, ["cells"], "applies to VTK alone")
    chosen = select(open_store(options.store), options)
    with replacing(options.output) as file:
        if on_mesh:
            _write_mesh(chosen, options, file)
        else:
            _write_values(chosen, options, asked, file)
    print(f"Wrote {options.output}")


def _write_mesh(chosen: "Selection", options: Namespace, file: Path) -> None:
    from blochsweep.export.vtk import write_vtk

    write_vtk(chosen.first(), options.cells, options.part or "total", options.quantity, options.z, file)


def _write_values(chosen: "Selection", options: Namespace, asked: bool, file: Path) -> None:
    from blochsweep.export import text
    from blochsweep.export.netcdf import write_netcdf
    from blochsweep.export.quantities import Quantities
    from blochsweep.export.rows import tabulate

    quantities, suffix = Quantities(chosen), file.suffix.lower()
    if suffix == ".nc":
        part, names = options.part or "total", options.quantity
        data = request.answer(quantities, options) if asked or options.z else quantities.overview(part, names)
        write_netcdf(data, chosen.case, file)
    else:
        lines = text.csv_lines if suffix == ".csv" else text.json_lines
        with file.open("w") as stream:
            stream.writelines(f"{line}\n" for line in lines(tabulate(request.answer(quantities, options))))


def _cells(text: str) -> range:
    found = re.fullmatch(r"([-+]?\d{1,10})(?::([-+]?\d{1,10}))?", text)
    if not found or not (cells := range(int(found[1]), int(found[2] or found[1]) + 1)):
        raise ArgumentTypeError(f"{text!r} is not a whole number or FIRST:LAST, as -2:2 is")
    return cells
