"""Dense quartics, proved, beside SCS's unproved bound: through CVXPY, on the plain Gram matrix, to 10^-8."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement, product

import compare
import cvxpy
import families
import numpy as np
import timing
from peers import Peer, scaled
from results import OURS, Run
from scipy.sparse import csr_array

from polylang.algebra.polynomials.multivariate import terms
from polylang.model.program import Program

VARIABLES, SECONDS = (15, 20), 90


def by_scs(program: Program, radius: float) -> float:
    (objective, _, unit), n = scaled(program, radius), len(program.variables)
    basis = list(combinations_with_replacement(range(n + 1), 2))  # n stands for a factor 1
    rows = {monomial: i for i, monomial in enumerate(combinations_with_replacement(range(n + 1), 4))}
    places = [rows[tuple(sorted(a + b))] for a, b in product(basis, basis)]
    right = np.zeros(len(rows))
    for exponents, c in terms(objective):
        right[rows[tuple(i for i, e in enumerate([*exponents, 4 - sum(exponents)]) for _ in range(e))]] = float(c)
    gram, bound = cvxpy.Variable((len(basis), len(basis)), PSD=True), cvxpy.Variable()
    sums = csr_array((np.ones(len(places)), (places, range(len(places))))) @ cvxpy.vec(gram, order="C")
    equations = sums + bound * (np.arange(len(rows)) == len(rows) - 1) == right
    cvxpy.Problem(cvxpy.Maximize(bound), [equations]).solve(solver="SCS", eps_abs=1e-8, eps_rel=1e-8)
    return float(bound.value) * unit


def runs() -> Iterator[Run]:
    for n in VARIABLES:
        script = f"minimize {families.coercive(n, 4, 100, seed=1)}"
        seconds, [answer] = timing.polylang(script, limit=SECONDS)
        yield Run("quartics", str(n), OURS, seconds, *timing.verdict(answer))
        if answer["status"] == "optimal":
            value, radius = compare.optimum_of(answer)
            found = compare.capped(Peer(by_scs, "cvxpy"), compare.program_of(script), radius, SECONDS)
            yield Run("quartics", str(n), "SCS", *compare.judged(found or (SECONDS, math.nan), value, found is None))
