"""Linear and convex quadratic programs with parameters. Pivoting answers at a sample, and the signs in the optimality
conditions are its reasons, so that only the parameters' space is decomposed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from polylang.algebra.linear.matrices import diagonal_blocks, principal_minor_sums
from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.irreducible import all_factors, factors_of
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.errors import Refusal
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.expression import ABS, MAX, MIN, Expression, constant, variable
from polylang.methods.cylindrical.branches import Branch
from polylang.methods.cylindrical.decomposition.decision import decided
from polylang.methods.cylindrical.decomposition.samples import Sample
from polylang.methods.cylindrical.pivoting import Complementarity, Tableau
from polylang.methods.cylindrical.replies import Replier, Reply
from polylang.methods.cylindrical.space import Space
from polylang.methods.cylindrical.task import Task
from polylang.model.status import Status
from polylang.reductions.lowering.tower import alternatives

_Row = list[Polynomial]
"""The coefficient of each unknown, and the constant."""

_WAYS = {logic.NOT_NEGATIVE: (1,), logic.NOT_POSITIVE: (-1,), logic.ZERO: (1, -1)}
_NOT_OF_THIS_KIND = "it is no quadratic program"


class _Program(NamedTuple):
    """Minimize x'*H*x/2 + c'*x + d, where no row is negative. An absolute value or a maximum is one more unknown."""

    hessian: list[list[Polynomial]]
    slopes: _Row
    rows: list[_Row]
    of_equations: set[int]
    convex_if: list[Polynomial]
    """None of these may be negative."""
    precondition: logic.Formula


def _row_of(e: Expression, names: Sequence[str], space: Space) -> _Row:
    at_zero = substitute(e.pruned(), dict.fromkeys(names, constant(0)))
    return [space.polynomial(each) for each in (*(derivative(e, name) for name in names), at_zero)]


def _constraint_rows(each: logic.Formula, task: Task, space: Space, width: int) -> list[_Row]:
    if not isinstance(each, logic.Atom) or each.signs not in _WAYS:
        raise Refusal(_NOT_OF_THIS_KIND)
    p, zero = each.polynomial, task.ring.constant(0)
    row = [*(p.derivative(x) for x in task.unknowns), *[zero] * width, p.subs(dict.fromkeys(task.unknowns, 0))]
    if any(c.degrees()[x] > 0 for c in row for x in task.unknowns):
        raise Refusal(_NOT_OF_THIS_KIND)
    return [[sign * space.levelled(c) for c in row] for sign in _WAYS[each.signs]]


def _program(task: Task, space: Space) -> _Program:
    goal = task.goal.pruned()  # where it is defined is among the constraints
    kinks = {
        x: -1 if goal.atoms[x].kind == MIN else 1 for x in sorted(goal.used) if goal.atoms[x].kind in (ABS, MAX, MIN)
    }
    own = {x: variable(f"the value of {x}") for x in kinks}
    if any(atom.arguments and x not in kinks and x not in task.reader.given for x, atom in goal.reached().items()):
        raise Refusal(_NOT_OF_THIS_KIND)
    if any(not e.used.isdisjoint(kinks) for x in kinks for e in goal.atoms[x].arguments):
        raise Refusal(_NOT_OF_THIS_KIND)
    goal, names = substitute(goal, own).pruned(), [*task.names, *map(str, own.values())]
    gradient = [_row_of(derivative(goal, name), names, space) for name in names]
    hessian = [row[:-1] for row in gradient]
    slopes = [*(row[-1] for row in gradient), space.polynomial(substitute(goal, dict.fromkeys(names, constant(0))))]
    if any(not c.is_zero() for row in hessian[len(task.names) :] for c in row):
        raise Refusal(_NOT_OF_THIS_KIND)
    rows = [
        _row_of((own[x] - e).scaled(sense), names, space)
        for x, sense in kinks.items()
        for e in alternatives(task.goal.atoms[x])
    ]
    parts, of_equations = logic.parts_of(task.feasible), set[int]()
    for part in (part for part in parts if not part.variables.isdisjoint(task.unknowns)):
        new = _constraint_rows(part, task, space, len(kinks))
        of_equations |= {len(rows), len(rows) + 1} if len(new) == 2 else set()
        rows += new
    convex_if = [p for block in diagonal_blocks(hessian) for p in principal_minor_sums(block)]
    convex_if += [sense * c for sense, c in zip(kinks.values(), slopes[len(task.names) :], strict=False)]
    if any(p.is_constant() and p.leading_coefficient() < 0 for p in convex_if):
        raise Refusal(_NOT_OF_THIS_KIND)
    precondition = logic.both(*(part for part in parts if part.variables.isdisjoint(task.unknowns)))
    return _Program(hessian, slopes, rows, of_equations, convex_if, space.arranged(precondition))


def _conditions(program: _Program, weight: int) -> Complementarity:
    """Those of Karush, Kuhn and Tucker, for the goal times a weight. Each unknown is the difference of two."""
    zero, rows = 0 * program.slopes[0], program.rows
    stationary = [
        [
            *(weight * c for c in own),
            *(-weight * c for c in own),
            *(-row[i] for row in rows),
            weight * program.slopes[i],
        ]
        for i, own in enumerate(program.hessian)
    ]
    slacks = [[*row[:-1], *(-c for c in row[:-1]), *[zero] * len(rows), row[-1]] for row in rows]
    return Complementarity([*stationary, *([-c for c in row] for row in stationary), *slacks])


class QuadraticReplier(Replier):
    """Where the goal is not convex, it falls back on decomposition."""

    def __init__(self, task: Task, space: Space) -> None:
        super().__init__(task, space)
        self._program = _program(task, space)
        self._optimality, self._feasibility = _conditions(self._program, 1), _conditions(self._program, 0)
        self._size = len(self._program.hessian)

    def _watch(self, polynomials: Iterable[Polynomial]) -> None:
        self._reasons |= all_factors(polynomials)

    def _watch_solution(self, tableau: Tableau) -> None:
        """An unknown, and an equation's multiplier, may have either sign."""
        free = {*range(2 * self._size), *(2 * self._size + i for i in self._program.of_equations)} & tableau.basic
        self._watch([tableau.determinant, *(row[-1] for i, row in enumerate(tableau.rows) if i not in free)])

    def _is_unique(self, base: Sample, tableau: Tableau) -> bool:
        """Two minimizers differ by a vector that the Hessian annuls, as do the constraints with a multiplier."""
        first, program = 2 * self._size, self._program
        binding = {i - first for i in tableau.basic if i >= first and base.sign_of(tableau.rows[i][-1])}
        rows = [*program.hessian, *(program.rows[i][:-1] for i in sorted(binding | program.of_equations))]
        pivot = tableau.determinant**0
        for j in range(self._size):
            if (own := next((row for row in rows if base.sign_of(row[j])), None)) is None:
                return False
            rows = [
                [(x * own[j] - row[j] * y) / pivot for x, y in zip(row, own, strict=True)]
                for row in rows
                if row is not own
            ]
            pivot = own[j]
        self._watch([pivot])
        return True

    def _solution(self, base: Sample, tableau: Tableau) -> Reply:
        def branch(above: Polynomial, below: Polynomial) -> Branch:
            return Branch(max(factors_of(below * base.ring.gen(base.level) - above)), (1, 1))

        program, scale, n = self._program, tableau.determinant, self._size
        z = [row[-1] * (i in tableau.basic) for i, row in enumerate(tableau.rows)]
        x = [z[i] - z[n + i] for i in range(n)]
        value = program.slopes[-1] * scale**2
        for i, row in enumerate(program.hessian):
            value += x[i] * sum((c * y / 2 for c, y in zip(row, x, strict=True)), program.slopes[i] * scale)
        point = tuple(branch(each, scale) for each in x[: len(self._task.names)])
        count = 1 if self._is_unique(base, tableau) else None
        return Reply(Status.OPTIMAL, branch(self._task.query.sense * value, scale**2), (point,), count)

    def _optimum(self, base: Sample) -> Reply:
        if not self._noted(decided(self._program.precondition, base)):
            return Reply(Status.INFEASIBLE)
        if any(base.sign_of(p) < 0 for p in self._program.convex_if):
            return super()._optimum(base)
        tableau, conflict = self._optimality.solved(base.sign_of)
        if conflict is None:
            self._watch(self._program.convex_if)
            self._watch_solution(tableau)
            return self._solution(base, tableau)
        second, emptiness = self._feasibility.solved(base.sign_of)
        if emptiness is not None:
            self._watch([second.determinant, *second.rows[emptiness]])
            return Reply(Status.INFEASIBLE)
        # A quadratic function that is bounded below on a polyhedron attains its infimum (Frank and Wolfe).
        self._watch([*self._program.convex_if, tableau.determinant, *tableau.rows[conflict]])
        self._watch_solution(second)
        return Reply(Status.UNBOUNDED)
