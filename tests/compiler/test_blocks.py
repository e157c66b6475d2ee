"""Blocks, slices, statistics and unknown polynomials, against NumPy or a line of algebra."""

import json
import pickle

import numpy as np
import pytest

import polylang

A, R = np.array([[1, 2], [3, 4]]), np.array([[1, 2], [3, 5], [8, 2]])
GIVEN = f"A = {A.tolist()}; R = {R.tolist()}; "


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("block([[A, R'], [R, 0]])", np.block([[A, R.T], [R, np.zeros((3, 3))]])),
        ("block([[A, [5, 6]], [[5, 6]', 7]])", [[1, 2, 5], [3, 4, 6], [5, 6, 7]]),
        ("block([[0, 0], [0, A]])", np.pad(A, (1, 0))),
        ("block([[i*j*A for j in 1..2] for i in 1..2])", np.kron([[1, 2], [2, 4]], A)),
        ("kron(A, R)", np.kron(A, R)),
        ("zeros(2, 3)", np.zeros((2, 3))),
        ("zeros(2) + A", A),
        ("R[:, 2]", R[:, 1]),
        ("R[2, :]", R[1]),
        ("R[2..3, :]", R[1:]),
        ("mean(R)", R.mean(axis=0)),
        ("cov(R)", np.cov(R.T)),
        ("[mean(R[:, 1]), cov(R[:, 1])]", [4, 13]),
        ("[[2]] + 3", [[5]]),
    ],
)
def test_values(text, expected):
    assert np.allclose(np.vectorize(float)(np.array(polylang.run(GIVEN + text), dtype=object)), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[A, [1, 2]], [[1, 2]', 0]]", r"write block\("),
        ("[[A, A], [A, A]] >> 0", r"write block\("),
        ("block([[A, 1], [A, A]])", "row 1 have 2 and 1 rows"),
        ("block([[A, A], [A]])", "row 2 has 1 blocks"),
        ("zeros(0, 2)", "at least one row"),
        ("cov([[1, 2]])", "two observations"),
        ("x[:]", "to index"),
        ("definite(A)", "not symmetric"),
        ("x ≻ 0", "for numbers, write > or <"),
        ("is_sos(sqrt(x), [x])", "expected a polynomial in x"),
        ("is_sos(x^2, [x, x])", "distinct variables"),
        ("var V: polynomial([x], -1)", "expected a degree"),
        ("var V: polynomial([x], 2) >= 0", "has no domain"),
        ("var x: polynomial([x], 2)", "in itself"),
        ("var V: polynomial([x, y, z, u, v, w], 60)", "the number of coefficients"),
    ],
)
def test_errors(text, message):
    with pytest.raises(polylang.InputError, match=message):
        polylang.run(GIVEN + text)


@pytest.mark.parametrize(
    ("claim", "truth"),
    [
        ("definite([[2, 1], [1, 1]])", True),
        ("definite([[1, 1], [1, 1]])", False),
        ("not [[1, 1], [1, 1]] ≻ 0", True),
        ("-eye(2) ≺ zeros(2)", True),
        ("is_sos(x^2 - x*y + y^2, [x, y])", True),
        ("is_sos(x^3, [x])", False),
        ("is_sos(x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1, [x, y])", False),
        ("is_sos((x^2 + y^2 + 1)*(x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1), [x, y])", True),
    ],
)
def test_truth(claim, truth):
    assert polylang.run(claim) is truth


def test_the_new_words_are_not_reserved():
    assert polylang.run("block = 2; mean = 3; var matrix, polynomial; cov(a) = 2a; cov(block + mean) == 10")


def test_a_polynomial_in_an_answer(cli):
    script = "var p: polynomial(t, 2); r = find p st [subs(p, t=k) == k^2/2 - k for k in 0..2]"
    assert polylang.run(f"{script}; forall t: r.p == t^2/2 - t")
    result = pickle.loads(pickle.dumps(polylang.run(script)))
    assert "p = t^2/2 - t" in str(result) and "t^{2}" in result._repr_mimebundle_()["text/latex"]
    assert json.loads(cli("--json", "-c", script).stdout)["polynomials"] == {"p": "t^2/2 - t"}


def test_a_matrix_in_an_answer():
    result = polylang.run("var Y: matrix(2, 3); find Y st Y == [[1, -20, 1/3], [4, 5, 6]]")
    assert "  Y = [[1, -20, 1/3],\n       [4,   5,   6]]" in str(result)
    assert "pmatrix" in result._repr_mimebundle_()["text/latex"]
    assert "P[1, 1] = 2" in str(polylang.run("var P: symmetric(2); find st P[1, 1] == 2"))
