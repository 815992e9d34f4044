"""`blochsweep plot`"""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from blochsweep.cli.arguments import PARTS, add_selection_flags, number, path, refuse_flags, span
from blochsweep.cli.files import check_picture, open_store, replacing
from blochsweep.errors import CaseError

ABOUT = "draw a store's results, or a case's geometry and mesh before solving"
PICTURES = {
    "field": "a map of the field (the default for a store)",
    "geometry": "the surfaces, sources and mesh (the default for a case file)",
    "far_field": "the polar far field",
    "radiation_pattern": "a point source's pattern over a hemisphere",
    "spectrum": "a quantity along the sweep",
    "map": "a share of the power over wavelength and angle",
    "zone": "w against alpha, with the anomalies and poles",
    "convergence": "the differences between levels",
}
OWN_FLAGS = {
    "field": ("x", "y", "z", "plane", "at", "part", "component", "quantity"),
    "radiation_pattern": ("side",),
    "far_field": ("scale",),
    "spectrum": ("quantity",),
    "map": ("quantity", "order"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("target", type=path, metavar="STORE|CASE")
    parser.add_argument(
        "-o", "--output", type=path, metavar="FILE", help=".png, .pdf, .svg (default: NAME-PICTURE.png)"
    )
    one = parser.add_argument_group("which picture").add_mutually_exclusive_group().add_argument
    for name, about in PICTURES.items():
        one(f"--{name.replace('_', '-')}", dest="picture", action="store_const", const=name, help=about)
    add_selection_flags(parser, "the first")
    add = parser.add_argument_group("for the field").add_argument
    add("--x", type=span, metavar="LOW:HIGH", help="the window's sides (default: round the source)")
    add("--y", type=span, metavar="LOW:HIGH", help="its bottom and top")
    add("--z", type=span, metavar="LOW:HIGH", help="its ends along the grooves")
    add("--plane", choices=("xy", "xz", "yz"), help="default: xy")
    add("--at", type=number, metavar="VALUE", help="the plane's third coordinate (default: the source's)")
    add("--part", choices=PARTS, help="default: total")
    add("--component", choices=("real", "imag", "abs", "intensity", "phase"), help="default: real")
    parser.add_argument("--scale", choices=("power", "dB", "amplitude"), help="of the far field (default: power)")
    parser.add_argument("--order", type=int, metavar="M", help="of the map (default: the sum over all orders)")
    parser.add_argument("--side", choices=("above", "below"), help="of the pattern (default: above)")
    parser.add_argument(
        "--quantity",
        metavar="NAME",
        help="of the field: u (the default), a component such as Ex or Hz, E2 or H2 for |E|^2 or |H|^2, or S for the "
        "power flow; of the spectrum: purcell, power, efficiencies or scattering_widths "
        "(default: what suits the source); of the map: reflected (the default), transmitted, absorbed, guided_left or "
        "guided_right",
    )


def run(options: Namespace) -> None:
    target = options.target
    unsolved = not target.is_dir() and (target.exists() or target.suffix.lower() == ".toml")
    picture = options.picture or ("geometry" if unsolved else "field")
    if unsolved and picture != "geometry":
        raise CaseError(f"{target} is not a store, so only its geometry can be drawn. Solve it, and plot the store.")
    for name, flags in OWN_FLAGS.items():
        refuse_flags(
            options,
            [flag for flag in flags if flag not in OWN_FLAGS.get(picture, ())],
            f"belongs to --{name.replace('_', '-')}",
        )
    if picture == "map":
        refuse_flags(options, ["wavelength"], "does not go with --map, which shows all wavelengths")
    output = options.output or Path(f"{target.resolve().stem}-{picture.replace('_', '-')}.png")
    check_picture(output)

    import matplotlib.pyplot as plt

    from blochsweep.plots import plot_geometry

    plt.switch_backend("agg")
    draw = partial(plot_geometry, target) if unsolved else getattr(open_store(target).plot, picture)
    names = ("wavelength", "source", *OWN_FLAGS.get(picture, ()))
    figure = draw(**{name: value for name in names if (value := getattr(options, name)) is not None}).figure
    try:
        with replacing(output) as file:
            figure.savefig(file, dpi=200)  # type: ignore[union-attr]
    finally:
        plt.close(figure)  # type: ignore[arg-type]
    print(f"Wrote {output}")
