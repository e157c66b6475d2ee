"""Terms from text, and the truth of a stored statement at a point, by an evaluator of the tests' own."""

import ast
import json
import math
import re
from fractions import Fraction
from itertools import permutations, product

import mpmath

from polylang.certificates.writing import to_json
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.terms import FUNCTIONS, Term, added, multiplied, named, number, root

_RELATIONS = {ast.GtE: ">=", ast.Gt: ">", ast.LtE: "<=", ast.Lt: "<", ast.Eq: "==", ast.NotEq: "!="}


def _operation(operator, left, right):
    if isinstance(operator, ast.Add | ast.Sub):
        return added([left, right if isinstance(operator, ast.Add) else -right])
    if isinstance(operator, ast.Pow):
        return Term("^", [left, right])
    if isinstance(operator, ast.Div) and left.number is not None and right.number:
        return number(left.number / right.number)
    if left.kind == "-" or (left.number or 0) < 0:
        return -_operation(operator, -left, right)
    return left / right if isinstance(operator, ast.Div) else multiplied([left, right])


def _term(node):
    match node:
        case ast.Name():
            return named(node.id)
        case ast.Constant():
            return number(node.value)
        case ast.UnaryOp():
            return -_term(node.operand)
        case ast.BinOp():
            return _operation(node.op, _term(node.left), _term(node.right))
        case ast.Compare():
            return Term(_RELATIONS[type(node.ops[0])], map(_term, [node.left, *node.comparators]))
        case ast.BoolOp():
            return Term("or" if isinstance(node.op, ast.Or) else "and", map(_term, node.values))
    parts = [_term(x) for each in node.args for x in getattr(each, "elts", [each])]
    index = {"sqrt": 2, "cbrt": 3}.get(node.func.id)
    return root(parts[0], index) if index else Term(node.func.id, parts)


def term(text):
    """An expression, a comparison, or comparisons joined by `and` or `or`. Python's parser reads it."""
    return _term(ast.parse(re.sub(r"\b(\d+)([a-z(])", r"\1*\2", text).replace("^", "**"), mode="eval").body)


def terms(*texts):
    return tuple(map(term, texts))


def _root(x, index):
    if x < 0 and index % 2 == 0:
        raise ArithmeticError
    return mpmath.sign(x) * abs(x) ** (mpmath.mpf(1) / index)


def _call(function, x):
    is_a_pole = (function == "log" and abs(x) < 1e-40) or (function == "tan" and abs(mpmath.cos(x)) < 1e-40)
    if is_a_pole or abs(x) > 1e6 or isinstance(found := getattr(mpmath, function)(x), mpmath.mpc):
        raise ArithmeticError
    return mpmath.chop(found, 1e-50) if function in ("sin", "cos", "tan") else found  # a root would blow up rounding


def value(data, point):
    """Raises `ArithmeticError` where it is undefined."""
    if isinstance(data, str):
        return point[data] if data in point else mpmath.mpf(Fraction(data).numerator) / Fraction(data).denominator
    kind, *parts = data
    if kind == "pi":
        return +mpmath.pi
    if kind in FUNCTIONS:
        return _call(kind, value(parts[0], point))
    if kind.endswith("_sum"):
        body, *names = parts
        rotations = [names[k:] + names[:k] for k in range(len(names))]
        orders = rotations if kind == "cyclic_sum" else permutations(names)
        return sum(value(body, point | {x: point[y] for x, y in zip(names, order, strict=True)}) for order in orders)
    first, *others = values = [value(part, point) for part in parts]
    if kind in ("^", "root") and isinstance(parts[1], str) and parts[1] not in point:
        q = Fraction(parts[1]) ** (1 if kind == "^" else -1)
        return _root(first, q.denominator) ** q.numerator
    if kind == "^" and first <= 0:
        raise ArithmeticError
    if kind in ("/", "^"):
        return first / others[0] if kind == "/" else first ** others[0]
    folds = {"+": sum, "*": math.prod, "min": min, "max": max}
    return folds[kind](values) if kind in folds else {"-": -first, "abs": abs(first)}.get(kind, first)


def holds(data, point):
    kind, *parts = data
    if kind in ("and", "or"):
        return (all if kind == "and" else any)([holds(part, point) for part in parts])
    if kind == ">>":
        return min(mpmath.eigsy(mpmath.matrix([[value(x, point) for x in row[1:]] for row in parts]))[0]) > -1e-30
    x, *others = (value(part, point) for part in parts)
    if kind in ("in", "range", "integer"):
        return x in others if kind == "in" else x == int(x) and (kind == "integer" or others[0] <= x <= others[1])
    rounding = mpmath.mpf(10) ** -max(30, mpmath.mp.dps // 2)
    sign = 0 if abs(x - others[0]) < rounding else mpmath.sign(x - others[0])
    return {">=": sign >= 0, ">": sign > 0, "<=": sign <= 0, "<": sign < 0, "==": sign == 0, "!=": sign != 0}[kind]


def is_true_at(statement, coordinates):
    """It is wherever something is undefined."""
    with mpmath.workdps(60):
        point = {
            x: mpmath.mpf(q.numerator) / q.denominator for x, q in zip(statement["names"], coordinates, strict=False)
        }
        try:
            return holds(statement["claim"], point) or not holds(["and", *statement["hypotheses"]], point)
        except ArithmeticError:
            return True


GRID = list(map(Fraction, ["-2", "-1", "-1/2", "0", "1/3", "1/2", "1", "2", "5"]))


def stored(claim, hypotheses, *steps):
    formulas = [term(x) if isinstance(x, str) else x for x in (claim, *hypotheses)]
    names = sorted(set().union(*(formula.names for formula in formulas)))
    return to_json(Derivation(Statement(tuple(names), tuple(formulas[1:]), formulas[0]), steps))


def is_true(text):
    statement = json.loads(text)["theorems"][0]["statement"]
    return all(is_true_at(statement, point) for point in product(GRID, repeat=len(statement["names"])))
