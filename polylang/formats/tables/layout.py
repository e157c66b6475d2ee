"""Which rows and columns of a table are data. Nothing that may be data is left out in silence."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from polylang import limits
from polylang.formats.tables.cells import (
    is_amount,
    is_label,
    is_missing,
    is_number,
    is_truth,
    is_year,
    may_precede_a_year,
)
from polylang.formats.tables.rows import Row
from polylang.formats.tables.totals import without_total_column, without_total_rows


@dataclass(frozen=True)
class Choices:
    """What the user has said of a table. None leaves it to be found out."""

    separator: str | None = None
    mark: str | None = None
    header: int | None = None
    """The number of lines above the data."""
    labels: int | None = None
    """The number of columns before the data."""
    logical: str | None = None
    """Whether columns of TRUE and FALSE are `numbers` or `labels`."""
    headings: Sequence[str] = ()
    """Those of the columns that are wanted. Then the others may hold anything."""
    totals: str | None = None
    """Whether what may be a total is `data`, or something to `omit`."""


@dataclass(frozen=True)
class Layout:
    headings: list[Row]
    body: list[Row]
    columns: list[int]


def _are_codes(cells: Sequence[str]) -> bool:
    """Such as 1A, 2A or 7b, 7c. In 5V, 12V the letter is a unit."""
    if not all(re.fullmatch(r"\d{1,2}[A-Fa-f]", cell) for cell in cells):
        return False
    return len({cell[-1] for cell in cells}) > 1 or _counts([cell[:-1] for cell in cells])


def _holds_labels(cells: Sequence[str], is_first: bool, logical: str | None) -> bool:
    if is_number(cells[-1]):
        return False
    filled = [cell for cell in cells if cell]
    if any(map(is_truth, filled)) and all(is_truth(cell) or is_missing(cell) for cell in filled):
        return logical == "labels"
    known = [cell for cell in filled if not is_missing(cell)]
    if not known or any(map(is_number, known)):
        return False
    if 2 * sum(map(is_amount, known)) > len(known) and not _are_codes(known):
        return False
    if is_first:
        return True
    return len(cells) > 1 and all(map(is_label, filled)) and not any(map(is_missing, filled))


def _data_columns(body: Sequence[Row], choices: Choices) -> list[int]:
    width = max((len(row.cells) for row in body), default=0)
    limits.check(width * len(body), limits.TABLE_CELLS, "the size of this table")
    columns = [k for k in range(choices.labels or 0, width) if any(row.cell(k) for row in body)]
    first = 0 if choices.labels is None else None
    cells = {k: [row.cells[k] for row in body if k < len(row.cells)] for k in columns}
    return [k for k in columns if not _holds_labels(cells[k], k == first, choices.logical)] or columns


def _is_text(row: Row, last: Row) -> bool:
    """A title such as `Prices, 2024` is wider or narrower than the data."""
    is_title = row.cells[0][:1].isalpha() and len(row.cells) != len(last.cells)
    return not any(map(is_number, row.cells)) or (is_title and is_number(last.cells[0]))


def _is_data_with_no_number(row: Row, above: Sequence[Row], columns: Sequence[int]) -> bool:
    """Such as NA,NA. Under a full row of headings, so is one of amounts, or one that has only its label."""
    cells = [cell for k in columns if (cell := row.cell(k))]
    if cells and all(is_missing(cell) or is_truth(cell) for cell in cells):
        is_rule = all(len(cell) > 1 and not cell.strip("-") for cell in cells)
        return not is_rule and (bool(above) or {cell.lower() for cell in cells} != {"yes", "no"})
    if cells and min(columns) == 0 and all(is_missing(x) or is_amount(x) for x in cells) and not above:
        return len(cells) == len(columns)
    has_headings = any(all(other.cell(k) for k in columns) for other in above)
    is_as_wide = len(row.cells) > max(columns) and min(columns) > 0
    return has_headings and all(is_missing(x) or is_amount(x) for x in cells) and bool(cells or is_as_wide)


def _counts(cells: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(cells) == [str(k + start) for k in range(len(cells))] for start in (0, 1))


def _has_numbers_for_headings(body: Sequence[Row], headings: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether the first row with numbers names the columns, as years do. Raises an error if it may, or may not."""
    first, *others = body
    is_cornered = not first.cells[0] and all(row.cells[0] for row in others)
    named = [k for k in columns if k or not is_cornered]
    cells, has_labels = [first.cell(k) for k in named], 0 not in columns
    if not others or not cells or not all(map(is_number, cells)):
        return False
    is_named_already = any(all(row.cell(k) for k in named) for row in headings)
    is_pandas = _counts([row.cells[0] for row in others]) and (_counts(cells) or all(map(is_year, cells)))
    if is_cornered and not is_named_already and (has_labels or is_pandas):
        return True

    if not all(map(is_year, cells)) or len(set(cells)) < len(cells) or (len(cells) == 1 and not has_labels):
        return False
    are_consecutive = {int(b) - int(a) for a, b in pairwise(cells)} in ({1}, {-1})
    is_a_run = are_consecutive and len(cells) > 2 and not is_named_already
    years_below = [is_year(row.cell(k)) for row in others for k in named]
    if is_a_run and not any(years_below):
        return True
    if (all(years_below) and not is_a_run) or (is_named_already and not are_consecutive):
        return False
    line = first.line.line
    hint = f"write read(..., header={line}) if they are headings, or read(..., header={line - 1}) if they are data"
    raise first.error(named[0], "this row is ambiguous: its numbers may be years that head the columns", hint)


