"""From the solver's path to a proved point and a proved bound."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import GT
from polylang.errors import Refusal
from polylang.methods.cones.semidefinite.duals import dual_sketch
from polylang.methods.cones.semidefinite.pencils import Pencil
from polylang.methods.cones.semidefinite.slacks import Reduction, reduction
from polylang.model.claims import AtLeast, Feasible, Minimizers
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.numeric.cones.program import ONE, ZERO, inner
from polylang.numeric.intervals import HUGE
from polylang.numeric.sdp import Iterate, bounds, forms

_WANTED_GAP = 1e-8
_KEPT = 12  # iterates, of which the last that can be proved counts
_ROUGH_GAP, _LONG_RUN = 1e-2, 10**9  # a bound is proved on the way if the cubes of the sizes add up to that
_HIGHEST_POWER = 30  # of ten, for a slack unknown


class Proved(NamedTuple):
    point: Sequence[fmpq] | None
    """It starts with the constant 1, and all the matrices are definite there."""
    lower: fmpq | None
    dual: Array | None
    """Floats near a dual solution, if one is proved to be interior."""


def _is_interior(pencil: Pencil, y: Sequence[fmpq]) -> bool:
    floats = bounds.nearest_floats([y[j] for j in pencil.used])
    return floats is not None and bounds.is_interior(pencil.floats, floats)


def _point(pencil: Pencil, found: Iterate) -> Sequence[fmpq] | None:
    """Round the unknowns to a decimal grid, the coarser first."""
    for digits in (5 - math.floor(math.log10(min(max(found.gap, 1e-60), 1))), 40):
        y, scale = [ONE] + [ZERO] * (pencil.count - 1), 10**digits
        for j, x in zip(pencil.used, found.moments.tolist(), strict=True):
            y[j] = fmpq(round(x * scale), scale)
        if (exact := pencil.on_equations(y)) and _is_interior(pencil, exact):
            return exact
    return None


def _best_of(pencil: Pencil, path: Sequence[Iterate]) -> Proved:
    ranked = sorted(path, key=lambda found: found.gap)
    point = next(filter(None, (_point(pencil, found) for found in ranked)), None)
    for found in ranked:
        if dual := bounds.lower_bound(pencil.floats, found):
            return Proved(point, fmpq(*dual[0].as_integer_ratio()) + pencil.goal.get(0, ZERO), dual[1])
    return Proved(point, None, None)


def _along_the_path(pencil: Pencil, wanted_gap: float) -> Iterator[Proved]:
    sdp, path = pencil.floats, deque[Iterate](maxlen=_KEPT)
    is_long = sum(n**3 for n in [*sdp.sizes, len(sdp.b) / 4]) > _LONG_RUN
    goals, offset = [_ROUGH_GAP] * (is_long and wanted_gap < _ROUGH_GAP), to_float(pencil.goal.get(0, ZERO))
    goals += sorted({wanted_gap, _WANTED_GAP}, reverse=True)
    for found in forms.path(sdp) if sdp.A.nnz else ():
        if math.isfinite(found.gap) and (abs(found.moments) < HUGE).all():
            path.append(found)
        if found.gap < goals[0] * max(1, abs(float(sdp.b @ found.moments) + offset)):
            if not (goals := goals[1:]):
                break
            yield _best_of(pencil, list(path)[-1:])
    yield _best_of(pencil, path)


def _lifted(step: Reduction, point: Sequence[fmpq]) -> Sequence[fmpq] | None:
    for power in range(0, _HIGHEST_POWER, 2):
        y = [step.signs[j] * fmpq(10) ** power if j in step.signs else x for j, x in enumerate(point)]
        if _is_interior(step.congruent, y):
            return y
    return None


def _proofs(pencil: Pencil, wanted_gap: float) -> Iterator[Proved]:
    if (step := reduction(pencil)) is None or not step.relaxed.sizes:
        yield from _along_the_path(pencil, wanted_gap)
        return
    for point, lower, _ in _proofs(step.relaxed, wanted_gap):
        yield Proved(point and _lifted(step, point), lower, None)


def findings(name: str, problem: Problem, keeps_duals: bool = False) -> Iterator[Finding]:
    """Yield ever better bounds. If the dual has an interior and the feasible set is closed, there is a minimizer."""
    pencil, best = Pencil.of(problem), Finding(name)
    is_closed = all(sign.relation != GT for sign in problem.signs)
    for point, lower, dual in _proofs(pencil, max(_WANTED_GAP, to_float(problem.gap or ZERO) / 2)):
        if lower is not None and (best.lower is None or lower > best.lower):
            sketch = partial(dual_sketch, lower, dual) if keeps_duals and dual is not None else None
            best = best.claiming(AtLeast(lower, sketch=sketch))
        if point and (best.upper is None or inner(pencil.goal, point) < best.upper):
            box = {x: Enclosure(c, c) for x, c in zip(problem.variables, point[1:], strict=True)}
            best = best.claiming(Feasible((box,), inner(pencil.goal, point)))
        if best.points and dual is not None and is_closed:
            best = best.claiming(Minimizers())
        yield best
    if not best.is_tight:
        raise Refusal("floating point could not prove both bounds, as the program or its dual may have no interior")
