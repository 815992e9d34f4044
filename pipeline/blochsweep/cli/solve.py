"""`blochsweep solve`"""

from argparse import ArgumentParser, Namespace
from collections.abc import Generator
from contextlib import closing

from blochsweep.cli.arguments import add_cluster_flags, path
from blochsweep.errors import CaseError
from blochsweep.execution.progress import Progress, progress_bar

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

    # The bar starts before the imports, which take seconds.
    with progress_bar("starting") as progress, closing(_blocks(options, progress)) as blocks:
        for block in blocks:
            with progress.cleared():
                print(block, flush=True)


def _blocks(options: Namespace, progress: Progress) -> Generator[str, None, None]:
    """What to print, each part as soon as it is known."""
    from blochsweep.case import load_case

    case = load_case(options.case)  # a bad one is refused without waiting for the imports below

    from blochsweep.cli import report
    from blochsweep.plan.forecast import foresee
    from blochsweep.plan.planner import Planner
    from blochsweep.store.root import earlier_run

    earlier = None if options.output is None else earlier_run(options.output, case, options.overwrite)
    where = options.workers, options.scheduler, options.cluster
    progress.stage("planning")
    if options.dry_run:
        yield report.forecast(case, foresee(Planner(case)))
        return
    if where != (None, None, None):
        foresee(Planner(case, earlier))  # whatever planning refuses is refused before a cluster starts

    from blochsweep.api.solve import solve
    from blochsweep.clusters import open_client

    with open_client(*where) as client:
        result = solve(case, options.output, client, options.overwrite)
        yield repr(result)
        progress.stage("report")
        for block in report.quantities(result._all):
            yield f"\n{block}"
