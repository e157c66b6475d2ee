"""Normal forms and limits, on seeded formulas, against mpmath."""

import random

import mpmath
import pytest
from elementary_problems import formula
from flint import ctx, fmpq
from formula_values import Undefined, precise
from programs import query_of

from polylang.expressions.forms.asymptotics.ends import End, limit
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.conversion import form_of
from polylang.expressions.forms.form import Form, number
from polylang.expressions.forms.text import form_text


def form(text):
    return form_of(query_of(f"minimize {text} st x >= x").objective)


def value(f):
    with ctx.workprec(200):
        return mpmath.mpf(enclosed(f).mid().str(40, radius=False))


@pytest.mark.parametrize("seed", range(6))
def test_a_form_has_its_formulas_value_and_slope_and_reads_back(seed):
    rng, compared = random.Random(seed), 0
    with mpmath.workdps(50):
        for _ in range(40):
            text, q = formula(rng, "x", 3), fmpq(rng.choice([-1, 1]) * rng.randint(1, 200), 97)
            at = mpmath.mpf(int(q.p)) / int(q.q)
            try:
                expected, slope = precise(text, {"x": at}), mpmath.diff(lambda t, f=text: precise(f, {"x": t}), at)
            except Undefined:
                continue
            f, compared = form(text), compared + 1
            there = substituted(f, {"x": number(q)})
            assert mpmath.almosteq(value(there), expected, 1e-25, 1e-25), text
            assert mpmath.almosteq(precise(form_text(there)), expected, 1e-25, 1e-25), text
            assert mpmath.almosteq(value(substituted(derivative(f, "x"), {"x": number(q)})), slope, 1e-15, 1e-15), text
    assert compared > 15


def product_of_roots(rng):
    """Odd roots of radicands of either sign, with even roots of positive ones."""
    positive = ["2", "3/5", "pi", "e", "pi - 1", "x^2 + 1", "log(3)", "sqrt(2) + pi"]
    signed = [*positive, "-2", "1 - pi", "x", "x - 1", "x + pi", "sin(4)", "log(log(2))", "cos(x)", "sqrt(2) - e"]
    indices, powers = rng.choices([2, 3, 3, 4, 5, 6], k=rng.randint(2, 4)), [1, 1, -1, 2, 4]
    roots = (f"root({rng.choice(signed if n % 2 else positive)}, {n})^({rng.choice(powers)})" for n in indices)
    return "*".join(roots)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_product_of_roots_is_written_with_its_sign(seed):
    rng = random.Random(seed)
    with mpmath.workdps(50):
        for _ in range(40):
            text = " + ".join(product_of_roots(rng) for _ in range(rng.randint(1, 2)))
            for x in (-2, 3):
                at, f = {"x": mpmath.mpf(x)}, form(text)
                for written in (form_text(f), form_text(substituted(f, {"x": number(x)}))):
                    assert mpmath.almosteq(precise(written, at), precise(text, at), 1e-25, 1e-25), (text, written)


@pytest.mark.parametrize(
    ("text", "at", "side", "expected"),
    [
        ("exp(x*log(1 + 2/x))", None, 1, "e^2"),
        ("sqrt(x^2 + x) - x", None, 1, "1/2"),
        ("sqrt(x^2 + x) + x", None, -1, "-1/2"),
        ("x*(pi/2 - atan(x))", None, 1, "1"),
        ("x^100/exp(x) + sin(x)/x", None, 1, "0"),
        ("log(log(x)) - 1000", None, 1, mpmath.inf),
        ("exp(x + exp(-x)) - exp(x)", None, 1, "1"),
        ("(tan(x) - sin(x))/x^3", "0", -1, "1/2"),
        ("exp(x*log(x))", "0", 1, "1"),
        ("atan(1/x)", "0", -1, "-pi/2"),
        ("tan(x)", "pi/2", 1, -mpmath.inf),
        ("acos(x)/sqrt(1 - x)", "1", -1, "sqrt(2)"),
        ("sin(x)", None, 1, None),
    ],
)
def test_limits(text, at, side, expected):
    found = limit(form(text), End(at and form(at), side))
    assert mpmath.almosteq(value(found), precise(expected)) if isinstance(found, Form) else found == expected
