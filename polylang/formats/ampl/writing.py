"""A query as an NL file in the text form, with the names of its variables and rows.

Every number is exact. A coefficient such as 1/3 is written as a quotient, so its term counts as nonlinear.
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, chain, product
from typing import NamedTuple

from flint import fmpq

from polylang import limits
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import InputError
from polylang.expressions.evaluation import constant_sign, is_constant
from polylang.expressions.expression import (
    ABS,
    CEIL,
    FLOOR,
    MAX,
    MIN,
    POWER,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    Expression,
    factors,
    merged_atoms,
    summands,
    total,
    variables_in,
)
from polylang.expressions.formulas import All, Either, FiniteSet, Formula, Member, Sign, expressions_in
from polylang.expressions.substitution import guards
from polylang.formats.ampl.operators import ELEMENTARY
from polylang.formats.flat import columns_and_rows, decimal, without_integers
from polylang.formats.floats.numbers import Floats
from polylang.formats.models import Column
from polylang.model.query import Query

_OF_ONE_OPERAND = {FLOOR: 13, CEIL: 14, ABS: 15} | {name: code for code, name in ELEMENTARY.items()}
_CONSTANTS = {"pi": "o2\nn4\no49\nn1\n", "e": "o44\nn1\n"}
_RELATIONS = {EQ: 24, GE: 28, GT: 29, NE: 30}
_SUM, _AND, _OR = (0, 54, "n0\n"), (21, 70, "n1\n"), (20, 71, "n0\n")  # for two operands, for more, and for none
_BITS_OF_A_FLOAT = 1023


def _is_fit(c: fmpq) -> bool:
    """Whether it is a decimal that stands for itself. As a float, 0.3333333333333333 would stand for 1/3."""
    if c.height_bits() > _BITS_OF_A_FLOAT:
        raise InputError("NL's numbers are floats, and this problem has one that is too long for that")
    return decimal(c) is not None and Floats().meant(c) == c


def _number(c: fmpq) -> str:
    return f"n{decimal(c)}\n" if _is_fit(c) else f"o3\nn{c.p}\nn{c.q}\n"


def _joined(codes: tuple[int, int, str], operands: Sequence[str]) -> str:
    limits.check(sum(map(len, operands)), limits.FILE_BYTES, "the size of this NL file in bytes")
    of_two, of_many, of_none = codes
    opening = {0: of_none, 1: "", 2: f"o{of_two}\n"}.get(len(operands), f"o{of_many}\n{len(operands)}\n")
    return opening + "".join(operands)


def _product(c: fmpq | int, operands: Sequence[str]) -> str:
    operands = operands if c == 1 and operands else [_number(fmpq(c)), *operands]
    return "o2\n" * (len(operands) - 1) + "".join(operands)


def _power(base: str, exponent: fmpq | int) -> str:
    return base if exponent == 1 else f"o5\n{base}{_number(fmpq(exponent))}"


class _Row(NamedTuple):
    """A constraint's body, or the objective: the sum of its three parts."""

    linear: Mapping[str, fmpq]
    constant: fmpq
    nonlinear: Mapping[Expression, fmpq | int]

    @property
    def nonlinear_variables(self) -> set[str]:
        return {name for part in self.nonlinear for name in part.variables}


def _row(e: Expression) -> _Row:
    """A product of sums keeps its shape, since a solver loses digits in its expansion."""
    parts = summands(e)
    nonlinear = {part: weight for part, weight in parts.items() if part.depth}
    plain = total([part.scaled(weight) for part, weight in parts.items() if not part.depth])
    terms, linear = dict(plain.terms), {}
    for name in plain.variables:
        if (c := terms.get(((name, 1),))) and _is_fit(c):
            linear[name] = terms.pop(((name, 1),))
    level = terms.pop(()) if () in terms and _is_fit(terms[()]) else fmpq(0)
    return _Row(linear, level, nonlinear | ({Expression(terms, plain.atoms).pruned(): 1} if terms else {}))


def _domain(rows: Sequence[Expression], logical: Sequence[Formula]) -> list[Sign]:
    """Where the parts are defined that a solver need not evaluate: those that have cancelled, or stand under `or`."""
    evaluated = {name for e in rows for name in e.reached()}
    atoms = merged_atoms([*rows, *expressions_in(All(tuple(logical)))])
    skipped = {name: atom for name, atom in atoms.items() if name not in evaluated}
    for name, atom in skipped.items():
        if atom.is_partial and not (atom.guard or atom.poles):
            raise InputError(f"NL has no way to say where `{name}` is defined")
    return list(guards(skipped))


