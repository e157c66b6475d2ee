"""A quick seeded slice of the differential campaign, and proof that its oracle can object."""

import json
import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import aimed_problems
import campaign
import oracle
import partial_problems
import planted_minima
import printed
import pytest
import sampling
from elementary_checks import Check
from elementary_problems import Problem as Elementary
from judges import (
    judge,
    judge_aimed,
    judge_brackets,
    judge_branching,
    judge_calculus,
    judge_conic,
    judge_convex,
    judge_inequality,
    judge_integer,
    judge_linear,
    judge_partial,
    judge_planted,
    judge_presolved,
    judge_quantified,
    judge_semi_infinite,
    judge_sparse,
)
from random_problems import Problem, polynomial
from variants import VARIANTS, differences
from waiting import LONG_TIMEOUT

import polylang
from polylang.engine import table
from polylang.engine.interface import Need


@pytest.fixture
def no_time_limits(monkeypatch):
    """For a test that counts on the campaign's queries being answered. The others hold whenever those are stopped."""
    for limit in ("judges.SECONDS", "judges.AIMED_SECONDS", "quantified_checks.SECONDS"):
        monkeypatch.setattr(limit, LONG_TIMEOUT)


@pytest.mark.parametrize("seed", range(8))
def test_random_problems(seed, no_time_limits):
    verdict = judge(seed)
    assert not verdict.faults and not verdict.tally["unknown"]


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: variant.__name__)
def test_each_variant_keeps_the_answer(variant):
    """The four minimizers of this problem are (+-1, +-sqrt(2)), with the value -2."""
    objective = ("-", ("^", ("-", ("*", "x", "x"), 1), 2), ("*", "y", "y"))
    problem = Problem(("x", "y"), objective, (("<=", ("*", "y", "y"), 2), (">", ("+", "x", 5), "y")))
    other = variant(problem, random.Random(1))
    result = polylang.run(str(other))
    assert str(other) != str(problem) and (result.value * other.sign, result.count) == (-2, 4)


@pytest.mark.parametrize("seed", range(15))
def test_linear_and_convex_programs(seed):
    rng, names = random.Random(seed), ("x", "y", "z")
    constraints = [
        (rng.choice(["<=", "<=", ">=", "<"]), polynomial(rng, names, 1, 3), rng.randint(-1, 2)) for _ in range(seed % 7)
    ]
    squares = [("^", polynomial(rng, names, 1, 3), 2) for _ in range(seed % 3)]
    problem = Problem(names, ("+", polynomial(rng, names, 1, 3), *squares), tuple(constraints))
    result = polylang.run(str(problem))
    assert set(result.method.split("+")) <= {"simplex", "lemke", "real-roots", "presolve"}
    assert list(oracle.faults(problem, result)) == []


def test_the_oracle_objects():
    problem = Problem(("x",), ("^", ("-", ("*", "x", "x"), 2), 2), ())
    right = polylang.run(str(problem))
    assert list(oracle.faults(problem, right)) == []
    lies = [
        {"value": right.value + Fraction(1, 10**50)},
        {"count": 1, "points": right.points[:1]},
        {"count": "infinite"},
    ]
    lies += [{"status": status} for status in ("unattained", "unbounded", "infeasible")]
    for lie in (replace(right, **lie) for lie in lies):
        assert list(oracle.faults(problem, lie)) and list(differences((problem, right), (problem, lie)))
    assert not list(sampling.faults(problem, right, random.Random(0)))
    assert list(sampling.faults(problem, replace(right, value=right.value + Fraction(1, 1000)), random.Random(0)))


@pytest.mark.parametrize("seed", [4, 5, 7, 9, 56, 118, 121, 140, 180, 298])
@pytest.mark.slow
def test_problems_aimed_at_the_certified_methods(seed):
    verdict = judge_aimed(seed)
    assert not verdict.faults and not verdict.tally["refused"]


