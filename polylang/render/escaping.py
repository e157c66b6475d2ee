"""Text and names in LaTeX."""

from __future__ import annotations

import re

_SPECIAL = re.compile(r"([\\^~<>{}$&#%_])")
_SYMBOLS = {"\\": r"\backslash", "^": r"\hat{}", "~": r"\sim", "<": r"\lt", ">": r"\gt"}


def escaped(text: str) -> str:
    r"""Special characters stay outside \text, inside which MathJax and LaTeX read escapes differently.

    >>> print(escaped("a_b <c>"))
    \text{a}\_\text{b }{\lt}\text{c}{\gt}
    """
    parts = _SPECIAL.split(" ".join(text.split("\n")))
    return "".join(
        (f"{{{_SYMBOLS[part]}}}" if part in _SYMBOLS else f"\\{part}") if i % 2 else f"\\text{{{part}}}"
        for i, part in enumerate(parts)
        if part
    )


def name_latex(name: str) -> str:
    if found := re.fullmatch(r"([^\W\d_])(?:(\d*)|\[([-\d, ]+)\])", name):
        return f"{found[1]}_{{{index}}}" if (index := found[2] or found[3]) else found[1]
    return escaped(name)
