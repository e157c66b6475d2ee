"""Signs that remember how they were found, and the writing of that as a reason. Most are never written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq_mpoly

from polylang.proofs.evidence.ratios import Atom, Atoms, Ratio
from polylang.proofs.evidence.reasons import Choice, Factor, Ground, Monomials, Product, Reason, Signed
from polylang.proofs.evidence.values import Choices, Factors, Values
from polylang.proofs.signs import Signs
from polylang.proofs.terms import Term, added, multiplied, named, number, root

Why = Callable[["Grounds"], Any]
"""It writes a term's `Reason`; or for a ratio, a `Ground`, or a tuple of them."""


class Found(NamedTuple):
    signs: Signs
    whys: tuple[Why, ...] = ()

    @classmethod
    def by(cls, signs: Signs, why: Why) -> Found:
        return cls(signs, (why,))

    def __and__(self, other: Found) -> Found:
        """It keeps no reason that adds nothing."""
        if self.signs <= other.signs or other.signs <= self.signs:
            return self if self.signs <= other.signs else other
        return Found(self.signs & other.signs, self.whys + other.whys)


Powers = Sequence[tuple[fmpq_mpoly, int, Found]]


class Remembered(Choices):
    """A question is always answered as it was at first, so that a value can be computed again with its choices."""

    def __init__(self, search: Callable[[Ratio], Found]) -> None:
        self._search, self._found = search, dict[str, Found]()

    def found(self, ratio: Ratio) -> Found:
        if (key := str(ratio)) not in self._found:
            self._found[key] = self._search(ratio)
        return self._found[key]

    def signs_of_ratio(self, ratio: Ratio) -> Signs:
        return self.found(ratio).signs

    def factors(self, ratio: Ratio) -> Factors:
        return ratio.factors()


class _Noted(Choices):
    """The remembered answers, each of which is written down unless the checker gives it unasked."""

    def __init__(self, remembered: Remembered, grounds: Grounds) -> None:
        self._remembered, self._grounds, self.listed = remembered, grounds, list[Choice]()

    def signs_of_ratio(self, ratio: Ratio) -> Signs:
        found = self._remembered.found(ratio)
        is_plain = found.signs == super().signs_of_ratio(ratio)
        self.listed.append(None if is_plain else Signed(tuple(sorted(found.signs)), self._grounds.of(found)))
        return found.signs

    def factors(self, ratio: Ratio) -> Factors:
        c, factors = ratio.factors()
        written = (Factor(self._grounds.polynomial(p), k) for p, k in factors)
        self.listed.append(None if (c, factors) == super().factors(ratio) else Product(tuple(written)))
        return c, factors


class _Watched(Atoms):
    """The same atoms, and the places of those that have been asked for."""

    def __init__(self, atoms: Atoms) -> None:
        vars(self).update(vars(atoms))
        self.met: set[int] = set()

    def place(self, atom: Atom) -> int:
        self.met.add(place := super().place(atom))
        return place


class Grounds:
    """The writer of one reason."""

    def __init__(self, atoms: Atoms, laws: type[Values]) -> None:
        self._atoms, self._laws, self._has_choices = _Watched(atoms), laws, False
        self._terms: dict[int, Term] = {}

    def _ratio(self, ratio: Ratio) -> Term:
        return self.polynomial(ratio.above) / self.polynomial(ratio.below)

    def _generator(self, place: int) -> Term:
        if place not in self._terms:
            atom = self._atoms.listed[place]
            parts = [self._ratio(atom.base)] if atom.base else []
            if atom.polynomial:
                parts = [number(atom.position), *map(number, atom.polynomial)]
            if atom.exponent:  # even a constant one must not be read as a number
                self._terms[place] = Term("^", [*parts, Term("+", [self._ratio(atom.exponent)])])
            elif atom.order:
                self._terms[place] = root(parts[0], atom.order)
            else:
                self._terms[place] = named(atom.name) if atom.name else Term(atom.function, parts)
        return self._terms[place]

    def polynomial(self, p: fmpq_mpoly) -> Term:
        monomials = (([self._generator(i) ** int(k) for i, k in enumerate(m) if k], c) for m, c in p.terms())
        return added(multiplied([number(c), *powers]) for powers, c in monomials)

    def of(self, found: Found) -> tuple[Ground, ...]:
        written = (why(self) for why in found.whys)
        return tuple(ground for each in written for ground in (each if type(each) is tuple else [each]))

    def factors(self, powers: Powers) -> tuple[Factor, ...]:
        return tuple(Factor(self.polynomial(p), k, self.of(found)) for p, k, found in powers)

    def product(self, powers: Powers) -> tuple[Ground, ...]:
        return (Product(self.factors(powers)),) if powers else ()

    def fraction(self, halves: Powers) -> tuple[Ground, ...]:
        """None if the checker sees as much in the monomials of the numerator and the denominator."""
        return self.product(halves) if any(self.of(found) for _, _, found in halves) else ()

    def monomials(self, generators: Mapping[int, Found], theorem: str = "") -> tuple[Ground, ...]:
        known = ((place, self.of(found)) for place, found in generators.items())
        listed = tuple(Factor(self._generator(place), 1, grounds) for place, grounds in known if grounds)
        return (Monomials(listed, theorem),) if listed or theorem else ()

    def choices(self, term: Term, remembered: Remembered) -> tuple[Choice, ...]:
        """Those that lead to the value which the search had for it."""
        if term.is_polynomial:
            return ()
        noted = _Noted(remembered, self)
        self._laws(self._atoms, noted).value(term)
        while noted.listed and noted.listed[-1] is None:
            noted.listed.pop()
        self._has_choices |= bool(noted.listed)
        return tuple(noted.listed)

    def reason(self, term: Term, found: Found, remembered: Remembered) -> Reason:
        reason = Reason(term, self.of(found), self.choices(term, remembered))
        places = sorted(self._atoms.met | self._terms.keys())
        if not self._has_choices and all(self._atoms.listed[place].name for place in places):
            return reason
        return reason._replace(atoms=tuple(map(self._generator, places)))
