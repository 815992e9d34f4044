"""Reference values, in the form of the .json files in tests/reference, with their own uncertainty.

`ask` holds the `points` and `angles` to probe. Its `made_with` names the `solver`, and the `level` to stop at.
"""

from typing import Any

import numpy as np

from reference import vector
from reference.expansion import Expansion
from reference.scene import Scene, Table

Values = dict[str, Any]


def compute(case: Table, ask: Table, level: int) -> Values:
    """Each level, from 1 up, is finer in every respect than the one before. NGSolve is imported only if needed."""
    scene, how, points = Scene(case), ask["made_with"], ask.get("points", [])
    solver: vector.Scatterer
    match how["solver"]:
        case "scalar":
            from reference.scalar import Grating

            grating = Grating(scene, level)
            if scene.source["kind"] == "plane":
                return grating.efficiencies()
            tolerance = max(10.0 ** -(5.5 + 1.5 * level), 1e-10)  # beyond that the rule would chase rounding
            found = grating.fields(points, tolerance, detour=0.3 / (1 + level))
            far_field = [grating.far_field(angle) for angle in ask.get("angles", [])]
            return found | ({"far_field": np.array(far_field)} if far_field else {})
        case "absorbing":
            from reference import absorbing

            return absorbing.device(scene, points, level)
        case "supercell":
            from reference import supercell

            return supercell.device(scene, points, how["cells"][level - 1], how)
        case "conical":
            from reference.conical import Elements

            solver = Elements(scene, level)
        case "expansion":
            solver = Expansion(scene, how["orders"] + 2 * (level - 1))
        case unknown:
            raise ValueError(f"there is no reference solver {unknown!r}")
    if scene.source["kind"] == "plane":
        return vector.efficiencies(solver)
    return vector.dipole(solver, points, level, how.get("radiated", []))


def differences(found: Values, expected: Values) -> dict[str, float]:
    """For each quantity in both: absolute for shares and efficiencies, and otherwise relative to its largest value."""
    gaps = {}
    for name in found.keys() & expected.keys():
        ours, theirs = found[name], expected[name]
        if isinstance(theirs, dict):
            gaps[name] = max((abs(ours[key] - value) for key, value in theirs.items()), default=0.0)
        else:
            gaps[name] = abs(np.ravel(ours) - np.ravel(theirs)).max() / np.max(np.abs(theirs))
    return {name: float(gaps[name]) for name in sorted(gaps)}


def largest(gaps: dict[str, float]) -> float:
    """NaN if any is."""
    return float(np.max(list(gaps.values())))
