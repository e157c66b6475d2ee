"""A formula with elementary functions, as a straight-line program, and a problem on a box."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq


class Step(NamedTuple):
    """`kind` is variable, constant, pi, sum, product, power, root, reciprocal, abs, or an elementary function."""

    kind: str
    operands: tuple[int, ...] = ()
    """Earlier steps."""
    parameter: fmpq | int = 0
    """A variable's position, a constant's value, an exponent or a root's index."""


@dataclass(frozen=True)
class StraightLine:
    steps: Sequence[Step]


@dataclass(frozen=True)
class BoxProblem(StraightLine):
    """The objective, on the points between the ends. All are numbers of steps."""

    objective: int
    ends: Sequence[tuple[int, int]]
    """For each variable; they are constants."""
