"""One meshed period, closed above and below by Rayleigh's orders."""

import ngsolve as ng
import numpy as np
import scipy.sparse as sparse

from reference.mesh import Bend, Mesh, Resolution
from reference.scene import Scene
from reference.shapes import Outline, corners_of, vertical_extent

DECAY = 16  # the first order left out has fallen by exp(-DECAY) between the structure and the end of the mesh


class Cell:
    def __init__(self, scene: Scene, resolution: Resolution) -> None:
        self.period, source = scene.period, scene.source
        low, high = vertical_extent(scene)
        gap = min(self.period / 4, 0.4 * scene.wavelength)
        if source["kind"] == "line":
            low, high = min(low, source["position"][1]), max(high, source["position"][1])
        if source["kind"] == "dipole":  # over an element above the mesh, which then resolves its near field
            gap = min(gap, (source["position"][1] - high) / 3)
        self.top, self.bottom = high + gap, low - gap

        left, bend = clear_cut(scene), Bend(scene, self.bottom, self.top)
        self.mesh = Mesh(scene, resolution, [left, left + self.period], [self.bottom, self.top], bend, 1.6 * gap)
        widest = scene.k0 * max(n.real for n in scene.indices) + DECAY / gap
        count = int(widest * self.period / (2 * np.pi)) + 1
        self.lattice = 2 * np.pi / self.period * np.arange(-count, count + 1)
        self.space = ng.Periodic(ng.H1(self.mesh.mesh, order=resolution.order, complex=True))
        self.ports = [self.fourier(edge) for edge in ("top", "bottom")[: len(scene.half_spaces)]]

    def fourier(self, edge: str) -> sparse.csr_matrix:
        """The rows that give a function's Fourier coefficients on an edge."""
        w, rows = self.space.TestFunction(), []
        for g in self.lattice:
            form = ng.LinearForm(ng.exp(-1j * g * ng.x) * w * ng.ds(edge, bonus_intorder=40))
            rows.append(form.Assemble().vec.FV().NumPy() / self.period)
        return sparse.csr_matrix(np.array(rows))


def clear_cut(scene: Scene) -> float:
    """The x that is farthest from every corner, from the ends of every ellipse and from a line source."""
    period = scene.period
    marks = [corners_of(surface, period)[:, 0] for surface in scene.surfaces]
    marks += [Outline.of(body).marks[:, 0] for body in scene.case.get("body", [])]
    xs = np.sort(np.concatenate([*marks, scene.source.get("position", [0])[:1]]) % period)
    gaps = np.diff(xs, append=xs[0] + period)
    return float(xs[gaps.argmax()] + gaps.max() / 2 - period)
