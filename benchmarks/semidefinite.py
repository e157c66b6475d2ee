"""Semidefinite programs in SDPA's format, such as SDPLIB's: `semidefinite.py [csdp | solvers] FILE...`.

`csdp` times a whole proved answer against CSDP's unproved one (Debian's `coinor-csdp`). `solvers` races our
interior-point method against the libraries', on the same floats, each with one thread and its own tolerances.
The last two need `pip install cvxopt sdpa-python`. All times are processor seconds.
"""

from __future__ import annotations

import json
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import clarabel
import cvxpy
import numpy as np
import scs
import timing
from scipy.sparse import csc_matrix, diags_array
from threadpoolctl import threadpool_limits

from polylang.errors import Source
from polylang.formats import sdpa
from polylang.methods.cones.semidefinite.pencils import Pencil
from polylang.model.problem import Problem
from polylang.numeric.sdp import Sdp, forms

SECONDS = 8


def processor_time(command: Sequence[str]) -> tuple[float, str]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _, output = timing.timed(command)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, output


def csdp(paths: Sequence[Path]) -> None:
    timing.table("program", "CSDP", "five times that, and 1 s", "polylang", "answer")
    for path in paths:
        theirs, _ = processor_time(["csdp", str(path)])
        ours, output = processor_time([sys.executable, "-m", "polylang", "run", "--json", str(path)])
        timing.row(path.stem, theirs, 5 * theirs + 1, ours, timing.verdict(json.loads(output))[1])


def interior(sdp: Sdp) -> float:
    best = None
    for found in forms.path(sdp):
        best = min(found, best or found, key=lambda each: each.gap)
        if best.gap < 1e-8 * max(1, abs(sdp.b @ best.moments)):
            break
    return sdp.b @ best.moments


def triangles(sdp: Sdp, half: Callable) -> tuple[csc_matrix, np.ndarray]:
    """Return A and b for which b - Ay has the scalars, and then a scaled triangle of each matrix."""
    places, scales = [], []
    for matrix in sorted(sdp.matrices(np.arange(sdp.A.shape[1])), key=lambda matrix: len(matrix) > 1):
        i, j = half(len(matrix))
        places += matrix[i, j].tolist()
        scales += np.where(i == j, 1, 2**0.5).tolist()
    return csc_matrix(-diags_array(scales) @ sdp.A[:, places].T), scales * sdp.constant[places]


def by_clarabel(sdp: Sdp) -> float:
    settings, count = clarabel.DefaultSettings(), len(sdp.b)
    settings.verbose, settings.max_threads = False, 1
    cones = [clarabel.NonnegativeConeT(sdp.sizes.count(1)), *(clarabel.PSDTriangleConeT(n) for n in sdp.sizes if n > 1)]
    data = csc_matrix((count, count)), sdp.b, *triangles(sdp, np.tril_indices)
    return clarabel.DefaultSolver(*data, cones, settings).solve().obj_val


def by_scs(sdp: Sdp) -> float:
    a, b = triangles(sdp, np.triu_indices)
    cones = {"l": sdp.sizes.count(1), "s": [n for n in sdp.sizes if n > 1]}
    return scs.solve({"A": a, "b": b, "c": sdp.b}, cones, verbose=False, eps_abs=1e-7, eps_rel=1e-7)["info"]["pobj"]


def through_cvxpy(solver: str, sdp: Sdp, **settings: float) -> float:
    y, places = cvxpy.Variable(len(sdp.b)), sdp.matrices(np.arange(sdp.A.shape[1]))

    def entries(chosen: np.ndarray) -> cvxpy.Expression:
        return sdp.A[:, chosen].T @ y + sdp.constant[chosen]

    constraints = [cvxpy.reshape(entries(each.ravel()), each.shape, "C") >> 0 for each in places if len(each) > 1]
    if scalars := [each.item() for each in places if len(each) == 1]:
        constraints.append(entries(np.array(scalars)) >= 0)
    return cvxpy.Problem(cvxpy.Minimize(sdp.b @ y), constraints).solve(solver=solver, **settings)


SOLVERS = {
    "ours": interior,
    "Clarabel": by_clarabel,
    "SCS": by_scs,
    "CVXPY, Clarabel": partial(through_cvxpy, "CLARABEL", max_threads=1),
    "CVXPY, SCS": partial(through_cvxpy, "SCS", eps=1e-7),
    **{f"CVXPY, {name}": partial(through_cvxpy, name) for name in ("CVXOPT", "SDPA")},
}


def raced(solver: Callable[[Sdp], float], sdp: Sdp, pipe: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
    resource.setrlimit(resource.RLIMIT_DATA, (timing.BYTES, timing.BYTES))
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        try:
            value = solver(sdp)
        except (cvxpy.SolverError, MemoryError, ArithmeticError):
            pipe.send("fails")
        else:
            pipe.send(f"{time.process_time():.2f} ({value:.7g})")


def solvers(paths: Sequence[Path]) -> None:
    timing.table("program", *SOLVERS)
    for path in paths:
        sdp, cells = Pencil.of(Problem.of(sdpa.read(Source(path.name, path.read_text())))).floats, []
        for solver in SOLVERS.values():
            ours, theirs = multiprocessing.Pipe()
            (process := multiprocessing.get_context("fork").Process(target=raced, args=(solver, sdp, theirs))).start()
            process.join()
            cells.append(ours.recv() if ours.poll() else f"over {SECONDS} s or 4 GB")
        timing.row(path.stem, *cells)


if __name__ == "__main__":
    {"csdp": csdp, "solvers": solvers}[sys.argv[1]](list(map(Path, sys.argv[2:])))
