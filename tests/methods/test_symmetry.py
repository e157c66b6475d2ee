"""Symmetries, tails and choices: what branch and bound adds to a problem must keep its optimum."""

import itertools
import math

import pytest
from programs import query_of

import polylang
from polylang.methods.branching.graph.symmetry import orderings
from polylang.methods.branching.tree import course
from polylang.model.problem import Problem

APART = "(x[i] - x[j])^2 + (y[i] - y[j])^2 >= d for i in 1..{n} for j in i+1..{n}"
POINTS = "var x[1..{n}] in [0, 1], y[1..{n}] in [0, 1]; maximize d subject to " + APART


def ordered(script):
    problem = Problem.of(query_of(script))
    return [f"{problem.variables[i]} <= {problem.variables[j]}" for i, j in orderings(problem, math.inf)]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("minimize x*y*z st x + y + z == 1", ["x <= y", "y <= z"]),
        ("minimize x^2*y + y^2*z + z^2*x", ["x <= y", "x <= z"]),
        ("minimize abs(x - y) + exp(x) + exp(y) st x - y == 0 or x*y >= 1", ["x <= y"]),
        ("minimize x*y*z st x + y + z == 1, x >= 0, y >= 0, z > 0", ["x <= y"]),
        ("minimize x*y st x in [0, 1], y in [0, 2]", []),
        ("var x: integer; minimize x*y st x + y == 1/2", []),
        ("minimize x*y st x in {1, 2}, y in {1, 3}", []),
        ("minimize x*y + 0*log(x)", []),
        ("minimize sin(x - y) + x*y", []),
        ("minimize (x - y)^2 st x >= 1 or y >= 2", []),
        ("minimize abs(x - y) + abs(y - x) + abs(z - w) + x^2 + z^2", []),
    ],
)
def test_orderings(script, expected):
    assert ordered(script) == expected


def test_each_point_has_an_ordered_image():
    """The group permutes three points, and may swap the axes."""
    problem = Problem.of(query_of(POINTS.format(n=3)))
    pairs, names = orderings(problem, math.inf), [f"{axis}[{k}]" for axis in "xy" for k in (1, 2, 3)]
    for values in itertools.permutations(range(6)):
        images = [
            dict(zip(names, (values[first + k] for first in axes for k in order), strict=True))
            for order in itertools.permutations(range(3))
            for axes in ((0, 3), (3, 0))
        ]
        kept = [x for x in images if all(x[problem.variables[i]] <= x[problem.variables[j]] for i, j in pairs)]
        assert len(kept) == 1


def test_an_ordered_search_gives_no_false_count(monkeypatch):
    """The product is greatest for 3, 3 and 4, in three orders."""
    monkeypatch.setattr(course, "_BOXES_BEFORE_ORDERING", 0)
    r = polylang.run("var k[1..3] in 0..10; maximize prod(k) st sum(k) == 10 using branching")
    assert (r.status, r.value, r.count) == ("optimal", 36, None)


@pytest.mark.slow
def test_six_points_in_a_square():
    """Graham's distance is sqrt(13)/6."""
    r = polylang.run(POINTS.format(n=6) + " using branching")
    assert r.status == "optimal"
    assert float(r.value) == pytest.approx(13 / 36, rel=2e-6)


@pytest.mark.parametrize(("domain", "n"), [(">= 0", "n"), ("<= 0", "(-n)")])
def test_a_far_peak_of_a_decaying_term(domain, n):
    r = polylang.run(f"var n: integer {domain}; maximize {n}^3*0.99^{n} + {n}*0.5^{n} using branching")
    best = max(range(3000), key=lambda k: k**3 * 0.99**k + k * 0.5**k)
    assert (r.status, abs(float(r.n))) == ("optimal", best)


def test_a_function_of_a_choice():
    sizes, costs = (1.5, 2, 5, 8), (3, 7, 20)
    script = "var x[1..3] in {1.5, 2, 5, 8}; minimize 3/x[1] + 7/x[2] + 20/x[3] - log(x[1]) st sum(x) <= 12"
    points = (x for x in itertools.product(sizes, repeat=3) if sum(x) <= 12)
    best = min(sum(c / v for c, v in zip(costs, x, strict=True)) - math.log(x[0]) for x in points)
    assert float(polylang.run(f"{script} using branching").value) == pytest.approx(best)