def _without_repeats(rows: Sequence[Row], count: int) -> list[Row]:
    """The rows after the first `count`. A long report repeats its headings on each page."""
    return [row for row in rows[count:] if not count or row.cells != rows[count - 1].cells]


def _number_of_headings(rows: Sequence[Row], choices: Choices) -> int:
    count = next((k for k, row in enumerate(rows) if not _is_text(row, rows[-1])), len(rows))
    if count == len(rows):  # with no number at all, the data can only be truth values
        return next((k for k, row in enumerate(rows) if is_truth(row.cells[-1])), count)
    columns = _data_columns(body := _without_repeats(rows, count), choices)
    for k in range(count if columns else 0):
        if _is_data_with_no_number(rows[k], rows[:k], columns):
            return k
    return count + bool(columns and _has_numbers_for_headings(body, rows[:count], columns))


def _is_numbered(layout: Layout) -> bool:
    """Whether the first column is the numbering that pandas and R write. Raises an error if it may, or may not."""
    if not layout.headings or len(layout.columns) < 2 or layout.columns[0]:
        return False
    headings, first = layout.headings[-1], layout.body[0]
    is_cornered = not headings.cells[0] and all(headings.cells[1:2])
    is_shifted = len(headings.cells) + 1 == len(first.cells) and re.match(r'"\d+"\W[^"]', first.line.text)  # by R
    if (is_cornered or is_shifted) and _counts([row.cells[0] for row in layout.body]):
        return True
    is_named = any(all(map(row.cell, layout.columns)) for row in layout.headings)
    if (is_cornered or is_shifted) and not is_named and all(row.cells[0].isdigit() for row in layout.body):
        hint = "write read(..., labels=1) if it does, or read(..., labels=0) if it is data"
        raise first.error(0, "this column is ambiguous: it has no heading, and may only number the rows", hint)
    return False


def _check_dates_are_whole(layout: Layout) -> None:
    """The separator may have cut the year off a date. Headings for every cell show that it has not."""
    k, body = min(layout.columns, default=0), layout.body
    is_headed = any(len(row.cells) == len(body[0].cells) for row in layout.headings if body)
    if k and not is_headed and all(is_year(row.cell(k)) and may_precede_a_year(row.cell(k - 1)) for row in body):
        hint = f"write read(..., labels={k + 1}) if it is, or read(..., labels={k}) if it is data"
        raise body[0].error(k, "this is ambiguous: it may be the year of a date", hint)


