"""A linear or quadratic problem as free MPS. Every number is exact: a row is scaled until it has only decimals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import groupby

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import InputError
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Sign
from polylang.formats.flat import columns_and_rows, decimal, flattened, mark
from polylang.formats.models import INFINITE, Column
from polylang.formats.variables import plain_names
from polylang.model.query import Query

_OBJECTIVE = "obj"
# Some readers take a line that starts with one of these for a heading, however it is indented. HiGHS takes the name of
# the set of bounds for a column's, if a column has it.
_RESERVED = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION", "BND")


def _is_fit(c: fmpq) -> bool:
    return abs(c) < INFINITE and decimal(c) is not None


def _record(first: str, second: str, value: fmpq | None = None, kind: str = "") -> str:
    """Short names stand in the columns of the fixed format."""
    if value is not None and not _is_fit(value):
        raise InputError("solvers read a number of 10^20 or more in MPS as infinite", hint="scale it, or write .nl")
    return f" {kind:2} {first:8}  {second:8}  {'' if value is None else decimal(value)}".rstrip()


def _columns(rows: Mapping[str, Expression], columns: Mapping[str, Column], names: Mapping[str, str]) -> Iterator[str]:
    entries: dict[str, dict[str, fmpq]] = {x: {} for x in columns}
    for row, e in rows.items():
        for monomial, c in e.terms.items():
            if len(monomial) == 1 and monomial[0][1] == 1:
                entries[monomial[0][0]][row] = c
    for is_integer, run in groupby(columns, lambda x: columns[x].is_integer):
        yield from ["    MARKER    'MARKER'                 'INTORG'"] * is_integer
        for x in run:
            yield from (_record(names[x], row, c) for row, c in (entries[x] or {_OBJECTIVE: fmpq(0)}).items())
        yield from ["    MARKER    'MARKER'                 'INTEND'"] * is_integer


def _bounds(name: str, column: Column) -> Iterator[str]:
    """Solvers differ on the defaults, so both ends are given."""
    if column.low is None and column.high is None:
        yield _record("BND", name, kind="FR")
    elif column.low == column.high:
        yield _record("BND", name, column.low, "FX")
    else:
        yield _record("BND", name, column.low, "MI" if column.low is None else "LO")
        yield _record("BND", name, column.high, "PL" if column.high is None else "UP")


def _products(row: str, e: Expression, names: Mapping[str, str]) -> Iterator[str]:
    """The objective has one triangle of Q in x'Qx/2, and a row has all of Q in x'Qx."""
    for monomial, c in e.terms.items():
        if len(factors := [names[x] for x, power in monomial for _ in range(power)]) == 2:
            x, y = factors
            if row == _OBJECTIVE:
                yield _record(x, y, 2 * c if x == y else c)
            else:
                yield from [_record(x, x, c)] if x == y else [_record(x, y, c / 2), _record(y, x, c / 2)]


def _lines(query: Query) -> Iterator[str]:
    flat = flattened(query, "MPS", has_integers=True)
    if flat.matrices:
        raise InputError("MPS has no matrix inequalities", hint="write .dat-s or .json")
    columns, signs = columns_and_rows(flat.names, flat.integers, [Sign(*each) for each in flat.signs], _is_fit)
    constraints = {f"c{i}": sign for i, sign in enumerate(signs, 1)}
    rows = {_OBJECTIVE: flat.objective} | {row: sign.expression for row, sign in constraints.items()}
    if max(e.degree for e in rows.values()) > 2:
        raise InputError("MPS holds only linear and quadratic problems", hint="write .nl or .pip")
    names = plain_names(flat.names, lambda name: name.upper() not in _RESERVED)
    yield from [f"* {mark(flat.kind)}"] * (flat.kind in ("find", "solve"))
    yield "NAME          polylang"
    yield from ["OBJSENSE", "    MAX"] * (flat.kind == "maximize")
    yield from ("ROWS", f" N  {_OBJECTIVE}")
    yield from (f" {'E' if sign.relation == EQ else 'G'}  {row}" for row, sign in constraints.items())
    yield from ("COLUMNS", *_columns(rows, columns, names), "RHS")
    yield from (_record("RHS", row, -e.terms[()]) for row, e in rows.items() if () in e.terms)
    yield from ("BOUNDS", *(line for x, column in columns.items() for line in _bounds(names[x], column)))
    for row, e in rows.items():
        if e.degree == 2:
            yield from ("QUADOBJ" if row == _OBJECTIVE else f"QCMATRIX   {row}", *_products(row, e, names))
    yield "ENDATA"


def write(query: Query) -> str:
    return "\n".join(_lines(query)) + "\n"
