"""Input means what its writer meant, or is an error that shows how to write each meaning."""

from fractions import Fraction

import pytest

import polylang
from polylang.shell.repl.prompt import _is_incomplete

PLANT = "cap = [6, 7, 8]; var q[1..3] >= 0, on[1..3]: binary; minimize dot([10, 20, 30], on) + dot([3, 2, 1], q) st "
LETTERS = "maximize a + b + c + d + e st a^2 + b^2 + c^2 + d^2 + e^2 <= 5"


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize x^2 + y^2\nsubject to\n  x + y >= 1\n  x >= 2\n", 4),
        ("minimize x^2 + y^2 subject to x + y >= 1\n\tx >= 2\n\n\t# the last\n\t(y - 3)^2 <= 4", 5),
        ("    minimize x^2 + y^2 s.t.\n      x = 2\n      y = 1\n    a = 3; _", 5),
        ("maximize y st\n  x + y <= 4\n  -x + y <= 2\n  x >= 0", 3),
        ("maximize y st\n   x + y <= 4\n  -x + y <= 2", 3),
        ("maximize y st x + y <= 4\n   -x + y == 2", 3),
        ("maximize y st x + y <= 4\n              -x + y <= 2", 3),
        ("maximize y st\n  x == 1\n  y <= 4\n    - x", 3),
        ("maximize y st\n  x == 1\n  x\n  + y <= 4", 3),
        ("minimize y st x == 1, 3 <= x\n    + y <= 4", 2),
        ("var x[1..2]\nminimize sum(x) st\n  x[i] >= i for i in 1..2\n  x[1] >= 3\nusing exact", 5),
        ("r = minimize x^2 + 1\nr.value >= 1\n(x >= 2)\n(-r.value)\n2 > 1\nr", 1),
        ("minimize x - y st 0 <= x and y <= 1", -1),
        ("maximize 10^2x^2y st 0 <= [x, y] <= 1", 100),
        ("var P: matrix(2, 2); minimize sum(P) st P == P', entries(P) >= 1", 4),
        ("var P: matrix(2, 2); minimize sum(P) st P >= 1", 4),
        (PLANT + "sum(q) == 12, q <= cap .* on", 59),
        ("Q = [[2, 0], [0, 1]]; v = [x, y]; minimize v*Q*v - v·[4, 2]", -3),
        ("minimize x st entries([[x, 1], [1, x]]) >= 0", 0),
        ("var X[1..2, 1..2] >= 1; minimize sum(X) st X >= [[2, 0], [0, 0]]", 5),
        ("var X[1..2, 1..2, 1..2] >= 0; maximize X[1, 1, 1] + X[2, 2, 2] st sum(X) == 1", 1),
        ("var e; " + LETTERS, 5),
        ("minimize c^2 + d^2 + e^x - x", 1),
        ("var i; minimize (i - 1)^2 + 2", 2),
        ("minimize 5I^2 st I >= 1", 5),
        ("minimize i^2 + j^2 + 1", 1),
        ("minimize max(abs(x - a) for x in {0, 1})", Fraction(1, 2)),
        ("var x[1..2]; minimize sum(x) st x[i] >= i for i in [1, 2]", 3),
        ("minimize t st t >= v for v in [x, 2 - x]", 1),
        ("minimize x st (forall x in [0, 1]: a >= x), x >= a", 1),
    ],
)
def test_the_meant_optimum(script, value):
    r = polylang.run(script)
    assert (r.status, r.notes) == ("optimal", ()) and r.value == value


def test_a_system_with_one_equation_on_each_line():
    assert polylang.run("solve x + y == 3\n      -x + y == 1\n      z == x").points == ({"x": 1, "y": 2, "z": 1},)


@pytest.mark.parametrize(
    "condition",
    [
        "sum(A) == 10, sum(sum(A)) == 10, sum(3) == 3, prod(A) == 24, sum([[1, 2], [3, 4]]) == 10",
        "sum(row for row in A) == [4, 6], sum([2row for row in A]) == [8, 12], sum([A, A]) == 2A",
        "sum([[a*b for a in 1..2] for b in 1..2]) == 9, prod(A for k in 1..2) == A^2",
        "entries(A) == [1, 2, 3, 4], A .* A == [[1, 4], [9, 16]], 2 .* [1, 2] == [2, 4]",
        "[complex(0, 1), 2] .* [complex(0, 1), 3] == [-1, 6]",
        "[[2, 1], [1, 2]] > 0, not [[-1, 0], [0, 1]] >= 0, A > 0",
        "sum(x^2 for x in [0, 2]) == 4, x > 0 for x in [2, 1]",
    ],
)
def test_known_values(condition):
    assert polylang.run(f"A = [[1, 2], [3, 4]]; {condition}") is True


