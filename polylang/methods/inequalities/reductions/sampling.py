"""Points at which a context's facts hold, in floating point. They screen claims, and suggest counterexamples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.errors import Refusal
from polylang.execution.work import cached, spend
from polylang.proofs.context import Context
from polylang.proofs.signs import DOWNWARD, UPWARD
from polylang.proofs.terms import COMPARISONS, FUNCTIONS, GROUP_SUMS, THEOREMS, Term, gap, named

NOISE = 1e-9
"""A value that is smaller than this, relative to its terms, counts as zero."""
_COUNT, _ENOUGH, _PARENTS, _CHILDREN, _GENERATIONS = 1500, 60, 12, 30, 6
_NEWTON_STEPS, _STEP = 30, 1e-7


class Value(NamedTuple):
    value: Array
    size: Array
    """Of the numbers that went into it. Its rounding error is a few units in the last place of that."""

    @property
    def relative(self) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.size == 0, 0, self.value / self.size)


def _power(base: Value, p: int, q: int) -> Value:
    x = base.value if q == 1 else np.sign(base.value) * np.abs(base.value) ** (1 / q)
    x = np.where(base.value < 0, np.nan, x) if q % 2 == 0 else x
    size = base.size ** (p / q) if p > 0 else np.abs(x**p * base.size / base.value)
    return Value(x**p, size)


class Cloud:
    """Points, one in each column, and the values of terms at them."""

    def __init__(self, names: Sequence[str], points: Array) -> None:
        self.names, self.points = names, points
        self._values = {named(x): Value(row, np.abs(row)) for x, row in zip(names, points, strict=True)}

    def __len__(self) -> int:
        return int(self.points.shape[1])

    def __call__(self, term: Term) -> Value:
        if (found := self._values.get(term)) is None:
            spend(15 + len(self) / 40)
            with np.errstate(all="ignore"):
                found = self._values[term] = self._computed(term)
        return found

    def _computed(self, term: Term) -> Value:
        kind = term.kind
        if term.number is not None:
            return Value(filled := np.full(len(self), to_float(term.number)), np.abs(filled))
        if kind in ("^", "root") and (q := term.parts[1].number) is not None:
            return _power(self(term.parts[0]), *((int(q.p), int(q.q)) if kind == "^" else (1, int(q))))
        if kind in ("pi", *FUNCTIONS):
            raise Refusal(f"it takes powers and radicals, and not `{kind}`")
        parts = [self(part) for part in term.operands]
        values, sizes = np.array([part.value for part in parts]), np.array([part.size for part in parts])
        if kind in ("+", *GROUP_SUMS, *THEOREMS):
            return Value(values.sum(axis=0), sizes.sum(axis=0))
        if kind == "*":
            return Value(values.prod(axis=0), sizes.prod(axis=0))
        if kind == "/":
            return Value(values[0] / values[1], sizes[0] * sizes[1] / values[1] ** 2)
        if kind == "^":
            return Value(power := values[0] ** values[1], power)
        value = {"-": -values[0], "abs": np.abs(values[0]), "min": values.min(axis=0), "max": values.max(axis=0)}[kind]
        return Value(value, sizes.max(axis=0))

    def room(self, formula: Term) -> Array:
        """Negative where it fails, and the more so the further it is from holding."""
        if formula.kind in ("and", "or"):
            rooms = np.array([self.room(part) for part in formula.parts]).reshape(len(formula.parts), len(self))
            return np.min(rooms, 0, initial=1) if formula.kind == "and" else np.max(rooms, 0, initial=-1)  # type: ignore[no-any-return]
        if formula.kind not in COMPARISONS:
            return np.ones(len(self))
        relative = self(gap(formula)).relative
        if formula.kind == "==":
            return NOISE - np.abs(relative)
        return np.abs(relative) if formula.kind == "!=" else relative


def _drawn(signs: Sequence[int]) -> Array:
    """Of many sizes, some with equal or tiny coordinates, and some in order."""
    draw, shape = np.random.default_rng(0), (len(signs), _COUNT)
    logarithms = draw.normal(size=shape) * draw.choice([0.03, 0.3, 0.7, 1.5, 3], _COUNT)
    copies = np.take_along_axis(logarithms, draw.integers(len(signs), size=shape), 0)
    logarithms = np.where(draw.random(shape) < 0.15, copies, logarithms) - 9 * (draw.random(shape) < 0.06)
    points = np.exp(logarithms + draw.normal(size=_COUNT) * draw.choice([0, 0.7, 2], _COUNT))
    points[:, :100], points[:, 100:200] = np.sort(points[:, :100], 0), -np.sort(-points[:, 100:200], 0)
    chances = draw.choice([0, 0.5, 0.5, 1], _COUNT)
    return np.asarray(
        points * np.where(np.array(signs)[:, None], np.array(signs)[:, None], 1 - 2 * (draw.random(shape) < chances))
    )


def projected(names: Sequence[str], points: Array, equations: Sequence[Term]) -> Array:
    """By Newton's method in the logarithms, so that no coordinate changes its sign. Some may not get there."""
    n, points, active = len(names), points.copy(), np.arange(points.shape[1] if equations else 0)
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        nudged = points[:, None, active] * (1 + _STEP * np.eye(n, n + 1, 1))[:, :, None]
        cloud = Cloud(names, nudged.reshape(n, -1))
        errors = np.nan_to_num([cloud(gap(each)).relative.reshape(n + 1, -1) for each in equations], posinf=0, neginf=0)
        slopes = ((errors[:, 1:] - errors[:, :1]) / _STEP).transpose(2, 0, 1)
        normal = slopes @ slopes.swapaxes(1, 2) * (1 + 1e-10 * np.eye(len(equations))) + 1e-30 * np.eye(len(equations))
        step = -(slopes.swapaxes(1, 2) @ np.linalg.solve(normal, errors[:, 0].T[:, :, None]))[:, :, 0].T
        points[:, active] *= np.exp(step / np.maximum(1, np.abs(step).max(axis=0)))
        active = active[np.abs(errors[:, 0]).max(axis=0) > 1e-11]
    return points


