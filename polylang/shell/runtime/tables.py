"""The functions that read tables from files and write them. Their paths start from the script's folder."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from polylang import limits
from polylang.compiler import arrays
from polylang.compiler.host import EFFECTS, HOST, Effects
from polylang.compiler.indexing import as_label, has_labels, table_of_rows
from polylang.compiler.tables import table_of, value_of
from polylang.compiler.values import List, Value, as_integer, as_items, as_scalar, is_matrix, mismatch
from polylang.errors import InputError, Refusal
from polylang.expressions.labels import Labels, checked_labels, parts_of, spelled
from polylang.shell.runtime import ledger
from polylang.shell.runtime.programs import NOTHING, Program

if TYPE_CHECKING:
    from polylang.formats.tables.layout import Choices
    from polylang.formats.tables.sheets import Sheet

_WORDS = {
    "separator": (",", ";", "|", " ", "tab", "\t", "\\t"),
    "decimal": (".", ","),
    "logical": ("numbers", "labels"),
    "totals": ("data", "omit"),
}


def _path(folder: str, file: Value) -> str:
    if not isinstance(file, str):
        raise mismatch("a file's name in double quotation marks", file)
    return os.path.join(folder, file)


def _text(value: Value) -> str:
    """A heading or a sheet's name, which may be a number such as 2026."""
    return label if isinstance(label := as_label(value), str) else spelled(label)


def _headings(value: Value) -> list[str]:
    return list(map(_text, value.items if isinstance(value, List) else [value]))


def _count(value: Value | None, complaint: str) -> int | None:
    if value is not None and not 0 <= as_integer(value) <= limits.FILE_BYTES:
        raise InputError(complaint)
    return None if value is None else as_integer(value)


def _opened(path: str, usual_separator: str, options: dict[str, Value]) -> tuple[Sheet, Choices]:
    from polylang.formats.tables.layout import Choices
    from polylang.formats.tables.sheets import sheet_of

    if unknown := [name for name in options if name not in (*_WORDS, "header", "missing", "sheet")]:
        raise InputError(
            f"there is no option `{unknown[0]}`", hint=f"there are sheet, header, missing, {', '.join(_WORDS)}"
        )
    words = {name: str(options[name]) for name in _WORDS if name in options}
    for name, word in words.items():
        if word not in _WORDS[name]:
            raise InputError(f"{name} must be one of: {', '.join(map(spelled, _WORDS[name][:5]))}")
    missing = as_scalar(options["missing"]).rational if "missing" in options else None
    if missing is None and "missing" in options:
        raise InputError("missing must be the rational number that an empty cell stands for")
    header = _count(options.get("header"), "the header must be a number of lines")
    separator = "\t" if words.get("separator") in ("tab", "\\t") else words.get("separator")
    sheet = sheet_of(
        path, separator, usual_separator, words.get("decimal"), _text(options["sheet"]) if "sheet" in options else None
    )
    ledger.note_input(path)
    return sheet, Choices(words.get("decimal"), header, words.get("logical"), words.get("totals"), missing)


@dataclass(frozen=True)
class Read:
    """read("table.csv"): an exact matrix. read("table.csv", column="price"), or column=["a", "b"]: by headings.

    Where a table is ambiguous: separator=";", decimal=",", header=2, labels=1, logical="numbers", totals="omit".
    """

    folder: str

    def __call__(
        self, file: Value, column: Value | None = None, labels: Value | None = None, **options: Value
    ) -> Value:
        from polylang.formats.tables.reading import matrix_in

        headings = [] if column is None else _headings(column)
        skipped = _count(labels, "labels must be a number of columns")
        rows = matrix_in(*_opened(_path(self.folder, file), " ", options), headings, skipped)
        return arrays.table(rows) if isinstance(column, List | None) else arrays.vector(x for [x] in rows)


def _typed_table(rows: Value, key: list[str] | None) -> Value:
    """The table whose first row has the headings; or a matrix with labels, with its rows named anew."""
    if isinstance(rows, List) and has_labels(rows):
        whole = table_of_rows(rows)
        if isinstance(rows.first, Labels) and key is None:
            return whole
        titles = [title or "index" for title in whole.rows.titles] * isinstance(rows.first, Labels)
        top: Sequence[Value] = [*titles, *map(value_of, whole.headings.labels)]
        names = (parts_of(label)[: len(titles)] for label in whole.rows.labels)
        body: list[Sequence[Value]] = [[*map(value_of, name), *whole.cells(k)] for k, name in enumerate(names)]
    else:
        top, *body = map(as_items, as_items(rows))
    headings = list(map(_text, top))
    if absent := [name for name in key or () if name not in headings]:
        raise InputError(f"no column has the heading `{absent[0]}`")
    if any(len(row) != len(top) for row in body):
        raise InputError("each row must have as many cells as there are headings")
    keys = [0] if key is None else list(map(headings.index, key))
    labels = (as_label(List(tuple(row[k] for k in keys))) if keys else i for i, row in enumerate(body, 1))
    others = [k for k in range(len(top)) if k not in keys]
    columns = [tuple(row[k] for row in body) for k in others]
    return table_of(checked_labels(labels, [headings[k] for k in keys]), [as_label(top[k]) for k in others], columns)


@dataclass(frozen=True)
class ReadTable:
    """table("plants.csv"), table("book.xlsx", sheet="2026"): a table whose rows are named by its first column.

    key=["from", "to"] names them by several, and key=[] numbers them. missing=0 fills empty cells. The other options
    are those of read. table([["food", "price"], ["milk", 2]]) is one that is typed.
    """

    folder: str

    def __call__(self, file: Value, key: Value | None = None, **options: Value) -> Value:
        from polylang.formats.tables.reading import table_in

        headings = None if key is None else _headings(key)
        if is_matrix(file) and not options:
            return _typed_table(file, headings)
        return table_in(*_opened(_path(self.folder, file), "\t", options), headings)


@dataclass(frozen=True)
class Write:
    """write(r.ship, "plan.csv"), write(T, "book.xlsx", sheet="plan"): save an array with its labels, or a table."""

    folder: str

    def __call__(self, value: Value, file: Value, sheet: Value | None = None) -> Value:
        from polylang.formats.output import check_writable, write_atomically
        from polylang.formats.tables.writing import file_of

        check_writable(path := _path(self.folder, file), ledger.inputs())
        if EFFECTS.get() == Effects.REFUSED:
            raise Refusal("this would write a file again")
        if program.is_heard() if isinstance(program := HOST.get(None), Program) else EFFECTS.get() == Effects.SHOWN:
            write_atomically(path, file_of(value, path, None if sheet is None else _text(sheet)))
        return NOTHING
