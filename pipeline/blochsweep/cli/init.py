"""`blochsweep init`"""

import os
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blochsweep.cli.arguments import path
from blochsweep.cli.files import check_writable, replacing
from blochsweep.errors import CaseError

ABOUT = "write a commented case file to start from"
TEMPLATES = {  # with the picture that suits each
    "beam": "",
    "emitter": " --spectrum",
    "coupler": " --source 4",
    "spectrum": " --spectrum",
    "led": " --radiation-pattern",
    "finite-coupler": "",
    "cavity": " --spectrum",
}


def add_arguments(parser: ArgumentParser) -> None:
    about = f"{', '.join(TEMPLATES)} (default: beam)"
    parser.add_argument("template", nargs="?", choices=TEMPLATES, default="beam", metavar="TEMPLATE", help=about)
    parser.add_argument("-o", "--output", type=path, metavar="FILE", help="default: TEMPLATE.toml; - for stdout")


def run(options: Namespace) -> None:
    text = (Path(__file__).with_name("templates") / f"{options.template}.toml").read_text(encoding="utf-8")
    case = options.output or Path(f"{options.template}.toml")
    if str(case) == "-":
        print(text, end="")
        return
    check_writable(case)
    if os.path.lexists(case):
        raise CaseError(f"{case} exists, and is left as it is. Name another file with -o.")
    with replacing(case) as file:
        file.write_text(text, encoding="utf-8")
    name, store = shlex.quote(str(case)), shlex.quote(str(case.with_suffix(".zarr")))
    print(f"Wrote {case}. Edit it, then:")
    print(f"  blochsweep plot {name}")
    print(f"  blochsweep solve {name} -o {store}")
    print(f"  blochsweep plot {store}{TEMPLATES[options.template]}")
