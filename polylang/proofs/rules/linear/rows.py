"""The facts of a goal as linear rows on numbered columns.

The variables are the first columns. Any term that is not linear is one more, of which nothing is known; but an absolute
value, a maximum or a minimum has a row for each of its options.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from polylang.execution.work import spend
from polylang.proofs.terms import COMPARISONS, GROUP_SUMS, Term, number, sides

Number = int | fmpq
Form = dict[int, fmpq]
"""The coefficient of each column, and of `CONSTANT`. None is zero."""

CONSTANT = -1
_ONE = fmpq(1)
_KINKS = ("abs", "max", "min")
_LONGEST_POWER = 100_000  # bits


class Inequality(NamedTuple):
    """The sum of its weights times the columns, plus its constant, is at least 0; or more, if it is strict."""

    weights: Mapping[int, int]
    constant: Number
    is_strict: bool = False

    def denial(self) -> Inequality:
        return Inequality({j: -w for j, w in self.weights.items()}, -self.constant, not self.is_strict)


def plain(q: fmpq) -> Number:
    """The same number, as an `int` if it is whole, since those are quicker."""
    return int(q.p) if q.q == 1 else q


def common_step(numbers: Iterable[Number]) -> fmpq:
    """The greatest number of which all are whole multiples, or zero if they are all zero.

    >>> common_step([fmpq(1, 2), fmpq(-3, 4), fmpq(0)])
    1/4
    """
    step = fmpq(0)
    for q in numbers:
        step = step.gcd(q)
    return step


def primitive(entries: Mapping[int, fmpq], constant: fmpq, is_strict: bool = False) -> tuple[Inequality, fmpq]:
    """The multiple of an inequality whose weights are coprime integers, and the positive factor that gives it."""
    factor = 1 / (common_step(entries.values()) or _ONE)
    return Inequality({j: int((c * factor).p) for j, c in entries.items()}, plain(constant * factor), is_strict), factor


def _options(term: Term, kind: str) -> Iterator[Term]:
    """The terms of which it is the maximum, or the minimum."""
    if (term.kind, kind) == ("abs", "max"):
        yield from (term.parts[0], -term.parts[0])
    elif term.kind == kind:
        for part in term.parts:
            yield from _options(part, kind)
    else:
        yield term


class Reading:
    """The `rows` of some formulas. The terms that are `listed` get the columns after the variables, in their order."""

    def __init__(self, names: Sequence[str], listed: Sequence[Term]) -> None:
        self.index = {name: j for j, name in enumerate(names)}
        self.size = len(names) + len(listed)
        self.rows: list[Inequality] = []
        self._listed = {term: j for j, term in enumerate(listed, len(names))}
        self._forms: dict[Term, tuple[int, fmpq]] = {}
        self._maxima: dict[frozenset[frozenset[tuple[int, fmpq]]], tuple[int, fmpq]] = {}
        for term in listed:
            self._form(term)

    def _column(self, term: Term) -> int:
        if term not in self._listed:
            self._listed[term], self.size = self.size, self.size + 1
        return self._listed[term]

    def _kink(self, term: Term) -> tuple[int, fmpq]:
        """The column of which it is a multiple, and that factor. Two with proportional options share a column."""
        kind, sign = ("min", -_ONE) if term.kind == "min" else ("max", _ONE)
        options = [self._form(option, sign) for option in _options(term, kind)]
        unit = common_step(c for option in options for c in option.values()) or _ONE
        key = frozenset(frozenset((j, c / unit) for j, c in option.items()) for option in options)
        if key not in self._maxima:
            column = self._column(term)
            self._maxima[key] = column, sign / unit
            for option in options:
                self._state({**{j: -c for j, c in option.items()}, column: sign})
        column, factor = self._maxima[key]
        return column, sign * unit * factor

    def _product(self, term: Term) -> Form | None:
        """A product, a quotient or a power as a linear form, if it is one."""
        forms = list(map(self._form, term.parts))
        constants = [form.get(CONSTANT, fmpq(0)) for form in forms if form.keys() <= {CONSTANT}]
        others = [form for form in forms if form.keys() - {CONSTANT}]
        if term.kind == "*" and len(others) <= 1:
            factor = math.prod(constants, start=_ONE)
            return {j: c * factor for j, c in (others[0] if others else {CONSTANT: _ONE}).items()}
        if term.kind == "/" and forms[1].keys() == {CONSTANT}:
            return {j: c / forms[1][CONSTANT] for j, c in forms[0].items()}
        if term.kind == "^" and (k := term.parts[1].number) is not None and k.q == 1:
            if k == 1:
                return forms[0]
            if not others and constants[0] and abs(k) * constants[0].height_bits() <= _LONGEST_POWER:
                return {CONSTANT: constants[0] ** int(k)}
        return None

    def _add(self, total: Form, term: Term, factor: fmpq) -> None:
        if term.name or term.number is not None:
            j, c = (self.index[term.name], factor) if term.number is None else (CONSTANT, factor * term.number)
            total[j] = total[j] + c if j in total else c
        elif term.kind in ("+", *GROUP_SUMS):
            for part in term.summands:
                self._add(total, part, factor)
        elif term.kind == "-":
            self._add(total, term.parts[0], -factor)
        elif term.kind == "*" and term.parts[0].number is not None:
            rest = term.parts[1] if len(term.parts) == 2 else Term("*", term.parts[1:])
            self._add(total, rest, factor * term.parts[0].number)
        elif term.kind == "/" and term.parts[1].number:
            self._add(total, term.parts[0], factor / term.parts[1].number)
        elif term.kind in ("*", "/", "^") and (form := self._product(term)) is not None:
            for j, c in form.items():
                total[j] = total.get(j, 0) + factor * c
        else:
            if term not in self._forms:
                self._forms[term] = self._kink(term) if term.kind in _KINKS else (self._column(term), _ONE)
            j, c = self._forms[term]
            total[j] = total.get(j, 0) + factor * c

    def _form(self, term: Term, factor: fmpq = _ONE, less: Term | None = None) -> Form:
        total: Form = {}
        self._add(total, term, factor)
        if less is not None:
            self._add(total, less, -_ONE)
        spend(3 + 3 * len(total))
        return {j: c for j, c in total.items() if c}

    def _state(self, form: Form, is_strict: bool = False) -> Inequality:
        constant = form.pop(CONSTANT, fmpq(0))
        self.rows.append(primitive(form, constant, is_strict)[0])
        return self.rows[-1]

    def read(self, fact: Term) -> None:
        """Add a row for an inequality, two for an equation, and two for the ends of a range or a set of numbers."""
        if fact.kind in COMPARISONS and fact.kind != "!=":
            (greater, less), is_strict = sides(fact), fact.kind in ("<", ">")
            if greater.name and less.number is not None:  # most facts of a large program are such bounds
                self.rows.append(row := Inequality({self.index[greater.name]: 1}, plain(-less.number), is_strict))
            else:
                row = self._state(self._form(greater, less=less), is_strict)
            if fact.kind == "==":
                self.rows.append(row.denial()._replace(is_strict=False))
        elif fact.kind in ("in", "range"):
            x, *choices = fact.parts
            values = [choice.number for choice in choices if choice.number is not None]
            if values and len(values) == len(choices):
                low, high = values if fact.kind == "range" else (min(values), max(values))
                self._state(self._form(x, less=number(low)))
                self._state(self._form(number(high), less=x))
