"""A side of a program, on a face of its cone, and its exact points. All that is claimed of a point is checked here."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from flint import fmpq, fmpq_mat

from polylang.algebra.arrays import Array
from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend
from polylang.numeric.cones import gram
from polylang.numeric.cones.guesses import Floats, Guess, Numbers, in_floats
from polylang.numeric.cones.program import (
    ONE,
    ZERO,
    Block,
    Program,
    Vector,
    combination,
    inner,
    scalar_block,
    vanishing_diagonals,
)
from polylang.numeric.prices import eigenvalue_price

Kernel = Mapping[int, Vector]
"""A basis in echelon form: each vector by its pivot, where it has 1 and the others have 0."""

_LARGEST_FOR_EXACT_SIGNS, _LARGEST_TO_SHORTEN, _MOST_ENTRIES_TO_COMPLETE_SQUARES = 80, 30, 16**2
_SHORT_DENOMINATORS = (1, 2, 4, 12, 120)


class Frame(NamedTuple):
    """A block's matrix was once V M V', where M is what it is now."""

    size: int
    """As it was."""
    basis: Sequence[Vector]
    """The columns of V."""

    @classmethod
    def whole(cls, size: int) -> Frame:
        return cls(size, [{i: ONE} for i in range(size)])

    def vector(self, coefficients: Vector) -> dict[int, fmpq]:
        return combination((c, self.basis[p]) for p, c in coefficients.items())

    def then(self, basis: Sequence[Vector]) -> Frame:
        return Frame(self.size, list(map(self.vector, basis)))

    @property
    def transposed(self) -> fmpq_mat:
        entries = [vector.get(i, ZERO) for vector in self.basis for i in range(self.size)]
        return fmpq_mat(len(self.basis), self.size, entries)


class Point(NamedTuple):
    """It satisfies its side's equations, and each of its matrices is definite within its frame."""

    coordinates: Sequence[fmpq]
    """The primal's u, or the dual's y."""
    matrices: Sequence[fmpq_mat]
    frames: Sequence[Frame]
    value: fmpq
    """Of the objective's linear part."""

    def is_definite(self, k: int) -> bool:
        return self.matrices[k].nrows() == self.frames[k].size

    def whole(self, k: int) -> fmpq_mat:
        frame = self.frames[k].transposed
        return frame.transpose() * self.matrices[k] * frame

    def squares(self, k: int, product: gram.Product | None = None) -> gram.Squares:
        """The whole matrix is the sum of weight * v v'. Given a `product`, the sum only has the same polynomial."""
        matrix, frame = self.matrices[k], self.frames[k]
        is_large = sum(map(bool, matrix.entries())) > _MOST_ENTRIES_TO_COMPLETE_SQUARES
        is_whole = frame == Frame.whole(frame.size)
        if is_large and (found := gram.by_rounded_factor(matrix, product if is_whole else None)):
            return found if is_whole else [(weight, frame.vector(vector)) for weight, vector in found]
        found = gram.by_elimination(matrix)
        assert found is not None, "it is definite"
        return [gram.in_whole_numbers(weight, frame.vector(vector)) for weight, vector in found]


def is_definite(matrix: fmpq_mat) -> bool:
    """False also for a large matrix that is nearly singular."""
    if (n := matrix.nrows()) <= 1:
        return n == 0 or matrix[0, 0] > 0
    if gram.has_dominant_remainder(matrix):
        return True
    spectrum = np.linalg.eigvalsh(gram.to_floats(matrix))
    return n <= _LARGEST_FOR_EXACT_SIGNS and spectrum[0] > -1e-13 * spectrum[-1] and definiteness(matrix) > 0


def _least_eigenvalue(matrix: Array) -> float:
    spend(eigenvalue_price(len(matrix)) / 2)
    return float(np.linalg.eigvalsh(matrix)[0]) if matrix.size else 1.0


def power_of_ten_under(x: float) -> fmpq:
    return fmpq(10) ** math.floor(math.log10(max(x, 1e-300)))


def _on_grid(numbers: Numbers, step: fmpq) -> list[fmpq]:
    spend(20 + numbers.size)
    if numbers.dtype == object:
        return [(x / step).round() * step for x in numbers.ravel()]
    return [round(x) * step for x in (numbers.ravel() / to_float(step)).tolist()]


