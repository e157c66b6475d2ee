"""A search may be stopped at any moment, so each thing that it reports on the way must be true."""

import math
from itertools import product

import pytest
from programs import query_of

from polylang.engine.ledger import Ledger
from polylang.execution.races import Budget
from polylang.methods.branching import findings as branching
from polylang.methods.branching.interval import local
from polylang.model.claims import LocalMinima
from polylang.model.findings import Finding
from polylang.reductions.presolve.problems import presolved


@pytest.fixture(autouse=True)
def _at_every_pause(monkeypatch):
    monkeypatch.setattr("polylang.execution.pace.Pace.is_due", lambda _: True)


def reports(script):
    return list(branching.findings("branching", presolved(query_of(script)), Budget(), lambda: Finding("none")))


def test_bounds_come_from_the_root_on():
    """Floudas and Pardalos's first concave quadratic program, whose minimum is -17."""
    x = "[a, b, c, d, f]"
    goal = f"dot([42, 44, 45, 47, 47.5], {x}) - 50dot({x}, {x})"
    first, *later, last = reports(f"minimize {goal} st dot([20, 12, 11, 7, 4], {x}) <= 40, {x} in [0, 1]")
    assert first.lower < -17 and not first.points
    assert all(each.is_interim and each.lower <= -17 for each in later)
    assert min(each.upper for each in later if each.points) == -17 == last.value
    assert later[-1].attained


def test_solutions_come_before_their_count():
    *early, last = reports("solve sin(x) == 0, x in [1, 100]")
    assert last.count == 31 and early and all(each.count is None for each in early)
    turns = [float(point["x"]) / math.pi for each in early for point in each.points]
    assert turns == pytest.approx([round(k) for k in turns])


def test_each_local_minimum_is_listed_or_in_an_undecided_box():
    problem = presolved(query_of("minima cos(x) + cos(y) st x in [-10, 10], y in [-10, 10]"))
    ledger, counts = Ledger(problem), []
    for finding in local.findings("interval", problem, Budget()):
        ledger.enter("interval", finding)
        minima = ledger.best.get(LocalMinima)
        listed = [[float(each.point[name]) for name in "xy"] for each in minima.found]
        for x, y in product([k * math.pi for k in (-3, -1, 1, 3)], repeat=2):
            is_open = any(
                box["x"][0] <= x <= box["x"][1] and box["y"][0] <= y <= box["y"][1] for box in minima.undecided
            )
            assert is_open or pytest.approx([x, y]) in listed
        assert ledger.is_settled == minima.is_complete
        counts.append(len(listed))
    assert set(counts) == set(range(17)) and ledger.is_settled