@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.slow
def test_problems_dressed_as_models(seed, no_time_limits):
    verdict = judge_presolved(seed)
    assert not verdict.faults and not verdict.tally["no exact answer"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_generated_models(seed):
    verdict = judge_branching(seed)
    assert not verdict.faults and not verdict.tally["SCIP differs"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_elementary_problems(seed):
    verdict = judge_calculus(seed)
    assert not verdict.faults and not verdict.tally["refused"]


@pytest.mark.slow
def test_mpmath_objects():
    def faults(problem, **lie):
        return Check(problem, replace(polylang.run(f"{problem} using calculus"), **lie)).faults()

    lowest, roots = Elementary("minimize", "sin(x)/x"), Elementary("solve", "sin(x) - x/10")
    right, local = polylang.run(str(lowest)), Elementary("minima", "x^2/10 + cos(x)")
    assert not faults(lowest) and not faults(roots) and not faults(local)
    assert faults(lowest, lower=right.lower + Fraction(1, 10**9)) and faults(lowest, points=right.points[:1], count=1)
    assert faults(lowest, status="unattained", witness=right.points[0]) and faults(lowest, status="infeasible")
    assert (
        faults(roots, points=right.points) and faults(roots, points=(), count=0) and faults(local, points=(), count=0)
    )
    assert faults(Elementary("prove", "exp(x) - 1 - x - 1/10^12"), status="proved", points=())


@pytest.mark.slow
def test_each_oracle_of_the_generated_models_is_used(monkeypatch, no_time_limits):
    monkeypatch.setattr("judges.SECOND_OPINION_SECONDS", LONG_TIMEOUT)
    monkeypatch.setattr("model_checks._SCIP_SECONDS", LONG_TIMEOUT)
    tally = judge_branching(1).tally + judge_branching(3).tally + judge_branching(0).tally
    assert all(tally[f"compared with {oracle}"] for oracle in ("enumeration", "exact algebra", "SCIP"))


def test_the_checks_of_what_is_printed_object():
    problem = Problem(("x",), ("-", ("^", "x", 4), "x"), ())
    aimed, rng = aimed_problems.Aimed(problem, problem), random.Random(0)
    exact, right = polylang.run(str(problem)), polylang.run(f"{problem} using sos")
    assert not [*printed.word_faults(exact, right), *printed.digit_faults(aimed, exact, right)]
    assert right.certificate and not list(printed.certificate_faults(problem, right, rng))

    assert list(printed.word_faults(replace(exact, status="unattained"), right))
    assert list(printed.digit_faults(aimed, exact, replace(right, value=-right.value)))
    assert list(printed.digit_faults(aimed, exact, replace(right, points=({"x": right.value},))))
    assert list(printed.certificate_faults(problem, replace(right, lower=right.lower + Fraction(1, 1000)), rng))
    assert list(printed.certificate_faults(replace(problem, objective=("^", "x", 4)), right, rng))


def test_the_oracle_objects_to_a_false_counterexample():
    problem = Problem(("x",), (">", ("^", ("-", "x", 1), 2), 0), (), "prove")
    right = polylang.run(str(problem))
    assert right.status == "disproved" and not list(oracle.faults(problem, right))
    assert list(oracle.faults(problem, replace(right, points=({"x": polylang.RealAlgebraic(2)},))))
    assert list(oracle.faults(problem, replace(right, status="proved", points=())))


@pytest.mark.parametrize("seed", range(4))
def test_decomposition_agrees_with_the_other_methods(seed):
    assert not judge(seed, "cylindrical").faults


@pytest.mark.parametrize("seed", range(2, 8))
@pytest.mark.slow
def test_parameters_and_quantifiers(seed):
    assert not judge_quantified(seed).faults


@pytest.mark.slow
def test_z3_and_fresh_solutions_are_used(monkeypatch, no_time_limits):
    monkeypatch.setattr("quantified_checks.ORACLE_SECONDS", LONG_TIMEOUT)
    assert judge_quantified(4).tally["checks by z3"] and judge_quantified(0).tally["instances solved afresh"]


@pytest.mark.parametrize("seed", [0, 1, 4, 5, 8])
@pytest.mark.slow
def test_conic_programs(seed):
    assert not judge_conic(seed).faults


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 15, 45])
def test_convex_programs(seed):
    assert not judge_convex(seed).faults


