"""From a table's text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from polylang.errors import InputError, Source, Span
from polylang.formats.scanning import TYPOGRAPHY
from polylang.formats.tables.cells import DATE, is_missing, is_number

SEPARATORS = ("\t", ";", "|", ",", " ")
_QUOTED = r'"[^"]*"'
_QUOTED_OR_DATE = re.compile(rf"({_QUOTED})|(?<![^\s,;|])(?:{DATE.pattern})(?![^\s,;|])", re.I)


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    line: Span

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def error(self, column: int, message: str, hint: str | None = None) -> InputError:
        text, start = self.line.text.translate(TYPOGRAPHY), 0
        for cell in self.cells[:column]:
            start = max(text.find(cell, start), start) + len(cell)
        start = self.line.start + max(text.find(cell := self.cell(column), start), start)
        return InputError(message, Span(self.line.source, start, start + len(cell)), hint)


def _text(span: Span) -> str:
    return span.text.translate(TYPOGRAPHY)


def _with_dates_quoted(line: str) -> str:
    """So that the spaces in 13 Jan 2024 part no cells. A line that would be left with no number has no date."""
    quoted = _QUOTED_OR_DATE.sub(lambda found: found[0] if found[1] or " " not in found[0] else f'"{found[0]}"', line)
    return quoted if re.search(r"\d", re.sub(_QUOTED, "", quoted)) or '"' in line else line


def _has_only_spaces(line: str) -> bool:
    """As in `1,5 2,5`."""
    return re.search(r"\d +[-+]?\d", line) is not None and re.search(r", | ,", line) is None


def _separator(lines: Sequence[str]) -> str:
    """The first that is in most lines with a digit, outside quotation marks."""
    last = ([line for line in lines if re.search(r"\d", line)] or lines)[-200:]
    bare = [re.sub(_QUOTED, "0", _with_dates_quoted(line)).strip() for line in last]
    found = (mark for mark in SEPARATORS[:-1] if 2 * sum(mark in line for line in bare) >= max(len(bare), 1))
    return next((mark for mark in found if mark != "," or not all(map(_has_only_spaces, bare[-2:]))), " ")


def _parsed(spans: Sequence[Span], separator: str) -> Iterator[Row]:
    lines = (_with_dates_quoted(line.strip()) + "\n" if separator == " " else line for line in map(_text, spans))
    reader, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(stripped, spans[start].to(spans[reader.line_num - 1]))
            start = reader.line_num
    except csv.Error as error:
        raise InputError(f"this row can't be read: {error}", spans[start]) from None


def _rows_among_comments(comments: Sequence[Span], rows: Sequence[Row], separator: str) -> Iterator[Row]:
    """The lines that start with # and yet are data: a row labelled #1, or one whose first cell is #N/A.

    A line such as `#north,1,2`, or `#1,2` among rows with no label, has been commented out.
    """
    data = [row for row in rows if any(map(is_number, row.cells[1:]))]
    has_labels = not any(is_number(row.cells[0]) for row in data)
    for row in (row for span in comments for row in _parsed([span], separator)):
        first, others = row.cells[0], [cell for cell in row.cells[1:] if cell]
        has_the_shape = any(is_number(x) or is_missing(x) for x in others) and (
            len(row.cells) == len(data[-1].cells) if data else all(is_number(x) or is_missing(x) for x in others)
        )
        is_named = re.fullmatch(r"# ?\d\w*" if data else r"# ?\d\w*|#\w+", first) is not None
        is_taken = not data and any(is_number(cell) for other in rows for cell in other.cells)
        if is_missing(first) or (has_the_shape and has_labels and is_named and not is_taken):
            yield row


def rows_of(source: Source, separator: str | None, skipped: int) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator."""
    spans = [Span(source, *found.span()) for found in re.finditer(r".*\n|.+", source.text)][skipped:]
    comments = [span for span in spans if span.text.lstrip().startswith("#")]
    spans = [span for span in spans if not span.text.lstrip().startswith("#")]
    if spans and (declared := re.fullmatch(r'"?sep=(.)"?\s*', _text(spans[0]), re.IGNORECASE)):
        separator, spans = separator or declared[1], spans[1:]
    telling = [*spans, *(span for span in comments if re.match(r"\s*#\d\w*[,;|\t]", span.text))]
    if not any(re.search(r"\d", span.text) for span in telling):
        telling += comments
    separator = separator or _separator(list(map(_text, telling)))
    rows = list(_parsed(spans, separator))
    rows += list(_rows_among_comments(comments, rows, separator))
    return sorted(rows, key=lambda row: row.line.start), separator
