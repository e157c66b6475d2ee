"""z3's parser, one command at a time, with its errors pointed at the script."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import z3

from polylang.errors import InputError, Source, Span
from polylang.formats.smt.commands import Item, words_in

Term = Any  # of z3
_ATTRIBUTES = (":named", ":pattern", ":no-pattern", ":qid", ":skolemid", ":weight", ":id")
_ERROR = re.compile(r'line (\d+) column (\d+): (.*?)\s*"\)', re.DOTALL)


def _screen(item: Item) -> None:
    """After an error, z3 may take an inner list for a command. One that opens a file needs a string or a keyword.

    A word that ends with # could start one of z3's own comments, and so hide a command.
    """
    for word, span in words_in(item):
        if word.startswith('"') or word.endswith("#") or (word.startswith(":") and word not in _ATTRIBUTES):
            raise InputError(f"`{word[:40]}` is not supported in a declaration or a term", span)


def _place(item: Item, line: int, column: int) -> Span:
    """z3 counts the columns of the first line from 1, and those of the others from 0."""
    start = sum(len(text) + 1 for text in item.text.split("\n")[: line - 1]) + max(column - (line == 1), 0)
    start = min(item.span.start + start, item.span.end - 1)
    return Span(item.span.source, start, start + 1)


class Parser:
    """It knows the names that the `earlier` commands have declared."""

    def __init__(self, earlier: Iterable[Item] = ()) -> None:
        self._context = z3.ParserContext()
        for command in earlier:
            self.run(command)

    def _assertions(self, item: Item, before: str = "", after: str = "") -> list[Term]:
        _screen(item)
        try:
            return list(self._context.from_string(before + item.text + after))
        except z3.Z3Exception as error:
            text = error.value.decode(errors="replace") if isinstance(error.value, bytes) else str(error.value)
            if not (found := _ERROR.search(text)):
                raise InputError("this can't be read as SMT-LIB", item.span) from None
            line, column = int(found[1]), int(found[2])
            span = _place(item, line, column - len(before) * (line == 1))
            raise InputError(" ".join(found[3].split())[:200], span) from None

    def run(self, command: Item) -> list[Term]:
        """What it asserts."""
        return self._assertions(command)

    def term(self, item: Item) -> Term:
        """The parser gives back only assertions, so the term goes in as one side of an equation."""
        [equation] = self._assertions(item, "(assert (let ((|a term| ", ")) (= |a term| |a term|)))")
        return equation.arg(0)

    def term_in(self, text: str) -> Term:
        return self.term(Item(Span(Source("<model>", text), 0, len(text))))
