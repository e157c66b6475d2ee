"""The methods, by name. Each is loaded only when its turn to assess a problem comes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pkgutil import resolve_name

from polylang.engine.interface import Known, Method, Need, Word
from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Options


class Helper(Method):
    """A function from a problem and a budget to findings. It is loaded only when it runs."""

    def __init__(self, place: str) -> None:
        self._place, self.name = place, place.partition(".")[0]
        self.heavy_module = f"polylang.methods.{place.partition(':')[0]}"

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        yield from resolve_name(f"polylang.methods.{self._place}")(problem, budget)


# Of two that expect the same cost, the earlier goes first.
TABLE: dict[Need, list[str | Method]] = {
    Need.ANSWER: [
        "exact.method:ExactAlgebra",
        "convex.method:Convex",
        "cones.semidefinite.method:SemidefiniteProgram",
        "cones.quadratic.method:QuadraticPrograms",
        "regression.method:Regression",
        "exact.lmi.method:MatrixInequalities",
        "exact.minima.method:ExactMinima",
        "homotopy.method:Homotopy",
        "cones.sparse.method:SparseRelaxations",
        "cones.sos.method:SumsOfSquares",
        "fitting.method:Fitting",
        "calculus.method:Calculus",
        "branching.interval.method:Intervals",
        "branching.integer.method:BranchAndCut",
        "branching.method:Branching",
        "branching.convex.method:ConvexBranching",
        "calculus.brackets.method:Brackets",
        "cylindrical.method:Cylindrical",
        "calculus.parametric.method:ParametricCalculus",
        "exchange.method:Exchange",
        "cones.conic.method:Conic",
        "inequalities.method:Inequalities",
        "branching.local.method:LocalSearch",
    ],
    Need.EXACT: [Helper("exact.outcomes:by_algebra")],
    Need.DIGITS: [Helper("exact.outcomes:by_algebra"), "calculus.method:Calculus"],
    Need.VERTEX: [Helper("exact.linear:findings")],
    Need.DUALS: [Helper("exact.linear:with_duals")],
    Need.SEMIDEFINITE: ["cones.semidefinite.method:SemidefiniteProgram", "cones.sos.method:SumsOfSquares"],
    Need.INTEGERS: ["branching.integer.method:BranchAndCut"],
    Need.CONVEX: ["convex.method:Convex"],
    Need.BOUNDS: ["branching.method:Branching"],
    Need.CLOSED_FORM: [Helper("calculus.polishing:in_closed_form")],
    Need.ESCAPE: [Helper("exact.outcomes:by_an_escape")],
    Need.PERIOD: [Helper("calculus.windows:one_period")],
    Need.SET: [Helper("cylindrical.sets:by_decomposition"), Helper("calculus.sets:on_a_line")],
    Need.LINK: [Helper("inequalities.derivations:around_an_identity")],
    Need.STEPS: [Helper("inequalities.leaves:for_a_subgoal")],
    Need.PROOF: [
        Helper("cones.certificates:from_a_sketch"),
        Helper("convex.method:by_tangents"),
        Helper("exact.linear:by_multipliers"),
        Helper("branching.integer.method:by_the_log"),
        Helper("branching.method:by_the_log"),
        Helper("calculus.arguments.proofs:by_derivatives"),
        Helper("inequalities.derivations:by_steps"),
        Helper("cones.sos.certificates:by_an_identity"),
        Helper("inequalities.derivations:by_a_tree"),
        Helper("branching.method:by_a_search"),
    ],
}


@cache
def _loaded(place: str) -> Method:
    method: Method = resolve_name(f"polylang.methods.{place}")()
    return method


def methods(need: Need) -> Iterator[Method]:
    return (_loaded(entry) if isinstance(entry, str) else entry for entry in TABLE[need])


def _words() -> list[tuple[str, Word]]:
    return [each for method in methods(Need.ANSWER) for each in method.words.items()]


def method_words() -> dict[str, Options]:
    """What may follow `using`, each with the options of all the methods that share it."""
    words: dict[str, Options] = {}
    for name, word in _words():
        words[name] = {**words.get(name, {}), **word.options}
    return words


def method_summaries() -> dict[str, str]:
    """For `help`."""
    return {name: word.summary for name, word in _words() if word.summary}
