"""The lines of an argument, from those of its parts."""

from __future__ import annotations

from collections.abc import Sequence

from polylang.methods.calculus.arguments.sketch import Claim, Hole, Part
from polylang.methods.calculus.arguments.terms import product_term
from polylang.methods.calculus.task import is_linear
from polylang.model.lines import Line
from polylang.proofs.terms import COMPARISONS, Term, gap

Lines = tuple[Line, ...]

_ENDINGS = {Part.CASE: ", it is evident.", Part.REST: ", which is evident."}


def why_evident(claim: Claim) -> Lines:
    """Its factors, unless its terms already show its sign."""
    if all(map(claim.scene.may_be_positive, claim.form.summands())) or claim.scene.seems_zero(claim.form):
        return ()
    factors = product_term(claim.form)
    if is_linear(claim.form) or factors in (claim.term, gap(claim.typed)) or factors.kind in ("+", "-"):
        return ()
    return (Line(0, (claim.term, " equals ", factors, ".")),)


def told(hole: Hole, claim: Term, lines: Lines) -> Lines:
    """The lines of a proof that fills a hole, after the sentence that says what they prove."""
    lead = ["First, ", claim] if hole.part == Part.ASIDE and lines else hole.lead
    if not lead:
        return lines or (Line(0, ("Then it is evident.",)),) * (hole.part == Part.REST)
    if not lines:
        return (Line(0, (*lead, _ENDINGS.get(hole.part, "."))),)
    if len(lines) == 1 and lines[0].words[:2] == ("So ", lead[-1]):
        return (Line(0, (*lead, *lines[0].words[2:])),)
    if hole.part == Part.REST:
        return Line(0, (*lead, ".")), *lines
    return Line(0, (*lead, ":")), *(Line(depth + 1, words) for depth, words in lines)


def _with_substitutions_joined(lines: Sequence[Line]) -> list[Line]:
    joined = list[Line]()
    for line in lines:
        if joined and joined[-1].depth == line.depth and joined[-1].words[0] == line.words[0] == "Put ":
            line = Line(line.depth, (*joined.pop().words[:-1], ", then ", *line.words[1:]))
        joined.append(line)
    return joined


def finished(lines: Sequence[Line]) -> Lines:
    """With "it" for a function that the line before has just spoken of."""
    done, subject = list[Line](), None
    for depth, words in _with_substitutions_joined(lines):
        done.append(Line(depth, tuple(("It", "it")[i > 0] if w == subject else w for i, w in enumerate(words))))
        claims = [word for word in words if isinstance(word, Term) and word.kind in COMPARISONS]
        subject = claims[-1].parts[0] if claims and claims[-1].parts[0].parts else None
    return tuple(done) or (Line(0, ("It follows from the laws of the functions, and the signs of its parts.",)),)
