"""Large linear programs as queries: strict inequalities, counts, absolute values and maxima."""

import pickle
import random
from fractions import Fraction

import pytest
from programs import program_of

import polylang
from polylang.algebra.polynomials.conditions import GE
from polylang.execution.races import Budget
from polylang.expressions.expression import constant, variable
from polylang.expressions.formulas import All, Sign
from polylang.methods.exact import convex, linear
from polylang.model.multipliers import Multipliers
from polylang.model.problem import Problem
from polylang.model.query import Wanted
from polylang.numeric.linear import programs, uniqueness
from polylang.questions.kinds import answer


@pytest.mark.parametrize("has_edges", [True, False])
def test_against_the_dense_tableau(has_edges, monkeypatch):
    monkeypatch.setattr(programs, "_FEW_ENTRIES", 0)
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
        ("minimize x st x >= k for k in 1..60, y in [0, 1], y != 0, y != 1, 2y != 1", "optimal", 60, "infinite"),
        ("minimize x st x >= k for k in 1..60, y == 2x, y != 120", "unattained", 60, None),
        ("minimize x st x >= k for k in 1..60, x + y <= 60, y >= 0, x - y != 60", "infeasible", None, None),
        ("maximize x st x >= k for k in 1..60, x != 60, x != 70", "unbounded", None, None),
    ],
)
def test_what_is_linear_once_it_is_lowered(query, status, value, count):
    result = polylang.run(query)
    assert (result.status, result.guarantee, result.value, result.count) == (status, "exact", value, count)
    assert result.method == "simplex"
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


def transport(size, capacity):
    """Plant p serves market m at the cost |p - m| + p/10, so each serves its own if it can."""
    return f"""
        var ship[1..{size}, 1..{size}] >= 0
        r = minimize sum((abs(p - m) + p/10)*ship[p, m] for p in 1..{size} for m in 1..{size}) subject to
            sum(ship[p, :]) <= {capacity} for p in 1..{size}
            sum(ship[:, m]) >= 1 for m in 1..{size}
    """.replace("\n        ", "\n")


@pytest.mark.parametrize("size", [3, 8])
def test_multipliers_and_reduced_costs(size):
    session, places = polylang.Session(), range(1, size + 1)
    result = session.run(transport(size, 2))
    assert isinstance(result.source, Multipliers) == (size == 8)
    assert (result.multipliers, result.multipliers_note) == (
        ((0,) * size, tuple(Fraction(m, 10) for m in places)),
        None,
    )
    wanted = {f"ship[{p}, {m}]": abs(p - m) + Fraction(p - m, 10) for p in places for m in places}
    assert result.reduced_costs == pickle.loads(pickle.dumps(result)).reduced_costs == wanted
    assert session.run("r.reduced_costs.ship[3, 1]") == Fraction(11, 5)
    with pytest.raises(polylang.InputError, match="no variable `sheep`"):
        session.run("r.reduced_costs.sheep")


@pytest.mark.parametrize("size", [3, 8])
def test_farkas_multipliers(size):
    supplies, demands = polylang.run(transport(size, "1/2")).farkas
    assert all(u <= 0 <= v and u + v <= 0 for u in supplies for v in demands)
    assert sum(supplies) / 2 + sum(demands) > 0


@pytest.mark.parametrize("padding", [0, 60])
def test_the_signs_of_the_multipliers_do_not_depend_on_the_size(padding):
    """Hillier and Lieberman's example, with a third product that does not pay and a fourth that is at its bound."""
    result = polylang.run(
        "var z >= 0, w in [0, 1]; maximize 3x + 5y + z + 7w subject to x <= 4, 0 <= 2y <= 12, 18 >= 3x + 2y + 2z + w, "
        f"-x - y <= k for k in 0..{padding}"
    )
    assert result.multipliers == (0, Fraction(3, 2), -1, (0,) * (padding + 1))
    assert result.reduced_costs == {"w": 6, "x": 0, "y": 0, "z": -1}


def test_a_degenerate_vertex_has_a_note():
    result = polylang.run("minimize x st k*x >= k for k in 1..60")
    assert sum(k * y for k, y in enumerate(result.multipliers[0], 1)) == 1
    assert "may not be unique" in result.multipliers_note


def test_a_degenerate_line_of_minimizers_has_a_note():
    """Either row can take the whole multiplier, though no more rows are tight than there are variables."""
    result = polylang.run("minimize x + y st x + y >= 1, 2x + 2y >= 2, x + y >= -k for k in 1..60")
    assert "may not be unique" in result.multipliers_note


def test_a_ray_crosses_no_hyperplane_that_is_excluded():
    ray = polylang.run("maximize x st x >= k for k in 1..60, x != 70").ray
    assert ray.start["x"] > 70 and ray.direction["x"] > 0


def test_reduced_costs_are_shown_with_their_names(cli):
    """With the shadow prices 1 and 4, a desk costs 15 + 80 and earns 50."""
    script = (
        "var chairs, tables, desks >= 0; r = maximize 45chairs + 80tables + 50desks subject to "
        "5chairs + 20tables + 15desks <= 400, 10chairs + 15tables + 20desks <= 450; r.reduced_costs"
    )
    assert "chairs = 0, desks = -45, tables = 0" in cli("-c", script).stdout


def test_linear_constraints_have_farkas_multipliers_whatever_the_objective():
    first, second = polylang.run("minimize exp(x) + y^2 st x + y >= 3, 2x + 2y <= 5").farkas
    assert first == -2 * second > 0


def test_a_domain_that_is_no_bound_leaves_no_reduced_costs():
    assert polylang.run("var y; var x in [y, 5]; minimize x st y >= 1").reduced_costs is None


def test_the_optimum_comes_before_a_long_count(monkeypatch):
    monkeypatch.setattr(uniqueness, "plain_count", lambda vertex, own: None)
    x = variable("x")
    problem = Problem.posed(Wanted.OPTIMUM, All(tuple(Sign(x - constant(k), GE) for k in range(60))), ["x"], x)
    reports = []
    result = answer(problem, Budget(), reports.append)
    assert [(each.status, each.guarantee, each.value, each.count) for each in (reports[0], result)] == [
        ("optimal", "exact", 59, None),
        ("optimal", "exact", 59, 1),
    ]
