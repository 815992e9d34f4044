"""The strips, joined to the background along their outline.

On the outline a strip has the values u and the flux g - B u, where B = -i kappa absorbs. So it is a map u = R (g + f),
which no resonance of the strip makes singular. In the background, with S its own matrix on the strips' skeletons, let
W be the outline's rows of S + B. If u0 is the field without the defects, then v = u - u0 and h = g - W u0 make the load

    phi = W^T v - h,

whose field G phi is the defects' wave outside the strips. Inside them it must equal v on the outline and 0 elsewhere.
What it misses that by solves the background's equation there, and so vanishes if its own absorbing flux does:

    W (G phi - v) = 0.

This is an equation of the second kind for h.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.spatial import cKDTree

from blochcell.cell.cell import Cell
from blochcell.cell.condense import Condenser
from blochcell.cell.factors import Factors
from blochcell.cell.fronts import Eliminator, Front, places_of
from blochcell.cell.loads import CondensedLoads
from blochcell.defects.green import Green
from blochcell.defects.stage import Stage, Strip
from blochcell.elements.mapping import edge_quadrature
from blochcell.equations.base import Equation
from blochcell.geometry.planar import SAME_POINT
from blochcell.quadrature.rational import TINY

# These set the speed alone.
LARGEST_FRONT = 1200  # unknowns, past which the outline's nodes are eliminated too, in complex arithmetic
DENSE_PER_SOURCE = 40  # with no more unknowns than this for each source, the equation's matrix is formed
RESTART, CYCLES = 1000, 3  # of GMRES
ROUGHLY = 1e-2  # the residual to which an error's effect is solved for


class CondensedStrip(Factors):
    """R. Its skeleton is the outline and the cuts between large pieces, so applying R skips all within those."""

    def __init__(self, strip: Strip, equation: Equation) -> None:
        super().__init__(strip.space, equation)
        self.outline, self.absorbing = self._outline()
        condenser = Condenser(strip.space, equation, self.outline, self.fixed)
        fronts, self.steps = condenser.run_in_pieces(LARGEST_FRONT), condenser.steps
        self.skeleton = np.unique(np.concatenate([front.unknowns for front in fronts]))
        self.on_outline = places_of(self.skeleton, self.outline)
        self._rest = Eliminator(len(self.skeleton))
        self._last = self._rest.merged(self._with_absorption(fronts))
        self._lu = scipy.linalg.lu_factor(self._last.matrix, check_finite=False)

    def _with_absorption(self, fronts: list[Front]) -> list[Front]:
        """On the skeleton's own numbers. A node's B goes to the first front that has it."""
        waiting, complete = np.zeros(len(self.skeleton), complex), []
        waiting[self.on_outline] = self.absorbing
        for front in fronts:
            places = np.searchsorted(self.skeleton, front.unknowns)
            complete.append(Front(places, front.matrix + np.diag(waiting[places])))
            waiting[places] = 0
        return complete

    def solve(self, loads: np.ndarray) -> np.ndarray:
        """(skeleton, columns), in place."""
        loaded, last = np.ones(len(loads), bool), self._last.unknowns
        for step in self._rest.steps:
            step.forward(loads, loaded, np.empty)  # no step here is an element's
        loads[last] = scipy.linalg.lu_solve(self._lu, loads[last], check_finite=False)
        for step in reversed(self._rest.steps):
            step.backward(loads, holds_z=True)
        return loads

    def _outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Its nodes, and B on each: -i |a k| times the integral of the node's shape function."""
        space, equation = self.space, self.equation
        boundary, walls = space.boundary, space.walls
        edges = boundary.where(~np.isin(3 * boundary.element + boundary.side, 3 * walls[:, 0] + walls[:, 1]))
        _, normals, shapes = edge_quadrature(space, edges, space.order + 1)
        kappa = np.abs(equation.flux_factors[:, 0] * equation.wavenumbers)[space.region[edges.element]]
        lumped = kappa[:, None] * np.abs(np.linalg.norm(normals, axis=2) @ shapes)
        nodes = np.setdiff1d(edges.nodes, self.fixed)
        return nodes, -1j * np.bincount(edges.nodes.ravel(), lumped.ravel())[nodes]


class Coupled(NamedTuple):
    nodal: list[np.ndarray]  # by strip, (sources, nodes): the total field
    loads: np.ndarray  # (sources, cells, s): phi
    error: np.ndarray  # (sources,): of the field, from that of the Green's matrix and from the residual
    strength: np.ndarray  # (sources,): the size of v over that of u


