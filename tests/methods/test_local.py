"""Local search alone. Each optimum here is known in closed form; a bound may not be better, and should be close."""

import math
from fractions import Fraction

import numpy as np
import pytest
from programs import query_of

import polylang
from polylang.engine.interface import Need
from polylang.engine.table import TABLE
from polylang.expressions.floats import float_values
from polylang.methods.branching.local import search
from polylang.methods.branching.local.method import LocalSearch
from polylang.numeric.points.surface import Surface


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    monkeypatch.setattr(search, "_EFFORT_WITH_A_POINT", (12, math.inf))
    monkeypatch.setattr(search, "_EFFORT_WITHOUT", (4, math.inf))
    monkeypatch.setitem(TABLE, Need.ANSWER, [LocalSearch()])


@pytest.mark.parametrize(
    ("script", "least"),
    [
        ("x + y st x^2 + y^2 == 1", -math.sqrt(2)),
        ("x + y st x^2 + y^2 <= 1", -math.sqrt(2)),
        ("x + y st x^2 + y^2 < 1, x != y", -math.sqrt(2)),
        ("x + y st (x^2 + y^2 - 1)^2 == 0, 2x^2 + 2y^2 == 2", -math.sqrt(2)),
        ("x + 2y + 3z st x + y + z == 1, 2x + 2y + 2z == 2, [x, y, z] >= 1/7", 10 / 7),
        ("(x - 1)^2 + (y - 2)^2 st x*y == 0, x >= 0, y >= 0", 1),
        ("x^2 + y^2 st x + y >= 2 or x - y >= 4", 2),
        ("(x - 2.6)^2 + (y - x)^2 st x in 0..9, y in {1/3, 7/2}", 0.41),
        ("y^2 + x st x in {sqrt(2), 3}, x + y in 2..3", (2 - math.sqrt(2)) ** 2 + math.sqrt(2)),
        ("x + sqrt(x) + y^2 st y >= x - 1", 0),
        ("x + 1/x st x > 0", 2),
        ("abs(x - 1) + max(y, -y, 1/2) st x^2 + y^2 == 1", 0.5),
        ("x + y st [[x, 1], [1, y]] >> 0", 2),
        ("lambda_max([[x, 1], [1, -x]])", 1),
        ("x^2 + y^2 st rank([[x, 1], [1, y]]) <= 1", 2),
        ("x^2 + y^2 st y == exp(x), x*y + log(y) == 0", 1),
        ("x*log(x) + t^2 st t == sin(y)*t + y - 1/2", -1 / math.e),
        ("2pi*r^2 + 2pi*r*h st pi*r^2*h == 355, r > 0, h > 0", 3 * (2 * math.pi * 355**2) ** (1 / 3)),
    ],
)
@pytest.mark.slow
def test_an_upper_bound(script, least):
    r = polylang.run(f"minimize {script}")
    assert (r.status, r.guarantee, r.method, r.lower) == ("unknown", "certified", "local-search", None)
    assert least - 1e-13 * (1 + abs(least)) <= r.upper <= least + 1e-5


def test_a_maximum_gets_a_lower_bound():
    r = polylang.run("maximize x*y st x + 2y <= 1, x >= 0")
    assert (r.lower, r.upper) == (Fraction(1, 8), None)


@pytest.mark.parametrize(
    "script",
    [
        "find x, y st x^2 + y^2 == -1/10^30",
        "find x, y st x^2 + y^2 < 0",
        "find x, y st x + y >= 1 + 1/10^30, x + y <= 1",
        "find x, y st x^2 + y^2 == 1, x + y == 1.41421356237309505",
        "find x st x^2 == 2, x^3 == 2.8284271247461901",
        "find x st x/x == 1, x^2 <= 0",
        "find x st sqrt(x)^2 <= -1/10^30",
        "find x st log(x) <= 0, x <= 0",
        "find x st tan(x)*0 == 0, cos(x) == 0",
        "find x, y st 2x - 2y == 1, [x, y] in -5..5",
        "find x st [[x, 1], [1, x]] >> 0, x <= 1 - 1/10^30",
        "prove x^2 + y^2 >= 2x*y",
        "prove exp(x) >= 1 + x",
        "prove x in {1, 2} st x^2 - 3x + 2 == 0",
        "prove [[1, x], [x, x^2]] >> 0",
    ],
)
def test_what_floating_point_accepts_is_not_enough(script):
    r = polylang.run(script)
    assert (r.status, r.points) == ("unknown", ()) and not any("failed its check" in note for note in r.notes)


def test_points_and_counterexamples():
    found, against = polylang.run("find x st exp(x) == 2"), polylang.run("prove x^3 + y^3 >= x*y st x > 0, y > 0")
    assert (found.status, found.guarantee) == ("feasible", "certified")
    assert float(found.points[0]["x"]) == pytest.approx(math.log(2), abs=1e-15)
    x, y = (c.to_fraction() for c in against.points[0].values())
    assert (against.status, against.guarantee) == ("disproved", "exact") and min(x, y) > 0 and x**3 + y**3 < x * y


def test_one_solution_does_not_solve_a_system():
    r = polylang.run("solve x^2 == 2")
    assert (r.status, r.count, abs(float(r.points[0]["x"]))) == ("unknown", None, math.sqrt(2))


def test_slopes_through_nested_atoms():
    query = query_of("minimize sqrt(1 + exp(x*y))*x^3 + pi/y")
    x, y = 0.7, -1.3
    root, growth = math.sqrt(1 + math.exp(x * y)), math.exp(x * y)
    slopes = [3 * x**2 * root + x**3 * y * growth / (2 * root), x**4 * growth / (2 * root) - math.pi / y**2]
    surface = Surface("xy", [query.objective])
    assert surface.slopes(np.array([x, y]), np.eye(2))[surface.outputs[0]] == pytest.approx(slopes, rel=1e-13)


def test_the_curvature_of_an_eigenvalue():
    """The greatest eigenvalue is sqrt(x^2 + y^2), whose Hessian is (y, -x)'(y, -x)/5^3 at (3, 4)."""
    surface = Surface("xy", [query_of("minimize lambda_max([[x, y], [y, -x]])").objective])
    z, slopes = surface.at(np.array([3.0, 4.0]))[:, None], surface.slopes(np.array([3.0, 4.0]), np.eye(2))
    weights = np.eye(len(z))[:, surface.outputs]
    assert slopes[surface.outputs[0]] == pytest.approx([0.6, 0.8])
    assert surface.tape.hessian(z, slopes, weights) == pytest.approx(np.outer([4, -3], [4, -3]) / 125)


def test_floats_take_a_root_and_its_power_at_once():
    goal = query_of("minimize x^0.8911361234567891").objective
    assert float_values(goal, {"x": np.array([2.0])}) == pytest.approx(2**0.8911361234567891, rel=1e-14)
