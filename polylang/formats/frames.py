"""pandas's tables and Python's dictionaries as lists with labels."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from typing import Any

from polylang import limits
from polylang.compiler.values import Unread
from polylang.errors import InputError
from polylang.expressions.labels import (
    Label,
    Labels,
    checked_labels,
    composed,
    first_repeat,
    label_of,
    number_label,
    parts_of,
)
from polylang.model.names import Labelled


def _label(value: Any) -> Label:
    if isinstance(value, tuple):
        return label_of(tuple(part for item in value for part in parts_of(_label(item))))
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return number_label(Fraction(str(value)))
        except ValueError:
            raise InputError(f"{value} can't be a label", hint="fill it in, or leave that row out") from None
    if value is None or str(value) == "<NA>":
        raise InputError("a label is missing", hint="fill it in, or leave that row out")
    return composed(str(value))


def _axis(index: Any) -> Labels | None:
    """None for the numbering from 0 that pandas gives to what has no labels."""
    labels = list(map(_label, index))
    if index.names == [None] and labels == list(range(len(labels))):
        return None
    try:
        return checked_labels(labels, ["" if name is None else str(name) for name in index.names])
    except InputError as error:
        raise InputError(error.message, hint="to number the rows instead, use reset_index(drop=True)") from None


def _listed(items: Iterable[Any], axis: Labels | None) -> list[Any]:
    return list(items) if axis is None else Labelled(items, axis)


def _column(series: Any) -> list[Any]:
    """Each number keeps its own type, so a float32 prints with its own digits. Dates become texts."""
    where = "this series" if series.name is None else f"the column {series.name!r}"
    cells, has_texts = list(series.array), any(isinstance(cell, str) for cell in series.array)
    for k, (label, cell, is_missing) in enumerate(zip(series.index, cells, series.isna(), strict=True)):
        if is_missing and has_texts:
            cells[k] = Unread("", f"{where} has no value in the row {label!r}", "use dropna() or fillna() first")
        elif is_missing:
            raise InputError(f"{where} has no value in the row {label!r}", hint="use dropna() or fillna() first")
        elif isinstance(cell, str | date | time):
            cells[k] = Unread(str(_label(cell)), f"{where} has {str(cell)[:40]!r} in the row {label!r}", None, True)
        elif isinstance(cell, bool) or not (
            isinstance(cell, numbers.Complex | Decimal) or hasattr(cell, "free_symbols")
        ):
            hint = 'make it the index, or leave it out with select_dtypes("number")'
            raise InputError(f"{where} has {str(cell)[:40]!r} in the row {label!r}, which is no number", hint=hint)
    return cells


def _are_names(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, str) for cell in cells) and first_repeat(cells) is None


def _of_frame(frame: Any) -> list[Any]:
    """A frame with no index of its own is named by its first column, if that has distinct texts."""
    if frame.index.names == [None] and frame.index.dtype.kind == "i" and frame.shape[1] > 1:
        frame = frame.set_index(frame.columns[0]) if _are_names(list(frame.iloc[:, 0])) else frame
    rows, headings = _axis(frame.index), _axis(frame.columns)
    columns = [_column(series) for _, series in frame.items()]
    if rows and headings and rows.positions.keys() == headings.positions.keys():  # so that the diagonal is the true one
        columns, headings = [columns[headings.positions[x]] for x in rows.labels], Labels(rows.labels, headings.titles)
    return _listed((_listed((column[i] for column in columns), headings) for i in range(len(frame))), rows)


def unframed(value: Any) -> Any:
    """A `DataFrame` as a list of its rows, and a `Series` or a `dict` as a list. Any other value stays."""
    if isinstance(value, Mapping):
        return Labelled(map(unframed, value.values()), checked_labels(map(_label, value)))
    if (pandas := sys.modules.get("pandas")) is None:
        return value
    if isinstance(value, pandas.Index):
        return list(map(_label, value))
    if not isinstance(value, pandas.DataFrame | pandas.Series):
        return value
    limits.check(value.size, limits.LIST_LENGTH, "the size of this table")
    return _listed(_column(value), _axis(value.index)) if isinstance(value, pandas.Series) else _of_frame(value)
