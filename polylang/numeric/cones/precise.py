"""The interior-point method in as many bits as are asked for, for small programs on which double precision stalls.

It takes the same steps as `numeric/sdp/interior_point.py`, with dense matrices of Arb's midpoints.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from polylang.algebra.linear.balls import identity_matrix
from polylang.algebra.linear.sparse_linear import Elimination
from polylang.execution import progress
from polylang.execution.work import spend
from polylang.numeric.cones.guesses import Guess, Numbers
from polylang.numeric.cones.program import ZERO, Block, Program
from polylang.numeric.prices import ball_price
from polylang.numeric.systems import floats_of

_ITERATIONS, _PATIENCE = 250, 25
_MOST_UNKNOWNS, _MOST_ENTRIES = 400, 400_000


def _rows_in(block: Block) -> list[int]:
    return sorted({row for column in block.columns.values() for row in column})


def is_small(program: Program, share: float = 1) -> bool:
    """Whether a step takes under about this share of a few million units of work."""
    entries = sum(len(_rows_in(block)) * block.size**2 for block in program.blocks)
    return program.height + len(program.free) <= share ** (1 / 3) * _MOST_UNKNOWNS and entries <= share * _MOST_ENTRIES


def _column(values: Sequence[arb | fmpq]) -> arb_mat:
    return arb_mat(len(values), 1, list(values))


def _symmetric(x: arb_mat) -> arb_mat:
    return ((x + x.transpose()) / 2).mid()


def _rationals(x: arb_mat) -> Numbers:
    result = np.empty(x.nrows() * x.ncols(), object)
    result[:] = [entry.mid().fmpq() for entry in x.entries()]
    return result.reshape(x.nrows(), x.ncols())


class _Definite:
    """A definite matrix M, with a factor F for which F M F' is the identity to double precision."""

    def __init__(self, matrix: arb_mat, factor: arb_mat) -> None:
        nearly_one = floats_of(factor * matrix * factor.transpose())
        self.matrix = matrix.mid()
        self.factor = (arb_mat(np.linalg.inv(np.linalg.cholesky(nearly_one)).tolist()) * factor).mid()

    def room(self, direction: arb_mat) -> float:
        """How far it can move and stay semidefinite."""
        least = np.linalg.eigvalsh(floats_of(self.factor * direction * self.factor.transpose()))[0]
        return float(-1 / min(least, -1e-10))

    def moved(self, step: float, direction: arb_mat) -> _Definite:
        return _Definite(self.matrix + direction * arb(step), self.factor)


class _Part:
    """A block, with its matrix in each equation that has it."""

    def __init__(self, block: Block, places: dict[int, int], start: float) -> None:
        n, rows = block.size, [row for row in _rows_in(block) if row in places]
        entries = {row: [ZERO] * (n * n) for row in rows}
        for (i, j), column in block.columns.items():
            for row in column.keys() & entries.keys():
                entries[row][i * n + j] = entries[row][j * n + i] = column[row] / (1 if i == j else 2)
        self.size, self.weight, self.rows = n, arb(block.weight), [places[row] for row in rows]
        self.matrices = [arb_mat(n, n, entries[row]).mid() for row in rows]
        self.stacked = arb_mat(len(rows), n * n, [c for row in rows for c in entries[row]]).mid()
        self.x = self.z = _Definite(identity_matrix(n) * arb(start), identity_matrix(n))

    def image(self, x: arb_mat) -> Iterator[tuple[int, arb]]:
        return zip(self.rows, (self.stacked * _column(x.entries())).entries(), strict=True)

    def adjoint(self, y: Sequence[arb]) -> arb_mat:
        entries = arb_mat(1, len(self.rows), [y[row] for row in self.rows]) * self.stacked
        return arb_mat(self.size, self.size, entries.entries()).mid()

    def schur(self, z_inverse: arb_mat) -> list[list[arb]]:
        n, rows = self.size, len(self.rows)
        spend(800 + 30 * n**2 + rows * (n**2 + rows) + ball_price() * rows * n**2 * (2 * n + rows) / 2)
        images = [c for a in self.matrices for c in (self.x.matrix * a * z_inverse).entries()]
        return (arb_mat(len(self.rows), self.size**2, images) * self.stacked.transpose()).tolist()

    def gap(self, x: arb_mat, z: arb_mat) -> arb:
        product, w = x * z, self.weight
        if w.is_zero():
            return product.trace()
        return product.trace() - w * (self.size + abs((product / w).mid().det().mid()).log())


_Direction = tuple[list[arb_mat], list[arb_mat], arb_mat, arb_mat]


