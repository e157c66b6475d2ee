"""Periodic sets, periodic integers, and isolated solutions."""

import pytest

import polylang


@pytest.mark.parametrize(
    ("constraints", "text"),
    [
        ("cos(x) > 0", "mod(x, 2pi) < pi/2 or mod(x, 2pi) > 3pi/2"),
        ("tan(x) >= 1", "pi/4 <= mod(x, pi) and mod(x, pi) < pi/2"),
        ("sin(x)^2*cos(x) >= 0", "mod(x, 2pi) <= pi/2 or mod(x, 2pi) == pi or mod(x, 2pi) >= 3pi/2"),
        ("sin(pi*x) > 1/2, x >= 0", "x >= 0 and 1/6 < mod(x, 2) and mod(x, 2) < 5/6"),
        ("sin(x) > 0, x in [0, 7]", "0 < x and x < pi or 2pi < x and x <= 7"),
    ],
)
def test_sets(constraints, text):
    assert str(polylang.run(f"solve {constraints}").set) == text


def test_the_remainders_of_sunzi():
    result = polylang.run("var n: integer\nsolve mod(n, 3) == 2, mod(n, 5) == 3, mod(n, 7) == 2")
    assert result.count == "infinite" and "n = 23 + 105k" in str(result)


def test_a_bound_gives_the_periods_a_direction():
    result = polylang.run("var n: integer\nmaximize mod(n^2, 7) subject to n < 0")
    assert (result.value, [point["n"] for point in result.points], result.family.naturals) == (4, [-5, -2], ("k",))
    assert "n = -2 - 7k" in str(result)


def test_an_integer_outside_its_remainder_has_no_period():
    result = polylang.run("var n: integer\nminimize (n - 20)^2 + mod(n, 3)")
    assert (result.value, result.count, result.n) == (1, 1, 21)


def test_an_isolated_solution_is_shown_beside_a_curve():
    result = polylang.run("solve (x^2 + y^2 - 1)*((x - 3)^2 + y^2) == 0")
    assert result.notes == ("the solution x = 3, y = 0 is isolated",)
