"""The condensed cell, and the small dense solve for each alpha."""

import numpy as np
from scipy.linalg.blas import zgemm
from scipy.linalg.lapack import zgetrf, zgetrs

from blochcell.cell.condense import Condenser, extend, product
from blochcell.cell.dtn import Fourier, Port, mode_numbers, ports
from blochcell.cell.patch import is_inside, patch_loads, patches
from blochcell.elements.forms import blocks
from blochcell.elements.space import Space
from blochcell.media import Media, vertical_wavenumber
from blochcell.sources import Buried, Plane, Source

SAMPLES = 24


def comes_through(space: Space, port: Port, source: Source) -> bool:
    """Whether the source lies beyond the port."""
    return source.layer == port.layer and not is_inside(space, source)


class Cell:
    """The unknowns that remain are the left side, the compressed DtN lines, and any nodes left over.

    The right side equals the left times exp(i alpha). `wide` marks an alpha that is counted from 0 to 2 pi,
    and so takes one mode more. `flat` says that every surface is.
    """

    def __init__(
        self, space: Space, media: Media, modes: int, sources: tuple[Source, ...] = (), flat: bool = False
    ) -> None:
        self.space, self.media, self.sources, self.flat = space, media, sources, flat
        self.numbers = mode_numbers(modes)
        self.ports = ports(space, media)
        self.fourier = [Fourier(space, port, modes) for port in self.ports]
        fixed = np.unique(space.wall.nodes) if media.wall == "dirichlet" else np.empty(0, int)
        self.driven = fixed if any(isinstance(source, Buried) for source in sources) else fixed[:0]
        left, right = (side[~np.isin(side, fixed)] for side in space.sides)
        parts = [(i, part) for i, source in enumerate(sources) for part in patches(space, media, source)]
        self.owners, self.shifts = np.array([(i, part.shift) for i, part in parts], int).reshape(-1, 2).T

        kept = np.concatenate([left, right, self.driven, *(fourier.nodes for fourier in self.fourier)])
        loads = patch_loads(space, media, [part for _, part in parts])
        condenser = Condenser(space, media, kept, np.setdiff1d(fixed, self.driven), loads)
        front = condenser.run()
        for fourier in self.fourier:
            if (compressed := fourier.compress()) is not None:
                condenser.rotate(front, *compressed[:2])
                front = condenser.eliminate(front, np.isin(front.nodes, compressed[2]))
        self.steps = condenser.steps

        first = np.concatenate([left, *(fourier.nodes[2:] for fourier in self.fourier)])
        self.unknowns = np.r_[first, np.setdiff1d(front.nodes, np.r_[first, right, self.driven])]
        self.right = right
        self.skeleton = np.r_[self.unknowns, right]
        place = np.full(len(space.nodes), -1)
        place[front.nodes] = np.arange(len(front.nodes))
        matrix = front.matrix[place[self.skeleton]]
        self.wall_coupling = matrix[:, place[self.driven]]
        count, side = len(self.unknowns), len(right)
        self.across = matrix[:count, place[right]]
        self.constant = np.ascontiguousarray(matrix[:count, place[self.unknowns]])
        self.constant[:side, :side] += matrix[count:, place[right]]
        place[self.unknowns] = np.arange(count)
        self.port_unknowns = [place[np.delete(fourier.nodes, 1)] for fourier in self.fourier]

        self.skeleton_loads = loads[self.skeleton]
        loads[np.r_[self.skeleton, fixed]] = 0
        if parts:
            extend(self.steps, loads, add=True)
        self.responses = np.ascontiguousarray(loads.T)
        self.samples = _spread_nodes(space)

    def __sizeof__(self) -> int:
        arrays = [step.matrix for step in self.steps] + [fourier.table for fourier in self.fourier]
        arrays += [self.constant, self.responses, self.space.nodes, self.space.elements]
        return sum(array.nbytes for array in arrays)

    def _folded(self, alphas: np.ndarray, wide: np.ndarray) -> list[np.ndarray]:
        """Each port's Fourier matrices (alphas, its unknowns, modes), with its right end tied to its left."""
        found = [fourier(alphas) for fourier in self.fourier]
        for each in found:
            each[:, 1] = each[:, 0] + np.exp(1j * alphas)[:, None] * each[:, 1]
            each[~wide, :, 0] = 0
        return [each[:, 1:] for each in found]

    def matrices(
        self, alphas: np.ndarray, wide: np.ndarray, only: int | None = None, fouriers: list[np.ndarray] | None = None
    ) -> np.ndarray:
        """A(alpha) for each, analytic in alpha. A(-alpha) is its transpose.

        A flat stack does not mix orders, so those that a plane wave does not excite can be given any condition. With
        `only` the one that it does excite, the others are absorbed, lest one that grazes or is guided make A singular.
        """
        side, phase = len(self.right), np.exp(1j * alphas)[:, None, None]
        found = np.empty((len(alphas), *self.constant.shape), complex)
        found[:] = self.constant
        found[:, :, :side] += phase * self.across
        found[:, :side] += self.across.T * (1 / phase)
        trials = fouriers or self._folded(alphas, wide)
        tests = self._folded(alphas.conj(), wide) if alphas.imag.any() else trials
        for port, unknowns, trial, test in zip(self.ports, self.port_unknowns, trials, tests, strict=True):
            beta = vertical_wavenumber(port.k, alphas[:, None] + 2 * np.pi * self.numbers)
            if only is not None:
                beta[:, self.numbers != only] = abs(port.k) / port.a
            dtn = (test.conj() * (1j * port.a * beta[:, None])) @ trial.transpose(0, 2, 1)
            corner, line = unknowns[0], slice(unknowns[-1] + 2 - len(unknowns), unknowns[-1] + 1)
            found[:, line, line] -= dtn[:, 1:, 1:]
            found[:, corner, unknowns] -= dtn[:, 0]
            found[:, line, corner] -= dtn[:, 1:, 0]
        return found

    def respond(
        self,
        alphas: np.ndarray,
        wide: np.ndarray,
        loads: np.ndarray,
        only: int | None = None,
        fouriers: list[np.ndarray] | None = None,
    ) -> np.ndarray:
        """A(alpha)^-1 `loads` (alphas, unknowns, columns). An alpha that follows -alpha shares its factors."""
        follows = np.r_[
            False, (np.abs(alphas[1:] + alphas[:-1] - 2 * np.pi * wide[1:]) < 1e-14) & (wide[1:] == wide[:-1])
        ]
        follows[1:] &= ~follows[:-1]
        leaders = np.flatnonzero(~follows)
        found = np.empty(loads.shape, complex)
        for block in blocks(len(leaders), 10 * self.constant.size):
            chosen = leaders[block]
            matrices = self.matrices(alphas[chosen], wide[chosen], only, fouriers and [f[chosen] for f in fouriers])
            for i, matrix in zip(chosen, matrices, strict=True):
                lu, pivots, singular = zgetrf(matrix.T, overwrite_a=True)
                if singular:
                    raise np.linalg.LinAlgError(f"the cell has no unique solution at alpha = {alphas[i]} per period")
                found[i] = zgetrs(lu, pivots, loads[i], trans=1)[0]
                if i + 1 < len(alphas) and follows[i + 1]:
                    found[i + 1] = zgetrs(lu, pivots, loads[i + 1])[0]
        return found

    def solve(self, alphas: np.ndarray, wide: np.ndarray, chosen: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """w (sources, alphas, nodes) for the `chosen` sources, each seen from its home cell, and w's digest.

        The digest (sources, alphas, entries) holds the Fourier coefficients on each port, then a few nodal values.
        """
        side, first = len(self.right), self.sources[chosen[0]]
        wall = np.zeros((len(self.driven), len(chosen), len(alphas)), complex)
        mine = np.equal.outer(self.owners, chosen)  # (patches, sources)
        phases = np.exp(-1j * np.outer(alphas, self.shifts))
        loads = self.skeleton_loads @ (phases[:, :, None] * mine)
        for column, source in enumerate(self.sources[number] for number in chosen):
            if isinstance(source, Buried):
                values = source.transform(self.ports[0].k, alphas, self.space.nodes[self.driven])
                wall[:, column] = values
                loads[:, :, column] -= product(self.wall_coupling, values).T
        loads[:, :side] += np.exp(-1j * alphas)[:, None, None] * loads[:, -side:]
        fouriers = self._folded(alphas, wide)
        for unknowns, fourier, drive in zip(self.port_unknowns, fouriers, self._drives(alphas, chosen), strict=True):
            loads[:, unknowns] += (fourier @ drive.transpose(1, 2, 0).conj()).conj()

        only = first.order(self.ports[0].k) if self.flat and isinstance(first, Plane) else None
        found = self.respond(alphas, wide, loads[:, :-side], only, fouriers)
        outline = np.hstack([found, np.exp(1j * alphas)[:, None, None] * found[:, :side]]).transpose(1, 2, 0)
        w = self._fill_in(np.r_[outline, wall].reshape(-1, len(chosen) * len(alphas)))
        w = w.reshape(len(chosen), len(alphas), -1)
        for column in np.flatnonzero(mine.any(axis=0)).tolist():
            own = mine[:, column]
            zgemm(1, self.responses[own].T, phases[:, own].T, 1, w[column].T, overwrite_c=True)
        traces = [found[:, each].transpose(0, 2, 1) @ f for each, f in zip(self.port_unknowns, fouriers, strict=True)]
        return w, np.concatenate([*(trace.transpose(1, 0, 2) for trace in traces), w[:, :, self.samples]], axis=2)

    def _fill_in(self, known: np.ndarray) -> np.ndarray:
        """(columns, nodes), from the values (skeleton and driven nodes, columns). Blocks keep the work in the cache."""
        count, nodes = len(self.space.nodes), np.r_[self.skeleton, self.driven]
        w = np.empty((known.shape[1], count), complex)
        width = max(32, 50_000 // count)
        for first in range(0, len(w), width):
            block = w[first : first + width]
            u = np.zeros((count, len(block)), complex)
            u[nodes] = known[:, first : first + width]
            extend(self.steps, u)
            for start in range(0, count, 512):
                block[:, start : start + 512] = u[start : start + 512].T
        return w

    def _drives(self, alphas: np.ndarray, chosen: list[int]) -> np.ndarray:
        """(ports, sources, alphas, modes)"""
        xi = alphas[:, None] + 2 * np.pi * self.numbers
        drives = np.zeros((len(self.ports), len(chosen), *xi.shape), complex)
        for port, found in zip(self.ports, drives, strict=True):
            for column, source in enumerate(self.sources[number] for number in chosen):
                if comes_through(self.space, port, source):
                    found[column] = port.a * source.drive(port.k, port.level, xi)
        return drives


def _spread_nodes(space: Space) -> np.ndarray:
    """One node from each of SAMPLES parts of the cell of equal area."""
    centres = space.nodes[space.elements[:, :3]].mean(axis=1).round(9)
    order = np.lexsort(centres.T)
    share = np.cumsum(space.areas[order]) / space.areas.sum()
    chosen = order[np.searchsorted(share, (np.arange(SAMPLES) + 0.4871) / SAMPLES)]
    inner = min(3 * space.order, space.elements.shape[1] - 3)
    return space.elements[chosen, inner + 7 * np.arange(SAMPLES) % (space.elements.shape[1] - inner)]
