"""A derivation in words. "left" and "right" are the sides of the inequality that was named last."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from polylang.certificates.boxes import Cut, Tree
from polylang.certificates.comparisons import Holder, Identity, Means, Power, Squares, WeightedMeans
from polylang.certificates.context import Context
from polylang.certificates.goals import Goal, Replay, Step
from polylang.certificates.logic import Cases, Continuity, Each, Lemma, Order, Substitution, Supposition
from polylang.certificates.spelling import spelled
from polylang.certificates.symmetric import Border, in_p_q_r
from polylang.certificates.terms import (
    AM_GM,
    CYCLIC,
    FALSE,
    ONE,
    SCHUR,
    THEOREMS,
    ZERO,
    Term,
    added,
    gap,
    multiplied,
    named,
    number,
    within,
)
from polylang.model.lines import Line, Words
from polylang.model.terms import polynomial_term

_LONGEST_GAP, _MOST_SQUARES, _MOST_BITS = 16, 24, 30
_THEOREMS = {SCHUR: "Schur's inequality", AM_GM: "AM-GM"}


def listed(items: Iterable[Term | Words], last: str = ", ") -> Words:
    parts = [[item] if isinstance(item, Term) else item for item in items]
    joints = ["", *[", "] * (len(parts) - 2), last]
    return [word for joint, part in zip(joints, parts, strict=False) for word in (joint, *part) if word]


def _equation(left: Term, right: Term) -> Term:
    return Term("==", [left, right])


def _plain(goal: Goal, term: Term) -> Term:
    """Multiplied out, if it is a polynomial and that is shorter."""
    value, names = goal.context.value(term), [atom.name for atom in goal.context.atoms.listed]
    if not value.below.is_one() or len(value.above) > _MOST_SQUARES or not all(names[i] for i in value.used):
        return term
    return min(term, polynomial_term(value.above, list(map(named, names))), key=lambda each: len(spelled(each)))


def _side(goal: Goal, term: Term) -> Term | None:
    """The word for it, if it is a side of the claim."""
    for word, side in zip(("left", "right"), goal.claim.parts, strict=True):
        if side == term or (goal.context.value(side) - goal.context.value(term)).is_zero:
            return term if len(spelled(term)) <= len(word) else named(word)
    return None


def _gap(goal: Goal) -> Term:
    if len(spelled(goal.gap)) <= _LONGEST_GAP or {"left", "right"} & {*goal.context.names}:
        return _plain(goal, goal.gap)
    left, right = (
        side if side == ZERO else named(word) for word, side in zip(("left", "right"), goal.claim.parts, strict=True)
    )
    return gap(Term(goal.claim.kind, [left, right]))


def _using(goal: Goal, step: Identity) -> Words:
    """The equations that it rests on."""
    right = added([step.rest, gap(step.remaining) if step.remaining else ZERO])
    if goal.context.value(step.multiplier * goal.gap - right).is_zero:
        return []
    equations = [x for x in goal.context.comparisons if x.kind == "==" and not goal.context.value(gap(x)).is_zero]
    return [" where ", *listed((_equation(*(_plain(goal, side) for side in x.parts)) for x in equations), " and ")]


def _identity(step: Identity, goal: Goal) -> Words:
    context, rest, where = goal.context, step.rest, _using(goal, step)
    adds_up = step.multiplier == ONE and rest.kind == CYCLIC and rest.parts[0] in map(gap, context.comparisons)
    if step.remaining:
        done: Words = ["Add these up"] if adds_up else ["Take off ", rest, ", which is at least 0"] * (rest != ZERO)
        if step.multiplier != ONE:
            done = ["Multiply by ", step.multiplier, *[". "] * bool(done), *done]
        return [*(done or ["Rewrite it"]), *where, ". It remains to prove ", step.remaining, "."]
    if adds_up:
        return ["Their sum is the claim", *where, "."]
    if rest == ZERO:
        return ["The two sides are equal", *where, "."]
    theorems = dict.fromkeys(_THEOREMS[x.kind] for x in within(rest) if x.kind in THEOREMS)
    by = f", by {' and '.join(theorems)}" if theorems else ""
    is_strict = goal.claim.kind in ("<", ">", "!=")
    if rest == goal.gap:
        return ["In ", _gap(goal), ", each term has that sign."]
    if goal.claim == FALSE:
        verdict = ", and yet each term is at least 0"
    elif len(rest.summands) > 1:
        verdict = ", and each term is at least 0" + ", and some are positive" * is_strict
    else:
        verdict = ", which is " + ("not 0" if goal.claim.kind == "!=" else "positive" if is_strict else "at least 0")
    return [_equation(step.multiplier * _gap(goal), rest), *where, verdict + by + "."]


def _named(goal: Goal, terms: Sequence[Term]) -> tuple[list[Term], Words]:
    """Short ways to refer to them, and the definitions that those need."""
    terms = [_plain(goal, term) for term in terms]
    letters = (named(x) for x in "UVWSTXYZABC" if x not in goal.context.names)
    short = [
        _side(goal, term) or (term if len(spelled(term)) <= _LONGEST_GAP else next(letters, term)) for term in terms
    ]
    definitions: list[Words] = [
        [x, " = ", term] for x, term in zip(short, terms, strict=True) if x != term and x.name.isupper()
    ]
    return short, [", with ", *listed(definitions, " and ")] * bool(definitions)


def _holder(step: Holder, goal: Goal) -> Words:
    (u, v, w, other), definitions = _named(goal, [step.first, step.second, step.means, step.other])
    k, relation = step.exponent, goal.claim.kind.replace("<", ">")
    remaining = [w ** (k + 1), other**k * v] if step.is_lower else [other ** (k + 1), u**k * v]
    bound = Term(">=", [u**k * v, w ** (k + 1)])
    name = "Cauchy's" if k == 1 else "Hölder's"
    return [f"By {name} inequality, ", bound, *definitions, ". It remains to prove ", Term(relation, remaining), "."]


def _means(step: Means, goal: Goal) -> Words:
    (terms, product, other), definitions = _named(goal, [step.terms, step.product, step.other])
    power = (count := len(step.terms.summands)) * step.exponent
    least = number(count) ** power * product
    remaining = Term(goal.claim.kind.replace("<", ">"), [least, other**power])
    return ["By AM-GM, ", Term(">=", [terms**power, least]), *definitions, ". It remains to prove ", remaining, "."]


def _power(step: Power, goal: Goal) -> Words:
    (greater, less), definitions = _named(goal, [step.greater, step.less])
    remaining = Term(goal.claim.kind.replace("<", ">"), [greater**step.exponent, less**step.exponent])
    verb = {2: "Square", 3: "Cube"}.get(step.exponent, "Take powers")
    return [f"{verb}: it remains to prove ", remaining, *definitions, "."]


def _substitution(step: Substitution) -> Words:
    images = listed([named(x), " = ", image] for x, image in zip(step.old, step.images, strict=True))
    if len(step.facts) > 1 and len(kinds := {fact.kind for fact in step.facts}) == 1:
        facts = [*listed(fact.parts[0] for fact in step.facts[:-1]), ", ", Term(kinds.pop(), step.facts[-1].parts)]
    else:
        facts = list(listed(step.facts))
    return ["Put ", *images, *[", with "] * bool(facts), *facts, "."]


def _squares(step: Squares, goal: Goal) -> Words:
    c, at = step.certificate, step.at_values
    weights = [weight for summand in c.summands for weight, _ in summand.squares]
    height = step.multiplier * _gap(goal)
    if c.power:
        height = added([*(x**2 for x in step.values), number(c.offset)]) ** c.power * height
    is_long = len(weights) > _MOST_SQUARES or any(weight.height_bits() > _MOST_BITS for weight in weights)
    surplus = goal.context.value(step.multiplier * goal.gap - at(c.subject.objective - c.bound)).constant
    if is_long or c.subject.matrices or surplus is None or (surplus and c.power):
        kind = "squares, each times hypotheses" if c.subject.inequalities or c.subject.matrices else "squares"
        return [height, f" is at least a sum of {len(weights):,} {kind}. The certificate lists them."]
    terms = [
        multiplied([number(weight), *(at(c.subject.inequalities[k]) for k in summand.inequalities), at(vector[0]) ** 2])
        for summand in c.summands
        for weight, vector in summand.squares
    ]
    where = [" where the equations hold"] * any(not p.is_zero() for p in c.cofactors)
    return [_equation(height, added([*terms, number(surplus)])), *where, ", and each term is at least 0."]


def _words(step: Step, goal: Goal) -> Words:
    match step:
        case Identity():
            return _identity(step, goal)
        case Holder():
            return _holder(step, goal)
        case Means():
            return _means(step, goal)
        case Power():
            return _power(step, goal)
        case Substitution():
            return _substitution(step)
        case Squares():
            return _squares(step, goal)
        case WeightedMeans():
            return ["By the weighted means, ", step.fact, "."]
        case Order():
            return ["By symmetry, suppose that ", *listed(step.facts, " and "), "."]
        case Supposition():
            ending = ["."] if step.claim == FALSE else [". It remains to prove ", step.claim, "."]
            return ["Suppose that ", *listed(step.supposed(goal), " and "), *ending]
        case Continuity():
            unsigned = Term("!=", [step.polynomial, ZERO])
            positive = [x for x in step.goals(goal)[0].context.facts if x.kind == ">"]
            is_implied = Context(goal.context.names, positive).holds(unsigned)
            return ["By continuity, suppose that ", *listed([*positive, *[unsigned] * (not is_implied)]), "."]
        case Border():
            p, q, r = (added(map(multiplied, combinations(map(named, goal.context.names), k))) for k in (1, 2, 3))
            is_fixed = all(m[2] == 0 for fact in step.facts for m in in_p_q_r(goal.context.names, gap(fact)))
            shape: Words = (
                [" and ", q, " fixed, it is concave in ", r]
                if is_fixed
                else [" fixed, all is linear in ", q, " and ", r]
            )
            return ["With ", p, *shape, ". So two variables may be taken to be equal, or one to be 0."]
    assert isinstance(step, Tree)
    leaves = sum(not isinstance(node, Cut) for node in step.nodes)
    return [f"Interval arithmetic proves it on each of {leaves:,} boxes. The certificate lists them."]


def _headings(step: Step, goal: Goal, goals: Sequence[Goal]) -> list[Words | None]:
    """For each goal that it leaves. One with a heading has its proof set in under that."""
    if isinstance(step, Lemma):
        order = {"": "", CYCLIC: ", and so on cyclically"}.get(step.group, ", in any order of the variables")
        return [["First, ", step.claim, order + ":"], None]
    if isinstance(step, Border):
        *_, y, z = map(named, goal.context.names)
        return [["If ", _equation(z, value), ":"] for value in (y, ZERO)]
    if isinstance(step, Cases):
        return [["If ", case, ":"] for case in step.cases]
    return [["For ", each.claim, ":"] if isinstance(step, Each) else None for each in goals]


def lines_of(replay: Replay) -> Iterator[Line]:
    pending: list[tuple[int, Words | None]] = [(0, None)]
    for step, goal, goals in replay:
        depth, heading = pending.pop()
        if heading:
            yield Line(depth, tuple(heading))
            depth += 1
        if not isinstance(step, Lemma | Cases | Each):
            yield Line(depth, tuple(_words(step, goal)))
        pending += ((depth, each) for each in reversed(_headings(step, goal, goals)))
