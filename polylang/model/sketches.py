"""A method's proof of a bound, in the terms of the problem that it was given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from polylang.model.problem import Problem
    from polylang.proofs.goals import Step
    from polylang.proofs.terms import Term


class Sketch(NamedTuple):
    """A step that proves a claim. `reductions/linking.py` fits it to the query as it was typed, and fills its gaps."""

    claim: Term
    step: Step
    parts: Sequence[Sketch | None] = ()
    """For the goals that it leaves: one for each case if it makes cases, and else any that have their claims."""


Sketcher = Callable[["Problem"], Sketch]
"""What a claim keeps if a certificate is wanted. It is given the problem again, and may raise `Refusal`."""
