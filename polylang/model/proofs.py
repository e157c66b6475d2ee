"""A derivation in words. "left" and "right" are the sides of the inequality that was last written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from polylang.certificates.conversion import term_of_table
from polylang.model.lines import Line, Words, in_every_order, listed, supposition
from polylang.model.terms import polynomial_term, scaled
from polylang.proofs.context import Context
from polylang.proofs.goals import Goal, Replay, Step
from polylang.proofs.rules.boxes import Cut, Tree
from polylang.proofs.rules.comparisons import Holder, Identity, Means, Power, WeightedMeans
from polylang.proofs.rules.duality.expansion import linear
from polylang.proofs.rules.duality.squares import Block, Squares
from polylang.proofs.rules.logic import Cases, Continuity, Each, Lemma, Order, Substitution, Supposition
from polylang.proofs.rules.symmetric import Border, in_p_q_r
from polylang.proofs.signs import NULL, UPWARD
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import (
    AM_GM,
    COMPARISONS,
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

_SHORT, _MOST_TERMS, _MOST_SQUARES, _LONGEST_SQUARES = 16, 24, 60, 4000
_THEOREMS = {SCHUR: "Schur's inequality", AM_GM: "AM-GM"}


def _equation(left: Term, right: Term) -> Term:
    return Term("==", [left, right])


def _length(term: Term) -> int:
    return len(spelled(term))


def _plain(context: Context, term: Term) -> Term:
    """Multiplied out, if it is a polynomial and that is shorter."""
    value, names = context.value(term), [atom.name for atom in context.atoms.listed]
    if not value.below.is_one() or len(value.above) > _MOST_TERMS or not all(names[i] for i in value.used):
        return term
    return min(term, polynomial_term(value.above, list(map(named, names))), key=_length)


def _substitution(step: Substitution) -> Words:
    images = listed([named(x), " = ", image] for x, image in zip(step.old, step.images, strict=True))
    facts = step.facts
    if len({fact.kind for fact in facts}) == 1:
        facts = (*(fact.parts[0] for fact in facts[:-1]), facts[-1])
    return ["Put ", *images, *[", with "] * bool(facts), *listed(facts), "."]


def _continuity(step: Continuity, left: Goal) -> Words:
    positive, nonzero = (
        [x for x in left.context.facts if x.kind == ">" and x.parts[0].name],
        Term("!=", [step.polynomial, ZERO]),
    )
    is_implied = left.context.anew(left.context.names, positive).holds(nonzero)
    return ["By continuity, suppose that ", *listed([*positive, *[nonzero] * (not is_implied)]), "."]


def _border(step: Border, names: tuple[str, ...]) -> Words:
    p, q, r = (added(map(multiplied, combinations(map(named, names), k))) for k in (1, 2, 3))
    shape: Words = [" fixed, all is linear in ", q, " and ", r]
    if not any(m[2] for fact in step.facts for m in in_p_q_r(names, gap(fact))):
        shape = [" and ", q, " fixed, the difference is concave in ", r]
    return ["With ", p, *shape, ". So two variables may be taken to be equal, or one to be 0."]


def _squares_in(block: Block, step: Squares, coordinates: Sequence[Term]) -> Iterator[Term]:
    factors = [gap(step.premises[k]) for k in block.premises]
    for weight, places, coefficients in block.squares:
        base = term_of_table({block.basis[i]: c for i, c in zip(places, coefficients, strict=True)}, coordinates)
        size, square = (base.number**2, []) if base.number is not None else (1, [base**2])
        if weight * size:
            yield scaled(weight * size, multiplied([*factors, *square]))


class _Speaker:
    """Of one goal. `shown` is its claim, with the names that the reader has for its sides."""

    def __init__(self, goal: Goal, shown: Term | None, letters: Iterator[Term]) -> None:
        self.goal, self.context, self.letters = goal, goal.context, letters
        self.shown, self.next_shown = shown or self._by_its_sides(), shown

    def _by_its_sides(self) -> Term:
        claim = self.goal.claim
        if claim.kind not in COMPARISONS or {"left", "right"} & {*self.context.names}:
            return claim
        sides = [_plain(self.context, side) for side in claim.parts]
        if sum(map(_length, sides)) <= _SHORT:
            return Term(claim.kind, sides)
        words = zip(("left", "right"), sides, strict=True)
        return Term(claim.kind, (side if side == ZERO else named(word) for word, side in words))

    def _named(self, *terms: Term) -> tuple[list[Term], Words]:
        """Short ways to refer to them, and the definitions that those need."""
        sides = {
            str(self.context.value(x)): name for x, name in zip(self.goal.claim.parts, self.shown.parts, strict=True)
        }
        short, definitions = [], list[Words]()
        for term in (each if each.names else _plain(self.context, each) for each in terms):
            name = min(term, sides.get(str(self.context.value(term)), term), key=_length)
            if _length(name) > _SHORT and (name := next(self.letters, term)) != term:
                definitions.append([name, " = ", term])
            short.append(name)
        return short, [", with ", *listed(definitions, " and ")] * bool(definitions)

    def _remaining(self, greater: Term, less: Term) -> Term:
        self.next_shown = Term(self.goal.claim.kind.replace("<", ">"), [greater, less])
        return self.next_shown

    def _equations_in(self, step: Identity) -> Words:
        """Those that it rests on."""
        context, right = self.context, added([step.rest, gap(step.remaining) if step.remaining else ZERO])
        if context.value(excess := step.multiplier * self.goal.gap - right).is_zero:
            return []
        equations = [x for x in context.comparisons if x.kind == "==" and not context.value(gap(x)).is_zero]
        if len(equations) > 1:
            enough = [x for x in equations if context.anew(context.names, [x]).has(excess, NULL)]
            equations = enough[-1:] or equations
        return [" where ", *listed((Term("==", (_plain(context, y) for y in x.parts)) for x in equations), " and ")]

    def _sign_of(self, rest: Term) -> str:
        """Why it has the sign that is claimed."""
        kind, theorems = self.goal.claim.kind, dict.fromkeys(x.kind for x in within(rest) if x.kind in THEOREMS)
        by = ", by " * bool(theorems) + " and ".join(map(_THEOREMS.__getitem__, theorems))
        if kind == "!=":
            return ", which is not 0."
        if len(rest.summands) > 1 and all(self.context.has(part, UPWARD) for part in rest.summands):
            yet = "yet " * (self.goal.claim == FALSE)
            return f", and {yet}each term is at least 0{by}" + ", and some are positive" * (kind in ("<", ">")) + "."
        return f", which is {'positive' if kind in ('<', '>') else 'at least 0'}{by}."

    def identity(self, step: Identity) -> Words:
        if self.context.impossible and not step.remaining:
            return ["This can't be, since ", self.context.impossible, " evidently fails."]
        rest, where = step.rest, self._equations_in(step)
        adds_up = step.multiplier == ONE and rest.kind == CYCLIC and rest.parts[0] in map(gap, self.context.comparisons)
        if step.remaining:
            done: Words = ["Add these up"] if adds_up else ["Take off ", rest, ", which is at least 0"] * (rest != ZERO)
            if step.multiplier != ONE:
                done = ["Multiply by ", step.multiplier, *[". "] * bool(done), *done]
            self.next_shown = None
            return [*(done or ["Rewrite it"]), *where, ". It remains to prove ", step.remaining, "."]
        if adds_up or rest == ZERO:
            return ["Their sum is the claim" if adds_up else "The two sides are equal", *where, "."]
        left = step.multiplier * gap(self.shown)
        if left == rest:
            return [rest, self._sign_of(rest).replace(", and", ":", 1).replace(", which", "", 1)]
        return [_equation(left, rest), *where, self._sign_of(rest)]

    def holder(self, step: Holder) -> Words:
        (u, v, w, other), definitions = self._named(step.first, step.second, step.means, step.other)
        k = step.exponent
        remaining = (w ** (k + 1), other**k * v) if step.is_lower else (other ** (k + 1), u**k * v)
        opening, bound = "By Cauchy's" if k == 1 else "By Hölder's", Term(">=", [u**k * v, w ** (k + 1)])
        return [
            f"{opening} inequality, ",
            bound,
            *definitions,
            ". It remains to prove ",
            self._remaining(*remaining),
            ".",
        ]

    def means(self, step: Means) -> Words:
        (terms, product, other), definitions = self._named(step.terms, step.product, step.other)
        power = (count := len(step.terms.summands)) * step.exponent
        bound = Term(">=", [terms**power, least := number(count) ** power * product])
        return ["By AM-GM, ", bound, *definitions, ". It remains to prove ", self._remaining(least, other**power), "."]

    def power(self, step: Power) -> Words:
        (greater, less), definitions = self._named(step.greater, step.less)
        remaining = self._remaining(greater**step.exponent, less**step.exponent)
        verb = {2: "Square", 3: "Cube"}.get(step.exponent, "Take powers")
        return [f"{verb}: it remains to prove ", remaining, *definitions, "."]

    def squares(self, step: Squares) -> Words:
        coordinates = [(x.term - number(x.centre)) / number(x.width) for x in step.coordinates]
        count = sum(len(block.squares) for block in step.blocks)
        factor = added([*(y**2 for y in coordinates), number(step.offset)]) ** step.power if step.power else ONE
        left = factor * gap(self.shown)
        if count <= _MOST_SQUARES and not any(block.rows for block in step.blocks):
            expansion = step.expansion()
            rest = linear([(1, expansion.of(factor * self.goal.gap)), (-1, step.right_side(expansion))])
            terms = [term for block in step.blocks for term in _squares_in(block, step, coordinates)]
            right = Term("+", [*terms, *[term_of_table(rest, coordinates)] * bool(rest)] or [ZERO])
            is_plain = rest.keys() <= {()} and rest.get((), 0) >= 0
            if is_plain and _length(right) <= _LONGEST_SQUARES:
                where = " where the equations hold" * bool(step.multiples)
                return [_equation(left, right), f"{where}, and each term is at least 0."]
        kind = "squares, each times hypotheses" if any(block.premises for block in step.blocks) else "squares"
        return [left, f" is at least a sum of {count:,} {kind}. The certificate lists them."]

    def words(self, step: Step, goals: Sequence[Goal]) -> Words:
        """None for a step that only has headings."""
        match step:
            case Identity():
                return self.identity(step)
            case Holder():
                return self.holder(step)
            case Means():
                return self.means(step)
            case Power():
                return self.power(step)
            case Squares():
                return self.squares(step)
            case Substitution():
                return _substitution(step)
            case Continuity():
                return _continuity(step, goals[0])
            case Border():
                return _border(step, self.context.names)
            case WeightedMeans():
                return ["By the weighted means, ", step.fact, "."]
            case Order():
                return ["By symmetry, suppose that ", *listed(step.facts, " and "), "."]
            case Supposition():
                ending: Words = [] if step.claim == FALSE else [" It remains to prove ", step.claim, "."]
                self.next_shown = None
                return [*supposition(step.supposed(self.goal)), *ending]
            case Tree():
                leaves = sum(not isinstance(node, Cut) for node in step.nodes)
                if leaves == 1:
                    return ["Interval arithmetic proves it on one box, which the certificate gives."]
                return [f"Interval arithmetic proves it on each of {leaves:,} boxes. The certificate lists them."]
        return []


class _Open(NamedTuple):
    """A goal that is still to be spoken of. One with a heading has its proof set in under that."""

    depth: int
    shown: Term | None = None
    heading: Words = ()


def _opened(step: Step, goal: Goal, goals: Sequence[Goal], same: _Open) -> list[_Open]:
    if isinstance(step, Lemma):
        order = in_every_order(step.group, step.names, goal.context.names)
        return [_Open(same.depth, None, ["First, ", step.claim, f"{order}:"]), same]
    if isinstance(step, Border):
        *_, y, z = map(named, goal.context.names)
        return [same._replace(heading=["If ", _equation(z, value), ":"]) for value in (y, ZERO)]
    if isinstance(step, Cases):
        return [same._replace(heading=["If ", case, ":"]) for case in step.cases]
    return [
        _Open(same.depth, None, ["For ", x.claim, ":"]) if isinstance(step, Each | Squares) else same for x in goals
    ]


def lines_of(replay: Replay) -> Iterator[Line]:
    taken = {name for _, goal, _ in replay for name in goal.context.names}
    letters, pending = (named(x) for x in "UVWSTXYZABCDEFGH" if x not in taken), [_Open(0)]
    for step, goal, goals in replay:
        depth, shown, heading = pending.pop()
        if heading:
            yield Line(depth, tuple(heading))
            depth += 1
        speaker = _Speaker(goal, shown, letters)
        if words := speaker.words(step, goals):
            yield Line(depth, tuple(words))
        pending += reversed(_opened(step, goal, goals, _Open(depth, speaker.next_shown)))
