"""What degrees and top forms alone say of a problem."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Constraint, having
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    degree,
    degrees,
    hessian_at_origin,
    ring_of,
    terms,
    top_form,
)


def critical_count(n: int, objective_degree: int, constraint_degrees: Sequence[int], most: int = 0) -> int:
    """The number of complex critical points for generic polynomials (Nie and Ranestad, 2009).

    If `most` is given, the counting may stop there, since the whole number can be very long.

    >>> critical_count(32, 2, [2]), critical_count(5, 1, [5])
    (64, 1280)
    """
    curved = [d for d in [objective_degree, *constraint_degrees] if d > 1]
    if most and len(curved) > most.bit_length():
        return most
    sums = [1] + [0] * max(0, n - len(constraint_degrees))
    for d in curved:
        for k in range(1, len(sums)):
            sums[k] += (d - 1) * sums[k - 1]
            if most and sums[k] > most:
                return most
    return math.prod(constraint_degrees) * sums[-1]


def _is_positive_definite(form: Polynomial, names: Collection[str]) -> bool:
    """A quick sufficient test that a form in `names` is positive away from the origin."""
    d = degree(form)
    if d % 2 or d <= 0 or set(degrees(form)) != set(names):
        return False
    form = form.project_to_context(ring_of(names))
    if d == 2:
        return definiteness(fmpq_mat(hessian_at_origin(form))) > 0
    margins = [fmpq(0)] * len(names)
    for exponents, c in terms(form):
        if d in exponents:
            margins[exponents.index(d)] += c
        elif c < 0 or any(e % 2 for e in exponents):  # by the AM-GM inequality, |x^e| <= sum of e_i/d * x_i^d
            margins = [margin - abs(c) * e / d for margin, e in zip(margins, exponents, strict=True)]
    return all(margin > 0 for margin in margins)


def has_bounded_sublevels(objective: Polynomial, constraints: Sequence[Constraint], names: Collection[str]) -> bool:
    """Whether one polynomial shows so by itself. The variables other than `names` are known to be bounded."""
    above = [objective, *(-p for p in having(constraints, EQ, GE, GT)), *having(constraints, EQ)]
    return not names or any(_is_positive_definite(top_form(p, names), names) for p in above)
