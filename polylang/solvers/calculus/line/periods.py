"""The period of functions of one variable, and the shortest description of a periodic set of points."""

from __future__ import annotations

from collections.abc import Iterable

from polylang.model.forms.form import COS, HALF_TURN, SIN, VARIABLE, Form, number
from polylang.model.forms.functions import HALF, quotient
from polylang.model.forms.polynomials import common_measure
from polylang.model.forms.signs import sign
from polylang.solvers.calculus.points import floor, in_order, may_be_zero, order
from polylang.solvers.calculus.task import Place, Shift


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


def period(forms: Iterable[Form], name: str) -> Form | None:
    return None if (rate := frequency(forms, name)) is None else quotient(HALF_TURN.scaled(2), rate)


def _condensed(points: list[Form], step: Form) -> tuple[list[Form], Form]:
    """For points in order within one period: fewer, and a shorter period, if those give the same set."""
    for n in range(1, len(points)):
        if len(points) % n == 0:
            shorter = step.scaled(common_measure([n]) / len(points))
            gaps = [(a + shorter, b) for a, b in zip(points, points[n:], strict=False)]
            if all(may_be_zero(a - b) for a, b in gaps) and not any(order(a, b) for a, b in gaps):
                return points[:n], shorter
    return points, step


def families(name: str, points: list[Form], step: Form, is_one_sided: bool) -> tuple[Place, ...]:
    """From all their points in one period. If they go both ways, each is named by its point nearest to the origin."""
    fewer, step = _condensed(in_order(points)[:: sign(step)], step)
    if not is_one_sided:
        fewer = in_order(x + step.scaled(floor(number(HALF) - quotient(x, step))) for x in fewer)
    return tuple(Place({name: x}, (Shift({name: step}, is_one_sided),)) for x in fewer)
