"""A script as a list of commands. z3 gets only those that declare or assert, since others can make it open files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from polylang.errors import InputError, Source, Span
from polylang.formats.scanning import TYPOGRAPHY

TOKEN = re.compile(r'(?P<skip>\s+|;.*)|(?P<open>\()|(?P<close>\))|"(?:[^"]|"")*+"|\|[^|\\]*\||[^\s();"|]+|(?P<bad>.)')
# z3 would read 1e3 as two terms, and 1,5 as well. The standard has neither.
_BAD_NUMERAL = re.compile(r"-?[0-9]+(\.[0-9]*)?[^0-9.].*|-?[0-9]*\.[0-9]*\..*")


class Item(NamedTuple):
    """A word, or the items between two brackets."""

    span: Span
    items: list[Item] | None = None

    @property
    def text(self) -> str:
        return self.span.text.translate(TYPOGRAPHY)

    @property
    def head(self) -> str:
        return self.items[0].text if self.items and self.items[0].items is None else ""

    @property
    def arguments(self) -> list[Item]:
        return (self.items or [])[1:]


def _word(span: Span, text: str) -> Item:
    if _BAD_NUMERAL.fullmatch(text):
        hint = "SMT-LIB writes a number with digits and a point alone, as in 1000 or 0.001"
        raise InputError(f"`{text[:40]}` is neither a number nor a name", span, hint)
    return Item(span)


def words_in(item: Item) -> Iterator[tuple[str, Span]]:
    """At any depth, and from its text, since an item that has left a worker has only that."""
    source, start = item.span.source, item.span.start
    for found in TOKEN.finditer(item.text):
        if found.lastgroup is None:
            yield found[0], Span(source, start + found.start(), start + found.end())


def commands_of(source: Source) -> Iterator[Item]:
    opened: list[tuple[Span, list[Item]]] = []
    for found in TOKEN.finditer(source.text.translate(TYPOGRAPHY)):
        if (kind := found.lastgroup) == "skip":
            continue
        span = Span(source, *found.span())
        if kind == "bad":
            raise InputError(f"this `{found[0]}` is never closed", span)
        if kind == "open":
            opened.append((span, []))
            continue
        if not opened:
            raise InputError(f"expected a command, which starts with `(`, found `{found[0][:40]}`", span)
        if kind == "close":
            start, items = opened.pop()
            item = Item(start.to(span), items)
        else:
            item = _word(span, found[0])
        if opened:
            opened[-1][1].append(item)
        else:
            yield item
    if opened:
        raise InputError("this `(` is never closed", opened[0][0])
