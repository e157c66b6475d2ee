"""Lower bounds of the first order, on any region: one with no end, with a pole, or where columns become dependent."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from polylang.algebra.arrays import Array
from polylang.methods.regression import cones, sums
from polylang.methods.regression.coordinates import Coordinates, Region
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.scales import Numbers, Scales
from polylang.methods.regression.solvers import length, orthonormalizing
from polylang.methods.regression.spans import Span, slopes_of, spans_of
from polylang.methods.regression.table import ALL, Table, middle
from polylang.numeric.intervals import EPSILON, HUGE, TINY, IntervalArray, Intervals, Mask, without_nan

_NEAR_A_POLE = 1e-3  # beside the other divisors; a smaller one would only spoil the scale of the rows
_SAMPLE = 12  # rows, by which it is judged how wide the enclosures are


class Limits:
    """A region is a column of a box that has a row for each of the `coordinates`."""

    def __init__(self, model: Model, table: Table, linear_bounds: IntervalArray) -> None:
        self._model, self._table, self._bounds, self._numbers = model, table, linear_bounds, Numbers()
        self.spans = spans_of(model)
        self._slopes = slopes_of(model) if model.loss == Loss.PLAIN else []
        widest = max(len(span.formulas) for span in self.spans)
        telling = [column[0] for span in self.spans if len(span.formulas) == widest for column in span.formulas]
        if model.loss == Loss.PLAIN and all(ends.is_bounded for ends in model.bounds):
            telling = []
        every = [formula for span in self.spans for column in span.formulas for formula in column]
        self.coordinates = Coordinates(model.searched, telling, every)

    @cached_property
    def _sample(self) -> slice:
        return slice(None, None, math.ceil(self._model.rows / _SAMPLE))

    def _enclosed(self, span: Span, region: Region, count: int, rows: slice) -> tuple[IntervalArray, IntervalArray]:
        """The offset with the scaled columns, as the last axis; and the bounds of those columns' coefficients."""
        shapes = [(count, len(group.weights[rows])) for group in self._model.groups]
        scales = Scales(region, self._numbers, rows, shapes)
        values, bounds = [scales.offset(span.formulas[0])], np.empty((2, count, len(span.formulas) - 1))
        for j, formulas in enumerate(span.formulas[1:]):
            column, scale = scales.column(formulas)
            own = np.array([-np.inf, np.inf]) if j + 1 in span.changed else self._bounds[:, j]
            values.append(column)
            bounds[..., j] = (Intervals(own[:, None]) * Intervals(scale)).ends
        found = Intervals(np.stack(values, axis=3))
        if span.divisors:  # a row may be divided by any number that is no smaller in size
            sizes = np.abs(without_nan(scales.offset(span.divisors))).max(axis=0)
            sizes = np.maximum(sizes, _NEAR_A_POLE * np.median(sizes, axis=1, keepdims=True) + TINY)
            found *= Intervals.at(np.where(sizes < HUGE, (1 - 2 * EPSILON) / sizes, 0)[..., None])
        return without_nan(self._table.weighted(found.ends, rows)), bounds

    def least(self, span: Span, box: IntervalArray) -> Array:
        """On each region, a lower bound on the residual's norm, or on a plain sum."""
        values, bounds = self._enclosed(span, Region(self.coordinates, box), box.shape[2], ALL)
        if self._model.loss == Loss.PLAIN:
            return np.asarray(sums.over_rows(values[..., 0])[0])
        return cones.least_norm(self._model.loss, values[..., 0], values[..., 1:], bounds, bounds.shape[2])

    def _slope_ranges(self, box: IntervalArray) -> IntervalArray:
        """Of a plain sum along each parameter, up to scale; NaN where a row's slope may have a pole."""
        shapes = [(box.shape[2], len(group.weights)) for group in self._model.groups]
        scales = Scales(Region(self.coordinates, box), self._numbers, ALL, shapes, end=0)
        rows = np.concatenate([scales.column(formulas)[0] for formulas in self._slopes], axis=1)
        ranges = np.where((np.abs(rows) < HUGE).all(axis=(0, 2)), sums.over_rows(rows), np.nan)
        return ranges.reshape(2, len(self._slopes), -1)

    def is_monotone(self, box: IntervalArray, root: IntervalArray) -> Mask:
        """For a plain sum: whether it falls towards a side of the box beyond which the search goes on.

        It must fall strictly in the region, and never rise in the parameters' box, where the way to that side runs.
        Each point is then beaten by one in another box. That needs no bound on the sum, which in a likelihood is a
        difference of two infinite terms.
        """
        if not (k := len(self._slopes)):
            return np.zeros(box.shape[2], dtype=bool)
        whole = np.concatenate([box[:, :k], np.full_like(box[:, k:], np.nan)], axis=1)
        here, on_the_way = np.split(self._slope_ranges(np.concatenate([box, whole], axis=2)), 2, axis=2)
        towards, is_inner = np.reshape([1, -1], (2, 1, 1)), (box[:, :k] != root) & (box[:, :k] != 0)
        return np.asarray(((here * towards > 0) & (on_the_way * towards >= 0) & is_inner).any(axis=(0, 1)))

    def width(self, span: Span, box: IntervalArray) -> Array:
        """How wide the enclosures are on each region, beside the columns' distances from each other. It is a guide."""
        values = self._enclosed(span, Region(self.coordinates, box), box.shape[2], self._sample)[0]
        is_lost = ~np.asarray(values.any(axis=(0, 3)))[..., None] & bool(span.divisors)
        values /= cones.size_of(values)[:, None]
        widths = np.fmin(values[1] - values[0], 1e9) + 1e9 * is_lost
        widths = (widths / (1 + widths)).mean(axis=1) + 1e-12
        widths[:, 1:] *= np.fmin(length(orthonormalizing(middle(values[..., 1:].clip(-1, 1)))), 1e15)
        return np.asarray(widths.sum(axis=1))
