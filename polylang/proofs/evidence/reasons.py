"""The reasons that a file gives for the signs of terms, and their verification.

A reason is about one term, and has grounds for the sign of its value. Each ground is about a ratio that is known to be
defined, and passes only to others that are: its own parts, or a fact. The signs that the grounds allow are intersected.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import and_, mod, mul
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from polylang.proofs.evidence import theorems
from polylang.proofs.evidence.ratios import Atoms, Ratio, alike, used_in
from polylang.proofs.evidence.values import Choices, Factors, Literal, Values
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import ANY, NONZERO, NULL, UPWARD, Signs, of_root, raised, sign_of, times
from polylang.proofs.terms import Term, named


class Factor(NamedTuple):
    """A polynomial in the atoms, with grounds for its sign."""

    term: Term
    exponent: int = 1
    grounds: tuple[Ground, ...] = ()


class Product(NamedTuple):
    """The ratio is a constant times these."""

    factors: tuple[Factor, ...]


class Monomials(NamedTuple):
    """With the signs of these variables and atoms, its terms show its own; or one of the `THEOREMS` does."""

    generators: tuple[Factor, ...]
    theorem: str = ""


class Radicand(NamedTuple):
    """It is a root, whose radicand has a sign on these grounds."""

    radicand: tuple[Ground, ...]


class Conjugate(NamedTuple):
    """It is slope * root + rest, and both parts have the same square. So it is 0 or has the slope's sign."""

    root: Term
    slope: tuple[Ground, ...] = ()


class Remainder(NamedTuple):
    """It is a constant plus a multiple of a polynomial that is 0."""

    modulus: Factor


class Quotient(NamedTuple):
    """The gap of a fact is a constant times it, times the cofactors."""

    fact: Term
    cofactors: tuple[Factor, ...] = ()
    choices: tuple[Choice, ...] = ()


class Signed(NamedTuple):
    signs: tuple[int, ...]
    grounds: tuple[Ground, ...] = ()


Ground = Product | Monomials | Radicand | Conjugate | Remainder | Quotient
Choice = Product | Signed | None
"""The answer to the next question that `Values` asks, such as what may come out of a root."""


class Reason(NamedTuple):
    term: Term
    grounds: tuple[Ground, ...] = ()
    choices: tuple[Choice, ...] = ()
    atoms: tuple[Term, ...] = ()
    """The order of the ring's generators, where that matters."""
    contradicted: Term | None = None
    """A fact's gap, which the grounds are then about. It has none of its stated signs, so no term has any sign."""


def _require(condition: object) -> None:
    if not condition:
        raise Invalid("a reason does not apply")


def _divides(p: fmpq_mpoly, q: fmpq_mpoly) -> bool:
    return not p.is_zero() and bool(mod(*alike(q, p)).is_zero())


