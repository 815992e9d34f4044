"""The `blochsweep` command. Each subcommand has a module, which imports the solver only when it runs."""

from collections.abc import Sequence

from blochsweep.cli import export, info, init, paper, plot, probe, solve
from blochsweep.cli.arguments import Parser
from blochsweep.cli.console import run_guarded
from blochsweep.version import __version__

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command.

    Parameters
    ----------
    arguments : sequence of str, optional
        By default, those of the process.

    Returns
    -------
    int
        The exit status: 0 on success, 2 for bad input and 1 for anything else.
    """

    def run() -> None:
        options = _parser().parse_args(arguments)
        options.run(options)

    return run_guarded(run)


def _parser() -> Parser:
    parser = Parser(
        prog="blochsweep",
        description="Line sources, finite beams and plane waves on infinite gratings.",
        epilog="Start with `blochsweep init`. `blochsweep COMMAND --help` lists a command's flags.",
    )
    parser.add_argument("--version", action="version", version=f"blochsweep {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (init, solve, info, probe, plot, export, paper):
        name, about = module.__name__.rpartition(".")[2], module.ABOUT
        command = commands.add_parser(name, help=about, description=f"{about[0].upper()}{about[1:]}.")
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
