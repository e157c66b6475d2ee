"""Every rule of inference that the checker knows."""

from __future__ import annotations

from polylang.proofs import (
    boxes,
    branching,
    calculus,
    comparisons,
    exhaustion,
    krawczyk,
    laws,
    linear,
    logic,
    quantifiers,
    squares,
    symmetric,
)
from polylang.proofs.goals import Step, Trusted

RULES: tuple[type[Step], ...] = (
    logic.Lemma,
    logic.Order,
    logic.Substitution,
    logic.Cases,
    logic.Each,
    logic.Supposition,
    logic.Continuity,
    comparisons.Identity,
    comparisons.Power,
    comparisons.Holder,
    comparisons.Means,
    comparisons.WeightedMeans,
    squares.Squares,
    symmetric.Border,
    laws.Laws,
    calculus.Taylor,
    calculus.Concavity,
    calculus.Period,
    calculus.Increasing,
    calculus.Arch,
    calculus.Constant,
    boxes.Tree,
    branching.Branching,
    branching.Switches,
    krawczyk.Krawczyk,
    linear.Linear,
    quantifiers.Witness,
    quantifiers.Arbitrary,
    exhaustion.Exhaustion,
    Trusted,
)
