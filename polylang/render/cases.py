"""The cases of an answer with parameters, as lines that the screen and LaTeX each write in their own way."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from polylang.expressions.conditions import Condition, text_of
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import conjuncts
from polylang.model.answer import Answer, grouped_coordinates
from polylang.model.cases import Case, Stretch
from polylang.model.status import Status

Line = Sequence[str | Expression | Condition]
"""Words, and mathematics. A string that is in `RELATIONS` is one."""

RELATIONS = {" = ": "=", " < ": "<", " <= ": r"\leq", " > ": ">", " >= ": r"\geq"}


def common_part(cases: Sequence[Case]) -> list[str]:
    """The conditions that every case has, such as the parameters' domain."""
    texts = [list(map(text_of, conjuncts(case.when))) for case in cases]
    return [text for text in texts[0] if all(text in others for others in texts)] if texts else []


def _point(point: Mapping[str, Expression]) -> Line:
    return [part for name, e in point.items() for part in (", ", variable(name), " = ", e)][1:]


def _stretch(x: Expression, stretch: Stretch) -> Line:
    low, has_low, high, has_high = stretch
    if low and high and str(low) == str(high):
        return [x, " = ", low]
    if high:
        return [*([low, " <= " if has_low else " < "] if low else []), x, " <= " if has_high else " < ", high]
    return [x, " >= " if has_low else " > ", low] if low else ["every ", x]


def _statement(result: Answer, case: Case) -> Line:
    way = "max" if result.query.startswith("max") else "min"
    if case.status == Status.UNKNOWN:
        return [f"unknown: {result.reason or 'not settled yet'}"]
    if case.value:
        noun = f"{way}imum" if case.status == Status.OPTIMAL else {"max": "supremum", "min": "infimum"}[way]
        return [f"{case.status}: " * (case.status != Status.OPTIMAL) + f"the {noun} is ", case.value]
    if case.status != Status.SOLVED:
        return [case.status + {Status.DISPROVED: " by", Status.FEASIBLE: " at"}.get(case.status, "") * any(case.points)]
    if any(each.points == ({},) for each in result.cases):
        return ["it holds" if case.count else "it does not hold"]
    is_complex = any(len(grouped_coordinates(point)) < len(point) for each in result.cases for point in each.points)
    noun = "real " * (not is_complex) + "solution" if result.query == "solve" else f"strict local {way}imizer"
    if case.count == "infinite":
        return [f"infinitely many {noun}s" + ", such as" * bool(case.points)]
    return [f"{case.count or 'no'} {noun}" + "s" * ((case.count or 1) > 1)]


def case_lines(result: Answer, most_points: int) -> Iterator[tuple[int, Line]]:
    """Each with its depth of indentation."""
    common, count = common_part(result.cases), len(result.cases)
    domain = Condition(tuple(x for case in result.cases[:1] for x in conjuncts(case.when) if text_of(x) in common))
    title = f"parametric: {count} case{'s' * (count != 1)}" if count else "parametric: the parameters can take no value"
    yield 0, [title, ", for ", domain] if common else [title]
    for case in result.cases:
        own = Condition(tuple(part for part in conjuncts(case.when) if text_of(part) not in common))
        yield 0, ["if ", own, ": ", *_statement(result, case)] if own.parts else _statement(result, case)
        for i, point in enumerate(case.points[:most_points] if any(case.points) else ()):
            start = ["value ", case.values[i], " at "] if case.values else ["at "] if case.value else []
            yield 1, [*start, *_point(point)]
        if case.status == Status.OPTIMAL and case.count is None and any(case.points):
            yield 1, ["and perhaps elsewhere"]
        yield from ((1, _stretch(variable(name), stretch)) for name, line in case.intervals.items() for stretch in line)
