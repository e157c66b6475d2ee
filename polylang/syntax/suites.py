"""Blocks: which lines are headers, and where the indented statements under them end.

A line is a header only if it has a colon that no label and no quantifier could own, so no word need be reserved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from lark import Token

from polylang import limits
from polylang.errors import InputError
from polylang.syntax.tokens import span_of, virtual

Line = Callable[[], Iterator[Token]]
"""It gives the rest of a line, without what stands inside brackets."""

_HEADERS = {"while": "WHILE", "def": "DEF", "elif": "ELIF", "else": "BLOCK_ELSE"}
_KEYWORD_HEADERS = {"FOR": "BLOCK_FOR", "IF": "BLOCK_IF"}
_SEQUELS = ("ELIF", "BLOCK_ELSE")


@dataclass
class _Block:
    header: Token
    outside: str
    """The indentation of its header."""
    inside: str | None = None
    """That of its statements. None until the first, and where they follow the colon on its line."""
    is_empty: bool = True


def _indentation(token: Token) -> str:
    """That of the token's line."""
    span = span_of(token)
    before = span.source.text[span.start - (token.column or 1) + 1 : span.start]
    return before[: len(before) - len(before.lstrip())]


def _header_colon(line: Iterator[Token]) -> Token | None:
    quantifiers, kinds, is_a_query = 0, ["", ""], False
    for token in line:
        is_a_query |= not kinds[1] and token.type in ("OPTIMIZE", "FIND", "DECIDE")
        if token.type in ("SEMICOLON", "VAR") or (token.type == "SUBJECT_TO" and not is_a_query):
            break
        if token.type == "COLON" and not quantifiers:
            return None if kinds == ["COMMA", "NAME"] or not kinds[1] else token
        quantifiers += (token.type == "QUANTIFIER") - (token.type == "COLON")
        kinds = [kinds[1], token.type]
    return None


class Suites:
    """Follows the blocks that are open."""

    def __init__(self) -> None:
        self._open: list[_Block] = []

    @property
    def margin(self) -> int:
        """The column at which the statements of the innermost block start."""
        return len(self._open[-1].inside or self._open[-1].outside) + 1 if self._open else 1

    @property
    def unfinished(self) -> Token | None:
        """The header of a block that has no statement yet."""
        return self._open[-1].header if self._open and self._open[-1].is_empty else None

    def mark_header(self, first: Token, line: Line) -> bool:
        """Whether a block starts at this token. If so, it and its colon get their types."""
        kind = _HEADERS.get(first) if first.type == "NAME" else _KEYWORD_HEADERS.get(first.type)
        if kind == "BLOCK_ELSE":
            colon = next(line(), None) if any(len(block.outside) + 1 == first.column for block in self._open) else None
        else:
            colon = _header_colon(line()) if kind else None
        if kind is None or colon is None or colon.type != "COLON":
            return False
        first.type, colon.type = kind, "OPEN"
        return True

    def mark_jump(self, first: Token, line: Line) -> None:
        """`return`, `break`, `continue` and `pass` are keywords at the start of a statement in a block."""
        if not self._open or first.type != "NAME" or first not in ("return", "break", "continue", "pass"):
            return
        after = next(line(), None)
        if after == "=" or (first != "return" and after not in (None, ";")):
            return
        headers = [block.header.type for block in self._open]
        if first == "return" and "DEF" not in headers:
            raise InputError("`return` stands outside any `def`", span_of(first))
        around = [kind for kind in headers if kind in ("DEF", "WHILE", "BLOCK_FOR")]
        if first in ("break", "continue") and around[-1:] in ([], ["DEF"]):
            raise InputError(f"`{first}` stands outside any loop", span_of(first))
        first.type = "RETURN" if first == "return" else "JUMP"

    def open(self, header: Token) -> None:
        self._open.append(_Block(header, _indentation(header)))
        if len(self._open) > limits.BLOCKS:
            raise InputError(f"blocks nest past the limit of {limits.BLOCKS}", span_of(header))

    def before(self, first: Token, starts_a_line: bool) -> Iterator[Token]:
        """What closes the blocks that end before a statement."""
        if not self._open:
            if first.type in _SEQUELS:
                raise InputError(f"this `{first}` follows no `if`", span_of(first))
            return
        block, closed = self._open[-1], None
        indentation = _indentation(first) if starts_a_line else ""
        if starts_a_line and block.is_empty:
            if not indentation.startswith(block.outside) or indentation == block.outside:
                message = f"expected an indented line under the `{block.header}` at line {block.header.line}"
                raise InputError(message, span_of(first), "indent with spaces or with tabs, and not with both")
            block.inside = indentation
        block.is_empty = False
        while starts_a_line and self._open and self._open[-1].inside != indentation:
            if closed:
                yield virtual("END", first.start_pos)
            closed = self._open.pop()
            if not closed.outside.startswith(indentation):
                hint = "the statements of a block start in one column, with the same spaces or tabs before them"
                raise InputError("this line is indented like no block above it", span_of(first), hint)
            yield virtual("CLOSE", first.start_pos)
        if first.type in _SEQUELS:
            if not closed or closed.header.type not in ("BLOCK_IF", "ELIF") or closed.outside != indentation:
                raise InputError(f"this `{first}` follows no `if` in its column", span_of(first))
        elif closed:
            yield virtual("END", first.start_pos)

    def at_the_end(self, position: int | None) -> Iterator[Token]:
        for _ in self._open:
            yield from (virtual("CLOSE", position), virtual("END", position))
