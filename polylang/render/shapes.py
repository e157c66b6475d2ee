"""The matrices and polynomials in a point, each as a whole."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Mapping

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial, signed_sum, sum_text
from polylang.algebra.numbers.real import RealAlgebraic, known_rational
from polylang.model.answer import Number
from polylang.model.shapes import MatrixShape, PolynomialShape, Shape, shapes_within
from polylang.render.values import continued, number_text

_WIDTH, _LONGEST_ENTRY = 110, 24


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


def shape_lines(shape: Shape, point: Mapping[str, Number], digits: int) -> Iterable[str]:
    if isinstance(shape, MatrixShape):
        return matrix_lines(shape.name, [[entry_text(point[name], digits) for name in row] for row in shape.rows])
    text = f"{shape.name} = {polynomial_text(shape, point, digits)}"
    return textwrap.wrap(text, _WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def split(point: Mapping[str, Number], shapes: Iterable[Shape]) -> tuple[tuple[Shape, ...], dict[str, Number]]:
    """The shapes that the point has, and its other coordinates."""
    whole = shapes_within(shapes, point)
    taken = {name for shape in whole for name in shape.coordinates}
    return whole, {name: x for name, x in point.items() if name not in taken}