def _complement(kernel: Kernel, size: int) -> list[Vector]:
    """A basis of what is orthogonal to it, with one vector for each place that is no pivot."""
    return [
        {i: ONE, **{pivot: -vector[i] for pivot, vector in kernel.items() if i in vector}}
        for i in range(size)
        if i not in kernel
    ]


@dataclass(frozen=True, eq=False)
class Side(ABC):
    program: Program
    frames: Sequence[Frame]

    @classmethod
    def of(cls, program: Program) -> Self:
        return cls(program, [Frame.whole(block.size) for block in program.blocks])

    @cached_property
    def floats(self) -> Floats:
        return Floats(self.program)

    def is_whole(self, k: int) -> bool:
        """Whether this block's matrix can still be definite."""
        return self.program.blocks[k].size == self.frames[k].size

    def _with(self, program: Program) -> Self:
        added = program.blocks[len(self.frames) :]
        return type(self)(program, [*self.frames, *(Frame.whole(block.size) for block in added)])

    def _checked(self, coordinates: Sequence[fmpq], matrices: Sequence[fmpq_mat]) -> Point | None:
        if not all(map(is_definite, matrices)) or not self._satisfies(coordinates, matrices):
            return None
        return Point(coordinates, matrices, self.frames, inner(self.objective, coordinates))

    def pruned(self) -> Self:
        """On a smaller face that provably has every point."""
        return self

    def balanced(self) -> Self:
        """With the same points, and data of more even sizes."""
        if (exponents := self.floats.balancing_exponents()) is None:
            return self
        sign = 1 if isinstance(self, Primal) else -1
        blocks, frames = [], []
        for block, frame, powers in zip(self.program.blocks, self.frames, exponents, strict=True):
            blocks.append(block.in_basis([{i: fmpq(2) ** k} for i, k in enumerate(powers)]))
            frames.append(frame.then([{i: fmpq(2) ** (sign * k)} for i, k in enumerate(powers)]))
        return type(self)(replace(self.program, blocks=blocks), frames)

    @property
    @abstractmethod
    def objective(self) -> Vector: ...

    @abstractmethod
    def opposite(self) -> Side:
        """The other side of the program as it now is."""

    @abstractmethod
    def own(self, guess: Guess) -> tuple[Numbers, Sequence[Numbers]]:
        """Its coordinates and its matrices."""

    @abstractmethod
    def homogenized(self) -> Self:
        """With no objective, and its constants multiplied by a last block of size 1."""

    @abstractmethod
    def normalized(self) -> Self:
        """Of one that is homogeneous: its points whose trace is that of the identity."""

    @abstractmethod
    def at_value(self, value: fmpq) -> Self:
        """Its points where the objective's linear part has this value."""

    @abstractmethod
    def directions(self) -> Self:
        """Without its constants. A point of that can be added to any point of this."""

    @abstractmethod
    def without(self, dropped: Collection[int]) -> Self:
        """With no condition on these blocks' matrices."""

    @abstractmethod
    def restricted(self, kernels: Mapping[int, Kernel]) -> Self:
        """Its points at which these blocks have these kernels. Each of them is a point of this side too."""

    @abstractmethod
    def rounded(self, coordinates: Numbers, matrices: Sequence[Numbers], step: fmpq) -> Point | None:
        """An exact point near these. Its coordinates are multiples of the step, as far as the equations allow."""

    @abstractmethod
    def _satisfies(self, coordinates: Sequence[fmpq], matrices: Sequence[fmpq_mat]) -> bool: ...


