"""The values of an expression in floating point, at many points at once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from polylang.algebra.intervals.float_intervals import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.model.expressions.expression import LAMBDA_MAX, MAX, MIN, ROOT, VARIABLE, Atom, Expression


def _applied(atom: Atom, x: Array) -> Any:
    """`x` has a row for each argument."""
    if atom.box:
        return np.array([atom.box.at(point, bool(atom.index)) for point in x.T.tolist()])
    if atom.kind == ROOT:
        return np.sign(x[0]) * np.abs(x[0]) ** (1 / atom.index) if atom.index % 2 else x[0] ** (1 / atom.index)
    if atom.kind == LAMBDA_MAX:
        return np.linalg.eigvalsh(x.T.reshape(-1, len(atom.rows), len(atom.rows)))[:, -1]
    if atom.kind in (MIN, MAX):
        return getattr(np, atom.kind)(x, axis=0)
    return getattr(np, "arctan" if atom.kind == "atan" else atom.kind)(x[0])


def float_values(e: Expression, coordinates: Mapping[str, Array]) -> Array:
    """They are not finite where the expression is undefined."""
    values: dict[str, Any] = dict(coordinates)
    zero = np.zeros_like(next(iter(coordinates.values())))

    def value(part: Expression) -> Array:
        return sum(
            (math.prod((values[x] ** k for x, k in m), start=zero + to_float(c)) for m, c in part.terms.items()), zero
        )

    with np.errstate(all="ignore"):
        for name, atom in e.atoms.items():
            if atom.value is not None:
                values[name] = float(atom.value)
            elif atom.arguments:
                values[name] = _applied(atom, np.array([value(argument) for argument in atom.arguments]))
            elif atom.kind != VARIABLE:
                values[name] = getattr(math, atom.kind)
        return np.asarray(value(e) + sum(0 * values[name] for name in e.atoms))
