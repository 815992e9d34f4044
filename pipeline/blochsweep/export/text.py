"""Columns as a table, CSV or JSON. They hold only numbers, so a spreadsheet finds no formula in them."""

import json
import math
from collections.abc import Iterator

from blochsweep.export.rows import Columns

ROUGH = ("error_estimate", "defect", "l2", "h1")  # two digits say all there is to say


def table(columns: Columns, most: int | None = None) -> str:
    """Aligned, to seven digits. With more than `most` rows, only the first and last are shown."""
    count = len(next(iter(columns.values())))
    cut = most // 4 if most is not None and count > most else 0
    cells = []
    for name, values in columns.items():
        shown = [*values[:cut], *values[-cut:]] if cut else values
        texts = [name, *(format(value + 0, ".1e" if name in ROUGH else ".7g") for value in shown)]
        width = max(map(len, texts))
        cells.append([text.rjust(width) for text in texts])
    lines = ["  " + "  ".join(row) for row in zip(*cells, strict=True)]
    if cut:
        lines.insert(cut + 1, f"  ... {count - 2 * cut:,} more rows; `blochsweep probe` prints them all")
    return "\n".join(lines)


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
