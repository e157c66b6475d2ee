"""Elementary functions in every query. Each expected value is derived on paper, or is mpmath's."""

import math
import random
from pathlib import Path

import mpmath
import numpy as np
import pytest
from formula_values import precise
from programs import query_of
from scipy.optimize import linprog

import polylang
from polylang.execution import work
from polylang.execution.races import Budget
from polylang.methods.calculus.brackets.method import Brackets
from polylang.methods.calculus.findings import finding
from polylang.model.claims import AtLeast
from polylang.model.problem import Problem

BOOK = (Path(__file__).parents[2] / "benchmarks" / "calculus.txt").read_text().splitlines()
ROWS = [[*map(str.strip, line.split("|")), "", "", ""][:5] for line in BOOK if line and not line.startswith("#")]


def run(script, **options):
    return polylang.Session(**options).run(f"{script} using calculus")


def is_close(number, formula):
    with mpmath.workdps(50):
        expected = mpmath.mpf(formula) if "." in formula else precise(formula)
        return abs(mpmath.mpf(number.decimal(30)) - expected) <= 1e-21 * max(1, abs(expected))


def has_a_formula(number):
    """Its text is valid input, with the same value."""
    if hasattr(number, "text"):
        return polylang.run(f"N({number.text}, 25)").decimal(25) == number.decimal(25)
    return hasattr(number, "minpoly") or number.interval[0] == number.interval[1]


@pytest.mark.parametrize(
    ("script", "status", "value", "count", "point"),
    [pytest.param(*row, id=row[0], marks=[pytest.mark.slow] * (k % 3 > 0)) for k, row in enumerate(ROWS)],
)
def test_the_book(script, status, value, count, point):
    r = run(script)
    assert (r.status, r.guarantee in ("exact", "certified")) == (status, True)
    assert not count or str(r.count) == count
    assert not value or (is_close(r.value, value) and ("." in value or has_a_formula(r.value)))
    wanted = dict(part.split(" = ") for part in point.split(", ") if part)
    assert not wanted or any(
        all(is_close(p[x], f) and has_a_formula(p[x]) for x, f in wanted.items()) for p in r.points
    )


def test_a_counterexample_on_a_closed_bound_needs_no_search():
    r = run("prove a^b > b^a st 2 <= a, a < b")  # 2^3 < 3^2
    assert (r.status, r.method, r.points[0]["a"], r.points[0]["b"]) == ("disproved", "calculus", 2, 3)


@pytest.mark.parametrize(
    ("script", "line"),
    [
        ("minimize x*exp(x)", "optimal: the minimum is -1/e = -0.367879441171442..."),
        ("maximize sin(x) + cos(x)", "  x = pi/4 + 2pi*k"),
        ("solve sin(x) + sin(2x) + sin(3x) == 0", "  x = pi*k/2"),
        ("solve cos(x) == 1, x < 1", "infinitely many real solutions, for n = 0, 1, 2, ...:"),
        ("solve (x - 1)*cos(x) == 0", "  x = pi/2 + pi*k"),
        ("solve sin(x) == 0 or x == 1", "  x = 1"),
        ("solve sin(k) == 0", "  k = pi*m"),
        ("solve 1.05^t == 2", "  t = log(2)/log(21/20) = 14.2066990828905..."),
        ("minima x + 2sin(x)", "value -sqrt(3) - 2pi/3 + 2pi*k at"),
        ("maxima x + 2sin(x)", "value sqrt(3) + 2pi/3 + 2pi*k at"),
    ],
)
def test_what_is_printed(script, line):
    assert line in str(run(script)).splitlines()


def test_values_that_drift_have_no_least():
    assert run("minima x + 2sin(x)").value is None


def test_the_closed_end_of_a_periodic_range_is_no_family():
    r = run("minima sin(x) st x >= 0, cos(x) <= 2")
    assert [float(p["x"]) for p in r.points] == pytest.approx([1.5 * mpmath.pi, 0])
    assert [list(shifts) for shifts in r.family.shifts] == [["x"], []]


@pytest.mark.parametrize("script", ["minimize exp(-x)", "maximize (1 + 1/x)^x st x > 0", "maximize sin(x)/x"])
def test_a_witness_is_near_the_infimum(script):
    r = run(script)
    assert abs(float(r.witness_value) - float(r.value)) <= 1e-6


