"""Bases from HiGHS: for a program as it is, and for the errors of a vertex, magnified.

The second is iterative refinement (Gleixner, Steffy and Wolter, 2016). With its origin moved to the vertex, and its
cost replaced by the reduced costs, a program has the same optimal bases, and what is wrong can be scaled up to 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.linear.rows import ZERO
from polylang.algebra.linear.simplex import Basis, Program, Vertex
from polylang.execution.work import OutOfWork, spend
from polylang.numeric.highs import Solver, new_solver

_PLACE, _STATUS = highspy.HighsBasisStatus, highspy.HighsModelStatus
_OPTIONS = {"solver": "simplex", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_STEPS_PER_VARIABLE = 50
_LARGEST = 1e15  # of a magnified bound or cost; with less, clipping would change which basis is best
_LARGEST_ENTRY = 1e9
_SCALING_ROUNDS = 3


class _Floats(NamedTuple):
    """A program as HiGHS takes it. The bounds of the rows follow those of the columns."""

    cost: list[float]
    lower: list[float]
    upper: list[float]
    places: Sequence[Iterable[int]]
    """The columns of the entries of each row."""
    entries: list[float]


def _loaded(floats: _Floats) -> Solver | None:
    size, height = len(floats.cost), len(floats.places)
    model, places = highspy.HighsLp(), [list(row) for row in floats.places]
    model.num_row_, model.num_col_, model.col_cost_ = height, size, np.array(floats.cost)
    model.col_lower_, model.col_upper_ = floats.lower[:size], floats.upper[:size]
    model.row_lower_, model.row_upper_ = floats.lower[size:], floats.upper[size:]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = np.cumsum([0, *map(len, places)])
    model.a_matrix_.index_ = [j for row in places for j in row]
    model.a_matrix_.value_ = floats.entries
    solver = new_solver({**_OPTIONS, "simplex_iteration_limit": _STEPS_PER_VARIABLE * (size + height + 100)})
    return None if solver.passModel(model) == highspy.HighsStatus.kError else solver


def _run(solver: Solver, program: Program) -> None:
    """Solve the program that is loaded, and count the work at each step."""
    price, stops = 15 + len(program.rows) // 40 + program.entries // 400, list[OutOfWork]()

    def count(event: Any) -> None:
        try:
            spend(price)
        except OutOfWork as stop:
            stops.append(stop)
            event.interrupt()

    spend(500 + 3 * (program.size + program.entries))
    solver.cbSimplexInterrupt.subscribe(count)
    solver.run()
    if stops:
        raise stops[0]


def _basis(places: Sequence[Any], upper: Sequence[fmpq | None]) -> Basis:
    """The basis in which each variable has the status that HiGHS gives it."""
    codes = np.array([place.value for place in places])
    basic, at_upper = (np.flatnonzero(codes == place.value).tolist() for place in (_PLACE.kBasic, _PLACE.kUpper))
    return Basis(frozenset(basic), frozenset(k for k in at_upper if upper[k] is not None))


def suggested(program: Program) -> Basis | None:
    """The basis that HiGHS takes to be optimal. It is None if HiGHS finds no optimum, or can't take the numbers."""
    shifts = [ZERO] * program.size + [row.constant for row in program.rows]

    def ends(bounds: Sequence[fmpq | None], infinity: float) -> list[float]:
        return [infinity if end is None else float(end - shift) for end, shift in zip(bounds, shifts, strict=True)]

    try:
        cost = [float(program.cost.get(j, ZERO)) for j in range(program.size)]
        entries = [float(c) for row in program.rows for c in row.entries.values()]
        lower, upper = ends(program.lower, -np.inf), ends(program.upper, np.inf)
    except OverflowError:
        return None
    if (solver := _loaded(_Floats(cost, lower, upper, [row.entries for row in program.rows], entries))) is None:
        return None
    _run(solver, program)
    if solver.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kUnknown) or not (basis := solver.getBasis()).valid:
        return None
    return _basis([*basis.col_status, *basis.row_status], program.upper)


def _units(program: Program) -> list[arb]:
    """For each variable and slack, a power of 2. Measured in these, the entries of the matrix are near 1."""
    spend(2 * _SCALING_ROUNDS * program.entries)
    size, exponents = program.size, [0] * len(program.lower)
    logarithms = [
        [(other, sign * (c.p.bit_length() - c.q.bit_length())) for other, c in line.items()]
        for lines, sign in ((program.columns.values(), -1), ([row.entries for row in program.rows], 1))
        for line in lines
    ]
    for k in [*range(size, len(exponents)), *range(size)] * _SCALING_ROUNDS:
        sizes = [exponents[other] + logarithm for other, logarithm in logarithms[k]] or [0]
        exponents[k] = (min(sizes) + max(sizes)) // 2
    return [arb(2) ** exponent for exponent in exponents]


def _clipped(x: arb, largest: float = _LARGEST) -> float:
    return min(max(float(x), -largest), largest)


def _magnified(vertex: Vertex) -> _Floats:
    """The program as it is seen from the vertex, magnified. Each slack is a column, since a row can have no cost."""
    program, units, (values, scale) = vertex.program, _units(vertex.program), vertex.values
    reduced = vertex.reduced_costs.entries
    spend(8 * len(units) + 2 * program.entries)

    def largest(sizes: Iterable[arb]) -> arb | None:
        return max((abs(x).mid() for x in sizes), default=None)

    length = largest(arb(gap) / units[k] for k, gap in vertex.violations.items()) or arb(scale)
    gain = largest(arb(c) * units[k] for k, c in vertex.gains(vertex.reduced_costs).items())
    gain = gain or arb(vertex.reduced_costs.scale)

    def ends(bounds: Sequence[fmpq | None], infinity: float) -> list[float]:
        gaps = (None if end is None else end * scale - values.get(k, ZERO) for k, end in enumerate(bounds))
        own = [infinity if gap is None else _clipped(arb(gap) / length / units[k]) for k, gap in enumerate(gaps)]
        return own + [0.0] * len(program.rows)

    cost = [_clipped(arb(reduced.get(k, ZERO)) * unit / gain) for k, unit in enumerate(units)]
    rows = [{**row.entries, k: fmpq(-1)} for k, row in enumerate(program.rows, program.size)]
    scaled = (arb(c) * units[j] / units[k] for k, row in enumerate(rows, program.size) for j, c in row.items())
    entries = [_clipped(entry, _LARGEST_ENTRY) for entry in scaled]
    return _Floats(cost, ends(program.lower, -np.inf), ends(program.upper, np.inf), rows, entries)


def refined(vertex: Vertex) -> Basis | None:
    """A basis that is nearer to being optimal, if all goes well."""
    program, (basic, at_upper) = vertex.program, vertex.basis
    with ctx.workprec(53):
        floats = _magnified(vertex)
    if (solver := _loaded(floats)) is None:
        return None

    def place(k: int) -> Any:
        if k in basic:
            return _PLACE.kBasic
        if program.lower[k] is not None and k not in at_upper:
            return _PLACE.kLower
        return _PLACE.kZero if program.upper[k] is None else _PLACE.kUpper

    start = highspy.HighsBasis()
    start.col_status = list(map(place, range(len(program.lower))))
    start.row_status = [_PLACE.kLower] * len(program.rows)
    solver.setBasis(start)
    _run(solver, program)
    if not (basis := solver.getBasis()).valid:
        return None
    places = basis.col_status
    for k, own in enumerate(basis.row_status, program.size):  # a basic row stands for its slack
        places[k] = own if own == _PLACE.kBasic else places[k]
    return _basis(places, program.upper)
