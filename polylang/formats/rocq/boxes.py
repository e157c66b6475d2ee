"""Signs on a box, by the Interval package. A call is written only if our own enclosures succeed, and as deep."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from flint import fmpq

from polylang.formats.rocq.notation import exponent_of, unfolded
from polylang.formats.rocq.script import Script, Sign, known
from polylang.proofs.intervals.enclosures import Box, Span, centre, enclosure
from polylang.proofs.signs import NEGATIVE, POSITIVE
from polylang.proofs.terms import Term, within

_PRECISIONS, _SPARE_BITS, _SPARE_DEPTH, _MOST_BOXES = (60, 250, 1000), 30, 8, 1500


class Side(NamedTuple):
    """A variable's range, with a proof of low <= x <= high."""

    span: Span
    proof: str


def _is_elementary(term: Term, box: Box) -> bool:
    """Whether Interval has its functions. It takes a higher root only of a positive number."""
    if (term := unfolded(term)).kind in ("asin", "acos", "erf", "root_of"):
        return False
    if term.kind == "root" and exponent_of(term) > 2 and enclosure(term.parts[0], box).signs != POSITIVE:
        return False
    return all(_is_elementary(part, box) for part in term.parts)


def _depth(term: Term, box: Box, bits: int) -> int | None:
    """How often the box is halved, each side in turn, until the term's one sign shows. None if that takes too many."""
    names, pending, deepest = sorted(box), [(box, 0)], 0
    for _ in range(_MOST_BOXES):
        if not pending:
            return deepest
        part, depth = pending.pop()
        deepest = max(deepest, depth)
        if enclosure(term, part, bits).signs not in (POSITIVE, NEGATIVE):
            if not names or depth >= bits * len(names) // 2:
                return None
            span = part[name := names[depth % len(names)]]
            halves = Span(span.low, span.middle), Span(span.middle, span.high)
            pending += [({**part, name: half}, depth + 1) for half in halves]
    return None


def _exact_bits(term: Term, box: Box) -> int:
    """The length of the longest number. Our enclosures keep rationals exact, while Interval rounds them."""
    numbers = [*(part.number for part in within(term)), *(end for span in box.values() for end in span)]
    return max((q.height_bits() for q in numbers if isinstance(q, fmpq)), default=0)


def enclosed(script: Script, term: Term, sides: Mapping[str, Side]) -> Sign:
    """Its sign, if it is positive or negative all over the box."""
    names = sorted(term.names)
    if not sides.keys() >= term.names or not _is_elementary(term, box := {x: sides[x].span for x in names}):
        return script.unknown(term)
    for bits in _PRECISIONS[: 2 if names else None]:
        if (depth := _depth(term, box, bits)) is None:
            continue
        signs, options = (
            enclosure(term, centre(box), bits).signs,
            [f"i_prec {bits + _SPARE_BITS + _exact_bits(term, box)}"],
        )
        if signs not in (POSITIVE, NEGATIVE):
            continue
        if variables := list(map(script.notation.name, names)):
            options += [f"i_bisect {x}" for x in variables]
            options += [f"i_taylor {variables[0]}", f"i_depth {2 * depth + _SPARE_DEPTH * len(names)}"]
        start = f"generalize {', '.join(sides[x].proof for x in names)}; clear; intros; " * bool(names)
        tactic = f"{start}enclose ltac:(idtac; interval with ({', '.join(options)}))"
        return known(term, signs, script.have(script.says(term, signs), tactic))
    return script.unknown(term)
