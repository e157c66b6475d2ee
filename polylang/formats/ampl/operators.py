"""The expressions of an NL file, which are in prefix form with an item on each line."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from itertools import combinations
from typing import Any, NamedTuple

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.compiler.formulas import compare
from polylang.errors import InputError
from polylang.formats.ampl.header import Lines, lettered
from polylang.formats.auxiliaries import Auxiliaries
from polylang.formats.lines import Line
from polylang.model import rules
from polylang.model.expressions import scalars
from polylang.model.expressions.expression import MAX, MIN, Expression, constant, merged_atoms, product, total
from polylang.model.formulas import FALSE, TRUE, All, Either, Formula, Sign, expressions_in, negated, truth
from polylang.model.substitution import real_guard

Operand = Expression | Formula

_ZERO, _ONE = constant(0), constant(1)
_IF, _PIECEWISE_LINEAR = 35, 64
_ELEMENTARY = {37: "tanh", 38: "tan", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos"}
_ELEMENTARY |= {47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos"}
# The last six are `atleast`, `atmost`, `exactly` and their negations, which compare a number with a count.
_RELATIONS = {22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!="}
_RELATIONS |= {62: "<=", 63: ">=", 66: "==", 67: ">", 68: "<", 69: "!="}
_UNSUPPORTED = {48: "atan2", 56: "precision", 57: "round", 58: "trunc", 61: "numberof", 65: "if, with strings"}


class _Operator(NamedTuple):
    operands: str
    """`n` for each number and `l` for each logical value; with `*`, as many as the next line says."""
    apply: Callable[..., Operand]


class _Pending(NamedTuple):
    line: Line
    code: int
    kinds: str
    operands: list[Operand]


def _is_total(expressions: Iterable[Expression]) -> bool:
    return not any(atom.rule or real_guard(atom) for atom in merged_atoms(expressions).values())


def _either(*parts: Formula) -> Formula:
    """AMPL stops at the first part that holds, so a later one may be undefined. Here no part may be."""
    if not _is_total(expressions_in(joined := Either(parts))):
        raise InputError("a logical constraint with a choice may hold only functions that are defined everywhere")
    return joined


def _denied(formula: Formula) -> Formula:
    return negated(formula) if isinstance(formula, Sign) else _either(negated(formula))


def _implied(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    return All((_either(negated(condition), then), _either(condition, otherwise)))


def _all_different(*values: Expression) -> Formula:
    limits.check(len(values) ** 2, limits.CONSTRAINTS, "the number of constraints")
    return All(tuple(compare(a, "!=", b) for a, b in combinations(values, 2)))


def _piecewise_linear(*parts: Expression) -> Expression:
    """Slopes with the breakpoints between them, and then the argument. It is 0 at 0."""
    *slopes, x = [*parts[:-1:2], parts[-1]]
    kinks = [scalars.extremum(MAX, [x - b, _ZERO]) - scalars.extremum(MAX, [-b, _ZERO]) for b in parts[1:-1:2]]
    return total([slopes[0] * x, *((b - a) * kink for a, b, kink in zip(slopes, slopes[1:], kinks, strict=False))])


def _in_nested_roots(base: Expression, exponent: fmpq) -> Expression:
    """A positive decimal power, three digits at a time, since the index of one root has a limit."""
    factors = [base ** int(exponent.floor())]
    while exponent := (exponent - exponent.floor()) * limits.ROOT_INDEX:
        step = int(exponent.p.gcd(limits.ROOT_INDEX)) if exponent.q == 1 else 1
        base = scalars.root(base, limits.ROOT_INDEX // step)
        factors.append(base ** (int(exponent.floor()) // step))
    return product(factors)


class Expressions:
    """`variables` has those that may be referred to, by their numbers."""

    def __init__(self, lines: Lines, variables: dict[int, Expression], auxiliaries: Auxiliaries) -> None:
        self._lines, self._variables, self._auxiliaries = lines, variables, auxiliaries
        self._pending: list[_Pending] = []
        self.notes: list[str] = []
        self._table = self._operators()

    def _operators(self) -> dict[int, _Operator]:
        numeric: dict[int, tuple[str, Callable[..., Any]]] = {
            0: ("nn", operator.add),
            1: ("nn", operator.sub),
            2: ("nn", operator.mul),
            3: ("nn", scalars.quotient),
            4: ("nn", lambda a, b: a - b * self._whole_quotient(a, b)),
            **dict.fromkeys((5, 76, 78), ("nn", self._power)),
            6: ("nn", lambda a, b: scalars.extremum(MAX, [a - b, _ZERO])),
            11: ("n*", lambda *values: scalars.extremum(MIN, values)),
            12: ("n*", lambda *values: scalars.extremum(MAX, values)),
            13: ("n", self._floor),
            14: ("n", lambda x: -self._floor(-x)),
            15: ("n", scalars.absolute),
            16: ("n", operator.neg),
            _IF: ("lnn", self._chosen),
            39: ("n", lambda x: scalars.root(x, 2)),
            54: ("n*", lambda *summands: total(summands)),
            55: ("nn", self._whole_quotient),
            59: ("l*", self._count),
            60: ("n*", lambda x, *values: self._count(*(compare(x, "==", value) for value in values))),
            _PIECEWISE_LINEAR: ("n*", _piecewise_linear),
            77: ("n", lambda x: x**2),
            **{code: ("n", OF_ONE_ARGUMENT[name]) for code, name in _ELEMENTARY.items()},
        }
        logical: dict[int, tuple[str, Callable[..., Any]]] = {
            20: ("ll", _either),
            21: ("ll", lambda *parts: All(parts)),
            34: ("l", _denied),
            70: ("l*", lambda *parts: All(parts)),
            71: ("l*", _either),
            72: ("lll", _implied),
            73: ("ll", lambda a, b: _implied(a, b, negated(b))),
            74: ("n*", _all_different),
            75: ("n*", lambda *values: negated(_all_different(*values))),
            **{code: ("nn", lambda a, b, sign=sign: compare(a, sign, b)) for code, sign in _RELATIONS.items()},
        }
        return {code: _Operator(*entry) for code, entry in (numeric | logical).items()}

    def _power(self, base: Expression, exponent: Expression) -> Expression:
        """As in C, a base that is negative has only whole powers."""
        if (q := exponent.rational) is None or q.q == 1:
            return scalars.power(base, exponent)
        simple = to_fraction(q).limit_denominator(limits.ROOT_INDEX)
        if q.q > limits.ROOT_INDEX and abs(q) < limits.DEGREE and float(simple) == float(to_fraction(q)):
            self.notes.append(f"the exponent {float(simple)!r} is read as {simple}, which has that float")
            q = to_fmpq(simple)
        if q.q <= limits.ROOT_INDEX:
            result = scalars.power(base, constant(q))
            return result.remembering(scalars.root(base, 2)) if q.q % 2 else result
        if q < 0:
            return scalars.elementary("exp", scalars.elementary("log", base).scaled(q))
        limits.check(q.height_bits(), limits.NESTING, "the number of bits in this exponent")
        return _in_nested_roots(base, q)

    def _floor(self, x: Expression) -> Expression:
        if not _is_total([x]) and any(each.code == _IF for each in self._pending):
            raise InputError("inside an `if`, only a function that is defined everywhere can be rounded")
        return self._auxiliaries.floor(x)

    def _whole_quotient(self, a: Expression, b: Expression) -> Expression:
        """Rounded towards 0."""
        size = self._floor(scalars.absolute(scalars.quotient(a, b)))
        return self._chosen(compare(a * b, ">=", _ZERO), size, -size)

    def _chosen(self, condition: Formula, then: Expression, otherwise: Expression) -> Expression:
        if (verdict := truth(condition)) is not None:
            return then if verdict else otherwise
        cases = (condition, then), (negated(condition), otherwise)
        if _is_total([then, otherwise, *expressions_in(condition)]):
            return self._auxiliaries.chosen(*cases)
        return rules.piecewise(cases, are_disjoint=True)

    def _count(self, *conditions: Formula) -> Expression:
        return total([self._chosen(condition, _ONE, _ZERO) for condition in conditions])

    def variable(self, line: Line, k: int) -> Expression:
        if (number := line.natural(k)) not in self._variables:
            raise line.error(k, f"there is no variable {number}, or it is defined only later")
        return self._variables[number]

    def _opened(self, line: Line) -> _Pending:
        if (code := line.natural(1)) in _UNSUPPORTED:
            raise line.error(1, f"the operator `{_UNSUPPORTED[code]}` is not supported")
        if code not in self._table:
            raise line.error(1, f"there is no operator {code}")
        if (kinds := self._table[code].operands).endswith("*"):
            count = (own := self._lines.take()).natural(0)
            if not 0 < count <= limits.TERMS:
                raise own.expected(0, f"a number of operands from 1 to the limit of {limits.TERMS:,}")
            kinds = kinds[0] * (2 * count if code == _PIECEWISE_LINEAR else count)
        return _Pending(line, code, kinds, [])

    def _leaf(self, line: Line) -> Expression:
        if line.fields[0] not in ("n", "s", "l", "v"):
            raise line.expected(0, "an expression, which starts with `o`, `n` or `v`")
        return self.variable(line, 1) if line.fields[0] == "v" else constant(line.number(1))

    def _as_kind(self, kind: str, operand: Operand) -> Operand:
        """A number that is not 0 is true, and what is true is 1."""
        if not isinstance(operand, Expression):
            return operand if kind == "l" else self._count(operand)
        if kind == "n":
            return operand
        return compare(operand, "!=", _ZERO) if operand.atoms else TRUE if operand.terms else FALSE

    def _applied(self, pending: _Pending) -> Operand:
        try:
            value = self._table[pending.code].apply(*map(self._as_kind, pending.kinds, pending.operands))
            if isinstance(value, All | Either):
                limits.check(value.size, limits.CONSTRAINTS, "the number of constraints")
            return value
        except InputError as error:
            raise pending.line.error(1, error.message) from None

    def _read(self, kind: str) -> Any:
        """With a stack of its own, since a long sum may be written as a deep tree."""
        while True:
            (line := lettered(self._lines.take())).ends_after(2)
            if line.fields[0] == "o":
                self._pending.append(self._opened(line))
                continue
            value: Operand = self._leaf(line)
            while self._pending and len(self._pending[-1].operands) + 1 == len(self._pending[-1].kinds):
                self._pending[-1].operands.append(value)
                value = self._applied(self._pending.pop())
            if not self._pending:
                return self._as_kind(kind, value)
            self._pending[-1].operands.append(value)

    def number(self) -> Expression:
        found: Expression = self._read("n")
        return found

    def condition(self) -> Formula:
        found: Formula = self._read("l")
        return found
