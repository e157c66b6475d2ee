"""The gap at which queries stop, as the command line and Python give it."""

from __future__ import annotations

import re
from fractions import Fraction

from polylang.errors import InputError

_DECIMAL = r"(?:[0-9]{1,30}\.?|[0-9]{0,30}\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,3})?"
_GAP = re.compile(rf"({_DECIMAL}|[0-9]{{1,30}}/[1-9][0-9]{{0,30}}) ?(%?)")


def parse_gap(given: object) -> Fraction:
    """A share under 1, or a percentage.

    >>> parse_gap("1%") == parse_gap(0.01) == parse_gap("1e-2") == Fraction(1, 100)
    True
    """
    found = _GAP.fullmatch(str(given))
    if found is None or (not found[2] and Fraction(found[1]) >= 1):
        raise InputError(f"expected a gap such as 1%, or a share under 1 such as 0.01, found {given!r}")
    return Fraction(found[1]) / (100 if found[2] else 1)
