"""Numbers that another program has computed in floating point, and so has rounded."""

from __future__ import annotations

from flint import fmpq

from polylang.algebra.numbers.roots import simplest_between
from polylang.formats.flat import decimal
from polylang.frozen import replace
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

_DIGITS_OF_A_FLOAT = range(15, 18)
_ROUNDING = fmpq(1, 2**51)  # of a few operations
# Numerator times denominator. About one float in a thousand is that close to so simple a fraction by chance.
_SIMPLE = 10**12
_DOUBT = (
    "the model has numbers of 15 digits or more, and each is taken exactly; "
    "if they have been rounded, the model that was meant may be feasible"
)


def _looks_rounded(c: fmpq) -> bool:
    digits = (decimal(abs(c)) or "") if c.q > 1 and c.height_bits() < 200 else ""
    return len(digits.replace(".", "").strip("0")) in _DIGITS_OF_A_FLOAT


class Fractions:
    """It takes a float that is a simple fraction but for rounding to be that fraction.

    Otherwise 3 would not satisfy x/3 >= 1, once a modelling tool has written 0.3333333333333333 x.

    >>> Fractions().meant(fmpq(30000000000000004, 10**17))
    3/10
    """

    def __init__(self) -> None:
        self._changed: dict[fmpq, fmpq] = {}

    def meant(self, c: fmpq) -> fmpq:
        if not _looks_rounded(c):
            return c
        simple = simplest_between(c - abs(c) * _ROUNDING, c + abs(c) * _ROUNDING)
        if simple == c or abs(simple.p) * simple.q > _SIMPLE:
            return c
        self._changed[abs(c)] = abs(simple)
        return simple

    @property
    def notes(self) -> list[str]:
        if not self._changed:
            return []
        (written, simple), *others = self._changed.items()
        rest = f", and {len(others)} more in that way" if others else ""
        return [f"{decimal(written)} is read as {simple}, which it is but for rounding{rest}"]


def with_doubt_of_floats(query: Query, result: Result) -> Result:
    """Other solvers forgive the last digit of a float, and so their users don't expect it to matter."""
    if result.status != Status.INFEASIBLE:
        return result
    is_doubtful = any(_looks_rounded(c) for e in query.expressions for c in e.terms.values())
    return replace(result, notes=(*result.notes, _DOUBT)) if is_doubtful else result
