"""Bounds by squares, dual matrices and tangent planes get certificates that trust nothing."""

import json

import pytest

import polylang
from polylang.certificates.checking import checked
from polylang.errors import Source

CHSH = "var X: symmetric(4); maximize X[1,3] + X[1,4] + X[2,3] - X[2,4] st X >> 0, X[i,i] == 1 for i in 1..4"
SLOW = pytest.mark.slow


def certificate(script):
    text = polylang.Session(certificates=True).run(script).certificate
    return text, str(next(iter(checked(Source("", text)))))


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (CHSH, "<= 2*sqrt(2)"),
        ("maximize log(x) + sqrt(y) - 1/z st x + 2y + z <= 5, z > 0 using convex", "log(x)"),
        ("minimize x^4 + y^4 - 3x*y + t st t == x + 2y, x^2 + y^2 <= 1 using sparse", "t == x + 2y"),
        pytest.param("minimize x + 2y st [[1 + x, y], [y, 1 - x]] >> 0, y >= x using sdp", ">> 0", marks=SLOW),
        pytest.param("minimize x^4 + y^4 + x*y st x >= 2, x + y == 3 using sparse", "x + y == 3", marks=SLOW),
        pytest.param("minimize sqrt(x^2 + (y - 2)^2 + 1) + abs(x + y) + exp(y) using convex", "abs", marks=SLOW),
        pytest.param(
            "minimize x*log(x/(x + y)) + (y - 1)^2 + x st x in [0.1, 2], y >= 0.1 using convex", "log", marks=SLOW
        ),
    ],
)
def test_the_bound_is_proved(script, words):
    text, statement = certificate(script)
    rules = {step["rule"] for step in json.loads(text)["theorems"][0]["steps"]}
    assert words in statement and "sum of squares" in rules and "trusted" not in rules


@SLOW
def test_a_constraint_with_a_quantifier_is_proved_at_the_point():
    text, _ = certificate("find a st forall x, y, z, w, v: x^4 + y^4 + z^4 + w^4 + v^4 + a >= x*y*z + w*v")
    assert "sum of squares" in text and "trusted" not in text
