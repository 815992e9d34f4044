"""A word at once if a run will be long, and a word later if it turns out to be."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context

import numpy as np

from blochcell.refinement.schedule import Schedule
from blochcell.refinement.size import cause_of_size
from blochsweep.plan.cost import FULL_SOLVES, CellSize
from blochsweep.plan.jobs import FEWEST_NODES
from blochsweep.plan.planner import Planner

LONG_SECONDS = 20  # of forecast on one core. Refinement may well triple it, and a minute without a word is too long.
OVERDUE_SECONDS = 2 * LONG_SECONDS  # of a stage that was not forecast to be long
LONG_CELL_SECONDS = 2  # a cell that takes longer is itself a reason, however many there are
MANY_NODES = 1000  # and so are more values of alpha than this for one source
UNCOUNTED = 2  # a meshed level has about this many times the unknowns of the rough count, from grading and its order
UNITS_OF_TIME = ((86400, "day"), (3600, "hour"), (60, "minute"))

FINE_DETAIL = "Corners, fine detail and thin gaps between the surfaces take many small elements."
SLOW_MESHING = f"Still meshing. {FINE_DETAIL}"
SLOW_SOLVING = "Still solving, for longer than forecast. Sharp corners and resonances take more levels and nodes."


class Outlook:
    """What can be said of a case before anything is meshed. Its shortest wavelength stands for the whole sweep.

    Raises ProblemError if that is too large to be meshed at all.
    """

    def __init__(self, planner: Planner) -> None:
        case, shortest = planner.case, int(np.argmin(planner.case.wavelengths))
        physics = planner.physics.cell_for(case.wavenumbers[shortest])
        equation = physics.equation(shortest)
        schedule = Schedule(planner.mesher(physics), equation, [physics.source(0, equation)], physics.solver)
        plan, order = schedule.typical
        schedule.check_size(plan, order)
        unknowns, on_side = schedule.rough_size(plan, order)
        clear = [region for region in physics.geometry.half_spaces if not equation.opaque[region]]
        orders = equation.wavenumbers[clear].real.sum() / np.pi
        self.case, self.swept = case, len(planner.swept)
        self.cell = CellSize(UNCOUNTED * unknowns, on_side + orders, order, bool(equation.wavenumbers.imag.any()))
        self.cause_of_size = cause_of_size(schedule.meshed, equation, plan, physics.solver)

    @property
    def seconds(self) -> float:
        """For two levels at each wavelength, with the fewest values of alpha."""
        case, cell = self.case, self.cell
        planes = sum(source.has_orders for source in case.sources)
        families = 0 if self.swept else planes * cell.family_seconds(1, 1)
        if others := len(case.sources) - planes:
            families += cell.family_seconds(case.solver.nodes or FEWEST_NODES, others)
        points = self.swept * len(case.wavelengths)
        blocks = cell.block_seconds(min(FULL_SOLVES, len(case.wavelengths)), FULL_SOLVES, points) if points else 0
        return 2 * (blocks + len(case.wavelengths) * (cell.seconds + families) * bool(families))

    def tell_if_long(self, seconds: float, nodes: int) -> bool:
        """For a forecast of so many `seconds`, with at most so many `nodes` for one source."""
        if seconds < LONG_SECONDS:
            return False
        case, cell = self.case, self.cell
        sentences = [f"This is a long run, of roughly {duration(seconds)} on one core."]
        if len(case.wavelengths) * len(case.sources) > 1:
            wavelengths, sources = _count(len(case.wavelengths), "wavelength"), _count(len(case.sources), "source")
            sentences.append(f"It has {wavelengths} and {sources}.")
        if nodes > MANY_NODES:
            cause = "solver.nodes says" if case.solver.nodes else "a source far from the grating does"
            sentences.append(f"It needs {nodes:,} values of alpha, as {cause}.")
        if cell.seconds + cell.family_seconds(1, 1) > LONG_CELL_SECONDS:
            sentences.append(f"A cell has about {_rounded(cell.unknowns):,} unknowns. {self.cause_of_size}")
        elif case.defects:
            sentences.append("All cells that the defects touch are meshed.")
        elif any(source.is_point for source in case.sources):
            sentences.append("A point in three dimensions takes some tens of solves in the plane.")
        elif len(sentences) == 1:
            sentences.append(FINE_DETAIL)
        logging.getLogger("blochsweep").warning(" ".join(sentences))
        return True


@contextmanager
def telling_if_overdue(text: str | None) -> Iterator[None]:
    """No forecast sees everything, so say `text` once if the work outlasts OVERDUE_SECONDS."""
    timer = threading.Timer(OVERDUE_SECONDS, copy_context().run, (logging.getLogger("blochsweep").warning, text))
    timer.daemon = True
    if text is not None:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def duration(seconds: float) -> str:
    size, unit = next(((size, unit) for size, unit in UNITS_OF_TIME if seconds >= 2 * size), (1, "second"))
    return _count(max(1, _rounded(seconds / size)), unit)


def _rounded(number: float) -> int:
    """To one digit, which is all that a forecast has."""
    return int(float(f"{number:.1g}"))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