class Verifier:
    """Of one reason, where the gaps of the facts have the `stated` signs. It raises `Invalid` if that fails."""

    def __init__(self, stated: Mapping[Term, Signs], laws: type[Values], atoms: Atoms) -> None:
        self._stated, self._laws, self._atoms, self._literal = stated, laws, atoms, Literal(atoms)

    def signs_by(self, reason: Reason) -> Signs:
        for atom in reason.atoms or map(named, sorted(reason.term.names)):
            self._literal.value(atom)
        signs = self.signs(self._value(reason.contradicted or reason.term, reason.choices), reason.grounds)
        if reason.contradicted:
            _require(reason.contradicted in self._stated and not signs & self._stated[reason.contradicted])
        return Signs() if reason.contradicted else signs

    def _value(self, term: Term, choices: Iterable[Choice]) -> Ratio:
        return self._laws(self._atoms, _Recorded(self, choices)).value(term)

    def signs(self, ratio: Ratio, grounds: Iterable[Ground] = ()) -> Signs:
        return reduce(and_, (self._on(each, ratio) for each in grounds), self._by_monomials(ratio, Monomials(())))

    def _on(self, ground: Ground, ratio: Ratio) -> Signs:
        match ground:
            case Product(factors):
                c, parts = self.split(ratio, factors)
                return reduce(times, map(self._of_power, parts, factors), sign_of(c))
            case Monomials():
                return self._by_monomials(ratio, ground)
            case Radicand(grounds):
                atom = self._atoms.listed[self._place(ratio)]
                return of_root(self.signs(atom.base, grounds), atom.order) if atom.order and atom.base else ANY
            case Conjugate():
                return self._by_its_conjugate(ratio, ground)
            case Remainder(Factor(term, _, grounds)):
                modulus = self._part(term, ratio)
                _require(ratio.below.is_one() and not modulus.is_zero and self.signs(modulus, grounds) <= NULL)
                return Choices().signs_of_ratio(Ratio(mod(*alike(ratio.above, modulus.above))))
            case Quotient():
                return self._by_a_fact(ratio, ground)

    def _part(self, term: Term, whole: Ratio) -> Ratio:
        """A polynomial in the atoms of the whole, which is therefore defined."""
        part = self._literal.value(term)
        _require(part.below.is_one() and {*part.used} <= {*whole.used})
        return part

    def _place(self, generator: Ratio) -> int:
        used = generator.used
        _require(len(used) == 1 and (generator - Ratio(self._atoms.ring.gen(used[0]))).is_zero)
        return used[0]

    def split(self, ratio: Ratio, factors: Sequence[Factor], *others: Ratio) -> tuple[fmpq, list[Ratio]]:
        """The constant that the factors and the others leave of it, and the factors. None that it divides by is 0."""
        parts = [self._part(each.term, ratio) for each in factors]
        degree = max(ratio.above.total_degree(), ratio.below.total_degree())
        for part, each in zip(parts, factors, strict=True):
            _require(abs(each.exponent) <= degree + 2 and (each.exponent >= 0 or _divides(part.above, ratio.below)))
        powers = (part**each.exponent for part, each in zip(parts, factors, strict=True))
        c = (ratio / reduce(mul, (*powers, *others), self._atoms.constant(1))).constant
        _require(c)
        return fmpq(c or 0), parts

    def _of_power(self, part: Ratio, factor: Factor, within: Signs = ANY) -> Signs:
        return raised(self.signs(part, factor.grounds) & within, factor.exponent)

    def _by_monomials(self, ratio: Ratio, ground: Monomials) -> Signs:
        listed = self._atoms.listed
        known = {i: listed[i].signs & self._stated.get(named(listed[i].name), ANY) for i in ratio.used}
        for each in ground.generators:
            generator = self._part(each.term, ratio)
            known[self._place(generator)] &= self.signs(generator, each.grounds)
        if ground.theorem:
            return UPWARD if theorems.applies(ground.theorem, ratio, known.__getitem__) else ANY
        above, below = (
            theorems.signs_of_terms(p, {i: known[i] for i in used_in(p)}, listed) for p in (ratio.above, ratio.below)
        )
        return times(above, below & NONZERO)

    def _by_its_conjugate(self, ratio: Ratio, ground: Conjugate) -> Signs:
        root = self._part(ground.root, ratio)
        atom = self._atoms.listed[self._place(root)]
        p, generator = alike(ratio.above, root.above)
        slope, rest = map(Ratio, divmod(p, generator))
        _require(ratio.below.is_one() and atom.order == 2 and atom.base and (rest**2 - slope**2 * atom.base).is_zero)
        return times(self.signs(slope, ground.slope), UPWARD)

    def _by_a_fact(self, ratio: Ratio, ground: Quotient) -> Signs:
        """Where the ratio is not 0, neither is a cofactor that divides it. Where it is 0, so is the fact's gap."""
        _require(ground.fact in self._stated and ratio.below.is_one())
        gap, accepted = self._value(ground.fact, ground.choices), self._stated[ground.fact]
        c, parts = self.split(gap, ground.cofactors, ratio)
        limits = (NONZERO if _divides(part.above, ratio.above) else ANY for part in parts)
        cofactor = reduce(times, map(self._of_power, parts, ground.cofactors, limits), sign_of(c))
        possible = Signs(sign for sign in NONZERO if accepted & times(Signs({sign}), cofactor))
        return possible if _divides(ratio.above, gap.below) else possible | (accepted & NULL)


class _Recorded(Choices):
    """Those of a reason, in turn."""

    def __init__(self, verifier: Verifier, choices: Iterable[Choice]) -> None:
        self._verifier, self._left = verifier, iter(choices)

    def signs_of_ratio(self, ratio: Ratio) -> Signs:
        if not isinstance(choice := next(self._left, None), Signed):
            return super().signs_of_ratio(ratio)
        _require(self._verifier.signs(ratio, choice.grounds) <= {*choice.signs} <= ANY)
        return Signs(choice.signs)

    def factors(self, ratio: Ratio) -> Factors:
        if not isinstance(choice := next(self._left, None), Product):
            return super().factors(ratio)
        c, parts = self._verifier.split(ratio, choice.factors)
        return c, [
            (part.above, each.exponent) for part, each in zip(parts, choice.factors, strict=True) if each.exponent
        ]
