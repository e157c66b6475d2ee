"""Finite choices are relaxed, and then fixed one after another, with a descent after each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ
from polylang.expressions.formulas import FiniteSet, Formula, Leaf, Member, Sign
from polylang.numeric.points.requirements import Requirement, one_case
from polylang.numeric.points.surface import Choices, Region, Surface

_MET = 1e-6


class _Descends(Protocol):
    def descend(self, start: Array) -> Array | None: ...


def nearest_case(surface: Surface, formula: Formula, x: Array) -> list[Requirement]:
    """Of each `or`, it has the option that is nearest to holding at the point."""
    values = surface.at(x)

    def violation(leaf: Leaf) -> float:
        if not isinstance(leaf, Sign):
            return 0.0
        value = float(values[surface.column(leaf.expression)])
        return abs(value) if leaf.relation == EQ else max(-value, 0)

    return list(one_case(formula, violation))


def _nearest_choices(member: Member, value: float) -> list[fmpq]:
    """The two that are nearest, the nearer first."""
    if isinstance(choices := member.choices, FiniteSet):
        near = [item.rational or fmpq(0) for item in choices.items]
    else:
        middle = min(max(round(value), choices.start), choices.stop - 1)
        near = [fmpq(k) for k in (middle, middle + 1, middle - 1) if k in choices]
    return sorted(near, key=lambda choice: abs(to_float(choice) - value))[:2]


def _next_choices(
    members: Mapping[int, Member], values: Mapping[int, float], rng: np.random.Generator, share: float
) -> list[Choices]:
    """What to try, in order: all that are met and a share of the others, or one; that one alone; its other side."""
    options = {k: _nearest_choices(member, values[k]) for k, member in members.items()}
    gaps = {k: abs(to_float(options[k][0]) - values[k]) for k in members}
    met = {k: options[k][0] for k in members if gaps[k] <= _MET}
    if len(met) == len(members):
        return [met]
    k = min(members.keys() - met.keys(), key=lambda k: gaps[k] * rng.uniform())
    alone: list[Choices] = [{k: choice} for choice in options[k]]
    nearest = sorted(members, key=gaps.__getitem__)[: len(met) + int(share * (len(members) - len(met)))]
    many: list[Choices] = [{j: options[j][0] for j in nearest}] * (len(nearest) > len(met) + 1)
    return [*many, met | {k: options[k][0]}, *alone] if met else [*many, *alone]


def dive(
    surface: Surface,
    case: Sequence[Requirement],
    start: Array,
    rng: np.random.Generator,
    region: Callable[[Surface, Sequence[Requirement], Choices], _Descends] = Region,
    share: float = 0,
) -> tuple[Array, Choices] | None:
    """A point that is feasible in floating point, and its choices."""
    chosen: dict[int, fmpq] = {}
    if (x := region(surface, case, chosen).descend(start)) is None:
        return None
    while left := {k: part for k, part in enumerate(case) if isinstance(part, Member) and k not in chosen}:
        rows = surface.at(x)
        values = {k: float(rows[surface.column(member.expression)]) for k, member in left.items()}
        for more in _next_choices(left, values, rng, share):
            if (end := region(surface, case, {**chosen, **more}).descend(x)) is not None:
                x, chosen = end, {**chosen, **more}
                break
        else:
            return None
    return x, chosen
