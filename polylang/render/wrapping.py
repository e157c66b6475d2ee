"""Long lines, broken at spaces."""

from __future__ import annotations


def wrapped(text: str, width: int, first: str = "", later: str = "  ", at_hyphens: bool = False) -> list[str]:
    """`first` indents the first line, and `later` the others. A word is never broken.

    >>> wrapped("x + 1000000 - y", 6)
    ['x +', '  1000000', '  - y']
    """
    import textwrap

    return textwrap.wrap(
        text, width, initial_indent=first, subsequent_indent=later, break_long_words=False, break_on_hyphens=at_hyphens
    )
