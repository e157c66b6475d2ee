"""The expressions of an NL file, which are in prefix form with an item on each line."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from flint import fmpq

from polylang import limits
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.compiler.formulas import compare
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import MAX, MIN, Expression, constant, product, total
from polylang.expressions.formulas import All, Either, Formula, negated, truth
from polylang.formats.ampl.header import Lines, lettered
from polylang.formats.auxiliaries import Auxiliaries
from polylang.formats.lines import Line

Operand = Expression | Formula

_ZERO, _ONE = constant(0), constant(1)
_OR, _AND, _IF, _PIECEWISE_LINEAR, _FORALL, _EXISTS, _IMPLIES = 20, 21, 35, 64, 70, 71, 72
_CONDITIONAL = (_OR, _AND, _IF, _FORALL, _EXISTS, _IMPLIES)
COUNTED = (11, 12, 54, 59, 60, 61, _PIECEWISE_LINEAR, _FORALL, _EXISTS, 74, 75)
"""The operators that are followed by the number of their operands."""
_LONGEST_EXPONENT = 200  # in bits
_SIGNED_POWER = 80
_POWERS = (5, 76, 78, _SIGNED_POWER)
# For each operator that may be undefined: the place of the operand that matters, and a value that does no harm there.
_HARMLESS = {**dict.fromkeys((3, 4, 55), (1, _ONE)), **dict.fromkeys((*_POWERS, 39, 42, 43, 52), (0, _ONE))}
_HARMLESS |= dict.fromkeys((38, 47, 51, 53), (0, _ZERO))
ELEMENTARY = {37: "tanh", 38: "tan", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos"}
ELEMENTARY |= {47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos"}
# The last six are `atleast`, `atmost`, `exactly` and their negations, which compare a number with a count.
_RELATIONS = {22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!="}
_RELATIONS |= {62: "<=", 63: ">=", 66: "==", 67: ">", 68: "<", 69: "!="}
_UNSUPPORTED = {48: "atan2", 56: "precision", 57: "round", 58: "trunc", 61: "numberof", 65: "if, with strings"}


class _Operator(NamedTuple):
    operands: str
    """`n` for each number and `l` for each logical value; one letter for all, if the operator is `COUNTED`."""
    apply: Callable[..., Operand]


class _Pending(NamedTuple):
    line: Line
    code: int
    kinds: str
    operands: list[Operand]


class _Definition(NamedTuple):
    """The lines of a defined variable."""

    linear: Sequence[Line]
    nonlinear: list[Line]


def _is_natural(e: Expression) -> bool:
    return (q := e.rational) is not None and q.q == 1 and q >= 0


def _as_condition(operand: Operand) -> Formula:
    """A number that is not 0 is true."""
    return compare(operand, "!=", _ZERO) if isinstance(operand, Expression) else operand


def _implied(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    return All((Either((negated(condition), then)), Either((condition, otherwise))))


def _all_different(*values: Expression) -> Formula:
    limits.check(len(values) ** 2, limits.CONSTRAINTS, "the number of constraints")
    return All(tuple(compare(a, "!=", b) for a, b in combinations(values, 2)))


def _piecewise_linear(*parts: Expression) -> Expression:
    """Slopes with the breakpoints between them, and then the argument. It is 0 at 0."""
    slopes, x = parts[:-1:2], parts[-1]
    kinks = [scalars.extremum(MAX, [x - b, _ZERO]) - scalars.extremum(MAX, [-b, _ZERO]) for b in parts[1:-1:2]]
    return total([slopes[0] * x, *((b - a) * kink for a, b, kink in zip(slopes, slopes[1:], kinks, strict=False))])


def _in_nested_roots(base: Expression, exponent: fmpq) -> Expression:
    """A positive power, by roots of roots, since the index of one has a limit."""
    limits.check(exponent.height_bits(), _LONGEST_EXPONENT, "the number of bits in this exponent")
    factors, rest = [base ** int(exponent.floor())], exponent - exponent.floor()
    while rest:
        index = max(k for k in range(1, limits.ALGEBRAIC_INDEX + 1) if rest.q % k == 0)
        base, rest = scalars.root(base, index if index > 1 else int(rest.q)), rest * index
        factors.append(base ** int(rest.floor()))
        rest -= rest.floor()
    return product(factors)


class Expressions:
    """`variables` has those that may be referred to. The two functions give what a number and an exponent mean.

    A defined variable means its formula, written out. So one that may be undefined is read again under each condition.
    """

    def __init__(
        self,
        lines: Lines,
        variables: dict[int, Expression],
        auxiliaries: Auxiliaries,
        meant: Callable[[fmpq], fmpq],
        exponent_meant: Callable[[fmpq], fmpq],
    ) -> None:
        self._lines, self._variables, self._auxiliaries = lines, variables, auxiliaries
        self._meant, self._exponent_meant = meant, exponent_meant
        self._pending: list[_Pending] = []
        self.referred: set[int] = set()
        """The numbers of the variables that have been met since this was last emptied."""
        self._table = self._operators()
        self._has_met_a_partial = False
        self._partial: dict[int, _Definition] = {}
        """The defined variables that may be undefined in places."""
        self._read_again: dict[tuple[int, tuple[tuple[int, int], ...]], Expression] = {}
        """Their values, by their number and the operands of the conditional operators that they stand in."""
        self._lines_read_again = 0

    def _operators(self) -> dict[int, _Operator]:
        numeric: dict[int, tuple[str, Callable[..., Any]]] = {
            0: ("nn", operator.add),
            1: ("nn", operator.sub),
            2: ("nn", operator.mul),
            3: ("nn", scalars.quotient),
            4: ("nn", lambda a, b: a - b * self._whole_quotient(a, b)),
            **dict.fromkeys(_POWERS, ("nn", self._power)),
            6: ("nn", lambda a, b: scalars.extremum(MAX, [a - b, _ZERO])),
            11: ("n", lambda *values: scalars.extremum(MIN, values)),
            12: ("n", lambda *values: scalars.extremum(MAX, values)),
            13: ("n", self._auxiliaries.floor),
            14: ("n", lambda x: -self._auxiliaries.floor(-x)),
            15: ("n", scalars.absolute),
            16: ("n", operator.neg),
            _IF: ("lnn", self._chosen),
            39: ("n", lambda x: scalars.root(x, 2)),
            54: ("n", lambda *summands: total(summands)),
            55: ("nn", self._whole_quotient),
            59: ("l", self._count),
            60: ("n", lambda x, *values: self._count(*(compare(x, "==", value) for value in values))),
            _PIECEWISE_LINEAR: ("n", _piecewise_linear),
            77: ("n", lambda x: x**2),
            79: ("n", lambda x: scalars.reciprocal(_ONE + scalars.elementary("exp", -x))),
            _SIGNED_POWER: ("nn", self._signed_power),
            **{code: ("n", OF_ONE_ARGUMENT[name]) for code, name in ELEMENTARY.items()},
        }
        logical: dict[int, tuple[str, Callable[..., Any]]] = {
            _OR: ("ll", lambda *parts: Either(parts)),
            _AND: ("ll", lambda *parts: All(parts)),
            34: ("l", negated),
            _FORALL: ("l", lambda *parts: All(parts)),
            _EXISTS: ("l", lambda *parts: Either(parts)),
            _IMPLIES: ("lll", _implied),
            73: ("ll", lambda a, b: _implied(a, b, negated(b))),
            74: ("n", _all_different),
            75: ("n", lambda *values: negated(_all_different(*values))),
            **{code: ("nn", lambda a, b, sign=sign: compare(a, sign, b)) for code, sign in _RELATIONS.items()},
        }
        return {code: _Operator(*entry) for code, entry in (numeric | logical).items()}

    def _power(self, base: Expression, exponent: Expression) -> Expression:
        """As in C, a base that is negative has only whole powers."""
        if (q := exponent.rational) is None or q.q == 1:
            return scalars.power(base, exponent)
        if (q := self._exponent_meant(q)).q <= limits.ROOT_INDEX:
            result = scalars.power(base, constant(q))
        elif q < 0 or (is_constant(base) and base.terms):
            result = scalars.elementary("exp", scalars.elementary("log", base).scaled(q))
        else:
            result = _in_nested_roots(base, q)
        return result.remembering(scalars.root(base, 2)) if q.q % 2 and q.q > 1 else result

    def _signed_power(self, base: Expression, exponent: Expression) -> Expression:
        """The power of the base's size, negated if the base is negative."""
        if (q := exponent.rational) is None or q <= 0:
            sign = self._chosen(compare(base, ">=", _ZERO), _ONE, -_ONE)
            return sign * self._power(scalars.absolute(base), exponent)
        if q >= 1:
            return base * self._power(scalars.absolute(base), constant(self._exponent_meant(q) - 1))
        above, below = (scalars.extremum(MAX, [side, _ZERO]) for side in (base, -base))
        return self._power(above, exponent) - self._power(below, exponent)

    def _whole_quotient(self, a: Expression, b: Expression) -> Expression:
        """Rounded towards 0."""
        size = self._auxiliaries.floor(scalars.absolute(scalars.quotient(a, b)))
        return self._chosen(compare(a * b, ">=", _ZERO), size, -size)

    def _chosen(self, condition: Formula, then: Expression, otherwise: Expression) -> Expression:
        if (verdict := truth(condition)) is not None:
            return then if verdict else otherwise
        return self._auxiliaries.chosen((condition, then), (negated(condition), otherwise))

    def _conditions(self) -> Iterator[Formula]:
        """Those under which AMPL evaluates the operand that is being read. It skips what it has no need of."""
        for each in self._pending:
            if each.code in (_IF, _IMPLIES) and each.operands:
                condition = _as_condition(each.operands[0])
                yield condition if len(each.operands) == 1 else negated(condition)
            elif each.code in (_AND, _FORALL):
                yield from map(_as_condition, each.operands)
            elif each.code in (_OR, _EXISTS):
                yield from map(negated, map(_as_condition, each.operands))

    def _protected(self, code: int, operands: list[Any]) -> list[Any]:
        """A query has no point where a part is undefined. So a part that AMPL would skip gets a harmless operand."""
        if code not in _HARMLESS or (code in _POWERS and _is_natural(operands[1])):
            return operands
        k, harmless = _HARMLESS[code]
        if is_constant(operands[k]):
            return operands
        self._has_met_a_partial = True
        if conditions := tuple(self._conditions()):
            operands[k] = self._chosen(All(conditions), operands[k], harmless)
        return operands

    def _count(self, *conditions: Formula) -> Expression:
        return total([self._chosen(condition, _ONE, _ZERO) for condition in conditions])

    def _variable(self, line: Line, k: int) -> Expression:
        if (number := line.natural(k)) not in self._variables:
            raise line.error(k, f"there is no variable {number}, or it is defined only later")
        if number in self._partial:
            self._has_met_a_partial = True
            branches = (each for each in self._pending if each.code in _CONDITIONAL and each.operands)
            if place := tuple((each.line.start, len(each.operands)) for each in branches):
                if (number, place) not in self._read_again:
                    self._read_again[number, place] = self._written_out(self._partial[number])
                return self._read_again[number, place]
        self.referred.add(number)
        return self._variables[number]

    def _written_out(self, definition: _Definition) -> Expression:
        self._lines_read_again += len(definition.linear) + len(definition.nonlinear)
        limits.check(self._lines_read_again, limits.TERMS, "the size of the defined variables under conditions")
        nonlinear: Expression = self._read("n", iter(definition.nonlinear).__next__)
        return self.linear(definition.linear) + nonlinear

    def define(self, number: int, linear: Sequence[Line]) -> None:
        """Read the expression of a defined variable, whose linear part has these lines."""
        definition, self._has_met_a_partial = _Definition(linear, []), False

        def take() -> Line:
            definition.nonlinear.append(line := self._lines.take())
            return line

        self._variables[number] = self.linear(linear) + self._read("n", take)
        if self._has_met_a_partial:
            self._partial[number] = definition

    def linear(self, lines: Sequence[Line]) -> Expression:
        """The sum whose lines each have a variable and its coefficient."""
        return total([self._variable(line, 0).scaled(self._meant(line.number(1))) for line in lines])

    def _opened(self, line: Line, take: Callable[[], Line]) -> _Pending:
        if (code := line.natural(1)) in _UNSUPPORTED:
            raise line.error(1, f"the operator `{_UNSUPPORTED[code]}` is not supported")
        if code not in self._table:
            raise line.error(1, f"there is no operator {code}")
        kinds = self._table[code].operands
        if code in COUNTED:
            count = (own := take()).natural(0)
            if not 0 < count <= limits.TERMS:
                raise own.expected(0, f"a number of operands from 1 to the limit of {limits.TERMS:,}")
            kinds *= 2 * count if code == _PIECEWISE_LINEAR else count
        return _Pending(line, code, kinds, [])

    def _leaf(self, line: Line) -> Expression:
        if line.fields[0] not in ("n", "s", "l", "v"):
            raise line.expected(0, "an expression, which starts with `o`, `n` or `v`")
        return self._variable(line, 1) if line.fields[0] == "v" else constant(self._meant(line.number(1)))

    def _as_kind(self, kind: str, operand: Operand) -> Operand:
        if kind == "l":
            return _as_condition(operand)
        return operand if isinstance(operand, Expression) else self._count(operand)

    def _applied(self, pending: _Pending) -> Operand:
        try:
            operands = list(map(self._as_kind, pending.kinds, pending.operands))
            value = self._table[pending.code].apply(*self._protected(pending.code, operands))
            if isinstance(value, All | Either):
                limits.check(value.size, limits.CONSTRAINTS, "the number of constraints")
            return value
        except InputError as error:
            raise pending.line.error(1, error.message) from None

    def _read(self, kind: str, take: Callable[[], Line]) -> Any:
        """With a stack of its own, since a long sum may be written as a deep tree."""
        pending, outside = self._pending, len(self._pending)
        while True:
            (line := lettered(take())).ends_after(2)
            if line.fields[0] == "o":
                pending.append(self._opened(line, take))
                continue
            value: Operand = self._leaf(line)
            while len(pending) > outside and len(pending[-1].operands) + 1 == len(pending[-1].kinds):
                pending[-1].operands.append(value)
                value = self._applied(pending.pop())
            if len(pending) == outside:
                return self._as_kind(kind, value)
            pending[-1].operands.append(value)

    def number(self) -> Expression:
        found: Expression = self._read("n", self._lines.take)
        return found

    def condition(self) -> Formula:
        found: Formula = self._read("l", self._lines.take)
        return found