@cached(64)
def _surface(names: tuple[str, ...], signs: tuple[int, ...], equations: tuple[Term, ...]) -> Array:
    return projected(names, _drawn(signs), equations)


class Samples:
    def __init__(self, context: Context) -> None:
        self.names, self.facts = context.names, context.facts
        variables = map(named, self.names)
        self.signs = tuple(1 if context.has(x, UPWARD) else -int(context.has(x, DOWNWARD)) for x in variables)
        equations = (fact for fact in context.comparisons if fact.kind == "==")
        self.equations = tuple(fact for fact in equations if not context.value(gap(fact)).is_zero)
        self._around = Cloud(self.names, _surface(self.names, self.signs, self.equations))

    def room(self, cloud: Cloud) -> Array:
        """How well each point keeps the facts. It is not a number where one is undefined."""
        return cloud.room(Term("and", self.facts))

    def are_inside(self, cloud: Cloud) -> np.typing.NDArray[np.bool_]:
        """Whether each keeps the facts that are no equations, and the strict ones strictly."""
        kept = [np.ones(len(cloud), bool)]
        for fact in (fact for fact in self.facts if fact.kind != "=="):
            kept.append(cloud.room(fact) > (1e-14 if fact.kind in ("<", ">", "!=") else -1e-14))
        return np.asarray(np.all(kept, axis=0))

    def _bred(self, points: Array, badness: Callable[[Cloud], Array]) -> Array:
        """These points, and generations of points near the least bad ones."""
        draw, scores = np.random.default_rng(1), badness(Cloud(self.names, points))
        for _ in range(_GENERATIONS):
            parents = np.repeat(points[:, np.argsort(scores, kind="stable")[:_PARENTS]], _CHILDREN, axis=1)
            reach = draw.choice([0.003, 0.03, 0.2, 1], parents.shape[1]) * (draw.random(parents.shape) < 0.8)
            children = projected(self.names, parents * np.exp(reach * draw.normal(size=parents.shape)), self.equations)
            points, scores = np.hstack([points, children]), np.append(scores, badness(Cloud(self.names, children)))
        return points[:, np.argsort(scores, kind="stable")]

    @cached_property
    def cloud(self) -> Cloud:
        """It may be empty."""
        around = self._around
        if np.count_nonzero(self.room(around) >= 0) < _ENOUGH:
            around = Cloud(self.names, self._bred(around.points, lambda cloud: -self.room(cloud)))
        return Cloud(self.names, around.points[:, self.room(around) >= 0])

    @cached_property
    def restrictions(self) -> list[Term]:
        """The inequalities that the variables' signs, the equations and the other inequalities do not seem to imply."""
        kept = [fact for fact in self.facts if fact.kind[0] in "<>" and fact.kind != ">>"]
        on_surface = self._around.room(Term("and", self.equations)) >= 0
        for fact in reversed(kept.copy()):
            others = self._around.room(Term("and", [other for other in kept if other != fact])) >= 0
            if (on_surface & others).any() and not (self._around.room(fact)[on_surface & others] < -NOISE).any():
                kept.remove(fact)
        return kept

    def lowest(self, score: Callable[[Cloud], Array]) -> Cloud:
        """Points that keep the facts, in order of their scores, after a search for low ones."""

        def badness(cloud: Cloud) -> Array:
            return np.where(self.room(cloud) >= 0, score(cloud), np.nan)

        if not len(self.cloud):
            return self.cloud
        bred = Cloud(self.names, self._bred(self.cloud.points, badness))
        return Cloud(self.names, bred.points[:, np.isfinite(badness(bred))])

    def is_plausible(self, claim: Term) -> bool:
        """At the points that are at hand."""
        return not (self.cloud.room(claim) < -NOISE).any()

    def survives(self, claim: Term) -> bool:
        """Also a search for a point where it fails."""
        return self.is_plausible(claim) and not (self.lowest(lambda c: c.room(claim)).room(claim) < -NOISE).any()

    def sign(self, term: Term) -> int:
        """0 if it seems to have both."""
        relative = self.cloud(term).relative
        return int(not (relative < -NOISE).any()) or -int(not (relative > NOISE).any())


@cached(32)
def samples_of(context: Context) -> Samples:
    return Samples(context)
