"""Results as JSON, one object a line. Keys may be added; none is ever renamed or removed."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from typing import Any

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import univariate_text
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import (
    LONGEST_FORM,
    RealAlgebraic,
    closed_form,
    is_long,
    known_rational,
    minimal_polynomial,
    root_text,
)
from polylang.expressions.enclosed import without_labels
from polylang.expressions.expression import Expression
from polylang.expressions.shapes import PolynomialShape
from polylang.model.answer import Answer, Number, gap_of, number_in
from polylang.model.cases import Case
from polylang.model.closed import ClosedForm, Family
from polylang.model.multipliers import Entry, Multipliers
from polylang.model.status import Guarantee, Status
from polylang.render.shapes import polynomial_text
from polylang.render.values import continued

_LONGEST_TEXT = 3 * LONGEST_FORM


def _short_text(x: RealAlgebraic, digits: int) -> str:
    """The exact text if it is short enough to read, else a decimal."""
    if not is_long(x):
        if form := closed_form(x):
            return form
        if len(univariate_text(x.minpoly)) < _LONGEST_TEXT and len(text := root_text(x)) <= _LONGEST_TEXT:
            return text  # its roots are counted only if its polynomial leaves room
    return x.decimal(digits) + "..."


def _number(x: Number, digits: int) -> dict[str, Any]:
    if isinstance(x, float):
        return {"decimal": repr(x), "text": repr(x)}
    if isinstance(x, RealAlgebraic) and (q := known_rational(x)) is not None and not q:
        return {"decimal": "0", "text": "0"}
    if isinstance(x, Enclosure):
        text = x.text if isinstance(x, ClosedForm) else str(x.low) if x.low == x.high else continued(x.decimal(digits))
        bounds = {} if x.has_digits(digits) else {"interval": [str(x.low), str(x.high)]}
        return {"decimal": x.decimal(digits), "text": text, **bounds}
    return {"decimal": x.decimal(digits), "text": _short_text(x, digits)}


def _point(point: Mapping[str, Number], digits: int) -> dict[str, Any]:
    return {name: _number(x, digits) for name, x in point.items()}


def _family(family: Family) -> dict[str, Any]:
    shifts = [{name: shift.text for name, shift in each.items()} for each in family.shifts]
    rises = [shift.text if shift else "0" for shift in family.value_shifts]
    data = {"shifts": shifts, "integers": family.integers, "naturals": family.naturals}
    return {**data, "value_shifts": rises} if rises else data


def _text(e: Expression | None) -> dict[str, str] | None:
    return None if e is None else {"text": str(e)}


def _case(case: Case, result: Answer) -> dict[str, Any]:
    intervals = {
        name: [{"low": _text(x.low), "has_low": x.has_low, "high": _text(x.high), "has_high": x.has_high} for x in line]
        for name, line in case.intervals.items()
    }
    data = {
        "when": str(case.when),
        "status": case.status,
        "value": _text(case.value),
        "points": [{name: _text(e) for name, e in point.items()} for point in case.points],
        "values": list(map(_text, case.values)) or None,
        "count": case.count,
        "multipliers": None if case.multipliers is None else _entry(case.multipliers, 0),
        "intervals": intervals or None,
        "set": str(result.set) if result.set and case.count == "infinite" else None,
    }
    return {key: entry for key, entry in data.items() if entry is not None}


def _entry(entry: Entry, digits: int) -> Any:
    if isinstance(entry, tuple):
        return [_entry(item, digits) for item in entry]
    return _text(entry) if entry is None or isinstance(entry, Expression) else _number(entry, digits)


def _data(result: Answer, digits: int, multipliers: Multipliers | None = None) -> dict[str, Any]:
    data: dict[str, Any] = {key: getattr(result, key) for key in ("query", "status", "guarantee", "method")}
    if (value := number_in(result)) is not None:
        data["value"] = _number(value, digits)
    if isinstance(value, RealAlgebraic):
        data["value"]["minpoly"] = [str(c) for c in minimal_polynomial(value).coeffs()]
        data["value"]["interval"] = [str(to_fmpq(end)) for end in value.interval]
    data |= {key: str(to_fmpq(end)) for key in ("lower", "upper") if (end := getattr(result, key)) is not None}
    if result.status == Status.BOUNDED and (gap := gap_of(result)) is not None and gap < sys.float_info.max:
        data["gap"] = float(gap)
    if result.guarantee == Guarantee.CERTIFIED and result.attained is not None:
        data["attained"] = result.attained
    data["points"] = [_point(point, digits) for point in result.points]
    if result.points and (shapes := [shape for shape in result.shapes if isinstance(shape, PolynomialShape)]):
        data["polynomials"] = {s.name: polynomial_text(s, result.points[0], digits, is_exact=True) for s in shapes}
    if result.status == Status.PARAMETRIC:
        data["cases"] = [_case(case, result) for case in result.cases]
    if result.set:
        data["set"] = str(result.set)
    if result.family:
        data["family"] = _family(result.family)
    if result.values:
        data["values"] = [_number(x, digits) for x in result.values]
    data |= {key: entries for key in ("kinds", "undecided") if (entries := getattr(result, key))}
    if result.on_sides is not None:
        data["on_sides"] = _data(result.on_sides, digits)
    if result.approximation:
        data["approximation"] = dict(vars(result.approximation))
    if result.witness is not None:
        data["witness"] = {"point": _point(result.witness, digits), "value": result.witness_value}
    if result.conflicting is not None:
        data["conflict"] = [dict(vars(citation)) for citation in result.conflicting]
    if result.ray:
        data["ray"] = {"start": _point(result.ray.start, digits), "direction": _point(result.ray.direction, digits)}
    data |= {
        key: entry
        for key in ("count", "rank", "degree", "identity", "proof", "reason")
        if (entry := getattr(result, key)) is not None
    }
    if result.picture:
        data["picture"] = result.picture.path
    if multipliers and multipliers.entries is not None:
        data["multipliers"] = _entry(multipliers.entries, digits)
    if multipliers and multipliers.reduced_costs:
        data["reduced_costs"] = _point(multipliers.reduced_costs, digits)
    if result.farkas is not None:
        data["farkas"] = _entry(result.farkas, digits)
    if notes := [*result.notes, *filter(None, [multipliers and multipliers.note])]:
        data["notes"] = notes
    return data


def result_json(result: Answer, digits: int, multipliers: Multipliers | None = None, stop: str | None = None) -> str:
    """`stop` is why the work on the answer was stopped, if it was."""
    of_this_run = {**({"stopped": stop} if stop else {}), "seconds": round(result.seconds, 4)}
    return without_labels(json.dumps({**_data(result, digits, multipliers), **of_this_run}))


def explanation_json(text: str) -> str:
    return json.dumps({"query": "explain", "text": text})
