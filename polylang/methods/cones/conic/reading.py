"""A query's goal and constraints, as a linear model and as claims for all values of other variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.determinants import matrix_of
from polylang.expressions.expression import VARIABLE, Expression, merged_atoms, of_atom
from polylang.expressions.formulas import (
    Definite,
    Formula,
    Quantified,
    Semidefinite,
    Sign,
    SumOfSquares,
    conjuncts,
    expressions_in,
    leaves,
    truth,
)
from polylang.methods.cones.conic.clauses import Claim, Clauses, of_squares
from polylang.methods.cones.conic.convex import Epigraphs
from polylang.methods.cones.conic.forms import Symbols
from polylang.numeric.cones.models import Forms, Inequality, Model
from polylang.numeric.cones.program import ONE, ZERO, Vector, combination

_FALSE: Vector = {0: ONE}


def logarithms(goal: Expression) -> Iterator[tuple[str, fmpq, Sequence[Sequence[Expression]]]]:
    """Each term -weight * log det of a matrix, with its atom's name. A linear argument is a matrix of one entry."""
    for monomial, c in goal.terms.items():
        atom = goal.atoms[monomial[0][0]] if len(monomial) == 1 == monomial[0][1] and c < 0 else None
        if atom and atom.kind == "log" and atom.arguments[0].variables:
            yield monomial[0][0], -c, matrix_of(atom.arguments[0]) or [[atom.arguments[0]]]


def _has_irrational_constant(formula: Formula) -> bool:
    atoms = merged_atoms(e.pruned() for e in expressions_in(formula)).values()
    return any(atom.kind != VARIABLE and not any(e.variables for e in atom.arguments) for atom in atoms)


def _may_be_undefined(formula: Formula) -> bool:
    atoms = merged_atoms(expressions_in(formula)).items()
    return any(atom.is_partial and of_atom(name, atom).variables for name, atom in atoms)


class Reading:
    """Raises `NotLinear` if the unknowns don't enter linearly. `weight` is for premises that have unknowns."""

    def __init__(
        self, goal: Expression, constraints: Formula, unknowns: Sequence[str], weight: fmpq | None = None
    ) -> None:
        self.goal, self.unknowns, self.symbols = goal, unknowns, Symbols(unknowns)
        self.model, self.claims = Model(len(unknowns) + 1), list[Claim]()
        self._epigraphs, self._weight = Epigraphs(self.model, self.symbols), weight
        for part in conjuncts(constraints):
            self._read(part)
        self.has_all_logarithms = True
        """Whether the constraints keep each matrix under a logarithm from being indefinite."""
        self._read_goal(goal)

    @property
    def is_plainly_false(self) -> bool:
        return _FALSE in self.model.equations

    def _forms(self, rows: Sequence[Sequence[Expression]]) -> Forms:
        spend(5 * sum(map(len, rows)))
        return [list(map(self._epigraphs.linear, row)) for row in rows]

    def _read(self, part: Formula) -> None:
        is_constant = not isinstance(part, Semidefinite | Definite | Quantified | SumOfSquares)
        if is_constant and (verdict := truth(part)) is not None and not (verdict and _may_be_undefined(part)):
            self.model.equations += [] if verdict else [_FALSE]
        elif isinstance(part, SumOfSquares) and part.holds:
            self.claims.append(of_squares(part, self.symbols))
        elif any(isinstance(leaf, Quantified) for leaf in leaves(part)) or _has_irrational_constant(part):
            self.claims += Clauses(self.symbols, self._weight).claims(part)
        elif isinstance(part, Semidefinite | Definite):
            self.model.inequalities.append(Inequality(self._forms(part.rows), isinstance(part, Definite)))
        elif isinstance(part, Sign) and part.relation == EQ:
            self.model.equations.append(self._epigraphs.linear(part.expression))
        elif isinstance(part, Sign) and part.relation in (GE, GT):
            room = combination([(-ONE, self._epigraphs.above(-part.expression))])
            self.model.inequalities.append(Inequality([[room]], part.relation == GT))
        else:
            raise Refusal("a conic program has no `or`, `!=`, rank or integer")

    def _read_goal(self, goal: Expression) -> None:
        weighted = []
        terms, atoms = dict(goal.terms), dict(goal.atoms)
        for name, weight, rows in logarithms(goal):
            weighted.append(Inequality(forms := self._forms(rows), weight=weight))
            self.has_all_logarithms &= len(rows) == 1 or self._keeps_semidefinite(forms)
            del terms[(name, 1),], atoms[name]
            if (inner := goal.atoms[name].arguments[0].as_atom) and goal.atoms[inner].rule:
                del atoms[inner]
        self.model.goal = self._epigraphs.above(Expression(terms, atoms))
        self.model.inequalities += weighted

    def _keeps_semidefinite(self, forms: Forms) -> bool:
        """Whether it is plainly a sum of semidefinite matrices, of which one may be a part of a constraint's."""
        n, inequalities = len(forms), self.model.inequalities
        scalars = [rows[0][0] for rows, *_ in inequalities if len(rows) == 1]
        positive = {0} | {j for form in scalars for j, c in form.items() if c > 0 and _is_lower_bound(form, j)}

        def is_plain(rows: Forms) -> bool:
            used = {j for row in rows for form in row for j in form}
            parts = (fmpq_mat([[form.get(j, ZERO) for form in row] for row in rows]) for j in used)
            return used <= positive and all(definiteness(part) >= 0 for part in parts)

        def less(rows: Forms, first: int) -> Forms:
            return [
                [combination([(ONE, forms[i][j]), (-ONE, rows[first + i][first + j])]) for j in range(n)]
                for i in range(n)
            ]

        corners = ((rows, first) for rows, *_ in inequalities for first in range(len(rows) - n + 1))
        return is_plain(forms) or any(is_plain(less(rows, first)) for rows, first in corners)


def _is_lower_bound(form: Vector, j: int) -> bool:
    """Whether the form has only this unknown, and no positive constant."""
    return form.keys() <= {0, j} and form.get(0, ZERO) <= 0
