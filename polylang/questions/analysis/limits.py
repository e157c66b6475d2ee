"""Limits, from expansions with a proved remainder."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import fmpq

from polylang.algebra.polynomials.conditions import GT
from polylang.compiler.elementary import folded
from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import FLOOR, Expression, constant, product, total
from polylang.expressions.forms.asymptotics import ends
from polylang.expressions.forms.conversion import expression_of, form_of, is_explicit
from polylang.expressions.formulas import Sign, truth
from polylang.expressions.simplification import coefficients_of, is_zero, simplified
from polylang.expressions.steps import Step, step
from polylang.questions.analysis.exceptions import Images, by_cases
from polylang.questions.analysis.parts import Stretch, domain_without, parameters_of
from polylang.questions.analysis.series import expanded

Extended = Expression | float
"""A float is an infinity."""


def at_images(x: Extended, images: Images) -> Extended:
    return x if isinstance(x, float) else substitute(x, images)


class _Approach(Stretch):
    """The points near a constant or an infinity, on one side, for functions with no parameter."""

    def __init__(self, name: str, point: Extended, side: int) -> None:
        super().__init__(name)
        self._end = ends.End(None, -side) if isinstance(point, float) else ends.End(form_of(point), side)

    def sign(self, e: Expression) -> int:
        if not (direction := ends.eventual_sign(form_of(e), self._end)):
            raise Refusal(f"`{e}` is not known to keep its sign there")
        return direction

    def level(self, rule: Step) -> Expression:
        if isinstance(top := self.limit(rule.level), float):
            raise Refusal(f"the {rule.kind} of `{rule.argument}` jumps again and again")
        if not is_zero(top - step(FLOOR, top)):
            return step(rule.kind, top - rule.level + rule.argument).pruned()
        beside = constant(fmpq(self._sign(rule.level - top), 4))
        return step(rule.kind, top + beside - rule.level + rule.argument).pruned()

    def _of_error_function(self, argument: Expression) -> Expression:
        inner = self.limit(argument)
        return constant(1 if inner > 0 else -1) if isinstance(inner, float) else scalars.elementary("erf", inner)

    def _with_error_functions(self, e: Expression) -> Expression:
        """Forms lack erf, so it is a polynomial in those, each of whose coefficients must have a finite limit."""
        summands = []
        for own, coefficient in coefficients_of(e, lambda text: e.atoms[text].kind == "erf").items():
            if isinstance(factor := self.limit(coefficient), float):
                raise Refusal("it has erf beside a part that grows without bound")
            summands.append(product([factor, *(self._of_error_function(e.atoms[x].arguments[0]) ** k for x, k in own)]))
        return total(summands)

    def limit(self, e: Expression) -> Extended:
        """Of a function that is smooth here."""
        if any(e.atoms[text].kind == "erf" for text in e.used):
            return self._with_error_functions(e)
        found = ends.limit(form_of(e), self._end)
        if isinstance(found, float):
            return found
        if found is None or not is_explicit(found):
            raise Refusal("its expansion does not settle it; it may oscillate")
        return expression_of(found)


def _by_series(e: Expression, name: str, point: Extended, side: int) -> Extended:
    series, domain = expanded(e, name, -side if isinstance(point, float) else point, 1)
    if (k := series.valuation) >= 0:
        return simplified(series.terms.get(0, constant(0))).remembering(domain)
    if not is_constant(lead := series.terms[k]) or domain.is_partial:
        raise Refusal(f"it is infinite, or not, depending on {' and '.join(domain.variables) or 'a constant'}")
    flips = side < 0 and k % 2 == 1 and not isinstance(point, float)
    return math.inf if truth(Sign(lead, GT)) != flips else -math.inf


def one_sided(e: Expression, name: str, point: Extended, side: int) -> Extended:
    """From above if `side` is 1, and from below if it is -1. Raises `UndefinedValue` if it is undefined on that side.

    With parameters, it is right wherever it is defined.
    """
    if parameters_of(e, name) or (isinstance(point, Expression) and point.variables):
        return _by_series(e, name, point, side)
    try:
        approach = _Approach(name, point, side)
        return approach.limit(approach.smooth(e))
    except Refusal as refusal:
        try:
            return _by_series(e, name, point, side)
        except Refusal:
            raise refusal from None


def _are_equal(a: Extended, b: Extended) -> bool:
    return a == b if isinstance(a, float) or isinstance(b, float) else is_zero(a - b)


def limit(e: Expression, name: str, point: Extended, sides: Sequence[int]) -> Extended:
    """Through the points of its domain: a side on which it is undefined does not count."""
    found, complaint = [], ""
    for side in sides:
        try:
            found.append(one_sided(e, name, point, side))
        except UndefinedValue as error:
            complaint = error.message
    if not found:
        raise UndefinedValue(f"there is no limit, since {complaint} near there")
    first, last = found[0], found[-1]
    if not _are_equal(first, last):
        message = f"there is no limit: it is {first} from the left, and {last} from the right"
        raise UndefinedValue(message, hint='for one side, add "+" or "-"')
    if isinstance(first, float):
        return first

    def at(images: Images) -> Expression:
        if isinstance(special := limit(substitute(e, images), name, at_images(point, images), sides), float):
            raise UndefinedValue("this limit is infinite")
        return special

    given = domain_without(e, name).remembering(*[point] if isinstance(point, Expression) else [])
    return by_cases(folded(first), given, at, is_whole=False)
