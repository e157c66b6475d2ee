"""A program as arrays. A row is a linear form in the columns, and a column is a variable, 1, or an operation on rows.

All operations of one kind and level run at once, in any arithmetic. Unlike the kernel's tape, it keeps each `max`
whole, and a quadratic form in n variables is n products.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from flint import ctx, fmpq
from scipy.sparse import csr_array

from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.execution.work import spend
from polylang.expressions.functions import FUNCTIONS, Function
from polylang.methods.convex.arithmetic import FLOATS, Numbers, Values
from polylang.methods.convex.recognition.forms import ONE, UNIT, Form, sign_of
from polylang.methods.convex.recognition.pieces import Kind, Piece
from polylang.methods.convex.recognition.program import Program
from polylang.numeric.intervals import Indices, Mask
from polylang.numeric.sparse import indices

Derivative = Callable[[Numbers, Values], Values]


class Curve(NamedTuple):
    """A function of one row. Its slope is not finite outside the interval on which its piece is convex, or concave."""

    value: Derivative
    slope: Derivative
    curvature: Derivative


def _of_function(function: Function, low: fmpq | None = None, high: fmpq | None = None) -> Curve:
    def slope(m: Numbers, u: Values) -> Values:
        is_within = np.ones(len(u), dtype=bool) if low is None else u >= m.number(low)
        return m.unless(is_within if high is None else is_within & (u <= m.number(high)), function.slope(m, u))

    return Curve(lambda m, u: m.apply(function, u), slope, function.curvature)


def _of_power(p: fmpq) -> Curve:
    """The curve |u|^p. For p under 1, it has a slope only where u is positive."""
    is_even = p.q == 1 and p.p % 2 == 0

    def value(m: Numbers, u: Values, k: fmpq = p) -> Values:
        return np.asarray(m.power(u if is_even or k.q > 1 else np.abs(u), k))

    def slope(m: Numbers, u: Values) -> Values:
        if p < 1:
            return m.unless(u > 0, m.power(u, p - 1) * m.number(p))
        return np.asarray((m.power(u, p - 1) if is_even else m.sign(u) * value(m, u, p - 1)) * m.number(p))

    return Curve(value, slope, lambda m, u: value(m, u, p - 2) * m.number(p * (p - 1)))


def _clipped(m: Numbers, u: Values) -> Values:
    """The nearest number to u between -1 and 1."""
    least = m.zeros(len(u)) - 1
    return np.asarray(-m.maximum(-m.maximum(u, least), least))


_HUBER = Curve(
    lambda m, u: (inner := _clipped(m, u)) * (2 * u - inner),
    lambda m, u: 2 * _clipped(m, u),
    lambda m, u: m.unless(np.abs(u) != 1, 1 - m.sign(np.abs(u) - 1)),
)
_COPY = Curve(lambda m, u: u, lambda m, u: m.zeros(len(u)) + m.number(1), lambda m, u: m.zeros(len(u)))
_EXP, _LOG = _of_function(FUNCTIONS["exp"]), _of_function(FUNCTIONS["log"], fmpq(0))
PRODUCT, MAX = "product", "max"


class Step(NamedTuple):
    """Columns of one operation. The rows of each lie together, from its start."""

    operation: Curve | str
    columns: Indices
    starts: Indices


class Linear:
    """Some rows, as a matrix."""

    def __init__(self, rows: Sequence[int], forms: Sequence[Form], width: int) -> None:
        self.rows = indices(rows)
        self._numbers = list(chain.from_iterable(form.values() for form in forms))
        spend(2 * len(self._numbers))
        self._columns = indices(chain.from_iterable(forms)) % width
        self._places = np.repeat(np.arange(len(rows)), list(map(len, forms)))
        self.matrix = csr_array((FLOATS.array(self._numbers), (self._places, self._columns)), (len(rows), width))
        self._converted: dict[Hashable, Values] = {}

    def _scattered(self, m: Numbers, x: Values, sources: Indices, targets: Indices, size: int) -> Values:
        if (key := (m, ctx.prec)) not in self._converted:
            self._converted[key] = m.array(self._numbers)
        kept, result = np.flatnonzero(~(x == m.number(0))[sources]), m.zeros(size)
        spend(m.price * (len(x) + 2 * len(kept)))
        np.add.at(result, targets[kept], self._converted[key][kept] * x[sources[kept]])
        return result

    def times(self, m: Numbers, values: Values) -> Values:
        if m is FLOATS:
            spend(20 + m.price * self.matrix.nnz)
            return np.asarray(self.matrix @ values)
        return self._scattered(m, values, self._columns, self._places, len(self.rows))

    def transposed_times(self, m: Numbers, weights: Values) -> Values:
        if m is FLOATS:
            return np.asarray(weights @ self.matrix)
        return self._scattered(m, weights, self._places, self._columns, self.matrix.shape[1])


class Level(NamedTuple):
    """Its rows use only the columns of earlier levels, and its steps only its rows."""

    linear: Linear
    steps: list[Step]


class Tape:
    """A piece keeps its column. The last column is 1. The rows start with zero, the goal, and those of the program."""

    NOTHING, GOAL, FIRST_ROW = range(3)

    def __init__(self, program: Program) -> None:
        self.program, self.size = program, program.graph.size
        self.forms: list[Form] = [{}, program.goal, *(row.form for row in program.rows)]
        self.arguments: dict[int, list[int]] = {}
        """For each `max` and each norm, the rows of its arguments."""
        self.operands: dict[int, range] = {}
        """For each column that is an operation."""
        self._next = self.size + len(program.graph.pieces)
        self._depths: dict[int, int] = {}
        self._groups: dict[tuple[int, Curve | str], list[int]] = {}
        self._powers: dict[str, Curve] = {}
        for column, piece in program.pieces.items():
            self._record(column, piece)
        if program.divisor:
            self.forms[self.GOAL] = self._applied(PRODUCT, program.goal, self._power(program.divisor, -UNIT))
        self.width, self.height = self._next + 1, len(self.forms)
        self.levels = list(self._levels())
        self.constraints = np.arange(len(program.rows)) + self.FIRST_ROW
        self.equations = self.constraints[[row.relation == EQ for row in program.rows] or slice(0)]
        self.strict = self.constraints[[row.relation == GT for row in program.rows] or slice(0)]
        self.maxima = [j for j, piece in program.pieces.items() if piece.kind == Kind.MAX]
        self.norms = [j for j, piece in program.pieces.items() if piece.kind == Kind.NORM]
        self.sides = np.zeros(self.height, dtype=int)
        """The sign that the weight of each row must have in the Lagrangian, or 0."""
        self.sides[self.constraints], self.sides[self.equations] = -1, 0
        self.sides[[r for j in self.maxima for r in self.arguments[j]]] = 1

    @cached_property
    def is_under_a_logarithm(self) -> Mask:
        """For each variable, whether a positive multiple of it is the whole argument of one."""
        logs = (piece for piece in self.program.pieces.values() if piece.kind in (Kind.LOG, Kind.RELATIVE_ENTROPY))
        lone = [min(form.items()) for piece in logs for form in piece.arguments if len(form) == 1]
        return np.isin(np.arange(self.size), [j for j, c in lone if sign_of(c) > 0])

    def _levels(self) -> Iterable[Level]:
        for depth in range(1, max(self._depths.values(), default=0) + 1):
            groups = {operation: columns for (own, operation), columns in self._groups.items() if own == depth}
            rows = [r for columns in groups.values() for j in columns for r in self.operands[j]]
            starts = {operation: indices(self.operands[j][0] for j in columns) for operation, columns in groups.items()}
            steps = [Step(operation, indices(columns), starts[operation]) for operation, columns in groups.items()]
            yield Level(Linear(rows, [self.forms[r] for r in rows], self.width), steps)
        last = range(self.FIRST_ROW + len(self.program.rows))
        yield Level(Linear(last, self.forms[: len(last)], self.width), [])

    def _applied(self, operation: Curve | str, *forms: Form, column: int | None = None) -> Form:
        spend(10 + sum(map(len, forms)) // 8)
        if column is None:
            column, self._next = self._next, self._next + 1
        inner = (
            self._depths[j] for form in forms if max(form, default=ONE) >= self.size for j in form if j >= self.size
        )
        self._depths[column] = 1 + max(inner, default=0)
        self._groups.setdefault((self._depths[column], operation), []).append(column)
        self.operands[column] = range(len(self.forms), len(self.forms) + len(forms))
        self.forms += forms
        return {column: UNIT}

    def _power(self, form: Form, p: fmpq, column: int | None = None) -> Form:
        if str(p) not in self._powers:
            self._powers[str(p)] = _of_power(p)
        return self._applied(self._powers[str(p)], form, column=column)

    def _product(self, factors: Sequence[Form], column: int | None = None) -> Form:
        if len(factors) == 1:
            return factors[0]
        half = len(factors) // 2
        return self._applied(PRODUCT, self._product(factors[:half]), self._product(factors[half:]), column=column)

    def _record(self, column: int, piece: Piece) -> None:
        u, c = piece.arguments, piece.numbers

        def weighted(forms: Iterable[Form], weights: Iterable[Any]) -> Form:
            return {min(form): weight for form, weight in zip(forms, weights, strict=True)}

        match piece.kind:
            case Kind.MAX:
                self._applied(MAX, *u, column=column)
                self.arguments[column] = list(self.operands[column])
            case Kind.EXP | Kind.LOG | Kind.HUBER:
                self._applied({Kind.EXP: _EXP, Kind.LOG: _LOG, Kind.HUBER: _HUBER}[piece.kind], *u, column=column)
            case Kind.CURVE:
                key = f"{piece.detail.name} on {c}"
                self._applied(self._powers.setdefault(key, _of_function(piece.detail, *c)), *u, column=column)
            case Kind.LOG_SUM_EXP:
                self._applied(_LOG, weighted([self._applied(_EXP, form) for form in u], c), column=column)
            case Kind.MONOMIAL if len(u) == 1:
                self._power(u[0], c[0], column)
            case Kind.MONOMIAL:
                self._product(list(map(self._power, u, c)), column)
            case Kind.NORM:
                powers = [self._power(form, piece.detail) for form in u]
                self.arguments[column] = [self.operands[min(power)][0] for power in powers]
                self._power(weighted(powers, c), 1 / piece.detail, column)
            case Kind.RELATIVE_ENTROPY:
                logs = weighted([self._applied(_LOG, form) for form in u], (UNIT, -UNIT))
                self._applied(PRODUCT, u[0], logs, column=column)
            case Kind.EXP_PERSPECTIVE:
                quotient = self._applied(PRODUCT, u[0], self._power(u[1], -UNIT))
                self._applied(PRODUCT, u[1], self._applied(_EXP, quotient), column=column)
            case Kind.QUADRATIC:
                products = [self._applied(PRODUCT, {j: UNIT}, form) for j, form in zip(c, u, strict=True)]
                whole = weighted(products, [UNIT] * len(products))
                self._applied(_COPY, whole, column=column) if piece.detail == 1 else self._power(
                    whole, piece.detail, column
                )

    def values(self, m: Numbers, x: Values, branches: Indices | None = None) -> tuple[Values, Values]:
        """The values of the columns and of the rows. A column with a branch takes the value of that row."""
        columns, rows = m.zeros(self.width), m.zeros(self.height)
        columns[: self.size], columns[ONE] = x, m.number(1)
        for linear, steps in self.levels:
            rows[linear.rows] = linear.times(m, columns)
            for operation, own, starts in steps:
                spend(10 + 8 * m.price * len(own))
                if isinstance(operation, Curve):
                    columns[own] = operation.value(m, rows[starts])
                elif operation == PRODUCT:
                    columns[own] = rows[starts] * rows[starts + 1]
                else:
                    lengths = indices(len(self.operands[j]) for j in own.tolist())
                    firsts = np.cumsum(lengths) - lengths
                    listed = np.repeat(starts - firsts, lengths) + np.arange(lengths.sum())
                    columns[own] = m.maximum.reduceat(rows[listed], firsts)
                if branches is not None:
                    chosen = own[branches[own] >= 0]
                    columns[chosen] = rows[branches[chosen]]
        return columns, rows

    def magnitudes(self, columns: Values) -> Values:
        """What each row would be, in floats, if none of its terms cancelled."""
        sizes = np.zeros(self.height)
        for linear, _ in self.levels:
            sizes[linear.rows] = abs(linear.matrix) @ np.nan_to_num(np.abs(columns), posinf=0)
        return sizes

    def dual_norm(self, m: Numbers, column: int, weights: Values) -> Any:
        """The dual norm of the weights of a norm's arguments."""
        piece = self.program.pieces[column]
        q = piece.detail / (piece.detail - 1)
        terms = m.power(np.abs(weights[self.arguments[column]]), q) * m.power(m.array(piece.numbers), 1 - q)
        return m.power(terms.sum(), 1 / q)
