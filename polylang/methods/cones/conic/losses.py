"""The theorems by which a claim holds only if it has an identity of the least degree, without its margins."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.polynomials.conditions import EQ
from polylang.methods.cones.conic.clauses import Claim
from polylang.numeric.cones.monomials import Monomial, Table, highest_degree, times, up_to, variables_of
from polylang.numeric.cones.program import ZERO

_MOST_ENDS = 8  # so that the identity has the product of any two


def _is_hilberts(count: int, degrees: set[int]) -> bool:
    """Hilbert (1888): in one variable, of degree two, or of degree four in two variables; for a form, with one more."""
    free, degree = count - (len(degrees) == 1), max(degrees, default=0)
    return free <= 1 or degree <= 2 or (free == 2 and degree <= 4)


def _is_an_interval(premises: Sequence[Table], x: Monomial) -> bool:
    """With an interior. There Lukács's theorem holds, and for matrices, that of Dette and Studden (2002)."""
    if len(premises) > _MOST_ENDS or any(g.keys() - {()} != {x} for g in premises):
        return False
    lows, highs = ([-g.get((), ZERO) / g[x] for g in premises if (g[x] > 0) == way] for way in (True, False))
    return not (lows and highs) or max(lows) < min(highs)


def _is_somewhere_positive(g: Table, variables: Sequence[int]) -> bool:
    """For a quadratic. Then Yakubovich's S-lemma holds."""
    basis = up_to(variables, 1)
    gram = [[-g.get(times(a, b), ZERO) / fmpq(1 if a == b else 2) for b in basis] for a in basis]
    return definiteness(fmpq_mat(gram)) < 0


def is_lossless(claim: Claim) -> bool:
    """Strict premises make no difference here, since each of these sets is the closure of its interior."""
    if claim.is_definition:
        return True
    has_empty_group = any(not any(group) for group in claim.not_all_zero)
    if not claim.is_exact or claim.equations or has_empty_group:
        return False
    premises = claim.inequalities
    variables = sorted(variables_of(claim.target, *premises) - set(claim.vector))
    if len(variables) == 1 and _is_an_interval(premises, (variables[0],)):
        return True
    if not premises and (claim.relation == EQ or not variables):
        return True
    if claim.vector:
        return False
    if not premises:
        return _is_hilberts(len(variables), set(map(len, claim.target)))
    is_quadratic = len(premises) == 1 and highest_degree([*claim.target, *premises[0]]) <= 2
    return is_quadratic and _is_somewhere_positive(premises[0], variables)
