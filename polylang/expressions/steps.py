"""The functions that jump: floor, ceil, round and sign."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flint import arb, fmpq

from polylang import limits
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import InputError
from polylang.expressions import rules, scalars
from polylang.expressions.enclosed import ENCLOSED, ESTIMATE, bounds_of, has_kind, without_labels
from polylang.expressions.evaluation import atom_balls, ball_of_terms, ball_value, is_constant
from polylang.expressions.expression import CEIL, FLOOR, PIECEWISE, ROUND, Atom, Expression, constant, of_atom
from polylang.expressions.formulas import All, Either, Formula, Integral, Sign, truth

_HALF = fmpq(1, 2)


def rounded(kind: str, q: fmpq) -> int:
    """The floor, the ceiling or the nearest integer. A half is rounded away from 0."""
    if kind == ROUND:
        return int((q + _HALF).floor() if q >= 0 else (q - _HALF).ceil())
    return int(q.floor() if kind == FLOOR else q.ceil())


@dataclass(frozen=True)
class Step:
    """The rule of floor, ceil or round. Its atom has the argument itself, so it is defined exactly where that is."""

    kind: str
    argument: Expression

    def graph(self, k: Expression, spacing: fmpq | None = None) -> Formula:
        """That its value is k. If the argument is always a multiple of `spacing`, no inequality is strict."""

        def positive(gap: Expression) -> Formula:
            return Sign(gap, GT) if spacing is None else Sign(gap - constant(spacing), GE)

        excess = self.argument - k
        if self.kind != ROUND:
            part = excess if self.kind == FLOOR else -excess
            return All((Integral(k), Sign(part, GE), positive(constant(1) - part)))
        room_above, room_below = constant(1) - excess.scaled(2), constant(1) + excess.scaled(2)
        upward = All((Sign(self.argument, GE), positive(room_above)))
        downward = All((positive(-self.argument), positive(room_below)))
        return All((Integral(k), Sign(room_above, GE), Sign(room_below, GE), Either((upward, downward))))

    @property
    def level(self) -> Expression:
        """What is an integer exactly at the jumps."""
        return self.argument + constant(_HALF) if self.kind == ROUND else self.argument

    def applied(self, images: Mapping[str, Expression]) -> Expression:
        [argument] = images.values()
        return step(self.kind, argument)

    def between_jumps(self, name: str) -> Formula:
        own = [] if rules.is_level(self.argument, name) else [Sign(self.level - step(FLOOR, self.level), NE)]
        return All((*rules.continuity(self.argument, name), *own))

    def derivative(self, name: str) -> Expression:
        """It is 0 between the jumps, and undefined at them."""
        return rules.piecewise([(self.between_jumps(name), constant(0))])

    def floats(self, coordinates: Mapping[str, Any]) -> Any:
        import numpy as np

        from polylang.expressions.floats import float_values

        x = float_values(self.argument, coordinates)
        return np.sign(x) * np.floor(np.abs(x) + 0.5) if self.kind == ROUND else getattr(np, self.kind)(x)

    def ball(self, coordinates: Mapping[str, arb], bits: int) -> arb:
        x = ball_of_terms(self.argument, atom_balls(self.argument.reached(), coordinates, bits))
        if not x.is_finite():
            return x
        ends = Enclosure.of_ball(x)
        return arb(rounded(self.kind, ends.low)).union(arb(rounded(self.kind, ends.high)))

    def to_sympy(self) -> Any:
        import sympy

        x = self.argument.to_sympy()
        if self.kind == ROUND:
            return sympy.sign(x) * sympy.floor(abs(x) + sympy.S.Half)
        return sympy.floor(x) if self.kind == FLOOR else sympy.ceiling(x)


def _check_known(name: str, e: Expression) -> None:
    if has_kind(e, ESTIMATE):
        hint = f"for that of its digits, write {name}(N(a))"
        raise InputError(f"this number is only an estimate, so its {name} is not known", hint=hint)


def _narrow_bounds(e: Expression) -> Enclosure:
    """Bounds on a constant that are under 1 apart, or else as sharp as the certified numbers in it allow."""
    if has_kind(e, ENCLOSED):
        return bounds_of(e)
    bits = 64
    while not (value := ball_value(e, bits)).is_finite() or value.rad() > 2**-20:
        limits.check(bits := 2 * bits, limits.NUMBER_BITS, "the number of bits of this integer")
    return Enclosure.of_ball(value)


def _of_constant(kind: str, e: Expression) -> int:
    """Each function rises, so the bounds decide unless a jump lies between them. Then an exact comparison does."""
    if (q := e.rational) is not None:
        return rounded(kind, q)
    bounds = _narrow_bounds(e)
    low, high = rounded(kind, bounds.low), rounded(kind, bounds.high)
    if low == high:
        return low
    if has_kind(e, ENCLOSED):
        raise InputError(f"the proved digits of `{without_labels(str(e))}` leave its {kind} open, from {low} to {high}")
    jump = {FLOOR: fmpq(high), CEIL: fmpq(low), ROUND: low + _HALF}[kind]
    return high if truth(Sign(e - constant(jump), GE if rounded(kind, jump) == high else GT)) else low


def step(kind: str, e: Expression) -> Expression:
    """`kind` is FLOOR, CEIL or ROUND."""
    if is_constant(e):
        _check_known(kind, e)
        return constant(_of_constant(kind, e.pruned())).remembering(e)
    return of_atom(f"{kind}({e.key})", Atom(kind, (e,), rule=Step(kind, e)))


def remainder(a: Expression, b: Expression) -> Expression:
    """a - b*floor(a/b), which has the sign of b."""
    if not (a.atoms or b.atoms) and (p := a.rational) is not None and (q := b.rational):
        return constant(p - q * (p / q).floor())
    return a - b * step(FLOOR, scalars.quotient(a, b))


def sign(e: Expression) -> Expression:
    """It is -1, 0 or 1, as a function by cases."""
    pieces = ((Sign(e, GT), constant(1)), (Sign(-e, GT), constant(-1)), (Sign(e, EQ), constant(0)))
    if is_constant(e):
        _check_known("sign", e)
        return next(value for condition, value in pieces if truth(condition)).remembering(e)
    return rules.as_atom(f"sign({e.key})", PIECEWISE, rules.Piecewise(pieces, True), [e]).remembering(e)
