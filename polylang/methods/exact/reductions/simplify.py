"""Constraints in a normal form: none is trivial, repeated, or has a repeated factor."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from polylang.algebra import prices
from polylang.algebra.numbers.roots import sign
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, AnyOf, Condition, Constraint
from polylang.algebra.polynomials.multivariate import degree, normalized, primitive, product
from polylang.execution.work import spend
from polylang.methods.exact.reductions.step import Step, contradiction, replacement
from polylang.model.program import Program

_FALSE = AnyOf[Constraint](())


def simplify(program: Program) -> Step | None:
    conditions = _conjunction(program.conditions)
    if _FALSE in conditions:
        return contradiction("the constraints contradict each other")
    if conditions == program.conditions:
        return None
    return replacement("simplify the constraints", replace(program, conditions=conditions))


def _conjunction(conditions: Iterable[Condition]) -> tuple[Condition, ...]:
    found: dict[object, Condition] = {}
    for condition in conditions:
        for part in _squarefree(condition) if isinstance(condition, Constraint) else _disjunction(condition):
            if isinstance(part, AnyOf):
                found[len(found), id(part)] = part
            elif part.relation == GE and (opposite := (str(-part.polynomial), GE)) in found:
                del found[opposite]
                found[str(normalized(part.polynomial)), EQ] = Constraint(normalized(part.polynomial), EQ)
            else:
                found[str(part.polynomial), part.relation] = part
    return tuple(found.values())


def _disjunction(condition: AnyOf[Constraint]) -> tuple[Condition, ...]:
    options = [option for option in map(_conjunction, condition.options) if _FALSE not in option]
    if not all(options):
        return ()
    return options[0] if len(options) == 1 else (AnyOf(tuple(options)),)


def _squarefree(constraint: Constraint) -> tuple[Condition, ...]:
    p, relation = constraint.polynomial, constraint.relation
    if p.is_constant():
        return () if relation.accepts(sign(p.leading_coefficient())) else (_FALSE,)
    ring = p.context()
    spend(prices.of_factoring(p) / 4 + 10 * len(p))
    scale, parts = p.factor_squarefree() if degree(p) > 1 else (1, [(p, 1)])
    if relation in (EQ, NE):
        return (Constraint(normalized(product(ring, (part for part, _ in parts))), relation),)
    if all(power == 1 for _, power in parts):
        return (Constraint(primitive(p), relation),)
    odd = Constraint(product(ring, (part for part, power in parts if power % 2)) * scale, relation)
    even = product(ring, (part for part, power in parts if power % 2 == 0))
    if relation == GT:
        return _conjunction([odd, Constraint(even, NE)])
    return _disjunction(AnyOf(((odd,), (Constraint(even, EQ),))))
