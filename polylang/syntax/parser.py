"""Parsing, with syntax errors that say what to write instead."""

from __future__ import annotations

import contextlib
import gc
import os
import re
import sys
import unicodedata
import zlib
from collections import deque
from collections.abc import Container, Iterator
from contextvars import ContextVar, copy_context
from functools import cache
from typing import cast

import lark
from lark import Lark, Token
from lark.lark import PostLex

from polylang.errors import InputError, Source, Span, closest
from polylang.expressions.functions import FUNCTIONS
from polylang.resources import data_folder
from polylang.syntax import tree
from polylang.syntax.builder import Builder
from polylang.syntax.keywords import OWNABLE, bound_words, with_keywords
from polylang.syntax.layout import laid_out
from polylang.syntax.pace import PACE
from polylang.syntax.tokens import SOURCE, span_of, virtual

STATEMENT_WORDS = ["minimize", "maximize", "minima", "maxima", "find", "solve", "prove", "explain", "plot"]
STATEMENT_WORDS += ["var", "import", "assert"]

_LONG = 20_000
_KINDS = {"integer": "integer", "integers": "integer", "int": "integer", "binary": "binary", "complex": "complex"}
_FUNCTION_WORDS = (*FUNCTIONS, "sqrt", "ln", "sec", "csc", "cot", "abs")
_CHARACTER_HINTS = {
    "|": "write abs(x) for |x|, and `or` between alternatives",
    "&": "join constraints with a comma or `and`",
    "!": "`!=` means not equal; for n!, write factorial(n)",
    "%": "for a percentage, write 5/100; for a remainder, 7 % 3; a comment starts with #",
    '"': "this quotation mark is never closed",
    "≻": "write A >> 0 for positive semidefinite",
}
_OWN_WORDS: ContextVar[Container[str]] = ContextVar("own words")


class _Postlexer(PostLex):
    always_accept = ("NEWLINE", "SEMICOLON")

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        pace = PACE.get()
        return laid_out(with_keywords(pace.watched(stream) if pace else stream, _OWN_WORDS.get()))


def _cache_file(grammar: str) -> str | bool:
    """Lark's cache is a pickle, so it is kept only in a folder where nobody else can write."""
    folder = os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "polylang")
    with contextlib.suppress(OSError):
        os.makedirs(folder, mode=0o700, exist_ok=True)
        status = os.stat(folder)
        if os.path.isabs(folder) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
            versions = f"{grammar}{lark.__version__}{sys.version}"  # two installations must not take turns at one file
            return os.path.join(folder, f"parser-{zlib.crc32(versions.encode()):08x}")
    return False


@cache
def _parser() -> Lark:
    with open(os.path.join(data_folder("grammar"), "polylang.lark"), encoding="utf-8") as file:
        grammar = file.read()
    return Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        keep_all_tokens=True,
        postlex=_Postlexer(),
        transformer=Builder(),
        cache=_cache_file(grammar),
    )


def parse(source: Source, known: Container[str] = ()) -> list[tree.Statement]:
    """The statements of a script, given the names that have a meaning. Raises `InputError` at the first mistake."""
    was_collecting = len(source.text) > _LONG and gc.isenabled()
    try:
        if was_collecting:  # a tree has no cycles, and looking for them would double the time
            gc.disable()
        return copy_context().run(_parsed, source, known)
    except InputError as error:
        from polylang.syntax.habits import add_hint

        raise add_hint(error) from None
    finally:
        if was_collecting:
            gc.enable()


def _parsed(source: Source, known: Container[str]) -> list[tree.Statement]:
    SOURCE.set(source)
    _OWN_WORDS.set(bound_words(source.text) | {word for word in OWNABLE if word in known})
    parser, recent = _parser().parse_interactive(source.text), deque([virtual("END")] * 3, maxlen=3)
    pace = PACE.get()
    try:
        for token in parser.iter_parse():
            recent.append(token)
            if pace:
                pace.follow(token, parser.parser_state.value_stack)
        return cast("list[tree.Statement]", parser.feed_token(virtual("$END")))
    except lark.UnexpectedCharacters as error:
        raise _meaningless(source, error.pos_in_stream or 0) from None
    except lark.UnexpectedToken as error:
        raise _unexpected(source, recent[0], recent[1], recent[2], error.expected) from None


def _meaningless(source: Source, position: int) -> InputError:
    character = source.text[position]
    name = f"`{character}`" if character.isprintable() else unicodedata.name(character, f"U+{ord(character):04X}")
    span = Span(source, position, position + 1)
    return InputError(f"the character {name} means nothing here", span, _CHARACTER_HINTS.get(character))


