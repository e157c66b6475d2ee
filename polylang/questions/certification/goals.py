"""Steps for any goal: it is taken apart, evaluated, exhausted or put to the methods, and else it is trusted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from polylang.errors import InputError
from polylang.execution.races import Budget, attempt
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import All
from polylang.model.claims import Feasible
from polylang.model.findings import Finding, as_enclosure
from polylang.model.lines import Proof
from polylang.model.query import Query
from polylang.model.terms import formula_from, polynomial_term
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import used_in
from polylang.proofs.goals import Goal, Statement, Step, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.exhaustion.algebraic import Numbers
from polylang.proofs.rules.exhaustion.sweep import Exhaustion, choices
from polylang.proofs.rules.logic import Cases, Each, Substitution
from polylang.proofs.rules.quantifiers import Arbitrary, Witness
from polylang.proofs.terms import (
    COMPARISONS,
    FALSE,
    FORALL,
    QUANTIFIERS,
    Term,
    conjuncts,
    denial,
    gap,
    integers,
    named,
    number,
    substituted,
    within,
)
from polylang.questions.certification.bounds import Evidence, written_proof
from polylang.questions.certification.theorems import Point
from polylang.questions.certification.witnesses import Values
from polylang.reductions.linking import by_identities, is_closed_by

Steps = list[Step]

_MOST_FREE_NAMES, _MOST_NAMES, _MOST_NAMES_IN_A_SIGN, _BITS_OF_A_BOX = 4, 24, 300, 160
_TIMES, _SMALL_INTEGERS = (1, 7, 100), range(-16, 17)


def is_trusting(steps: Iterable[Step]) -> bool:
    return any(isinstance(step, Trusted) for step in steps)


def _has_quantifiers(formula: Term) -> bool:
    return formula.kind in QUANTIFIERS or (formula.kind in ("and", "or") and any(map(_has_quantifiers, formula.parts)))


def _closing(goal: Goal, steps: Sequence[Step]) -> Steps | None:
    return list(steps) if is_closed_by(goal, steps) else None


def _elimination(goal: Goal) -> Substitution | None:
    """Of a real variable that a polynomial equation gives in terms of the others."""
    context = goal.context
    for fact in (fact for fact in context.facts if fact.kind == "==" and fact.is_polynomial and len(fact.names) > 1):
        numbers = Numbers({})
        p = numbers.ratio(numbers.value(gap(fact))).above
        for place in used_in(p):
            name, slope = numbers.terms[place].name, p.derivative(place)
            if slope.is_constant() and name not in integers(context.facts) and choices(name, context.facts) is None:
                image = polynomial_term(p.context().gen(place) - p / slope, list(numbers.terms.values()))
                return Substitution((name,), (image,), (), (), ())
    return None


def _in_order(goal: Goal) -> tuple[str, ...]:
    """The names that facts tie to the claim's. The least entangled come last, and so are projected first (Brown)."""
    facts, names = goal.context.facts, {*(goal.claim.names or goal.context.names)}
    while more := {x for fact in facts if fact.names & names for x in fact.names} - names:
        names |= more
    powers = [part for formula in (*facts, goal.claim) for part in within(formula) if part.kind in ("^", "*", "/")]

    def weight(name: str) -> tuple[int, int]:
        own = [part for part in powers if name in part.names]
        return max((abs(int(part.parts[1].number or 1)) for part in own if part.kind == "^"), default=1), len(own)

    return tuple(sorted((x for x in goal.context.names if x in names), key=weight, reverse=True))


def _exhausted(goal: Goal) -> Steps | None:
    steps: Steps = []
    while len(goal.context.names) <= _MOST_NAMES and (step := _elimination(goal)):
        steps, [goal] = [*steps, step], step.goals(goal)
    if len(goal.context.names) > _MOST_NAMES:
        return None
    names = _in_order(goal)
    if sum(choices(x, goal.context.facts) is None for x in names) > _MOST_FREE_NAMES:
        return None
    Exhaustion(names).goals(goal)
    return [*steps, Exhaustion(names)]


def _evident(goal: Goal) -> Steps | None:
    is_short = goal.claim.kind in COMPARISONS and len(goal.claim.names) <= _MOST_NAMES_IN_A_SIGN
    return _closing(goal, [Identity(goal.gap)]) if is_short else None


def fails_on(goal: Goal, curve: Values, time: str) -> bool:
    """Whether a sample shows that the points of this curve are not those that the goal says there are."""
    parts, names = conjuncts(goal.claim.parts[0]), goal.context.names
    denials = Term("or", filter(None, (denial(substituted(part, curve)) for part in parts)))
    samples = (Goal(Context(()), substituted(denials, {time: number(s)})) for s in _TIMES)
    return names == (time,) and any(is_closed_by(sample, [Exhaustion()]) for sample in samples)


