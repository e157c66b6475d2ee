"""The entries of `help`, which are written as Markdown in `texts/`. The manual's reference is made of them too."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from polylang.compiler.builtins import FUNCTIONS
from polylang.engine.table import method_summaries
from polylang.shell.runtime.interpreter import library_modules, library_text
from polylang.shell.runtime.natives import NATIVE

OVERVIEW = """\
  minimize x^4 - x                                     the exact global minimum; also maximize
  minimize x + y subject to x^2 + y^2 <= 1             with constraints
  solve x^2 + y^2 == 4, x*y == 1                       every real solution; find gives one
  prove x^2 + y^2 >= 2x*y                              a proof or a counterexample
  minima x^4 - 3x^2 + x                                every local minimum
  param a; minimize x^2 - a*x                          the answer for every a
  solve forall x: x^2 + b*x + c > 0                    quantifiers, and the set of solutions
  explain minimize sqrt(x) - x                         the plan, without solving; plot draws it
  f = x^2 + 1; g(a) = a^3; var w[1..3] in [0, 1]       names, functions, variables"""

COMMANDS = {
    "help": "help TOPIC: a statement, a function, a method or a module of the library",
    "names": "names: list what has a name",
    "clear": "clear: forget every name. clear f, g: forget these",
    "load": "load FILE: run a script here, or a problem in another tool's format",
    "save": "save FILE: write the statements that have run as a script",
    "quit": "quit: leave, as Ctrl-D does",
}


class Entry(NamedTuple):
    """What `help` says of some words. The `usage` is plain text for each word that has its own; `text` is Markdown."""

    words: list[str]
    usage: dict[str, str]
    text: str


class Chapter(NamedTuple):
    title: str
    introduction: str
    entries: list[Entry]


def _parts(marks: str, markdown: str) -> Iterator[tuple[str, str]]:
    """Each heading of one level, with what stands under it."""
    _, *pieces = re.split(rf"^{marks} (.*)\n", markdown, flags=re.MULTILINE)
    return zip(pieces[::2], (piece.strip() + "\n" for piece in pieces[1::2]), strict=True)


def _usages(page: str) -> dict[str, str]:
    """A function's usage is its docstring, and a method's is in the engine's table. A topic's opens its own text."""
    if page == "functions":
        functions = FUNCTIONS | {name: native.run for name, native in NATIVE.items()}
        return {name: inspect.getdoc(function) or "" for name, function in functions.items()}
    if page == "methods":
        return {word: f"QUERY using {word}: {summary}" for word, summary in method_summaries().items()}
    return {}


@cache
def chapters(page: str) -> list[Chapter]:
    """The chapters of `topics`, `functions` or `methods`. An entry's heading lists the words that it explains."""
    markdown = (Path(__file__).parent / "texts" / f"{page}.md").read_text(encoding="utf-8")
    usages, found = _usages(page), []
    for title, body in _parts("##", markdown):
        listed = []
        for heading, text in _parts("###", body):
            words = heading.split(", ")
            listed.append(Entry(words, {word: usages[word] for word in words if usages}, text.strip()))
        found.append(Chapter(title, body.partition("### ")[0].strip(), listed))
    return found


def entries(page: str) -> dict[str, Entry]:
    """The entry for each word that a page explains."""
    return {word: entry for chapter in chapters(page) for entry in chapter.entries for word in entry.words}


def library_functions() -> dict[str, str]:
    """Each function of each module, with the comment above it."""
    found = {}
    for module in library_modules():
        for comment, definition, name in re.findall(r"^((?:#.*\n)*)((\w+)\(.*(?:\n +.*)*)", library_text(module), re.M):
            found[name] = f"import {module}\n{comment}{definition}"
    return found