class Primal(Side):
    """Matrices and free numbers that satisfy equations. A sum of squares has this form."""

    @property
    def objective(self) -> Vector:
        return self.program.costs

    def opposite(self) -> Side:
        return Dual.of(self.program)

    def own(self, guess: Guess) -> tuple[Numbers, Sequence[Numbers]]:
        return guess.u, guess.primal

    def homogenized(self) -> Self:
        p = self.program.without_weights()
        return self._with(Program(p.height, [*p.blocks, scalar_block(combination([(-ONE, p.right)]))], p.free))

    def normalized(self) -> Self:
        return self._with(replace(self.program.with_trace_row(), right={self.program.height: fmpq(self.program.order)}))

    def at_value(self, value: fmpq) -> Self:
        p = self.program
        return self._with(replace(p.with_row(p.costs), right={**p.right, p.height: value} if value else p.right))

    def directions(self) -> Self:
        return self._with(replace(self.program, right={}))

    def without(self, dropped: Collection[int]) -> Self:
        p = self.program
        freed = [column for k in dropped for column in p.blocks[k].columns.values()]
        return self.of(replace(p.without_blocks(dropped), free=[*p.free, *freed]))

    def restricted(self, kernels: Mapping[int, Kernel]) -> Self:
        blocks, frames = list(self.program.blocks), list(self.frames)
        for k, kernel in kernels.items():
            basis = _complement(kernel, blocks[k].size)
            blocks[k], frames[k] = blocks[k].in_basis(basis), frames[k].then(basis)
        return type(self)(replace(self.program, blocks=blocks), frames)

    def pruned(self) -> Self:
        zeros = enumerate(vanishing_diagonals(self.program))
        kernels: dict[int, Kernel] = {k: {i: {i: ONE} for i in places} for k, places in zeros if places}
        return self.restricted(kernels) if kernels else self

    @cached_property
    def _entries(self) -> list[tuple[int, int, int, Vector]]:
        blocks = enumerate(self.program.blocks)
        return [(k, i, j, column) for k, block in blocks for (i, j), column in block.columns.items()]

    @property
    def has_every_term(self) -> bool:
        """Whether each equation that has a right side has a left side too. If not, there is no point."""
        return not set(self.program.right).difference(*(column for *_, column in self._entries), *self.program.free)

    @cached_property
    def _elimination(self) -> Elimination:
        """It changes u only where the matrices can't make up for an error."""
        return Elimination([*(column for *_, column in self._entries), *self.program.free], len(self._entries))

    def _error(self, u: Sequence[fmpq], matrices: Sequence[fmpq_mat]) -> Vector:
        of_matrices = ((-matrices[k][i, j], column) for k, i, j, column in self._entries if matrices)
        of_free = ((-x, column) for x, column in zip(u, self.program.free, strict=True))
        return combination([(ONE, self.program.right), *of_free, *of_matrices])

    def _satisfies(self, coordinates: Sequence[fmpq], matrices: Sequence[fmpq_mat]) -> bool:
        return not self._error(coordinates, matrices)

    def _repaired(self, u: list[fmpq], matrices: Sequence[fmpq_mat]) -> bool:
        """In place. With no matrices, u alone is made such that some matrices fit it."""
        if (changes := self._elimination.solve(self._error(u, matrices))) is None:
            return False
        for position, change in changes.items():
            if position >= len(self._entries):
                u[position - len(self._entries)] += change
            elif matrices:
                k, i, j, _ = self._entries[position]
                matrices[k][i, j] = matrices[k][j, i] = matrices[k][i, j] + change
        return True

    def _near(self, u: Sequence[fmpq], matrices: Sequence[Numbers], step: fmpq) -> Iterator[list[fmpq_mat]]:
        """Matrices that nearly fit this u. Each has as few digits as its distance from the boundary allows."""

        def on_grids(approximate: Sequence[Numbers], steps: Sequence[fmpq]) -> list[fmpq_mat]:
            pairs = zip(approximate, steps, strict=True)
            return [fmpq_mat(len(x), len(x), _on_grid(np.triu(x) + np.triu(x, 1).T, each)) for x, each in pairs]

        if any(x.dtype == object for x in matrices):
            yield on_grids(matrices, [step / 1000] * len(matrices))
            return
        projected = self.floats.projected(matrices, np.array(list(map(to_float, u))))
        if (room := min(map(_least_eigenvalue, projected))) > 0:
            yield on_grids(projected, [power_of_ten_under(_least_eigenvalue(x) / max(len(x), 1)) for x in projected])
            yield on_grids(projected, [power_of_ten_under(room * 1e-7)] * len(projected))

    def rounded(self, coordinates: Numbers, matrices: Sequence[Numbers], step: fmpq) -> Point | None:
        if not self._repaired(u := _on_grid(coordinates, step), ()):
            return None
        for exact in self._near(u, matrices, step) if matrices else [[]]:
            if self._repaired(u, exact) and (point := self._checked(u, exact)):
                return point
        return None

    def shortened(self, point: Point) -> Point:
        """A nearby point with small denominators, which may be on a smaller face; or else the same point."""
        for denominator in _SHORT_DENOMINATORS if self.program.largest <= _LARGEST_TO_SHORTEN else ():
            step = fmpq(1, denominator)
            u = _on_grid(np.array(point.coordinates, object), step)
            matrices = [fmpq_mat(x.nrows(), x.nrows(), _on_grid(gram.to_floats(x), step)) for x in point.matrices]
            squares = map(gram.by_elimination, matrices) if self._repaired(u, matrices) else [None]
            weights, frames = [], []
            for found, frame in zip(squares, self.frames, strict=False):
                if found is None:
                    break
                weights.append(gram.diagonal([weight for weight, _ in reversed(found)]))
                frames.append(frame.then([vector for _, vector in reversed(found)]))
            else:
                return Point(u, weights, frames, inner(self.objective, u))
        return point


