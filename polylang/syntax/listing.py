"""Line breaks in a query: which of them stand for the comma between two constraints."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lark import Token

from polylang.errors import InputError
from polylang.syntax.tokens import span_of

_QUERY_WORDS = {"OPTIMIZE", "FIND", "DECIDE", "MODE"}
_STATEMENT_WORDS = _QUERY_WORDS | {"VAR", "PARAM", "IMPORT", "ASSERT", "SEMICOLON"}
_ENDS_A_COMPARISON = {"COMMA", "AND", "OR", "IMPLIES", "COLON", "SUBJECT_TO", "USING", "WITHIN", "SEMICOLON"}
_DIRECTIONS = {**dict.fromkeys(("<", "<=", *"≤⩽≦"), "<"), **dict.fromkeys((">", ">=", *"≥⩾≧"), ">")}
SIGNS = ("PLUS", "MINUS")


def _column(token: Token) -> int:
    return token.column or 1


def _first_relation(line: Iterator[Token]) -> Token | None:
    for token in line:
        if token.type in ("RELATION", "IN", "NOT_IN"):
            return token
        if token.type in _ENDS_A_COMPARISON or token.type == "FOR":
            break
    return None


class Listing:
    """Follows the tokens of one statement that stand outside brackets."""

    def __init__(self, margin: int) -> None:
        self._margin = margin
        self.is_query = self.is_assignment = False
        self._lists_constraints = self._awaits_constraint = False
        self._start: Token | None = None
        """Of the latest constraint."""
        self._starts_a_line = False
        self._relations: list[Token] = []
        """Of the latest comparison."""

    def follow(self, token: Token, starts_a_line: bool) -> None:
        kind = token.type
        if self._awaits_constraint:
            self._start, self._starts_a_line, self._awaits_constraint = token, starts_a_line, False
        if kind in ("RELATION", "IN"):
            self._relations.append(token)
        elif kind in _ENDS_A_COMPARISON:
            self._relations = []
        self.is_query |= kind in _QUERY_WORDS
        self.is_assignment |= kind in ("ASSIGN", "UPDATE", "RETURN")
        opens_a_list = kind == "SUBJECT_TO" or (kind == "DECIDE" and token.lower() == "solve")
        if opens_a_list or kind in ("USING", "WITHIN", "TO", "WITH", "UNKNOWNS"):
            self._lists_constraints = opens_a_list
        self._awaits_constraint = self._lists_constraints and (opens_a_list or kind == "COMMA")

    def starts_a_constraint(self, first: Token, rest_of_line: Callable[[], Iterator[Token]]) -> bool:
        """Of the first token of a line, if no operator or comma joins it to the line before."""
        if not (self._lists_constraints and self._start and _column(first) > self._margin):
            return False
        if first.type in SIGNS:
            relation = _first_relation(rest_of_line()) if self._relations else None
            return relation is not None and self._is_no_second_bound(first, relation, self._start)
        if first.type in _STATEMENT_WORDS or first == "clear":
            return False
        is_in_a_column = self._starts_a_line or first.column == self._start.column
        if first.type == "NAME" and not is_in_a_column and next(rest_of_line(), None) == "=":
            hint = "for a constraint, write `==`; for a statement of its own, remove the indentation"
            raise InputError(
                "this line could be a constraint of the query above, or an assignment", span_of(first), hint
            )
        return True

    def _is_no_second_bound(self, sign: Token, relation: Token, start: Token) -> bool:
        """Both lines have a relation, so they are two constraints, or one of the form a <= x + y <= b."""
        direction = _DIRECTIONS.get(relation)
        if direction is None or [_DIRECTIONS.get(each) for each in self._relations] != [direction]:
            return True
        stands_out = _column(sign) > _column(start) or not self._starts_a_line
        if sign.type == "PLUS" and stands_out:
            return False
        if sign.type == "MINUS" and (abs(_column(sign) - _column(start)) <= 1 or not stands_out):
            return True
        hint = f"for a new constraint, end the line before with a comma; to go on, end it with the `{sign}`"
        raise InputError("this line could start a constraint, or go on with the one before", span_of(sign), hint)

    def check_next_statement(self, first: Token) -> None:
        """One that starts with a sign was probably meant to go on with this one."""
        span = span_of(first)
        is_spaced = span.source.text[span.end : span.end + 1].isspace()
        reads_as_a_sequel = self.is_query or (self.is_assignment and (first.type == "PLUS" or is_spaced))
        if first.type in SIGNS and reads_as_a_sequel:
            above = "query" if self.is_query else "definition"
            hint = f"to go on with the {above}, indent it; for a statement of its own, put it in brackets"
            raise InputError(f"a line that starts with `{first}` could belong to the {above} above", span, hint)
