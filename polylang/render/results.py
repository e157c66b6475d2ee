"""Results on the screen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from polylang.algebra.numbers.decimals import Enclosure, decimal_text
from polylang.algebra.numbers.notation import sum_text, univariate_text
from polylang.algebra.numbers.rationals import parse_number, to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, closed_form, field_degree, known_rational, minimal_polynomial
from polylang.expressions.enclosed import without_labels
from polylang.model.answer import Answer, Number, gap_of, grouped_coordinates, number_in
from polylang.model.closed import ClosedForm, Shift
from polylang.model.status import Guarantee, Status
from polylang.render.arrays import LONGEST_ARRAY, listings, zeros_text
from polylang.render.shapes import shape_lines, split
from polylang.render.values import continued, coordinate_text, is_shown_as_bounds, moving_text, stated
from polylang.render.wrapping import wrapped

_WIDTH, _PROGRESS_DIGITS, _GAP_DIGITS = 100, 7, 3
_LONGEST_STEP = 1.5  # times the longest polynomial
_SEE_ALL = "show(_) prints"

_STATEMENTS = {
    Status.INFEASIBLE: "infeasible: no point satisfies the constraints",
    Status.FEASIBLE: "feasible",
    Status.PROVED: "proved",
    Status.DISPROVED: "disproved",
}


@dataclass(frozen=True)
class Style:
    digits: int = 15
    most_points: int = 20
    longest_polynomial: float = 600
    longest_array: float = LONGEST_ARRAY


def shifts_of(result: Answer, i: int) -> Mapping[str, Shift]:
    """What is added to the coordinates of the i-th point, if it stands for a family."""
    return result.family.shifts[i] if result.family else {}


def value_shift_of(result: Answer, i: int) -> Shift | None:
    return result.family.value_shifts[i] if result.family and result.family.value_shifts else None


def _point_lines(point: Mapping[str, Number], digits: int, shifts: Mapping[str, Shift]) -> Iterator[str]:
    line = ""
    moves = grouped_coordinates({name: shifts.get(name) for name in point})
    for name, parts in grouped_coordinates(point).items():
        sign = "in" if any(is_shown_as_bounds(x, digits) for x in parts) else "="
        text = f"{name} {sign} {coordinate_text(parts, moves[name], digits)}"
        if line and len(line) + len(text) > _WIDTH:
            yield f"  {line},"
            line = "  " + text
        else:
            line = f"{line}, {text}" if line else text
    yield f"  {line}"


def point_text(point: Mapping[str, Number]) -> str:
    """On one line, for a note."""
    groups = grouped_coordinates(point).items()
    texts = {name: coordinate_text(parts, [None] * len(parts), Style.digits) for name, parts in groups}
    return ", ".join(f"{name} = {text.partition(' = ')[0]}" for name, text in texts.items())


def _whole_lines(result: Answer, point: Mapping[str, Number], style: Style, i: int | None = None) -> Iterator[str]:
    """`i` is the point's place among the result's."""
    shifts = {} if i is None else shifts_of(result, i)
    arrays, rest = listings(result, point, math.inf if shifts else style.longest_array)
    (shapes, others), digits = split(rest, () if shifts else result.shapes), style.digits
    if others or not (shapes or arrays):
        yield from _point_lines(others, digits, shifts)
    for name, entries, zeros, has_labels in arrays:
        for group in [{x: entries[x]} for x in entries] if has_labels else filter(None, [entries]):
            yield from _point_lines(group, digits, shifts)
        yield from [f"  {zeros_text(zeros, name, not entries)}"] * bool(zeros)
    yield from (f"  {line}" for shape in shapes for line in shape_lines(shape, point, digits))
    if (
        (shapes or arrays)
        and i is not None
        and i + 1 < len(result.points)
        and not result.values
        and result.count != "infinite"
    ):
        yield "  or"


def _polynomial_lines(value: RealAlgebraic, style: Style) -> Iterator[str]:
    if value.degree > 1:
        p = minimal_polynomial(value)
        if len(text := univariate_text(p.coeffs())) > style.longest_polynomial:
            size = len(str(max(map(abs, p.coeffs()))))
            text = f"degree {p.degree()}, with coefficients of up to {size} digits; {_SEE_ALL} it"
        yield f"minimal polynomial: {text}"


def _extremum(result: Answer) -> str:
    """A minimum is a value that is proved to be attained."""
    is_attained = result.attained or (result.status, result.guarantee) == (Status.OPTIMAL, Guarantee.EXACT)
    if result.query == "maximize":
        return "maximum" if is_attained else "supremum"
    return "minimum" if is_attained else "infimum"


def headline(result: Answer, digits: int) -> str:
    lowest = result.query != "maximize"
    if result.status == Status.UNKNOWN:
        return "\n".join(wrapped(f"unknown: {result.reason}", _WIDTH + 20, at_hyphens=True))
    if result.status == Status.PARAMETRIC:
        from polylang.render.cases import case_lines

        return "".join(map(str, next(case_lines(result, 0))[1]))
    if result.query in ("minima", "maxima"):
        noun = "critical point" if result.kinds else f"strict local {result.query[:3]}imizer"
        where = " inside the box" * (result.on_sides is not None or result.approximation is not None)
        if result.family:
            return f"solved: infinitely many {noun}s{where}, {result.family}"
        found = len(result.points)
        return f"solved: {'at least ' * (result.count is None)}{found} {noun}{'s' * (found != 1)}{where}"
    if result.status == Status.UNBOUNDED:
        return f"unbounded: the objective has no {'lower' if lowest else 'upper'} bound"
    if (value := number_in(result)) is not None:
        return f"{result.status}: the {_extremum(result)} is {stated(value, digits)}"
    if result.status == Status.BOUNDED:
        return f"bounded: the {_extremum(result)} lies between bounds that do not meet"
    if result.status == Status.SOLVED:
        return "solved: no real solution" if result.count == 0 else "solved"
    return _STATEMENTS[result.status] + (f", with rank {result.rank}" if result.rank is not None else "")


def summary(result: Answer) -> str:
    """The answer in one short line."""
    line = without_labels(headline(result, _PROGRESS_DIGITS)).partition("\n")[0]
    line = line if len(line) <= _WIDTH - 30 else f"{line[: _WIDTH - 33]}..."
    count = f", {len(result.points)} point{'s' * (len(result.points) > 1)}" * bool(result.points)
    return line + count + f", {result.guarantee}" * (result.guarantee != Guarantee.NONE)


def bound_lines(result: Answer, style: Style) -> Iterator[str]:
    """The bounds, rounded outwards, unless the value's digits already say as much."""
    value, digits = result.value, style.digits
    if result.values or (
        isinstance(value, Enclosure) and (value.low == value.high or value.decimal(digits) != value.decimal(digits + 1))
    ):
        return
    for name, end, sign in (("lower", result.lower, -1), ("upper", result.upper, 1)):
        if end is not None:
            yield f"{name} bound: {decimal_text(to_fmpq(end), digits, sign)}"
    if value is None and (gap := _gap_text(result)):
        yield f"gap: {gap}"


