"""Multipliers at a minimizer whose coordinates are algebraic, or are enclosed."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

from flint import arb, ctx

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import InputError, Refusal
from polylang.execution.work import spend
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import exact_value
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import Rows
from polylang.model.answer import Number
from polylang.model.closed import ClosedForm, formula_of
from polylang.numeric.multipliers.conditions import BITS, Local, Matrix, ball_at
from polylang.numeric.multipliers.systems import System, Vector, finite_ball, solved

_ZERO, _ONE = RealAlgebraic(0), RealAlgebraic(1)
_MOST_FOR_FORMULAS, _LONGEST_FORMULA = 3, 120

DEPENDENT = "the gradients of the active constraints are dependent at the point"


def _kernel(rows: Sequence[Sequence[RealAlgebraic]]) -> list[Vector]:
    columns, basis = [{str(i): x for i, x in enumerate(row) if x} for row in rows], list[Vector]()
    for j, column in enumerate(columns):
        before = solved(columns[:j], column, bool, _ZERO)
        if not any(before.rest.values()):
            basis.append([*(-x for x in before.values), _ONE, *[_ZERO] * (len(rows) - j - 1)])
    return basis


def _is_semidefinite(rows: Sequence[Sequence[RealAlgebraic]]) -> bool:
    while rows:
        spend(12 * len(rows) ** 2)
        (corner, *edge), *others = rows
        if corner < 0 or (not corner and any(edge)):
            return False
        rows = [
            [x - row[0] * y / corner if corner else x for x, y in zip(row[1:], edge, strict=True)] for row in others
        ]
    return True


class Exactly:
    """For algebraic functions at an algebraic point."""

    def __init__(self, local: Local, point: Mapping[str, RealAlgebraic]) -> None:
        def kernel(rows: Rows) -> list[Vector]:
            return [[_ONE]] if len(rows) == 1 and local.vanishes(rows[0][0]) else _kernel(values(rows))

        def values(rows: Rows) -> list[list[RealAlgebraic]]:
            return [[exact_value(e, point) for e in row] for row in rows]

        self._local = local
        self.system = System(local, lambda e: exact_value(e, point), [kernel(rows) for rows, _ in local.conditions])
        whole = solved([unknown.column for unknown in self.system.unknowns], self.system.target, bool, _ZERO)
        if any(whole.rest.values()):
            raise Refusal(f"{DEPENDENT}, and the objective's gradient is no combination of them")
        self._values, self.is_unique = whole.values, whole.is_unique

    def with_signs(self, support: Sequence[int] | None = None) -> list[Matrix] | None:
        """With only these unknowns, if given. None unless the multipliers of the inequalities are semidefinite."""
        system, values = self.system, self._values
        if support is not None:
            part = solved([system.unknowns[j].column for j in support], system.target, bool, _ZERO)
            if any(part.rest.values()):
                return None
            chosen = dict(zip(support, part.values, strict=True))
            values = [chosen.get(j, _ZERO) for j in range(len(values))]
        found = system.matrices(values, _ZERO)
        pairs = zip(found, self._local.conditions, strict=True)
        return list(found) if all(each.is_equation or _is_semidefinite(matrix) for matrix, each in pairs) else None


class _Formula:
    """A constant expression, with the arithmetic that elimination needs."""

    def __init__(self, e: Expression) -> None:
        self.e = e

    @staticmethod
    def _of(x: _Formula | int) -> Expression:
        return x.e if isinstance(x, _Formula) else constant(x)

    def __add__(self, other: _Formula | int) -> _Formula:
        return _Formula(self.e + self._of(other))

    def __mul__(self, other: _Formula | int) -> _Formula:
        return _Formula(self.e * self._of(other))

    def __sub__(self, other: _Formula) -> _Formula:
        return _Formula(self.e - other.e)

    def __rsub__(self, other: int) -> _Formula:
        return _Formula(constant(other) - self.e)

    def __truediv__(self, other: _Formula) -> _Formula:
        return _Formula(scalars.quotient(self.e, other.e))

    def __neg__(self) -> _Formula:
        return _Formula(-self.e)

    __radd__, __rmul__ = __add__, __mul__

    def ball(self) -> arb:
        return ball_at(self.e, {})

    def __float__(self) -> float:
        return float(self.ball())


def _named(value: _Formula, bounds: Enclosure) -> Number:
    from polylang.expressions.forms.conversion import expression_of, form_of
    from polylang.expressions.forms.text import form_text

    form = form_of(value.e)
    if (q := form.rational) is not None:
        return Enclosure(q, q)
    if len(text := form_text(form)) > _LONGEST_FORMULA:
        return bounds
    return ClosedForm(bounds.low, bounds.high, text, form_text(-form), expression_of(form))


def _with_formulas(local: Local, bounds: Sequence[Enclosure]) -> Sequence[Number]:
    """If the point has closed forms."""
    images = {name: e for name, x in local.point.items() if (e := formula_of(x)) is not None}
    if len(images) == len(local.point) and len(bounds) <= _MOST_FOR_FORMULAS:
        with contextlib.suppress(Refusal, InputError):
            system = System(local, lambda e: _Formula(substitute(e, images)), [[[1]]] * len(bounds))
            columns = [unknown.column for unknown in system.unknowns]
            found = solved(columns, system.target, lambda x: abs(x.ball()) > 0, _Formula(constant(0)))
            if found.is_unique:
                return list(map(_named, found.values, bounds))
    return bounds


def enclosed(local: Local) -> list[Matrix] | None:
    """For a box that holds a minimizer. None unless the gradients of all that may be active are surely independent."""
    if any(len(rows) > 1 for rows, _ in local.conditions):
        return None
    with ctx.workprec(BITS):
        system = System(local, lambda e: finite_ball(e, local.point), [[[1]]] * len(local.conditions))
        found = solved([unknown.column for unknown in system.unknowns], system.target, lambda x: abs(x) > 0, arb(0))
        if not found.is_unique or any(abs(x) > 0 for x in found.rest.values()):
            return None
        return [[[x]] for x in _with_formulas(local, list(map(Enclosure.of_ball, found.values)))]
