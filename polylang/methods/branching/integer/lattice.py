"""The steps by which columns and the goal move: each takes only whole multiples of its step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from flint import fmpq, fmpz_mat

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row
from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import spend

_PASSES, _LARGEST_LATTICE = 5, 10_000


def common_step(numbers: Iterable[fmpq]) -> fmpq:
    """The greatest number of which all are whole multiples, or zero if they are all zero.

    >>> common_step([fmpq(1, 2), fmpq(-3, 4), fmpq(0)])
    1/4
    """
    step = ZERO
    for q in numbers:
        step = step.gcd(q)
    return step


def _step_of_the_rest(row: Row, steps: Mapping[int, fmpq]) -> fmpq:
    """Of the constant, and the terms whose columns have steps."""
    return common_step([row.constant, *(c * steps[j] for j, c in row.entries.items() if j in steps)])


def column_steps(region: Polyhedron, decisions: Sequence[int]) -> dict[int, fmpq]:
    """At every feasible point: of the decisions, of fixed columns, and of those that equations define by them."""
    sides = enumerate(zip(region.lower, region.upper, strict=True))
    steps = {j: abs(low) for j, (low, high) in sides if low is not None and low == high}
    steps |= dict.fromkeys(decisions, fmpq(1))
    equations = [row for row in region.rows if row.relation == EQ]
    for _ in range(_PASSES):
        known = len(steps)
        for row in equations:
            spend(1 + len(row.entries) / 10)
            if len(others := [j for j in row.entries if j not in steps]) == 1:
                steps[others[0]] = _step_of_the_rest(row, steps) / abs(row.entries[others[0]])
        if len(steps) == known:
            break
    return steps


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


def has_no_integer_point(equations: Sequence[Row]) -> bool:
    """Whether the constants lie outside the lattice of the columns, as Hermite's form tells. False if there are many.

    >>> has_no_integer_point([Row({0: fmpq(1), 1: fmpq(1)}, fmpq(-1), EQ), Row({0: fmpq(1), 1: fmpq(-1)}, ZERO, EQ)])
    True
    """
    columns = sorted({j for row in equations for j in row.entries})
    if not columns or len(columns) * len(equations) > _LARGEST_LATTICE:
        return False
    steps = [common_step([row.constant, *row.entries.values()]) or 1 for row in equations]
    generators = [[(row.entries.get(j, ZERO) / k).p for row, k in zip(equations, steps, strict=True)] for j in columns]
    constants = [(row.constant / k).p for row, k in zip(equations, steps, strict=True)]
    return fmpz_mat([*generators, constants]).hnf() != fmpz_mat([*generators, [0] * len(equations)]).hnf()
