"""A point of an answer as Python code looks into it: by a name, a SymPy symbol, or the stem of a list."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions import scalars
from polylang.expressions.enclosed import reused
from polylang.expressions.expression import Expression
from polylang.expressions.labels import Key, Labels, checked_labels, label_of, parts_of
from polylang.expressions.shapes import MatrixShape, PolynomialShape
from polylang.model.answer import Answer, Number, grouped_coordinates, indexed_coordinates, is_open
from polylang.model.closed import ClosedForm, Named
from polylang.model.names import Labelled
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


class Rates(Point[T]):
    """A number for each variable. A variable, or an array of them, is an attribute too."""

    parts: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("parts", ()):
            raise AttributeError(f"there is no variable `{name}` here")
        return self.parts[name]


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


def is_declared_symmetric(answer: Answer, name: str) -> bool:
    """An answer that was stored with no list of such matrices tells them by their shapes."""
    matrices = (shape.rows for shape in answer.shapes if isinstance(shape, MatrixShape) and shape.name == name)
    return name in answer.symmetric or any(rows[1:] and rows[1][0] in rows[0] for rows in matrices)


def assembled(
    answer: Answer,
    name: str,
    table: Mapping[Key, T],
    listed: Callable[[list[T], int | Labels], T],
    absent: T,
    conjugate: Callable[[T], T],
) -> T:
    """An array's entries by their indices, as nested lists. `listed` makes one from its items and its labels.

    A symmetric or Hermitian matrix has only its upper half in the table. An entry that the query lacks is `absent`.
    """
    axes = next((array.axes for array in answer.arrays if array.name == name), None)
    if axes is None and not all(isinstance(part, int) for key in table for part in key):
        axes = (checked_labels(map(label_of, table)),)
    spans = [] if axes else [range(min(parts), max(parts) + 1) for parts in zip(*table, strict=True)]
    if is_symmetric := is_declared_symmetric(answer, name):
        spans = [range(min(span.start for span in spans), max(span.stop for span in spans))] * 2

    def build(prefix: Key, depth: int) -> T:
        if depth == len(axes or spans):
            is_mirrored = is_symmetric and prefix not in table and prefix[::-1] in table
            return conjugate(table[prefix[::-1]]) if is_mirrored else table.get(prefix, absent)
        labels, first = (axes[depth].labels, axes[depth]) if axes else (spans[depth], spans[depth].start)
        return listed([build((*prefix, *parts_of(label)), depth + 1) for label in labels], first)

    return build((), 0)


def python_conjugate(z: Any) -> Any:
    return z.conjugate() if isinstance(z, complex) else z


def python_array(answer: Answer, name: str, table: Mapping[Key, Any]) -> Any:
    def listed(items: list[Any], first: int | Labels) -> Any:
        return Labelled(items, first, name) if isinstance(first, Labels) else items

    return assembled(answer, name, table, listed, None, python_conjugate)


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
    return python_array(answer, name, table)
