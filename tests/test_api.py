import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy.abc import x, y

import polylang


def test_a_result():
    r = polylang.run("minimize x^4 - x")  # 4x^3 = 1, where the value is -3x/4
    assert (r.status, r.guarantee, r.count) == ("optimal", "exact", 1)
    assert r.value.minpoly == (27, 0, 0, 256)
    assert float(r.value) == pytest.approx(-0.75 * 0.25 ** (1 / 3))
    assert sympy.simplify(r.value.to_sympy() + 3 / (4 * sympy.cbrt(4))) == 0
    assert r.points[0]["x"] ** 3 == Fraction(1, 4)
    assert pickle.loads(pickle.dumps(r)) == r


def test_values_come_out_as_python():
    assert polylang.run("[1/2, 3 > 2]") == [Fraction(1, 2), True]
    assert polylang.run("(x + 1)^2").to_sympy() == x**2 + 2 * x + 1
    assert polylang.run("f = 2") == 2
    assert polylang.run("") is None


@pytest.mark.parametrize(
    "matrix", [np.array([[0.1, 1], [2, 3]]), sympy.Matrix([[0.1, 1], [2, 3]]), [[Fraction(1, 10), 1], [2, 3]]]
)
def test_matrices_go_in(matrix):
    s = polylang.Session()
    s["A"] = matrix
    assert s.run("det(A)") == Fraction(-17, 10)


def test_sympy_problems():
    assert polylang.minimize(x + y, [x**2 + y**2 <= 1]).value.to_sympy() == -sympy.sqrt(2)
    assert polylang.maximize(sympy.sqrt(x) - abs(y), [sympy.Eq(x + y, 4) | (x < 1)]).value == 2


@pytest.mark.parametrize(
    "value", [float("nan"), complex("nanj"), object(), [[1], [1, 2]], sympy.gamma(x), sympy.Symbol("a + b")]
)
def test_values_with_no_meaning(value):
    with pytest.raises(polylang.InputError):
        polylang.Session()["v"] = value


def test_sessions_share_nothing():
    first, second = polylang.Session(), polylang.Session()
    first.run("var x in [1, 2]; c = 1")
    assert "c" not in second
    assert second.run("minimize x").status == "unbounded"


def test_arrays_and_sympy_come_out():
    r = polylang.run("var P: symmetric(2); minimize (P[1, 1] - 1)^2 + (P[1, 2]^2 - 4)^2 + (P[2, 2] - t)^2 + (t - 3)^2")
    assert r.to_numpy("P").tolist() == [[1, -2], [-2, 3]] and r.to_numpy("t") == 3 and r.to_numpy().shape == (2, 4)
    assert np.array(polylang.run("[[1/2, sqrt(4)]]"), dtype=float).tolist() == [[0.5, 2]]
    assert sympy.Matrix(polylang.run("[[x, sqrt(2)]]")) == sympy.Matrix([[x, sympy.sqrt(2)]])
    assert abs(polylang.run("maximize exp(x) st x in [0, 1]").value.to_sympy() - sympy.E) < 1e-25
    assert str(r).startswith("optimal: the minimum is 0")


@pytest.mark.parametrize("script", ["minimize exp(x) - 2x st x in [0, 1]", "minimize x - y^2", "plot minimize x^2"])
def test_results_pickle(script):
    result = polylang.run(script)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(
    ("action", "also"),
    [
        (lambda: polylang.run("1 +"), polylang.InputError),
        (lambda: polylang.run("assert 1 > 2"), polylang.AssertionFailed),
        (lambda: polylang.run("1", timeout=-1), polylang.InputError),
        (lambda: polylang.Session()["missing"], KeyError),
        (lambda: polylang.run("minimize x^2").to_numpy("y"), KeyError),
        (lambda: polylang.run("sqrt(2)").to_fraction(), ValueError),
    ],
)
def test_errors_are_one_family_and_pickle(action, also):
    with pytest.raises(polylang.PolylangError) as caught:
        action()
    assert isinstance(caught.value, also) and str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "plain.py").write_text(
        "import polylang; print('once'); print(polylang.run('minimize x*y st x^2 + y^2 <= 2').value)"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "once\n-1\n"
