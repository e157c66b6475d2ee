"""The local search for many variables, and its proof. Each optimum here is known in closed form."""

import math

import numpy as np
import pytest
from flint import arb, ctx
from programs import query_of
from scipy import sparse

from polylang.engine.checks import faults
from polylang.expressions.formulas import expressions_in
from polylang.methods.branching.local import large
from polylang.model.problem import Problem
from polylang.numeric.definiteness import least_singular_value
from polylang.numeric.large.derivatives import SparseTape
from polylang.numeric.large.newton import SparseEquations
from polylang.numeric.points.surface import Surface


def best_bound(script):
    problem = Problem.of(query_of(script))
    findings = list(large.sparse_points("", problem, 0))
    assert not [fault for finding in findings for fault in faults(problem, finding)]
    return float(findings[-1].upper) if findings else None


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(large, "_EFFORT_WITH_A_POINT", 0)


@pytest.mark.parametrize(
    ("script", "least"),
    [
        # Each pair lies on a circle. A dense search would not take so many.
        ("var x[600], y[600]; minimize sum(x) + sum(y) st x[i]^2 + y[i]^2 == 2 for i in 1..600, x <= 0", -1200),
        # By the inequality of the means.
        ("var x[40] > 0; minimize sum(x) st sum(log(x[i]) for i in 1..40) >= 0", 40),
        # The last balance follows from the others.
        (
            "var x[6, 6] >= 0; minimize sum(x[i, j]^2 for i in 1..6 for j in 1..6) st "
            "sum(x[i, :]) == 1 for i in 1..6, sum(x[:, j]) == 1 for j in 1..6",
            1,
        ),
        # The inequalities leave no room.
        (
            "var x[9]; minimize sum(x[i]^2 for i in 1..9) st x[i] <= x[i + 1] for i in 1..8, x[9] <= x[1], sum(x) >= 3",
            1,
        ),
        (
            "var k[12] in 0..5, x[12]; minimize sum((x[i] - 2.6)^2 for i in 1..12) "
            "st x[i]^2 == k[i]^2 for i in 1..12, x >= 0",
            1.92,
        ),
        ("var x[4]; minimize sum((x[i] - 1.2)^2 for i in 1..4) st x[1] + x[2] in 0..9, x[3] <= 0 or x[3] >= 2", 0.72),
    ],
)
def test_a_proved_bound_is_close_to_the_optimum(script, least):
    assert least - 1e-12 <= best_bound(script) <= least + 1e-5


def test_a_chain_is_stretched_between_its_ends():
    links = "(x[i] - x[i - 1])^2 + (y[i] - y[i - 1])^2 == 1 for i in 1..200"
    assert (
        best_bound(f"var x[0..200], y[0..200]; find x st {links}, [x[0], y[0], x[200], y[200]] == [0, 0, 150, 0]") == 0
    )


@pytest.mark.parametrize(
    "constraints",
    [
        "x^2 + y^2 == -1e-30",
        "x + y == 1, x + y == 1 + 1e-30",
        "x^2 + y^2 == 1, x^2 + y^2 == 1 + 1e-50",
        "x^2 + y^2 == 1, x >= 1 + 1e-30",
        "x + y > 1, x + y <= 1",
        "abs(x) == -1e-50",
    ],
)
def test_what_only_floating_point_takes_for_a_point_is_not_proved(constraints):
    assert best_bound(f"find x, y st {constraints}") is None


def test_the_box_of_a_zero_holds_it():
    query = query_of("find x, y st x^2 == 2, exp(y) == x")
    with ctx.workprec(256):
        system = SparseEquations(query.variables, list(expressions_in(query.constraints)), [0, 1])
        x, y = system.proved_zero([arb(1.414213562), arb(0.34657359)])
        assert x.contains(arb(2).sqrt()) and y.contains(arb(2).log() / 2) and x.rad() < 1e-30


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_on_a_singular_value_is_under_numpys(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1, 1, (30, 40)) * (rng.uniform(size=(30, 40)) < 0.2)
    matrix[0] = matrix[1] + 10.0 ** (-2 * seed) * matrix[0]
    least, bound = np.linalg.svd(matrix)[1][-1], least_singular_value(sparse.csr_array(matrix))
    assert (least / 8 if least > 1e-5 else 0) <= bound <= least


def test_the_derivatives_are_those_of_calculus():
    query = query_of("minimize x*y^2 + exp(x*z) + (x + y)*(y - z)")
    surface, (x, y, z) = Surface(query.variables, [query.goal]), (0.5, -2.0, 3.0)
    tape, columns = SparseTape(surface.tape, surface.size, np.arange(3)), surface.at(np.array([x, y, z]))[:, None]
    gradients, links = tape.gradients(columns)
    hessian, e = (
        tape.lower_hessian(columns, gradients, links, np.eye(surface.size)[surface.outputs[0]]),
        math.exp(x * z),
    )
    slopes = [y * y + z * e + y - z, 2 * x * y + x + 2 * y - z, x * e - x - y]
    assert np.allclose(gradients.toarray()[surface.outputs[0]], slopes)
    bends = [[z * z * e, 0, 0], [2 * y + 1, 2 * x + 2, 0], [e + x * z * e - 1, -1, x * x * e]]
    assert np.allclose(hessian.toarray(), bends)
