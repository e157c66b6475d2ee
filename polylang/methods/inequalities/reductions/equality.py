"""Simple points at which a term may be least: those whose coordinates are in small whole ratios."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.execution.work import cached
from polylang.methods.inequalities.reductions.sampling import NOISE, Cloud, samples_of
from polylang.proofs.context import Context
from polylang.proofs.goals import Goal
from polylang.proofs.terms import COMPARISONS, Term, gap

_LARGEST_GRID, _BISECTIONS = 700, 60
_SCALES = 2.0 ** (np.arange(-24, 25) / 3 + 0.01)
_SIMPLE_SCALES = (1, 2, 1 / 2, 3, 1 / 3, 4, 1 / 4)


def simple_fraction(x: float, error: float = 1e-8) -> fmpq | None:
    if not math.isfinite(x):
        return None
    q = Fraction(x).limit_denominator(3000)
    return to_fmpq(q) if abs(q - x) <= error * max(1, abs(x)) else None


class Rays(NamedTuple):
    """Points that are whole directions times scales. Each is a column."""

    directions: Array
    scales: Array

    @property
    def points(self) -> Array:
        return self.directions * self.scales

    def chosen(self, which: np.typing.NDArray[np.bool_ | np.intp]) -> Rays:
        return Rays(self.directions[:, which], self.scales[which])


def _directions(signs: tuple[int, ...]) -> Array:
    """The simplest first: those with few distinct coordinates, none of them 0."""
    rows: list[tuple[int, ...]] = [tuple(sign or 1 for sign in signs)]
    for reach in range(6, 0, -1):
        sides = [range(-reach * (sign <= 0), reach * (sign >= 0) + 1) for sign in signs]
        if math.prod(map(len, sides)) <= _LARGEST_GRID:
            rows = [row for row in product(*sides) if math.gcd(*row) <= 1]
            break
    rows.sort(key=lambda row: (not any(row), max(map(abs, row)), len(set(row)), row.count(0), [-x for x in row]))
    return np.array(rows, float).T


def _crossings(names: tuple[str, ...], directions: Array, term: Term) -> Rays:
    """Where it changes its sign along each direction."""

    def signs(rays: Rays) -> Array:
        relative = Cloud(names, rays.points)(term).relative
        return np.where(np.abs(relative) < 1e-15, 0, np.sign(relative))

    everywhere = Rays(np.repeat(directions, len(_SCALES), axis=1), np.tile(_SCALES, directions.shape[1]))
    table = signs(everywhere).reshape(-1, len(_SCALES))
    which, where = np.nonzero(table[:, :-1] * table[:, 1:] < 0)
    low, high, start = _SCALES[where], _SCALES[where + 1], table[which, where]
    for _ in range(_BISECTIONS if len(which) else 0):
        is_before = signs(Rays(directions[:, which], middle := (low + high) / 2)) == start
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return Rays(directions[:, which], high)


@cached(16)
def simple_points(context: Context) -> Rays:
    """At simple scales, or on the border of a fact. They keep the facts if the strict ones are taken to be weak."""
    samples = samples_of(context)
    directions = _directions(samples.signs)
    found = [Rays(directions, np.full(directions.shape[1], scale)) for scale in _SIMPLE_SCALES]
    borders = samples.equations[:1] or samples.restrictions[:6]
    found += (_crossings(context.names, directions, gap(fact)) for fact in borders)
    rays = Rays(np.hstack([each.directions for each in found]), np.concatenate([each.scales for each in found]))
    cloud = Cloud(context.names, rays.points)
    rooms = [cloud.room(fact) for fact in context.facts if fact.kind != "!="]
    return rays.chosen(np.min([np.ones(len(cloud)), *rooms], axis=0) >= -NOISE / 100)


def tight_points(goal: Goal) -> Rays:
    """Those where the gap seems to be 0."""
    rays = simple_points(goal.context)
    if goal.claim.kind not in COMPARISONS:
        return rays.chosen(np.arange(0))
    return rays.chosen(np.abs(Cloud(goal.context.names, rays.points)(goal.gap).relative) < NOISE / 100)
