"""The proof of a statement, with the leaves that other methods prove."""

from __future__ import annotations

from dataclasses import fields
from functools import partial

from polylang.certificates.evident import goal_of
from polylang.certificates.writing import explained
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.engine.obligation import Obligation
from polylang.engine.subgoal import Subgoal
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO, MEGA
from polylang.methods.calculus.arguments.pieces import box_with_room
from polylang.methods.calculus.arguments.search import Argument, Search
from polylang.methods.calculus.arguments.sketch import Claim, defined
from polylang.methods.calculus.arguments.terms import term_of
from polylang.methods.calculus.arguments.words import finished
from polylang.methods.calculus.task import is_linear
from polylang.model.claims import Written
from polylang.model.findings import Finding
from polylang.model.lines import Line, Proof
from polylang.model.problem import Problem
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.exhaustion.sweep import Exhaustion
from polylang.proofs.terms import FUNCTIONS, ZERO, Term, named, number, real_powers, within
from polylang.reductions.lowering.statements import Statements

_WORK_FOR_A_LEAF, _SHARE_OF_A_LEAF = 800 * KILO, 0.25
_WORK_IF_WANTED, _WORK_UNASKED = 8 * MEGA, 1500 * KILO
_MOST_VARIABLES, _MOST_TO_EXHAUST = 9, 3


def _proves(step: Exhaustion, statement: Statement) -> bool:
    """A claim that the samples let pass may yet be false, which is no fault of the program."""
    try:
        return not step.goals(goal_of(statement))
    except Invalid:
        return False


def _leaf(problem: Problem, budget: Budget, claim: Claim) -> tuple[list[Term], Argument] | None:
    """What must be evident, and then the steps for the claim as its form is written."""
    scene, names, tidy = claim.scene, tuple(sorted(claim.form.variables)), claim.like(claim.form)
    if box := box_with_room(claim):
        ends = ((kind, number(end)) for kind, [end] in zip((">=", "<="), box, strict=True))
        facts = [Term(kind, [named(*names), end]) for kind, end in ends]
    elif claim.form.is_algebraic and not is_linear(claim.form):
        tests, names = (test for test in scene.tests if test.form.is_algebraic), scene.context.names
        facts = [Term(relation.value, [term_of(f), ZERO]) for f, relation in tests]
    else:
        return None
    own = {each.name: getattr(problem, each.name) for each in fields(Problem)}
    subgoal = Subgoal(**own, statement=Statement(names, tuple(facts), tidy), box=box)
    brief = budget.limited(_WORK_FOR_A_LEAF, _SHARE_OF_A_LEAF)
    proof = attempt(lambda: ask(subgoal, brief, Need.STEPS).proof, brief)
    if isinstance(proof, Proof) and proof.derivation:
        return defined(facts) + facts, Argument(proof.derivation.steps, proof.lines)
    if box or len(names) > _MOST_TO_EXHAUST:
        return None
    step, brief = Exhaustion(names), budget.limited(_WORK_FOR_A_LEAF, _SHARE_OF_A_LEAF)
    if not attempt(partial(_proves, step, subgoal.statement), brief):
        return None
    words = "It holds on each cell of a cylindrical algebraic decomposition."
    return defined(facts) + facts, Argument((step,), (Line(0, (words,)),))


def _proof(problem: Problem, statement: Statement, budget: Budget) -> Proof | None:
    try:
        if (argument := Search(partial(_leaf, problem, budget)).argument(goal_of(statement))) is None:
            return None
        derivation, _ = explained(Derivation(statement, argument.steps))
    except Invalid as error:
        raise Refusal(f"a proof failed its check: {error}") from None
    return Proof(derivation, finished(argument.lines) if problem.has_claim else ())


def proof_of_a_claim(problem: Problem, budget: Budget) -> Proof | None:
    """A proof that the checker has accepted, if one is found within the budget."""
    if len(problem.variables) > _MOST_VARIABLES:
        return None
    return attempt(lambda: _proof(problem, Statements(problem).of_verdict(), budget), budget)


def _is_transcendental(statement: Statement) -> bool:
    formulas = (*statement.hypotheses, statement.claim)
    has_a_call = any(part.kind in ("pi", *FUNCTIONS) for formula in formulas for part in within(formula))
    return has_a_call or any(any(real_powers(formula)) for formula in formulas)


def by_derivatives(obligation: Obligation, budget: Budget) -> list[Finding]:
    """The proof of what an answer asserts of elementary functions, whichever method found it."""
    statement = obligation.statement
    is_own = "calculus" in obligation.finding.method  # then it has had a brief try, and no other method has a proof
    is_due = budget.wants_certificate or not is_own
    if not is_due or not _is_transcendental(statement) or len(statement.names) > _MOST_VARIABLES:
        return []
    budget = budget.limited(_WORK_IF_WANTED if budget.wants_certificate else _WORK_UNASKED, 0.85 if is_own else 0.5)
    proof = attempt(partial(_proof, obligation, statement, budget), budget)
    return [Finding("calculus", [Written(proof)])] if proof else []
