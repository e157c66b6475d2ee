"""An objective f/g, where f is convex and g is positive, as minus the ratio of Sharpe is.

A point with the ratio r is a minimizer just if it minimizes f - r*g, whose least value is then 0 (Dinkelbach, 1967).
The two have the same conditions of Karush, Kuhn and Tucker there, but for the factor g. So the proof of a regular
optimum needs no change: its test of signs shows that f - r*g is convex. Only the suggestion does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from polylang.algebra.arrays import Array
from polylang.errors import Refusal
from polylang.methods.convex.arithmetic import FLOATS
from polylang.methods.convex.cones import Ending, Suggestion, suggestion
from polylang.methods.convex.faces import Guess
from polylang.methods.convex.recognition.forms import combined
from polylang.methods.convex.recognition.pieces import CONVEX
from polylang.methods.convex.tape import Tape
from polylang.numeric.intervals import exactly

NO_RATIO = "its objective is a ratio, whose optimum was not found to be regular and of the sign that makes it convex"
_MOST_STEPS, _SETTLED, _LEAST_RATIO = 30, 1e-8, 1e-6


def _ratio_at(tape: Tape, x: Array) -> float:
    return float(tape.values(FLOATS, x)[1][Tape.GOAL])


def _at_ratio(tape: Tape, ratio: float) -> Suggestion:
    """A minimizer of f - ratio*g, with the weights that the rows of the ratio's own tape have there."""
    program = tape.program
    assert program.divisor, "the objective is a ratio"
    goal = combined([(1, program.goal), (-exactly(ratio), program.divisor)])
    plain = replace(program, goal=goal, divisor=None)
    if not program.graph.has_curvature(goal, CONVEX) or plain.pieces.keys() != program.pieces.keys():
        raise Refusal(NO_RATIO)
    ending, (x, weights), tightness = suggestion(Tape(plain))
    columns, padding = tape.values(FLOATS, x)[0], (0, tape.height - len(weights))
    divisor = sum(FLOATS.number(c) * columns[j] for j, c in program.divisor.items())
    return Suggestion(ending, Guess(x, np.pad(weights, padding) / divisor), np.pad(tightness, padding))


def suggestion_for_a_ratio(tape: Tape, start: Array) -> Suggestion:
    """Dinkelbach's iteration from a feasible point. It stays under each ratio at which f - ratio*g has no bound."""
    program, ratio, has_bound, too_high = tape.program, _ratio_at(tape, start), -np.inf, np.inf
    if program.divisor and not program.graph.has_curvature(program.divisor, -CONVEX):
        ratio = min(ratio, -_LEAST_RATIO)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(ratio):
            break
        found = _at_ratio(tape, ratio)
        if found.ending != Ending.POINT:
            too_high, ratio = ratio, max(ratio - max(abs(ratio), 1), (has_bound + ratio) / 2)
        elif abs((reached := _ratio_at(tape, found.guess.x)) - ratio) <= _SETTLED * abs(ratio):
            return found
        else:
            has_bound, ratio = ratio, reached if reached < too_high else (ratio + too_high) / 2
    raise Refusal(NO_RATIO)
