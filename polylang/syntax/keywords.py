"""Words that are keywords only where they can't be names, so that a script may use any of them as its own."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator

from lark import Token

from polylang.syntax.tokens import virtual

_WORDS = {"param": "PARAM", "forall": "QUANTIFIER", "exists": "QUANTIFIER", "not": "NOT", "implies": "IMPLIES"}
_WORDS |= {"within": "WITHIN", "then": "THEN", "else": "ELSE"}
_SET_OPERATORS = ("union", "inter", "diff", "cross")
OWNABLE = ("not", "implies", "then", "else")
_ENDS_AN_OPERAND = {
    "NAME",
    "NUMBER",
    "PI",
    "INFINITY",
    "STRING",
    "RPAREN",
    "RBRACKET",
    "RBRACE",
    "PRIME",
    "SUPERSCRIPT",
}
_NEVER_AFTER_A_NAME = {"NAME", "NUMBER", "PI", "STRING", "LBRACE", "NOT", "QUANTIFIER"}
_STARTS_AN_OPERAND = _NEVER_AFTER_A_NAME | {"LPAREN", "LBRACKET", "MINUS", "PLUS", "ROOT"}
_BINDING = r"\b{0}\s*(\([^()]*\)\s*)?=(?!=)|(\b(?i:for|forall|exists)|[,∀∃])\s*{0}\s+(in\b|∈)"
_BINDING += r"|\b(?i:var|param)\b[^;\n]*\b{0}\b|[(,]\s*{0}\s*[,)]"


def bound_words(text: str) -> set[str]:
    """Those of `OWNABLE` to which a script gives a meaning. Before a bracket or a sign, they keep it."""
    code = re.sub(r'#.*|"[^"\n]*"', "", text) if any(word in text for word in OWNABLE) else ""
    return {word for word in OWNABLE if word in code and re.search(_BINDING.format(word), code)}


def _kind(before: Token | None, token: Token, after: Token, starts_a_line: bool, own: Container[str]) -> str:
    kind, follows_an_operand = _WORDS[token.lower()], before is not None and before.type in _ENDS_AN_OPERAND
    if kind == "PARAM":
        is_keyword = after.type == "NAME" and (starts_a_line or before is None or before.type == "SEMICOLON")
    elif kind == "QUANTIFIER":
        is_keyword = after.type == "NAME"
    elif kind == "WITHIN":
        is_keyword = follows_an_operand and after.type in ("NAME", "NUMBER") and after.lower() != "implies"
    elif kind == "NOT" and after.type == "IN":
        return "NOT_IN" if follows_an_operand and token not in own else token.type
    else:
        is_free = token not in own and token.islower() and not (before and before.type == "DOT")
        may_follow = _STARTS_AN_OPERAND if is_free else _NEVER_AFTER_A_NAME
        is_keyword = after.type in may_follow or (kind != "NOT" and after.type == "NEWLINE" and is_free)
        is_keyword |= kind in ("THEN", "ELSE") and is_free and after.type in ("IF", "DECIDE")
        is_keyword &= follows_an_operand or kind == "NOT"
    is_before_an_implication = token in own and after.lower() == "implies"
    return kind if is_keyword and not is_before_an_implication else token.type


def with_keywords(tokens: Iterator[Token], own: Container[str]) -> Iterator[Token]:
    """`own` has the names that have a meaning already."""
    ahead: list[Token] = []
    before, starts_a_line, end = None, True, virtual("END")
    while (token := ahead.pop(0) if ahead else next(tokens, None)) is not None:
        if token.type == "FOR":
            ahead = ahead or [next(tokens, end)]
            if ahead[0].type in ("NAME", "LBRACKET") and not _is_a_loop(_upcoming(ahead, tokens)):
                token.type = "UNKNOWNS"
        elif token.type == "PERCENT" and before and _is_a_remainder(before, token, next(_upcoming(ahead, tokens), end)):
            token.type = "MODULO"
        elif token.type == "NAME" and token in _SET_OPERATORS and before and not starts_a_line:
            if _is_between_sets(before, next(_upcoming(ahead, tokens), end)):
                token.type = "SET_OPERATOR"
        elif token.type == "NAME" and token.lower() in _WORDS:
            ahead = ahead or [next(tokens, end)]
            token.type = _kind(before, token, ahead[0], starts_a_line, own)
            if token.type == "NOT_IN":
                token.end_pos = ahead.pop(0).end_pos
        if token is not end:
            yield token
        before, starts_a_line = before if token.type == "NEWLINE" else token, token.type == "NEWLINE"


def _upcoming(ahead: list[Token], tokens: Iterator[Token]) -> Iterator[Token]:
    """The tokens to come, which stay in `ahead`."""
    yield from list(ahead)
    for token in tokens:
        ahead.append(token)
        yield token


def _is_a_loop(upcoming: Iterator[Token]) -> bool:
    """Whether names, with commas between them, lead to `in`. That may stand on a later line."""
    kinds = (token.type for token in upcoming if token.type != "NEWLINE")
    depth = 0
    for kind in kinds:
        while kind == "LPAREN":
            kind, depth = next(kinds, ""), depth + 1
        after = next(kinds, "")
        while after == "RPAREN" and depth:
            after, depth = next(kinds, ""), depth - 1
        if kind != "NAME" or after != "COMMA":
            return after == "IN" and not depth
    return False


def _is_between_sets(before: Token, after: Token) -> bool:
    """Whether a word between these can't be a name, as it is in `2 diff(f, x)` and in `return diff(f, x)`."""
    if before.type not in _ENDS_AN_OPERAND or before.lower() in ("def", "return", "while", "elif", "else"):
        return False
    if after.type in ("LPAREN", "LBRACKET"):
        return before.type in ("NAME", "RBRACE", "RBRACKET")
    return after.type in ("NAME", "NUMBER", "LBRACE") and after.lower() not in _WORDS


def _is_a_remainder(before: Token, sign: Token, after: Token) -> bool:
    """Whether `%` stands between two operands. In `5% - x` it is a percentage, and at the start of a line a comment."""
    is_a_percentage = before.type == "NUMBER" and before.end_pos == sign.start_pos and sign.end_pos != after.start_pos
    is_between = before.type in _ENDS_AN_OPERAND and after.type in _STARTS_AN_OPERAND and before.line == sign.line
    return is_between and not is_a_percentage
