"""Semidefinite programs: the level of degree 1, whose identity is a dual solution and whose moments are a point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import GT
from polylang.algebra.polynomials.multivariate import Polynomial, constant_term
from polylang.certificates.identities import Certificate, Summand
from polylang.methods.cones.sos.hierarchy import Settings, without_objective
from polylang.methods.cones.sos.problem import SosProblem
from polylang.model.claims import AtLeast, Empty, Feasible, Minimizers, Unbounded
from polylang.model.findings import Box, Finding
from polylang.numeric.cones.identities import verified
from polylang.numeric.cones.models import Inequality, Model, posed
from polylang.numeric.cones.optimum import Knowledge, Search, far_point
from polylang.numeric.cones.program import Vector
from polylang.numeric.cones.sides import Point
from polylang.numeric.cones.stability import LYAPUNOV, is_unstable

_METHOD = "semidefinite-duality"


def _form(p: Polynomial) -> Vector:
    if p.is_constant():
        return {} if p.is_zero() else {0: p.leading_coefficient()}
    return {exponents.index(1) + 1 if any(exponents) else 0: c for exponents, c in p.terms()}


def _model(problem: SosProblem) -> Model:
    strict = [c.polynomial for c in problem.open_constraints if c.relation == GT]
    inequalities = [Inequality([[_form(p)]], p in strict) for p in problem.inequalities]
    inequalities += [Inequality([list(map(_form, row)) for row in rows]) for rows in problem.matrices]
    return Model(problem.ring.nvars() + 1, _form(problem.objective), list(map(_form, problem.equations)), inequalities)


def _certificate(problem: SosProblem, witness: Point) -> Certificate:
    ring, scalars = problem.ring, len(problem.inequalities)
    summands = []
    for k in range(len(witness.matrices)):
        squares = [(weight, {i: ring.constant(c) for i, c in vector.items()}) for weight, vector in witness.squares(k)]
        if squares:
            summands.append(Summand((k,), None, squares) if k < scalars else Summand((), k - scalars, squares))
    bound, *multipliers = witness.coordinates
    cofactors = list(map(ring.constant, multipliers))
    return verified(Certificate(problem, bound + constant_term(problem.objective), summands, cofactors, fmpq(0), 0))


def _box(problem: SosProblem, coordinates: Sequence[fmpq]) -> Box | None:
    """None if it fails a `!=`, which the program does not have."""
    x = coordinates[1:]
    if any(c.polynomial(*x) == 0 for c in problem.open_constraints):
        return None
    return {name: Enclosure(c, c) for name, c in zip(problem.ring.names(), x, strict=True)}


def _with_point(problem: SosProblem, known: Knowledge, bounds: Finding) -> Finding:
    if not known.point or (box := _box(problem, far_point(known, constant_term(problem.objective)))) is None:
        return bounds
    if known.is_unbounded:
        return Finding(_METHOD, [Feasible((box,)), Unbounded()])
    upper = known.point.value + constant_term(problem.objective)
    has_holes = any(c.relation != GT for c in problem.open_constraints)
    attained = True if upper == bounds.lower else None if has_holes else known.is_attained
    return bounds.claiming(Feasible((box,), upper), Minimizers.of(attained))


def _infeasible(problem: SosProblem, search: Search, method: str) -> Finding:
    """With an identity, if there is a rational one."""
    if direction := search.farkas_witness():
        return Finding(_METHOD, [Empty(_certificate(without_objective(problem), direction))])
    return Finding(method, [Empty()])


def semidefinite_bounds(problem: SosProblem, settings: Settings) -> Iterator[Finding]:
    model = _model(problem)
    search, bounds, certified = Search(posed(model), settings.solver), Finding(_METHOD), None
    if is_unstable(model):
        yield _infeasible(problem, search, LYAPUNOV)
        return
    for known in search.closing():
        if known.refutation is not None:
            yield _infeasible(problem, search, _METHOD)
            return
        if known.witness and known.witness is not certified:
            certificate, certified = _certificate(problem, known.witness), known.witness
            bounds = bounds.claiming(AtLeast(certificate.bound, certificate))
        yield _with_point(problem, known, bounds)
