"""Constraints on expressions, joined by `and`, `or` and quantifiers, and their truth where every value is known."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, count
from typing import cast

from polylang import limits
from polylang.algebra.intervals.bounds import Interval
from polylang.algebra.linear import matrices
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.numbers.real import integer
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, Relation
from polylang.errors import Refusal
from polylang.expressions.evaluation import (
    algebraic_constant,
    ball_value,
    constant_sign,
    is_algebraic,
    is_constant,
    with_identities_used,
)
from polylang.expressions.expression import (
    AtomRing,
    Expression,
    constant,
    merged_atoms,
    product,
    total,
    variable,
    variables_in,
)
from polylang.expressions.labels import Labels
from polylang.storable import Storable

Rows = Sequence[Sequence[Expression]]


@dataclass(frozen=True)
class FiniteSet(Storable):
    items: tuple[Expression, ...]


@dataclass(frozen=True)
class Sign(Storable):
    """The expression has this relation to zero."""

    expression: Expression
    relation: Relation
    is_denial: bool = False
    """Whether `not` made it. Under a quantifier it then holds also where the expression is undefined."""
    is_mirrored: bool = field(default=False, compare=False)
    """Whether it was written with < or <=, so that the expression is the right side less the left."""


@dataclass(frozen=True)
class Member(Storable):
    expression: Expression
    choices: FiniteSet | range

    def as_equations(self) -> Either:
        return Either(tuple(Sign(self.expression - choice, EQ) for choice in listed(self.choices)))

    @property
    def hull(self) -> Interval:
        """An interval that holds the choices: the least one, if they are rational."""
        if isinstance(self.choices, range):
            return Interval(Fraction(self.choices.start), Fraction(self.choices.stop - 1))
        values = [to_fraction(q) for item in self.choices.items if (q := item.rational) is not None]
        return Interval(min(values), max(values)) if 0 < len(values) == len(self.choices.items) else Interval()


@dataclass(frozen=True)
class Integral(Storable):
    """The expression is an integer."""

    expression: Expression


@dataclass(frozen=True)
class Fractional(Storable):
    """The expression is no integer. Only `not` makes it, and it is rewritten before any method sees it."""

    expression: Expression


@dataclass(frozen=True)
class Semidefinite(Storable):
    rows: Rows
    is_mirrored: bool = field(default=False, compare=False)
    """Whether it was written with <<."""


@dataclass(frozen=True)
class Definite(Storable):
    """The matrix is positive definite. A query that has one is not plain."""

    rows: Rows
    is_mirrored: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class SumOfSquares(Storable):
    """A polynomial is a sum of squares, or is none. A query that has this is not plain."""

    exponents: tuple[tuple[int, ...], ...]
    coefficients: tuple[Expression, ...]
    names: tuple[str, ...]
    """The polynomial's own variables. They are not the query's, which are in the coefficients."""
    holds: bool = True

    def polynomial(self, names: Sequence[str]) -> Expression:
        powers = ([variable(x) ** k for x, k in zip(names, row, strict=True)] for row in self.exponents)
        return total([product([c, *factors]) for c, factors in zip(self.coefficients, powers, strict=True)])


@dataclass(frozen=True)
class RankBound(Storable):
    """The rank is at most `bound`, or over it."""

    rows: Rows
    bound: int
    at_most: bool


@dataclass(frozen=True)
class Assumed(Storable):
    """A variable has a quality that the language has no constraint for. It only ever stands in a domain."""

    expression: Expression
    quality: str


@dataclass(frozen=True)
class Quantified(Storable):
    """Inside it, a comparison is false where a part that has one of its variables is undefined."""

    is_universal: bool
    names: tuple[str, ...]
    body: Formula
    is_pinned: bool = False
    """Whether a finite quantifier left it: its body joins an equation for its one variable with one comparison."""

    @cached_property
    def expression(self) -> Expression:
        """Zero, with the atoms that have none of its variables: all of it that concerns the rest of a query."""
        atoms, bound = merged_atoms(expressions_in(self.body)), set(self.names)
        for name, atom in atoms.items():
            if any(not bound.isdisjoint(argument.atoms) for argument in atom.arguments):
                bound.add(name)
        return Expression({}, {name: atom for name, atom in atoms.items() if name not in bound})


@dataclass(frozen=True)
class _Joined(Storable):
    parts: tuple[Formula, ...]
    note: str | None = field(default=None, compare=False)
    """For the result of any query that has this formula."""
    is_from_python: bool = field(default=False, compare=False)
    """Whether it is Python's True or False, which is what == makes of two SymPy expressions. No query takes that."""
    is_a_listing: bool = field(default=False, compare=False)
    """Whether `not` has made it from a list of values, with a comparison for each."""
    axes: tuple[Labels, ...] = field(default=(), compare=False, repr=False)
    """If it compares two arrays entry by entry, their indices; none for a list that is numbered from 1."""

    @cached_property
    def size(self) -> int:
        return sum(part.size if isinstance(part, _Joined) else 1 for part in self.parts)


