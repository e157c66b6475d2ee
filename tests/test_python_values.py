"""Answers as Python's own numbers, and the doors for SymPy and pandas. Python's `decimal` gives the true digits."""

import decimal
import math
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy
from sympy.abc import a, x, y

import polylang
from polylang import RealAlgebraic

ROOT = RealAlgebraic(2).root(2)


@pytest.mark.parametrize("spec", [".3f", "f", "+09.2f", ",.1f", ">12.4e", ".3g", "g", ".1%", ".4", "*^9.0f"])
@pytest.mark.parametrize("number", [ROOT, -1000 * ROOT, RealAlgebraic(Fraction(5, 2)), RealAlgebraic(0), -ROOT / 9999])
def test_formats_are_those_of_a_float(number, spec):
    assert format(number, spec) == format(float(number), spec)


def test_digits_past_a_float_are_true():
    digits = decimal.Context(prec=80).sqrt(2)
    assert f"{ROOT:.50f} {ROOT:.30e} {ROOT:>9} {ROOT * ROOT:03d}" == f"{digits:.50f} {digits:.30e}   sqrt(2) 002"
    just_under = 1 - ROOT / 10**40
    assert (math.floor(just_under), math.ceil(just_under), int(-just_under), round(just_under / 2)) == (0, 1, 0, 0)


@pytest.mark.parametrize(
    "script", ["maximize x st x^2 <= 2", "maximize x st x^2 + exp(y) - y <= 3", "maximize sqrt(2)*cos(x)"]
)
def test_arithmetic(script):
    value, root = polylang.run(script).value, math.sqrt(2)
    assert (f"{value:.3f}", round(value, 3), round(value), int(value)) == ("1.414", 1.414, 1, 1)
    found = [
        value + 0.5,
        0.5 - value,
        2.0 * value,
        value / 2.0,
        1 / value,
        value**0.5,
        2**value,
        abs(-value),
        value % 1,
    ]
    wanted = [root + 0.5, 0.5 - root, 2 * root, root / 2, 1 / root, root**0.5, 2**root, root, root - 1]
    assert list(map(float, found)) == pytest.approx(wanted) and value == pytest.approx(root)
    assert 1 < value < 1.5 and sorted([2, value, Fraction(1)])[1] is value and np.float64(1) + value > 2.4


def test_bounds_and_constants():
    r = pickle.loads(pickle.dumps(polylang.run("minimize x*exp(x)")))
    assert f"{r.lower:.4f} {r.upper:.4f} {polylang.run('pi'):.3f}" == "-0.3679 -0.3679 3.142"
    assert r.value * x == -x / sympy.E and round(polylang.run("exp(2)"), 2) == 7.39


def test_exact_arithmetic_stays_exact():
    assert (ROOT + np.int64(1)).minpoly == (-1, -2, 1) and type(ROOT + 0.5) is float
    with pytest.raises(TypeError):
        ROOT + "1"


def test_variables_as_attributes():
    r = polylang.run("var v[1..2], P: symmetric(2); minimize x^2 - x + norm(v - [1, 2])^2 + norm(P - eye(2))^2")
    assert (r.x, r.v, r.P) == (0.5, [1, 2], [[1, 0], [0, 1]]) and "P" in dir(r)
    with pytest.raises(AttributeError, match="its variables are P, v, x"):
        _ = r.w
    assert str(polylang.run("var p: polynomial(t, 1); find p st forall t: p == 2t + 1").p) == "2t + 1"
    assert polylang.run("param a; minimize x^2 - a*x").x.to_sympy() == a / 2
    assert polylang.run("var z: complex; solve z^2 == -1, im(z) > 0").z == 1j


def test_symbols_as_keys():
    twin, v = sympy.Symbol("x", positive=True), sympy.IndexedBase("v")
    with pytest.warns(UserWarning, match="two distinct symbols"):
        r = polylang.minimize((x - 1) ** 2 + (twin - 2) ** 2 + (v[1, 2] - 3) ** 2)
    for point in (r.points[0], pickle.loads(pickle.dumps(r)).points[0]):
        assert (point[x], point[twin], point.get(v[1, 2]), point["x"], y in point) == (1, 2, 3, 1, False)
    assert polylang.run("minimize x^2 - 2x").points[0][x] == 1 and polylang.minimize(x).witness[x] < 0


def test_solve_find_and_prove():
    assert [(p[x], p[y]) for p in polylang.solve([sympy.Eq(x * y, 6), x + y - 5, x < y]).points] == [(2, 3)]
    assert polylang.solve(x**2 - 4, [x > 0]).x == 2
    assert str(polylang.solve(x**2 < 4).set) == "-2 < x and x < 2"
    assert any(point[x].to_sympy() == 1 / a for case in polylang.solve(a * x - 1, x).cases for point in case.points)
    assert polylang.find([x**2 + y**2 < 1, x * y > 1]).status == "infeasible"
    assert polylang.find([y, x], [sympy.Eq(x**3, 8)]).x == 2 == polylang.find(sympy.Eq(x**3, 8)).x
    assert polylang.prove(x**2 + y**2 >= 2 * x * y).status == "proved"
    assert 0 < polylang.prove(x**2 >= x, [x > 0]).points[0][x] < 1


def test_pandas():
    session, table = (
        polylang.Session(),
        pd.DataFrame({"big": [2**60 + 1, 2], "small": np.float32([0.1, 2])}, ["p", "q"]),
    )
    session["T"], session["v"] = table, table["small"]
    assert session["T"] == [[2**60 + 1, Fraction(1, 10)], [2, 2]] and session.run("sum(v)") == Fraction(21, 10)
    for column, complaint in ((["u", "w"], "'name' has 'u' in the row 'p'"), ([1, None], "no value in the row 'q'")):
        with pytest.raises(polylang.InputError, match=complaint):
            polylang.run("sum(T)", T=table.assign(name=column))


@pytest.mark.parametrize("imports", ["polylang; assert 'cvxpy' not in sys.modules; import cvxpy", "cvxpy, polylang"])
def test_cvxpy_learns_the_method_in_either_order(imports):
    script = f"import sys; import {imports}; assert 'polylang' in cvxpy.Problem.REGISTERED_SOLVE_METHODS"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_missing_library_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in polylang.run(f'plot x^2 to "{tmp_path / "a.png"}"').reason


@pytest.mark.parametrize("text", ["x^(2/101)", "y*cbrt(2x - y) + 1/cbrt(x)", "x*entropy(2x*y + 1) + erf(y)"])
def test_an_expression_comes_back_from_sympy(text):
    session = polylang.Session()
    session["f"] = polylang.run(text).to_sympy()
    assert str(session.run("f")) == text


def test_sympys_real_root():
    u = sympy.Symbol("u", real=True)
    assert polylang.minimize(sympy.real_root(u, 3), [u >= -8]).value == -2
