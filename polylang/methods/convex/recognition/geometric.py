"""Geometric programs, which are convex in the logarithms of their variables (Boyd and others, 2007)."""

from __future__ import annotations

from collections.abc import Mapping

from flint import fmpq

from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import MAX, MIN, Atom, Expression
from polylang.expressions.sparse import Terms
from polylang.methods.convex.recognition.forms import UNIT, Form, combined, fixed, logarithm, number, scaled, sign_of
from polylang.methods.convex.recognition.pieces import Graph
from polylang.methods.convex.recognition.products import factors_of, trimmed
from polylang.methods.convex.recognition.reading import constants_among

NOT_GEOMETRIC = "it is no geometric program"


class LogReader:
    """Where all variables are positive, each expression that it reads is defined and positive."""

    def __init__(self, index: Mapping[str, int], atoms: Mapping[str, Atom]) -> None:
        self.graph, self._index, self._atoms = Graph(len(index)), index, atoms
        self.constants = constants_among(atoms)
        self._forms: dict[Expression | str, Form] = {}

    def sides(self, e: Expression) -> tuple[Expression, Expression]:
        """Its positive terms, and the opposite of its negative ones."""
        tables: tuple[Terms, Terms] = {}, {}
        for monomial, c in e.terms.items():
            constant = Expression({tuple(x for x in monomial if x[0] in self.constants): c}, self._atoms)
            sign = sign_of(number(trimmed(constant)))
            tables[sign < 0][monomial] = c * sign
        return Expression(tables[0], self._atoms), Expression(tables[1], self._atoms)

    def _of_base(self, e: Expression, is_signed: bool) -> tuple[Form, int]:
        """The logarithm of its absolute value, and its sign."""
        if self.constants.issuperset(e.used):
            if not (c := number(trimmed(e))):
                raise Refusal(NOT_GEOMETRIC)
            return fixed(logarithm(c)), sign_of(c) if is_signed else 1
        if name := e.as_atom:
            return self._of_atom(name), 1
        if e not in self._forms:
            terms = [self.form(Expression({monomial: c}, self._atoms)) for monomial, c in e.terms.items()]
            self._forms[e] = self.graph.log_sum_exp(terms, [UNIT] * len(terms))
        return self._forms[e], 1

    def _of_atom(self, name: str) -> Form:
        if name in self._index:
            return {self._index[name]: UNIT}
        if name not in self._forms:
            if (atom := self._atoms[name]).kind in (MAX, MIN):
                way = fmpq(1 if atom.kind == MAX else -1)
                self._forms[name] = scaled(self.graph.maximum([scaled(self.form(e), way) for e in atom.arguments]), way)
            elif atom.kind == "exp":
                self._forms[name] = self.graph.exp(self.form(atom.arguments[0]))
            else:
                raise Refusal(NOT_GEOMETRIC)
        return self._forms[name]

    def form(self, e: Expression) -> Form:
        """The form of the logarithm of an expression."""
        parts, sign = [], 1
        for base, power, is_signed in factors_of([(e, 1)]):
            spend(30)
            form, own_sign = self._of_base(base, is_signed)
            parts.append((power, form))
            sign *= own_sign
        if sign < 0:
            raise Refusal(NOT_GEOMETRIC)
        return combined(parts)
