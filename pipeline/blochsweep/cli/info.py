"""`blochsweep info`"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from blochsweep.cli.arguments import path

ABOUT = "describe a store, finished or not"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("store", type=path, metavar="STORE")


def run(options: Namespace) -> None:
    from blochsweep.cli.report import size
    from blochsweep.results import summary
    from blochsweep.results.stored import StoredRun
    from blochsweep.store.root import read_root

    store = options.store.resolve()
    root, case = read_root(options.store)
    if root.finished:
        title, facts = f"blochsweep result in {store}", summary.facts(StoredRun(store))
    else:
        chunks = sum(1 for _ in store.glob("*/level*/sources*/w/c/0/*/0"))
        begun = {job.wavenumber for job in root.jobs if (store / job.name).exists()}
        title, facts = f"blochsweep store in {store}, unfinished", summary.case_facts(case)
        if root.jobs:
            facts.append(
                ("progress", f"{len(begun):,} of {len(case.wavelengths):,} wavelengths begun, {chunks:,} chunks of w")
            )
        if root.sweeps:
            done = sum((store / each.name / "zarr.json").exists() for each in root.sweeps)
            facts.append(("plane waves", f"{done:,} of {len(root.sweeps):,} blocks done"))
        if root.points:
            done = sum((store / each.name / "zarr.json").exists() for each in root.points)
            slices = sum(1 for _ in store.glob("points*/slices/*/zarr.json"))
            facts.append(("point sources", f"{done:,} of {len(root.points):,} places done, {slices:,} values of gamma"))
        if root.defects:
            done = sum((store / each.name / "zarr.json").exists() for each in root.defects)
            facts.append(("defects", f"{done:,} of {len(root.defects):,} jobs done"))
        facts.append(("to finish", "solve the same case into this store again, unless a solve is still running"))
    facts.append(
        ("store", f"{size(_bytes(store))}, format {root.format_version}, written by blochsweep {root.version}")
    )
    print(summary.listing(title, facts))


def _bytes(store: Path) -> int:
    """A file with several names counts once."""
    sizes = {}
    for file in store.rglob("*"):
        with suppress(FileNotFoundError):  # a running solve may just have removed it
            if file.is_file():
                status = file.stat()
                sizes[status.st_ino or file] = status.st_size
    return sum(sizes.values())
