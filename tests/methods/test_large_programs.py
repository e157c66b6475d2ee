"""Large linear programs as queries: strict inequalities, counts, absolute values and maxima."""

import random

import pytest
from programs import program_of

import polylang
from polylang.execution.races import Budget
from polylang.methods.exact import convex, linear
from polylang.numeric.linear import uniqueness


@pytest.mark.parametrize("has_edges", [True, False])
def test_against_the_dense_tableau(has_edges, monkeypatch):
    if not has_edges:
        monkeypatch.setattr(uniqueness, "plain_count", lambda vertex, own: None)
    seen = set()
    for seed in range(100):
        rng, names = random.Random(seed), [f"x{k}" for k in range(5)]

        def form(rng=rng, names=names):
            return " + ".join(f"({rng.choice([-1, 0, 0, 1, 2])})*{name}" for name in names)

        relations = ["<=", ">=", ">=", "=="] + ["<", ">"] * (seed % 2)
        rows = [f"{form()} {rng.choice(relations)} {rng.randint(-1, 2)}" for _ in range(4)]
        tops = [0, 1, 2] + ["inf"] * (seed // 25)
        bounds = [f"{name} in [{rng.choice(['0', '-1/3', '-inf'])}, {rng.choice(tops)}]" for name in names]
        program = program_of(f"minimize {form()} st {', '.join(rows + bounds)}")
        wanted, found = convex.solve(program, Budget()), linear.outcome_of_program(program)
        assert (found.status, found.value, found.count) == (wanted.status, wanted.value, wanted.count), seed
        assert all(condition.holds(point) for condition in program.constraints for point in found.points)
        seen.add((found.status, found.count))
    assert len(seen) == 5


@pytest.mark.parametrize(
    ("query", "status", "value", "count"),
    [
        ("minimize sum(abs(x - k) for k in 1..61)", "optimal", 930, 1),  # at the median
        ("minimize sum(abs(x - k) for k in 1..60)", "optimal", 900, "infinite"),
        ('minimize norm([x + y*k - k^2 for k in 0..60], "inf")', "optimal", 450, 1),  # Chebyshev: 30^2/2
        ("maximize min([k*x - k^2 for k in -30..30])", "optimal", -900, 1),
        # Here the added variables are free to move, and the query's own are not.
        ("minimize x st x >= 1, y == 2, sum(abs(x - k*y) + max(x - k, 0) for k in 1..30) <= 10^6", "optimal", 1, 1),
        ("minimize x st x >= 1, y >= 2, sum(abs(x - k*y) for k in 1..30) <= 10^6", "optimal", 1, "infinite"),
        ("minimize x st sum(abs(x - k) for k in 1..61) < 931", "unattained", 30, None),
        ("minimize x st sum(abs(x - k) for k in 1..61) < 930", "infeasible", None, None),
        ("minimize sum(abs(x - k) for k in 1..60) - 61x", "unbounded", None, None),
        ("solve sum(abs(x - k) + abs(y + k) for k in 1..31) <= 480", "solved", None, 1),
        ("find x, y st x + y*k > k^2 for k in 1..60", "feasible", None, None),
        ("minimize x st x >= k for k in 1..60, x != 61", "optimal", 60, 1),
        ("minimize x st x >= k for k in 1..60, x != 60", "unattained", 60, None),
    ],
)
def test_what_is_linear_once_it_is_lowered(query, status, value, count):
    result = polylang.run(query)
    assert (result.status, result.guarantee, result.value, result.count) == (status, "exact", value, count)
    assert result.method == "simplex" or "!= 60" in query
    assert (result.ray is not None) == (status == "unbounded")


@pytest.mark.parametrize(
    ("query", "value"),
    [
        ("maximize abs(x - 1) st x in [-2, 3]", 3),
        ("minimize min(x, 1 - x) st x in [-2, 4]", -3),
        ("minimize abs(abs(x) - 1) + abs(x)/2 st x <= 5", 0.5),
        ("minimize x st abs(x) >= 2, x >= -1", 2),
        ("minimize x st abs(x) == 2, x >= -1", 2),
        ("minimize x + sqrt(x - 1) - sqrt(x - 1) st x >= 0", 1),
    ],
)
def test_what_is_not_convex_is_not_lowered(query, value):
    assert polylang.run(f"{query}, x <= 10 + k for k in 1..60").value == value
