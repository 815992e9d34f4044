"""A point emitter in flat layers, which needs no mesh. Round the y axis the integral has a closed form, and leaves

    the integral of (J0 M0 + i J1 M1 - J2 M2)(q rho) q dq / 2 pi,

where Mn is the part of one plane wave's field that turns n times with that wave's azimuth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from blochcell.basics.batching import blocks
from blochcell.basics.gauss import composite_gauss
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.points.emitters import PointEmitter
from blochcell.points.integral import has_weak_metal
from blochcell.points.path import clear_wavenumbers, has_surface_waves
from blochcell.points.radiation import free_power
from blochcell.points.stack import Layer, Stack, Waves
from blochcell.quadrature.rational import TAIL, TINY, to_legendre
from blochcell.refinement.settings import Solver
from blochcell.solution.far_field import SHORT_OF_GRAZING
from blochcell.solution.field import PARTS

NODES, CHECK_NODES = 24, 32  # on each panel, and in the rule that checks the first
RESOLVED = 1e-9  # a panel's last Legendre coefficients over the whole integral. Gauss's rule leaves far less.
NARROWEST = 1e-13  # of the whole range: a shorter panel's nodes are no longer distinct
PHASE_PER_PANEL = 12  # radians of q rho, which take less than half of the rule's degree
MOST_PANELS = 40_000  # at a time, which is about a gigabyte
GONE = 45.0  # the integral ends where the wave has fallen by exp(-GONE), which leaves room for a factor q^3
WATCHED_HEIGHTS = 5  # at which the panels are judged. All heights have the same poles and branch points.

# The path dips below the poles and branch points by this share of k. A metal may have modes below the axis, so there
# the dip is far less than the damping that a loss of LEAST_LOSS in eps gives them.
DIP, DIP_WITH_METAL, LEAST_LOSS = 0.2, 1e-6, 1e-3


def serves(geometry: Geometry, equation: Equation, solver: Solver) -> bool:
    """Not with settings that are fixed by hand, nor where a mode may run backwards with next to no loss."""
    eps = np.array(equation.indices) ** 2
    is_undamped = bool(np.any((eps.real < 0) & (eps.imag < LEAST_LOSS * np.abs(eps))))
    is_free = solver == Solver(solver.tolerance)
    return geometry.flat and is_free and not (is_undamped and has_weak_metal(geometry, equation))


def _rule(panels: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    return composite_gauss(panels[0], panels[1], nodes)


def resolved_panels(function: Callable[[np.ndarray], np.ndarray], stops: np.ndarray) -> np.ndarray:
    """(start and end, panels), halved until they resolve a function that gives (groups, components, points)."""
    waiting, done, scale = np.array([stops[:-1], stops[1:]]), [], 0.0
    while waiting.size:
        lengths = np.abs(waiting[1] - waiting[0])
        values = function(_rule(waiting, NODES)[0])
        series = values.reshape(*values.shape[:2], -1, NODES) @ to_legendre(NODES).T
        sizes = np.abs(series).max(axis=1) * lengths[:, None]
        scale = np.maximum(scale, sizes.max(axis=2).sum(axis=1, keepdims=True) + TINY)
        is_rough = (sizes[..., -TAIL:].max(axis=2) / scale).max(axis=0) > RESOLVED
        is_rough &= (lengths > NARROWEST * abs(stops[-1])) & (len(lengths) < MOST_PANELS)
        done.append(waiting[:, ~is_rough])
        start, end = waiting[:, is_rough]
        waiting = np.array([np.r_[start, (start + end) / 2], np.r_[(start + end) / 2, end]])
    return np.hstack(done)


@dataclass(frozen=True, eq=False)
class Sommerfeld:
    geometry: Geometry
    equation: Equation
    emitter: PointEmitter

    @cached_property
    def stack(self) -> Stack:
        return Stack(self.geometry, self.equation, self.emitter.line.y)

    def at_source(self, nodes: int = NODES) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """q, its weights, and (q, basic sources, values) of the scattered field there."""
        own = Layer(0, 0), self.emitter.line.y
        q, weights = _rule(self._panels([own], 0.0), nodes)
        return q, weights, np.moveaxis(self._harmonics(self._plane_wave(Waves(self.stack, q), *own))[0], -1, 0)

    def reaches(self, points: np.ndarray) -> np.ndarray:
        """Whether each of `points` (3, points) is near enough to be summed."""
        x, y, z = points - [[self.emitter.line.x], [self.emitter.line.y], [0.0]]
        phase = np.hypot(x, z) * self._end(self.emitter.room) + np.abs(y) * clear_wavenumbers(self.equation).max()
        return phase < PHASE_PER_PANEL * MOST_PANELS / 4  # the rest is for halving them

    def field(self, points: np.ndarray, part: str) -> np.ndarray:
        """(basic sources, values, points), at points (3, points) that no wall holds. NaN where they are too far."""
        emitter, offsets = self.emitter, points - [[self.emitter.line.x], [self.emitter.line.y], [0.0]]
        values = np.zeros((len(emitter.source_parity), len(emitter.value_parity), points.shape[1]), complex)
        region, inside = self.geometry.owner(*points[:2])
        times = PARTS[part] * (region == emitter.line.region)
        if part != "incident":
            layers = [self.stack.layer_at(y) for y in inside]
            times = times + np.array([each is not None and each.number == 0 for each in layers], int)
            rho, is_near = np.hypot(offsets[0], offsets[2]), self.reaches(points)
            values[..., ~is_near] = complex(np.nan, np.nan)
            if (chosen := np.flatnonzero(is_near & np.array([each is not None for each in layers], bool))).size:
                places = [(layers[i], points[1, i]) for i in chosen]
                radial = self._radial(places, rho[chosen])  # type: ignore[arg-type]
                values[..., chosen] = emitter.turned(radial, np.arctan2(offsets[2], offsets[0])[chosen])
        values[..., times != 0] += times[times != 0] * emitter.incident(self.equation, offsets[:, times != 0])
        return values

    def pattern(self, angles: np.ndarray, azimuths: np.ndarray, side: int) -> np.ndarray:
        """As `radiation.pattern`."""
        port, count = self.stack.sides[side][0], len(self.emitter.source_parity)
        if not port.transparent:
            return np.zeros((len(angles), count, count))
        far = self.emitter.turned_sources(self._far(angles, side), azimuths)
        forms = np.einsum("icp,jcp->pij", far, far.conj())
        return forms * port.k.real / (2 * np.pi) ** 2 / free_power(self.equation, self.emitter)

    def radiated(self) -> np.ndarray:
        """As `radiation.radiated`. The pattern holds the harmonics up to the second, so four azimuths give its mean."""
        forms = np.zeros((2, *[len(self.emitter.source_parity)] * 2), complex)
        for side in (0, 1):
            if self.stack.sides[side][0].transparent:

                def amplitudes(angles: np.ndarray, side: int = side) -> np.ndarray:
                    return self._far(angles, side).reshape(1, -1, len(angles))

                angles, weights = _rule(resolved_panels(amplitudes, np.linspace(0, np.pi / 2, 5)), NODES)
                for azimuth in np.pi / 2 * np.arange(4):
                    pattern = self.pattern(angles, np.full(len(angles), azimuth), side)
                    forms[side] += np.tensordot(np.pi / 2 * np.sin(angles) * weights, pattern, 1)
        return forms

    def _far(self, angles: np.ndarray, side: int) -> np.ndarray:
        """(basic sources, channels, angles): sqrt(a) beta u in a half-space, at azimuth 0."""
        own = self.stack.sides[side]
        q = own[0].k.real * np.sin(np.clip(angles, SHORT_OF_GRAZING - np.pi / 2, np.pi / 2 - SHORT_OF_GRAZING))
        roots = np.sqrt([[port.channel.a[-1].real] for port in own])
        waves = self.emitter.channels(self.equation, q, Waves(self.stack, q).leaving(side))
        return roots * own[0].channel.beta(-1, q).real * waves

    def _end(self, way: float) -> float:
        return float(np.hypot(2 * clear_wavenumbers(self.equation).max(), GONE / way))

    def _panels(self, places: list[tuple[Layer, float]], rho: float) -> np.ndarray:
        """For points at these heights, up to `rho` from the emitter's axis. On the path J grows as exp(dip rho)."""
        k = clear_wavenumbers(self.equation).max()
        end = self._end(max(self.emitter.room, min(abs(y - self.emitter.line.y) for _, y in places)))
        is_metal = bool(np.any((self.equation.bulk_wavenumbers**2).real < 0))
        dip = min(k * (DIP_WITH_METAL if is_metal else DIP), 1 / rho if rho else np.inf)
        past_poles = end if has_surface_waves(self.equation) else (1 + DIP) * k
        corners = np.array([0, dip * (1 - 1j), past_poles - 1j * dip, past_poles + dip, max(end, past_poles + 2 * dip)])
        counts = 1 + (np.abs(np.diff(corners)) * rho / PHASE_PER_PANEL).astype(int)
        stops = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(corners, corners[1:], counts, strict=False)]
        watched = sorted(places, key=lambda place: place[1])
        watched = [watched[i] for i in np.unique(np.linspace(0, len(places) - 1, WATCHED_HEIGHTS).astype(int))]

        def spectra(q: np.ndarray) -> np.ndarray:
            waves = Waves(self.stack, q)
            return np.array([self._plane_wave(waves, *place).reshape(-1, len(q)) for place in watched])

        return resolved_panels(spectra, np.r_[np.concatenate(stops), corners[-1]])

    def _plane_wave(self, waves: Waves, layer: Layer, y: float) -> np.ndarray:
        """(basic sources, values, q): M q / 2 pi, for the wave that runs along x."""
        emitter, q = self.emitter, waves.q
        u, du_dy = (emitter.channels(self.equation, q, each) for each in waves.at(layer, y))
        medium = self.stack.sides[layer.side][0].exterior.regions[layer.number]
        return emitter.wave_values(self.equation, medium, q, u, du_dy) * q / (2 * np.pi)

    def _harmonics(self, values: np.ndarray) -> list[np.ndarray]:
        """M0, M1 and M2. Half a turn changes the sign of the second, and a quarter turn that of the third."""
        quarter = np.array([np.pi / 2])
        even = (values + self.emitter.turned(values, 2 * quarter)) / 2
        steady = (even + self.emitter.turned(even, quarter)) / 2
        return [steady, values - even, even - steady]

    def _radial(self, places: list[tuple[Layer, float]], rho: np.ndarray) -> np.ndarray:
        """The integral, as if each point lay in the direction of x."""
        members: dict[tuple[Layer, float], list[int]] = {}
        for i, place in enumerate(places):
            members.setdefault(place, []).append(i)
        q, weights = _rule(self._panels(list(members), float(rho.max())), NODES)
        distinct, which = np.unique(rho.round(13), return_inverse=True)
        shape = len(self.emitter.source_parity), len(self.emitter.value_parity)
        sums = np.zeros((3, *shape, len(rho)), complex)
        for block in blocks(len(q), len(distinct) + 2 * shape[0] * shape[1]):
            waves, bessels = Waves(self.stack, q[block]), _bessels(q[block], distinct) * weights[block, None]
            for place, chosen in members.items():
                own, back = np.unique(which[chosen], return_inverse=True)
                sums[..., chosen] += (self._plane_wave(waves, *place) @ bessels[:, None, :, own])[..., back]
        return sum(1j**n * self._harmonics(each)[n] for n, each in enumerate(sums))  # type: ignore[return-value]


def _bessels(q: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """(J0 J1 and J2, q, rho). Those of a real argument are ten times as quick."""
    z, is_real = np.outer(q, rho), q.imag == 0
    j = np.empty((3, *z.shape), complex)
    j[:2, is_real] = special.j0(z[is_real].real), special.j1(z[is_real].real)
    j[:2, ~is_real] = special.jv(0, z[~is_real]), special.jv(1, z[~is_real])
    j[2] = np.divide(2 * j[1], z, out=np.ones_like(j[1]), where=z != 0) - j[0]
    return j
