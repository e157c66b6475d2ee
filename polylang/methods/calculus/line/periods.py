"""The period of functions of one variable, and the shortest description of a periodic set of points."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from polylang.algebra.numbers.rationals import common_measure
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.form import COS, HALF_TURN, SIN, VARIABLE, Form, number, variable
from polylang.expressions.forms.functions import HALF, quotient
from polylang.expressions.forms.signs import Undecided, sign
from polylang.methods.calculus.points import floor, in_order, may_be_zero, order
from polylang.methods.calculus.task import Place, Shift

_DENSEST, _SPARSE = 100, 13  # members of a progression in one period; from the second on, only divisors are tried


def rate_of(angle: Form, name: str) -> Form | None:
    """Its slope, if it is linear in the variable and that slope is constant."""
    moving = [(m, c) for m, c in angle.in_terms_of(name).items() if m]
    return moving[0][1] if len(moving) == 1 and moving[0][0] == ((name, 1),) and not moving[0][1].variables else None


def _rates(f: Form, name: str) -> list[Form] | None:
    found: list[Form] = []
    for base in (base for base in f.bases if name in base.variables):
        if base.kind in (SIN, COS) and (rate := rate_of(base.argument, name)) is not None:
            found.append(rate)
        elif base.kind == VARIABLE or (inner := _rates(base.argument, name)) is None:
            return None
        else:
            found += inner
    return found


def frequency(forms: Iterable[Form], name: str) -> Form | None:
    """If the variable is only in waves: the greatest number of which all their rates are whole multiples."""
    found = [_rates(f, name) for f in forms]
    if None in found or not (rates := [rate for each in found for rate in each or ()]):
        return None
    shares = [quotient(rate, rates[0]).rational for rate in rates]
    return None if None in shares else rates[0].scaled(sign(rates[0]) * common_measure(q or 0 for q in shares))


def period(forms: Sequence[Form], name: str) -> Form | None:
    """A whole turn of the common angle, or half of one if the waves only stand in pairs, as in sin(x)*cos(x)."""
    if (rate := frequency(forms, name)) is None:
        return None
    half = quotient(HALF_TURN, rate)
    is_enough = all(substituted(f, {name: variable(name) + half}) == f for f in forms)
    return half if is_enough else half.scaled(2)


def _progressions(points: list[Form], step: Form) -> Iterator[tuple[Form, Form]]:
    """For points in order within one period: arithmetic progressions that hold them, each once, the densest first."""
    left, sizes = list(points), range(min(len(points), _DENSEST), 0, -1)
    for n in (n for n in sizes if n < _SPARSE or len(points) % n == 0):
        shorter = step.scaled(Fraction(1, n))
        for start in list(left):
            members = _members(left, start, shorter, n)
            if len(members) == n:
                left = [x for x in left if x not in members]
                yield start, shorter


def _is_surely(x: Form, wanted: Form) -> bool:
    try:
        return may_be_zero(x - wanted) and not order(x, wanted)
    except Undecided:
        return False


def _members(points: list[Form], start: Form, step: Form, most: int) -> list[Form]:
    """Those of the points that begin a progression."""
    found: list[Form] = []
    for wanted in (start + step.scaled(k) for k in range(most)):
        if (match := next((x for x in points if _is_surely(x, wanted)), None)) is None:
            break
        found.append(match)
    return found


def families(name: str, points: list[Form], step: Form, is_one_sided: bool) -> tuple[Place, ...]:
    """From all their points in one period. If they go both ways, each is named by its point nearest to the origin."""
    places = []
    for x, shorter in _progressions(in_order(points)[:: sign(step)], step):
        start = x if is_one_sided else x + shorter.scaled(floor(number(HALF) - quotient(x, shorter)))
        places.append(Place({name: start}, (Shift({name: shorter}, is_one_sided),)))
    return tuple(places)
