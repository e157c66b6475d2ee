"""The exact value of a term at a point, and the truth of a formula there.

A value is a rational, or a ratio of polynomials in roots and other constants. Balls give its sign. An algebraic number
of degree D and logarithmic height h that is not 0 is at least 2^(-D*h) in size (Liouville's inequality; Waldschmidt,
Diophantine Approximation on Linear Algebraic Groups, chapter 3), so balls can also show that it is 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from operator import add, mul, neg, truediv
from typing import Any

from flint import arb, ctx, fmpq, fmpq_mpoly

from polylang.algebra.pairwise import in_pairs
from polylang.execution.work import spend
from polylang.proofs.evidence.ratios import Atom, Atoms, Ratio, alike, at, used_in
from polylang.proofs.intervals.enclosures import jet
from polylang.proofs.intervals.roots import isolated, polynomial_of
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import ACCEPTED
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import (
    COMPARISONS,
    GROUP_SUMS,
    ROOT_OF,
    THEOREMS,
    Term,
    gap,
    guards,
    number,
    root,
    substituted,
)

Value = fmpq | Ratio

_MOST_BITS, _MOST_BITS_OF_A_FUNCTION, _LONGEST_POWER = 2**20, 2**11, 10**8
_ARITHMETIC = ("+", "*", "-", "/", *GROUP_SUMS, *THEOREMS)


class Undecided(Invalid):
    """A number can't be told from 0."""


def _in_integers(p: fmpq_mpoly) -> tuple[int, int]:
    """The common denominator of its coefficients, and the sum of their sizes over that."""
    scale = math.lcm(*(int(c.q) for c in p.coeffs()))
    return scale, sum(abs(int(c * scale)) for c in p.coeffs())


