"""The identities that are tried for some claims, with rising degrees."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.errors import Refusal
from polylang.methods.cones.conic.clauses import Claim
from polylang.methods.cones.conic.forms import degree_of, highest_degree, table_product, template_sum
from polylang.methods.cones.conic.losses import is_lossless
from polylang.numeric.cones import monomials, sparsity
from polylang.numeric.cones.identities import Gram, Identity, Multiple
from polylang.numeric.cones.monomials import Table, of_variable, variables_of
from polylang.numeric.cones.program import ONE

_LARGEST_BASIS, _LARGEST_DENSE_FIRST, _MOST_PRODUCTS = 500, 30, 45
_MOST_RISES = 4
_ONE: Table = {0: ONE}


class TooLarge(Refusal):
    """Of a level."""


class Level(NamedTuple):
    rise: int = 0
    """Half of what the identity's degree has over the least that it can be."""
    is_sparse: bool = False


def _premises(claim: Claim) -> list[Table]:
    return [*claim.inequalities, *claim.equations]


def variables_in(claim: Claim) -> list[int]:
    """Without those of the vector."""
    supports = [claim.target, *_premises(claim), *(h for group in claim.not_all_zero for h in group)]
    return sorted({i for support in supports for m in support for i in variables_of(m)} - set(claim.vector))


def _classifier(claims: Sequence[Claim], fixed: Sequence[int], count: int) -> Callable[[int], int]:
    """By the changes of sign that, with changes of sign of the unknowns, leave every claim as it is.

    The mean of a solution and its image is a solution, so nothing is lost. The `fixed` unknowns must keep their signs.
    """
    first = dict.fromkeys([0, *fixed], 0)
    support = [m ^ first.setdefault(j, m) for claim in claims for m, form in claim.target.items() for j in form]
    tables = [g for claim in claims for g in _premises(claim)]
    tables += (table_product(h, h) for claim in claims for group in claim.not_all_zero for h in group)
    return sparsity.parity_classifier([*support, *(m for table in tables for m in table)], count)


