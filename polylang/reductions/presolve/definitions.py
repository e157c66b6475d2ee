"""Variables that only name an expression, such as a model's `objvar`.

A variable goes if an equation defines it, and it occurs nowhere but as a term of its own. So no degree rises, no atom
changes, and a proof can be taken back (`reductions/linking.py`).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ
from polylang.expressions.expression import Expression, combination, variable
from polylang.expressions.formulas import All, Sign, expressions_in
from polylang.model.problem import Problem

_MOST_COPIES = 3  # of a definition: enough for the objective and two bounds, and it keeps a sparse problem sparse
_LEAST_ROOM, _MOST_GROWTH = 20_000, 5  # for copied terms: so many, and so many times those that there were
_MOST_NAMES_LISTED = 10
_OBJECTIVE = -1


def _entangled(problem: Problem) -> Iterator[str]:
    """The variables that occur in some other way than as a term of the objective or of a plain constraint."""
    others = All((problem.claim, *(part for part in problem.parts if not isinstance(part, Sign))))
    for e in [*expressions_in(others), *(argument for atom in problem.atoms.values() for argument in atom.arguments)]:
        yield from e.atoms
    for e in [problem.objective, *(sign.expression for sign in problem.signs)]:
        yield from (name for monomial in e.terms for name, power in monomial if power > 1 or len(monomial) > 1)


class _Row:
    """An expression, with the multiples of equations that have been added to it. They are summed only at the end."""

    def __init__(self, e: Expression, candidates: set[str]) -> None:
        self.summands, self.weights = [e], [fmpq(1)]
        self.slopes = {name: e.terms[((name, 1),)] for name in e.used & candidates}

    def total(self) -> Expression:
        return combination(tuple(self.summands), tuple(self.weights)) if self.summands[1:] else self.summands[0]


_Places = dict[str, set[_Row]]


class _Elimination:
    """Gauss and Jordan's, on the objective and the plain constraints. These are numbered by their places."""

    def __init__(self, problem: Problem) -> None:
        self._candidates = set(problem.variables) - set(_entangled(problem))
        stated = {i: part.expression for i, part in enumerate(problem.parts) if isinstance(part, Sign)}
        stated[_OBJECTIVE] = problem.objective
        self.rows = {i: _Row(e, self._candidates) for i, e in stated.items()}
        self.definitions: dict[str, _Row] = {}
        self._room = _LEAST_ROOM + _MOST_GROWTH * sum(len(e.terms) for e in stated.values())
        self._in_rows: _Places = defaultdict(set)
        self._in_definitions: _Places = defaultdict(set)
        for row in self.rows.values():
            for name in row.slopes:
                self._in_rows[name].add(row)

    def solve(self, i: int) -> None:
        """The i-th constraint, an equation, for the variable that occurs least, if there is one."""
        row = self.rows[i]
        name = min(sorted(row.slopes), key=lambda name: len(self._in_rows[name]), default=None)
        if name is None or len(self._in_rows[name]) > 1 + _MOST_COPIES:
            return
        equation = row.total()
        fill = len(equation.terms) * (len(self._in_rows[name]) + len(self._in_definitions[name]))
        if fill > self._room:
            return
        self._room -= fill
        del self.rows[i]
        self._candidates.remove(name)
        pivot = row.slopes.pop(name)
        self.definitions[name] = image = _Row(variable(name) - equation.scaled(1 / pivot), self._candidates)
        for other in row.slopes:
            self._in_rows[other].remove(row)
            self._in_definitions[other].add(image)
        for places in (self._in_rows, self._in_definitions):
            for user in places.pop(name) - {row}:
                slope = user.slopes.pop(name)
                user.summands.append(equation)
                user.weights.append(-slope / pivot)
                for other, c in image.slopes.items():
                    if new_slope := user.slopes.pop(other, 0) + slope * c:
                        user.slopes[other] = new_slope
                        places[other].add(user)
                    else:
                        places[other].remove(user)

    def tidied(self, e: Expression) -> Expression:
        """Without the memory of the variables that are gone."""
        return e.with_atoms({name: atom for name, atom in e.atoms.items() if name not in self.definitions})


def substitute_definitions(problem: Problem) -> Problem | None:
    equations = [i for i, part in enumerate(problem.parts) if isinstance(part, Sign) and part.relation == EQ]
    # A linear program gains nothing, and may be very large.
    if not equations or (problem.is_linear and problem.is_polynomial):
        return None
    work = _Elimination(problem)
    for i in equations:
        if len(work.definitions) + 1 < len(problem.variables):  # the methods need a variable
            work.solve(i)
    if not (names := list(work.definitions)):
        return None
    definitions = {name: work.tidied(row.total()) for name, row in work.definitions.items()}
    parts = [
        Sign(work.tidied(work.rows[i].total()), part.relation) if isinstance(part, Sign) else part
        for i, part in enumerate(problem.parts)
        if i in work.rows or not isinstance(part, Sign)
    ]
    listed = ", ".join(names) if len(names) <= _MOST_NAMES_LISTED else f"{len(names):,} variables"
    return replace(
        problem,
        # Where a definition is undefined, the problem still is.
        objective=work.tidied(work.rows[_OBJECTIVE].total().remembering(*definitions.values())),
        constraints=All(tuple(parts)),
        variables=tuple(name for name in problem.variables if name not in work.definitions),
        definitions=definitions,
        steps=(*problem.steps, f"substitute the definition{'s' * (len(names) > 1)} of {listed}"),
    )
