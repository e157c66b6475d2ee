"""A fit's formulas on the core's tape, whose data are arrays. So one pass encloses all rows, on many boxes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import GT
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import Expression, variable
from polylang.expressions.functions import FUNCTIONS
from polylang.methods.regression.formulas import UNIT, Call, Data, Exact, Factor, Formula, Term
from polylang.methods.regression.reading import Group, Loss, Model
from polylang.numeric.curves import POWER, curve
from polylang.numeric.intervals import IntervalArray, Intervals, Mask, coefficient, exactly
from polylang.numeric.jets import BallJets, IntervalJets, Jet, accurate_ball
from polylang.numeric.recording import Recording
from polylang.numeric.sparse import combined, unit
from polylang.numeric.tape import Applied

ALL = slice(None)


def _ends(x: Exact) -> tuple[float, float]:
    if isinstance(x, fmpq):
        near = coefficient(x)
        return (near, near) if x.q == 1 and exactly(near) == x else (near - abs(near) / 2**52, near + abs(near) / 2**52)
    spend(60)
    if not (ball := accurate_ball(x, 60)).is_finite():
        raise Refusal(f"`{x}` can't be enclosed")
    ends = Enclosure.of_ball(ball)
    return _ends(ends.low)[0], _ends(ends.high)[1]


def enclosed(data: Data) -> Intervals:
    spend(10 + 3 * len(data))
    return Intervals(np.array(list(map(_ends, data))).T)


def middle(x: IntervalArray) -> Array:
    return np.asarray(x[0] / 2 + x[1] / 2)


def power(x: Intervals, exponent: fmpq) -> Intervals:
    return Intervals(curve(POWER, exponent).image(x.ends[:, None])[:, 0])


def side_by_side(parts: Sequence[IntervalArray], shapes: Sequence[tuple[int, ...]]) -> IntervalArray:
    """The groups' enclosures as one array of boxes by rows. One that is the same in all rows or boxes is repeated."""
    pairs = zip(parts, shapes, strict=True)
    return np.concatenate([np.broadcast_to(x[:, None] if x.ndim == 2 else x, (2, *shape)) for x, shape in pairs], -1)


class _GroupRecording(Recording):
    """Its `constants` stand for the `data` that differ from row to row."""

    def __init__(self, parameters: Sequence[str], formulas: Sequence[Formula]) -> None:
        super().__init__(parameters, [])
        self.data: dict[Expression, Data] = {}
        self.outputs = list(map(self._formula, formulas))
        self.intervals = {name: enclosed(data) for name, data in self.data.items()}
        self.balls: dict[tuple[Expression, int], Any] = {}

    def _data(self, data: Data) -> int:
        name = next((name for name, old in self.data.items() if old == data), None)
        if name is None:
            self.data[name := variable(str(self.size))] = data
            self.constants[self._new()] = name
        return next(j for j, each in self.constants.items() if each is name)

    def _factor(self, factor: Factor) -> int:
        if isinstance(factor, Call):
            return self._applied(factor.kind, self._formula(factor.argument))
        assert isinstance(factor, str | Formula), "the other factors are only for enclosures up to scale"
        return self.atoms[factor] if isinstance(factor, str) else self._formula(factor)

    def _row_term(self, term: Term) -> tuple[fmpq, int]:
        powers = [(self._factor(factor), p) for factor, p in term.factors]
        if len(term.data) == 1 and isinstance(c := term.data[0], fmpq):
            coefficient(c)
            return c, self._monomial(powers)
        return UNIT, self._monomial([*powers, (self._data(term.data), UNIT)])

    def _formula(self, formula: Formula) -> int:
        """Factors of all its terms are taken out: (x - m)/w has a far narrower enclosure than x/w - m/w."""
        terms = formula.terms
        powers = terms[0].factors if len(terms) > 1 else ()
        if common := [power for power in powers if all(power in term.factors for term in terms)]:
            rest = Formula(tuple(Term(data, tuple(x for x in own if x not in common)) for data, own in terms))
            terms = (Term((UNIT,), (*common, (rest, UNIT))),)
        return self._sum(combined((c, unit(j)) for c, j in map(self._row_term, terms)))


class _IntervalRows(IntervalJets):
    """Its arrays run over the boxes, and then over the rows."""

    def __init__(self, recording: _GroupRecording, box: IntervalArray, rows: slice, size: int, order: int) -> None:
        self._data = {
            name: x.ends[:, rows] if x.ends.shape[1] > 1 else x.ends for name, x in recording.intervals.items()
        }
        self.shape = box.shape[2], size
        super().__init__(recording, box[0, :, :, None], box[1, :, :, None], order, self.shape)

    def _constant(self, e: Expression) -> Intervals:
        return Intervals(self._data[e][:, None])

    def _derivatives(self, use: Applied, x: Intervals) -> Iterator[Intervals]:
        if use.kind in FUNCTIONS and FUNCTIONS[use.kind].guard == GT:
            self.outside |= x.high <= 0
        return super()._derivatives(use, x)


