"""A quick seeded slice of the differential campaign, and proof that its oracle can object."""

import random
from dataclasses import replace
from fractions import Fraction

import oracle
import pytest
from campaign import judge
from random_problems import Problem, draw, polynomial

import polylang


def test_random_problems():
    verdicts = [judge(draw(seed, radicals=seed % 4 == 3), 20, 2) for seed in range(2, 82)]
    assert [(seed, detail) for seed, (verdict, detail) in enumerate(verdicts, 2) if verdict == "WRONG"] == []
    assert sum(verdict == "right" for verdict, _ in verdicts) >= 60


@pytest.mark.parametrize("seed", range(60))
def test_linear_and_convex_programs(seed):
    rng, names = random.Random(seed), ("x", "y", "z")
    constraints = [
        (rng.choice(["<=", "<=", ">=", "<"]), polynomial(rng, names, 1, 3), rng.randint(-1, 2)) for _ in range(seed % 7)
    ]
    squares = [("^", polynomial(rng, names, 1, 3), 2) for _ in range(seed % 3)]
    problem = Problem(names, ("+", polynomial(rng, names, 1, 3), *squares), tuple(constraints))
    result = polylang.run(str(problem))
    assert set(result.method.split("+")) <= {"simplex", "lemke", "real-roots", "presolve"}
    assert oracle.faults(problem, result) == []


def test_the_oracle_objects():
    problem = Problem(("x",), ("^", ("-", ("*", "x", "x"), 2), 2), ())
    right = polylang.run(str(problem))
    assert oracle.faults(problem, right) == []
    lies = [
        {"value": right.value + Fraction(1, 10**50)},
        {"count": 1, "points": right.points[:1]},
        {"count": "infinite"},
    ]
    lies += [{"status": status} for status in ("unattained", "unbounded", "infeasible")]
    assert all(oracle.faults(problem, replace(right, **lie)) for lie in lies)
