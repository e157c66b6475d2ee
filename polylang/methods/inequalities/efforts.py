"""What the search tries at each effort: reductions, in order, and programs for an identity."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from polylang.algebra.polynomials.multivariate import degree
from polylang.methods.inequalities.forms.layout import Decomposition
from polylang.methods.inequalities.forms.sparse import sparse_identities
from polylang.methods.inequalities.reductions import holder, plans, powers, substitutions, termwise
from polylang.methods.inequalities.reductions.forms import Form
from polylang.methods.inequalities.reductions.plans import Plan
from polylang.proofs.goals import Goal

DIRECT = ("logic", "signs", "cases", "slacks", "intervals", "powers", "roots", "means", "interior", "continuity")
"""The families that a goal needs if they apply. Any other is a detour, which may lead nowhere."""
_MONOMIALS_FOR_A_ROW = 40


class Move(NamedTuple):
    plans: Callable[[Goal], Iterable[Plan]]
    effort: int
    """The least at which it is tried."""
    family: str
    most: int = 1
    """How many of its family there may be on the way to a goal."""
    shortens: bool = True
    """Whether it is worth trying once there is a proof."""


CONNECTIVES = Move(plans.connectives, 0, "logic", 12, False)
DENOMINATORS = Move(plans.denominators, 0, "signs", 4)
CASES = Move(plans.known_cases, 0, "cases", 5, False)
MOVES = (
    Move(substitutions.for_intervals, 0, "intervals"),
    Move(substitutions.for_slacks, 0, "slacks", 2),
    Move(partial(powers.powers, counts=range(1, 3)), 0, "powers", 4),
    Move(powers.weighted_means, 0, "means"),
    Move(plans.interior, 0, "interior", 1, False),
    Move(termwise.termwise_bounds, 0, "bounds"),
    Move(holder.simple_bounds, 0, "bounds", 2),
    Move(substitutions.for_roots, 0, "roots"),
    Move(substitutions.for_equations, 0, "equation"),
    Move(plans.absolute_values, 0, "cases", 5),
    CASES,
    Move(substitutions.on_the_border, 1, "border"),
    Move(substitutions.for_radicands, 1, "radicands", 1, False),
    Move(powers.by_degrees, 1, "equation", 1, False),
    Move(holder.weighted_bounds, 1, "bounds", 2, False),
    Move(substitutions.for_a_variable, 1, "elimination", 2, False),
    Move(partial(powers.powers, counts=range(3, 5)), 2, "powers", 2, False),
    Move(substitutions.ordered, 2, "order", 1, False),
)


class Attempt(NamedTuple):
    solver: str
    extra: int
    """The multiplier's degree."""
    largest: int
    """The most monomials for a linear program, or rows in a Gram matrix."""

    def monomials(self, form: Form) -> int:
        top = degree(form.target) + self.extra
        return math.comb(top + len(form.signed) - 1, top)

    def identities(self, form: Form) -> list[Decomposition] | None:
        """None if the form is too large for it."""
        if self.monomials(form) > self.largest * (_MONOMIALS_FOR_A_ROW if self.solver == "gram" else 1):
            return None
        if self.solver != "gram":
            return sparse_identities(form, self.extra, is_rich=self.solver == "rich")
        from polylang.methods.inequalities.forms.gram import gram_identities, gram_sizes

        is_small = max(gram_sizes(form, self.extra), default=0) <= self.largest
        return gram_identities(form, self.extra) if is_small else None


ATTEMPTS = (
    [Attempt("simple", 0, 130), Attempt("simple", 1, 60), Attempt("gram", 0, 4)],
    [Attempt("simple", 0, 400), Attempt("rich", 0, 100), Attempt("rich", 1, 60), Attempt("gram", 0, 22)],
    [Attempt("simple", 0, 1000), *(Attempt("gram", extra, 40) for extra in (0, 1, 2))],
    [Attempt("gram", extra, 75) for extra in (0, 1, 2, 3, 4)],
    [Attempt("gram", extra, 130) for extra in (0, 1, 2, 3, 4)],
)
"""For each effort."""
MOST_EFFORT = len(ATTEMPTS) - 1
