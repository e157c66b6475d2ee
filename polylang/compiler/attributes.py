"""The parts of a result, as values of the language."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import count
from typing import Protocol, cast

from polylang.algebra.numbers.decimals import Enclosure, label_of
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.compiler import complexes
from polylang.compiler.indexing import has_labels, part_named
from polylang.compiler.values import Column, List, NotedList, Value, as_scalar, is_matrix, mismatch
from polylang.errors import InputError
from polylang.expressions.enclosed import labelled
from polylang.expressions.expression import Expression, constant
from polylang.model.answer import Answer, Number, gap_of, grouped_coordinates, indexed_coordinates, is_open
from polylang.model.multipliers import Entry
from polylang.model.names import ABSENT, ByLabel
from polylang.model.points import as_expression, assembled, coordinate_functions, polynomial_named, variable_stems
from polylang.model.status import Status
from polylang.syntax import tree

_FIELDS = ("status", "guarantee", "method", "value", "lower", "upper", "count", "rank", "degree", "certificate")
_PLAIN_WORDS = ("lower", "upper", "count", "rank", "degree")  # as likely to mean a variable of that name


def as_value(x: Number | Fraction | int | str) -> Value:
    if isinstance(x, RealAlgebraic | Enclosure | float):
        return as_expression(x)
    return str(x) if isinstance(x, str) else constant(to_fmpq(x))


def _entries(point: Mapping[str, Number]) -> dict[str, Value]:
    """With each complex variable as one."""
    groups = {name: [as_scalar(as_value(x)) for x in parts] for name, parts in grouped_coordinates(point).items()}
    return {name: parts[0] if len(parts) == 1 else complexes.joined(*parts) for name, parts in groups.items()}


def _of_cases(result: Answer, name: tree.Name) -> Value:
    if is_open(result):
        raise InputError(f"this result has no `{name.text}`, since some of its cases are unknown", name.span)
    known = {
        key: part for key in ("set", "value") if (part := getattr(result, key)) is not None
    } | coordinate_functions(result)
    if name.text in known:
        return known[name.text]
    if (whole := _whole(result, known, name.text)) is not None:
        return whole
    if name.text == "multipliers":
        return _multipliers(result, name)
    listed = ", ".join(dict.fromkeys(key.partition("[")[0] for key in [*known, "status", "guarantee", "method"]))
    raise InputError(f"this result is parametric, and has no `{name.text}`", name.span, f"it has {listed}")


class _Solved(Protocol):
    """Every answer that reaches a script is a `Result`, which finds its multipliers when they are first read."""

    multipliers: ByLabel | None
    slacks: ByLabel | None
    multipliers_note: str | None
    reduced_costs: Mapping[str, Number] | None


def _of_entry(entry: Entry, labels: Iterator[str] | None) -> Value:
    if isinstance(entry, tuple):
        return List(tuple(_of_entry(item, labels) for item in entry))
    if isinstance(entry, Enclosure) and labels:
        entry = labelled(entry, next(labels))
    return "none" if entry is None else entry if isinstance(entry, Expression) else as_value(entry)


def _labels(result: Answer, mark: str) -> Iterator[str] | None:
    """For certified numbers, which must be the same each time that they are asked for."""
    value = result.value
    return (f"{label_of(value)}{mark}{k:x}" for k in count()) if isinstance(value, Enclosure) else None


def _of_constraints(result: Answer, entries: ByLabel, mark: str, note: str | None = None) -> Value:
    """The same certified number has one label, whether it is reached by its place or by its constraint's label."""
    labels = _labels(result, mark)
    items = tuple(_of_entry(entry, labels) for entry in entries)
    parts: dict[str, Value] = {}
    for item, each in zip(items, result.written, strict=False):
        members = tuple(
            reduce(lambda x, k: x.items[k] if isinstance(x, List) else x, path, item) for path in each.paths
        )
        if each.label:
            parts[each.label] = item if each.members is None else Column(members, each.members, each.label)
    names = [each.label or f"constraint {k}" for k, each in enumerate(result.written, 1)] if parts else []
    shown = tuple((name, parts.get(name, item)) for name, item in zip(names, items, strict=False))
    return NotedList(items, note=note, parts=parts, shown=shown, noun="labelled constraint")


def _multipliers(result: Answer, name: tree.Name) -> Value:
    solved = cast(_Solved, result)
    if solved.multipliers is None:
        raise InputError(solved.multipliers_note or "", name.span)
    return _of_constraints(result, solved.multipliers, "", solved.multipliers_note)


def _reduced_costs(result: Answer, name: tree.Name) -> Value:
    solved, labels = cast(_Solved, result), _labels(result, "00")
    if solved.reduced_costs is None:
        others = "reduced costs belong to declared bounds on single variables, and here another domain is active"
        raise InputError(solved.multipliers_note or "" if solved.multipliers is None else others, name.span)
    rates = {x: _of_entry(rate, labels) for x, rate in solved.reduced_costs.items()}
    arrays = dict.fromkeys(x.partition("[")[0] for x in rates if "[" in x)
    parts = {stem: whole for stem in arrays if (whole := _whole(result, rates, stem)) is not None}
    own = {x: rate for x, rate in rates.items() if x.partition("[")[0] not in parts}
    shown = tuple(
        (stem, (own | parts)[stem]) for stem in dict.fromkeys(x if x in own else x.partition("[")[0] for x in rates)
    )
    return NotedList(tuple(rates.values()), note=solved.multipliers_note, parts=rates | parts, shown=shown)


