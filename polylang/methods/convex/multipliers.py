"""The multipliers of a problem's constraints, from the weights that have proved its optimum."""

from __future__ import annotations

from flint import ctx, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.expressions.substitution import Substitution
from polylang.methods.convex.optimum import Optimum
from polylang.methods.convex.tape import Tape
from polylang.model.claims import Duals
from polylang.model.findings import Box


def duals(optimum: Optimum, box: Box) -> Duals | None:
    """A weight is that of a row, which may be the root or the logarithm of what was written."""
    program, state = optimum.face.tape.program, optimum.state
    weights: dict[int, fmpq | Enclosure] = {}
    for r, row in enumerate(program.rows, Tape.FIRST_ROW):
        if row.source is None or not optimum.face.is_active[r]:
            continue
        weight = -state.weights[r]
        if row.rate:
            atoms = row.rate.reached()
            weight /= Substitution(atoms, {x: box[x] for x in atoms if x in box}, ctx.prec).value(row.rate)
        if program.exponential:
            weight *= (program.exponential.sign * state.rows[Tape.GOAL]).exp()
        if not (isinstance(weight, fmpq) or weight.is_finite()):
            return None
        weights[row.source] = weight if isinstance(weight, fmpq) else Enclosure.of_ball(weight)
    return Duals(weights, optimum.is_degenerate)
