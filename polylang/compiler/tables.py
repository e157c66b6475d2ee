"""A table: a matrix with labels, whose cells may be texts, and which is kept by columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polylang.compiler.values import Column, Constants, List, Value
from polylang.expressions.labels import Label, Labels, checked_labels, spelled


class _Rows(Sequence[List]):
    """Each row is made only when it is looked at."""

    def __init__(self, columns: Sequence[Sequence[Value]], headings: Labels, size: int) -> None:
        self.columns, self.headings, self.size = columns, headings, size

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        if isinstance(chosen := range(self.size)[index], range):
            return tuple(map(self.__getitem__, chosen))
        numbers = [column.numbers[chosen] for column in self.columns if isinstance(column, Constants)]
        if numbers and len(numbers) == len(self.columns):
            return List(Constants(numbers), self.headings)
        return List(tuple(column[chosen] for column in self.columns), self.headings)


@dataclass(frozen=True)
class Table(List):
    """As a set of indices, or after `for`, it stands for the labels of its rows."""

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

    def column(self, k: int) -> Column:
        heading = self.headings.labels[k]
        return Column(self.columns[k], self.rows, heading if isinstance(heading, str) else spelled(heading))


def table_of(rows: Labels, headings: Sequence[Label], columns: Sequence[Sequence[Value]]) -> Table:
    """If the columns have the labels of the rows, they take the rows' order, so that the diagonal is the true one."""
    across = checked_labels(headings)
    if len(headings) == len(rows.labels) and across.positions.keys() == rows.positions.keys():
        across, columns = Labels(rows.labels, across.titles), [columns[across.positions[x]] for x in rows.labels]
    return Table(_Rows(tuple(columns), across, len(rows.labels)), rows)
