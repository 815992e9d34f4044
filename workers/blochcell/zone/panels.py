"""Gauss panels between the Wood anomalies.

w has square-root branch points at the anomalies. Between two of them alpha = centre + radius sin(pi tau / 2)
removes both, and w is analytic in tau on [-1, 1]. A panel is a stretch of tau, with its own coordinate x in [-1, 1].
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.elements.reference import gauss
from blochcell.media import Media

SPLIT_NODES = 24


@dataclass(frozen=True, order=True)
class Panel:
    centre: float
    radius: float
    low: float
    high: float
    count: int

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

    def tau_of(self, alpha: np.ndarray) -> np.ndarray:
        return np.arcsin(np.clip((alpha - self.centre) / self.radius, -1, 1)) * 2 / np.pi

    def slope(self, x: np.ndarray) -> np.ndarray:
        """d alpha / dx"""
        return self.radius * np.pi / 4 * (self.high - self.low) * np.cos(np.pi / 2 * self.tau(x))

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

    def cut(self, taus: list[float], count: int) -> list["Panel"]:
        ends = [self.low, *sorted(taus), self.high]
        return [replace(self, low=a, high=b, count=count) for a, b in zip(ends, ends[1:], strict=False)]


def wrapped(alpha: np.ndarray) -> np.ndarray:
    """Into (-pi, pi]."""
    return alpha - 2 * np.pi * np.ceil((np.real(alpha) - np.pi) / (2 * np.pi))


def intervals(media: Media) -> list[Panel]:
    """One panel from each anomaly to the next, as yet with no nodes. A lossy half-space has no anomalies."""
    k = media.wavenumbers[list(media.half_spaces)]
    close = 2e-15 * max(10.0, np.abs(k).max())
    anomalies = np.sort(np.abs(wrapped(k.real[k.imag < 0.02])))
    anomalies = np.where(anomalies < close, 0.0, np.where(anomalies > np.pi - close, np.pi, anomalies))
    spans = [(0.0, anomalies[0]), (np.pi, np.pi - anomalies[-1])]
    for a, b in zip(anomalies, anomalies[1:], strict=False):
        spans += [((a + b) / 2, (b - a) / 2), (-(a + b) / 2, (b - a) / 2)]
    return [Panel(float(centre), float(radius), -1.0, 1.0, 0) for centre, radius in spans if radius > close / 2]


def split(panel: Panel, avoid: np.ndarray, parts: int = 2, count: int = SPLIT_NODES) -> list[Panel]:
    """Cut a panel, keeping clear of the points `avoid` (in x). Mirror images are cut alike, and 0 and pi never."""
    if panel.mirror < panel:
        return [part.mirror for part in split(panel.mirror, -avoid, parts, count)]
    symmetric = panel == panel.mirror
    parts += symmetric and parts % 2 == 0
    cuts = []
    for even in np.linspace(-1, 1, parts + 1)[1:-1]:
        if symmetric and even < 0:
            continue
        tried = even + np.array([0, 0.15, -0.15, 0.3, -0.3, 0.45, -0.45]) / parts
        obstacles = np.r_[avoid, -avoid] if symmetric else avoid
        room = np.abs(tried[:, None] - obstacles).min(axis=1, initial=0.2 / parts)
        cuts.append(float(panel.tau(tried[np.argmax(room.round(6))])))
    return panel.cut(cuts + [-cut for cut in cuts] * symmetric, count)
