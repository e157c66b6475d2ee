"""A table: a matrix with labels, whose cells may be texts, and which is kept by columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.compiler.values import Column, Constants, List, Tuple, Value
from polylang.expressions.expression import constant
from polylang.expressions.labels import Label, Labels, checked_labels, spelled


def value_of(label: Label) -> Value:
    if isinstance(label, tuple):
        return Tuple(tuple(map(value_of, label)))
    return constant(to_fmpq(label)) if isinstance(label, int | Fraction) else label


class _Rows(Sequence[Value]):
    """Each row is made only when it is looked at. With no columns, a row is its own label."""

    def __init__(self, columns: Sequence[Sequence[Value]], headings: Labels, labels: Sequence[Label]) -> None:
        self.columns, self.headings, self.labels = columns, headings, labels

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(chosen := range(len(self))[index], range):
            return tuple(map(self.__getitem__, chosen))
        if not self.columns:
            return value_of(self.labels[chosen])
        numbers = [column.numbers[chosen] for column in self.columns if isinstance(column, Constants)]
        if len(numbers) == len(self.columns):
            return List(Constants(numbers), self.headings, reading="ends")
        return List(tuple(column[chosen] for column in self.columns), self.headings, reading="ends")


@dataclass(frozen=True)
class Table(List):
    """As a set of indices, or after `for`, it stands for the labels of its rows.

    One with no columns, such as `v.index`, is the list of those labels.
    """

    items: _Rows
    first: Labels

    @property
    def rows(self) -> Labels:
        return self.first

    @property
    def headings(self) -> Labels:
        return self.items.headings

    @property
    def columns(self) -> Sequence[Sequence[Value]]:
        return self.items.columns

    def cells(self, k: int) -> list[Value]:
        """The cells of the row in this place, from 0."""
        return [column[k] for column in self.columns]

    def column(self, k: int) -> Column:
        heading = self.headings.labels[k]
        return Column(self.columns[k], self.rows, heading if isinstance(heading, str) else spelled(heading))


def table_of(rows: Labels, headings: Sequence[Label], columns: Sequence[Sequence[Value]]) -> Table:
    """If the columns have the labels of the rows, they take the rows' order, so that the diagonal is the true one."""
    across = checked_labels(headings)
    if len(headings) == len(rows.labels) and across.positions.keys() == rows.positions.keys():
        across, columns = Labels(rows.labels, across.titles), [columns[across.positions[x]] for x in rows.labels]
    return Table(_Rows(tuple(columns), across, rows.labels), rows)
