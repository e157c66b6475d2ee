"""From the user's own statement to what proves it: an identity of the lowered problem, a search's steps, or a tree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.certificates.conversion import as_squares
from polylang.certificates.evident import goal_of
from polylang.engine.obligation import Obligation
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions import scalars
from polylang.expressions.evaluation import exact_value
from polylang.methods.inequalities.method import Inequalities, has_a_readable_size
from polylang.model.claims import Written
from polylang.model.findings import Finding
from polylang.model.lines import Proof
from polylang.model.problem import Problem
from polylang.model.sketches import Sketch
from polylang.model.terms import atom_term, expression_of, term_of
from polylang.proofs.goals import Derivation, Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.duality.squares import Squares
from polylang.proofs.rules.logic import Lemma
from polylang.proofs.terms import COMPARISONS, FALSE, STRICT, Term, named, number
from polylang.reductions.linking import Linker, combined, is_closed_by
from polylang.reductions.lowering.program import Lowering, convex_terms, epigraph_label
from polylang.reductions.lowering.statements import Statements

_MOST_LEMMAS = 40
_WORK_FOR_A_LEMMA, _WORK_FOR_STEPS = 5 * MEGA, 4 * MEGA
_WORK_FOR_A_WANTED_PROOF, _WORK_FOR_A_TREE = 20 * MEGA, 30 * MEGA


def _values(presolved: Problem, labels: Sequence[str]) -> tuple[Term, ...]:
    """What each variable of the lowered problem stands for. It is the whole one if it has those that presolve took."""
    problem = presolved if presolved.definitions.keys().isdisjoint(labels) else presolved.whole
    if set(labels) <= set(problem.variables) - set(problem.hidden):
        return tuple(map(named, labels))
    lowering = Lowering(problem, basic=True)
    lowered = lowering.lowered()
    meanings = {lowered.program.labels[x]: meaning for meaning, x in lowered.variables.items()}
    terms = {epigraph_label(term): term_of(term) for term, _ in convex_terms(lowering.goal)}
    known = {label: meaning for label, meaning in meanings.items() if meaning in terms or meaning in problem.atoms}
    if not set(labels) <= known.keys() or problem.hidden:
        raise Refusal("a variable of the identity stands for no term")
    return tuple(terms.get(name := known[label]) or atom_term(name, problem.atoms[name]) for label in labels)


def _with_lemmas(goal: Goal, claims: Sequence[Term], budget: Budget) -> tuple[list[Step], Goal]:
    """Steps after which these claims are evident."""
    steps: list[Step] = []
    if len(wanted := [claim for claim in claims if not goal.context.holds(claim)]) > _MOST_LEMMAS:
        raise Refusal("too much of the lowering is not evident")
    for claim in wanted:
        from polylang.methods.inequalities.search import Search

        own, goal = Lemma(claim).goals(goal)
        search = Search(budget.limited(_WORK_FOR_A_LEMMA, 0.3))
        if claim.kind not in COMPARISONS or (found := search.proof(own, effort=1)) is None:
            raise Refusal("a constraint of the lowered problem was not proved")
        steps += [Lemma(claim), *found]
    return steps, goal


def _by_a_short_search(budget: Budget, goal: Goal) -> Sequence[Step] | None:
    from polylang.methods.inequalities.search import Search

    search = Search(budget.limited(_WORK_FOR_A_LEMMA, 0.3))
    return search.proof(goal, effort=1) if goal.claim.kind in COMPARISONS else None


def _linked(problem: Problem, goal: Goal, sketch: Sketch, budget: Budget) -> tuple[Step, ...]:
    linker = Linker(goal, "the lowering to polynomials", problem.definitions, [partial(_by_a_short_search, budget)])
    return tuple(linker.steps(goal, sketch))


def _with_denominators(problem: Problem, goal: Goal, sketch: Sketch, budget: Budget) -> tuple[Step, ...]:
    """The lowering may have cleared those of a claim."""
    if sketch.claim == FALSE or (goal.claim.is_polynomial and sketch.claim.is_polynomial):
        return _linked(problem, goal, sketch, budget)
    top, height = goal.context.value(sketch.claim.parts[0]), goal.context.value(goal.gap)
    if top.is_zero or height.is_zero or (top - height).constant is not None:
        return _linked(problem, goal, sketch, budget)
    from polylang.methods.inequalities.reductions.writing import Writer

    multiplier = Writer(goal.context).ratio(top / height)
    lemmas, goal = _with_lemmas(goal, [Term(">", [multiplier, number(0)])], budget)
    cleared = Identity(sketch.claim.parts[1], multiplier, sketch.claim)
    return *lemmas, *_linked(problem, goal, Sketch(goal.claim, cleared, [sketch]), budget)


def _at_the_minimizers(obligation: Obligation, claim: Term, step: Squares, budget: Budget) -> tuple[Step, ...] | None:
    """Steps for an exact minimum, from an identity for a slightly lower bound."""
    from polylang.numeric.cones.tightening import tightened

    goal, value = goal_of(obligation.statement), obligation.value
    values, points = [expression_of(each.term) for each in step.coordinates], obligation.finding.points
    if not points or value is None or goal.claim.kind not in (">=", "<="):
        return None
    exact = [[exact_value(e, point) for e in values] for point in points]
    claim, step = tightened(claim, step, exact, value * obligation.sense)
    sketch, bound = Sketch(claim, step), claim.parts[1]
    if bound.number is None:
        objective, printed = (side if obligation.sense > 0 else -side for side in goal.claim.parts)
        typed = Sketch(middle := Term(">=", [objective, bound]), Identity(remaining=claim), [sketch])
        sketch = Sketch(goal.claim, combined([(fmpq(1), middle), (fmpq(1), Term("==", [bound, printed]))]), [typed])
    return steps if is_closed_by(goal, steps := _linked(obligation, goal, sketch, budget)) else None


def _of_a_bound(obligation: Obligation, claim: Term, step: Squares, budget: Budget) -> Derivation:
    """Of the bound as it is printed, if that can be had; else of the identity's own."""
    statement, own, value = obligation.statement, claim.parts[1].number or fmpq(0), obligation.value
    printed = RealAlgebraic(obligation.bound or 0) if value is None else value * obligation.sense
    if RealAlgebraic(own) < printed or statement.claim.kind in STRICT or statement.claim.parts[1].number is None:
        search = partial(_at_the_minimizers, obligation, claim, step, budget)
        if budget.wants_certificate and value is not None and (steps := attempt(search, budget.limited(math.inf, 0.9))):
            return Derivation(statement, steps)
        statement = Statements(obligation.typed).of_bound(number(own * obligation.sense))
    return Derivation(statement, _linked(obligation, goal_of(statement), Sketch(claim, step), budget))


