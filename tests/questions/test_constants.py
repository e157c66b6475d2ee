"""Best constants, rational approximation, and closed forms. The values follow from a line of calculus."""

import math

import pytest

import polylang

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("query", "status", "value"),
    [
        ("maximize k subject to forall x in [0, pi/2]: sin(x) >= k*x", "optimal", "2/pi"),  # Jordan
        ("maximize k subject to forall x in (0, pi/2]: sin(x) > k*x", "unattained", "2/pi"),
        ("minimize k subject to forall x in (0, pi/2]: sin(x) < k*x", "optimal", "1"),
        ("minimize k subject to forall x: cosh(x) <= exp(k*x^2)", "optimal", "1/2"),
        ("minimize k subject to forall x >= 0: log(1 + k*x) <= x", "optimal", "0"),  # under 0 it is undefined somewhere
        ("maximize k subject to forall x > 0: x*log(x) >= k*(x - 1)", "optimal", "1"),
        ("maximize k subject to forall x >= 0: x*log(x) >= k*(x - 1)", "infeasible", None),
        ("maximize k subject to forall x: x^2 < 0 implies exp(x) >= k*x", "unbounded", None),
        pytest.param("minimize k subject to forall x >= 0: log(1 + x) >= x/(1 + k*x)", "optimal", "1/2", marks=slow),
        pytest.param("minimize k subject to forall x > 0: (1 + 1/x)^(x + k) >= e", "optimal", "1/2", marks=slow),
        pytest.param("maximize k subject to forall x, y > 0: exp(x + y) >= k*x*y", "optimal", "e^2", marks=slow),
        pytest.param(
            "minimize b - a subject to forall x in [0, pi/2]: a*x <= sin(x) <= b*x", "optimal", "1 - 2/pi", marks=slow
        ),
        pytest.param("minimize sqrt((x - u)^2 + (exp(x) - log(u))^2)", "optimal", "sqrt(2)", marks=slow),
        ("maximize lambda_max([[cos(t), sin(t)], [sin(t), 0]])", "optimal", "2*sqrt(3)/3"),
    ],
)
def test_closed_forms(query, status, value):
    result = polylang.run(query)
    assert result.status == status
    assert value is None or str(result).partition("\n")[0].partition(" is ")[2].partition(" = ")[0] == value


@slow
def test_a_constant_with_no_closed_form():
    """It is the cosine at the first positive root of tan(x) = x."""
    result = polylang.run("maximize k subject to forall x > 0: sin(x) >= k*x")
    assert (result.status, float(result.value)) == ("optimal", pytest.approx(math.cos(4.493409457909064)))


def test_the_set_of_constants():
    assert str(polylang.run("solve forall x: exp(x) >= k*x").set) == "0 <= k and k <= exp(1)"


@slow
@pytest.mark.parametrize(
    ("fraction", "status"),
    [("(a + b*x)/(1 + c*x)", "optimal"), ("(a + b*x)/(c + d*x)", "bounded"), ("(a + b/(x + c))", "bounded")],
)
def test_rational_approximation(fraction, status):
    """The error is mpmath's, from equioscillation at four points."""
    result = polylang.run(f"minimize t subject to forall x in [0, 1]: abs(exp(x) - {fraction}) <= t")
    assert (result.status, float(result.value)) == (status, pytest.approx(0.00429546529631997958, rel=1e-9))
