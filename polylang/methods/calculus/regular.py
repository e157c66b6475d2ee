"""Regular solutions of square systems: found by Newton's method, and proved by Krawczyk's operator."""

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

Balls = Mapping[str, arb]

_BITS = 192
_MOST_STEPS, _MOST_HALVINGS = 60, 24


def identity_matrix(n: int) -> arb_mat:
    return arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])


def matrix_at(rows: Sequence[Sequence[Form]], at: Balls) -> arb_mat:
    return arb_mat([[enclosed(f, at) for f in row] for row in rows])


def jacobian(forms: Sequence[Form], names: Sequence[str]) -> list[list[Form]]:
    return [[derivative(f, name) for name in names] for f in forms]


class System:
    """As many forms as variables. The caller sees to it that they are analytic at the solution."""

    def __init__(self, forms: Sequence[Form], names: Sequence[str]) -> None:
        self._column, self._names, self._jacobian = [[f] for f in forms], names, jacobian(forms, names)
        self._box: dict[str, arb] = {}
        self._bits = 0

    def _residual(self, x: Balls) -> arb:
        return sum((value * value for value in matrix_at(self._column, x).entries()), arb(0))

    def _moved(self, x: Balls, step: arb_mat) -> dict[str, arb]:
        return {name: (x[name] - step[i, 0]).mid() for i, name in enumerate(self._names)}

    def _newton_step(self, x: Balls) -> arb_mat:
        return matrix_at(self._jacobian, x).mid().solve(matrix_at(self._column, x).mid(), nonstop=True)

    def _approached(self, x: Balls) -> Balls | None:
        """Each step is halved until it lowers the residual."""
        for _ in range(_MOST_STEPS):
            step, residual = self._newton_step(x), self._residual(x)
            if all(abs(step[i, 0]) < (1 + abs(x[name])) / 2 ** (_BITS * 2 // 3) for i, name in enumerate(self._names)):
                return self._moved(x, step)
            trials = (self._moved(x, step / 2**k) for k in range(_MOST_HALVINGS))
            if (better := next((trial for trial in trials if self._residual(trial) < residual), None)) is None:
                return None
            x = better
        return None

    def _krawczyk(self, box: Balls) -> dict[str, arb]:
        """It holds every solution in the box. If it lies inside the box, there is exactly one."""
        middle, n = {name: x.mid() for name, x in box.items()}, len(self._names)
        inverse = matrix_at(self._jacobian, middle).mid().inv(nonstop=True).mid()
        offsets = arb_mat([[box[name] - middle[name]] for name in self._names])
        step = (identity_matrix(n) - inverse * matrix_at(self._jacobian, box)) * offsets - inverse * matrix_at(
            self._column, middle
        )
        return {name: middle[name] + step[i, 0] for i, name in enumerate(self._names)}

    def _coordinate(self, name: str) -> arb:
        if self._bits < (wanted := ctx.prec):
            if wanted > 16 * MOST_BITS:
                raise Refusal("too many digits are asked for")
            with ctx.workprec(wanted + 64):
                for _ in range((wanted // 64).bit_length() + 2):
                    self._box = {x: ball.intersection(self._box[x]) for x, ball in self._krawczyk(self._box).items()}
            self._bits = wanted
        return self._box[name]

    def isolate(self, start: Balls) -> Balls | None:
        """A box with exactly one solution, which is regular."""
        with ctx.workprec(_BITS):
            if (x := self._approached(start)) is None:
                return None
            box = {name: arb(x[name], (1 + abs(x[name])).upper() / 2 ** (_BITS // 2)) for name in self._names}
            if not all(box[name].contains_interior(ball) for name, ball in self._krawczyk(box).items()):
                return None
        self._box = dict(box)
        return box

    def is_solved_by(self, point: Point) -> bool:
        try:
            return all(is_zero(substituted(f, point)) for [f] in self._column)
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
