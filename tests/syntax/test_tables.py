"""Our scanner and automaton beside Lark's own, on the same grammar; and the cache of the tables."""

from pathlib import Path

import pytest
from lark import Lark

from polylang.errors import Source
from polylang.syntax import automaton, tables
from polylang.syntax.keywords import with_keywords
from polylang.syntax.layout import laid_out
from polylang.syntax.tokens import Scanner

ROOT = Path(__file__).parents[2]
SCRIPTS = [path.read_text() for folder in ("examples", "stdlib") for path in sorted((ROOT / folder).glob("*.pl"))]
SCRIPTS += ["minimize x + 2x^2 - 3y + 4*z - x*y + 7 - y^3 + z^2 - 1/2*x + y - 5\n  subject\n to √x ≤ π, ¬(y ≠ ∞)"]


class Recorder:
    def __getattr__(self, name):
        if name.startswith("_") or name.isupper():
            raise AttributeError(name)
        return lambda parts: (name, list(parts))


class Unchanged:
    always_accept = ("NEWLINE", "SEMICOLON")

    def process(self, tokens):
        return tokens


def test_tokens_and_reductions_are_those_of_lark():
    options = {"parser": "lalr", "lexer": "basic", "keep_all_tokens": True}
    lark, ours = Lark(tables.grammar_text(), postlex=Unchanged(), transformer=Recorder(), **options), tables.loaded()
    scanner = Scanner(ours.terminals, ours.ignored)

    def described(tokens):
        return [(t.type, str(t), t.start_pos, t.end_pos, t.line, t.column) for t in tokens]

    assert len(SCRIPTS) > 10
    for text in SCRIPTS:
        assert described(scanner.tokens(text)) == described(lark.lex(text))
        tokens = list(laid_out(Source("", text), with_keywords(scanner.tokens(text), ())))
        theirs = lark.parse_interactive()
        for token in tokens:
            theirs.feed_token(token)
        assert automaton.run(ours, tokens, Recorder()) == theirs.feed_eof()


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9], lambda data: data[:50] + b"??" + data[52:]])
def test_a_damaged_cache_is_written_again(damage, tmp_path, monkeypatch):
    right = tables.loaded()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tables, "computed", lambda grammar: right)
    tables.loaded()
    [file] = (tmp_path / "polylang").iterdir()
    file.write_bytes(damaged := damage(file.read_bytes()))
    assert tables.loaded() == right and file.read_bytes() != damaged
