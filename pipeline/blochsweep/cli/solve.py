"""`blochsweep solve`"""

from argparse import ArgumentParser, Namespace

from blochsweep.cli.arguments import add_cluster_flags, path
from blochsweep.errors import CaseError

ABOUT = "solve a case into a store, or resume one"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("case", type=path, metavar="CASE", help="a TOML case file")
    parser.add_argument("-o", "--output", type=path, metavar="STORE", help="the folder for the Zarr store")
    parser.add_argument("--dry-run", action="store_true", help="print the size of the run and write nothing")
    parser.add_argument("--overwrite", action="store_true", help="start afresh, even over different physics")
    add_cluster_flags(parser)


def run(options: Namespace) -> None:
    if options.output is None and not options.dry_run:
        raise CaseError(f"-o is missing. Name the store, as in `-o {options.case.stem}.zarr`, or pass --dry-run.")

    from blochsweep.case import load_case
    from blochsweep.cli import report
    from blochsweep.clusters import open_client
    from blochsweep.run.driver import solve
    from blochsweep.run.planning import dry_run
    from blochsweep.store.root import earlier_run

    case = load_case(options.case)
    if options.output is not None:
        earlier_run(options.output, case, options.overwrite)
    if options.dry_run:
        print(report.forecast(case, dry_run(case)))
        return
    where = options.workers, options.scheduler, options.cluster
    if where != (None, None, None):
        dry_run(case)  # whatever planning refuses is refused before a cluster starts
    with open_client(*where) as client:
        result = solve(case, options.output, client, options.overwrite)
    print(result, flush=True)
    for block in report.quantities(result):
        print(f"\n{block}", flush=True)
