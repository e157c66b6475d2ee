"""CVXPY's problems, against CVXPY's own solvers and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
import sympy
from flint import fmpq
from waiting import forever

import polylang
from polylang.algebra.numbers.decimals import Enclosure
from polylang.expressions.substitution import enclosed
from polylang.formats.cvxpy.atoms import Reader
from polylang.formats.floats.numbers import Floats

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
    result = polylang.from_cvxpy(problem)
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
        cp.Problem(cp.Minimize(cp.quantum_rel_entr(X, np.eye(3)))),
        cp.Problem(cp.Minimize(cp.perspective(cp.square(t), cp.Variable(nonneg=True)) * t)),
        cp.Problem(cp.Minimize(cp.Parameter() + t)),
        cp.Problem(cp.Minimize(cp.power(t, cp.Parameter(nonneg=True)))),
        cp.Problem(cp.Minimize(t), [np.inf * t <= 1]),
        cp.Problem(cp.Minimize(t), [t + np.inf <= np.inf]),
        cp.Problem(cp.Minimize(t), [t >= cp.eye_minus_inv(np.eye(2))]),
        cp.Problem(cp.Minimize(t), [t >= cp.eye_minus_inv(cp.Constant(np.eye(2)))]),
        cp.Problem(cp.Minimize(t + cp.Variable(name="t"))),
        cp.Problem(cp.Minimize(cp.sum(t, t))),  # the second argument is an axis
    ],
)
def test_refusals(problem):
    with pytest.raises(polylang.InputError):
        polylang.from_cvxpy(problem)


def test_a_fault_of_ours_is_not_blamed_on_the_problem(monkeypatch):
    monkeypatch.setattr("polylang.formats.cvxpy.atoms.along", lambda *_: [][0])
    with pytest.raises(IndexError):
        Reader(problem := cp.Problem(cp.Minimize(cp.sum(x))), ["x"], Floats(), False).read(problem.objective.expr)


def test_no_point_is_above_infinity():
    assert polylang.from_cvxpy(cp.Problem(cp.Minimize(t), [t >= np.inf])).status == "infeasible"


def test_an_atom_of_a_sparse_constant():
    least = polylang.from_cvxpy(cp.Problem(cp.Minimize(t), [t >= cp.normNuc(scipy.sparse.csr_array(P))])).value
    assert float(least) == pytest.approx(np.trace(P))  # P is definite


def test_integers_with_no_bounds():
    assert polylang.from_cvxpy(cp.Problem(cp.Minimize(cp.sum(k)))).status == "unbounded"


M, SHIFT = cp.Variable((2, 3)), np.array([1, 2, 3])
WITH_UNIQUE_DUALS = {
    "linear": (cp.Maximize(x @ [3, 5, 1]), [x >= 0, x @ [3, 2, 1] <= 18, x[1] <= 6, x[0] + 2 * x[2] == 3]),
    "matrix": (
        cp.Minimize(cp.sum_squares(M - SHIFT)),
        [cp.sum(M, axis=0) == 1, np.array([[9, 0, 9], [-1, 9, 9]]) >= M],
    ),
    "infinite bounds": (cp.Minimize(cp.sum_squares(x - 3)), [x <= np.array([1, np.inf, 2]), x >= -np.inf]),
    "sparse": (cp.Minimize(cp.vdot(SHIFT, x)), [scipy.sparse.csr_array(P) @ x >= P @ SHIFT, x[0] == 1, x >= 0]),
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


def test_a_timeout_before_any_point_is_an_error(monkeypatch):
    monkeypatch.setattr("polylang.questions.kinds.answer", lambda *_: forever())
    with pytest.raises(cp.SolverError, match="the time ran out"):
        cp.Problem(*PROBLEMS["cone"]).solve(method="polylang", timeout=1e-9)


def test_a_perspective_is_closed_at_zero():
    is_on = cp.Variable(boolean=True)
    problem = cp.Problem(cp.Minimize(cp.quad_over_lin(t, is_on) - 2 * t + 3 * is_on), [t >= 0, t <= 5 * is_on])
    assert (problem.solve(method="polylang"), problem.status, is_on.value) == (0, "optimal", 0)


def test_whole_powers_outside_the_rules_take_either_sign():
    """The six-hump camel's minimum is from Dixon and Szegő."""
    u, v = cp.Variable(), cp.Variable()
    camel = 4 * u**2 - 2.1 * u**4 + u**6 / 3 + u * v - 4 * v**2 + 4 * v**4
    assert cp.Problem(cp.Minimize(camel), [v >= 0]).solve(method="polylang") == pytest.approx(-1.0316284535)
    assert cp.Problem(cp.Minimize(u**3 - u**2), [u >= -2, u <= 1]).solve(method="polylang") == -12
    convex = polylang.from_cvxpy(cp.Problem(cp.Minimize(u**3), [u >= -2]))
    assert convex.value == 0 and "DCP" in convex.notes[0]


