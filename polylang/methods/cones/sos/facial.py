"""Facial reduction. Where every Gram matrix is singular, rounding fails; so the common kernel is read off a
solution of greatest rank, recognized as rational, and removed from the basis. A wrong guess only loses the proof."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import fmpq
from scipy.linalg import qr

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.floats import Array
from polylang.methods.cones.sos.relaxation import Block, Element, Relaxation
from polylang.numeric.sdp import Iterate


def _threshold(early: Array, late: Array) -> float | None:
    """A level between the eigenvalues that settle and those that tend to 0, at the widest gap among the latter."""
    values = np.sort(np.maximum(late, 1e-16))
    shrinking = np.sort(late) < np.sort(early) / 3
    ratios = np.where(shrinking | (values < 1e-11), np.append(values[1:], 1) / values, 0)
    i = int(np.argmax(ratios))
    return float(values[i] * np.sqrt(ratios[i])) if ratios[i] > 30 else None


def _recognized(x: float, tolerance: float) -> fmpq:
    return simplest_between(to_fmpq(Fraction(x - tolerance)), to_fmpq(Fraction(x + tolerance)))


def _restricted(block: Block, image: Array, tolerance: float) -> Block:
    """The block whose basis spans the columns of `image`, in echelon form."""
    pivots = np.sort(qr(image.T, pivoting=True, mode="r")[1][: image.shape[1]])
    basis: list[Element] = []
    for row in np.linalg.solve(image[pivots].T, image.T).tolist():
        element: dict[tuple[int, int], fmpq] = {}
        for x, old in zip(row, block.basis, strict=True):
            c = _recognized(x, tolerance) if abs(x) > tolerance else 0
            for key, a in old.items() if c else ():
                element[key] = element.get(key, 0) + c * a
        basis.append({key: a for key, a in element.items() if a})
    return replace(block, basis=basis)


def reduced(relaxation: Relaxation, early: Iterate, late: Iterate) -> Relaxation | None:
    """The relaxation on the face that the iterates approach; None if that is the whole cone."""
    spectra = [np.linalg.eigh(matrix) for matrix in late.matrices]
    before = np.concatenate([np.linalg.eigvalsh(matrix) for matrix in early.matrices], dtype=np.float64)
    if (threshold := _threshold(before, np.concatenate([values for values, _ in spectra]))) is None:
        return None
    blocks = []
    for block, (values, vectors) in zip(relaxation.blocks, spectra, strict=True):
        kept = values > threshold
        if kept.all():
            blocks.append(block)
        elif kept.any():
            # An eigenvector is about as accurate as the square root of the ratio across the gap.
            error = np.sqrt(max(values[~kept].max(), 1e-16) / values[kept].min())
            blocks.append(_restricted(block, vectors[:, kept], float(np.clip(10 * error, 1e-6, 2e-2))))
    return replace(relaxation, blocks=blocks)
