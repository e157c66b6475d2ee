"""The values of an expression in floating point, at many points at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.errors import InputError
from polylang.expressions.expression import (
    ABS,
    LAMBDA_MAX,
    MAX,
    MIN,
    POWER,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    Expression,
)
from polylang.expressions.functions import FUNCTIONS


def _applied(atom: Atom, x: Array) -> Any:
    """The atom's function. `x` has a row for each argument."""
    if atom.box:
        return np.array([atom.box.at(point, bool(atom.index)) for point in x.T.tolist()])
    if atom.kind == ROOT:
        return np.sign(x[0]) * np.abs(x[0]) ** (1 / atom.index) if atom.index % 2 else x[0] ** (1 / atom.index)
    if atom.kind == POWER:
        return np.where(x[0] >= 0, x[0] ** x[1], np.nan)
    if atom.kind == LAMBDA_MAX:
        return np.linalg.eigvalsh(x.T.reshape(-1, len(atom.rows), len(atom.rows)))[:, -1]
    if atom.kind in (MIN, MAX):
        return getattr(np, atom.kind)(x, axis=0)
    if atom.kind in (RECIPROCAL, ABS):
        return 1 / x[0] if atom.kind == RECIPROCAL else np.abs(x[0])
    return FUNCTIONS[atom.kind].floats(x[0])


def float_values(e: Expression, coordinates: Mapping[str, Array]) -> Array:
    """They are not finite where the expression is undefined."""
    values: dict[str, Any] = dict(coordinates)
    zero = np.zeros_like(next(iter(coordinates.values())))

    radicands: dict[str, Array] = {}

    def power(name: str, k: int) -> Any:
        """A root of high index is too near to 1 to be raised, so the two exponents become one."""
        if name not in radicands:
            return values[name] ** k
        return np.sign(values[name]) ** (2 - k % 2) * np.abs(radicands[name]) ** (k / e.atoms[name].index)

    def value(part: Expression) -> Array:
        terms = (math.prod((power(*each) for each in m), start=zero + to_float(c)) for m, c in part.terms.items())
        return sum(terms, zero)

    with np.errstate(all="ignore"):
        for name, atom in e.atoms.items():
            if atom.value is not None:
                values[name] = float(atom.value)
            elif atom.rule:
                values[name] = atom.rule.floats(coordinates)
            elif atom.arguments:
                values[name] = _applied(atom, x := np.array([value(argument) for argument in atom.arguments]))
                if atom.is_unwieldy:
                    radicands[name] = x[0]
            elif atom.kind != VARIABLE:
                values[name] = getattr(math, atom.kind)
        return np.asarray(value(e) + sum(0 * values[name] for name in e.atoms))


def number_at(name: str, function: Callable[[Any], Any], point: Iterable[float]) -> float:
    """What a user's function gives. If that is an exception or no number, the error names the point."""
    try:
        return float(np.asarray(function(point), dtype=np.float64).item())
    except Exception as error:
        raise InputError(f"{name} failed at {tuple(map(float, point))}: {type(error).__name__}: {error}") from error
