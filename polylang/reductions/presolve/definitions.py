"""Variables that only name an expression, such as a model's `objvar`.

A variable goes if an equation defines it, and it occurs nowhere but as a term of its own. So no degree rises, no atom
changes, and a certificate can be taken back (`proofs.py`).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from polylang.algebra.polynomials.conditions import EQ
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import All, Sign, expressions_in
from polylang.model.problem import Problem

_MOST_COPIES = 3  # of a definition: enough for the objective and two bounds, and it keeps a sparse problem sparse
_MOST_NAMES_LISTED = 10
_OBJECTIVE = -1


def _entangled(problem: Problem) -> Iterator[str]:
    """The variables that occur in some other way than as a term of the objective or of a plain constraint."""
    others = All((problem.claim, *(part for part in problem.parts if not isinstance(part, Sign))))
    for e in [*expressions_in(others), *(argument for atom in problem.atoms.values() for argument in atom.arguments)]:
        yield from e.atoms
    for e in [problem.objective, *(sign.expression for sign in problem.signs)]:
        yield from (name for monomial in e.terms for name, power in monomial if power > 1 or len(monomial) > 1)


def _substituted(e: Expression, name: str, image: Expression) -> Expression:
    slope = e.terms.get(((name, 1),))
    return e if slope is None else e + (image - variable(name)).scaled(slope)


class _Elimination:
    """The objective and the plain constraints, by their places, and where each variable that may go occurs."""

    def __init__(self, problem: Problem) -> None:
        self.expressions = {i: part.expression for i, part in enumerate(problem.parts) if isinstance(part, Sign)}
        self.expressions[_OBJECTIVE] = problem.objective
        self.candidates = set(problem.variables) - set(_entangled(problem))
        self.definitions: dict[str, Expression] = {}
        self.places: dict[str, set[int]] = defaultdict(set)
        for i, e in self.expressions.items():
            self._index(i, e)

    def _index(self, i: int, e: Expression) -> None:
        for name in e.used & self.candidates:
            self.places[name].add(i)

    def solve(self, i: int) -> None:
        """The i-th constraint, an equation, for the variable that occurs least, if there is one."""
        equation = self.expressions[i]
        name = min(sorted(equation.used & self.candidates), key=lambda name: len(self.places[name]), default=None)
        if name is None or len(self.places[name]) > 1 + _MOST_COPIES:
            return
        image = variable(name) - equation.scaled(1 / equation.terms[((name, 1),)])
        del self.expressions[i]
        self.candidates.remove(name)
        for other in equation.used & self.candidates:
            self.places[other].discard(i)
        for k in self.places.pop(name) & self.expressions.keys():
            self.expressions[k] = _substituted(self.expressions[k], name, image)
            self._index(k, self.expressions[k])
        self.definitions[name] = image

    def substitute_back(self) -> None:
        """A definition may use those that were found after it."""
        for name in reversed(self.definitions):
            for later in self.definitions[name].used & self.definitions.keys():
                self.definitions[name] = _substituted(self.definitions[name], later, self.definitions[later])

    def tidied(self, e: Expression) -> Expression:
        """Without the memory of the variables that are gone."""
        atoms = {name: atom for name, atom in e.atoms.items() if name not in self.definitions}
        return e.with_atoms(atoms)


def substitute_definitions(problem: Problem) -> Problem | None:
    equations = [i for i, part in enumerate(problem.parts) if isinstance(part, Sign) and part.relation == EQ]
    # A linear program gains nothing, and may be very large.
    if not equations or (problem.is_linear and problem.is_polynomial):
        return None
    work = _Elimination(problem)
    for i in equations:
        if len(work.definitions) + 1 < len(problem.variables):  # the methods need a variable
            work.solve(i)
    work.substitute_back()
    if not (names := list(work.definitions)):
        return None
    parts = [
        Sign(work.tidied(work.expressions[i]), part.relation) if isinstance(part, Sign) else part
        for i, part in enumerate(problem.parts)
        if i in work.expressions or not isinstance(part, Sign)
    ]
    listed = ", ".join(names) if len(names) <= _MOST_NAMES_LISTED else f"{len(names):,} variables"
    return replace(
        problem,
        # Where a definition is undefined, the problem still is.
        objective=work.tidied(work.expressions[_OBJECTIVE].remembering(*work.definitions.values())),
        constraints=All(tuple(parts)),
        variables=tuple(name for name in problem.variables if name not in work.definitions),
        definitions={name: work.tidied(e) for name, e in work.definitions.items()},
        steps=(*problem.steps, f"substitute the definition{'s' * (len(names) > 1)} of {listed}"),
    )
