"""The graph's columns and rows as the checker has them. The user's variables come first, then the switches."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from polylang.errors import Refusal
from polylang.expressions.formulas import fresh_name
from polylang.methods.branching.graph.graph import Graph
from polylang.model.terms import term_of
from polylang.numeric import tape
from polylang.numeric.sparse import Form
from polylang.proofs.rules.branching import columns
from polylang.proofs.rules.branching.columns import Column, Columns, Constant, Curve, Product, Sum

Stated = tuple[Form, str]
"""A form in the graph's columns, and its relation to 0."""


class Layout:
    """`variables` are the graph's, and `names` the statement's. Raises `Refusal` if a column stands for no term."""

    def __init__(self, graph: Graph, variables: Sequence[str], names: Sequence[str]) -> None:
        self.graph, self.switches = graph, dict[int, str]()
        for outer, switches in graph.choices:
            for k in switches if outer == graph.one else ():
                self.switches[k] = fresh_name(f"switch{len(self.switches) + 1}", {*names})
        self.names = (*names, *self.switches.values())
        self.inputs = {**dict(enumerate(variables)), **self.switches}
        """The name of each column that is a variable for the checker."""
        others = [j for j in range(graph.size) if j not in self.inputs]
        if not {*variables} <= {*names} or any(
            j not in graph.definitions | graph.columns.constants for j in others[1:]
        ):
            raise Refusal("a column stands for no term")
        index = {name: place for place, name in enumerate(self.names)}
        self.place = {j: index[name] for j, name in self.inputs.items()}
        self.place |= {j: place for place, j in enumerate(others, len(self.names))}
        self.definitions = tuple(map(self._column, others[1:]))
        self.columns = Columns(self.names, {x for j, x in self.inputs.items() if graph.is_integer[j]}, self.definitions)
        self.rows: list[Stated] = []
        """Those that the proof uses."""
        self._numbers: dict[object, int] = {}

    def form(self, form: Form) -> columns.Form:
        return tuple((self.place[j], c) for j, c in form.items())

    def _column(self, j: int) -> Column:
        match self.graph.definitions.get(j):
            case tape.Sum(_, form):
                return Sum(self.form(form))
            case tape.Product(_, left, right):
                return Product(self.place[left], self.place[right])
            case tape.Applied(_, operand, kind, exponent):
                return Curve(kind, self.place[operand], exponent)
        return Constant(term_of(self.graph.columns.constants[j]))

    def number_of(self, form: Form, relation: str) -> int:
        """The row's place among those that the proof uses."""
        if (key := (relation, *((j, c.p, c.q) for j, c in form.items()))) not in self._numbers:
            self._numbers[key] = len(self.rows)
            self.rows.append((form, relation))
        return self._numbers[key]

    def stated_end(self, j: int, sign: int) -> Form | None:
        """The row that gives a column its lower end for 1, or its upper end for -1, if it has been stated."""
        if (end := self.graph.columns.ends.get((j, sign))) is None:
            return None
        return {j: fmpq(sign), self.graph.one: -sign * end} if end else {j: fmpq(sign)}