def _gap_text(result: Answer) -> str:
    """As a percentage that is rounded up. It is empty where there is no finite gap."""
    return f"{decimal_text(to_fmpq(100 * gap), _GAP_DIGITS, 1)}%" if (gap := gap_of(result)) else ""


def bounds_so_far(result: Answer) -> str:
    """For the progress line."""
    low, high = (
        None if end is None else decimal_text(to_fmpq(end), _PROGRESS_DIGITS, sign)
        for end, sign in ((result.lower, -1), (result.upper, 1))
    )
    if low and high:
        return f"{_extremum(result)} in [{low}, {high}]" + (f", gap {gap}" if (gap := _gap_text(result)) else "")
    if low or high:
        return f"{_extremum(result)} {'>=' if low else '<='} {low or high}"
    return "a point is known" if result.points else ""


def points_title(result: Answer) -> str:
    if result.query in ("find", "prove"):
        return ("a point:" if len(result.points) == 1 else "points:") if result.query == "find" else "a counterexample:"
    is_complex = bool(result.points) and len(grouped_coordinates(result.points[0])) < len(result.points[0])
    noun = {"solve": "real " * (not is_complex) + "solution", "maximize": "maximizer"}.get(result.query, "minimizer")
    if result.count is None and result.guarantee == Guarantee.CERTIFIED and not isinstance(result.value, ClosedForm):
        return "the best feasible points found:" if len(result.points) > 1 else "the best feasible point found:"
    if result.count is None:
        return f"{noun}s (there may be more):"
    if result.count == "infinite":
        return f"infinitely many {noun}s, {result.family or 'such as'}:"
    return f"{result.count} {noun}{'s' * (result.count != 1)}:"


def _line_text(start: RealAlgebraic, step: RealAlgebraic, digits: int) -> str:
    first, second = (closed_form(x) or continued(x.decimal(digits)) for x in (start, step))
    motion = f"({second})*s" if (q := known_rational(step)) is None else sum_text([((("s", 1),), q)])
    return " + ".join([first] * bool(start or not step) + [motion] * bool(step)).replace("+ -", "- ")


def _evidence_lines(result: Answer, style: Style) -> Iterator[str]:
    digits = style.digits
    if result.ray:
        yield "it runs away along this feasible ray, for s >= 0:"
        for name, start in result.ray.start.items():
            yield f"  {name} = {_line_text(start, result.ray.direction[name], digits)}"
    elif result.witness and result.witness_value:
        known = len(Decimal(result.witness_value).as_tuple().digits)
        value = RealAlgebraic(parse_number(result.witness_value)).decimal(min(digits, known))
        yield f"the objective is about {value} at this feasible point:"
        yield from _whole_lines(result, result.witness, style)


