"""The conditions of Karush, Kuhn and Tucker on one face of a program, as a system of equations.

The Lagrangian is the goal plus a weight times each active row. A `max` is one of its arguments, its branch, and any
other that is tied with that is active, less the branch. A norm may be at its apex: then it is zero, and its arguments
are active. An active row in one variable pins that, and its weight follows from the others.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from scipy.sparse import block_array, csr_array

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.convex.arithmetic import BALLS, FLOATS, Numbers, Values
from polylang.methods.convex.recognition.forms import ONE, ZERO, Form, Number, columns_of, combined, difference, inverse
from polylang.methods.convex.tape import PRODUCT, Curve, Tape
from polylang.numeric.intervals import EPSILON, Indices, Mask
from polylang.numeric.sparse import indices

_RELATIVE_ERROR = 4 * EPSILON
_FLOOR = 1e-150  # no product of two magnitudes underflows


class Guess(NamedTuple):
    """A point, and the weight of each row of the tape."""

    x: Values
    weights: Values


class State(NamedTuple):
    """The Lagrangian at a guess."""

    columns: Values
    rows: Values
    adjoints: Values
    """Its derivative in each column."""
    weights: Values
    """Its derivative in each row."""
    slopes: Values
    """For each row that is an operand, the derivative in it of its column."""


def _product(a: csr_array, b: csr_array) -> csr_array:
    """The product of two sparse matrices, by BLAS where that is less work."""
    sparse_work = float(np.bincount(a.indices, minlength=a.shape[1]) @ np.diff(b.indptr))
    dense_work = a.shape[0] * a.shape[1] * b.shape[1] / 40 + a.shape[1] * (a.shape[0] + b.shape[1])
    spend(100 + min(sparse_work, dense_work) / 200)
    return csr_array(a.toarray() @ b.toarray() if dense_work < sparse_work else a @ b)


def _floored_product(a: csr_array, b: csr_array) -> csr_array:
    result = _product(a, b)
    result.data = np.maximum(result.data, _FLOOR)
    return result


def middles(balls: Values) -> Array:
    return np.array(list(map(float, balls)))


def _magnitudes(balls: Values) -> Array:
    """Each number in a ball is within `_RELATIVE_ERROR` times this of its middle in floating point."""
    sizes = [0.0 if x.is_zero() else _FLOOR + abs(float(x)) + 2 * float(x.rad()) / _RELATIVE_ERROR for x in balls]
    return np.array(sizes)


class Face:
    """`branches` has a row for each `max`, `Tape.NOTHING` for a norm at its apex, and -1 for any other column."""

    def __init__(
        self, tape: Tape, is_active: Mask, branches: Indices, has_goal: bool = True, has_pins: bool = True
    ) -> None:
        self._has_goal = has_goal
        self.tape, self.is_active, self.branches = tape, is_active.copy(), branches.copy()
        self.bases = np.zeros(tape.height, dtype=np.intp)
        """What is taken off each row to make its equation."""
        self.is_live = np.zeros(tape.width, dtype=bool)
        """Whether the Lagrangian depends on a column."""
        self._find_what_is_live()
        self.pins: dict[int, tuple[int, Number, Number]] = {}
        """For a variable, its row, its slope in that, and its value."""
        for r in sorted(np.flatnonzero(self.is_active).tolist(), key=lambda r: tape.sides[r] != 0) if has_pins else ():
            self._pin(r)
        self.free = indices(j for j in range(tape.size) if j not in self.pins)
        self.equations = np.setdiff1d(np.flatnonzero(self.is_active), indices(r for r, _, _ in self.pins.values()))

    def _find_what_is_live(self) -> None:
        """Mark the columns on which the Lagrangian depends. Any other has no branch and no active argument."""
        tape, is_used = self.tape, np.zeros(self.tape.height, dtype=bool)
        is_used[tape.GOAL], is_used[tape.constraints] = self._has_goal, self.is_active[tape.constraints]
        for linear, steps in reversed(tape.levels):
            spend(len(linear.rows))
            for j in (j for step in steps for j in step.columns.tolist()):
                arguments, branch = tape.arguments.get(j, ()), self.branches[j]
                if not self.is_live[j] or branch < 0:
                    assert not (self.is_live[j] and arguments and tape.sides[arguments[0]]), "a live max has a branch"
                    self.branches[j], is_used[tape.operands[j].start : tape.operands[j].stop] = -1, self.is_live[j]
                    if arguments:
                        self.is_active[arguments] = False
                elif branch == tape.NOTHING:
                    self.is_active[arguments] = True
                else:
                    self.bases[arguments], self.is_active[branch], is_used[branch] = branch, False, True
            used = (is_used | self.is_active)[linear.rows]
            self.is_live[linear.matrix[np.flatnonzero(used)].indices] = True

    def _pin(self, r: int) -> None:
        forms = self.tape.forms[r], self.tape.forms[self.bases[r]]
        if max(map(len, forms)) <= 2 and all(map(self.tape.program.graph.is_affine, forms)):
            form = difference(*forms)
            if len(columns := columns_of(form)) == 1 and (j := columns[0]) not in self.pins:
                self.pins[j] = r, form[j], -form.get(ONE, ZERO) * inverse(form[j])

    def pinned(self, m: Numbers, guess: Guess) -> Guess:
        """The guess with the values of the pins, and with no weight on a row that is not active."""
        x = guess.x.copy()
        x[list(self.pins)] = m.array([value for _, _, value in self.pins.values()])
        weights = m.zeros(self.tape.height)
        weights[self.equations] = guess.weights[self.equations]
        return Guess(x, weights)

    def state(self, m: Numbers, guess: Guess) -> State:
        """The Lagrangian and its first derivatives, at a guess that is `pinned`."""
        tape = self.tape
        columns, rows = tape.values(m, guess.x, self.branches)
        adjoints, weights, slopes = m.zeros(tape.width), guess.weights.copy(), m.zeros(tape.height)
        np.subtract.at(weights, self.bases[self.equations], guess.weights[self.equations])
        weights[tape.GOAL] = m.number(int(self._has_goal))
        for linear, steps in reversed(tape.levels):
            for operation, all_columns, all_starts in steps:
                own, starts, operands = self._operands(operation, all_columns, all_starts)
                if isinstance(operation, Curve):
                    slopes[operands] = operation.slope(m, rows[starts])
                else:
                    is_product = operation == PRODUCT
                    slopes[operands] = rows[np.concatenate([starts + 1, starts])] if is_product else m.number(1)
                weights[operands] += adjoints[own] * slopes[operands]
            adjoints += linear.transposed_times(m, weights[linear.rows])
        if self.pins:
            variables, pins = indices(self.pins), indices(r for r, _, _ in self.pins.values())
            pulls = -adjoints[variables] / m.array([slope for _, slope, _ in self.pins.values()])
            weights[pins] += pulls
            np.subtract.at(weights, self.bases[pins], pulls)
        return State(columns, rows, adjoints, weights, slopes)

    def _operands(self, operation: Curve | str, columns: Indices, starts: Indices) -> tuple[Indices, Indices, Indices]:
        """Of the live columns that are smooth: the column of each operand, the starts, and the operands."""
        is_kept = self.is_live[columns] & (self.branches[columns] != self.tape.NOTHING)
        columns, starts = columns[is_kept], starts[is_kept]
        if operation == PRODUCT:
            return np.tile(columns, 2), starts, np.concatenate([starts, starts + 1])
        return columns, starts, starts if isinstance(operation, Curve) else self.branches[columns]

    def gaps(self, state: State, rows: Indices) -> Values:
        return np.asarray(state.rows[rows] - state.rows[self.bases[rows]])

    def residuals(self, state: State) -> Values:
        """The gradient in the free variables, and the equations."""
        return np.concatenate([state.adjoints[self.free], self.gaps(state, self.equations)])

    def lagrangian(self, guess: Guess, state: State) -> Any:
        return state.rows[self.tape.GOAL] + (guess.weights[self.equations] * self.gaps(state, self.equations)).sum()

    def second_derivatives(self, m: Numbers, state: State) -> tuple[Indices, Indices, Values]:
        """The Lagrangian's second derivatives in the rows: the first rows, the second rows, and the values."""
        firsts, seconds, values = [indices(())], [indices(())], [m.zeros(0)]
        for step in (step for level in self.tape.levels for step in level.steps):
            own, starts, operands = self._operands(*step)
            if isinstance(step.operation, Curve):
                others, bends = operands, state.adjoints[own] * step.operation.curvature(m, state.rows[starts])
            elif step.operation == PRODUCT:
                others, bends = np.concatenate([starts + 1, starts]), state.adjoints[own]
            else:
                continue
            firsts.append(operands)
            seconds.append(others)
            values.append(bends)
        return np.concatenate(firsts), np.concatenate(seconds), np.concatenate(values)

    def _chain_rule(self, slopes: Array, pairs: tuple[Indices, Indices, Array], is_absolute: bool) -> csr_array:
        """The Jacobian of the `residuals`, in the free variables and the weights of the equations."""
        tape, n = self.tape, len(self.free)
        times: Callable[[csr_array, csr_array], csr_array] = _floored_product if is_absolute else _product

        def matrix(values: Any, rows: Indices, columns: Indices, shape: tuple[int, int]) -> csr_array:
            return csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape)

        of_columns, of_rows = matrix(1.0, self.free, np.arange(n), (tape.width, n)), csr_array((tape.height, n))
        for linear, steps in tape.levels:
            placing = matrix(1.0, linear.rows, np.arange(len(linear.rows)), (tape.height, len(linear.rows)))
            of_rows = of_rows + placing @ times(abs(linear.matrix) if is_absolute else linear.matrix, of_columns)
            if listed := [self._operands(*step) for step in steps]:
                own, operands = (np.concatenate([each[k] for each in listed]) for k in (0, 2))
                local = matrix(slopes[operands], own, operands, (tape.width, tape.height))
                of_columns = of_columns + times(local, of_rows)
        varies = np.diff(of_rows.indptr) > 0
        firsts, seconds, bends = (each[varies[pairs[0]] & varies[pairs[1]]] for each in pairs)
        bent = times(matrix(bends, np.arange(len(bends)), seconds, (len(bends), tape.height)), of_rows)
        hessian = times(csr_array(of_rows[firsts].T), bent)
        normals = of_rows[self.equations] + (1 if is_absolute else -1) * of_rows[self.bases[self.equations]]
        return csr_array(block_array([[hessian, normals.T], [normals, csr_array((len(self.equations),) * 2)]]))

    def jacobian(self, state: State) -> csr_array:
        """The Jacobian of the `residuals`, in floats."""
        return self._chain_rule(state.slopes, self.second_derivatives(FLOATS, state), is_absolute=False)

    def enclosed_jacobian(self, state: State) -> tuple[csr_array, csr_array]:
        """The middle and the radius of the Jacobian, from a state in balls.

        An entry is a sum of products. Each factor and each operation adds a relative error to a product, so the whole
        error is at most their sum times what the entry would be if nothing cancelled (Higham, 2002, chapter 3).
        """
        firsts, seconds, bends = self.second_derivatives(BALLS, state)
        spend(4 * (len(bends) + len(state.slopes)))
        middle = self._chain_rule(middles(state.slopes), (firsts, seconds, middles(bends)), is_absolute=False)
        sizes = self._chain_rule(_magnitudes(state.slopes), (firsts, seconds, _magnitudes(bends)), is_absolute=True)
        longest = sum(np.diff(level.linear.matrix.indptr).max(initial=0) + 16 for level in self.tape.levels)
        return middle, sizes * (2 * EPSILON * (2 * longest + len(bends) + 16))

    @cached_property
    def _images(self) -> dict[int, Form]:
        images: dict[int, Form] = {j: {ONE: value} if value else {} for j, (_, _, value) in self.pins.items()}
        for j in self.tape.operands:
            if self.branches[j] >= 0:
                images[j] = _substituted(self.tape.forms[self.branches[j]], images)
        return images

    def form(self, r: int) -> Form:
        """A row on this face, in the free variables and the smooth columns."""
        return _substituted(self.tape.forms[r], self._images)

    def equation(self, r: int) -> Form:
        return difference(self.form(r), self.form(self.bases[r]))


def _substituted(form: Form, images: dict[int, Form]) -> Form:
    spend(len(form) // 2)
    if images.keys().isdisjoint(form):
        return form
    kept = {j: c for j, c in form.items() if j not in images}
    return combined([(1, kept), *((c, images[j]) for j, c in form.items() if images.get(j))])


def is_finite(balls: Values) -> bool:
    return all(map(arb.is_finite, balls))
