"""A bound on each term of a cyclic sum, by something that touches it at a case of equality."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.methods.inequalities.reductions.equality import simple_fraction, simple_points, tight_points
from polylang.methods.inequalities.reductions.pieces import at_least_zero, atoms_in, is_negative, orbits
from polylang.methods.inequalities.reductions.plans import Plan, is_strict, like
from polylang.methods.inequalities.reductions.sampling import Cloud, samples_of
from polylang.methods.inequalities.reductions.symmetry import symmetry
from polylang.methods.inequalities.reductions.writing import Writer
from polylang.model.terms import sum_of
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Lemma
from polylang.proofs.signs import NULL
from polylang.proofs.terms import ONE, ZERO, Term, added, gap, named, number, sides, substituted

_EXPONENTS = tuple(map(fmpq, (1, 2, -1, 3, -2, 4)))
_STEP, _MOST_ALIGNMENTS, _MOST_PLANS = 1e-3, 16, 4


def _power(x: Term, k: fmpq) -> Term:
    size = x if abs(k) == 1 else Term("^", [x, number(abs(k))])
    return size if k > 0 else ONE / size


def _jet(names: Sequence[str], term: Term, point: Array) -> tuple[float, Array]:
    """Its value, and its derivatives by the logarithms of the variables."""
    shifts = np.kron(np.eye(len(names)), np.array([1, -1, 2, -2])) * _STEP
    values = Cloud(names, np.hstack([point[:, None], point[:, None] * np.exp(shifts)]))(term).value
    values = np.where(np.isfinite(values), values, np.nan)
    return float(values[0]), values[1:].reshape(-1, 4) @ np.array([8, -8, -1, 1]) / (12 * _STEP)


def _fractions(numbers: Sequence[float] | Array) -> list[fmpq] | None:
    found = [q for x in numbers if (q := simple_fraction(float(x))) is not None]
    return found if len(found) == len(numbers) else None


class _Bounds:
    """Lower bounds on a term, each of which is tight at a point."""

    def __init__(self, goal: Goal, rest: Term) -> None:
        self.goal, self.names, self.rest = goal, goal.context.names, rest
        self.variables, self.writer = list(map(named, self.names)), Writer(goal.context, symmetry(goal))
        tight, simple = tight_points(goal).points, simple_points(goal.context).points
        is_central = [(points == points[0]).all(axis=0) & (points[0] > 0) for points in (tight, simple)]
        self.centres = np.hstack([tight[:, is_central[0]], simple[:, is_central[1]]])[:, :1].T
        self.coordinates = list(dict.fromkeys(np.round(tight[tight > 0], 12).tolist()))[:3]

    def planes(self, term: Term) -> Iterator[Term]:
        """Tangent planes, in powers of the variables."""
        value_of_rest = self.goal.context.value(self.rest)
        is_a_surd = value_of_rest.constant is None and not self.rest.names
        unit = self.writer.factored(value_of_rest)[1] if is_a_surd else ONE
        for point, k in product(self.centres, _EXPONENTS):
            value, rates = _jet(self.names, term / unit, point)
            if found := _fractions([*(rates / int(k) / point ** int(k)), value - rates.sum() / int(k)]):
                yield unit * sum_of(
                    (c, x) for c, x in zip(found, [*(_power(x, k) for x in self.variables), ONE], strict=True) if c
                )

    def along_the_condition(self, term: Term) -> Iterator[Term]:
        """Tangents in a term whose cyclic sum a side condition bounds."""
        context, samples, group = self.goal.context, samples_of(self.goal.context), symmetry(self.goal).rotations
        for fact, point in product([*samples.equations, *samples.restrictions], self.centres):
            leaders, _ = orbits(Goal(context, fact), group)
            value, rates = _jet(self.names, term, point)
            for own in (substituted(added(leaders), each) for each in group.members if leaders):
                height, slopes = _jet(self.names, own, point)
                factor = float(rates @ slopes / (slopes @ slopes)) if slopes.any() else 0.0
                if np.allclose(rates, factor * slopes) and (found := _fractions([factor, value - factor * height])):
                    yield sum_of((c, part) for c, part in zip(found, (own, ONE), strict=True) if c)

    def shares(self, term: Term) -> Iterator[Term]:
        """Shares of the other side that add up to 1: a sum of k-th powers over the sum of all of them."""
        n = len(self.names)
        for point in self.centres if self.rest != ZERO and len(symmetry(self.goal).names) == n else ():
            _, rates = _jet(self.names, term / -self.rest, point)
            if not (tangential := _fractions(n * (rates - rates.mean()))):
                return
            vanishing = [-n * rate for rate in tangential if rate and (n * rate).q <= 3]
            for k in dict.fromkeys([*(k for k in vanishing if k.q == 1), *_EXPONENTS, *vanishing]):
                powers = [_power(x, k) for x in self.variables]
                above = sum_of(
                    (c, x) for rate, x in zip(tangential, powers, strict=True) if (c := fmpq(1, n) + rate / k)
                )
                yield self.writer.simplified(-self.rest * (above / added(powers)))

    def with_a_tangent(self, term: Term) -> Iterator[Term]:
        """Its denominator has one variable. A tangent takes that factor's place."""
        context, value = self.goal.context, self.goal.context.value(term)
        if len(places := Ratio(value.below).used) != 1 or atoms_in(context, value):
            return
        x, factor = named(context.atoms.listed[places[0]].name), self.writer.ratio(Ratio(value.below) ** -1)
        for at in self.coordinates:
            height, (rate,) = _jet([x.name], factor, np.array([at]))
            if found := _fractions([height - rate, rate / at]):
                line = sum_of((c, part) for c, part in zip(found, (ONE, x), strict=True) if c)
                yield self.writer.ratio(Ratio(value.above) * context.value(line))


