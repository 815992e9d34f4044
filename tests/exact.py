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


def layered(k0, indices, heights, tm, source, x, y, impedance=None):
    """The Sommerfeld integral for a line source in flat layers, without the direct field.

    `heights` are those of the interfaces, from the top down; with an `impedance`, the last is a wall.
    The path dips below the branch points and poles, which gives the limit of vanishing loss.
    """
    k, n = k0 * np.array(indices, complex), len(indices)
    a = np.array(indices, complex) ** (-2 * tm)
    home = int(np.sum(source[1] < np.array(heights)))
    reach = max(np.abs(x - source[0]).max(), 1 / k0)
    shallow = 1.5 * max(each.real for each in k) + k0 + (0 if impedance is None else abs(k[-1] / impedance))
    end = shallow + 36 / np.min(np.abs(np.array(heights) - source[1]))
    dip = min(2 / reach, 0.2 * k0)
    tall = np.abs(y).max() + abs(source[1])
    near, w_near = gauss_path([0, dip * (1 - 1j)], 4)
    middle, w_middle = gauss_path([dip * (1 - 1j), shallow - 1j * dip], int(shallow * (1 / dip + tall)) + 4)
    rest, w_rest = gauss_path([shallow - 1j * dip, end - 1j * dip], int(end * reach / 6) + 40)
    xi, w = np.r_[near, middle, rest], np.r_[w_near, w_middle, w_rest]
    beta = upward(k[:, None], xi)
    tops, bottoms = [heights[0], *heights], [*heights, heights[-1]]

    def waves(layer, at):
        """The up- and down-going waves of a layer, each of size 1 where it starts."""
        up = np.exp(1j * beta[layer] * abs(at - bottoms[layer]))
        return np.array([up, np.exp(1j * beta[layer] * abs(tops[layer] - at))])

    matrix, load = np.zeros((len(xi), 2 * n, 2 * n), complex), np.zeros((len(xi), 2 * n), complex)
    matrix[:, 0, 1] = 1
    if impedance is None:
        matrix[:, -1, -2] = 1
    for i, height in enumerate(heights):
        for layer, sign in ((i, 1), (i + 1, -1)):
            if layer == n:
                continue
            value = np.r_[
                waves(layer, height), [0.5j / beta[layer] * np.exp(1j * beta[layer] * abs(height - source[1]))]
            ]
            slope = 1j * beta[layer] * value * np.array([[1], [-1], [np.sign(height - source[1])]])
            rows = [sign * value, sign * a[layer] * slope] if i + 1 < n else [slope + 1j * k[layer] / impedance * value]
            for offset, row in enumerate(rows):
                matrix[:, 2 * i + 1 + offset, 2 * layer : 2 * layer + 2] = row[:2].T
                load[:, 2 * i + 1 + offset] -= row[2] * (layer == home)
    amplitudes = np.linalg.solve(matrix, load[..., None])[..., 0].T.reshape(n, 2, -1)
    found = []
    for at_x, at_y in zip(x, y, strict=True):
        layer = int(np.sum(at_y < np.array(heights)))
        found.append(np.sum(w * np.cos(xi * (at_x - source[0])) * amplitudes[layer] * waves(layer, at_y)) / np.pi)
    return np.array(found)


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
