"""A box around a regular minimizer in which no other feasible point is as good.

Let x* be stationary with multipliers m, positive on the active inequalities, and let L = goal - m . g. For a feasible
x = x* + d in the box, goal(x) - goal(x*) = L(x) - L(x*) + m . g(x). By Taylor's theorem the first part is d'Hd/2, with
H a Hessian of L in the box, and each g_i(x) is J_i d, with J_i a gradient of g_i there. Also m_i g_i >= r_i g_i^2: for
an equation with any r_i, and for an inequality if r_i <= m_i / max g_i. So if every H/2 + sum of r_i J_i'J_i is
positive definite, x* is the only minimizer in the box. Ball arithmetic checks that, and nothing else is assumed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from polylang.algebra.arrays import Array
from polylang.algebra.linear.balls import is_surely_definite
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.errors import InputError, Refusal
from polylang.execution.races import Budget
from polylang.execution.work import spend
from polylang.expressions.calculus import at_values
from polylang.expressions.evaluation import exact_value
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Sign
from polylang.expressions.substitution import Substitution, enclosed
from polylang.methods.branching import thresholds
from polylang.methods.branching.finishing.regions import Exact, Region, exact_region
from polylang.methods.branching.finishing.stationary import Stationarity, active_set
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.numeric.intervals import IntervalArray, units_of, widened
from polylang.numeric.newton import Balls
from polylang.numeric.systems import floats_of, gradients_of

_RADII = (1e3, 0.3, 0.03, 2e-3, 1e-4, 2e-6, 1e-8)  # relative to the coordinates
_RADII_OF_A_SOLUTION, _MANY_EQUATIONS = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12), 8
_LEAST_BITS, _BITS_OF_THE_TEST = 320, 64


def _basis(hessian: Array, rows: Array) -> Array:
    """Coordinates in which the matrix is nearly diagonal: the rows' values, then directions along which none moves."""
    along = np.linalg.svd(rows)[2][len(rows) :].T if len(rows) else np.eye(len(hessian))
    along = along @ np.linalg.inv(np.linalg.cholesky(along.T @ hessian @ along / 2)).T
    across = np.linalg.pinv(rows)
    return np.hstack([across - along @ (along.T @ hessian @ across / 2), along])


class _Test:
    def __init__(self, system: Stationarity, signs: Sequence[Sign], zero: Balls, sizes: Array) -> None:
        self._system, self._signs, self._zero, n = system, signs, zero, system.n
        self.x, jets = np.array([float(x) for x in zero[:n]]), system.jets(zero, 2)
        rows, hessian = floats_of(gradients_of(jets[1:], range(n))), floats_of(system.hessian(jets, zero[n:], n))
        self._sizes = sizes
        self._lengths = np.linalg.norm(rows * sizes, axis=1)
        basis = sizes[:, None] * _basis(hessian * np.outer(sizes, sizes), rows * sizes / self._lengths[:, None])
        across = basis[:, : len(rows)]
        self._stiffness = 4 * float(np.abs(across.T @ hessian @ across).sum(axis=0).max(initial=0)) + 1
        self._basis = arb_mat(basis.tolist())

    def holds_on(self, sides: IntervalArray) -> bool:
        n, system = self._system.n, self._system
        box = [arb(low).union(arb(high)).union(x) for low, high, x in zip(*sides.tolist(), self._zero, strict=False)]
        spend(100 + 2 * n**2 + n**3 / 5)
        jets = system.jets(box, 2)
        if not all(jet.value.is_finite() for jet in jets):
            return False
        weights = arb_mat(len(self._signs), len(self._signs))
        for i, (sign, jet, multiplier) in enumerate(zip(self._signs, jets[1:], self._zero[n:], strict=True)):
            wanted = arb(self._stiffness / float(self._lengths[i]) ** 2)
            weights[i, i] = wanted if sign.relation == EQ else wanted.min(multiplier / jet.value.upper()).lower()
        rows = gradients_of(jets[1:], range(n)) * self._basis
        bends = self._basis.transpose() * system.hessian(jets, self._zero[n:], n) * self._basis
        return is_surely_definite(bends / 2 + rows.transpose() * weights * rows)

    def widest(self, bounds: IntervalArray) -> IntervalArray | None:
        """No feasible point lies outside the bounds, so only the part inside them is tested."""
        for radius in _RADII:
            sides = self.x + np.array([[-radius], [radius]]) * self._sizes
            if self.holds_on(np.clip(widened(sides.copy()), bounds[0], bounds[1])):
                return np.asarray(sides)
        return None


def _vanishes_with(e: Expression, active: Sequence[Expression]) -> bool:
    """Whether it is a sum of multiples of them."""
    monomials = list(dict.fromkeys(monomial for each in [e, *active] for monomial in each.terms))
    rows = [[each.terms.get(monomial, 0) for monomial in monomials] for each in [e, *active]]
    return not e.terms or (bool(active) and fmpq_mat(rows).rank() == fmpq_mat(rows[1:]).rank())


def _pinned(variables: Sequence[str], active: Sequence[Expression]) -> Mapping[str, fmpq]:
    """The coordinates that the linear ones fix."""
    if not (linear := [e for e in active if e.degree == 1 and e.used <= set(variables)]):
        return {}
    monomials = [*(((name, 1),) for name in variables), ()]
    rows = fmpq_mat([[e.terms.get(monomial, 0) for monomial in monomials] for e in linear]).rref()[0].tolist()
    alone = ([name for name, c in zip(variables, row, strict=False) if c] for row in rows)
    return {names[0]: -row[-1] for names, row in zip(alone, rows, strict=True) if len(names) == 1}


