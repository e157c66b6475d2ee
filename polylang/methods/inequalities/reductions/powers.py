"""Few roots go away when both sides are raised to a power. Variable exponents go by the weighted means."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product

from flint import fmpq

from polylang.methods.inequalities.reductions.forms import graded, scale_of, split
from polylang.methods.inequalities.reductions.pieces import atoms_in
from polylang.methods.inequalities.reductions.plans import Plan, like
from polylang.methods.inequalities.reductions.sampling import samples_of
from polylang.methods.inequalities.reductions.symmetry import symmetry
from polylang.methods.inequalities.reductions.writing import Writer
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal, Step
from polylang.proofs.rules.comparisons import Identity, Power, WeightedMeans
from polylang.proofs.rules.logic import Cases, Lemma
from polylang.proofs.signs import NULL, UPWARD
from polylang.proofs.terms import ZERO, Term, added, gap, number, sides

_MOST_TERMS, _HIGHEST_POWER = 400, 6


def _by_radicals(context: Context, ratio: Ratio) -> dict[tuple[int, ...], Ratio]:
    """Its terms, by their exponents of the roots. Its denominator is to have none."""
    places, tables = list(atoms_in(context, ratio)), dict[tuple[int, ...], dict[tuple[int, ...], fmpq]]()
    for monomial, c in ratio.above.terms():
        tables.setdefault(tuple(int(monomial[i]) for i in places), {})[monomial] = c
    return {key: Ratio(ratio.above.context().from_dict(table), ratio.below) for key, table in tables.items()}


def _radicals(context: Context, ratio: Ratio) -> tuple[int, int]:
    """How far it is from being rational: the depth of its roots, and how many products of them it has."""
    depths = [1 + _radicals(context, atom.base)[0] for atom in atoms_in(context, ratio).values() if atom.base]
    return max(depths, default=0), sum(map(any, _by_radicals(context, Ratio(ratio.above))))


def _raised(goal: Goal, greater: Term, less: Term, exponent: int) -> Plan:
    """An even power needs the sign of the greater side, and may lose the claim where the other is negative."""
    context, samples, step = goal.context, samples_of(goal.context), Power(greater, less, exponent)
    if exponent % 2:
        return [step, None]
    if not samples.sign(greater):  # where it is negative, the sides change places
        return [Cases(Term(">=", [greater, ZERO])), None, None]
    first: list[Step | None] = [] if context.has(greater, UPWARD) else [Lemma(Term(">=", [greater, ZERO])), None]
    if samples.is_plausible(like(goal, greater**exponent, less**exponent)):
        return [*first, step, None]
    if samples.sign(less):
        return [*first, Lemma(like(goal, -less)), None, Identity(greater - less)]
    return [*first, Cases(Term(">=", [less, ZERO])), step, None, Identity(Term("+", [greater, -less]))]


def _partitions(goal: Goal, value: Ratio, writer: Writer) -> Iterator[tuple[Term, Term]]:
    """The sides as they stand; the terms by their signs; and one root against the rest."""
    context, samples, nothing = goal.context, samples_of(goal.context), goal.context.atoms.constant(0)
    parts = _by_radicals(context, value)

    def against_rest(chosen: Sequence[Ratio]) -> tuple[Term, Term]:
        own = sum(chosen, nothing)
        pair = (own, own - value) if samples.sign(writer.ratio(own)) >= 0 else (value - own, -own)
        return writer.ratio(pair[0]), writer.ratio(pair[1])

    yield sides(goal.claim)
    yield against_rest([part for part in parts.values() if samples.sign(writer.ratio(part)) > 0])
    for i in reversed(range(len(next(iter(parts))))):
        yield against_rest([part for key, part in parts.items() if key[i]])


def powers(goal: Goal, counts: range) -> Iterator[Plan]:
    """If the gap has so many radicals."""
    context, value = goal.context, goal.context.value(goal.gap)
    atoms, writer = atoms_in(context, value), Writer(context, symmetry(goal))
    before = _radicals(context, value)
    if not atoms or not all(atom.order for atom in atoms.values()) or max(before[1], 1) not in counts:
        return
    indices, (greater, less) = {atom.order for atom in atoms.values()}, sides(goal.claim)
    whole = math.lcm(*indices)
    if whole <= _HIGHEST_POWER and not atoms_in(context, context.value(greater**whole - less**whole)):
        yield _raised(goal, greater, less, whole)
        return
    if atoms_in(context, Ratio(value.below)):
        positive, weak, rest = split(context, value)
        yield [Identity(multiplier=writer.ratio(positive**-1), remaining=like(goal, writer.ratio(weak * rest))), None]
        return
    found: dict[str, tuple[tuple[int, int], int, Term, Term, int]] = {}
    for greater, less in _partitions(goal, value, writer) if len(value.above) <= _MOST_TERMS else ():
        for exponent in sorted(k for k in {*indices, whole} if k <= _HIGHEST_POWER):
            after = context.value(greater**exponent - less**exponent)
            left = _radicals(context, after)
            if left < before or (left[0] == before[0] and len(atoms_in(context, after)) < len(atoms)):
                found.setdefault(str(after), (left, len(found), greater, less, exponent))
    yield from (_raised(goal, *choice[2:]) for choice in sorted(found.values())[:2])


def by_degrees(goal: Goal) -> Iterator[Plan]:
    """Where an equation's powers can't make the gap homogeneous, they may do so for a power of each side."""
    context, samples, value = goal.context, samples_of(goal.context), goal.context.value(goal.gap)
    if atoms_in(context, value) or (scale := scale_of(context)) is None:
        return
    classes: dict[int, Ratio] = {}
    for k, part in graded(value.above).items():
        classes[k % scale.step] = Ratio(part, value.below) + classes.get(k % scale.step, context.atoms.constant(0))
    writer, values = Writer(context, symmetry(goal)), list(classes.values())
    for first, second in (values, values[::-1]) if len(values) == 2 else ():
        if samples.sign(greater := writer.ratio(first)) > 0:
            yield _raised(goal, greater, writer.ratio(-second), scale.step)
            return


def weighted_means(goal: Goal) -> Iterator[Plan]:
    """For a gap A + B * (a product of powers whose exponents add up to a small whole number)."""
    context, value, writer = goal.context, goal.context.value(goal.gap), Writer(goal.context)
    atoms = [writer.atom(atom) for atom in atoms_in(context, value).values() if atom.exponent is not None]
    whole = added(atom.parts[1] for atom in atoms)
    totals = (n for n in range(1, _HIGHEST_POWER + 1) if atoms and context.has(whole - number(n), NULL))
    for n, is_lower in product(totals, (False, True)):
        step = WeightedMeans(tuple(x.parts[0] for x in atoms), tuple(x.parts[1] for x in atoms), is_lower, n)
        geometric, bound = map(context.value, step.fact.parts)
        factor = _by_radicals(context, value).get((1,) * len(atoms), context.atoms.constant(0)) / geometric
        remaining = like(goal, writer.ratio(value - factor * geometric), writer.ratio(-factor * bound))
        yield [
            step,
            Identity(writer.ratio(factor if is_lower else -factor) * gap(step.fact), remaining=remaining),
            None,
        ]
