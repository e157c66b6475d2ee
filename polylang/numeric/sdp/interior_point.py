"""An infeasible primal-dual path-following method (the HKM direction, with Mehrotra's corrector).

Two things set it apart from a general solver. The Schur complement uses the few entries that each coefficient of a
sum of squares has. And every iterate is handed over: each is strictly inside the cone, as exact rounding needs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, qr, solve_triangular
from scipy.linalg.lapack import dpstrf
from scipy.sparse import bsr_array, csr_array, diags_array, hstack

from polylang.algebra.arrays import Array
from polylang.execution import progress
from polylang.execution.work import spend
from polylang.numeric.sdp.problem import Iterate, Sdp

_ITERATIONS = 100
_LARGEST_BATCHED = 12
_ROWS_AT_ONCE = 48
_MOST_ROWS_FOR_NULLSPACE = 2500
_FEW_ROWS, _ROUGH_GAP = 400, 1e-5  # with more rows, the first steps are taken the quicker way
_TARGET = 1e-13


def is_sparse(sdp: Sdp) -> bool:
    """Whether many small matrices leave the Schur complement mostly zeros."""
    return max(sdp.sizes) <= _LARGEST_BATCHED and 20 * sum(n**4 for n in sdp.sizes) < 4 * len(sdp.b) ** 2 > 10**6


def _symmetric(x: Array) -> Array:
    return (x + x.swapaxes(-1, -2)) / 2


class _Group:
    """Small matrices of one size, stacked; or one large matrix."""

    def __init__(self, a: csr_array, size: int, members: list[int]) -> None:
        self.a, self.transposed, self.size, self.members = a, csr_array(a.T), size, members
        self.shape = (len(members), size, size)
        counts = np.diff(a.indptr)
        self.rows = np.flatnonzero(counts)[np.argsort(counts[counts > 0], kind="stable")]
        self.used = a[self.rows]
        self.chunks = []
        for start in range(0, len(self.rows) if size > _LARGEST_BATCHED else 0, _ROWS_AT_ONCE):
            part = self.used[start : start + _ROWS_AT_ONCE]
            present = np.arange(np.diff(part.indptr).max()) < np.diff(part.indptr)[:, None]
            places, values = np.zeros(present.shape, dtype=np.int64), np.zeros(present.shape)
            places[present], values[present] = part.indices, part.data
            self.chunks.append((part, places // size, places % size, values))

    def adjoint(self, y: Array) -> Array:
        return (self.transposed @ y).reshape(self.shape)  # type: ignore[no-any-return]

    def sparse_schur(self, x: Array, z_inverse: Array) -> csr_array:
        """Entry (i, j) is the trace of A_i X A_j Z^-1."""
        n, k = self.size, len(self.members)
        spend(500 + k * n**4 / 50 + self.a.nnz * n**2 / 100)
        products = np.einsum("bij,bkl->bikjl", x, z_inverse).reshape(k, n * n, n * n)
        return self.a @ bsr_array((products, np.arange(k), np.arange(k + 1))).tocsr() @ self.transposed

    def add_schur(self, schur: Array, x: Array, z_inverse: Array) -> None:
        if (n := self.size) <= _LARGEST_BATCHED:
            found = self.sparse_schur(x, z_inverse).tocoo()
            schur[found.row, found.col] += found.data
            return
        done = 0
        for part, left, right, values in self.chunks:
            spend(50 + len(left) * (n * n * (20 + min(left.shape[1], 2 * n)) / 10_000 + self.used.nnz / 500))
            if left.shape[1] > 2 * n:
                images = x[0] @ part.toarray().reshape(-1, n, n) @ z_inverse[0]
            else:
                images = (x[0][left] * values[:, :, None]).swapaxes(1, 2) @ z_inverse[0][right]
            found = self.used @ images.reshape(len(left), -1).T
            schur[self.rows[done : done + len(left), None], self.rows] += found.T
            done += len(left)


def _groups(a: csr_array, sizes: list[int]) -> list[_Group]:
    starts, columns, groups = np.cumsum([0, *(n * n for n in sizes)]), a.tocsc(), []
    for n, same in groupby(sorted(range(len(sizes)), key=sizes.__getitem__), key=sizes.__getitem__):
        for members in [list(same)] if n <= _LARGEST_BATCHED else [[i] for i in same]:
            chosen = (starts[members][:, None] + np.arange(n * n)).ravel()
            groups.append(_Group(csr_array(columns[:, chosen]), n, members))
    return groups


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
        from scipy.sparse.linalg import splu

        spend(300 + matrix.nnz / 3)
        try:  # with the pivots on the diagonal, this is Cholesky's method
            shifted = (matrix + diags_array(1e-15 * matrix.diagonal())).tocsc()
            return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve  # type: ignore[no-any-return]
        except RuntimeError:
            raise np.linalg.LinAlgError from None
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


def _step(inverse_factors: list[Array], directions: list[Array]) -> float:
    """How far the matrices can move and stay semidefinite."""
    pairs = zip(inverse_factors, directions, strict=True)
    least = min(np.linalg.eigvalsh(f @ d @ f.swapaxes(1, 2)).min() for f, d in pairs)
    return float(-1 / min(least, -1e-10))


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
        self.groups = _groups(sdp.A[self.rows], list(sdp.sizes))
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

    def _image(self, matrices: list[Array]) -> Array:
        return sum(g.a @ x.ravel() for g, x in zip(self.groups, matrices, strict=True))  # type: ignore[return-value]

    def current(self) -> Iterate:
        found = {i: x[k] for g, x in zip(self.groups, self.x, strict=True) for k, i in enumerate(g.members)}
        matrices = [found[i] for i in range(len(found))]
        u, moments = np.zeros(len(self.sdp.c)), np.zeros(len(self.sdp.b))
        u[self.columns], moments[self.rows] = self.u, -self.y
        error = self.sdp.A @ np.concatenate([x.ravel() for x in matrices]) + self.sdp.B @ u - self.sdp.b
        is_linear = self.c.any() and not any(self.sdp.weights)
        gap = max(self._gap(self.x, self.z), abs(float(self.c @ self.u - self.b @ self.y)) if is_linear else 0)
        return Iterate(matrices, u, moments, gap, float(np.abs(error).max()))

    def _schur(self, z_inverse: list[Array]) -> Array | csr_array:
        parts = list(zip(self.groups, self.x, z_inverse, strict=True))
        if is_sparse(self.sdp):
            return sum(group.sparse_schur(x, inverse) for group, x, inverse in parts)
        schur = np.zeros((len(self.b), len(self.b)))
        for group, x, inverse in parts:
            group.add_schur(schur, x, inverse)
        return schur

    def advance(self) -> float:
        """One step. Returns its length."""
        groups, x, z = self.groups, self.x, self.z
        spend(500 + sum(500 + len(g.members) * (g.size**2 / 2 + g.size**3 / 600) for g in groups))
        x_factors, z_factors = ([np.linalg.inv(np.linalg.cholesky(m)) for m in side] for side in (x, z))
        z_inverse = [f.swapaxes(1, 2) @ f for f in z_factors]
        schur = self._schur(z_inverse)
        gap = self._gap(x, z)
        needs_digits = self.by_nullspace and (gap < _ROUGH_GAP or len(self.b) < _FEW_ROWS)
        solve = _nullspace_solver(schur, self.frame) if needs_digits else _saddle_solver(schur, self.free)
        primal_error, free_error = self.b - self._image(x) - self.free @ self.u, self.c - self.free.T @ self.y
        dual_error = [-g.adjoint(self.y) - m for g, m in zip(groups, z, strict=True)]

        def direction(targets: list[Array], refinements: int) -> tuple[list[Array], Array, Array, list[Array]]:
            dy, du, dz = np.zeros_like(self.y), np.zeros_like(self.u), dual_error
            dx = [_symmetric((t - m @ d) @ w) - m for t, m, d, w in zip(targets, x, dz, z_inverse, strict=True)]
            for _ in range(refinements):
                more_y, more_u = solve(primal_error - self._image(dx) - self.free @ du, free_error - self.free.T @ dy)
                change = [g.adjoint(more_y) for g in groups]
                dx = [d + _symmetric(m @ c @ w) for d, m, c, w in zip(dx, x, change, z_inverse, strict=True)]
                dy, du, dz = dy + more_y, du + more_u, _moved(dz, -1, change)
            return dx, dy, du, dz

        dx, _, _, dz = direction(self.centres, 1)
        reach = 0.95 if any(self.sdp.weights) else 1  # on the boundary, a logarithm is infinite
        primal, dual = min(1, reach * _step(x_factors, dx)), min(1, reach * _step(z_factors, dz))
        gap_left = min(1, self._gap(_moved(x, primal, dx), _moved(z, dual, dz)) / gap)
        centring = gap_left ** max(1, 3 * min(primal, dual) ** 2)
        mu = max(centring, 0.02) * gap / sum(self.sdp.sizes)
        moves = zip(groups, self.centres, dx, dz, strict=True)
        dx, dy, du, dz = direction([centre + mu * np.eye(g.size) - a @ b for g, centre, a, b in moves], 3)
        damping = 0.85 + 0.1 * min(primal, dual)
        primal, dual = min(1, damping * _step(x_factors, dx)), min(1, damping * _step(z_factors, dz))
        self.x, self.u = _moved(x, primal, dx), self.u + primal * du
        self.z, self.y = _moved(z, dual, dz), self.y + dual * dy
        return max(primal, dual)


def iterates(sdp: Sdp) -> Iterator[Iterate]:
    """Ends when the iterates have converged, diverge, or make no more progress."""
    path, best, stalled = _Path(sdp), np.inf, 0
    for step in range(_ITERATIONS):
        progress.stage(f"a semidefinite program with {len(sdp.b):,} equations, step {step + 1}")
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                length = path.advance()
        except (np.linalg.LinAlgError, FloatingPointError):
            return
        current = path.current()
        yield current
        error = max(current.gap, current.residual)
        best, stalled = (error, 0) if error < 0.8 * best else (best, stalled + 1)
        size = max(np.abs(current.u).max(initial=0), np.abs(current.moments).max())
        if error < _TARGET or length < 1e-4 or size > 1e13 or stalled > (3 if best < 1e-6 else 15):
            return
