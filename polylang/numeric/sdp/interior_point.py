"""An infeasible primal-dual path-following method (the HKM direction, with Mehrotra's corrector).

Every iterate is handed over: each is strictly inside the cone, as a proof needs. `schur.py` has the costly step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, qr, solve_triangular
from scipy.linalg.lapack import dpstrf, dtrtri
from scipy.sparse import csr_array, diags_array, hstack

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.definiteness import sparse_factors
from polylang.numeric.sdp.paths import followed
from polylang.numeric.sdp.problem import Iterate, Sdp
from polylang.numeric.sdp.schur import LARGEST_STACKED, groups_of, sparse_schur

_LARGE_ARRAY = 4 * 10**6
_LARGEST_FOR_A_SPECTRUM, _LANCZOS_STEPS = 120, 40
_MOST_ROWS_FOR_NULLSPACE = 2500
_FEW_ROWS, _ROUGH_GAP = 400, 1e-5  # with more rows, the first steps are taken the quicker way
_GAP_TO_WAIT = 4e-7
_NEGLIGIBLE = 1e-7  # an error in the equations, as a share of the gap


def is_sparse(sdp: Sdp) -> bool:
    """Whether many small matrices leave the Schur complement mostly zeros."""
    return max(sdp.sizes) <= LARGEST_STACKED and 20 * sum(n**4 for n in sdp.sizes) < 4 * len(sdp.b) ** 2 > 10**6


def _symmetric(x: Array) -> Array:
    return (x + x.swapaxes(-1, -2)) / 2


def _independent_rows(matrix: csr_array) -> NDArray[np.intp]:
    """Those that have a column to themselves, and a choice of the others by Cholesky's method with pivoting."""
    is_alone = np.diff(matrix.tocsc().indptr) == 1
    is_chosen = abs(matrix) @ is_alone.astype(np.float64) > 0
    if (others := np.flatnonzero(~is_chosen)).size:
        gram = (matrix[others] @ matrix[others].T).toarray()
        scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-300))
        _, order, rank, _ = dpstrf(gram * scale * scale[:, None], tol=1e-11)
        is_chosen[others[order[:rank] - 1]] = True
    return np.flatnonzero(is_chosen)


