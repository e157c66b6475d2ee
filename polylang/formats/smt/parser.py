"""z3's parser, one command at a time, with its errors pointed at the script."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import z3

from polylang.errors import InputError, Source, Span
from polylang.formats.smt.commands import TOKEN, Item, words_in
from polylang.formats.smt.functions import FUNCTIONS

Term = Any  # of z3
_ATTRIBUTES = (":named", ":pattern", ":no-pattern", ":qid", ":skolemid", ":weight", ":id")
_ERROR = re.compile(r'line (\d+) column (\d+): (.*?)\s*"\)', re.DOTALL)
_TOKEN_OR_INDEXED = re.compile(rf"\(\s*_\s+divisible\s+(?P<divisor>[1-9][0-9]*)\s*\)|{TOKEN.pattern}")
_NAMING = ("declare-const", "declare-fun", "define-const", "define-fun", ":named")
# The standard leaves these names to the script. In a logic with no integers, it leaves their functions' names too.
_EXTENSIONS = {*FUNCTIONS, "asinh", "acosh", "atanh", "pow", "^", "**", "rem", "pi", "real.pi", "euler"}
_OF_INTEGERS = {"abs", "div", "mod", "to_int", "to_real", "is_int"}
_WEIGHTED = ("pble", "pbge", "pbeq")
_OWN = "!own!to!the!script"
_PRELUDE = [
    *(f"(declare-fun {name} ({'Real ' * function.arity}) Real)" for name, function in FUNCTIONS.items()),
    "(define-fun real.pi () Real pi)",
    "(define-fun pow ((x Real) (y Real)) Real (^ x y))",
]
_DIVISIBLE = "(define-fun divisible! ((d Int) (n Int)) Bool (= (mod n d) 0))"


class _Edit(NamedTuple):
    """What z3 is given in place of a part of an item's text."""

    start: int
    end: int
    text: str


def as_written(text: str) -> str:
    """The text without the mark that tells a script's own `sin` from z3's."""
    return text.replace(_OWN, "")


def _edited(text: str, edits: Sequence[_Edit]) -> str:
    pieces, done = [], 0
    for start, end, replacement in edits:
        pieces += [text[done:start], replacement]
        done = end
    return "".join([*pieces, text[done:]])


def _screen(item: Item) -> None:
    """After an error, z3 may take an inner list for a command. One that opens a file needs a string or a keyword.

    A word that ends with # could start one of z3's own comments, and so hide a command.
    """
    for word, span in words_in(item):
        is_a_keyword = word.startswith(":") and word not in _ATTRIBUTES
        if word.startswith('"') or word.endswith("#") or is_a_keyword or _OWN in word:
            raise InputError(f"`{word[:40]}` is not supported in a declaration or a term", span)


def _place(item: Item, edits: Sequence[_Edit], line: int, column: int) -> Span:
    """z3 counts the columns of the first line from 1, and those of the others from 0."""
    lines = _edited(item.text, edits).split("\n")
    start = sum(len(text) + 1 for text in lines[: line - 1]) + max(column - (line == 1), 0)
    for edit in edits:
        if start > edit.start:
            start = max(edit.start, start - len(edit.text) + edit.end - edit.start)
    start = min(item.span.start + start, item.span.end - 1)
    return Span(item.span.source, start, start + 1)


class Parser:
    """It knows the names that the `earlier` commands have declared. With `only_reals`, the numeral 3 is a real."""

    def __init__(self, earlier: Iterable[Item] = (), only_reals: bool = False) -> None:
        self._context = z3.ParserContext()
        self._context.from_string("".join(["(set-logic NRA)" if only_reals else _DIVISIBLE, *_PRELUDE]))
        self._free_names = _EXTENSIONS | _OF_INTEGERS if only_reals else _EXTENSIONS
        self._own: set[str] = set()
        for command in earlier:
            self.run(command)

    def _edits(self, item: Item) -> Iterator[_Edit]:
        """z3 lacks `divisible`, and would take a script's own `sin` for the sine.

        It would also wrap a weight of 2^31 or more around to a negative one, unless that is written as a decimal.
        """
        previous, is_in_weights = "", False
        for found in _TOKEN_OR_INDEXED.finditer(item.text):
            if found["divisor"]:
                yield _Edit(*found.span(), f" divisible! {found['divisor']} ")
            elif found.lastgroup is None:
                if (word := found[0].strip("|")) in self._free_names and previous in _NAMING:
                    self._own.add(word)
                if word in self._own:
                    yield _Edit(*found.span(), word + _OWN)
                if is_in_weights and word.isdigit():
                    yield _Edit(*found.span(), f"{word}.0")
                is_in_weights = word != ")" and (is_in_weights or (previous == "_" and word in _WEIGHTED))
                previous = found[0]

    def _assertions(self, item: Item, before: str = "", after: str = "") -> list[Term]:
        _screen(item)
        edits = list(self._edits(item))
        try:
            return list(self._context.from_string(before + _edited(item.text, edits) + after))
        except z3.Z3Exception as error:
            text = error.value.decode(errors="replace") if isinstance(error.value, bytes) else str(error.value)
            if not (found := _ERROR.search(text)):
                raise InputError("this can't be read as SMT-LIB", item.span) from None
            line, column = int(found[1]), int(found[2])
            span = _place(item, edits, line, column - len(before) * (line == 1))
            raise InputError(as_written(" ".join(found[3].split()))[:200], span) from None

    def run(self, command: Item) -> list[Term]:
        """What it asserts."""
        return self._assertions(command)

    def term(self, item: Item) -> Term:
        """The parser gives back only assertions, so the term goes in as one side of an equation."""
        [equation] = self._assertions(item, "(assert (let ((|a term| ", ")) (= |a term| |a term|)))")
        return equation.arg(0)

    def term_in(self, text: str) -> Term:
        return self.term(Item(Span(Source("<model>", text), 0, len(text))))
