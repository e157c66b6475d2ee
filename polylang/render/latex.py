"""Results as LaTeX, for notebooks. Names and messages are escaped: they are text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from polylang.algebra.numbers.notation import Monomial, univariate_latex
from polylang.algebra.numbers.real import RealAlgebraic, minimal_polynomial
from polylang.expressions.conditions import Condition
from polylang.expressions.expression import Expression
from polylang.expressions.shapes import MatrixShape, Shape
from polylang.expressions.typesetting import escaped, name_latex, names_latex, sympy_latex
from polylang.model.answer import Answer, Number, grouped_coordinates, number_in
from polylang.model.closed import ClosedForm, Shift
from polylang.model.status import Guarantee, Status
from polylang.render.arrays import LONGEST_ARRAY, listings, zeros_text
from polylang.render.cases import RELATIONS, case_lines
from polylang.render.results import (
    Style,
    bound_lines,
    conflict_lines,
    headline,
    points_title,
    shifts_of,
    value_shift_of,
)
from polylang.render.shapes import entry_text, rational_in, split
from polylang.render.values import is_shown_as_bounds, number_text

_MOST_POINTS, _LONGEST_POLYNOMIAL = 8, 160


def _number(x: Number, digits: int) -> str:
    *form, decimal = number_text(x, digits).split(" = ")
    decimal = re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", decimal).replace("...", r"\ldots")
    if not form:
        return decimal
    import sympy

    exact = x.to_sympy() if isinstance(x, RealAlgebraic | ClosedForm) else sympy.Rational(form[0])
    return f"{sympy.latex(exact)} = {decimal}"


number_latex = _number


def _part(x: Number, shift: Shift | None, digits: int) -> str:
    if shift is None:
        return _number(x, digits)
    start, motion = _number(x, digits).partition(" = ")[0], sympy_latex(shift.to_sympy())
    return motion if start == "0" else f"{start} + {motion}".replace("+ -", "-")


def _complex(real: str, imag: str) -> str:
    if imag == "0":
        return real
    is_a_sum = " + " in imag or " - " in imag
    unit = rf"\left({imag}\right) i" if is_a_sum else {"1": "i", "-1": "-i"}.get(imag, rf"{imag}\, i")
    return unit if real == "0" else f"{real} + {unit}".replace("+ -", "-")


def _coordinate(parts: Sequence[Number], shifts: Sequence[Shift | None], digits: int) -> str:
    sign = r"\in" if any(is_shown_as_bounds(x, digits) for x in parts) else "="
    texts = [_part(x, shift, digits) for x, shift in zip(parts, shifts, strict=True)]
    if len(texts) == 1:
        return f"{sign} {texts[0]}"
    return f"{sign} {_complex(*(text.partition(' = ')[0] for text in texts))}"


def _entry(x: Number, digits: int) -> str:
    return _number(x, digits).split(" = ")[-1 if "..." in entry_text(x, digits) else 0]


def _term(x: Number, monomial: Monomial, digits: int) -> str:
    powers = " ".join(name_latex(name) + f"^{{{k}}}" * (k > 1) for name, k in monomial)
    if not powers:
        return _entry(x, digits)
    factor = rf"\left({_entry(x, digits)}\right)" if " " in entry_text(x, digits) else _entry(x, digits)
    return {"1": "", "-1": "-"}.get(factor, factor + " ") + powers


def _whole(shape: Shape, point: Mapping[str, Number], digits: int) -> str:
    if isinstance(shape, MatrixShape):
        rows = r" \\ ".join(" & ".join(_entry(point[name], digits) for name in row) for row in shape.rows)
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
    present = [(point[name], monomial) for name, monomial in shape.monomials if name in point]
    terms = (_term(x, monomial, digits) for x, monomial in present if rational_in(x) != 0)
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _point(point: Mapping[str, Number], digits: int, shifts: Mapping[str, Shift], result: Answer) -> str:
    arrays, rest = listings(result, point, math.inf if shifts else LONGEST_ARRAY)
    wholes, others = split(rest, () if shifts else result.shapes)
    others |= {name: x for array in arrays for name, x in array.entries.items()}
    groups, moves = grouped_coordinates(others), grouped_coordinates({name: shifts.get(name) for name in others})
    spelt = names_latex(groups)
    listed = [f"{spelt[name]} {_coordinate(parts, moves[name], digits)}" for name, parts in groups.items()]
    lines = [r",\;\; ".join(listed[i : i + 3]) for i in range(0, len(listed), 3)]
    lines += (escaped(zeros_text(array.zeros, array.name, not array.entries)) for array in arrays if array.zeros)
    lines += (f"{name_latex(shape.name)} = {_whole(shape, point, digits)}" for shape in wholes)
    return r" \\ ".join(r"\quad " + line for line in lines)


def _piece(part: str | Expression | Condition) -> str:
    if isinstance(part, str):
        return RELATIONS.get(part) or escaped(part)
    return sympy_latex(part.to_sympy())


def _lines(result: Answer, digits: int) -> Iterator[str]:
    first = headline(result, digits)
    if result.status == Status.PARAMETRIC:
        yield from (r"\quad " * depth + " ".join(map(_piece, line)) for depth, line in case_lines(result, _MOST_POINTS))
    elif (number := number_in(result)) is not None and not result.values:
        yield escaped(first.removesuffix(number_text(number, digits))) + _number(number, digits)
    else:
        yield escaped(first)
    if result.set and not any(case.intervals for case in result.cases):
        yield escaped("set: ") + _piece(result.set)
    if isinstance(result.value, RealAlgebraic) and 1 < result.value.degree <= 16 and not result.values:
        text = univariate_latex(minimal_polynomial(result.value).coeffs())
        if len(text) <= _LONGEST_POLYNOMIAL:
            yield escaped("a root of ") + text
    yield from map(escaped, bound_lines(result, Style(digits)))
    points = () if result.witness else result.points
    if points and points[0] and not result.values:
        yield escaped(points_title(result))
    for i, point in enumerate(points[:_MOST_POINTS]):
        if result.values:
            value = _part(result.values[i], value_shift_of(result, i), digits)
            yield escaped(f"{result.kinds[i] if result.kinds else 'value'} ") + value
        yield _point(point, digits, shifts_of(result, i), result)
    if len(result.points) > _MOST_POINTS:
        yield escaped(f"and {len(result.points) - _MOST_POINTS} more, in .points")
    if result.witness and result.witness_value:
        yield escaped("at this feasible point the objective is about ") + _number(float(result.witness_value), 8)
        yield _point(result.witness, digits, {}, result)
    for line in conflict_lines(result, Style(digits, _MOST_POINTS)):
        yield r"\quad " * line.startswith(" ") + escaped(line.lstrip())
    if result.undecided:
        yield escaped(f"{len(result.undecided)} undecided boxes may hold more")
    if result.lines:
        from polylang.render.proofs import latex_lines

        yield from latex_lines(result.lines)
    yield from (escaped(f"note: {note}") for note in result.notes)
    if result.guarantee != Guarantee.NONE:
        yield escaped(f"{result.guarantee}, by {result.method}")


def result_latex(result: Answer, digits: int = 12) -> str:
    return r"$\displaystyle \begin{array}{l} " + r" \\ ".join(filter(None, _lines(result, digits))) + r" \end{array}$"
