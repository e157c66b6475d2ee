"""Linear and convex models with integers. The campaign has random linear ones; these have what it seldom draws."""

import itertools
import math
import random
import threading
from fractions import Fraction

import pytest
from programs import query_of

import polylang
from polylang.execution.races import Budget
from polylang.methods.branching.convex import search
from polylang.methods.branching.integer.findings import findings
from polylang.model.problem import Problem


def found(script):
    """By this method alone, in this process."""
    problem = Problem.of(query_of(script))
    assert problem.is_integer_program
    return list(findings("branching", problem, Budget()))


@pytest.mark.parametrize(
    ("script", "value", "count"),
    [
        ("var x[1..8]: binary; minimize -sum(x) st sum(x) <= 3", -3, math.comb(8, 3)),
        ("var m, n: integer; minimize -m - n st 3m < 10, 2n - m < 1", -4, 1),
        ("var m, n in 0..9; minimize abs(3m - 7n - 1/2) + max(m, 2n)/100 st m >= 1", Fraction(11, 20), 1),
        # A switch of 10^-9 is off for floating point.
        ("var y: binary, x >= 0; minimize 5y + x st x >= 1, x <= 10^9*y", 6, 1),
        # Both choices have the same value in floating point.
        ("var y: binary, x >= 0; minimize x + y st 3x + (3 + 3/10^25)*y >= 6", 2 - Fraction(1, 10**25), 1),
        # Two columns with no upper end can grow together at no cost.
        ("var k in 0..5, u, v >= 0; minimize (u - v)/3 + k/7 st 3u - 3v + k/2 >= 5/7", Fraction(5, 63), math.inf),
        # The common denominator of the row has over 100 digits.
        ("var x[1..6]: binary; minimize -sum(x) st sum(x[i]/(1 + i/10^30) for i in 1..6) < 2", -2, math.comb(6, 2)),
        ("var k in 0..3, x in [0, 1]; minimize -k - x st k + x/10^80 <= 2", -2, 2),
        ("var k in 0..10^12; minimize -k st 3k <= 10^12", -333333333333, 1),
        ("var k in 1..3, x in [0, 1]; minimize 7 + 0*x + 0*k", 7, math.inf),
    ],
)  # fmt: skip
def test_optima(script, value, count):
    last = found(script)[-1]
    assert (last.is_exact, last.value, last.count) == (True, value, count)


@pytest.mark.parametrize(
    ("script", "is_feasible"),
    [
        ("var m, n: integer; minimize m st 7m == 3n + x, x in [1/3, 3/2]", True),
        ("var m in 0..9; minimize x st 2m == 1 + y, y in [0, 1/2]", False),
        ("var m, n, k: integer; minimize m st m + n == 2k + 1, m == n", False),
    ],
)
def test_a_relaxation_with_no_bound(script, is_feasible):
    last = found(script)[-1]
    assert (last.is_unbounded, last.is_infeasible) == (is_feasible, not is_feasible)


def test_a_model_that_misses_by_less_than_a_tolerance_has_no_point():
    script = "var y[1..2]: binary, x >= 0; find x st 3x == y[1] + y[2], x >= 1/3 + 1/10^20, x <= 2/3 - 1/10^20"
    assert found(script)[-1].is_infeasible


@pytest.mark.parametrize("start", ["2^53", "-2^53 - 8"])
def test_integers_that_floats_skip_get_no_false_count(start):
    """With y = 0, k takes six values."""
    last = found(f"var k in ({start})..({start} + 8), y: binary; minimize y st k + y <= {start} + 5")[-1]
    assert last.value == 0
    assert last.count in (6, None)


def test_a_cancelled_term_in_a_range_keeps_its_domain():
    """The root is defined only at z = 0."""
    r = polylang.run("minimize y st x + 0*sqrt(-z) in 0..3, y in 0..1, z in [0, 1] using branching")
    assert (r.status, r.value, r.count) == ("optimal", 0, 4)


def test_equal_bounds_are_told_as_the_exact_value():
    """Or else `within` would stop at them, with a weaker answer."""
    *earlier, last = found("var x[1..8]: binary; minimize -sum(x) st sum(x) <= 3 within 1%")
    assert last.value == -3
    assert all(each.is_exact for each in earlier if each.lower == -3 == each.upper)


def test_numbers_beyond_floating_point_go_to_other_methods():
    r = polylang.run("var x[1..5]: binary; maximize sum(x) + x[1]/10^200 st 10^150*x[1] + sum(x) <= 10^150 + 1")
    assert (r.status, r.value, r.count) == ("optimal", 4, 1)


def _lot_sizing(periods, ending=""):
    """One item with no capacity, and its least cost by Wagner and Whitin's recursion."""
    rng, setup, least = random.Random(1), 300, [0]
    demand = [rng.randint(10, 99) for _ in range(periods)]
    for end in range(1, periods + 1):
        least.append(min(least[s] + setup + sum((t - s) * demand[t] for t in range(s, end)) for s in range(end)))
    script = f"""var on[1..{periods}]: binary, make[1..{periods}] >= 0, stock[0..{periods}] >= 0
minimize {setup}*sum(on) + sum(stock) st stock[0] == 0, make <= {sum(demand)}*on,
    stock[t - 1] + make[t] == {demand}[t] + stock[t] for t in 1..{periods} {ending}"""
    return script, least[-1]


def test_bounds_and_points_come_as_they_are_proved():
    script, least = _lot_sizing(20)
    *earlier, last = found(script)
    assert last.value == least and any(each.points for each in earlier) and any(each.lower for each in earlier)
    assert all((each.lower or 0) <= least <= (each.upper or least) for each in earlier)


def test_a_gap_stops_the_search():
    script, least = _lot_sizing(20, "within 30%")
    r = polylang.run(script)
    assert r.status == "bounded" and r.lower <= least <= r.upper <= 1.3 * r.lower


def test_a_search_that_is_left_leaves_no_thread():
    before, stream = threading.active_count(), findings("", Problem.of(query_of(_lot_sizing(20)[0])), Budget())
    next(each for each in stream if each.points)
    stream.close()
    assert threading.active_count() == before


def by_convex_relaxations(script):
    return list(search.findings("convex", Problem.of(query_of(script)), Budget(), None))[-1]


@pytest.mark.parametrize("seed", range(2))
def test_a_convex_model_against_enumeration(seed):
    rng = random.Random(seed)
    rows = [[rng.randint(-5, 5) for _ in range(3)] for _ in range(4)]
    sides = [rng.randint(-9, 9) for _ in rows]
    last = by_convex_relaxations(f"var x[1..3] in -2..2; minimize norm({rows}*x - {sides}) + exp(x[1]) st sum(x) <= 1")
    points = (x for x in itertools.product(range(-2, 3), repeat=3) if sum(x) <= 1)
    least = min(math.dist([sum(map(int.__mul__, row, x)) for row in rows], sides) + math.exp(x[0]) for x in points)
    assert last.is_tight and not last.is_interim and float(last.lower) == pytest.approx(least, rel=1e-9)


def test_convex_models_with_a_tie_or_no_point():
    tied = by_convex_relaxations("var m, n: integer; minimize exp(m - n) + exp(n - m + 1) + (m + n)^2 st m >= -5")
    assert tied.is_tight and float(tied.lower) == pytest.approx(1 + math.e)
    twice = by_convex_relaxations("var m: integer; minimize (2m - 1)^2 + x^2")
    assert (twice.lower, twice.upper, twice.count) == (1, 1, None)
    assert by_convex_relaxations("var m: integer; minimize m st (2m - 1)^2 + x^2 <= 1/2").is_infeasible
