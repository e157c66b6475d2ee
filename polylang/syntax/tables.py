"""The grammar as LALR tables. Lark computes them once, and they are cached as plain data.

So a run needs neither Lark's import nor its pickles, which together took longer than a small query does.
"""

from __future__ import annotations

import contextlib
import marshal
import os
import sys
import zlib
from typing import Any, NamedTuple

from polylang.resources import VERSION, data_folder

_FORMAT = 1
# A rule's left side; its number of symbols; the builder's method, or None for a list that its parent takes in;
# whether a lone part stands for itself; for each part the position of its symbol, or None where an option is absent
# (or just None, if the parts are the symbols); and the positions of the lists.
Rule = tuple[str, int, str | None, bool, tuple[int | None, ...] | None, tuple[int, ...]]


class Tables(NamedTuple):
    terminals: list[tuple[str, str]]
    """Names and patterns, in the order in which they are tried."""
    ignored: list[str]
    rules: list[Rule]
    actions: list[dict[str, int]]
    """For each state and symbol: the next state, or ~k to reduce by the k-th rule."""
    start: int
    end: int


def grammar_text() -> str:
    with open(os.path.join(data_folder("grammar"), "polylang.lark"), encoding="utf-8") as file:
        return file.read()


def _rule(rule: Any) -> Rule:
    name, size = str(rule.origin.name), len(rule.expansion)
    lists = tuple(i for i, symbol in enumerate(rule.expansion) if not symbol.is_term and symbol.name.startswith("_"))
    positions = iter(range(size))
    parts = tuple(None if is_absent else next(positions) for is_absent in rule.options.empty_indices or [False] * size)
    method = None if name.startswith("_") else str(rule.alias or name)
    is_plain = len(parts) == size and not lists
    return name, size, method, rule.options.expand1 and not rule.alias, None if is_plain else parts, lists


class _KeptTerminals:
    """Lark drops a terminal that no rule has, unless a step after the lexer asks for it."""

    always_accept = ("NEWLINE", "SEMICOLON")


def computed(grammar: str) -> Tables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark: Any = Lark(grammar, parser="lalr", lexer="basic", keep_all_tokens=True, postlex=_KeptTerminals())
    table, numbers = lark.parser.parser.parser.parse_table, {rule: k for k, rule in enumerate(lark.rules)}
    actions = [
        {str(symbol): to if action is Shift else ~numbers[to] for symbol, (action, to) in table.states[state].items()}
        for state in range(len(table.states))
    ]
    terminals = [(str(each.name), each.pattern.to_regexp()) for each in lark.parser.lexer.lexer.scanner.terminals]
    ignored, rules = list(map(str, lark.ignore_tokens)), list(map(_rule, lark.rules))
    return Tables(terminals, ignored, rules, actions, table.start_states["start"], table.end_states["start"])


def _cache_file(grammar: str) -> str:
    folder = os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "polylang")
    return os.path.join(folder, f"tables-{zlib.crc32(f'{grammar}{_FORMAT}{VERSION}{sys.version}'.encode()):08x}")


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def loaded() -> Tables:
    """A cache that is missing, damaged or half written is only a miss."""
    path = _cache_file(grammar := grammar_text())
    with contextlib.suppress(OSError, EOFError), open(path, "rb") as file:
        if file.read(4) == _checksum(data := file.read()):
            return Tables(*marshal.loads(data))
    data = marshal.dumps(tuple(tables := computed(grammar)))
    with contextlib.suppress(OSError):
        os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
        with open(path, "wb") as target:
            target.write(_checksum(data) + data)
    return tables
