"""Answers for all values of parameters. Each expected value is a few lines of calculus, or a book's."""

import json
import pickle
import time

import pytest
import sympy

import polylang
from polylang.errors import InputError
from polylang.execution.work import spend
from polylang.render.json_lines import result_json


def at(script, given):
    """The one case that applies, with its texts evaluated."""
    cases, session = json.loads(result_json(polylang.run(script), 30))["cases"], polylang.Session()
    session.run(given)
    [case] = [case for case in cases if session.run(case["when"])]
    return len(cases), case, session


OPTIMA = [
    ("param a; minimize x^2 - a*x st x in [0, 1]", 3, "a = 1", "optimal", "-1/4", "x = 1/2"),
    ("param a, b, c; minimize a*x^2 + b*x + c", 3, "a = 0; b = 1; c = 0", "unbounded", None, None),
    ("param r > 0; maximize 2x*y st x^2 + y^2 == r^2, x > 0, y > 0", 1, "r = sqrt(2)", "optimal", "2", "x = 1"),
    ("param p, q, m > 0; maximize u^0.7*v^0.3 st p*u + q*v == m", 1, "p = 7; q = 3; m = 20", "optimal", "2", "u = 2"),
    ("param a, b; minimize (x - a)^2 + (y - b)^2 st x^2 + y^2 <= 1", 2, "a = 3; b = 4", "optimal", "16", "y = 4/5"),
    ("param a; minimize x^4 + x^2 - a*x", 1, "a = -36", "optimal", "-52", "x = -2"),
    ("param a; maximize a*x - x^6 - x^2", 1, "a = 8", "optimal", "6", "x = 1"),
    ("param a; minimize (x*y - 1)^2 + (y - a)^2", 2, "a = 0", "unattained", "0", None),
    ("param t; maximize x + t*y st x + 2y <= 4, 3x + y <= 6, [x, y] >= 0", 3, "t = 1", "optimal", "14/5", "y = 6/5"),
    ("param b; minimize x st x >= 1, x <= b", 2, "b = 0", "infeasible", None, None),
    ("param L > 0, b; minimize (x - b)^2/2 + L*abs(x)", 3, "L = 1; b = -3", "optimal", "5/2", "x = -2"),
    ("param a; minimize t st [[t - 1, a], [a, t + 1]] >> 0", 1, "a = 2", "optimal", "sqrt(5)", "t = sqrt(5)"),
    ("param a; minimize x^2 - sqrt(2)*a*x st x >= 1", 2, "a = 2", "optimal", "-2", "x = sqrt(2)"),
    ("param D, K, h > 0; minimize D*K/q + h*q/2 st q > 0", 1, "D = 2; K = 4; h = 1", "optimal", "4", "q = 4"),
    ("param t; maximize x*cos(t) + y*sin(t) st x^2 + y^2 <= 1", 1, "t = pi/6", "optimal", "1", "y = 1/2"),
    ("param p > 0; minimize t st forall x in [0, p]: abs(x^2 - a*x - b) <= t", 1, "p = 4", "optimal", "2", "a = 4"),
    ("var k: integer; param a; minimize (k - a)^2 st 0 <= k <= 3", 4, "a = 7/4", "optimal", "1/16", "k = 2"),
]


@pytest.mark.parametrize(("script", "count", "given", "status", "value", "coordinate"), OPTIMA)
def test_optima(script, count, given, status, value, coordinate):
    found, case, session = at(script, given)
    assert (found, case["status"]) == (count, status)
    assert session.run(f"{case['value']['text']} == {value}") if value else "value" not in case
    if coordinate:
        name, wanted = coordinate.split(" = ")
        assert session.run(f"{case['points'][0][name]['text']} == {wanted}")


def test_the_can_is_twice_as_high_as_its_radius():
    result = polylang.run("param V > 0; minimize 2pi*r^2 + 2pi*r*h st pi*r^2*h == V, r > 0, h > 0")
    [case], volume = result.cases, 16 * sympy.pi
    assert result.guarantee == "certified" and case.count == 1
    assert [float(case.points[0][name].to_sympy().subs("V", volume)) for name in "rh"] == pytest.approx([2, 4])


def test_a_rational_near_pi_is_not_taken_for_it():
    _, case, _ = at("param a; minimize a*(355 - 113pi)*x st x in [0, 1]", "a = -1")
    assert case["points"] == [{"x": {"text": "1"}}]


