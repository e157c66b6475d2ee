"""CVXPY's cones, other than that of semidefinite matrices. Each is a formula in a list of coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from polylang.algebra.polynomials.conditions import GE
from polylang.expressions import scalars
from polylang.expressions.expression import Expression, total
from polylang.expressions.formulas import All, Formula, Sign
from polylang.formats.cvxpy.definitions import EXP, Definitions, arrow
from polylang.formats.cvxpy.tables import (
    ONE,
    Table,
    kind_of,
)

Cone = Callable[[Definitions, Sequence[Expression]], Formula]
KINDS = {"soc", "rsoc", "expcone", "relentrconequad", "powcone3d", "powconend"}


def _second_order(known: Definitions, coordinates: Sequence[Expression]) -> Formula:
    t, *entries = coordinates
    if known.has_cones:
        return arrow(t, [(t, e) for e in entries])
    return Sign(t - scalars.root(total([e * e for e in entries]), 2), GE)


def _rotated(known: Definitions, coordinates: Sequence[Expression]) -> Formula:
    """2*t*u is at least the sum of the squares, and t and u are not negative."""
    t, u, *entries = coordinates
    if known.has_cones:
        return arrow(t.scaled(2), [(u, e) for e in entries])
    return Sign(t + u - scalars.root(total([(t - u) ** 2, *((e * e).scaled(2) for e in entries)]), 2), GE)


def _exponential(known: Definitions, coordinates: Sequence[Expression]) -> Formula:
    """y*exp(x/y) <= z, with its closure: where y is 0, x is not positive and z is not negative."""
    x, y, z = coordinates
    if known.has_formula(y):
        return All((Sign(y, GE), Sign(z - y * EXP(scalars.quotient(x, y)), GE)))
    ratio = known.new_ratio(y)
    return All((Sign(y, GE), Sign(z - y * EXP(ratio), GE), Sign(ratio * y - x, GE)))


def _relative_entropy(known: Definitions, coordinates: Sequence[Expression]) -> Formula:
    """x*log(x/y) <= z, which CVXPY only approximates."""
    x, y, z = coordinates
    return _exponential(known, [-z, x, y])


def _power(weights: Sequence[Fraction], known: Definitions, coordinates: Sequence[Expression]) -> Formula:
    *bases, z = coordinates
    if any(e.rational is not None and e.rational < 0 for e in bases):
        return Sign(-ONE, GE)
    if known.has_cones:
        level = known.new()
        return All((Sign(level - z, GE), Sign(level + z, GE), known.under_the_mean(level, bases, weights)))
    mean = known.geometric_mean(bases, weights)
    return All((*(Sign(e, GE) for e in bases), Sign(mean - z, GE), Sign(mean + z, GE)))


def by_cone(constraint: Any, arguments: Sequence[Table]) -> Table:
    """Arrays in the shapes of the constraint's arguments, as one with a row for each of its cones."""
    kind = kind_of(type(constraint))
    lists = {"soc": 1, "rsoc": 2, "powconend": 0}.get(kind)

    def columns(k: int, table: Table) -> Table:
        if k != lists:
            return table.reshape(-1, 1)
        return table.reshape(1, -1) if table.ndim < 2 else table.T if constraint.axis == 0 else table

    return np.hstack([columns(k, table) for k, table in enumerate(arguments)])


def cones_of(constraint: Any, number: Callable[[Any], Fraction]) -> Iterable[Cone]:
    """One for each row of `by_cone`, and perhaps more. `number` reads a weight."""
    kind = kind_of(type(constraint))
    if kind == "powcone3d":
        return [partial(_power, [a, 1 - a]) for a in map(number, np.ravel(constraint.alpha.value))]
    if kind == "powconend":
        return [partial(_power, list(map(number, row))) for row in by_cone(constraint, [constraint.alpha.value])]
    simple = {"soc": _second_order, "rsoc": _rotated, "expcone": _exponential, "relentrconequad": _relative_entropy}
    return repeat(simple[kind])
