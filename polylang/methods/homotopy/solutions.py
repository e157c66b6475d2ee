"""All solutions of a Lagrange system, with a proof that none is missing.

The Fritz John equations are sections of globally generated line bundles on a projective bundle over P^n, and generic
sections have `critical_count` zeros. If that is positive, every zero of any sections is a limit of zeros of generic
ones, and a regular zero is the limit of just one. So once as many distinct regular zeros are certified, there is no
other: none at infinity, and none with l_0 = 0, which would be a singular point of the constraints. The count is 0 only
for a linear objective with no equation, whose gradient is nowhere zero. The proof is in
`docs/maintainers/guarantees.md`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx

from polylang.errors import Refusal
from polylang.execution import progress, tasks
from polylang.methods.homotopy import krawczyk
from polylang.methods.homotopy.lagrange import Array, Lagrange
from polylang.methods.homotopy.start import Start

MOST_PATHS = 10**6
_BATCH_ENTRIES = 40_000  # of Jacobians: a batch stays in the cache
_LEAST_BATCH_ENTRIES = 4000
_BITS_AT_A_TIME = 128
# Each round's start system and care. A second start system finds what lay too close to the first one's bad places.
_ROUNDS = ((0, 0), (0, 1), (1, 1), (1, 2))


@dataclass(frozen=True)
class Solutions:
    system: Lagrange
    points: Array
    radii: Array

    @property
    def real(self) -> list[int]:
        """A zero's conjugate is a zero. If its disc is this near the real line, that can't be in another disc."""
        return np.flatnonzero((np.abs(self.points.imag) <= self.radii).all(axis=1)).tolist()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_refined"}

    @cached_property
    def _refined(self) -> dict[tuple[int, int], list[acb]]:
        return {}

    def real_box(self, i: int, bits: int = 0) -> list[acb]:
        """Around the real solution numbered i, accurate to `bits` or more. Each coordinate asks for the same box."""
        key = i, -(-bits // _BITS_AT_A_TIME) * _BITS_AT_A_TIME
        if key not in self._refined:
            self._refined[key] = self._by_interval_newton(*key)
        return self._refined[key]

    def _by_interval_newton(self, i: int, bits: int) -> list[acb]:
        system, scale = self.system, np.maximum(np.abs(self.points[i]), self.radii[i] * 2.0**30)
        box = [acb(arb(float(x), float(r))) for x, r in zip(self.points[i].real, self.radii[i], strict=True)]
        precision = 64
        for _ in range(bits.bit_length() + 8):
            if all(x.rad() <= arb(float(size)) * arb(2) ** -bits for x, size in zip(box, scale, strict=True)):
                return box
            with ctx.workprec((precision := min(2 * precision, bits + 32)) + 64):
                middle = [x.mid() for x in box]
                jacobian = system.ball_jacobian(system.ball_values(box))
                residual = acb_mat(len(box), 1, system.ball_values(middle).residuals)
                change = jacobian.solve(residual, nonstop=True, algorithm="precond").entries()
                box = [acb((x - delta).real) for x, delta in zip(middle, change, strict=True)]
        raise Refusal("a critical point is too ill-conditioned to refine")


def _certified_ends(start: Start, care: int, paths: Array) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        return krawczyk.certified(start.system, start.ends(paths, care))


def _batches(system: Lagrange, paths: Array) -> list[Array]:
    """They depend on the problem alone, so that any number of workers gives the same bits."""
    entries = len(paths) * (system.n + system.s + 2) ** 2
    count = 1 if entries < 2 * _LEAST_BATCH_ENTRIES else 2 * -(-entries // (2 * _BATCH_ENTRIES))
    return np.array_split(paths, min(count, len(paths)))


def _tracked(start: Start, care: int, paths: Array) -> Iterator[tuple[Array, Array]]:
    done = 0
    progress.stage(f"tracking {len(paths):,} paths")
    for points, radii in tasks.mapped(
        partial(_certified_ends, start, care), _batches(start.system, paths), at_once=True
    ):
        done += len(points)
        progress.stage(f"{done:,} of {len(paths):,} paths tracked")
        yield points, radii


def _distinct(points: Array, radii: Array) -> tuple[Array, Array]:
    kept = np.ones(len(points), dtype=bool)
    kept[[j for _, j in krawczyk.overlaps(points, radii)]] = False
    return points[kept], radii[kept]


def all_solutions(system: Lagrange, seed: int) -> Solutions:
    """Refuses unless the system has the generic number of solutions, all regular."""
    if system.count > MOST_PATHS:
        raise Refusal(f"there are more than {MOST_PATHS:,} paths to track")
    known = np.zeros((0, system.n + system.s), dtype=complex), np.zeros((0, system.n + system.s))
    paths, before = np.arange(system.count), 0
    for draw, care in _ROUNDS if system.count else ():
        paths, before = paths if draw == before else np.arange(system.count), draw
        points, radii = map(np.concatenate, zip(*_tracked(Start(system, 2 * seed + draw), care, paths), strict=True))
        good = np.isfinite(radii).all(axis=1)
        points, radii, found = points[good], radii[good], paths[good]
        known = _distinct(np.vstack([known[0], points, points.conj()]), np.vstack([known[1], radii, radii]))
        if len(known[0]) >= system.count:
            break
        # Where two paths end together one has jumped, and there is no telling which.
        paths = np.union1d(paths[~good], found[np.array(krawczyk.overlaps(points, radii), dtype=int).ravel()])
        if system.count - len(known[0]) > (system.count // 4 if not care else 2 + system.count // 200) or not len(
            paths
        ):
            break
    if len(known[0]) != system.count:
        raise Refusal(f"only {len(known[0]):,} of the {system.count:,} critical points of generic input were certified")
    return Solutions(system, *known)