class All(_Joined):
    """Every part holds."""


class Either(_Joined):
    """Some part holds."""


class Between(All):
    """A lower and an upper bound that were written as one constraint."""


OfMatrix = Semidefinite | Definite | RankBound
Leaf = Sign | Member | Integral | Fractional | OfMatrix | SumOfSquares | Assumed | Quantified
Formula = Leaf | All | Either

TRUE, FALSE = All(()), Either(())


def expressions_in(formula: Formula) -> Iterator[Expression]:
    for leaf in leaves(formula):
        if isinstance(leaf, OfMatrix):
            yield from (entry for row in leaf.rows for entry in row)
        elif isinstance(leaf, SumOfSquares):
            yield from leaf.coefficients
        else:
            yield leaf.expression
            if isinstance(leaf, Member) and isinstance(leaf.choices, FiniteSet):
                yield from leaf.choices.items


def mapped(formula: Formula, change: Callable[[Expression], Expression]) -> Formula:
    """With each of its expressions changed. The change must leave quantified variables alone."""
    if isinstance(formula, Quantified):
        return replace(formula, body=mapped(formula.body, change))
    if isinstance(formula, All | Either):
        return replace(formula, parts=tuple(mapped(part, change) for part in formula.parts))
    if isinstance(formula, OfMatrix):
        return replace(formula, rows=[list(map(change, row)) for row in formula.rows])
    if isinstance(formula, SumOfSquares):
        return replace(formula, coefficients=tuple(map(change, formula.coefficients)))
    if isinstance(formula, Member) and isinstance(formula.choices, FiniteSet):
        return Member(change(formula.expression), FiniteSet(tuple(map(change, formula.choices.items))))
    return replace(formula, expression=change(formula.expression))


def with_leaves(formula: Formula, change: Callable[[Leaf], Formula]) -> Formula:
    if isinstance(formula, All | Either):
        return replace(formula, parts=tuple(with_leaves(part, change) for part in formula.parts))
    return change(formula)


def is_denial(leaf: Leaf) -> bool:
    """Whether `not` made it. Under a quantifier it then holds also where a part is undefined."""
    if isinstance(leaf, SumOfSquares):
        return not leaf.holds
    return leaf.is_denial if isinstance(leaf, Sign) else isinstance(leaf, Fractional)


