"""A bound for a large polynomial with no constraints, from a guess at its one minimizer.

If the guess is right and the relaxation is tight, `numeric/sdp/kernel.py` finds the Gram matrix. If some point is
lower, that search stalls along the point's monomials, which gives a better guess.
"""

from __future__ import annotations

from itertools import islice

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.execution import progress
from polylang.methods.cones.sos.local import Landscape
from polylang.methods.cones.sos.relaxation import Relaxation
from polylang.numeric.cones import monomials
from polylang.numeric.cones.monomials import Monomial
from polylang.numeric.cones.sides import Point, Primal
from polylang.numeric.sdp import kernel

_LEAST_BLOCK = 40  # below this, the interior-point method takes no longer
_GUESSES, _ATTEMPTS = 8, 8
_GAPS, _STEP = (1e-10, 1e-8), fmpq(1, 10**14)


def applies(relaxation: Relaxation) -> bool:
    is_plain = not relaxation.problem.is_constrained and not relaxation.level.power
    return is_plain and len(relaxation.identity.grams) == 1 and relaxation.side.program.largest >= _LEAST_BLOCK


def _rival(basis: list[Monomial], direction: Array, guess: Array) -> Array:
    """The point p for which `direction` is near a combination of the monomials at p and at the guess.

    Its entries up to degree 2 then form a matrix of rank 2, and only p's part acts on what is orthogonal to the guess.
    """
    entries, linear = dict(zip(basis, direction.tolist(), strict=True)), monomials.up_to(range(len(guess)), 1)
    matrix = np.array([[entries.get(monomials.times(a, b), 0.0) for b in linear] for a in linear])
    q = np.append(1, guess)
    across = np.eye(len(q)) - np.outer(q, q) / (q @ q)
    values, vectors = np.linalg.eigh(across @ matrix @ across)
    p = matrix @ vectors[:, np.argmax(np.abs(values))]
    return np.asarray(p[1:] / (p[0] or 1))


def _rounded(side: Primal, gram: Array, value: float) -> Point | None:
    """A gap goes into the entry of the monomial 1, and makes the matrix definite."""
    for gap in _GAPS:
        lifted = gram.copy()
        lifted[0, 0] += (gap := gap * (1 + abs(value)))
        if identity := side.rounded(np.array([0, value - gap]), [lifted], _STEP):
            return identity
    return None


def anchored_identity(relaxation: Relaxation, landscape: Landscape, guess: Array) -> tuple[Point | None, Array]:
    """An identity whose bound is nearly the value at the best point found, if that works; and the point."""
    side, [gram] = relaxation.side, relaxation.identity.grams
    basis = [gram.basis[i] for element in side.frames[0].basis for i in element]
    if basis[0]:
        return None, guess
    floats, exponents = side.floats, np.array([monomials.exponents_of(m, landscape.n) for m in basis])
    used = np.flatnonzero(np.diff(floats.a.indptr))
    for _ in range(_GUESSES):
        progress.stage(f"a Gram matrix of size {len(basis)} for the best point")
        value = landscape.value(guess)
        right = floats.right - floats.b @ np.array([0, value])
        for attempt in islice(
            kernel.attempts(floats.a[used], right[used], np.prod(guess**exponents, axis=1)), _ATTEMPTS
        ):
            if attempt.is_definite:
                return _rounded(side, attempt.gram, value), guess
            rival = landscape.descend(_rival(basis, attempt.lowest, guess))
            if rival is not None and landscape.value(rival) < value - 1e-9 * (1 + abs(value)):
                guess = rival
                break
        else:
            break
    return None, guess