@pytest.mark.parametrize(
    ("given", "count"),
    [("a = 1; b = 0; c = -1", 2), ("a = 1; b = 2; c = 1", 1), ("a = 0; b = 2; c = 1", 1), ("a = 0; b = 0; c = 1", 0)],
)
def test_the_roots_of_any_quadratic(given, count):
    found, case, session = at("solve a*x^2 + b*x + c == 0 for x", given)
    assert (found, case["count"], len(case["points"])) == (5, count, count)
    assert all(session.run(f"x = {point['x']['text']}; a*x^2 + b*x + c == 0") for point in case["points"])


def test_an_inequality_has_intervals_and_a_set():
    _, case, session = at("solve a*x > 1 for x", "a = -2; x = -1")
    assert case["intervals"] == {"x": [{"low": None, "has_low": False, "high": {"text": "1/a"}, "has_high": False}]}
    assert session.run(case["set"]) and not session.run(f"a = 0; {case['set']}")


def test_claims_points_and_local_minima():
    assert at("param k; prove x^2 + y^2 >= k*x*y", "k = 2")[1]["status"] == "proved"
    _, case, session = at("param k; prove x^2 + y^2 >= k*x*y", "k = 3")
    assert session.run("x = {x[text]}; y = {y[text]}; x^2 + y^2 < k*x*y".format(**case["points"][0]))
    assert at("param a; find x, y st x*y > a, x + y < 1, x > 0", "a = 1/4")[1]["status"] == "infeasible"
    assert [at("param a; minima x^4 - a*x^2", f"a = {a}")[1]["count"] for a in (-1, 0, 1)] == [1, 1, 2]


def test_a_count_is_given_only_where_the_points_are_all():
    """At t = 1/3 and at t = 2 an edge is optimal."""
    for t in ("1/3", "2"):
        assert "count" not in at("param t; maximize x + t*y st x + 2y <= 4, 3x + y <= 6, [x, y] >= 0", f"t = {t}")[1]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("maximize r.value + a/2", "1/4"),
        ("maximize r.value + log(a)/2", "-1/4"),
        ("minimize (r.x - 3/4)^2 + r.value st a <= 1", "-3/16"),
    ],
)
def test_a_value_function_in_a_later_query(script, expected):
    session = polylang.Session()
    result = session.run(f"param a; r = minimize x^2 - a*x st x in [0, 1]; var a; {script}")
    assert result.status == "optimal" and list(result.points[0]) == ["a"] and session.run(f"_.value == {expected}")


def test_a_value_function_is_undefined_only_where_no_case_applies():
    session = polylang.Session()
    session.run("param b; s = minimize x^3 st x^2 <= b or b <= -1 and x == 1; var b")
    assert session.run("[subs(s.value, b=4), subs(s.value, b=-2), subs(diff(s.value, b), b=4)]") == [-8, 1, -3]
    assert session.run("maximize s.value").value == 1
    assert session.run(f"b = -2; {session.run('s.value')}") == 1
    with pytest.raises(InputError, match="no case applies"):
        session.run("clear b; subs(s.value, b=-1/2)")


def test_a_root_with_parameters():
    session = polylang.Session()
    session.run("param a; f = root_of(t^3 - 3t - a, 2); var a")
    assert session.run("[subs(f, a=0), subs(f, a=2), subs(f, a=-sqrt(2))^2 + sqrt(3)]") == [0, 2, 2]
    assert session.run("maximize f st abs(a) <= 2").value == 2
    assert float(session.run("N(root_of(t^3 - pi^3, 1), 20)")) == pytest.approx(3.141592653589793)
    assert session["f"].to_sympy().subs("a", 2) == 2
    with pytest.raises(InputError, match="1 distinct real roots"):
        session.run("subs(f, a=5)")


def test_python_gets_sympy_latex_and_pickles():
    result = pickle.loads(pickle.dumps(polylang.run("param a; minimize x^2 - a*x st x in [0, 1]")))
    a = sympy.Symbol("a")
    assert isinstance(function := result.value.to_sympy(), sympy.Piecewise)
    assert [function.subs(a, k) for k in (-1, 1, 3)] == [0, sympy.Rational(-1, 4), -2]
    assert result.cases[0].when.to_sympy() == (a <= 0)
    assert r"\frac{a^{2}}{4}" in result._repr_mimebundle_()["text/latex"]
    assert polylang.maximize(function + a / 2).value == 0.25


def test_var_makes_a_parameter_a_variable_again():
    assert polylang.run("param a; var a; minimize x^2 + (a - 1)^2").status == "optimal"
    assert polylang.run("param a; clear a; minimize x^2 + (a - 1)^2").status == "optimal"
    assert polylang.run("param a; minimize x^2").status == "optimal"


