"""Steps for a part of another method's proof: an algebraic inequality, or one that intervals prove on a box."""

from __future__ import annotations

from polylang.certificates.evident import goal_of
from polylang.certificates.writing import explained
from polylang.engine.subgoal import Subgoal
from polylang.execution.races import Budget
from polylang.methods.inequalities.method import Inequalities
from polylang.methods.inequalities.search import Search
from polylang.methods.inequalities.trees import grown
from polylang.model.claims import Written
from polylang.model.findings import Finding
from polylang.model.lines import Proof
from polylang.model.proofs import lines_of
from polylang.proofs.goals import Derivation


def for_a_subgoal(subgoal: Subgoal, budget: Budget) -> list[Finding]:
    goal = goal_of(subgoal.statement)
    if not (steps := grown(goal, *subgoal.box) if subgoal.box else Search(budget).proof(goal, effort=1)):
        return []
    derivation, replay = explained(Derivation(subgoal.statement, tuple(steps)))
    return [Finding(Inequalities.name, [Written(Proof(derivation, tuple(lines_of(replay))))])]
