"""Closed forms that the tests compare with. Nothing here uses the package."""

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp


def line(k, source, x, y):
    return 0.25j * hankel1(0, k * np.hypot(x - source[0], y - source[1]))


def line_far_field(k, source, degrees):
    theta = np.radians(degrees)
    phase = np.pi / 4 - k * (source[0] * np.sin(theta) + source[1] * np.cos(theta))
    return np.exp(1j * phase) / np.sqrt(8 * np.pi * k)


def gauss_path(corners, per_segment):
    t, w = np.polynomial.legendre.leggauss(16)
    stops = np.concatenate(
        [np.linspace(a, b, per_segment + 1)[:-1] for a, b in zip(corners, corners[1:], strict=False)]
    )
    half = np.diff(stops, append=corners[-1])[:, None] / 2
    return (stops[:, None] + half * (t + 1)).ravel(), (half * w).ravel()


def beam(k, waist, degrees, focus, x, y):
    centre, reach = np.radians(degrees), 13 / (k * waist)
    ends = np.clip([centre - reach, centre + reach], -np.pi / 2, np.pi / 2)
    turn = k * np.hypot(x - focus[0], y - focus[1]).max() * np.ptp(ends)
    theta, w = gauss_path(ends, 20 + int(turn / 8))
    phase = np.outer(x - focus[0], np.sin(theta)) - np.outer(y - focus[1], np.cos(theta))
    return (
        np.exp(1j * k * phase) @ (w * np.exp(-((k * waist * (theta - centre)) ** 2) / 4)) * k * waist / 2 / np.pi**0.5
    )


def upward(k, xi):
    beta = np.sqrt(k**2 - xi**2 + 0j)
    return np.where(beta.imag < 0, -beta, beta)


def fresnel(k0, upper, lower, xi, tm):
    """The reflection coefficient of u at a flat interface."""
    a, b = (upward(k0 * n, xi) / (n**2 if tm else 1) for n in (upper, lower))
    return (a - b) / (a + b)


class Stack:
    """Flat layers round a source, on a path that dips below the branch points and poles: the limit of vanishing loss.

    `heights` are those of the interfaces, from the top down; with an `impedance`, the last is a wall.
    """

    def __init__(self, k0, indices, heights, source_y, aside, y, impedance=None):
        self.indices, self.heights, self.source_y, self.impedance = (
            np.array(indices, complex),
            heights,
            source_y,
            impedance,
        )
        self.k, self.home = k0 * self.indices, self.layer_at(source_y)
        reach = max(np.abs(aside).max(), 1 / k0)
        shallow = 1.5 * self.k.real.max() + k0 + (0 if impedance is None else abs(self.k[-1] / impedance))
        end = shallow + 36 / np.min(np.abs(np.array(heights) - source_y))
        dip = min(2 / reach, 0.2 * k0)
        tall = np.abs(y).max() + abs(source_y)
        near = gauss_path([0, dip * (1 - 1j)], 4)
        middle = gauss_path([dip * (1 - 1j), shallow - 1j * dip], int(shallow * (1 / dip + tall)) + 4)
        rest = gauss_path([shallow - 1j * dip, end - 1j * dip], int(end * reach / 6) + 40)
        self.xi, self.weights = np.hstack([near, middle, rest])
        self.beta = upward(self.k[:, None], self.xi)

    def layer_at(self, y):
        return int(np.sum(y < np.array(self.heights)))

    def waves(self, layer, y):
        """The up- and down-going waves of a layer, each of size 1 where it starts."""
        ways = abs(y - [*self.heights, self.heights[-1]][layer]), abs([self.heights[0], *self.heights][layer] - y)
        return np.exp(1j * np.outer(ways, self.beta[layer]))

    def amplitudes(self, tm, emitted=(1, 1)):
        """(layers, up and down, xi) of the scattered waves, for a source that emits so much up and down."""
        n, a, beta = len(self.k), self.indices ** (-2 * tm), self.beta
        matrix, load = np.zeros((len(self.xi), 2 * n, 2 * n), complex), np.zeros((len(self.xi), 2 * n), complex)
        matrix[:, 0, 1] = 1
        if self.impedance is None:
            matrix[:, -1, -2] = 1
        for i, height in enumerate(self.heights):
            way = height - self.source_y
            for layer, sign in ((i, 1), (i + 1, -1))[: n - i]:
                direct = emitted[int(way < 0)] * 0.5j / beta[layer] * np.exp(1j * beta[layer] * abs(way))
                value = np.r_[self.waves(layer, height), [direct]]
                slope = 1j * beta[layer] * value * np.array([[1], [-1], [np.sign(way)]])
                rows = [sign * value, sign * a[layer] * slope]
                if i + 1 == n:
                    rows = [slope + 1j * self.k[layer] / self.impedance * value]
                for offset, row in enumerate(rows):
                    matrix[:, 2 * i + 1 + offset, 2 * layer : 2 * layer + 2] = row[:2].T
                    load[:, 2 * i + 1 + offset] -= row[2] * (layer == self.home)
        return np.linalg.solve(matrix, load[..., None])[..., 0].T.reshape(n, 2, -1)

    def at(self, amplitudes, y):
        """(up and down, xi)"""
        return amplitudes[self.layer_at(y)] * self.waves(self.layer_at(y), y)


