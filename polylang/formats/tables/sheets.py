"""The cells of a CSV file or of a workbook's sheet, as text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Any

from polylang import limits
from polylang.errors import InputError, Source, Span
from polylang.expressions.labels import composed
from polylang.syntax import reading

SEPARATORS = ("\t", ";", "|", ",", " ")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of .xlsx and .ods, and of .xls
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 100, 20_000
_COMMENT = re.compile(r"[ \t]*#(?! ?\d\w*[,;|\t]|\d\w* |[A-Z/0]+[!?]|N/?[AV]\b)")  # but #1 and #N/A are cells


@dataclass
class Sheet:
    """The rows that are not empty, each with its line."""

    name: str
    text: str | None = None
    """None for a workbook."""
    separator: str | None = None
    is_separator_given: bool = False
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add(self, line: int, cells: Iterable[str]) -> None:
        if any(row := [composed(cell.strip()) for cell in cells]):
            self.rows.append(row)
            self.lines.append(line)

    def error(self, i: int, k: int, message: str, hint: str | None = None) -> InputError:
        """An error that points at the k-th cell of the i-th row."""
        row, above = self.rows[i], self.lines[i] - 1
        text = "\n" * above + " | ".join(row) if self.text is None else self.text
        start = sum(len(line) + 1 for line in text.split("\n", above)[:above])
        for cell in row[:k]:
            start = max(text.find(cell, start), start) + len(cell)
        cell = row[k] if k < len(row) else ""
        start = max(text.find(cell, start), start)
        return InputError(message, Span(Source(self.name, text), start, start + len(cell)), hint)


def cell_text(value: Any) -> str:
    """A workbook's number has the 15 digits that Excel shows, and never three decimals, which could be thousands."""
    if isinstance(value, float):
        return text + "0" if re.search(r"\.\d{3}$", text := f"{value:.15g}") else text
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return str(value).upper() if isinstance(value, bool) else str(value)


def _of_workbook(path: str, data: bytes, wanted: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        hint = f"write sheet=..., with one of: {', '.join(f'{chr(34)}{name}{chr(34)}' for name in shown)}"
        wanted = next((name for name in book.sheet_names if composed(name) == wanted), wanted)
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path} has no sheet `{wanted}`", hint=hint)
        found = [each for each in map(book.get_sheet_by_name, shown if wanted is None else [wanted]) if each.end]
        if len(found) != 1:
            raise InputError(f"{path} has {'several sheets' if found else 'no data there'}", hint=hint)
        limits.check((found[0].total_height + 1) * (found[0].total_width + 1), 4 * limits.TABLE_CELLS, "this sheet")
        sheet = Sheet(f"{path}[{found[0].name}]")
        for line, row in enumerate(found[0].iter_rows(), 1):
            sheet.add(line, map(cell_text, row))
    except CalamineError as error:
        raise InputError(f"{path} can't be read as a workbook: {error}", hint="save it as .xlsx or .csv") from None
    return sheet


def _detected_separator(lines: Sequence[str], mark: str | None) -> str | None:
    from clevercsv import Detector

    sample = "".join(lines[:_SAMPLED_LINES])[:_SAMPLED_CHARACTERS]
    possible = [x for x in SEPARATORS[:-1] if x != mark or '"' in sample]
    dialect = Detector().detect(sample, delimiters=possible) if sample.strip() else None
    return dialect.delimiter or None if dialect else None


def of_text(source: Source, separator: str | None, usual: str, mark: str | None = None) -> Sheet:
    """The `usual` separator is for a file in which none is given or detected. `mark` is that of the decimals."""
    lines = ["\n" if _COMMENT.match(line) else line for line in io.StringIO(source.text)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        separator, lines[0] = separator or declared[1], "\n"
    sheet = Sheet(source.name, source.text, separator or _detected_separator(lines, mark) or usual, bool(separator))
    reader, line = csv.reader(lines, delimiter=sheet.separator or usual, skipinitialspace=True), 1
    try:
        for cells in reader:
            sheet.add(line, cells)
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {line} of {source.name} can't be read: {error}") from None
    return sheet


def sheet_of(path: str, separator: str | None, usual: str, mark: str | None, wanted: str | None) -> Sheet:
    data = reading.read_bytes(path)
    if data.startswith(_WORKBOOKS):
        limits.check(len(data), limits.FILE_BYTES, f"the size of {path} in bytes")
        return _of_workbook(path, data, wanted)
    if wanted is not None:
        raise InputError(f"{path} is no workbook, and has no sheets")
    return of_text(reading.from_bytes(path, data), separator, usual, mark)
