"""The data of a table, as exact rationals."""

from __future__ import annotations

import re
from collections.abc import Iterator

from flint import fmpq

from polylang.errors import InputError, Source, Span
from polylang.formats.tables.cells import (
    NUMBERS,
    TRUTHS,
    is_amount,
    is_label,
    is_missing,
    is_number,
    is_truth,
    is_year,
    value_of,
)
from polylang.formats.tables.layout import Choices, Layout, layout_by_headings, layout_of
from polylang.formats.tables.rows import Row, rows_of


def _cells(layout: Layout) -> Iterator[tuple[Row, int, str]]:
    return ((row, k, row.cell(k)) for row in layout.body for k in layout.columns)


def _decimal_mark(layout: Layout, separator: str) -> str:
    marked = [found for found in _cells(layout) if "," in found[2] or "." in found[2]]
    possible = [mark for mark, pattern in NUMBERS.items() if all(pattern.fullmatch(cell) for _, _, cell in marked)]
    if len(possible) == 2 and marked and (separator == ";" or any("," in cell for _, _, cell in marked)):
        row, k, cell = marked[0]
        hint = 'say which mark the decimals have: read(..., decimal=".") or read(..., decimal=",")'
        raise row.error(k, f"`{cell}` is ambiguous: its mark may start the decimals or group the thousands", hint)
    commas = sum(not NUMBERS["."].fullmatch(cell) for _, _, cell in marked if NUMBERS[","].fullmatch(cell))
    return possible[0] if possible else "," if 2 * commas > len(marked) else "."


def _check_commas(layout: Layout) -> None:
    has_one_heading = layout.headings and len(layout.headings[-1].cells) == 1 and len(layout.columns) == 2
    if has_one_heading and all(re.fullmatch(r"[-+]?\d+(,\d+)?\s*", row.line.text) for row in layout.body):
        hint = 'write read(..., separator=",") for two columns, or read(..., decimal=",") for one'
        raise layout.body[0].error(0, "this is ambiguous: the comma may part two columns or start the decimals", hint)


def _may_be_headings(layout: Layout, row: Row) -> bool:
    """Such as `dose,10,20` or `a,b,2023`, where no row above names the columns."""
    if row is not layout.body[0] or any(all(map(other.cell, layout.columns)) for other in layout.headings):
        return False
    first, *others = cells = list(map(row.cell, layout.columns))
    is_cornered = is_label(first) and all(map(is_number, others))
    return len(layout.body) > 1 and (is_cornered or all(is_year(cell) or not is_number(cell) for cell in cells))


def _advice(layout: Layout, row: Row, k: int, mark: str) -> str | None:
    """For a cell that is no number."""
    if is_truth(row.cell(k)):
        return 'write read(..., logical="numbers") for 1 and 0, or read(..., logical="labels") to leave the column out'
    if is_number(row.cell(k)):
        return f"this table is read with `{mark}` before the decimals: give every number the same mark"
    cell, ways = row.cell(k), []
    if row is layout.body[0] and all(row.cell(other) in ("-", "—") for other in layout.columns):
        return f"if this row only says that there are no units, write read(..., header={row.line.line})"
    if not cell or is_missing(cell):
        return "this value is missing: fill it in"
    if is_amount(cell):
        ways.append("write the number alone, and any unit in the heading")
    is_all_text = not any(NUMBERS[mark].fullmatch(other.cell(k)) for other in layout.body)
    if is_all_text and k == layout.columns[0] < layout.columns[-1]:
        ways.append(f"if this column only names the rows, write read(..., labels={k + 1})")
    elif _may_be_headings(layout, row):
        ways.append(f"if this row only names the columns, write read(..., header={row.line.line})")
    return "; ".join(ways) or None


def read_table(source: Source, choices: Choices) -> list[list[fmpq]]:
    rows, separator = rows_of(source, choices.separator, choices.header or 0)
    if choices.separator is None and separator == choices.mark == "," and '"' not in source.text:
        rows, separator = rows_of(source, " ", choices.header or 0)
    if choices.headings and rows:
        layout = layout_by_headings(rows_of(source, separator, 0)[0], choices)
    else:
        layout = layout_of(rows, choices)
    if not layout.columns:
        raise InputError("this file has no row of numbers", Span(source, 0, 1))
    if separator == "," and choices.separator is None:
        _check_commas(layout)
    mark, values, width = choices.mark or _decimal_mark(layout, separator), [], len(layout.columns)
    for row, k, cell in _cells(layout):
        try:
            is_logical = choices.logical == "numbers" and is_truth(cell)
            value = fmpq(TRUTHS[cell.lower()]) if is_logical else value_of(cell, mark)
        except InputError as error:
            raise row.error(k, error.message) from None
        if value is None:
            found = f"`{cell[:40]}`" if cell else "an empty cell"
            raise row.error(k, f"expected a number, found {found}", _advice(layout, row, k, mark))
        values.append(value)
    return [values[k : k + width] for k in range(0, len(values), width)]
