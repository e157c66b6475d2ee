"""The ledger's second opinion: each point of a finding goes into the query as it was typed."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import InputError
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Atom, Expression, constant, merged_atoms
from polylang.expressions.formulas import Formula, conjuncts, mapped, truth
from polylang.expressions.linear_substitution import LinearSubstitution
from polylang.expressions.substitution import Substitution, guards
from polylang.model.claims import Cases, LocalMinima, Unbounded
from polylang.model.findings import Finding, proved
from polylang.model.query import Query

if TYPE_CHECKING:
    from polylang.model.cases import Case

_BITS, _MOST_BITS = 192, 4096
_SAMPLES = 6

_End = RealAlgebraic | Enclosure | fmpq | None


def _instance_faults(query: Query, case: Case, values: Mapping[str, Expression]) -> Iterator[str]:
    """In ball arithmetic, at values of the parameters where the case applies."""
    atoms = query.atoms
    for point in case.points:
        given = [*point.values(), *([case.value] if case.value else [])]
        numbers = {name: RealAlgebraic(e.rational or 0) for name, e in values.items()}
        balls = list(map(Substitution(merged_atoms(given), numbers, _BITS).value, given))
        if all(ball.is_finite() for ball in balls):
            at = Substitution(
                atoms, {**numbers, **dict(zip(point, map(Enclosure.of_ball, balls), strict=False))}, _BITS
            )
            if not at.may_be(True, query.constraints) or (query.has_claim and not at.may_be(False, query.claim)):
                yield "the point of a case violates a constraint"
            if case.value and abs(at.value(query.objective) - balls[-1]) > 0:
                yield "the objective has another value at the point of a case"


def _case_faults(query: Query, cases: Sequence[Case]) -> Iterator[str]:
    """At a few values of the parameters."""
    draw = random.Random(0)
    for _ in range(_SAMPLES):
        values = {name: constant(fmpq(draw.randint(-3, 8), draw.randint(1, 3))) for name in query.parameters}

        def holds(formula: Formula, values: Mapping[str, Expression] = values) -> bool | None:
            return truth(mapped(formula, lambda e: substitute(e, values)))

        with contextlib.suppress(InputError):
            if holds(query.assumptions):
                if len(applying := [case for case in cases if holds(case.when)]) != 1:
                    yield f"{len(applying)} of its cases apply to the same parameters"
                yield from _instance_faults(query, applying[0], values)


def faults(query: Query, finding: Finding) -> Iterator[str]:
    if cases := finding.get(Cases):
        yield from _case_faults(query, cases.cases)
    if finding.upper is not None and not finding.points:
        yield "its bound has no point"
    if not (claimed := list(_claimed_values(query, finding))):
        return
    atoms = merged_atoms(expressions := query.expressions)
    if not query.has_claim:
        claimed = [each for each in claimed if not _passes_exactly(query, atoms, *each)]
    if not claimed:
        return
    height = max((c.height_bits() for e in expressions for c in e.terms.values()), default=0)
    bits, domain, goal = min(_BITS + 2 * height, _MOST_BITS), list(guards(atoms)), query.goal
    for point, low, high in claimed:
        at = Substitution(atoms, point, bits)
        if not all(at.may_be(True, guard) for guard in domain):
            yield "the query is undefined at its point"
        elif not at.may_be(True, query.constraints):
            yield "its point violates a constraint"
        elif query.has_claim and not at.may_be(False, query.claim):
            yield "the claim holds at its counterexample"
        elif at.value(goal) < _ball(at, low) or at.value(goal) > _ball(at, high):
            yield "the objective has another value at its point"


def _passes_exactly(query: Query, atoms: Mapping[str, Atom], point: Mapping[str, Any], low: _End, high: _End) -> bool:
    """A quicker way to pass, for a rational point of a piecewise linear query."""
    if (at := LinearSubstitution.of(atoms, point)) is None:
        return False
    if not all(map(at.surely_holds, conjuncts(query.constraints))):
        return False
    if (objective := at.value(query.objective)) is None:
        return False
    goal = query.sense * objective
    if isinstance(low, fmpq | None) and isinstance(high, fmpq | None):
        return (low is None or low <= goal) and (high is None or goal <= high)
    return all(end is None or (isinstance(end, RealAlgebraic) and end == RealAlgebraic(goal)) for end in (low, high))


def _ball(at: Substitution, end: _End) -> arb:
    return arb("nan") if end is None else at.ball(RealAlgebraic(end) if isinstance(end, fmpq) else end)


def _claimed_values(query: Query, finding: Finding) -> Iterator[tuple[Mapping[str, Any], _End, _End]]:
    """Each point that is said to be feasible, with what the goal is said to lie between there."""
    if (local := finding.get(LocalMinima)) and not local.approximation:
        yield from ((each.point, proved(each.value), proved(each.value)) for each in local.found)
    if (unbounded := finding.get(Unbounded)) and unbounded.ray:
        yield unbounded.ray.start, None, None
    low: _End = None
    high: _End = None
    if query.has_objective and finding.is_exact:
        low, high = finding.value, finding.value if finding.attained else None
    elif query.has_objective:
        # A bound that comes from points is the value at one of them, so with one point, at that one.
        is_the_bound = finding.count is not None or (len(finding.points) == 1 and finding.attained is not False)
        low, high = finding.lower, finding.upper if is_the_bound else None
    yield from ((point, low, high) for point in finding.points)
