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
from blochsweep.plan import dtn, limits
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


class Ladder:
    def __init__(self, mesher: Mesher, media: Media, sources: list[Source], solver: Solver, period: float) -> None:
        self.mesher, self.media, self.solver, self.layout = mesher, media, solver, mesher.layout
        lines = [source for source in sources if isinstance(source, Line)]
        self.heights = [source.y for source in lines]
        self.smooth = all(isinstance(source, Buried) for source in sources)  # their exact field has no singularities
        self.sizes = [size / period for size in solver.mesh_size or ()]
        skins = [dtn.stepped(min(WIDEST, WAVES_PER_ELEMENT * 2 * np.pi / abs(k))) for k in media.wavenumbers]
        caps = np.where(media.opaque, np.maximum(skins, np.min(skins, where=~media.opaque, initial=1)), skins).tolist()
        low, high = self.layout.span
        if solver.height is None:
            top = dtn.place_line(media, 1, high, self.heights)
        else:
            top = dtn.given_line(solver.height, period, high, self.heights)
        bottom = None if media.wall is not None else dtn.place_line(media, -1, low, self.heights)
        low = low if bottom is None else bottom
        near = sorted({(s.x, s.y) for s in lines if low - 2 * max(caps) < s.y < top + 2 * max(caps)})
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
        skins = [
            min(size, fineness * s) if o else size for s, o in zip(self.base.skins, self.media.opaque, strict=True)
        ]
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
            np.abs(sides).mean(axis=1), np.where(self.media.opaque, 0.7 * np.array(self.base.skins), 1)[mesh.layer]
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
        if min(self.base.skins) < min(self.base.caps) / 100:
            remedy += " A metal with so thin a skin is better given as 'pec' or as an impedance."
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
        if self.solver.modes is None:
            # The error on a mesh of the user's is only roughly known, and its rates should not show the truncation.
            accuracy = min(rung.accuracy, 1e-3) * (1e-3 if self.sizes else 1)
            modes = dtn.count_modes(self.media, rung.plan, mesh, self.layout.span, self.heights, accuracy)
        else:
            modes = dtn.given_modes(self.media, self.solver.modes)
        return Level(number, self.mesher.space(rung.plan, halvings, rung.order), modes, max(rung.plan.caps))
