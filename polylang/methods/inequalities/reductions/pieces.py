"""A gap as a sum of fractions and roots, and the orbits of those under rotation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from polylang.methods.inequalities.reductions.symmetry import Group
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import Atom, Ratio
from polylang.proofs.goals import Goal
from polylang.proofs.terms import GROUP_SUMS, ZERO, Term, added, multiplied, substituted


def atoms_in(context: Context, ratio: Ratio) -> dict[int, Atom]:
    """Its roots and powers, by their places in the ring."""
    return {i: atom for i in ratio.used if (atom := context.atoms.listed[i]).base is not None}


def pieces(term: Term) -> Iterator[Term]:
    """A factor is taken into a sum that is no polynomial."""
    if term.kind in ("+", *GROUP_SUMS):
        yield from (piece for part in term.summands for piece in pieces(part))
    elif term.kind == "-":
        yield from (-piece for piece in pieces(term.parts[0]))
    elif term.kind in ("*", "/"):
        factors = term.parts if term.kind == "*" else term.parts[:1]
        sums = [i for i, part in enumerate(factors) if len(list(pieces(part))) > 1 and not part.is_polynomial]
        if len(sums) != 1:
            yield term
            return
        for piece in pieces(factors[i := sums[0]]):
            size = -piece if piece.kind == "-" else piece
            product = multiplied([*factors[:i], size, *factors[i + 1 :]])
            product = product if term.kind == "*" else product / term.parts[1]
            yield -product if piece.kind == "-" else product
    elif term != ZERO:
        yield term


class Orbits(NamedTuple):
    """The gap is the cyclic sum of the leaders, and the rest."""

    leaders: list[Term]
    rest: list[Term]


def orbits(goal: Goal, group: Group) -> Orbits:
    left, found = list(pieces(goal.gap)), Orbits([], [])
    while left:
        keys = [str(goal.context.value(piece)) for piece in left]
        wanted = {str(goal.context.value(substituted(left[0], each))) for each in group.rotations.members}
        if len(wanted) == len(group.names) and wanted <= set(keys):
            found.leaders.append(left[0])
            taken = {keys.index(key) for key in wanted}
            left = [piece for i, piece in enumerate(left) if i not in taken]
        else:
            found.rest.append(left.pop(0))
    return found


def is_negative(piece: Term) -> bool:
    return piece.kind == "-" or (piece.number or 0) < 0


def at_least_zero(parts: Sequence[Term]) -> Term:
    """That their sum is, with the negative ones on the right."""
    left, right = added(x for x in parts if not is_negative(x)), added(-x for x in parts if is_negative(x))
    return Term(">=", [left, right])
