"""The identities that are tried for some claims, with rising degrees."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.methods.cones.conic.clauses import Claim
from polylang.methods.cones.conic.losses import is_lossless
from polylang.numeric.cones.identities import Identity, Premises, QuadraticModule, TooLarge, template_sum
from polylang.numeric.cones.monomials import (
    UNIT,
    Monomial,
    Table,
    highest_degree,
    sphere,
    table_product,
    times,
    variables_of,
)
from polylang.numeric.cones.program import ONE
from polylang.numeric.cones.sparsity import Cliques, SignSymmetries

_LARGEST_BASIS, _LARGEST_DENSE_FIRST, _MOST_PRODUCTS = 500, 30, 45
_MOST_RISES = 4


def _symmetries(claims: Sequence[Claim], fixed: Sequence[int]) -> SignSymmetries:
    """The changes of sign that, with changes of sign of the unknowns, leave every claim as it is.

    The mean of a solution and its image is a solution, so nothing is lost. The `fixed` unknowns must keep their signs.
    """
    first: dict[int, Monomial] = dict.fromkeys([0, *fixed], ())
    support = [times(m, first.setdefault(j, m)) for claim in claims for m, form in claim.target.items() for j in form]
    tables = [g for claim in claims for g in (*claim.inequalities, *claim.equations)]
    tables += (table_product(h, h) for claim in claims for group in claim.not_all_zero for h in group)
    return SignSymmetries([*support, *(m for table in tables for m in table)])


def _powers(base: Table, degree: int) -> Iterator[Table]:
    """From the first, up to this degree."""
    power = base
    for _ in range(max(1, degree // max(1, highest_degree(base)))):
        yield power
        power = table_product(power, base)


def _margins(claim: Claim, degree: int) -> tuple[list[Table], list[list[int]]]:
    """Polynomials that are not negative under the premises. With a weight in each group, their sum is positive."""
    margins = [UNIT, *(power for g in claim.positives for power in _powers(g, degree))]
    always = list(range(len(margins)))
    # A premise that fails at the origin says that not all of its variables are zero.
    failing = [g for g in claim.positives if g.get((), 0) <= 0]
    failing += [h for group in claim.not_all_zero if len(group) == 1 and () not in (h := group[0])]
    derived: list[list[Table]] = [[{(i,): ONE} for i in sorted(variables_of(g))] for g in failing]
    several = [group for group in (*claim.not_all_zero, *derived) if len(group) > 1]
    for [h] in (group for group in claim.not_all_zero if len(group) == 1):
        margins += _powers(table_product(h, h), degree)
        always = list(range(len(margins)))
    groups = []
    for h in several[0] if several else ():
        start = len(margins)
        margins += _powers(table_product(h, h), degree)
        groups.append([*always, *range(start, len(margins))])
    length = sphere(claim.vector, 0, 1) or UNIT
    return [table_product(margin, length) for margin in margins], groups or [always]


class Attempt:
    """One claim, with an identity whose degree is twice `rise` over the least.

    With no premise, a rise multiplies the target by a power of offset + |x|^2.
    """

    def __init__(self, claim: Claim, rise: int, is_sparse: bool, symmetries: SignSymmetries) -> None:
        self.claim, variables, premises = claim, claim.variables, Premises(claim.inequalities, claim.equations)
        rise = 0 if is_lossless(claim) and claim.relation != GT else rise
        self._has_products = bool(rise) or all(highest_degree(g) == 1 for g in claim.inequalities)
        own = highest_degree(claim.target) - 2 * bool(claim.vector)
        degree = 2 * (rise + (max([own, *map(highest_degree, premises.supports)]) + 1) // 2)
        self.power = rise if variables and not (premises.supports or claim.relation == EQ or claim.vector) else 0
        self.offset = int(len(set(map(len, claim.target))) > 1)
        self.margins, self._groups = _margins(claim, own) if claim.relation == GT else ([], [])
        links = [*(set(m) - set(claim.vector) for m in claim.target), *map(variables_of, premises.supports)]
        cliques = Cliques(variables, links if is_sparse else [variables])
        units: list[Monomial] = [(i,) for i in claim.vector] or [()]
        self._module = QuadraticModule(premises, degree, cliques, symmetries, units)
        self.is_dense = len(cliques.members) == 1
        self.largest_basis = max(math.comb(len(c) + degree // 2, len(c)) for c in cliques.members) * len(units)

    def identity(self) -> Identity:
        count, factor = len(self.claim.inequalities), sphere(self.claim.variables, self.offset, self.power)
        most = 2 if self._has_products and math.comb(count, 2) <= _MOST_PRODUCTS else 1
        products = (chosen for size in range(most + 1) for chosen in combinations(range(count), size))
        return Identity(
            template_sum([(factor, self.claim.target)]),
            [] if self.claim.relation == EQ else list(self._module.grams(products)),
            list(self._module.multiples()),
            [table_product(factor, margin) for margin in self.margins],
            self._groups,
        )


def rising(claims: Sequence[Claim], fixed: Sequence[int], order: int | None) -> Iterator[list[Attempt]]:
    """An attempt for each claim, at each level in turn. `order` asks for just one rise."""
    symmetries = _symmetries(claims, fixed)

    def size(attempts: Sequence[Attempt]) -> int:
        return max((attempt.largest_basis for attempt in attempts), default=0)

    is_final = all(is_lossless(claim) and claim.relation != GT for claim in claims)
    has_begun = False
    for rise in [order] if order is not None else range(1 if is_final else 1 + _MOST_RISES):
        dense, sparse = ([Attempt(claim, rise, way, symmetries) for claim in claims] for way in (False, True))
        is_worth_it = size(dense) > _LARGEST_DENSE_FIRST and 2 * size(sparse) < size(dense)
        is_worth_it &= not any(attempt.power for attempt in sparse)
        for attempts in [sparse, dense] if is_worth_it else [dense]:
            if size(attempts) <= _LARGEST_BASIS:
                has_begun = True
                yield attempts
    if not has_begun:
        raise TooLarge(f"a Gram matrix would have over {_LARGEST_BASIS} rows")
