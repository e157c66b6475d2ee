"""A point of an answer as Python code looks into it: by a name, a SymPy symbol, or the stem of a list."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions import scalars
from polylang.expressions.enclosed import reused
from polylang.expressions.expression import Expression
from polylang.expressions.shapes import PolynomialShape
from polylang.model.answer import Answer, Number, grouped_coordinates, indexed_coordinates, is_open
from polylang.model.closed import ClosedForm, Named
from polylang.storable import Storable

T = TypeVar("T")


class Point(Storable, dict[str, T]):
    """Its keys are names. `names` has those of the symbols whose variables are not named as they are."""

    def __init__(self, coordinates: Mapping[str, T], names: Mapping[Any, str] | None = None) -> None:
        super().__init__(coordinates)
        self._names = names or {}

    def name_of(self, key: Any) -> Any:
        return self._names.get(key, str(key)) if getattr(key, "is_symbol", False) else key

    def __getitem__(self, key: Any) -> T:
        return super().__getitem__(self.name_of(key))

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(self.name_of(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(self.name_of(key), default)


def coordinate_functions(answer: Answer) -> dict[str, Expression]:
    """The coordinates of each case's first point, as functions of the parameters."""
    from polylang.model import cases

    names = next((case.points[0] for case in answer.cases if case.points), {})
    return {name: e for name in names if (e := cases.joined(answer.cases, name)) is not None}


def _first_coordinates(answer: Answer) -> Mapping[str, Any]:
    """A complex variable is one `complex`."""
    if answer.cases and not is_open(answer):
        return coordinate_functions(answer)
    groups = grouped_coordinates(answer.points[0] if answer.points else {}).items()
    return {name: parts[0] if len(parts) == 1 else complex(*map(float, parts)) for name, parts in groups}


def variable_stems(answer: Answer) -> list[str]:
    points = [*answer.points[:1], *(point for case in answer.cases for point in case.points[:1])]
    return list(dict.fromkeys(name.partition("[")[0] for point in points for name in grouped_coordinates(point)))


def assembled(
    table: Mapping[tuple[int, ...], T], listed: Callable[[list[T], int], T], absent: T, conjugate: Callable[[T], T]
) -> T:
    """Entries by their indices, as nested lists. `listed` makes one from its items and its first index.

    A symmetric or Hermitian matrix has only its upper half in the table. An entry that the query lacks is `absent`.
    """

    def build(prefix: tuple[int, ...]) -> T:
        if len(prefix) == len(next(iter(table))):
            return table.get(prefix, conjugate(table[prefix[::-1]]) if prefix[::-1] in table else absent)
        indices = [key[len(prefix)] for key in table]
        return listed([build((*prefix, i)) for i in range(min(indices), max(indices) + 1)], min(indices))

    return build(())


def polynomial_named(answer: Answer, name: str) -> PolynomialShape | None:
    return next((shape for shape in answer.shapes if isinstance(shape, PolynomialShape) and shape.name == name), None)


def as_expression(x: Number | Expression) -> Expression:
    """The number itself, and never a rounding of it."""
    if isinstance(x, RealAlgebraic):
        return scalars.number(x)
    if isinstance(x, ClosedForm):
        return Named(x)
    return reused(x) if isinstance(x, Enclosure | float) else x


def variable_value(answer: Answer, name: str) -> Any:
    """At the first point; None if it has no such variable."""
    if name in (coordinates := _first_coordinates(answer)):
        return coordinates[name]
    if not (table := indexed_coordinates(coordinates, name)):
        return None
    if shape := polynomial_named(answer, name):
        return shape.at({x: as_expression(coordinates[x]) for x in shape.coordinates if x in coordinates})
    return assembled(table, lambda items, _: items, None, lambda z: z.conjugate() if isinstance(z, complex) else z)
