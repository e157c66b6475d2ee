"""HiGHS, with one thread and its work counted. All that comes from it is a suggestion."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, cast

import highspy
import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import OutOfWork, spend

Solver = Any  # highspy's stubs lack some of its methods

_OPTIONS = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
_LARGE = 1000  # rows and columns, from which a call back after each pivot costs little beside it


def new_solver(options: Mapping[str, Any]) -> Solver:
    solver = cast(Any, highspy).Highs()
    for name, value in {**_OPTIONS, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def run(solver: Solver) -> None:
    """Solve a linear program, and count the work. That of a large one is counted after each pivot."""
    size, paid = solver.getNumRow() + solver.getNumCol() + solver.getNumNz() / 10, 0
    spend(60 + size / 2)

    def pay(pivots: int) -> None:
        nonlocal paid
        spend(max(pivots - paid, 0) * (2 + size / 100))
        paid = pivots

    if size < _LARGE:
        solver.run()
    else:
        run_paying(solver, solver.cbSimplexInterrupt, lambda state: pay(state.simplex_iteration_count))
    pay(solver.getInfo().simplex_iteration_count)


def run_paying(solver: Solver, callback: Any, pay: Callable[[Any], None]) -> None:
    """HiGHS calls `pay` with its state now and then. If that reaches a limit of work, it is stopped in good order."""
    stops: list[OutOfWork] = []

    def on_event(event: Any) -> None:
        try:
            pay(event.data_out)
        except OutOfWork as stop:
            stops.append(stop)
        event.interrupt(bool(stops))

    callback.subscribe(on_event)
    solver.run()
    callback.unsubscribe(on_event)
    if stops:
        raise stops[0]


class Equations:
    """The weights of some columns add up to a right side. They are not negative, unless they are free."""

    def __init__(self, columns: Array, right: Array, is_free: np.typing.NDArray[np.bool_], most_steps: int) -> None:
        (width, height), program = columns.shape, highspy.HighsLp()
        program.num_row_, program.num_col_, program.col_cost_ = height, width, np.zeros(width)
        program.col_lower_, program.col_upper_ = np.where(is_free, -np.inf, 0), np.full(width, np.inf)
        program.row_lower_ = program.row_upper_ = right
        owners, rows = np.nonzero(columns)
        program.a_matrix_.start_, program.a_matrix_.index_ = np.searchsorted(owners, np.arange(width + 1)), rows
        program.a_matrix_.value_ = columns[owners, rows]
        self._solver = new_solver({"presolve": "off", "simplex_iteration_limit": most_steps})
        self._solver.passModel(program)

    def cheapest(self, costs: Array) -> Array | None:
        """A basic solution, if one is found. It starts from the last."""
        self._solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        run(self._solver)
        is_solved = self._solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self._solver.getSolution().col_value) if is_solved else None
