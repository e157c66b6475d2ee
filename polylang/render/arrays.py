"""Arrays on the screen: the entries of a point under their labels, without a page of zeros."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, known_rational
from polylang.expressions.shapes import MatrixShape
from polylang.model.answer import Answer, Number

T = TypeVar("T")

LONGEST_ARRAY = 12
"""The most entries that are always shown one by one. A matrix that is shown as one may have three times as many."""


def is_zero(x: Number) -> bool:
    """Whether it is plainly so, with no computation."""
    if isinstance(x, RealAlgebraic):
        return known_rational(x) == 0
    return x.low == x.high == 0 if isinstance(x, Enclosure) else x == 0


def zeros_text(count: int, name: str, are_all: bool) -> str:
    entries = f"{count:,} entries" if count > 1 else "entry"
    return f"{'all' if are_all else 'the other'} {entries}{f' of {name}' * bool(name)} {'are' if count > 1 else 'is'} 0"


class Listing(NamedTuple):
    """The entries of one array that are shown, and how many zeros are not."""

    name: str
    entries: Mapping[str, Number]
    zeros: int
    has_labels: bool


def shown_entries(entries: Sequence[T], vanishes: Callable[[T], bool], has_labels: bool, longest: float) -> Sequence[T]:
    """A long array loses its zeros if its entries have labels, or if most are zeros."""
    if len(entries) <= longest:
        return entries
    others = [entry for entry in entries if not vanishes(entry)]
    return others if has_labels or 2 * len(others) < len(entries) else entries


def _arrays_in(result: Answer, point: Mapping[str, Number]) -> Iterator[tuple[str, list[str], bool]]:
    """Each with its coordinates in the declared order, and whether it has labels."""
    groups: dict[str, list[str]] = {}
    for name in point:
        if name.endswith("]"):
            groups.setdefault(name.partition("[")[0], []).append(name)
    declared = {array.name: array for array in result.arrays}
    for stem, names in groups.items():
        ordered = [x for x in declared[stem].coordinates if x in point] if stem in declared else names
        yield stem, ordered, stem in declared


def listings(result: Answer, point: Mapping[str, Number], longest: float) -> tuple[list[Listing], dict[str, Number]]:
    """The arrays that are shown apart, and the point's other coordinates."""
    found, rest, shapes = [], dict(point), {shape.name: shape for shape in result.shapes}
    for stem, names, has_labels in _arrays_in(result, point):
        if (shape := shapes.get(stem)) and not (
            isinstance(shape, MatrixShape) and len(shape.coordinates) == len(names)
        ):
            continue  # a polynomial, or a symmetric matrix
        limit = 3 * longest if shape and not has_labels else longest
        shown = shown_entries(names, lambda name: is_zero(point[name]), has_labels, limit)
        if has_labels or len(shown) < len(names):
            found.append(Listing(stem, {name: point[name] for name in shown}, len(names) - len(shown), has_labels))
            for name in names:
                del rest[name]
    return found, rest