def _edges(problem: Problem, active: Sequence[Expression], box: Box, bits: int) -> Iterator[Sign]:
    """The constraints that hold with equality at the point. Raises `Refusal` unless each other one surely holds."""
    known = {name: x.low for name, x in box.items() if x.low == x.high}
    at, reduced = Substitution(problem.atoms, box, 2 * bits), [at_values(e, known) for e in active]
    for sign in problem.signs:
        if sign.relation != EQ and not at.may_be(False, Sign(sign.expression, GT)):
            continue
        is_active = any(sign.expression is e for e in active)
        if not (is_active or _vanishes_with(at_values(sign.expression, known), reduced)):
            raise Refusal("a constraint may fail at the point")
        yield sign


def _are_all_active(edges: Sequence[Sign], active: Sequence[Sign]) -> bool:
    """If so, feasible points come arbitrarily near to one that is excluded: the active gradients are independent."""

    def is_same(first: Sign, second: Sign) -> bool:
        return first.expression.terms == second.expression.terms and (first.relation == EQ) == (second.relation == EQ)

    return all(any(is_same(edge, sign) for sign in active) for edge in edges)


def _may_touch_a_side(problem: Problem, box: Box, bits: int) -> bool:
    at = Substitution(problem.atoms, box, 2 * bits)
    return any(sign.relation != EQ and at.may_be(False, Sign(sign.expression, GT)) for sign in problem.signs)


class _Isolated(NamedTuple):
    system: Stationarity
    signs: Sequence[Sign]
    """The active ones."""
    zero: Balls
    sides: IntervalArray


def _minimizer(problem: Problem, x: Array, sizes: Array, bounds: IntervalArray, bits: int) -> _Isolated | None:
    multipliers = active_set(problem, x, np.maximum(np.abs(x), 1e-3 * units_of(bounds)))
    signs = [problem.signs[i] for i in multipliers]
    system = Stationarity(problem, [sign.expression for sign in signs])
    zero = system.proved_zero([*map(arb, x.tolist()), *map(arb, multipliers.values())], bits)
    if zero is None or not all(sign.relation == EQ or m > 0 for sign, m in zip(signs, zero[len(x) :], strict=True)):
        return None
    with ctx.workprec(_BITS_OF_THE_TEST):
        sides = _Test(system, signs, zero, sizes).widest(bounds)
    return None if sides is None else _Isolated(system, signs, zero, sides)


def _solution(problem: Problem, x: Array, units: Array, bits: int) -> _Isolated | None:
    """With as many equations as variables, those alone isolate the point."""
    from polylang.methods.branching.finishing.solutions import isolated_solution

    signs = [sign for sign in problem.signs if sign.relation == EQ]
    equations, sizes = [sign.expression for sign in signs], np.abs(x) + 1e-3 * units
    boxes = (x + np.array([[-radius], [radius]]) * sizes for radius in _RADII_OF_A_SOLUTION)
    found = isolated_solution(problem.variables, equations, x, boxes, bits)
    return found and _Isolated(Stationarity(problem, equations), signs, *found)


def _region(problem: Problem, x: Array, bounds: IntervalArray, budget: Budget, wants_exact: bool) -> Region | None:
    units, n = units_of(bounds), len(x)
    sizes = np.where(np.abs(x) > 1e-12 * units, np.abs(x), units)
    bits = max(budget.bits + 32, _LEAST_BITS) + int(np.abs(np.log2(sizes)).max())
    is_large_system = not problem.has_objective and _MANY_EQUATIONS <= n == sum(s.relation == EQ for s in problem.signs)
    with ctx.workprec(bits + 128):
        found = _solution(problem, x, units, bits) if is_large_system else _minimizer(problem, x, sizes, bounds, bits)
    if found is None:
        return None
    system, signs, zero, sides = found
    active = system.active
    known = system.as_rationals(zero, bits) or _pinned(problem.variables, active)
    box = {name: Enclosure.of_ball(ball) for name, ball in zip(problem.variables, zero, strict=False)}
    if len(known) < n == len(active) and _may_touch_a_side(problem, box, bits):
        known = {**known, **system.rational_coordinates(zero, bits)}
    box |= {name: Enclosure(q, q) for name, q in known.items()}
    edges = list(_edges(problem, active, box, bits))
    is_attained = not any(sign.relation == GT for sign in edges)
    if not is_attained and problem.has_objective and not _are_all_active(edges, signs):
        return None
    if wants_exact and is_attained and len(known) == n:
        point = {name: RealAlgebraic(known[name]) for name in box}
        return exact_region(sides, Exact(exact_value(problem.objective, point), (point,)), bits)
    is_in_reach = wants_exact and is_attained and system.degree() <= thresholds.HIGHEST_DEGREE_OF_A_FACE
    exactly = partial(system.by_algebra, zero, budget) if is_in_reach else None
    value_there, equations = enclosed(problem.objective, box, bits + 64), frozenset(e.text() for e in active)
    return Region(sides, value_there, (box,), 1, is_attained, None, exactly, equations)


def regular_region(
    problem: Problem, x: Array, bounds: IntervalArray, budget: Budget, wants_exact: bool
) -> Region | None:
    """For a problem that has only signs, near a point that floating point takes for a minimizer."""
    try:
        return _region(problem, x, bounds, budget, wants_exact)
    except (Refusal, InputError, np.linalg.LinAlgError, OverflowError, ZeroDivisionError):
        return None
