"""Multipliers, against derivatives by hand and against the change of the value itself."""

import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import polylang
from polylang.shell.runtime.presenters import for_json


def rough(entry):
    return [rough(item) for item in entry] if isinstance(entry, tuple) else None if entry is None else float(entry)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("maximize 3x + 5y st x <= 4, 2y <= 12, 3x + 2y <= 18, [x, y] >= 0", "[0, 3/2, 1, [0, 0]]"),
        ("maximize x + y st x^2 + y^2 <= 1", "[sqrt(2)/2]"),
        ("maximize x + y st 1 >= x^2 + y^2", "[-sqrt(2)/2]"),
        ("minimize x^2 + y^2 st x + y == 2, 0 <= x <= 1/2, y in [0, 5]", "[3, -2, 0]"),
        ("minimize x^2 st 1 <= x <= 2", "[2]"),
        ("minimize x^2 st not x < 1", "[2]"),
        ("minimize 2x st x >= 1 or x <= -3, x >= 0", "[2, 0]"),
        ("minimize abs(x) + 3abs(y) st x + y >= 1", "[1]"),
        ("minimize t st [[t, 1], [1, t]] >> 0", "[[[1/2, -1/2], [-1/2, 1/2]]]"),
        ("maximize t st t*eye(2) << diag(1, 2)", "[[[1, 0], [0, 0]]]"),
        ("var n: integer; maximize 3n + x st 2n + x <= 7, x <= 1/2, x >= 0", "[0, 1, 0]"),
        ("maximize log(x) + 2log(y) st 3x + 4y <= 12", "[1/4]"),
        ("minimize 2pi*a^2 + 2pi*a*h st pi*a^2*h == 1000, a > 0", "[cbrt(2pi)/5, 0]"),
    ],
)
def test_by_hand(cli, script, expected):
    head, _, query = script.rpartition(";")
    assert cli("-c", f"{head}\nr = {query}\nr.multipliers").stdout.splitlines()[-1] == expected


@pytest.mark.parametrize("seed", range(6))
def test_they_are_the_rates_of_the_value(seed):
    rng, step = random.Random(seed), Fraction(1, 10**9)
    rows = [(rng.randint(1, 9), rng.choice(["<=", ">="]), Fraction(rng.randint(1, 99), 41)) for _ in range(2)]
    sense = rng.choice(["minimize (x - 3)^2 + 2(y + 2)^2 + x*y", "maximize x - (x + y - 3)^2 - y^4"])

    def solved(moves):
        lefts = [f"{rows[0][0]}x + y", f"x - {rows[1][0]}y"]
        parts = (f"{left} {way} {right + move}" for left, (_, way, right), move in zip(lefts, rows, moves, strict=True))
        return polylang.run(f"{sense} st {', '.join(parts)}")

    base = solved([0, 0])
    for multiplier, moves in zip(base.multipliers, ([step, 0], [0, step]), strict=True):
        change = Fraction(solved(moves).value.decimal(30)) - Fraction(base.value.decimal(30))
        assert math.isclose(change / step, float(multiplier), abs_tol=1e-6)


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("minimize x st x^2 <= 0", "dependent"),
        ("var n: integer; maximize n st 2n <= 6", "integers"),
        ("minimize sqrt(x) st x <= 1", "no derivative"),
        ("minimize a st forall x in [0, 1]: a >= x", "quantifier"),
        ("minimize abs(x - 1) + abs(y - 2) + 3abs(x + y) st x - y >= 2", "kink"),
        ("minimize x st x > 0", "unattained"),
    ],
)
def test_the_reason_for_none(script, reason):
    result = polylang.run(script)
    assert result.multipliers is None and reason in result.multipliers_note
    with pytest.raises(polylang.InputError, match=reason):
        polylang.run(f"{script}; _.multipliers")


def test_json_has_the_reason(cli):
    answer = json.loads(cli("--json", "-c", "minimize x st x^2 <= 0").stdout)
    assert "multipliers" not in answer and "no multipliers" in answer["notes"][0]


def test_one_choice_of_many_solves_the_dual():
    costs, script = np.array([[1, 3], [2, 1]]), "var s[1..2, 1..2] >= 0; minimize dot([[1, 3], [2, 1]], s)"
    result = polylang.run(f"{script} st s*[1, 1] == [5, 5], s'*[1, 1] == [7, 3]")
    supply, demand = np.array(rough(result.multipliers))
    assert "not unique" in result.multipliers_note
    assert supply @ [5, 5] + demand @ [7, 3] == 12 and (supply[:, None] + demand <= costs).all()


def test_a_certified_answer_has_digits_or_estimates():
    """For the first, e^x == 2e^(2y) == m and x + y == 1 give m^3 == 2e^2. In the second, Z is J/9."""
    [multiplier, *_] = polylang.run(
        "minimize exp(x) + exp(2y) st x + y >= 1, [x, y] in [-3, 3] using branching"
    ).multipliers
    assert math.isclose(float(multiplier), (2 * math.e**2) ** (1 / 3), rel_tol=1e-6)
    result = polylang.run("J = [[1 for j in 1..9] for i in 1..9]; minimize t st t*eye(9) >> J using sos")
    assert np.allclose(rough(result.multipliers[0]), np.full((9, 9), 1 / 9), atol=1e-6)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("minimize x st sqrt(x) <= 5", [0]),
        ("maximize x + y st asin(x) <= 5, y <= x", [0, 1]),
        ("minimize x + y st sqrt((x - 1)^2 + (y - 1)^2) <= 5, x >= 1, y >= 1", [0, 1, 1]),
        ("var n in 0..3; minimize n + x st x >= 1, sqrt(n) <= 5", [1, 0]),
    ],
)
def test_the_edge_of_a_domain_holds_the_point(script, expected):
    r = polylang.run(script)
    assert rough(r.multipliers) == pytest.approx(expected)
    assert "not unique" not in for_json(15)(r)


@pytest.mark.parametrize(
    "script",
    ["minimize 2x + y st x + y == 1, y <= 1, sqrt(x) <= 5", "maximize 2x + y st asin(x) <= 5, y <= 1, x + y <= 2"],
)
def test_the_edge_of_a_domain_can_make_the_rates_differ(script):
    """Raising the bound on y changes nothing, and lowering it does."""
    assert "not unique" in for_json(15)(polylang.run(script))