@pytest.mark.parametrize("key", ["integer", "boolean"])
@pytest.mark.parametrize(
    ("shape", "indices", "whole"),
    [((2, 3), [(0, 1), (0, 2)], [1, 2]), ((2, 3), ([0, 1], [0, 2]), [0, 5]), ((3,), [(0,), (2,)], [0, 2])],
)
def test_listed_entries_are_whole(key, shape, indices, whole):
    v = cp.Variable(shape, **{key: indices})
    cp.Problem(cp.Maximize(cp.sum(v)), [v <= 1.5]).solve(method="polylang")
    assert np.flatnonzero(v.value == 1).tolist() == whole


def test_stacks_of_matrices():
    stack, costs = cp.Variable((2, 2, 2), PSD=True), np.array([[[2, 1], [1, 2]], [[5, 0], [0, 3]]])
    objective = cp.Minimize(cp.sum(cp.multiply(costs, stack)))
    result = polylang.from_cvxpy(cp.Problem(objective, [cp.trace(stack[k]) == 1 for k in range(2)]))
    assert float(result.value) == pytest.approx(1 + 3)  # the least eigenvalues
    assert result.to_numpy(stack) == pytest.approx(np.array([[[0.5, -0.5], [-0.5, 0.5]], [[0, 0], [0, 1]]]))
    assert cp.Problem(cp.Maximize(t), [costs - t * np.array([np.eye(2)] * 2) >> 0]).solve(method="polylang") == 1


def test_a_diagonal_variable_comes_out_whole():
    diagonal = cp.Variable((2, 2), diag=True)
    result = polylang.from_cvxpy(cp.Problem(cp.Maximize(cp.sum(diagonal)), [diagonal <= 3]))
    assert result.to_numpy(diagonal).tolist() == [[3, 0], [0, 3]]


@pytest.mark.slow
def test_harmonic_means():
    problem = cp.Problem(cp.Maximize(cp.harmonic_mean(x) + x[1]), [x[0] == 0, x <= 2])
    assert problem.solve(method="polylang") == pytest.approx(2)
    result = polylang.from_cvxpy(cp.Problem(cp.Maximize(cp.harmonic_mean(x)), [x @ [1, 4, 9] <= 12]))
    assert (result.guarantee, result.value) == ("exact", 1)  # by Cauchy and Schwarz, 12 times the sum of 1/x is 36


def test_a_constraint_that_is_listed_twice_keeps_its_dual():
    cp.Problem(cp.Minimize(3 * t), [bound := t >= 1, bound]).solve(method="polylang")
    assert bound.dual_value == 3


