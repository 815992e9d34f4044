"""Turns a formula into a tree of known operations on floats. Python only parses the text; it never runs it."""

import ast
import math
import re
import warnings
from functools import lru_cache, partial, reduce
from itertools import accumulate

from blochsweep.case.basics.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH, MAX_FORMULA_NESTING
from blochsweep.case.basics.messages import Invalid, listing, show, suggest
from blochsweep.case.profiles.expression import FUNCTIONS, Node, combine

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_SIGNS = str.maketrans({"^": "**", "π": "pi", "\u2212": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})
_ALIASES = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "ln": "log", "minimum": "min", "maximum": "max"}
_STEPS = ("sign", "floor", "ceil", "round", "mod", "where", "heaviside", "step")
_NO_STEPS = "A formula must be continuous: give steps and vertical walls as points."


@lru_cache(maxsize=256)
def parse(text: str, period: float, variable: str = "x") -> Node:
    """In the tree, the `variable` is called "x" whatever its name."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise Invalid(f"is over the limit of {MAX_FORMULA_LENGTH:,} characters. Give the profile as a file.")
    if max(accumulate((sign == "(") - (sign == ")") for sign in text), default=0) > MAX_FORMULA_NESTING:
        raise Invalid(f"nests brackets past the limit of {MAX_FORMULA_NESTING}. Simplify it.")
    if "#" in text:
        raise Invalid("has a # in it. Put the comment after the closing quote.")
    source = re.sub(r"\b(np|numpy|math)\.", "", " ".join(text.translate(_SIGNS).lower().split()))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Invalid(
            'is not a formula. Write one like "0.15*cos(2*pi*x)", with every * written out and brackets that match.'
        ) from None
    return _convert(tree.body, {variable: "x", "pi": math.pi, "e": math.e, "period": period}, 0)


def _convert(node: ast.expr, names: dict[str, Node], depth: int) -> Node:
    if depth > MAX_FORMULA_DEPTH:
        raise Invalid(f"chains more than {MAX_FORMULA_DEPTH} operations. Simplify it, or give the profile as a file.")
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _finite(float(value) if abs(value) < 1e308 else math.inf)
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.Name(id=name) if name in FUNCTIONS:
            raise Invalid(f"{name} needs brackets, as in {name}(x).")
        case ast.Name(id=name):
            raise Invalid(f"unknown name {name!r}.{suggest(name, names)} A formula may use {listing(names, 'and')}.")
        case ast.UnaryOp(op=ast.UAdd()):
            return _convert(node.operand, names, depth + 1)
        case ast.UnaryOp(op=ast.USub()):
            return combine("neg", _convert(node.operand, names, depth + 1))
        case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
            left, right = _convert(node.left, names, depth + 1), _convert(node.right, names, depth + 1)
            return _apply(_OPERATORS[type(operator)], left, right)
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name not in names:
            return _call(name, [_convert(argument, names, depth + len(node.args)) for argument in node.args])
        case ast.Call(func=ast.Name() | ast.Constant() | ast.BinOp(), keywords=[]):
            raise Invalid("a * is missing before a bracket. Write every product out, as in 2*(x + 1).")
        case ast.Tuple():
            raise Invalid("has a comma outside min and max. Write numbers with a decimal point.")
        case ast.Compare() | ast.IfExp() | ast.BinOp(op=ast.Mod() | ast.FloorDiv()):
            raise Invalid(f"comparisons, if, % and // are not allowed. {_NO_STEPS}")
        case ast.Attribute():
            raise Invalid("is not a formula. If it is the name of a file, use the key `file`.")
    raise Invalid(f"may hold only real numbers, x, + - * / ^ and the functions {listing(FUNCTIONS, 'and')}.")


def _call(name: str, arguments: list[Node]) -> Node:
    name = _ALIASES.get(name, name)
    if name in _STEPS:
        raise Invalid(f"{name} is not allowed. {_NO_STEPS}")
    if name not in FUNCTIONS:
        raise Invalid(f"unknown function {show(name)}.{suggest(name, FUNCTIONS)} Use {listing(FUNCTIONS)}.")
    if name in ("min", "max"):
        if len(arguments) < 2:
            raise Invalid(f"{name} takes two or more arguments, as in {name}(x, 0).")
        return reduce(partial(_apply, name), arguments)
    if len(arguments) != 1:
        raise Invalid(f"{name} takes one argument. Write numbers with a decimal point, not a comma.")
    return _apply(name, *arguments)


def _apply(operation: str, *arguments: Node) -> Node:
    first, last = arguments[0], arguments[-1]
    if operation == "^" and not (isinstance(last, float) and last.is_integer()):
        operation = "root"
    if isinstance(first, float):
        if operation in ("sqrt", "root") and first < 0:
            raise Invalid(f"takes a root of the negative number {first:g}. Check the signs.")
        if operation in ("asin", "acos") and abs(first) > 1:
            raise Invalid(f"takes {operation} of {first:g}. Keep its argument between -1 and 1.")
    return _finite(combine(operation, *arguments))


def _finite(node: Node) -> Node:
    if isinstance(node, float) and not math.isfinite(node):
        raise Invalid("a constant in it is not finite. Look for a division by zero or a huge power.")
    return node
