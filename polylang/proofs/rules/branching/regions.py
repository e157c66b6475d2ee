"""That some rows have no point in a box, by Taylor's theorem for an augmented Lagrangian (Hestenes, 1969).

Where the rows r hold, the sum of (weight - penalty * r) * r is positive, if a strict row has a weight and no factor
is negative. But at centre + d it is at most the quadratic form at (1, d) of a matrix, which is negative semidefinite.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from flint import fmpq, fmpq_mat

from polylang.execution.work import spend
from polylang.proofs.fields import Index
from polylang.proofs.intervals.enclosures import INFINITY, UNIT, Span
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.branching.columns import POWER, Columns, Constant, Curve, Form, Product, Row

Key = TypeVar("Key")

_BITS, _GRID = 640, 2**40
_NULL, _SQUARE = Span.at(0), Curve(POWER, 0, fmpq(2))


def _total(parts: Iterable[tuple[Span, Mapping[Key, Span]]]) -> dict[Key, Span]:
    total: dict[Key, Span] = {}
    for factor, part in parts:
        spend(12 * len(part))
        for key, span in part.items():
            total[key] = total[key] + factor * span if key in total else factor * span
    return total


class Expansion(NamedTuple):
    """A function's values on a box, its gradient, and the lower triangle of its Hessian."""

    values: Span
    gradient: Mapping[int, Span]
    hessian: Mapping[tuple[int, int], Span]

    @staticmethod
    def of_a_sum(parts: Sequence[tuple[fmpq, Expansion]]) -> Expansion:
        return Expansion(
            sum((f.values.scaled(c) for c, f in parts), _NULL),
            _total((Span.at(c), f.gradient) for c, f in parts),
            _total((Span.at(c), f.hessian) for c, f in parts),
        )

    def _outer(self, other: Expansion) -> dict[tuple[int, int], Span]:
        return {(i, j): a * b for i, a in self.gradient.items() for j, b in other.gradient.items() if i >= j}

    def times(self, other: Expansion) -> Expansion:
        crossed = [(UNIT, self._outer(other)), (UNIT, other._outer(self))]
        return Expansion(
            self.values * other.values,
            _total([(self.values, other.gradient), (other.values, self.gradient)]),
            _total([(self.values, other.hessian), (other.values, self.hessian), *crossed]),
        )

    def under(self, curve: Curve) -> Expansion:
        if not self.gradient:
            return Expansion(curve.image(self.values, _BITS), {}, {})
        if not (bends := curve.curvatures(self.values)).is_bounded:
            raise Invalid("a function is not smooth in a region")
        rates = curve.slopes(self.values, _BITS)
        hessian = _total([(rates, self.hessian), (bends, self._outer(self))])
        return Expansion(curve.image(self.values, _BITS), _total([(rates, self.gradient)]), hessian)


class Expansions:
    """Those of the columns on a box of the variables, in the variables that are `free`."""

    def __init__(self, columns: Columns, box: Sequence[Span], free: Sequence[int]) -> None:
        self._definitions = columns.definitions
        self._found = {j: Expansion(side, {j: UNIT} if j in free else {}, {}) for j, side in enumerate([*box, UNIT])}

    def of_a_form(self, form: Iterable[tuple[int, fmpq]]) -> Expansion:
        return Expansion.of_a_sum([(c, self._of(j)) for j, c in form if c])

    def _of(self, j: int) -> Expansion:
        if j not in self._found:
            column = self._definitions[j]
            if isinstance(column, Constant):
                self._found[j] = Expansion(column.values(()), {}, {})
            elif isinstance(column, Curve):
                self._found[j] = self._of(column.operand).under(column)
            elif isinstance(column, Product):
                self._found[j] = self._of(column.left).times(self._of(column.right))
            else:
                self._found[j] = self.of_a_form(column.form)
        return self._found[j]

    def of_a_lagrangian(self, terms: Sequence[tuple[Form, fmpq, fmpq]]) -> Expansion:
        """The weighted rows are added as forms, so that columns cancel."""
        linear: dict[int, fmpq] = {}
        for form, weight, _ in terms:
            for j, c in form:
                linear[j] = linear.get(j, fmpq(0)) + weight * c
        squares = [(-penalty, self.of_a_form(form).under(_SQUARE)) for form, _, penalty in terms if penalty]
        return Expansion.of_a_sum([(fmpq(1), self.of_a_form(linear.items())), *squares])