def _hint_for_words(previous: Token, token: Token) -> str | None:
    """For two things side by side, of which one is a word that is no factor."""
    word, name = token.lower(), previous if previous.type == "NAME" else "n"
    if kind := _KINDS.get(word):
        return f"declare it before the query: var {name}: {kind}"
    if kind := _KINDS.get(previous.lower()):
        return f"declare it before the query: var {token}: {kind}"
    if word in ("over", "wrt") or previous.lower() in ("over", "wrt"):
        return "a query is over all its variables, so leave the list of them out"
    if word in ("on", "with", "when", "given", "assuming", "from"):
        return "constraints start with `subject to`, as in subject to x in [0, 1]"
    if word in ("is", "are"):
        return "write a constraint such as x > 0, or declare a kind before the query: var n: integer"
    if "mod" in (word, previous.lower()):
        return "for a remainder, write a % b or mod(a, b)"
    if previous in _FUNCTION_WORDS:
        return f"a function's argument goes between brackets: {previous}({token})"
    return None


def _has_open_quantifier(source: Source, position: int) -> bool:
    return re.search(r"(\b(forall|exists)\b|[∀∃])[^:\n]*$", source.text[max(0, position - 200) : position]) is not None


def _unexpected(source: Source, older: Token, previous: Token, token: Token, expected: set[str]) -> InputError:
    found = "the end of the statement" if token.type == "END" else f"`{token}`"
    found = "the end of the block" if token.type == "CLOSE" else found
    span, hint = span_of(token), None
    if token.type == "PERCENT":
        return _meaningless(source, span.start)
    if token.type in ("NAME", "NUMBER", "LPAREN", "PI") and "TIMES" in expected:
        near = closest(previous.lower(), STATEMENT_WORDS, 0.5) if len(previous) > 2 else None
        if older.type == "END" and previous.type == "NAME" and near:
            word = {"min": "minimize", "max": "maximize"}.get(previous.lower(), near)
            return InputError(f"no statement starts with `{previous}`", span_of(previous), f"did you mean {word}?")
        keyword = closest((previous if token == "to" else token).lower(), ["subject", "such", "using"])
        hint = f"to multiply, write {previous}*{token}"
        if previous.type == token.type == "NUMBER":
            hint += f"; in a list, {previous}, {token}"
        if keyword:
            hint = "did you mean `using`?" if keyword == "using" else "constraints start with `subject to`"
        hint = _hint_for_words(previous, token) or hint
        return InputError(f"expected an operator before {found}", span, hint)
    if previous == "=" and token in ("<", ">"):
        hint = f"write {token}=" + "; for an implication, write `implies`" * (token == ">")
    elif token.type in ("OPTIMIZE", "FIND", "DECIDE"):
        hint = "inside an expression, a query stands in brackets: (minimize ...).value"
    elif token.type == "COMMA" and previous.type == "NUMBER":
        hint = "a decimal is written with a point, and constraints start with `subject to`"
    elif token.type in ("FOR", "IF") and previous.type in ("END", "OPEN"):
        hint = "a block's first line ends in a colon, and its statements are indented"
    elif "THEN" in expected and token.type in ("END", "NAME"):
        hint = "write if C then A else B; a block's first line ends in a colon"
    elif token.type == "UNKNOWNS":
        hint = (
            "a loop is written `for i in 1..n`; only `solve` takes `for x, y`; elsewhere, declare the others: param a"
        )
    elif "COLON" in expected and "ASSIGN" not in expected and _has_open_quantifier(source, span.start):
        hint = "a colon follows the quantified variables, as in forall x, y in [0, 1]: x*y <= 1"
    elif token.type in ("COMMA", "FOR", "IF") and "SUBJECT_TO" in expected:
        hint = "constraints start with `subject to`"
    elif token.type == "SUBJECT_TO" and older.lower() == "using":
        hint = "`using` comes last, after the constraints"
    elif token.type == "WITHIN" or (token.type == "SUBJECT_TO" and previous.type == "PERCENT"):
        hint = "`within 1%` stands once in a query, after its constraints"
    elif token.type == "SEMICOLON":
        hint = "a matrix is a list of rows: [[1, 2], [3, 4]]"
    elif token.type == "PRIME":
        hint = "' transposes a matrix or marks a derivative; text goes between double quotation marks"
    wanted = "an expression" if "NUMBER" in expected else "a name" if "NAME" in expected else None
    if wanted and token.isalpha():
        hint = hint or f"`{token}` is a keyword"
    return InputError(f"expected {wanted}, found {found}" if wanted else f"{found} is not expected here", span, hint)


def is_name(text: object) -> bool:
    """Whether a script could use this as a name."""
    try:
        statements = parse(Source("", text)) if isinstance(text, str) else []
    except InputError:
        return False
    value = statements[0].value if len(statements) == 1 and isinstance(statements[0], tree.Show) else None
    return isinstance(value, tree.Name) and value.text == text
