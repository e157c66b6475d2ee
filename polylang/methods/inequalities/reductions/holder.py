"""Hölder's, Cauchy's and the AM-GM inequality on a sum of roots or fractions. Samples choose the weights."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.execution.work import cached
from polylang.methods.inequalities.reductions.pieces import atoms_in, is_negative, orbits, pieces
from polylang.methods.inequalities.reductions.plans import Plan, with_signs
from polylang.methods.inequalities.reductions.sampling import NOISE, Cloud, samples_of
from polylang.methods.inequalities.reductions.symmetry import Group, symmetry
from polylang.methods.inequalities.reductions.writing import Writer, shortest
from polylang.model.terms import sum_of
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal, Step
from polylang.proofs.rules.comparisons import Holder, Means
from polylang.proofs.rules.logic import Lemma
from polylang.proofs.signs import UPWARD
from polylang.proofs.terms import ONE, ZERO, Term, added, multiplied, named, number, substituted

_HIGHEST_INDEX, _MOST_FACTORS, _MOST_PLANS = 6, 3, 3


@cached()
def _small_forms(names: tuple[str, ...], degree: int) -> list[Term]:
    """With small coefficients that are not negative, the simplest first."""
    first, *others = variables = list(map(named, names))
    if degree == 1:
        basis, top = variables, 5 if len(names) <= 3 else 3
    else:
        pairs = added(x * y for i, x in enumerate(others) for y in others[:i])
        basis, top = [first**2, first * added(others), pairs, added(x**2 for x in others)], 4
    rows = sorted((row for row in product(range(top + 1), repeat=len(basis)) if math.gcd(*row) == 1), key=sum)
    return [sum_of((fmpq(c), x) for c, x in zip(row, basis, strict=True) if c and x != ZERO) for row in rows]


def _exponents(own: int, index: int, is_lower: bool) -> tuple[int, int, int, int]:
    """Likely ones for a factor in a term's weight. The first leaves the other sum of the inequality simplest."""
    if is_lower:
        return max(0, rounded_up := -(-own // (index + 1))), 0, max(own, 0), rounded_up
    return 0, max(own, 0) // (index - 1), min(own, 0) // (index - 1), own // index


class _Sum(NamedTuple):
    """Terms that are at least 0, whose sum is to be at least `other`, or at most. With a group, one stands for all."""

    terms: Sequence[Term]
    group: Group
    other: Term
    is_lower: bool


class _Weighing:
    def __init__(self, goal: Goal, sum_: _Sum, index: int) -> None:
        self.goal, self.sum, self.index, self.context = goal, sum_, index, goal.context
        self.writer, self.samples = Writer(goal.context, sum_.group), samples_of(goal.context)
        self.powers = [self.context.value(term**index) for term in sum_.terms]
        cloud, names = self.samples.cloud, goal.context.names
        orders = ([names.index(each.get(x, named(x)).name) for x in names] for each in sum_.group.members)
        self.cloud = Cloud(names, np.hstack([cloud.points[order] for order in orders]))
        self.other, self.values = cloud(sum_.other).value, self._floats(sum_.terms)

    def _floats(self, terms: Sequence[Term]) -> Array:
        """A row for each term of the sum."""
        return np.array([self.cloud(term).value for term in terms]).reshape(-1, len(self.samples.cloud))

    def _own_weights(self) -> Iterator[list[Term]]:
        """Products of each term's own factors."""
        k, one = self.index, self.context.atoms.constant(1)
        factors = [power.factors()[1] for power in self.powers]
        choices = [[_exponents(e, k, self.sum.is_lower) for _, e in each] for each in factors]
        rows = [[[choice[i] for choice in each] for each in choices] for i in range(4)]
        if len(factors) == 1 and len(factors[0]) <= _MOST_FACTORS:
            rows += ([list(row)] for row in sorted(product((0, 1, -1), repeat=len(factors[0])), key=np.count_nonzero))
        for row in rows:
            weights = [
                math.prod((Ratio(p) ** e for (p, _), e in zip(each, exponents, strict=True)), start=one)
                for each, exponents in zip(factors, row, strict=True)
            ]
            yield [self.writer.factored(weight)[1] for weight in weights]

    def _is_enough(self, weights: Array) -> bool:
        k, values = self.index, self.values
        with np.errstate(all="ignore"):
            if self.sum.is_lower:
                bound = (weights.sum(axis=0) ** (k + 1) / (weights ** (k + 1) / values**k).sum(axis=0)) ** (1 / k)
            else:
                bound = (weights.sum(axis=0) ** (k - 1) * (values**k / weights ** (k - 1)).sum(axis=0)) ** (1 / k)
        shortfall = (self.other - bound) * (1 if self.sum.is_lower else -1)
        return bool((weights > 0).all() and not (shortfall > 100 * NOISE * np.abs(bound)).any())

    def _weights(self, is_thorough: bool) -> Iterator[list[Term]]:
        own = list({tuple(row): row for row in self._own_weights()}.values())
        names = self.sum.group.names
        if is_thorough and names:
            forms = [ONE, *_small_forms(names, 1), *_small_forms(names, 2)]
        else:
            forms = [ONE, *map(named, reversed(names))]
        own_floats = list(map(self._floats, own))
        for form in forms:
            for row, floats in zip(own, own_floats, strict=True):
                if self._is_enough(floats if form == ONE else floats * self._floats([form])):
                    yield [weight * form for weight in row]

    def _total(self, terms: Sequence[Term]) -> Term:
        return self.writer.sum(terms[0]) if self.sum.group.names else Term("+", map(self.writer.simplified, terms))

    def _whole(self) -> Term:
        return self.sum.group.sum(self.sum.terms[0]) if self.sum.group.names else Term("+", self.sum.terms)

    def _plan(self, weights: Sequence[Term]) -> Plan:
        k, (terms, _, other, is_lower) = self.index, self.sum
        pairs = list(zip(terms, weights, strict=True))
        if is_lower:
            seconds = self._total([w ** (k + 1) / t**k for t, w in pairs])
            step = Holder(self._whole(), seconds, self._total(weights), k, other, True)
            needed = Term(">", [seconds, ZERO])
        else:
            seconds = self._total([t**k / w ** (k - 1) for t, w in pairs])
            step = Holder(self._total(weights), seconds, self._whole(), k - 1, other, False)
            needed = Term(">=", [other, ZERO])
        first: list[Step | None] = [] if self.context.holds(needed) else [Lemma(needed), None]
        return [*first, step, None]

    def plans(self, is_thorough: bool) -> Iterator[Plan]:
        terms = [substituted(t, each) for t in self.sum.terms for each in self.sum.group.members]
        if self.sum.is_lower and not is_thorough:
            mean = len(terms) * self.values.prod(axis=0) ** (1 / len(terms))
            if not (self.other - mean > 100 * NOISE * mean).any():
                whole = self.writer.ratio(self.context.value(multiplied(t**self.index for t in terms)))
                yield [Means(self._whole(), whole, self.index, self.sum.other), None]
        yield from map(self._plan, self._weights(is_thorough))


def _index(goal: Goal, terms: Sequence[Term]) -> int | None:
    """The least power in which they have no root."""
    for k in range(1, _HIGHEST_INDEX + 1):
        if not any(atoms_in(goal.context, goal.context.value(term**k)) for term in terms):
            return k
    return None


def _complements(goal: Goal, term: Term) -> Iterator[tuple[fmpq, Term]]:
    """Constants k that cancel a term of a fraction's numerator, for which k - fraction is evidently at least 0."""
    value = goal.context.value(term)
    below = value.below.to_dict()
    for k in sorted({c / below[m] for m, c in value.above.terms() if m in below}):
        if goal.context.signs_of_ratio(rest := goal.context.atoms.constant(k) - value) <= UPWARD:
            yield k, Writer(goal.context).ratio(rest)


def _sums(goal: Goal) -> Iterator[_Sum]:
    context, group = goal.context, symmetry(goal).rotations
    writer = Writer(context, symmetry(goal))
    leaders, rest = orbits(goal, group) if group.names else ([], list(pieces(goal.gap)))
    has_roots = bool(atoms_in(context, context.value(goal.gap)))

    def is_hard(piece: Term) -> bool:
        return bool(atoms_in(context, context.value(piece))) if has_roots else not piece.is_polynomial

    def other_side(others: Sequence[Term], is_lower: bool) -> Term:
        total = added(-x if is_lower else x for x in others)
        return shortest([total, writer.simplified(total)])

    for i, leader in enumerate(leaders):
        others = [*(-group.sum(-x) if is_negative(x) else group.sum(x) for x in leaders[:i] + leaders[i + 1 :]), *rest]
        if is_hard(leader) and (has_roots or not is_negative(leader)):
            is_lower = not is_negative(leader)
            yield _Sum([leader if is_lower else -leader], group, other_side(others, is_lower), is_lower)
        elif is_hard(leader):
            for k, term in islice(_complements(goal, -leader), 1):
                yield _Sum([term], group, other_side([*others, number(-k * len(group.names))], True), True)
    for is_lower in (True, False) if not any(map(is_hard, leaders)) else ():
        chosen = [x for x in rest if is_hard(x) and is_negative(x) != is_lower]
        if len(chosen) > 1 and (is_lower or has_roots):
            others = [*map(group.sum, leaders), *(x for x in rest if x not in chosen)]
            yield _Sum([x if is_lower else -x for x in chosen], Group(), other_side(others, is_lower), is_lower)


def _bounds(goal: Goal, is_thorough: bool) -> Iterator[Plan]:
    context = goal.context
    for sum_ in _sums(goal) if len(samples_of(context).cloud) else ():
        if (index := _index(goal, sum_.terms)) is None:
            continue
        factors = [Ratio(p) for term in sum_.terms for p, k in context.value(term**index).factors()[1] if k % 2]
        written = [substituted(Writer(context).ratio(p), each) for p in factors for each in sum_.group.members]
        if plan := with_signs(goal, written):
            yield plan
        elif all(context.has(term, UPWARD) for term in sum_.terms):
            yield from islice(_Weighing(goal, sum_, index).plans(is_thorough), _MOST_PLANS)


def simple_bounds(goal: Goal) -> Iterator[Plan]:
    """With monomials and the terms' own factors for weights."""
    return _bounds(goal, is_thorough=False)


def weighted_bounds(goal: Goal) -> Iterator[Plan]:
    """With linear and quadratic forms too. Only roots need those."""
    return _bounds(goal, is_thorough=True) if atoms_in(goal.context, goal.context.value(goal.gap)) else iter(())
