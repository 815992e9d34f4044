"""The polarisations s and p, which flat layers keep apart where they mix E_z and H_z.

An order runs along q = (xi, 0, gamma). With s = (-gamma, 0, xi) / |q|, the channel u_s = E . s obeys TE's equation
and u_p = H . s TM's, each with its flux v = a du/dn. The components U = (E_z, H_z) and their fluxes F in the weak form
are these turned by the angle between q and x:

    U = C u + S v / k0,    F = C v - k0 S u,    with C = xi / |q| and S = i outward (gamma / |q|) [[0, 1], [-1, 0]].

A scalar field is its own channel. Vectors here are (..., orders, components, columns).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

TURN = np.array([[0, 1], [-1, 0]])


class Condition(NamedTuple):
    """What v = Y u + m in each channel makes of U: F = dtn U + load m, and u = trace U + echo m."""

    dtn: np.ndarray
    load: np.ndarray
    trace: np.ndarray
    echo: np.ndarray


@dataclass(frozen=True, eq=False)
class Channels:
    cosine: np.ndarray  # C, as (..., orders, 1, 1)
    sine: np.ndarray | None  # S, as (..., orders, 2, 2); None if nothing mixes
    k0: Any  # it broadcasts with those

    @classmethod
    def of(cls, components: int, xi: np.ndarray, gamma: Any, k0: Any, outward: int, azimuth: Any = 0.0) -> "Channels":
        """`gamma`, `k0` and `azimuth` broadcast with `xi`. The sign of s is that within 90 degrees of the azimuth's."""
        if components == 1 or not (np.any(gamma) or np.any(azimuth)):
            return cls(np.ones((*xi.shape, 1, 1)), None, 1.0)
        q = np.sqrt(xi**2 + gamma**2)
        q = np.where((xi * np.cos(azimuth) + gamma * np.sin(azimuth)).real < 0, -q, q)
        with np.errstate(divide="ignore", invalid="ignore"):  # along the normal, the azimuth itself serves
            cosine, sine = (
                np.where(q == 0, given, part / q) for part, given in ((xi, np.cos(azimuth)), (gamma, np.sin(azimuth)))
            )
        return cls(
            cosine[..., None, None], 1j * outward * sine[..., None, None] * TURN, np.asarray(k0)[..., None, None]
        )

    def join(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """U and F"""
        if self.sine is None:
            return u, v
        return self.cosine * u + times(self.sine, v) / self.k0, self.cosine * v - self.k0 * times(self.sine, u)

    def split(self, values: np.ndarray, fluxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """u and v. C^2 + S^2 = 1, so this is the turn back."""
        return Channels(self.cosine, None if self.sine is None else -self.sine, self.k0).join(values, fluxes)

    def condition(self, admittance: np.ndarray) -> Condition:
        """For Y (..., orders, components)."""
        identity = np.eye(admittance.shape[-1])
        diagonal = admittance[..., None] * identity
        if self.sine is None:
            return Condition(diagonal, identity, identity, 0 * identity)
        values, fluxes = self.join(identity, diagonal)
        (a, b), (c, d) = np.moveaxis(values, (-2, -1), (0, 1))
        trace = np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), (0, 1), (-2, -1))
        echo = -times(trace, self.sine) / self.k0
        return Condition(times(fluxes, trace), self.cosine * identity + times(fluxes, echo), trace, echo)


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """matrices @ vectors, which is slow for so many that are so small."""
    return sum(matrices[..., :, [i]] * vectors[..., [i], :] for i in range(matrices.shape[-1]))  # type: ignore[return-value]


def slope_terms(coupling: Any, xi: np.ndarray, outward: int) -> np.ndarray:
    """X (..., orders, 2, 2) in F = a dU/dn + X U, for a medium with this `coupling`."""
    return (-1j * outward * coupling * xi)[..., None, None] * TURN
