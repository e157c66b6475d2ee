"""The rule for floats, through every door. Each model is built around a known optimum, and then rounded."""

from fractions import Fraction
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import sympy

import polylang
from polylang.formats import problem_files
from polylang.shell.runtime.files import solve_file
from polylang.shell.runtime.supervision import Options

HANGS = "last digits"


class Model(NamedTuple):
    """Minimize x'Qx + c.x with Ax = b and Gx <= h. Its answer is a value or a status, with these words in a note."""

    answer: Any
    words: str
    c: Any
    Q: Any = None
    A: Any = None
    b: Any = None
    G: Any = None
    h: Any = None
    is_free: bool = False
    is_whole: bool = False

    @property
    def data(self):
        return {name: getattr(self, name) for name in "cQAbGh" if getattr(self, name) is not None}


def by_script(m, _, convert=lambda array: array):
    parts = ["A*x == b"] * (m.A is not None) + ["G*x <= h"] * (m.G is not None) + ["x >= 0"] * (not m.is_free)
    objective = "dot(c, x)" + " + dot(x, Q*x)" * (m.Q is not None)
    declaration = f"var x[1..{len(m.c)}]" + " in -inf..inf" * m.is_whole
    text = f"{declaration}; minimize {objective} subject to {', '.join(parts) or 'true'}"
    return polylang.run(text, **{name: convert(array) for name, array in m.data.items()})


def by_pandas(m, folder):
    return by_script(m, folder, lambda array: pd.DataFrame(array) if array.ndim > 1 else pd.Series(array))


def written(m, x, equal, number):
    def dot(row):
        return sum(number(c) * each for c, each in zip(row, x, strict=True))

    objective = dot(m.c) + (0 if m.Q is None else sum(each * dot(row) for each, row in zip(x, m.Q, strict=True)))
    rows = [] if m.A is None else [equal(dot(row), number(end)) for row, end in zip(m.A, m.b, strict=True)]
    rows += [] if m.G is None else [dot(row) <= number(end) for row, end in zip(m.G, m.h, strict=True)]
    return objective, rows + [each >= 0 for each in x if not m.is_free]


def by_sympy(m, _):
    x = sympy.symbols(f"x:{len(m.c)}", **{"integer": True} if m.is_whole else {})
    return polylang.minimize(*written(m, x, sympy.Eq, sympy.sympify))


def by_nl(m, folder):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(m.c)), within=pyo.Integers if m.is_whole else pyo.Reals)
    objective, rows = written(m, list(model.x.values()), lambda a, b: a == b, float)
    model.goal, model.rows = pyo.Objective(expr=objective), pyo.Constraint(range(len(rows)), rule=lambda _, k: rows[k])
    model.write(path := str(folder / "m.nl"))
    return solve_file(problem_files.source_of(path), Options())


def in_cvxpy(m):
    x = cp.Variable(len(m.c), integer=m.is_whole)
    rows = ([] if m.A is None else [m.A @ x == m.b]) + ([] if m.G is None else [m.G @ x <= m.h])
    objective = m.c @ x + (0 if m.Q is None else cp.quad_form(x, m.Q, assume_PSD=True))
    return cp.Problem(cp.Minimize(objective), rows + [x >= 0] * (not m.is_free))


def by_cvxpy(m, _):
    return polylang.from_cvxpy(in_cvxpy(m))


def redundant_rows(rng, kind):
    """The cost makes the planted point optimal, by complementary slackness."""
    rows, x = rng.normal(size=(3, 7)).astype(kind), np.array([0, 1, 0, 2, 0, 4, 0], kind)
    A = np.vstack([rows, rng.random((2, 3)).astype(kind) @ rows])
    c = A.T @ rng.normal(size=5).astype(kind) + (x == 0)
    return Model(c @ x, "follow", c, A=A, b=A @ x)


def chain(rng, kind, rate=1):
    T = rng.random((4, 4)).astype(kind)
    return (1 - rate) * np.eye(4, dtype=kind) + rate * T / T.sum(axis=0) - np.eye(4, dtype=kind)


