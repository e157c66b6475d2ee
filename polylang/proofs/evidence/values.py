"""The value of a term, as a ratio of polynomials in its variables and atoms.

Wherever the term is defined, so is each atom in its value, and the denominator is not 0.
"""

from __future__ import annotations

from functools import reduce
from operator import add, mul

from flint import fmpq, fmpq_mpoly, fmpz

from polylang.algebra.pairwise import in_pairs
from polylang.proofs.evidence.ratios import Atom, Atoms, Ratio
from polylang.proofs.signs import ANY, UPWARD, Signs, is_one_sided, sign_of
from polylang.proofs.terms import FUNCTIONS, GROUP_SUMS, NAME, ROOT_OF, THEOREMS, Term

Factors = tuple[fmpq, list[tuple[fmpq_mpoly, int]]]
"""A constant, and polynomials with exponents of either sign."""

_LONGEST_TO_FACTOR = 64  # bits of a constant radicand


def _content(p: fmpq_mpoly) -> fmpq:
    leading = p.leading_coefficient()
    return leading / reduce(fmpz.lcm, ((c / leading).q for c in p.coeffs()))


class Choices:
    """What may be known of the ratios that are met on the way to a value. These are the answers that need no reason."""

    def signs_of_ratio(self, ratio: Ratio) -> Signs:
        return ANY if (c := ratio.constant) is None else sign_of(c)

    def factors(self, ratio: Ratio) -> Factors:
        if ratio.is_zero:
            return fmpq(0), []
        a, b = _content(ratio.above), _content(ratio.below)
        return a / b, [(p, k) for p, k in ((ratio.above / a, 1), (ratio.below / b, -1)) if not p.is_constant()]


class Values:
    """By the laws of fields and roots. A call of a function, and a real power, is an atom."""

    def __init__(self, atoms: Atoms, choices: Choices | None = None) -> None:
        self.atoms, self.choices = atoms, choices or Choices()
        self._done: dict[Term, Ratio] = {}

    def value(self, term: Term) -> Ratio:
        if (found := self._done.get(term)) is None:
            found = self._done[term] = self.atoms.reduced(self._computed(term))
        return found

    def _computed(self, term: Term) -> Ratio:
        kind = term.kind
        if term.number is not None:
            return self.atoms.constant(term.number)
        if kind == NAME:
            return self.atoms.generator(Atom(term.name))
        if kind == ROOT_OF:
            position, *coefficients = (fmpq(part.number or 0) for part in term.parts)
            return self.atoms.generator(Atom(function=kind, polynomial=tuple(coefficients), position=int(position)))
        values = [self.value(part) for part in term.operands]
        if kind in ("+", *GROUP_SUMS, *THEOREMS):
            return in_pairs(add, values)
        if kind in ("*", "-", "/"):
            return reduce(mul, values) if kind == "*" else -values[0] if kind == "-" else values[0] / values[1]
        if kind in ("pi", *FUNCTIONS):
            return self.atoms.generator(Atom(function=kind, base=values[0] if values else None))
        if kind == "abs":
            return self._root(values[0] ** 2, 2)
        if kind in ("min", "max"):
            half, sense = self.atoms.constant(fmpq(1, 2)), self.atoms.constant(1 if kind == "max" else -1)
            return reduce(lambda a, b: (a + b + sense * self._root((a - b) ** 2, 2)) * half, sorted(values, key=str))
        if (q := term.parts[1].number) is None:
            return self.atoms.generator(Atom(base=values[0], exponent=values[1]))
        index, exponent = (int(q), 1) if kind == "root" else (int(q.q), int(q.p))
        return (values[0] if index == 1 else self._root(values[0], index)) ** exponent

    def _root(self, radicand: Ratio, index: int) -> Ratio:
        """Perfect powers come out of it, where their signs allow."""
        if radicand.is_zero:
            return radicand
        c, factors = self.choices.factors(radicand)
        outside, inside, may_vanish = self.atoms.constant(1), self.atoms.constant(1 if c > 0 else -1), False
        for p, k in factors:
            whole = abs(k) // index * (1 if k > 0 else -1)
            signs = self.choices.signs_of_ratio(Ratio(p)) if whole and index % 2 == 0 else ANY
            if index % 2 == 0 and whole % 2 and not is_one_sided(signs):
                whole = 0
            outside *= Ratio(p if 1 in signs else -p) ** whole
            inside *= Ratio(p) ** (k - whole * index)
            may_vanish |= whole > 0 and 0 in signs
        if may_vanish and index % 2 == 0 and not self.choices.signs_of_ratio(inside) <= UPWARD:
            outside, inside = self.atoms.constant(1), radicand / self.atoms.constant(abs(c))
        if inside.constant != 1:
            outside *= self.atoms.generator(Atom(order=index, base=inside))
        return outside * self._constant_root(abs(c), index)

    def _constant_root(self, c: fmpq, index: int) -> Ratio:
        whole, found = c.p * c.q ** (index - 1), self.atoms.constant(fmpq(1) / c.q)
        for prime, k in whole.factor() if c.height_bits() <= _LONGEST_TO_FACTOR else [(whole, 1)]:
            found *= self.atoms.constant(int(prime) ** (k // index))
            if k % index:
                found *= self.atoms.generator(Atom(order=index, base=self.atoms.constant(int(prime)))) ** (k % index)
        return found


class Literal(Values):
    """Each root is an atom too, and nothing is simplified. So a term can name any ratio."""

    def value(self, term: Term) -> Ratio:
        return self._computed(term)

    def _root(self, radicand: Ratio, index: int) -> Ratio:
        return self.atoms.generator(Atom(order=index, base=radicand))