WEIGHTS = np.arange(12).reshape(3, 4) % 5 - 1
# Each with the shape of its argument. Those of the second kind take no negative entry.
ATOMS = [
    *(
        (lambda v, f=f, options=options: f(v, **options), shape)
        for f in (cp.sum, cp.max, cp.min, cp.prod, cp.norm1, cp.norm_inf, cp.pnorm, cp.log_sum_exp, cp.sum_squares)
        for options, shape in (({}, (2, 3)), ({"axis": 0}, (2, 3)), ({"axis": 1, "keepdims": True}, (2, 3)))
    ),
    *((lambda v, f=f: f(v, axis=(2, 0)), (2, 3, 2)) for f in (cp.sum, cp.max, cp.prod, cp.log_sum_exp)),
    *((f, (2, 3)) for f in (cp.abs, cp.exp, cp.logistic, cp.pos, cp.neg, cp.huber, cp.sigma_max, cp.tv, cp.ptp)),
    *(
        (f, (3, 3))
        for f in (cp.trace, cp.diag, cp.upper_tri, lambda v: cp.diag(v, 1), lambda v: cp.lambda_min(v + v.T))
    ),
    *((lambda v, order=order: cp.reshape(v, (3, 2), order=order), (2, 3)) for order in "CF"),
    *((lambda v, axis=axis: cp.cumsum(v, axis), (2, 3)) for axis in (0, 1)),
    *((lambda v, p=p: cp.norm(v, p), (2, 3)) for p in (1, "inf", "fro")),
    *((lambda v, p=p: cp.power(v, p), (2, 3)) for p in (0, 2, 4)),
    (lambda v: v @ WEIGHTS, (2, 3)),
    (lambda v: WEIGHTS.T @ v, (3,)),
    (lambda v: v @ WEIGHTS, (2, 2, 3)),
    (lambda v: WEIGHTS @ v, (2, 4, 2)),
    (lambda v: v @ cp.swapaxes(v, 1, 2)[:, :, :1], (2, 2, 3)),
    (lambda v: cp.transpose(v, (1, 2, 0)), (2, 3, 2)),
    (lambda v: cp.lambda_max(v + cp.swapaxes(v, 1, 2)), (3, 2, 2)),
    (lambda v: cp.kron(WEIGHTS[:2], v), (2, 3)),
    (lambda v: cp.kron(v, WEIGHTS[:2]), (2, 3)),
    (lambda v: cp.multiply(v, WEIGHTS[:, 0]) / WEIGHTS[:2, 2:3].clip(2) + v[0], (2, 3)),
    (lambda v: cp.maximum(v, v[::-1], 0) - cp.minimum(v, WEIGHTS[:, 0]), (2, 3)),
    (lambda v: cp.hstack([v[::-1, 1:], v]), (2, 3)),
    (lambda v: cp.vstack([v, v[0]]), (2, 3)),
    (lambda v: cp.concatenate([v, v], axis=None), (2, 3)),
    (lambda v: v[[1, 0, 1], [2, 0, 1]], (2, 3)),
    (lambda v: v[WEIGHTS[:2, :3] > 0], (2, 3)),
    (lambda v: v[:, [2, 0]], (2, 3)),
    (lambda v: cp.diff(v, axis=1), (2, 3)),
    (lambda v: cp.maximum(v, np.array([-np.inf, 0, 1])), (2, 3)),
    (lambda v: cp.diag(v, -1), (3,)),
    (lambda v: cp.outer(v, WEIGHTS[0]), (3,)),
    (lambda v: cp.quad_form(v, P), (3,)),
    (lambda v: cp.quad_over_lin(v, 3, axis=0), (2, 3)),
    (lambda v: cp.pnorm(v, 3), (2,)),
    (lambda v: cp.convolve(WEIGHTS[0], v), (3,)),
    (lambda v: cp.sum_largest(v, 1.5, axis=1), (2, 3)),
    (lambda v: cp.dotsort(v, [2, -1]), (2, 2)),
    *((lambda v, f=f: f(v, axis=1), (2, 3)) for f in (cp.cummax, cp.cumprod)),
    (lambda v: cp.dist_ratio(v, WEIGHTS[:, 0], 9 + WEIGHTS[:, 1]), (3,)),
    (cp.nlp.normcdf, (3,)),
]
ATOMS_OF_SIZES = [
    *((f, (2, 3)) for f in (cp.sqrt, cp.log1p, cp.geo_mean, lambda v: cp.power(v, 1.5), lambda v: cp.pnorm(v, 0.5))),
    (lambda v: cp.geo_mean(v, [1, 0, 2, 1, 0, 4]), (2, 3)),
    (lambda v: cp.geo_mean(v, [0, 1, 2], axis=1), (2, 3)),
    (lambda v: cp.geo_mean(v, [1, 2], axis=0, keepdims=True), (2, 3)),
    (lambda v: cp.geo_mean(v, [1, 0, 2, 1], axis=(2, 0)), (2, 3, 2)),
    (lambda v: cp.inv_pos(v + 1) + cp.log(v + 1), (2, 3)),
    (lambda v: cp.entr(v) + cp.xexp(v) + cp.kl_div(v, 2) + cp.rel_entr(3, v + 1), (2, 3)),
    (lambda v: cp.log_det(v + v.T + 9 * np.eye(2)), (2, 2)),
]


def at_a_point(atom, point):
    """The atom's entries as they are translated, with the point in place of the variable."""
    v = cp.Variable(point.shape, name="v")
    reader = Reader(cp.Problem(cp.Minimize(cp.sum(v) * cp.sum(v))), ["v"], Floats())
    values = {
        e.as_atom: Enclosure(fmpq(int(c)), fmpq(int(c))) for e, c in zip(reader.read(v).flat, point.flat, strict=True)
    }
    table = reader.read(expression := atom(v))
    entries = [float(enclosed(e, values, 80)) for e in table.flat]
    v.value = point
    return np.reshape(entries, table.shape), expression.value


@pytest.mark.parametrize("k", range(len(ATOMS) + len(ATOMS_OF_SIZES)))
def test_each_atom_has_cvxpys_value(k):
    atom, shape = [*ATOMS, *ATOMS_OF_SIZES][k]
    point = np.random.default_rng(k).permutation(np.prod(shape)).reshape(shape)  # one entry is 0
    for shift in (-2, 1) if k < len(ATOMS) else (0, 1):
        ours, theirs = at_a_point(atom, point + shift)
        assert ours == pytest.approx(np.reshape(theirs, ours.shape))


@pytest.mark.parametrize("point", [[1, 2, 4], [3, 0, 1], [0, 0, 2]])
@pytest.mark.parametrize("p", [-1, -2])
def test_a_norm_of_negative_order_outside_the_rules(p, point):
    problem = cp.Problem(cp.Minimize(cp.pnorm(x, p)), [x == point])
    assert problem.solve(method="polylang") == pytest.approx(cp.pnorm(np.array(point), p).value)


def test_a_symmetric_variable_is_whole_by_its_name():
    matrix, target = cp.Variable((2, 2), symmetric=True, name="X"), [[1, 5], [5, 2]]
    result = polylang.from_cvxpy(cp.Problem(cp.Minimize(cp.sum_squares(matrix - np.array(target)))))
    assert target == result.X == result.to_numpy("X").tolist()
