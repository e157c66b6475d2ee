"""Lists, tables and answers as CSV files and workbooks."""

from __future__ import annotations

import contextlib
import csv
import io
import os
from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.compiler.attributes import as_value, first_point
from polylang.compiler.indexing import axes_of, keyed_entries
from polylang.compiler.tables import Table
from polylang.compiler.values import Column, List, Value, as_items, mismatch
from polylang.errors import InputError
from polylang.expressions.enclosed import is_inexact, number_of
from polylang.expressions.evaluation import constant_decimal, is_constant
from polylang.expressions.expression import Expression
from polylang.expressions.labels import Labels, Part, parts_of
from polylang.formats.flat import decimal
from polylang.formats.tables.reading import GUARDED
from polylang.model.answer import Answer
from polylang.model.names import ABSENT
from polylang.render.values import inline_text

_DIGITS, _DIGITS_IN_A_WORKBOOK = 17, 15
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767  # Excel's limits

Row = Sequence[Value | Part]


class _Numeral(str):
    """The decimals of a number."""


class _Code(_Numeral):
    """A label or an integer with more digits than a workbook's numbers keep."""


def _cell(value: Value | Part) -> str:
    """A number is written in full if its decimals end, and else with the digits of a float."""
    if isinstance(value, str):
        return "" if value == ABSENT else str(value)
    if isinstance(value, int | Fraction):
        numeral = _Numeral(decimal(to_fmpq(value)) or value)
        return numeral if len(numeral) <= _DIGITS_IN_A_WORKBOOK else _Code(numeral)
    if isinstance(value, List):
        raise mismatch("a number or a text for a cell", value)
    if isinstance(value, Expression) and is_inexact(value):
        return _Numeral(x if isinstance(x := number_of(value), float) else x.decimal(_DIGITS))
    if isinstance(value, Expression) and (q := value.rational) is not None and q.q == 1:
        return (_Numeral if len(str(q).strip("-0")) <= _DIGITS_IN_A_WORKBOOK else _Code)(q)
    if isinstance(value, Expression) and is_constant(value):
        return _Numeral((value.rational is not None and decimal(value.rational)) or constant_decimal(value, _DIGITS))
    return inline_text(value)


def _titles(axes: Sequence[Labels]) -> list[str]:
    """Each part of a label gets a heading of its own."""
    titles: list[str] = []
    for k, title in enumerate(title for axis in axes for title in axis.titles):
        title = title or "ijklmn"[k : k + 1] or "index"
        titles.append(f"{title}{k + 1}" if title in titles else title)
    return titles


def _rows(value: Value) -> Iterator[Row]:
    if isinstance(value, Answer):
        first, others = first_point(value), () if value.query in ("minimize", "maximize") else value.points[1:]
        yield ("variable", "value", *(f"value {k}" for k, _ in enumerate(others, 2)))
        yield from ((name, x, *(as_value(point[name]) for point in others)) for name, x in first.items())
    elif isinstance(value, Table):
        yield (*_titles([value.rows]), *(part for heading in value.headings.labels for part in parts_of(heading)))
        yield from ((*parts_of(label), *value.cells(k)) for k, label in enumerate(value.rows.labels))
    elif isinstance(value, Column) or (isinstance(value, List) and isinstance(value.first, Labels)):
        yield (*_titles(axes_of(value)), value.name if isinstance(value, Column) else "value")
        yield from ((*key, entry) for key, entry in keyed_entries(value))
    else:
        yield from (as_items(row) if isinstance(row, List) else [row] for row in as_items(value))


def _csv(rows: Sequence[Sequence[str]]) -> bytes:
    """An apostrophe keeps a text from being run as a formula. Excel needs the byte order mark to know UTF-8."""
    text = io.StringIO()
    for row in rows:
        cells = [f"'{x}" if not isinstance(x, _Numeral) and GUARDED.match(x) else x for x in row]
        is_like_a_comment = bool(cells) and cells[0].startswith("#")
        quoting = (
            csv.QUOTE_ALL if is_like_a_comment or any(set(x) & set(";|\t\r") for x in cells) else csv.QUOTE_MINIMAL
        )
        csv.writer(text, lineterminator="\n", quoting=quoting).writerow(cells)  # type: ignore[arg-type]
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _workbook(rows: Sequence[Sequence[str]], name: str | None) -> bytes:
    import xlsxwriter

    if len(rows) > _MOST_ROWS or any(row[_MOST_COLUMNS:] or any(x[_LONGEST_TEXT:] for x in row) for row in rows):
        raise InputError("this is too large for a workbook", hint="write it as .csv")
    book = xlsxwriter.Workbook(data := io.BytesIO(), {"in_memory": True})
    book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same table gives the same bytes
    try:
        sheet = book.add_worksheet(name)
    except xlsxwriter.exceptions.XlsxWriterException as error:
        raise InputError(f"a sheet can't have this name: {error}") from None
    for i, row in enumerate(rows):
        for k, cell in enumerate(row):
            if type(cell) is _Numeral and "/" not in cell and abs(float(cell)) < 1e308:
                sheet.write_number(i, k, float(cell))
            elif cell:
                sheet.write_string(i, k, cell)
    book.close()
    return data.getvalue()


def _check_other_sheets(path: str, name: str) -> None:
    """A workbook is written whole, but whoever names a sheet expects the others to stay."""
    from python_calamine import CalamineError, CalamineWorkbook

    with contextlib.suppress(CalamineError, OSError):  # there is no workbook yet
        present = CalamineWorkbook.from_path(path).sheet_names if os.path.isfile(path) else []
        if others := [each for each in present if each != name]:
            hint = "write makes a workbook of one sheet: give it a file of its own"
            raise InputError(f"this would lose the sheet `{others[0]}` of {path}", hint=hint)


def file_of(value: Value, path: str, sheet: str | None = None) -> bytes:
    """The bytes of the kind of file that the path's ending names."""
    ending = os.path.splitext(path)[1].lower()
    if ending not in (".csv", ".xlsx") or (sheet is not None and ending != ".xlsx"):
        raise InputError(f"can't write {path}", hint="the name must end in .csv or .xlsx, and only .xlsx has sheets")
    if sheet is not None:
        _check_other_sheets(path, sheet)
    rows = [list(map(_cell, row)) for row in _rows(value)]
    return _csv(rows) if ending == ".csv" else _workbook(rows, sheet)
