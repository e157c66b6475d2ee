"""Other projects' solvers, through cvxpy."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from polylang.errors import Refusal
from polylang.solvers.sdp.problem import Iterate, Sdp

# These solvers end on the cone's boundary, so each is asked to keep a margin that suits its accuracy.
_SETTINGS: dict[str, tuple[tuple[float, ...], dict[str, Any]]] = {
    "scs": ((1e-6, 1e-4), {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 20_000}),
    "clarabel": ((1e-8, 1e-6), {}),
    "sdpa": ((1e-8, 1e-6), {}),
    "qics": ((1e-8, 1e-6), {}),
}


def iterates(sdp: Sdp, solver: str) -> Iterator[Iterate]:
    import cvxpy

    if solver.upper() not in cvxpy.installed_solvers():
        raise Refusal(f"the solver {solver} is not installed")
    margins, options = _SETTINGS[solver]
    blocks = [cvxpy.Variable((n, n), PSD=True) for n in sdp.sizes]
    u = cvxpy.Variable(len(sdp.c)) if len(sdp.c) else None
    image = sdp.A @ cvxpy.hstack([cvxpy.vec(block, order="C") for block in blocks]) + (0 if u is None else sdp.B @ u)
    identity = sdp.A @ np.concatenate([np.eye(n).ravel() for n in sdp.sizes])
    for margin in margins:
        equations = image == sdp.b - margin * identity
        problem = cvxpy.Problem(cvxpy.Minimize(0 if u is None else sdp.c @ u), [equations])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve(solver=solver.upper(), **options)
        except cvxpy.SolverError:
            return
        if blocks[0].value is None or equations.dual_value is None:
            return
        matrices = [np.asarray(block.value) + margin * np.eye(n) for block, n in zip(blocks, sdp.sizes, strict=True)]
        free, moments = np.zeros(0) if u is None else np.asarray(u.value), np.asarray(equations.dual_value)
        yield Iterate(
            matrices, free, moments, margin * float(identity @ moments), float(np.abs(equations.violation()).max())
        )
        if all(np.linalg.eigvalsh(matrix)[0] > margin / 2 for matrix in matrices):
            return
