"""`blochsweep probe`"""

from argparse import ArgumentParser, Namespace

from blochsweep.cli import request
from blochsweep.cli.files import open_store, select
from blochsweep.errors import CaseError

ABOUT = "print values from a store, as a table, CSV or JSON"


def add_arguments(parser: ArgumentParser) -> None:
    request.add_arguments(parser)
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")


def run(options: Namespace) -> None:
    result = open_store(options.store)
    if not request.check(options):
        raise CaseError("say what to print, as with --at 0 1.5, --far-field -90:90:19 or --power. --help lists all.")

    from blochsweep.export import text
    from blochsweep.export.quantities import Quantities
    from blochsweep.export.rows import tabulate

    columns = tabulate(request.answer(Quantities(select(result, options)), options))
    if options.format == "table":
        print(text.table(columns))
    else:
        for line in (text.csv_lines if options.format == "csv" else text.json_lines)(columns):
            print(line)
