"""The Galerkin solution in a reduced basis at many points, each with an estimate of its error.

The residual r is the full problem's, so it sees what the basis lacks. With A0 the matrix of a damped cell, random
probes g = A0^-T f give |g . r| as the L2 norm of A0^-1 r. The error is A^-1 r, which is larger by about as much as
A^-1 is than A0^-1: at a resonance, by its Q. Random loads on the reduced matrix measure that factor.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.cell import transform
from blochcell.cell.cell import Cell
from blochcell.cell.exterior import Exterior
from blochcell.cell.loads import CondensedLoads, Load, LocalLoad
from blochcell.equations.base import Equation
from blochcell.layers.channels import times
from blochcell.spectra.basis import Basis, nodal_areas
from blochcell.spectra.outside import Outside
from blochcell.spectra.waves import PlaneWaves

PROBES = 6  # complex and Gaussian. The chance that their mean falls short of a norm by ten times is 6e-11.
GAIN_LOADS = 3  # the same chance is 4e-6, and the target leaves a factor of a hundred
DAMPING = 0.3  # Im alpha, or the share of each |epsilon| that is added to Im epsilon, so that A0 does not resonate
WORKING_MATRICES = 12  # for each point; it only sets the blocks, which should stay in the cache


def _gaussian(*shape: int) -> np.ndarray:
    real, imag = np.random.default_rng(0).standard_normal((2, *shape))
    return (real + 1j * imag) / np.sqrt(2)


def probes_for(condensed: Callable[[Equation], Cell], waves: PlaneWaves) -> np.ndarray:
    """(unknowns, PROBES): conj(g), for white noise f. A0 is at the middle point, and its transpose at minus its alpha.

    A scan of angles damps alpha in place of the media, and so needs no cell but its own.
    """
    middle = len(waves) // 2
    equation, alpha = waves.equation(middle), waves.alpha[[middle]] + 1j * DAMPING
    if np.ptp(waves.k0):
        epsilon = waves.indices[middle] ** 2
        damped = np.sqrt(epsilon + 1j * DAMPING * np.abs(epsilon))
        equation, alpha = replace(equation, indices=tuple(damped.tolist())), alpha.real
    cell = condensed(equation)
    noise = _gaussian(PROBES, cell.size) * np.sqrt(nodal_areas(cell.space, cell.components))
    loads = CondensedLoads(cell, [Load((LocalLoad(np.arange(cell.size), f),)) for f in noise])
    return transform.solve(cell, loads, -alpha, np.zeros(1, bool)).w[:, 0].T.conj()


class Reduced(NamedTuple):
    """Each runs over the points."""

    coefficients: np.ndarray  # (points, size)
    traces: np.ndarray  # (points, lines, orders, components): the Rayleigh coefficients
    returning: np.ndarray  # (points, kept orders and channels of all lines)
    residual: np.ndarray  # relative to the solution
    gain: np.ndarray  # by which the error is larger than that


@dataclass(frozen=True, eq=False)
class ReducedCell:
    basis: Basis
    exteriors: list[Exterior]
    orders: np.ndarray
    flat: bool

    def outsides(self, waves: PlaneWaves) -> list[Outside]:
        return [Outside(waves, exterior, self.orders, self.flat) for exterior in self.exteriors]

    def solve(self, waves: PlaneWaves) -> Reduced:
        size = self.basis.z.shape[1]
        pieces = [
            self._solve(waves[chosen])
            for chosen in blocks(len(waves), WORKING_MATRICES * size * max(size, waves.components * len(self.orders)))
        ]
        return Reduced(*map(np.concatenate, zip(*pieces, strict=True)))

    def _solve(self, waves: PlaneWaves) -> Reduced:
        basis, probes, size = self.basis, self.basis.probes, self.basis.size
        fourier = [series(waves.alpha) for series in basis.fourier]
        matrix, load = self._system(waves, fourier)
        noise = np.zeros((len(waves), matrix.shape[2], GAIN_LOADS), complex)
        noise[:, :size] = _gaussian(size, GAIN_LOADS)
        solved = np.linalg.solve(matrix[:, probes:], np.concatenate([load[:, probes:], noise], axis=2))

        c = solved[:, :size, 0]
        traces = np.stack([np.sum(each[..., probes:] * c[:, None, None], axis=-1) for each in fourier], axis=1)
        if not probes:
            return Reduced(c, traces, solved[:, size:, 0], np.zeros(len(waves)), np.ones(len(waves)))
        probed = (load[:, :probes] - matrix[:, :probes] @ solved[:, :, :1])[:, :, 0]
        residual = np.sqrt(np.mean(np.abs(probed) ** 2, axis=1)) / np.linalg.norm(c, axis=1)
        squared_gain = np.mean(np.sum(np.abs(solved[:, :size, 1:]) ** 2, axis=1), axis=1)
        damped_gain = np.mean(basis.areas @ np.abs(basis.z[:, :probes]) ** 2)
        return Reduced(c, traces, solved[:, size:, 0], residual, np.sqrt(np.maximum(1, squared_gain / damped_gain)))

    def _system(self, waves: PlaneWaves, fourier: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The matrix and its load. Rows are the probes, the basis and the kept orders; columns lack the probes."""
        basis, probes, size = self.basis, self.basis.probes, self.basis.size
        outsides = self.outsides(waves)
        kept = waves.components * sum(each.kept.shape[1] for each in outsides)
        matrix = np.zeros((len(waves), probes + size + kept, size + kept), complex)
        load = np.zeros((*matrix.shape[:2], 1), complex)
        tests, first = slice(probes + size), size
        matrix[:, tests, :size] = basis.matrices(basis.parts.factors(waves), waves.alpha)
        for outside, f in zip(outsides, fourier, strict=True):
            condition, test, trial = outside.condition, _flat(f.conj()).swapaxes(1, 2), f[..., probes:]
            matrix[:, tests, :size] -= test @ _flat(times(condition.dtn, trial))
            load[:, tests] += test @ _flat(times(condition.load, outside.known[..., None]))
            if outside.reflections:
                own = first + np.arange(outside.kept.shape[1] * waves.components)
                of_m, of_basis, of_itself = _returning(outside, f.conj(), trial)
                matrix[:, tests, own] = -of_m
                matrix[:, probes + own, :size] = -of_basis
                matrix[:, probes + own[:, None], own] = np.eye(len(own)) - of_itself
                load[:, probes + own] = _flat(outside.of_kept(outside.sigma)[..., None])
                first += len(own)
        return matrix, load


def _flat(values: np.ndarray) -> np.ndarray:
    """(points, orders and components, columns)"""
    return values.reshape(len(values), -1, values.shape[-1])


def _returning(outside: Outside, test: np.ndarray, trial: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The kept orders' m as a load on the test functions; and rho (m + 2i kappa u), from the basis and from m."""
    shape = (*outside.rho.shape, outside.rho.shape[-1])
    _, load, trace, echo = (outside.of_kept(np.broadcast_to(each, shape)) for each in outside.condition)
    rho, kappa = (outside.of_kept(each)[..., None] for each in (outside.rho, outside.kappa))
    of_m = _flat(times(load.swapaxes(-1, -2), outside.of_kept(test))).swapaxes(1, 2)
    unit = np.eye(of_m.shape[2]).reshape(*rho.shape[1:3], -1)
    of_basis = 2j * kappa * times(trace, outside.of_kept(trial))
    return of_m, _flat(rho * of_basis), _flat(rho * (unit + 2j * kappa * times(echo, unit)))