def stationary(rng, kind, rate=1):
    ones = np.ones((1, 4), kind)
    return Model(-1, "follow", -ones[0], A=chain(rng, kind, rate), b=np.zeros(4, kind), G=ones, h=ones[0, :1])


def stationary_by_inequalities(rng, kind):
    G = np.vstack([chain(rng, kind), np.ones((1, 4), kind)])
    return Model(-1, "", -G[-1], G=G, h=np.array([0, 0, 0, 0, 1], kind))


def wide_least_squares(rng, kind):
    A, b = rng.normal(size=(2, 5)).astype(kind), rng.normal(size=2).astype(kind)
    return Model(-b @ b, "semidefinite", -2 * A.T @ b, Q=A.T @ A, is_free=True)


def sloping_valley(rng, kind):
    A = rng.normal(size=(2, 4)).astype(kind)
    return Model("unbounded", "semidefinite", rng.normal(size=4).astype(kind), Q=A.T @ A, is_free=True)


def transport(rng, kind):
    plan = rng.random((2, 3)).astype(kind)
    A = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))]).astype(kind)
    return Model(plan.sum(), "", np.ones(6, kind), A=A, b=np.hstack([plan.sum(axis=1), plan.sum(axis=0)]))


def short_supply(rng, kind, shortfall=None):
    demand = rng.random(3).astype(kind)
    supply = demand.sum() * (1 - (shortfall or 2 * np.finfo(kind).eps))
    G, h = np.vstack([-np.eye(3), np.ones(3)]).astype(kind), np.append(-demand, supply).astype(kind)
    return Model(*(("infeasible", "") if shortfall else (demand.sum(), HANGS)), np.ones(3, kind), G=G, h=h)


def flat_cost(rng, kind):
    A, x = rng.normal(size=(2, 4)).astype(kind), rng.normal(size=4).astype(kind)
    c = A.T @ rng.normal(size=2).astype(kind)
    return Model(c @ x, HANGS, c, A=A, b=A @ x, is_free=True)


def full_knapsack(rng, kind):
    weight = rng.random((1, 1)).astype(kind)
    return Model(-7, HANGS, -np.ones(1, kind), G=weight, h=np.nextafter(7 * weight[0], kind(0)), is_whole=True)


def parallel_planes(rng, kind):
    row = rng.normal(size=3).astype(kind)
    A = np.array([row, row * kind(np.pi)])
    return Model("infeasible", "disagree", np.ones(3, kind), A=A, b=np.ones(2, kind), is_free=True)


MODELS = {
    **{make.__name__: make for make in (redundant_rows, stationary, stationary_by_inequalities, wide_least_squares)},
    **{make.__name__: make for make in (sloping_valley, transport, short_supply, flat_cost, full_knapsack)},
    "parallel_planes": parallel_planes,
    "slow_chain": lambda rng, kind: stationary(rng, kind, 1e-4 if kind is np.float64 else 1 / 16),
    "real_shortfall": lambda rng, kind: short_supply(rng, kind, 1e-11 if kind is np.float64 else 1e-4),
}
DOORS = [by_script, by_pandas, by_sympy, by_nl, by_cvxpy]


def check(m, result):
    notes = " ".join(result.notes)
    assert result.status == (m.answer if isinstance(m.answer, str) else "optimal"), result
    assert m.words in notes and "not finished" not in notes, result
    if isinstance(m.answer, str):
        assert HANGS not in notes
    else:
        tolerance = 1e-11 if m.c.dtype == np.float64 else 2e-4
        assert float(result.value) == pytest.approx(float(m.answer), rel=tolerance, abs=tolerance), result


@pytest.mark.parametrize("turn", range(3))
@pytest.mark.parametrize("name", MODELS)
def test_each_model_through_the_doors_in_turn(name, turn, tmp_path):
    m = MODELS[name](np.random.default_rng(turn), np.float32 if turn == 2 else np.float64)
    check(m, DOORS[(list(MODELS).index(name) + 2 * turn) % len(DOORS)](m, tmp_path))


