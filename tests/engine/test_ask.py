"""Methods use each other through `ask`, and know nothing of the kind of query."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest
from flint import fmpq
from programs import query_of

import polylang
from polylang.engine import table
from polylang.engine.ask import ask
from polylang.engine.interface import Method, Need
from polylang.engine.ledger import Contradiction, Ledger
from polylang.errors import Refusal
from polylang.execution import work
from polylang.execution.races import Budget
from polylang.expressions.formulas import FALSE, TRUE
from polylang.model.claims import AtLeast, Empty, Feasible, Minimizers, Region
from polylang.model.findings import Finding
from polylang.model.problem import Problem


def problem_of(text):
    return Problem.of(query_of(text))


class Scripted(Method):
    """Each step is a finding to yield, an amount of work to do, or an error to raise."""

    def __init__(self, name, *steps):
        self.name, self.steps = name, steps

    def run(self, problem, budget, known):
        for step in self.steps:
            if isinstance(step, Exception):
                raise step
            if isinstance(step, Finding):
                yield step
            else:
                work.spend(step)


def test_a_subproblem_is_answered_for_its_goal():
    found = ask(problem_of("maximize 3 - (x^2 - 1)^2"), Budget())
    assert (found.is_exact, found.value, found.count) == (True, -3, 2)
    assert sorted(point["x"] for point in found.points) == [-1, 1] and (found.method, found.proof) == (
        "real-roots",
        None,
    )


def test_only_digits_are_given_beyond_algebra():
    problem = problem_of("minimize exp(x) - x")
    with pytest.raises(Refusal):
        ask(problem, Budget())
    found = ask(problem, Budget(), Need.DIGITS)
    assert found.lower <= 1 <= found.upper and found.is_tight and found.attained


def test_the_next_method_is_asked_only_when_one_refuses(monkeypatch):
    shy, unused = Scripted("shy", Refusal("it is shy")), Scripted("unused", Finding("unused", [Empty()]))
    monkeypatch.setitem(table.TABLE, Need.EXACT, [shy, Scripted("sure", Finding("sure", [Empty()])), unused])
    assert ask(problem_of("find x"), Budget()).method == "sure"
    monkeypatch.setitem(table.TABLE, Need.EXACT, [shy])
    with pytest.raises(Refusal, match="it is shy"):
        ask(problem_of("find x"), Budget())


def test_with_patience_the_last_answer_before_a_refusal_counts(monkeypatch):
    steps = (Finding("first", [Region(FALSE)]), Finding("shorter", [Region(TRUE)]), Refusal("no more"))
    monkeypatch.setitem(table.TABLE, Need.SET, [Scripted("sets", *steps)])
    assert ask(problem_of("solve x > 0"), Budget(), Need.SET, patience=600).method == "shorter"


@pytest.mark.parametrize(("patience", "winner"), [(99, "first"), (100, "shorter")])
def test_patience_is_the_work_after_the_first_answer(monkeypatch, patience, winner):
    steps = (10**6, Finding("first", [Region(FALSE)]), 100, Finding("shorter", [Region(TRUE)]))
    monkeypatch.setitem(table.TABLE, Need.SET, [Scripted("sets", *steps)])
    assert ask(problem_of("solve x > 0"), Budget(), Need.SET, patience).method == winner


def test_the_ledger_keeps_the_best_claim_of_each_kind():
    ledger, point = Ledger(problem_of("minimize x^2")), ({},)
    ledger.enter(1, Finding("a", [AtLeast(fmpq(-2)), Feasible(point, fmpq(1))]))
    ledger.enter(2, Finding("b", [AtLeast(fmpq(-1)), Feasible(point, fmpq(4)), Minimizers(3)]))
    best = ledger.best
    assert (best.method, best.lower, best.upper, ledger.is_settled) == ("b+a", -1, 1, False)
    assert (best.attained, best.count) == (True, None)  # the count was of other points
    with pytest.raises(Contradiction):
        ledger.enter(3, Finding("c", [Empty()]))


def test_no_method_names_a_kind_of_query():
    kinds, package = {"find", "prove", "minimize", "maximize", "minima", "maxima"}, Path(polylang.__file__).parent
    for file in (package / "methods").rglob("*.py"):
        texts = {node.value for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.Constant)}
        assert not texts & kinds, file


def test_a_query_that_the_first_method_settles_loads_no_other():
    script = """
import sys
from polylang.execution.races import Budget
from polylang.expressions.expression import variable
from polylang.expressions.formulas import TRUE
from polylang.model.query import Query
from polylang.questions.kinds import answer

print(answer(Query("minimize", variable("x") ** 2, TRUE, ("x",)), Budget()).value, *sys.modules)
"""
    value, *loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert value == "0" and {name.split(".")[2] for name in loaded if name.startswith("polylang.methods.")} == {"exact"}