def _check_no_column_is_empty(layout: Layout, start: int) -> None:
    """One that has a heading and no values would, if it were left out, move those after it."""
    headings = layout.headings[-1]
    for k in range(start, max(layout.columns, default=0)) if len(headings.cells) == len(layout.body[0].cells) else ():
        if headings.cell(k) and not any(row.cell(k) for row in layout.body):
            hint = 'fill it in, or name the columns that are wanted: read(..., column=["a", "b"])'
            raise headings.error(k, "this column is empty", hint)


def _headed_column(row: Row, heading: str) -> int | None:
    """Capitals and spaces count only where they tell two headings apart."""
    for spelled in (str, lambda text: " ".join(text.casefold().split())):
        if len(found := [k for k, cell in enumerate(row.cells) if spelled(cell) == spelled(heading)]) > 1:
            raise row.error(found[1], f"two columns have the heading `{heading}`")
        if found:
            return found[0]
    return None


def _row_of_headings(candidates: Sequence[Row], wanted: Sequence[str]) -> tuple[Row, list[int]]:
    """The one that has them all, and where."""
    for row in candidates:
        if len(columns := [k for name in wanted if (k := _headed_column(row, name)) is not None]) == len(wanted):
            return row, columns
    named = [row for row in candidates if not any(map(is_number, row.cells))]
    widest = max(named or candidates, key=lambda row: len(row.cells))
    absent = next(name for name in wanted if _headed_column(widest, name) is None)
    listed = ", ".join(f"`{cell[:40]}`" for cell in widest.cells[:20] if cell)
    raise widest.error(0, f"no column has the heading `{absent}`", f"the headings are {listed}" if named else None)


def layout_by_headings(rows: Sequence[Row], choices: Choices) -> Layout:
    """`rows` has the lines above the data too."""
    if choices.header is None:
        with_numbers = next((k for k, row in enumerate(rows) if not _is_text(row, rows[-1])), 0)
        row, columns = _row_of_headings(rows[: with_numbers + 1], choices.headings)
        count = rows.index(row) + 1
        count = max(count, _number_of_headings(rows, choices)) if count < with_numbers else count
    elif count := sum(row.line.line <= choices.header for row in rows):
        row, columns = _row_of_headings(rows[:count], choices.headings)
    else:
        raise rows[0].error(0, f"with header={choices.header}, this table has no headings")
    body = [other for other in _without_repeats(rows, count) if other.cells != row.cells]
    body = without_total_rows(body, choices.totals)
    limits.check(len(columns) * len(body), limits.TABLE_CELLS, "the size of this table")
    width = len(row.cells)
    if body and all(len(other.cells) == width + 1 and other.cells[-1] for other in body):
        firsts = [other.cells[0] for other in body]
        if _counts(firsts) or not any(map(is_number, firsts)):  # R writes no heading over the names of the rows
            return Layout(list(rows[:count]), body, [k + 1 for k in columns])
    for other in body:
        if any(other.cells[width:]) or len(other.cells) < len(list(filter(None, row.cells))):
            message = f"this row has {len(other.cells)} cells under {width} headings, so its columns are in doubt"
            raise other.error(0, message)
    return Layout(list(rows[:count]), body, columns if body else [])


def layout_of(rows: Sequence[Row], choices: Choices) -> Layout:
    count = _number_of_headings(rows, choices) if choices.header is None else 0
    body = without_total_rows(_without_repeats(rows, count), choices.totals)
    layout = Layout(list(rows[:count]), body, _data_columns(body, choices))
    if choices.labels is None:
        _check_dates_are_whole(layout)
        layout = replace(layout, columns=layout.columns[1:]) if _is_numbered(layout) else layout
    if not (count and body):
        return layout
    _check_no_column_is_empty(layout, choices.labels or 0)
    return replace(layout, columns=without_total_column(rows[count - 1], body, layout.columns, choices.totals))
