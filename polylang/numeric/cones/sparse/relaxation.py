"""One level of a sparse program as a conic program: the greatest t for which objective - t is in a quadratic module."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.rationals import to_float
from polylang.execution import progress
from polylang.execution.work import spend
from polylang.numeric.cones.guesses import Floats, Guess
from polylang.numeric.cones.identities import Identity, QuadraticModule
from polylang.numeric.cones.models import Model, Posed, posed
from polylang.numeric.cones.monomials import Monomial, variables_of
from polylang.numeric.cones.program import ONE, vanishing_diagonals
from polylang.numeric.cones.sparse.levels import Level
from polylang.numeric.cones.sparse.moments import Moments
from polylang.numeric.cones.sparse.programs import Coordinates
from polylang.numeric.cones.sparse.reasons import Reason, Window
from polylang.numeric.cones.sparse.remainder import Bound, proved_bound
from polylang.numeric.cones.sparsity import SignSymmetries

_BOUND = 1  # its number among the unknowns
_MOST_ENTRIES = 3_000_000  # of all the Gram matrices, which then take under 2 GB
_ACCURACY, _FEASIBLE = 1e-9, 1e-11
_GUESSES_KEPT, _SHARE_OF_THE_MARGIN = 4, 0.01
_FAR = 1000


def _posed(identity: Identity) -> Posed:
    return posed(Model(_BOUND + 1, {_BOUND: -ONE}, identities=[identity]))


class Solution(NamedTuple):
    bound: Bound | None
    """It is proved, of the inner program."""
    moments: Moments | None = None
    is_infeasible: bool = False
    """Whether it is proved that no point is feasible."""
    guess: Guess | None = None
    """The one that gave the bound."""
    reason: Reason | None = None
    """For the outer program's bound, or for its having no point, if it keeps reasons."""

    @property
    def is_sharp(self) -> bool:
        """Whether the bound is as good as this level can give, for all that the moments say."""
        return bool(self.bound and self.moments and self.moments.agree_with(self.bound.value))


