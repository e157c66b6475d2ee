"""From a suggestion to the face on which the optimum lies, and a proved point of Karush, Kuhn and Tucker on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from polylang.algebra.arrays import Array
from polylang.methods.convex.arithmetic import BALLS, FLOATS, Numbers
from polylang.methods.convex.cones import Suggestion
from polylang.methods.convex.faces import Face, Guess, State, is_finite
from polylang.methods.convex.systems import System, gradient_follows, independent, rows_follow
from polylang.methods.convex.tape import Tape
from polylang.numeric.intervals import Indices, Mask
from polylang.numeric.sparse import indices

_MOST_FACES = 12
_NOISE = 1e-11
_NEAR_AN_APEX = 1e-4
_WIDE_GAP = 10


class Optimum(NamedTuple):
    """A minimizer and its multipliers, in balls or in rationals."""

    face: Face
    guess: Guess
    state: State
    minimizers: float | None
    """Their number, if it is known."""
    is_degenerate: bool
    """Whether the rows that hold with equality may be dependent, so that other multipliers may do too."""


def greatest_arguments(tape: Tape, scores: Array) -> Indices:
    """The branches that give each `max` its argument with the highest score."""
    branches = np.full(tape.width, -1)
    for j in tape.maxima:
        branches[j] = tape.arguments[j][np.argmax(scores[tape.arguments[j]])]
    return branches


def with_apexes(tape: Tape, is_active: Mask, branches: Indices, guess: Guess) -> Face:
    """The face on which each norm is at its apex if its arguments' weights lie well inside the dual ball."""
    face = Face(tape, is_active, branches)
    if not tape.norms:
        return face
    columns = tape.values(FLOATS, guess.x)[0]
    trial = branches.copy()
    adjoints = face.state(FLOATS, face.pinned(FLOATS, guess)._replace(x=guess.x)).adjoints
    reach = max(np.abs(guess.x).max(), columns[tape.norms].max(), 1e-6)
    for j in tape.norms:
        depth = 1 - tape.dual_norm(FLOATS, j, guess.weights) / adjoints[j]
        if np.fmax(_NEAR_AN_APEX * depth, _NOISE) > columns[j] / reach:
            trial[j] = tape.NOTHING
    return Face(tape, is_active, trial)


def _inequalities(face: Face) -> Indices:
    """The constraints, and the arguments of each live `max`."""
    tape = face.tape
    return np.flatnonzero((tape.sides < 0) | (face.bases != tape.NOTHING))


def _repaired(face: Face, guess: Guess, branches: Indices) -> tuple[Mask, Indices] | None:
    """What is violated becomes active, and what pulls the wrong way is let go. None if there is nothing of the kind."""
    tape, state = face.tape, face.state(FLOATS, guess)
    rows, sizes = _inequalities(face), tape.magnitudes(state.columns)
    slacks = -tape.sides[rows] * face.gaps(state, rows)
    noise = _NOISE * (sizes[rows] + sizes[face.bases[rows]])
    pulls = tape.sides * state.weights
    is_wrong = pulls < -_NOISE * np.abs(pulls).max(initial=0)
    is_active, changed = face.is_active.copy(), np.where(face.is_live, face.branches, branches)
    is_active[rows[slacks < -noise]] = True
    is_active[rows[is_wrong[rows] | (slacks > 1e4 * noise)]] = False
    is_active[tape.strict] = False
    for j in tape.maxima:
        if face.is_live[j] and is_wrong[face.branches[j]]:
            changed[j] = tape.arguments[j][np.argmax(pulls[tape.arguments[j]])]
    for j in tape.norms:
        if face.branches[j] == tape.NOTHING and tape.dual_norm(FLOATS, j, state.weights) > state.adjoints[j] * (
            1 + 1e-9
        ):
            changed[j] = -1
    is_same = (is_active == face.is_active).all() and (changed == face.branches)[face.is_live].all()
    return None if is_same else (is_active, changed)


def with_the_tightest(suggestion: Suggestion) -> Suggestion | None:
    """The suggestion with only those rows tight that lie above the widest gap in tightness. None if no gap is wide.

    In a fit whose errors are tiny, all slacks are small beside the variables, and far too many rows look active.
    """
    levels = np.sort(suggestion.tightness[suggestion.tightness > 1])
    gaps = levels[1:] / levels[:-1]
    if not gaps.max(initial=0) > _WIDE_GAP:
        return None
    return suggestion._replace(tightness=suggestion.tightness / levels[np.argmax(gaps)])


