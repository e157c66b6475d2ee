"""Runs the LALR tables on tokens, and has a builder make a value at each reduction."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from polylang.syntax.tables import Rule, Tables
from polylang.syntax.tokens import Token

_END = "$END"


class UnexpectedToken(Exception):
    def __init__(self, token: Token, expected: set[str]) -> None:
        self.token, self.expected = token, expected


def _reduced(rule: Rule, values: list[Any], builder: object) -> Any:
    _, _, method, is_inlined, positions, lists = rule
    parts = values if positions is None else []
    for i in positions or ():
        if i is None:
            parts.append(None)
        elif i not in lists:
            parts.append(values[i])
        elif parts:
            parts += values[i]
        else:  # a repetition grows in place, or a long one would take quadratic time
            parts = values[i]
    if method is None:
        return parts
    return parts[0] if is_inlined and len(parts) == 1 else getattr(builder, method)(parts)


def run(tables: Tables, tokens: Iterable[Token], builder: object) -> Any:
    actions, states = tables.actions, [tables.start]
    values: list[Any] = []

    def feed(token: Token) -> None:
        while states[-1] != tables.end:
            if (action := actions[states[-1]].get(token.type)) is None:
                raise UnexpectedToken(token, {symbol for symbol in actions[states[-1]] if symbol.isupper()})
            if action >= 0:
                states.append(action)
                values.append(token)
                return
            rule = tables.rules[~action]
            kept = len(values) - rule[1]
            values[kept:] = [_reduced(rule, values[kept:], builder)]
            states[kept + 1 :] = [actions[states[kept]][rule[0]]]

    token = Token(_END, "")
    for token in tokens:
        feed(token)
    feed(Token(_END, "", token.start_pos))
    return values[-1]
