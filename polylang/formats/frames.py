"""pandas's tables as lists. The index and the headings are not data."""

from __future__ import annotations

import numbers
import sys
from decimal import Decimal
from typing import Any

from polylang import limits
from polylang.errors import InputError


def _column(series: Any) -> list[Any]:
    where = "this series" if series.name is None else f"the column {series.name!r}"
    cells = list(series.array)  # each keeps its own type, so a float32 prints with its own digits
    for label, cell, is_missing in zip(series.index, cells, series.isna(), strict=True):
        if is_missing:
            raise InputError(f"{where} has no value in the row {label!r}", hint="use dropna() or fillna() first")
        is_a_number = isinstance(cell, numbers.Complex | Decimal) or hasattr(cell, "free_symbols")
        if isinstance(cell, bool) or not is_a_number:
            hint = 'make it the index, or leave it out with select_dtypes("number")'
            raise InputError(f"{where} has {str(cell)[:40]!r} in the row {label!r}, which is no number", hint=hint)
    return cells


def unframed(value: Any) -> Any:
    """A `DataFrame` as a list of its rows, and a `Series` as a list. Any other value stays."""
    if (pandas := sys.modules.get("pandas")) is None or not isinstance(value, pandas.DataFrame | pandas.Series):
        return value
    limits.check(value.size, limits.LIST_LENGTH, "the size of this table")
    if isinstance(value, pandas.Series):
        return _column(value)
    return [list(row) for row in zip(*(_column(series) for _, series in value.items()), strict=True)]
