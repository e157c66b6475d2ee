"""What can be proved near an end towards which waves come ever more often, so that the zeros can't be listed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, NE, AnyOf
from polylang.expressions.forms.algebraic import rational_turn
from polylang.expressions.forms.asymptotics.ends import End, Limit, endless_waves, eventual_sign, limit, sign_beyond
from polylang.expressions.forms.calculus import rewritten
from polylang.expressions.forms.form import COS, SIN, ZERO, Base, Form, Undefined, number
from polylang.expressions.forms.functions import HALF, power
from polylang.expressions.forms.polynomials import vanishing_factors, with_angles_expanded
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.task import Condition, Test, compare_limits, edges

_PHASES = tuple(fmpq(k, 4) for k in (0, 2, 4, 6, 1, 3, 5, 7))  # in half turns


class Tail(NamedTuple):
    """The points of an end for all t from `start` on."""

    end: End
    start: int

    def sign(self, f: Form) -> int:
        """0 if none is proved."""
        return sign_beyond(f, self.end, self.start) or next(
            (
                sign
                for sign in (1, -1)
                if (floor := self._floor(f.scaled(sign))) and sign_beyond(floor, self.end, self.start) > 0
            ),
            0,
        )

    def verdict(self, condition: Condition) -> bool | None:
        """Whether it holds all along, or nowhere; None if neither is proved."""
        if isinstance(condition, Test):
            if (known := Facts(()).verdict(condition)) is not None:
                return known
            return condition.relation.accepts(sign) if (sign := self.sign(condition.form)) else None
        verdicts = [[self.verdict(each) for each in option] for option in condition.options]
        return True if any(map(all, verdicts)) else False if all(False in option for option in verdicts) else None

    @property
    def inner_point(self) -> Form:
        return self.end.point(2 * self.start)

    def _floor(self, f: Form) -> Form | None:
        """For a + b*cos(u) + c*sin(u), the function a - sqrt(b^2 + c^2), which is nowhere above it."""
        waves = endless_waves(f, self.end)
        groups = f.collected(waves.__contains__)
        if len({base.argument for base in waves}) != 1 or any(len(m) > 1 or m[0][1] != 1 for m in groups if m):
            return None
        return groups.get((), ZERO) - power(sum((c**2 for m, c in groups.items() if m), ZERO), HALF)

    def at_phases(self, f: Form) -> Iterator[Form]:
        """Functions that agree with it at points ever nearer to the end: those where its one angle has some phase."""
        [f] = with_angles_expanded([f]) if len({base.argument for base in endless_waves(f, self.end)}) > 1 else [f]
        waves = endless_waves(f, self.end)
        if len({base.argument for base in waves}) != 1 or not self._is_continuous(waves[0].argument):
            return
        for phase in _PHASES:
            images = {base: rational_turn(phase)[base.kind == SIN] for base in waves}
            try:
                yield rewritten(f, images.get)
            except Undefined:
                continue

    def _is_continuous(self, f: Form) -> bool:
        return all(edge.relation == EQ or self.verdict(edge) for edge in edges(f))

    def lowest_limit(self, f: Form) -> Limit:
        """The least value that it is known to come ever nearer to."""
        best: Limit = math.inf
        for found in (limit(g, self.end) for g in (f, *self.at_phases(f))):
            best = found if found is not None and compare_limits(found, best) < 0 else best
        return best

    def _is_kept_at_zeros(self, condition: Condition, f: Form) -> bool:
        """Whether a condition holds at the zeros of `f`. For a tangent's guard, `f` is not zero at the poles."""
        if self.verdict(condition):
            return True
        if isinstance(condition, AnyOf) or condition.relation != NE or (wave := condition.form.as_base) is None:
            return False
        if wave.kind not in (SIN, COS):
            return False
        other = Base.applied(SIN if wave.kind == COS else COS, wave.argument)
        return all(eventual_sign(rewritten(f, {wave: ZERO, other: number(sign)}.get), self.end) for sign in (1, -1))

    def has_endless_solutions(self, conditions: Sequence[Condition]) -> bool:
        """Whether one of them holds again and again, and the others hold there."""
        for test in (c for c in conditions if isinstance(c, Test) and self.verdict(c) is None):
            others = [c for c in conditions if c != test]
            for f in vanishing_factors(test.form) if test.relation == EQ else [test.form]:
                at_phases = list(self.at_phases(f))
                ways = {eventual_sign(g, self.end) for g in at_phases}
                has_zeros = {1, -1} <= ways or not all(at_phases)
                if test.relation != EQ:
                    if 1 in ways and all(map(self.verdict, others)):
                        return True
                elif has_zeros and self._is_continuous(f) and all(self._is_kept_at_zeros(c, f) for c in others):
                    return True
        return False
