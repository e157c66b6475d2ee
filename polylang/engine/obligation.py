"""What is handed to the methods that write proofs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Query

if TYPE_CHECKING:
    from polylang.certificates.identities import Certificate
    from polylang.proofs.goals import Statement


@dataclass(frozen=True, kw_only=True)
class Obligation(Problem):
    """A problem with an answer that is still to be proved to the checker."""

    typed: Query
    """As the user wrote it, which is what the proof must speak of."""
    statement: Statement
    """What the answer asserts: the bound as it is printed, the claim, or that no point is feasible."""
    bound: fmpq | None
    """What the goal is at least. None if no point is feasible."""
    value: RealAlgebraic | None
    """The objective's optimal value, if it is exact."""
    finding: Finding
    """The claims of which the answer was made, about the presolved problem, with the proofs that they carry."""
    identity: Certificate | None = None
    """Of the lowered problem, once one is known."""
    tried: frozenset[str]
    """The methods that have had their turn."""
