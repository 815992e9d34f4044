"""Finds where a formula stops being smooth, from the arguments of its operations. Positions are in periods."""

from collections.abc import Callable

import numpy as np

from blochsweep.case.basics.limits import MAX_CORNERS
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.profiles.expression import Node, branch, combine, evaluate, walk

Function = Callable[[np.ndarray], np.ndarray]

# Unevenly spaced, so that no wave can hide between the points.
_EVEN = np.linspace(-0.5, 0.5, 4097)
GRID = _EVEN + 0.4 * _EVEN * (0.25 - _EVEN**2)
ROUNDING = 1e-13  # of a quantity's largest value: anything smaller counts as zero
_ZOOM = np.linspace(0, 1, 65)


def find_breaks(tree: Node, period: float) -> np.ndarray:
    """The cell's edges and every x between them where the formula may have a kink. Poles are refused."""
    breaks = np.array([-0.5, 0.5])
    for node in dict.fromkeys(walk(tree)):
        for role, argument in _critical(node):
            if isinstance(argument, float):
                continue
            # Inner kinks are in the grid, so between two of its points the argument is smooth.
            found = _zeros(argument, role, period, np.union1d(GRID, breaks))
            if role == "pole" and found.size:
                raise Invalid(
                    f"has a pole or a jump at x = {found[0] * period:.6g}. "
                    "A formula must be finite and continuous: give vertical walls as points."
                )
            for x in found[: MAX_CORNERS + 1]:
                if np.abs(breaks - x).min() > 1e-12:
                    breaks = np.insert(breaks, np.searchsorted(breaks, x), x)
            if len(breaks) > MAX_CORNERS:
                raise Invalid(
                    f"has more kinks than the limit of {MAX_CORNERS:,}. Check that x is in the period's unit."
                )
    return breaks


def _critical(node: Node) -> list[tuple[str, Node]]:
    """The quantities whose zeros make this operation switch branch, take a root of zero, or blow up."""
    match node:
        case ("abs", a):
            return [("switch", a)]
        case ("min" | "max", a, b):
            return [("switch", combine("-", a, b))]
        case ("/", _, a) | ("log", a):
            return [("pole", a)]
        case ("tan", a):
            return [("pole", ("cos", a))]
        case ("^" | "root", a, float(exponent)) if exponent < 0:
            return [("pole", a)]
        case ("sqrt", a) | ("root", a, _):
            return [("root", a)]
        case ("asin" | "acos", a):
            return [("root", combine("-", 1.0, a)), ("root", combine("+", 1.0, a))]
    return []


def _zeros(argument: Node, role: str, period: float, grid: np.ndarray) -> np.ndarray:
    def g(x: np.ndarray) -> np.ndarray:
        return evaluate(argument, x * period)

    values = g(grid)
    if np.isnan(values).any():
        return np.empty(0)  # The formula itself is not finite there, and is refused for that.
    dips = _dips(argument, period, grid, values)
    grid = np.union1d(grid, dips)
    values = g(grid)
    scale = np.abs(values[np.isfinite(values)]).max(initial=0)
    if role == "root":
        if values.min() < -ROUNDING * scale:
            raise Invalid(
                f"is not real at x = {grid[values.argmin()] * period:.6g}: it takes a root of a negative number, or "
                "asin or acos of one past ±1. Limit the argument, as in sqrt(max(0.04 - x^2, 0))."
            )
        return dips[np.abs(g(dips)) <= ROUNDING * scale]
    cells = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))[: MAX_CORNERS + 1]
    crossings = _bisect(lambda x: g(x) > 0, grid[cells], grid[cells + 1])
    if role == "switch":
        # An argument that only touches zero gives no kink, but rounding may carry it across and back.
        touches = dips[np.abs(g(dips)) <= 1e-15 * scale]
        return crossings[np.abs(crossings[:, None] - touches).min(axis=1, initial=1) > 1e-7]
    # A denominator may span many orders of magnitude, as cosh does, so its zeros are judged by their surroundings.
    low = np.append(dips, [-0.5, 0.5])
    around = np.maximum(np.abs(g(np.maximum(low - 1e-3, -0.5))), np.abs(g(np.minimum(low + 1e-3, 0.5))))
    return np.append(crossings, low[np.isfinite(around) & (np.abs(g(low)) <= 1e-10 * around)])


def _dips(argument: Node, period: float, grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The turning points at which the argument comes so close to zero that it may touch or cross it unseen."""
    with np.errstate(all="ignore"):
        left, right = values[1:-1] - values[:-2], values[2:] - values[1:-1]
        turns = (np.sign(left) != np.sign(right)) & (left != 0)
        cells = np.flatnonzero(turns & (np.abs(values[1:-1]) <= 2 * (np.abs(left) + np.abs(right))))
    if len(cells) > MAX_CORNERS:
        raise Invalid("varies too fast to follow. Check that x is in the period's unit.")
    found = []
    for cell in cells:
        low, middle, high = grid[cell : cell + 3]
        found.append(middle)
        for a, b in ((low, middle), (middle, high)):
            smooth = branch(argument, (a + b) / 2 * period)

            def rising(x: np.ndarray, smooth: Node = smooth) -> np.ndarray:
                # A complex step gives the slope with no cancellation, and so the turning point to rounding.
                return evaluate(smooth, (x + 1e-30j) * period).imag > 0

            if np.diff(rising(np.array([a, b])))[0]:
                found[-1] = _bisect(rising, np.array([a]), np.array([b]))[0]
    return np.array(found)


def _bisect(test: Function, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Where `test` changes in each bracket, to rounding."""
    rows = np.arange(len(low))
    for _ in range(8 if len(low) else 0):
        x = low[:, None] + (high - low)[:, None] * _ZOOM
        x[:, -1] = high
        side = test(x)
        first = np.maximum((side != side[:, :1]).argmax(axis=1), 1)
        low, high = x[rows, first - 1], x[rows, first]
    # A root that is a short decimal but for rounding is that decimal, whatever the unit.
    short = np.round(high, 12)
    return np.where(np.abs(short - high) < 3e-16, short, high) + 0.0


def corner_height(tree: Node, x: float, period: float) -> tuple[float, bool]:
    """y at a break, and whether a root's argument vanishes there. It is then made exactly zero: √rounding is 1e-8."""
    singular = False

    def settle(node: Node) -> Node:
        nonlocal singular
        if not isinstance(node, tuple):
            return x * period if node == "x" else node
        arguments = list(map(settle, node[1:]))
        if node[0] in ("sqrt", "root") and not isinstance(node[1], float):
            nearby = np.abs(evaluate(node[1], (x + np.array([-1e-2, 1e-2])) * period)).max()
            if abs(arguments[0]) <= 10 * ROUNDING * nearby:
                arguments[0], singular = 0.0, True
        if node[0] in ("asin", "acos") and abs(arguments[0]) >= 1 - 1e-14:
            arguments[0], singular = float(np.sign(arguments[0])), True
        return combine(node[0], *arguments)

    return settle(tree) / period, singular
