"""Proofs that a function is convex, or monotone, where some linear tests hold."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import Refusal
from polylang.expressions.forms.form import ONE, Form, total
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.line.optimum import on_a_line
from polylang.methods.calculus.ranges import ranges
from polylang.methods.calculus.regular import jacobian
from polylang.methods.calculus.task import Task, Test, edges

_LARGEST_BLOCK = 4


def determinant(rows: Sequence[Sequence[Form]]) -> Form:
    if not rows:
        return ONE
    minors = ((j, f, [[*row[:j], *row[j + 1 :]] for row in rows[1:]]) for j, f in enumerate(rows[0]) if f)
    return total((f * determinant(minor)).scaled((-1) ** j) for j, f, minor in minors)


class Interior:
    """The points at which the linear equations hold, and the linear inequalities hold strictly."""

    def __init__(self, names: Sequence[str], bounds: Sequence[Test]) -> None:
        self.tests = [Test(f, EQ if relation == EQ else GT) for f, relation in bounds if relation != NE]
        self._ranges = ranges(names, self.tests)
        sides = (within.tests(name) for name, within in self._ranges.items())
        self.facts = Facts([*self.tests, *itertools.chain.from_iterable(sides)])

    def implies(self, test: Test) -> bool:
        """Whether it is proved to hold, for a form that is defined there."""
        if (verdict := self.facts.verdict(test)) is not None or len(test.form.variables) != 1:
            return bool(verdict)
        [name] = test.form.variables
        low, high = within = self._ranges[name]
        if low == high and low is not None:
            return False
        # An end of the range is reached only if equations fix the variable, and then nothing changes along it.
        conditions = (*within.tests(name, GT), Test(-test.form, test.relation.opposite))
        try:
            return not on_a_line(Task(ONE, conditions, (name,), wants_all=False).with_domain()).is_attained
        except Refusal:
            return False

    def is_smooth(self, f: Form) -> bool:
        return all(self.implies(Test(g, NE if relation in (EQ, NE) else GT)) for g, relation in edges(f))

    def _has_a_semidefinite_hessian(self, f: Form) -> bool:
        names = sorted(f.variables)
        hessian = jacobian(jacobian([f], names)[0], names)
        curved = [i for i, row in enumerate(hessian) if any(row)]
        subsets = (chosen for k in range(len(curved)) for chosen in itertools.combinations(curved, k + 1))
        minors = (determinant([[hessian[i][j] for j in chosen] for i in chosen]) for chosen in subsets)
        return len(curved) <= _LARGEST_BLOCK and all(self.implies(Test(minor, GE)) for minor in minors)

    def is_convex(self, f: Form) -> bool:
        """For a smooth form: group by group of its terms, or as a whole."""
        groups: dict[object, list[Form]] = {}
        for term in f.summands():
            is_polynomial = all(not base.argument.variables for base in term.bases)
            groups.setdefault(term.variables if len(term.variables) == 1 or is_polynomial else term, []).append(term)
        if all(self._has_a_semidefinite_hessian(total(terms)) for terms in groups.values()):
            return True
        polynomial = total(term for term in f.summands() if all(not base.argument.variables for base in term.bases))
        others = (f - polynomial).summands()
        return all(map(self._has_a_semidefinite_hessian, [polynomial, *others])) or self._has_a_semidefinite_hessian(f)
