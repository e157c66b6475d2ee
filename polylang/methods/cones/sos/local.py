"""Local minimization in floating point: candidates for the minimizers, from random starts and from moments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.expressions.formulas import All, Semidefinite, Sign, expressions_in
from polylang.methods.cones.sos.problem import SosProblem
from polylang.numeric.cones import monomials
from polylang.numeric.points.proof import Fixed
from polylang.numeric.points.surface import Region, Surface
from polylang.numeric.recording import as_expressions

_FAR = 1e8


class Landscape:
    """A problem as expressions, and in floating point. Strict inequalities are taken as weak ones."""

    def __init__(self, problem: SosProblem) -> None:
        self.problem, self.names, self.n = problem, problem.ring.names(), problem.ring.nvars()
        read = partial(as_expressions, self.names)
        [self.goal], self.inequalities = read([problem.objective]), read(problem.inequalities)
        self.equations = read(problem.equations)
        self.matrices = [tuple(tuple(read(row)) for row in rows) for rows in problem.matrices]
        self.open = [Sign(read([c.polynomial])[0], c.relation) for c in problem.open_constraints]
        self.closed: list[Fixed] = [Sign(e, GE) for e in self.inequalities]
        self.closed += [*(Sign(e, EQ) for e in self.equations), *map(Semidefinite, self.matrices)]
        self.surface = Surface(self.names, [self.goal, *expressions_in(All((*self.closed, *self.open)))], self.matrices)
        self.region = Region(self.surface, self.closed, {})

    def value(self, x: Array) -> float:
        return self.surface.goal(x)

    def descend(self, start: Array) -> Array | None:
        """A local minimizer; None if none is reached."""
        x = self.region.descend(start)
        return x if x is not None and np.abs(x).max() < _FAR else None

    def lowest(self, points: Sequence[Array | None]) -> list[Array]:
        """The distinct points whose values tie with the least, roughly."""
        ordered = sorted((x for x in points if x is not None), key=self.value)
        kept: list[Array] = []
        for x in ordered:
            ties = self.value(x) <= self.value(ordered[0]) + 1e-8 * (1 + abs(self.value(ordered[0])))
            if ties and all(np.abs(x - other).max() > 1e-4 for other in kept):
                kept.append(x)
        return kept


def mean_of(moments: Mapping[monomials.Monomial, float], n: int) -> Array:
    return np.array([moments.get((i,), 0.0) / (moments.get(()) or 1) for i in range(n)])


def atoms_of(moments: Mapping[monomials.Monomial, float], n: int, order: int, rng: np.random.Generator) -> list[Array]:
    """Guesses at the points of a measure with these moments.

    If the moment matrix is flat, the points are the joint eigenvalues of multiplication by the variables on its
    range (Henrion and Lasserre, 2005). Where that matrix is not at hand, the guesses use the first two moments.
    """
    mean = mean_of(moments, n)
    squares = np.array([moments.get((i, i), 0.0) for i in range(n)]) / (moments.get(()) or 1)
    spread = np.sqrt(np.maximum(squares - mean**2, 0))
    guesses = [mean, *(mean + spread * rng.choice([-1, 1], n) for _ in range(6 if spread.max() > 1e-3 else 0))]
    basis = [m for m in monomials.up_to(range(n), order - 1) if monomials.times(m, m) in moments] if n <= 30 else []
    if len(basis) > 1:

        def shifted(by: monomials.Monomial) -> Array:
            return np.array([[moments.get(monomials.times(a + b, by), 0.0) for b in basis] for a in basis])

        values, vectors = np.linalg.eigh(shifted(()))
        kept = values > 1e-5 * values[-1]
        frame = vectors[:, kept] / np.sqrt(values[kept])
        operators = np.array([frame.T @ shifted((i,)) @ frame for i in range(n)])
        common = np.linalg.eigh(np.tensordot(rng.normal(size=n), operators, 1))[1]
        guesses += list(np.einsum("ak,iab,bk->ki", common, operators, common))
    return guesses
