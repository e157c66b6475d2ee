"""Rows and columns that only sum up the others."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from flint import fmpq

from polylang.errors import InputError
from polylang.formats.tables.cells import NUMBERS, is_number, value_of
from polylang.formats.tables.rows import Row

_WORDS = r"(?:sub-?|zwischen|gesamt)?(?:totals?|totale|totaal|totaux|sums?|summe|somme|suma)|(?:ins)?gesamt|σ|∑"
_TOTAL = re.compile(rf"\W*(?:grand )?(?:{_WORDS})\W*", re.I)
_PERHAPS_A_TOTAL = re.compile(rf"|all|overall|.*\b(?:{_WORDS})\b.*", re.I)
_MEAN = re.compile(r"\W*(?:mean|average|avg|mittelwert|durchschnitt|moyenne)\W*", re.I)
_ROUNDING = fmpq(1, 50)  # of a mean, or of a total of rounded numbers
_LONGEST_GROUP = 100  # of rows that are summed on a mere suspicion, so that reading stays quick
_HINT = 'write read(..., totals="omit") to leave it out, or read(..., totals="data") to keep it'


def _sums_up(cell: str, parts: Sequence[str], is_a_mean: bool = False, is_rough: bool = False) -> bool:
    for mark in NUMBERS:
        try:
            whole, values = value_of(cell, mark), [x for part in parts if (x := value_of(part, mark)) is not None]
        except InputError:  # the cell is reported when it is read
            return False
        if whole is not None and values and len(values) == sum(map(is_number, parts)):
            summary = sum(values, fmpq(0)) / (len(values) if is_a_mean else 1)
            if abs(summary - whole) <= abs(whole) * (_ROUNDING if is_rough else 0):
                return True
    return False


def _row_sums_up(row: Row, others: Sequence[Row], is_a_mean: bool = False, is_rough: bool = False) -> bool:
    numbers = [(k, cell) for k, cell in enumerate(row.cells) if is_number(cell)]
    return all(_sums_up(cell, [other.cell(k) for other in others], is_a_mean, is_rough) for k, cell in numbers)


def _label(row: Row) -> str | None:
    """The words before its first number, or else `Total` after its last. None if it has no such words, or no number."""
    if len(row.cells) > 1 and is_number(row.cells[0]) and _TOTAL.fullmatch(row.cells[-1]):
        return row.cells[-1]
    words = list(takewhile(lambda cell: not is_number(cell), row.cells))
    return " ".join(filter(None, words)) if 0 < len(words) < len(row.cells) else None


def _names_a_total(label: str) -> bool:
    return bool(label and _PERHAPS_A_TOTAL.fullmatch(label))


def _may_close(label: str, run: Sequence[Row], is_last: bool) -> bool:
    """Whether it would be no coincidence if the row with this label were the sum of the run above it."""
    if not is_last:
        return _names_a_total(label) and 1 < len(run) <= _LONGEST_GROUP
    full_rows = sum(sum(is_number(x) and bool(x.strip("0.,")) for x in row.cells) > 1 for row in run[:_LONGEST_GROUP])
    return len(run) > 1 if _PERHAPS_A_TOTAL.fullmatch(label) else full_rows > 2


def _summaries(body: Sequence[Row]) -> Iterator[tuple[Row, bool]]:
    """Each row that may be one, and whether that is sure: it is labelled as a total, and is one."""
    labels = list(map(_label, body))
    named = {k for k, label in enumerate(labels) if label and (_TOTAL.fullmatch(label) or _MEAN.fullmatch(label))}
    plain, run = [row for k, row in enumerate(body) if k not in named], list[Row]()
    for k, (row, label) in enumerate(zip(body, labels, strict=True)):
        if label is None:
            run.append(row)
        elif _TOTAL.fullmatch(label):
            if plain:
                is_telling = len(plain) > 1 and any(is_number(x) and x.strip("0.,") for x in row.cells)
                is_in_its_place = len(run) > 1 or k in (0, len(body) - 1) or len(named) > 1  # Total is a company, too
                yield row, is_telling and is_in_its_place and (_row_sums_up(row, run) or _row_sums_up(row, plain))
            run = []
        elif k in named:
            if len(plain) > 1 and _row_sums_up(row, plain, is_a_mean=True, is_rough=True):
                yield row, False
        elif _may_close(label, run, row is plain[-1]) and _row_sums_up(row, run, is_rough=_names_a_total(label)):
            yield row, False
            run = []
        else:
            run.append(row)


def without_total_rows(body: Sequence[Row], choice: str | None) -> list[Row]:
    omitted = set()
    for row, is_sure in _summaries(body) if choice != "data" else ():
        if not is_sure and choice is None:
            raise row.error(0, "this row is ambiguous: it may be a total or a mean of the others", _HINT)
        omitted.add(row.line.start)
    return [row for row in body if row.line.start not in omitted]


def without_total_column(headings: Row, body: Sequence[Row], columns: list[int], choice: str | None) -> list[int]:
    """One that is headed as a total, and is the sum of the others in each row, may still be what is wanted."""
    for k in columns if choice != "data" and len(columns) > 2 else ():
        others = [j for j in columns if j != k]
        is_named = headings.cell(k) and _PERHAPS_A_TOTAL.fullmatch(headings.cell(k))
        if is_named and all(_sums_up(row.cell(k), list(map(row.cell, others))) for row in body):
            if choice is None:
                raise headings.error(k, "this column is ambiguous: it is the total of the others", _HINT)
            return others
    return columns
