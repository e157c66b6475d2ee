"""Objectives whose values all agree to 10^-6."""

from fractions import Fraction

import pytest

import polylang

# With u = x*y, u + |u - z| + z^2 >= z + z^2 >= -1/4, so it is at least -9/4. It is that at (3pi/10, -pi/3, -1/2).
KINKED = "sin(5x) + cos(3y) + x*y + abs(x*y - z) + z^2"
BOX = "subject to x in [0, 2], y in [-2, 0], z in [-1, 1]"


@pytest.mark.parametrize(("kind", "factor"), [("minimize", Fraction(1, 10**9)), ("maximize", Fraction(-3, 10**20))])
def test_a_tiny_multiple_has_as_many_digits(kind, factor):
    r = polylang.run(f"{kind} {factor}*({KINKED}) {BOX}")
    truth = factor * Fraction(-9, 4)
    assert r.status == "optimal" and r.lower <= truth <= r.upper
    assert r.upper - r.lower < abs(truth) / 10**5 and float(r.z) == pytest.approx(-0.5, abs=0.01)


def test_a_value_of_zero_is_still_optimal():
    r = polylang.run("minimize 1e-12*abs(sin(x*y) + x^3 - 0.3) subject to x in [0, 1], y in [0, 1] using branching")
    assert r.status == "optimal" and r.lower <= 0 <= r.upper < Fraction(1, 10**15)
