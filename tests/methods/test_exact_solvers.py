"""The two general backends, each alone and without presolve, on problems whose answers are a few lines of algebra."""

import math
import random

import pytest
from programs import program_of
from random_problems import dense, text

import polylang
from polylang.algebra.polynomials.conditions import holds
from polylang.algebra.polynomials.points import value_at
from polylang.execution.races import Budget
from polylang.methods.exact import critical, projection, solver
from polylang.methods.exact.critical import secular

INFINITE = math.inf
CASES = [
    ("x + y st x^2 + y^2 == 1", "optimal", "-sqrt(2)", 1),
    ("(x^2 + y^2 - 1)^2", "optimal", "0", INFINITE),
    ("(x^2 - 2)^2 + (y - x)^2", "optimal", "0", 2),
    ("(x + 1)^2 + y^2 st x^3 == y^2", "optimal", "1", 1),
    ("x st y^2 == x^2*(x - 1)", "optimal", "0", 1),
    ("x + 2y st (x^2 + y^2 - 1)^2 == 0", "optimal", "-sqrt(5)", 1),
    ("x + (z - 1)^2 st x^2 + y^2 == 0", "optimal", "0", 1),
    ("x^2 + y^2 + (z + 2)^2 st x^2 == y^2*z", "optimal", "0", 1),
    ("(x - 1)^2 + (y - 1)^2 + (z - 5)^2 st x*z == 0, y*z == 0", "optimal", "2", 1),
    # The twisted cubic by three equations; and a circle with a point off it, by equations that don't factor.
    ("(x - 1)^2 + (y - 1)^2 + (z - 1)^2 st y == x^2, z == x*y, x*z == y^2", "optimal", "0", 1),
    ("z st z^2 + z + x*(x^2 + y^2 - 1) == 0, x*z == 0, y*z == 0, x^2 + y^2 - 1 == z", "optimal", "-1", 1),
    # A double circle, as the place where a sphere touches a cylinder.
    ("x + z st x^2 + y^2 + z^2 == 1, x^2 + y^2 == 1", "optimal", "-1", 1),
    ("y st (x - 1)^2 + y^2 <= 1, (x + 1)^2 + y^2 <= 1", "optimal", "0", 1),
    ("x + y st x in [0, 1], y in [0, 1], x + y >= 1", "optimal", "1", INFINITE),
    ("(x^2 + y^2 - 1)^2 st x^2 >= 1", "optimal", "0", 2),
    ("(x^2 + y^2 - 1)^2 st x >= 0.999", "optimal", "0", INFINITE),
    ("x^2*y^2", "optimal", "0", INFINITE),
    ("x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1", "optimal", "0", 4),
    ("(x*y - 1)^2 + y^2", "unattained", "0", None),
    ("x st (x^2 - 2)*y^2 == 1, x >= 0", "unattained", "sqrt(2)", None),
    ("x + y st x^2 + y^2 < 1", "unattained", "-sqrt(2)", None),
    ("z + y^2 st x^2 == y^2*z, y != 0", "unattained", "0", None),  # the umbrella's handle is not in the closure
    ("x + y^2 st x^3 - x^2 > y^2", "unattained", "1", None),
    ("(x^2 - 1)^2 + y^2 st x != 1", "optimal", "0", 1),
    ("(x^2 + y^2 - 1)^2 st x > 0, y > 0", "optimal", "0", INFINITE),
    ("x^2 + y^2*(1 - x)^3", "unbounded", None, None),
    ("(y - x^2)^2 - x", "unbounded", None, None),
    ("y st x*y == 1, -1 <= x < 0", "unbounded", None, None),
    ("x st x^2*y^2 + 1 == 0", "infeasible", None, None),
    ("x st x^2 + y^2 <= 1, x + y >= sqrt(2) + 1e-30", "infeasible", None, None),
]


@pytest.mark.parametrize("backend", [critical, projection], ids=["critical", "projection"])
@pytest.mark.parametrize(("problem", "status", "value", "count"), CASES, ids=[case[0] for case in CASES])
def test_answers(backend, problem, status, value, count):
    program = program_of(f"minimize {problem}")
    outcome = backend.solve(program, Budget()).counted(Budget())
    assert (outcome.status, outcome.value, outcome.count) == (status, value and polylang.run(value), count)
    assert bool(outcome.points) == (status != "infeasible")
    for point in outcome.points:
        assert holds(program.conditions, point)
        gap = value_at(program.objective, point) - (outcome.value or 0)
        assert {"optimal": gap == 0, "unattained": 0 < gap < 2e-6, "unbounded": gap <= -(10**6)}[status]


@pytest.mark.parametrize("seed", range(1, 6))
def test_the_seed_does_not_change_the_answer(seed):
    circle = critical.solve(program_of("minimize (x^2 + y^2 - 1)^2 st x^2 >= 1"), Budget(seed=seed))
    hyperbola = critical.solve(program_of("minimize (x*y - 1)^2 + y^2 + 42"), Budget(seed=seed))
    assert (circle.counted(Budget(seed=seed)).count, hyperbola.status, hyperbola.value) == (2, "unattained", 42)


@pytest.mark.parametrize("seed", range(8))
def test_the_secular_equation_agrees_with_groebner_bases(seed, monkeypatch):
    rng = random.Random(seed)
    f, g = (text(dense(rng, "wxyz", 2)) for _ in range(2))
    program = program_of(f"minimize {f} st {g} + 200(w^2 + x^2 + y^2 + z^2) == 500")
    assert secular.critical_points(program.objective, program.constraints[0].polynomial)
    quick = critical.solve(program, Budget())
    monkeypatch.setattr(secular, "critical_points", lambda *_: None)
    general = critical.solve(program, Budget())
    assert (quick.value, quick.points) == (general.value, general.points)


def test_the_secular_equation_leaves_the_hard_case_alone():
    """At the minimizers, (+-sqrt(3)/2, -1/2), the multiplier is an eigenvalue."""
    program = program_of("minimize x^2 + 2y^2 + y st x^2 + y^2 == 1")
    assert secular.critical_points(program.objective, program.constraints[0].polynomial) is None
    outcome = critical.solve(program, Budget())
    assert (4 * outcome.value, outcome.count) == (3, 2)


def test_the_optimum_comes_before_its_count():
    """One block is least on half a circle, and the other on an ellipse."""
    program = program_of("minimize (x^2 + y^2 - 1)^2 + x*(x^2 + y^2 - 1)^2 + (u^2 + u*v + v^2 - 1)^2 st x >= 0")
    first = solver.optimum(program, Budget())
    assert (first.value, first.count, first.claims().is_interim) == (0, None, True)
    last = first.counted(Budget())
    assert (last.value, last.count, last.claims().is_interim) == (0, math.inf, False)