def _summands(goal: Goal, leaders: Sequence[Term]) -> Iterator[list[Term]]:
    """The leaders, each in some rotation. Those with the fewest variables come first."""
    members = symmetry(goal).rotations.members
    choices = islice(product(members, repeat=len(leaders) - 1), _MOST_ALIGNMENTS)
    rows = [[leaders[0], *map(substituted, leaders[1:], choice)] for choice in choices]
    yield from sorted(rows, key=lambda row: len(added(row).names))


def _plan(goal: Goal, parts: Sequence[Term], bound: Term, rest: Term) -> Plan | None:
    context, group, samples = goal.context, symmetry(goal).rotations, samples_of(goal.context)
    greater, less = at_least_zero(parts).parts
    lemma, left = Term(">=", [greater, less + bound]), added([group.sum(bound), rest])
    if greater == ZERO:
        lemma = Term("<=", [less, Writer(context).ratio(-context.value(bound))])
    if not samples.is_plausible(lemma) or not samples.is_plausible(Term(">=", [left, ZERO])):
        return None
    if context.value(gap(lemma)).is_zero:
        return None
    if context.has(left, NULL):
        return [
            Lemma(like(goal, *sides(lemma)) if is_strict(goal) else lemma, *group),
            None,
            Identity(group.sum(gap(lemma))),
        ]
    remaining = like(goal, Writer(context, symmetry(goal)).simplified(left))
    return [Lemma(lemma, *group), None, Identity(group.sum(gap(lemma)), remaining=remaining), None]


def termwise_bounds(goal: Goal) -> Iterator[Plan]:
    if not (group := symmetry(goal).rotations).names or not len(samples_of(goal.context).cloud):
        return
    leaders, rest = orbits(goal, group)
    hard = [leader for leader in leaders if not leader.is_polynomial]
    choices = [(hard, added([*rest, *(group.sum(x) for x in leaders if x not in hard)]))] * bool(hard)
    choices += [(leaders, added(rest))] * (len(leaders) > len(hard))
    for one in hard if len(hard) > 1 else ():
        others = (-group.sum(-x) if is_negative(x) else group.sum(x) for x in leaders if x != one)
        choices.append(([one], added([*others, *rest])))

    def plans() -> Iterator[Plan | None]:
        for chosen, others in choices:
            bounds = _Bounds(goal, others)
            for parts in _summands(goal, chosen):
                for family in (bounds.planes, bounds.along_the_condition, bounds.shares, bounds.with_a_tangent):
                    yield from (_plan(goal, parts, bound, others) for bound in dict.fromkeys(family(added(parts))))

    yield from islice(filter(None, plans()), _MOST_PLANS)