class _BallRows(BallJets):
    """Its values are arrays of balls, with one for each row or one for them all."""

    def __init__(self, recording: _GroupRecording, x: Sequence[arb], size: int, order: int) -> None:
        self._recording, self._one_row = recording, BallJets(Recording([], []), [], 0)
        spend(size * len(recording.definitions) * (1 + order * len(x)) ** 1.5)
        arrays: list[Any] = [np.array([each]) for each in x]
        super().__init__(recording, arrays, order)

    def number(self, q: Any) -> Any:
        return np.array([arb(q)])

    def _constant(self, e: Expression) -> Any:
        if (key := (e, ctx.prec)) not in (known := self._recording.balls):
            data = self._recording.data[e]
            known[key] = np.array([arb(x) if isinstance(x, fmpq) else accurate_ball(x, ctx.prec) for x in data])
        return known[key]

    def _square(self, x: Any) -> Any:
        return x * x

    def _derivatives(self, use: Applied, x: Any) -> Iterator[Any]:
        return map(np.array, zip(*(self._one_row._derivatives(use, each) for each in x), strict=True))


class Rows(NamedTuple):
    """Enclosures of the weighted offset and columns. After the ends, the axes are box, row, formula and parameters."""

    values: IntervalArray
    slopes: IntervalArray
    curvatures: IntervalArray
    is_outside: Mask
    """For each box: whether some row is undefined on all of it."""
    is_doubtful: Mask
    """Whether some row may be undefined somewhere in it."""


class Table:
    """The rows of a fit, each scaled so that its weight is 1."""

    def __init__(self, model: Model, groups: Sequence[Group]) -> None:
        self.groups, self._searched = groups, len(model.searched)
        self._recordings = [_GroupRecording(model.searched, group.formulas) for group in groups]
        scales = [enclosed(group.weights) for group in groups]
        self._scales = [power(x, fmpq(1, 2)) for x in scales] if model.loss == Loss.SQUARES else scales
        self._is_weighted = any(weight != 1 for group in groups for weight in group.weights)

    def weighted(self, x: IntervalArray, rows: slice) -> IntervalArray:
        """For enclosures whose axes are box and row, and perhaps more."""
        if not self._is_weighted:
            return x
        scales = np.concatenate([each.ends[:, rows] for each in self._scales], axis=1)
        return (Intervals(x) * Intervals(scales[:, None, :, *[None] * (x.ndim - 3)])).ends

    def on(self, box: IntervalArray, order: int, rows: slice = ALL) -> Rows:
        """The boxes are the columns of `box`. `rows` takes some of each group."""
        runs = [
            _IntervalRows(recording, box, rows, len(group.weights[rows]), order)
            for recording, group in zip(self._recordings, self.groups, strict=True)
        ]
        shapes, zero, indices = [run.shape for run in runs], Intervals(np.zeros((2, 1))), range(self._searched)

        def stacked(entries: Sequence[Any]) -> IntervalArray:
            """Each entry picks an enclosure from a jet."""
            if not entries:
                return np.zeros(0)
            parts = [
                [side_by_side([entry(run.outputs[j]).ends for run in runs], shapes) for entry in entries]
                for j in range(len(runs[0].outputs))
            ]
            return self.weighted(np.moveaxis(np.array(parts), (0, 1), (3, 4)), rows)

        pairs = [(min(i, j), max(i, j)) for i in indices for j in indices] * (order > 1)
        return Rows(
            stacked([lambda jet: jet.value])[..., 0],
            stacked([lambda jet, k=k: jet.gradient.get(k, zero) for k in indices] * (order > 0)),
            stacked([lambda jet, pair=pair: jet.hessian.get(pair, zero) for pair in pairs]),
            np.any([run.outside.any(axis=1) for run in runs], axis=0),
            np.any([run.doubtful.any(axis=1) for run in runs], axis=0),
        )

    def in_balls(self, x: Sequence[arb], order: int) -> Iterator[tuple[Group, list[Jet]]]:
        """Each group's offset and columns, without the weights."""
        for recording, group in zip(self._recordings, self.groups, strict=True):
            yield group, _BallRows(recording, x, len(group.weights), order).outputs
