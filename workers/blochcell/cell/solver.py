"""The condensed cell, and the small dense solve for each alpha."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from blochcell.cell.condense import Condenser, extend, product
from blochcell.cell.dtn import Fourier, Port, mode_numbers, ports
from blochcell.cell.patch import is_inside, patch_loads, patches
from blochcell.elements.space import Space
from blochcell.media import Media, vertical_wavenumber
from blochcell.sources import Buried, Source

SAMPLES = 24


@dataclass(frozen=True, eq=False)
class Factorised:
    """The LU factors at one alpha. They serve -alpha too, whose matrix is the transpose."""

    alpha: float
    wide: bool
    lu: np.ndarray
    pivots: np.ndarray
    fourier: list[np.ndarray]

    def solve(self, loads: np.ndarray, transposed: bool = False) -> np.ndarray:
        return zgetrs(self.lu, self.pivots, loads, trans=int(transposed))[0]


def comes_through(space: Space, port: Port, source: Source) -> bool:
    """Whether the source lies beyond the port."""
    return source.layer == port.layer and not is_inside(space, source)


class Cell:
    """The unknowns that remain are the left side, the compressed DtN lines, and any nodes left over.

    The right side equals the left times exp(i alpha). `wide` marks an alpha that is counted from 0 to 2 pi,
    and so takes one mode more. `grazing` is the least |beta| / k that the DtN map is given.
    """

    def __init__(
        self, space: Space, media: Media, modes: int, sources: tuple[Source, ...] = (), grazing: float = 0.0
    ) -> None:
        self.space, self.media, self.sources, self.grazing = space, media, sources, grazing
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

        self.unknowns = np.r_[left, np.setdiff1d(front.nodes, np.r_[left, right, self.driven])]
        self.right = right
        self.skeleton = np.r_[self.unknowns, right]
        place = np.full(len(space.nodes), -1)
        place[front.nodes] = np.arange(len(front.nodes))
        matrix = front.matrix[place[self.skeleton]]
        self.wall_coupling = matrix[:, place[self.driven]]
        count, side = len(self.unknowns), len(right)
        self.across = matrix[:count, place[right]]
        self.constant = matrix[:count, place[self.unknowns]]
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
        arrays = [step.matrix for step in self.steps] + [self.constant, self.responses, self.space.elements]
        return sum(array.nbytes for array in arrays)

    def _folded(self, number: int, alpha: complex, conjugate: bool = False) -> np.ndarray:
        """A port's Fourier matrix with its right end tied to its left."""
        found = self.fourier[number](alpha, conjugate)
        found[1] = found[0] + np.exp(-1j * alpha if conjugate else 1j * alpha) * found[1]
        return found[1:]

    def matrix(self, alpha: complex, wide: bool) -> tuple[np.ndarray, list[np.ndarray]]:
        """A(alpha), analytic in alpha, and the ports' Fourier matrices."""
        side = len(self.right)
        matrix = self.constant.astype(complex, order="F")
        matrix[:, :side] += np.exp(1j * alpha) * self.across
        matrix[:side] += np.exp(-1j * alpha) * self.across.T
        fouriers = []
        for number, (port, unknowns) in enumerate(zip(self.ports, self.port_unknowns, strict=True)):
            fourier = self._folded(number, alpha)
            fourier[:, 0] *= wide
            test = self._folded(number, alpha, conjugate=True) if alpha.imag else fourier.conj()
            beta = vertical_wavenumber(port.k, alpha + 2 * np.pi * self.numbers)
            beta[np.abs(beta) < self.grazing * abs(port.k)] = 1j * self.grazing * port.k
            matrix[np.ix_(unknowns, unknowns)] -= (test * (1j * port.a * beta)) @ fourier.T
            fouriers.append(fourier)
        return matrix, fouriers

    def factorise(self, alpha: float, wide: bool) -> Factorised:
        matrix, fouriers = self.matrix(alpha, wide)
        lu, pivots, singular = zgetrf(matrix, overwrite_a=True)
        if singular:
            raise np.linalg.LinAlgError(f"the cell problem has no unique solution at alpha = {alpha} per period")
        return Factorised(alpha, wide, lu, pivots, fouriers)

    def solve(self, alphas: np.ndarray, wide: np.ndarray, chosen: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """w (sources, alphas, nodes) for the `chosen` sources, each seen from its home cell, and w's digest.

        The digest (sources, alphas, entries) holds the Fourier coefficients on each port, then a few nodal values.
        """
        u = np.zeros((len(self.space.nodes), len(chosen), len(alphas)), complex)
        digest = np.empty((len(chosen), len(alphas), len(self.ports) * len(self.numbers) + SAMPLES), complex)
        mine = np.equal.outer(self.owners, chosen)  # (patches, sources)
        drives = self._drives(alphas, chosen)
        side, factors = len(self.right), None
        for i, alpha in enumerate(alphas):
            mirrored = factors is not None and abs(alpha + factors.alpha - 2 * np.pi * wide[i]) < 1e-14
            if factors is None or not (mirrored := mirrored and factors.wide == wide[i]):
                factors = self.factorise(float(alpha), bool(wide[i]))
            fouriers = [_mirror(f, wide[i]) for f in factors.fourier] if mirrored else factors.fourier
            load = self.skeleton_loads @ (mine * np.exp(-1j * alpha * self.shifts)[:, None])
            for column, source in enumerate(self.sources[number] for number in chosen):
                if isinstance(source, Buried):
                    values = source.transform(self.ports[0].k, alpha, self.space.nodes[self.driven])
                    u[self.driven, column, i] = values
                    load[:, column] -= product(self.wall_coupling, values[:, None])[:, 0]
            load[:side] += np.exp(-1j * alpha) * load[-side:]
            for unknowns, fourier, drive in zip(self.port_unknowns, fouriers, drives, strict=True):
                load[unknowns] += fourier.conj() @ drive[:, i].T
            found = factors.solve(load[:-side], mirrored)
            u[self.unknowns, :, i], u[self.right, :, i] = found, np.exp(1j * alpha) * found[:side]
            digest[:, i, :-SAMPLES] = np.hstack(
                [found[unknowns].T @ fourier for unknowns, fourier in zip(self.port_unknowns, fouriers, strict=True)]
            )
        extend(self.steps, u.reshape(len(u), -1))
        w = np.empty((len(chosen), len(alphas), len(u)), complex)
        for start in range(0, len(u), 128):  # in strips, which stay in the cache
            w[:, :, start : start + 128] = u[start : start + 128].transpose(1, 2, 0)
        for column in np.flatnonzero(mine.any(axis=0)):
            w[column] += np.exp(-1j * np.outer(alphas, self.shifts[mine[:, column]])) @ self.responses[mine[:, column]]
        digest[:, :, -SAMPLES:] = w[:, :, self.samples]
        return w, digest

    def _drives(self, alphas: np.ndarray, chosen: list[int]) -> np.ndarray:
        """(ports, sources, alphas, modes)"""
        xi = alphas[:, None] + 2 * np.pi * self.numbers
        drives = np.zeros((len(self.ports), len(chosen), *xi.shape), complex)
        for port, found in zip(self.ports, drives, strict=True):
            for column, source in enumerate(self.sources[number] for number in chosen):
                if comes_through(self.space, port, source):
                    found[column] = port.a * source.drive(port.k, port.level, xi)
        return drives


def _mirror(fourier: np.ndarray, wide: bool) -> np.ndarray:
    """The Fourier matrix at -alpha."""
    flipped = fourier[:, ::-1].conj()
    return flipped if wide else np.roll(flipped, 1, axis=1)


def _spread_nodes(space: Space) -> np.ndarray:
    """One node from each of SAMPLES parts of the cell of equal area."""
    centres = space.nodes[space.elements[:, :3]].mean(axis=1).round(9)
    order = np.lexsort(centres.T)
    share = np.cumsum(space.areas[order]) / space.areas.sum()
    chosen = order[np.searchsorted(share, (np.arange(SAMPLES) + 0.4871) / SAMPLES)]
    inner = min(3 * space.order, space.elements.shape[1] - 3)
    return space.elements[chosen, inner + 7 * np.arange(SAMPLES) % (space.elements.shape[1] - inner)]
