"""Lazard's projection (proved valid by McCallum, Parusiński and Paunescu, 2019)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import combinations

from polylang.algebra.numbers.real import RealAlgebraic, real_roots
from polylang.algebra.polynomials.conditions import EQ, Condition, constraints_in, having
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    coefficients_in,
    degree,
    degrees,
    distinct,
    factors,
    univariate,
)
from polylang.algebra.polynomials.subresultants import resultant
from polylang.errors import Refusal
from polylang.execution import progress

# A resultant with more monomials than this would fill the memory long before it was of use.
_MOST_TERMS = 5 * 10**6


def _basis(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    return distinct(factor for p in distinct(polynomials) for factor in factors(p))


def _resultant(p: Polynomial, q: Polynomial, name: str) -> Polynomial:
    left, right, size = degrees(p), degrees(q), 1
    for other in (left.keys() | right.keys()) - {name}:
        size *= 1 + left.get(other, 0) * right.get(name, 0) + left[name] * right.get(other, 0)
    if min(size, len(p) ** right.get(name, 0) * len(q) ** left[name]) > _MOST_TERMS:
        raise Refusal("the projection is too large")
    return resultant(p, q, p.context().variable_to_index(name))


def _projected(basis: Sequence[Polynomial], name: str, pivot: Polynomial | None) -> list[Polynomial]:
    """With a `pivot`, an equation that is monic in the variable, only its own roots need to be followed."""
    moving = [p for p in basis if name in degrees(p)]
    result = [p for p in basis if name not in degrees(p)]
    for p in moving if pivot is None else [pivot]:
        coefficients = coefficients_in(p, name)
        result += [coefficients[-1], next(c for c in coefficients if not c.is_zero())]
        if len(coefficients) > 2:
            result.append(_resultant(p, p.derivative(name), name))
    pairs = combinations(moving, 2) if pivot is None else ((pivot, p) for p in moving if p != pivot)
    return _basis([*result, *(_resultant(p, q, name) for p, q in pairs)])


def _weight(basis: Sequence[Polynomial], name: str) -> tuple[int, ...]:
    """Brown's heuristic: first goes the variable of lowest degree, in the fewest and smallest polynomials."""
    using = [p for p in basis if name in degrees(p)]
    return max(degrees(p)[name] for p in using), len(using), sum(map(degree, using))


def breakpoints(conditions: Sequence[Condition], kept: str) -> list[RealAlgebraic]:
    """Increasing values of one variable. Between two, the conditions can be met for every value or for none."""
    basis = _basis(c.polynomial for c in constraints_in(conditions))
    equations = [p for p in distinct(having(conditions, EQ)) if p in basis]
    while names := sorted({name for p in basis for name in degrees(p)} - {kept}):
        progress.stage(f"projecting {len(basis)} polynomials in {len(names) + 1} variables")
        name = min(names, key=partial(_weight, basis))
        monic = [p for p in equations if name in degrees(p) and coefficients_in(p, name)[-1].is_constant()]
        basis = _projected(basis, name, min(monic, key=lambda p: degrees(p)[name], default=None))
        equations = []  # the shortcut keeps signs but not valuations, so it is valid in the first step alone
    return real_roots(map(univariate, basis))
