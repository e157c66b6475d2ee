"""From JSON data to terms and steps that are well formed. `fields` says how each type is written."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache, partial
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from flint import fmpq

from polylang.proofs import terms
from polylang.proofs.fields import Exponent, Formula, Index, Name
from polylang.proofs.intervals.roots import isolated
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import (
    COMPARISONS,
    FUNCTIONS,
    GROUP_SUMS,
    QUANTIFIERS,
    ROOT_OF,
    SYMMETRIC,
    THEOREMS,
    Term,
    rational,
)

Reader = Callable[[Any], Any]

MISSING = "the file is malformed: a part is missing, or of the wrong kind"
_ANY_NUMBER = 10**9
# For each kind, the least and the most parts.
_EXPRESSIONS = {
    **dict.fromkeys(("+", "min", "max"), (1, _ANY_NUMBER)),
    **dict.fromkeys(("*", *GROUP_SUMS), (2, _ANY_NUMBER)),
    **dict.fromkeys(("-", "abs", *FUNCTIONS, *THEOREMS), (1, 1)),
    "pi": (0, 0),
    ROOT_OF: (3, terms.HIGHEST_EXPONENT),
    **dict.fromkeys(("/", "^", "root"), (2, 2)),
}
_RELATIONS = {**dict.fromkeys(COMPARISONS, (2, 2)), "integer": (1, 1), "range": (3, 3), "in": (1, _ANY_NUMBER)}


def require(condition: object, what: str) -> None:
    if not condition:
        raise Invalid(f"the file is malformed: {what}")


@cache
def defaults_of(record: type) -> dict[str, Any]:
    """The default of each of a record's fields, in order. One that is required has `Parameter.empty`."""
    return {name: each.default for name, each in inspect.signature(record).parameters.items()}


def _line(data: Any) -> str:
    require(type(data) is str and data.isprintable(), "a text is not one line")
    return str(data)


def _name(data: Any) -> str:
    name = str(data[1:-1] if _of_type(str)(data)[:1] == data[-1:] == "`" else data)
    require(terms.is_a_name(name), "a variable's name is not a name")
    return name


def _tuple(read: Reader) -> Reader:
    def read_all(data: Any) -> tuple[Any, ...]:
        return tuple(map(read, _list(data)))

    return read_all


def _is_a_list(data: Any) -> bool:
    """A long one may be any iterable, which reads its entries from the disk."""
    return type(data) is list or (isinstance(data, Iterable) and not isinstance(data, str | dict))


def _list(data: Any) -> list[Any]:
    require(_is_a_list(data), "a part is of the wrong kind")
    return list(data)


def _of_type(kind: type) -> Reader:
    def read(data: Any) -> Any:
        require(type(data) is kind, "a part is of the wrong kind")
        return data

    return read


def _exponent(data: Any) -> int:
    require(type(data) is int and 0 < data <= terms.HIGHEST_EXPONENT, "an exponent or an index is out of range")
    return int(data)


def _operation(data: Any, sizes: dict[str, tuple[int, int]]) -> Term:
    kind, *parts = _list(data)
    require(kind in sizes and sizes[kind][0] <= len(parts) <= sizes[kind][1], "a term is of no known kind")
    return Term(kind, map(_expression, parts))


@lru_cache(maxsize=2**16)
def _leaf(text: str) -> Term:
    """A large statement has each name, and most numbers, many times."""
    is_a_name = text.startswith("`") or terms.PLAIN_NAME.fullmatch(text)
    return terms.named(_name(text)) if is_a_name else terms.number(rational(text))


def _expression(data: Any) -> Term:
    if isinstance(data, str):
        return _leaf(data)
    term = _operation(data, _EXPRESSIONS)
    if term.kind in GROUP_SUMS:
        names = {x.name for x in term.parts[1:]} - {""}
        is_small = term.kind != SYMMETRIC or len(names) <= terms.MOST_PERMUTED
        require(len(names) == len(term.parts) - 1 and is_small, "a sum is not over a few distinct variables")
    elif term.kind == ROOT_OF:
        isolated(term)
    elif term.kind == "root":
        index = term.parts[1].number
        _exponent(int(index) if index is not None and index.q == 1 else None)
    elif term.kind == "^" and (exponent := term.parts[1].number):
        _exponent(int(max(abs(exponent.p), exponent.q)))
    return term


def _formula(data: Any) -> Term:
    if isinstance(data, Term):  # one of the file's constraints, which have been read
        return data
    kind, *parts = _list(data)
    if kind in ("and", "or"):
        return Term(kind, map(_formula, parts))
    if kind in QUANTIFIERS:
        names = list(map(_name, parts[1:]))
        require(parts and len({*names}) == len(names), "a quantifier has no body, or its variables repeat")
        return terms.quantified(kind, _formula(parts[0]), names)
    if kind == ">>":
        return Term(kind, (_operation(row, {"row": (len(parts), len(parts))}) for row in parts))
    formula = _operation(data, _RELATIONS)
    ends = [end.number for end in formula.parts[1:]] if kind == "range" else []
    require(all(end is not None and end.q == 1 for end in ends), "the end of a range is not an integer")
    return formula


def _index(data: Any) -> int:
    require(type(data) is int and data >= 0, "an index is out of range")
    return int(data)


def _record(record: type) -> Reader:
    hints, defaults = get_type_hints(record, include_extras=True), defaults_of(record)
    required = {key for key, default in defaults.items() if default is inspect.Parameter.empty}

    def read(data: Any) -> Any:
        if type(data) is not dict or not required <= data.keys() <= defaults.keys():
            raise Invalid(MISSING)
        return record(**{key: reader(hints[key])(value) for key, value in data.items()})

    return read


def _one_of(choices: list[Reader]) -> Reader:
    def read(data: Any) -> Any:
        for choice in choices[:-1]:
            with suppress(Invalid):
                return choice(data)
        return choices[-1](data)

    return read


class _Log:
    """Its entries are read as a rule comes to them."""

    def __init__(self, read: Reader, data: Any) -> None:
        require(_is_a_list(data), "a log is not a list")
        self._read, self._data = read, data

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from map(self._read, self._data)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Invalid(MISSING) from None


def _in_turn(readers: list[Reader]) -> Reader:
    def read(data: Any) -> tuple[Any, ...]:
        require(len(data := _list(data)) == len(readers), "a list is too long or too short")
        return tuple(each(part) for each, part in zip(readers, data, strict=True))

    return read


_PLAIN: dict[Any, Reader] = {
    Term: _expression,
    Formula: _formula,
    fmpq: rational,
    str: _line,
    Name: _name,
    Index: _index,
    Exponent: _exponent,
    **{kind: _of_type(kind) for kind in (int, bool, NoneType)},
}


@cache
def reader(annotation: Any) -> Reader:
    """The function that turns JSON data into a value of this type, or raises `Invalid`."""
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is None:
        return _record(annotation)
    if origin in (Union, UnionType):
        return _one_of([reader(part) for part in sorted(parts, key=lambda part: part is not NoneType)])
    if origin is Iterable:
        return partial(_Log, reader(parts[0]))
    if parts[-1] is Ellipsis:
        return _tuple(reader(parts[0]))
    return _in_turn(list(map(reader, parts))) if origin is tuple else reader(parts[0])
