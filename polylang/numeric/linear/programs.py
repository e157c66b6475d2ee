"""The three answers to a linear program, each with its proof: a vertex, a ray, or Farkas's multipliers.

Only a program that has a minimizer is ever solved. Where HiGHS finds none, the least by which the rows must be eased
tells whether there is a point, and the steepest direction that stays feasible tells whether there is a bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row, Weights
from polylang.algebra.linear.simplex import Basis, Program, Vertex, pivoted
from polylang.algebra.linear.square import Scaled, Sparse, add_multiple
from polylang.algebra.polynomials.conditions import EQ, GT, NE

_ONE = fmpq(1)
_REFINEMENTS = 8
_FEW_ENTRIES = 60  # with so few, exact pivots take less time than loading HiGHS


class Unbounded(NamedTuple):
    start: list[fmpq]
    direction: list[fmpq]


def point_of(vertex: Vertex) -> list[fmpq]:
    size, (values, scale) = vertex.program.size, vertex.values
    coordinates = Scaled({j: x for j, x in values.items() if j < size}, scale).divided()
    return [coordinates.get(j, ZERO) for j in range(size)]


def least_cost(vertex: Vertex) -> fmpq:
    """The cost at an optimal vertex. It is summed before it is divided, since the coordinates may be long."""
    values, scale = vertex.values
    return sum((c * values[j] for j, c in vertex.program.cost.items() if j in values), ZERO) / scale


def weights_of(vertex: Vertex) -> Weights:
    """The multipliers of an optimal vertex. With them the constraints add up to the cost, less its least value."""
    size, weights = vertex.program.size, Weights({}, {}, {})
    for k, c in vertex.reduced_costs.divided().items():
        if k >= size:
            weights.rows[k - size] = c
        elif c.p > 0:
            weights.lower[k] = c
        else:
            weights.upper[k] = -c
    return weights


def _faults(vertex: Vertex) -> tuple[int, int]:
    """How many bounds the vertex violates, and how many of its reduced costs have the wrong sign."""
    return len(vertex.violations), len(vertex.gains(vertex.reduced_costs))


def _improved(vertex: Vertex) -> Vertex:
    """The best vertex that iterative refinement meets. That goes on for as long as it leads to new bases."""
    from polylang.numeric.linear.suggestions import refined

    seen, best = [vertex.basis], vertex
    while not vertex.is_optimal and len(seen) <= _REFINEMENTS and (basis := refined(vertex)) and basis not in seen:
        seen.append(basis)
        vertex = Vertex.of(vertex.program, basis) or vertex
        best = min(vertex, best, key=_faults)
    return best


def _suggested_vertex(program: Program) -> Vertex | None:
    if program.entries + program.size <= _FEW_ENTRIES:
        return None
    from polylang.numeric.linear.suggestions import suggested

    vertex = (basis := suggested(program)) and Vertex.of(program, basis)
    return _improved(vertex) if vertex else None


def _from_scratch(program: Program) -> Vertex:
    start = Vertex.of(program, Basis.of_slacks(program))
    assert start, "no row is tight"
    return start if program.entries + program.size <= _FEW_ENTRIES else _improved(start)


def optimal_vertex(cost: Sparse, region: Polyhedron) -> Vertex:
    """An optimal vertex of a program that is known to have a minimizer."""
    program = Program(cost, region)
    return pivoted(_suggested_vertex(program) or _from_scratch(program))


def _crossed_bounds(region: Polyhedron) -> Weights | None:
    sides = enumerate(zip(region.lower, region.upper, strict=True))
    crossed = (j for j, (low, high) in sides if low is not None and high is not None and low > high)
    return next((Weights({}, {j: _ONE}, {j: _ONE}) for j in crossed), None)


def _eased(region: Polyhedron) -> list[fmpq] | Weights:
    """A point of the closed polyhedron; or, if the rows must be eased to have one, the weights that show it."""
    ease, (lower, upper, rows) = len(region.lower), region
    sides = [(i, sign) for i, row in enumerate(rows) for sign in {EQ: (1, -1), NE: ()}.get(row.relation, (1,))]
    eased = [
        Row({**{j: sign * c for j, c in rows[i].entries.items()}, ease: _ONE}, sign * rows[i].constant)
        for i, sign in sides
    ]
    vertex = optimal_vertex({ease: _ONE}, Polyhedron([*lower, ZERO], [*upper, None], eased))
    if vertex.is_at(ease, ZERO):
        return point_of(vertex)[:ease]
    weights, of_rows = weights_of(vertex), dict[int, fmpq]()
    for side, y in weights.rows.items():
        add_multiple(of_rows, y, {sides[side][0]: fmpq(sides[side][1])})
    return weights._replace(rows={i: y for i, y in of_rows.items() if y})


def _steepest_ray(cost: Sparse, region: Polyhedron) -> list[fmpq] | None:
    """A direction that keeps every point feasible, along which the cost falls."""
    lower = [-_ONE if end is None else ZERO for end in region.lower]
    upper = [_ONE if end is None else ZERO for end in region.upper]
    cone = Polyhedron(lower, upper, [row._replace(constant=ZERO) for row in region.rows])
    direction = point_of(optimal_vertex(cost, cone))
    return direction if Row(cost, ZERO).at(direction) < 0 else None


def minimize(cost: Sparse, region: Polyhedron) -> Vertex | Unbounded | Weights:
    """Minimize the cost on the polyhedron with its strict rows made weak, and without its `!=` rows.

    The vertex is optimal. The weights are Farkas's: with them the constraints add up to a negative constant.
    """
    if crossed := _crossed_bounds(region):
        return crossed
    program = Program(cost, region)
    if (vertex := _suggested_vertex(program)) and vertex.is_optimal:
        return vertex
    if vertex is None or vertex.violations:
        if isinstance(start := _eased(region), Weights):
            return start
    else:
        start = point_of(vertex)
    if direction := _steepest_ray(cost, region):
        return Unbounded(start, direction)
    return pivoted(vertex or _from_scratch(program))


def feasible_point(region: Polyhedron) -> list[fmpq] | Weights:
    """A point at which all holds but the `!=` rows, or else Farkas's multipliers.

    With those the constraints add up to a negative constant; or to zero, with a positive weight for a strict row.
    """
    margin, (lower, upper, rows) = len(region.lower), region
    narrowed = [row._replace(entries={**row.entries, margin: -_ONE}) if row.relation == GT else row for row in rows]
    found = minimize({margin: -_ONE}, Polyhedron([*lower, None], [*upper, _ONE], narrowed))
    assert not isinstance(found, Unbounded), "the margin has a bound"
    if isinstance(found, Weights):
        return found
    *point, widest = point_of(found)
    return point if widest > 0 else weights_of(found)


def farkas(size: int, constraints: Sequence[Row]) -> dict[int, fmpq] | None:
    """Farkas's multipliers that are not zero, by the places of their constraints. None if there is a point, `!=` apart.

    >>> x, y = {0: fmpq(1)}, {1: fmpq(1)}
    >>> farkas(2, [Row(x, fmpq(-2)), Row(x, ZERO), Row(y, ZERO), Row({0: fmpq(-1), 1: fmpq(-1)}, fmpq(1))])
    {0: 1, 2: 1, 3: 1}
    """
    found = feasible_point(region := Polyhedron.of(size, constraints))
    return found.by_constraint(region, constraints) if isinstance(found, Weights) else None
