"""A polynomial program as tables of monomials, with no ring; and coordinates in which floating point does well."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq

from polylang.algebra.intervals.bounds import Box, End, Interval, tightened
from polylang.algebra.numbers.rationals import nearest_integer, to_float, to_fmpq, to_fraction
from polylang.algebra.numbers.roots import magnitude
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.execution.work import spend
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Sign
from polylang.model.problem import Problem
from polylang.numeric.cones.identities import Premises
from polylang.numeric.cones.monomials import Monomial, Table, highest_degree, table_product, variables_of
from polylang.numeric.cones.program import ONE, ZERO, combination

if TYPE_CHECKING:  # to assess a query takes this module, and must not load NumPy
    from polylang.algebra.arrays import Array

LONGEST_LINK = 8
"""A constraint in more variables gets no clique of its own. If no clique has it, its multiplier is a number."""


def table_of_expression(e: Expression, index: Mapping[str, int]) -> dict[Monomial, fmpq]:
    spend(2 * len(e.terms))
    return {tuple(sorted(index[name] for name, k in m for _ in range(k))): c for m, c in e.terms.items()}


def narrowed(box: Box, signs: Iterable[Sign]) -> Box | None:
    """The box, tightened by the signs that have a variable with no bound. None if they hold at none of its points."""
    unbounded = {name for name, side in box.items() if not side.is_bounded}
    return tightened(box, ((s.expression.terms, s.relation) for s in signs if unbounded & s.expression.used))


def quick_box(problem: Problem) -> Box | None:
    """Bounds from the short constraints whose terms each have one variable, and from others where those leave none.

    None if no point is feasible. Tightening by all the constraints would take longer than the relaxation.
    """
    rows = ((sign.expression.terms, sign.relation) for sign in problem.signs)
    separable = (row for row in rows if len(row[0]) <= LONGEST_LINK + 1 and all(len(m) <= 1 for m in row[0]))
    box = tightened(dict.fromkeys(problem.variables, Interval()), separable)
    return box and narrowed(box, problem.signs)


class Frame(NamedTuple):
    """A variable that stands for (x - centre)/width, where x is one of the problem's."""

    name: str
    centre: fmpq = ZERO
    width: fmpq = ONE

    def then(self, centre: fmpq, width: fmpq) -> Frame:
        return Frame(self.name, self.centre + self.width * centre, self.width * width)


@dataclass(frozen=True)
class SparseProgram:
    """Minimize the objective over the points of the box at which the premises hold."""

    objective: Table
    premises: Premises
    box: Sequence[Interval]
    frames: Sequence[Frame] = ()
    """What each variable stands for, if bounds are to keep their reasons."""

    @staticmethod
    def of(problem: Problem, box: Mapping[str, Interval], keeps_reasons: bool = False) -> SparseProgram:
        """A polynomial problem on a box, with `>` made weak, and without constraints of other kinds."""
        inequalities, equations = (
            [table_of_expression(s.expression, problem.index) for s in problem.signs if s.relation in relations]
            for relations in ((GE, GT), (EQ,))
        )
        objective = table_of_expression(problem.goal, problem.index)
        sides, frames = [box[x] for x in problem.variables], [Frame(x) for x in problem.variables if keeps_reasons]
        return SparseProgram(objective, Premises(inequalities, equations), sides, frames)

    @property
    def constraints(self) -> list[Table]:
        return [*self.premises.inequalities, *self.premises.equations]

    @cached_property
    def support(self) -> list[Monomial]:
        """The monomials of the objective and of the constraints."""
        return list(dict.fromkeys(m for table in (self.objective, *self.constraints) for m in table))

    @cached_property
    def reaches(self) -> list[fmpq | None]:
        """For each variable, a short number that its absolute value never passes; None if it is unbounded."""
        ends = (to_fmpq(Fraction(max(-side.low, side.high))) if side.is_bounded else None for side in self.box)
        return [end if end is None else fmpq((end * 2**20).ceil(), 2**20) for end in ends]


def _root_exponent(table: Table) -> float | None:
    """A guess at log2 of the size of its zeros: where typical terms of the top degree balance those of another."""
    sizes: dict[int, list[int]] = defaultdict(list)
    for monomial, c in table.items():
        sizes[len(monomial)].append(magnitude(c))
    typical, top = {degree: statistics.median(each) for degree, each in sizes.items()}, highest_degree(table)
    return max(((size - typical[top]) / (top - d) for d, size in typical.items() if d < top), default=None)


def _is_a_bound(g: Table) -> bool:
    return highest_degree(g) == 1 == len(variables_of(g))


def _in_balls(premises: Premises) -> Iterator[int]:
    """The variables that a short constraint such as x^2 + y^2 <= 1 confines."""
    for g in (
        *premises.inequalities,
        *premises.equations,
        *({m: -c for m, c in h.items()} for h in premises.equations),
    ):
        if highest_degree(g) == 2 and len(variables := variables_of(g)) <= LONGEST_LINK:
            bends = {m: c < 0 for m, c in g.items() if len(m) == 2}
            yield from variables if bends == {(i, i): True for i in variables} else ()


