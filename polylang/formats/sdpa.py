"""SDPA's sparse format, as SDPLIB specifies it: minimize c.x subject to x1 F1 + ... + xm Fm - F0 semidefinite."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.polynomials.conditions import EQ
from polylang.compiler.evaluator import located
from polylang.errors import InputError, Source, Span
from polylang.formats.flat import decimal, flattened, mark, marked_kind
from polylang.formats.pencils import Pencils, entries_of, linear_problem
from polylang.formats.scanning import TYPOGRAPHY
from polylang.model.query import Query

_WORD = re.compile(r"[^\s,(){}=]+|=.*")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_EXTENSION = re.compile(r"^(\*INTEGER|\*RANK1)\*?\s*\n\*\s*\d", re.MULTILINE)

Word = tuple[str, Span]


def _number(word: Word) -> fmpq:
    if not _NUMBER.fullmatch(word[0]):
        raise InputError(f"expected a number, found `{word[0][:40]}`", word[1])
    return located(word[1], lambda: parse_number(word[0].lower().replace("d", "e").removeprefix("+")))


def _integer(word: Word) -> int:
    if word[0].isascii() and word[0].isdigit() and len(word[0]) < 18:
        return int(word[0])
    if (value := _number(word)).q != 1 or abs(value) > 10**18:
        raise InputError(f"expected a whole number, found `{word[0][:40]}`", word[1])
    return int(value.p)


def _lines(source: Source) -> Iterator[list[Word]]:
    text = source.text.translate(TYPOGRAPHY)
    for line in re.finditer(r".+", text):
        words = [(word[0], Span(source, *word.span())) for word in _WORD.finditer(text, *line.span())]
        if words and line[0].lstrip()[0] not in '"*“”':
            yield words


def _header(lines: Iterator[list[Word]], count: int, what: str, source: Source) -> list[Word]:
    """So many numbers, on one line or more. Text may follow them."""
    found: list[Word] = []
    while len(found) < count:
        if (words := next(lines, None)) is None:
            end = len(source.text.rstrip())
            raise InputError(f"the file ends before {what}", Span(source, end, end))
        found += words
    if len(found) > count and _NUMBER.fullmatch(found[count][0]):
        hint = "a decimal has a point, not a comma" if "," in found[0][1].to(found[-1][1]).text else None
        raise InputError(f"expected {count} number{'s' * (count != 1)} for {what}, found more", found[count][1], hint)
    return found[:count]


def read(source: Source) -> Query:
    if found := _EXTENSION.search(source.text):
        message = f"SCIP-SDP's section {found[1]} is not supported, and without it this would be another problem"
        hint = "convert the file without it to .pl, and add the conditions there"
        raise InputError(message, Span(source, *found.span(1)), hint)
    lines, counts = _lines(source), []
    for what in ("the number of variables", "the number of blocks"):
        [word] = _header(lines, 1, what, source)
        if (count := _integer(word)) < 1:
            raise InputError(f"{what} must be at least 1", word[1])
        counts.append(count)
    sizes = _header(lines, counts[1], "the sizes of the blocks", source)
    pencils = located(sizes[0][1], lambda: Pencils(counts[0], list(map(_integer, sizes))))
    costs = list(map(_number, _header(lines, counts[0], "the costs", source)))
    for words in lines:
        whole = words[0][1].to(words[-1][1])
        if len(words) < 5 or (len(words) > 5 and _NUMBER.fullmatch(words[5][0])):
            on_commas = "a decimal has a point, not a comma" if len(words) > 5 and "," in whole.text else None
            raise InputError("expected five numbers: matrix, block, row, column and value", whole, on_commas)
        matrix, block, i, j = map(_integer, words[:4])
        located(whole, partial(pencils.put, matrix, block, i, j, _number(words[4])))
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
