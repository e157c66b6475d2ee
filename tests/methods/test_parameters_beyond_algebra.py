"""Parameters in exponents, and beside exp, log and angles. Each expected value is a few lines of calculus."""

import itertools
import json
import math
import pickle

import mpmath
import pytest

import polylang
from polylang.render.json_lines import result_json
from polylang.render.latex import result_latex

slow = pytest.mark.slow
BUDGET = "param a, b, p, q, m > 0; r = maximize a*log(x) + b*log(y) subject to budget: p*x + q*y <= m"


def at(script, given):
    """The number of cases, the one that applies, and a function that evaluates its texts."""
    cases, session = json.loads(result_json(polylang.run(script), 30))["cases"], polylang.Session()
    session.run(given)
    [case] = [case for case in cases if session.run(case["when"])]
    return len(cases), case, lambda entry: float(session.run(f"N({entry['text']}, 20)"))


def rarely(*row):
    return pytest.param(*row, marks=slow)


@pytest.mark.parametrize(
    ("script", "most_cases", "given", "status", "value", "x"),
    [
        ("param a in (0, 1); maximize x^a*y^(1 - a) st x + 4y <= 8, x >= 0, y >= 0", 1, "a = 1/2", "optimal", 2, 4),
        ("param a; minimize exp(x) - a*x", 3, "a = 0", "unattained", 0, None),
        ("param n: integer >= 0; maximize x^n*(1 - x) st x in [0, 1]", 2, "n = 0", "optimal", 1, 0),
        ("param r in (0, 1); minimize (x^r + y^r)^(1/r) st x + y <= 1", 1, "r = 1/2", "optimal", 0, 0),
        ("param u > 0; maximize cos(x) + u*sin(x) st x in [0, pi]", 1, "u = 1", "optimal", 2**0.5, math.pi / 4),
        rarely("param a, m > 0; maximize a*log(x) + y st x + y <= m, y >= 0", 2, "a = 1; m = 1", "optimal", 0, 1),
        rarely("param a; maximize a*x - log(1 + exp(x))", 3, "a = 2", "unbounded", None, None),
        rarely("param a; param p > 1; maximize a*x - abs(x)^p/p", 3, "a = -4; p = 3", "optimal", 16 / 3, -2),
        rarely("param m; maximize log(x - 1) + log(y) st x + y <= m", 2, "m = 1", "infeasible", None, None),
        rarely("param r in (0, 1); minimize x + y st (x^r + y^r)^(1/r) >= 4", 1, "r = 1/2", "optimal", 2, 1),
        rarely("param p > 0; maximize p*x^(1/4)*y^(1/4) - x - y", 1, "p = 4", "optimal", 2, 1),
        rarely("param a > 0; minimize (exp(a*x) - 1)/x st x > 0", 1, "a = 3", "unattained", 3, None),
        rarely(
            "param a; maximize a*x + entropy(x) + entropy(y) st x + y == 1", 1, "a = 0", "optimal", math.log(2), 0.5
        ),
    ],
)
def test_an_optimum(script, most_cases, given, status, value, x):
    count, case, number = at(script, given)
    assert count <= most_cases and case["status"] == status
    assert value is None or number(case["value"]) == pytest.approx(value)
    assert x is None or [number(point["x"]) for point in case["points"]] == pytest.approx([x])


@pytest.mark.parametrize(("given", "branches"), [("a = -1/4", (-1, 0)), rarely("a = 2", (0,)), rarely("a = -1", ())])
def test_both_branches_of_lamberts_function(given, branches):
    _, case, number = at("param a; solve x*exp(x) == a", given)
    a = float(polylang.run(f"{given}; a"))
    assert [number(point["x"]) for point in case["points"]] == pytest.approx([mpmath.lambertw(a, k) for k in branches])


@pytest.mark.parametrize(
    ("script", "solvable"),
    [
        ("solve exp(x) == log(a) - b", lambda a, b: a > 0 and math.log(a) > b),
        rarely("solve exp(x) == log(a*b) - a", lambda a, b: a * b > math.exp(a)),
        rarely("solve exp(x) == sqrt(a*b) - 1", lambda a, b: a * b > 1),
    ],
)
def test_a_condition_is_defined_as_far_as_it_is_read_from_the_left(script, solvable):
    cases, session = polylang.run(f"param a, b; {script}").cases, polylang.Session()
    for a, b in itertools.product((-2, 0, 3), repeat=2):
        session.run(f"a = {a}; b = {b}")
        [case] = [case for case in cases if session.run(f"(1 if {case.when} else 0) == 1")]
        assert case.count == int(solvable(a, b))