def conflict_lines(result: Answer, style: Style) -> Iterator[str]:
    """A title, and a line for each constraint."""
    if not (conflict := result.conflicting):
        return
    yield "a conflict, within the variables' domains:"
    is_one_line = {citation.line for citation in conflict} <= {1, None}  # as at the prompt
    for citation in conflict[: style.most_points]:
        text = citation.text
        if len(text) > style.longest_polynomial / 4:
            text = f"{text[: _WIDTH // 2].rpartition(' ')[0]} ... {text[-_WIDTH // 2 :].partition(' ')[2]}"
        place = "" if citation.line is None or is_one_line else f"line {citation.line}: "
        yield f"  {place}{text}" if citation.name == citation.text else f"  {place}{citation.name}: {text}"
    if len(conflict) > style.most_points:
        yield f"  and {len(conflict) - style.most_points:,} more; {_SEE_ALL} them"


def _proof_lines(result: Answer, style: Style) -> Iterator[str]:
    for line in result.lines:
        indent, text = "  " * (line.depth + 1), str(line).lstrip()
        if len(text) > _LONGEST_STEP * style.longest_polynomial:
            text = f"{text[:_WIDTH].rpartition(' ')[0]} ... ({len(text):,} characters; {_SEE_ALL} them)"
        yield from wrapped(text, _WIDTH + 20, indent, indent + "    ")


def _optima_lines(result: Answer, style: Style) -> Iterator[str]:
    found, digits = len(result.points), style.digits
    for i, (point, value) in enumerate(zip(result.points[: style.most_points], result.values, strict=False)):
        text = moving_text(value, rise, digits) if (rise := value_shift_of(result, i)) else stated(value, digits)
        yield f"{result.kinds[i] if result.kinds else 'value'} {text} at"
        yield from _whole_lines(result, point, style, i)
    if found > style.most_points:
        yield f"and {found - style.most_points} more; {_SEE_ALL} them"


def _local_lines(result: Answer, style: Style) -> Iterator[str]:
    yield headline(result, style.digits)
    yield from _optima_lines(result, style)
    if result.undecided:
        yield f"undecided boxes, which may hold more ({len(result.undecided)} in all):"
    for box in result.undecided[: style.most_points]:
        ends = {
            name: [decimal_text(to_fmpq(Fraction(x)), 6, sign) for x, sign in zip(side, (-1, 1), strict=True)]
            for name, side in box.items()
        }
        yield "  " + ", ".join(f"{name} in [{low}, {high}]" for name, (low, high) in ends.items())
    if fit := result.approximation:
        yield f"fits of degree {fit.degree} or less, with errors to {fit.error:.2g}; {fit.evaluations:,} evaluations"
    if (sides := result.on_sides) is not None and sides.points:
        proof = f", {sides.guarantee}" * (sides.guarantee != result.guarantee)
        yield f"on the sides of the box{proof}:"
        yield from (f"  {line}" for line in _optima_lines(sides, style))
    yield from (f"note: {note}" for note in result.notes)
    yield f"{result.guarantee}, by {result.method}"


def result_text(result: Answer, style: Style) -> str:
    lines = [] if result.query == "plot" and result.picture else [_answer_text(result, style)]
    if result.picture:
        lines.append(f"picture: {result.picture.path or 'not saved'}")
    return without_labels("\n".join(lines))


def _answer_text(result: Answer, style: Style) -> str:
    digits = style.digits
    if result.query in ("minima", "maxima") and result.status == Status.SOLVED:
        return "\n".join(_local_lines(result, style))
    lines = [headline(result, digits)]
    if result.status == Status.PARAMETRIC:
        from polylang.render.cases import case_lines

        lines = ["  " * depth + "".join(map(str, line)) for depth, line in case_lines(result, style.most_points)]
    if result.set and not any(case.intervals for case in result.cases):
        lines += wrapped(f"set: {result.set}", _WIDTH + 20)
    if isinstance(result.value, RealAlgebraic):
        lines += _polynomial_lines(result.value, style)
    lines += bound_lines(result, style)
    if result.points and result.points[0] and not result.witness:
        lines.append(points_title(result))
        shown = result.points[: 1 if result.count == "infinite" and not result.family else style.most_points]
        lines += (line for i, point in enumerate(shown) for line in _whole_lines(result, point, style, i))
        count = len(result.points) if result.family else result.count
        if isinstance(count, int) and count > len(shown):
            lines.append(f"  and {count - len(shown)} more" + f"; {_SEE_ALL} them" * (len(result.points) > len(shown)))
    if result.degree and result.degree > 1:
        name, x = max(
            result.points[0].items(),
            key=lambda item: field_degree(item[1]) if isinstance(item[1], RealAlgebraic) else 0,
        )
        short = (
            isinstance(x, RealAlgebraic)
            and result.degree <= 12
            and len(text := univariate_text(minimal_polynomial(x).coeffs())) < 200
        )
        lines.append(f"algebraic degree {result.degree}" + (f"; {name} is a root of {text}" if short else ""))
    lines += _evidence_lines(result, style)
    lines += conflict_lines(result, style)
    if result.lines:
        lines += ["proof:", *_proof_lines(result, style)]
    elif result.identity:
        lines += wrapped(f"identity: {result.identity}", _WIDTH + 20, at_hyphens=True)
    lines += (f"note: {note}" for note in result.notes)
    if result.guarantee != Guarantee.NONE:
        lines.append(f"{result.guarantee}, by {result.method}")
    return "\n".join(lines)
