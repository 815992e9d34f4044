"""The same job in NGSolve, hand-tuned: python benchmarks/peer.py WAVENUMBER ORDER ELEMENTS_PER_WAVELENGTH NODES

A line source at (0.5, 3.6) over the Dirichlet surface sin(x)/3 - cos(2x)/4 + 1.9, with period 2 pi and a whole
wavenumber, so that both Wood anomalies are at alpha = 0. Curved quadrilaterals are condensed once, each pair of
alpha and -alpha shares one sparse factorisation, and the zone rule is the mapped Gauss rule. It makes no error
estimate and keeps nothing. Prints the seconds and the field at POINTS as JSON.
"""

import json
import sys
import time

import ngsolve
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh
from scipy import sparse
from scipy.sparse.linalg import splu

PERIOD, HEIGHT, SOURCE = 2 * np.pi, 2.7, (0.5, 3.6)
POINTS = np.array([(-1.0, 2.0), (0.0, 2.3), (2.5, 2.6), (-7.0, 2.65)])


def surface(x, sin=np.sin, cos=np.cos):
    return 1.9 + sin(x) / 3 - cos(2 * x) / 4


class Strip:
    """The unit strip, bent onto the surface while the matrix is assembled."""

    def __init__(self, k: float, order: int, density: float) -> None:
        across, up = (int(np.ceil(k * density * share)) for share in (1, 1.2 / PERIOD))
        self.mesh = MakeStructured2DMesh(nx=across, ny=up, mapping=lambda s, t: (PERIOD * (s - 0.5), t))
        self.space = ngsolve.H1(self.mesh, order=order, dirichlet="bottom")
        # The surface varies far more slowly than the field, so order 8 follows it to 1e-9 at a tenth of the cost.
        bend = ngsolve.GridFunction(ngsolve.VectorH1(self.mesh, order=min(order, 8)))
        floor = surface(ngsolve.x, ngsolve.sin, ngsolve.cos)
        bend.components[1].Set(floor + (HEIGHT - floor - 1) * ngsolve.y, dual=True)
        trial, test = self.space.TnT()
        integrand = ngsolve.grad(trial) * ngsolve.grad(test) - k**2 * trial * test
        self.form = ngsolve.BilinearForm(integrand * ngsolve.dx(deformation=bend), condense=True).Assemble()
        self.matrix = sparse.csr_matrix(tuple(np.array(part) for part in self.form.mat.CSR()), (self.space.ndof,) * 2)
        self.free = np.flatnonzero(list(self.space.FreeDofs(True)))

    def dofs(self, boundary: str) -> np.ndarray:
        return np.intersect1d(self.free, np.flatnonzero(list(self.space.GetDofs(self.mesh.Boundaries(boundary)))))

    def top_line(self) -> tuple[np.ndarray, sparse.csr_matrix]:
        """Gauss points on the DtN line, and (top dofs, points) with each shape function's weighted values."""
        t, w = np.polynomial.legendre.leggauss(self.space.globalorder + 8)
        edges = list(self.mesh.Boundaries("top").Elements())
        x, shapes = [], sparse.lil_matrix((self.space.ndof, len(edges) * len(t)))
        for number, edge in enumerate(edges):
            element, trafo = self.space.GetFE(edge), self.mesh.GetTrafo(edge)
            x += [trafo(s).point[0] for s in (t + 1) / 2]
            values = np.array([list(element.CalcShape(s)) for s in (t + 1) / 2]).T * w / (2 * len(edges))
            shapes[list(self.space.GetDofNrs(edge)), number * len(t) : (number + 1) * len(t)] = values
        return np.array(x), shapes.tocsr()[self.dofs("top")]

    def value(self, coefficients: np.ndarray, x: float, y: float) -> float:
        function = ngsolve.GridFunction(self.space)
        function.vec.FV().NumPy()[:] = coefficients
        function.vec.data += self.form.harmonic_extension * function.vec
        return function(self.mesh(x, (y - surface(x)) / (HEIGHT - surface(x))))


def field(k: float, order: int, density: float, nodes: int) -> np.ndarray:
    strip = Strip(k, order, density)
    left, right, top = map(strip.dofs, ("left", "right", "top"))
    unknowns = np.setdiff1d(strip.free, right)
    select = sparse.identity(strip.space.ndof, format="csc")
    own, copied = select[:, unknowns], select[:, right] @ select[left][:, unknowns]
    fixed, across = own.T @ strip.matrix @ own + copied.T @ strip.matrix @ copied, own.T @ strip.matrix @ copied
    x, shapes = strip.top_line()
    orders = np.arange(-int(k) - 15, int(k) + 16)
    harmonics = np.exp(1j * np.outer(x, orders))

    cells = np.rint(POINTS[:, 0] / PERIOD)
    sums = np.zeros((len(POINTS), strip.space.ndof), complex)
    t, w = np.polynomial.legendre.leggauss(nodes)
    for angle, weight in zip(np.pi * (t[: nodes // 2] + 1) / 2, w, strict=False):
        alpha = (1 - np.cos(angle)) / 2
        phase, beta = np.exp(1j * alpha * PERIOD), np.sqrt(k**2 - (alpha + orders) ** 2 + 0j)
        spread = own + phase * copied
        trace = spread[top].conj().T.tocsr()
        tests = shapes @ (harmonics * np.exp(1j * alpha * x)[:, None])
        dtn = trace @ sparse.csr_matrix((tests * (1j * PERIOD * beta)) @ tests.conj().T) @ trace.conj().T
        system = (fixed + phase * across + across.T / phase - dtn).tocsc()
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
        rising, sideways = np.exp(1j * beta * (SOURCE[1] - HEIGHT)), np.exp(-1j * (alpha + orders) * SOURCE[0])
        forward = spread @ factors.solve(trace @ (tests @ (rising * sideways)))
        backward = spread.conj() @ factors.solve(trace.conj() @ (tests.conj() @ (rising / sideways)), "T")
        sums += (
            weight * np.pi / 4 * np.sin(angle) * (np.outer(phase**cells, forward) + np.outer(phase**-cells, backward))
        )
    inside = POINTS - np.outer(cells, [PERIOD, 0])
    return np.array([strip.value(u.real, *p) + 1j * strip.value(u.imag, *p) for u, p in zip(sums, inside, strict=True)])


if __name__ == "__main__":
    started = time.perf_counter()
    found = field(float(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
    print(json.dumps({"seconds": time.perf_counter() - started, "field": np.c_[found.real, found.imag].tolist()}))
