"""Python input that is easy to misread: what SymPy assumes is honoured, and a truth value is never taken for more."""

from fractions import Fraction

import numpy as np
import pytest
from sympy import Dummy, Eq, IndexedBase, Matrix, Rational, Symbol, gamma, sqrt
from sympy.abc import x, y

import polylang


@pytest.mark.parametrize(
    ("assumptions", "status", "least", "greatest"),
    [
        ({}, "optimal", -2, 3),
        ({"real": True}, "optimal", -2, 3),
        ({"positive": True}, "unattained", 0, 3),
        ({"nonnegative": True}, "optimal", 0, 3),
        ({"negative": True}, "optimal", -2, 0),
        ({"nonpositive": True}, "optimal", -2, 0),
        ({"negative": False}, "optimal", 0, 3),
        ({"integer": True, "positive": True}, "optimal", 1, 3),
        ({"integer": True, "negative": True}, "optimal", -2, -1),
    ],
)
def test_assumptions_restrict_a_symbol(assumptions, status, least, greatest):
    p = Symbol("p", **assumptions)
    box = [p >= -2, p <= 3]
    r = polylang.minimize(p, box)
    assert (r.status, r.value, r.notes, polylang.maximize(p, box).value) == (status, least, (), greatest)


def test_a_constraint_that_sympy_has_folded_away():
    p, q = Symbol("p", positive=True), Symbol("q", nonzero=True)
    for r in (polylang.minimize(p**2 + p, [p > 0]), polylang.minimize(q**2), polylang.minimize(sqrt(p**2))):
        assert (r.status, r.value) == ("unattained", 0)
    w = IndexedBase("w", nonnegative=True)
    assert polylang.minimize(w[1] - w[2], [Eq(w[1] + w[2], 1)]).value == -1


def test_integers_between_bounds_that_follow_from_the_constraints():
    m, n = Symbol("m", integer=True), Symbol("n", integer=True)
    r = polylang.maximize(m + n, [m**2 + n**2 <= 7])
    assert (r.value, r.count) == (3, 2)
    assert polylang.minimize(n, [n > 0, n < 1]).status == "infeasible"
    assert polylang.minimize(n, [n > 1, n < 0]).status == "infeasible"


@pytest.mark.parametrize("quality", ["even", "prime", "rational", "irrational", "complex", "imaginary"])
def test_an_assumption_that_no_method_takes(quality):
    r = polylang.minimize((Symbol("n", **{quality: True}) - 1) ** 2, [])
    assert (r.status, r.guarantee) == ("unknown", "none") and "`n` is assumed to be" in r.reason
    assert quality in r.reason


def test_an_integer_with_no_bounds():
    r = polylang.minimize((Symbol("n", integer=True) - Rational(1, 2)) ** 2)
    assert (r.status, r.value, r.count) == ("optimal", Fraction(1, 4), 2)


@pytest.mark.parametrize(
    ("a", "b"),
    [(Dummy("x"), Dummy("x")), (x, Dummy("x")), (x, Symbol("x", real=True))],
    ids=["dummies", "dummy", "real"],
)
def test_distinct_symbols_stay_distinct(a, b):
    with pytest.warns(UserWarning, match="two distinct symbols"):
        r = polylang.minimize((b - 1) ** 2 + a**2 + (Symbol("x_2") - 2) ** 2)
    assert (r.value, r.points) == (0, ({"x": 0, "x_2": 2, "x_3": 1},)) and "`x_3`" in r.notes[0]


def test_a_session_keeps_assumptions_and_symbols_apart():
    s, p = polylang.Session(), Symbol("x", positive=True)
    s["f"] = Matrix([[p**2 + p]])
    r = s.run("var x in [-1, 1]; minimize f")
    assert (r.status, r.value) == ("unattained", 0) and "`x` is positive" in r.notes[0]
    with pytest.raises(polylang.InputError):
        s["f"] = x + gamma(x)
    with pytest.warns(UserWarning, match="two distinct symbols"):
        s["g"] = Dummy("x") ** 2
    assert s.run("minimize f[1, 1] + g").status == "unattained"
    s["f"] = x**2 + x  # nothing holds the positive symbol now
    assert s.run("minimize f").value == Fraction(-1, 4)


def test_an_integer_in_a_session():
    s = polylang.Session()
    s["n"] = Symbol("n", integer=True)
    assert s.run("minimize (3n - 4)^2 st n in [0, 5]").value == 1
    assert s.run("minimize (3n - 4)^2 st n in {4/3, 2}").value == 4
    assert s.run("plot minimize (3n - 4)^2 st n in 0..5").value == 1


@pytest.mark.parametrize(
    "ask",
    [
        lambda: polylang.minimize(x**2, [x + y == 1]),
        lambda: polylang.minimize(x**2, [x != 0]),
        lambda: polylang.minimize(x**2, x == 1),
        lambda: polylang.minimize(x**2, np.array([x]) != 0),
        lambda: polylang.prove((x + 1) ** 2 == x**2 + 2 * x + 1),
        lambda: polylang.prove(x != 1),
        lambda: polylang.solve(x**2 == 1),
        lambda: polylang.solve([x**2 == 1, Eq(y, x)], [x, y]),
        lambda: polylang.find([x > 0, x == y]),
        lambda: polylang.run("minimize x^2 st c", c=x + y == 1),
        lambda: polylang.run("minimize x^2 st not c or x > 3", c=x + y == 1),
        lambda: polylang.run("prove forall t: c or t > x", c=x != 1),
    ],
)
def test_a_python_bool_is_no_constraint(ask):
    with pytest.raises(polylang.InputError, match=r"True or False(.|\n)*Eq\(a, b\) or Ne\(a, b\)"):
        ask()


def test_a_python_bool_may_choose_among_constraints():
    assert polylang.run("minimize x st x >= k for k in 1..3 if keep[k]", keep=[True, True, False]).value == 2


@pytest.mark.parametrize(
    ("script", "truth"),
    [
        ("prove x^2 >= 0", True),
        ("prove x^2 >= x", False),
        ("find x st x^2 == 2", True),
        ("find x st x^2 < 0", False),
        ("minimize x^2", True),
        ("minimize x st x > 0", True),
        ("minimize x", True),
        ("minimize x st x^2 < 0", False),
        ("solve x^2 == 1", True),
        ("solve x^2 <= 1", True),
        ("solve x^2 == -1", False),
        ("minima x^3", False),
        ("param a; minimize (x - a)^2", True),
        ("param a; solve x^2 + a^2 == -1", False),
        ("param a; solve x^2 == a", None),
        ("find n st c", None),
    ],
)
def test_the_truth_of_a_result(script, truth):
    r = polylang.run(script, c=Symbol("n", prime=True) > 8)
    if truth is None:
        with pytest.raises(ValueError, match="neither true nor false"):
            bool(r)
    else:
        assert bool(r) is truth
