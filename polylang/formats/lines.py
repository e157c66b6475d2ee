"""Formats that have one record on a line: its fields, as numbers or as places to point at."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number
from polylang.errors import InputError, Source, Span
from polylang.formats.scanning import NUMBER, TYPOGRAPHY

_SIGNED = re.compile(rf"[-+]?{NUMBER}")
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_FORTRAN = str.maketrans("dD", "ee")
_LONGEST_COUNT = 18


@lru_cache(maxsize=4096)
def _number(text: str) -> fmpq | None:
    """None if it is no number. Most of a file's numbers have been met before."""
    text = text.translate(_FORTRAN)
    return parse_number(text.lstrip("+")) if _SIGNED.fullmatch(text) else None


class Line(NamedTuple):
    source: Source
    start: int
    text: str
    fields: Sequence[str]

    def span(self, k: int) -> Span:
        """Of a field; of the line's end, for one that is missing."""
        end = 0
        for field in self.fields[: k + 1]:
            end = max(self.text.find(field, end), end) + len(field)
        return Span(self.source, self.start + end - len(self.field(k)), self.start + end)

    def field(self, k: int) -> str:
        return self.fields[k] if k < len(self.fields) else ""

    def error(self, k: int, message: str, hint: str | None = None) -> InputError:
        return InputError(message, self.span(k), hint)

    def expected(self, k: int, wanted: str) -> InputError:
        found = f"`{self.field(k)[:40]}`" if self.field(k) else "the end of the line"
        has_a_comma = re.fullmatch(r"[-+]?\d+,\d+", self.field(k))
        return self.error(k, f"expected {wanted}, found {found}", "a decimal has a point" if has_a_comma else None)

    def ends_after(self, count: int) -> None:
        if len(self.fields) > count:
            raise self.expected(count, "the end of the line")

    def is_number(self, k: int) -> bool:
        return _SIGNED.fullmatch(self.field(k).translate(_FORTRAN)) is not None

    def number(self, k: int) -> fmpq:
        try:
            number = _number(self.field(k))
        except InputError as error:
            raise self.error(k, error.message) from None
        if number is None:
            raise self.expected(k, "a number")
        return number

    def bound(self, k: int, sign: int) -> fmpq | None:
        """A lower one if `sign` is 1, and an upper one if it is -1. None stands for no bound."""
        is_absent = _INFINITY.fullmatch(self.field(k)) and self.field(k).startswith("-") == (sign > 0)
        return None if is_absent else self.number(k)

    def natural(self, k: int) -> int:
        if not ((text := self.field(k)).isascii() and text.isdigit() and len(text) <= _LONGEST_COUNT):
            raise self.expected(k, "a natural number")
        return int(text)

    def position(self, k: int, count: int, what: str) -> int:
        """Of one among `count` things, from 0."""
        if (position := self.natural(k)) >= count:
            raise self.error(k, f"there is no {what} {position}: the file has {count}, numbered from 0")
        return position


def lines_of(source: Source, comment: str | None = None) -> Iterator[Line]:
    """Those that have a field. The mark of a `comment` ends a line."""
    for found in re.finditer(r".+", source.text.translate(TYPOGRAPHY)):
        text = found[0].partition(comment)[0] if comment else found[0]
        if fields := text.split():
            yield Line(source, found.start(), text, fields)


def end_of(source: Source) -> Span:
    end = len(source.text.rstrip())
    return Span(source, end, end)
