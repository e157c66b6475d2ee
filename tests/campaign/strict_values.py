"""Formulas at a point, as the manual defines them: nothing cancels, and a part that is undefined leaves no value.

It shares no code with polylang. Unlike `formula_values`, it is meant for points at the very edge of a domain: a sum
or a wave that is 0 but for rounding is 0.
"""

import ast
import operator
import re
from fractions import Fraction
from functools import cache
from itertools import permutations

import mpmath
from formula_values import Undefined

mp = mpmath.MPContext()
mp.dps = 70
_ROUNDING = mp.mpf(10) ** -45
_PROBES = (mp.mpf(13) / 11, mp.mpf(47) / 17)
_RELATIONS = {ast.GtE: operator.ge, ast.Gt: operator.gt, ast.LtE: operator.le, ast.Lt: operator.lt}
_RELATIONS |= {ast.Eq: operator.eq, ast.NotEq: operator.ne}


@cache
def tree(text):
    with_products = re.sub(r"\b(\d+)(?=[a-z(])", r"\1*", text)
    with_ranges = re.sub(r"(-?\w+)\.\.(-?\w+)", r"range(\1, \2)", with_products)
    return ast.parse(with_ranges.replace("^", "**"), mode="eval").body


def real(q):
    return mp.mpf(q.numerator) / q.denominator


def difference(x, y):
    return mp.zero if abs(found := x - y) <= _ROUNDING * abs(x) else found


def _quotient(x, y):
    if not y:
        raise Undefined
    return x / y


def _root(x, index):
    if x < 0 and index % 2 == 0:
        raise Undefined
    return mp.root(x, int(index)) if x >= 0 else -mp.root(-x, int(index))


def _log(x):
    if x <= 0:
        raise Undefined
    return mp.log(x)


def _wave(function):
    return lambda x: mp.chop(function(x), _ROUNDING)


_sin, _cos = _wave(mp.sin), _wave(mp.cos)
_OPERATIONS = {ast.Add: lambda x, y: difference(x, -y), ast.Sub: difference, ast.Mult: operator.mul, ast.Div: _quotient}
_FUNCTIONS = {
    "abs": abs,
    "min": lambda *x: min(x),
    "max": lambda *x: max(x),
    "exp": mp.exp,
    "log": _log,
    "atan": mp.atan,
    "root": _root,
    "sqrt": lambda x: _root(x, 2),
    "cbrt": lambda x: _root(x, 3),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _quotient(_sin(x), _cos(x)),
}


@cache
def _as_a_rational(exponent):
    """Its value, if that is one simple fraction wherever it is probed, however it is spelt."""
    names = sorted({node.id for node in ast.walk(exponent) if isinstance(node, ast.Name)} - {"pi"})
    try:
        found = [_value(exponent, {x: probe**k for k, x in enumerate(names, 1)}, ()) for probe in _PROBES]
    except Undefined:
        return None
    q = Fraction(float(max(-1e9, min(1e9, found[0])))).limit_denominator(1000)
    return None if any(difference(x, real(q)) for x in found) else q


def _power(node, point, integers):
    base, exponent = _value(node.left, point, integers), _value(node.right, point, integers)
    q = Fraction(int(exponent)) if getattr(node.right, "id", None) in integers else _as_a_rational(node.right)
    if q is not None:
        size = _root(base, q.denominator) ** abs(q.numerator)
        return size if q >= 0 else _quotient(1, size)
    if base < 0 or (base == 0 and exponent <= 0) or abs(exponent) > 10**6:
        raise Undefined
    return base**exponent


def _group_sum(node, point, integers):
    body, names = node.args[0], [x.id for x in node.args[1].elts]
    rotations = [names[k:] + names[:k] for k in range(len(names))]
    total = mp.zero
    for order in rotations if node.func.id == "cyclic_sum" else permutations(names):
        renamed = point | {x: point[y] for x, y in zip(names, order, strict=True)}
        total = difference(total, -_value(body, renamed, integers))
    return total


def _is_a_member(x, choices, point, integers):
    if isinstance(choices, ast.Set):
        values = [_value(choice, point, integers) for choice in choices.elts]
        return not all(difference(x, value) for value in values)
    low, high = (_value(end, point, integers) for end in choices.args)
    return not difference(x, mp.nint(x)) and low <= mp.nint(x) <= high


def _value(node, point, integers):
    match node:
        case ast.Constant():
            return mp.mpf(node.value)
        case ast.Name():
            return point[node.id] if node.id in point else {"pi": +mp.pi, "inf": mp.inf}[node.id]
        case ast.UnaryOp():
            return -_value(node.operand, point, integers)
        case ast.BinOp(op=ast.Pow()):
            return _power(node, point, integers)
        case ast.BinOp():
            return _OPERATIONS[type(node.op)](_value(node.left, point, integers), _value(node.right, point, integers))
        case ast.Call(func=ast.Name(id="cyclic_sum" | "symmetric_sum")):
            return _group_sum(node, point, integers)
        case ast.Call():
            return _FUNCTIONS[node.func.id](*(_value(part, point, integers) for part in node.args))
        case ast.BoolOp():
            truths = [_value(part, point, integers) for part in node.values]  # each must be defined
            return all(truths) if isinstance(node.op, ast.And) else any(truths)
        case ast.Compare(ops=[ast.In()], comparators=[choices]):
            return _is_a_member(_value(node.left, point, integers), choices, point, integers)
        case ast.Compare(ops=[relation], comparators=[right]):
            gap = difference(_value(node.left, point, integers), _value(right, point, integers))
            return _RELATIONS[type(relation)](gap, 0)
    raise NotImplementedError(ast.unparse(node))


def value(text, point, integers=()):
    """A number or a truth. Raises `Undefined`. Of the names, `integers` are those of integer variables."""
    return _value(tree(text), point, integers)
