"""`minima` and `maxima` on a box count the points inside, and list those on its sides apart. Each is found by hand."""

import json
import math
import pickle

import pytest
from waiting import toil

import polylang
from polylang.questions import sides

SQUARE = "st x in [0, 1], y in [0, 1]"


@pytest.mark.parametrize(
    ("query", "inside", "points"),
    [
        ("minima x st x in [0, 1]", 0, [[0]]),
        ("minima x st x in (0, 1]", 0, []),
        ("maxima x^2 st x in [-1, 2]", 0, [[2], [-1]]),
        ("minima x^3 - 3x st x >= -3", 1, [[-3]]),
        ("minima x^3 st x in [0, 1]", 0, [[0]]),
        ("maxima x^3 st x in [0, 1]", 0, [[1]]),
        ("minima sqrt(x) st x in [0, 1]", 0, [[0]]),
        ("minima x*log(x) st x in [0, 2]", 1, []),
        ("minima cos(x) st x in [0, pi]", 0, [[math.pi]]),
        ("minima x*y st x in [-1, 1], y in [-1, 1]", 0, [[-1, 1], [1, -1]]),
        (f"minima x*y {SQUARE}", 0, []),
        (f"minima x^2 + 3x*y + y^2 {SQUARE}", 0, [[0, 0]]),
        (f"minima x^2 - 3x*y + y^2 {SQUARE}", 0, [[1, 1]]),
        ("minima y + (x^2 - 2)^2 st y in [0, 1]", 0, [[-(2**0.5), 0], [2**0.5, 0]]),
        ("minima abs(x) + y st x in [-1, 1], y in [0, 1]", 0, [[0, 0]]),
        ("minima x + y^2 st x in [1, 1], y in [-1, 1]", 0, [[1, 0]]),
        ("maxima cos(x) + cos(y) st x in [0, 4], y in [1, 7]", 0, [[0, math.tau], [0, 1], [4, math.tau], [4, 1]]),
        ("minima x^2 + y - z st [x, y, z] in [-1, 1]", 0, [[0, -1, 1]]),
    ],
)
def test_the_optima_on_the_sides(query, inside, points):
    found = polylang.run(query)
    assert (found.count, len(found.points), found.on_sides.count) == (inside, inside, len(points))
    assert [list(map(float, point.values())) for point in found.on_sides.points] == [pytest.approx(x) for x in points]


@pytest.mark.parametrize(
    "query", ["minima x^2", "minima x st x in (0, 1)", "minima x st x^2 <= 1", "param a; minima a*x st x^2 <= 1"]
)
def test_a_query_with_no_sides_says_nothing_of_them(query):
    found = polylang.run(query)
    assert found.on_sides is None and "inside" not in str(found)


def test_they_are_on_the_screen_in_json_and_in_the_language(cli):
    script = "r = minima x + 2 st x in [0, 1]; assert r.count == 0, r.on_sides.x == 0, r.on_sides.value == 2"
    shown = cli("-c", script)
    assert shown.returncode == 0 and "0 strict local minimizers inside the box" in shown.stdout
    assert "on the sides of the box:\n  value 2 at\n    x = 0\n" in shown.stdout
    data = json.loads(cli("--json", "-c", script).stdout)
    assert (data["count"], data["points"], data["on_sides"]["count"]) == (0, [], 1) and "inside" in data["notes"][0]
    assert data["on_sides"]["points"][0]["x"]["text"] == "0" and data["on_sides"]["values"][0]["text"] == "2"


def test_a_black_box_only_says_so():
    session = polylang.Session()
    session["f"] = lambda x: x
    found = pickle.loads(pickle.dumps(session.run("minima f(x) st x in [0, 1]")))
    assert found.on_sides.status == "unknown" and "its sides may have more" in found.notes[-1]
    assert "inside the box" in str(polylang.minima(lambda x: x[0], [(0, 1)]))


def test_sides_that_are_not_finished_cost_nothing_inside(monkeypatch):
    monkeypatch.setattr(sides, "_LEAST_WORK", 0)
    monkeypatch.setattr(sides, "_TIMES_THE_INSIDE", 0)
    monkeypatch.setattr(sides._Sides, "_of_face", toil)
    found = polylang.run("minima x^3 - 3x st x >= -3")
    assert (found.count, found.x, found.on_sides.count) == (1, 1, None) and "too much work" in found.notes[-1]


def test_the_best_of_local_minima_that_agree_in_their_first_digits():
    r = polylang.run("minima 10^13 + abs(x^2 - 1) - x/2")
    assert (r.value - 10**13, r.x) == (-0.5, 1)
    r = polylang.run("minima log(2) + abs((x - 1)*(x - 2)) + exp(-1000*x)")
    assert r.count == 2 and "e^1000" not in repr(r.value)