class _Expressions:
    """In prefix form, with the variables in this order."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns, self.numbers = columns, {name: k for k, name in enumerate(columns)}
        self._atoms: dict[str, str] = {}

    def _is_nonnegative(self, e: Expression) -> bool:
        if (column := self._columns.get(e.as_atom or "")) is not None:
            return column.low is not None and column.low >= 0
        return is_constant(e) and constant_sign(e) >= 0

    def _root(self, e: Expression, index: int) -> str:
        """In NL a negative number has no power 1/3, so an odd root has two cases."""
        radicand, exponent = self.number(e), fmpq(1, index)
        if index == 2:
            return f"o39\n{radicand}"
        if index == 1 or index % 2 == 0 or self._is_nonnegative(e):
            return _power(radicand, exponent)
        size = _power(f"o15\n{radicand}", exponent)
        return f"o2\no35\no28\n{radicand}n0\nn1\nn-1\n{size}"

    def _atom(self, name: str, atom: Atom) -> str:
        kind, operands = atom.kind, map(self.number, atom.arguments)
        if kind == VARIABLE:
            return f"v{self.numbers[name]}\n"
        if kind == ROOT:
            return self._root(atom.arguments[0], atom.index)
        if kind in _OF_ONE_OPERAND:
            return f"o{_OF_ONE_OPERAND[kind]}\n{next(operands)}"
        openings = {RECIPROCAL: "o3\nn1\n", POWER: "o5\n", **_CONSTANTS}
        openings |= {MIN: f"o11\n{len(atom.arguments)}\n", MAX: f"o12\n{len(atom.arguments)}\n"}
        if kind not in openings:
            raise InputError(f"NL has no way to say `{name[:60]}`")
        return openings[kind] + "".join(operands)

    def _factor(self, name: str, atom: Atom) -> str:
        if name not in self._atoms:
            self._atoms[name] = self._atom(name, atom)
        return self._atoms[name]

    def _terms(self, e: Expression, weight: fmpq | int) -> Iterator[str]:
        if e.depth:
            yield _product(weight, [_power(self.number(factor), k) for factor, k in factors(e).items()])
            return
        for monomial, c in e.terms.items():
            yield _product(c * weight, [_power(self._factor(x, e.atoms[x]), k) for x, k in monomial])

    def sum(self, parts: Mapping[Expression, fmpq | int], level: fmpq | int = 0) -> str:
        terms = [term for part, weight in parts.items() for term in self._terms(part, weight)]
        return _joined(_SUM, [*terms, _number(fmpq(level))] if level else terms)

    def number(self, e: Expression) -> str:
        return self.sum(summands(e))

    def condition(self, formula: Formula) -> str:
        if isinstance(formula, All | Either):
            return _joined(_AND if isinstance(formula, All) else _OR, list(map(self.condition, formula.parts)))
        if isinstance(formula, Member) and isinstance(formula.choices, FiniteSet):
            return self.condition(formula.as_equations())
        if not isinstance(formula, Sign):
            raise InputError("NL has no matrices, and only a variable can be an integer there")
        e, column = formula.expression, self._columns.get(formula.expression.as_atom or "")
        if column and formula.relation in (EQ, NE) and not (column.is_integer and column.is_within_0_and_1):
            e = -e  # SCIP would take the bare variable for a binary one, and solve another problem; this it refuses
        return f"o{_RELATIONS[formula.relation]}\n{self.number(e)}n0\n"


def _ends(low: fmpq | None, high: fmpq | None) -> str:
    if low is None:
        return "3\n" if high is None else f"1 {decimal(high)}\n"
    if high is None or low == high:
        return f"{2 if high is None else 4} {decimal(low)}\n"
    return f"0 {decimal(low)} {decimal(high)}\n"


class _Writer:
    """The format fixes the order: nonlinear rows come first, and so do the variables that they have."""

    def __init__(self, query: Query) -> None:
        integers, parts = without_integers(query)
        signs = [part for part in parts if isinstance(part, Sign) and not part.relation.is_open]
        self._logical = [part for part in parts if not isinstance(part, Sign) or part.relation.is_open]
        for guard in _domain([query.objective, *(sign.expression for sign in signs)], self._logical):
            if guard.relation.is_open:
                self._logical.append(guard)
            else:
                signs.append(guard)
        columns, signs = columns_and_rows(query.variables, integers, signs, _is_fit)
        rows = ((_row(sign.expression), sign.relation == EQ) for sign in signs)
        self._rows = sorted(rows, key=lambda row: not row[0].nonlinear)
        self._objectives = [_row(query.objective)] if query.has_objective else []
        self._is_maximum = query.kind == "maximize"
        in_rows = set(variables_in(expressions_in(All(tuple(self._logical)))))
        in_rows.update(*(row.nonlinear_variables for row, _ in self._rows))
        in_goal = set[str]().union(*(row.nonlinear_variables for row in self._objectives))
        # By whether it is linear in the rows, whether it is so in the objective, and whether it is an integer.
        groups = {x: (x not in in_rows, x not in in_goal, column.is_integer) for x, column in columns.items()}
        self._group_sizes = Counter(groups.values())
        self.columns = {x: columns[x] for x in sorted(columns, key=groups.__getitem__)}
        self._expressions = _Expressions(self.columns)
        self._jacobian = [self._entries(row) for row, _ in self._rows]
        self._gradients = list(map(self._entries, self._objectives))
        self.row_names = [f"c{i + 1}" for i in range(len(self._rows) + len(self._logical))]
        self.row_names += ["obj"] * len(self._objectives)

    def _entries(self, row: _Row) -> list[tuple[int, fmpq]]:
        """A variable that is only in the nonlinear part is listed too, with 0."""
        coefficients = dict.fromkeys(row.nonlinear_variables, fmpq(0)) | dict(row.linear)
        return sorted((self._expressions.numbers[x], c) for x, c in coefficients.items())

    def _header(self) -> Iterator[str]:
        groups = list(product((False, True), repeat=2))
        continuous = [self._group_sizes[rows, goal, False] for rows, goal in groups]
        whole = [self._group_sizes[rows, goal, True] for rows, goal in groups]
        in_both, in_rows, in_either, n = accumulate(map(operator.add, continuous, whole))
        equations = sum(is_equation for _, is_equation in self._rows)
        counts = [
            (n, len(self._rows), len(self._objectives), 0, equations, len(self._logical)),
            (sum(bool(row.nonlinear) for row, _ in self._rows), sum(bool(row.nonlinear) for row in self._objectives)),
            (0, 0),
            (in_rows, in_either if in_either > in_rows else in_both, in_both),
            (0, 0, 0, 1),
            (0, whole[3], *whole[:3]),
            (sum(map(len, self._jacobian)), sum(map(len, self._gradients))),
            tuple(max((len(name.encode()) for name in names), default=0) for names in (self.row_names, self.columns)),
            (0, 0, 0, 0, 0),
        ]
        yield "g3 1 1 0\n"
        yield from (f" {' '.join(map(str, line))}\n" for line in counts)

    def _segments(self) -> Iterator[str]:
        expressions = self._expressions
        yield from (f"C{i}\n{expressions.sum(row.nonlinear)}" for i, (row, _) in enumerate(self._rows))
        yield from (f"L{i}\n{expressions.condition(formula)}" for i, formula in enumerate(self._logical))
        for row in self._objectives:
            yield f"O0 {int(self._is_maximum)}\n{expressions.sum(row.nonlinear, row.constant)}"
        yield "r\n" * bool(self._rows)
        yield from (_ends(-row.constant, -row.constant if is_equation else None) for row, is_equation in self._rows)
        yield from ("b\n", *(_ends(column.low, column.high) for column in self.columns.values()))
        lengths = Counter(k for entries in self._jacobian for k, _ in entries)
        starts = list(accumulate(lengths[k] for k in range(len(self.columns) - 1)))
        yield from (f"k{len(starts)}\n", *(f"{start}\n" for start in starts))
        for letter, lists in (("J", self._jacobian), ("G", self._gradients)):
            for i, entries in enumerate(lists):
                yield f"{letter}{i} {len(entries)}\n" * bool(entries)
                yield from (f"{k} {decimal(c)}\n" for k, c in entries)

    def text(self) -> str:
        return "".join(chain(self._header(), self._segments()))


def write(query: Query) -> list[str]:
    """The texts of the files that end in .nl, .col and .row."""
    if query.kind not in ("minimize", "maximize", "find"):
        raise InputError(f"NL has no way to say `{query.kind}`")
    if query.parameters or query.has_quantifiers:
        raise InputError("NL has no parameters or quantifiers")
    writer = _Writer(query)
    return [writer.text(), *("".join(f"{name}\n" for name in names) for names in (writer.columns, writer.row_names))]