def negated(formula: Formula) -> Formula:
    """With the negation taken down to the comparisons."""
    if isinstance(formula, All | Either):
        dual = Either if isinstance(formula, All) else All
        return dual(tuple(map(negated, formula.parts)), formula.note, formula.is_from_python, formula.is_a_listing)
    if isinstance(formula, Quantified):
        return replace(formula, is_universal=not formula.is_universal, body=negated(formula.body))
    if isinstance(formula, Sign):
        return Sign(-formula.expression, formula.relation.opposite, not formula.is_denial, not formula.is_mirrored)
    if isinstance(formula, RankBound) and not any(e.is_partial for e in expressions_in(formula)):
        return replace(formula, at_most=not formula.at_most)
    if isinstance(formula, SumOfSquares):
        return replace(formula, holds=not formula.holds)
    if isinstance(formula, Member):
        return negated(replace(formula.as_equations(), is_a_listing=True))
    if isinstance(formula, OfMatrix):
        return negated(in_signs(formula))
    if isinstance(formula, Assumed):
        raise Refusal(f"`{formula.expression}` is assumed to be {formula.quality}, and no method takes that assumption")
    return Fractional(formula.expression) if isinstance(formula, Integral) else Integral(formula.expression)


def fresh_name(stem: str, taken: Container[str]) -> str:
    return next(name for k in count() if (name := f"{stem}{k or ''}") not in taken)


def conjuncts(formula: Formula) -> Iterator[Formula]:
    if isinstance(formula, All):
        for part in formula.parts:
            yield from conjuncts(part)
    else:
        yield formula


def disjuncts(formula: Formula) -> Iterator[Formula]:
    if isinstance(formula, Either):
        for part in formula.parts:
            yield from disjuncts(part)
    else:
        yield formula


def leaves(formula: Formula) -> Iterator[Leaf]:
    """The comparisons and memberships, however they are joined."""
    if isinstance(formula, All | Either):
        for part in formula.parts:
            yield from leaves(part)
    else:
        yield formula


def all_leaves(formula: Formula) -> Iterator[Leaf]:
    """The leaves, with those under each quantifier in its place."""
    for leaf in leaves(formula):
        yield from all_leaves(leaf.body) if isinstance(leaf, Quantified) else [leaf]


def bound_names(formula: Formula) -> list[str]:
    """The variables of all its quantifiers, the outer ones first."""
    quantifiers = (leaf for leaf in leaves(formula) if isinstance(leaf, Quantified))
    return [name for each in quantifiers for name in (*each.names, *bound_names(each.body))]


def minors(rows: Rows, size: int) -> list[Expression]:
    ring = AtomRing([entry for row in rows for entry in row])
    found = matrices.minors([[ring.polynomial(entry) for entry in row] for row in rows], size)
    return [ring.expression(minor) * constant(1) for minor in found]


def _leading_minors(rows: Rows) -> Iterator[Expression]:
    ring = AtomRing([entry for row in rows for entry in row])
    for block in matrices.diagonal_blocks([[ring.polynomial(entry) for entry in row] for row in rows]):
        for size in range(1, len(block) + 1):
            yield ring.expression(matrices.determinant(matrices.submatrix(block, range(size)))) * constant(1)