class Numbers:
    """A point, whose coordinates are constant terms. A name that has no coordinate stays a variable."""

    def __init__(self, point: Mapping[str, Term]) -> None:
        self.point, self.atoms = point, Atoms(())
        self.terms: dict[int, Term] = {}
        """What each generator of the ring stands for."""
        self._values: dict[Term, Value] = {}
        self._balls: dict[tuple[int, int], arb] = {}

    def ratio(self, x: Value) -> Ratio:
        return x if isinstance(x, Ratio) else self.atoms.constant(x)

    def is_constant(self, term: Term) -> bool:
        return term.names <= self.point.keys()

    def _generator(self, atom: Atom, term: Term) -> Ratio:
        self.terms.setdefault(self.atoms.place(atom), term)
        return self.atoms.generator(atom)

    def _simplified(self, x: Value) -> Value:
        if isinstance(x, Ratio):
            x = self.atoms.reduced(x)
            return x if (c := x.constant) is None else c
        return x

    def value(self, term: Term) -> Value:
        """Of a term that is defined at the point."""
        if term.number is not None:
            return term.number
        if term.name:
            return (
                self.value(self.point[term.name]) if term.name in self.point else self._generator(Atom(term.name), term)
            )
        if (found := self._values.get(term)) is None:
            found = self._values[term] = self._simplified(self._computed(term))
        return found

    def combined(self, kind: str, values: list[Any]) -> Value:
        """Their sum, product, quotient or negative."""
        spend(2 * len(values))
        if any(isinstance(x, Ratio) for x in values):
            values = list(map(self.ratio, values))
        elif kind == "/" and not values[1]:
            raise Undecided("a term divides by zero")
        operation = {"*": mul, "/": truediv}.get(kind, add)
        return self._simplified(neg(values[0]) if kind == "-" else in_pairs(operation, values))

    def _power(self, x: Value, exponent: int) -> Value:
        if exponent < 0:
            return self.combined("/", [fmpq(1), self._power(x, -exponent)])
        if exponent * (x.height_bits() if isinstance(x, fmpq) else 100) > _LONGEST_POWER:
            raise Undecided("a power is too large")
        if isinstance(x, fmpq) or exponent < 2:
            return x**exponent
        half = self._power(x, exponent // 2)
        return self.combined("*", [half, half, *[x] * (exponent % 2)])

    def _root(self, radicand: Term, index: int) -> Value:
        x = self.value(radicand)
        if index == 1:
            return x
        if (sign := self.sign(x) if isinstance(x, fmpq) or self.is_constant(radicand) else 1) == 0:
            return fmpq(0)
        if sign < 0:
            if index % 2 == 0:
                raise Undecided("an even root has a negative radicand")
            return -self._root(-radicand, index)
        if isinstance(x, fmpq) and (whole := fmpq(x.p.root(index), x.q.root(index))) ** index == x:
            return whole
        return self._generator(Atom(order=index, base=self.ratio(x)), root(radicand, index))

    def _computed(self, term: Term) -> Value:
        kind, parts = term.kind, term.parts
        if kind in _ARITHMETIC:
            return self.combined(kind, [self.value(part) for part in term.operands])
        if kind in ("^", "root") and (q := parts[1].number) is not None:
            exponent = q if kind == "^" else 1 / q
            if exponent.q > _MOST_BITS:
                raise Undecided("a root's index is too large")
            return self._power(self._root(parts[0], int(exponent.q)), int(exponent.p))
        if kind == "abs" and self.is_constant(term):
            return -x if self.sign(x := self.value(parts[0])) < 0 else x
        if kind == "abs":
            return self._root(parts[0] ** 2, 2)
        if kind in ("min", "max"):
            first, rest = (Term(kind, half) for half in (parts[: len(parts) // 2], parts[len(parts) // 2 :]))
            distance = Term("abs", [first - rest]) * number(1 if kind == "max" else -1)
            return self.value((first + rest + distance) / number(2) if parts[1:] else parts[0])
        if kind == ROOT_OF:
            return self._generator(Atom(function=spelled(term), polynomial=tuple(map(fmpq, polynomial_of(term)))), term)
        arguments = dict(zip(("base", "exponent"), (self.ratio(self.value(part)) for part in parts), strict=False))
        return self._generator(Atom(function=kind)._replace(**arguments), term)  # type: ignore[arg-type]

    def relation(self, place: int) -> fmpq_mpoly | None:
        """A polynomial in this generator and earlier ones that is 0, if the generator is a root."""
        atom, x = self.atoms.listed[place], self.atoms.ring.gen(place)
        if atom.order and atom.base:
            return alike((Ratio(x**atom.order) - atom.base).above, x)[0]
        return at(atom.polynomial, x) if atom.polynomial else None

    def _ball_of_atom(self, place: int, bits: int) -> arb:
        if (found := self._balls.get((place, bits))) is None:
            atom, term = self.atoms.listed[place], self.terms[place]
            if atom.order and atom.base:
                found = (self.ball(atom.base.above, bits) / self.ball(atom.base.below, bits)).root(atom.order)
            elif atom.polynomial:
                found = arb((ends := isolated(term, bits))[0]).union(ends[1])
            else:
                span = jet(substituted(term, self.point), {}, bits).values
                found = arb(span.low).union(span.high) if span.is_bounded else arb("nan")
            self._balls[place, bits] = found
        return found

    def ball(self, p: fmpq_mpoly, bits: int) -> arb:
        with ctx.workprec(bits):
            balls = {place: self._ball_of_atom(place, bits) for place in used_in(p)}
            spend(10 + len(p) * (1 + len(balls)) * (2 + (bits / 2000) ** 1.5))
            powers = ((c, (x for i, ball in balls.items() for x in _squares(ball, int(m[i])))) for m, c in p.terms())
            return sum((reduce(mul, factors, arb(c)) for c, factors in powers), arb(0))

    def _height(self, p: fmpq_mpoly, degrees: dict[int, int]) -> int:
        """A bound on the height of its value, in bits. The degrees of the roots in it are put in `degrees`."""
        total = sum(part.bit_length() for part in _in_integers(p))
        for place in used_in(p):
            atom = self.atoms.listed[place]
            if atom.order and atom.base:
                degrees[place], share = atom.order, atom.order
                whole = self._height(atom.base.above, degrees) + self._height(atom.base.below, degrees)
            elif atom.polynomial:  # by Mahler's measure, which no factor's exceeds
                polynomial = polynomial_of(self.terms[place])
                degrees[place], whole = polynomial.degree(), int(sum(map(abs, polynomial.coeffs()))).bit_length()
                share = min(factor.degree() for factor, _ in polynomial.factor()[1])
            else:
                raise Undecided("a number that is not algebraic can't be told from 0")
            total += -(-int(p.degrees()[place]) * whole // share)
        return total

    def sign_of_polynomial(self, p: fmpq_mpoly) -> int:
        if p.is_constant():
            return 0 if p.is_zero() else 1 if p.leading_coefficient() > 0 else -1
        degrees, enough = dict[int, int](), 0
        for bits in (2**k for k in range(7, _MOST_BITS.bit_length())):
            if (ball := self.ball(p, bits)) > 0 or ball < 0:
                return 1 if ball > 0 else -1
            if bits >= _MOST_BITS_OF_A_FUNCTION:
                enough = enough or self._height(p, degrees) * math.prod(degrees.values())
                if enough > _MOST_BITS:
                    break
                if abs(ball) < arb(2) ** -enough:
                    return 0
        raise Undecided("a number can't be told from 0")

    def sign(self, x: Value) -> int:
        if isinstance(x, fmpq):
            return (x > 0) - (x < 0)
        if (below := self.sign_of_polynomial(x.below)) == 0:
            raise Undecided("a term divides by zero")
        return self.sign_of_polynomial(x.above) * below

    def _is_the_root(self, x: Value, term: Term) -> bool:
        """A test for a `root_of` that does not multiply the two numbers' degrees."""
        low, high = isolated(term)
        if any(self.sign(self.combined("+", [x, -end])) != side for end, side in ((low, 1), (high, -1))):
            return False
        remainder: Value = fmpq(0)
        for c in reversed(polynomial_of(term).coeffs()):
            remainder = self.combined("+", [self.combined("*", [remainder, x]), fmpq(c)])
        return self.sign(remainder) == 0

    def _is_semidefinite(self, matrix: Term) -> bool:
        """By symmetric elimination: no pivot is negative, and one that is 0 has a row of zeros."""
        rows = [list(map(self.value, row.parts)) for row in matrix.parts]
        if any(
            self.sign(self.combined("+", [x, -rows[j][i]])) for i, row in enumerate(rows) for j, x in enumerate(row[:i])
        ):
            return False
        for k, top in enumerate(rows):
            others = [i for i in range(k + 1, len(rows)) if self.sign(top[i])]
            if self.sign(top[k]) < bool(others):
                return False
            for place, i in enumerate(others):
                factor = -self.combined("/", [top[i], top[k]])
                for j in others[place:]:
                    rows[i][j] = self.combined("+", [rows[i][j], self.combined("*", [factor, top[j]])])
        return True

    def _is_true(self, leaf: Term) -> bool:
        kind, parts = leaf.kind, leaf.parts
        if kind == "==" and (
            parts[0] == parts[1] or (parts[1].kind == ROOT_OF and self._is_the_root(self.value(parts[0]), parts[1]))
        ):
            return True
        if kind in COMPARISONS:
            return self.sign(self.value(gap(leaf))) in ACCEPTED[kind]
        if kind == "in":
            return any(self._is_true(Term("==", [parts[0], choice])) for choice in parts[1:])
        if kind == ">>":
            return self._is_semidefinite(leaf)
        if kind not in ("integer", "range") or not isinstance(x := self.value(parts[0]), fmpq):
            raise Undecided("that formula is not evaluated")
        return x.q == 1 and (kind == "integer" or (parts[1].number or 0) <= x <= (parts[2].number or 0))

    def truth(self, leaf: Term) -> bool | None:
        """Of a formula with no `and` or `or`. None if it has a variable, is undefined, or is not decided."""
        try:
            return self._is_true(leaf) if self.is_constant(leaf) and all(map(self._is_true, guards(leaf))) else None
        except Invalid:
            return None


def _squares(x: arb, exponent: int) -> list[arb]:
    """Factors of its power. FLINT's own power has no value on a ball that holds 0."""
    return [x] * (exponent % 2) + _squares(x * x, exponent // 2) if exponent else []