def _wall(i: int, side: Interval) -> Table:
    """The product of x - low and high - x, as far as those are finite. It is not negative on the interval."""
    ends = ((sense, end) for sense, end in ((ONE, side.low), (-ONE, side.high)) if isinstance(end, Fraction))
    return table_product(*(combination([(sense, {(i,): ONE, (): -to_fmpq(end)})]) for sense, end in ends))


def _size(table: Table) -> fmpq:
    """A power of 2 near the largest coefficient."""
    return fmpq(2) ** max(map(magnitude, table.values()), default=0)


def _normalized(tables: Iterable[Table]) -> list[Table]:
    """Those that are not constant, with coefficients of size 1."""
    return [combination([(1 / _size(table), table)]) for table in tables if highest_degree(table)]


class Coordinates:
    """x = centre + width * y, where a variable with one value has no width. `inner` is the program in y.

    Each feasible x has a feasible y, at which the outer objective is `outer_value` of the inner one.
    """

    def __init__(self, outer: SparseProgram, widths: Sequence[fmpq] | None = None) -> None:
        """The widths are positive. Without them they are guessed, from the box and from the coefficients."""
        spend(30 * len(outer.box) + 3 * len(outer.support))
        self.outer, self.centres = outer, list(map(self._centre, outer.box))
        wanted = widths or self._guessed_widths()
        self.widths = [ZERO if side.low == side.high else width for side, width in zip(outer.box, wanted, strict=True)]
        self._is_unchanged = not any(self.centres) and all(width == 1 for width in self.widths)
        objective = dict(self._pulled(outer.objective))
        self._constant, self.unit = objective.pop((), ZERO), _size(objective)
        box = [Interval(*(self._inner_end(i, end) for end in side)) for i, side in enumerate(outer.box)]
        inequalities, equations, _ = outer.premises
        premises = Premises(list(map(self._pulled, inequalities)), list(map(self._pulled, equations)))
        frames = [frame.then(c, w or ONE) for frame, c, w in zip(outer.frames, self.centres, self.widths, strict=False)]
        self.inner = SparseProgram(combination([(1 / self.unit, objective)]), self._walled(premises, box), box, frames)

    @staticmethod
    def _centre(side: Interval) -> fmpq:
        """A shift fills in a sparse polynomial, so it is only for a side that is far from the origin."""
        if not side.is_bounded or side.low <= 0 <= side.high:
            return ZERO
        low, high = to_fmpq(Fraction(side.low)), to_fmpq(Fraction(side.high))
        if low == high or min(abs(low), abs(high)) < 4 * (high - low):
            return low if low == high else ZERO
        step = fmpq(2) ** (magnitude(high - low) - 3)
        return nearest_integer((low + high) / 2 / step) * step

    def _guessed_widths(self) -> list[fmpq]:
        """The box's own, unless the objective has a size of its own that is far smaller."""
        own = _root_exponent({m: c for m, c in self.outer.objective.items() if m})
        others = [found for g in self.outer.constraints if (found := _root_exponent(g)) is not None]
        usual = round(own if own is not None else statistics.median(others or [0]))
        usual, widths = usual if abs(usual) > 1 else 0, []
        for side, centre in zip(self.outer.box, map(to_fraction, self.centres), strict=True):
            reach = max(centre - side.low, side.high - centre) if side.is_bounded else 0
            exponent = magnitude(to_fmpq(Fraction(reach))) if reach else usual
            widths.append(fmpq(2) ** (usual if own is not None and exponent > usual + 4 else exponent))
        return widths

    def _inner_end(self, i: int, end: End) -> End:
        if end in (-math.inf, math.inf):
            return end
        return to_fraction((to_fmpq(Fraction(end)) - self.centres[i]) / (self.widths[i] or ONE))

    def _pulled(self, table: Table) -> Table:
        def image(monomial: Monomial) -> Table:
            return table_product(*({(): self.centres[i], (i,): self.widths[i]} for i in monomial))

        return table if self._is_unchanged else combination((c, image(m)) for m, c in table.items())

    @staticmethod
    def _walled(premises: Premises, box: Sequence[Interval]) -> Premises:
        """With one wall in place of each variable's bounds. It confines the moments, as a ball does."""
        stated = variables_of(*filter(_is_a_bound, premises.inequalities))
        others = [g for g in premises.inequalities if not _is_a_bound(g)]
        needless = set(_in_balls(premises)) - stated
        walls = [_wall(i, side) for i, side in enumerate(box) if i not in needless and side.low < side.high]
        return Premises(_normalized([*others, *walls]), _normalized(premises.equations))

    def outer_value(self, value: fmpq) -> fmpq:
        return value * self.unit + self._constant

    def outer_point(self, y: Array) -> Array:
        return y * list(map(to_float, self.widths)) + list(map(to_float, self.centres))