class Dual(Side):
    """Numbers on which matrices depend linearly. A matrix inequality has this form."""

    @property
    def objective(self) -> Vector:
        return self.program.right

    def opposite(self) -> Side:
        return Primal.of(self.program)

    def own(self, guess: Guess) -> tuple[Numbers, Sequence[Numbers]]:
        return guess.y, guess.dual

    def homogenized(self) -> Self:
        p = self.program.without_weights()
        wider = p.with_row(p.costs)
        return self._with(Program(wider.height, [*p.blocks, scalar_block({p.height: ONE})], wider.free))

    def _with_equation(self, left: Vector, right: fmpq) -> Self:
        p = self.program
        return self._with(
            replace(p, free=[*p.free, left], costs={**p.costs, len(p.free): -right} if right else p.costs)
        )

    def normalized(self) -> Self:
        return self._with_equation(self.program.trace, fmpq(self.program.order))

    def at_value(self, value: fmpq) -> Self:
        return self._with_equation(self.program.right, value)

    def directions(self) -> Self:
        return self._with(replace(self.program, costs={}))

    def without(self, dropped: Collection[int]) -> Self:
        return self.of(self.program.without_blocks(dropped))

    def restricted(self, kernels: Mapping[int, Kernel]) -> Self:
        blocks, frames, free = list(self.program.blocks), list(self.frames), list(self.program.free)
        for k, kernel in kernels.items():
            block = blocks[k]
            free += (form for vector in kernel.values() for form in block.products(vector) if form)
            blocks[k] = block.in_basis([{i: ONE} for i in range(block.size) if i not in kernel])
            frames[k] = frames[k].then(_complement(kernel, block.size))
        return type(self)(replace(self.program, blocks=blocks, free=free), frames)

    @cached_property
    def _elimination(self) -> Elimination:
        rows: list[dict[int, fmpq]] = [{} for _ in range(self.program.height)]
        for j, column in enumerate(self.program.free):
            for row, c in column.items():
                rows[row][j] = c
        return Elimination(rows)

    def _error(self, y: Sequence[fmpq]) -> Vector:
        errors = (-self.program.costs.get(j, ZERO) - inner(column, y) for j, column in enumerate(self.program.free))
        return {j: error for j, error in enumerate(errors) if error}

    def _satisfies(self, coordinates: Sequence[fmpq], matrices: Sequence[fmpq_mat]) -> bool:
        return not self._error(coordinates)

    @staticmethod
    def _matrix(block: Block, y: Sequence[fmpq]) -> fmpq_mat:
        matrix = fmpq_mat(block.size, block.size)
        for (i, j), column in block.columns.items():
            matrix[i, j] = matrix[j, i] = inner(column, y) / (1 if i == j else 2)
        return matrix

    def rounded(self, coordinates: Numbers, matrices: Sequence[Numbers], step: fmpq) -> Point | None:
        y = _on_grid(coordinates, step)
        if (changes := self._elimination.solve(self._error(y))) is None:
            return None
        for row, change in changes.items():
            y[row] += change
        if coordinates.dtype != object:
            rough = self.floats.matrices(self.floats.a.T @ in_floats(np.array(y, object)))
            if any(_least_eigenvalue(z) < -1e-12 * np.abs(z).max(initial=0) for z in rough):
                return None
        return self._checked(y, [self._matrix(block, y) for block in self.program.blocks])
