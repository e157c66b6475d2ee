"""Other projects' solvers. SCS and Clarabel are called directly, and the others through CVXPY."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from polylang.algebra.polynomials.floats import Array
from polylang.errors import Refusal
from polylang.numeric.sdp.problem import Iterate, Sdp


class _Solution(NamedTuple):
    entries: Array
    """vec(X)."""
    u: Array
    moments: Array


class _Conic:
    """Minimize c.x subject to A x + s = b, where s is zero and then holds the matrices.

    x is u, and then a triangle of each matrix. That lists `triangle(n)`, with √2 on the entries off the diagonal.
    """

    def __init__(self, sdp: Sdp, right: Array, triangle: Callable[[int], Sequence[Any]]) -> None:
        def unpacking(n: int) -> Any:
            rows, columns = triangle(n)
            weights, places = np.where(rows == columns, 1 / 2, 1 / math.sqrt(2)), np.tile(np.arange(len(rows)), 2)
            entries = np.concatenate([rows * n + columns, columns * n + rows])
            return sparse.csr_array((np.tile(weights, 2), (entries, places)), (n * n, len(rows)))

        self._unpacking, self._free = sparse.block_diag(list(map(unpacking, sdp.sizes))), len(sdp.c)
        self.equations, size = len(right), self._unpacking.shape[1]
        self.A = sparse.csc_matrix(sparse.bmat([[sdp.B, sdp.A @ self._unpacking], [None, -sparse.identity(size)]]))
        self.b, self.c = np.concatenate([right, np.zeros(size)]), np.concatenate([sdp.c, np.zeros(size)])

    def solution(self, primal: Any, dual: Any) -> _Solution:
        x = np.asarray(primal)
        return _Solution(self._unpacking @ x[self._free :], x[: self._free], np.asarray(dual)[: self.equations])


def _by_scs(sdp: Sdp, right: Array) -> _Solution | None:
    import scs

    form = _Conic(sdp, right, np.triu_indices)
    data, cones = {"A": form.A, "b": form.b, "c": form.c}, {"z": form.equations, "s": list(sdp.sizes)}
    found = scs.solve(data, cones, eps_abs=1e-8, eps_rel=1e-8, max_iters=20_000, verbose=False)
    is_solved = found["info"]["status_val"] in (scs.SOLVED, scs.SOLVED_INACCURATE)
    return form.solution(found["x"], found["y"]) if is_solved else None


def _by_clarabel(sdp: Sdp, right: Array) -> _Solution | None:
    import clarabel

    form, settings = _Conic(sdp, right, np.tril_indices), clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.ZeroConeT(form.equations), *map(clarabel.PSDTriangleConeT, sdp.sizes)]
    no_squares = sparse.csc_matrix((len(form.c), len(form.c)))
    found = clarabel.DefaultSolver(no_squares, form.c, form.A, form.b, cones, settings).solve()
    is_solved = str(found.status) in ("Solved", "AlmostSolved", "MaxIterations")
    return form.solution(found.x, found.z) if is_solved else None


def _through_cvxpy(solver: str, sdp: Sdp, right: Array) -> _Solution | None:
    import cvxpy

    if solver.upper() not in cvxpy.installed_solvers():
        raise Refusal(f"the solver {solver} is not installed")
    entries = cvxpy.hstack([cvxpy.vec(cvxpy.Variable((n, n), PSD=True), order="C") for n in sdp.sizes])
    u = cvxpy.Variable(len(sdp.c)) if len(sdp.c) else None
    equations = sdp.A @ entries + (0 if u is None else sdp.B @ u) == right
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cvxpy.Problem(cvxpy.Minimize(0 if u is None else sdp.c @ u), [equations]).solve(solver=solver.upper())
    except cvxpy.SolverError:
        return None
    if entries.value is None or equations.dual_value is None:
        return None
    return _Solution(entries.value, np.zeros(0) if u is None else np.asarray(u.value), np.asarray(equations.dual_value))


def iterates(sdp: Sdp, solver: str) -> Iterator[Iterate]:
    """These solvers end on the cone's boundary, so each is asked to keep a margin that suits its accuracy."""
    solve = {"scs": _by_scs, "clarabel": _by_clarabel}.get(solver) or partial(_through_cvxpy, solver)
    identity = sdp.A @ np.concatenate([np.eye(n).ravel() for n in sdp.sizes])
    for margin in (1e-6, 1e-4) if solver == "scs" else (1e-8, 1e-6):
        if (found := solve(sdp, right := sdp.b - margin * identity)) is None:
            return
        blocks = np.split(found.entries, np.cumsum([n * n for n in sdp.sizes[:-1]], dtype=int))
        matrices = [block.reshape(n, n) + margin * np.eye(n) for block, n in zip(blocks, sdp.sizes, strict=True)]
        residual = float(np.abs(sdp.A @ found.entries + sdp.B @ found.u - right).max())
        yield Iterate(matrices, found.u, found.moments, margin * float(identity @ found.moments), residual)
        if all(np.linalg.eigvalsh(matrix)[0] > margin / 2 for matrix in matrices):
            return
