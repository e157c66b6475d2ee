"""Parsing, with syntax errors that say what to write instead."""

from __future__ import annotations

import gc
import re
from collections import deque
from collections.abc import Container, Iterator
from functools import cache

from polylang.errors import InputError, Source, Span, closest
from polylang.syntax import automaton, tables, tree
from polylang.syntax.builder import Builder
from polylang.syntax.keywords import bound_words, with_keywords
from polylang.syntax.layout import laid_out, span_of
from polylang.syntax.tokens import Scanner, Token, UnexpectedCharacter

STATEMENT_WORDS = ["minimize", "maximize", "minima", "maxima", "find", "solve", "prove", "explain", "plot"]
STATEMENT_WORDS += ["var", "import", "assert"]

_LONG = 20_000
_KINDS = {"integer": "integer", "integers": "integer", "int": "integer", "binary": "binary", "complex": "complex"}
_FUNCTION_WORDS = ("sqrt", "exp", "log", "ln", "sin", "cos", "tan", "sec", "csc", "cot", "sinh", "cosh", "tanh", "abs")
_CHARACTER_HINTS = {
    "|": "write abs(x) for |x|, and `or` between alternatives",
    "&": "join constraints with a comma or `and`",
    "!": "`!=` means not equal; there is no factorial, but prod(i for i in 1..n) gives it",
    "%": "a comment starts with #",
    '"': "this quotation mark is never closed",
    "≻": "write A >> 0 for positive semidefinite",
}


@cache
def _grammar() -> tuple[tables.Tables, Scanner]:
    found = tables.loaded()
    return found, Scanner(found.terminals, found.ignored)


def parse(source: Source, known: Container[str] = ()) -> list[tree.Statement]:
    """The statements of a script, given the names that have a meaning. Raises `InputError` at the first mistake."""
    was_collecting = len(source.text) > _LONG and gc.isenabled()
    try:
        if was_collecting:  # a tree has no cycles, and looking for them would double the time
            gc.disable()
        return _parsed(source, known)
    except InputError as error:
        from polylang.syntax.habits import add_hint

        raise add_hint(error) from None
    finally:
        if was_collecting:
            gc.enable()


def _parsed(source: Source, known: Container[str]) -> list[tree.Statement]:
    own = bound_words(source.text) | {word for word in ("not", "implies") if word in known}
    (table, scanner), recent = _grammar(), deque([Token("END", "")] * 3, maxlen=3)

    def tokens() -> Iterator[Token]:
        for token in laid_out(source, with_keywords(scanner.tokens(source.text), own)):
            recent.append(token)
            yield token

    try:
        return automaton.run(table, tokens(), Builder(source))  # type: ignore[no-any-return]
    except UnexpectedCharacter as error:
        raise _meaningless(source, error.position) from None
    except automaton.UnexpectedToken as error:
        raise _unexpected(source, recent[0], recent[1], error.token, error.expected) from None


def _meaningless(source: Source, position: int) -> InputError:
    import unicodedata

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
    if previous in _FUNCTION_WORDS:
        return f"a function's argument goes between brackets: {previous}({token})"
    return None


def _has_open_quantifier(source: Source, position: int) -> bool:
    return re.search(r"(\b(forall|exists)\b|[∀∃])[^:\n]*$", source.text[max(0, position - 200) : position]) is not None


def _unexpected(source: Source, older: Token, previous: Token, token: Token, expected: set[str]) -> InputError:
    found = "the end of the statement" if token.type == "END" else f"`{token}`"
    span, hint = span_of(source, token), None
    if token.type in ("NAME", "NUMBER", "LPAREN", "PI") and "TIMES" in expected:
        near = closest(previous.lower(), STATEMENT_WORDS, 0.5) if len(previous) > 2 else None
        if older.type == "END" and previous.type == "NAME" and near:
            word = {"min": "minimize", "max": "maximize"}.get(previous.lower(), near)
            return InputError(
                f"no statement starts with `{previous}`", span_of(source, previous), f"did you mean {word}?"
            )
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
        hint = "a query is a statement of its own: name it with `r = ...`, then use r.value"
    elif token.type == "COMMA" and previous.type == "NUMBER":
        hint = "a decimal is written with a point, and constraints start with `subject to`"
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
