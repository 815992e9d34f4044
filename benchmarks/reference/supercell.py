"""A defect repeated every N cells, which is a periodic case for blochsweep itself.

This checks the coupling of defects against the periodic solver, and is not independent of it. Where nothing guides,
the copies change the field near the source by about N^-3.
"""

from typing import Any

import numpy as np

import blochsweep
from reference.scene import Scene, Table


def device(scene: Scene, points: list[list[float]], cells: int, made_with: Table) -> dict[str, Any]:
    """`made_with` has the surface with its defect: a whole `profile`, or the corners of a polyline's `middle` cell."""
    (surface,), period = scene.surfaces, scene.period
    wide = {"profile": made_with.get("profile")}
    if "points" in surface:
        (_, level), *inner, _ = surface["points"]
        corners = [[-cells * period / 2, level]]
        for cell in range(-(cells // 2), cells // 2 + 1):
            corners += [[x + cell * period, y] for x, y in inner] if cell else made_with["middle"]
        wide = {"points": [*corners, [cells * period / 2, level]]}
    case = scene.case | {"defect": None, "period": cells * period, "surface": [wide | {"below": surface["below"]}]}
    result = blochsweep.solve(case)
    return {"field": result.field(*np.transpose(points)).values.ravel(), "purcell": result.purcell().item()}
