"""Eight teeth on a guiding film in NGSolve, inside a perfectly matched layer. It makes no error estimate.

The corners and the source are graded, and the elements' interiors are condensed.
"""

import ngsolve
import numpy as np
from netgen import occ

WAVELENGTH, FIRST, STEP, TOOTH, SOURCE = 1.55, -3.15, 0.9, (0.45, 0.15), (0.3, 0.6)
POINTS = np.array([[0.45, 0.05], [4.4, -0.2], [-4.4, -0.2], [1.0, 1.3]])
HALF_WIDTH, LOW, HIGH = 4.5, -0.8, 1.4  # of the frame inside the layer

# By the tolerance that blochsweep is given: the quickest arguments of `field` that were found for the same error.
SETTINGS = {1e-4: (9, 2.0, 1, 3.0, 22), 1e-6: (12, 2.5, 2, 2.3, 30)}


def box(left: float, right: float, low: float, high: float) -> occ.Face:
    return occ.WorkPlane().MoveTo(left, low).Rectangle(right - left, high - low).Face()


def mesh_of(per_wave: float, rings: int, layer: float) -> ngsolve.Mesh:
    right, low, high = HALF_WIDTH + layer, LOW - layer, HIGH + layer
    lefts = FIRST - TOOTH[0] / 2 + STEP * np.arange(8)
    film = box(-right, right, -0.4, 0)
    for x in lefts:
        film += box(x, x + TOOTH[0], 0, TOOTH[1])
    media = {1.0: box(-right, right, 0, high) - film, 2.0: film, 1.45: box(-right, right, low, -0.4)}
    across, upright = box(-right, right, LOW, HIGH), box(-HALF_WIDTH, HALF_WIDTH, low, high)
    pieces = []
    for index, face in media.items():
        for piece in (
            face * across * upright,
            face * across - upright,
            face * upright - across,
            face - across - upright,
        ):
            if len(piece.faces):
                piece.faces.name, piece.faces.maxh = f"n{index}", WAVELENGTH / index / per_wave
                pieces.append(piece)
    marker = occ.Segment(occ.Pnt(*SOURCE, 0), occ.Pnt(SOURCE[0] + 0.3, SOURCE[1], 0))
    shape = occ.Glue([*pieces, marker])
    singular = np.array([SOURCE, *((x, y) for x in (*lefts, *(lefts + TOOTH[0])) for y in (0, TOOTH[1]))])
    for vertex in shape.vertices:
        if np.hypot(*(singular - (vertex.p[0], vertex.p[1])).T).min() < 1e-9:
            vertex.hpref = 1
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape, dim=2).GenerateMesh(grading=0.7))
    mesh.RefineHP(rings, 0.2)
    return mesh


def field(order: int, per_wave: float, rings: int, layer: float, damping: float) -> np.ndarray:
    """At POINTS. A wave that goes straight into the `layer` and back falls by exp(-damping)."""
    k0, mesh = 2 * np.pi / WAVELENGTH, mesh_of(per_wave, rings, layer)

    def stretch(t: ngsolve.CoefficientFunction, low: float, high: float) -> ngsolve.CoefficientFunction:
        depth = ngsolve.IfPos(t - high, t - high, ngsolve.IfPos(low - t, low - t, 0)) / layer
        return 1 + 1.5j * damping / (k0 * layer) * depth**2

    sx, sy = stretch(ngsolve.x, -HALF_WIDTH, HALF_WIDTH), stretch(ngsolve.y, LOW, HIGH)
    eps = mesh.MaterialCF({f"n{index}": index**2 for index in (1.0, 2.0, 1.45)})
    space = ngsolve.H1(mesh, order=order, complex=True)
    u, v = space.TnT()
    du, dv = ngsolve.grad(u), ngsolve.grad(v)
    form = ngsolve.BilinearForm(space, symmetric=True, condense=True)
    form += (sy / sx * du[0] * dv[0] + sx / sy * du[1] * dv[1] - k0**2 * eps * sx * sy * u * v) * ngsolve.dx
    load = ngsolve.LinearForm(space)
    load += v(*SOURCE)
    solution = ngsolve.GridFunction(space)
    solution.vec.data = form.Assemble().mat.Inverse(space.FreeDofs(True), "sparsecholesky") * load.Assemble().vec
    solution.vec.data += form.harmonic_extension * solution.vec
    return np.array([solution(mesh(*point)) for point in POINTS])
