"""What a proof says of equality: terms that are 0 wherever the gap is.

Each rule that trades a claim for another keeps it strict, so the gap that remains is 0 too. And where a sum of terms
that are at least 0 is 0, each of them is.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from polylang.methods.inequalities.reductions.symmetry import Group
from polylang.methods.inequalities.reductions.writing import Writer
from polylang.proofs.goals import Goal, Replay, Step
from polylang.proofs.rules.comparisons import Holder, Identity, Means, Power, WeightedMeans
from polylang.proofs.rules.logic import Cases, Continuity, Lemma, Substitution
from polylang.proofs.signs import POSITIVE, UPWARD
from polylang.proofs.terms import AM_GM, COMPARISONS, GROUP_SUMS, SCHUR, Term, gap, multiplied, named, substituted

Alternatives = list[list[Term]]
"""At each case of equality, all the terms of one of these lists are 0."""
_Replay = Iterator[tuple[Step, Goal, Sequence[Goal]]]
_Lemmas = Mapping[Term, Sequence[Term]]


def _vanishing(goal: Goal, term: Term, lemmas: _Lemmas) -> Iterator[Term]:
    """If it is 0."""
    context = goal.context
    if term in lemmas:
        yield from lemmas[term]
    elif term.kind in ("+", *GROUP_SUMS) and all(context.has(part, UPWARD) for part in term.summands):
        yield from (each for part in term.summands for each in _vanishing(goal, part, lemmas))
    elif term.kind in ("*", "/"):
        factors = [x for x in term.parts[: 1 if term.kind == "/" else None] if not context.has(x, POSITIVE)]
        if len(factors) == 1:
            yield from _vanishing(goal, factors[0], lemmas)
            return
        for i, factor in enumerate(factors):
            if factor.kind in (SCHUR, AM_GM):
                others = multiplied([*factors[:i], *factors[i + 1 :]])
                yield from (others * each for each in _vanishing(goal, factor, lemmas))
        yield term
    elif term.kind == AM_GM and context.has(term, UPWARD):  # the monomials that it is the mean of are equal
        p = context.value(term).above
        monomials = [Writer(context).expanded(p.context().term(1, m)) for m, c in p.terms() if c > 0]
        yield from (first - second for first, second in combinations(monomials, 2))
    elif term.kind == SCHUR and context.has(term, UPWARD):  # with distinct positive variables it is strict
        a, b, c = variables = list(map(named, sorted(term.names)))
        yield from (multiplied([*variables, a - b, b - c, c - a]), term)
    else:
        yield term


def _conditions(replay: _Replay, lemmas: _Lemmas) -> Alternatives:
    """For the next goal. It takes all of that goal's steps."""
    step, goal, goals = next(replay)
    if isinstance(step, Lemma):
        own, members = _conditions(replay, lemmas), Group(step.group, step.names).members
        if len(own) == 1 and step.claim.kind in COMPARISONS:
            images = {gap(substituted(step.claim, x)): [substituted(t, x) for t in own[0]] for x in members}
            lemmas = {**lemmas, **images}
        return _conditions(replay, lemmas)
    is_in_place = not isinstance(step, Substitution | Continuity)
    later = [_conditions(replay, lemmas if is_in_place else {}) for _ in goals]
    own_gap = [goal.gap] if goal.claim.kind in COMPARISONS else []
    match step:
        case Identity():
            terms = list(_vanishing(goal, step.rest, lemmas)) if goal.context.has(step.rest, UPWARD) else []
            return [terms + others for others in (later[0] if later else [[]])]
        case Substitution():
            back = dict(zip(step.new, step.values, strict=True))
            return [[substituted(term, back) for term in terms] for terms in later[0]]
        case Power() | Holder() | Means() | WeightedMeans():
            return later[0]
        case Cases():
            return [terms for each in later for terms in each]
    return [own_gap]


def conditions_of(replay: Replay) -> Alternatives:
    """Of a weak inequality."""
    return _conditions(iter(replay), {})
