"""The arithmetic in a lesson's checks and text. It is interpreted here, and never run as Python."""

import ast
import math
import operator
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

Lookup = Callable[[str, str], float]
"""The value of a figure, given "before" or "after" and its name."""

BLANK = re.compile(r"\{([^{}]*)\}")
UNITS = ("money", "percent", "bp", "years", "number")
_MOST_CHARACTERS = 200
_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: lambda a, b: a / b if b else math.nan,
}
_COMPARISONS: dict[type, Any] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: lambda a, b: math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9),
}


class TextError(ValueError):
    """An expression in a lesson's checks or text cannot be worked out."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem)
        self.problem, self.remedy = problem, remedy


def _unreadable() -> TextError:
    remedy = "Use before.NAME, after.NAME, numbers, brackets and + - * /, in 200 characters."
    return TextError("is not arithmetic on the lesson's figures", remedy)


def _parse(text: str) -> ast.expr:
    if len(text) > _MOST_CHARACTERS:
        raise _unreadable()
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise _unreadable() from None


def _value(node: ast.expr, lookup: Lookup) -> float:
    match node:
        case ast.Constant(int(number) | float(number)) if abs(number) < 1e300:
            return float(number)
        case ast.Attribute(ast.Name("before" | "after" as moment), name):
            return lookup(moment, name)
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, lookup)
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            return float(_ARITHMETIC[type(sign)](_value(left, lookup), _value(right, lookup)))
    raise _unreadable()


def holds(check: str, lookup: Lookup) -> bool:
    """Whether a comparison such as `1.9 < after.pfe / before.pfe < 2.1` is true."""
    node = _parse(check)
    if not isinstance(node, ast.Compare) or not {*map(type, node.ops)} <= _COMPARISONS.keys():
        raise TextError("is not a comparison", "Compare figures with <, <=, >, >= or ==.")
    values = [_value(each, lookup) for each in (node.left, *node.comparators)]
    pairs = zip(node.ops, pairwise(values), strict=True)
    return all(_COMPARISONS[type(sign)](*pair) for sign, pair in pairs)


def fill(text: str, lookup: Lookup, show: Callable[[float, str], str]) -> str:
    """Puts `show(value, unit)` in the place of each `{arithmetic:unit}`."""

    def filled(blank: re.Match[str]) -> str:
        arithmetic, _, unit = blank[1].partition(":")
        if unit.strip() not in UNITS:
            remedy = f"Write it as {{after.NAME:money}}. The units are {', '.join(UNITS)}."
            raise TextError(f"has no unit in {blank[0][:60]}", remedy)
        return show(_value(_parse(arithmetic), lookup), unit.strip())

    if re.search("[{}]", BLANK.sub("", text)):
        raise TextError("has a brace with no partner", "Write a figure as {after.NAME:money}.")
    return BLANK.sub(filled, text)
