"""Conical plane waves and point dipoles, from any solver that scatters plane waves. Dipoles lie above the grating."""

from itertools import pairwise, product
from typing import Any, Protocol

import numpy as np

from reference import zone
from reference.scene import Scene, unit_vector, vertical

SIDES = ("reflected", "transmitted")
MIRROR = np.array([1, 1, -1])  # z -> -z, which takes gamma to -gamma


class Scatterer(Protocol):
    scene: Scene
    lattice: np.ndarray  # 2 pi m / period for each order m
    top: float  # the y at which the waves above have their amplitudes

    def scatter(self, alpha: float, gamma: complex, down: np.ndarray) -> list[np.ndarray]:
        """The amplitudes that leave in each half-space, for those that come down: (E_z or H_z, order, column)."""


def electric(scene: Scene, side: int, xi: np.ndarray, gamma: complex, amplitudes: np.ndarray) -> tuple[Any, Any]:
    """E (axis, order, column) of the waves that leave on one side, and their vertical wavenumbers."""
    kappa2 = (scene.k0 * scene.half_spaces[side]) ** 2 - gamma**2
    beta, (e, h) = vertical(kappa2 - xi**2), amplitudes
    kx, ky = xi[:, None], (1, -1)[side] * beta[:, None]
    ex, ey = -(gamma * kx * e + scene.k0 * ky * h) / kappa2, -(gamma * ky * e - scene.k0 * kx * h) / kappa2
    return np.array([ex, ey, e]), beta


def efficiencies(solver: Scatterer) -> dict[str, Any]:
    scene, source = solver.scene, solver.scene.source
    theta, phi = np.radians([source["angle"], source["azimuth"]])
    direction = np.array([np.sin(theta) * np.cos(phi), -np.cos(theta), np.sin(theta) * np.sin(phi)])
    s_hat, (s, p) = np.array([-np.sin(phi), 0, np.cos(phi)]), unit_vector(source["jones"])
    field = s * s_hat + p * np.cross(s_hat, direction)
    alpha, _, gamma = scene.k * direction
    orders = np.arange(len(solver.lattice)) - len(solver.lattice) // 2
    down = np.outer([field[2], scene.above * np.cross(direction, field)[2]], orders == 0)[..., None]

    found = {}
    for side, amplitudes in enumerate(solver.scatter(alpha, gamma, down)):
        leaving, beta = electric(scene, side, alpha + solver.lattice, gamma, amplitudes)
        shares = beta.real * np.sum(abs(leaving) ** 2, axis=(0, 2)) / (scene.k * np.cos(theta))
        carried = (beta.real > 0) & (scene.half_spaces[side].imag == 0)
        found[SIDES[side]] = dict(zip(orders[carried].tolist(), shares[carried].tolist(), strict=True))
    return found


