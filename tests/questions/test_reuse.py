"""A number of a certified answer, used again, is the true number. The right values are from mpmath."""

import json
import pickle

import mpmath
import pytest
import sympy

import polylang

with mpmath.workdps(60):
    X = -mpmath.lambertw(mpmath.mpf(1) / 2)  # where exp(x) + 2x is 0
    V = mpmath.exp(X) + X**2


@pytest.fixture(scope="module")
def session():
    session = polylang.Session()
    session.run("r = minimize exp(x) + x^2; twin = minimize exp(x) + x^2 + 10^-80")
    session.run("rough = minima exp(x) + x^2 st x in [-1, 1] using chebyshev")
    return session


def holds(enclosure, compute):
    low, high = enclosure.interval
    with mpmath.workdps(60):
        ends = [mpmath.mpf(end.numerator) / end.denominator for end in (low, high)]
        return ends[0] - mpmath.mpf(10) ** -55 <= compute() <= ends[1] + mpmath.mpf(10) ** -55 and high - low < 1e-12


@pytest.mark.parametrize(
    "query",
    [
        "prove exp(x) + x^2 >= r.value",
        "prove exp(x) + x^2 > r.value",
        "solve exp(x) + x^2 == r.value",
        "find x st exp(x) + x^2 <= r.value",
        "maximize x st exp(x) + x^2 <= r.value",
        "prove exp(r.x) + 2r.x != 0",
        "prove r.value >= twin.value",
        "solve y^2 == r.value - twin.value",
        "prove exp(x) + x^2 >= rough.value",
        "find x st exp(x) + x^2 <= rough.value - 10^-12",
    ],
)
def test_what_the_digits_do_not_decide_is_unknown(session, query):
    assert session.run(query).status == "unknown"


@pytest.mark.parametrize(
    "condition", ["r.value == twin.value", "r.value != twin.value", "exp(r.x) + 2r.x != 0", "r.value >= twin.value"]
)
def test_an_assertion_that_the_digits_do_not_decide_neither_passes_nor_fails(session, condition):
    with pytest.raises(polylang.Unfinished, match="digits"):
        session.run(f"assert {condition}")


@pytest.mark.parametrize(
    "condition",
    [
        "abs(r.value - 0.827) < 0.01",
        "r.value == r.value and r.points[1][1] == r.x and r.value != N(r.value)",
        "abs(subs(exp(x) + x^2, r) - r.value) < 1e-25",
        "norm([r.x - twin.x, r.value - twin.value]) < 1e-12 and max(r.x, twin.x) < 0",
        "r.value == twin.value or r.value > 0",
        "abs(rough.x - r.x) < 1e-6",
    ],
)
def test_an_assertion_that_the_digits_decide(session, condition):
    session.run(f"assert {condition}")
    with pytest.raises(polylang.AssertionFailed):
        session.run(f"assert not ({condition})")


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("prove exp(x) + x^2 >= r.value - 1e-9", "proved"),
        ("prove exp(x) + x^2 >= r.value + 1e-9", "disproved"),
        ("prove y^3 >= r.value^3 st y >= r.value", "proved"),
        ("find x st exp(x) + x^2 <= r.value - 1e-9", "infeasible"),
        ("minimize y st y > r.x", "unattained"),
        ("maximize exp(y) st y >= r.x", "unbounded"),
    ],
)
def test_a_verdict_that_the_digits_decide(session, query, status):
    found = session.run(query)
    assert (found.status, found.guarantee, found.certificate) == (status, "certified", None)


@pytest.mark.parametrize(
    ("query", "value"),
    [
        ("minimize (y - r.x)^2 + r.x*y", lambda: 3 * X**2 / 4),
        ("minimize cosh(y) + r.value", lambda: 1 + V),
        ("minimize exp(y) - r.value*y st y in [-1, 1]", lambda: V - V * mpmath.log(V)),
        (
            "maximize x st exp(x) + x^2 <= r.value + 1e-6",
            lambda: mpmath.findroot(lambda x: mpmath.exp(x) + x**2 - V - mpmath.mpf(10) ** -6, X + 0.001),
        ),
        ("minimize a^2 + b^2 + c^2 + d^2 + z^2 st a + b + c + d + z == r.value, b <= 0", lambda: V**2 / 4),
        ("minimize exp(y) + sqrt(y - r.x)", lambda: mpmath.exp(X)),
    ],
)
def test_an_optimum_is_that_for_the_true_number(session, query, value):
    found = session.run(query)
    assert (found.status, found.guarantee) == ("optimal", "certified") and holds(found.value, value)


