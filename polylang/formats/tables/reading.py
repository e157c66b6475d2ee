"""The values of `read` and `table`: a matrix of a sheet's numbers, or all its cells under their names."""

from __future__ import annotations

import re
from collections.abc import Sequence

from flint import fmpq

from polylang.compiler.tables import Table, table_of
from polylang.compiler.values import Constants, Unread, Value
from polylang.errors import InputError, Source, Span
from polylang.expressions.expression import constant
from polylang.expressions.labels import Label, Labels, Part, cell_label, first_repeat, listing
from polylang.formats.tables.cells import MISSING, MONTH, TRUTHS, YEAR, advice, is_amount, marks_of
from polylang.formats.tables.layout import Choices, Layout, Numbers, counts
from polylang.formats.tables.sheets import Sheet

GUARDED = re.compile(r"'*[-=+@\t\r]")
"""The start of a text that a spreadsheet would take for a formula. In a CSV file it has one more apostrophe."""


def _layout(sheet: Sheet, choices: Choices, needs_headings: bool) -> Layout:
    if not sheet.rows or not (layout := Layout(sheet, choices, needs_headings)).body:
        raise InputError("this file has no row of numbers", Span(Source(sheet.name, sheet.text or ""), 0, 1))
    return layout


def _found(cell: str) -> str:
    return f"`{cell[:40]}`" if cell else "an empty cell"


def _holds_labels(layout: Layout, k: int, numbers: Numbers) -> bool:
    """Whether a column has only names or dates, so that `read` leaves it out."""
    if any(x is not None for x in numbers):
        return False
    cells = list(dict.fromkeys(layout.cells(k)))
    known = [cell for cell in cells if not MISSING.fullmatch(cell)]
    if all(cell.lower() in TRUTHS for cell in known):
        return bool(known) and layout.choices.logical == "labels"
    if any(map(marks_of, known[:100])) or 2 * sum(map(is_amount, known)) > len(known):
        return False
    return k == layout.columns[0] or (len(layout.body) > 1 and len(known) == len(list(filter(None, cells))))


def _numbers_the_rows(layout: Layout) -> bool:
    """Whether the first column is the numbering that pandas and R write. Raises an error if it may, or may not."""
    if layout.top is None or layout.headings[0] or layout.columns[:2] != [0, 1] or not layout.headings[1]:
        return False
    if not counts(cells := layout.cells(0)) and all(map(str.isdigit, cells)):
        message = "this column is ambiguous: it has no heading, and may only number the rows"
        raise layout.sheet.error(layout.body[0], 0, message, "write labels=1 if it does, or labels=0 if it is data")
    return counts(cells)


def _data_columns(layout: Layout, table: dict[int, Numbers]) -> list[int]:
    names = [k for k, numbers in table.items() if _holds_labels(layout, k, numbers)]
    for k in names if layout.top is None else ():
        if all(map(YEAR.fullmatch, layout.cells(k + 1))) and all(map(MONTH.search, layout.cells(k))):
            hint = f"write labels={k + 2} if it is, or labels={k + 1} if it is data"
            raise layout.sheet.error(layout.body[0], k + 1, "this is ambiguous: it may be the year of a date", hint)
    return [k for k in table if k not in names] or list(table)


def matrix_in(
    sheet: Sheet, choices: Choices, headings: Sequence[str] = (), skipped: int | None = None
) -> list[list[fmpq]]:
    """The columns with these headings; or else all that hold numbers, after the `skipped` ones."""
    layout = _layout(sheet, choices, needs_headings=bool(headings))
    first = int(_numbers_the_rows(layout)) if skipped is None and not headings else skipped or 0
    columns = list(map(layout.column_headed, headings)) or [k for k in layout.columns if k >= first]
    mark = layout.decimal_mark(columns)
    layout.drop_totals(table := {k: layout.numbers(k, mark) for k in columns})
    if not headings:
        columns = (
            _data_columns(layout, table)
            if skipped is None
            else [k for k in columns if not _holds_labels(layout, k, table[k])]
        )
        total = layout.total_column(table)
        columns = [k for k in columns if k != total and (any(layout.cells(k)) or k < columns[-1])]
    faults = [(j, k) for k in columns for j in [next((j for j, x in enumerate(table[k]) if x is None), -1)] if j >= 0]
    if faults or not columns:
        j, k = min(faults, default=(0, 0))
        cell = layout.cells(k)[j]
        ways = [advice(cell, mark)]
        if not headings and k == columns[0] < columns[-1] and all(x is None for x in table[k]):
            ways.append(f"if this column only names the rows, write labels={k + 1}")
        hint = "; ".join(filter(None, ways)) or None
        raise sheet.error(layout.body[j], k, f"expected a number, found {_found(cell)}", hint)
    return [list(row) for row in zip(*(table[k] for k in columns), strict=True)]


