"""Answers by branch and bound have certificates that the checker takes, and asking for one changes no answer."""

import json
from fractions import Fraction

import pytest

import polylang
from polylang.certificates.checking import checked
from polylang.errors import Source


@pytest.fixture(scope="module")
def session():
    return polylang.Session(certificates=True)


def certificate_of(session, script):
    """The answer, the bound that its file proves, and the gaps that the checker reports."""
    result = session.run(f"{script} using branching")
    data = json.loads(result.certificate)
    assert "branching" in {step["rule"] for step in data["theorems"][0]["steps"]}
    gaps = [gap for verdict in checked(Source("", result.certificate)) for gap in verdict.gaps]
    return result, Fraction(data["bound"]), gaps


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize t st t == -x^2 - y^2 + x, x + 3y <= 4, x >= 0, y >= 0, x <= 3", Fraction(-55, 9)),
        ("minimize -(x - 1)^2 - (y - 2)^2 st x*y == 0, x >= -3, x <= 3, y >= -3, y <= 3", -26),
        ("minimize b^2*x - 2x + n^2 - 3n st b in {0, 1}, n in -5..5, x >= 0, x <= 1 + 2b", -5),
        slow("minimize m*n st m in 1..20, n in 1..20, 2m + 3n >= 50.5, m - n >= 0.5", 80),
        slow("minimize (x - 2)^2 + x*y st x in {1/2, 3/2, 4}, y >= 1, y <= 2", Fraction(7, 4)),
        slow("minimize x^2 + y^2 st x + y >= 4 or x <= -3", 8),
    ],
)
def test_an_exact_value_is_proved(session, script, value):
    """Each value is the least of those at a few vertices or cases."""
    _, bound, gaps = certificate_of(session, script)
    assert (bound, gaps) == (value, [])


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize exp(x) + y^2 st x + y == 0", 0.827184026127524),  # 2w + w^2, where w = W(1/2)
        slow("minimize x^x st x >= 1/10, x <= 2", 0.692200627555346),  # exp(-1/e)
        slow("minimize x*log(x) + y*log(y) st x + y == 1", -0.693147180559945),
        slow("minimize sin(x) + pi*y st x >= 0, x <= 6, y >= 1", 2.141592653589793),
    ],
)
def test_a_certified_value_and_its_point_are_proved(session, script, value):
    _, bound, gaps = certificate_of(session, script)
    assert not gaps and abs(bound - Fraction(value)) <= 1e-6 * max(1, abs(value))


def test_that_there_is_no_point_is_proved(session):
    result, _, gaps = certificate_of(session, "find x, y st exp(x) + y^2 <= 1, x + y >= 2")
    assert (result.status, gaps) == ("infeasible", [])


@pytest.mark.slow
def test_a_long_search_is_the_same_with_a_log(session):
    objective = "sum(sin(9z[i]*z[i + 1]) + z[i]/i for i in 1..5)"
    script = f"var z[1..6] in [0, 1]; minimize {objective} st sum(z[i] for i in 1..6) == 3"
    plain, result = (run(f"{script} using branching") for run in (polylang.run, session.run))
    assert (result.lower, result.upper) == (plain.lower, plain.upper)
    verdicts, theorems = checked(Source("", result.certificate)), json.loads(result.certificate)["theorems"]
    proved = [theorem for theorem, verdict in zip(theorems, verdicts, strict=True) if not verdict.gaps]
    assert "branching" in {step["rule"] for theorem in proved for step in theorem["steps"]}
