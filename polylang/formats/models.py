"""What the formats of modelling tools share: rows with two sides, columns with bounds, and special ordered sets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from polylang import limits
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.expression import MAX, MIN, Expression, constant, variable
from polylang.expressions.formulas import TRUE, All, Between, Either, Formula, Sign, conjuncts
from polylang.formats.variables import file_query, integer_constraints
from polylang.model.origins import Listed
from polylang.model.query import Query

INFINITE = 10**20  # in LP and MPS files, as for CPLEX and SCIP
GENERAL_CONSTRAINTS = ("MAX", "MIN", "ABS", "AND", "OR")
OF_BINARIES = ("AND", "OR")
ON_USER_CUTS = (
    "the user cuts are taken as constraints; a solver may leave them out, which matters if they are not valid"
)


def _gap(e: Expression, end: fmpq, sign: int) -> Expression:
    """The sign times e less the end. That of a plain sum is made directly, since a file has many rows and bounds."""
    if e.operation or () in e.terms:
        return e - constant(end) if sign > 0 else constant(end) - e
    terms = dict(e.terms) if sign > 0 else {monomial: -c for monomial, c in e.terms.items()}
    return Expression(terms | {(): -sign * end} if end else terms, e.atoms)


def ranged(e: Expression, low: fmpq | None, high: fmpq | None) -> Formula:
    """One constraint, with one multiplier. An end that is None is infinite."""
    if low is not None and high is not None and low == high:
        return Sign(_gap(e, low, 1), EQ)
    above = [] if low is None else [Sign(_gap(e, low, 1), GE)]
    below = [] if high is None else [Sign(_gap(e, high, -1), GE, is_mirrored=True)]
    sides = (*above, *below)
    return Between(sides) if len(sides) == 2 else sides[0] if sides else TRUE


@dataclass
class Column:
    """A variable's domain. One that is semi-continuous may also be 0."""

    low: fmpq | None = None
    high: fmpq | None = None
    is_integer: bool = False
    is_semicontinuous: bool = False

    @property
    def is_within_0_and_1(self) -> bool:
        return self.low is not None and self.high is not None and self.low >= 0 and self.high <= 1

    def make_binary(self) -> None:
        self.low = fmpq(0) if self.low is None else max(self.low, fmpq(0))
        self.high = fmpq(1) if self.high is None else min(self.high, fmpq(1))
        self.is_integer = True

    def constraints(self, name: str) -> Iterator[Formula]:
        x, zero = variable(name), fmpq(0)
        if not self.is_semicontinuous:
            yield from conjuncts(ranged(x, self.low, self.high))
            return
        low = None if self.low is None else min(self.low, zero)
        high = None if self.high is None else max(self.high, zero)
        yield from conjuncts(ranged(x, low, high))
        if (low, high) != (self.low, self.high):
            yield Either((Sign(x, EQ), ranged(x, self.low, self.high)))


def special_ordered_set(members: Iterable[tuple[fmpq, str]], level: int) -> Formula:
    """Of these weights and names. In the order of the weights, all but `level` neighbours are 0."""
    names = [name for _, name in sorted(members, key=lambda member: member[0])]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"`{repeated[0]}` is twice in one special ordered set")
    zeros = [Sign(variable(name), EQ) for name in names]
    limits.check(len(zeros) ** 2, limits.CONSTRAINTS, "the number of constraints for this special ordered set")
    if len(zeros) <= level:
        return TRUE
    return Either(tuple(All((*zeros[:k], *zeros[k + level :])) for k in range(len(zeros) - level + 1)))


def switched(name: str, value: fmpq, holds: Formula) -> Formula:
    """An indicator constraint: the formula must hold where the binary variable has this value."""
    return Either((Sign(variable(name) - constant(1 - value), EQ), holds))


def general_constraint(function: str, result: Expression, operands: Sequence[Expression]) -> Formula:
    """One of Gurobi's `GENERAL_CONSTRAINTS`: the result is this function of the operands."""
    if not operands or (function == "ABS" and len(operands) > 1):
        raise InputError(f"{function} can't have {len(operands)} operands")
    if function == "ABS":
        return Sign(result - scalars.absolute(operands[0]), EQ)
    return Sign(result - scalars.extremum(MAX if function in ("MAX", "OR") else MIN, operands), EQ)


def model_query(
    kind: str,
    objective: Expression,
    rows: Sequence[Formula],
    columns: Mapping[str, Column],
    others: Sequence[Formula],
    origin: Listed | None = None,
) -> Query:
    """The `rows` are the constraints that get multipliers. The origin has their places, and those of some `others`."""
    rest = [*others, *(part for name, column in columns.items() for part in column.constraints(name))]
    whole = [name for name, column in columns.items() if column.is_integer]
    integers = integer_constraints(whole, list(conjuncts(All((*rows, *rest))))) if whole else []
    query = file_query(kind, objective, [*rows, *rest, *integers], columns)
    return replace(query, written=len(rows), origin=origin and replace(origin, integers=whole))
