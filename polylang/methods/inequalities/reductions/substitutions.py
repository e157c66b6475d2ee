"""New variables, in which a root, a side condition or a system of linear inequalities goes away."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, count, islice, product

from flint import fmpq, fmpq_mat

from polylang.algebra.polynomials.multivariate import constant_term, degree, linear_coefficients
from polylang.certificates.evident import Studied
from polylang.methods.inequalities.reductions.forms import equations_of, scale_of, split
from polylang.methods.inequalities.reductions.pieces import atoms_in
from polylang.methods.inequalities.reductions.plans import Plan, like
from polylang.methods.inequalities.reductions.sampling import samples_of
from polylang.methods.inequalities.reductions.symmetry import symmetry
from polylang.methods.inequalities.reductions.writing import Writer
from polylang.model.terms import sum_of
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Lemma, Order, Substitution
from polylang.proofs.rules.symmetric import Border
from polylang.proofs.signs import ACCEPTED, POSITIVE, UPWARD
from polylang.proofs.terms import ONE, SYMMETRIC, ZERO, Term, gap, multiplied, named, number, root

_HIGHEST_POWER, _MOST_CHOICES = 12, 200


def _fresh(context: Context, how_many: int) -> tuple[str, ...]:
    """Letters that follow each other, so that a cyclic order is an alphabetical one."""
    runs = (tuple(run[:how_many]) for run in ("xyz", "uvw", "pqrst", "wxyz", "abcd", "ghijk") if len(run) >= how_many)
    numbered = (tuple(f"{'t' * k}{i + 1}" for i in range(how_many)) for k in count(1))
    return next(names for choices in (runs, numbered) for names in choices if not {*names} & {*context.names})


def _signed(name: str, is_positive: bool) -> Term:
    return Term(">" if is_positive else ">=", [named(name), ZERO])


def _powers(context: Context, old: Sequence[str], index: int) -> Plan:
    new = _fresh(context, len(old))
    known = [(y, context.signs(named(x))) for x, y in zip(old, new, strict=True)]
    facts = tuple(_signed(y, signs <= POSITIVE) for y, signs in known if signs <= UPWARD)
    images, values = tuple(named(y) ** index for y in new), tuple(root(named(x), index) for x in old)
    return [Substitution(tuple(old), images, new, values, facts), None]


def for_roots(goal: Goal) -> Iterator[Plan]:
    """Powers of new variables, where the root of a monomial is taken."""
    context, index, places = goal.context, 1, set[int]()
    for term in (goal.claim, *context.comparisons):
        atoms = list(atoms_in(context, context.value(gap(term))).values())
        for atom in atoms:
            if (base := atom.base) is not None and atom.order:
                atoms += atoms_in(context, base).values()
                if len(base.above) == len(base.below) == 1 and base.used and not atoms_in(context, base):
                    index, places = math.lcm(index, atom.order), places.union(base.used)
    if 1 < index <= _HIGHEST_POWER:
        old = {context.atoms.listed[i].name for i in places}
        old |= {*symmetry(goal).names} if old & {*symmetry(goal).names} else set()
        yield _powers(context, [x for x in context.names if x in old], index)


def _quotients(context: Context, old: Sequence[str], c: Term) -> Iterator[Plan]:
    """For positive variables whose product is c^n: each is c times a new variable over the next, or the reverse."""
    new = _fresh(context, len(old))
    pairs = list(zip(map(named, new), map(named, (*new[1:], new[0])), strict=True))
    products = [multiplied(named(x) / c for x in old[:k]) for k in range(len(old))]
    facts = tuple(_signed(y, True) for y in new)
    yield [
        Substitution(tuple(old), tuple(c * y / z for y, z in pairs), new, tuple(ONE / p for p in products), facts),
        None,
    ]
    yield [Substitution(tuple(old), tuple(c * z / y for y, z in pairs), new, tuple(products), facts), None]


def for_equations(goal: Goal) -> Iterator[Plan]:
    """Where one equation fixes the scale, but its powers can't make the gap homogeneous."""
    context, scale = goal.context, scale_of(goal.context)
    if scale is None or len(scale.high.above) != 1 or scale.low.constant is None:
        return
    old = [context.atoms.listed[i].name for i in scale.high.used]
    if not all(context.has(named(x), UPWARD) for x in old):
        return
    whole, gap_above = scale.low.constant / scale.high.above.leading_coefficient(), Ratio(context.value(goal.gap).above)
    if scale.step == len(old) and (c := context.value(root(number(whole), len(old))).constant):
        yield from _quotients(context, old, number(c))
    if scale.homogenized(gap_above) is None:
        yield _powers(context, context.names, scale.step)


def _linear(context: Context, facts: Sequence[Term]) -> list[tuple[Term, list[fmpq]]]:
    """Each with its coefficients, and then its constant."""
    found = []
    places = [context.value(named(x)).used[0] for x in context.names]
    for fact in facts:
        value = context.value(gap(fact))
        if value.below.is_one() and degree(value.above) == 1 and not atoms_in(context, value):
            slopes = linear_coefficients(value.above)
            found.append((fact, [*(slopes[i] for i in places), constant_term(value.above)]))
    return found


