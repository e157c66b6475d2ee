"""The functions that need more than the compiler can reach: solvers, files and the screen."""

from __future__ import annotations

import math
import os
import sys
from dataclasses import dataclass

from polylang import limits
from polylang.compiler import arrays, symbolic
from polylang.compiler.values import List, Native, Value, as_integer, mismatch
from polylang.errors import InputError
from polylang.render.results import Style, result_text
from polylang.result import Result
from polylang.shell.runtime import ledger
from polylang.shell.runtime.analysis import integrate, limit, taylor
from polylang.shell.runtime.programs import print_values
from polylang.shell.runtime.squares import sos


def _show(value: Value, digits: Value | None = None) -> Value:
    """show(r), show(r, digits): a result in full, with every point and the whole minimal polynomial."""
    if not isinstance(value, Result):
        raise mismatch("a result", value)
    if not 1 <= (shown := Style.digits if digits is None else as_integer(digits)) <= limits.DIGITS:
        raise InputError(f"the digits must be from 1 to the limit of {limits.DIGITS:,}")
    return result_text(value, Style(shown, sys.maxsize, math.inf))


def _latex(value: Value) -> Value:
    """latex(a): LaTeX source for any value, such as a matrix, a constraint, a result or its proof."""
    from polylang.render.sources import source

    return source(value)


def _count(value: Value | None, complaint: str) -> int | None:
    if value is not None and not 0 <= as_integer(value) <= limits.FILE_BYTES:
        raise InputError(complaint)
    return None if value is None else as_integer(value)


def _word(value: Value | None) -> str | None:
    return None if value is None else str(value)


def _headings(value: Value | None) -> tuple[str, ...]:
    items = () if value is None else value.items if isinstance(value, List) and value.items else (value,)
    if not all(isinstance(item, str) for item in items):
        raise InputError("a column is named by its heading", hint='write column="price", or column=["a", "b"]')
    return tuple(map(str, items))


@dataclass(frozen=True)
class _Read:
    """read("table.csv"): an exact matrix. read("table.csv", column="price"), or column=["a", "b"]: by headings.

    Where a table is ambiguous: separator=";", decimal=",", header=2, labels=1, logical="numbers", totals="omit".
    """

    folder: str

    def __call__(
        self,
        file: Value,
        separator: Value | None = None,
        decimal: Value | None = None,
        header: Value | None = None,
        labels: Value | None = None,
        logical: Value | None = None,
        column: Value | None = None,
        totals: Value | None = None,
    ) -> Value:
        from polylang.formats.tables import SEPARATORS, Choices, read_table

        if not isinstance(file, str):
            raise mismatch("a file's name in double quotation marks", file)
        separator = "\t" if separator in ("tab", "\\t") else separator
        if separator not in (None, *SEPARATORS) or decimal not in (None, ".", ","):
            raise InputError('the separator must be ",", ";", "|", " " or "tab", and the decimal mark "." or ","')
        if logical not in (None, "numbers", "labels"):
            raise InputError('logical must be "numbers", for 1 and 0, or "labels", to leave such columns out')
        if totals not in (None, "data", "omit"):
            raise InputError('totals must be "data", to keep them, or "omit", to leave them out')
        lines = _count(header, "the header must be a number of lines")
        columns = _count(labels, "labels must be a number of columns")
        marks = _word(separator), _word(decimal)
        choices = Choices(*marks, lines, columns, _word(logical), _headings(column), _word(totals))
        rows = read_table(ledger.read(os.path.join(self.folder, file)), choices)
        return arrays.vector(x for [x] in rows) if isinstance(column, str) else arrays.table(rows)


@dataclass(frozen=True)
class _RootOf:
    __doc__ = symbolic.root_of.__doc__

    parameters: frozenset[str]

    def __call__(self, polynomial: Value, position: Value) -> Value:
        return symbolic.root_with(self.parameters, polynomial, position)


def natives(folder: str, parameters: frozenset[str] = frozenset()) -> dict[str, Native]:
    """For a script in this folder."""
    found = {"sos": Native(sos), "show": Native(_show), "print": Native(print_values), "read": Native(_Read(folder))}
    found |= {"integrate": Native(integrate), "limit": Native(limit), "taylor": Native(taylor), "latex": Native(_latex)}
    return {**found, "root_of": Native(_RootOf(parameters))} if parameters else found


NATIVE = natives("")