@pytest.mark.parametrize("seed", range(3))
def test_sparse_linear_programs(seed):
    assert not judge_linear(seed).faults


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.slow
def test_linear_models_with_integers(seed):
    assert not judge_integer(seed).faults


@pytest.mark.parametrize("seed", [0, 5, 6])
def test_planted_minima_of_sparse_polynomials(seed):
    assert not judge_sparse(seed).faults


@pytest.mark.parametrize("seed", [1, 2, 5, 13])
@pytest.mark.slow
def test_inequalities(seed):
    assert not judge_inequality(seed).faults


@pytest.mark.parametrize("method", ["exact", "homotopy", "interval", "chebyshev"])
@pytest.mark.slow
def test_planted_minima(method, no_time_limits):
    verdicts = [judge_planted(seed, method) for seed in range(4)]
    assert not any(verdict.faults for verdict in verdicts) and any(v.tally["optima found"] for v in verdicts)


def test_the_planted_minima_object():
    planted = planted_minima.Planted("minima x^4 - 2x^2", [([-1], -1), ([1], -1)])
    right = polylang.run(planted.script)
    assert not list(planted_minima.faults(planted, right))
    lies = [{"count": 3}, {"values": (right.values[0], -right.values[1])}, {"points": (right.points[0], {"x": 0.0})}]
    assert all(list(planted_minima.faults(planted, replace(right, **lie))) for lie in lies)


@pytest.mark.slow
def test_brackets_and_exchange():
    assert not judge_brackets(215).faults + judge_semi_infinite(212).faults + judge_semi_infinite(213).faults


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_partial_functions(seed):
    verdict = judge_partial(seed)
    assert not verdict.faults and not verdict.tally["refused"]


def test_the_grid_objects_to_a_lost_domain():
    """Each problem gets the answer of its twin, which is defined at more points, or at fewer."""
    Partial, integers = partial_problems.Problem, (("n", 1, 3),)
    some_root = partial_problems.Quantifier("exists", "1..2", (1, 2), "or", ("sqrt(x - k) == 0",))
    twins = {
        Partial("minimize", "x^2 + 0/x", (), ("x",)): "minimize x^2",
        Partial("minimize", "n + 0*tan(pi*n/2)", (), integers=integers): "minimize n subject to n in 1..3",
        Partial("maximize", "-x", ("sqrt(x) >= 1 or x >= -1",), ("x",)): "maximize -x subject to x >= -1",
        Partial("solve", some_root, (), ("x",)): "solve x == 2",
        Partial("prove", some_root, ("x >= 2",), ("x",)): "prove x >= 0 subject to x >= 2",
    }
    assert all(list(partial_problems.faults(problem, polylang.run(twin))) for problem, twin in twins.items())


def test_every_method_has_a_part():
    folders = (entry.split(".")[-2] for entry in table.TABLE[Need.ANSWER])
    assert set(campaign.PARTS) - {"constants", "periods", "domains", "linear"} == set(folders)


@pytest.mark.slow
def test_a_campaign_goes_on_where_it_stopped(tmp_path):
    for problems in (2 * len(campaign.PARTS), 5 * len(campaign.PARTS)):
        arguments = ["fitting", "--problems", str(problems), "--ledger", str(ledger := tmp_path / "ledger.json")]
        subprocess.run([sys.executable, campaign.__file__, *arguments], check=True)
    entry = json.loads(ledger.read_text())["fitting"]
    assert entry["seeds"] == entry["tally"]["problems"] == 5


@pytest.mark.slow
@pytest.mark.parametrize("part", ["constants", "periods"])
def test_best_constants_and_periods(part):
    assert not any(campaign.PARTS[part](seed).faults for seed in range(10))
