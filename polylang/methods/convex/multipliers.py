"""The multipliers of a problem's constraints, from the weights that have proved its optimum."""

from __future__ import annotations

from flint import arb, ctx, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.expressions.calculus import at_values
from polylang.expressions.expression import Expression
from polylang.expressions.substitution import Substitution
from polylang.methods.convex.arithmetic import BALLS
from polylang.methods.convex.optimum import Optimum
from polylang.methods.convex.recognition.forms import Form
from polylang.methods.convex.tape import Tape
from polylang.model.claims import Duals
from polylang.model.findings import Box


def _may_vanish(form: Form, optimum: Optimum) -> bool:
    """Whether the form may be zero at the optimum. Nothing is known of a piece that the program does not use."""
    tape, columns = optimum.face.tape, optimum.state.columns
    if any(j >= tape.size and j not in tape.program.pieces for j in form):
        return True
    value = sum((BALLS.number(c) * columns[j] for j, c in form.items()), arb(0))
    return not abs(value) > 0


def _value_on(box: Box, e: Expression) -> fmpq | arb:
    """The value of an expression on the box: a rational if the box is a point at which it is one, and not zero."""
    is_a_point = all(box[x].low == box[x].high for x in e.variables)
    if is_a_point and (rational := at_values(e, {x: box[x].low for x in e.variables}).rational):
        return rational
    atoms = e.reached()
    return Substitution(atoms, {x: box[x] for x in atoms if x in box}, ctx.prec).value(e)


def duals(optimum: Optimum, box: Box) -> Duals | None:
    """The multipliers of the constraints as they were written. A row may be the root or the logarithm of one."""
    program, state = optimum.face.tape.program, optimum.state
    weights: dict[int, fmpq | Enclosure] = {}
    for r, row in enumerate(program.rows, Tape.FIRST_ROW):
        if row.source is None or not optimum.face.is_active[r]:
            continue
        weight = -state.weights[r]
        if row.rate:
            weight /= _value_on(box, row.rate)
        if program.exponential:
            weight *= (program.exponential.sign * state.rows[Tape.GOAL]).exp()
        if not (isinstance(weight, fmpq) or weight.is_finite()):
            return None
        weights[row.source] = weight if isinstance(weight, fmpq) else Enclosure.of_ball(weight)
    return Duals(weights, optimum.is_degenerate or any(_may_vanish(form, optimum) for form in program.graph.edges))