class Relaxation:
    def __init__(self, coordinates: Coordinates, level: Level) -> None:
        """The level is one of the inner program. Raises `Refusal` if it is too large."""
        self.coordinates, self.level, program = coordinates, level, coordinates.inner
        progress.stage(f"Gram matrices for {len(level.orders):,} cliques")
        spend(5 * len(program.support))
        degrees = {clique: 2 * order for clique, order in level.orders.items()}
        module = QuadraticModule(
            program.premises,
            max(degrees.values()),
            level.cliques,
            SignSymmetries(program.support),
            support=level.support,
            room=_MOST_ENTRIES,
            degrees=degrees,
        )
        target = {(): {_BOUND: -ONE}} | {m: {0: c} for m, c in program.objective.items()}
        products = [(), *((k,) for k in range(len(program.premises.inequalities)))]
        self.identity = Identity(target, list(module.grams(products)), list(module.multiples()))

    @property
    def cost(self) -> int:
        """In proportion to the work of a step of the solver."""
        return sum(gram.size**4 for gram in self.identity.grams)

    @cached_property
    def _pruned(self) -> tuple[Identity, Posed]:
        """Without the monomials that no square can have. Where variables are unbounded, they would leave no margin."""
        whole, program = _posed(self.identity), self.coordinates.inner
        tops = ((i,) * (2 * order) for clique, order in self.level.orders.items() for i in clique)
        if all(program.reaches[top[0]] is not None or top in program.objective for top in tops):
            return self.identity, whole
        grams = (
            gram._replace(basis=[m for i, m in enumerate(gram.basis) if i not in gone])
            for gram, gone in zip(self.identity.grams, vanishing_diagonals(whole.program), strict=True)
        )
        identity = replace(self.identity, grams=[gram for gram in grams if gram.basis])
        return identity, _posed(identity)

    @property
    def support(self) -> set[Monomial]:
        """The monomials of the identity. They are the support of the next step of term sparsity."""
        return set(self._pruned[1].places[0].rows)

    def _best_guesses(self, solver: str, accuracy: float, enough: float) -> Sequence[Guess]:
        """The last few whose errors are under their margins, and then the most accurate.

        The solver stops once the bound has this accuracy, which is absolute near zero, or is safely over `enough`.
        """
        unit, constant = to_float(self.coordinates.unit), to_float(self.coordinates.outer_value(fmpq(0)))
        program, safe, best = self._pruned[1].program, deque[Guess](maxlen=_GUESSES_KEPT), None
        for guess in Floats(program).path(solver, start=1):
            is_feasible = guess.residual < _FEASIBLE
            if is_feasible and unit * (guess.u[_BOUND] - guess.residual * program.height) + constant > enough:
                return [guess]
            if best is None or guess.error < best.error or self._is_far_too_high(guess):
                best = guess
            if guess.residual < _SHARE_OF_THE_MARGIN * guess.gap / program.order:
                safe.append(guess)
            size = min(max(1, abs(unit * guess.u[_BOUND] + constant)) / unit, max(1, abs(guess.u[_BOUND])))
            if guess.gap < accuracy * size and is_feasible:
                break
        return [*(guess for guess in safe if guess is not best), best] if best else []

    def _is_far_too_high(self, guess: Guess) -> bool:
        """On an empty set the solver's bound grows without end."""
        return bool(guess.u[_BOUND] > _FAR * (1 + len(self.coordinates.inner.objective)))

    def _bounds(self, guesses: Sequence[Guess]) -> Iterator[tuple[Bound, Guess]]:
        """From the last guess backwards, until an earlier one can't be expected to give more."""
        best = None
        for guess in reversed(guesses):
            if best is not None and guess.u[_BOUND] < best + guess.gap / 2:
                return
            progress.stage("proving the bound")
            if bound := proved_bound(self.coordinates.inner, *self._pruned, guess):
                best = to_float(bound.value) if best is None else max(best, to_float(bound.value))
                yield bound, guess

    def _refutation(self, guess: Guess) -> Bound | None:
        """The proof by the same squares that 0 is positive, if they give one."""
        program = self.coordinates.inner
        if not program.constraints or not self._is_far_too_high(guess):
            return None
        bound = proved_bound(replace(program, objective={}), *self._pruned, guess)
        return bound if bound and bound.value > 0 else None

    def reason(self, bound: Bound, windows: Sequence[Window] = ()) -> Reason | None:
        outer = self.coordinates
        return bound.rounding and Reason(
            outer.outer, outer.outer_value(bound.value), bound.rounding, outer.unit, windows
        )

    def solved(self, solver: str = "sparse", accuracy: float = _ACCURACY, enough: float = math.inf) -> Solution:
        if not (guesses := self._best_guesses(solver, accuracy, enough)):
            return Solution(None)
        if refuted := self._refutation(guesses[-1]):
            reason = refuted.rounding and Reason(self.coordinates.outer, None, refuted.rounding)
            return Solution(None, is_infeasible=True, reason=reason)
        y = guesses[-1].y.tolist()
        moments = Moments(self.coordinates, {m: y[row] for m, row in self._pruned[1].places[0].rows.items()})
        if not (bounds := list(self._bounds(guesses))):
            return Solution(None, moments)
        bound, guess = max(bounds, key=lambda pair: pair[0].value)
        return Solution(bound, moments, guess=guess, reason=self.reason(bound))

    def blocks_in(self, windows: Sequence[Sequence[int]]) -> list[list[int]]:
        """For each of these sets, no two of which meet, the blocks that have only its variables."""
        owners, parts = {i: w for w, window in enumerate(windows) for i in window}, [list[int]() for _ in windows]
        spend(5 * len(self._pruned[0].grams))
        for k, gram in enumerate(self._pruned[0].grams):
            own = {owners.get(i) for i in variables_of(gram.basis, gram.multiplier[0][0])}
            if len(own) == 1 and (w := own.pop()) is not None:
                parts[w].append(k)
        return parts

    def bound_with_parts(self, guess: Guess, parts: Sequence[Sequence[int]]) -> Bound | None:
        return proved_bound(self.coordinates.inner, *self._pruned, guess, parts)
