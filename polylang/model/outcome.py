"""What exact algebra finds out about a program."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.points import Point, distinct_points
from polylang.execution.races import Budget
from polylang.model.answer import Ray
from polylang.model.claims import Empty, Feasible, Infimum, Minimizers, Unbounded
from polylang.model.findings import Finding
from polylang.model.lines import Proof
from polylang.model.status import Status


@dataclass(frozen=True)
class Outcome:
    """The exact answer to a `Program`.

    If it is optimal, `points` are minimizers and `count` says how many there are: an integer, infinity, or None for
    not known. If it is unattained or unbounded, `points` holds one feasible point with a low value.
    """

    status: Status
    methods: tuple[str, ...] = ()
    value: RealAlgebraic | None = None
    points: tuple[Point, ...] = ()
    count: float | None = None
    ray: Ray | None = None
    rank: int | None = None
    """For `find` on a matrix inequality, the matrix's rank at the points."""
    degree: int | None = None
    """With `rank`, the algebraic degree of the first point."""
    proof: Proof | None = None
    """Of its bound, or that there is no point."""
    counter: Callable[[Budget], Outcome] | None = None
    """If the minimizers are still to be counted: what gives this outcome again, with their count."""

    def counted(self, budget: Budget) -> Outcome:
        return self.counter(budget) if self.counter else self

    def mapped(self, lift: Callable[[Point], Point]) -> Outcome:
        return replace(self, points=tuple(map(lift, self.points)))

    def renamed(self, names: Mapping[str, str], counting: bool) -> Outcome:
        """With only these coordinates, given as their new and old names. Unless it is `counting`, one point is kept."""
        if self.status == Status.OPTIMAL and counting:  # the old names sort as the query lists its variables
            points = distinct_points({old: point[old] for old in names.values()} for point in self.points)
            kept = replace(self, points=tuple(points))
        else:
            kept = replace(self, points=self.points[:1], count=None)
        return kept.mapped(lambda point: {new: point[old] for new, old in names.items()})

    def claims(self) -> Finding:
        method = "+".join(self.methods) or "presolve"
        if self.status == Status.INFEASIBLE:
            return Finding(method, [Empty(self.proof)], is_exact=True)
        feasible = Feasible(self.points, rank=self.rank, degree=self.degree)
        if self.status == Status.UNBOUNDED:
            return Finding(method, [feasible, Unbounded(self.ray)], is_exact=True)
        infimum = None if self.value is None else Infimum(self.value, self.proof)
        minimizers = Minimizers(self.count if self.status == Status.OPTIMAL else 0)
        return Finding(method, [feasible, infimum, minimizers], is_exact=True, is_interim=self.counter is not None)
