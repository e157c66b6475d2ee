"""Forms of an answer that are quicker to print, for when the whole one can't be printed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, enclosure, known_rational
from polylang.model.answer import Number
from polylang.result import Result, unknown

T = TypeVar("T")

_BITS = 128


def _is_irrational(x: object) -> bool:
    return isinstance(x, RealAlgebraic) and known_rational(x) is None


def _digits(x: T) -> T | Enclosure:
    return Enclosure(*enclosure(x, _BITS)) if isinstance(x, RealAlgebraic) and _is_irrational(x) else x


def in_digits(result: Result) -> Result | None:
    """With no exact form of an irrational number, which takes its minimal polynomial. None if it has no such number."""

    def point(coordinates: Mapping[str, Number]) -> dict[str, Number]:
        return {name: _digits(x) for name, x in coordinates.items()}

    coordinates = (x for each in (*result.points, result.witness or {}) for x in each.values())
    if not any(map(_is_irrational, (result.value, *result.values, *coordinates))):
        return None
    return replace(
        result,
        value=_digits(result.value),
        values=tuple(map(_digits, result.values)),
        points=tuple(map(point, result.points)),
        witness=result.witness and point(result.witness),
        notes=(*result.notes, "only digits are printed, since the printing of exact forms was stopped"),
    )


def outline(result: Result, cause: str) -> Result:
    """Its verdict, value and bounds alone. Where the verdict is a list of cases or of local optima, there is none."""
    if result.cases or result.query in ("minima", "maxima"):
        reason = f"the answer is {result.status}, but its printing was stopped: {cause}"
        return replace(unknown(result.query, reason), seconds=result.seconds)
    kept = ("query", "status", "guarantee", "method", "lower", "upper", "attained", "count", "rank", "reason")
    return Result(
        **{field: getattr(result, field) for field in (*kept, "picture", "seconds")},
        value=_digits(result.value),
        notes=(*result.notes, f"no point, set or proof is printed, since the printing was stopped: {cause}"),
    )