def attribute(owner: Value, name: tree.Name) -> Value:
    if isinstance(owner, NotedList):
        if name.text not in owner.parts:
            listed = ", ".join(part for part in owner.parts if "[" not in part)
            hint = f"there are {listed}" if listed else "a label stands before its constraint, as in supply: x <= 5"
            raise InputError(f"there is no {owner.noun} `{name.text}` here", name.span, hint)
        return owner.parts[name.text]
    if isinstance(owner, List) and has_labels(owner):
        return part_named(owner, name.text)
    if is_matrix(owner):
        hint = 'write A[:, 2] for a column; to keep the headings of a file, write table("file.csv", key=[])'
        if name.text == "T":
            hint = "to transpose, write A' or transpose(A)"
        raise InputError(f"a matrix has no part named `{name.text}`", name.span, hint)
    if isinstance(owner, str):
        hint = f"a loop over a table gives the names of its rows: write foods.{name.text}[f]"
        raise InputError(f"a text has no part named `{name.text}`", name.span, hint)
    if not isinstance(owner, Answer):
        raise mismatch("a result before the dot", owner)
    if name.text == "conflict" and owner.conflicting is not None:
        return NotedList(tuple(citation.name for citation in owner.conflicting))
    if owner.status == Status.PARAMETRIC and name.text not in ("status", "guarantee", "method"):
        return _of_cases(owner, name)
    point = owner.points[0] if owner.points else {}
    if name.text in _PLAIN_WORDS and name.text in variable_stems(owner) and getattr(owner, name.text) is not None:
        hint = f"for the variable, write subs({name.text}, r); for the result's own, give the variable another name"
        raise InputError(f"`{name.text}` is both a variable and a part of this result", name.span, hint)
    known = {**point, **{key: part for key in _FIELDS if (part := getattr(owner, key)) is not None}}
    if name.text in known:
        return as_value(known[name.text])
    entries = _entries(point)
    if name.text in entries:
        return entries[name.text]
    if (whole := _whole(owner, entries, name.text)) is not None:
        return whole
    if name.text == "gap" and (gap := gap_of(owner)) is not None:
        return as_value(gap)
    if name.text == "multipliers":
        return _multipliers(owner, name)
    if name.text == "slacks" and (slacks := cast(_Solved, owner).slacks) is not None:
        return _of_constraints(owner, slacks, "000")
    if name.text == "reduced_costs":
        return _reduced_costs(owner, name)
    if name.text == "farkas" and owner.farkas is not None:
        return _of_entry(owner.farkas, None)
    if name.text == "proof" and owner.proof:
        return owner.proof
    if name.text == "on_sides" and owner.on_sides is not None:
        return owner.on_sides
    if name.text == "set" and owner.set:
        return owner.set
    if name.text in ("points", "values"):
        rows = (List(tuple(_entries(each).values())) for each in owner.points)
        return List(tuple(rows if name.text == "points" else map(as_value, owner.values)))
    listed = ", ".join(dict.fromkeys(key.partition("[")[0] for key in [*entries, *known] if "(" not in key))
    listed += ", on_sides" * (owner.on_sides is not None)
    raise InputError(f"this result is {owner.status}, and has no `{name.text}`", name.span, f"it has {listed}")


def attribute_names(result: Answer) -> list[str]:
    """What may follow the dot."""
    if result.status == Status.PARAMETRIC:
        parts = [key for key in ("set", "value") if getattr(result, key) is not None]
        return ["status", "guarantee", "method", *([] if is_open(result) else [*parts, *variable_stems(result)])]
    fields = [key for key in (*_FIELDS, "proof", "set", "on_sides") if getattr(result, key) is not None]
    others = {
        "points": result.points,
        "values": result.values,
        "multipliers": result.source,
        "reduced_costs": result.source,
        "slacks": result.written,
        "farkas": result.farkas,
        "conflict": result.conflicting,
        "gap": gap_of(result) is not None,
    }
    return [*variable_stems(result), *fields, *(key for key, part in others.items() if part)]


def _whole(result: Answer, entries: Mapping[str, Value], name: str) -> Value | None:
    """The polynomial, list or matrix of this name."""
    if not (indexed := indexed_coordinates(entries, name)):
        return None
    if shape := polynomial_named(result, name):
        return shape.at({x: as_scalar(entries[x]) for x in shape.coordinates if x in entries})
    whole = assembled(
        result, name, indexed, lambda items, first: List(tuple(items), first), ABSENT, complexes.conjugate
    )
    return Column(whole.items, whole.first, name) if isinstance(whole, List) else whole


def first_point(result: Answer) -> dict[str, Value]:
    if functions := coordinate_functions(result):
        return dict(functions)
    if not result.points:
        raise InputError(f"this result is {result.status}, and has no point")
    return {name: as_value(x) for name, x in result.points[0].items()}
