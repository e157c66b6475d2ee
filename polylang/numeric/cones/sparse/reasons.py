"""Why a sparse program has a bound, kept as the solver left it, and written out as a sketch if that is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.certificates.conversion import term_of_table
from polylang.model.problem import Problem
from polylang.model.sketches import Sketch
from polylang.numeric.cones.factors import dominant_squares, square
from polylang.numeric.cones.monomials import Table, variables_of
from polylang.numeric.cones.sparse.programs import SparseProgram
from polylang.numeric.cones.sparse.remainder import Rounding, rounded_factor
from polylang.proofs.rules.duality.squares import Block, Coordinate, Squares
from polylang.proofs.rules.logic import Cases
from polylang.proofs.terms import FALSE, ZERO, Term, named, number
from polylang.reductions.linking import weighted


class Window(NamedTuple):
    """The sum of these blocks is the objective of a program of its own, and is at least this much."""

    blocks: Sequence[int]
    least: fmpq
    reason: Reason


@dataclass
class Reason:
    """The objective of the program is at least `value` by a rounded identity; with no value, there is no point.

    Where that is not enough, the program has been cut in halves, or has a sharper reason.
    """

    program: SparseProgram
    value: fmpq | None
    rounding: Rounding | None = None
    unit: fmpq | int = 1
    """Of the objective that the rounding is about."""
    windows: Sequence[Window] = ()
    cut: tuple[int, fmpq] | None = None
    parts: Sequence[Reason | None] = ()
    """With a cut, the half over it and the half under it."""

    def _blocks(self, rounding: Rounding) -> Iterator[Block]:
        in_windows = {k for window in self.windows for k in window.blocks}
        for k, (gram, matrix) in enumerate(zip(rounding.grams, rounding.matrices, strict=True)):
            factor, unit, margin = rounded_factor(gram, matrix)
            columns = [] if k in in_windows else factor.T.tolist()
            squares = [square(unit * self.unit, enumerate(column)) for column in columns if any(column)]
            spare = {(i, i): margin for i in range(gram.size if gram.premises else 0)}
            spare |= {place: spare.get(place, 0) + c for place, c in rounding.changes.get(k, {}).items()}
            squares += dominant_squares({place: c * self.unit for place, c in spare.items()}) or ()
            yield Block(tuple(squares), gram.premises, tuple(gram.basis))

    def _by_its_identity(self, rounding: Rounding, claim: Term) -> Sketch:
        inner, inequalities = rounding.program, rounding.program.premises.inequalities
        parts = [window.reason.sketch(window.least) for window in self.windows]
        first = len(inequalities) + len(inner.premises.equations)
        step = Squares(
            (
                *(_compared(inner, g, ">=") for g in inequalities),
                *(_compared(inner, h, "==") for h in inner.premises.equations),
                *(each.reason.claim(each.least) for each in self.windows),
            ),
            (*self._blocks(rounding), *(weighted(fmpq(self.unit), first + k) for k in range(len(parts)))),
            tuple((len(inequalities) + k, monomial, c * self.unit) for k, monomial, c in rounding.multiples),
            tuple(_coordinates(inner)),
        )
        return Sketch(claim, step, parts)

    def claim(self, least: fmpq) -> Term:
        return _compared(self.program, self.program.objective, ">=", least)

    def sketch(self, least: fmpq | None) -> Sketch:
        """That the objective is at least this much, as the reason shows; or with None, that there is no point."""
        claim = FALSE if least is None or (self.rounding and self.value is None) else self.claim(least)
        if self.rounding and (self.value is None or (least is not None and self.value >= least)):
            return self._by_its_identity(self.rounding, claim)
        parts = [part.sketch(least) if part else None for part in self.parts]
        if self.cut is None:
            assert parts[0], "a bound that it does not show itself has a sharper reason"
            return parts[0]
        return Sketch(claim, Cases(Term(">=", [_Terms(self.program)[self.cut[0]], number(self.cut[1])])), parts)


class _Terms(dict[int, Term]):
    """For each variable of a program, the term that it stands for."""

    def __init__(self, program: SparseProgram) -> None:
        self._frames = program.frames

    def __missing__(self, i: int) -> Term:
        name, centre, width = self._frames[i]
        return self.setdefault(i, (named(name) - number(centre)) / number(width))


def _coordinates(program: SparseProgram) -> Iterator[Coordinate]:
    """One that occurs nowhere needs no bounds, and those that it has been given need not hold."""
    used = variables_of(program.support)
    for i, ((name, centre, width), side) in enumerate(zip(program.frames, program.box, strict=True)):
        ends = [centre + width * to_fmpq(Fraction(end)) for end in side if side.is_bounded]
        yield Coordinate(named(name), centre, width, (ends[0], ends[1]) if ends and i in used else None)


def _compared(program: SparseProgram, table: Table, relation: str, level: fmpq | None = None) -> Term:
    return Term(relation, [term_of_table(table, _Terms(program)), ZERO if level is None else number(level)])


@dataclass(frozen=True)
class Sketcher:
    """It writes out a whole problem's reason."""

    reason: Reason
    is_confined: bool = False
    """Whether the program's box holds only the points that are as good as one that is known."""

    def __call__(self, problem: Problem) -> Sketch:
        sketch = self.reason.sketch(self.reason.value)
        return Sketch(sketch.claim, Cases(sketch.claim), [None, sketch]) if self.is_confined else sketch
