"""One level of a hierarchy, as the conic program that maximizes t where objective - t is in a quadratic module."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, combinations_with_replacement

from flint import fmpq

from polylang.certificates.identities import Certificate
from polylang.methods.cones.sos.problem import SosProblem
from polylang.numeric.cones import monomials
from polylang.numeric.cones.faces import Effort, inside
from polylang.numeric.cones.identities import Identity, Places, Premises, QuadraticModule, TooLarge, template_sum
from polylang.numeric.cones.models import Model, Posed, posed
from polylang.numeric.cones.monomials import highest_degree, variables_of
from polylang.numeric.cones.program import ONE, combination
from polylang.numeric.cones.sides import Point, Primal
from polylang.numeric.cones.sparsity import Cliques, SignSymmetries
from polylang.proofs.rules.duality.expansion import table_of

BOUND = 1
"""The bound's number among the unknowns of the program."""

_MOST_ENTRIES = 400_000
# A Gram matrix up to this size is cheap, and splitting its variables would only weaken the bound.
_SMALL = 40


@dataclass(frozen=True)
class Level:
    degree: int
    """Of the identity."""
    products: int = 1
    """The most inequalities in one product."""
    power: int = 0
    """Of the multiplier."""
    by_terms: bool = False
    """Whether to use term sparsity, which gives smaller matrices and perhaps a weaker bound."""
    linear: bool = False
    """Whether the coefficients are numbers rather than sums of squares: Handelman's linear program."""


@dataclass(frozen=True)
class Relaxation:
    """The identity's target is (offset + |x|^2)^power * (objective - bound)."""

    problem: SosProblem
    level: Level
    offset: int
    identity: Identity
    cliques: Cliques

    @property
    def largest_block(self) -> int:
        return max((gram.size for gram in self.identity.grams), default=0)

    @property
    def entries(self) -> int:
        return sum(gram.size**2 for gram in self.identity.grams)

    @cached_property
    def _posed(self) -> Posed:
        return posed(Model(BOUND + 1, {BOUND: -ONE}, identities=[self.identity]))

    @property
    def places(self) -> Places:
        return self._posed.places[0]

    @cached_property
    def side(self) -> Primal:
        """The identities with any bound."""
        return Primal.of(self._posed.program).pruned()

    def side_with(self, bound: fmpq) -> Primal:
        """The identities with this bound. Their coordinate for the bound is 0."""
        program = self._posed.program
        right = combination([(ONE, program.right), (-bound, program.free[BOUND])])
        free = [{} if j == BOUND else column for j, column in enumerate(program.free)]
        return Primal.of(replace(program, free=free, right=right, costs={})).pruned()

    def certificate(self, point: Point, bound: fmpq) -> Certificate:
        problem, polynomial = self.problem, partial(monomials.polynomial_of, ring=self.problem.ring)
        summands = list(self.identity.summands(point, self.places, polynomial))
        cofactors = list(map(polynomial, self.identity.cofactors(point, self.places, len(problem.equations))))
        return Certificate(problem, bound, summands, cofactors, fmpq(self.offset), self.level.power)

    def certificate_with(self, bound: fmpq, solver: str | None) -> Certificate | None:
        """A certificate of exactly this bound, with short numbers if possible."""
        side = self.side_with(bound)
        found = inside(side, Effort(solver=solver)) if side.has_every_term else None
        return self.certificate(found.side.shortened(found.point), bound) if found else None


def _products(premises: Premises, level: Level) -> Iterator[tuple[int, ...]]:
    degrees = list(map(highest_degree, premises.inequalities))
    choose = combinations_with_replacement if level.linear else combinations
    if math.comb(len(degrees) + level.products, level.products) > _MOST_ENTRIES // 10:
        raise TooLarge("there are too many products of constraints")
    for size in range(level.products + 1):
        for chosen in choose(range(len(degrees)), size):
            if sum(degrees[k] for k in chosen) <= level.degree:
                yield chosen
    # Linear factors can't give a negative term of top degree; the product of a variable's two bounds can.
    bounds: dict[int, list[tuple[int, bool]]] = {}
    for k, g in enumerate(premises.inequalities if level.products == 1 and level.degree >= 2 else ()):
        if degrees[k] == 1 == len(variables := variables_of(g)):
            [i] = variables
            bounds.setdefault(i, []).append((k, g[i,] > 0))
    for own in bounds.values():
        yield from ((j, k) for (j, is_lower), (k, other) in combinations(own, 2) if is_lower != other)


def relaxation_of(problem: SosProblem, level: Level, split_variables: bool = True) -> Relaxation:
    if level.degree > monomials.HIGHEST_DEGREE:
        raise TooLarge("the degree is too high for sums of squares")
    variables, objective, premises = range(problem.ring.nvars()), table_of(problem.objective), problem.premises
    # For a form, 1 + |x|^2 would not help: the product's lowest part is the form itself.
    offset = int(level.power > 0 and len(set(map(len, objective))) > 1)
    factor = monomials.sphere(variables, offset, level.power)
    target = template_sum([(factor, {m: {0: c} for m, c in objective.items()}), (factor, {(): {BOUND: -ONE}})])
    is_large = math.comb(len(variables) + level.degree // 2, len(variables)) > _SMALL and not level.linear
    links = [*target, *map(variables_of, premises.supports)]
    cliques = Cliques(variables, links if split_variables and is_large else [variables])
    support = set(target).union(*premises.supports)
    module = QuadraticModule(
        premises,
        level.degree,
        cliques,
        SignSymmetries(support),
        support=support if level.by_terms else None,
        has_squares=not level.linear,
        room=_MOST_ENTRIES,
    )
    identity = Identity(target, list(module.grams(_products(premises, level))), list(module.multiples()))
    return Relaxation(problem, level, offset, identity, cliques)
