"""`within`, `--gap`, `Session(gap=)` and `mipgap`."""

import json
from fractions import Fraction

import pytest

import polylang
from polylang.errors import InputError
from polylang.formats.ampl.solutions import result_code
from polylang.model.status import Status
from polylang.render.json_lines import result_json
from polylang.render.results import bounds_so_far
from polylang.result import Result
from polylang.shell.cli.arguments import parsed

# Of five points in the unit square, two are at most sqrt(2)/2 apart: they share one of its quarters.
POINTS = """var x[1..5] in [0, 1], y[1..5] in [0, 1], d in [0, 1]
maximize d subject to (x[i] - x[j])^2 + (y[i] - y[j])^2 >= d for i in 1..5 for j in i+1..5"""


def test_a_search_stops_at_its_gap_and_at_the_same_point_however_that_is_given():
    r = polylang.run(f"{POINTS}\n    within 150%")
    assert (r.status, r.notes) == ("bounded", ())
    assert r.lower <= Fraction(1, 2) <= r.upper
    assert 0 < r.gap == (r.upper - r.lower) / r.lower <= Fraction(3, 2)
    again = polylang.Session(gap="150%").run(POINTS)
    assert (again.lower, again.upper) == (r.lower, r.upper)


def test_the_gap_is_shown():
    r = Result(query="minimize", status=Status.BOUNDED, lower=Fraction(-304), upper=Fraction(-300))
    assert "gap: 1.34%" in str(r)
    assert bounds_so_far(r).endswith("gap 1.34%")
    assert json.loads(result_json(r, 30))["gap"] == 4 / 300


def test_bounds_around_zero_have_no_gap():
    r = Result(query="minimize", status=Status.BOUNDED, lower=Fraction(-1), upper=Fraction(1))
    assert r.gap is None
    assert "gap" not in str(r) + result_json(r, 30)


def test_a_solver_says_solved_only_within_the_gap():
    bounds = {"lower": Fraction(100), "upper": Fraction(101)}
    r = Result(query="minimize", status=Status.BOUNDED, points=({"x": 1.0},), **bounds)
    assert [result_code(r, gap) for gap in (Fraction(1, 100), Fraction(1, 101), None)] == [2, 400, 400]


def test_within_and_gap_are_not_reserved():
    script = "within = 3; var gap; r = minimize (gap - 2 within)^2 within within% using exact; [r.gap, within]"
    assert polylang.run(script) == [6, 3]
    assert polylang.run("r = minimize x^2 + 1 using exact within 0.1; r.gap") == 0


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("minimize x^2 within 5", "100% or more"),
        ("minimize x^2 within y%", "a gap is a rational number"),
        ("solve x == 1 within 1%", "only `minimize` and `maximize`"),
    ],
)
def test_mistakes(script, words):
    with pytest.raises(InputError, match=words):
        polylang.run(script)


@pytest.mark.parametrize("gap", [-0.1, 5, "a", float("nan"), True])
def test_a_session_refuses_what_is_no_gap(gap):
    with pytest.raises(InputError, match="expected a gap"):
        polylang.Session(gap=gap)


def test_the_flag():
    assert parsed(["--gap", "1%"]).gap == parsed(["--gap=0.01"]).gap == Fraction(1, 100)
