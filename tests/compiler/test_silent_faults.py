"""Inputs that could silently get another meaning than the user's. Each expected value is worked out here."""

from itertools import product

import pytest

import polylang

TABLES = """
T = table([["f", "a"], ["u", 1], ["v", 20], ["w", 300]])
U = table([["f", "b"], ["w", 3], ["u", 1], ["v", 2]])
W = table([["f", "c"], ["p", 3], ["u", 1], ["v", 2]])
A = table([["f", "s", "t"], ["u", 1, 2], ["v", 3, 4]])
B = table([["f", "t", "s"], ["v", 4, 3], ["u", 2, 1]])
"""


@pytest.fixture(scope="module")
def session():
    (session := polylang.Session()).run(TABLES)
    return session


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("x in cumsum([1, 2])", "could mean an interval"),
        ("x in roots(t^2 - 4) + [1, 1]", "could mean an interval"),
        ("x in [[1, 2], [3, 4]]*[1, 1]", "could mean an interval"),
        ("r = solve y^2 == 4; x in r.points[:, 1]", "could mean an interval"),
        ("[T.a, W.c]*T.a", "different labels"),
        ("mean([T.a, W.c])", "different labels"),
        ("[T.a, W.c]'", "different labels"),
        ('"u" in T.a', "v.index"),
        ("(1, 5) < (2, 3)", "[a, b] < [c, d]"),
        ("min((k^2 + 5, k) for k in 1..3)", "sort(L)[1]"),
        ("L = [[1, 2]]; L.append([3, 4, 5]); trace(L)", "rows of 2 and of 3"),
        ("L = [[1, 2]]; L.append([3]); L'", "rows of 1 and of 2"),
        ("def push(L):\n    L.append(3)\nK = [1]\npush(K)", "return L"),
        ("M = eye(2)\nfor row in M:\n    row[1] = 0", "would be lost"),
        ("prove forall n >= 1: sum(k, k, 1, n) == n*(n + 1)/2", "forall n in 1..inf"),
        ("sum(sum(j, j, 1, k/2), k, 1, n)", "polynomial in k"),
        ("subs(sum(sum(j, j, 3, k), k, 1, n), n=5)", "negative"),
        ("subs(sum(k + 0/y, k, 1, n), y=0)", "zero"),
        ("subs(diff(x*y + y^pi, x), y=-1)", "not positive"),
        ("subs(diff(x^2 + 0*x^pi, x), x=-1)", "not positive"),
        ("f(x) = x^2 + log(y); subs(f'(1), y=-1)", "log"),
    ],
)
def test_what_is_refused(session, script, said):
    with pytest.raises(polylang.InputError) as caught:
        session.run(script)
    assert said in f"{caught.value.message} {caught.value.hint}"


@pytest.mark.parametrize(
    "script",
    [
        "D = divisors(5); assert 4 not in D^2, 25 in D^2, 2 in 10/D, 3 not in 10/D, 3 not in N(D), 4 not in D + D",
        'assert 2 in [1, 3]^2, 3 in [1, 2] + [1, 2], 3/2 in A["u"], 3/2 in B["u", ["s", "t"]], 1/2 in eye(2)[2]',
        "R = roots(t^3 - 27); assert 3 in R, 2 not in R, complex(0, 1) in roots(t^2 + 1)",
        "assert len({sqrt(2), 2/sqrt(2)}) == 1, len({r for r in roots((t^2 - 2)^2)}) == 2, sum({x, x, y}) == x + y",
        "assert [a*b for (_, a, b) in zip(1..3, T.a, U.b)] == [1, 40, 900]",
        "assert list(T.a + [1000, 2000, 3000] + U.b) == [1002, 2022, 3303]",
        "M = []; M.append(T.a); M.append(U.b); assert M*[1, 0, 0] == [1, 1]",
        "assert [[0, 0, 0], T.a, U.b]*U.b == [0, 941, 14]",
        "var z[T]; assert gradient(dot(z, U.b), z) == U.b, diag(hessian(dot(z^2, U.b), z)) == 2*U.b",
        "var z[T]; assert jacobian([dot(z, U.b), 0], z)[1] == U.b",
        "assert entries(A) == entries(B), dot(entries(T.a), entries(U.b)) == 941",
        "assert dot([T.a[f] for f in T.a.index], U.b) == 941",
        "def push(L):\n    L.append(3)\n    return L\nassert push([1]) == [1, 3]",
        "for row in eye(2):\n    row[1] = 5\n    assert sum(row) >= 5",
        "D(g, a) = g'(a)\ndef h(x):\n    line(y) = x*y\n    return D(line, 1)\nassert D(h, 2) == 1",
        "f(m) = sum(k*m, k, 1, n); assert subs(sum(f(k), k, 1, n), n=3) == 36",
        "H = hessian(x*log(x/y)); P = H >> 0; assert subs(H, x=1, y=2) == [[1, -1/2], [-1/2, 1/4]]",
        "assert subs(diff(sum(k - 5, k, 1, n), n), n=9/2) == 0",
        "assert (1, 2) < (2, 3), not (2, 3) <= (1, 5), len(sort([(1, 2, 3), (1, 2)])[1]) == 2",
        "P = forall n in 1..inf: sum(k, k, 1, n) >= 1",
    ],
)
def test_what_holds(session, script):
    session.run(script)


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("sum(sum(j*k, j, 1, k), k, 1, n)", lambda j, k: j <= k),
        ("sum(sum(j*k, j, 1, k - 1), k, 1, n)", lambda j, k: j < k),
        ("sum(sum(j*k, j, k, n), k, 1, n)", lambda j, k: j >= k),
        ("sum(sum(sum(j*k/(n + 1), m, 0, n), j, k + 1, n), k, 1, n)", lambda j, k: j > k),
    ],
)
def test_a_nested_sum_agrees_with_its_loops(session, formula, holds):
    expected = [sum(j * k for j, k in product(range(1, n + 1), repeat=2) if holds(j, k)) for n in range(5)]
    session.run(f"S = {formula}; assert [subs(S, n=end) for end in 0..4] == {expected}")


def test_a_pair_from_python_is_an_interval(session):
    session["bounds"] = [[1, 3], [4, 6]]
    session.run("assert 2 in bounds[1]")


def test_a_long_integer_in_a_workbook(session, tmp_path):
    session.run(f'write([10^20 + 1, 5], "{tmp_path / "long.xlsx"}")')
    assert session.run(f'sum(read("{tmp_path / "long.xlsx"}"))') == 10**20 + 6


def test_every_solution_is_written(session, tmp_path):
    session.run(f'r = solve x^2 == 4; write(r, "{tmp_path / "all.csv"}")')
    assert (tmp_path / "all.csv").read_text() == "variable,value,value 2\nx,-2,2\n"
