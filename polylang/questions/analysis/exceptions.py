"""A formula that holds for most values of the parameters, joined with those for the other values."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping

from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import rules
from polylang.expressions.conditions import text_of
from polylang.expressions.expression import VARIABLE, AtomRing, Expression, multiplied_out, variable
from polylang.expressions.formulas import All, Sign, negated
from polylang.expressions.substitution import guards
from polylang.questions.analysis.parts import domain_without, is_impossible

Images = Mapping[str, Expression]


def _open_guards(value: Expression, given: Expression) -> list[Sign]:
    """The conditions for the value to be defined, but for those that hold wherever the given formula is."""
    known = list(guards(given.atoms))
    new = guards({text: atom for text, atom in value.atoms.items() if text not in given.atoms})
    return [guard for guard in new if not is_impossible(*known, negated(guard))]


def _solved_factors(e: Expression) -> Iterator[tuple[str, Expression] | None]:
    """For each factor, a variable and its value where that factor is 0. None for one that is not so simple."""
    ring = AtomRing([whole := multiplied_out(e)])
    for factor, _ in ring.polynomial(whole).factor()[1]:
        if not (part := ring.expression(factor).pruned()).variables:
            continue
        solved = None
        for name in part.variables if all(atom.kind == VARIABLE for atom in part.atoms.values()) else ():
            if (slope := part.terms.get(((name, 1),))) and name not in (
                rest := part - variable(name).scaled(slope)
            ).used:
                solved = solved or (name, rest.scaled(-1 / slope).pruned())
        yield solved


def by_cases(
    value: Expression, given: Expression, at: Callable[[Images], Expression], is_whole: bool, beside: str = ""
) -> Expression:
    """`value` is right wherever it is defined, and `at` finds the answer anew at some values of the parameters.

    Where it is undefined though the `given` formula is not, those are tried. If that can't be done everywhere, an
    answer that must be whole is refused, and any other shows its condition. Parts with the name `beside` are settled.
    """
    doubts = _open_guards(domain_without(value, beside), given)
    special: dict[str, tuple[Sign, Expression]] = {}
    for guard in doubts:
        for solved in _solved_factors(guard.expression) if guard.relation == NE else [None]:
            if solved is None and is_whole:
                raise Refusal(f"the formula that was found needs {text_of(guard)}")
            if solved is not None:
                condition = Sign(variable(solved[0]) - solved[1], EQ)
                with contextlib.suppress(UndefinedValue, *[] if is_whole else [Refusal]):  # then it has no value there
                    special[text_of(condition)] = condition, at(dict([solved]))
    if not special and len(list(guards(value.reached()))) >= len(list(guards(value.atoms))):
        return value
    usual = All(tuple({text_of(guard): guard for guard in doubts}.values()))
    pieces = [(condition, e.pruned()) for condition, e in special.values()]
    return rules.piecewise([*pieces, (usual, value.pruned())]).remembering(given) if doubts else value