class Prover:
    """`tool` is the method whose word is taken. Each try gets a share of the work that is left."""

    def __init__(self, evidence: Evidence, tool: str, budget: Budget) -> None:
        self._evidence, self._tool, self._budget = evidence, tool, budget

    def tried(self, way: Callable[[], Steps | None], share: float = 0.6) -> Steps | None:
        def unless_invalid() -> Steps | None:
            try:
                return way()
            except (Invalid, InputError):
                return None

        return attempt(unless_invalid, self._budget.limited(self._budget.remaining, share))

    def by_evaluation(self, goal: Goal) -> Steps | None:
        """Steps that need no method."""
        if goal.claim.names or goal.claim == FALSE:
            return self.tried(lambda: _evident(goal), 0.2) or self.tried(lambda: _exhausted(goal))
        found = self.tried(lambda: _closing(goal, [Exhaustion()]), 0.3 if _has_quantifiers(goal.claim) else 0.9)
        found = found or self.tried(lambda: _evident(goal), 0.2)
        return found or (self.tried(lambda: _exhausted(goal)) if goal.context.names else None)

    def _by_the_methods(self, goal: Goal) -> Steps | None:
        """The goal is a query of its own."""
        names, facts = goal.context.names, goal.context.facts
        if any(map(_has_quantifiers, (*facts, goal.claim))):
            return None
        query = Query("prove", constant(0), All(tuple(map(formula_from, facts))), names, formula_from(goal.claim))
        evidence = replace(Evidence.of(query), finding=Finding(self._tool))
        budget = self._budget.limited(self._budget.remaining, 0.85)
        proof = written_proof(evidence.obligation(Statement(names, facts, goal.claim)), budget, None)
        steps = proof.derivation.steps if isinstance(proof, Proof) and proof.derivation else ()
        return None if is_trusting(steps) else _closing(goal, steps)

    def _in_windows(self, goal: Goal, names: Sequence[str]) -> Steps | None:
        implied, steps = dict(self._evidence.problem.whole.integers), list[Step]()
        for name in names:
            window = implied.get(name) or _SMALL_INTEGERS
            for kind, end in (("<=", window.start - 1), (">=", window.stop)):
                split = Cases(Term(kind, [named(name), number(end)]))
                beyond, goal = split.goals(goal)
                if not (own := self.by_evaluation(beyond) or self._by_the_methods(beyond)):
                    return None
                steps += [split, *own]
        return (inside := _exhausted(goal)) and [*steps, *inside]

    def by_small_integers(self, goal: Goal) -> Steps | None:
        """Each integer that has no stated range takes the values in a window. Beyond that, it counts as a real."""
        names, facts = goal.context.names, goal.context.facts
        if len(names) > _MOST_FREE_NAMES:
            return None
        endless = [x for x in names if x in integers(facts) and choices(x, facts) is None]
        return self.tried(lambda: self._in_windows(goal, endless)) if endless else None

    def _after(self, step: Step, goal: Goal, with_methods: bool) -> Steps:
        return [step, *(each for left in step.goals(goal) for each in self.steps(left, with_methods))]

    def steps(self, goal: Goal, with_methods: bool = True) -> Steps:
        """A conjunction without variables is first evaluated whole, since it may have very many parts."""
        claim, found = goal.claim, None
        opening = {FORALL: Arbitrary(), "and": Each()}.get(claim.kind)
        feasible = self._evidence.finding.get(Feasible)
        if feasible and feasible.identities and claim.names and claim.kind not in QUANTIFIERS:
            found = self.tried(lambda: by_identities(goal, feasible.identities))
        if not found and not (opening and (claim.names or _has_quantifiers(claim))):
            found = self.by_evaluation(goal) or self.by_small_integers(goal)
        if not found and opening:
            found = self.tried(lambda: self._after(opening, goal, with_methods), 1)
        elif not found and with_methods:
            found = self.tried(lambda: self._by_the_methods(goal), 0.9)
        return found or [Trusted(self._tool)]

    def in_a_box(self, goal: Goal, point: Point) -> Steps | None:
        from polylang.numeric.points.certificates import in_a_box

        box = {name: as_enclosure(x, _BITS_OF_A_BOX) for name, x in point.items() if not isinstance(x, Expression)}
        return self.tried(lambda: in_a_box(goal, box))

    def at(self, goal: Goal, values: Callable[[], Values], with_methods: bool = True) -> Steps | None:
        """Steps from this witness. What they trust is only true if the witness is known to be one."""

        def from_the_witness() -> Steps | None:
            point, names = values(), [x.name for x in goal.claim.parts[1:]]
            if not point.keys() >= {*names}:
                return None
            return self._after(Witness(tuple(point[x] for x in names)), goal, with_methods)

        return self.tried(from_the_witness, 1)

    def at_one_of(self, goal: Goal, guesses: Iterable[Values], with_methods: bool = False) -> Steps | None:
        found = (self.at(goal, guess.copy, with_methods) for guess in guesses)
        whole = (steps for steps in found if steps and not is_trusting(steps))
        return self.tried(lambda: next(whole, None), 0.3 if with_methods else 1)
