"""Between the lexer and the parser: where statements end, which `=` assigns, and where a product is implied."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from lark import Token

from polylang import limits
from polylang.errors import InputError
from polylang.syntax.listing import SIGNS, Listing
from polylang.syntax.suites import Suites
from polylang.syntax.tokens import span_of, virtual

_CLOSERS = {"LPAREN": "RPAREN", "LBRACKET": "RBRACKET", "LBRACE": "RBRACE"}
_JOINS_BACKWARDS = {"SUBJECT_TO", "USING", "TIMES", "DIVIDE", "POWER", "RELATION", "AND", "OR", "IN", "DOTS"}
_JOINS_BACKWARDS |= {
    "COMMA",
    "FOR",
    "IF",
    "TO",
    "WITH",
    "IMPLIES",
    "UNKNOWNS",
    "WITHIN",
    "NOT_IN",
    "THEN",
    "ELSE",
    "MODULO",
    "SET_OPERATOR",
}
_JOINS_FORWARDS = _JOINS_BACKWARDS | {"PLUS", "MINUS", "ASSIGN", "OPTIMIZE", "FIND", "DECIDE", "MODE"}
_JOINS_FORWARDS |= {"COLON", "NOT", "UPDATE", "QUOTIENT"}
_BEFORE_A_STATEMENT = ("END", "OPEN")
_ENDS_FACTOR = {"NUMBER", "RPAREN", "SUPERSCRIPT", "PI"}
_STARTS_FACTOR = {"NAME", "LPAREN", "PI", "ROOT"}


class Incomplete(InputError):
    """The text stops in the middle of a statement. At the prompt, more lines may follow."""


class _Lookahead:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens, self._ahead = tokens, deque[Token]()

    def __iter__(self) -> Iterator[Token]:
        for token in self._tokens:
            yield token
            while self._ahead:
                yield self._ahead.popleft()

    def _upcoming(self) -> Iterator[Token]:
        yield from list(self._ahead)
        for token in self._tokens:
            self._ahead.append(token)
            yield token

    def is_a_call(self, word: Token, before: Token, is_an_argument: bool) -> bool:
        """Whether `solve(...)` is an operand, and not the start of a query that goes on after the bracket."""
        line = self.rest_of_line()
        opener = next(line, None)
        if word.lower() != "solve" or opener is None or opener.type != "LPAREN" or opener.start_pos != word.end_pos:
            return False
        after = next(line, virtual("END")).type
        starts_a_query = before.type in ("END", "OPEN", "ASSIGN", "MODE", "RETURN", "LPAREN")
        return not starts_a_query or after in ("DOT", "LBRACKET") or (is_an_argument and after == "COMMA")

    def physical_line(self) -> Iterator[Token]:
        """Its tokens outside brackets, up to a line break that no operator before it bridges."""
        return self.rest_of_line(joins_backwards=False)

    def rest_of_line(self, joins_backwards: bool = True) -> Iterator[Token]:
        """Its tokens outside brackets. It goes on past a line break that an operator bridges."""
        depth, is_open, is_broken = 0, joins_backwards, False
        for token in self._upcoming():
            if token.type == "NEWLINE":
                is_broken = not (depth or is_open)
                continue
            if is_broken and not (joins_backwards and token.type in _JOINS_BACKWARDS):
                return
            is_open, is_broken = token.type in _JOINS_FORWARDS, False
            yield from [token] * (not depth)
            depth += (token.type in _CLOSERS) - (token.type in _CLOSERS.values())


def laid_out(tokens: Iterator[Token]) -> Iterator[Token]:
    brackets: list[Token] = []
    intervals: set[int | None] = set()  # where a bracket follows `in`, so that the other kind may close it
    previous = first = virtual("END")
    line_break = may_assign = False
    stream, listing, margin, line = _Lookahead(tokens), Listing(1), 1, 0
    suites, opening = Suites(), first  # the first token of the latest line
    for token in stream:
        kind = token.type
        if kind == "NEWLINE":
            line_break = not brackets and previous.type not in _JOINS_FORWARDS
            continue
        above = opening
        if starts_a_line := token.line != line:
            line, margin, opening = token.line or 1, token.column or 1, token
        is_first = previous.type in _BEFORE_A_STATEMENT
        is_a_header = (line_break or is_first) and suites.mark_header(token, stream.physical_line)
        stands_alone = is_a_header or (line_break and kind == "IF" and _has_then(stream.physical_line()))
        kind = token.type
        is_joined = kind in _JOINS_BACKWARDS and not stands_alone
        continues = is_joined or (kind in SIGNS and margin > suites.margin)
        is_unjoined = line_break and not (is_joined or is_a_header or is_first)
        if is_unjoined and listing.starts_a_constraint(token, stream.rest_of_line):
            yield (previous := virtual("COMMA", previous.end_pos, ","))
            listing.follow(previous, starts_a_line=False)
            may_assign = False
        elif (kind == "SEMICOLON" and not brackets) or (line_break and not continues):
            if not is_first:
                listing.check_next_statement(token)
                _check_colon(above, first, token)
                yield (previous := virtual("END", previous.end_pos))
            if kind == "SEMICOLON":
                line_break = False
                continue
        line_break = False
        if kind == "NAME" and previous is first and previous == "clear":
            yield virtual("CLEARS", token.start_pos)
        if kind == "DECIDE" and stream.is_a_call(token, previous, bool(brackets)):
            kind = token.type = "SOLVE"
        if previous.type in _BEFORE_A_STATEMENT:
            yield from suites.before(token, starts_a_line)
            suites.mark_jump(token, stream.physical_line)
            first, listing = token, Listing(margin)
            may_assign = token.type == "NAME"
        elif kind == "OPEN":
            suites.open(first)
        elif kind in _STARTS_FACTOR and (previous.type in _ENDS_FACTOR or (previous.type == "NAME" and kind == "ROOT")):
            yield virtual("BESIDE", token.start_pos)
        if kind in ("RELATION", "IMPLIES", "QUANTIFIER") and not brackets:
            if may_assign and token == "=":
                token.type = "ASSIGN"
            may_assign = False
        if not brackets:
            listing.follow(token, starts_a_line)
        if kind in _CLOSERS:
            brackets.append(token)
            if previous.type == "IN":
                intervals.add(token.start_pos)
            if len(brackets) > limits.NESTING:
                raise InputError(f"brackets nest past the limit of {limits.NESTING}", span_of(token))
        elif kind in _CLOSERS.values():
            _close(brackets, token, intervals)
        yield (previous := token)
    if brackets:
        raise Incomplete(f"this `{brackets[-1]}` is never closed", span_of(brackets[-1]))
    if previous.type in _JOINS_FORWARDS:
        raise Incomplete(f"something must follow `{previous}`", span_of(previous))
    if header := suites.unfinished:
        raise Incomplete(f"an indented line must follow this `{header}`", span_of(header))
    if previous.type != "END":
        yield virtual("END", previous.end_pos)
    yield from suites.at_the_end(previous.end_pos)


def _has_then(line: Iterator[Token]) -> bool:
    """Whether the `if` before these tokens is that of `if C then A else B`."""
    return next((token.type for token in line if token.type in ("THEN", "IF", "SEMICOLON")), None) == "THEN"


def _check_colon(opening: Token, first: Token, following: Token) -> None:
    """A `for` or an `if` at the margin, above an indented statement, would be read as part of the line before it."""
    is_at_the_margin = opening.type in ("FOR", "IF") and opening is not first and opening.column == first.column
    if is_at_the_margin and following.line != opening.line and (following.column or 1) > (opening.column or 1):
        raise InputError("a colon is missing at the end of this line", span_of(opening))


def _close(brackets: list[Token], token: Token, intervals: set[int | None]) -> None:
    if not brackets:
        raise InputError(f"this `{token}` closes nothing", span_of(token))
    opener = brackets.pop()
    is_half_open = {str(opener), str(token)} in ({"[", ")"}, {"(", "]"})
    if _CLOSERS[opener.type] != token.type and not (is_half_open and opener.start_pos in intervals):
        message = f"this `{token}` does not match the `{opener}` at line {opener.line}, column {opener.column}"
        hint = "a half-open interval stands right after `in`, as in x in [0, 1)" if is_half_open else None
        raise InputError(message, span_of(token), hint)
