"""The levels in the order in which they are tried, and proofs of a given bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from flint import fmpq

from polylang.algebra.polynomials.multivariate import degree
from polylang.certificates.identities import Certificate
from polylang.errors import Refusal
from polylang.methods.cones.sos.problem import Scaling, SosProblem, root_scale
from polylang.methods.cones.sos.relaxation import Level, Relaxation, relaxation_of
from polylang.numeric.cones.identities import verified

# How far the order rises past the least that the degrees allow.
_MORE_ORDERS = 5
_MORE_HANDELMAN_DEGREES = 16
_MOST_INEQUALITIES_FOR_PRODUCTS = 12
_LARGE_BLOCK = 60


@dataclass(frozen=True)
class Settings:
    method: str = "sos"
    """sos or handelman."""
    order: int | None = None
    """For handelman, the degree. None lets it rise."""
    products: int | None = None
    solver: str | None = None
    largest_block: float = math.inf
    """Levels with a larger Gram matrix are not tried."""


def _handelman_levels(problem: SosProblem, settings: Settings) -> Iterator[Level]:
    if problem.matrices or any(degree(p) > 1 for p in problem.constraint_polynomials):
        raise Refusal("Handelman's bounds need linear constraints")
    if settings.order is not None and settings.order < problem.degree:
        raise Refusal(f"the degree must be at least {problem.degree} for this problem")
    rising = range(problem.degree, problem.degree + _MORE_HANDELMAN_DEGREES + 1, 2)
    return (Level(d, products=d, linear=True) for d in ([settings.order] if settings.order else rising))


def _sos_levels(problem: SosProblem, settings: Settings, multipliers: bool) -> Iterator[Level]:
    least = (problem.degree + 1) // 2
    if settings.order is not None and settings.order < least:
        raise Refusal(f"the order must be at least {least} for this problem")
    if problem.degree == 1 and settings.order is None:
        yield Level(1)  # semidefinite duality
    products = [settings.products or 1]
    if settings.products is None and 2 <= len(problem.inequalities) <= _MOST_INEQUALITIES_FOR_PRODUCTS:
        products.append(2 if len(problem.inequalities) > 4 else 4)
    for order in [settings.order] if settings.order else range(least, least + _MORE_ORDERS + 1):
        if problem.is_constrained or order == least or settings.order:
            yield from (Level(2 * order, k) for k in products)
        if multipliers and order > least and not problem.objective.is_constant():
            yield Level(2 * order, products[-1], power=order - least)


def relaxations(scaling: Scaling, settings: Settings, multipliers: bool) -> Iterator[Relaxation]:
    """Ever stronger relaxations. Raises `Refusal` only if there is none at all."""
    problem, any_yet = scaling.inner, False
    handelman = settings.method == "handelman"
    levels = (
        _handelman_levels(problem, settings)
        if handelman
        else _sos_levels(problem, settings, multipliers and scaling.is_uniform)
    )
    for level in levels:
        whole = refusal = None
        try:
            whole = relaxation_of(problem, level)
        except Refusal as too_large:
            refusal = too_large
        options = [whole] if whole else []
        if not handelman and not problem.matrices and (whole is None or whole.largest_block > _LARGE_BLOCK):
            try:
                sparse = relaxation_of(problem, replace(level, by_terms=True))
                options = [sparse, *options] if whole is None or 3 * sparse.entries <= whole.entries else options
            except Refusal:
                pass
        if not (options := [option for option in options if option.largest_block <= settings.largest_block]):
            if any_yet:
                return
            raise refusal or Refusal("the relaxation is too large")
        any_yet = True
        yield from options


def prove_bound(problem: SosProblem, bound: fmpq, settings: Settings) -> Certificate | None:
    """That the objective is at least `bound`. Unscaled coordinates give the simplest identities, so they go first."""
    scalings = [Scaling(problem, None)]
    if abs(root_scale(problem)) > 2:
        scalings.append(Scaling(problem, root_scale(problem)))
    for same_level in zip(*(relaxations(scaling, settings, True) for scaling in scalings), strict=False):
        for scaling, relaxation in zip(scalings, same_level, strict=True):
            if inner := relaxation.certificate_with(scaling.inner_value(bound), settings.solver):
                return verified(scaling.outer_certificate(inner))
    return None


def without_objective(problem: SosProblem) -> SosProblem:
    return replace(problem, objective=problem.ring.constant(0))
