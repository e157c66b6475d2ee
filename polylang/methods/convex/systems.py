"""Some of a face's equations in some of its unknowns: solved in floats, and proved in balls."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.linalg import qr
from scipy.sparse import csr_array

from polylang.algebra.arrays import Array
from polylang.execution.work import MEGA, spend
from polylang.methods.convex.arithmetic import BALLS, FLOATS, Values
from polylang.methods.convex.faces import Face, Guess
from polylang.methods.convex.recognition.forms import Form
from polylang.numeric.intervals import Indices, Mask
from polylang.numeric.krawczyk import RightInverse, equilibrated, proved_zero

_MOST_STEPS, _MOST_HALVINGS, _MOST_SHRINKAGE = 50, 20, 20
_SHIFT = 1e-12  # with it, Newton's method goes to a nearby zero of a singular system
_MOST_ENTRIES_FOR_A_RANK, _MOST_WORK_FOR_A_RANK = 4 * 10**6, 5 * MEGA


def independent(matrix: csr_array) -> Indices:
    """Rows that are numerically independent and span the matrix. If it is too large, those that are not zero."""
    if matrix.shape[0] * matrix.shape[1] > _MOST_ENTRIES_FOR_A_RANK or not matrix.nnz:
        return np.flatnonzero(abs(matrix).sum(axis=1))
    spend(matrix.shape[0] * matrix.shape[1] * min(matrix.shape) / 1000)
    triangle, order = qr(np.nan_to_num(equilibrated(matrix)[1].T.toarray()), mode="r", pivoting=True)
    pivots = np.abs(triangle.diagonal())
    return np.sort(order[: np.count_nonzero(pivots > 1e-10 * pivots[0])])


def _rank(forms: Sequence[Form]) -> int | None:
    """The exact rank of the forms. None if it would take too long, or a coefficient is not rational."""
    places = {j: k for k, j in enumerate(sorted(set[int]().union(*forms)))}
    numbers = [c for form in forms for c in form.values()]
    if (size := len(forms) * len(places)) > _MOST_ENTRIES_FOR_A_RANK or not all(isinstance(c, fmpq) for c in numbers):
        return None
    side = min(len(forms), len(places))
    words = 1 + side * max(map(fmpq.height_bits, numbers), default=0) / 64
    if (work := size * (0.1 + side * words / 500)) > _MOST_WORK_FOR_A_RANK:
        return None
    spend(work + 2 * len(numbers))
    matrix = fmpq_mat(len(forms), len(places))
    for i, form in enumerate(forms):
        for j, c in form.items():
            matrix[i, places[j]] = c
    return int((matrix if len(forms) > len(places) else matrix.transpose()).rref()[1])


def _spans(kept: Sequence[Form], others: Sequence[Form]) -> bool:
    """Whether the others are proved to be combinations of those that are kept."""
    return not any(others) or ((rank := _rank(kept)) is not None and rank == _rank([*kept, *others]))


class System:
    """The face's free variables are numbered first, and then its equations' weights. So are its residuals."""

    def __init__(self, face: Face, start: Guess, equations: Indices, unknowns: Indices) -> None:
        self.face, self.start, self.equations, self.unknowns = face, face.pinned(FLOATS, start), equations, unknowns

    @staticmethod
    def whole(face: Face, start: Guess) -> System:
        everything = np.arange(len(face.free) + len(face.equations))
        return System(face, start, everything, everything)

    def _packed(self, guess: Guess) -> Values:
        return np.concatenate([guess.x[self.face.free], guess.weights[self.face.equations]])

    def _moved(self, guess: Guess, z: Values) -> Guess:
        packed, x, weights = self._packed(guess), guess.x.copy(), guess.weights.copy()
        packed[self.unknowns] = z
        x[self.face.free], weights[self.face.equations] = np.split(packed, [len(self.face.free)])
        return Guess(x, weights)

    def _part(self, matrix: csr_array) -> csr_array:
        return csr_array(matrix[self.equations][:, self.unknowns])

    def float_jacobian(self) -> csr_array:
        return self._part(self.face.jacobian(self.face.state(FLOATS, self.start)))

    def _float_residuals(self, guess: Guess) -> Array:
        return self.face.residuals(self.face.state(FLOATS, guess))[self.equations]

    def _stepped(self, step: Array, is_positive: Mask) -> Guess:
        """The start after this step. A variable that must stay positive shrinks by a factor, as under a logarithm."""
        x, weights = self._moved(self.start, self._packed(self.start)[self.unknowns] - step)
        shrunk = self.start.x * np.exp(np.fmax(x / self.start.x - 1, -_MOST_SHRINKAGE))
        return Guess(np.where(is_positive & (x < self.start.x / 2), shrunk, x), weights)

    def polish(self, mobility: Array | None = None) -> None:
        """Move the start by damped Newton steps."""
        shift = _SHIFT * (np.where(self.equations < len(self.face.free), 1, -1) if mobility is None else 1)
        residuals, is_positive = self._float_residuals(self.start), self.face.tape.is_under_a_logarithm
        for _ in range(_MOST_STEPS if len(self.equations) and len(self.unknowns) else 0):
            try:
                inverse = RightInverse(self.float_jacobian(), mobility, shift)
            except RuntimeError:
                return
            before, step = self.start, inverse(residuals[:, None]).ravel()
            sizes = np.abs(self._packed(before)[self.unknowns])
            is_tiny = (np.abs(step) <= 1e-7 * sizes + 1e-13 * sizes.max()).all()
            ceiling = np.linalg.norm(residuals * inverse.scales)
            ceiling = max(ceiling, 1e-13 * np.linalg.norm(abs(inverse.matrix) @ sizes * inverse.scales))
            for length in 0.5 ** np.arange(1 if is_tiny else _MOST_HALVINGS):
                trial = self._stepped(length * step, is_positive)
                if np.linalg.norm((residuals := self._float_residuals(trial)) * inverse.scales) < ceiling:
                    self.start = trial
                    break
            else:
                return
            if is_tiny and (np.abs(self.start.x - before.x) <= 1e-7 * before.x)[is_positive].all():
                return

    def residuals(self, z: Values) -> Values:
        return self.face.residuals(self.face.state(BALLS, self._moved(self._balls, z)))[self.equations]

    def jacobian(self, z: Values) -> tuple[csr_array, csr_array]:
        self.state = self.face.state(BALLS, self._moved(self._balls, z))
        middle, radius = self.face.enclosed_jacobian(self.state)
        return self._part(middle), self._part(radius)

    def proved(self, bits: int, mobility: Array | None = None) -> Guess | None:
        """A box with a zero, on which `state` is then that of the face."""
        self._balls = self.face.pinned(BALLS, Guess(*map(BALLS.of_floats, self.start)))
        if not len(self.equations):
            self.state = self.face.state(BALLS, self._balls)
            return self._balls
        try:
            inverse = RightInverse(self.float_jacobian(), mobility)
        except RuntimeError:
            return None
        box = proved_zero(self, self._packed(self._balls)[self.unknowns], inverse, bits)
        return None if box is None else self._moved(self._balls, box)


def rows_follow(face: Face, kept: Indices) -> bool:
    """Whether all the face's equations hold wherever those at these places do."""
    others = np.delete(face.equations, kept)
    return not len(others) or _spans(*(list(map(face.equation, rows)) for rows in (face.equations[kept], others)))


def gradient_follows(face: Face, kept: Indices) -> bool:
    """Whether the Lagrangian is stationary in all free variables, wherever it is so in those at these places.

    It is if they enter it only through forms in which their columns are combinations of those that are kept.
    """
    if len(kept) == len(face.free):
        return True
    tape, columns = face.tape, {j: dict[int, object]() for j in face.free.tolist()}
    operands = (r for j, rows in tape.operands.items() if face.is_live[j] and face.branches[j] < 0 for r in rows)
    forms = [face.form(tape.GOAL), *map(face.equation, face.equations), *map(face.form, operands)]
    for i, form in enumerate(forms):
        for j in form.keys() & columns.keys():
            columns[j][i] = form[j]
    return _spans(*([columns[j] for j in part.tolist()] for part in (face.free[kept], np.delete(face.free, kept))))
