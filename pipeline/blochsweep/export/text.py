"""Columns as a table, CSV or JSON. They hold only numbers, so a spreadsheet finds no formula in them."""

import json
import math
from collections.abc import Iterator
from itertools import takewhile

from blochsweep.export.rows import Columns
from blochsweep.results.summary import WIDTH

ROUGH = ("error_estimate", "defect", "l2", "h1")  # two digits say all there is to say
COORDINATES = (
    "wavelength",
    "source",
    "incidence",
    "incidence_azimuth",
    "x",
    "y",
    "z",
    "angle",
    "azimuth",
    "order",
    "level",
    "mode",
)
GAP = 2


def table(columns: Columns, most: int | None = None) -> str:
    """Aligned, to seven digits. With more than `most` rows, only the first and last are shown.

    A table that is too wide goes on in further blocks, each of which repeats the coordinates.
    """
    count = len(next(iter(columns.values())))
    cut = most // 4 if most is not None and count > most else 0
    cells = {}
    for name, values in columns.items():
        shown = [*values[:cut], *values[-cut:]] if cut else values
        texts = [name, *(format(value + 0, ".1e" if name in ROUGH else ".7g") for value in shown)]
        width = GAP + max(map(len, texts))
        cells[name] = [text.rjust(width) for text in texts]
    blocks = []
    for names in _side_by_side({name: len(texts[0]) for name, texts in cells.items()}):
        lines = ["".join(row) for row in zip(*(cells[name] for name in names), strict=True)]
        if cut:
            lines.insert(cut + 1, f"  ... {count - 2 * cut:,} more rows; `blochsweep probe` prints them all")
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _side_by_side(widths: dict[str, int]) -> list[list[str]]:
    """The names in each block. They fill from the right, where the columns that belong together stand."""
    keys = list(takewhile(COORDINATES.__contains__, widths))
    room = WIDTH - sum(widths[name] for name in keys)
    blocks: list[list[str]] = [[]]
    for name in reversed([name for name in widths if name not in keys]):
        if blocks[0] and sum(widths[each] for each in (name, *blocks[0])) > room:
            blocks.insert(0, [])
        blocks[0].insert(0, name)
    return [keys + names for names in blocks]


def csv_lines(columns: Columns) -> Iterator[str]:
    """With every digit. Infinity and NaN are `inf` and `nan`."""
    yield ",".join(columns)
    for row in _rows(columns):
        # A spreadsheet would take "-inf" for a formula, and every reader takes an overflow for infinity.
        yield ",".join("-1e999" if value == -math.inf else repr(value) for value in row)


def json_lines(columns: Columns) -> Iterator[str]:
    """A list with one object for each row. JSON has no infinity or NaN, so they are null."""
    yield "["
    last = len(next(iter(columns.values()))) - 1
    for number, row in enumerate(_rows(columns)):
        record = {name: value if math.isfinite(value) else None for name, value in zip(columns, row, strict=True)}
        yield f"  {json.dumps(record, allow_nan=False)}{',' * (number < last)}"
    yield "]"


def _rows(columns: Columns) -> Iterator[tuple[float, ...]]:
    for start in range(0, len(next(iter(columns.values()))), 10_000):
        yield from zip(*(values[start : start + 10_000].tolist() for values in columns.values()), strict=True)
