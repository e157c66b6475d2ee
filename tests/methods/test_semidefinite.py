"""Semidefinite programs that are proved in floating point. The values are closed forms."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

import polylang
from polylang.numeric.definiteness import is_surely_definite
from polylang.numeric.sdp import Iterate, Sdp, bounds, forms
from polylang.numeric.sdp.schur import groups_of


def laplacian(n):
    return 2 * np.eye(n, dtype=int) - np.roll(np.eye(n, dtype=int), 1, 0) - np.roll(np.eye(n, dtype=int), -1, 0)


def holds(result, value):
    assert result.status == "optimal" and result.method == "semidefinite"
    return result.lower - 1e-12 <= value <= result.upper + 1e-12


def test_the_cut_bound_of_an_odd_cycle():
    """Delorme and Poljak (1993) give n(1 + cos(pi/n))/2."""
    r = polylang.run(f"var y[1..41]\nminimize sum(y) subject to diag(y) >> {laplacian(41).tolist()}/4")
    assert holds(r, 41 * (1 + math.cos(math.pi / 41)) / 2)


def test_the_theta_of_an_odd_cycle_with_a_matrix_for_its_unknown():
    """Lovász (1979) gives n cos(pi/n)/(1 + cos(pi/n)). The point is rational, and has a trace of exactly 1."""
    r = polylang.run(
        "var X: symmetric(21)\n"
        "maximize sum(X) subject to X >> 0, trace(X) == 1, X[1, 21] == 0, X[i, i + 1] == 0 for i in 1..20"
    )
    assert holds(r, 21 * math.cos(math.pi / 21) / (1 + math.cos(math.pi / 21)))


def test_a_dual_with_no_interior():
    """The bisection bound of a cycle is n/4 times its second eigenvalue. The matrix of ones has rank 1."""
    ones = np.ones((36, 36), int).tolist()
    r = polylang.run(f"var y[1..36]\nmaximize sum(y) subject to {laplacian(36).tolist()}/4 + t*{ones} >> diag(y)")
    assert holds(r, 9 * (2 - 2 * math.cos(2 * math.pi / 36)))


@pytest.mark.parametrize(
    ("program", "infimum"),
    [
        ("minimize x subject to [[x, 1], [1, y]] >> 0", 0),
        ("minimize x subject to [[0, x, 0], [x, y, 0], [0, 0, x + 1]] >> 0", 0),  # the dual's value is -1
        ("minimize x subject to [[x, 0], [0, 1]] >> 0, x > 1", 1),
        ("minimize x subject to [[x, 1/10^200], [1/10^200, x]] >> 0", Fraction(1, 10**200)),
        ("minimize x - 10^9 subject to [[x, 10^9], [10^9, x]] >> 0", 0),
        ("minimize x + y subject to [[x + y, 1], [1, x + y]] >> 0, x - y == 3, 2x - 2y == 6", 1),
    ],
)
def test_bounds_hold_where_a_hypothesis_fails(program, infimum):
    r = polylang.run(f"{program} using sdp")
    assert r.lower is None or r.lower <= infimum
    assert r.upper is None or r.upper >= infimum
    assert not ("the minimum is" in str(r) and ("x > 1" in program or "[1, y]" in program))


@pytest.mark.parametrize(
    "rest", ["[[1 + x, y], [y, 1 - x]] >> 0, x >= 1 + 1/10^20", "[[x, 0], [0, 1]] >> 0, x - x > 0"]
)
def test_no_point_is_claimed_of_an_empty_set(rest):
    assert polylang.run(f"minimize x subject to {rest} using sdp").status in ("unknown", "infeasible")


def test_a_wrong_dual_solution_proves_nothing_false():
    """The greatest eigenvalue of [[2, 1], [1, 2]] is 3."""
    sdp = Sdp([2], csr_array([[1.0, 0, 0, 1]]), csr_array((1, 0)), np.ones(1), np.zeros(0), C=-np.array([2.0, 1, 1, 2]))
    *_, best = forms.path(sdp)
    rng = np.random.default_rng(0)
    guesses = [np.ones((2, 2)) / 2 + rng.normal(size=(2, 2)) * 10.0**-k for k in range(18) for _ in range(4)]
    found = [bounds.lower_bound(sdp, replace(best, matrices=[x])) for x in guesses]
    assert 3 - 1e-9 < max(bound for bound, _ in filter(None, found)) <= 3
    assert bounds.is_interior(sdp, np.array([3 + 1e-12])) and not bounds.is_interior(sdp, np.array([3.0]))
    assert bounds.lower_bound(sdp, Iterate([np.full((2, 2), np.nan)], np.zeros(0), np.ones(1), 0, 0)) is None


@pytest.mark.parametrize("scale", [1e-140, 1.0, 1e140])
def test_a_singular_matrix_is_never_definite(scale):
    factors = np.random.default_rng(1).integers(-9, 10, (30, 12, 11)).astype(float)
    singular = factors @ factors.swapaxes(1, 2) * scale
    assert not any(map(is_surely_definite, singular))
    assert is_surely_definite(raised := singular + 1e-8 * scale * np.eye(12))
    assert not is_surely_definite(raised, np.full(raised.shape, 1e-8 * scale))


def test_each_formula_gives_the_schur_complement():
    rng, sizes = np.random.default_rng(2), [1, 4, 1, 4, 40]

    def matrix(n, kind):
        v, cells = rng.normal(size=n), rng.normal(size=(n, n)) * (rng.random((n, n)) < [0, 1 / n**2, 1, 0][kind])
        return np.outer(v, v) if kind == 3 else cells + cells.T

    data = [[matrix(n, rng.choice(4, p=[0.2, 0.6, 0.1, 0.1])) for n in sizes] for _ in range(60)]
    a = csr_array([np.concatenate([m.ravel() for m in row]) for row in data])
    x, w = ([matrix(n, 2) for n in sizes] for _ in range(2))
    schur = np.zeros((60, 60))
    for group in groups_of(a, sizes):
        group.add_schur(schur, *(np.array([side[k] for k in group.members]) for side in (x, w)))
    images = [np.concatenate([(x[k] @ m @ w[k]).ravel() for k, m in enumerate(row)]) for row in data]
    assert schur == pytest.approx(a @ np.transpose(images), abs=1e-8)
