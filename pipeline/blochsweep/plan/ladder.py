"""The mesh levels that a job may climb, each more accurate than the last.

Unless the user fixes it, the order rises by two on one mesh, while corners are graded deeper and DtN modes added.
A rung does not depend on the tolerance, which only says where to start and stop. So a tighter one reuses old levels.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.elements.space import Space
from blochcell.media import Media
from blochcell.mesh.build import count_triangles
from blochcell.mesh.corners import depths, singularities
from blochcell.mesh.sizing import MeshPlan
from blochcell.sources import Buried, Line, Source
from blochsweep.case import Solver
from blochsweep.errors import CaseError
from blochsweep.plan import limits
from blochsweep.plan.meshing import Mesher

ORDERS = range(4, 19)
WAVES_PER_ELEMENT = 1.2
WIDEST = 0.5  # element size, in periods


@dataclass(frozen=True)
class Rung:
    plan: MeshPlan
    order: int
    accuracy: float  # the relative error to expect


@dataclass(frozen=True, eq=False)
class Level:
    rung: int
    space: Space
    modes: int
    mesh_size: float


def stepped(length: float) -> float:
    """Rounded to steps of a fifth, so that nearby wavelengths share a mesh."""
    return float(2 ** (np.floor(4 * np.log2(length) + 0.3001) / 4))


class Ladder:
    def __init__(self, mesher: Mesher, media: Media, sources: list[Source], solver: Solver, period: float) -> None:
        self.mesher, self.media, self.solver, self.period = mesher, media, solver, period
        self.layout = mesher.layout
        self.lines = [source for source in sources if isinstance(source, Line)]
        self.smooth = all(isinstance(source, Buried) for source in sources)
        self.sizes = [size / period for size in solver.mesh_size or ()]
        k = media.wavenumbers
        self.opaque = k.imag > 0.5 * k.real
        skins = [stepped(min(WIDEST, WAVES_PER_ELEMENT * 2 * np.pi / abs(each))) for each in k]
        clear = min(skin for skin, opaque in zip(skins, self.opaque, strict=True) if not opaque)
        caps = [max(skin, clear) if opaque else skin for skin, opaque in zip(skins, self.opaque, strict=True)]
        top = self._line(0, 1) if solver.height is None else self._given_height(solver.height / period)
        bottom = None if media.wall is not None else self._line(len(k) - 1, -1)
        low, high = self.layout.span[0] if bottom is None else bottom, top
        near = sorted({(s.x, s.y) for s in self.lines if low - 2 * max(caps) < s.y < high + 2 * max(caps)})
        self.base = MeshPlan(top, bottom, tuple(caps), tuple(skins), tuple(near))

    @property
    def finite(self) -> bool:
        """Whether the user has fixed every level."""
        return bool(self.sizes) and self.solver.order is not None

    def first(self, tolerance: float) -> int:
        """The rung to start on: the lowest that should meet the tolerance, for the next one to confirm."""
        if self.finite or len(self.sizes) > 1:
            return 0
        lowest = next((number for number in range(40) if self.rung(number).accuracy <= tolerance), 40)
        if self.solver.order is None:
            lowest = min(lowest, 7 if self.sizes else len(ORDERS) - 1)
        while lowest and not self.affordable(self.after(lowest)):
            lowest -= 1
        return lowest

    def after(self, number: int) -> int:
        """Two orders up gains at least tenfold, where one may gain nothing on a symmetric field."""
        if self.sizes or self.solver.order is not None:
            return number + 1
        return max(number + 1, min(number + 2, len(ORDERS)))

    def planned(self, tolerance: float) -> list[int]:
        """The rungs that are solved whatever their errors turn out to be."""
        first = self.first(tolerance)
        return list(range(len(self.sizes))) if self.finite or len(self.sizes) > 1 else [first, self.after(first)]

    def exists(self, number: int) -> bool:
        if self.finite:
            return number < len(self.sizes)
        return not self.sizes or self.rung(number).order <= 20

    def affordable(self, number: int) -> bool:
        rung = self.rung(number)
        return self._unknowns(rung) <= limits.UNKNOWNS / 2 and self._side(rung) <= limits.DENSE_UNKNOWNS / 2

    def rung(self, number: int) -> Rung:
        order = self.solver.order
        if self.sizes:
            size = self.sizes[min(number, len(self.sizes) - 1)]
            order = order or self._order_for_sizes() + 2 * max(0, number + 1 - len(self.sizes))
            return self._rung(self._sized(size), order)
        if order is None:
            order, shrink = ORDERS[min(number, len(ORDERS) - 1)], 0.7 ** max(0, number + 1 - len(ORDERS))
        else:
            shrink = min(0.7, max(0.5, 10 ** (-1 / (order + 1)))) ** number
        caps, skins = (tuple(shrink * size for size in sizes) for sizes in (self.base.caps, self.base.skins))
        return self._rung(replace(self.base, caps=caps, skins=skins, fineness=shrink), order)

    def _sized(self, size: float) -> MeshPlan:
        fineness = size / self.sizes[0]
        skins = [min(size, fineness * s) if o else size for s, o in zip(self.base.skins, self.opaque, strict=True)]
        return replace(self.base, caps=(size,) * len(skins), skins=tuple(skins), fineness=fineness)

    def _order_for_sizes(self) -> int:
        if len(self.sizes) == 1:
            return 2
        plan = self._sized(self.sizes[-2])
        return next((p for p in range(2, 18) if self._rung(plan, p).accuracy <= self.solver.tolerance), 18)

    def _rung(self, plan: MeshPlan, order: int) -> Rung:
        """The expected error is that of a wave across one element, or of a corner or bend one element away."""
        if self.sizes:
            phases, shares = np.abs(self.media.wavenumbers * plan.skins).max(keepdims=True), np.ones(1)
        else:
            phases, shares = self._phases[0] * plan.fineness, self._phases[1]
        wave = 1.2 * np.sqrt(shares @ np.minimum(phases / 4, 1e3) ** (2 * order + 2)) / math.factorial(order + 1)
        shape = (0.2 if len(self.layout.corners) else 0.06) * 10 ** (-0.55 * order)
        shape *= min(plan.fineness, 5 * max(plan.caps)) ** (order + 1)
        return Rung(plan, order, float(np.clip(max(wave, shape), 1e-13, 0.1)))

    @cached_property
    def _phases(self) -> tuple[np.ndarray, np.ndarray]:
        """For each triangle of the base mesh, the phase across it and its share of the area."""
        self._check(Rung(self.base, self.solver.order or 8, 1.0))
        mesh = self.mesher.mesh(self.base)
        z = (mesh.points @ [1, 1j])[mesh.triangles]
        sides = z - np.roll(z, 1, axis=1)
        # A wave that dies within an element is easier to follow than one that crosses it.
        size = np.minimum(
            np.abs(sides).mean(axis=1), np.where(self.opaque, 0.7 * np.array(self.base.skins), 1)[mesh.layer]
        )
        area = np.abs((sides[:, 0].conj() * sides[:, 1]).imag)
        return np.abs(self.media.wavenumbers[mesh.layer]) * size, area / area.sum()

    def _unknowns(self, rung: Rung) -> float:
        return count_triangles(self.layout, rung.plan) * rung.order**2 / 2

    def _side(self, rung: Rung) -> float:
        plan = rung.plan
        return (plan.top - (self.layout.span[0] if plan.bottom is None else plan.bottom)) / max(plan.caps) * rung.order

    def _check(self, rung: Rung) -> None:
        remedy = f"Check solver.mesh_size. {limits.UNITS}" if self.sizes else limits.UNITS
        limits.check(self._unknowns(rung), limits.UNKNOWNS, "The unknowns in one cell", remedy)
        limits.check(self._side(rung), limits.DENSE_UNKNOWNS, "The unknowns on the cell's side", remedy)

    def level(self, number: int) -> Level:
        rung = self.rung(number)
        self._check(rung)
        mesh = self.mesher.mesh(rung.plan)
        terms = [[]] * len(mesh.corners) if self.smooth else singularities(mesh, self.media)
        halvings = depths(terms, rung.order, rung.accuracy)
        count = (len(mesh.triangles) + 5 * sum(halvings)) * rung.order**2 / 2
        limits.check(
            count, limits.UNKNOWNS, "The unknowns in one cell", "Simplify the profile: it has much fine detail."
        )
        modes = self._modes(rung)
        space = self.mesher.space(rung.plan, halvings, rung.order)
        return Level(number, space, modes, max(rung.plan.caps))

    def _modes(self, rung: Rung) -> int:
        """Enough that the first evanescent wave left out has died on its way from the nearest detail to the line."""
        k, plan = self.media.wavenumbers, rung.plan
        open_k = [k[layer].real for layer in self.media.half_spaces if self.media.transparent(layer)]
        if self.solver.modes is not None:
            needed = int(np.floor(max(open_k) / (2 * np.pi) + 0.5))
            if self.solver.modes < needed:
                raise CaseError(
                    f"solver.modes = {self.solver.modes} leaves out orders that propagate. "
                    f"Use more than {needed}, or remove it."
                )
            limits.check(2 * self.solver.modes, limits.DENSE_UNKNOWNS, "The DtN modes", "Lower solver.modes.")
            return self.solver.modes
        decay = -np.log(min(rung.accuracy, 1e-3) * (1e-3 if self.sizes else 1))
        mesh = self.mesher.mesh(plan)
        ends = mesh.points[np.array(list(mesh.curved), int).reshape(-1, 2)]
        # A smooth bend scatters as if it lay deeper than it does, and more so if only the wavelength limits its edges.
        lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        gentle = (lengths > 0.7 * min(plan.skins)) & (not self.sizes and min(self.base.skins) < 0.1)
        softening = np.r_[np.zeros(len(mesh.corners)), np.where(gentle, 1.5, 0.5) * lengths / plan.fineness]
        heights = np.r_[mesh.points[mesh.corners, 1], ends[:, :, 1].mean(axis=1)]
        reach = 0.0
        for layer, level, edge in zip(
            self.media.half_spaces, (plan.top, plan.bottom), self.layout.span[::-1], strict=False
        ):
            assert level is not None
            distance = min([1e9, *(np.abs(heights - level) + softening), *(abs(s.y - level) for s in self.lines)])
            free, bound = (
                np.sqrt(max(0, (k[layer] ** 2).real + (decay / d) ** 2)) for d in (distance, abs(edge - level))
            )
            reach = max(reach, free, min(bound, 1.2 * k.real[~self.opaque].max()) if len(k) > 1 else 0)
        modes = int(reach / (2 * np.pi) + 2.4999)
        limits.check(
            2 * modes, limits.DENSE_UNKNOWNS, "The DtN modes", "Move solver.height away from surfaces and sources."
        )
        return modes

    def _line(self, layer: int, outward: int) -> float:
        """The DtN line: close to the surface, where it costs little, but clear of every line source."""
        k = self.media.wavenumbers[layer]
        wavelength = 2 * np.pi / (self.media.wavenumbers[0].real if self.opaque[layer] else k.real)
        gap = min(0.3, np.clip(0.05, wavelength / 2, wavelength))
        gap = stepped(np.clip(3 / k.imag, gap / 5, gap) if self.opaque[layer] else gap)
        edge = round(outward * self.layout.span[outward > 0], 6)
        heights = sorted(round(outward * source.y, 9) for source in self.lines)
        for level in [edge + gap, edge + 0.6 * gap, *(y + gap for y in heights if y > edge)]:
            if all(abs(y - level) > 0.6999 * gap for y in heights):
                break
        return float(outward * level)

    def _given_height(self, height: float) -> float:
        name, top = f"solver.height = {self.solver.height:g}", self.layout.span[1]
        if height < top + 1e-4:
            raise CaseError(
                f"{name} must lie above the top of the surface, at {top * self.period:g}. Raise or remove it."
            )
        if any(abs(source.y - height) < 1e-4 for source in self.lines):
            raise CaseError(f"{name} runs through a line source. Move it above or below the source, or remove it.")
        return height
