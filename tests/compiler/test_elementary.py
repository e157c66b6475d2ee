"""The elementary functions and complex numbers as values, against mpmath, SymPy and NumPy."""

import cmath
import random

import mpmath
import numpy as np
import pytest
import sympy
from sympy.abc import x

import polylang

CIRCULAR = ["sin", "cos", "tan", "sec", "csc", "cot"]
DIRECT = [*CIRCULAR, *(f"{name}h" for name in CIRCULAR)]
NAMES = [*DIRECT, *(f"a{name}" for name in DIRECT)]
ARGUMENTS = [sympy.Rational(q) for q in ("-3/2", "-1/3", "1/3", "5/2")]


def reference(name, q):
    """The inverse cotangent is the continuous one, with values in (0, pi)."""
    return sympy.N(sympy.pi / 2 - sympy.atan(q) if name == "acot" else getattr(sympy, name)(q))


@pytest.mark.parametrize("name", NAMES)
def test_values_and_domains(name):
    session = polylang.Session()
    for q in ARGUMENTS:
        if (expected := reference(name, q)).is_real:
            assert float(session.run(f"N({name}({q}), 20)")) == pytest.approx(float(expected))
        else:
            with pytest.raises(polylang.InputError):
                session.run(f"{name}({q})")


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"acot"}))
def test_derivatives_and_the_way_through_sympy(name):
    session, f = polylang.Session(), getattr(sympy, name)(x)
    q = next(q for q in ARGUMENTS if reference(name, q).is_real)
    session["f"] = f
    assert float(session.run("f").to_sympy().subs(x, q)) == pytest.approx(float(f.subs(x, q)))
    assert float(session.run(f"N({name}'({q}), 20)")) == pytest.approx(float(f.diff(x).subs(x, q)))


@pytest.mark.parametrize(
    "claim",
    [
        "ln(e^3) == 3, log(8, 2) == 3, log10(1000) == 3, log2(1/4) == -2",
        "arcsin(1/2) == pi/6, arccos(-1) == pi, arctan(1) == pi/4, cot(pi/4) == 1",
        "sinh(log(2)) == 3/4, cos(pi/5) == (1 + sqrt(5))/4, 0^pi == 0",
        "exp(complex(0, pi)) == -1, complex(1, 2)*conj(complex(1, 2)) == 5, abs(complex(3, 4)) == 5",
        "eigenvalues([[pi, 1], [1, pi]]) == [pi - 1, pi + 1], eigenvalues([[pi, 1], [0, e]]) == [e, pi]",
    ],
)
def test_identities(claim):
    assert polylang.run(claim) is True


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("tan(pi/2)", "pole"),
        ("log(2, 1)", "can't be 1"),
        ("f(x) = abs(x); f'(0)", "derivative is undefined there"),
        ("f(x) = x^2; f' == 1", "write f'(x)"),
        ("f = x^2; f'(1)", "write diff(f)"),
        ("var z: complex; minimize z", "abs(...)"),
        ("var z: complex; solve z > 0", "no order"),
    ],
)
def test_errors(script, words):
    with pytest.raises(polylang.InputError) as caught:
        polylang.run(script)
    assert words in str(caught.value)


def test_no_new_word_is_reserved():
    assert polylang.run("ln(a) = a^2; re = 3; sinh(a, b) = a + b; [ln(3), re, sinh(1, 2)]") == [9, 3, 3]
    assert polylang.run("var sec, im, complex; minimize (sec - 1)^2 + im^2 + complex^2").points[0]["sec"] == 1


@pytest.mark.parametrize("name", ["exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"])
def test_functions_of_a_complex_number(name):
    assert complex(polylang.run(f"{name}(complex(1, -2))")) == pytest.approx(getattr(cmath, name)(1 - 2j))


def test_complex_roots():
    r = polylang.run("var z: complex; solve z^3 == 1")
    assert (r.count, r.guarantee) == (3, "exact") and "  z = complex(1, 0)" in str(r).splitlines()
    assert r.to_numpy().ravel() == pytest.approx(np.exp(2j * np.pi * np.array([2, 1, 0]) / 3))
    assert r"z = - \frac{1}{2} + \frac{\sqrt{3}}{2}\, i" in r._repr_mimebundle_()["text/latex"]


@pytest.mark.parametrize("seed", range(8))
def test_complex_eigenvalues(seed):
    rng, session = random.Random(seed), polylang.Session()
    size, unit = (2, 1j) if seed % 2 else (3, 0)
    session["A"] = rows = [[rng.randint(-3, 3) + unit * rng.randint(-2, 2) for _ in range(size)] for _ in range(size)]
    found = [complex(z) for z in session.run("eigenvalues(A)")]
    assert np.poly(found) == pytest.approx(np.poly(rows), abs=1e-9)


def test_a_closed_form_is_a_value_of_the_language():
    session = polylang.Session()
    session.run("r = minimize 2pi*r^2 + 2pi*r*h st pi*r^2*h == 355, r > 0, h > 0")
    assert session.run("r.h == 2r.r") is True
    assert float(session.run("2r.r")) == pytest.approx(float(2 * mpmath.cbrt(355 / (2 * mpmath.pi))))
    assert 277 < session.run("r.value") < 278
    assert sympy.simplify(session["r"].value.to_sympy() ** 3 - 54 * sympy.pi * 355**2) == 0


def test_a_family_in_latex():
    assert r"x = \frac{\pi}{4} + 2 \pi k" in polylang.run("maximize sin(x) + cos(x)")._repr_mimebundle_()["text/latex"]