@pytest.mark.parametrize(
    ("script", "place", "words"),
    [
        ("minimize x^2 + y^2\nsubject to\nx + y >= 1\nx >= 2", (4, 1), ["not part of the query"]),
        ("minimize x^2 + y^2\nsubject to\nx + y >= 1\nx = 2", (4, 1), ["not part of the query"]),
        ("minimize x^2; x >= 2", (1, 15), ["subject to"]),
        ("c = x >= 2\nr = minimize x^2\n\nc", (4, 1), ["subject to"]),
        ("minimize x^2\n- 2x", (2, 1), ["indent"]),
        ("f = x^2\n+ 2x\nminimize f", (2, 1), ["indent"]),
        ("minimize y st 0 <= x\n  - y <= 1", (2, 3), ["comma", "`-`"]),
        ("minimize y st y >= 1\n  x = 2", (2, 3), ["`==`"]),
        ("prove x^2 >= x for x in [0, 1]", (1, 16), ["forall x in [0, 1]", "{0, 1}"]),
        ("prove x^2 <= a*x for x in [0, a] st a > 0", (1, 18), ["forall x in [0, a]"]),
        ("minimize max([abs(x^2 - a) for x in [-1, 1]])", (1, 28), ["{-1, 1}"]),
        ("prove forall x in [0, 1]: x^2 <= x, x^3 <= x", (1, 37), ["`and`", "another name"]),
        ("prove forall x: x^2 >= x st x >= 1", (1, 29), ["`implies`"]),
        ("f = x^3; find a st forall x in {0, 1}: a >= x, a > 0, a >= f", (1, 55), ["`x` is free"]),
        ("f(a) = forall x: x^2 >= a; solve f(x)", (1, 34), ["another name"]),
        ("minimize x st [[x, 1], [1, x]] >= 0", (1, 15), [">>", "≻", "entries"]),
        ("var P: symmetric(2); find P st P - eye(2) < 0", (1, 32), ["<<", "entries"]),
        ("var P: symmetric(2) > 0", (1, 21), [">>", "[0, inf)"]),
        ("assert [[1, 2], [2, 1]] > 0", (1, 8), ["≻"]),
        (PLANT + "q <= cap*on", (1, len(PLANT) + 6), ["dot(v, w)", "v .* w"]),
        ("u = [1, 2]; sum([u, u])", (1, 17), ["entries", "for item in"]),
        (LETTERS, (1, 26), ["var e", "exp(1)"]),
        ("f = c^2 + d^2 + e^2; minimize f", (1, 22), ["var e"]),
        ("maximize w*e - e^2 st 0 <= e <= 1, w == 1", (1, 12), ["var e"]),
        ("solve e^2 - 3e + 2 == 0", (1, 7), ["var e"]),
        ("solve 3^2x == 81", (1, 7), ["3^(2x)", "3^2*x"]),
        ("maximize x*e^-2x", (1, 12), ["e^(-2x)"]),
        ("maximize x*y st 0 <= x, y <= 1", (1, 17), ["0 <= [x, y] <= 1", "0 <= x and y <= 1"]),
        ("var P: matrix(2, 2); find P st P == P', P > 0", (1, 41), [">>", "entries"]),
        ("prove x*(x - k) >= 0 for k in 1..2 for x in [0, k]", (1, 36), ["forall x in [0, k]"]),
        ("prove x*(x + a) >= 0 for x in [-a, 0]", (1, 22), ["forall x in [-a, 0]"]),
        ("maximize 3c+4d+5e+6f", (1, 16), ["var e"]),
        ("maximize abs(1/((I*w)^2 + I*w + 2))", (1, 18), ["complex(0, 1)", "var I"]),
        ("solve z^2 == 2i for z", (1, 15), ["complex(0, 1)"]),
        ("var V: polynomial([x], 2); find V st V >= x^2", (1, 33), ["forall x"]),
        ("var Q: symmetric(2); maximize log(det(Q)) st trace(Q) <= 1", (1, 35), ["Q >> 0"]),
    ],
)
def test_two_meanings_are_an_error(script, place, words):
    with pytest.raises(polylang.InputError) as caught:
        polylang.run(script)
    assert (caught.value.span.line, caught.value.span.column) == place
    assert all(word in str(caught.value) for word in words)


def test_no_answer_comes_before_the_error(cli):
    done = cli("-c", "minimize x^2\nx >= 2")
    assert (done.returncode, done.stdout) == (2, "")


def test_euler_number_beside_a_variable_of_its_name():
    r = polylang.run("f = e*x; var e; minimize e^2 + x^2 - 2e - 2f")
    assert float(r.value) == pytest.approx(-1 - 2.718281828459045**2) and r.points[0]["e"] == 1
    assert "exp(" in str(polylang.run("var e; minimize e*exp(e)")).splitlines()[0]


@pytest.mark.parametrize(
    ("text", "goes_on"),
    [
        ("minimize x subject to\n  x >= 1", True),
        ("minimize x subject to\n  x >= 1\n  x >= 2", True),
        ("minimize x subject to\n  x >= 1,\n  x >= 2", False),
        ("minimize x subject to x >= 1", False),
    ],
)
def test_the_prompt_waits_for_more_constraints(text, goes_on):
    assert _is_incomplete(text) == goes_on
