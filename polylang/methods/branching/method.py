"""When branch and bound runs: alone where algebra does not apply, and otherwise beside it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from polylang.algebra.polynomials.conditions import EQ
from polylang.engine import thresholds
from polylang.engine.ask import ask
from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Need, Word, Words
from polylang.engine.obligation import Obligation
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.formulas import All, Either, Integral, Member, Semidefinite, leaves
from polylang.expressions.functions import FUNCTIONS
from polylang.model.claims import Infimum, Logged, Minimizers, Region, Written
from polylang.model.closed import ClosedForm
from polylang.model.findings import Finding
from polylang.model.lines import Line, Proof
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import box_of

INTERVAL = "interval"

# benchmarks/models.py. Delays are in units of work.
FEW_FACES = 64  # sets of inequalities that may be active together; with more, it goes before exact algebra
FEW_SOLUTIONS = 200  # by Bezout's bound; with more, a system in a box goes before exact algebra too
# For algebra, to make its certified answer exact.
FEW_VARIABLES_TO_WAIT, WAIT_IF_SMALL, WAIT_IF_LARGE = 5, 700 * KILO, 100 * KILO
BRANCHING_IF_SPARSE, BRANCHING_IF_DENSE = 500 * KILO, 10 * MEGA  # with few faces: when it starts beside algebra
MANY_VARIABLES_FOR_ALGEBRA, MOST_VARIABLES_FOR_A_LOG = 4, 200  # for the certificate of another method's answer


def _faces(problem: Problem) -> float:
    """How many sets of inequalities may be active together, times the cases of each `or`; infinity if very many."""
    equations = sum(sign.relation == EQ for sign in problem.signs)
    inequalities, freedom = len(problem.signs) - equations, max(len(problem.variables) - equations, 0)
    cases = [len(part.parts) for part in problem.parts if isinstance(part, Either)]
    if min(inequalities, freedom) > 30 or len(cases) > 30:
        return math.inf
    return math.prod(cases) * sum(math.comb(inequalities, k) for k in range(min(inequalities, freedom) + 1))


def _beside_algebra(problem: Problem) -> Assessment | None:
    is_small = len(problem.variables) <= FEW_VARIABLES_TO_WAIT
    waits = WAIT_IF_SMALL if is_small else WAIT_IF_LARGE
    ahead = Assessment(Cost.QUICK, "", beside=0, waits=waits)
    if any(isinstance(part, Member) for part in problem.parts):
        return ahead._replace(reason="there are integers or other choices")
    if not problem.parts or (problem.is_linear and len(problem.signs) == len(problem.parts)):
        return None
    if problem.wants_all and problem.critical_points > FEW_SOLUTIONS and _is_a_boxed_system(problem.whole):
        return ahead._replace(reason="few of the equations' many complex solutions may lie in the box")
    faces, terms = _faces(problem), sum(len(e.terms) for e in problem.expressions)
    is_sparse = terms <= thresholds.SPARSE_TERMS_PER_VARIABLE * len(problem.variables)
    is_costly = not problem.is_polynomial or problem.critical_points > thresholds.FEW_POINTS
    has_large_faces = is_sparse and is_costly and faces**2 > FEW_FACES and problem.has_objective
    if faces > FEW_FACES or has_large_faces:
        return ahead._replace(reason="there are many inequalities, and algebra would try each face")
    delay = BRANCHING_IF_SPARSE if is_sparse and (problem.has_objective or is_costly) else BRANCHING_IF_DENSE
    return Assessment(Cost.SLOW, "the constraints may bound the variables", beside=delay)


def _is_a_boxed_system(problem: Problem) -> bool:
    is_square = sum(sign.relation == EQ for sign in problem.signs) >= len(problem.variables)
    return is_square and all(None not in ends for ends in box_of(problem)[0].values())


def _within_one_period(problem: Problem, budget: Budget) -> Problem | None:
    has_waves = any(atom.kind in FUNCTIONS and FUNCTIONS[atom.kind].period for atom in problem.atoms.values())
    if has_waves and any(None in ends for ends in box_of(problem)[0].values()):
        with contextlib.suppress(Refusal):
            if period := ask(problem, budget, Need.PERIOD).get(Region):
                return replace(problem, constraints=All((*problem.parts, period.formula)))
    return None


def _for_every_period(finding: Finding) -> Finding:
    return finding.claiming(Minimizers(math.inf)) if finding.count else finding


class Branching(Method):
    name = "branching"
    words: ClassVar[Words] = {
        name: Word(
            {"seed": None}, "branch and bound with proof, for models with integers, products and elementary functions"
        ),
        INTERVAL: Word({}, "interval arithmetic on a box, for a global optimum or for every local one"),
    }
    defers = True
    heavy_module = "polylang.methods.branching.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_local or problem.has_black_box or not (problem.variables or problem.method):
            return None
        constraints = list(leaves(problem.constraints))
        if any(isinstance(leaf, Semidefinite) for leaf in constraints):
            if problem.is_algebraic and not problem.method:
                return None
            raise Refusal("branch and bound takes no matrix inequality")
        if problem.method:
            return Assessment(Cost.QUICK, ASKED, name=problem.method)
        if not problem.is_algebraic:
            return Assessment(Cost.QUICK, "it takes functions that are not algebraic")
        if any(isinstance(leaf, Integral) for leaf in constraints):
            return Assessment(Cost.QUICK, "an integer has no bounds", lead=BRANCHING_IF_SPARSE)
        return _beside_algebra(problem)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.branching.findings import findings
        from polylang.methods.branching.roots import Rooted, is_a_huge_product

        name = problem.method or self.name
        if problem.wants_all and _is_a_boxed_system(problem.whole):
            problem = problem.whole  # a variable that presolve removes has bounds, and keeps the equations sparse
        if is_a_huge_product(problem):
            rooted = Rooted(problem, budget.bits)
            return map(rooted.outer, findings(name, rooted.problem, budget, lambda: Finding(name)))
        if (window := _within_one_period(problem, budget)) is None:
            return findings(name, problem, budget, known)
        return map(_for_every_period, findings(name, window, budget, lambda: Finding(name)))


def _written(obligation: Obligation, budget: Budget, may_weaken: bool) -> list[Finding]:
    from polylang.methods.branching.proof.derivations import derivation

    found = derivation(obligation, budget, may_weaken)
    lines = (Line(0, ("Branch and bound finds no counterexample. The certificate has its log.",)),)
    return [Finding(Branching.name, [Written(Proof(found, lines * obligation.has_claim))])] if found else []


def _may_be_logged(obligation: Obligation, budget: Budget) -> bool:
    is_small = len(obligation.variables) <= MOST_VARIABLES_FOR_A_LOG or obligation.finding.get(Logged) is not None
    return budget.wants_certificate and is_small and not (obligation.matrices or obligation.is_integer_program)


def _goes_first(obligation: Obligation, budget: Budget) -> bool:
    """Whether a search of boxes found the answer, or another method found only digits of it and left no proof.

    Rocq takes no log, so there the other methods go first.
    """
    finding, claim = obligation.finding, obligation.statement.claim
    if budget.prefers_identities:
        return False
    if obligation.has_claim or finding.get(Logged):
        return not obligation.has_claim
    has_a_closed_form = (infimum := finding.get(Infimum)) and isinstance(infimum.value, ClosedForm)
    is_one_number = finding.is_exact or has_a_closed_form or finding.lower == finding.upper
    return not (is_one_number or obligation.method) and claim.parts[1].number is not None


def by_the_log(obligation: Obligation, budget: Budget) -> list[Finding]:
    """The proof of a bound, or that there is no point, from the search of boxes that found the answer.

    Where another method left no proof, and algebra is not likely to find one, a search is made for it.
    """
    has_many = len(obligation.statement.names) + len(obligation.integers) >= MANY_VARIABLES_FOR_ALGEBRA
    is_large = has_many and not (obligation.method or obligation.has_claim)
    is_due = _may_be_logged(obligation, budget) and (_goes_first(obligation, budget) or is_large)
    return _written(obligation, budget, may_weaken=_goes_first(obligation, budget)) if is_due else []


def by_a_search(obligation: Obligation, budget: Budget) -> list[Finding]:
    """The last resort, for a claim or for another method's exact answer."""
    is_due = _may_be_logged(obligation, budget) and not _goes_first(obligation, budget)
    return _written(obligation, budget, may_weaken=True) if is_due else []
