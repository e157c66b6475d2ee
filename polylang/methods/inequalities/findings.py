"""What the search finds of a claim, an optimum or a best constant."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.certificates.evident import goal_of
from polylang.certificates.writing import explained
from polylang.errors import Refusal
from polylang.execution.races import TOO_MUCH_WORK, Budget
from polylang.expressions import scalars
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.expression import Expression, constant, variables_in
from polylang.expressions.formulas import All, Formula, Quantified, Sign, disjuncts, expressions_in, negated
from polylang.expressions.substitution import guards
from polylang.methods.inequalities.cases import equality_of
from polylang.methods.inequalities.guesses import Guess, least_value
from polylang.methods.inequalities.points import counterexample, surely
from polylang.methods.inequalities.proofs import checked, of_a_bound, written
from polylang.methods.inequalities.search import Search
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.status import Status
from polylang.model.terms import term_of
from polylang.proofs.context import Context
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import ZERO, Term
from polylang.reductions.lowering.statements import Statements


def _derivation(statement: Statement, budget: Budget) -> Derivation:
    if (steps := Search(budget).proof(goal_of(statement))) is None:
        raise Refusal("no proof was found" if budget.remaining else TOO_MUCH_WORK)
    return Derivation(statement, tuple(steps))


def _verdict(problem: Problem, budget: Budget) -> Outcome:
    statement = Statements(problem).of_verdict()
    if point := counterexample(problem, goal_of(statement)):
        return Outcome(Status.OPTIMAL, points=(point,))
    return Outcome(Status.INFEASIBLE, proof=written(_derivation(statement, budget)))


def _guess(context: Context, goal: Term) -> Guess:
    if (found := least_value(context, goal)) is None:
        raise Refusal("the optimum does not seem to be at a simple point, or along a simple curve")
    return found


def _optimum(problem: Problem, budget: Budget) -> Outcome:
    """A bound that a point attains; or a strict one, which the values along a feasible curve approach."""
    statements = Statements(problem)
    objective = statements.objective
    guess = _guess(goal_of(statements.of_bound(ZERO)).context, objective if problem.sense > 0 else -objective)
    if not surely(problem, guess.point, problem.constraints):
        raise Refusal("the point that was guessed is not feasible")
    value = term_of(scalars.number(guess.value if problem.sense > 0 else -guess.value))
    certificate, replay = checked(_derivation(statements.of_bound(value, is_strict=guess.is_a_limit), budget))
    found = Outcome(Status.UNATTAINED, value=guess.value, points=(guess.point,), proof=of_a_bound(certificate, replay))
    if guess.is_a_limit:
        return found
    equality = equality_of(replay)
    if equality.is_complete and equality.points and not (equality.families or equality.surfaces):
        return replace(found, status=Status.OPTIMAL, points=tuple(equality.points), count=len(equality.points))
    return replace(found, status=Status.OPTIMAL, count=float("inf") if equality.has_a_ray else None)


def _linear_claim(quantified: Quantified, name: str) -> tuple[Formula, Sign, Expression]:
    """The hypotheses of an inequality that is linear in the constant; that inequality; and the constant's factor."""
    options = list(disjuncts(quantified.body))
    own = [part for part in options if name in variables_in(expressions_in(part))]
    if len(own) != 1 or not isinstance(claim := own[0], Sign) or claim.relation.value != ">=":
        raise Refusal("the constant is not in one weak inequality")
    slope = derivative(claim.expression, name).pruned()
    is_inside = any(name in argument.atoms for atom in claim.expression.atoms.values() for argument in atom.arguments)
    if name in slope.variables or is_inside or not slope.terms:
        raise Refusal("the inequality is not linear in the constant")
    return All(tuple(negated(part) for part in options if part is not claim)), claim, slope


def _best_constant(problem: Problem, quantified: Quantified, budget: Budget) -> Outcome:
    """With start + k * slope >= 0: where the slope has the sign that limits k, their quotient bounds it."""
    (name,), sense = problem.variables, problem.sense
    hypotheses, claim, slope = _linear_claim(quantified, name)
    start = substitute(claim.expression, {name: constant(0)})

    def inner(claimed: Formula, *more: Formula) -> Statements:
        return Statements(Problem.refuting(claimed, All((hypotheses, *more)), quantified.names))

    # Under a quantifier a comparison that is undefined is false, so that must not happen.
    if any(any(guards(e.atoms)) for e in expressions_in(hypotheses)):
        raise Refusal("a hypothesis may be undefined")
    for guard in guards(claim.expression.atoms):
        explained(_derivation(inner(guard).of_verdict(), budget))
    limiting = inner(Sign(start, claim.relation), Sign(slope.scaled(sense), claim.relation.opposite)).of_verdict()
    best = _guess(goal_of(limiting).context, term_of(start) / term_of(slope.scaled(sense))).value * -sense
    if not surely(problem, {name: best}, All(tuple(problem.signs))):
        raise Refusal("the best constant breaks another constraint")
    at_best = replace(claim, expression=substitute(claim.expression, {name: scalars.number(best)}))
    proof = written(_derivation(inner(at_best).of_verdict(), budget), False)
    return Outcome(Status.OPTIMAL, value=RealAlgebraic(sense) * best, points=({name: best},), count=1, proof=proof)


def outcome(method: str, problem: Problem, quantified: Quantified | None, budget: Budget) -> Outcome:
    try:
        with np.errstate(all="ignore"):
            if quantified:
                found = _best_constant(problem, quantified, budget)
            else:
                found = (_verdict if problem.has_claim else _optimum)(problem, budget)
    except Invalid as error:
        raise Refusal(f"a proof failed its check: {error}") from None
    return replace(found, methods=(method,))
