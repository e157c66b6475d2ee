"""A query as it was typed, with all its parts evaluated."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import Self

from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import POWER, RULE_KINDS, Atom, Expression, merged_atoms
from polylang.expressions.formulas import (
    TRUE,
    All,
    Definite,
    Formula,
    Fractional,
    Quantified,
    SumOfSquares,
    expressions_in,
    leaves,
    mapped,
    negated,
)
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.shapes import Shape
from polylang.model.origins import Origin

Option = int | str
Options = Mapping[str, tuple[str, ...] | None]
"""For each option of a method, the words that it can be, or None for a natural number."""


class Wanted(Enum):
    """What a method is to find. The value is the keyword of the plainest query that asks for it."""

    POINT = "find"
    ALL_POINTS = "solve"
    OPTIMUM = "minimize"
    LOCAL_MINIMA = "minima"


_WANTED = {"maximize": Wanted.OPTIMUM, "maxima": Wanted.LOCAL_MINIMA, "prove": Wanted.POINT, "plot": Wanted.POINT}


def relative_gap(lower: fmpq | Fraction | None, upper: fmpq | Fraction | None) -> fmpq | None:
    """The distance of two bounds over the smaller of their sizes. None if one is missing, or 0 lies between them.

    Each bound then differs from the true value by at most that share of it.

    >>> relative_gap(fmpq(100), fmpq(101)), relative_gap(fmpq(-101), fmpq(-100)), relative_gap(fmpq(0), fmpq(1))
    (1/100, 1/100, None)
    """
    if lower is None or upper is None:
        return None
    low, high = to_fmpq(lower), to_fmpq(upper)
    if low == high:
        return fmpq(0)
    return None if low <= 0 <= high else (high - low) / min(abs(low), abs(high))


@dataclass(frozen=True)
class Query:
    """Methods never read its `kind`. They go by its `goal`, its `conditions` and what is `wanted`."""

    kind: str
    objective: Expression
    """0 where there is nothing to optimize."""
    constraints: Formula
    variables: tuple[str, ...]
    claim: Formula = TRUE
    """What `prove` is to prove."""
    method: str | None = None
    options: Mapping[str, Option] = field(default_factory=dict)
    hidden: tuple[str, ...] = ()
    """Those of the variables that lowering has added."""
    notes: tuple[str, ...] = ()
    """On what may have been misread."""
    curves: tuple[Expression, ...] = ()
    """For `plot`, what is drawn besides the objective."""
    parameters: tuple[str, ...] = ()
    assumptions: Formula = TRUE
    """The parameters' domain."""
    shapes: tuple[Shape, ...] = ()
    """The declared matrices and polynomials that its variables belong to."""
    written: int = 0
    """How many of the constraints, from the first, were written in it. The others are declared domains."""
    origin: Origin | None = field(default=None, compare=False, repr=False)
    """Only a user's own query has one, and only that is searched for a conflict."""
    gap: fmpq | None = None
    """After `within`: the work may end once the bounds on the optimum are `near_enough`."""

    @cached_property
    def expressions(self) -> Sequence[Expression]:
        """The objective, and the others but for plain zeros, which most entries of a large matrix are."""
        others = (*expressions_in(self.constraints), *expressions_in(self.claim))
        return [self.objective, *(e for e in others if e.atoms or e.terms)]

    @cached_property
    def atoms(self) -> Mapping[str, Atom]:
        return merged_atoms(self.expressions)

    @property
    def has_quantifiers(self) -> bool:
        """A sum of squares has one, for its Gram matrix, and so has a definite matrix, for its margin."""
        kinds = Quantified | Fractional | SumOfSquares | Definite
        return any(isinstance(leaf, kinds) for leaf in leaves(All((self.constraints, self.claim))))

    @property
    def has_rules(self) -> bool:
        """Whether it has a function that is given by cases, as a root, or as a power."""
        return any(atom.kind in (*RULE_KINDS, POWER) for atom in self.atoms.values())

    @property
    def has_transcendental_variables(self) -> bool:
        """Whether a variable, not just a parameter, stands in a function of the table or in a power that is no root."""
        atoms = (atom for atom in self.atoms.values() if atom.kind in FUNCTIONS or atom.kind == POWER)
        return any(not set(self.variables).isdisjoint(e.variables) for atom in atoms for e in atom.arguments)

    @cached_property
    def is_plain(self) -> bool:
        """Whether it has none of these, and no parameter. Any other needs a method that `takes_any_query`."""
        return not (self.parameters or self.has_quantifiers or self.has_rules)

    @property
    def sense(self) -> int:
        """-1 if the objective is to be made greatest, else 1."""
        return -1 if self.kind in ("maximize", "maxima") else 1

    @property
    def goal(self) -> Expression:
        """What is to be made least."""
        return self.objective.scaled(self.sense)

    @property
    def has_claim(self) -> bool:
        """Whether its points are the counterexamples to a claim."""
        return self.kind == "prove"

    @property
    def conditions(self) -> Formula:
        """What holds at its points: the constraints, and that the claim fails."""
        return All((self.constraints, negated(self.claim))) if self.has_claim else self.constraints

    @property
    def wanted(self) -> Wanted:
        return _WANTED.get(self.kind) or Wanted(self.kind)

    @property
    def has_objective(self) -> bool:
        """Whether it asks for a global optimum."""
        return self.wanted == Wanted.OPTIMUM

    @property
    def wants_all(self) -> bool:
        """Whether it asks for every feasible point."""
        return self.wanted == Wanted.ALL_POINTS

    @property
    def is_local(self) -> bool:
        return self.wanted == Wanted.LOCAL_MINIMA

    def near_enough(self, lower: fmpq | Fraction | None, upper: fmpq | Fraction | None) -> bool:
        """Whether bounds on the goal, or on the objective, are within a gap that was asked for."""
        if not (self.gap and self.has_objective) or (reached := relative_gap(lower, upper)) is None:
            return False
        return reached <= self.gap

    def with_images(self, images: Mapping[str, Expression]) -> Self:
        """With these expressions in place of the atoms that they are listed under."""

        def change(e: Expression) -> Expression:
            return e if images.keys().isdisjoint(e.atoms) else substitute(e, images)

        constraints, claim, assumptions = (mapped(x, change) for x in (self.constraints, self.claim, self.assumptions))
        return replace(
            self, objective=change(self.objective), constraints=constraints, claim=claim, assumptions=assumptions
        )

    def extended(self, constraints: Iterable[Formula], variables: Iterable[str] = ()) -> Self:
        """With these constraints and variables too."""
        return replace(self, constraints=All((self.constraints, *constraints)), variables=(*self.variables, *variables))
