"""CVXPY's duals, in floats: from an optimum's multipliers, or as a certificate that no point is feasible."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import cvxpy
import numpy as np

from polylang.algebra.numbers.decimals import Enclosure
from polylang.errors import InputError, Refusal
from polylang.expressions.calculus import derivative
from polylang.expressions.expression import total, variable
from polylang.expressions.formulas import expressions_in
from polylang.expressions.substitution import enclosed
from polylang.formats.cvxpy import cones
from polylang.formats.cvxpy.atoms import Reader
from polylang.formats.cvxpy.definitions import Definitions
from polylang.formats.cvxpy.tables import dense, kind_of
from polylang.model.multipliers import Entry
from polylang.numeric.intervals import exactly

Duals = list[Any]
"""An array for each of a constraint's dual variables."""


def _flattened(entry: Entry) -> Iterator[float]:
    for each in entry if isinstance(entry, tuple) else ():
        yield from _flattened(each)
    if entry is not None and not isinstance(entry, tuple):
        yield float(entry)


def _normal(cone: cones.Cone, has_cones: bool, coordinates: Sequence[float], entry: Entry) -> list[float]:
    """The gradient, in the cone's coordinates, of the parts of its formula times their multipliers."""
    point = {f"u{k}": Enclosure(q, q) for k, q in enumerate(map(exactly, coordinates))}
    formula = cone(Definitions(True, has_cones, keeps_squares=False, may_open=True), list(map(variable, point)))
    parts, rates = list(expressions_in(formula)), list(_flattened(entry))
    if len(parts) != len(rates):
        raise Refusal("the cone has been written in another way")
    weighted = total([part.scaled(exactly(rate)) for part, rate in zip(parts, rates, strict=True) if rate])
    return [float(enclosed(derivative(weighted, name).pruned(), point, 64)) for name in point]


def _of_cones(reader: Reader, constraint: Any, entries: tuple[Entry, ...]) -> Duals:
    values = [np.array(dense(argument.value), dtype=float).reshape(argument.shape) for argument in constraint.args]
    ends = np.cumsum([each.size for each in values])
    numbered = [np.arange(end - each.size, end).reshape(each.shape) for each, end in zip(values, ends, strict=True)]
    rows = zip(cones.cones_of(constraint, reader.number), cones.by_cone(constraint, values), entries, strict=False)
    flat = np.zeros(ends[-1])
    flat[cones.by_cone(constraint, numbered)] = [_normal(cone, reader.has_cones, x, entry) for cone, x, entry in rows]
    return [flat[places] for places in numbered]


def of_entry(reader: Reader, constraint: Any, entry: Entry, sense: int) -> Duals | None:
    """From its multipliers: those of the minimization, or None. For a cone, the variables must hold their values."""
    kind = kind_of(type(constraint))
    if kind == "finiteset":
        return None
    if kind not in cones.KINDS:
        return [sense * np.array(list(_flattened(entry))).reshape(constraint.shape)]
    if not isinstance(entry, tuple) or any(argument.value is None for argument in constraint.args):
        return None
    try:
        return [sense * each for each in _of_cones(reader, constraint, entry)]
    except (Refusal, InputError):  # on a cone's edge, its formula may have no gradient
        return None


def nearest_feasible(problem: Any) -> tuple[Any, list[list[Any]]]:
    """The problem of the least shifts that make the constraints feasible, and those shifts for each constraint.

    By the theorem of projection, they lie in the dual cones and separate: they are a certificate of infeasibility.
    """
    shifted, shifts = [], []
    for c in problem.constraints:
        kind = kind_of(type(c))
        if kind in cones.KINDS:
            shifts.append([cvxpy.Variable(argument.shape) for argument in c.args])
            shifted.append(c.copy([argument + shift for argument, shift in zip(c.args, shifts[-1], strict=True)]))
            continue
        shifts.append([shift := cvxpy.Variable(c.shape, symmetric=kind == "psd")])
        if kind in ("psd", "nonneg"):
            shifted.append(type(c)(c.expr + shift))
        else:
            shifted.append(c.expr == shift if kind in ("equality", "zero") else c.expr <= shift)
    distance = sum(cvxpy.sum_squares(shift) for each in shifts for shift in each)
    return cvxpy.Problem(cvxpy.Minimize(distance), shifted), shifts
