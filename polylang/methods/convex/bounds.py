"""A feasible point and a lower bound, each by itself, where the optimum is degenerate or is not attained.

Both start from a suggestion in which every inequality has some slack and some weight, so that small corrections keep
their signs (Jansson, 2004).
"""

from __future__ import annotations

import numpy as np
from flint import arb
from scipy.sparse import csr_array

from polylang.methods.convex.arithmetic import BALLS, FLOATS, Values
from polylang.methods.convex.faces import Face, Guess
from polylang.methods.convex.optimum import greatest_arguments, has_signs, is_feasible, with_apexes
from polylang.methods.convex.singular import shortfall
from polylang.methods.convex.systems import System, gradient_follows, independent, rows_follow
from polylang.methods.convex.tape import Tape
from polylang.numeric.intervals import Mask

_BITS = 60
_NEARLY_ACTIVE = 1e-9


def _on_equations(tape: Tape, x: Values, is_active: Mask) -> tuple[Values, arb] | None:
    """A box with a feasible point near x at which these affine rows are zero, and the goal there."""
    face = Face(tape, is_active, np.full(tape.width, -1), has_goal=False)
    guess, variables = Guess(x, np.zeros(tape.height)), np.arange(len(face.free))
    normals = System(face, guess, len(variables) + np.arange(len(face.equations)), variables).float_jacobian()
    mobility = (np.abs(x) + 1e-9 * (np.abs(x).max() or 1))[face.free]
    for kept in (np.arange(len(face.equations)), None):
        if not rows_follow(face, kept := independent(normals) if kept is None else kept):
            break
        system = System(face, guess, len(variables) + kept, variables)
        if (box := system.proved(_BITS, mobility)) is not None:
            value = system.state.rows[tape.GOAL]
            return (box.x, value) if value.is_finite() and is_feasible(face, system.state) else None
    return None


def feasible_point(tape: Tape, x: Values) -> tuple[Values, arb] | None:
    """A box with a feasible point, and the goal there. If need be, nearly active affine rows become equations."""
    is_active = np.zeros(tape.height, dtype=bool)
    is_active[tape.equations] = True
    if found := _on_equations(tape, x, is_active):
        return found
    columns, rows = tape.values(FLOATS, x)
    is_near = rows <= _NEARLY_ACTIVE * (tape.magnitudes(columns) + np.abs(x).max())
    is_active[[r for r in tape.constraints if is_near[r] and tape.program.graph.is_affine(tape.forms[r])]] = True
    is_active[tape.strict] = False
    return _on_equations(tape, x, is_active)


def _dual_face(tape: Tape, guess: Guess) -> Face:
    """The face, with no pins, on which each row with a weight is active, unless ties would outweigh a `max`."""
    is_active = tape.sides * guess.weights > 0
    is_active[tape.equations] = True
    branches = greatest_arguments(tape, guess.weights)
    face = with_apexes(tape, is_active, branches, guess)
    face = Face(tape, is_active, np.where(face.is_live, face.branches, branches), has_pins=False)
    state = face.state(FLOATS, face.pinned(FLOATS, guess))
    greatest = greatest_arguments(tape, tape.values(FLOATS, guess.x)[1])
    branches = face.branches.copy()
    for j in tape.maxima:
        if not face.is_live[j] or not state.weights[branches[j]] > 0:
            branches[j], is_active[tape.arguments[j]] = greatest[j], False
    return Face(tape, is_active, branches, has_pins=False)


def lower_bound(tape: Tape, guess: Guess) -> tuple[arb, bool] | None:
    """The Lagrangian's value where it is stationary; and whether the points with a value under any level are bounded.

    They are if its gradient can be made any short vector, as it can where the Jacobian has full rank.
    """
    face = _dual_face(tape, guess)
    whole, n = System.whole(face, guess), tape.size
    jacobian = csr_array(whole.float_jacobian()[:n])
    bends, weights = jacobian.diagonal(), np.abs(whole.start.weights[face.equations])
    lengths = np.sqrt(jacobian[:, n:].power(2).sum(axis=0))
    lengths[lengths == 0] = 1
    pull = (weights * lengths).max(initial=0) or 1.0
    is_signed = tape.sides[face.equations] != 0
    reach = np.abs(guess.x).max() or 1.0
    of_variables = np.where(bends > 0, 1 / reach / np.maximum(bends, 1e-8 * pull / reach), 0)
    mobility = np.concatenate([of_variables, np.where(is_signed, weights, pull / lengths) / lengths])
    for variables in (np.arange(n), None):
        if not gradient_follows(face, variables := independent(jacobian) if variables is None else variables):
            break
        system = System(face, guess, variables, whole.unknowns)
        system.polish(mobility)
        if (box := system.proved(_BITS, mobility)) is not None:
            value = face.lagrangian(box, system.state) - shortfall(face, system.state, box.x)
            is_proved = value.is_finite() and has_signs(BALLS, face, system.state)
            has_room = (
                len(variables) == n and not all(map(arb.is_exact, box.x)) and has_signs(BALLS, face, system.state, True)
            )
            return (value, has_room) if is_proved else None
    return None
