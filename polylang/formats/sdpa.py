"""SDPA's sparse format, as SDPLIB specifies it: minimize c.x subject to x1 F1 + ... + xm Fm - F0 semidefinite."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import starmap

from polylang.algebra.polynomials.conditions import EQ
from polylang.compiler.evaluator import located
from polylang.errors import InputError, Source, Span
from polylang.formats.flat import decimal, flattened, mark, marked_kind
from polylang.formats.lines import Line, end_of, lines_of
from polylang.formats.pencils import Pencils, entries_of, linear_problem
from polylang.model.query import Query

_NO_COMMA = "a decimal has a point, not a comma"
_FIELD = re.compile(r"[^\s,(){}=]+|=.*")
_EXTENSION = re.compile(r"^(\*INTEGER|\*RANK1)\*?\s*\n\*\s*\d", re.MULTILINE)

Field = tuple[Line, int]


def _integer(line: Line, k: int) -> int:
    if (text := line.fields[k]).isascii() and text.isdigit() and len(text) < 18:
        return int(text)
    if (value := line.number(k)).q != 1 or abs(value) > 10**18:
        raise line.expected(k, "a whole number")
    return int(value.p)


def _lines(source: Source) -> Iterator[Line]:
    for line in lines_of(source):
        if line.fields[0][0] not in '"*“”' and (fields := _FIELD.findall(line.text)):
            yield line._replace(fields=fields)


def _header(lines: Iterator[Line], count: int, what: str, source: Source) -> list[Field]:
    """So many numbers, on one line or more. Text may follow them."""
    found: list[Field] = []
    while len(found) < count:
        if (line := next(lines, None)) is None:
            raise InputError(f"the file ends before {what}", end_of(source))
        found += [(line, k) for k in range(len(line.fields))]
    for line, k in found[count : count + 1]:
        if line.is_number(k):
            hint = _NO_COMMA if any("," in each.text for each, _ in found) else None
            raise line.error(k, f"expected {count} number{'s' * (count != 1)} for {what}, found more", hint)
    return found[:count]


def _put_entry(pencils: Pencils, line: Line) -> None:
    if len(line.fields) < 5 or line.is_number(5):
        hint = _NO_COMMA if len(line.fields) > 5 and "," in line.text else None
        raise InputError("expected five numbers: matrix, block, row, column and value", hint=hint)
    matrix, block, i, j = (_integer(line, k) for k in range(4))
    pencils.put(matrix, block, i, j, line.number(4))


def read(source: Source) -> Query:
    if found := _EXTENSION.search(source.text):
        message = f"SCIP-SDP's section {found[1]} is not supported, and without it this would be another problem"
        hint = "convert the file without it to .pl, and add the conditions there"
        raise InputError(message, Span(source, *found.span(1)), hint)
    lines, counts = _lines(source), []
    for what in ("the number of variables", "the number of blocks"):
        [(line, k)] = _header(lines, 1, what, source)
        if (count := _integer(line, k)) < 1:
            raise line.error(k, f"{what} must be at least 1")
        counts.append(count)
    sizes = _header(lines, counts[1], "the sizes of the blocks", source)
    pencils = located(Line.span(*sizes[0]), lambda: Pencils(counts[0], list(starmap(_integer, sizes))))
    costs = [line.number(k) for line, k in _header(lines, counts[0], "the costs", source)]
    for line in lines:
        located(line.span(0).to(line.span(len(line.fields) - 1)), partial(_put_entry, pencils, line))
    return pencils.query(marked_kind(source.text), costs)


def write(query: Query) -> str:
    title = "SDPA's format"
    flat, costs = linear_problem(flattened(query, title), title)
    scalars = [side for e, relation in flat.signs for side in ([e, -e] if relation == EQ else [e])]
    sizes = [len(rows) for rows in flat.matrices] + [-max(len(scalars), 1)] * bool(scalars or not flat.matrices)
    entries = list(entries_of(flat, flat.matrices))
    entries += [(k, len(sizes), i, i, c) for k, i, _, _, c in entries_of(flat, [[[e]] for e in scalars])]
    lines = [f"* {mark(flat.kind)}"] * (flat.kind != "minimize")
    lines += [f"* variables: {' '.join(flat.names)}"[:200], str(len(costs)), str(len(sizes))]
    lines += [" ".join(map(str, sizes)), " ".join(str(decimal(c)) for c in costs)]
    lines += (f"{k} {block} {i} {j} {decimal(c)}" for k, block, i, j, c in sorted(entries))
    return "\n".join(lines) + "\n"
