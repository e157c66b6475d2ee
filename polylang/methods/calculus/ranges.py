"""The intervals to which linear tests plainly confine each variable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, NE, Relation
from polylang.expressions.forms.form import Form, total, variable
from polylang.expressions.forms.functions import quotient
from polylang.methods.calculus.points import order, settled_sign
from polylang.methods.calculus.task import Test, slopes_of

_ROUNDS = 3


class Range(NamedTuple):
    """A closed interval, which may be empty. None is infinity."""

    low: Form | None = None
    high: Form | None = None

    @property
    def is_bounded(self) -> bool:
        return self.low is not None and self.high is not None

    def tests(self, name: str, relation: Relation = GE) -> list[Test]:
        sides = zip(self, (1, -1), strict=True)
        return [Test((variable(name) - end).scaled(sign), relation) for end, sign in sides if end is not None]

    def cut(self, end: Form, sign: int) -> Range:
        """To the numbers above the end if `sign` is 1, and to those below it if -1."""
        old = self.low if sign > 0 else self.high
        if old is not None and order(end, old) != sign:
            return self
        return self._replace(low=end) if sign > 0 else self._replace(high=end)


def _consequences(f: Form, known: Mapping[str, Range]) -> Iterator[tuple[str, Form, int]]:
    """Of a linear form that is not negative: a variable, an end, and the side of it on which the variable lies."""
    slopes, fixed = slopes_of(f)
    ways = {name: sign for name, c in slopes.items() if (sign := settled_sign(c))}
    ends = {name: known[name].high if sign > 0 else known[name].low for name, sign in ways.items()}
    for name, sign in ways.items():
        greatest = [slopes[other] * end for other, end in ends.items() if other != name and end is not None]
        if len(greatest) == len(ways) - 1:
            yield name, quotient(-total([fixed, *greatest]), slopes[name]), sign


def ranges(names: Iterable[str], bounds: Iterable[Test]) -> dict[str, Range]:
    known = dict.fromkeys(names, Range())
    forms = [f.scaled(sign) for f, r in bounds if r != NE for sign in ((1, -1) if r == EQ else (1,))]
    for f in sorted(forms, key=lambda f: len(f.variables)) * _ROUNDS:
        for name, end, sign in list(_consequences(f, known)):
            known[name] = known[name].cut(end, sign)
    return known
