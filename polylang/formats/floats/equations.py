"""Equations that are dependent but for rounding. Each is a row, with a column for each monomial."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.rationals import parse_number, to_float
from polylang.expressions.expression import Expression
from polylang.formats.floats.numbers import SLACK, Rounding

_MOST_ENTRIES = 2 * 10**7


def _entangled(equations: Sequence[Expression]) -> list[int]:
    """An equation with a monomial that no other has is part of no dependence."""
    left = [k for k, e in enumerate(equations) if e.degree and all(c.height_bits() < 900 for c in e.terms.values())]
    while True:
        counts = Counter(m for k in left for m in equations[k].terms)
        kept = [k for k in left if all(counts[m] > 1 for m in equations[k].terms if m)]
        if len(kept) == len(left):
            return kept
        left = kept


def _independent(rows: Any, groups: Sequence[Any], tolerance: float) -> list[int]:
    """Rows that span all, within the tolerance: as many as can be from the first group, and then from the next."""
    from scipy.linalg import qr

    chosen: list[int] = []
    span = np.zeros((rows.shape[1], 0))
    for group in (group for group in groups if len(group)):
        rest = rows[group].T
        for _ in range(2):  # the second pass takes out what rounding has left
            rest = rest - span @ (span.T @ rest)
        q, r, order = qr(rest, mode="economic", pivoting=True)
        rank = int((abs(np.diag(r)) > tolerance).sum())
        chosen += group[order[:rank]].tolist()
        span = np.hstack([span, q[:, :rank]])
    return chosen


class _System:
    """In floats, with the constants in the last column. `sizes` are the numbers that the entries were rounded at."""

    def __init__(self, equations: Sequence[Expression], rounding: Rounding) -> None:
        self.equations, self.unit = equations, rounding.unit
        monomials = [*dict.fromkeys(m for e in equations for m in e.terms if m), ()]
        self.place = {m: j for j, m in enumerate(monomials)}
        values, errors = np.zeros((2, len(equations), len(monomials)))
        for i, e in enumerate(equations):
            for m, c in e.terms.items():
                values[i, self.place[m]], errors[i, self.place[m]] = to_float(c), rounding.error(c)
        self.is_rounded, sizes = errors > 0, np.maximum(abs(values), errors / self.unit)
        self.row_scales = sizes[:, :-1].max(axis=1, keepdims=True)
        column_scales = np.append((sizes / self.row_scales)[:, :-1].max(axis=0), 1)
        self.values, self.sizes = (table / self.row_scales / column_scales for table in (values, sizes))
        is_exact = ~self.is_rounded.any(axis=1)
        tolerance = 4 * SLACK * self.unit * np.sqrt(values.shape).sum()
        groups = np.flatnonzero(is_exact), np.flatnonzero(~is_exact)
        self.basis = _independent(self.values[:, :-1], groups, tolerance)
        self.candidates = sorted(set(groups[1].tolist()) - set(self.basis))

    def _is_exactly_dependent(self, k: int, others: Sequence[int]) -> bool:
        *rows, own = ({self.place[m]: c for m, c in self.equations[i].terms.items() if m} for i in (*others, k))
        return Elimination(rows).solve(own) is not None

    def _exact_rank(self, rows: Sequence[int], has_constants: bool) -> int:
        monomials = [m for m in self.place if m or has_constants]
        return int(fmpq_mat([[self.equations[i].terms.get(m, 0) for m in monomials] for i in rows]).rank())

    def _remainder(self, k: int, inverse: Any) -> float | None:
        """The constant that is left of a row by its combination of the basis; None if more is left."""
        basis, row = self.values[self.basis], self.values[k]
        weights = row[:-1] @ inverse
        weights += (row - weights @ basis)[:-1] @ inverse
        rest, spread = row - weights @ basis, np.sqrt(self.sizes[k] ** 2 + weights**2 @ self.sizes[self.basis] ** 2)
        tolerance = SLACK * self.unit * spread[:-1].max()
        is_small_for_its_column = abs(rest) <= np.sqrt(self.unit) * spread
        is_own = (self.sizes[k] > 0)[:-1]
        if abs(rest[:-1]).max() > tolerance or not is_small_for_its_column[:-1][is_own].all():
            return None
        used = [i for i, weight in zip(self.basis, weights, strict=True) if abs(weight) > tolerance]
        if not self.is_rounded[[*used, k], :-1].any() and not self._is_exactly_dependent(k, self.basis):
            return None
        solution = np.append(abs(inverse @ basis[:, -1]), 1)
        return 0.0 if abs(rest[-1]) <= SLACK * self.unit * (spread @ solution) else rest[-1] * self.row_scales[k, 0]

    def remainders(self) -> dict[int, fmpq]:
        if not self.candidates:
            return {}
        inverse = np.linalg.pinv(self.values[self.basis, :-1], 0)
        found = {k: left for k in self.candidates if (left := self._remainder(k, inverse)) is not None}
        # Rows that are dependent as they stand need no change.
        for is_contradiction in (False, True):
            rows = [k for k, left in found.items() if bool(left) == is_contradiction]
            if rows and self._exact_rank([*self.basis, *rows], not is_contradiction) == len(self.basis):
                found = {k: left for k, left in found.items() if k not in rows}
        return {k: parse_number(f"{left:.1e}") for k, left in found.items()}


def dependent_equations(equations: Sequence[Expression], rounding: Rounding) -> dict[int, fmpq]:
    """Those that are combinations of the others within rounding, but not exactly, by their positions.

    Each comes with the constant that is left of it: 0 if it follows from the others, and else it contradicts them.
    """
    positions = _entangled(equations)
    chosen = [equations[k] for k in positions]
    is_too_large = len(chosen) * len({m for e in chosen for m in e.terms}) > _MOST_ENTRIES
    if is_too_large or not any(rounding.error(c) for e in chosen for c in e.terms.values()):
        return {}
    return {positions[k]: left for k, left in _System(chosen, rounding).remainders().items()}
