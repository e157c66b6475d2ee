"""Between the lexer and the parser: where statements end, which `=` assigns, and where a product is implied."""

from __future__ import annotations

from collections.abc import Iterator

from polylang import limits
from polylang.errors import InputError, Source, Span
from polylang.syntax.tokens import Token

_CLOSERS = {"LPAREN": "RPAREN", "LBRACKET": "RBRACKET", "LBRACE": "RBRACE"}
_JOINS_BACKWARDS = {"SUBJECT_TO", "USING", "TIMES", "DIVIDE", "POWER", "RELATION", "AND", "OR", "IN", "DOTS"}
_JOINS_BACKWARDS |= {"COMMA", "FOR", "IF", "TO", "IMPLIES", "UNKNOWNS"}
_JOINS_FORWARDS = _JOINS_BACKWARDS | {"PLUS", "MINUS", "ASSIGN", "OPTIMIZE", "FIND", "DECIDE", "MODE"}
_JOINS_FORWARDS |= {"COLON", "NOT"}
_ENDS_FACTOR = {"NUMBER", "RPAREN", "SUPERSCRIPT", "PI"}
_STARTS_FACTOR = {"NAME", "LPAREN", "PI", "ROOT"}


class Incomplete(InputError):
    """The text stops in the middle of a statement. At the prompt, more lines may follow."""


def span_of(source: Source, token: Token) -> Span:
    return Span(source, token.start_pos, token.end_pos)


def _virtual(kind: str, position: int) -> Token:
    return Token(kind, "", position)


def laid_out(source: Source, tokens: Iterator[Token]) -> Iterator[Token]:
    brackets: list[Token] = []
    intervals: set[int] = set()  # where a bracket follows `in`, so that the other kind may close it
    previous = first = _virtual("END", 0)
    line_break = may_assign = False
    for token in tokens:
        kind = token.type
        if kind == "NEWLINE":
            line_break = not brackets and previous.type not in _JOINS_FORWARDS
            continue
        continues = kind in _JOINS_BACKWARDS or (kind in ("PLUS", "MINUS") and token.column != 1)
        if (kind == "SEMICOLON" and not brackets) or (line_break and not continues):
            if previous.type != "END":
                yield (previous := _virtual("END", previous.end_pos))
            if kind == "SEMICOLON":
                line_break = False
                continue
        line_break = False
        if kind == "NAME" and previous is first and previous == "clear":
            yield _virtual("CLEARS", token.start_pos)
        if previous.type == "END":
            first = token
            may_assign = kind == "NAME"
        elif kind in _STARTS_FACTOR and (previous.type in _ENDS_FACTOR or (previous.type == "NAME" and kind == "ROOT")):
            yield _virtual("BESIDE", token.start_pos)
        if kind in ("RELATION", "IMPLIES", "QUANTIFIER") and not brackets:
            if may_assign and token == "=":
                token.type = "ASSIGN"
            may_assign = False
        elif kind in _CLOSERS:
            brackets.append(token)
            if previous.type == "IN":
                intervals.add(token.start_pos)
            if len(brackets) > limits.NESTING:
                raise InputError(f"brackets nest past the limit of {limits.NESTING}", span_of(source, token))
        elif kind in _CLOSERS.values():
            _close(source, brackets, token, intervals)
        yield (previous := token)
    if brackets:
        raise Incomplete(f"this `{brackets[-1]}` is never closed", span_of(source, brackets[-1]))
    if previous.type in _JOINS_FORWARDS:
        raise Incomplete(f"something must follow `{previous}`", span_of(source, previous))
    if previous.type != "END":
        yield _virtual("END", previous.end_pos)


def _close(source: Source, brackets: list[Token], token: Token, intervals: set[int]) -> None:
    if not brackets:
        raise InputError(f"this `{token}` closes nothing", span_of(source, token))
    opener = brackets.pop()
    is_half_open = {str(opener), str(token)} in ({"[", ")"}, {"(", "]"})
    if _CLOSERS[opener.type] != token.type and not (is_half_open and opener.start_pos in intervals):
        message = f"this `{token}` does not match the `{opener}` at line {opener.line}, column {opener.column}"
        hint = "a half-open interval stands right after `in`, as in x in [0, 1)" if is_half_open else None
        raise InputError(message, span_of(source, token), hint)
