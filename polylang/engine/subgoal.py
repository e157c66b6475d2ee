"""A part of a proof, which one method hands to another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from flint import fmpq

from polylang.model.problem import Problem

if TYPE_CHECKING:
    from polylang.proofs.goals import Statement


@dataclass(frozen=True, kw_only=True)
class Subgoal(Problem):
    """A problem, with a statement that its proof needs. That is algebraic, unless it has a box."""

    statement: Statement
    box: tuple[tuple[fmpq, ...], tuple[fmpq, ...]] | None = None
    """The lower and the upper ends of its variables, where the claim holds with room to spare."""