def _factored(matrix: Array | csr_array) -> Callable[[Array], Array]:
    if not isinstance(matrix, np.ndarray):
        spend(300 + matrix.nnz / 5)
        if (factors := sparse_factors(matrix + diags_array(1e-15 * matrix.diagonal()))) is None:
            raise np.linalg.LinAlgError
        return factors.solve  # type: ignore[no-any-return]
    for shift in (0, 1e-14, 1e-12, 1e-9):
        spend(30 + len(matrix) ** 2 / 100 + len(matrix) ** 3 / 100_000)
        shifted = matrix.copy()
        shifted[np.diag_indices_from(shifted)] *= 1 + shift
        try:
            factor = cho_factor(shifted.T, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            continue
        return lambda right: cho_solve(factor, right, check_finite=False)
    raise np.linalg.LinAlgError


def _saddle_solver(schur: Array | csr_array, free: csr_array) -> Callable[[Array, Array], tuple[Array, Array]]:
    """Solves M dy + B du = r, B' dy = s. Adding a multiple of BB' to M keeps the solution and makes M definite."""
    if not free.shape[1]:
        plain = _factored(schur)
        return lambda r, s: (plain(r), s)
    outer = (free @ free.T).tocoo()
    diagonal = schur.diagonal()[outer.row]
    weight = np.median(diagonal[diagonal > 0]) if (diagonal > 0).any() else 1.0
    if isinstance(schur, np.ndarray):
        schur[outer.row, outer.col] += weight * outer.data
    else:
        schur = schur + weight * outer
    solve = _factored(schur)
    spend(300 + free.shape[1] * (schur.size / 10_000 + free.shape[0] / 100))
    images = solve(free.toarray())
    solve_free = _factored(free.T @ images)

    def solver(r: Array, s: Array) -> tuple[Array, Array]:
        partial = solve(r + weight * (free @ s))
        du = solve_free(free.T @ partial - s)
        return partial - images @ du, du

    return solver


def _nullspace_solver(schur: Array, frame: tuple[Array, Array]) -> Callable[[Array, Array], tuple[Array, Array]]:
    """The same system, given B = QR. It keeps more digits, at the price of two dense products."""
    q, triangle = frame
    image, kernel, triangle = q[:, : triangle.shape[1]], q[:, triangle.shape[1] :], triangle[: triangle.shape[1]]
    spend(kernel.size * (len(kernel) + kernel.shape[1]) / 15_000)
    solve = _factored(kernel.T @ schur @ kernel) if kernel.size else np.asarray

    def solver(r: Array, s: Array) -> tuple[Array, Array]:
        dy = image @ solve_triangular(triangle, s, trans="T")
        dy = dy + kernel @ solve(kernel.T @ (r - schur @ dy))
        return dy, solve_triangular(triangle, image.T @ (r - schur @ dy))

    return solver


def _inverse_factor(matrices: Array) -> Array:
    """Invert the Cholesky factor of each."""
    factors = np.linalg.cholesky(matrices)
    return np.linalg.inv(factors) if factors.shape[1] <= LARGEST_STACKED else dtrtri(factors[0].T)[0].T[None]


def _least_eigenvalue(factor: Array, direction: Array) -> float:
    """Return that of FDF'. For a large matrix it is estimated from below by Lanczos's method (Toh, 2002)."""
    if (n := factor.shape[1]) <= _LARGEST_FOR_A_SPECTRUM:
        return float(np.linalg.eigvalsh(factor @ direction @ factor.swapaxes(1, 2)).min())
    basis, images = np.zeros((2, _LANCZOS_STEPS, n))
    vector = np.random.default_rng(0).normal(size=n)
    for k in range(_LANCZOS_STEPS):
        basis[k] = vector / np.linalg.norm(vector)
        images[k] = factor[0] @ (direction[0] @ (basis[k] @ factor[0]))
        vector = images[k] - (basis @ images[k]) @ basis
        vector -= (basis @ vector) @ basis
        if np.linalg.norm(vector) <= 1e-10 * np.linalg.norm(images[k]):
            break
    values, vectors = np.linalg.eigh(basis @ images.T)
    return float(values[0] - np.linalg.norm(vectors[:, 0] @ (images - values[0] * basis)))


def _step(inverse_factors: list[Array], directions: list[Array]) -> float:
    """How far the matrices can move and stay semidefinite."""
    return -1 / min(*map(_least_eigenvalue, inverse_factors, directions), -1e-10)


def _moved(points: list[Array], step: float, directions: list[Array]) -> list[Array]:
    return [p + step * d for p, d in zip(points, directions, strict=True)]


def _inner(xs: list[Array], zs: list[Array]) -> float:
    return float(sum(np.vdot(x, z) for x, z in zip(xs, zs, strict=True)))


class _Path:
    def __init__(self, sdp: Sdp) -> None:
        spend(3000 + sdp.A.nnz / 2)
        self.sdp = sdp
        self.rows = _independent_rows(csr_array(hstack([sdp.A, sdp.B])))
        self.columns = _independent_rows(csr_array(sdp.B.T)) if sdp.B.shape[1] else np.arange(0)
        self.groups = groups_of(sdp.A[self.rows], sdp.sizes)
        self.costs = [sdp.constant[g.places] for g in self.groups]
        self.free, self.b, self.c = sdp.B[self.rows][:, self.columns], sdp.b[self.rows], sdp.c[self.columns]
        self.x = [
            np.broadcast_to(np.eye(g.size), g.shape) * sdp.start * max(1, np.abs(sdp.b).max()) for g in self.groups
        ]
        self.z = [np.broadcast_to(np.eye(g.size), g.shape) * sdp.start for g in self.groups]
        self.by_nullspace = 1 < len(self.c) <= len(self.b) <= _MOST_ROWS_FOR_NULLSPACE and not is_sparse(sdp)
        self.y, self.u = np.zeros(len(self.b)), np.zeros(len(self.c))
        weights = np.array(sdp.weights or [0.0] * len(sdp.sizes))
        self.weights = [weights[g.members] for g in self.groups]
        self.centres = [w[:, None, None] * np.eye(g.size) for w, g in zip(self.weights, self.groups, strict=True)]
        """What XZ is at the solution."""
        self.longest = 0.0, 0.0
        """The steps of each side so far. A whole one satisfies its equations."""

    @cached_property
    def frame(self) -> tuple[Array, Array]:
        return qr(self.free.toarray())  # type: ignore[no-any-return]

    def _gap(self, xs: list[Array], zs: list[Array]) -> float:
        gap = _inner(xs, zs)
        for weights, x, z in zip(self.weights, xs, zs, strict=True):
            if (w := weights[weights > 0]).size:
                logarithms = np.linalg.slogdet(x[weights > 0] @ z[weights > 0] / w[:, None, None])[1]
                gap -= float(w @ (logarithms + x.shape[1]))
        return max(gap, 1e-300)

    def _least_gap(self) -> float:
        """The path waits at this gap until both sides are feasible, since nearer the boundary no step is whole."""
        is_waiting = self.sdp.unit and min(self.longest) < 1
        return _GAP_TO_WAIT * max(self.sdp.unit, abs(float(self.b @ self.y))) if is_waiting else 0

    def _image(self, matrices: list[Array]) -> Array:
        return sum(g.a @ x.ravel() for g, x in zip(self.groups, matrices, strict=True))  # type: ignore[return-value]

    def current(self) -> Iterate:
        found = {i: x[k] for g, x in zip(self.groups, self.x, strict=True) for k, i in enumerate(g.members)}
        matrices = [found[i] for i in range(len(found))]
        u, moments = np.zeros(len(self.sdp.c)), np.zeros(len(self.sdp.b))
        u[self.columns], moments[self.rows] = self.u, -self.y
        error = self.sdp.A @ np.concatenate([x.ravel() for x in matrices]) + self.sdp.B @ u - self.sdp.b
        is_linear = (self.c.any() or self.sdp.C is not None) and not any(self.sdp.weights)
        difference = _inner(self.costs, self.x) + float(self.c @ self.u - self.b @ self.y)
        gap = max(self._gap(self.x, self.z), abs(difference) if is_linear else 0)
        return Iterate(matrices, u, moments, gap, float(np.abs(error).max()))

    def _schur(self, z_inverse: list[Array]) -> Array | csr_array:
        parts = list(zip(self.groups, self.x, z_inverse, strict=True))
        if is_sparse(self.sdp):
            return sparse_schur((piece for g, x, inverse in parts for piece in g.pieces(x, inverse)), len(self.b))
        schur = np.zeros((len(self.b), len(self.b)))
        for group, x, inverse in parts:
            group.add_schur(schur, x, inverse)
        return schur

    def advance(self) -> float:
        """One step. Returns its length."""
        groups, x, z = self.groups, self.x, self.z
        spend(500 + sum(500 + len(g.members) * (g.size**2 / 3 + g.size**3 / 1200) for g in groups))
        x_factors, z_factors = list(map(_inverse_factor, x)), list(map(_inverse_factor, z))
        z_inverse = [f.swapaxes(1, 2) @ f for f in z_factors]
        schur = self._schur(z_inverse)
        gap = self._gap(x, z)
        needs_digits = self.by_nullspace and (gap < _ROUGH_GAP or len(self.b) < _FEW_ROWS)
        solve = _nullspace_solver(schur, self.frame) if needs_digits else _saddle_solver(schur, self.free)
        primal_error, free_error = self.b - self._image(x) - self.free @ self.u, self.c - self.free.T @ self.y
        dual_error = [c - g.adjoint(self.y) - m for c, g, m in zip(self.costs, groups, z, strict=True)]

        def direction(targets: list[Array], refinements: int) -> tuple[list[Array], Array, Array, list[Array]]:
            dy, du, dz = np.zeros_like(self.y), np.zeros_like(self.u), dual_error
            dx = [_symmetric((t - m @ d) @ w) - m for t, m, d, w in zip(targets, x, dz, z_inverse, strict=True)]
            for done in range(refinements):
                misses = primal_error - self._image(dx) - self.free @ du, free_error - self.free.T @ dy
                if done and np.abs(np.concatenate(misses)).max() < _NEGLIGIBLE * min(gap, 1e-4):
                    break
                more_y, more_u = solve(*misses)
                change = [g.adjoint(more_y) for g in groups]
                dx = [d + _symmetric(m @ c @ w) for d, m, c, w in zip(dx, x, change, z_inverse, strict=True)]
                dy, du, dz = dy + more_y, du + more_u, _moved(dz, -1, change)
            return dx, dy, du, dz

        dx, _, _, dz = direction(self.centres, 1)
        reach = 0.95 if any(self.sdp.weights) else 1  # on the boundary, a logarithm is infinite
        primal, dual = min(1, reach * _step(x_factors, dx)), min(1, reach * _step(z_factors, dz))
        gap_left = min(1, self._gap(_moved(x, primal, dx), _moved(z, dual, dz)) / gap)
        centring = gap_left ** max(1, 3 * min(primal, dual) ** 2)
        mu = max(max(centring, 0.02) * gap, self._least_gap()) / sum(self.sdp.sizes)
        weight = 0 if self._least_gap() > gap / 3 else 1  # of the corrector, which is for a step to the boundary
        moves = zip(groups, self.centres, dx, dz, strict=True)
        dx, dy, du, dz = direction([centre + mu * np.eye(g.size) - weight * a @ b for g, centre, a, b in moves], 3)
        damping = 0.85 + 0.1 * min(primal, dual)
        primal, dual = min(1, damping * _step(x_factors, dx)), min(1, damping * _step(z_factors, dz))
        self.longest = max(self.longest[0], primal), max(self.longest[1], dual)
        self.x, self.u = _moved(x, primal, dx), self.u + primal * du
        self.z, self.y = _moved(z, dual, dz), self.y + dual * dy
        return max(primal, dual)


def iterates(sdp: Sdp) -> Iterator[Iterate]:
    """Ends when the iterates have converged, diverge, or make no more progress."""
    np.empty(_LARGE_ARRAY)  # once one is freed, the C library keeps smaller ones for reuse, and saves their page faults
    return followed(_Path(sdp), lambda best: 3 if best < 1e-6 else 15)
