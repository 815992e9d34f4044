"""The path of integration across a panel. It leaves the real axis only to pass an undamped pole."""

import numpy as np

from blochcell.quadrature.poles import Pole

POINTS = 32  # Gauss points on each segment
# They are exact to degree 63. A segment may hold this much of that, which leaves the rest for the fall to rounding.
RESOLVED_DEGREE = 34
SPARE_DEGREE = 8  # beyond the interpolant's own, for d alpha / dx and the like

DETOUR_ROOM = 0.4  # a detour takes this share of the way to the next pole or end, so that two never meet
CLEAR_OF_POLE = 3  # a pole further from the axis than 1 / this of a detour's radius needs no detour
# A pole outside the ellipse |z - 1| + |z + 1| = this, about a segment, costs 1.8^-64 = 1e-16 with POINTS points.
ELLIPSE = 2.35
SHORTEST = 1e-13  # half a segment's length, below which its points are no longer distinct


def segments(poles: tuple[Pole, ...], degree: int, rate: float) -> np.ndarray:
    """(segments, 2): the ends of each, from x = -1 to 1.

    They serve a rational function of this `degree` with these `poles`, times a phase that turns at this `rate`.
    """
    places = np.array([pole.x for pole in poles], complex)
    corners = _corners(poles, places, 1 / (rate + degree))

    # Over a length L, the phase needs the degree rate L / 2, and the polynomial about degree sqrt(L / 2) at an end.
    phase, polynomial = rate + 1, degree + SPARE_DEGREE
    root = (np.sqrt(polynomial**2 + 4 * RESOLVED_DEGREE * phase) - polynomial) / (2 * phase)
    longest = 2 * root**2
    legs = zip(corners[:-1], corners[1:], strict=True)
    stops = np.concatenate([*(np.linspace(a, b, int(np.ceil(abs(b - a) / longest)) + 1)[:-1] for a, b in legs), [1]])
    return _halved_near(np.r_[places, places.conj()], np.c_[stops[:-1], stops[1:]])


def _corners(poles: tuple[Pole, ...], places: np.ndarray, widest: float) -> np.ndarray:
    """Limiting absorption puts a pole just on its `side` of the axis, so the path passes it on the other.

    Off the axis the integrand grows. Within `widest` of it, it grows by no more than e.
    """
    corners: list[complex] = [-1.0]
    for pole in sorted(poles, key=lambda pole: pole.x.real):
        x, offset = pole.x.real, pole.x.imag
        room = np.abs(np.r_[places[places != pole.x], -1, 1] - x).min()
        radius = min(DETOUR_ROOM * room, widest)
        already_clear = pole.side * offset > 0 and radius <= CLEAR_OF_POLE * abs(offset)
        if pole.side and abs(x) < 1 and not already_clear:
            corners += [x - radius, x - 1j * pole.side * radius, x + radius]
    return np.array([*corners, 1.0])


def _halved_near(singularities: np.ndarray, waiting: np.ndarray) -> np.ndarray:
    done = []
    while len(waiting):
        middle = waiting.mean(axis=1)
        half = (waiting[:, 1] - waiting[:, 0]) / 2
        z = (singularities - middle[:, None]) / half[:, None]
        near = np.any(np.abs(z - 1) + np.abs(z + 1) < ELLIPSE, axis=1) & (np.abs(half) > SHORTEST)
        done.append(waiting[~near])
        waiting = np.r_[np.c_[waiting[near, 0], middle[near]], np.c_[middle[near], waiting[near, 1]]]
    return np.concatenate(done)
