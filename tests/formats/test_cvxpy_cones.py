"""CVXPY's cones, and its atoms that need variables of their own."""

import math

import cvxpy as cp
import cvxpy_suite
import numpy as np
import pytest
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize

x, y, t, s = cp.Variable(3), cp.Variable(3), cp.Variable(), cp.Variable(nonneg=True)
X, M, is_on = cp.Variable((2, 2), symmetric=True), cp.Variable((2, 3)), cp.Variable(boolean=True)
C, P, A = np.array([1, 2, -1]), np.array([[2, 1], [1, 3]]), np.array([[1, 2, 0], [0, 1, 3]])
SMALL = np.array([[0.2, 0.1], [0.3, 0.4]])

CONVEX = {
    "dotsort": (cp.Minimize(cp.dotsort(x, [2, -1]) + cp.sum_squares(x - C)), [cp.sum_largest(x, 1.5) <= 0]),
    "nuclear norm": (cp.Minimize(cp.normNuc(M)), [M[0] == C, M[1, 0] == 2]),
    "eigenvalues": (cp.Minimize(cp.lambda_sum_largest(X, 1.5)), [X[0] == [2, 1], X[1, 1] >= 0]),
    "inverse": (cp.Minimize(cp.tr_inv(X)), [cp.trace(P @ X) <= 2]),
    "powers and a matrix": (cp.Minimize(cp.trace(P @ X) + t**3 + cp.inv_pos(s) + s), [X >> 0, X[0, 1] + t >= 1]),
    "means and a matrix": (cp.Maximize(cp.geo_mean(cp.diag(X), [1, 2]) + cp.sqrt(X[0, 1])), [X << P]),
    "indicator": (cp.Minimize(C @ x + indicator([cp.sum_squares(x) <= 1])), []),
    "perspective": (cp.Minimize(cp.perspective(cp.sum_squares(x) + 1, s)), [C @ x == 1]),
    "support": (cp.Minimize(cp.suppfunc(y, [cp.norm(y - 1) <= 2])(x)), [C @ x == 1]),
    "rotated cone": (cp.Minimize(t + 2 * s), [cp.RSOC(t, s, x), C @ x == 1]),
}


@pytest.mark.parametrize("name", CONVEX)
@pytest.mark.slow
def test_against_clarabel(name):
    problem = cp.Problem(*CONVEX[name])
    theirs = problem.solve(solver="CLARABEL")
    assert (problem.solve(method="polylang"), problem.status) == (pytest.approx(theirs, abs=1e-5), "optimal")


def test_nested_atoms_of_a_larger_problem_go_to_the_convex_method():
    v, centre = cp.Variable((3, 3)), np.arange(9).reshape(3, 3)
    goal = cp.mixed_norm(v - centre, 2, 1) + cp.quad_over_lin(v, v[0, 0] + 3) + cp.huber(-cp.exp(v[1, 1]))
    problem = cp.Problem(cp.Minimize(goal))
    theirs = problem.solve(solver="CLARABEL")
    assert problem.solve(method="polylang") == pytest.approx(theirs, abs=1e-5)
    assert (problem.status, problem.solver_stats.extra_stats.method) == ("optimal", "convex")


NEAREST = cp.Problem(cp.Minimize(cp.sum_squares(x - y)), [y >= 1])
BY_HAND = {
    # Each entry of x and of y has half the way to go.
    "partial": (partial_optimize(NEAREST, [y]) + cp.sum_squares(x), 1.5),
    # At s = 0 it is the norm of x, and a larger s gains at most 3s.
    "perspective": (cp.perspective(cp.norm1(x - 1), s) + 9 * s + indicator([C @ x == 1]), 0.5),
    "relative entropy": (cp.rel_entr(s, is_on) + is_on + indicator([s <= 3]), 0),
    # With the switch on, exp(t) - 2t + 1 is at least 3 - log(4).
    "cone, off": (s - 2 * t + is_on + indicator([cp.ExpCone(t, is_on, s), cp.abs(t) <= 3]), 0),
    "cone, on": (s - 4 * t + is_on + indicator([cp.ExpCone(t, is_on, s), cp.abs(t) <= 3]), 5 - 4 * math.log(4)),
}


@pytest.mark.parametrize("name", BY_HAND)
@pytest.mark.slow
def test_values_where_cvxpy_has_none(name):
    objective, least = BY_HAND[name]
    problem = cp.Problem(cp.Minimize(objective))
    assert (problem.solve(method="polylang"), problem.status) == (pytest.approx(least), "optimal")


AT_A_POINT = {
    "singular values": (cp.normNuc, A),
    "eigenvalues": (lambda v: cp.lambda_sum_largest(v, 1.5) + cp.gen_lambda_max(v - 5, v), P),
    "inverse": (lambda v: cp.tr_inv(v) + cp.matrix_frac(v[0], v), P),
    "positive matrix": (lambda v: cp.pf_eigenvalue(v) + cp.eye_minus_inv(v) + cp.one_minus_pos(v), SMALL),
    "steps": (lambda v: cp.floor(v / 2) + 3 * cp.ceil(v / 2) + 7 * cp.sign(v - 1) + cp.length(v + 1), C),
    "angle": (lambda v: cp.nlp.atan2(v[0], v[2]), C),
}


@pytest.mark.parametrize("name", AT_A_POINT)
def test_outside_the_rules_an_atom_has_just_its_value(name):
    atom, point = AT_A_POINT[name]
    v = cp.Variable(point.shape)
    distance = cp.abs(cp.sum(atom(v)) - cp.sum(atom(cp.Constant(point * 1.0))).value)
    assert cp.Problem(cp.Maximize(distance), [v == point]).solve(method="polylang") < 1e-12


@pytest.mark.parametrize("name", ["socp_3ax1", "sdp_pcp_1", "lp_eq_constraints", "soc", "psd_cone"])
def test_cvxpys_own_tests(name):
    cvxpy_suite.check(dict(cvxpy_suite.tests())[name])
