"""Each method keeps to where a formula is defined. The expected values are derived beside them."""

import math

import pytest
from flint import fmpq
from programs import query_of

import polylang
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.engine.ledger import Ledger, Rejected
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.forms.calculus import applied
from polylang.expressions.forms.form import variable
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.status import Status
from polylang.numeric.curves import curves_of

RISING = "x^3 + x*(y + z) + atan(y)"  # in each variable, where they are positive; its slope in x needs y + z <= 0
CORNER = "x >= 1, y - z >= 1, z >= 0"


def test_a_level_place_that_exists_only_off_the_feasible_set_is_not_taken():
    r = polylang.run(f"minimize {RISING} st {CORNER} using calculus")
    assert (r.status, float(r.value)) == ("optimal", pytest.approx(2 + math.pi / 4))
    assert [float(r.points[0][name]) for name in "xyz"] == [1, 1, 0]
    assert polylang.run(f"prove {RISING} > 3 st {CORNER} using calculus").status == "disproved"


@pytest.mark.parametrize(
    ("script", "value", "minimizers"),
    [
        ("var n in 1..3, m in 0..1; minimize (n - 1)^2 + m*(1 + tan(pi*n/2)^2)", 1, [2]),
        ("var n in 0..5; minimize (n - 2)^2 st tan(pi*n/4) <= 1 or n >= 2", 1, [1, 3]),
        ("var n in 0..9; minimize (n - 2)^2 + 0*tan(pi*n/6 + pi/6)", 1, [1, 3]),
        ("var n in 1..3, m in 0..1; minimize (n - 1)^2 + m*sec(pi*n/2)^2", 1, [2]),
        ("var n in 0..3, m in 0..1; minimize n + m*cot(pi*n/6)^2", 1, [1]),
        ("var n in 0..5; minimize (n - 3)^2 + 0*acos(n/2)", 1, [2]),
        ("var n in -5..5; minimize (n + 2)^2 + 0*acosh(n)", 9, [1]),
        ("var n in -5..5; minimize (n - 3)^2 + 0*atanh(n/2)", 4, [1]),
    ],
)
def test_the_search_leaves_out_the_integers_where_a_function_is_undefined(script, value, minimizers):
    r = polylang.run(f"{script} using branching")
    assert (r.status, float(r.value), sorted(float(p["n"]) for p in r.points)) == ("optimal", value, minimizers)


def test_a_pole_is_no_counterexample():
    assert polylang.run("var n in 0..5; prove (n - 2)^2 > 0*tan(pi*n/4) using branching").status == "proved"


def test_a_cancelled_tangent_of_a_parameter_keeps_its_poles():
    cases = polylang.run("param a; minimize (x - a)^2 + 0*tan(a)").cases
    assert {str(case.when): case.status for case in cases} == {"cos(a) != 0": "optimal", "cos(a) == 0": "infeasible"}


@pytest.mark.parametrize("function", ["tan(pi*x/2)", "sec(pi*x/2)", "cot(pi*x)", "atanh(x)", "asin(2x)", "acosh(x/2)"])
def test_the_gate_rejects_a_point_outside_the_domain(function):
    query = query_of(f"find x st x + 0*{function} >= 0")
    at_one = Outcome(Status.OPTIMAL, ("a guess",), points=({"x": RealAlgebraic(1)},))
    with pytest.raises(Rejected, match="undefined"):
        Ledger(Problem.of(query), query, Budget().bits).admitted(at_one.claims())


def test_a_function_that_has_no_rule_is_not_taken_for_another():
    with pytest.raises(Refusal, match="sinh"):
        applied("sinh", variable("x"))
    with pytest.raises(Refusal, match="gamma"):
        curves_of([("gamma", fmpq(1))])
