"""Regular solutions of square systems: found by Newton's method, and proved by its interval form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from flint import arb, arb_mat, ctx

from polylang.errors import Refusal
from polylang.expressions.forms.balls import MOST_BITS, enclosed, implicit
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.form import Form, Undefined
from polylang.expressions.forms.signs import is_zero
from polylang.methods.calculus.points import guesses
from polylang.methods.calculus.task import Point
from polylang.numeric.newton import SquareSystem

Balls = Mapping[str, arb]

_BITS = 192
_MOST_STEPS, _MOST_HALVINGS = 60, 24


def matrix_at(rows: Sequence[Sequence[Form]], at: Balls) -> arb_mat:
    return arb_mat([[enclosed(f, at) for f in row] for row in rows])


def jacobian(forms: Sequence[Form], names: Sequence[str]) -> list[list[Form]]:
    return [[derivative(f, name) for name in names] for f in forms]


class System(SquareSystem):
    """As many forms as variables. The caller sees to it that they are analytic at the solution."""

    def __init__(self, forms: Sequence[Form], names: Sequence[str]) -> None:
        self._forms, self._names, self._jacobian = forms, names, jacobian(forms, names)
        self.unknowns = range(len(names))
        self._box: list[arb] = []
        self._bits = 0

    def _named(self, x: Sequence[arb]) -> Balls:
        return dict(zip(self._names, x, strict=True))

    def values(self, x: Sequence[arb]) -> list[arb]:
        return [enclosed(f, self._named(x)) for f in self._forms]

    def jacobian(self, x: Sequence[arb]) -> arb_mat:
        return matrix_at(self._jacobian, self._named(x))

    def _residual(self, x: Sequence[arb]) -> arb:
        return sum((value * value for value in self.values(x)), arb(0))

    def _approached(self, x: Sequence[arb]) -> Sequence[arb] | None:
        """Each step is halved until it lowers the residual."""
        for _ in range(_MOST_STEPS):
            if (end := self.step(x)) is None:
                return None
            moves, residual = [(a, (b - a).mid()) for a, b in zip(x, end, strict=True)], self._residual(x)
            if all(abs(step) < (1 + abs(a)) / 2 ** (_BITS * 2 // 3) for a, step in moves):
                return [b.mid() for b in end]
            trials = ([(a + step / 2**k).mid() for a, step in moves] for k in range(_MOST_HALVINGS))
            if (better := next((trial for trial in trials if self._residual(trial) < residual), None)) is None:
                return None
            x = better
        return None

    def _coordinate(self, name: str) -> arb:
        if self._bits < (wanted := ctx.prec):
            if wanted > 16 * MOST_BITS:
                raise Refusal("too many digits are asked for")
            with ctx.workprec(wanted + 64):
                for _ in range((wanted // 64).bit_length() + 2):
                    self._box = list(map(arb.intersection, self.step(self._box) or self._box, self._box))
            self._bits = wanted
        return self._named(self._box)[name]

    def isolate(self, start: Balls) -> Balls | None:
        """A box with exactly one solution, which is regular."""
        with ctx.workprec(_BITS):
            if (x := self._approached([start[name].mid() for name in self._names])) is None:
                return None
            box = [arb(c, (1 + abs(c)).upper() / 2 ** (_BITS // 2)) for c in x]
            if self.zero_in(box) is None:
                return None
        self._box = box
        return self._named(box)

    def is_solved_by(self, point: Point) -> bool:
        try:
            return all(is_zero(substituted(f, point)) for f in self._forms)
        except Undefined:
            return False

    def solution(self, box: Balls) -> Point:
        """In the box that `isolate` gave. It is in closed form if every coordinate has a short one."""
        if len(closed := guessed(box)) == len(box) and self.is_solved_by(closed):
            return closed
        return {name: implicit(partial(self._coordinate, name)) for name in self._names}


def guessed(box: Balls) -> dict[str, Form]:
    """A short closed form in each side that has one."""
    with ctx.workprec(_BITS):
        found = {name: next((f for f in guesses(x) if x.contains(enclosed(f))), None) for name, x in box.items()}
    return {name: f for name, f in found.items() if f is not None}
