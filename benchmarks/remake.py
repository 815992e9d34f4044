"""Make the values in tests/reference again: python benchmarks/remake.py [--write] [CASE.toml ...]

The .json beside a case says what to probe, and under `made_with` which solver to use and at what level. The
uncertainty is the difference from the level before. Without --write, the new values are compared with the stored ones.
"""

import argparse
import json
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from reference.values import Values, compute, differences, largest

FOLDER = Path(__file__).parents[1] / "tests" / "reference"
COMPLEX = ("field", "far_field", "scattered_E")
ORDERS = ("reflected", "transmitted")


def stored_values(record: dict[str, Any]) -> Values:
    values = {name: record[name] for name in ("purcell", "power") if name in record}
    values |= {name: np.array(record[name]) @ [1, 1j] for name in COMPLEX if name in record}
    return values | {name: {int(m): share for m, share in record[name].items()} for name in ORDERS if name in record}


def write(path: Path, record: dict[str, Any], values: Values, uncertainty: float) -> None:
    pairs = {name: [[z.real, z.imag] for z in np.ravel(values[name])] for name in COMPLEX if name in values}
    record = record | values | pairs | {"uncertainty": float(f"{uncertainty:.1g}")}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def remake(path: Path, overwrite: bool = False) -> bool:
    """Whether the new values lie within three times the two uncertainties of the stored ones, or replace them."""
    started, case = time.perf_counter(), tomllib.loads(path.read_text())
    record = json.loads(path.with_suffix(".json").read_text())
    level = record["made_with"]["level"]
    values = compute(case, record, level)
    uncertainty = largest(differences(compute(case, record, level - 1), values))
    line = f"{path.stem:28} {record['made_with']['solver']:10} uncertainty {uncertainty:.0e}"
    if overwrite:
        write(path.with_suffix(".json"), record, values, uncertainty)
        print(line, flush=True)
        return True
    gap = largest(differences(values, stored_values(record)))
    agrees = gap <= 3 * (uncertainty + record["uncertainty"])
    seconds = time.perf_counter() - started
    print(f"{line}  from the stored values {gap:.0e}  {seconds:4.0f} s{'' if agrees else '  DIFFERS'}", flush=True)
    return agrees


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=Path, default=sorted(FOLDER.glob("*.toml")))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    return int(not all([remake(path, options.write) for path in options.cases]))


if __name__ == "__main__":
    raise SystemExit(main())
