"""The finished graph, in the arrays that the search works on."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from polylang.expressions.expression import merged_atoms
from polylang.expressions.formulas import conjuncts
from polylang.expressions.substitution import guards
from polylang.methods.branching.graph.choices import add_rows_for_choices
from polylang.methods.branching.graph.columns import Columns, Row
from polylang.methods.branching.graph.constraints import Constraints, whole_multiplier
from polylang.methods.branching.graph.decay import add_rows_for_decay
from polylang.methods.branching.graph.expressions import Expressions
from polylang.methods.branching.graph.products import add_products_of_rows
from polylang.methods.branching.graph.tails import add_rows_for_tails
from polylang.model.problem import Problem
from polylang.numeric.intervals import Indices, units_of
from polylang.numeric.points.requirements import requirements
from polylang.numeric.sparse import combined, indices
from polylang.numeric.tape import Applied, Product, Sum, families, operands_of, product_table


class Graph:
    """Each feasible point of the problem extends to values of all the columns that meet every row and definition.

    Unless it `is_plain`, it has rows for tails, decay and choices, which no identity proves.
    """

    def __init__(self, problem: Problem, is_plain: bool = False) -> None:
        self.columns = columns = Columns(len(problem.variables))
        domain = [guard.expression for guard in guards(problem.atoms)]
        expressions = Expressions(columns, problem.variables, {**problem.atoms, **merged_atoms(domain)})
        constraints = Constraints(columns, expressions, problem.variables)
        parts, count = list(conjuncts(requirements(problem))), len(domain)
        constraints.note_domains(parts)
        constraints.add_all(parts[:count])
        self.guards = len(constraints.demands)
        """So many of the demands, the first, say where the functions are defined."""
        constraints.add_all(parts[count:])
        stated = list(columns.rows)
        goal = expressions.form(problem.goal, sense=1)
        self.goal_scale = whole_multiplier(columns, goal) or fmpq(1)
        """The goal's column is this multiple of it, which is an integer where that can be."""
        self.goal = columns.new_sum(combined([(self.goal_scale, goal)]))
        if not is_plain:
            add_rows_for_tails(columns)
            add_rows_for_decay(columns)
            add_rows_for_choices(columns)
        add_products_of_rows(columns, stated)
        expressions.polynomials.link()

        self.one, self.size = columns.one, len(columns.low)
        self.definitions, self.demands = columns.definitions, constraints.demands
        self.choices = constraints.choices
        self.rows: list[Row] = columns.rows
        self.bounds = np.array([columns.low, columns.high], dtype=float)
        self.units = units_of(self.bounds)
        self.is_integer = np.array(columns.is_integer)
        self.decisions, self.positive = indices(constraints.decisions), indices(constraints.positive)
        self.continuous = np.flatnonzero(~self.is_integer[: self.one])
        defined = self.definitions.values()
        self.products = product_table([*(d for d in defined if isinstance(d, Product)), *columns.implied_products])
        self.families = families(d for d in defined if isinstance(d, Applied))
        self.inputs = self._inputs()
        """For each column, the variables and decisions on which it depends."""

    def _inputs(self) -> list[frozenset[int]]:
        own, found = {*range(self.one), *self.decisions.tolist()}, list[frozenset[int]]()
        for j in range(self.size):
            operands = operands_of(self.definitions[j]) if j in self.definitions else []
            found.append(frozenset({j} & own).union(*(found[i] for i in operands)))
        return found

    @property
    def is_linear(self) -> bool:
        return not self.products.size and not self.families

    def is_affine(self, j: int) -> bool:
        """Whether the column is a variable, a decision, or a sum of such."""
        definition = self.definitions.get(j)
        if isinstance(definition, Sum):
            return not any(i in self.definitions for i in definition.form)
        return definition is None

    def may_cancel(self, j: int) -> bool:
        """Whether a sum has terms of both signs."""
        definition = self.definitions[j]
        return isinstance(definition, Sum) and min(definition.form.values()) < 0 < max(definition.form.values())

    def curved_variables(self) -> Indices:
        """Those that a function is applied to, or that are multiplied by more than a switch."""
        switches = {demand.switch for demand in self.demands}
        operands = [j for family in self.families for j in family.operands]
        operands += [j for _, *pair in self.products.T if switches.isdisjoint(pair) for j in pair]
        return indices(sorted({i for j in operands for i in self.inputs[j] if i < self.one}))
