"""The values of formulas, by mpmath and by NumPy. It shares no code with polylang, not even the parser."""

import ast
import operator
import re
from functools import cache

import mpmath
import numpy as np

DIGITS = 200
_EDGE = mpmath.mpf(10) ** -28  # a point that is known to 30 digits may lie this far outside a closed domain
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


class Undefined(Exception):
    pass


class OutOfReach(Undefined):
    """An argument is too large for the value to be of use."""


@cache
def _tree(text):
    with_products = re.sub(r"(?<![a-z])(\d)(?=[a-df-z])", r"\1*", text)
    return ast.parse(with_products.replace("^", "**"), mode="eval").body


def _real(x):
    if not isinstance(x, mpmath.mpf) or not mpmath.isfinite(x):
        raise Undefined
    return x


def _moderate(function):
    def bounded(x):
        if abs(x) > 10**15:
            raise OutOfReach
        return function(x)

    return bounded


def _within(low, high, function):
    return lambda x: function(low if low - _EDGE < x < low else high if high < x < high + _EDGE else x)


def _root(x, n):
    return -mpmath.root(-x, int(n)) if x < 0 and n % 2 else _within(0, mpmath.inf, lambda y: mpmath.root(y, int(n)))(x)


_PRECISE = {
    **{name: _moderate(getattr(mpmath, name)) for name in ("exp", "sin", "cos", "tan", "sec", "sinh", "cosh")},
    **{name: _within(mpmath.mpf(-1), mpmath.mpf(1), getattr(mpmath, name)) for name in ("asin", "acos")},
    "log": mpmath.log,
    "atan": mpmath.atan,
    "tanh": mpmath.tanh,
    "abs": abs,
    "max": max,
    "min": min,
    "root": _root,
    "sqrt": lambda x: _root(x, 2),
    "cbrt": lambda x: _root(x, 3),
}
_ROUGH = {
    **{name: getattr(np, name) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt", "cbrt", "abs")},
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "max": np.maximum,
    "min": np.minimum,
    "log": lambda x: np.log(np.where(x > 0, x, np.nan)),
    "sec": lambda x: 1 / np.cos(x),
}


def _walk(node, names, functions, number, checked):
    def value(node):
        if isinstance(node, ast.Constant):
            return number(node.value)
        if isinstance(node, ast.Name):
            return names[node.id]
        if isinstance(node, ast.UnaryOp):
            return -value(node.operand)
        if isinstance(node, ast.Call):
            return checked(functions[node.func.id](*map(value, node.args)))
        return checked(_OPERATORS.get(type(node.op), operator.pow)(value(node.left), value(node.right)))

    return value(node)


def precise(text, point=()):
    """Raises `Undefined`. The caller sets the precision."""
    try:
        return _walk(_tree(text), {"pi": +mpmath.pi, "e": +mpmath.e, **dict(point)}, _PRECISE, mpmath.mpf, _real)
    except (ZeroDivisionError, OverflowError):
        raise Undefined from None


def is_within_its_roots(text, point):
    """Whether no even root has a negative argument, however small. `precise` lets those pass that are near 0."""
    for node in ast.walk(_tree(text)):
        if isinstance(node, ast.Call) and node.func.id in ("sqrt", "root"):
            argument, *index = (precise(ast.unparse(part), point) for part in node.args)
            if argument < 0 and not any(n % 2 for n in index):
                return False
    return True


def rough(text, point):
    """At arrays of coordinates. It is NaN where any part is undefined or overflows."""
    with np.errstate(all="ignore"):
        names = {"pi": np.pi, "e": np.e, **point}
        found = _walk(_tree(text), names, _ROUGH, np.float64, lambda x: np.where(np.isfinite(x), x, np.nan))
        return found + 0 * sum(point.values())


def divisors(text):
    """The formulas at whose zeros it is undefined."""
    for node in ast.walk(_tree(text)):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            yield ast.unparse(node.right)
        elif isinstance(node, ast.Call) and node.func.id in ("log", "tan", "sec"):
            yield ("{}" if node.func.id == "log" else "cos({})").format(ast.unparse(node.args[0]))