def around_an_identity(obligation: Obligation, budget: Budget) -> list[Finding]:
    """Raises `Refusal` if the lowering has a step that the checker has no rule for."""
    certificate, statement = obligation.identity, obligation.statement
    assert certificate, "that is what is to be linked"
    claim, step = as_squares(certificate, _values(obligation, certificate.subject.names))
    try:
        if obligation.bound is not None:
            return _as_findings(Proof(_of_a_bound(obligation, claim, step, budget)))
        steps = _with_denominators(obligation, goal_of(statement), Sketch(claim, step), budget)
        derivation = Derivation(statement, steps)
        if not obligation.has_claim:
            return _as_findings(Proof(derivation))
        from polylang.methods.inequalities.proofs import written

        return _as_findings(written(derivation))
    except Invalid as error:
        raise Refusal(str(error)) from None


def _by_search(obligation: Obligation, budget: Budget) -> Proof | None:
    """Of a claim, of an exact optimal value, or that there is no point."""
    from polylang.methods.inequalities.proofs import written
    from polylang.methods.inequalities.search import Search

    statements, value = Statements(obligation.typed), obligation.value
    if obligation.bound is None:
        statement = statements.of_verdict()
    elif value is not None and value.degree <= 4:
        statement = statements.of_bound(term_of(scalars.number(value)))
    else:
        return None
    steps = Search(budget).proof(goal_of(statement))
    return written(Derivation(statement, tuple(steps)), obligation.has_claim) if steps else None


def _by_branching(obligation: Obligation, budget: Budget) -> Proof | None:
    from polylang.methods.inequalities.proofs import written
    from polylang.methods.inequalities.trees import grown

    statement, box = obligation.statement, obligation.whole.bounds
    if box is None or not all(side.is_bounded for side in box.values()):
        return None
    lows, highs = (tuple(to_fmpq(box[x][end]) for x in statement.names) for end in (0, 1))  # type: ignore[arg-type]
    goal = goal_of(statement)
    lows, highs = _widened(goal, lows, -1), _widened(goal, highs, 1)
    ends = [
        Term(kind, [named(x), number(end)])
        for kind, side in ((">=", lows), ("<=", highs))
        for x, end in zip(statement.names, side, strict=True)
    ]
    lemmas, goal = _with_lemmas(goal, ends, budget)
    steps = grown(goal, lows, highs)
    return written(Derivation(statement, (*lemmas, *steps))) if steps else None


def _widened(goal: Goal, ends: Sequence[fmpq], sign: int) -> tuple[fmpq, ...]:
    """An end that needs a proof becomes a whole number."""
    kind = ">=" if sign < 0 else "<="
    is_evident = (
        goal.context.holds(Term(kind, [named(x), number(q)])) for x, q in zip(goal.context.names, ends, strict=True)
    )
    return tuple(q if kept else fmpq((q * sign).ceil() * sign) for q, kept in zip(ends, is_evident, strict=True))


def _as_findings(proof: Proof | None) -> list[Finding]:
    return [Finding(Inequalities.name, [Written(proof)])] if proof else []


def by_steps(obligation: Obligation, budget: Budget) -> list[Finding]:
    """A proof to read. Unless a certificate is wanted, the search is not made a second time."""
    is_due = budget.wants_certificate or Inequalities.name not in obligation.tried
    if not (is_due and has_a_readable_size(obligation.whole)):
        return []
    is_patient = budget.wants_certificate and obligation.has_claim
    budget = budget.limited(_WORK_FOR_A_WANTED_PROOF if is_patient else _WORK_FOR_STEPS, 0.4)
    return _as_findings(attempt(partial(_by_search, obligation, budget.limited(math.inf, 0.9)), budget))


def by_a_tree(obligation: Obligation, budget: Budget) -> list[Finding]:
    """For a claim on a box. Its exact arithmetic also proves one that holds with equality on a side."""
    if not (budget.wants_certificate and obligation.has_claim):
        return []
    budget = budget.limited(_WORK_FOR_A_TREE, 0.3)
    return _as_findings(attempt(partial(_by_branching, obligation, budget), budget))
