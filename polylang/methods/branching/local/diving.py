"""Finite choices are relaxed, and then fixed one after another, with a descent after each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.expressions.formulas import FiniteSet, Member
from polylang.numeric.points.requirements import Requirement
from polylang.numeric.points.surface import Choices, Region, Surface

_MET = 1e-6


def _nearest_choices(member: Member, value: float) -> list[fmpq]:
    """The two that are nearest, the nearer first."""
    if isinstance(choices := member.choices, FiniteSet):
        near = [item.rational or fmpq(0) for item in choices.items]
    else:
        middle = min(max(round(value), choices.start), choices.stop - 1)
        near = [fmpq(k) for k in (middle, middle + 1, middle - 1) if k in choices]
    return sorted(near, key=lambda choice: abs(to_float(choice) - value))[:2]


def _next_choices(
    members: Mapping[int, Member], values: Mapping[int, float], rng: np.random.Generator
) -> list[Choices]:
    """What to try, in order: all that are met and one that nearly is; that one alone; its other side."""
    options = {k: _nearest_choices(member, values[k]) for k, member in members.items()}
    gaps = {k: abs(to_float(options[k][0]) - values[k]) for k in members}
    met = {k: options[k][0] for k in members if gaps[k] <= _MET}
    if len(met) == len(members):
        return [met]
    k = min(members.keys() - met.keys(), key=lambda k: gaps[k] * rng.uniform())
    alone: list[Choices] = [{k: choice} for choice in options[k]]
    return [met | {k: options[k][0]}, *alone] if met else alone


def dive(
    surface: Surface, case: Sequence[Requirement], start: Array, rng: np.random.Generator
) -> tuple[Array, Choices] | None:
    """A point that is feasible in floating point, and its choices."""
    chosen: dict[int, fmpq] = {}
    if (x := Region(surface, case, chosen).descend(start)) is None:
        return None
    while left := {k: part for k, part in enumerate(case) if isinstance(part, Member) and k not in chosen}:
        rows = surface.at(x)
        values = {k: float(rows[surface.column(member.expression)]) for k, member in left.items()}
        for more in _next_choices(left, values, rng):
            if (end := Region(surface, case, {**chosen, **more}).descend(x)) is not None:
                x, chosen = end, {**chosen, **more}
                break
        else:
            return None
    return x, chosen
