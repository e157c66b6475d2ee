"""The matrices and polynomials in a point, each as a whole."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial, signed_sum, sum_text
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.numbers.real import RealAlgebraic, known_rational
from polylang.expressions.shapes import MatrixShape, PolynomialShape, Shape, shapes_within
from polylang.model.answer import Number
from polylang.render.values import continued, is_shown_as_bounds, number_text
from polylang.render.wrapping import wrapped

_WIDTH, _LONGEST_ENTRY, _LONGEST_CELL = 110, 24, 18
_USUAL_DIGITS, _LEAST_DIGITS = 15, 5


def rational_in(x: Number) -> fmpq | None:
    if isinstance(x, Enclosure):
        return x.low if x.low == x.high else None
    return known_rational(x) if isinstance(x, RealAlgebraic) else None


def entry_text(x: Number, digits: int) -> str:
    """The closed form if it is short, else the decimal."""
    if (q := rational_in(x)) is not None and len(str(q)) <= _LONGEST_ENTRY:
        return str(q)
    first, *others = number_text(x, digits).split(" = ")
    if len(first) <= _LONGEST_ENTRY or isinstance(x, float):
        return first
    return others[-1] if others else first if q is None else continued(x.decimal(digits))


def _term(x: Number, monomial: Monomial, digits: int, is_exact: bool) -> tuple[str, str]:
    """Its sign and its text."""
    if (q := rational_in(x)) is not None and (is_exact or len(str(q)) <= _LONGEST_ENTRY):
        return "-" if q < 0 else "+", sum_text([(monomial, abs(q))])
    text, powers = entry_text(x, digits), "*" + sum_text([(monomial, fmpq(1))]) if monomial else ""
    if " " in text:
        return "+", f"({text}){powers}"
    return "-" if text.startswith("-") else "+", text.removeprefix("-") + powers


def polynomial_text(shape: PolynomialShape, point: Mapping[str, Number], digits: int, is_exact: bool = False) -> str:
    """Unless `is_exact`, a long fraction gives way to its decimal."""
    present = ((point[name], monomial) for name, monomial in shape.monomials if name in point)
    return signed_sum(_term(x, monomial, digits, is_exact) for x, monomial in present if rational_in(x) != 0)


def matrix_lines(name: str, cells: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for i, row in enumerate(cells):
        opening = f"{name} = [" if i == 0 else " " * (len(name) + 4)
        closing = "]" if i == len(cells) - 1 else ","
        yield f"{opening}[{', '.join(text.rjust(width) for text, width in zip(row, widths, strict=True))}]{closing}"


def _decimal(x: Number, digits: int) -> str:
    """Marked if it is rounded."""
    if isinstance(x, float) or is_shown_as_bounds(x, digits):
        return number_text(x, digits)
    decimal = x.decimal(digits)
    if rational_in(x) != parse_number(decimal):
        return continued(decimal)
    return decimal.rstrip("0").rstrip(".") if "." in decimal and "e" not in decimal else decimal


def matrix_cells(rows: Sequence[Sequence[Number]], digits: int) -> list[list[str]]:
    """Closed forms if all are short. Else decimals, with as many digits as fit a line unless more were asked for."""
    cells = [[entry_text(x, digits) for x in row] for row in rows]
    if all(len(text) <= _LONGEST_CELL and "..." not in text for row in cells for text in row):
        return cells
    fitting = digits if digits > _USUAL_DIGITS else min(digits, max(_LEAST_DIGITS, _WIDTH // len(rows[0]) - 9))
    return [[_decimal(x, fitting) for x in row] for row in rows]


def shape_lines(shape: Shape, point: Mapping[str, Number], digits: int) -> Iterable[str]:
    if isinstance(shape, MatrixShape):
        return matrix_lines(shape.name, matrix_cells([[point[name] for name in row] for row in shape.rows], digits))
    text = f"{shape.name} = {polynomial_text(shape, point, digits)}"
    return wrapped(text, _WIDTH, later="    ")


def split(point: Mapping[str, Number], shapes: Iterable[Shape]) -> tuple[tuple[Shape, ...], dict[str, Number]]:
    """The shapes that the point has, and its other coordinates."""
    whole = shapes_within(shapes, point)
    taken = {name for shape in whole for name in shape.coordinates}
    return whole, {name: x for name, x in point.items() if name not in taken}
