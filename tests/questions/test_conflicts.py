"""The constraints that an `infeasible` answer names. Each expected conflict follows from a line of arithmetic."""

import json
import pickle
from dataclasses import replace

import cvxpy
import numpy as np
import pytest
import sympy
from scipy.optimize import linprog

import polylang
from polylang.errors import Source
from polylang.execution.races import Budget
from polylang.formats import problem_files
from polylang.model.status import Status
from polylang.questions.conflicts import search
from polylang.questions.conflicts.linear import LinearPart
from polylang.render.json_lines import result_json
from polylang.render.latex import result_latex
from polylang.result import unknown
from polylang.shell.runtime.files import solve_file
from polylang.shell.runtime.interpreter import solve
from polylang.shell.runtime.supervision import Options


def names(result):
    assert not [note for note in result.notes if "conflict" in note]
    return [each.name for each in result.conflict]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("minimize x subject to x >= 1, y >= 0, x <= 0", ["x >= 1", "x <= 0"]),
        ("find x^2 + y^2 <= 1, x*y >= 0, x + y >= 2 and x >= -5", ["x^2 + y^2 <= 1", "x + y >= 2"]),
        ("a = x >= 1 and y >= 1; b = x <= 0; both = [b, y <= 5]; find x subject to a, both", ["a", "b"]),
        ("var v[0..3]; c = [v[i] <= 1 for i in 0..3]; find v subject to c, big: v[2] >= 2", ["c[3]", "big"]),
        ("var v[0..3]; find v subject to c: v[i] <= i for i in 0..3, v[2] >= 3", ["c[2]", "v[2] >= 3"]),
        ("var v[3]; find v subject to v[i] <= 0 for i in 1..3, v[2] > 0", ["v[i] <= 0 for i = 2", "v[2] > 0"]),
        ("var v[2]; find v subject to box: 0 <= v <= [1, 2], v[2] >= 3", ["box[2]", "v[2] >= 3"]),
        ("var v[2]; find v subject to v >= [1, 2], v[1] <= 0", ["v >= [1, 2], entry 1", "v[1] <= 0"]),
        ("find x subject to 0 <= x <= y <= 1, x >= 2", ["0 <= x <= y <= 1", "x >= 2"]),
        ("find x subject to x in 1..inf, y >= 0, x <= 0", ["x in 1..inf", "x <= 0"]),
        ("c = x >= 1; d = c; c = x >= -1; find x subject to c, d, x <= 0", ["c", "x <= 0"]),
        # Declared domains are given.
        ("var x in [0, 1]; var k: integer; find x subject to x >= 0, k >= 0, 2k == 1", ["2k == 1"]),
        ("var x in [0, y]; find x subject to x >= 1, x <= 4, y <= 0", ["x >= 1", "y <= 0"]),
        # A constraint takes its domain with it, and an integer exponent must stay one.
        ("find x subject to sqrt(x) >= 0, y == 2, x < 0", ["sqrt(x) >= 0", "x < 0"]),
        ("find n subject to n in 1..3, (-2)^n == 4, n >= 3", ["n in 1..3", "(-2)^n == 4", "n >= 3"]),
        ("minimize sqrt(x) subject to x <= -1, y >= 2", ["x <= -1", "the objective"]),
        ("minimize sqrt(x) subject to x <= -1, x >= 2", ["x <= -1", "x >= 2"]),
        ("param a > 0; minimize x subject to x >= a, y >= a, x <= 0", ["x >= a", "x <= 0"]),
    ],
)
def test_a_script_gets_its_constraints_as_they_were_written(script, expected):
    assert names(polylang.run(script)) == expected


def test_a_conflict_is_shown_everywhere():
    script = "low = x >= 1\nminimize x subject to\n  low, y >= 0\n  high: x +  # a comment\n    1 <= 0"
    result = polylang.run(script)
    low, high = {"name": "low", "line": 1, "text": "x >= 1"}, {"name": "high", "line": 4, "text": "x + 1 <= 0"}
    assert json.loads(result_json(result, 5))["conflict"] == [low, high]
    assert "  line 1: low: x >= 1\n  line 4: high: x + 1 <= 0\n" in str(result)
    assert "high" in result_latex(result)
    assert pickle.loads(pickle.dumps(result)).conflict == result.conflict
    assert polylang.run(f"{script}\n_.conflict") == ["low", "high"]


def test_other_answers_have_none_and_a_variable_may_have_that_name():
    assert polylang.run("minimize x^2").conflict is None
    assert polylang.run("prove x >= 1 subject to x >= 1, x <= 0").conflict is None
    assert polylang.run("var conflict >= 2; minimize conflict").conflict == 2


def test_a_session_forgets_the_name_of_a_constraint_that_python_has_replaced():
    session = polylang.Session()
    session.run("c = x >= 7")
    session["c"] = sympy.Symbol("x") >= 1
    assert [each.text for each in session.run("find x subject to c, x <= 0").conflict] == ["c", "x <= 0"]