def test_a_periodic_answer_claims_no_count_and_no_whole_list():
    result = polylang.run("param a in (0, 1); solve sin(x) == a")
    assert [case.count for case in result.cases] == ["infinite"] and "such as" in str(result)


def test_a_note_says_that_a_power_keeps_its_domain_where_the_exponent_is_zero():
    [note] = polylang.run("param a >= 0; maximize x^a*(1 - x) st x in [0, 1]").notes
    assert note == "where a == 0, `x^a` is defined only for x > 0"
    assert not polylang.run("param a > 0; maximize x^a*(1 - x) st x in [0, 1]").notes


@slow
def test_a_turning_point_lies_between_the_two_zeros():
    """The convex exp(x) - a*x is least at log(a), which is feasible if any point is."""
    cases = polylang.run("param a > 0; param b; minimize exp(x) - a*x st exp(x) - a*x <= b").cases
    assert not any("lambertw" in str(case.when) for case in cases)


@slow
def test_little_work_follows_a_refusal():
    """For a = 0 and b > 0 the left side rises, so 0 is the one root."""
    result = polylang.run("param a, b; solve exp(x) + a*x^3 + b*x == 1")
    assert "no closed form" in result.reason and any(case.count == 1 for case in result.cases)


def test_lamberts_function_at_plain_values():
    assert polylang.run("[lambertw(e), lambertw(-1/e), lambertw_lower(-2exp(-2))] == [1, -1, -2]")


@pytest.mark.parametrize("text", ["lambertw(-1/2)", "lambertw_lower(1)"])
def test_lamberts_function_outside_its_domain(text):
    with pytest.raises(polylang.InputError, match="is not in \\[-1/e"):
        polylang.run(text)


def test_multipliers_in_scripts_in_json_and_in_a_pickle():
    session = polylang.Session()
    result = pickle.loads(pickle.dumps(session.run(BUDGET)))
    assert session.run("subs(r.multipliers.budget, a=1, b=2, p=1, q=1, m=6) == 1/2")
    assert json.loads(result_json(result, 30))["cases"][0]["multipliers"] == [{"text": "(a + b)/m"}]
    assert r"\log" in result_latex(result, 12)


def test_no_multipliers_where_three_constraints_meet_in_the_plane():
    """For a < 3 the minimum is exp(a), and only the first constraint has a price. At a = 3 all three are active."""
    cases = polylang.run("param a in (0, 3]; minimize exp(x) st x >= a, y <= 2, y >= x - 1").cases
    assert [case.multipliers and list(map(str, case.multipliers)) for case in cases] == [["exp(a)", "0", "0"], None]


def test_no_multipliers_where_the_edge_of_a_cancelled_root_holds_the_point():
    """The root keeps x from falling below a, so the value stays at exp(a) as the bound rises."""
    [case] = polylang.run("param a; minimize exp(x) + sqrt(x - a)^2 st x <= a").cases
    assert str(case.value) == "exp(a)" and case.multipliers is None


@pytest.mark.parametrize(
    ("script", "words"),
    [
        rarely("param a > 1; minimize exp(x) + x^4 - a*x", "stationary: exp(x) + 4*x^3 - a == 0"),
        ("param n: integer >= 1; maximize x^n*exp(-x)", "`x^n` depends on a parity"),
        ("param a > 0; var k: integer; minimize exp(k) - a*k", "integer variables"),
    ],
)
def test_a_refusal_is_in_the_users_terms(script, words):
    result = polylang.run(script)
    assert result.status == "unknown" and words in result.reason


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("param y; maximize x*y - cosh(x)", "y*log(sqrt(y^2 + 1) + y) - sqrt(y^2 + 1)"),
        rarely("param y in (-1, 1); maximize x*y - x*atan(x) + log(1 + x^2)/2", "-log(cos(y))"),
    ],
)
def test_a_conjugate_function_is_written_as_in_a_table(script, value):
    assert at(script, "y = 1/2")[1]["value"]["text"] == value


def test_conditions_and_values_read_back_outside_a_logarithms_domain():
    session = polylang.Session()
    result = session.run("param a, b; r = solve exp(x) == log(a) - b; r")
    session.run("a = -1; b = 0")
    assert [case.count for case in result.cases if session.run(str(case.when))] == [0]
    assert session.run("piecewise(a > 0 and log(a) < 1, 1, a < 0, 2) == 2")