def _powers(base: Table, degree: int) -> Iterator[Table]:
    """From the first, up to this degree."""
    power = base
    for _ in range(max(1, degree // max(1, highest_degree(base)))):
        yield power
        power = table_product(power, base)


def _margins(claim: Claim, degree: int) -> tuple[list[Table], list[list[int]]]:
    """Polynomials that are not negative under the premises. With a weight in each group, their sum is positive."""
    margins = [_ONE, *(power for g in claim.positives for power in _powers(g, degree))]
    always = list(range(len(margins)))
    # A premise that fails at the origin says that not all of its variables are zero.
    failing = [g for g in claim.positives if g.get(0, 0) <= 0]
    failing += [h for group in claim.not_all_zero if len(group) == 1 and 0 not in (h := group[0])]
    derived = [[{of_variable(i): ONE} for i in sorted({i for m in g for i in variables_of(m)})] for g in failing]
    several = [group for group in (*claim.not_all_zero, *derived) if len(group) > 1]
    for [h] in (group for group in claim.not_all_zero if len(group) == 1):
        margins += _powers(table_product(h, h), degree)
        always = list(range(len(margins)))
    groups = []
    for h in several[0] if several else ():
        start = len(margins)
        margins += _powers(table_product(h, h), degree)
        groups.append([*always, *range(start, len(margins))])
    length = {2 * of_variable(i): ONE for i in claim.vector} or _ONE
    return [table_product(margin, length) for margin in margins], groups or [always]


def sphere(variables: Sequence[int], offset: int, power: int) -> Table:
    """(offset + |x|^2)^power."""
    base, result = {**{2 * of_variable(i): ONE for i in variables}, **(_ONE if offset else {})}, _ONE
    for _ in range(power):
        result = table_product(result, base)
    return result


class Attempt:
    """One claim at one level. With no premise, a higher level multiplies the target by a power of offset + |x|^2."""

    def __init__(self, claim: Claim, level: Level, classify: Callable[[int], int]) -> None:
        self.claim, self._classify, self.variables = claim, classify, variables_in(claim)
        rise = 0 if is_lossless(claim) and claim.relation != GT else level.rise
        self._has_products = bool(rise) or all(highest_degree(g) == 1 for g in claim.inequalities)
        self._units = [of_variable(i) for i in claim.vector] or [0]
        own = highest_degree(claim.target) - 2 * bool(claim.vector)
        self._degree = 2 * (rise + (max([own, *map(highest_degree, _premises(claim))]) + 1) // 2)
        self.power = rise if self.variables and not (_premises(claim) or claim.relation == EQ or claim.vector) else 0
        self.offset = int(len(set(map(degree_of, claim.target))) > 1)
        self.margins, self._groups = _margins(claim, own) if claim.relation == GT else ([], [])
        self._cliques = self._sparse_cliques() if level.is_sparse else [self.variables]
        self.is_dense = len(self._cliques) == 1

    def _sparse_cliques(self) -> list[list[int]]:
        place = {i: k for k, i in enumerate(self.variables)}
        supports = [*([m] for m in self.claim.target), *_premises(self.claim)]
        links = ({place[i] for m in support for i in variables_of(m) if i in place} for support in supports)
        return [[self.variables[k] for k in clique] for clique in sparsity.chordal_cliques(len(place), links)] or [[]]

    @property
    def largest_basis(self) -> int:
        return max(math.comb(len(c) + self._degree // 2, len(c)) for c in self._cliques) * len(self._units)

    def _cliques_with(self, table: Table) -> list[list[int]]:
        used = {i for m in table for i in variables_of(m)}
        return [clique for clique in self._cliques if used <= set(clique)]

    def _grams(self) -> Iterator[Gram]:
        given = self.claim.inequalities
        factors: list[tuple[int, ...]] = [(), *((k,) for k in range(len(given)))]
        if self._has_products and math.comb(len(given), 2) <= _MOST_PRODUCTS:
            factors += combinations(range(len(given)), 2)
        for chosen in factors:
            multiplier = table_product(*[*(given[k] for k in chosen), _ONE, _ONE][:2])
            for clique in self._cliques_with(multiplier):
                plain = monomials.up_to(clique, (self._degree - highest_degree(multiplier)) // 2)
                for basis in sparsity.grouped([m + unit for m in plain for unit in self._units], self._classify):
                    yield Gram(basis, multiplier, chosen)

    def _multiples(self) -> Iterator[Multiple]:
        pairs = {a + b for a in self._units for b in self._units}
        for k, h in enumerate(self.claim.equations):
            plain = (m for c in self._cliques_with(h) for m in monomials.up_to(c, self._degree - highest_degree(h)))
            for monomial in sorted({m + pair for m in plain for pair in pairs}):
                if not self._classify(monomial):
                    yield Multiple(k, monomial, table_product({monomial: ONE}, h))

    def identity(self) -> Identity:
        factor = sphere(self.variables, self.offset, self.power)
        return Identity(
            template_sum([(factor, self.claim.target)]),
            [] if self.claim.relation == EQ else list(self._grams()),
            list(self._multiples()),
            [table_product(factor, margin) for margin in self.margins],
            self._groups,
        )


def rising(claims: Sequence[Claim], fixed: Sequence[int], count: int, order: int | None) -> Iterator[list[Attempt]]:
    """An attempt for each claim, at each level in turn. `count` is of the variables; `order` asks for just one rise."""
    classify = _classifier(claims, fixed, count)

    def at(level: Level) -> list[Attempt]:
        return [Attempt(claim, level, classify) for claim in claims]

    def size(attempts: Sequence[Attempt]) -> int:
        return max((attempt.largest_basis for attempt in attempts), default=0)

    is_final = all(is_lossless(claim) and claim.relation != GT for claim in claims)
    has_begun = False
    for rise in [order] if order is not None else range(1 if is_final else 1 + _MOST_RISES):
        dense, sparse = at(Level(rise)), at(Level(rise, is_sparse=True))
        is_worth_it = size(dense) > _LARGEST_DENSE_FIRST and 2 * size(sparse) < size(dense)
        is_worth_it &= not any(attempt.power for attempt in sparse)
        for attempts in [sparse, dense] if is_worth_it else [dense]:
            if size(attempts) <= _LARGEST_BASIS:
                has_begun = True
                yield attempts
    if not has_begun:
        raise TooLarge(f"a Gram matrix would have over {_LARGEST_BASIS} rows")