def test_nothing_feasible_and_an_empty_domain():
    assert at("param a, b > 0; minimize x st 1 > 2 + 0*a*b", "a = 1; b = 1")[1]["status"] == "infeasible"
    assert polylang.run("param a in [1, 0]; minimize x^2 - a*x").cases == ()


def test_what_is_not_algebraic_is_not_decomposed():
    result = polylang.run("param a; minimize exp(x) - a*x using cylindrical")
    assert result.status == "unknown" and "exp(x)" in result.reason


@pytest.mark.slow
def test_a_stopped_query_gives_the_cases_that_it_has(monkeypatch):
    from polylang.methods.cylindrical.replies import Replier

    def endless():
        spend(10**12)
        time.sleep(600)

    own = Replier._own
    monkeypatch.setattr(Replier, "_own", lambda self, at: own(self, at) if at.coordinate <= 1 else endless())
    session = polylang.Session(timeout=8, workers=1)
    result = session.run("param a; r = minimize x^2 - a*x st x in [0, 1]")
    assert result.status == "parametric" and "time" in result.reason
    assert str(result.cases[0].value) == "0" and result.cases[-1].status == "unknown" and result.value is None
    with pytest.raises(InputError, match="some of its cases are unknown"):
        session.run("r.value")


def test_cells_may_be_shared_among_workers(monkeypatch):
    script = "param a, b; minimize x^2 + y^2 + a*x + b*y st [x, y] in [-1, 1]"
    alone = polylang.Session(workers=1).run(script)
    monkeypatch.setattr("polylang.methods.cylindrical.decomposition.trees._WORK_BEFORE_SHARING", 0)
    assert str(polylang.Session(workers=2).run(script)) == str(alone) and len(alone.cases) == 9


@pytest.mark.parametrize(
    "script",
    [
        "param a; plot minimize x^2 - a*x st x in [0, 1]",
        "param a; r = minimize x^6 + x^2 - a*x; plot r.value",
        "plot solve exists y: x^2 + y^2 < a",
        "plot forall x: x^2 + b*x + c > 0",
        "plot solve x^2 < a for x",
    ],
)
@pytest.mark.slow
def test_plots(script):
    assert polylang.run(script).picture.data.startswith(b"\x89PNG")


def test_cells_can_travel_to_a_cluster(monkeypatch):
    def by_pickles(function, items, at_once):
        return (pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(item))) for item in items)

    scripts = ("param a; minimize x^4 - pi*a*x + sqrt(2)*x^2 st x >= 0", "solve exists y: y^3 < x and x^2 + y^2 < z")
    alone = [str(polylang.run(script)) for script in scripts]
    monkeypatch.setattr("polylang.methods.cylindrical.decomposition.trees._WORK_BEFORE_SHARING", 0)
    monkeypatch.setattr("polylang.execution.tasks.mapped", by_pickles)
    assert [str(polylang.run(script)) for script in scripts] == alone


@pytest.mark.parametrize(
    ("constraint", "a", "minimizers"),
    [
        ("abs(x) <= 1", 2, [1]),
        ("1/x <= 1", -2, [-2, 1]),
        ("x <= -1 or x >= 1", 2, [-1, 2]),
        ("x in [-1, 1]", 1, []),
        ("x >= a^2 - 2", 2, []),
        ("sqrt(x)^2 <= 1", -2, [0]),  # 0 is the end of the domain, and no side of the window
    ],
)
def test_only_bounds_are_a_window_for_local_minima(constraint, a, minimizers):
    _, case, session = at(f"param a; minima (x - a)^2 st {constraint}", f"a = {a}")
    assert sorted(float(session.run(point["x"]["text"])) for point in case["points"]) == minimizers


@pytest.mark.parametrize("goal", ["a*x", "a*x + y^2"])
def test_a_hessian_that_is_always_singular(goal):
    count, case, _ = at(f"param a; minima {goal}", "a = 1")
    assert (count, case["count"]) == (1, 0)


@pytest.mark.parametrize(("goal", "least"), [("x^3/x - a*x", -1), ("abs(x^2/x - a)", 0), ("(x - a)^2 + 0*log(x)", 0)])
def test_a_goal_that_is_undefined_at_the_origin(goal, least):
    _, case, session = at(f"param a; minimize {goal}", "a = 2")
    assert (case["status"], float(session.run(case["value"]["text"]))) == ("optimal", least)


def test_a_maximum_inside_another_kink_is_left_to_decomposition():
    """With t = max(x, 0), the goal |t - p| + t is at least |p|, and that is its value at t = 0."""
    assert polylang.run("param p; r = minimize abs(max(x, 0) - p) + max(x, 0); subs(r.value, p=-3)") == 3