@pytest.mark.parametrize("third", [1 / 3, np.float32(1 / 3), float(np.float32(1 / 3)), 1 - 2 / 3])
def test_a_simple_fraction(third):
    x = sympy.Symbol("x")
    result = polylang.maximize(x ** sympy.sympify(third), [x >= 0, third * x <= 9])
    assert result.value == 3 and "is read as 1/3" in result.notes[0]
    assert polylang.run("3a", a=third) == 1


@pytest.mark.parametrize("x", [1 + 1e-13, 1 + 2**-20, 0.123456789012, 6.62607015e-34, 2.0**53])
def test_other_floats_keep_their_digits(x):
    assert polylang.run("a", a=x) in (Fraction(x), Fraction(repr(x)))


def test_typed_decimals_stay_exact():
    bounds = "x >= 0.30000000000000004, x <= 0.3"
    assert polylang.run(f"minimize a*x st {bounds}", a=np.pi).status == "infeasible"
    assert polylang.run("minimize x st a <= x <= 0.3", a=0.1 + 0.2).value == Fraction(3, 10)
    system = "x + y == a, x + 1.00000000000000000001y == a + 1"
    assert polylang.run(f"solve {system}", a=np.pi).y == 10**20


def test_floats_follow_their_names():
    session = polylang.Session()
    session["a"], session["b"] = np.pi, np.nextafter(np.pi, 0)
    session.run("low = a; f(t) = t - b; var z in [a, b]")
    for query in ("find x st x >= low, f(x) <= 0", "find z"):
        assert (result := session.run(query)).status == "feasible" and HANGS in result.notes[-1]
    assert session.run("a = 3.141592653589793; b = 3.1415926535897927; find x st a <= x <= b").status == "infeasible"


def test_symmetric_and_semidefinite_data():
    A = np.random.default_rng(1).normal(size=(2, 4))
    Q = A.T @ A
    Q[0, 1] = np.nextafter(Q[0, 1], 9)
    assert polylang.run("[Q == Q', Q >> 0, rank(Q)]", Q=Q) == [True, True, 2]
    assert polylang.run("A == A'", A=np.array([[np.pi, np.e], [np.e + 1e-11, 1]])) is False


def test_a_form_under_a_root():
    x, y = sympy.symbols("x y")
    form = sympy.expand((np.e * x - np.sqrt(5) * y) ** 2)
    assert polylang.minimize(sympy.sqrt(form) + (x - 1) ** 2).value == 0


def test_least_squares_with_poor_conditioning_are_left_alone():
    A = np.array([[np.pi, np.pi], [np.e, np.e + 1e-9]])
    result = polylang.run("minimize norm(A*[x, y] - [1, 2])^2", A=A)
    assert (result.value, result.count, result.notes) == (0, 1, ())


@pytest.mark.parametrize("noise", [0.1 + 0.2 - 0.3, np.cos(np.pi / 2)])
def test_a_cost_that_is_zero_but_for_rounding(noise):
    result = polylang.run("minimize c*x + y st y >= 1", c=noise)
    assert result.value == 1 and HANGS in result.notes[-1]
    assert polylang.run("minimize c*x + y st y >= 1", c=1e-20).status == "unbounded"


@pytest.mark.parametrize(
    ("query", "status", "hangs"),
    [
        ("prove a*x^2 <= b*x^2", "disproved", True),
        ("prove a*x == b*x", "disproved", True),
        ("prove a*x^2 <= b*x^2 + x", "disproved", False),
        ("solve x^2 + a == b", "solved", True),
        ("solve (x - 1)^2 + b == a", "solved", True),
        ("solve x^2 == a", "solved", False),
        ("maximize x st a*x - y <= 1, y <= b*x", "optimal", True),
    ],
)
def test_a_verdict_that_is_not_repaired_says_that_it_hangs(query, status, hangs):
    result = polylang.run(query, a=np.pi, b=np.nextafter(np.pi, 0))
    assert (result.status, HANGS in " ".join(result.notes)) == (status, hangs)


