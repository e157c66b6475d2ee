"""Homotopy continuation, against Gröbner bases and against counts from the literature."""

import pickle
import random

import numpy as np
import pytest
from programs import exact_outcome, program_of
from random_problems import dense, text

import polylang
from polylang.algebra.systems.degrees import critical_count
from polylang.errors import Refusal
from polylang.methods.homotopy import krawczyk
from polylang.methods.homotopy.lagrange import Lagrange
from polylang.methods.homotopy.solutions import all_solutions


def drawn(seed, n, *degrees):
    rng, names = random.Random(seed), [f"x{i}" for i in range(1, n + 1)]
    return [text(dense(rng, names, d)) for d in degrees]


def ellipsoid(n):
    return " + ".join(f"{300 + 7 * i}x{i}^2" for i in range(1, n + 1))


def system_of(seed, n, *degrees):
    f, *equations = drawn(seed, n, *degrees)
    program = program_of(f"minimize {f} st 0 == 0" + "".join(f", {g} == 0" for g in equations))
    return Lagrange(program.objective, [c.polynomial for c in program.constraints if not c.polynomial.is_zero()])


def coordinates(outcome):
    return [x for _, x in sorted(outcome.points[0].items())]


def assert_agrees(query):
    r, truth = polylang.run(f"{query} using homotopy"), exact_outcome(query)
    assert (r.method, r.guarantee, r.status) == ("homotopy", "certified", truth.status)
    if r.status == "optimal":
        assert r.lower <= truth.value <= r.upper and r.upper - r.lower < 1e-25 and r.count == truth.count
        assert all(x.low <= a <= x.high for x, a in zip(r.points[0].values(), coordinates(truth), strict=True))
    return r.status


# Nie and Ranestad (2009): d(d - 1)^(n - 1) for a linear objective on a hypersurface; 2^s C(n, s) for quadrics.
@pytest.mark.parametrize(
    ("shape", "count"), [((3, 1, 4), 36), ((5, 2, 2, 2), 40), ((4, 2, 2, 2, 2), 32), ((3, 4), 27), ((2, 2, 2, 3), 6)]
)
def test_every_path_ends_at_its_own_critical_point(shape, count):
    assert critical_count(shape[0], shape[1], shape[2:]) == count
    solutions = all_solutions(system := system_of(1, *shape), 0)
    assert len(solutions.points) == count and np.abs(system.affine(solutions.points)[0]).max() < 1e-6


def test_a_disc_holds_its_zero_and_a_wrong_guess_gets_none():
    solutions = all_solutions(system := system_of(2, 3, 2, 3), 0)
    nudged = solutions.points * (1 + 1e-10)
    assert (np.abs(nudged - solutions.points) < krawczyk.radii(system, nudged)).all()
    assert np.isnan(krawczyk.radii(system, solutions.points * 1.01)).all()


def test_a_double_zero_is_not_certified():
    system = Lagrange(program_of("minimize x^3 + y^2").objective, [])
    with np.errstate(all="ignore"):
        assert np.isnan(krawczyk.certified(system, np.array([[1e-9, 0j]]))[1]).all()
    with pytest.raises(Refusal, match="of the 4 critical points"):
        all_solutions(system, 0)


@pytest.mark.slow
def test_each_status_agrees_with_exact_algebra():
    found = []
    for seed in range(4):
        f, g, h, line = drawn(seed, 3, 2, 2, 2, 1)
        found += [
            assert_agrees(f"minimize {f} st {g} == 0"),
            assert_agrees(f"minimize {f} + {ellipsoid(3)} st {g} == 0, {h} >= 0"),
            assert_agrees(f"minimize {f} st {g} + {ellipsoid(3)} <= {900 * (seed % 2) - 300}, {line} >= 0"),
        ]
    assert set(found) == {"optimal", "unbounded", "infeasible"}


def test_other_queries():
    f, g, h = drawn(3, 2, 3, 3, 2)
    exact, tracked = (polylang.run(f"solve {f} == 0, {g} == 0 using {how}") for how in ("exact", "homotopy"))
    assert (tracked.method, tracked.count) == ("homotopy", exact.count)
    assert sorted(float(p["x1"]) for p in tracked.points) == pytest.approx(sorted(float(p["x1"]) for p in exact.points))
    assert polylang.run(f"find subject to {f} == 0, {h} >= 0 using homotopy").status == "feasible"
    assert polylang.run(f"find subject to {h} + {ellipsoid(2)} <= -999 using homotopy").status == "infeasible"
    r = polylang.run(f"maximize {f} st {h} + {ellipsoid(2)} <= 999 using homotopy")
    truth = -exact_outcome(f"minimize -{f} st {h} + {ellipsoid(2)} <= 999").value
    assert r.method == "homotopy" and r.lower <= truth <= r.upper and r.value.minpoly == truth.minpoly


