"""A model written as mathematics: parsed into a tree of known operations, and never run as Python."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from models.chart import Floats
from models.errors import InputError, suggestion
from models.fitting.model import Curve, Model, Parameter, Values

_LONGEST = 1000  # characters
_DEEPEST = 60
_LARGEST_POWER = 1000
_KNOWS = "A formula has numbers, names, + - * / **, brackets, pi, exp, log, sqrt, sin, cos, tan and atan."

# An operation's value, then its derivative with respect to each operand, from the result and the operands.
_Rule = tuple[Callable[..., Any], ...]
_FUNCTIONS: dict[str, _Rule] = {
    "exp": (np.exp, lambda result, a: result),
    "log": (np.log, lambda result, a: 1 / a),
    "sqrt": (np.sqrt, lambda result, a: 0.5 / result),
    "sin": (np.sin, lambda result, a: np.cos(a)),
    "cos": (np.cos, lambda result, a: -np.sin(a)),
    "tan": (np.tan, lambda result, a: 1 + result**2),
    "atan": (np.arctan, lambda result, a: 1 / (1 + a**2)),
}
_OPERATORS: dict[type, _Rule] = {
    ast.UAdd: (np.positive, lambda result, a: 1.0),
    ast.USub: (np.negative, lambda result, a: -1.0),
    ast.Add: (np.add, lambda result, a, b: 1.0, lambda result, a, b: 1.0),
    ast.Sub: (np.subtract, lambda result, a, b: 1.0, lambda result, a, b: -1.0),
    ast.Mult: (np.multiply, lambda result, a, b: b, lambda result, a, b: a),
    ast.Div: (np.divide, lambda result, a, b: 1 / b, lambda result, a, b: -result / b),
    ast.Pow: (
        np.power,
        lambda result, a, b: b * np.power(a, b - 1),
        lambda result, a, b: result * np.log(np.where(a == 0, 1.0, a)),
    ),
}


@dataclass(frozen=True)
class _Operation:
    rule: _Rule
    operands: tuple["_Node", ...]


_Node = _Operation | str | float


@dataclass(frozen=True)
class Expression:
    text: str
    names: tuple[str, ...]  # in order of first appearance
    tree: _Node

    def value(self, values: Mapping[str, Any]) -> Any:
        return _evaluate(self.tree, values, ())[0]


@lru_cache(maxsize=64)
def parse(text: str) -> Expression:
    if len(text) > _LONGEST:
        raise InputError(f"The formula is longer than {_LONGEST} characters. Write it as a Python function.")
    source = " ".join(text.replace("^", "**").replace("−", "-").split())
    if strange := re.search(r"[^\w .+\-*/()]", source):
        raise InputError(f"'{strange[0]}' has no meaning in a formula. {_KNOWS}")
    # A prefix lets a name such as lambda pass, which Python keeps for itself.
    source = re.sub(r"(?<![\w.])(?=[^\W\d])", "_", source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            body = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"The formula '{text[:80]}' cannot be read. Check its brackets, and write every product with *."
        ) from None
    names: dict[str, None] = {}
    with np.errstate(all="ignore"):
        tree = _convert(body, names, 0)
    return Expression(text.strip(), tuple(names), tree)


def sides(text: str) -> tuple[Expression | None, Expression]:
    """'log(y) = a + b*x' gives both sides; with no equals sign the left is None."""
    left, equals, right = text.partition("=")
    return (parse(left), parse(right)) if equals else (None, parse(text))


def _convert(node: ast.expr, names: dict[str, None], depth: int) -> _Node:
    if depth > _DEEPEST:
        raise InputError(f"The formula is nested more than {_DEEPEST} deep. Write it as a Python function.")
    match node:
        case ast.Constant(value=int() | float() as number):
            return _finite(float(number) if abs(number) < 1e308 else math.inf)
        case ast.Name(id="_pi"):
            return math.pi
        case ast.Name(id=name) if name[1:] not in _FUNCTIONS:
            names[name[1:]] = None
            return name[1:]
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            rule, operands = _OPERATORS[type(operator)], [operand]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            rule, operands = _OPERATORS[type(operator)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            if name[1:] not in _FUNCTIONS:
                raise InputError(f"Unknown function '{name[1:]}'. {suggestion(name[1:], _FUNCTIONS)}")
            rule, operands = _FUNCTIONS[name[1:]], [argument]
        case _:
            part = re.sub(r"(?<![\w.])_", "", ast.unparse(node))[:60] if depth < 10 else "That"
            raise InputError(f"'{part}' is not mathematics that a formula knows. {_KNOWS}")
    converted = tuple(_convert(operand, names, depth + 1) for operand in operands)
    if rule[0] is np.power and isinstance(converted[1], float) and abs(converted[1]) > _LARGEST_POWER:
        raise InputError(f"The formula has a power above {_LARGEST_POWER}, which is too large to compute.")
    if all(isinstance(operand, float) for operand in converted):
        return _finite(float(rule[0](*converted)))
    return _Operation(rule, converted)


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise InputError("A constant part of the formula is too large or has no value. Check its numbers.")
    return number


def _evaluate(node: _Node, values: Mapping[str, Any], free: Collection[str]) -> tuple[Any, dict[str, Any]]:
    """The value, and by the chain rule its derivative with respect to each free name that it depends on."""
    if isinstance(node, str):
        return np.asarray(values[node], dtype=float), {node: 1.0} if node in free else {}
    if not isinstance(node, _Operation):
        return np.float64(node), {}
    evaluated = [_evaluate(operand, values, free) for operand in node.operands]
    operands = [value for value, _ in evaluated]
    result = node.rule[0](*operands)
    slopes: dict[str, Any] = {}
    for (_, inner), derivative in zip(evaluated, node.rule[1:], strict=True):
        if inner:
            outer = derivative(result, *operands)
            steep = not np.isfinite(outer).all()
            for name, slope in inner.items():
                # sqrt(a*x) is infinitely steep at x = 0, yet does not depend on a there.
                term = np.where(slope == 0, 0.0, outer * slope) if steep else outer * slope
                slopes[name] = slopes[name] + term if name in slopes else term
    return result, slopes


def _rows(text: str, parameters: Sequence[str], free: Sequence[str], x: Floats, values: Values) -> Floats:
    expression = sides(text)[1]
    variables = [name for name in expression.names if name not in parameters]
    columns = dict(zip(variables, np.atleast_2d(x), strict=False))
    with np.errstate(all="ignore"):
        result, slopes = _evaluate(expression.tree, {**values, **columns}, free)
    rows = np.empty((len(free) + 1, x.shape[-1]))
    for row, name in zip(rows, free, strict=False):
        row[:] = slopes[name]
    rows[-1] = result
    return rows


def curve_of(text: str, parameters: Sequence[str]) -> Curve:
    """The names that are not parameters are the variables: the rows of x, in order of first appearance."""
    return lambda x, values: _rows(text, parameters, (), x, values)[-1]


def formula_model(text: str, start: Values, fixed: Collection[str] = ()) -> Model:
    """The names in `start` are fitted, and those in `fixed` will be given."""
    expression = sides(text)[1]
    for name in (*start, *fixed):
        if name not in expression.names:
            raise InputError(f"The formula has no '{name}'. {suggestion(name, expression.names)}")
    names = [name for name in expression.names if name in start or name in fixed]
    return Model(
        "formula",
        "formula",
        text,
        tuple(Parameter(name) for name in names),
        curve_of(text, names),
        lambda x, y, given: [start],
        partial(_rows, text, names, names),
        guessed=True,
        formula=text,
    )
