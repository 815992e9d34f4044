"""A line source beside defects, solved in one mesh that ends in absorbing layers.

Flat layers end in a perfectly matched layer. A grating would reflect from that, so it runs on through many periods of
slowly rising loss.
"""

from typing import Any

import ngsolve as ng
import numpy as np

from reference import incident
from reference.mesh import Bend, Mesh, Resolution
from reference.scalar import wall_term
from reference.scene import Scene
from reference.shapes import placed_defects, vertical_extent

MARGIN = 0.43  # wavelengths between all that matters and the layers; not a round number, so that no corner is on a cut
ROUND_TRIP = 24  # a wave that crosses a layer head-on and returns has fallen by exp(-ROUND_TRIP)


def depth_into(t: Any, low: float, high: float, thickness: float) -> Any:
    return ng.IfPos(t - high, t - high, ng.IfPos(low - t, low - t, 0)) / thickness


def device(scene: Scene, points: list[list[float]], level: int) -> dict[str, Any]:
    source, k0, resolution = scene.source, scene.k0, Resolution.at(level)
    spans = [end for defect in scene.case["defect"] for end in defect.get("span", [])]
    xs = [x for x, _ in (*points, source["position"])] + spans
    xs += [x + shift for defect, shifts in placed_defects(scene) for x in defect.marks[:, 0] for shift in shifts]
    ys = [y for _, y in (*points, source["position"])] + list(vertical_extent(scene))
    margin, matched = MARGIN * scene.wavelength, (1.4 + 0.3 * level) * scene.wavelength
    left, right, low, high = min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin
    grating = "period" in scene.case
    ends = (4 + 6 * level) * scene.wavelength if grating else matched

    cuts_x = [left - ends, left, *sorted(spans), right, right + ends]
    cuts_y = [low - matched, low, high, high + matched]
    mesh = Mesh(scene, resolution, cuts_x, cuts_y, Bend(scene, low, high), scene.wavelength)
    # The stretch is 1 + i s d^2 at the depth d, so a round trip costs exp(-2 k s thickness / 3).
    stretch = 1.5j * ROUND_TRIP / (k0 * matched)
    sx = 1 if grating else 1 + stretch * depth_into(ng.x, left, right, matched) ** 2
    sy = 1 + stretch * depth_into(ng.y, low, high, matched) ** 2
    # With k^2 times 1 + i s d^4 it costs exp(-k s length / 5). Half as much will do, as the waves also spread.
    loss = 1 + 2.5j * ROUND_TRIP / (k0 * ends) * depth_into(ng.x, left, right, ends) ** 4 if grating else 1

    space = ng.H1(mesh.mesh, order=resolution.order, complex=True, dirichlet="wall" if scene.dirichlet else "")
    (u, w), (a, b) = space.TnT(), scene.coefficients(mesh.index * mesh.index)
    stiffness = sy / sx * ng.grad(u)[0] * ng.grad(w)[0] + sx / sy * ng.grad(u)[1] * ng.grad(w)[1]
    form = ng.BilinearForm(space, symmetric=True, condense=True)
    form += (a * stiffness - k0**2 * loss * b * sx * sy * u * w) * ng.dx(bonus_intorder=4)
    if isinstance(scene.wall, dict):
        form += wall_term(scene, mesh.index, sx * u, w)
    form.Assemble()

    n, at_source = mesh.index_at(*source["position"]), mesh.functionals(space, *source["position"])
    weights = incident.line_weights(source, k0 * n)
    load, field = ng.GridFunction(space).vec, ng.GridFunction(space).vec
    load.FV().NumPy()[:] = scene.coefficients(n * n)[0] * weights @ at_source
    load.data += form.harmonic_extension_trans * load
    field.data = form.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky") * load
    field.data += form.harmonic_extension * field
    field.data += form.inner_solve * load

    values = field.FV().NumPy()
    return {
        "field": np.array([mesh.functionals(space, *point)[0] @ values for point in points]),
        "purcell": (weights.conj() @ at_source @ values).imag / incident.free_power(source),
    }
