"""What a reduction is, and those that only take a goal apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from polylang.methods.inequalities.reductions.pieces import atoms_in
from polylang.methods.inequalities.reductions.sampling import samples_of
from polylang.methods.inequalities.reductions.symmetry import Group, of_facts
from polylang.methods.inequalities.reductions.writing import Writer
from polylang.model.terms import scaled
from polylang.proofs.context import signs_of_shape
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal, Step
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Cases, Continuity, Each, Lemma, Supposition
from polylang.proofs.signs import ACCEPTED, NONZERO, UPWARD, is_one_sided
from polylang.proofs.terms import COMPARISONS, FALSE, ZERO, Term, named, substituted

Plan = Sequence[Step | None]
"""Steps for a goal. None stands for the proof of the goal that is open at that place."""

_MOST_CASES = 8


def is_an_inequality(claim: Term) -> bool:
    return claim.kind in (">=", ">", "<=", "<")


def is_strict(goal: Goal) -> bool:
    return 0 not in ACCEPTED[goal.claim.kind]


def like(goal: Goal, greater: Term, less: Term = ZERO) -> Term:
    """An inequality that is as strict as the goal's."""
    return Term(">" if is_strict(goal) else ">=", [greater, less])


def evident(goal: Goal) -> Iterator[Plan]:
    """The gap has its sign as it stands, or in factors."""
    if goal.claim.kind in COMPARISONS and goal.context.impossible:
        yield [Identity()]
    elif goal.claim.kind in COMPARISONS and goal.context.holds(goal.claim):
        value = goal.context.value(goal.gap)
        if ACCEPTED[goal.claim.kind] >= goal.context.signs_of_ratio(value) == {0}:
            yield [Identity()]
            return
        writer = Writer(goal.context)
        shapes = [writer.ratio(value), goal.gap, in_factors := scaled(*writer.factored(value, keeps_signs=True))]
        plain = [x for x in shapes if signs_of_shape(x, goal.context.signs) <= ACCEPTED[goal.claim.kind]]
        yield from ([Identity(shape)] for shape in plain or [in_factors])


def connectives(goal: Goal) -> Iterator[Plan]:
    claim, samples = goal.claim, samples_of(goal.context)
    if claim.kind in ("and", "=="):
        yield [Each(), *[None] * (2 if claim.kind == "==" else len(claim.parts))]
    elif claim.kind == "or":
        yield from ([Supposition(part), None] for part in reversed(claim.parts))
    elif claim.kind == "!=" and (sign := samples.sign(goal.gap)):
        yield [Lemma(Term(">" if sign > 0 else "<", claim.parts)), None, None]
    elif claim != FALSE and (claim.kind == "!=" or not len(samples.cloud)):
        yield [Supposition(), None]


def known_cases(goal: Goal) -> Iterator[Plan]:
    """Of the first `or` or finite set among the facts that no other fact settles."""
    for fact in goal.context.facts:
        ends = [int(end.number or 0) for end in fact.parts[1:] if fact.kind == "range"]
        cases = Cases(fact).cases if fact.kind in ("or", "in") or (ends and ends[1] - ends[0] < _MOST_CASES) else []
        if 0 < len(cases) <= _MOST_CASES and not any(map(goal.context.holds, cases)):
            yield [Cases(fact), *[None] * len(cases)]
            return


def absolute_values(goal: Goal) -> Iterator[Plan]:
    """By the sign of what stands in the first one."""
    writer = Writer(goal.context)
    for atom in atoms_in(goal.context, goal.context.value(goal.gap)).values():
        if (term := writer.atom(atom)).kind == "abs":
            yield with_signs(goal, term.parts[:1]) or [Cases(Term(">=", [term.parts[0], ZERO])), None, None]
            return


def with_signs(goal: Goal, terms: Sequence[Term]) -> Plan | None:
    """Lemmas for those of these terms that seem to have one sign which is not evident, and then the goal."""
    context, samples, plan = goal.context, samples_of(goal.context), list[Step | None]()
    unsigned = [(term, samples.sign(term)) for term in terms if not is_one_sided(context.signs(term))]
    values = [context.value(term if sign > 0 else -term) for term, sign in unsigned if sign]
    left = {str(value): Writer(context).ratio(value) for value in values}
    while left:
        term, whole = next(iter(left.values())), of_facts(context)
        reached = {
            group: left.keys() & {str(context.value(substituted(term, each))) for each in group.members}
            for group in (Group(), whole.rotations, whole)
        }
        group = max(reached, key=lambda each: len(reached[each]))
        plan += [Lemma(Term(">=", [term, ZERO]), *group), None]
        left = {key: other for key, other in list(left.items())[1:] if key not in reached[group]}
    return [*plan, None] if plan else None


def denominators(goal: Goal) -> Iterator[Plan]:
    """Show their signs first, so that they can be cleared."""
    context, writer = goal.context, Writer(goal.context)
    odd = [Ratio(p) for p, k in context.value(goal.gap).factors()[1] if k < 0 and k % 2]
    unsigned = sorted((p for p in odd if context.signs_of_ratio(p) >= NONZERO), key=lambda p: p.used)
    if plan := with_signs(goal, list(map(writer.ratio, unsigned))):
        yield plan


def interior(goal: Goal) -> Iterator[Plan]:
    """Weights for a sum of roots divide by the variables, so those had better be positive."""
    context, samples = goal.context, samples_of(goal.context)
    is_closed = any(context.signs(named(x)) == UPWARD for x in context.names)
    if is_closed and not samples.restrictions and atoms_in(context, context.value(goal.gap)):
        yield [Continuity(facts=samples.equations), None]