def test_a_minimizer_that_is_the_number_itself(session):
    found = session.run("near = minimize (y - r.x)^2 + 1")
    assert (found.value, found.count, found.guarantee) == (1, 1, "certified") and session.run("near.y == r.x")


def test_solutions_that_move_with_the_number(session):
    found = session.run("solve exp(x) + x^2 == r.value + 1")
    assert found.count == 2
    for point, start in zip(found.points, (-1.2, 0.5), strict=True):
        assert holds(point["x"], lambda start=start: mpmath.findroot(lambda x: mpmath.exp(x) + x**2 - V - 1, start))


def test_local_minima_that_move_with_the_number(session):
    found = session.run("minima sin(y) + r.x*y st y in [0, 10]")
    assert found.count == 1 and holds(found.y, lambda: 2 * mpmath.pi - mpmath.acos(-X))
    assert [point["y"] for point in found.on_sides.points] == [10, 0]


def test_a_query_with_an_estimate_is_numerical(session):
    found = session.run("minimize (y - rough.x)^2 + diff(rough.value*y, y)")
    assert found.guarantee == "numerical" and found.value == pytest.approx(float(V))
    assert session.run("prove exp(x) + x^2 >= N(rough.value, 2) - 1/10").status == "proved"


def test_a_multiplier_is_the_true_number(session):
    session.run("held = minimize exp(y) st exp(y) + y >= 2")
    assert session.run("held.multipliers[1] == held.multipliers[1]")
    assert session.run("prove held.multipliers[1] != held.value/(held.value + 1)").status == "unknown"


def test_a_number_comes_back_from_python_as_itself(session):
    session["back"], session["twice"] = pickle.loads(pickle.dumps(session["r"])).value, session.run("2r.value")
    assert session.run("back == r.value") and holds(session["twice"], lambda: 2 * V)
    assert session.run("prove 2exp(x) + 2x^2 >= twice").status == "unknown"
    session["top"] = session.run("closed = maximize log(x)/x; closed.value")
    assert session.run("top == 1/e")


def test_it_prints_its_proved_digits_and_no_label(cli):
    script = "r = minimize exp(x) + x^2; 2r.value; N(2r.value, 5); r.x*y; param a; minimize y^2 + a*r.x*y"
    text = cli("-c", script).stdout
    assert "1.654368052255048636837" in text and "\n1.6544\n" in text and "#" not in text
    assert "#" not in json.loads(cli("--json", "-c", script).stdout.splitlines()[-1])["cases"][0]["value"]["text"]


def test_a_variable_that_is_named_as_a_part_of_its_result():
    script = "var count; r = minimize (count - 3)^2; "
    with pytest.raises(polylang.InputError, match="both a variable"):
        polylang.run(script + "r.count")
    assert polylang.run(script + "subs(count, r)") == 3


def test_through_sympy():
    x = sympy.Symbol("x")
    f = sympy.exp(x) + x**2
    r = polylang.minimize(f)
    assert polylang.prove(f >= r.value).status in ("proved", "unknown")
    assert polylang.find([f < r.value]).status in ("infeasible", "unknown")
    assert polylang.prove(f >= sympy.sympify(r.value) - sympy.Rational(1, 10**9)).status == "proved"
    there = f.subs(x, r.x)
    assert float(there) == pytest.approx(float(V)) and there > 0 and "0.3517" in str(there) + sympy.latex(there)
    assert sympy.lambdify(x, x + r.x)(1) == pytest.approx(1 + float(X)) and sympy.diff(x * r.x, x) == sympy.sympify(r.x)


def test_python_and_errors_show_no_label(session):
    assert str(session.run("var t; r.value*t")) == "t*(0.827184026127524...)"
    with pytest.raises(polylang.InputError, match=r"0\.827184026127524\.\.\.\)"):
        session.run("1/(exp(r.x) + r.x^2 - r.value)")


def test_sympy_does_not_cancel_two_numbers_with_the_same_bounds():
    first, second = (-polylang.run("minimize exp(x) + x^2 using calculus").value for _ in range(2))
    assert first.interval == second.interval
    assert sympy.sympify(first) != sympy.sympify(second) and sympy.sympify(first) == sympy.sympify(first)


def test_a_minimum_where_entropy_has_no_slope_is_not_missed():
    """Both terms are 0 at 0 and positive elsewhere in the box."""
    r = polylang.run("r = solve cos(t) == t; minima entropy(x^2) + r.t*x^2 subject to -1/2 < x < 1/2")
    assert r.status == "unknown" or r.count == 1