def _text(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and GUARDED.match(cell) else cell


def _label(cell: str, mark: str) -> Part:
    """Among decimal commas, 1.000 is not the number 1, and so stays a text."""
    return cell if mark == "," and "." in cell and marks_of(cell) == ".," else cell_label(_text(cell))


def _parts(layout: Layout, k: int, mark: str) -> list[Part]:
    cells = layout.cells(k)
    if "" in cells:
        hint = "fill it in; to name the rows by other columns, write key=[...], and to number them, key=[]"
        raise layout.sheet.error(layout.body[cells.index("")], k, "this row has no name", hint)
    known = {cell: _label(cell, mark) for cell in dict.fromkeys(cells)}
    return list(map(known.__getitem__, cells))


def _row_labels(layout: Layout, keys: Sequence[int], mark: str) -> Labels:
    if not keys:
        return Labels(tuple(range(1, len(layout.body) + 1)), ("row",))
    parts = [_parts(layout, k, mark) for k in keys]
    labels: tuple[Label, ...] = tuple(zip(*parts, strict=True)) if keys[1:] else tuple(parts[0])
    if repeat := first_repeat(labels):
        first, second = (layout.body[j] for j in repeat)
        message = f"line {layout.sheet.lines[first]} has the name {listing([labels[repeat[0]]])} too"
        some = ", ".join(f'"{layout.headings[k]}"' for k in layout.columns[: len(keys) + 1])
        hint = f"to name the rows by several columns, write key=[{some}]; to number them, key=[]"
        raise layout.sheet.error(second, keys[0], message, hint)
    return Labels(labels, tuple(layout.headings[k] for k in keys))


def _values(layout: Layout, k: int, numbers: Numbers, mark: str) -> Sequence[Value]:
    """A cell that is no number is text. Where a number is expected of it, the error names its place."""
    if len(known := [x for x in numbers if x is not None]) == len(numbers):
        return Constants(known)
    sheet, heading, cells = layout.sheet, layout.headings[k], layout.cells(k)
    if not known and all(cell[:1].isalpha() and cell.lower() not in TRUTHS for cell in set(cells)):
        return tuple(cells)

    def is_a_word(cell: str) -> bool:
        return cell[:1].isalpha() and not MISSING.fullmatch(cell)

    def value(i: int, cell: str, x: fmpq | None) -> Value:
        if x is not None and not (is_a_code and cell[0] == "0" and cell.isdigit() and cell != "0"):
            return constant(x)
        if known or not cell or cell[0] == "=" or cell.lower() in TRUTHS or (not cell[0].isalpha() and is_amount(cell)):
            place = f"{sheet.name}:{sheet.lines[i]} has {_found(cell)} under `{heading}`"
            return Unread(_text(cell), place, advice(cell, mark), is_a_word(cell))
        return _text(cell)

    is_a_code = any(map(is_a_word, cells))
    return tuple(map(value, layout.body, cells, numbers))


def table_in(sheet: Sheet, choices: Choices, key: Sequence[str] | None = None) -> Table:
    """With no `key`, the first column names the rows, unless it is the numbering that pandas or R has put before it."""
    layout = _layout(sheet, choices, needs_headings=True)
    columns = layout.columns
    is_numbered = not layout.headings[0] and counts(layout.cells(0)) and columns[1:]
    if is_numbered and (key or not any(map(marks_of, layout.cells(columns[1])))):
        columns = columns[1:]
    keys = columns[:1] if key is None else list(map(layout.column_headed, key))
    others = [k for k in columns if k not in keys]
    mark = layout.decimal_mark(others)
    layout.drop_totals(table := {k: layout.numbers(k, mark) for k in others})
    table.pop(layout.total_column(table) or -1, None)
    names = [_label(layout.headings[k], mark) for k in table]
    for k in (*keys, *table):
        if k not in keys and not layout.headings[k]:
            raise sheet.error(layout.top or 0, k, "this column has no heading", "give it one")
        if layout.headings[k] and layout.headings.index(layout.headings[k]) < k:
            raise sheet.error(layout.top or 0, k, f"two columns have the heading `{layout.headings[k]}`")
    values = [_values(layout, k, numbers, mark) for k, numbers in table.items()]
    return table_of(_row_labels(layout, keys, mark), names, values)
