"""A proof says if its constraints have no point, or if its claim is undefined at some of theirs."""

import json

import pytest
import sympy
from waiting import toil

import polylang
from polylang.questions import hypotheses


def notes(query):
    found = polylang.run(query)
    assert {found.status, *(case.status for case in found.cases)} - {"parametric"} == {"proved"}
    return [note for note in found.notes if "msolve" not in note]


@pytest.mark.parametrize(
    "query",
    [
        "prove a >= 100 st a > 0, b > 0, a + b == 1, a*b == 1 using exact",
        "prove x > 5 st x > 3, x < 2 using sos",
        "prove x > 1 st exp(x) < 0 using calculus",
        "prove x >= 7 st x^2 == 2, x in -5..5 using exact",
        "prove x > 0 st forall y: x > y",
        "prove 1 > 2 st 3 > 4",
    ],
)
def test_constraints_with_no_point(query):
    [note] = notes(query)
    assert note.startswith("no point satisfies the constraints")


@pytest.mark.parametrize(
    ("query", "points"),
    [
        ("prove sqrt(x) >= 0 st x^2 == 9 using exact", ["x = -3"]),
        ("prove log(x) <= x - 1 st x >= 0 using calculus", ["x = 0"]),
        ("prove x/x == 1 using exact", ["x = 0"]),
        ("prove 1/(x^2 - 2)^2 > 0 using exact", ["x = sqrt(2)", "x = -sqrt(2)"]),
        ("prove tan(x)^2 >= 0 st x in [0, 2] using calculus", ["x = pi/2"]),
        ("prove 1/(x + y) > 0 st x >= 0, y >= 0 using exact", ["x = 0, y = 0"]),
        ("prove x^x > 0 st x >= 0 using calculus", ["x = 0"]),
        ("prove piecewise(x > 4, x, x < 4, 3) > 0", ["x = 4"]),
    ],
)
def test_a_claim_that_is_undefined_at_some_points(query, points):
    [note] = notes(query)
    assert any(f"undefined at some points, such as {point};" in note for point in points)


def test_a_claim_that_is_undefined_at_every_point():
    [note] = notes("prove sqrt(x) >= 5 st x <= -1 using exact")
    assert "undefined at every point" in note


@pytest.mark.parametrize(
    "query",
    [
        "prove sqrt(x) >= 0 st x >= 1 using exact",
        "prove 1/a + 1/b >= 4/(a + b) st a > 0, b > 0 using exact",
        "prove 1/(x^2 - x + 1) > 0 using exact",
        "prove sqrt(x) <= 2 st sqrt(x) <= 1 using exact",
        "prove x^2 >= 2 st x^3 == 5 using exact",
    ],
)
def test_nothing_is_said_of_a_claim_with_nothing_amiss(query):
    assert notes(query) == []


def test_values_of_a_parameter_that_leave_no_point():
    [note] = notes("param p; prove x <= p + 1 st x^2 <= p")
    assert note.startswith("if p < 0, no point satisfies")


def test_a_check_that_does_not_end_costs_no_proof(monkeypatch):
    monkeypatch.setattr(hypotheses, "_WORK", 100_000)
    monkeypatch.setattr("polylang.questions.kinds.quietly", toil)
    assert notes("prove 1/(x^2 - x + 1) > 0 st x^3 == 5 using exact") == [
        "it was not decided whether any point satisfies the constraints",
        "it was not decided whether the claim is defined at every point; it is proved wherever it is defined",
    ]


def test_the_note_is_in_json_and_in_python(cli):
    assert "undefined" in json.loads(cli("--json", "-c", "prove sqrt(x) >= 0 using exact").stdout)["notes"][0]
    x = sympy.Symbol("x")
    assert "no point" in polylang.prove(x > 1, [x**2 < 0]).notes[0]


def test_an_objective_that_is_undefined_wherever_the_constraints_hold():
    found = polylang.run("minimize sqrt(x) st x^3 == -8")
    assert found.status == "infeasible" and "x = -2 satisfy the constraints" in found.notes[0]
    assert polylang.run("minimize sqrt(x) st x^2 == -8").notes == ()


def test_an_option_that_excludes_the_points_of_another():
    result = polylang.run("var n in 0..10; minimize 4n st n == 0 or 100/n <= 20")
    assert result.value == 20 and "1/n is undefined" in result.notes[0]
    assert not polylang.run("minimize n st n >= 1, n == 1 or 100/n <= 20").notes