class _Path:
    def __init__(self, program: Program, start: float) -> None:
        columns = [column for block in program.blocks for column in block.columns.values()]
        self.program, self.rows = program, Elimination([*columns, *program.free]).pivot_rows
        self.columns = Elimination(program.free).pivot_columns
        places = {row: i for i, row in enumerate(self.rows)}
        self.parts = [_Part(block, places, start) for block in program.blocks if block.size]
        entries = [program.free[j].get(row, ZERO) for row in self.rows for j in self.columns]
        self.free = arb_mat(len(self.rows), len(self.columns), entries).mid()
        self.right = _column([program.right.get(row, ZERO) for row in self.rows])
        self.costs = _column([program.costs.get(j, ZERO) for j in self.columns])
        self.u, self.y = arb_mat(len(self.columns), 1), arb_mat(len(self.rows), 1)

    def _image(self, matrices: Sequence[arb_mat]) -> arb_mat:
        result = [arb(0)] * len(self.rows)
        for part, x in zip(self.parts, matrices, strict=True):
            for row, c in part.image(x):
                result[row] += c
        return _column(result)

    def _errors(self) -> tuple[arb_mat, arb_mat, list[arb_mat]]:
        primal = self.right - self._image([part.x.matrix for part in self.parts]) - self.free * self.u
        y = self.y.entries()
        dual = [(part.adjoint(y) - part.z.matrix).mid() for part in self.parts]
        return primal, -self.costs - self.free.transpose() * self.y, dual

    def _gap(self) -> arb:
        return sum((part.gap(part.x.matrix, part.z.matrix) for part in self.parts), arb(0)).mid()

    def current(self) -> Guess:
        u, y = np.full(len(self.program.free), ZERO, object), np.full(self.program.height, ZERO, object)
        u[self.columns], y[self.rows] = _rationals(self.u).ravel(), _rationals(self.y).ravel()
        parts, empty = iter(self.parts), np.zeros((0, 0), object)
        found = [next(parts) if block.size else None for block in self.program.blocks]
        primal = [_rationals(part.x.matrix) if part else empty for part in found]
        dual = [floats_of(part.z.matrix) if part else np.zeros((0, 0)) for part in found]
        first, second, others = self._errors()
        residual = max(np.abs(floats_of(error)).max(initial=0) for error in (first, second, *others))
        return Guess(primal, dual, u, y, float(self._gap()), float(residual))

    def _system(self, inverses: Sequence[arb_mat]) -> arb_mat:
        """For dy and du: minus the Schur complement, bordered by B."""
        free, size = self.free.tolist(), len(self.rows)
        rows = [[arb(0)] * size + free[i] for i in range(size)]
        rows += [[row[j] for row in free] + [arb(0)] * len(self.columns) for j in range(len(self.columns))]
        for part, inverse in zip(self.parts, inverses, strict=True):
            for i, products in zip(part.rows, part.schur(inverse), strict=True):
                for j, c in zip(part.rows, products, strict=True):
                    rows[i][j] -= c
        return arb_mat(rows).mid()

    def _steps(self, dx: Sequence[arb_mat], dz: Sequence[arb_mat], damping: float) -> tuple[float, float]:
        primal = min(part.x.room(d) for part, d in zip(self.parts, dx, strict=True))
        dual = min(part.z.room(d) for part, d in zip(self.parts, dz, strict=True))
        return min(1, damping * primal), min(1, damping * dual)

    def advance(self) -> None:
        parts, (primal_error, free_error, dual_errors) = self.parts, self._errors()
        inverses = [_symmetric(p.z.matrix.solve(identity_matrix(p.size), algorithm="approx")) for p in parts]
        system = self._system(inverses)

        def direction(targets: Sequence[arb_mat]) -> _Direction:
            def change_of_x(dz: Sequence[arb_mat]) -> list[arb_mat]:
                each = zip(parts, targets, dz, inverses, strict=True)
                return [_symmetric((t - p.x.matrix * d) * w) - p.x.matrix for p, t, d, w in each]

            right = (primal_error - self._image(change_of_x(dual_errors))).entries() + free_error.entries()
            spend(len(right) ** 2 * (1 + len(right) * ball_price() / 6))
            both = system.solve(_column(right).mid(), algorithm="approx").entries()
            dz = [part.adjoint(both) + error for part, error in zip(parts, dual_errors, strict=True)]
            return change_of_x(dz), dz, _column(both[: len(self.rows)]), _column(both[len(self.rows) :])

        dx, dz, _, _ = direction([identity_matrix(part.size) * part.weight for part in parts])
        primal, dual = self._steps(dx, dz, 0.95)
        moves = list(zip(parts, dx, dz, strict=True))
        after = sum(p.gap(p.x.matrix + a * arb(primal), p.z.matrix + b * arb(dual)) for p, a, b in moves)
        gap = self._gap()
        centring = min(1, max(float(after / gap), 0) ** max(1, 3 * min(primal, dual) ** 2))
        mu = gap * max(centring, 0.05) / self.program.order
        dx, dz, dy, du = direction([identity_matrix(p.size) * (mu + p.weight) - a * b for p, a, b in moves])
        primal, dual = self._steps(dx, dz, 0.8 + 0.13 * min(primal, dual))
        for part, a, b in zip(parts, dx, dz, strict=True):
            part.x, part.z = part.x.moved(primal, a), part.z.moved(dual, b)
        self.u, self.y = (self.u + du * arb(primal)).mid(), (self.y + dy * arb(dual)).mid()


def precise_path(program: Program, bits: int, start: float) -> Iterator[Guess]:
    """It ends when a third of the bits are right, or when the iterates make no more progress."""
    with ctx.workprec(bits):
        path = _Path(program, start)
    best, stalled = np.inf, 0
    for step in range(_ITERATIONS if path.parts and path.rows else 0):
        progress.stage(f"a semidefinite program with {program.height:,} equations, in {bits} bits, step {step + 1}")
        try:
            with ctx.workprec(bits), np.errstate(all="raise", under="ignore"):
                path.advance()
                guess = path.current()
        except (ArithmeticError, ValueError, np.linalg.LinAlgError):
            return
        yield guess
        error = guess.error
        best, stalled = (error, 0) if error < 0.8 * best else (best, stalled + 1)
        if error < 2.0 ** (-bits / 3) or stalled > _PATIENCE:
            return