def weyl(solver: Scatterer, xi: np.ndarray, gamma: complex, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The waves that unit dipoles along x, y and z send up (+1) or down (-1): their E, and their (E_z, H_z).

    E = i / (8 pi^2 beta) (1 - K K / k^2) p exp(i K . (r - r0)) for each unit of xi and gamma, with z0 = 0.
    """
    scene, (x, y, _) = solver.scene, solver.scene.source["position"]
    beta = vertical(scene.k**2 - gamma**2 - xi**2)
    if sign > 0:  # only those that propagate are asked for, and the others would overflow
        beta = np.where(beta.real > 0, beta, 1)
    K = np.array([xi, sign * beta, gamma + 0 * xi])
    amplitude = 1j / (8 * np.pi**2 * beta) * np.exp(-1j * xi * x + 1j * K[1] * (solver.top - y))
    E = (np.eye(3)[:, None] - np.einsum("ao,do->aod", K, K) / scene.k**2) * amplitude[:, None]
    return E, np.array([E[2], (K[0, :, None] * E[1] - K[1, :, None] * E[0]) / scene.k0])


def over_zone(scene: Scene, f: zone.Integrand, gamma: complex, tolerance: float) -> np.ndarray:
    reaches = [vertical((scene.k0 * n) ** 2 - gamma**2).real for n in scene.half_spaces if n.imag == 0]
    # Far along the path no branch point is near the real axis, and one cut will do.
    near = abs(gamma) < 1.2 * scene.k0 * max(n.real for n in scene.half_spaces)
    marks = [sign * reach for reach in reaches for sign in (1, -1)] if near else [np.pi / scene.period]
    return np.sum([zone.over_segment(f, a, b, tolerance) for a, b in zone.segments(marks, scene.period)], axis=0)


def scattered_green(solver: Scatterer, points: np.ndarray, step: float, depth: float, tolerance: float) -> np.ndarray:
    """The scattered part of the Green's tensor (point, axis, dipole's axis).

    The path gamma = d (t - i tanh t), with d = depth k and t = sinh s, passes below the modes that run forwards along
    the grooves. The midpoint rule in s converges exponentially, since the integrand is even.
    """
    scene, (x, y, z) = solver.scene, points.T
    _, y0, z0 = scene.source["position"]
    crest = scene.heights(scene.surfaces[0]).max() if scene.surfaces else solver.top
    last = scene.k0 * max(n.real for n in scene.indices) - np.log(tolerance) / (y0 + y.min() - 2 * min(crest, y0))
    d, total = depth * scene.k, np.zeros((len(points), 3, 3), complex)
    for s in np.arange(step / 2, np.arcsinh(last / d), step):
        t = np.sinh(s)
        gamma, weight = d * (t - 1j * np.tanh(t)), step * d * np.cosh(s) * (1 - 1j / np.cosh(t) ** 2)

        def integrand(alpha: Any, gamma: complex = gamma) -> np.ndarray:
            xi = alpha + solver.lattice
            up = solver.scatter(alpha, gamma, weyl(solver, xi, gamma, -1)[1])[0]
            E, beta = electric(scene, 0, xi, gamma, up)
            phases = np.exp(1j * np.outer(x, xi) + 1j * np.outer(y - solver.top, beta))
            return np.einsum("po,aod->pad", phases, E).ravel()

        green = over_zone(scene, integrand, gamma, tolerance / abs(weight)).reshape(-1, 3, 3)
        along = np.exp(1j * gamma * (z - z0))[:, None, None]
        total += weight * (green * along + green * np.outer(MIRROR, MIRROR) / along)
    return total


def radiated(solver: Scatterer, side: int, nodes: int, tolerance: float) -> float:
    """The power that leaves on one side, over the dipole's power in the unbounded medium."""
    scene, moment = solver.scene, unit_vector(solver.scene.source["moment"])
    ks = [scene.k0 * n.real for n in scene.half_spaces if n.imag == 0]
    # The integral over alpha has a kink in gamma wherever two circles of Wood anomalies meet.
    shifts = solver.lattice[solver.lattice > 0]
    meetings = [a**2 - ((g**2 + a**2 - b**2) / (2 * g)) ** 2 for a, b, g in product(ks, ks, shifts)]
    squares = [each for each in (*meetings, *np.square(ks)) if 0 < each <= ks[side] ** 2]
    edges, total = np.unique(np.round([0, *np.sqrt(squares)], 12)), 0.0
    for (a, b), (node, weight) in product(pairwise(edges), np.transpose(np.polynomial.legendre.leggauss(nodes))):
        t = np.pi * (node + 1) / 2
        gamma = zone.unfold(t, a, b)

        def flux(alpha: Any, gamma: complex = gamma) -> np.ndarray:
            xi = alpha + solver.lattice
            amplitudes = solver.scatter(alpha, gamma, weyl(solver, xi, gamma, -1)[1])[side]
            E, beta = electric(scene, side, xi, gamma, amplitudes)
            E = E + weyl(solver, xi, gamma, 1)[0] if side == 0 else E
            both = np.sum(abs(E @ moment) ** 2 + abs(E @ (MIRROR * moment)) ** 2, axis=0)  # at gamma and at -gamma
            return np.array([beta.real @ both])

        total += weight * np.pi / 4 * (b - a) * np.sin(t) * over_zone(scene, flux, gamma, tolerance)[0]
    return float(24 * np.pi**3 / scene.k * total)  # Parseval's (2 pi)^2, over the free power k / (6 pi)


def dipole(solver: Scatterer, points: list[list[float]], level: int, sides: list[str]) -> dict[str, Any]:
    scene, moment = solver.scene, unit_vector(solver.scene.source["moment"])
    tolerance = 10.0 ** -(3.5 + 1.5 * level)
    # Each level takes another path, so that a pole between the two shows as a difference.
    step, depth = 0.4 / (1 + level), 0.5 - 0.05 * level
    green = scattered_green(solver, np.array([scene.source["position"], *points], float), step, depth, tolerance)
    purcell = 1 + 6 * np.pi / scene.k * (moment.conj() @ green[0] @ moment).imag
    power = {side: radiated(solver, SIDES.index(side), 4 + 4 * level, tolerance / 100) / purcell for side in sides}
    return {"purcell": purcell, "scattered_E": green[1:] @ moment} | ({"power": power} if power else {})
