"""What an answer leaves unsaid: that the constraints have no point, or that the claim is undefined at some of theirs.

Signs and a few simple points settle most queries. The rest is asked of the methods, in a process that is soon stopped.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from polylang.algebra.polynomials.conditions import GE, NE
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.conditions import Condition
from polylang.expressions.expression import (
    PIECEWISE,
    POWER,
    ROOT_OF,
    Atom,
    constant,
    merged_atoms,
    of_atom,
    variable,
)
from polylang.expressions.formulas import All, Either, Formula, Quantified, Sign, conjuncts, expressions_in, negated
from polylang.expressions.substitution import real_guard
from polylang.model.answer import Number, any_point, is_open
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.questions.domains import discrete_variables, is_discrete, nonnegative_domain
from polylang.questions.plain_signs import Signs
from polylang.questions.simple_points import holds_at, simple_points
from polylang.reductions.lowering.sentences import definition
from polylang.render.results import point_text
from polylang.result import Result, unknown

Solver = Callable[[Query, Budget], Result]
Point = Mapping[str, Number]

_NO_POINT = "no point satisfies the constraints, so they prove any claim"
_MAY_HAVE_NONE = "it was not decided whether any point satisfies the constraints"
_MAY_BE_UNDEFINED = (
    "it was not decided whether the claim is defined at every point; it is proved wherever it is defined"
)
_WORK = 3 * MEGA


def _guard(atom: Atom, discrete: set[str]) -> Formula | None:
    """Where this fails, the atom is undefined."""
    if atom.kind == POWER:
        base, exponent = atom.arguments
        has_no_pole = Either((Sign(base, NE), Sign(exponent, GE)))
        return has_no_pole if is_discrete(exponent, discrete) else nonnegative_domain(atom)
    if atom.kind in (PIECEWISE, ROOT_OF) and atom.arguments:
        return Quantified(False, ("its value",), definition(atom, variable("its value")))
    return real_guard(atom) if any(argument.variables for argument in atom.arguments) else None


def _brief(budget: Budget) -> Budget:
    return replace(budget, wants_certificate=False).limited(_WORK, 0.8)


class Hypotheses:
    """The constraints of a query, and where its claim or objective is defined. Parameters count as variables."""

    def __init__(self, query: Query, solve: Solver) -> None:
        self._query, self._solve = query, solve
        self._given = All((query.assumptions, query.constraints))
        own, signs = merged_atoms(expressions_in(self._given)), Signs(self._given)
        atoms = merged_atoms([query.objective, *expressions_in(query.claim)])
        discrete = discrete_variables(query)
        needed = (_guard(atom, discrete) for name, atom in atoms.items() if name not in own)
        self._guards = tuple(guard for guard in needed if guard and not signs.imply(guard))
        self._has_constraints = any(True for _ in conjuncts(self._given))

    @property
    def doubts(self) -> tuple[str, ...]:
        """The notes of a proof that is stopped before the checks."""
        return (*[_MAY_HAVE_NONE] * self._has_constraints, *[_MAY_BE_UNDEFINED] * bool(self._guards))

    def _asked(self, query: Query, budget: Budget) -> Result:
        result = attempt(partial(self._solve, query, budget), budget) if budget.remaining else None
        return unknown(query.kind, "") if result is None else result

    def _point_where(self, condition: Formula, budget: Budget) -> Point | bool | None:
        """One at which the constraints hold too. False if there is none, and None if that is not told."""
        names = (*self._query.parameters, *self._query.variables)
        query = Query("find", constant(0), All((self._given, condition)), names)
        simple = simple_points(replace(query, constraints=self._given))
        if (point := next((x for x in simple if holds_at(query.constraints, x)), None)) is not None:
            return point
        found = self._asked(query, budget)
        return False if found.status == Status.INFEASIBLE else any_point(found)

    def _shown(self, point: Point) -> str:
        return point_text({name: x for name, x in point.items() if name not in self._query.hidden})

    def _on_the_domain(self, budget: Budget) -> Iterator[str]:
        is_told = True
        for guard in self._guards:
            point = self._point_where(negated(guard), budget)
            is_told &= point is not None
            if not isinstance(point, Mapping):
                continue
            places = "point" + " that satisfies the constraints" * self._has_constraints
            if self._point_where(All(self._guards), budget) is False:
                yield f"the claim is undefined at every {places}, so it speaks of no point"
            else:
                shown = self._shown(point)
                yield f"the claim is undefined at some points, such as {shown}; it is proved wherever it is defined"
            return
        yield from [_MAY_BE_UNDEFINED] * (not is_told)

    def _on_the_parameters(self, budget: Budget) -> Iterator[str]:
        query = self._query
        search = Query("find", constant(0), query.constraints, query.variables)
        found = self._asked(replace(search, parameters=query.parameters, assumptions=query.assumptions), budget)
        if empty := [case.when for case in found.cases if case.status == Status.INFEASIBLE]:
            yield f"if {Condition((Either(tuple(empty)),)) if empty[1:] else empty[0]}, {_NO_POINT}"
        if is_open(found):
            yield f"{_MAY_HAVE_NONE}, for each value of the parameters"

    def notes_if_infeasible(self, budget: Budget) -> Iterator[str]:
        """For an optimum: the cause may be its objective."""
        point = self._point_where(All(()), _brief(budget)) if self._guards else False
        if isinstance(point, Mapping):
            yield f"points such as {self._shown(point)} satisfy the constraints, but the objective is undefined at each"
        elif point is None:
            yield "a point at which the objective is undefined does not count"

    def notes_if_proved(self, budget: Budget) -> Iterator[str]:
        budget = _brief(budget)
        point = self._point_where(All(()), budget.limited(math.inf, 0.7 if self._guards else 1))
        if point is False:
            yield _NO_POINT
            return
        if point is None:
            yield _MAY_HAVE_NONE
        elif self._query.parameters and any(True for _ in conjuncts(self._query.constraints)):
            yield from self._on_the_parameters(budget.limited(math.inf, 0.7 if self._guards else 1))
        yield from self._on_the_domain(budget)


def notes_on_options(query: Query) -> Iterator[str]:
    """A part of one option of an `or` excludes the points at which it is undefined, from the other options too."""
    parts = list(conjuncts(query.constraints))
    plain = All(tuple(part for part in parts if not isinstance(part, Either)))
    elsewhere, signs = merged_atoms([query.objective, *expressions_in(plain)]), Signs(plain)
    for choice in (part for part in parts if isinstance(part, Either)):
        options = [merged_atoms(expressions_in(option)) for option in choice.parts]
        for name, atom in merged_atoms(expressions_in(choice)).items():
            is_of_one_option = name not in elsewhere and not all(name in atoms for atoms in options)
            guard = real_guard(atom) if is_of_one_option and of_atom(name, atom).variables else None
            if guard and not signs.imply(guard):
                yield f"points at which {of_atom(name, atom)} is undefined do not count, whichever option of `or` holds"
                return
