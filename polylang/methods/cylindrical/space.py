"""The free variables of a decomposition, after the constants that are not rational.

An algebraic constant is a coordinate like any other. One such as pi has a rational to stand in for it, and what is
found there holds at the constant itself if no reason has a zero between the two.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence, Set
from typing import TypeVar

from flint import arb, ctx, fmpq

from polylang.algebra.numbers.real import minimal_polynomial, real_roots
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.irreducible import Factor, factors_of
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, at_polynomial, terms
from polylang.errors import Refusal
from polylang.expressions.evaluation import ball_of_terms, ball_value, constant_sign, is_constant
from polylang.expressions.expression import Expression, product, total, variable
from polylang.expressions.functions import FUNCTIONS
from polylang.methods.cylindrical.decomposition.cells import projected_down
from polylang.methods.cylindrical.decomposition.samples import Bound, Sample
from polylang.methods.cylindrical.decomposition.trees import Judge, Survey
from polylang.methods.cylindrical.logic.ordering import arranged
from polylang.methods.cylindrical.logic.simplification import Known, knowledge
from polylang.reductions.lowering.sentences import Reader

T = TypeVar("T")

_FIRST_BITS, _MOST_BITS = 16, 512


class TooCoarse(Refusal):
    """A rational that stands in for a constant may lie in another cell."""


def known_signs(reader: Reader, ring: Ring) -> Known:
    """Of the constants."""
    constants = {reader.position(name): constant_sign(e) for name, e in reader.given.items() if is_constant(e)}
    return knowledge(logic.both(*(logic.atom(ring.gen(i), 1 << (sign + 1)) for i, sign in constants.items())))


def ranges(reader: Reader, ring: Ring) -> logic.Formula:
    """What is plain of the functions of parameters, each of which is treated as one more parameter."""
    facts = []
    for name, e in reader.given.items():
        x, atom = ring.gen(reader.position(name)), e.atoms[name]
        if e.variables and atom.is_positive:
            facts.append(logic.atom(x, logic.POSITIVE))
        elif e.variables and atom.kind == "sin" and (cosine := f"cos{name[3:]}") in reader.given:
            facts.append(logic.atom(x**2 + ring.gen(reader.position(cosine)) ** 2 - 1, logic.ZERO))
        elif e.variables and atom.kind in FUNCTIONS and FUNCTIONS[atom.kind].bounds == (-1, 1):
            facts.append(logic.both(logic.atom(1 - x, logic.NOT_NEGATIVE), logic.atom(1 + x, logic.NOT_NEGATIVE)))
    return logic.both(*facts)


class Space:
    """`free` has the positions in the reader's ring of the variables to decompose, in order."""

    def __init__(self, reader: Reader, ring: Ring, free: Sequence[int], bits: int = _FIRST_BITS) -> None:
        self.ring, self._bits = ring, bits
        constants = {name: e for name, e in sorted(reader.given.items()) if is_constant(e)}
        exact = {name: value for name, e in constants.items() if (value := e.atoms[name].value) is not None}
        self.transcendental = [e for name, e in constants.items() if name not in exact]
        self.positions = [*map(reader.position, sorted(constants, key=exact.__contains__)), *free]
        self.meanings = [reader.given.get(name) or variable(name) for name in reader.names_at(self.positions)]
        """By level."""
        self.names = list(reader.positions)
        """All that the query has."""
        self.origin = Sample(ring)
        for e in self.transcendental:
            self.origin = self.origin.child(self._stand_in(e))
        for value in exact.values():
            [factor] = factors_of(at_polynomial((p := minimal_polynomial(value)).coeffs(), ring.gen(self.origin.level)))
            self.origin = self.origin.child(Bound(factor, real_roots([p]).index(value)))

    @property
    def depth(self) -> int:
        return len(self.positions)

    @property
    def is_a_line(self) -> bool:
        return self.depth == self.origin.level + 1

    def _stand_in(self, e: Expression) -> fmpq:
        middle = ball_value(e, 4 * self._bits).mid().fmpq()
        return simplest_between(*sorted(middle * (1 + fmpq(sign, 2**self._bits)) for sign in (-1, 1)))

    def arranged(self, formula: logic.Formula, *more: int) -> logic.Formula:
        return arranged(formula, [*self.positions, *more])

    def survey(self, judge: Judge, skips_sections: bool = False) -> Survey:
        return Survey(self.origin, self.depth, judge, skips_sections)

    def expression(self, p: Polynomial, meanings: Sequence[Expression] = ()) -> Expression:
        powers = (zip(meanings or self.meanings, m, strict=False) for m, _ in terms(p))
        return total(
            [product(x**k for x, k in each if k).scaled(c) for each, c in zip(powers, p.coeffs(), strict=True)]
        )

    def polynomial(self, e: Expression) -> Polynomial:
        """The inverse of `expression`."""
        variables = dict(zip(map(str, self.meanings), self.ring.gens(), strict=False))
        if not e.used <= variables.keys():
            raise Refusal(f"`{e}` is no polynomial in the parameters")
        one = self.ring.constant(1)
        return sum((math.prod((variables[x] ** k for x, k in m), start=one * c) for m, c in e.terms.items()), 0 * one)

    def levelled(self, p: Polynomial) -> Polynomial:
        """From the reader's positions to levels."""
        levels = {x: level for level, x in enumerate(self.positions)}
        return p.compose(*(self.ring.gen(levels.get(x, 0)) for x in range(self.ring.nvars())))

    def confirm(self, reasons: Set[Factor]) -> None:
        """That what was found from the origin, for these reasons, holds at the constants themselves."""
        if not (count := len(self.transcendental)):
            return
        names = [variable(str(level)) for level in range(count)]
        with ctx.workprec(bits := 4 * self._bits + 64):
            hulls = {
                str(level): ball_value(e, bits).union(arb(self.origin.ancestor(level + 1).coordinate))  # type: ignore[arg-type]
                for level, e in enumerate(self.transcendental)
            }
            for factor in sorted(projected_down(self.origin, count, reasons)):
                if not abs(ball_of_terms(self.expression(factor.polynomial, names), hulls)) > 0:
                    raise TooCoarse("its constants may be algebraically dependent, and no such identity is known here")


def in_spaces(reader: Reader, ring: Ring, free: Sequence[int], work: Callable[[Space], Iterator[T]]) -> Iterator[T]:
    """With ever nearer stand-ins, until the work comes to its end."""
    bits = _FIRST_BITS
    while True:
        try:
            yield from work(Space(reader, ring, free, bits))
            return
        except TooCoarse:
            if (bits := 2 * bits) > _MOST_BITS:
                raise
