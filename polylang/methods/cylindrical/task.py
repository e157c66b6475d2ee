"""A query as formulas over polynomials. Its feasible points are what it asks for: for `prove`, the counterexamples."""

from __future__ import annotations

from functools import cached_property

from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import variable
from polylang.expressions.formulas import All, Integral, Sign, conjuncts, expressions_in
from polylang.methods.cylindrical.logic.ordering import in_order
from polylang.methods.cylindrical.logic.simplification import knowledge
from polylang.methods.cylindrical.logic.virtual import eliminated
from polylang.methods.cylindrical.space import known_signs, ranges
from polylang.model.query import Query
from polylang.reductions.lowering.sentences import Reader

LEVEL = "the goal's value"


class Task:
    """The goal is the objective, negated for a maximum. `level` is the position of a variable for its value."""

    def __init__(self, query: Query) -> None:
        self.query, self.goal = query, query.goal
        self.reader = reader = Reader(query.parameters)
        parameters, unknowns = (list(map(reader.position, names)) for names in (query.parameters, query.variables))
        self.integers = [part for part in conjuncts(query.assumptions) if isinstance(part, Integral)]
        """Such parameters are answered for as real ones."""
        self.level = reader.position(LEVEL)
        sentences = [
            reader.domain(list(expressions_in(query.assumptions))),
            reader.read(All(tuple(x for x in conjuncts(query.assumptions) if x not in self.integers))),
            reader.domain(query.expressions),
            reader.read(All((query.conditions,))),
            *(reader.read(Sign(variable(LEVEL) - self.goal, relation)) for relation in (EQ, GT)),
        ]
        self.ring = reader.ring()
        defined, assumed, inside, holds, at_level, under_level = (each(self.ring) for each in sentences)
        constants = known_signs(reader, self.ring)
        self.declared = eliminated(logic.both(defined, assumed), constants)
        self.assumptions = logic.both(self.declared, ranges(reader, self.ring))
        self.known = knowledge(self.assumptions, constants)
        self.feasible = eliminated(logic.both(inside, holds), self.known)
        self.graph, self._under_level = at_level, under_level
        """That the level is the goal's value."""
        whole = logic.Junction(True, (self.declared, self.assumptions, self.feasible, at_level))
        functions = [reader.position(name) for name, e in reader.given.items() if not is_constant(e)]
        self.parameters = in_order([x for x in (*parameters, *functions) if x in whole.variables], whole)
        self.unknowns = in_order(unknowns, whole)

    @cached_property
    def at_level(self) -> logic.Formula:
        """The feasible points where the goal is the level."""
        return eliminated(logic.both(self.feasible, self.graph), self.known)

    @cached_property
    def under_level(self) -> logic.Formula:
        return eliminated(logic.both(self.feasible, self._under_level), self.known)

    @property
    def names(self) -> list[str]:
        """Of the unknowns, in their order."""
        return self.reader.names_at(self.unknowns)
