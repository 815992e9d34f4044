"""Solving one stage, as rounds of tasks: the Green's matrix over alpha, and then the strips."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from blochcell.basics.rounds import Call, Rounds
from blochcell.cell.cell import Cell
from blochcell.defects import green
from blochcell.defects.coupling import Coupling
from blochcell.defects.modes import choose, incoming_mode
from blochcell.defects.stage import Background, Stage, at_nearest_home
from blochcell.defects.waves import SkeletonFamily, SkeletonTransform, own_sets
from blochcell.quadrature.nodes import Poles, count_nodes
from blochcell.quadrature.panels import Panel
from blochcell.quadrature.rational import Fit
from blochcell.quadrature.rule import cell_weights
from blochcell.refinement.loop import MOST_ROUNDS
from blochcell.refinement.problem import group_sources
from blochcell.refinement.settings import ZONE_SHARE
from blochcell.solution.modes import find_modes
from blochcell.solution.solution import Solution
from blochcell.sources.base import Source

# A resonance magnifies the zone's error. If that is then over this share of the tolerance, the zone's target falls by
# as much again as it has missed that by, and by a margin.
JUDGED_SHARE, AIM_UNDER, ATTEMPTS = 0.1, 10, 3
LEAST_TARGET = 1e-14
RESIDUAL_SHARE, LEAST_RESIDUAL = 0.1, 1e-13  # of GMRES, over the zone's target
MOST_NODES = 2500  # of alpha, on half the zone
NODES_PER_TASK = 100


class Summary(NamedTuple):
    """The arrays run over the sources."""

    zone_error: np.ndarray
    strength: np.ndarray  # of the defects' wave, relative to the whole field
    mode_alphas: np.ndarray  # of the mode sources, and 0 for the others
    rule: Poles  # the Green's matrix's leading panels
    opposed: float  # the least distance in alpha between two modes that run against each other


class Found(NamedTuple):
    nodal: list[np.ndarray]  # by strip, (sources, nodes)
    loads: np.ndarray  # (sources, cells, s), whose field is the defects' wave outside the strips
    skeleton: np.ndarray  # (s,): the background's nodes that those are on
    summary: Summary


class Keeper(ABC):
    """Where the tasks of each stage, by its name, leave what they find."""

    @abstractmethod
    def find_inverses(self, name: str, panel: Panel) -> np.ndarray | None: ...

    @abstractmethod
    def keep_inverses(self, name: str, panel: Panel, values: np.ndarray) -> None: ...

    @abstractmethod
    def reduced(self, name: str, panels: Sequence[Panel], weights: np.ndarray) -> np.ndarray:
        """As `green.Reduction`."""

    @abstractmethod
    def find_summary(self, name: str) -> Summary | None:
        """None unless all that was `found` is there."""

    @abstractmethod
    def keep(self, name: str, found: Found) -> None:
        """The inverses are no longer needed then."""

    @abstractmethod
    def found(self, name: str) -> Found: ...


@dataclass
class InMemory(Keeper):
    inverses: dict[tuple[str, Panel], np.ndarray] = field(default_factory=dict)
    stages: dict[str, Found] = field(default_factory=dict)

    def find_inverses(self, name: str, panel: Panel) -> np.ndarray | None:
        return self.inverses.get((name, panel))

    def keep_inverses(self, name: str, panel: Panel, values: np.ndarray) -> None:
        self.inverses[name, panel] = values

    def reduced(self, name: str, panels: Sequence[Panel], weights: np.ndarray) -> np.ndarray:
        return np.tensordot(weights, np.concatenate([self.inverses[name, panel] for panel in panels]), 1)

    def find_summary(self, name: str) -> Summary | None:
        return self.stages[name].summary if name in self.stages else None

    def keep(self, name: str, found: Found) -> None:
        self.stages[name] = found

    def found(self, name: str) -> Found:
        return self.stages[name]


@dataclass(frozen=True)
class _Named:
    """Equal if their names are, so that a worker condenses a background once for several tasks."""

    name: str
    background: Background = field(compare=False)


@lru_cache(4)
def _cell(named: _Named) -> Cell:
    return named.background.cell()


def solved(stage: Stage, keeper: Keeper, tolerance: float) -> Rounds[Summary]:
    (summary,) = yield [(keeper.find_summary, (stage.name,))]
    named, background = _Named(stage.name, stage.background), stage.background
    panels = green.first_panels(background.equation.wavenumbers[list(background.geometry.half_spaces)])
    target = ZONE_SHARE * tolerance
    for attempt in range(1, ATTEMPTS + 1) if summary is None else ():
        fits = yield from _resolved(named, keeper, panels, target)
        is_last = attempt == ATTEMPTS or target <= LEAST_TARGET or not all(fit.settled for fit in fits)
        allowed = np.inf if is_last else JUDGED_SHARE * tolerance
        (summary,) = yield [(solve_strips, (stage, keeper, fits, target, allowed))]
        if not (error := summary.zone_error.max()) > allowed:
            break
        achieved = min(target, sum(float(fit.error.max()) for fit in fits))
        panels, target = [fit.panel for fit in fits], max(LEAST_TARGET, achieved * allowed / error / AIM_UNDER)
    return summary


def _resolved(named: _Named, keeper: Keeper, panels: list[Panel], target: float) -> Rounds[list[Fit]]:
    done: dict[Panel, Fit] = {}
    for _ in range(MOST_ROUNDS):
        new = [panel for panel in panels if panel not in done]
        task = np.cumsum([panel.count for panel in new]) // NODES_PER_TASK
        batches = [[new[i] for i in np.flatnonzero(task == each)] for each in np.unique(task)]
        calls: list[Call] = [(solve_panels, (named, keeper, batch, target)) for batch in batches]
        done |= {fit.panel: fit for batch in (yield calls) for fit in batch}
        fits = [done[panel] for panel in panels]
        following = green.next_panels(fits)
        if following == panels or count_nodes(following) > MOST_NODES:
            break
        panels = following
    return fits


def solve_panels(named: _Named, keeper: Keeper, panels: list[Panel], target: float) -> list[Fit]:
    cell, fits = _cell(named), []
    for panel in panels:
        if (values := keeper.find_inverses(named.name, panel)) is None or values.shape[1] != len(cell.unknowns):
            values = green.inverses(cell, panel)
            keeper.keep_inverses(named.name, panel, values)
        fits.append(green.fitted(cell, panel, values, target))
    return fits


def solve_strips(stage: Stage, keeper: Keeper, fits: list[Fit], target: float, allowed: float) -> Summary:
    """What it finds is kept, unless its zone error is over what is `allowed`."""
    if (summary := keeper.find_summary(stage.name)) is not None:
        return summary
    background, cell = stage.background, _cell(_Named(stage.name, stage.background))
    if background.exteriors(stage.sources) != list(cell.exteriors):
        cell = background.cell(stage.sources)
    matrix = green.Green(fits, partial(keeper.reduced, stage.name, [fit.panel for fit in fits]), stage.cells)
    without, errors, alphas = _without_defects(stage, cell, target)
    coupled = Coupling(stage, cell, matrix).solve(without, max(LEAST_RESIDUAL, RESIDUAL_SHARE * target))
    rule, opposed = {fit.panel: fit.poles for fit in fits}, min(fit.opposed for fit in fits)
    summary = Summary(coupled.error + errors, coupled.strength, alphas, rule, opposed)
    if not summary.zone_error.max() > allowed:
        keeper.keep(stage.name, Found(coupled.nodal, coupled.loads, cell.unknowns, summary))
    return summary


def _without_defects(stage: Stage, cell: Cell, target: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """u0 (sources, cells, s), its errors, and the mode sources' alpha. It is 0 for an emitter in a strip."""
    geometry, sources = (
        stage.background.geometry,
        [at_nearest_home(stage.background.geometry, s) for s in stage.sources],
    )
    without = np.zeros((len(sources), len(stage.cells), len(cell.unknowns)), complex)
    errors, alphas = np.zeros(len(sources)), np.zeros(len(sources), complex)

    def enter(numbers: list[int], solution: Solution) -> None:
        transform = solution.transform
        assert isinstance(transform, SkeletonTransform)
        for number, w in zip(numbers, transform.on_skeleton, strict=True):
            weights = cell_weights(transform.rule, stage.cells - sources[number].home, len(w))
            without[number] = weights @ w[:, : len(cell.unknowns)]

    modes = find_modes(cell).modes if any(source.mode for source in sources) else []
    outside = []
    for number, source in enumerate(sources):
        if source.mode:
            alphas[number] = choose(modes, source.mode, cell.equation.k0)
            enter([number], incoming_mode(geometry, cell, alphas[number]))
        elif is_beyond(source, cell):
            outside.append(number)
    for family in group_sources(geometry, cell.equation, [sources[number] for number in outside]):
        numbers = [outside[place] for place in family]
        members = [sources[number] for number in numbers]
        waves = SkeletonFamily(geometry, cell, members)
        errors[numbers] = waves.resolve(own_sets(geometry, cell, members, target / ZONE_SHARE), target).interpolation
        enter(numbers, waves.solution)
    return without, errors, alphas


def is_beyond(source: Source, cell: Cell) -> bool:
    """Whether its own load lies beyond a DtN line."""
    return any(source.entry(port) is not None for port in cell.ports)
