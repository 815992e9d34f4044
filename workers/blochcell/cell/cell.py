"""The condensed cell, and its small dense matrix A(alpha).

The Bloch phase sits in the side conditions, w(x + 1) = exp(i alpha) w(x), so the cell's own matrix does not depend
on alpha and is condensed once. What remains is the skeleton: the left side, the DtN lines and any delayed unknowns
(together s), and the right side (r). With S the Schur complement on those, P picking the left side out of s, and
test functions that carry the inverse phase,

    A(alpha) = S_ss + P^T S_rr P + exp(i alpha) S_sr P + exp(-i alpha) P^T S_rs - sum over ports of F* T F^T.

T holds the DtN symbol of each order, and F* is conj(F(conj alpha)); see `ports.py`. So A is analytic in alpha but
for the branch points of T, and A(-alpha) is its transpose.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from blochcell.basics.batching import blocks
from blochcell.cell.condense import Condenser
from blochcell.cell.exterior import Exterior
from blochcell.cell.factors import Factors
from blochcell.cell.fronts import Front, places_of
from blochcell.cell.line import Beyond
from blochcell.cell.ports import FourierMatrix, compress, fourier_matrix, order_numbers, ports
from blochcell.cell.samples import sample_unknowns
from blochcell.elements.space import Space, unknowns_at
from blochcell.equations.base import Equation

MIRRORED = 1e-14  # two values of alpha whose sum is this near 0, or 2 pi, are mirror images but for rounding
WORKING_MATRICES = 10  # held while one A(alpha) is formed; it only sets the blocks


class Cell(Factors):
    """It knows no source. `loads.py`, `response.py` and `transform.py` solve any load with it.

    Beside each alpha goes a flag `wide`, for one that is counted from 0 to 2 pi and so takes one order more.
    """

    def __init__(
        self,
        space: Space,
        equation: Equation,
        modes: int,
        exteriors: Sequence[Exterior],
        kept: np.ndarray | None = None,
    ) -> None:
        """There is one of `exteriors` for each of the space's DtN lines.

        With `kept`, those unknowns stay in the skeleton too, and so does every node of the lines.
        """
        super().__init__(space, equation)
        self.exteriors = exteriors
        self.orders = order_numbers(modes)
        self.ports = ports(equation, exteriors)
        self.layered = [i for i, port in enumerate(self.ports) if port.is_layered]
        self.samples = sample_unknowns(space, self.components)
        sides = [unknowns_at(nodes, self.components) for nodes in space.sides]
        left, self.right = (side[~np.isin(side, self.fixed)] for side in sides)

        lines = [fourier_matrix(space, line.level, modes) for line in space.dtn_lines]
        on_lines = [unknowns_at(line.nodes, self.components) for line in lines]
        on_rim = np.concatenate([left, self.right, *on_lines])
        condenser = Condenser(space, equation, on_rim if kept is None else np.r_[on_rim, kept], self.fixed)
        front, self.fourier = condenser.run(), lines
        if kept is None:
            front, self.fourier = self._compressed(condenser, front, lines)
        self.steps = condenser.steps

        # Each port's inner unknowns lie together, and its left end is on the left side.
        by_port = [self.components * line.nodes + c for line in self.fourier for c in range(self.components)]
        regular = np.concatenate([left, *(unknowns[2:] for unknowns in by_port)])
        delayed = np.setdiff1d(front.unknowns, np.r_[regular, self.right])
        self.unknowns = np.r_[regular, delayed]
        self.skeleton = np.r_[self.unknowns, self.right]
        self.port_places = [places_of(self.unknowns, np.delete(unknowns, 1)) for unknowns in by_port]

        s, r = places_of(front.unknowns, self.unknowns), places_of(front.unknowns, self.right)
        self.across = front.matrix[np.ix_(s, r)]
        self.constant = front.matrix[np.ix_(s, s)]
        self.on_right = front.matrix[np.ix_(r, r)]
        self.constant[: len(r), : len(r)] += self.on_right

    def schur(self) -> np.ndarray:
        """S, on the `skeleton`."""
        whole, side = np.block([[self.constant, self.across], [self.across.T, self.on_right]]), len(self.right)
        whole[:side, :side] -= self.on_right
        return whole

    def _compressed(
        self, condenser: Condenser, front: Front, lines: list[FourierMatrix]
    ) -> tuple[Front, list[FourierMatrix]]:
        """Eliminate the combinations of each line's nodes that no order sees."""
        smaller = []
        for line in lines:
            if (compression := compress(line)) is not None:
                for component in range(self.components):
                    condenser.rotate(front, self.components * compression.nodes + component, compression.basis)
                unseen = unknowns_at(compression.unseen, self.components)
                front = condenser.eliminate(front, np.isin(front.unknowns, unseen))
            smaller.append(line if compression is None else compression.fourier)
        return front, smaller

    def __sizeof__(self) -> int:
        """Dask moves and spills by this."""
        held = [value for part in (self, self.space, *self.steps, *self.fourier) for value in vars(part).values()]
        return sum(array.nbytes for array in held if isinstance(array, np.ndarray))

    def unfold(self, alphas: np.ndarray, values: np.ndarray) -> np.ndarray:
        """(alphas, skeleton, columns) from (alphas, s, columns): the right side is the left times exp(i alpha)."""
        right = np.exp(1j * alphas)[:, None, None] * values[:, : len(self.right)]
        return np.concatenate([values, right], axis=1)

    def fold(self, alphas: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """(alphas, s, columns) from loads (alphas, skeleton, columns): the transpose of `unfold` at -alpha."""
        folded, right = loads[:, : len(self.unknowns)].copy(), loads[:, len(self.unknowns) :]
        folded[:, : len(self.right)] += np.exp(-1j * alphas)[:, None, None] * right
        return folded

    def ports_of(self, line: int) -> slice:
        return slice(line * self.components, (line + 1) * self.components)

    def lines(self, alphas: np.ndarray) -> list[Beyond]:
        xi = alphas[:, None] + 2 * np.pi * self.orders
        return [Beyond(self.ports[self.ports_of(line)], xi) for line in range(len(self.exteriors))]

    def fourier_matrices(self, alphas: np.ndarray, wide: np.ndarray) -> list[np.ndarray]:
        """For each line, F (alphas, its nodes, orders), with its right end tied to its left."""
        matrices = []
        for line in self.fourier:
            matrix = line(alphas)
            matrix[:, 1] = matrix[:, 0] + np.exp(1j * alphas)[:, None] * matrix[:, 1]
            matrix[~wide, :, 0] = 0
            matrices.append(matrix[:, 1:])
        return matrices

    def matrices(
        self,
        alphas: np.ndarray,
        wide: np.ndarray,
        symbols: list[np.ndarray] | None = None,
        fourier: list[np.ndarray] | None = None,
    ) -> np.ndarray:
        """A(alpha) for each, with these `symbols` on the lines, or else those of bare half-spaces.

        Each is (alphas, orders, test component, trial component). `fourier` spares forming those matrices again.
        """
        side, phase = len(self.right), np.exp(1j * alphas)[:, None, None]
        matrices = np.empty((len(alphas), *self.constant.shape), complex)
        matrices[:] = self.constant
        matrices[:, :, :side] += phase * self.across
        matrices[:, :side] += self.across.T * (1 / phase)

        trials = fourier or self.fourier_matrices(alphas, wide)
        tests = self.fourier_matrices(alphas.conj(), wide) if alphas.imag.any() else trials
        symbols = symbols or [line.channels.condition(line.admittances(False)).dtn for line in self.lines(alphas)]
        for line, (symbol, trial, test) in enumerate(zip(symbols, trials, tests, strict=True)):
            places = self.port_places[self.ports_of(line)]
            for row, column in np.argwhere(symbol.any(axis=(0, 1))):
                dtn = (test.conj() * symbol[:, None, :, row, column]) @ trial.transpose(0, 2, 1)
                _subtract(matrices, places[row], places[column], dtn)
        return matrices

    def inverse_times(
        self,
        alphas: np.ndarray,
        wide: np.ndarray,
        loads: np.ndarray,
        symbols: list[np.ndarray],
        fourier: list[np.ndarray],
    ) -> np.ndarray:
        """A(alpha)^-1 `loads` (alphas, s, columns). An alpha that follows -alpha shares its factors."""
        sums = alphas[1:] + alphas[:-1] - 2 * np.pi * wide[1:]
        follows = np.r_[False, (np.abs(sums) < MIRRORED) & (wide[1:] == wide[:-1])]
        follows[1:] &= ~follows[:-1]
        leaders = np.flatnonzero(~follows)

        values = np.empty(loads.shape, complex)
        for block in blocks(len(leaders), WORKING_MATRICES * self.constant.size):
            chosen = leaders[block]
            parts = [each[chosen] for each in symbols], [each[chosen] for each in fourier]
            for i, matrix in zip(chosen, self.matrices(alphas[chosen], wide[chosen], *parts), strict=True):
                lu, pivots, singular = zgetrf(matrix.T, overwrite_a=True)  # the transpose is in LAPACK's order
                if singular:
                    raise np.linalg.LinAlgError(f"the cell has no unique solution at alpha = {alphas[i]} per period")
                values[i] = zgetrs(lu, pivots, loads[i], trans=1)[0]
                if i + 1 < len(alphas) and follows[i + 1]:
                    values[i + 1] = zgetrs(lu, pivots, loads[i + 1])[0]
        return values


def _subtract(matrices: np.ndarray, rows: np.ndarray, columns: np.ndarray, block: np.ndarray) -> None:
    """A port's first place is its left end, and the others lie together. Slices are much quicker than their numbers."""
    inner_rows, inner_columns = (slice(each[-1] + 2 - len(each), each[-1] + 1) for each in (rows, columns))
    matrices[:, inner_rows, inner_columns] -= block[:, 1:, 1:]
    matrices[:, rows[0], columns] -= block[:, 0]
    matrices[:, inner_rows, columns[0]] -= block[:, 1:, 0]