def test_any_number_of_digits():
    with mpmath.workdps(320):
        expected = mpmath.findroot(lambda x: mpmath.cos(x) - x, 1)
        assert abs(mpmath.mpf(run("solve x == cos(x)", digits=300).points[0]["x"].decimal(300)) - expected) < 1e-298


@pytest.mark.parametrize(
    ("script", "count"),
    [
        ("solve exp(x) == 1 + x + 1e-50", 2),
        ("solve exp(x) == 1 + x - 1e-50", 0),
        ("solve x*exp(-x/10^9) == 1", 2),
        ("solve log(x) == x^(1/50)", 2),
        ("solve sin(x) == 1 + 1e-60", 0),
        ("solve tan(x)*cos(x) == 1", 0),
        ("solve log(x^2) == 2log(x), x < 1", "infinite"),
        ("solve log(x^2) == 2log(x), x < 0", 0),
        ("solve sqrt(x^2) == -x, exp(x) == 2", 0),
    ],
)
def test_roots_that_floating_point_would_miscount(script, count):
    assert run(script).count == count


def test_a_near_identity_is_not_taken_for_one():
    assert run("prove exp(pi*sqrt(163)) == 640320^3 + 744").status == "disproved"
    assert run("prove 4atan(1/5) - atan(1/239) == pi/4").status == "proved"
    assert run("solve exp(x) + x == 1 + e").points[0]["x"].interval == (1, 1)
    assert run("solve exp(x) + x == 1 + e + 1e-45", digits=60).points[0]["x"].interval[0] > 1


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_linear_programs_against_highs(seed):
    rng, names = random.Random(seed), ("x", "y", "z")
    numbers = {"0": 0, "1": 1, "-1": -1, "2": 2, "pi": math.pi, "-e": -math.e, "log(2)": math.log(2)}
    goal, *rows = (rng.choices(list(numbers), k=4) for _ in range(rng.randint(4, 8)))
    texts = [" + ".join(f"({c})*{x}" for c, x in zip(row, (*names, "pi"), strict=True)) for row in (goal, *rows)]
    r = run(f"minimize {texts[0]} st " + ", ".join(f"{text} <= 0" for text in texts[1:]))
    c, table = np.array([numbers[c] for c in goal]), np.array([[numbers[c] for c in row] for row in rows])
    expected = linprog(c[:3], table[:, :3], -math.pi * table[:, 3], bounds=(None, None), options={"presolve": False})
    assert r.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[expected.status]
    assert expected.status or float(r.value) == pytest.approx(expected.fun + math.pi * c[3])


@pytest.mark.parametrize(
    ("script", "status", "count"),
    [
        ("minimize x + y st x + y >= pi, x >= e*y", "optimal", "infinite"),
        ("minimize x + y st x + y >= pi, x > e*y, y > pi/(1 + e)", "unattained", None),
        ("minimize x st x >= pi + y, y >= 0, x != pi", "unattained", None),
        ("solve x >= pi*y, y >= e*x, x >= 0", "solved", 1),
        ("solve x > pi*y, y >= e*x, x >= 0", "solved", 0),
    ],
)
def test_linear_programs_with_strict_inequalities(script, status, count):
    r = run(script)
    assert (r.status, r.count) == (status, count)


@pytest.mark.slow
def test_symmetric_minimizers_with_no_formula_tie():
    r = run("minimize x^4 + y^4 + z^4 - pi*x*y*z + x + y + e*z")

    def gradient(x, y, z):
        return (
            4 * x**3 - mpmath.pi * y * z + 1,
            4 * y**3 - mpmath.pi * x * z + 1,
            4 * z**3 - mpmath.pi * x * y + mpmath.e,
        )

    x, y, z = map(float, mpmath.findroot(gradient, (-1, 0.85, -1.1)))
    assert r.count == 2 and r.to_numpy() == pytest.approx(np.array([[x, y, z], [y, x, z]]))


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (
            "minima sin(x)/x st x > 100",
            "with no period, so to ask about a part of its range, add a bound such as x <= 110",
        ),
        ("minimize exp(x) st x >= 10^9 using calculus", "too large or too small to be written"),
        ("minima exp(x) - 2x st x <= -50 using interval", "such as x >= -60"),
        ("minima exp(x) - 2x st x >= 5 using chebyshev", "such as x <= 15"),
        ("minima cos(x*y) st x + y == 1 using interval", "takes a box for minima, and no other constraint"),
    ],
)
def test_a_refusal_names_its_cause_and_a_fix_that_fits(script, words):
    r = polylang.run(script)
    assert r.status == "unknown" and words in r.reason