def layered(k0, indices, heights, tm, source, x, y, impedance=None):
    """The Sommerfeld integral for a line source in flat layers, without the direct field."""
    stack = Stack(k0, indices, heights, source[1], x - source[0], y, impedance)
    amplitudes, cosines = stack.amplitudes(tm), np.cos(np.outer(x - source[0], stack.xi))
    return np.array([stack.at(amplitudes, each).sum(axis=0) for each in y]) * cosines @ stack.weights / np.pi


def slab_modes(k0, cover, film, substrate, thickness, tm):
    """The wavenumbers of a slab's bound modes, from its transverse resonance condition."""
    from scipy.optimize import brentq

    def phase(xi, order):
        inside = np.sqrt((k0 * film) ** 2 - xi**2)
        ends = [np.sqrt(xi**2 - (k0 * n) ** 2) * (film / n) ** (2 * tm) for n in (cover, substrate)]
        return inside * thickness - sum(np.arctan2(end, inside) for end in ends) - np.pi * order

    low = k0 * max(cover, substrate)
    return [brentq(phase, low, k0 * film, (m,), xtol=1e-14) for m in range(50) if phase(low, m) > 0]


def stack_reflection(k0, indices, heights, tm, xi):
    """Of u at the top interface, by Airy's sum from the bottom up. `heights` are the interfaces', from the top down."""
    r = fresnel(k0, *indices[-2:], xi, tm)
    for i in reversed(range(len(heights) - 1)):
        round_trip = r * np.exp(2j * upward(k0 * indices[i + 1], xi) * (heights[i] - heights[i + 1]))
        single = fresnel(k0, indices[i], indices[i + 1], xi, tm)
        r = (single + round_trip) / (1 + single * round_trip)
    return r


def slope(function, step):
    """The derivative at 0, by a central difference of order 6."""
    return sum(weight * (function(i * step) - function(-i * step)) for i, weight in ((1, 45), (2, -9), (3, 1))) / (
        60 * step
    )


def dipole(of_source, k, position, moment, step=2e-3):
    """From the field of a line source as a function of its position. A dipole is two such sources side by side."""
    (x, y), (px, py) = position, np.array(moment) / np.linalg.norm(moment)
    return (py * slope(lambda h: of_source((x + h, y)), step) - px * slope(lambda h: of_source((x, y + h)), step)) / k


def cylinder_response(k, radius, filling, tm, n):
    """b_n / a_n in a_n J_n + b_n H_n, outside a cylinder in vacuum that is of this index or this wall."""
    outside = k * radius
    if filling == "neumann":
        return -jvp(n, outside) / h1vp(n, outside)
    if filling == "dirichlet":
        return -jv(n, outside) / hankel1(n, outside)
    rate = filling ** (1 - 2 * tm) * jvp(n, filling * outside) / jv(n, filling * outside)
    return -(jvp(n, outside) - rate * jv(n, outside)) / (h1vp(n, outside) - rate * hankel1(n, outside))


def rod_orders(k, radius, filling, tm, angle, wanted):
    """r and t of a row of rods with period 1, by Graf's theorem with smoothly windowed lattice sums."""
    n, alpha = np.arange(-12, 13), k * np.sin(angle)
    response = cylinder_response(k, radius, filling, tm, n)
    m = np.arange(1, 1500)
    u = m / 1500
    window = np.exp(2 * np.exp(-1 / u) / (u - 1))
    q = np.arange(-24, 25)[:, None]
    sums = np.sum(hankel1(q, k * m) * ((-1.0) ** q * np.exp(1j * alpha * m) + np.exp(-1j * alpha * m)) * window, axis=1)
    coupling = np.eye(25) - response[:, None] * sums[24 + n - n[:, None]]
    b = np.linalg.solve(coupling, response * (-np.exp(-1j * angle)) ** n)
    xi = alpha + 2 * np.pi * wanted[:, None]
    beta = np.sqrt(k**2 - xi**2)
    r, t = (np.sum(2 / beta * b * ((side * beta - 1j * xi) / k) ** n, axis=1) for side in (1, -1))
    return r, t + (wanted == 0)


def cylinder_wave(k, radius, filling, tm, coefficients, x, y):
    """What a cylinder at (0, 0) scatters of the wave with the `coefficients(n)` of J_n(kr) exp(in phi)."""
    n = np.arange(-30, 31)[:, None]
    waves = hankel1(n, k * np.hypot(x, y)) * np.exp(1j * n * np.arctan2(y, x))
    return np.sum(cylinder_response(k, radius, filling, tm, n) * coefficients(n) * waves, axis=0)


def of_line(k, source):
    """Graf's coefficients, for points that are nearer to (0, 0) than the source is."""
    return lambda n: 0.25j * hankel1(n, k * np.hypot(*source)) * np.exp(-1j * n * np.arctan2(source[1], source[0]))


def of_plane_wave(degrees):
    return lambda n: (-np.exp(-1j * np.radians(degrees))) ** n