def likely_face(tape: Tape, suggestion: Suggestion) -> System:
    """The system of the face on which the optimum seems to lie. If all goes well, its start solves it in floats."""
    is_positive, (x, weights) = tape.is_under_a_logarithm, suggestion.guess
    walls = set(np.flatnonzero(is_positive).tolist())
    start = Guess(np.where(is_positive & (x <= 0), 1e-12 * np.abs(x).max(), x), weights)
    is_active = (suggestion.tightness > 1) & (tape.sides != 0)
    is_active[[r for r in tape.constraints if len(form := tape.forms[r]) == 1 and min(form) in walls]] = False
    is_active[tape.equations], is_active[tape.strict] = True, False
    values = tape.values(FLOATS, start.x)[1]
    branches = greatest_arguments(tape, values)
    for j in tape.maxima:
        if is_active[rows := tape.arguments[j]].sum() > 1:
            branches[j] = rows[np.argmax(weights[rows])]
    face = with_apexes(tape, is_active, branches, start)
    for _ in range(_MOST_FACES):
        system = System.whole(face, start)
        system.polish()
        if (repair := _repaired(face, system.start, branches)) is None:
            break
        face = Face(tape, *repair)
    return system


def has_signs(m: Numbers, face: Face, state: State, is_strict: bool = False) -> bool:
    """Whether each piece lies above its tangent plane in the Lagrangian, and each multiplier has the right sign."""
    tape = face.tape
    if m is BALLS and not is_finite(state.weights):
        return False
    columns = indices(j for j in tape.program.pieces if face.is_live[j])
    bends = np.array([tape.program.pieces[j].curvature for j in columns.tolist()], dtype=object)
    rows = _inequalities(face)
    pulls = state.weights[rows] * tape.sides[rows].astype(object)
    is_tied = face.is_active[rows] | np.isin(rows, face.bases[face.is_active])
    apexes = [j for j in tape.norms if face.branches[j] == tape.NOTHING]
    return bool(
        (state.adjoints[columns] * bends >= 0).all()
        and (pulls >= 0).all()
        and (not is_strict or (pulls[is_tied] > 0).all())
        and all(tape.dual_norm(m, j, state.weights) < state.adjoints[j] for j in apexes)
    )


def is_feasible(face: Face, state: State, is_strict: bool = False) -> bool:
    """Given that the face's equations hold: whether the other rows do, and each branch is the greatest argument."""
    tape, rows = face.tape, _inequalities(face)
    rows = rows[~face.is_active[rows] & (face.bases[rows] != rows)]
    slacks = face.gaps(state, rows) * (-tape.sides[rows]).astype(object)
    return bool((slacks > 0 if is_strict else slacks >= 0).all() and (state.rows[tape.strict] > 0).all())


def _regular_part(whole: System) -> tuple[System, bool, bool] | None:
    """The system without the equations that follow from others, and whether all variables and all rows are left."""
    face, jacobian = whole.face, whole.float_jacobian()
    n = len(face.free)
    rows = independent(csr_array(jacobian[n:]))
    if not rows_follow(face, rows):
        return None
    variables = independent(csr_array(jacobian[:n]))
    kept = np.concatenate([variables, n + rows])
    if len(kept) == len(whole.equations) or not gradient_follows(face, variables):
        return None
    return System(face, whole.start, kept, kept), len(variables) == n, len(rows) == len(face.equations)


def proved_optimum(whole: System, bits: int) -> Optimum | None:
    """A proved minimizer. It is the only one if the whole system is regular, and each active row has a weight."""
    system, has_all_variables, has_all_rows = whole, True, True
    if (box := system.proved(bits)) is None:
        if (part := _regular_part(whole)) is None:
            return None
        system, has_all_variables, has_all_rows = part
        if (box := system.proved(bits)) is None:
            return None
    face, state = system.face, system.state
    if not (state.rows[face.tape.GOAL].is_finite() and has_signs(BALLS, face, state) and is_feasible(face, state)):
        return None
    has_room = is_feasible(face, state, is_strict=True)
    is_unique = has_all_variables and has_signs(BALLS, face, state, is_strict=True) and has_room
    return Optimum(face, box, state, 1 if is_unique else None, not (has_all_rows and has_room))
