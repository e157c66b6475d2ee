"""What a point must satisfy, in the few forms that the searches know."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from polylang import limits
from polylang.algebra.polynomials.conditions import GT, NE
from polylang.errors import Refusal
from polylang.expressions.formulas import (
    All,
    Either,
    FiniteSet,
    Formula,
    Integral,
    Leaf,
    Member,
    RankBound,
    Semidefinite,
    Sign,
    in_signs,
    negated,
    with_leaves,
)
from polylang.expressions.substitution import guards
from polylang.model.problem import Problem

_LARGEST_FOR_MINORS, _LONGEST_RANGE_TO_AVOID = 6, 1000

Requirement = Sign | Member | Semidefinite


def _by_minors(formula: Semidefinite | RankBound) -> Formula:
    if max(len(formula.rows), len(formula.rows[0])) > _LARGEST_FOR_MINORS:
        raise Refusal("a matrix has too many minors")
    return in_signs(formula)


def _in_comparisons(leaf: Leaf) -> Formula:
    """For a claim, whose negation must be one that the searches know."""
    if isinstance(leaf, Semidefinite | RankBound):
        return _by_minors(leaf)
    if isinstance(leaf, Integral):
        raise Refusal("a claim that a number is an integer can't be negated")
    if isinstance(leaf, Member) and isinstance(leaf.choices, range) and leaf.choices[_LONGEST_RANGE_TO_AVOID:]:
        raise Refusal("a range in the claim is too long")
    return leaf.as_equations() if isinstance(leaf, Member) else leaf


def _plain(formula: Formula) -> Formula:
    """With no `!=` and no rank, and no choice but among rationals."""
    if isinstance(formula, All | Either):
        return type(formula)(tuple(map(_plain, formula.parts)))
    if isinstance(formula, RankBound):
        return _plain(_by_minors(formula))
    if isinstance(formula, Sign) and formula.relation == NE:
        return Either((Sign(formula.expression, GT), Sign(-formula.expression, GT)))
    if isinstance(formula, Member):
        items = formula.choices.items if isinstance(formula.choices, FiniteSet) else None
        if items is None and not formula.choices:
            return Either(())
        if items is not None and (not items or any(item.rational is None for item in items)):
            return formula.as_equations()
    return formula


def requirements(problem: Problem) -> Formula:
    """First come the places where the atoms are defined, the inner ones before the outer."""
    against_the_claim = [negated(with_leaves(problem.claim, _in_comparisons))] if problem.has_claim else []
    return _plain(All((*guards(problem.atoms), problem.constraints, *against_the_claim)))


def one_case(formula: Formula, violation: Callable[[Leaf], float]) -> Iterator[Requirement]:
    """Requirements that imply the formula: of each `or`, the alternative that is nearest to holding."""

    def distance(part: Formula) -> float:
        if isinstance(part, All):
            return sum(map(distance, part.parts))
        return min(map(distance, part.parts), default=float("inf")) if isinstance(part, Either) else violation(part)

    if isinstance(formula, All):
        for part in formula.parts:
            yield from one_case(part, violation)
    elif isinstance(formula, Either):
        if not formula.parts:
            raise Refusal("a constraint never holds")
        yield from one_case(min(formula.parts, key=distance), violation)
    elif isinstance(formula, Integral):
        yield Member(formula.expression, range(-limits.RANGE_LENGTH, limits.RANGE_LENGTH))
    else:
        assert isinstance(formula, Sign | Member | Semidefinite), "`requirements` leaves none"
        yield formula
