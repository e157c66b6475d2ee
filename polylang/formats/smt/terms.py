"""From z3's terms to expressions and formulas.

In SMT-LIB a division by zero has a value: some function of the dividend, which a model may choose. Without
quantifiers that is written out exactly. Under one it can't be, so there are two readings that enclose the truth.
The same goes for a function outside its domain.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum
from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

import z3
from flint import fmpq, fmpq_poly

from polylang import limits
from polylang.algebra.numbers.real import real_roots
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import InputError, UndefinedValue
from polylang.expressions import scalars, steps
from polylang.expressions.enclosed import is_sum_of_squares
from polylang.expressions.expression import (
    FLOOR,
    NAMED_CONSTANTS,
    Expression,
    constant,
    product,
    total,
    variable,
    variables_in,
)
from polylang.expressions.formulas import (
    FALSE,
    TRUE,
    All,
    Either,
    Formula,
    Fractional,
    Integral,
    Quantified,
    Sign,
    expressions_in,
)
from polylang.formats.auxiliaries import Auxiliaries
from polylang.formats.smt.functions import FUNCTIONS, POWER, POWER_OF_INTEGERS, Function, fixed_power
from polylang.formats.smt.parser import Term, as_written

_ONE = constant(1)
# Each relation as a factor for left - right, and that product's relation to zero.
_RELATIONS = {z3.Z3_OP_LE: (-1, GE), z3.Z3_OP_LT: (-1, GT), z3.Z3_OP_GE: (1, GE), z3.Z3_OP_GT: (1, GT)}
_RELATIONS |= {z3.Z3_OP_EQ: (1, EQ)}
# z3's constraints on how many of some formulas are true, each of which may have a weight.
_COUNTS = {z3.Z3_OP_PB_AT_MOST: operator.le, z3.Z3_OP_PB_AT_LEAST: operator.ge}
_COUNTS |= {z3.Z3_OP_PB_LE: operator.le, z3.Z3_OP_PB_GE: operator.ge, z3.Z3_OP_PB_EQ: operator.eq}
_CONSTANTS = {"pi": "pi", "euler": "e"}
DIVISIONS = {z3.Z3_OP_DIV: "quotient", z3.Z3_OP_IDIV: "div", z3.Z3_OP_MOD: "mod"}


class Division(NamedTuple):
    """One whose divisor may be 0, with the auxiliary that holds its value."""

    kind: str
    dividend: Expression
    divisor: Expression
    value: Expression


class _Call(NamedTuple):
    """A function whose arguments may be outside its domain, with the auxiliary that holds its value."""

    name: str
    arguments: Sequence[Expression]
    is_inside: Formula
    value: Expression


class Reading(Enum):
    """Of a division by zero, and of a function outside its domain."""

    INSIDE = "the division is free, and no function leaves its domain"
    ZERO = "the division is 0, and no function leaves its domain, so a model of this reading is a model"
    FREE = "under a quantifier each is whatever suits each comparison, so if this reading has no model there is none"


def _denied(sign: Sign) -> Sign:
    return Sign(-sign.expression, sign.relation.opposite)


def _is_evident(sign: Sign) -> bool:
    if (q := sign.expression.rational) is not None:
        return q > 0 or sign.relation == (GE if q == 0 else NE)
    return sign.relation == GE and is_sum_of_squares(sign.expression)


def _joined(is_all: bool, parts: Sequence[Formula]) -> Formula:
    joined = (All if is_all else Either)(tuple(parts))
    limits.check(joined.size, limits.CONSTRAINTS, "the number of constraints")
    return joined


def _rational(term: Term) -> fmpq:
    return fmpq(term.as_string())


def _unsupported(term: Term) -> InputError:
    name, kind = as_written(term.decl().name()), term.decl().kind()
    if kind == z3.Z3_OP_UNINTERPRETED and term.num_args():
        return InputError(f"`{name}` is an uninterpreted function, and polylang has only reals and integers")
    return InputError(f"`{name}`, of the sort {term.sort()}, is not supported")


class Translator:
    """`names` has the variable for each declared constant, by z3's id of that. A Boolean is 0 or 1.

    With `has_floors`, a division of integers by a number is a floor, in which a question sees their period. Without,
    it is a variable, which other formats can hold.
    """

    def __init__(self, names: Mapping[int, str], reading: Reading, has_floors: bool) -> None:
        self._names, self._reading, self._has_floors = dict(names), reading, has_floors
        self.auxiliaries = Auxiliaries(names.values())
        self.has_local_choices = False
        """Whether a quantified variable may make a divisor 0, or take a function out of its domain."""
        self.exits: list[Formula] = []
        """The ways in which a function may leave its domain."""
        self.disputed: dict[str, None] = {}
        """Those of these functions on whose values there the solvers disagree."""
        self._calls: list[_Call] = []
        self._must_leave = False
        self.divisions: list[Division] = []
        self._bound: set[str] = set()
        self._local: set[str] = set()
        """The auxiliaries that depend on a quantified variable. Each comparison quantifies those that it has."""
        self._numbers: dict[int, tuple[Term, Expression]] = {}
        self._formulas: dict[tuple[int, bool], tuple[Term, Formula]] = {}

    def number(self, term: Term) -> Expression:
        if term.get_id() not in self._numbers:
            self._numbers[term.get_id()] = term, self._number(term)  # an id is reused once its term is gone
        return self._numbers[term.get_id()][1]

    def formula(self, term: Term, holds: bool = True) -> Formula:
        """That the term is true, or that it is false."""
        if (key := (term.get_id(), holds)) not in self._formulas:
            self._formulas[key] = term, self._formula(term, holds)
        return self._formulas[key][1]

    def _number(self, term: Term) -> Expression:
        if z3.is_int_value(term) or z3.is_rational_value(term):
            return constant(_rational(term))
        if z3.is_algebraic_value(term):
            return scalars.number(real_roots([fmpq_poly(list(map(_rational, term.poly())))])[term.index() - 1])
        if not z3.is_app(term) or not z3.is_arith(term):
            raise InputError(f"the sort {term.sort()} is not supported: polylang has Real, Int and Bool")
        kind, name = term.decl().kind(), term.decl().name()
        if term.get_id() in self._names:
            return variable(self._names[term.get_id()])
        if kind == z3.Z3_OP_ITE:
            condition, then, otherwise = term.children()
            cases = [(self.formula(condition, way), self.number(e)) for way, e in ((True, then), (False, otherwise))]
            return self._scoped(self.auxiliaries.chosen(*cases))
        if name in FUNCTIONS or kind == z3.Z3_OP_POWER:
            return self._of_extension(name, term.children())
        if kind == z3.Z3_OP_UNINTERPRETED or (function := self._function(kind, name)) is None:
            raise _unsupported(term)
        if kind in DIVISIONS and term.num_args() < 2:  # z3's parser lets it pass
            raise InputError(f"`{name}` needs a dividend and a divisor")
        return function(*map(self.number, term.children()))

    def _function(self, kind: int, name: str) -> Callable[..., Expression] | None:
        if kind in DIVISIONS:
            return partial(self._divided, DIVISIONS[kind])
        if name in _CONSTANTS:
            return partial(scalars.named_constant, _CONSTANTS[name])
        table: dict[str, Callable[..., Expression]] = {
            "+": lambda *summands: total(summands),
            "-": lambda first, *others: reduce(operator.sub, others, first) if others else -first,
            "*": lambda *factors: product(factors),
            "abs": scalars.absolute,
            "to_real": lambda *operands: operands[0],
            "to_int": self._floor,
        }
        return table.get(name)

    def _floor(self, x: Expression) -> Expression:
        return self._scoped(self.auxiliaries.floor(x))

    def _of_extension(self, name: str, operands: Sequence[Term]) -> Expression:
        arguments, function = list(map(self.number, operands)), FUNCTIONS.get(name, POWER)
        if len(arguments) != function.arity:
            raise InputError(f"`{name}` takes {'one argument' if function.arity == 1 else 'two arguments'}")
        if function is not POWER:
            return self._applied(name, function, arguments)
        exponent, is_whole = arguments[1].rational, all(map(z3.is_int, operands))
        if exponent is None or (is_whole and exponent < 0):
            return (
                self._applied("**", POWER_OF_INTEGERS, arguments) if is_whole else self._applied("^", POWER, arguments)
            )
        return self._applied(f"x^({exponent})", fixed_power(exponent), arguments[:1])

    def _applied(self, name: str, function: Function, arguments: Sequence[Expression]) -> Expression:
        if not (domain := [sign for sign in function.domain(*arguments) if not _is_evident(sign)]):
            return function.value(*arguments)
        self.exits += map(_denied, domain)
        self.has_local_choices |= not self._bound.isdisjoint(variables_in(arguments))
        if not function.is_chosen_outside:
            self.disputed[name] = None
        if self._reading == Reading.FREE and function.as_quotient:
            return self._divided("quotient", *function.as_quotient(*arguments))
        if self._reading == Reading.FREE:
            return self._extended(name, function, arguments, domain)
        try:
            return function.value(*arguments)
        except UndefinedValue:
            self._must_leave = True
            return constant(0)

    def _extended(
        self, name: str, function: Function, arguments: Sequence[Expression], domain: Sequence[Sign]
    ) -> Expression:
        """A variable that is the function's value inside its domain, and free outside.

        A query excludes the points where any part of it is undefined, so outside the function is given ones.
        """
        inside, outside = All(tuple(domain)), Either(tuple(map(_denied, domain)))
        value = function.value(
            *(self._scoped(self.auxiliaries.chosen((inside, e), (outside, _ONE))) for e in arguments)
        )
        x = self._scoped(self.auxiliaries.defined("value", lambda y: Either((Sign(y - value, EQ), outside))))
        if x.as_atom not in self._local:
            self._calls.append(_Call(name, arguments, inside, x))
        return x

    def _scoped(self, x: Expression) -> Expression:
        if (name := x.as_atom) in self.auxiliaries.definitions and not self._bound.isdisjoint(self._needs(name)):
            self._bound.add(name)
            self._local.add(name)
        return x

    def _needs(self, name: str) -> list[str]:
        return variables_in(expressions_in(self.auxiliaries.definitions[name]))

    def _divided(self, kind: str, a: Expression, b: Expression) -> Expression:
        if b.rational:
            return a.scaled(1 / b.rational) if kind == "quotient" else self._euclidean(kind, a, b)
        whole = self._whole_quotient(a, b) if kind != "quotient" else None

        def definition(x: Expression) -> Formula:
            rule = x * b - a if whole is None else x - (whole if kind == "div" else a - b * whole)
            at_zero = All((Sign(b, EQ), *[Sign(x, EQ)] * (self._reading == Reading.ZERO)))
            return Either((All((Sign(b, NE), Sign(rule, EQ))), at_zero))

        x = self._scoped(self.auxiliaries.defined(kind, definition, is_integer=kind != "quotient"))
        if x.as_atom in self._local:
            self.has_local_choices = True
        else:
            self.divisions.append(Division(kind, a, b, x))
        return x

    def _whole_quotient(self, a: Expression, b: Expression) -> Expression:
        """The one whose remainder is from 0 to |b| - 1; 0 if b is 0."""

        def definition(q: Expression) -> Formula:
            remainder = a - b * q
            is_right = All((Sign(remainder, GE), Sign(scalars.absolute(b) - _ONE - remainder, GE)))
            return is_right if b.rational else Either((is_right, All((Sign(b, EQ), Sign(q, EQ)))))

        return self._scoped(self.auxiliaries.defined("div", definition, is_integer=True))

    def _euclidean(self, kind: str, a: Expression, b: Expression) -> Expression:
        if a.rational is not None or (self._has_floors and self._bound.isdisjoint(a.variables)):
            whole = steps.step(FLOOR, scalars.quotient(a, size := scalars.absolute(b))) * scalars.quotient(b, size)
        else:
            whole = self._whole_quotient(a, b)
        return whole if kind == "div" else a - b * whole

    def global_definitions(self) -> Iterator[tuple[str, Formula]]:
        return ((name, each) for name, each in self.auxiliaries.definitions.items() if name not in self._local)

    def side_conditions(self) -> Iterator[Formula]:
        """Equal arguments give equal values on division by zero, and outside a domain."""
        if self._must_leave:
            yield FALSE
        limits.check(len(self._calls) ** 2, limits.CONSTRAINTS, "the number of pairs of partial functions")
        for one, other in combinations(self._calls, 2):
            if one.name == other.name:
                differences = (Sign(a - b, NE) for a, b in zip(one.arguments, other.arguments, strict=True))
                yield Either((one.is_inside, *differences, Sign(one.value - other.value, EQ)))
        limits.check(len(self.divisions) ** 2, limits.CONSTRAINTS, "the number of pairs of divisions")
        for (kind, a, b, x), (other_kind, c, d, y) in combinations(self.divisions, 2):
            if kind == other_kind and not (a - c).rational:
                yield Either((Sign(b, NE), Sign(d, NE), Sign(a - c, NE), Sign(x - y, EQ)))

    def _closed(self, comparison: Formula) -> Formula:
        """With the local auxiliaries that it has, and their definitions."""
        names = [name for name in variables_in(expressions_in(comparison)) if name in self._local]
        for name in names:
            names += [other for other in self._needs(name) if other in self._local and other not in names]
        whole = [Integral(variable(name)) for name in names if name in self.auxiliaries.integers]
        body = All((*whole, *(self.auxiliaries.definitions[name] for name in names), comparison))
        return Quantified(False, tuple(names), body) if names else comparison

    def _formula(self, term: Term, holds: bool) -> Formula:
        if z3.is_quantifier(term):
            return self._quantified(term, holds, [])
        kind, parts = term.decl().kind(), term.children()
        if term.get_id() in self._names:
            return Sign(variable(self._names[term.get_id()]) - constant(int(holds)), EQ)
        if kind in (z3.Z3_OP_TRUE, z3.Z3_OP_FALSE):
            return TRUE if holds == (kind == z3.Z3_OP_TRUE) else FALSE
        if kind == z3.Z3_OP_NOT:
            return self.formula(parts[0], not holds)
        if kind in (z3.Z3_OP_AND, z3.Z3_OP_OR):
            return _joined(holds == (kind == z3.Z3_OP_AND), [self.formula(part, holds) for part in parts])
        if kind in _COUNTS:
            return self.formula(_as_a_sum(term), holds)
        if (simpler := _in_basic_connectives(kind, parts)) is not None:
            return self.formula(simpler, holds)
        if kind == z3.Z3_OP_IS_INT:
            return self._closed((Integral if holds else Fractional)(self.number(parts[0])))
        if kind not in _RELATIONS:
            raise _unsupported(term)
        way, relation = _RELATIONS[kind]
        e = (self.number(parts[0]) - self.number(parts[1])).scaled(way)
        return self._closed(Sign(e, relation) if holds else _denied(Sign(e, relation)))

    def _quantified(self, term: Term, holds: bool, values: list[Term]) -> Formula:
        """`values` stand for its first variables. A Boolean one takes both of its values in turn."""
        is_universal = term.is_forall() == holds
        if len(values) == term.num_vars():
            return self.formula(z3.substitute_vars(term.body(), *reversed(values)), holds)
        sort = term.var_sort(len(values))
        if sort == z3.BoolSort():
            limits.check(2 ** sum(map(z3.is_bool, values)), limits.GENERATED, "the number of cases in this quantifier")
            cases = [self._quantified(term, holds, [*values, z3.BoolVal(way)]) for way in (False, True)]
            return _joined(is_universal, cases)
        own, stem = z3.FreshConst(sort), term.var_name(len(values))
        name = self.auxiliaries.fresh_name(stem if stem.isidentifier() and stem not in NAMED_CONSTANTS else "bound")
        self._names[own.get_id()] = name
        self._bound.add(name)
        self.number(own)  # to refuse another sort, and to keep its id in use
        body = self._quantified(term, holds, [*values, own])
        if z3.is_int(own):
            body = _joined(not is_universal, [(Fractional if is_universal else Integral)(variable(name)), body])
        if isinstance(body, Quantified) and body.is_universal == is_universal:
            return Quantified(is_universal, (name, *body.names), body.body)
        return Quantified(is_universal, (name,), body)


def _as_a_sum(count: Term) -> Term:
    """One of the `_COUNTS`, as a comparison of a weighted sum with a number."""
    level, *weights = map(z3.RealVal, count.decl().params())
    weighted = zip(count.children(), weights or [1] * count.num_args(), strict=True)
    weight = z3.Sum([each * z3.If(part, 1, 0) for part, each in weighted])
    return _COUNTS[count.decl().kind()](weight, level)


def _in_basic_connectives(kind: int, parts: Sequence[Term]) -> Term | None:
    """The same with `and`, `or`, `not` and equations of two numbers, unless it has only those."""
    if kind == z3.Z3_OP_IMPLIES:
        return z3.Or(z3.Not(parts[0]), parts[1])
    if kind == z3.Z3_OP_ITE:
        return z3.Or(z3.And(parts[0], parts[1]), z3.And(z3.Not(parts[0]), parts[2]))
    if kind == z3.Z3_OP_XOR:
        return reduce(lambda a, b: z3.If(a, z3.Not(b), b), parts)
    if kind == z3.Z3_OP_DISTINCT:
        limits.check(len(parts) ** 2, limits.CONSTRAINTS, "the number of constraints")
        return z3.And([z3.Not(a == b) for a, b in combinations(parts, 2)])
    if kind == z3.Z3_OP_EQ and z3.is_bool(parts[0]):
        return z3.If(parts[0], parts[1], z3.Not(parts[1]))
    return None
