"""The steps by which columns and the goal move: each takes only whole multiples of its step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mat, fmpz_mat

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row
from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import spend
from polylang.proofs.rules.linear.rows import common_step

_PASSES, _LARGEST_LATTICE = 5, 10_000


def _step_of_the_rest(row: Row, steps: Mapping[int, fmpq]) -> fmpq:
    """Of the constant, and the terms whose columns have steps."""
    return common_step([row.constant, *(c * steps[j] for j, c in row.entries.items() if j in steps)])


def column_steps(region: Polyhedron, decisions: Sequence[int]) -> tuple[dict[int, fmpq], dict[int, Row]]:
    """The steps at every feasible point: of the decisions, of fixed columns, and of those that equations define by
    them. With them comes the equation for each column that is no decision, in the order of their use."""
    steps, definitions = dict.fromkeys(decisions, fmpq(1)), {}
    for j, (low, high) in enumerate(zip(region.lower, region.upper, strict=True)):
        if low is not None and low == high and j not in steps:
            steps[j], definitions[j] = abs(low), Row({j: fmpq(1)}, -low, EQ)
    equations = [row for row in region.rows if row.relation == EQ]
    for _ in range(_PASSES):
        known = len(steps)
        for row in equations:
            spend(1 + len(row.entries) / 10)
            if len(others := [j for j in row.entries if j not in steps]) == 1:
                steps[others[0]] = _step_of_the_rest(row, steps) / abs(row.entries[others[0]])
                definitions[others[0]] = row
        if len(steps) == known:
            break
    return steps, definitions


def _vertex_step(region: Polyhedron, steps: Mapping[int, fmpq]) -> fmpq | None:
    """A step of the other columns at a vertex of their own program, whatever the decisions are. None if none is seen.

    Rows with one such column are bounds. If the others can be scaled to entries of 1 and -1, with at most two in each
    row, or at most two in each column, then the inverse of any basis is half-integral (Appa and Kotnyek, 2006). That
    covers flows, and differences of times.
    """
    sides = [end for ends in (region.lower, region.upper) for j, end in enumerate(ends) if end and j not in steps]
    uses, longest = Counter[int](), 0
    for row in region.rows:
        spend(2 + len(row.entries))
        if not (others := [j for j in row.entries if j not in steps]):
            continue
        size = abs(row.entries[others[0]])
        if any(abs(row.entries[j]) != size for j in others):
            return None
        sides.append(_step_of_the_rest(row, steps) / size)
        if len(others) > 1:
            uses.update(others)
            longest = max(longest, len(others))
    if longest > 2 and max(uses.values()) > 2:
        return None
    return common_step(sides) / (2 if uses else 1)


def goal_step(goal: Row, region: Polyhedron, steps: Mapping[int, fmpq]) -> fmpq | None:
    """A step of the goal's least value for any decisions, less its constant. None if none is seen."""
    other = ZERO if goal.entries.keys() <= steps.keys() else _vertex_step(region, steps)
    if other is None:
        return None
    return common_step(c * steps.get(j, other) for j, c in goal.entries.items()) or fmpq(1)


def fractional_sum(equations: Sequence[Row]) -> list[fmpq] | None:
    """Multipliers with which the equations add up to whole weights and a constant that is not whole.

    By Hermite's form, there are some just if the equations have no integer point. With many, none are sought.

    >>> fractional_sum([Row({0: fmpq(1), 1: fmpq(1)}, fmpq(-1), EQ), Row({0: fmpq(1), 1: fmpq(-1)}, ZERO, EQ)])
    [-1/2, 1/2]
    """
    columns = sorted({j for row in equations for j in row.entries})
    if not columns or len(columns) * len(equations) > _LARGEST_LATTICE:
        return None
    steps = [common_step([row.constant, *row.entries.values()]) or fmpq(1) for row in equations]
    generators = [[(row.entries.get(j, ZERO) / k).p for row, k in zip(equations, steps, strict=True)] for j in columns]
    constants = fmpq_mat([[row.constant / k for row, k in zip(equations, steps, strict=True)]])
    basis = fmpq_mat([row for row in fmpz_mat(generators).hnf().tolist() if any(row)])
    dual = (basis * basis.transpose()).solve(basis)
    coordinates = constants * dual.transpose()
    if any((outside := constants - coordinates * basis).entries()):
        found = [(outside / (2 * (outside * constants.transpose())[0, 0])).entries()]
    else:
        found = [y for y, z in zip(dual.tolist(), coordinates.entries(), strict=True) if z.q > 1]
    return [y / k for y, k in zip(found[0], steps, strict=True)] if found else None
