"""Constants and periodic points as an answer has them, with the closed forms that are short enough to read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import ctx

from polylang.algebra.numbers.decimals import Enclosure
from polylang.errors import InputError, Refusal
from polylang.expressions.forms.algebraic import is_in_radicals
from polylang.expressions.forms.balls import approximation, enclosed
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.conversion import expression_of, is_explicit
from polylang.expressions.forms.form import ZERO, Form, variable
from polylang.expressions.forms.text import form_text
from polylang.methods.calculus.points import settled_sign
from polylang.methods.calculus.task import Place
from polylang.model.closed import ClosedForm, Family, Shift

_LONGEST_FORM, _MOST_TERMS = 120, 30
_LARGEST_LOGARITHM = 10**6
_LETTERS = {False: "kmljhg", True: "npqrst"}  # for multiples that go both ways, and for those that go one way


def rough(f: Form) -> float:
    """For sorting."""
    with ctx.workprec(128):
        return float(f"{float(enclosed(f)):.12g}")


def enclosure(f: Form, bits: int) -> Enclosure:
    f = f if settled_sign(f) else ZERO
    if (q := f.rational) is not None:
        return Enclosure(q, q)
    if abs(abs(ball := approximation(f, bits)).log()) > _LARGEST_LOGARITHM:
        raise Refusal("a number in the answer is too large or too small to be written")
    ends = Enclosure.of_ball(ball)
    has_a_formula = is_explicit(f) and is_in_radicals(f)
    if not has_a_formula or len(f.terms) > _MOST_TERMS or len(text := form_text(f)) > _LONGEST_FORM:
        return ends
    try:
        return ClosedForm(ends.low, ends.high, text, form_text(-f), expression_of(f))
    except InputError:  # a part of it is past the language's limits
        return ends


def _letters(is_one_sided: bool, taken: Sequence[str]) -> Iterator[str]:
    letters = (f"{letter}{i or ''}" for i in range(len(taken) + 1) for letter in _LETTERS[is_one_sided])
    return (letter for letter in letters if letter not in taken)


def _shift(f: Form) -> Shift:
    return Shift(form_text(f), expression_of(f))


def family_of(places: Sequence[Place], names: Sequence[str], trend: Form = ZERO) -> Family | None:
    """None if no place moves, or if a period has no formula. The values move as the linear `trend` does."""
    motions, used = list[dict[str, Form]](), {False: dict[str, None](), True: dict[str, None]()}
    for place in places:
        letters, moves = {sign: _letters(sign, names) for sign in used}, dict[str, Form]()
        for steps, is_one_sided in place.shifts:
            used[is_one_sided][letter := next(letters[is_one_sided])] = None
            moves |= {name: moves.get(name, ZERO) + step * variable(letter) for name, step in steps.items()}
        motions.append(moves)
    if not any(motions) or not all(is_explicit(move) for moves in motions for move in moves.values()):
        return None
    shifts = tuple({name: _shift(move) for name, move in moves.items()} for moves in motions)
    rises = [substituted(trend, {**dict.fromkeys(names, ZERO), **moves}) for moves in motions]
    value_shifts = tuple(_shift(rise) if rise else None for rise in rises) if any(rises) else ()
    return Family(shifts, tuple(used[False]), tuple(used[True]), value_shifts)