def for_intervals(goal: Goal) -> Iterator[Plan]:
    """An open interval is the image of the positive numbers."""
    context, lows, highs = goal.context, dict[str, fmpq](), dict[str, fmpq]()
    for _, (*slopes, constant) in _linear(context, [fact for fact in context.facts if fact.kind in ("<", ">")]):
        if len(used := [(x, c) for x, c in zip(context.names, slopes, strict=True) if c]) == 1:
            (lows if used[0][1] > 0 else highs)[used[0][0]] = -constant / used[0][1]
    if old := tuple(x for x in context.names if x in lows and x in highs and lows[x] < highs[x]):
        new, ends = _fresh(context, len(old)), [(named(x), number(lows[x]), number(highs[x])) for x in old]
        images = ((low + high * named(y)) / (ONE + named(y)) for y, (_, low, high) in zip(new, ends, strict=True))
        values = tuple((x - low) / (high - x) for x, low, high in ends)
        simple = tuple(map(Writer(Studied(new)).simplified, images))
        yield [Substitution(old, simple, new, values, tuple(_signed(y, True) for y in new)), None]


def _slacks(context: Context, chosen: Sequence[tuple[Term, list[fmpq]]], old: Sequence[int]) -> tuple[int, Plan] | None:
    """With the number of negative coefficients in the old variables' images."""
    rows = fmpq_mat([[row[i] for i in old] for _, row in chosen])
    if not rows.det():
        return None
    inverse, new = rows.inv(), _fresh(context, len(old))
    sizes = [fmpq(math.lcm(*(int(c.q) for c in column))) for column in inverse.transpose().tolist()]
    shifts = (inverse * fmpq_mat([[-row[-1]] for _, row in chosen])).entries()
    images = [
        [
            *((c * size, named(y)) for c, size, y in zip(row, sizes, new, strict=True) if c),
            *[(shift, ONE)] * bool(shift),
        ]
        for row, shift in zip(inverse.tolist(), shifts, strict=True)
    ]
    values = tuple(gap(fact) / number(size) for (fact, _), size in zip(chosen, sizes, strict=True))
    facts = tuple(_signed(y, ACCEPTED[fact.kind] == POSITIVE) for y, (fact, _) in zip(new, chosen, strict=True))
    step = Substitution(tuple(context.names[i] for i in old), tuple(map(sum_of, images)), new, values, facts)
    return sum(c < 0 for image in images for c, _ in image), [step, None]


def for_slacks(goal: Goal) -> Iterator[Plan]:
    """The slacks of linear inequalities: Ravi's substitution for a triangle, and differences for ordered variables."""
    context, samples = goal.context, samples_of(goal.context)
    if not (wanted := _linear(context, samples.restrictions)):
        return
    old = [i for i in range(len(context.names)) if any(row[i] for _, row in wanted)]
    names = [named(context.names[i]) for i in old]
    signs = _linear(context, [_signed(x.name, context.has(x, POSITIVE)) for x in names if context.has(x, UPWARD)])
    for taken in range(min(len(wanted), len(old)), 0, -1):
        choices = product(combinations(wanted, taken), combinations(signs, len(old) - taken))
        if found := [each for a, b in islice(choices, _MOST_CHOICES) if (each := _slacks(context, a + b, old))]:
            yield min(found, key=lambda each: each[0])[1]
            return


def for_radicands(goal: Goal) -> Iterator[Plan]:
    """Powers of new variables, for as many independent linear radicands as there are variables in them."""
    context, writer = goal.context, Writer(goal.context)
    roots = [x for x in atoms_in(context, context.value(goal.gap)).values() if x.order and x.base and x.base.used]
    radicands = [writer.ratio(atom.base) for atom in roots if atom.base]
    facts = [Term(">" if context.has(x, POSITIVE) else ">=", [x, ZERO]) for x in radicands]
    linear, orders = _linear(context, facts), {atom.order for atom in roots}
    old = [i for i in range(len(context.names)) if any(row[i] for _, row in linear)]
    if len(orders) != 1 or not 1 < len(old) == len(linear) == len(roots) or all(x.name for x in radicands):
        return
    if all(map(context.holds, facts)) and (found := _slacks(context, linear, old)):
        step = found[1][0]
        assert isinstance(step, Substitution)
        yield [step, *_powers(step.goals(goal)[0].context, step.new, orders.pop())]


def ordered(goal: Goal) -> Iterator[Plan]:
    if (group := symmetry(goal)).names:
        yield [Order(*group), None]


def on_the_border(goal: Goal) -> Iterator[Plan]:
    """The p, q, r method, on the gap's numerator."""
    context, samples, value = goal.context, samples_of(goal.context), goal.context.value(goal.gap)
    if len(context.names) != 3 or symmetry(goal).kind != SYMMETRIC or atoms_in(context, value):
        return
    writer, (positive, weak, rest) = Writer(context, symmetry(goal)), split(context, value)
    facts = [Term("==", [writer.ratio(h), ZERO]) for h in equations_of(context)]
    facts += [fact for fact in samples.restrictions if fact.is_polynomial]
    cleared = Identity(ZERO, writer.ratio(positive**-1), like(goal, writer.ratio(weak * rest)))
    yield [*[cleared] * (not value.below.is_one()), Border(tuple(facts)), None, None]


def for_a_variable(goal: Goal) -> Iterator[Plan]:
    """Solve an equation that is linear in it, with a coefficient that is not 0."""
    context, writer = goal.context, Writer(goal.context)
    for h in equations_of(context):
        for place in reversed([] if atoms_in(context, h) else h.used):
            slope, rest = map(Ratio, divmod(h.above, h.above.context().gen(place)))
            if place in slope.used or not samples_of(context).sign(coefficient := writer.ratio(slope)):
                continue
            step = Substitution((context.atoms.listed[place].name,), (writer.ratio(-rest / slope),), (), (), ())
            nonzero = Term("!=", [coefficient, ZERO])
            yield [step, None] if context.holds(nonzero) else [Lemma(nonzero), None, step, None]
            return
