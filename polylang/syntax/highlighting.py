"""The Pygments lexer, for the prompt and for any tool that highlights by the name `polylang`."""

from __future__ import annotations

from typing import Any, ClassVar

from pygments.lexer import RegexLexer
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text

from polylang.syntax.parser import STATEMENT_WORDS


class PolylangLexer(RegexLexer):
    """
    >>> [text for kind, text in PolylangLexer().get_tokens("Minimise x^2 s.t. x in [1, 2]") if kind is Keyword]
    ['Minimise', 's.t.']
    """

    name = "polylang"
    aliases = ["polylang"]  # noqa: RUF012  (no file pattern: .pl is Perl's too)
    tokens: ClassVar[dict[str, Any]] = {
        "root": [
            (r"\s+", Text.Whitespace),
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"?', String),
            (rf"(?i:({'|'.join(STATEMENT_WORDS)}|minimise|maximise|using|where|st|for|if)\b)", Keyword),
            (r"(?i:subject\s+to\b|such\s+that\b|s\.t\.)", Keyword),
            (r"(while|elif|def|return|then)(?=[ (\n])(?! *=)|(else|break|continue|pass)\b(?! *=)", Keyword),
            (r"(?i:within(?= +[\d.]))", Keyword),
            (r"(?i:(param|forall|exists)(?= +\w))|[∀∃]", Keyword),
            (r"(?i:(and|or|in|not|implies)\b)", Operator.Word),
            (r"([0-9]+(\.(?!\.)[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?", Number),
            (r"(pi|e|π)\b", Name.Constant),
            (r"\w+(?=\()", Name.Function),
            (r"\w+", Name),
            (r"[()\[\]{},;:]", Punctuation),
            (r".", Operator),
        ]
    }
