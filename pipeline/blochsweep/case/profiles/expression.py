"""A formula as a tree: a float, the string "x", or a tuple (operation, argument, ...)."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Node = Any


def _clamp(z: Any, low: float, high: float = np.inf) -> Any:
    """Rounding may carry an argument just out of its domain. Real departures are refused when the case is read."""
    return z if np.iscomplexobj(z) else np.minimum(np.maximum(z, low), high)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": lambda z: np.arcsin(_clamp(z, -1, 1)),
    "acos": lambda z: np.arccos(_clamp(z, -1, 1)),
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "sqrt": lambda z: np.sqrt(_clamp(z, 0)),
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "neg": np.negative,
    "^": np.power,  # to a whole number
    "root": lambda base, exponent: np.power(_clamp(base, 0), exponent),  # to any other power
}


def evaluate(node: Node, x: Any) -> np.ndarray:
    with np.errstate(all="ignore"):
        value = _evaluate(node, x)
    return np.full(np.shape(x), value) if isinstance(node, float) else value


def _evaluate(node: Node, x: Any) -> Any:
    if not isinstance(node, tuple):
        return x if node == "x" else node
    if len(node) == 2:
        return _OPERATIONS[node[0]](_evaluate(node[1], x))
    return _OPERATIONS[node[0]](_evaluate(node[1], x), _evaluate(node[2], x))


def combine(operation: str, *arguments: Node) -> Node:
    """A new node, worked out at once if it does not depend on x."""
    node = (operation, *arguments)
    return float(evaluate(node, 0.0)) if all(isinstance(argument, float) for argument in arguments) else node


def substitute(node: Node, replacement: Node) -> Node:
    """The tree with another in place of x."""
    if isinstance(node, tuple):
        return (node[0], *(substitute(argument, replacement) for argument in node[1:]))
    return replacement if node == "x" else node


def branch(node: Node, x: float) -> Node:
    """The tree without abs, min and max that agrees with this one around x."""
    with np.errstate(all="ignore"):
        return _branch(node, x)[0]


def _branch(node: Node, x: float) -> tuple[Node, float]:
    if not isinstance(node, tuple):
        return node, x if node == "x" else node
    operation, first = node[0], _branch(node[1], x)
    if operation == "abs":
        return first if first[1] >= 0 else (combine("neg", first[0]), -first[1])
    if len(node) == 2:
        return combine(operation, first[0]), _OPERATIONS[operation](first[1])
    second = _branch(node[2], x)
    if operation in ("min", "max"):
        return first if (first[1] >= second[1]) == (operation == "max") else second
    return combine(operation, first[0], second[0]), _OPERATIONS[operation](first[1], second[1])


def walk(node: Node) -> Iterator[Node]:
    """Every operation in the tree, each after those inside it."""
    if isinstance(node, tuple):
        for argument in node[1:]:
            yield from walk(argument)
        yield node


def canonical(node: Node) -> str:
    """The tree in postfix notation, which is the same however the formula was spaced, bracketed or spelled."""
    if not isinstance(node, tuple):
        return str(node)
    arguments = list(map(canonical, node[1:]))
    return " ".join([*(sorted(arguments) if node[0] in ("+", "*", "min", "max") else arguments), node[0]])
