"""A CVXPY problem as a query, and its result in the problem's own variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cvxpy

from polylang.compiler.query import make_query
from polylang.errors import InputError
from polylang.expressions.expression import NAMED_CONSTANTS, variables_in
from polylang.expressions.formulas import All, conjuncts, expressions_in
from polylang.formats.cvxpy import infinities
from polylang.formats.cvxpy.atoms import Reader
from polylang.formats.floats.numbers import Floats, marked
from polylang.formats.variables import integer_constraints, plain_names
from polylang.model.answer import Number
from polylang.model.origins import Listed, Place
from polylang.result import Result


def _stems(names: list[str]) -> list[str]:
    """Distinct identifiers, of which none is a constant's."""
    distinct = [name if names.index(name) == k else f"{name} {k + 1}" for k, name in enumerate(names)]
    return list(plain_names(distinct, lambda name: name.isidentifier() and name not in NAMED_CONSTANTS).values())


class Translation:
    """If the answer `goes_back` to the problem as floats, its variables may have any names."""

    def __init__(self, problem: Any, goes_back: bool = False, may_open: bool = False) -> None:
        if not isinstance(problem, cvxpy.Problem):
            raise InputError(f"expected a cvxpy.Problem, found {type(problem).__name__}")
        try:
            names = [v.name() for v in problem.variables()]
        except AttributeError:  # a few of CVXPY's functions don't convert their arguments
            raise InputError("a part of this problem is no CVXPY expression", hint="put it in cvxpy.Constant") from None
        if not goes_back and (unfit := [name for name in names if not name.isidentifier() or names.count(name) > 1]):
            raise InputError(f"the variable name {unfit[0]!r} is used twice, or is no identifier")
        stems, floats = _stems(names), Floats()
        self.reader = reader = Reader(problem, stems, floats, may_open)
        declared = len(reader.constraints)
        objective = reader.read(problem.objective.expr).item()
        objective = objective.remembering(*(e for table in reader.variables for e in table.ravel()))
        written = list(map(reader.constraint, problem.constraints))
        added, implied = set(reader.added), reader.constraints[declared:]
        guards = [each for each in implied if added.isdisjoint(variables_in(expressions_in(each)))]
        definitions = [each for each in implied if not added.isdisjoint(variables_in(expressions_in(each)))]
        constraints = [*written, *guards, *reader.constraints[:declared], *definitions]
        infinities.refuse([objective, *expressions_in(All(tuple(constraints)))])
        constraints += integer_constraints(reader.integers, list(conjuncts(All(tuple(constraints)))))
        query = make_query(problem.objective.NAME, objective, constraints, {})
        places = [Place(f"constraints[{k}]") for k in range(len(written))]
        places += [Place("the domain of a function")] * len(guards)
        origin = Listed(places, added=reader.added, integers=reader.integers, has_arrays=True)
        query = replace(query, written=len(written), notes=(*query.notes, *reader.notes), origin=origin)
        self.problem, self.query = problem, marked(query, floats.rounding, has_implied_ranges=True)
        self.tables = reader.variables
        """For each of the problem's variables, its entries."""
        self._added = added
        self._own_stems = {stem: name for stem, name in zip(stems, names, strict=True) if name in NAMED_CONSTANTS}

    def _own(self, point: Mapping[str, Number]) -> dict[str, Number]:
        parts = ((name.partition("["), x) for name, x in point.items() if name not in self._added)
        return {self._own_stems.get(stem, stem) + bracket + rest: x for (stem, bracket, rest), x in parts}

    def restored(self, result: Result) -> Result:
        """Without the variables that have been added, and with the names of the symmetric matrices."""
        matrices = (v for v in self.problem.variables() if v.ndim == 2)
        symmetric = tuple(v.name() for v in matrices if any(v.attributes[key] for key in ("symmetric", "PSD", "NSD")))
        result = replace(result, symmetric=symmetric)
        if not (self._added or self._own_stems):
            return result
        result = replace(result, points=tuple(map(self._own, result.points)), ray=None, witness=None, source=None)
        if not self._added:
            return result
        # An added variable with room to move makes many points of one, and a ray or a witness may lean on it.
        return replace(result, points=result.points[:1], count=result.count if result.count in (0, 1) else None)