@pytest.mark.parametrize(
    ("problem", "status", "value"),
    [
        ("(x*y - 1)^2 + y^2", "unattained", 0),  # the infimum is at infinity
        ("(x + 1)^2 + y^2 st x^3 == y^2", "optimal", 1),  # at a cusp, which is no solution of Lagrange's system
        ("x^2 + y^2 st x^2 + y^2 == 1", "optimal", 1),
        ("3x + 4y st x^2 + y^2 < 1", "unattained", -5),
        ("y st x*y == 1, x >= 0", "unattained", 0),
    ],
)
def test_input_that_is_not_generic_goes_to_exact_algebra(problem, status, value):
    r = polylang.run(f"minimize {problem} using homotopy")
    assert (r.status, r.value, r.guarantee) == (status, value, "exact") and "homotopy did not apply" in r.notes[0]


@pytest.mark.parametrize(
    "problem",
    [
        "x + 2y st x >= 0, y >= 0, x + y >= 0",
        "x^2 + x*y + y^2 + 3x st x >= 0, 2x >= 0",
        "x + 2y + 5z st [x, y, z] >= 0, x + y >= 0, y + z >= 0",
    ],
)
def test_a_point_on_more_constraints_than_it_needs_is_listed_once(problem):
    r = polylang.run(f"minimize {problem} using homotopy")
    assert (r.method, r.count, len(r.points), float(r.value)) == ("homotopy", 1, 1, 0)


@pytest.mark.parametrize("kind", ["minimize", "maximize"])
def test_a_witness_of_unboundedness_is_far_out(kind):
    r = polylang.run(f"{kind} x + 2y st x^2 - 3y^2 + x == 1 using homotopy")
    assert (r.status, r.method) == ("unbounded", "homotopy")
    assert float(r.witness_value) * (1 if kind == "maximize" else -1) >= 10**6


@pytest.fixture(scope="module")
def large():
    f, g = drawn(1, 4, 2, 3)
    return (query := f"minimize {f} + {ellipsoid(4)} st {g} == 0"), exact_outcome(query)


def test_the_minimal_polynomial_comes_on_demand(large):
    query, truth = large
    r = polylang.run(f"{query} using homotopy")
    assert r.guarantee == "certified" and pickle.loads(pickle.dumps(r)).value.minpoly == truth.value.minpoly
    assert polylang.run(f"r = {query} using homotopy; subs(minpoly(r.value), t, 0)") == truth.value.minpoly[0]


def test_an_exact_answer_from_the_conjugates(large, monkeypatch):
    query, truth = large
    monkeypatch.setattr("polylang.methods.homotopy.method.SLOW_COORDINATES", 0)
    monkeypatch.setattr("polylang.engine.thresholds.FEW_POINTS", 0)
    r = pickle.loads(pickle.dumps(polylang.run(f"{query} using exact")))
    assert (r.method, r.guarantee, r.value, r.count) == ("homotopy+conjugates", "exact", truth.value, 1)
    assert r.points[0]["x2"].decimal(60) == coordinates(truth)[1].decimal(60)
    assert r.points[0]["x1"].minpoly == coordinates(truth)[0].minpoly


def test_the_plan_tracks_paths_where_exact_algebra_is_slow():
    f, g = drawn(1, 6, 2, 3)
    assert "method homotopy" in polylang.run(f"explain minimize {f} + {ellipsoid(6)} st {g} == 0")
    r = polylang.run(f"minimize {f} + {ellipsoid(6)} st {g} == 0")
    assert (r.status, r.method, r.count) == ("optimal", "homotopy", 1)


def test_a_certified_value_of_low_degree_is_made_exact_by_algebra():
    r = polylang.run("maximize x + 2y st x^2 + y^2 == 1 using homotopy")  # sqrt(5), by Cauchy's inequality
    assert (r.guarantee, r.value.minpoly) == ("certified", (-5, 0, 1))
