"""`blochsweep paper`"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from blochsweep.cli.arguments import add_cluster_flags, number, path
from blochsweep.cli.files import check_picture, check_writable

ABOUT = "compute Lechleiter and Zhang's tables, and print them beside the published values"
EXAMPLES = range(1, 7)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--example", type=int, choices=EXAMPLES, action="append", metavar="N", help="1 to 6; repeat it (default: all)")
    add("--finest", type=_mesh_size, default=0.01, metavar="H", help="stop at this mesh size (default: 0.01)")
    add("--csv", type=path, metavar="FILE", help="also write the columns example,N,h,error,published")
    add("--h1", action="store_true", help="also print the H1 errors")
    add("--plot", type=path, metavar="FILE", help="also draw the error along h = c / sqrt(N)")
    add("-o", "--output", type=path, metavar="FOLDER", help="keep the stores here, and resume from them")
    add("--overwrite", action="store_true", help="start those stores afresh")
    add_cluster_flags(parser)


def run(options: Namespace) -> None:
    if options.csv:
        check_writable(options.csv)
    if options.plot:
        check_picture(options.plot)

    from blochsweep.clusters import open_client
    from blochsweep.paper import check_options, report

    examples = list(options.example or EXAMPLES)
    check_options(examples, options.finest, options.plot)
    with open_client(options.workers, options.scheduler, options.cluster) as client:
        for text in report(
            examples=examples,
            finest=options.finest,
            store=options.output,
            client=client,
            overwrite=options.overwrite,
            h1=options.h1,
            csv=options.csv,
            plot=options.plot,
        ):
            print(text, flush=True)


def _mesh_size(text: str) -> float:
    if (size := number(text)) <= 0:
        raise ArgumentTypeError(f"{text} is not positive; give a mesh size such as 0.04")
    return size
