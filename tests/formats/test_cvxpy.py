"""CVXPY's problems, against CVXPY's own solvers and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
import sympy

import polylang

RNG = np.random.default_rng(5)
A, B = RNG.integers(-5, 6, (5, 3)), RNG.integers(-5, 6, 5)
P = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 1]])
x, t, X = cp.Variable(3, name="x"), cp.Variable(name="t"), cp.Variable((3, 3), symmetric=True, name="X")
Y, Z = cp.Variable((2, 3), nonneg=True), cp.Variable((2, 2), PSD=True)
k, b = cp.Variable(3, integer=True), cp.Variable(3, boolean=True)
wide, boxed = cp.Variable(12), cp.Variable(2, bounds=[-1, np.array([2, 0.5])])

PROBLEMS = {
    "lp": (cp.Maximize(B[:3] @ x), [scipy.sparse.csr_array(A) @ x <= 7, x >= -2, x[::2] <= 3]),
    "transport": (cp.Minimize(cp.sum(cp.multiply(A[:2], Y))), [cp.sum(Y, axis=0) == [1, 2, 3], cp.sum(Y, axis=1) == 3]),
    "least squares": (cp.Minimize(cp.sum_squares(A @ x - B)), [x >= 0]),
    "lasso": (cp.Minimize(cp.sum_squares(A @ x - B) / 2 + cp.Parameter(nonneg=True, value=0.3) * cp.norm1(x)), []),
    "qp": (cp.Minimize(cp.quad_form(x, P) - cp.sum(x)), [cp.cumsum(x) <= 0.5]),
    "piecewise": (cp.Minimize(cp.norm_inf(A @ x - B) + cp.sum(cp.pos(x)) + cp.abs(x[0] - 1)), []),
    "maximin": (cp.Maximize(cp.min(A @ x - B)), [cp.max(cp.hstack([x, -x])) <= 1]),
    "socp": (cp.Minimize(B[:3] @ x), [cp.norm(A @ x - B) <= 20]),
    "cone": (cp.Minimize(t), [cp.SOC(t, x - 1), cp.sum(x) == 0]),
    "large socp": (cp.Minimize(cp.norm(RNG.normal(size=(15, 12)) @ wide - 1) + cp.norm(wide)), [wide[0] >= 1]),
    "qcqp": (cp.Maximize(cp.sum(x)), [cp.quad_form(x, P) <= 1, cp.square(x[2]) <= 0.25]),
    "sdp": (cp.Minimize(cp.trace(P @ X)), [X >> 0, cp.trace(X) == 1]),
    "sdp variable": (cp.Maximize(Z[0, 1]), [cp.diag(Z) <= [1, 4], cp.bmat([[Z, Z.T]])[0, 2] >= 0]),
    "eigenvalue": (cp.Minimize(cp.lambda_max(P + cp.diag(x))), [cp.sum(x) == 0]),
    "implicit domain": (cp.Minimize(t**3 + t + cp.inv_pos(x[0]) + x[0]), [x[1:] == 0]),
    "integers": (cp.Maximize([3, 4, 5] @ b + cp.sum(k)), [[2, 3, 4] @ b <= 5, k >= 0, [2, 3, 5] @ k <= 7.5]),
    "bounds": (cp.Maximize(cp.sum(cp.kron(np.ones((2, 1)), cp.reshape(boxed, (1, 2), order="F")))), []),
    "infeasible": (cp.Minimize(t), [cp.norm(x) <= 1, x[0] >= 2, t >= 0]),
    "unbounded": (cp.Minimize(t), [t <= x]),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_against_cvxpy(name):
    problem = cp.Problem(*PROBLEMS[name])
    result = polylang.from_cvxpy(problem, timeout=120)
    problem.solve(solver="HIGHS" if problem.is_mixed_integer() else "CLARABEL")
    assert result.status == problem.status and result.guarantee in ("exact", "certified")
    if result.status == "optimal":
        assert float(result.value) == pytest.approx(problem.value, rel=1e-5, abs=1e-6)
        for variable in problem.variables():
            variable.save_value(result.to_numpy(variable))
        assert float(result.value) == pytest.approx(problem.objective.value, rel=1e-5, abs=1e-6)
        assert all(np.max(c.violation()) < 1e-9 for c in problem.constraints)


def test_the_answer_is_exact():
    result = polylang.from_cvxpy(cp.Problem(*PROBLEMS["cone"]))
    assert (result.guarantee, result.value.to_sympy(), list(result.points[0])) == (
        "exact",
        sympy.sqrt(3),
        ["t", "x[0]", "x[1]", "x[2]"],
    )


def test_a_problem_that_is_not_convex():
    assert polylang.from_cvxpy(cp.Problem(cp.Maximize(cp.sum_squares(x)), [cp.norm1(x) <= 2])).count == 6


@pytest.mark.parametrize(
    "problem",
    [
        "minimize x",
        cp.Problem(cp.Minimize(-cp.sum(cp.entr(x)))),
        cp.Problem(cp.Minimize(cp.Parameter() + t)),
        cp.Problem(cp.Minimize(t + cp.Variable(name="t"))),
    ],
)
def test_refusals(problem):
    with pytest.raises(polylang.InputError):
        polylang.from_cvxpy(problem)


def test_integers_with_no_bounds():
    assert polylang.from_cvxpy(cp.Problem(cp.Minimize(cp.sum(k)))).status == "unbounded"


M, SHIFT = cp.Variable((2, 3)), np.array([1, 2, 3])
WITH_UNIQUE_DUALS = {
    "linear": (cp.Maximize(x @ [3, 5, 1]), [x >= 0, x @ [3, 2, 1] <= 18, x[1] <= 6, x[0] + 2 * x[2] == 3]),
    "matrix": (
        cp.Minimize(cp.sum_squares(M - SHIFT)),
        [cp.sum(M, axis=0) == 1, np.array([[9, 0, 9], [-1, 9, 9]]) >= M],
    ),
    "cone": (cp.Maximize(x @ SHIFT - 4 * t), [cp.SOC(t, x), x[0] == 1]),
    "semidefinite": (cp.Minimize(t), [t * np.eye(2) >> np.array([[1, 2], [2, -1]])]),
    "logarithms": (cp.Maximize(cp.sum(cp.log(x + SHIFT))), [x >= 0, cp.sum(x) == 2]),
    "huber": (cp.Minimize(cp.sum(cp.huber(x - SHIFT, 1))), [cp.sum(x) == 5]),
}


@pytest.mark.parametrize("name", WITH_UNIQUE_DUALS)
def test_values_and_duals_are_cvxpys(name):
    def numbers(**options):
        value = problem.solve(**options)
        duals = [dual.value for c in problem.constraints for dual in c.dual_variables]
        return [value, *(v.value for v in problem.variables()), *duals]

    problem = cp.Problem(*WITH_UNIQUE_DUALS[name])
    for ours, theirs in zip(numbers(method="polylang"), numbers(solver="CLARABEL"), strict=True):
        assert np.ravel(ours) == pytest.approx(np.ravel(theirs), abs=1e-3)


def test_what_cvxpy_refuses():
    n, e = cp.Variable(integer=True, name="a name"), cp.Variable(name="e")
    problem = cp.Problem(cp.Minimize(e**4 - 2 * e**2 + n * e + n), [row := e * n >= -3, n * (1 / 3) >= 1, n <= 5])
    assert (problem.solve(method="polylang"), problem.status, n.value, e.value) == (-1, "optimal", 3, -1)
    assert problem.solver_stats.extra_stats.guarantee == "exact" and row.violation() == 0
    assert polylang.from_cvxpy(cp.Problem(cp.Minimize(e**3 - 3 * e))).points == ({"e": 1},)


def test_the_other_statuses():
    for problem, value, status in (
        (cp.Problem(cp.Maximize(t), [t >= 1, t <= 0]), -np.inf, "infeasible"),
        (cp.Problem(cp.Maximize(t**2)), np.inf, "unbounded"),
    ):
        assert (problem.solve(method="polylang"), problem.status, t.value) == (value, status, None)
    with pytest.warns(UserWarning, match="unattained"):
        (problem := cp.Problem(cp.Minimize(cp.inv_pos(t)))).solve(method="polylang")
    assert problem.status == "optimal_inaccurate"
    with pytest.raises(cp.SolverError, match="the time ran out"):
        cp.Problem(*PROBLEMS["cone"]).solve(method="polylang", timeout=1e-9)


def test_a_perspective_is_closed_at_zero():
    is_on = cp.Variable(boolean=True)
    problem = cp.Problem(cp.Minimize(cp.quad_over_lin(t, is_on) - 2 * t + 3 * is_on), [t >= 0, t <= 5 * is_on])
    assert (problem.solve(method="polylang"), problem.status, is_on.value) == (0, "optimal", 0)
