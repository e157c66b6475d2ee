"""Every method gets the presolved problem, and the user gets points and certificates of their own."""

import json
from fractions import Fraction

import pytest
from programs import query_of

import polylang
from polylang.certificates import checking
from polylang.errors import Source
from polylang.reductions.presolve.problems import presolved


def checked(result):
    """The bound of its certificate, and the statement that the checker prints."""
    statement, *_ = map(str, checking.checked(Source("", result.certificate)))
    return Fraction(json.loads(result.certificate)["bound"]), statement


@pytest.mark.parametrize("method", ["sos", "homotopy", "interval"])
def test_a_defined_objective(method):
    script = "minimize t st 2t >= 2x^2 + 2x*y + 2y^2 - 6x, x^2 + x*y + y^2 - 3x >= t, [x, y] in [-5, 6]"
    plan = polylang.run(f"explain {script} using {method}")
    assert "join 1 pair" in plan and "substitute the definition of t" in plan
    r = polylang.run(f"{script} using {method}")  # the gradient vanishes at (2, -1)
    assert (r.status, r.method, r.count) == ("optimal", method, 1) and r.lower <= -3 <= r.upper
    assert {name: float(x) for name, x in r.points[0].items()} == {"t": -3, "x": 2, "y": -1}
    assert list(r.points[0]) == ["t", "x", "y"]


@pytest.mark.parametrize(
    ("script", "bound"),
    [
        ("minimize t st t == x^2 - 2x using sos", -1),
        ("maximize t st 3t <= 3x*y, t >= x*y, x^2 + y^2 == 2 using sos", -1),
        ("minimize t st t == s + u, s == x^2 + u, 2u == y^2 - 2x, s <= 9 using sos", -1),
        ("minimize t st t == x*y, x + y <= 1, x + y >= 1, [x, y] >= 0 using handelman", 0),
        ("minimize t st t == x - 2sqrt(x) using sos", -1),
        ("minimize t st t == x^2 + y^2, t <= -1 using sos", 0),
        ("prove x*y <= 1 st x^2 + y^2 + s == 2, s >= 0 using sos", -1),
    ],
)
def test_a_certificate_is_of_the_problem_as_typed(script, bound):
    r, query = polylang.run(script), query_of(script)
    assert presolved(query).steps and abs(float(checked(r)[0]) - bound) < 1e-6
    assert tuple(json.loads(r.certificate)["theorems"][0]["statement"]["names"]) == query.variables
    assert checked(r)[1].count("==") == script.count("==") and "trusting" not in checked(r)[1]


def test_an_identity_with_a_multiplier_is_taken_back():
    r = polylang.run("minimize t st t == x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1 using sos")  # Motzkin's needs a multiplier
    assert r.status == "optimal" and r.lower <= 0 <= r.upper
    assert "t == x" in checked(r)[1] and "trusting" not in checked(r)[1]


def test_a_definition_with_a_denominator_is_taken_back():
    r = polylang.Session(certificates=True).run("minimize t st t == x + 1/x, x in [1/2, 3] using sos")
    assert "t == x" in checked(r)[1] and 2 - Fraction(1, 10**5) < float(checked(r)[0]) <= 2


@pytest.mark.parametrize(
    "script",
    [
        "minimize t^2 st t == x^2 + y^2",
        "minimize t + exp(t) st t == x^2",
        "minimize t + 0/t st t == x^2",
        "minimize t st t == x^2, t in {1, 2}",
        "minimize t st t == x^2, t >= 1 or x <= 0",
        "minimize t st t > x^2, t <= x^2",
        "prove t >= 0 st t == x^2",
        "minima x^2 st x >= 1, x <= 1",
    ],
)
def test_what_presolve_leaves_alone(script):
    assert not presolved(query_of(script)).steps


def test_a_definition_keeps_its_domain():
    r = polylang.run("minimize x st t == log(x - 1/2)*0 + sqrt(x - 1)^2, x in [0, 2]")
    assert r.lower <= 1 <= r.upper and r.lower > 0.99


def test_a_side_with_equal_ends_is_still_a_box():
    r = polylang.run("minimize exp(x*y) st x in [1, 1], y in [0, 1]")
    assert r.status == "optimal" and r.lower <= 1 <= r.upper


def test_an_unbounded_objective_has_a_witness_in_all_variables(monkeypatch):
    monkeypatch.setattr("polylang.methods.homotopy.method.SLOW_COORDINATES", 0)
    monkeypatch.setattr("polylang.engine.thresholds.FEW_POINTS", 0)
    r = polylang.run("minimize t st t == x^3 + 2x^2*y - x*y^2 + 3y^3 + x")
    t, x, y = r.witness.values()
    assert (r.status, r.method, r.ray) == ("unbounded", "directions-at-infinity", None)
    assert t == x**3 + 2 * x**2 * y - x * y**2 + 3 * y**3 + x <= -(10**6)
