"""The exact optimum of a semidefinite program. A numerical solve suggests the kernel of each block; the optimality
equations for those kernels are solved exactly; and a solution with both matrices semidefinite proves itself."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np
from flint import arb, arb_mat, ctx
from scipy.linalg import qr
from scipy.sparse import csr_array

from polylang.algebra.arrays import Array
from polylang.algebra.linear.matrices import determinant
from polylang.algebra.numbers import recognition
from polylang.algebra.numbers.rationals import to_float, to_fmpq
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.multivariate import Polynomial, degree, generator, linear_coefficients
from polylang.algebra.polynomials.points import Point, ball_at, sign_at, value_at
from polylang.algebra.systems.solutions import real_solutions
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.methods.exact.lmi.incidence import Incidence
from polylang.methods.exact.lmi.pencil import Pencil, pencil_of, semidefinite_rank
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status
from polylang.numeric import sdp
from polylang.numeric.recording import as_expressions
from polylang.numeric.systems import Equations, floats_of

METHOD = "primal-dual-pair"


def _numerical(pencil: Pencil, objective: Polynomial) -> tuple[Array, list[Array], Sequence[Array]]:
    """An optimal point of about the greatest rank, the blocks there, and the dual matrices."""
    table = np.array(
        [list(map(to_float, linear_coefficients(p))) for block in pencil.blocks for row in block for p in row]
    ).T
    cost = np.array([*map(to_float, linear_coefficients(objective)[:-1]), 0])
    sizes, constant_row = [len(block) for block in pencil.blocks], np.eye(len(cost))[:, -1:]
    scales = np.abs(table).max(), np.abs(cost).max() or 1
    problem = sdp.Sdp(sizes, csr_array(table / scales[0]), csr_array(constant_row), cost / scales[1], np.array([-1.0]))
    best = min(sdp.iterates(problem), key=lambda iterate: max(iterate.gap, iterate.residual), default=None)
    if best is None or max(best.gap, best.residual) > 1e-6:
        raise Refusal("the numerical solve found no optimal pair")
    values = np.split(best.moments @ table / scales[0], list(accumulate(n * n for n in sizes))[:-1])
    duals = [z * scales[1] / scales[0] for z in best.matrices]
    return best.moments[:-1], [v.reshape(n, n) for v, n in zip(values, sizes, strict=True)], duals


def _guesses(pencil: Pencil, objective: Polynomial) -> Iterator[tuple[Incidence, dict[str, float]]]:
    """Choices of kernels, each with approximate values of its variables."""
    x, blocks, duals = _numerical(pencil, objective)
    spectra, seen = [np.linalg.eigh(block) for block in blocks], []
    for threshold in (1e-5, 1e-3, 1e-8):
        kernels = [vectors[:, values < threshold] for values, vectors in spectra]
        pivots = [sorted(qr(k.T, pivoting=True, mode="r")[1][: k.shape[1]].tolist()) if k.size else [] for k in kernels]
        if pivots in seen:
            continue
        seen.append(pivots)
        incidence, near = (
            Incidence(pencil, pivots, echelon=False),
            dict(zip(pencil.ring.names(), x.tolist(), strict=True)),
        )
        for b, (kernel, own) in enumerate(zip(kernels, pivots, strict=True)):
            y = kernel @ np.linalg.inv(kernel[own])
            near |= {name: y[place] for place, name in incidence.kernel_names[b].items()}
            near |= {name: duals[b][own[i], own[j]] for (i, j), name in incidence.dual_names[b].items()}
        yield incidence, near


def _solutions(incidence: Incidence, objective: Polynomial, near: Mapping[str, float]) -> Iterator[Point]:
    """Solutions of the optimality equations: one of low degree if the digits reveal it, and else all, by msolve.

    Where the optimal pairs are infinitely many, some variables are first fixed near the numerical solution, which
    is in the middle of the optimal face.
    """
    ring, system = incidence.ring, incidence.system(objective)
    start = [arb(near[name]) for name in ring.names()]
    equations = as_expressions(names := ring.names(), system)
    slopes = floats_of(Equations(names, equations).jacobian(start))
    singular_values = np.linalg.svd(slopes, compute_uv=False)
    rank = int((singular_values > 1e-4 * singular_values[0]).sum())
    columns, rows = (qr(m, pivoting=True, mode="r")[1].tolist() for m in (slopes, slopes.T))
    fixed = []
    for name in (ring.names()[j] for j in columns[rank:]):
        ends = (to_fmpq(Fraction(near[name] + sign * 1e-3 * (1e-3 + abs(near[name])))) for sign in (-1, 1))
        fixed.append(generator(ring, name) - simplest_between(*ends))
    with ctx.workprec(recognition.BITS + 200):
        square = Equations(names, [*(equations[i] for i in rows[:rank]), *as_expressions(names, fixed)])
        digits = square.polished(start, recognition.BITS)
    if digits and (numbers := recognition.recognized(digits)):
        guess = dict(zip(ring.names(), numbers, strict=True))
        if not any(sign_at(p, guess) for p in system):
            yield guess
    found = real_solutions(ring, system)
    yield from found if found is not None else (real_solutions(ring, [*system, *fixed]) if fixed else None) or ()


def _is_unique(incidence: Incidence, objective: Polynomial, solution: Point) -> bool:
    """With every W definite, each optimum has A(x) Y = 0. That is linear in x, so one point if its rank is full."""
    duals = [incidence.dual(b) for b, own in enumerate(incidence.pivots) if own]
    names = incidence.pencil.ring.names()
    equations = incidence.system(objective)[: -len(names)]
    if not equations or not all(sign_at(determinant(w), solution) for w in duals):
        return False
    with ctx.workprec(256):
        slopes = arb_mat([[ball_at(p.derivative(name), solution, 256) for name in names] for p in equations])
        return (slopes.transpose() * slopes).det() > 0


def _has_second_point(incidence: Incidence, objective: Polynomial, solution: Point) -> bool:
    """If the blocks have their whole rank off the kernels, and A(x) Y = 0 leaves x a direction, x can move."""
    expected = sum(len(block) - len(own) for block, own in zip(incidence.pencil.blocks, incidence.pivots, strict=True))
    names = incidence.pencil.ring.names()
    rows = [
        [value_at(p.derivative(name), solution) for name in names] for p in incidence.system(objective)[: -len(names)]
    ]
    for j in range(len(names)):
        if (pivot := next((row for row in rows if row[j]), None)) is None:
            return incidence.rank_at(solution) == expected
        rows = [
            [a - row[j] / pivot[j] * b for a, b in zip(row, pivot, strict=True)] for row in rows if row is not pivot
        ]
    return False


def solve(program: Program, budget: Budget) -> Outcome:
    if (pencil := pencil_of(program)) is None:
        return Outcome(Status.INFEASIBLE, (METHOD,))
    objective = pencil.chart.pull(program.objective)
    if not pencil.blocks or degree(objective) < 1:
        raise Refusal("no semidefinite program is left after presolve")
    for incidence, near in _guesses(pencil, objective):
        for solution in _solutions(incidence, objective, near):
            duals = (incidence.dual(b) for b in range(len(pencil.blocks)))
            if incidence.rank_at(solution) is None or any(semidefinite_rank(w, solution) is None for w in duals):
                continue
            if not pencil.has_lines and _is_unique(incidence, objective, solution):
                count: float | None = 1
            else:
                count = math.inf if pencil.has_lines or _has_second_point(incidence, objective, solution) else None
            return Outcome(
                Status.OPTIMAL, (METHOD,), value_at(objective, solution), (incidence.point(solution),), count
            )
    raise Refusal("no exact primal-dual pair was found")
