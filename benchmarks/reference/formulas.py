"""A profile's formula, worked out from its syntax tree for NumPy arrays or for NGSolve's coefficients."""

import ast
import math
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
FUNCTIONS = ("sin", "cos", "exp")  # analytic ones, so that a complex step gives the slope


def evaluate(formula: str | float, x: Any, library: ModuleType) -> Any:
    """`library` supplies the functions."""
    names = {"x": x, "pi": math.pi}

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return number
            case ast.Name(name) if name in names:
                return names[name]
            case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
                return OPERATORS[type(op)](value(operand))
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return OPERATORS[type(op)](value(left), value(right))
            case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
                return getattr(library, name)(value(argument))
        raise ValueError(f"the reference solvers do not know {ast.unparse(node)!r}, in the formula {formula!r}")

    return value(ast.parse(str(formula).replace("^", "**"), mode="eval").body) + 0 * x