def test_branch_and_bound_searches_one_period():
    r = polylang.run("maximize sin(x) + cos(y)*sin(x) st y >= 7 using branching")
    assert (r.status, r.count, float(r.value)) == ("optimal", "infinite", pytest.approx(2))
    assert float(r.points[0]["y"]) >= 7


@pytest.mark.parametrize(
    "script", ["minimize exp(x) - pi*sin(x) st x in [0, 3]", "minimize (x - pi)^4 + exp(y) - x*y st x == 2y"]
)
def test_a_query_costs_the_same_work_the_second_time(script):
    problem, runs = Problem.of(query_of(script)), []
    for _ in range(2):
        work.begin()
        runs.append((finding("calculus", problem, Budget()).lower, work.spent()))
    assert runs[0] == runs[1] and work.spent() > 0


def brackets(script):
    problem = Problem.of(query_of(script))
    assert Brackets().assess(problem)
    return list(Brackets().run(problem, Budget(), None))[-1]


@pytest.mark.slow
def test_brackets_bound_from_below():
    found = brackets("minimize pi*x + y st [[1, x], [x, y]] >> 0")
    assert 0 <= -(math.pi**2) / 4 - float(found.lower) < 1e-11 and not found.get(AtLeast).may_escape
    assert brackets("minimize (x*y - pi)^2 + y^2").get(AtLeast).may_escape
    assert brackets("prove x^2 + y^2 >= pi*x*y/2").is_infeasible


def test_the_ledger_joins_the_brackets_bound_to_a_point():
    """The matrix is too large for calculus, and it says that x^2 + y^2 <= 1."""
    rows = "[1, x, 0, 0, 0], [x, 1, y, 0, 0], [0, y, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]"
    r = polylang.run(f"minimize pi*x + y st [{rows}] >> 0")
    assert r.status == "optimal" and float(r.lower) <= -math.hypot(1, math.pi) <= float(r.upper)


@pytest.mark.parametrize(
    ("script", "count", "lines"),
    [
        ("var n in 0..inf; maximize cos(n)", 1, ["n = 0"]),  # pi is irrational
        ("var n in -inf..inf; maximize cos(n - 5)", 1, ["n = 5"]),
        ("var n in 0..inf; maximize cos(pi*n)", "infinite", ["n = 2p"]),
        ("var n in 1..inf; maximize cos(4pi*n/5)", "infinite", ["n = 5 + 5p"]),
        ("var n in -inf..inf; minimize sin(pi*n/3)", "infinite", ["n = -2 + 6k", "n = -1 + 6k"]),
        ("var n in -inf..3; solve sin(pi*n/2) > 0", "infinite", ["n = 1 - 4p"]),
    ],
)
def test_only_the_integers_among_the_crests_of_a_wave_are_counted(script, count, lines):
    r = run(script)
    assert (r.count, [line.strip() for line in str(r).splitlines() if line.startswith("  ")]) == (count, lines)


def test_endless_real_ties_say_nothing_of_the_integers():
    assert run("var n in 0..inf; maximize cos(n^2)").count in (1, None)


@pytest.mark.parametrize(
    "zero", ["10^log10(x) - x", "x^(sin(1)^2 + cos(1)^2) - x", "x^(pi*(sin(1)^2 + cos(1)^2)) - x^pi"]
)
def test_rates_of_growth_are_equal_however_they_are_written(zero):
    assert run(f"maximize x*exp({zero}) st x >= 1").status == "unbounded"
    r = run(f"minimize exp({zero}) + 1/x st x >= 1")
    assert (r.status, float(r.value)) == ("unattained", 1)


@pytest.mark.parametrize("script", ["solve atan(u) + u == 0", "solve log(1 + u) + u == 0", "minimize atan(u)^2 + u^2"])
def test_a_zero_at_which_an_argument_vanishes_too(script):
    r = run(f"u = x - cos(x); {script}")
    assert r.count == 1 and is_close(r.points[0]["x"], "0.7390851332151606416553120877")


def test_a_root_of_a_high_index_is_not_multiplied_out():
    r = run("minimize x^(10^5) - log(x)")
    assert is_close(r.value, "(1 + log(10^5))/10^5") and is_close(r.points[0]["x"], "exp(-log(10^5)/10^5)")
    assert is_close(run("minimize exp(x) st x >= log(2)/10^12").value, "exp(log(2)/10^12)")
