"""Every rule of inference that the checker knows."""

from __future__ import annotations

from polylang.proofs.goals import Step, Trusted
from polylang.proofs.rules import boxes, comparisons, krawczyk, laws, logic, quantifiers, symmetric
from polylang.proofs.rules.branching import log as branching
from polylang.proofs.rules.calculus import steps as calculus
from polylang.proofs.rules.duality import squares, tangents
from polylang.proofs.rules.exhaustion import sweep as exhaustion
from polylang.proofs.rules.linear import log as linear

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
    tangents.Tangent,
    tangents.Jensen,
    tangents.Bernoulli,
    tangents.Branch,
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
