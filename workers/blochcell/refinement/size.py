"""How large a level will be, before it is meshed, and why."""

import numpy as np

from blochcell.equations.base import Equation
from blochcell.geometry.regions import ABOVE, Geometry
from blochcell.mesh.build import count_triangles
from blochcell.mesh.sizing import MeshPlan
from blochcell.refinement.settings import Solver


def count_unknowns(triangles: float, order: int) -> float:
    """Each triangle owns order^2 / 2 nodes, once those that it shares are divided up."""
    return triangles * order**2 / 2


def count_side_unknowns(geometry: Geometry, plan: MeshPlan, order: int) -> float:
    """At the least."""
    return (plan.top - plan.floor(geometry)) / max(plan.sizes) * order


def cause_of_size(geometry: Geometry, equation: Equation, plan: MeshPlan, solver: Solver) -> str:
    """What takes most of the triangles, with the remedy if there is one."""
    count, k = count_triangles(geometry, plan), equation.wavenumbers
    thinnest = int(np.argmin(plan.skin_sizes))
    if equation.opaque[thinnest] and count.in_skins > count.in_media.max():
        return (
            f"In {geometry.name(thinnest)} the field dies within {1 / k[thinnest].imag:.2g} periods, and the mesh must "
            'resolve that all along its surface. So good a conductor is better given as "pec" or as an impedance.'
        )
    if solver.mesh_size:
        return f"solver.mesh_size goes down to {max(plan.sizes):.2g} periods. Raise it, or remove it."
    region = int(np.argmax(count.in_media))
    height = geometry.areas(plan.top, plan.floor(geometry))[region]
    waves = k[ABOVE if equation.opaque[region] else region].real / (2 * np.pi)
    remedy = " Lower solver.height." if region == geometry.above and solver.height is not None else ""
    return (
        f"In {geometry.name(region)} the cell is {waves:.3g} wavelengths wide and {waves * height:.3g} thick "
        f"({height:.3g} periods), and all of it is meshed.{remedy}"
    )
