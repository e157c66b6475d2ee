"""Branch and bound in NumPy, many boxes at a time, for programs in which every variable has a finite domain.

Rigorous floating-point ranges discard boxes. Each point that survives is then judged exactly.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from polylang import limits
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE, GT, having, holds
from polylang.algebra.polynomials.floats import Array
from polylang.algebra.polynomials.points import Point, rational_point
from polylang.errors import Refusal
from polylang.methods.exact.reductions.step import BRANCHING
from polylang.model.outcome import Outcome
from polylang.model.program import Domain, Program
from polylang.model.status import Status
from polylang.numeric.float_intervals import LARGEST, Ranges

Positions = NDArray[np.int64]

_BATCH_ENTRIES = 400_000  # boxes times monomials


def _floats(domain: Domain, positions: Positions) -> Array:
    """Each within half a unit in the last place of the true value."""
    if isinstance(domain, range):
        return (domain.start + positions).astype(np.float64)
    return np.array([float(to_fraction(value)) for value in domain])[positions]


def search(program: Program) -> Outcome:
    domains = [program.domains[name] for name in program.variables]
    if any(
        abs(to_fraction(to_fmpq(d[end]))) > (2**62 if isinstance(d, range) else LARGEST)
        for d in domains
        for end in (0, -1)
    ):
        raise Refusal("a domain is outside the range of floating point")
    equations = having(program.conditions, EQ)
    ranges = Ranges([program.objective, *having(program.conditions, GE, GT), *equations, *(-p for p in equations)])
    batch = max(64, _BATCH_ENTRIES // ranges.size)
    best: fmpq | None = None
    ceiling, count = np.inf, 0
    points: list[Point] = []
    stack = [(np.zeros((len(domains), 1), dtype=np.int64), np.array([[len(d) - 1] for d in domains], dtype=np.int64))]
    while stack and not (points and program.wants_any_point):
        first, last = stack.pop()
        low, high = (
            np.array([_floats(d, row) for d, row in zip(domains, ends, strict=True)]) for ends in (first, last)
        )
        lower, upper = ranges.on(np.nextafter(low, -np.inf), np.nextafter(high, np.inf))
        order = np.argsort(lower[0] + upper[0], kind="stable")
        order = order[((upper[1:] >= 0).all(axis=0) & (lower[0] <= ceiling))[order]]
        is_point = (first == last).all(axis=0)[order]
        for k in order[is_point]:
            values = [to_fmpq(d[int(i)]) for d, i in zip(domains, first[:, k], strict=True)]
            if lower[0, k] > ceiling or not holds(
                program.conditions, point := rational_point(program.variables, values)
            ):
                continue
            if best is None or program.objective(*values) < best:
                best, ceiling, points, count = program.objective(*values), upper[0, k], [], 0
            if program.objective(*values) == best:
                count += 1
                points += [point] * (count <= limits.LISTED_POINTS)
                if program.wants_any_point:
                    break
        first, last = np.repeat(first[:, order[~is_point]], 2, axis=1), np.repeat(last[:, order[~is_point]], 2, axis=1)
        cut = np.arange(len(domains))[:, None] == np.argmax(last - first, axis=0)
        middle, is_upper = first + (last - first) // 2, np.arange(first.shape[1]) % 2 == 1
        first, last = np.where(cut & is_upper, middle + 1, first), np.where(cut & ~is_upper, middle, last)
        stack += [(first[:, i : i + batch], last[:, i : i + batch]) for i in reversed(range(0, first.shape[1], batch))]
    if best is None:
        return Outcome(Status.INFEASIBLE, (BRANCHING,))
    return Outcome(
        Status.OPTIMAL, (BRANCHING,), RealAlgebraic(best), tuple(points), count if program.counting else None
    )
