"""The local minima of functions that can only be evaluated."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from polylang.algebra.arrays import Array
from polylang.errors import InputError, Refusal
from polylang.expressions.evaluation import constant_decimal
from polylang.expressions.floats import float_values, number_at
from polylang.methods.fitting import FITS
from polylang.methods.fitting.approximation import Search
from polylang.methods.fitting.fits import Batched
from polylang.model.answer import Approximation
from polylang.model.claims import Extremum, LocalMinima
from polylang.model.findings import Finding
from polylang.model.query import Query
from polylang.reductions.lowering.boxes import box_of, goal_of, require_a_bounded_box

_HIGHEST_DEGREE = 500


def batched(function: Callable[[Array], Any], vectorized: bool) -> Batched:
    def at(x: Array) -> float:
        return number_at("the function", lambda point: function(point.copy()), x)

    def values(points: Array) -> Array:
        if not vectorized:
            return np.array([at(x) for x in points.T])
        try:
            return np.asarray(function(points.copy()), dtype=np.float64).reshape(points.shape[1])
        except Exception as error:
            for x in points.T:  # name the point, if one is to blame
                at(x)
            raise InputError(f"the function failed on a batch of points: {type(error).__name__}: {error}") from error

    return values


def fitted_minima(query: Query, basis: str) -> Finding:
    require_a_bounded_box(query)
    ends, _ = box_of(query)
    low, high = np.array([[float(constant_decimal(end, 20)) for end in pair if end] for pair in ends.values()]).T
    goal = goal_of(query)

    def function(x: Array) -> Array:
        try:
            return float_values(goal, dict(zip(query.variables, x, strict=True)))
        except OverflowError:
            raise Refusal("a coefficient is outside the range of floating point") from None

    degree = int(query.options["degree"]) if "degree" in query.options else None
    return minima_found(query.variables, Search(function, low, high, basis, degree))


def minima_found(names: Sequence[str], search: Search) -> Finding:
    if not (search.low < search.high).all() or not math.isfinite(np.sum(search.high - search.low)):
        raise InputError("each side of the box must be a finite interval (low, high) with low < high")
    if search.basis not in FITS or not 0 <= search.noise < math.inf:
        raise InputError('the basis must be "chebyshev" or "legendre", and the noise must not be negative')
    if search.degree is not None and not (
        2 <= search.degree <= _HIGHEST_DEGREE and (search.degree + 2) ** len(names) <= search.budget
    ):
        raise InputError(
            f"the degree must be from 2 to the limit of {_HIGHEST_DEGREE}, and within the budget of evaluations"
        )
    found = [Extremum(dict(zip(names, x.tolist(), strict=True)), value) for x, value in search.minima()]
    degree, error = (search.fit.degree, search.fit.error) if search.fit else (0, 0.0)
    minima = LocalMinima(found, not search.is_exhausted, approximation=Approximation(degree, error, search.evaluations))
    return Finding(search.basis, [minima], notes=("the evaluations ran out",) * search.is_exhausted)
