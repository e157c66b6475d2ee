"""Other projects' solvers, through CVXPY."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import cvxpy
import numpy as np

from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.numeric.prices import eigenvalue_price
from polylang.numeric.sdp.problem import Iterate, Sdp

_SETTINGS: dict[str, dict[str, float]] = {
    "scs": {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 20_000},
    "clarabel": {"max_threads": 1},
}
_USUAL_STEPS = 1000  # of SCS. No solver here calls back, so each is counted as that beforehand


def _with_margin(sdp: Sdp, solver: str, margin: float) -> Iterate | None:
    """Each matrix is a semidefinite one, plus the margin times the identity. Given a C, so is each of the dual's."""
    diagonal = np.concatenate([np.eye(n).ravel() for n in sdp.sizes])
    identity = sdp.A @ diagonal
    blocks = [cvxpy.Variable((n, n), PSD=True) for n in sdp.sizes]
    entries = cvxpy.hstack([cvxpy.vec(block, order="C") for block in blocks])
    u = cvxpy.Variable(len(sdp.c)) if len(sdp.c) else None
    equations = sdp.A @ entries + (0 if u is None else sdp.B @ u) == sdp.b - margin * identity
    cost = (0 if u is None else sdp.c @ u) + (0 if sdp.C is None else (sdp.C - margin * diagonal) @ entries)
    problem = cvxpy.Problem(cvxpy.Minimize(cost), [equations])
    spend(_USUAL_STEPS * (sdp.A.nnz / 50 + sum(map(eigenvalue_price, sdp.sizes))))
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver.upper(), **_SETTINGS.get(solver, {}))
    except cvxpy.SolverError:
        return None
    if entries.value is None or equations.dual_value is None:
        return None
    matrices = [block.value + margin * np.eye(n) for block, n in zip(blocks, sdp.sizes, strict=True)]
    free, moments = np.zeros(0) if u is None else np.asarray(u.value), np.asarray(equations.dual_value)
    gap = margin * abs(float(identity @ moments + sdp.constant @ diagonal))
    return Iterate(matrices, free, moments, gap, float(equations.residual.max()))


def iterates(sdp: Sdp, solver: str) -> Iterator[Iterate]:
    """These solvers end on the cone's boundary, so each is asked to keep a margin that suits its accuracy."""
    if solver.upper() not in cvxpy.installed_solvers():
        raise Refusal(f"the solver {solver} is not installed")
    for margin in (1e-6, 1e-4) if solver == "scs" else (1e-8, 1e-6):
        if (found := _with_margin(sdp, solver, margin)) is None:
            return
        yield found
        if all(np.linalg.eigvalsh(matrix)[0] > margin / 2 for matrix in found.matrices):
            return