def test_empty_domains_need_no_constraint():
    result = polylang.run("var x in [0, 1], w in [3, 2]; minimize w + x subject to x >= 0, w >= -1")
    assert result.conflict == ()
    assert result.notes == ("the variables' domains have no point: `w >= 3` and `w <= 2`",)


def test_sympy_and_cvxpy():
    x, y = sympy.symbols("x y")
    assert names(polylang.minimize(x, [x + y >= 3, y >= 0, x <= 1, y <= 1])) == ["x + y >= 3", "x <= 1", "y <= 1"]
    k = cvxpy.Variable(2, name="k", integer=True)
    problem = cvxpy.Problem(cvxpy.Minimize(k[0]), [k >= 0, k <= 1, k[1] >= 2])
    assert names(polylang.from_cvxpy(problem)) == ["constraints[1][1]", "constraints[2]"]


def test_a_conflict_does_not_hang_on_rounding():
    """The first two disagree only in their last digits."""
    result = polylang.run(
        "find x subject to y >= 1, y <= 0, x >= a + b, x <= c", a=2**0.5, b=3**0.5, c=3.146264369941972
    )
    assert names(result) == ["y >= 1", "y <= 0"]


def test_an_undecided_check_is_told_and_the_verdict_comes_first():
    query = problem_files.read(Source("a.lp", "Subject to\n a: x - y >= 7\n b: x - y <= 6\nEnd"))
    verdict, reports = solve(replace(query, origin=None), Budget()), []
    result = search.with_conflict(
        query, query.origin, verdict, Budget(), reports.append, lambda *_: unknown("find", "")
    )
    assert (reports[0].status, reports[0].conflict) == ("infeasible", None)
    assert [each.name for each in result.conflict] == ["a", "b"]
    assert result.notes == ("it was not decided whether `b` can be left out of the conflict",)


_LP = """Minimize
 obj: x
Subject to
 cap: x + k <= 3
 spare: x + y <= 9
 2 <= k + 0 y <= 8
 need: k >= 4
General
 k
End"""
_MPS = """NAME
ROWS
 N obj
 L cap
 L spare
 G need
COLUMNS
 x cap 1 spare 1
 y need 1 cap 2
RHS
 rhs cap 3 need 1
 rhs spare 9
BOUNDS
 LO bnd x 2
ENDATA"""
_NL = "g3 1 1 0\n 1 3 0 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n 3 0\n 0 0\n 0 0 0 0 0\n"
_NL += "C0\nn0\nC1\nn0\nC2\nn0\nr\n2 1\n1 5\n1 0\nb\n3\nJ0 1\n0 1\nJ1 1\n0 1\nJ2 1\n0 1\n"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        # The integer's range follows from the rows, so it must go with them.
        ("a.lp", _LP, [("cap", 4, "x + k <= 3"), ("need", 7, "k >= 4")]),
        ("a.mps", _MPS, [("cap", 4, "x + 2y <= 3"), ("need", 6, "y >= 1")]),
        ("a.nl", _NL, [("C0", 11, "x[1] >= 1"), ("C2", 15, "x[1] <= 0")]),
    ],
    ids=["lp", "mps", "nl"],
)
def test_a_file_gets_its_rows_and_its_bounds_are_domains(name, text, expected, tmp_path):
    result = solve_file(Source(str(tmp_path / name), text), Options())
    assert [(each.name, each.line, each.text) for each in result.conflict] == expected


def test_a_long_conflict_is_shown_to_be_irreducible_with_two_linear_programs(monkeypatch):
    """Each step rises by 1, from 0, so the end is at least 300. The other rows are idle."""
    rows = [f" up{k}: x{k + 1} - x{k} >= 1\n idle{k}: x{k + 1} + x{k} + y >= 0" for k in range(300)]
    query = problem_files.read(Source("a.lp", "\n".join(["Subject to", *rows, " end: x300 <= 299", "End"])))
    calls, solved = [], LinearPart.solved
    monkeypatch.setattr(LinearPart, "solved", lambda rows: calls.append(1) or solved(rows))
    verdict = polylang.Result(query="find", status=Status.INFEASIBLE)
    result = search.with_conflict(query, query.origin, verdict, Budget(), lambda _: None, None)
    assert names(result) == [*(f"up{k}" for k in range(300)), "end"]
    assert len(calls) == 2


@pytest.mark.parametrize("seed", range(6))
def test_scipy_agrees_on_random_linear_programs(seed):
    rng = np.random.default_rng(seed)
    matrix, sides = rng.integers(-3, 4, (24, 6)), rng.integers(-4, 3, 24)
    result = polylang.run("var x[6] in [-1, 2]; find x subject to row: A*x <= b", A=matrix, b=sides)
    rows = [int(name[4:-1]) - 1 for name in names(result)]

    def has_a_point(chosen):
        return linprog(np.zeros(6), matrix[chosen], sides[chosen], bounds=(-1, 2)).status == 0

    assert not has_a_point(rows)
    assert all(has_a_point([i for i in rows if i != k]) for k in rows)
