"""The tables as text and CSV, and the paper's closing plot."""

import csv as csv_format
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from blochsweep.errors import CaseError
from blochsweep.paper.errors import Table, compute_table
from blochsweep.paper.examples import MESH_SIZES, NODES, PUBLISHED, mesh_sizes, surface_name

BALANCED = {20: 0.04, 80: 0.02, 320: 0.01}  # h = c0 / sqrt(N), with c0 = 2 / (5 sqrt 5)


def report(
    examples: list[int] | None = None,
    finest: float = 0.01,
    store: Path | None = None,
    client: Any = None,
    overwrite: bool = False,
    h1: bool = False,
    csv: Path | None = None,
    plot: Path | None = None,
) -> Iterator[str]:
    """Each example's text as soon as it is computed. `store` is a folder that gets one store for each."""
    chosen = sorted(set(examples or PUBLISHED))
    check_options(chosen, finest, plot)
    tables = []
    for example in chosen:
        if finest > mesh_sizes(example)[0]:
            yield f"Example {example} has no mesh as coarse as h = {finest:g}.\n"
            continue
        folder = None if store is None else Path(store) / f"example{example}.zarr"
        tables.append(compute_table(example, finest, folder, client, overwrite))
        yield _text(tables[-1], h1)
    if csv is not None:
        _write_csv(tables, csv)
    if plot is not None:
        _plot(tables, plot)


def check_options(examples: list[int], finest: float, plot: Path | None) -> None:
    if unknown := [example for example in examples if example not in PUBLISHED]:
        raise CaseError(f"--example {unknown[0]}: the examples are numbered 1 to 6.")
    if not MESH_SIZES[-1] * (1 - 1e-9) <= finest <= max(mesh_sizes(example)[0] for example in examples):
        sizes = sorted({size for example in examples for size in mesh_sizes(example)}, reverse=True)
        raise CaseError(f"--finest {finest:g}: use one of {', '.join(map(str, sizes))}.")
    if plot is not None and finest > 0.02:
        raise CaseError(f"--plot needs at least two of its three meshes, but --finest is {finest:g}. Use 0.02 or 0.01.")


def _text(table: Table, h1: bool) -> str:
    k = 1 if table.example % 2 else 10
    lines = [f"Example {table.example}: {surface_name(table.example)} surface, k = {k}"]
    lines += _block("Relative L2 error (published)", table.sizes, table.l2, table.published)
    if h1:
        lines += _block("Relative H1 error", table.sizes, table.h1, None)
    return "\n".join(lines) + "\n"


def _block(title: str, sizes: list[float], errors: np.ndarray, published: np.ndarray | None) -> list[str]:
    """Rates in N are taken down the finest column, and rates in h along the last row."""
    width = 10 if published is None else 21
    in_n = ["", *(f"{rate:.2f}" for rate in np.log2(errors[:-1, -1] / errors[1:, -1]))]
    in_h = ["", *(f"{rate:.2f}" for rate in np.log2(errors[-1, :-1] / errors[-1, 1:]))]

    def row(head: str, cells: list[str], tail: str = "") -> str:
        return (f"{head:<11}" + "".join(f"{cell:<{width}}" for cell in cells) + tail).rstrip()

    lines = [title, row("", [f"h = {size:g}" for size in sizes], "rate in N")]
    for i, count in enumerate(NODES):
        cells = [
            f"{e:.2e}" + ("" if published is None else f" ({published[i, j]:.2e})") for j, e in enumerate(errors[i])
        ]
        lines.append(row(f"N = {count}", cells, in_n[i]))
    return [*lines, row("rate in h", in_h)]


def _write_csv(tables: list[Table], path: Path) -> None:
    with open(path, "w", newline="") as file:
        writer = csv_format.writer(file)
        writer.writerow(["example", "N", "h", "error", "published"])
        for table in tables:
            for (i, j), error in np.ndenumerate(table.l2):
                writer.writerow([table.example, NODES[i], table.sizes[j], f"{error:.6e}", table.published[i, j]])


def _plot(tables: list[Table], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    ax = figure.subplots()
    for table in tables:
        counts = [count for count, size in BALANCED.items() if size in table.sizes]
        entries = [NODES.index(count) for count in counts], [table.sizes.index(BALANCED[count]) for count in counts]
        slope = np.polyfit(np.log(counts), np.log(table.l2[entries]), 1)[0]
        colour = f"C{table.example - 1}"
        ax.loglog(counts, table.l2[entries], "o-", color=colour, label=f"Example {table.example}: slope {slope:.2f}")
        ax.loglog(counts, table.published[entries], ":", color=colour)
    ax.plot([], [], "k:", label="published")
    ax.set_xticks(list(BALANCED), [f"{count}\nh = {size:g}" for count, size in BALANCED.items()])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="N", ylabel="relative $L^2$ error", title="$h = c_0 N^{-1/2}$")
    ax.legend(fontsize="small", frameon=False)
    figure.savefig(path, dpi=130)
