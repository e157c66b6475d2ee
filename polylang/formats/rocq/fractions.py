"""The value of a term as a fraction of integer polynomials, with a proof that leaves only identities to `ring`.

The polynomials are in the variables and in atoms. An atom is a root or a call to which no law applies.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import reduce
from operator import add, mul
from typing import NamedTuple

from flint import fmpq, fmpz

from polylang.algebra.pairwise import in_pairs
from polylang.formats.rocq.notation import Notation, exponent_of, opposite, power, unfolded
from polylang.formats.rocq.script import Script, Sign
from polylang.proofs.evidence.ratios import Atom, Atoms, Ratio, alike
from polylang.proofs.signs import NONZERO, Signs
from polylang.proofs.terms import ROOT_OF, Term, added, multiplied, number

_INTEGRAL, _RATIONAL = range(2)
_SPARE_SIZE = 200


class Fraction(NamedTuple):
    """The `proof` says that a term is n/d. `ring` turns those into these polynomials, and reads about `size` terms."""

    above: Ratio
    below: Ratio
    proof: str
    size: int

    @property
    def value(self) -> Ratio:
        return self.above / self.below


class Law(NamedTuple):
    """A term that is nearer to a value than another, with a proof that the other equals it."""

    simpler: Term
    proof: str


def _denominator(p: Ratio) -> fmpz:
    return reduce(fmpz.lcm, (c.q for c in p.above.coeffs()), fmpz(1))


class Fractions(Script, ABC):
    def __init__(self, notation: Notation, numbers: Iterator[int]) -> None:
        super().__init__(notation, numbers)
        self.atoms, self.generators = Atoms(()), list[Term]()
        self._relations: list[str] = []
        self._polynomials: dict[Term, tuple[Ratio, int]] = {}
        self._fractions: dict[Term, Fraction] = {}

    @abstractmethod
    def sign(self, term: Term) -> Sign:
        """All that is evident of its sign."""

    @abstractmethod
    def having(self, term: Term, wanted: Signs) -> Sign:
        """Its sign, which is among these. Raises `Unsupported` unless that is evident."""

    @abstractmethod
    def law(self, term: Term) -> Law | None:
        """A law for a root or a call, or None once it has been made an atom."""

    def proved(self, term: Term, wanted: Signs) -> str:
        return self.shown(self.having(term, wanted), wanted)

    def is_an_atom(self, term: Term) -> bool:
        """Whether this root or call is one."""
        return term in self._polynomials

    def make_an_atom(self, term: Term, order: int = 0, base: Ratio | None = None, relation: str = "") -> Ratio:
        """With a `relation`, which proves that this power of it is the base."""
        generator = self.atoms.generator(Atom(self.notation(term), order, base))
        if len(self.atoms.listed) > len(self.generators):
            self.generators.append(term)
            self._relations += [relation] * bool(relation)
        self._polynomials[term] = generator, _INTEGRAL
        return generator

    def term_of(self, p: Ratio) -> Term:
        """A polynomial, written out."""

        def monomial(exponents: tuple[int, ...], c: fmpq) -> Term:
            powers = (self.generators[i] ** int(k) for i, k in enumerate(exponents) if k)
            size = multiplied([number(abs(c)), *powers])
            return opposite(size) if c < 0 else size

        return added(monomial(*each) for each in p.above.terms())

    def _polynomial(self, term: Term) -> tuple[Ratio, int] | None:
        """Its value, and whether it has fractions, if it is written as a polynomial in the atoms."""
        if (term := unfolded(term)) in self._polynomials:
            return self._polynomials[term]
        if term.number is not None:
            return self.atoms.constant(term.number), _INTEGRAL if term.number.q == 1 else _RATIONAL
        if term.name or term.kind in ("pi", ROOT_OF):
            return self.make_an_atom(term), _INTEGRAL
        if term.kind not in ("+", "*", "-") and (term.kind not in ("/", "^") or term.parts[1].number is None):
            return None
        if len(parts := list(filter(None, map(self._polynomial, term.parts)))) < len(term.parts):
            return None
        values, form = [value for value, _ in parts], max(form for _, form in parts)
        if term.kind in ("+", "*"):
            value = in_pairs(add if term.kind == "+" else mul, values)
        elif term.kind == "/":
            value, form = values[0] / values[1], _RATIONAL
        else:
            value = -values[0] if term.kind == "-" else values[0] ** exponent_of(term)
        self._polynomials[term] = self.atoms.reduced(value), form
        return self._polynomials[term]

    def _closing(self, tactic: str) -> str:
        return f"{tactic} [{' '.join(self._relations)}]" if self._relations else tactic

    def recast(self, fraction: Fraction, above: Term, below: Term, common: Term) -> str:
        """A proof that it is above/below, from which a common factor has been cancelled."""
        parts = " ".join(map(self.notation.argument, (above, below)))
        tactic = f"apply (f_cancel {self.notation.argument(common)} _ _ {fraction.proof}); {self._closing('ring')}"
        return self.have(f"Fraction _ {parts}", tactic)

    def _lowest(self, above: Ratio, below: Ratio, proof: str, size: int) -> Fraction:
        """It is multiplied out only if that cancels a factor, or makes it much shorter."""
        raw = Fraction(self.atoms.reduced(above), self.atoms.reduced(below), proof, size)
        n, d = alike(raw.above.above, raw.below.above)
        common = Ratio(n.gcd(d))
        if common.constant and size <= 4 * (len(n) + len(d)) + _SPARE_SIZE:
            return raw
        content = reduce(fmpq.gcd, [*n.coeffs(), *d.coeffs()])
        common *= self.atoms.constant(content * _denominator(common))
        above, below = raw.above / common, raw.below / common
        proof = self.recast(raw, *map(self.term_of, (above, below, common)))
        return Fraction(above, below, proof, len(above.above) + len(below.above))

    def _plus(self, x: Fraction, y: Fraction) -> Fraction:
        proof, size = f"(f_plus {x.proof} {y.proof})", 3 * (x.size + y.size) // 2
        return self._lowest(x.above * y.below + y.above * x.below, x.below * y.below, proof, size)

    def _times(self, x: Fraction, y: Fraction) -> Fraction:
        return self._lowest(x.above * y.above, x.below * y.below, f"(f_times {x.proof} {y.proof})", x.size + y.size)

    def _of_a_polynomial(self, term: Term, value: Ratio, form: int) -> Fraction:
        text, below = self.notation.argument(term), _denominator(value)
        above = value * self.atoms.constant(fmpq(below))
        proof = f"(f_whole {text})"
        if form == _RATIONAL:
            statement = f"Fraction {text} {self.notation.argument(self.term_of(above))} {below}"
            proof = self.have(statement, f"split; [clear; now apply not_0_IZR | {self._closing('field')}]")
        return Fraction(above, self.atoms.constant(fmpq(below)), proof, len(above.above) + 1)

    def fraction(self, term: Term) -> Fraction:
        if (term := unfolded(term)) not in self._fractions:
            self._fractions[term] = self._computed(term)
        return self._fractions[term]

    def _computed(self, term: Term) -> Fraction:
        if polynomial := self._polynomial(term):
            return self._of_a_polynomial(term, *polynomial)
        if term.kind in ("+", "*"):
            return reduce(self._plus if term.kind == "+" else self._times, map(self.fraction, term.parts))
        if term.kind == "/":
            x, y = map(self.fraction, term.parts)
            proof = f"(f_over {x.proof} {y.proof} {self.proved(term.parts[1], NONZERO)})"
            return self._lowest(x.above * y.below, x.below * y.above, proof, x.size + y.size)
        if term.kind == "-":
            x = self.fraction(term.parts[0])
            return x._replace(above=-x.above, proof=f"(f_opposite {x.proof})")
        if term.kind == "^" and term.parts[1].number is not None:
            x, k = self.fraction(term.parts[0]), exponent_of(term)
            return self._lowest(x.above**k, x.below**k, f"(f_power {k} {x.proof})", x.size + 2)
        if (law := self.law(term)) is None:
            return self._computed(term)
        x, equation = self.fraction(law.simpler), self.have(Term("==", [term, law.simpler]), f"exact {law.proof}")
        return x._replace(proof=f"(f_by_law {equation} {x.proof})")

    def identity(self, first: Term, second: Term) -> str | None:
        """A proof that they are equal, if they have one value."""
        equation = Term("==", [first, second])
        if self.notation(first) == self.notation(second):
            return self.have(equation, "reflexivity")
        if (p := self._polynomial(first)) and (q := self._polynomial(second)):
            tactic = "ring" if max(p[1], q[1]) == _INTEGRAL else "field"
            closing = tactic if equation.is_polynomial else self._closing(tactic)
            return self.have(equation, closing) if (p[0] - q[0]).is_zero else None
        x, y = self.fraction(first), self.fraction(second)
        if not self.atoms.reduced(x.above * y.below - y.above * x.below).is_zero:
            return None
        return self.have(equation, f"apply (f_equal_terms {x.proof} {y.proof}); {self._closing('ring')}")

    def equal(self, first: Term, second: Term) -> str:
        """A proof that they are equal, which may use one equation among the facts."""
        if proof := self.identity(first, second):
            return proof
        null = self.proved(Term("+", [first, opposite(second)]), Signs({0}))
        return self.have(Term("==", [first, second]), f"exact (proj2 gap_eq {null})")

    def same(self, term: Term, sign: Sign) -> Sign:
        """The sign of a term that equals the other's."""
        if self.notation(term) == self.notation(sign.term):
            return sign._replace(term=term)
        return self.alike(term, sign, self.equal(term, sign.term))

    def factors(self, ratio: Ratio) -> tuple[fmpq, list[tuple[Term, int]]]:
        """A constant, and irreducible polynomials with exponents of either sign, in the order of their texts."""
        c, powers = ratio.factors()
        return c, sorted(((self.term_of(Ratio(p)), k) for p, k in powers), key=lambda each: self.notation(each[0]))


def divided(p: Ratio, q: Ratio) -> tuple[Ratio, Ratio]:
    """The quotient and the remainder of two polynomials."""
    dividend, divisor = alike(p.above, q.above)
    quotient, remainder = divmod(dividend, divisor)
    return Ratio(quotient), Ratio(remainder)


def raised_to(base: Term, exponent: int) -> Term:
    return base if exponent == 1 else power(base, exponent)
