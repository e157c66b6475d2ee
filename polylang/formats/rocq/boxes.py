"""Signs on a box, by the Interval package. A call is written only if our own enclosures succeed, and as deep."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from flint import fmpq

from polylang.formats.rocq.notation import bracket, exponent_of, polynomial_at, replaced, unfolded, zeros_in
from polylang.formats.rocq.script import Script, Sign, known
from polylang.proofs.intervals.enclosures import Box, Span, centre, enclosure
from polylang.proofs.intervals.roots import polynomial_of
from polylang.proofs.signs import NEGATIVE, POSITIVE
from polylang.proofs.terms import Term, named, number, within

_PRECISIONS, _SPARE_BITS, _SPARE_DEPTH, _MOST_BOXES = (60, 250, 1000), 30, 8, 1500


class Side(NamedTuple):
    """A variable's range, with a proof of low <= x <= high."""

    span: Span
    proof: str


def zero_in_its_bracket(script: Script, zero: Term) -> str:
    """A proof that a `root_of` lies in its bracket, and that its polynomial is 0 there."""
    low, high = (script.notation(number(end)) for end in bracket(zero))
    name, value = (
        script.notation(zero),
        script.notation(polynomial_at(list(map(number, polynomial_of(zero).coeffs())), zero)),
    )
    return script.have(f"{low} <= {name} <= {high} /\\ {value} = 0", f"clear; unfold {name}; is_that_zero")


def _is_elementary(term: Term, box: Box) -> bool:
    """Whether Interval has its functions. It takes a higher root only of a positive number."""
    if (term := unfolded(term)).kind in ("asin", "acos", "erf"):
        return False
    if term.kind == "root" and exponent_of(term) > 2 and enclosure(term.parts[0], box).signs != POSITIVE:
        return False
    return all(_is_elementary(part, box) for part in term.parts)


def _depth(term: Term, box: Box, names: list[str], bits: int) -> int | None:
    """How often these sides are halved, each in turn, until the term's one sign shows. None if that takes too many."""
    pending, deepest = [(box, 0)], 0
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
    """Its sign, if it is positive or negative all over the box. Of a `root_of`, only its bracket is used."""
    if not sides.keys() >= term.names:
        return script.unknown(term)
    names, stand_ins = sorted(term.names), {zero: named(f"`{k}`") for k, zero in enumerate(zeros_in(term))}
    box = {x: sides[x].span for x in names} | {x.name: bracket(zero) for zero, x in stand_ins.items()}
    if not _is_elementary(plain := replaced(term, stand_ins) if stand_ins else term, box):
        return script.unknown(term)
    for bits in _PRECISIONS[: 2 if names else None]:
        if (depth := _depth(plain, box, names, bits)) is None:
            continue
        signs = enclosure(plain, centre(box), bits).signs
        options = [f"i_prec {bits + _SPARE_BITS + _exact_bits(plain, box)}"]
        if signs not in (POSITIVE, NEGATIVE):
            continue
        if variables := list(map(script.notation.name, names)):
            options += [f"i_bisect {x}" for x in variables]
            options += [f"i_taylor {variables[0]}", f"i_depth {2 * depth + _SPARE_DEPTH * len(names)}"]
        bounds = [*(sides[x].proof for x in names), *(f"(proj1 {zero_in_its_bracket(script, x)})" for x in stand_ins)]
        start = f"generalize {', '.join(bounds)}; clear; intros; " * bool(bounds)
        tactic = f"{start}enclose ltac:(idtac; interval with ({', '.join(options)}))"
        return known(term, signs, script.have(script.says(term, signs), tactic))
    return script.unknown(term)
