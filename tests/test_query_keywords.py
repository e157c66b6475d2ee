"""The keywords of Python's queries, and more of SymPy's ways to write a problem."""

import pytest
import sympy
from sympy.abc import a, i, x

import polylang


def test_parameters():
    result = polylang.minimize(x**2 - a * x, params=[a])
    assert (result.value.to_sympy(), result[x].to_sympy()) == (-(a**2) / 4, a / 2)


def test_a_method_and_digits():
    result = polylang.minimize(x**2 + sympy.exp(x), method="calculus", digits=60, gap=0)
    w = sympy.LambertW(sympy.S.Half)
    assert result.method == "calculus"
    assert abs(sympy.Float(result.value.decimal(55), 70) - (w**2 + 2 * w).evalf(70)) < 1e-54


@pytest.mark.parametrize("method", ["no_such_method", "exact; plot x", "sos(size=1)", 3])
def test_a_bad_method(method):
    with pytest.raises(polylang.InputError):
        polylang.minimize(x**2, method=method)


def test_sums_and_infinite_bounds():
    y = sympy.IndexedBase("y")
    result = polylang.minimize(sympy.Sum((y[i] - i) ** 2, (i, 1, 3)), [y[1] < sympy.oo, y[2] >= -sympy.oo])
    assert (result[y], result[y[2]]) == ([1, 2, 3], 2)
    assert polylang.find([x > sympy.oo]).status == "infeasible"


def test_symbols_that_are_named_in_latex():
    first, alpha, plain = sympy.symbols(r"x_{1} \alpha x_1")
    with pytest.warns(UserWarning, match="two distinct symbols"):
        result = polylang.solve([first - 1, alpha - 2, plain - 3])
    assert result[first, alpha, plain, "x_1"] == [1, 2, 3, 3]
    with pytest.raises(KeyError):
        result[x]