def _has_no_negative_eigenvalue(matrix: fmpq_mat) -> bool:
    """For a symmetric matrix M, that is so exactly if det(x + M) has no negative coefficient."""
    n, bits = matrix.nrows(), max((c.height_bits() for c in matrix.entries()), default=0)
    spend(20 + n**2 + n**4 * (bits + 8) / 50_000)
    return all(c >= 0 for c in (-matrix).charpoly().coeffs())


def _is_semidefinite(triangle: Mapping[tuple[int, int], Span], order: Sequence[int]) -> bool:
    """Whether every symmetric matrix with such entries is. Once it is scaled, the radii come off the diagonal."""
    if not all(span.is_bounded for span in triangle.values()):
        return False
    diagonal = {i: triangle.get((i, i), _NULL).high or fmpq(1) for i in order}
    scales = {i: fmpq(2) ** ((d.q.bit_length() - d.p.bit_length()) // 2) for i, d in diagonal.items()}
    places, matrix = {i: k for k, i in enumerate(order)}, fmpq_mat(len(order), len(order))
    for (i, j), span in triangle.items():
        low, high = span.scaled(scales[i] * scales[j])
        if low < high:
            low, high = fmpq((low * _GRID).floor(), _GRID), fmpq((high * _GRID).ceil(), _GRID)
        for row, column in {(places[i], places[j]), (places[j], places[i])}:
            matrix[row, column] += (low + high) / 2
            matrix[row, row] -= (high - low) / 2
    return all(matrix[k, k] >= 0 for k in places.values()) and _has_no_negative_eigenvalue(matrix)


class Region(NamedTuple):
    sides: tuple[tuple[fmpq | None, fmpq, fmpq | None], ...]
    """For each variable: its lower end if it has one, its centre, and its upper end."""
    multipliers: tuple[tuple[Index, fmpq, fmpq], ...]
    """Rows, each with its weight and its penalty."""

    @property
    def box(self) -> list[Span]:
        return [Span(-INFINITY if a is None else a, INFINITY if b is None else b) for a, _, b in self.sides]

    def require_no_point(self, columns: Columns, rows: Sequence[Row]) -> None:
        box, centre = self.box, [Span.at(c) for _, c, _ in self.sides]
        if len(box) != columns.one or any(
            c != c.clipped(*side) or side.low > side.high for c, side in zip(centre, box, strict=True)
        ):
            raise Invalid("a region has no side for each variable, or does not hold its centre")
        if not all(i < len(rows) for i, _, _ in self.multipliers):
            raise Invalid("a region has no such row")
        free = [j for j, side in enumerate(box) if side.low < side.high]
        on_the_box, at_the_centre = Expansions(columns, box, free), Expansions(columns, centre, free)
        used = [(rows[i], weight, penalty) for i, weight, penalty in self.multipliers]
        for row, weight, penalty in used:
            taken = on_the_box.of_a_form(row.form).values.scaled(penalty).high if penalty else 0
            if row.relation != "==" and weight < taken:
                raise Invalid("a multiplier may be negative in a region")
        if not any(row.relation == ">" and weight > 0 == penalty for row, weight, penalty in used):
            raise Invalid("a region has no weight for a strict row")
        terms = [(row.form, weight, penalty) for row, weight, penalty in used]
        hessian, (value, gradient, _) = on_the_box.of_a_lagrangian(terms).hessian, at_the_centre.of_a_lagrangian(terms)
        triangle = {(-1, -1): value + value, **{(j, -1): slope for j, slope in gradient.items()}, **hessian}
        if not _is_semidefinite(
            {pair: -span for pair, span in triangle.items()}, sorted({j for pair in triangle for j in pair})
        ):
            raise Invalid("Taylor's form is not negative in a region")
