"""Gauss panels between the branch points.

The integrand has square-root branch points, which for a grating are the Wood anomalies. Between two of them,
alpha = centre + radius sin(pi tau / 2) removes both, and the integrand is analytic in tau on [-1, 1].
A panel is a stretch of tau, with its own coordinate x in [-1, 1].
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.basics.gauss import gauss

SPLIT_NODES = 24  # on each part of a panel that is split: enough to fit several poles, and to see the series fall
OFF_AXIS = 0.02  # a branch point with a larger imaginary part is left to refinement, which takes few panels for it
COINCIDENT = 2e-15  # times the largest wavenumber, or 10: branch points this close differ by rounding alone

# A cut may move by these shares of its spacing, to keep at least CUT_ROOM from a pole.
CUT_MOVES = np.array([0, 0.15, -0.15, 0.3, -0.3, 0.45, -0.45])
CUT_ROOM = 0.2


@dataclass(frozen=True, order=True)
class Panel:
    centre: float
    radius: float
    low: float  # in tau
    high: float
    count: int  # of Gauss nodes

    @property
    def wide(self) -> bool:
        """Whether its interval runs across pi."""
        return self.centre == np.pi

    def tau(self, x: np.ndarray) -> np.ndarray:
        return (self.high + self.low) / 2 + (self.high - self.low) / 2 * x

    def local(self, tau: np.ndarray) -> np.ndarray:
        return (2 * tau - self.high - self.low) / (self.high - self.low)

    def alpha(self, x: np.ndarray) -> np.ndarray:
        return self.centre + self.radius * np.sin(np.pi / 2 * self.tau(x))

    def alpha_at(self, x: complex) -> complex:
        return complex(self.alpha(np.array(x)))

    def tau_of(self, alpha: np.ndarray) -> np.ndarray:
        return np.arcsin(np.clip((alpha - self.centre) / self.radius, -1, 1)) * 2 / np.pi

    def to_branch_point(self, x: complex) -> float:
        """How far Re x is from the nearer end of the interval, in tau; negative beyond it."""
        return float(1 - abs(self.tau(np.array(x.real))))

    @property
    def half_width(self) -> float:
        """d tau / dx"""
        return (self.high - self.low) / 2

    def slope(self, x: np.ndarray) -> np.ndarray:
        """d alpha / dx"""
        return self.radius * np.pi / 2 * self.half_width * np.cos(np.pi / 2 * self.tau(x))

    @cached_property
    def nodes(self) -> np.ndarray:
        return self.alpha(gauss(self.count)[0])

    @cached_property
    def weights(self) -> np.ndarray:
        """Of the plain Gauss rule, as shares of the zone."""
        x, weights = gauss(self.count)
        return weights * self.slope(x) / (2 * np.pi)

    @property
    def mirror(self) -> "Panel":
        """The panel at -alpha."""
        return replace(self, centre=self.centre if self.wide else -self.centre + 0.0, low=-self.high, high=-self.low)

    def with_nodes(self, count: int) -> "Panel":
        return replace(self, count=count)

    def cut(self, taus: list[float], count: int) -> list["Panel"]:
        ends = [self.low, *sorted(taus), self.high]
        return [replace(self, low=a, high=b, count=count) for a, b in zip(ends, ends[1:], strict=False)]


def wrapped(alpha: np.ndarray) -> np.ndarray:
    """Into (-pi, pi]."""
    return alpha - 2 * np.pi * np.ceil((np.real(alpha) - np.pi) / (2 * np.pi))


def intervals(branch_points: np.ndarray, off_axis: float = OFF_AXIS) -> list[Panel]:
    """One panel from each branch point to the next, as yet with no nodes.

    Each of `branch_points` stands for +-k + 2 pi j. If none is near the real axis, one panel spans the zone.
    """
    close = COINCIDENT * max(10.0, np.abs(branch_points).max(initial=0))
    points = np.sort(np.abs(wrapped(branch_points.real[np.abs(branch_points.imag) < off_axis])))
    if not points.size:
        points = np.array([np.pi])
    points[points < close] = 0.0
    points[points > np.pi - close] = np.pi
    spans = [(0.0, points[0]), (np.pi, np.pi - points[-1])]
    for a, b in zip(points, points[1:], strict=False):
        centre, radius = (a + b) / 2, (b - a) / 2
        spans += [(centre, radius), (-centre, radius)]
    return [Panel(float(centre), float(radius), -1.0, 1.0, 0) for centre, radius in spans if radius > close / 2]


def split(panel: Panel, avoid: np.ndarray, parts: int = 2, count: int = SPLIT_NODES) -> list[Panel]:
    """Cut a panel, keeping clear of the points `avoid` (in x). Mirror images are cut alike, and 0 and pi never."""
    if panel.mirror < panel:
        return [part.mirror for part in split(panel.mirror, -avoid, parts, count)]
    even_cuts = np.linspace(-1, 1, parts + 1)[1:-1]
    if symmetric := panel == panel.mirror:
        parts += parts % 2 == 0
        even_cuts = np.linspace(-1, 1, parts + 1)[1 + parts // 2 : -1]
        avoid = np.r_[avoid, -avoid]
    cuts = []
    for even in even_cuts:
        tried = even + CUT_MOVES / parts
        room = np.abs(tried[:, None] - avoid).min(axis=1, initial=CUT_ROOM / parts)
        cuts.append(float(panel.tau(tried[np.argmax(room.round(6))])))
    return panel.cut([*cuts, *(-cut for cut in cuts if symmetric)], count)