def in_quantifiers(formula: SumOfSquares) -> Formula:
    """In Hilbert's three cases, that it is nowhere negative; else that it has a semidefinite Gram matrix."""
    if not formula.holds:
        return negated(in_quantifiers(replace(formula, holds=True)))
    count, degrees = len(formula.names), set(map(sum, formula.exponents)) or {0}
    free, taken = count - (len(degrees) == 1), set(variables_in(formula.coefficients))
    if free <= 1 or max(degrees) <= 2 or (free == 2 and max(degrees) <= 4):
        names = [fresh_name(f"{x.partition('[')[0]}_{i}", taken) for i, x in enumerate(formula.names)]
        return Quantified(True, tuple(names), Sign(formula.polynomial(names), GE))
    halves = range((min(degrees) + 1) // 2, max(degrees) // 2 + 1)
    basis = [chosen for k in halves for chosen in combinations_with_replacement(range(count), k)]
    limits.check(len(basis) ** 2, limits.GENERATED, "the size of this polynomial's Gram matrix")
    places = range(len(basis))
    entries = {(i, j): fresh_name(f"g_{i}_{j}", taken) for i in places for j in places[i:]}
    gram = [[variable(entries[min(i, j), max(i, j)]) for j in places] for i in places]
    gaps = dict(zip(formula.exponents, formula.coefficients, strict=True))
    for i, j in ((i, j) for i in places for j in places):
        key = tuple((basis[i] + basis[j]).count(x) for x in range(count))
        gaps[key] = gaps.get(key, constant(0)) - gram[i][j]
    equations = All(tuple(Sign(gap, EQ) for gap in gaps.values()))
    return Quantified(False, tuple(entries.values()), All((equations, Semidefinite(gram)))) if basis else equations


def in_signs(formula: OfMatrix) -> Formula:
    """The same condition by minors. A symmetric matrix is semidefinite if no sum of principal minors is negative."""
    if isinstance(formula, Definite):
        return All(tuple(Sign(minor, GT) for minor in _leading_minors(formula.rows)))
    if isinstance(formula, Semidefinite):
        ring = AtomRing([entry for row in formula.rows for entry in row])
        blocks = matrices.diagonal_blocks([[ring.polynomial(entry) for entry in row] for row in formula.rows])
        sums = [p for block in blocks for p in matrices.principal_minor_sums(block)]
        return All(tuple(Sign(ring.expression(p) * constant(1), GE) for p in sums))
    zero = constant(0).remembering(*expressions_in(formula))  # with no minors, this keeps the domain
    vanishing = (minors(formula.rows, formula.bound + 1) or [zero]) if formula.bound >= 0 else [zero + constant(1)]
    if formula.at_most:
        return All(tuple(Sign(minor, EQ) for minor in vanishing))
    return Either(tuple(Sign(minor, NE) for minor in vanishing))


def _sign(e: Expression) -> int:
    """Of a constant. Only an identity can show that one which is not algebraic is zero."""
    if not is_algebraic(e) and ball_value(e, 256).contains(0):
        from polylang.expressions.forms.conversion import form_of
        from polylang.expressions.forms.signs import is_zero

        with contextlib.suppress(Refusal):
            if is_zero(form_of(e)):
                return 0
    return constant_sign(e)


def truth(formula: Formula) -> bool | None:
    """None if it depends on variables."""
    if isinstance(formula, All | Either):
        decisive = isinstance(formula, Either)
        verdicts = set()
        for part in formula.parts:
            verdicts.add(result := truth(part))
            if result is decisive:
                return decisive
        return None if None in verdicts else not decisive
    if isinstance(formula, OfMatrix):
        return truth(in_signs(formula)) if all(is_constant(entry) for row in formula.rows for entry in row) else None
    if isinstance(formula, Assumed | Quantified | SumOfSquares):
        return None
    if not is_constant(e := with_identities_used(formula.expression)):
        return None
    if isinstance(formula, Sign):
        return formula.relation.accepts(_sign(e))
    if isinstance(formula, Member) and isinstance(formula.choices, FiniteSet):
        return truth(formula.as_equations())
    if isinstance(formula, Fractional):
        return None if (is_whole := truth(Integral(e))) is None else not is_whole
    if e.rational is None and (value := ball_value(e, 256)).is_finite() and not value.contains_integer():
        return False
    if (x := algebraic_constant(e, if_unwieldy=True)) is None:
        return None
    return (k := integer(x)) is not None and (isinstance(formula, Integral) or k in cast(range, formula.choices))


def listed(choices: FiniteSet | range) -> Sequence[Expression]:
    if isinstance(choices, FiniteSet):
        return choices.items
    limits.check(choices.stop - choices.start, limits.LIST_LENGTH, "the length of this range")
    return [constant(i) for i in choices]


def unbounded_integer(part: Integral) -> Refusal:
    """Of the methods that rest on algebra."""
    return Refusal(
        f"`{part.expression}` is an integer, and algebra takes one only between bounds, "
        "less than 10^18 apart, that plainly follow from the constraints"
    )
