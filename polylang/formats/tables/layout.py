"""Which rows of a sheet are its headings and its data, and the numbers in them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product, takewhile

from flint import fmpq

from polylang import limits
from polylang.errors import InputError
from polylang.formats.tables.cells import CURRENCY, MISSING, TRUTHS, YEAR, is_amount, marks_of, value_of
from polylang.formats.tables.sheets import Sheet

_SAMPLE, _LONGEST_GROUP, _LONGEST_FOOTER = 200, 100, 20  # rows
_NOTE = re.compile(r"[^\W\d][\w .]*:(?: |$)|[*†©]|(?:source|note|generated|exported|printed|page|end of)s?\b", re.I)
_WORDS = r"(?:sub-?|zwischen|gesamt)?(?:totals?|totale|totaal|totaux|sums?|summe|somme|suma)|(?:ins)?gesamt|σ|∑"
_TOTAL = re.compile(rf"\W*(?:grand )?(?:{_WORDS})\W*", re.I)
_PERHAPS_A_TOTAL = re.compile(rf"^(?:all|overall)$|\b(?:{_WORDS})\b|∑", re.I)
_MEAN = re.compile(r"\W*(?:mean|average|avg|mittelwert|durchschnitt|moyenne)\W*", re.I)
_ROUNDING = fmpq(1, 50)  # of a mean, or of a total of rounded numbers
_ON_TOTALS = 'write totals="omit" to leave it out, or totals="data" to keep it'

Numbers = list[fmpq | None]


@dataclass(frozen=True)
class Choices:
    """What the user has said of a table. None leaves it to be found out."""

    mark: str | None = None
    header: int | None = None
    """The number of lines above the data."""
    logical: str | None = None
    """Whether columns of TRUE and FALSE are `numbers` or `labels`."""
    totals: str | None = None
    """Whether what may be a total is `data`, or something to `omit`."""
    missing: fmpq | None = None
    """The number that a missing value stands for."""


def counts(cells: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in (0, 1))


def _filled(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if cell]


def _has_data(row: Sequence[str]) -> bool:
    """Whether it has a number that is no year, or only values that are missing or are truth values."""
    cells = _filled(row)
    if any(marks_of(cell) and not YEAR.fullmatch(cell) for cell in cells):
        return True
    is_a_rule = all(len(cell) > 1 and not cell.strip("-:") for cell in cells)
    return not is_a_rule and all(MISSING.fullmatch(cell) or cell.lower() in TRUTHS for cell in cells)


class Layout:
    """`top` is the row of headings, if there is one, and `body` has the rows of data, by their places in the sheet."""

    def __init__(self, sheet: Sheet, choices: Choices, needs_headings: bool) -> None:
        self.sheet, self.choices, rows = sheet, choices, sheet.rows
        limits.check(len(rows) * max(map(len, rows), default=0), limits.TABLE_CELLS, "the size of this table")
        sample = [row for row in rows[:_SAMPLE] if _has_data(row)] or rows[:_SAMPLE]
        sizes = Counter(len(_filled(row)) for row in sample)
        self._usual = max(sizes, key=lambda size: (sizes[size], size), default=0)
        self.top, start = self._headings(needs_headings)
        self.body = [i for i in range(start, len(rows)) if self.top is None or rows[i] != rows[self.top]]
        if sheet.text and any(marks_of(rows[i][0]) for i in self.body[:3]):  # among numbers, #7 is commented out
            self.body = [i for i in self.body if rows[i][0][:1] != "#" or not marks_of(rows[i][0][1:])]
        self._drop_footers()
        self._cells: dict[int, list[str]] = {}
        self.width = max((len(rows[i]) for i in self.body), default=0)
        self.headings = [] if self.top is None else list(rows[self.top])
        self._check_widths(needs_headings)
        self.headings += [""] * (self.width - len(self.headings))
        self.columns = [k for k in range(self.width) if self.headings[k] or any(self.cells(k))]

    def cells(self, k: int) -> list[str]:
        if k not in self._cells:
            self._cells[k] = [row[k] if k < len(row) else "" for row in map(self.sheet.rows.__getitem__, self.body)]
        return self._cells[k]

    def _headings(self, are_needed: bool) -> tuple[int | None, int]:
        """The row of headings, and the first row of data."""
        rows, lines = self.sheet.rows, self.sheet.lines

        def is_wide(i: int) -> bool:
            size = len(_filled(rows[i]))
            is_cornered = not rows[i][0] or len(rows[i]) + 1 == len(rows[-1])
            return size >= self._usual - is_cornered and (size > 1 or self._usual == 1 or is_cornered)

        if self.choices.header is not None:
            start = sum(line <= self.choices.header for line in lines)
            return next(filter(is_wide, reversed(range(start))), start - 1 if start else None), start
        is_titled = [
            row[0][:1].isalpha() and bool(marks_of(rows[-1][0])) and len(row) != len(rows[-1]) for row in rows[:9]
        ]
        data = (i for i, row in enumerate(rows) if _has_data(row) and not any(is_titled[i : i + 1]))
        first = next((i for i in data if len(_filled(rows[i])) > 1 or self._usual == 1 or marks_of(rows[i][0])), None)
        wide = list(filter(is_wide, range(min(_SAMPLE, len(rows)) if first is None else first)))
        worded = [i for i in wide if not any(map(marks_of, rows[i]))]
        if worded and first is not None:
            block = [i for i in worded if lines[worded[-1]] - lines[i] == worded[-1] - i]  # after the last empty line
            top = next((i for i in block if len(_filled(rows[i])) <= self._width_from(first)), block[-1])
            return top, self._under(top, worded[-1], first, are_needed)
        if worded:
            top = worded[1] if worded[1:] and lines[worded[1]] - lines[worded[0]] > 1 else worded[0]
            return top, top + 1
        start = wide[0] if wide else first or 0
        if rows and self._is_of_numeric_headings(start, are_needed):
            return start, start + 1
        return start - 1 if start else None, start

    def _width_from(self, first: int) -> int:
        return max(map(len, self.sheet.rows[first : first + _SAMPLE]))

    def _under(self, top: int, last: int, first: int, has_names: bool) -> int:
        """The first row of data. Rows of words under the headings are units, unless they may be data."""
        rows, numeric = self.sheet.rows, [k for k, cell in enumerate(self.sheet.rows[first]) if marks_of(cell)]
        for i in range(top, last + 1):
            cells = [rows[i][k] for k in numeric if k < len(rows[i])]
            if i == top and cells and all(map(is_amount, cells)) and not has_names:
                raise self.sheet.error(i, 0, "this row is ambiguous: it may be headings", self._on_header(i))
            is_a_rule = not _has_data(rows[i]) and not any(cell.strip("-:") for cell in rows[i])
            if i > top and not is_a_rule and all(MISSING.fullmatch(x) or is_amount(x) for x in cells):
                return i
            if i > top and has_names and not is_a_rule and rows[i][0][:1] not in ("", "(", "["):
                lines = self.sheet.lines
                hint = f"if it has the headings, write header={lines[i]}; if it is data, header={lines[top]}"
                raise self.sheet.error(i, 0, "this row is ambiguous: it may be headings, units or data", hint)
        is_of_units = (not rows[i][0] and not any(map(marks_of, rows[i])) for i in range(last + 1, first))
        return last + 1 + len(list(takewhile(bool, is_of_units)))

    def _on_header(self, i: int) -> str:
        line = self.sheet.lines[i]
        return f"write header={line} if they are headings, or header={line - 1} if they are data"

    def _is_of_numeric_headings(self, i: int, are_needed: bool) -> bool:
        """Whether a first row with numbers names the columns, as years do. Raises an error if it may, or may not."""
        row, below = self.sheet.rows[i], self.sheet.rows[i + 1 : i + _SAMPLE]
        k = next((k for k, cell in enumerate(row) if marks_of(cell)), 0)
        cells, names = _filled(row[k:]), [other[k - 1] for other in below if 0 < k <= len(other)]
        if k and not row[k - 1] and names and all(names) and (counts(names) or not any(map(marks_of, names))):
            return True
        are_years = bool(below) and all(map(YEAR.fullmatch, cells)) and bool(k or cells[1:])
        years_below = [bool(YEAR.fullmatch(cell)) for other in below for cell in other[k:]]
        is_a_run = are_years and cells[2:] and {int(b) - int(a) for a, b in pairwise(cells)} in ({1}, {-1})
        if (is_a_run or (are_needed and (are_years or (cells[2:] and counts(cells))))) and not any(years_below):
            return True
        if are_needed:
            hint = f"if this row has the headings, write header={self.sheet.lines[i]}; else add some, or use read(...)"
            raise self.sheet.error(i, k, "a table needs headings, and this row looks like data", hint)
        if are_years and (is_a_run or not all(years_below)):
            message = "this row is ambiguous: its numbers may be years that head the columns"
            raise self.sheet.error(i, k, message, self._on_header(i))
        return False

    def _is_a_note(self, row: Sequence[str]) -> bool:
        """Whether it is worded as `Source: ...` is, and has no place among the data."""
        words = _filled(row)
        if not _NOTE.match(words[0]) or _TOTAL.fullmatch(words[0]):
            return False
        if ":" not in words[0] and words[1:] and _has_data(row):  # `Source 3,40,` is data with a cell missing
            return False
        return len(words) < self._usual or (":" in words[0] and not _has_data(row))

    def _drop_footers(self) -> None:
        """The last rows go if they are notes, or are narrow rows of words that stand apart from the data."""
        rows, lines, body = self.sheet.rows, self.sheet.lines, self.body

        def may_go(row: Sequence[str]) -> bool:
            return self._is_a_note(row) or (len(_filled(row)) < self._usual and not _has_data(row))

        for place in range(max(len(body) - _LONGEST_FOOTER, 1), len(body)):
            above, first = body[place - 1], body[place]
            is_apart = lines[first] > lines[above] + 1 or _TOTAL.fullmatch(rows[above][0])
            is_a_sentence = len(rows[first]) == 1 and len(rows[first][0].split()) > 2
            if (is_apart or is_a_sentence or self._is_a_note(rows[first])) and all(
                may_go(rows[i]) for i in body[place:]
            ):
                del body[place:]
                return

    def _check_widths(self, are_headings_needed: bool) -> None:
        rows, size = self.sheet.rows, len(self.headings)
        if self.top is None or not self.body:
            return
        if all(len(rows[i]) == size + 1 and rows[i][-1] for i in self.body):
            names = self.cells(0)
            if (counts(names) and '"1"' in (self.sheet.text or "")) or not any(map(marks_of, names)):
                self.headings.insert(0, "")  # R writes no heading over the names of the rows
                return
        if (
            (size, self.width, self.sheet.separator) == (1, 2, ",")
            and all(rows[i][-1].isdigit() for i in self.body)
            and not self.sheet.is_separator_given
        ):
            hint = 'write decimal="," for one column, or separator="," for two'
            message = "this is ambiguous: the comma may part two columns or start the decimals"
            raise self.sheet.error(self.body[0], 0, message, hint)
        for i in self.body if are_headings_needed else ():
            if len(row := rows[i]) != size and (any(row[size:]) or any(self.headings[len(row) :])):
                message = f"this row has {len(row)} cells under {size} headings, so its columns are in doubt"
                raise self.sheet.error(i, 0, message)

    def decimal_mark(self, columns: Sequence[int]) -> str:
        """The one mark with which all numbers in these columns can be read, or else that of most."""
        if self.choices.mark:
            return self.choices.mark
        is_doubtful = re.compile(r",|\.\d{3}\b").search
        if self.sheet.separator != ";" and not any("," in "".join(self.cells(k)) for k in columns):
            return "."
        distinct = dict.fromkeys(cell for k in columns for cell in self.cells(k) if "," in cell or "." in cell)
        votes = Counter(marks_of(cell) if is_doubtful(cell) else "." * bool(marks_of(cell)) for cell in distinct)
        if votes["."] or votes[","] or not votes[".,"]:
            return "," if votes[","] > votes["."] else "."
        cell = next(cell for cell in distinct if marks_of(cell))
        if cell[0] in "$£" and "," in cell:
            return "."
        k = next(k for k in columns if cell in self.cells(k))
        message = f"`{cell}` is ambiguous: its mark may start the decimals or group the thousands"
        hint = 'say which mark the decimals have: decimal="." or decimal=","'
        raise self.sheet.error(self.body[self.cells(k).index(cell)], k, message, hint)

    def numbers(self, k: int, mark: str) -> Numbers:
        """The numbers in a column, with None for each cell that is none."""
        cells, choices = self.cells(k), self.choices
        known: dict[str, fmpq | None] = dict.fromkeys(cells)
        for cell in known:
            try:
                known[cell] = value_of(cell, mark)
            except InputError as error:
                raise self.sheet.error(self.body[cells.index(cell)], k, error.message) from None
        others = [cell for cell, x in known.items() if x is None]
        if choices.logical == "numbers":
            known.update({cell: fmpq(TRUTHS[cell.lower()]) for cell in others if cell.lower() in TRUTHS})
        if choices.missing is not None and (len(others) < len(known) or all(map(MISSING.fullmatch, others))):
            known.update(dict.fromkeys(filter(MISSING.fullmatch, others), choices.missing))
        amounts = (
            cell for cell, x in known.items() if x is not None and not (cell[-1:].isdigit() and cell[0].isdigit())
        )
        currencies = {found[0].strip(): cell for cell in amounts if (found := CURRENCY.search(cell))}
        if len(currencies) > 1:
            message = f"this column has several currencies: {', '.join(currencies)}"
            raise self.sheet.error(self.body[cells.index([*currencies.values()][1])], k, message, "convert them to one")
        return list(map(known.__getitem__, cells))

    def _summaries(self, table: dict[int, Numbers]) -> Iterator[tuple[int, bool]]:
        """Each row that may sum up others, and whether that is sure: it is labelled as a total, and is one."""
        texts = [self.cells(k) for k in self.columns[:2] + self.columns[2:][-1:]]
        size, is_suspect = len(self.body), cache(lambda cell: _PERHAPS_A_TOTAL.search(cell) or _MEAN.fullmatch(cell))
        worded = {
            j: cell
            for cells in reversed(texts)
            for j, cell in enumerate(cells)
            if not cell[-1:].isdigit() and is_suspect(cell)
        }
        named = {j for j, cell in worded.items() if _TOTAL.fullmatch(cell) or _MEAN.fullmatch(cell)}
        plain, start = [j for j in range(size) if j not in named], 0

        def sums_up(j: int, others: Sequence[int], share: fmpq | int = 1, error: fmpq | int = 0) -> bool:
            wholes = [(x, column) for column in table.values() if (x := column[j]) is not None]
            return len(others) > 0 and any(x for x, _ in wholes) and all(
                abs(sum(filter(None, map(column.__getitem__, others)), fmpq(0)) * share - x) <= abs(x) * error
                for x, column in wholes
            )  # fmt: skip

        is_labelled = bool(texts) and not marks_of(texts[0][-1])
        for j in sorted({*worded, *plain[-1:]} if is_labelled else worded):
            run, label = range(start, j), worded.get(j, "")
            if _TOTAL.fullmatch(label):
                is_in_its_place = len(run) > 1 or j in (0, size - 1) or len(named) > 1  # Total is a company, too
                if plain:
                    yield j, len(plain) > 1 and is_in_its_place and (sums_up(j, run) or sums_up(j, plain))
                start = j + 1
            elif j in named:
                if len(plain) > 1 and sums_up(j, plain, fmpq(1, len(plain)), _ROUNDING):
                    yield j, False
            elif label or not texts[0][j]:
                is_in_reach = len(run) > 1 and (len(run) <= _LONGEST_GROUP or j == plain[-1])
                if is_in_reach and sums_up(j, run, error=_ROUNDING):
                    yield j, False
                    start = j + 1
            elif len(run) > 2 and sum(bool(column[j]) for column in table.values()) > 1 and sums_up(j, run):
                yield j, False

    def drop_totals(self, table: dict[int, Numbers]) -> None:
        """Take the rows of totals out of the body, and out of these columns of numbers."""
        omitted = set()
        for j, is_sure in self._summaries(table) if self.choices.totals != "data" and self.body else ():
            if not is_sure and self.choices.totals is None:
                message = "this row is ambiguous: it may be a total or a mean of the others"
                raise self.sheet.error(self.body[j], 0, message, _ON_TOTALS)
            omitted.add(j)
        if omitted:
            self._cells.clear()
            self.body = [i for j, i in enumerate(self.body) if j not in omitted]
            table.update({k: [x for j, x in enumerate(column) if j not in omitted] for k, column in table.items()})

    def total_column(self, table: dict[int, Numbers]) -> int | None:
        """The column to leave out. One that is headed as a total, and is one, may still be what is wanted."""
        numeric = {k: column for k, column in table.items() if all(x is not None for x in column)}
        for k in numeric if self.choices.totals != "data" and len(numeric) > 2 else ():
            rows = zip(numeric[k], *numeric.values(), strict=True)
            is_named = self.top is not None and _PERHAPS_A_TOTAL.search(self.headings[k])
            if is_named and all(sum(filter(None, row), fmpq(0)) == 2 * (x or 0) for x, *row in rows):
                if self.choices.totals is None:
                    message = "this column is ambiguous: it is the total of the others"
                    raise self.sheet.error(self.top or 0, k, message, _ON_TOTALS)
                return k
        return None

    def column_headed(self, heading: str) -> int:
        """Capitals and spaces count only where they tell two headings apart."""
        above = self.sheet.rows[: self.top or 0] if self.choices.header else []
        for row, spelled in product([self.headings, *above], (str, lambda text: " ".join(text.casefold().split()))):
            if len(found := [k for k, cell in enumerate(row) if spelled(cell) == spelled(heading)]) > 1:
                raise self.sheet.error(self.top or 0, found[1], f"two columns have the heading `{heading}`")
            if found:
                return found[0]
        listed = ", ".join(f"`{cell[:40]}`" for cell in self.headings[:20] if cell)
        message = f"no column has the heading `{heading}`"
        raise self.sheet.error(self.top or 0, 0, message, f"the headings are {listed}" if listed else None)
