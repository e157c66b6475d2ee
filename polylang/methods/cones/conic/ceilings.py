"""Proofs that a task has no solution whose scalar is at a given value, or past it. `direction` is 1 for greater."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from flint import fmpq

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.errors import InputError, Refusal
from polylang.expressions.expression import Expression, constant, product, total, variable
from polylang.expressions.formulas import All, Quantified, Sign, bound_names, conjuncts, expressions_in, mapped
from polylang.methods.cones.conic.clauses import Claim, Clauses
from polylang.methods.cones.conic.forms import Symbols
from polylang.methods.cones.conic.reading import Reading
from polylang.methods.cones.conic.samples import Sampler
from polylang.methods.cones.conic.task import Task
from polylang.methods.cones.conic.trials import Outer, Settings
from polylang.numeric.cones.models import Inequality
from polylang.numeric.cones.monomials import Monomial, variables_of
from polylang.numeric.cones.program import Vector
from polylang.numeric.cones.stability import pairs

_EXCESS, _ROUNDS = "the excess", 4


def _claims_in_scalar(task: Task, symbols: Symbols) -> Iterator[Claim]:
    """The claims that have no other unknown, with the scalar as one more of their variables."""
    for part in conjuncts(task.constraints):
        if isinstance(part, Quantified) and part.expression.variables == [task.scalar]:
            yield from Clauses(symbols, None).claims(Quantified(True, (task.scalar or "",), part))


def counterexample_past(task: Task, direction: int, start: fmpq, settings: Settings) -> fmpq | None:
    """The nearest value found from which on some one point refutes a claim."""
    symbols = Symbols(())
    place, claims = symbols.place(task.scalar or ""), list(_claims_in_scalar(task, symbols))
    samplers = (Sampler(claim, settings.seed) for claim in claims if Sampler.takes(claim))
    return min(
        (r for each in samplers for r in each.failures(place, direction, start)),
        key=lambda r: direction * r,
        default=None,
    )


def _is_closed(claim: Claim, place: int, value: fmpq) -> bool:
    """Whether the values of the scalar for which it holds, near this one, have their limits among them."""

    def has_scalar(support: Iterable[Monomial]) -> bool:
        return place in variables_of(support)

    zeros = [h for group in claim.not_all_zero for h in group]
    moving = [g for g in claim.inequalities if has_scalar(g) and g not in claim.positives]
    if not claim.is_exact or claim.equations or any(map(has_scalar, zeros)):
        return False
    if not moving:
        return claim.relation == GE or not has_scalar(claim.target)
    # Under c*r >= V(x) for a form V, and c*r > 0, each point on the edge is a limit of points inside.
    [g, *_] = moving
    form = [m for m in g if m != (place,)]
    is_a_form = not has_scalar(form) and len(set(map(len, form))) == 1 and () not in form
    is_alone = len(claim.inequalities) == 1 and claim.relation == GE and not has_scalar(claim.target)
    return is_a_form and is_alone and g.get((place,), 0) * value > 0


def is_attained(task: Task, low: fmpq, high: fmpq) -> bool:
    """Whether an optimum between these values is plainly feasible itself."""
    parts = list(conjuncts(task.constraints))
    are_plain = all(isinstance(x, Quantified) or (isinstance(x, Sign) and x.relation == GE) for x in parts)
    is_polynomial = all(e.atoms.keys() <= {task.scalar} for x in parts for e in expressions_in(x))
    if task.unknowns != (task.scalar,) or not are_plain or not is_polynomial:
        return False
    symbols = Symbols(())
    place = symbols.place(task.scalar or "")
    return all(_is_closed(claim, place, value) for claim in _claims_in_scalar(task, symbols) for value in (low, high))


def _linearized(e: Expression, products: Mapping[str, str]) -> Expression:
    terms = []
    for monomial, c in e.terms.items():
        powers = dict(monomial)
        if (
            powers.get(_EXCESS) == 1
            and (name := next((x for x in powers if x in products), None))
            and powers[name] == 1
        ):
            del powers[_EXCESS], powers[name]
            terms.append(product([variable(products[name]), Expression({tuple(powers.items()): c}, e.atoms)]))
        else:
            terms.append(Expression({monomial: c}, e.atoms))
    return total(terms)


def _add_multiples(reading: Reading, count: int) -> None:
    """The excess times each constraint that has only the first `count` unknowns. The excess and the products follow."""

    def is_own(*forms: Vector) -> bool:
        return all(j <= count for form in forms for j in form)

    def moved(form: Vector) -> Vector:
        return {j + count + 1: c for j, c in form.items()}

    model = reading.model
    model.equations += [moved(form) for form in model.equations if is_own(form)]
    plain = [rows for rows, *_ in model.inequalities if all(is_own(*row) for row in rows)]
    model.inequalities += (Inequality([list(map(moved, row)) for row in rows]) for rows in plain)
    for claim in [claim for claim in reading.claims if is_own(*claim.target.values())]:
        target = {monomial: moved(form) for monomial, form in claim.target.items()}
        reading.claims.append(replace(claim, target=target, relation=GE if claim.relation == GT else claim.relation))


def _is_unstable_past(task: Task, direction: int, value: fmpq) -> bool:
    """For a task that is linear in its scalar, so that two values of that tell of all."""
    try:
        here, further = (task.with_image(constant(value + k * direction)).reading.model for k in (0, 1))
    except (Refusal, InputError):
        return False
    if (here.count, len(here.inequalities)) != (further.count, len(further.inequalities)):
        return False
    later = dict(pairs(further))
    return any(key in later and pair.is_tightened_by(later[key]) and pair.is_infeasible() for key, pair in pairs(here))


def is_refuted_past(task: Task, direction: int, value: fmpq, settings: Settings) -> bool:
    """With the scalar as that value plus an excess, and a new unknown for the excess times each of the others."""
    if not set(bound_names(task.constraints)).isdisjoint(task.unknowns):
        return False
    try:
        shifted = task.with_image(constant(value) + variable(_EXCESS).scaled(direction))
        products = {name: f"{_EXCESS} times {name}" for name in shifted.unknowns}
        constraints = All(
            (mapped(shifted.constraints, lambda e: _linearized(e, products)), Sign(variable(_EXCESS), GE))
        )
        reading = Reading(constant(0), constraints, (*shifted.unknowns, _EXCESS, *products.values()))
    except (Refusal, InputError):
        return False
    if _is_unstable_past(task, direction, value):
        return True
    _add_multiples(reading, len(shifted.unknowns))
    outer = Outer(reading, settings)
    for _ in range(_ROUNDS):
        if (trial := outer.trial()) is None:
            return False
        if (found := trial.search.any_point()) is None or not outer.learn_from(found.point.coordinates):
            return trial.search.known.refutation is not None
    return False
