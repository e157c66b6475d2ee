"""Constraints as rows. Each alternative of an `or` gets a binary switch, by which its constraints are multiplied."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GE, GT, Relation
from polylang.errors import Refusal
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import All, Either, FiniteSet, Formula, Integral, Member, Sign
from polylang.methods.branching.graph.columns import Columns
from polylang.methods.branching.graph.expressions import Expressions
from polylang.numeric.sparse import Form, combined, unit

_LARGEST_WHOLE_COEFFICIENT = 10**9


class Demand(NamedTuple):
    """A point is feasible if its decisions are whole, each `or` has a choice, and it meets the demands switched on."""

    sign: Sign
    form: Form
    switch: int
    level: int | None = None
    """An integer column, which is to be taken from the sign's expression. The form has that done."""


def whole_multiplier(columns: Columns, form: Form) -> fmpq | None:
    """The least positive number by which the form takes only integer values, if that is not huge."""
    if not form or not all(columns.is_integer[j] for j in form):
        return None
    scale = fmpq(math.lcm(*(int(c.q) for c in form.values())), math.gcd(*(int(c.p) for c in form.values())))
    return scale if all(abs(c) * scale <= _LARGEST_WHOLE_COEFFICIENT for c in form.values()) else None


class Constraints:
    def __init__(self, columns: Columns, expressions: Expressions, variables: Sequence[str]) -> None:
        self._columns, self._expressions = columns, expressions
        self._places = {name: j for j, name in enumerate(variables)}
        self.demands: list[Demand] = []
        self.decisions: list[int] = []
        """The columns that must be integers, and are not so already because others are."""
        self.choices: list[tuple[int, list[int]]] = []
        """Each switch that has an `or` under it, and the switches of that `or`. The outer ones come first."""
        self.positive: list[int] = []
        """The columns that must not be zero either, though the rows allow it."""

    def note_domains(self, parts: Iterable[Formula]) -> None:
        """These come first, since what is known of a variable shapes the forms."""
        for part in parts:
            self._note_domain(part)

    def add_all(self, parts: Iterable[Formula]) -> None:
        for part in parts:
            self._add(part, self._columns.one)

    def _note_domain(self, part: Formula) -> None:
        if isinstance(part, Sign) and part.expression.degree == 1 and part.expression.used <= self._places.keys():
            if len(part.expression.used) == 1:
                self._columns.require(self._expressions.form(part.expression), part.relation == EQ)
        elif isinstance(part, Member | Integral) and (j := self._places.get(part.expression.as_atom or "")) is not None:
            if isinstance(part, Member):
                self._columns.restrict(j, *_ends(part))
            if _has_only_integers(part) and not self._columns.is_integer[j]:
                self._columns.is_integer[j] = True
                self.decisions.append(j)

    def _decision(self, low: fmpq | None, high: fmpq | None) -> int:
        self.decisions.append(k := self._columns.new(is_integer=True))
        self._columns.restrict(k, low, high)
        return k

    def _switches(self, count: int, switch: int) -> list[int]:
        """Exactly one of them is 1 if `switch` is, and otherwise none."""
        if count == 1:
            return [switch]
        chosen = [self._decision(fmpq(0), fmpq(1)) for _ in range(count)]
        self.choices.append((switch, chosen))
        self._columns.require(combined([(-1, unit(switch)), *((1, unit(k)) for k in chosen)]), is_equation=True)
        return chosen

    def _switched(self, form: Form, switch: int) -> Form:
        columns = self._columns
        return form if switch == columns.one or not form else unit(columns.product(switch, columns.of(form)))

    def _add(self, formula: Formula, switch: int) -> None:
        if isinstance(formula, All):
            for part in formula.parts:
                self._add(part, switch)
        elif isinstance(formula, Either):
            parts = [part for part in formula.parts if not self._plainly_fails(part)]
            for part, own in zip(parts, self._switches(len(parts), switch), strict=True):
                self._add(part, own)
        elif isinstance(formula, Sign):
            if cases := self._complementary(formula):
                self._add(cases, switch)
            else:
                self._add_sign(formula, switch)
        elif isinstance(formula, Member | Integral):
            self._add_choice(formula, switch)
        else:
            raise Refusal("it takes no matrix inequality")

    def _plainly_fails(self, part: Formula) -> bool:
        """As one side of a divisor does, where its sign is known."""
        if not isinstance(part, Sign) or part.relation != GT:
            return False
        return self._columns.is_never_negative(combined([(-1, self._expressions.form(part.expression))]))

    def _complementary(self, sign: Sign) -> Either | None:
        """x*y == 0, or x*(y - 1) == 0, is a choice between two equations."""
        e = sign.expression
        if sign.relation != EQ or e.degree < 2 or not e.used <= self._places.keys():
            return None
        shared = set.intersection(*({name for name, _ in monomial} for monomial in e.terms))
        if not (names := [name for name in sorted(shared) if not self._columns.is_integer[self._places[name]]]):
            return None
        least = min(dict(monomial)[names[0]] for monomial in e.terms)
        lowered = ((((x, k - least * (x == names[0])) for x, k in m), c) for m, c in e.terms.items())
        rest = Expression({tuple((x, k) for x, k in m if k): c for m, c in lowered}, e.atoms)
        return Either((Sign(variable(names[0]), EQ), Sign(rest, EQ)))

    def _add_sign(self, sign: Sign, switch: int) -> None:
        columns = self._columns
        form = self._expressions.form(sign.expression, sense=0 if sign.relation == EQ else -1)
        self.demands.append(Demand(sign, form, switch))
        form, relation = self._rounded(form, sign) or (form, sign.relation)
        if self._plainly_fails(sign):
            form, relation = {columns.one: fmpq(-1)}, GE
        columns.require(switched := self._switched(form, switch), relation == EQ)
        if relation == GT:
            excess = columns.of(combined([(1, switched), (1, unit(columns.one)), (-1, unit(switch))]))
            columns.restrict(excess, fmpq(0), None)
            self.positive.append(excess)

    def _rounded(self, form: Form, sign: Sign) -> tuple[Form, Relation] | None:
        """If the form moves in steps, its constant can move to the next step, and no strictness is left."""
        one, moving = self._columns.one, {j: c for j, c in form.items() if j != self._columns.one}
        if (scale := whole_multiplier(self._columns, moving)) is None:
            return None
        offset = form.get(one, fmpq(0)) * scale
        if sign.relation == EQ:
            return None if offset.q == 1 else ({one: fmpq(-1)}, GE)
        steps = offset.ceil() - 1 if sign.relation == GT else offset.floor()
        return combined([(1, moving), (steps / scale, unit(one))]), GE

    def _add_choice(self, part: Member | Integral, switch: int) -> None:
        columns, form = self._columns, self._expressions.form(part.expression)
        if isinstance(part, Member) and isinstance(part.choices, FiniteSet) and not _is_a_range(part):
            values = sorted({item.rational or fmpq(0) for item in part.choices.items})
            chosen = list(zip(values, self._switches(len(values), switch), strict=True))
            level = combined((value, unit(k)) for value, k in chosen)
            columns.require(self._switched(combined([(1, form), (-1, level)]), switch), is_equation=True)
            for value, k in chosen:
                gap = combined([(1, form), (-value, unit(columns.one))])
                self.demands.append(Demand(Sign(part.expression - constant(value), EQ), gap, k))
            return
        low, high = _ends(part) if isinstance(part, Member) else (None, None)
        if columns.is_whole(form):
            for sign, end in ((1, low), (-1, high)):
                if end is not None:
                    self._add_sign(Sign((part.expression - constant(end)).scaled(sign), GE), switch)
            return
        k = self._decision(low, high)
        self.demands.append(Demand(Sign(part.expression, EQ), gap := combined([(1, form), (-1, unit(k))]), switch, k))
        columns.require(self._switched(gap, switch), is_equation=True)
        if switch != columns.one:  # where it is not wanted, it has one value, so that it adds no cases
            idle = combined([(1, unit(k)), (-(low or 0), unit(columns.one))])
            columns.require(combined([(1, idle), (-1, self._switched(idle, switch))]), is_equation=True)


def _ends(part: Member) -> tuple[fmpq, fmpq]:
    if isinstance(part.choices, range):
        return fmpq(part.choices.start), fmpq(part.choices.stop - 1)
    values = [item.rational or fmpq(0) for item in part.choices.items]
    return min(values), max(values)


def _has_only_integers(part: Member | Integral) -> bool:
    if isinstance(part, Integral) or isinstance(part.choices, range):
        return True
    return all((item.rational or fmpq(0)).q == 1 for item in part.choices.items)


def _is_a_range(part: Member) -> bool:
    assert isinstance(part.choices, FiniteSet)
    low, high = _ends(part)
    return _has_only_integers(part) and len({item.rational for item in part.choices.items}) == high - low + 1