def test_cvxpy_gets_duals_and_warnings():
    m = redundant_rows(np.random.default_rng(0), np.float64)
    problem = in_cvxpy(m)
    assert problem.solve(method="polylang") == pytest.approx(m.answer)
    equations, bounds = (constraint.dual_value for constraint in problem.constraints)
    assert m.c + m.A.T @ equations == pytest.approx(bounds, abs=1e-9)
    with pytest.warns(UserWarning, match=HANGS):
        assert in_cvxpy(full_knapsack(np.random.default_rng(0), np.float64)).solve(method="polylang") == -7


@pytest.mark.parametrize(
    ("query", "answer"),
    [
        ("maximize x st a*x^6 <= 1, u + w == 10^3", 2 ** (-1 / 12)),
        ("find a*x^4 <= 1, x >= 2, u + w == 10^4", "infeasible"),
        ("find a*y >= 2*10^-7, y <= 10^-7, u + w == 10^9", "infeasible"),
        ("maximize 1000y - u/1000 st b*y <= 1, u >= 0, w >= 0, u + w == 10^6", 1000 / 2**0.5),
        ("minimize 10^6*(b*x + y - 1)^2 + x^2 + y^2", 1 / 3),
        ("minimize 10^15*s - a*x st s >= 0, x >= 0", "unbounded"),
        ("minimize 10^6*s - b*x st s >= 0, x >= 0", "unbounded"),
        ("prove (x - y)^2 - 10^-17*y^2 + a*z^2 >= 0", "disproved"),
        ("f = (x - y)^2 - 10^-17*y^2 + a*z^2; prove f >= 0", "disproved"),
        ("g(t) = a*t^2; prove x^2 - 2.00000000000000001*x*y + y^2 + g(z) >= 0", "disproved"),
        ("maximize y st x + y == 1, x + (1 + 10^-17)*y == 2, z == a", 1e17),
        ("maximize z st x <= 1 - 10^-17, x >= 1, z <= a", "infeasible"),
    ],
)
def test_rounding_reaches_no_further_than_its_floats(query, answer):
    result = polylang.run(query, a=2**0.5, b=np.float32(2**0.5))
    assert not result.notes, result
    assert (
        result.status == answer if isinstance(answer, str) else float(result.value) == pytest.approx(answer, rel=1e-5)
    )


@pytest.mark.parametrize(
    ("t", "degree"),
    [
        (np.array([2460000.51, 2460000.53, 2460000.56, 2460000.58, 2460000.61]), 1),
        (np.float32([10.1, 10.4, 10.9, 11.3, 11.6]), 2),
    ],
)
def test_a_fit_far_from_the_origin(t, degree):
    y = np.sqrt([1, 2, 3, 5, 7]).astype(t.dtype)
    [least] = np.polyfit(t.astype(float) - float(t[0]), y.astype(float), degree, full=True)[1]
    fit = f"sum((c[0] + sum(c[k]*t[i]^k for k in 1..{degree}) - y[i])^2 for i in 1..5)"
    assert float(polylang.run(f"var c[0..{degree}]; minimize {fit}", t=t, y=y).value) == pytest.approx(least, rel=1e-3)


def test_a_large_diagonal_makes_no_matrix_symmetric():
    assert polylang.run("C == C'", C=np.array([[1e15, np.pi], [np.e, 1e15]])) is False


def test_floats_follow_the_last_value():
    data = {"a": np.pi, "b": np.nextafter(np.pi, 0)}
    result = polylang.run("[a, b]; find x st _[1] <= x <= _[2]", **data)
    assert result.status == "feasible" and HANGS in result.notes[-1]
    typed = "[3.141592653589793, 3.1415926535897927]"
    assert polylang.run(f"[a, b]; {typed}; find x st _[1] <= x <= _[2]", **data).status == "infeasible"
