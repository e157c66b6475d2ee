"""A program as sums of squares see it, in coordinates in which floating point does well."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from flint import fmpq

from polylang.algebra.intervals.bounds import Box, bounding_box
from polylang.algebra.numbers.rationals import nearest_integer, to_fmpq
from polylang.algebra.numbers.roots import magnitude
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Constraint, having
from polylang.algebra.polynomials.multivariate import Polynomial, constant_term, degree, terms
from polylang.certificates.identities import Certificate, Subject, Summand
from polylang.errors import Refusal
from polylang.model.program import Program
from polylang.numeric.cones.identities import Premises
from polylang.proofs.rules.duality.expansion import table_of


@dataclass(frozen=True)
class SosProblem(Subject):
    open_constraints: Sequence[Constraint]
    """A bound ignores that these are strict; a feasible point must not."""

    @property
    def constraint_polynomials(self) -> list[Polynomial]:
        entries = [p for rows in self.matrices for i, row in enumerate(rows) for p in row[i:] if not p.is_zero()]
        return [*self.inequalities, *self.equations, *entries]

    @cached_property
    def premises(self) -> Premises:
        matrices = [[list(map(table_of, row)) for row in rows] for rows in self.matrices]
        return Premises(list(map(table_of, self.inequalities)), list(map(table_of, self.equations)), matrices)

    @property
    def is_constrained(self) -> bool:
        return bool(self.inequalities or self.equations or self.matrices)

    @cached_property
    def degree(self) -> int:
        return max(1, *map(degree, [self.objective, *self.constraint_polynomials]))

    @property
    def weak_constraints(self) -> list[Constraint]:
        return [*(Constraint(p, GE) for p in self.inequalities), *(Constraint(p, EQ) for p in self.equations)]

    @cached_property
    def box(self) -> Box | None:
        return bounding_box(self.ring, self.weak_constraints)


def problem_of(program: Program) -> SosProblem:
    if program.domains or not all(isinstance(c, Constraint) for c in program.conditions):
        raise Refusal("sums of squares take no `or`, and no long range of integers")
    if not program.variables:
        raise Refusal("there is no variable")
    names = [program.labels.get(name, name) for name in program.variables]
    inequalities, equations = (
        [p for p in having(program.conditions, *r) if not p.is_zero()] for r in ((GE, GT), (EQ,))
    )
    strict = [c for c in program.constraints if c.relation.is_open]
    return SosProblem(program.ring, names, program.objective, inequalities, equations, program.matrices, strict)


def _size(polynomials: Sequence[Polynomial]) -> fmpq:
    """A power of 2 near the largest coefficient."""
    return fmpq(2) ** max((magnitude(c) for p in polynomials for c in p.coeffs()), default=0)


def root_scale(problem: SosProblem) -> int:
    """A guess at log2 of the solutions' size: where the terms of top degree balance the others."""
    guesses = []
    for p in [problem.objective - constant_term(problem.objective), *problem.inequalities, *problem.equations]:
        sizes: dict[int, int] = {}
        for m, c in terms(p):
            sizes[sum(m)] = max(magnitude(c), sizes.get(sum(m), -(10**9)))
        if lower := [(size - sizes[degree(p)]) / (degree(p) - d) for d, size in sizes.items() if d < degree(p)]:
            guesses.append(max(lower))
    return round(max(guesses, default=0))


class Scaling:
    """x = centre + width * y, and each polynomial divided by a positive number. `inner` is the problem in y."""

    def __init__(self, outer: SosProblem, exponent: int | None) -> None:
        """Variables with no bounds get the width 2^exponent. None leaves all variables as they are."""
        self.outer, ring = outer, outer.ring
        self.centres, self.widths = [fmpq(0)] * ring.nvars(), [fmpq(2) ** (exponent or 0)] * ring.nvars()
        for i, name in enumerate(ring.names() if exponent is not None and outer.box else ()):
            low, high = (outer.box or {})[name]
            if isinstance(low, Fraction) and isinstance(high, Fraction) and low < high:
                # A shift fills in a sparse polynomial, so it is only for a box that is far from the origin.
                far = low * high > 0 and 4 * min(abs(low), abs(high)) > high - low
                half = to_fmpq((high - low) / 2 if far else max(-low, high))
                self.widths[i] = fmpq(2) ** magnitude(half)
                self.centres[i] = (
                    nearest_integer(to_fmpq(low + high) / 2 / self.widths[i] * 4) * self.widths[i] / 4 * int(far)
                )
        self.is_uniform = not any(self.centres) and len(set(self.widths)) == 1
        self._unchanged = self.is_uniform and self.widths[0] == 1
        self._inwards = [y * w + c for y, w, c in zip(ring.gens(), self.widths, self.centres, strict=True)]
        self._outwards = [(x - c) / w for x, w, c in zip(ring.gens(), self.widths, self.centres, strict=True)]

        f = self._pull(outer.objective)
        self._constant = constant_term(f) if not f.is_constant() else fmpq(0)
        self.unit = _size([f - self._constant])
        inequalities, equations = ([self._pull(p) for p in part] for part in (outer.inequalities, outer.equations))
        matrices = [[[self._pull(p) for p in row] for row in rows] for rows in outer.matrices]
        self._inequality_sizes, self._equation_sizes = (
            [_size([p]) for p in part] for part in (inequalities, equations)
        )
        self._matrix_sizes = [_size([p for row in rows for p in row]) for rows in matrices]
        self.inner = replace(
            outer,
            objective=(f - self._constant) / self.unit,
            inequalities=[p / size for p, size in zip(inequalities, self._inequality_sizes, strict=True)],
            equations=[p / size for p, size in zip(equations, self._equation_sizes, strict=True)],
            matrices=[
                [[p / s for p in row] for row in rows] for rows, s in zip(matrices, self._matrix_sizes, strict=True)
            ],
            open_constraints=[Constraint(self._pull(c.polynomial), c.relation) for c in outer.open_constraints],
        )

    def _pull(self, p: Polynomial) -> Polynomial:
        return p if self._unchanged or p.is_constant() else p.compose(*self._inwards)

    def _push(self, p: Polynomial) -> Polynomial:
        return p if self._unchanged or p.is_constant() else p.compose(*self._outwards)

    def outer_value(self, value: fmpq) -> fmpq:
        return value * self.unit + self._constant

    def inner_value(self, value: fmpq) -> fmpq:
        return (value - self._constant) / self.unit

    def outer_coordinate(self, i: int, y: fmpq) -> fmpq:
        return self.centres[i] + self.widths[i] * y

    def inner_coordinate(self, i: int, x: fmpq) -> fmpq:
        return (x - self.centres[i]) / self.widths[i]

    def outer_certificate(self, c: Certificate) -> Certificate:
        assert self.is_uniform or not c.power, "the multiplier keeps its form only under a uniform scaling"
        factor, outer = self.unit * self.widths[0] ** (2 * c.power), self.outer
        summands = []
        for s in c.summands:
            size = math.prod((self._inequality_sizes[k] for k in s.inequalities), start=fmpq(1))
            scale = factor / size / (1 if s.matrix is None else self._matrix_sizes[s.matrix])
            squares = [(weight * scale, {i: self._push(p) for i, p in vector.items()}) for weight, vector in s.squares]
            summands.append(Summand(s.inequalities, s.matrix, squares))
        cofactors = [self._push(p) * factor / size for p, size in zip(c.cofactors, self._equation_sizes, strict=True)]
        return Certificate(
            outer, self.outer_value(c.bound), summands, cofactors, c.offset * self.widths[0] ** 2, c.power
        )