class Coupling:
    def __init__(self, stage: Stage, cell: Cell, green: Green) -> None:
        self.stage, self.green, self.shape = stage, green, (len(stage.cells), len(cell.unknowns))
        self.strips = [CondensedStrip(each, cell.equation) for each in stage.strips]
        self.outline = np.concatenate([self._in_background(cell, each) for each in self.strips])
        self.ends = np.cumsum([len(each.outline) for each in self.strips])[:-1]

        # A cell's right side is the next one's left, which comes first among its unknowns.
        schur, size = cell.schur(), self.shape[0] * self.shape[1]
        changed = np.searchsorted(stage.cells, np.concatenate([each.cells for each in stage.strips]))
        own = np.add.outer(self.shape[1] * changed, np.arange(len(schur)))
        row = np.full(size, -1)
        row[self.outline] = np.arange(len(self.outline))
        cells, local = np.nonzero(row[own] >= 0)
        entries = np.repeat(row[own[cells, local]], len(schur)), own[cells].ravel()
        absorbing = np.concatenate([each.absorbing for each in self.strips])
        self.w = csr_matrix((schur[local].ravel(), entries), (len(self.outline), size))
        self.w += csr_matrix((absorbing, (row[self.outline], self.outline)), self.w.shape)
        self._lu: tuple | None = None

    def _in_background(self, cell: Cell, strip: CondensedStrip) -> np.ndarray:
        """Where a strip's outline stands among the cells' unknowns."""
        x, y = strip.space.nodes[strip.outline].T
        number = np.floor(x - self.stage.background.geometry.left + SAME_POINT / 10)
        missed, place = cKDTree(cell.space.nodes[cell.unknowns]).query(np.c_[x - number, y])
        assert missed.max() < SAME_POINT, "a strip is meshed to fit the background"
        return self.shape[1] * np.searchsorted(self.stage.cells, number) + place

    def solve(self, without: np.ndarray, residual: float) -> Coupled:
        """`without` is u0 (sources, cells, s). The equation is solved to this relative `residual`."""
        u0 = without.reshape(len(without), -1).T
        own = [self._own_loads(*each) for each in zip(self.strips, self.stage.strips, strict=True)]
        f = [on_skeleton for on_skeleton, _ in own]
        g0 = self.w @ u0
        v0 = self._on_outline(self._response(g0, f)) - u0[self.outline]
        right_side = -self._mismatch(v0, 0 * v0)
        h = self._solved(right_side, residual)

        on_skeletons = self._response(g0 + h, f)
        u = self._on_outline(on_skeletons)
        v = u - u0[self.outline]
        loads = self._load(v, h)
        doubt = self.w @ self._green(loads, error=True) - self._mismatch(v, h)
        change = np.vstack(self._response(self._solved(doubt, ROUGHLY)))
        nodal = []
        for strip, values, (_, interior) in zip(self.strips, on_skeletons, own, strict=True):
            interior[strip.skeleton] = values
            strip.backward(interior, holds_z=True)
            nodal.append(np.ascontiguousarray(interior.T))
        by_cell = loads.T.reshape(without.shape)
        return Coupled(nodal, by_cell, _ratio(change, np.vstack(on_skeletons)), _ratio(v, u))

    def _own_loads(self, condensed: CondensedStrip, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        """Of the emitters in a strip: f (skeleton, sources), and z (nodes, sources) for the way back."""
        pairs = zip(self.stage.sources, strip.patches, strict=True)
        held = CondensedLoads(condensed, [s.load(strip.geometry, condensed.equation, strip.space, p) for s, p in pairs])
        f, z = (np.zeros((size, len(held.loads)), complex) for size in (len(condensed.skeleton), condensed.size))
        if held.local is not None:
            f[:, held.owners] = held.local.on_skeleton
            z[np.ix_(held.local.rows, held.owners)] = held.local.z
        return f, z

    def _response(self, g: np.ndarray, f: list[np.ndarray] | None = None) -> list[np.ndarray]:
        """R (g + f) on each strip's skeleton."""
        found = []
        for number, (strip, part) in enumerate(zip(self.strips, np.split(g, self.ends), strict=True)):
            loads = np.zeros((len(strip.skeleton), g.shape[1]), complex) if f is None else f[number].copy()
            loads[strip.on_outline] += part
            found.append(strip.solve(loads))
        return found

    def _on_outline(self, on_skeletons: list[np.ndarray]) -> np.ndarray:
        return np.vstack([values[strip.on_outline] for strip, values in zip(self.strips, on_skeletons, strict=True)])

    def _load(self, v: np.ndarray, h: np.ndarray) -> np.ndarray:
        loads = self.w.T @ v
        loads[self.outline] -= h
        return loads

    def _green(self, loads: np.ndarray, error: bool = False) -> np.ndarray:
        return self.green(loads.reshape(*self.shape, -1), error).reshape(loads.shape)

    def _mismatch(self, v: np.ndarray, h: np.ndarray) -> np.ndarray:
        """W (G phi - v)"""
        fields = self._green(self._load(v, h))
        fields[self.outline] -= v
        return self.w @ fields

    def _applied(self, h: np.ndarray) -> np.ndarray:
        columns = h.reshape(len(h), -1)
        return self._mismatch(self._on_outline(self._response(columns)), columns)

    def _solved(self, right_sides: np.ndarray, residual: float) -> np.ndarray:
        size, count = right_sides.shape
        if size <= DENSE_PER_SOURCE * count:
            self._lu = self._lu or scipy.linalg.lu_factor(self._applied(np.eye(size, dtype=complex)))
            return scipy.linalg.lu_solve(self._lu, right_sides)
        operator = LinearOperator((size, size), self._applied, dtype=complex)
        limits = {"rtol": residual, "restart": min(size, RESTART), "maxiter": CYCLES}
        return np.column_stack([gmres(operator, each, **limits)[0] for each in right_sides.T])


def _ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.linalg.norm(a, axis=0) / np.maximum(np.linalg.norm(b, axis=0), TINY)
