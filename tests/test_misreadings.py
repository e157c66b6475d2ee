"""Input that is easy to misread: it keeps its meaning, with a note, and what SymPy assumes is honoured."""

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
    ("constraints", "status"),
    [([x + y == 1], "infeasible"), ([x != 0], "optimal"), (x == 1, "infeasible"), (np.array([x]) != 0, "optimal")],
)
def test_a_python_bool_keeps_its_meaning_with_a_warning(constraints, status):
    with pytest.warns(UserWarning, match="Eq.*Ne") as caught:
        r = polylang.minimize(x**2, constraints)
    assert r.status == status and "Eq(a, b) or Ne(a, b)" in r.notes[0] and caught[0].filename == __file__


def test_a_python_bool_in_a_session():
    s = polylang.Session()
    s["c"] = x + y == 1
    with pytest.warns(UserWarning, match="Eq.*Ne"):
        assert s.run("minimize x^2 st c").status == "infeasible"


@pytest.mark.parametrize(
    ("script", "word"),
    [
        ("A = [[1, -3], [-3, 1]]; var P: symmetric(2); find P st A'*P + P*A < 0, P > 0", "definite"),
        ("var P: symmetric(2); c = P >= eye(2); minimize trace(P) st c", "definite"),
        ("prove [[1, x^2 + 1], [x^2 + 1, 1]] > 0", "definite"),
        ("var P: symmetric(2); minimize trace(P) st P >= 0, P >> eye(2)", None),
        ("var P: symmetric(2); find P st P in (0, 1)", None),
        ("find x, y st [x, y] > 0", None),
        ("maximize abs(1/((I*w)^2 + I*w + 2))", "complex"),
        ("solve z^2 == 2i", "complex"),
        ("solve j^2 == -1", "complex"),
        ("var I; solve I^2 == 4", None),
        ("minimize 5I^2 st I >= 1", None),
        ("minimize i^2 + j^2", None),
        ("minimize sum((x - i)^2 for i in 1..3)", None),
    ],
)
def test_notes_on_a_likely_misreading(script, word):
    r = polylang.run(script)
    assert r.status != "unknown" and [word in note for note in r.notes] == [True] * bool(word)
    assert word is None or f"note: {r.notes[0]}" in str(r)
