"""Arithmetic on tables of data agrees with NumPy's, and with the same sums written term by term."""

import pickle

import numpy as np
import pytest

import polylang

DATA = np.random.default_rng(0).integers(-99, 99, (30, 20)) / 10


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    np.savetxt(path := tmp_path_factory.mktemp("arrays") / "data.csv", DATA, "%.1f", ",")
    session = polylang.Session()
    session.run(f'A = read("{path}"); S = cov(A); var x[1..20]; r = A*x - 1')
    return session


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S", np.cov(DATA.T)),
        ("mean(A)", DATA.mean(axis=0)),
        ("A'*A/4 - 3*eye(20)", DATA.T @ DATA / 4 - 3 * np.eye(20)),
        ("A .* A + A", DATA * DATA + DATA),
        ("1 - A[2, :]", 1 - DATA[1]),
        ("A[:, 3]*A", DATA[:, 2] @ DATA),
    ],
)
def test_numbers(session, text, expected):
    assert np.array(session.run(text), dtype=float) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("x'*S*x", "sum(S[i, j]*x[i]*x[j] for i in 1..20 for j in 1..20)"),
        ("dot(r, r)", "x'*(A'*A)*x - 2*sum(A[i, j]*x[j] for i in 1..30 for j in 1..20) + 30"),
        ("sum(i*r[i]*r[31 - i] for i in 1..30)", "sum(expand(i*r[i]*r[31 - i]) for i in 1..30)"),
        ("dot(A*(2x + 1), A[:, 1])", "sum(A[i, 1]*A[i, j]*(2x[j] + 1) for i in 1..30 for j in 1..20)"),
    ],
)
def test_forms(session, short, long):
    assert session.run(f"expand({short} - ({long}))") == 0


def test_a_zero_entry_keeps_the_domain(session):
    session.run("v = [sqrt(t + k) for k in 1..20]; f = dot(0*A[1, :], v)")
    assert session.run("minimize t + f subject to t <= 0 using convex").value == -1


def test_a_table_is_stored_as_a_list():
    from flint import fmpq

    from polylang.compiler import arrays

    assert [e.rational for e in pickle.loads(pickle.dumps(arrays.vector([fmpq(1, 3)]))).items] == [fmpq(1, 3)]
