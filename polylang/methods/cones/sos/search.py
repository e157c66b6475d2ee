"""The search for an exact identity at one level: with a given bound, or with the best."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float, to_fmpq
from polylang.methods.cones.sos import facial
from polylang.methods.cones.sos.relaxation import Relaxation
from polylang.methods.cones.sos.rounding import FINE_DENOMINATOR, Equations, Identity
from polylang.numeric import sdp

_REDUCTIONS = 6
_SHORT_DENOMINATORS = (1, 2, 4, 12, 120, 2**12, 2**20)
_LARGEST_TO_REDUCE = 150
_CONVERGED = 1e-5


def _margin(iterate: sdp.Iterate) -> float:
    return float(min(np.linalg.eigvalsh(matrix)[0] for matrix in iterate.matrices))


def _error(iterate: sdp.Iterate) -> float:
    return max(iterate.residual, iterate.gap)


def _centre(equations: Equations, solver: str | None) -> tuple[list[sdp.Iterate], bool]:
    """The last iterates towards a solution of greatest rank, and whether that is safely definite."""
    recent: deque[sdp.Iterate] = deque(maxlen=8)
    for iterate in sdp.iterates(equations.sdp(), solver):
        if iterate.residual < 1e-9 and 1e-9 < _margin(iterate) > 1e4 * iterate.residual:
            return [iterate], True
        recent.append(iterate)
    return list(recent), False


def _smaller_face(relaxation: Relaxation, recent: list[sdp.Iterate], bound: fmpq | None) -> Relaxation | None:
    late = min(recent, key=_error, default=None)
    if late is None or late.residual > _CONVERGED or relaxation.largest_block > _LARGEST_TO_REDUCE:
        return None
    face = facial.reduced(relaxation, recent[0], late)
    return face.pruned(bound) if face else None


def identity_with(relaxation: Relaxation, bound: fmpq, solver: str | None = None) -> Identity | None:
    """An identity for exactly this bound, with short numbers if possible."""
    face: Relaxation | None = relaxation.pruned(bound)
    for _ in range(_REDUCTIONS):
        if face is None or not (equations := Equations(face, bound)).is_solvable:
            return None
        if not face.blocks:
            return equations.rounded(None, 1)
        recent, definite = _centre(equations, solver)
        if recent and recent[-1].residual < _CONVERGED:
            short = _SHORT_DENOMINATORS if len(equations.columns) < 3000 else ()
            for denominator in [*short, *[FINE_DENOMINATOR] * definite]:
                if identity := equations.rounded(recent[-1], denominator):
                    return identity
        face = _smaller_face(face, recent, bound)
    return None


@dataclass(frozen=True)
class Estimate:
    """What the best bound is in floating point, the dual solution, and the best that could be proved."""

    bound: float
    moments: Mapping[int, float]
    identity: Identity | None


def _maximized(relaxation: Relaxation, solver: str | None) -> Estimate | None:
    equations = Equations(relaxation, None)
    if not relaxation.blocks or not equations.is_solvable:
        return None
    best, hopeful = None, deque[sdp.Iterate](maxlen=6)
    for iterate in sdp.iterates(equations.sdp(), solver):
        best = min(iterate, best or iterate, key=_error)
        if _margin(iterate) > iterate.residual / 4:  # nearer the boundary than that, rounding is hopeless
            hopeful.appendleft(iterate)
        if iterate.gap < 1e-10 and iterate.residual < 1e-12:
            break
    if best is None or best.residual > 1e-3:
        return None
    identity = next((found for it in hopeful if (found := equations.rounded(it, FINE_DENOMINATOR))), None)
    return Estimate(float(best.u[-1]), dict(zip(equations.rows, best.moments.tolist(), strict=True)), identity)


def best_identity(relaxation: Relaxation, solver: str | None = None) -> Estimate | None:
    """None if the solver finds no bound at this level."""
    face: Relaxation | None = relaxation.pruned(None)
    first: Estimate | None = None
    for _ in range(_REDUCTIONS):
        if face is None or (estimate := _maximized(face, solver)) is None:
            break
        first = first or estimate
        if estimate.identity and (first.identity is None or estimate.identity.bound > first.identity.bound):
            first = Estimate(estimate.bound, first.moments, estimate.identity)
            if estimate.bound - to_float(estimate.identity.bound) < 1e-7:
                break
        # Well under the best bound, only the kernel that the problem's structure forces is left.
        loose = to_fmpq(Fraction(round(estimate.bound - 1 - abs(estimate.bound))))
        face = _smaller_face(face, _centre(Equations(face, loose), solver)[0], None)
    return first
