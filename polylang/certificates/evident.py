"""The search for what is evident at a point, with the reason for each sign that it finds.

A sign is evident if it follows from a term's shape (a square, a sum of positive terms), or from its irreducible
factors, each of which is a known fact or has terms of one sign.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from operator import mod, mul
from typing import Any, NamedTuple, Self

from flint import fmpq_mpoly

from polylang.certificates.grounds import Found, Grounds, Remembered, Why
from polylang.execution.work import spend
from polylang.proofs.context import MOST_AT_ONCE, Context, signs_of_shape
from polylang.proofs.evidence import theorems
from polylang.proofs.evidence.ratios import Atoms, Ratio, alike, used_in
from polylang.proofs.evidence.reasons import Conjugate, Quotient, Radicand, Reason, Remainder
from polylang.proofs.goals import Goal, Statement
from polylang.proofs.signs import (
    ACCEPTED,
    ANY,
    NEGATIVE,
    NONZERO,
    NULL,
    POSITIVE,
    UPWARD,
    Signs,
    is_one_sided,
    of_root,
    raised,
    sign_of,
    times,
)
from polylang.proofs.terms import THEOREMS, Term, gap

_UNKNOWN = Found(ANY)


class _Power(NamedTuple):
    """An irreducible factor."""

    base: fmpq_mpoly
    exponent: int
    found: Found

    @property
    def signs(self) -> Signs:
        return raised(self.found.signs, self.exponent)

    @property
    def is_open(self) -> bool:
        return self.signs not in (POSITIVE, NEGATIVE)

    @property
    def parity(self) -> int:
        """The least exponent that gives it the same sign."""
        return 2 - self.exponent % 2


def _product(powers: Iterable[_Power], sign: Signs) -> Signs:
    return reduce(times, (each.signs for each in powers), sign)


def _key(powers: Sequence[_Power]) -> str:
    """The name of the product of their bases, each to its parity."""
    if len(powers) == 1 and powers[0].parity == 1:
        return str(powers[0].base)
    return "*".join(sorted(f"({each.base})^{each.parity}" for each in powers))


def _without(powers: Iterable[_Power], taken: Callable[[_Power], int]) -> list[_Power]:
    return [each._replace(exponent=each.exponent - taken(each)) for each in powers if each.exponent != taken(each)]


def _open_part(power: _Power) -> int:
    return power.parity * power.is_open


class Studied(Context):
    """A context that learns from its facts. With many variables, it looks only at the facts about a term's own."""

    def __init__(self, *arguments: Any, atoms: Atoms | None = None) -> None:
        super().__init__(*arguments)
        self._is_large, self._is_studied = len(self.names) > MOST_AT_ONCE, False
        self._contradiction: tuple[Term, Why] | None = None
        self._known: dict[str, Found] = {}
        self._equations: list[tuple[fmpq_mpoly, Found]] = []
        if atoms:
            self.atoms = atoms
        self._forget_values()

    def given(self, facts: Iterable[Term]) -> Self:
        return type(self)(self.names, [*self.facts, *facts], self.laws, atoms=self.atoms)

    @cached_property
    def _by_first_name(self) -> dict[str, list[Term]]:
        found: dict[str, list[Term]] = {}
        for fact in self.facts:
            found.setdefault(min(fact.names, default=""), []).append(fact)
        return found

    def _about(self, term: Term) -> Studied:
        if not self._is_large:
            return self
        names = sorted(term.names)
        facts = [fact for x in ("", *names) for fact in self._by_first_name.get(x, ()) if fact.names <= term.names]
        local = Studied(names, facts, self.laws, atoms=Atoms(names))
        local._is_large = False
        return local

    def _forget_values(self) -> None:
        self._choices = Remembered(self._of_ratio)
        self._values = self.laws(self.atoms, self._choices)
        self._of_roots: dict[int, Found] = {}

    def _study(self) -> None:
        if self._is_studied or self._is_large:
            return
        self._is_studied = True
        for _ in range(2):  # a later fact may show the sign of a factor of an earlier one
            self._equations = []
            for fact in self.comparisons:
                self._learn(fact)
            self._forget_values()

    def _narrow(self, key: str, found: Found) -> None:
        self._known[key] = self._known.get(key, _UNKNOWN) & found

    def _learn(self, fact: Term) -> None:
        term, accepted, choices = gap(fact), ACCEPTED[fact.kind], self._choices
        ratio = self._values.value(term)

        def shows(signs: Signs, cofactors: list[_Power]) -> Found:
            if term.name:  # the checker knows the stated sign of a variable
                return Found(signs)
            return Found.by(signs, lambda g: Quotient(term, g.factors(cofactors), g.choices(term, choices)))

        sign, powers = (NULL, []) if ratio.is_zero else self._split(ratio)
        if nonzero := [each for each in powers if each.is_open and (each.exponent < 0 or 0 not in accepted)]:
            plain = [each._replace(found=_UNKNOWN) for each in powers]
            for each in nonzero:
                others = _without(plain, lambda power, p=each.base: power.base is p)  # type: ignore[misc]
                self._narrow(str(each.base), shows(NONZERO, others))
            powers = [each._replace(found=self._of_irreducible(each.base)) for each in powers]
        fixed, others = [each for each in powers if not each.is_open], [each for each in powers if each.is_open]
        if others:
            self._narrow(_key(others), shows(times(accepted, _product(fixed, sign)), _without(powers, _open_part)))
        if accepted == NULL and (vanishing := [each.base for each in others if each.exponent > 0]):
            cofactors = _without(powers, lambda each: each.is_open and each.exponent > 0)
            self._equations.append((reduce(mul, vanishing), shows(NULL, cofactors)))
        if not accepted & _product(powers, sign) and not self._contradiction:
            found = Found.by(Signs(), lambda g: g.product(powers))
            self._contradiction = fact, lambda g: g.reason(term, found, choices)

    @property
    def impossible(self) -> Term | None:
        self._study()
        return self._contradiction and self._contradiction[0]

    def value(self, term: Term) -> Ratio:
        self._study()
        return self._values.value(term)

    def _of_atom(self, place: int) -> Found:
        atom = self.atoms.listed[place]
        found = Found(atom.signs) & self._known.get(f"x{place}", _UNKNOWN)
        if not (atom.order and atom.base):
            return found
        if (of_the_root := self._of_roots.get(place)) is None:
            inner = self._of_ratio(atom.base)
            of_the_root = Found.by(of_root(inner.signs, atom.order), lambda g: Radicand(g.of(inner)))
            self._of_roots[place] = of_the_root
        return found & of_the_root

    def _by_its_conjugate(self, p: fmpq_mpoly, place: int) -> Found:
        """As in |x| - x."""
        atom, root = self.atoms.listed[place], p.context().gen(place)
        if atom.order != 2 or not atom.base:
            return _UNKNOWN
        slope, rest = map(Ratio, divmod(p, root))
        if not (rest**2 - slope**2 * atom.base).is_zero:
            return _UNKNOWN
        found = self._of_ratio(slope)
        return Found.by(times(found.signs, UPWARD), lambda g: Conjugate(g.polynomial(root), g.of(found)))

    def _by_an_equation(self, p: fmpq_mpoly, h: fmpq_mpoly, is_null: Found) -> Found:
        if p.is_constant() or (c := Ratio(mod(*alike(p, h))).constant) is None:
            return _UNKNOWN
        return Found.by(sign_of(c), lambda g: Remainder(*g.factors([(h, 1, is_null)])))

    def _of_irreducible(self, p: fmpq_mpoly) -> Found:
        """For any polynomial, but a reducible one may show more in its factors."""
        spend(30 + 3 * len(p))
        generators = {i: self._of_atom(i) for i in used_in(p)}
        signs = theorems.signs_of_terms(p, {i: each.signs for i, each in generators.items()}, self.atoms.listed)
        found = Found.by(signs, lambda g: g.monomials(generators))
        if not is_one_sided(signs):
            found &= self._by_its_conjugate(p, max(generators))
        for h, is_null in self._equations:
            found &= self._by_an_equation(p, h, is_null)
        return found & self._known.get(str(p), _UNKNOWN)

    def _split(self, ratio: Ratio) -> tuple[Signs, list[_Power]]:
        c, factors = ratio.factors()
        return sign_of(c), [_Power(p, k, self._of_irreducible(p)) for p, k in factors]

    def _of_ratio(self, ratio: Ratio) -> Found:
        if (c := ratio.constant) is not None:
            return Found(sign_of(c))
        whole = above = self._of_irreducible(ratio.above)
        if not ratio.below.is_one():
            halves = [_Power(ratio.above, 1, above), _Power(ratio.below, -1, self._of_irreducible(ratio.below))]
            whole = Found.by(_product(halves, POSITIVE), lambda g: g.fraction(halves))
        if len(whole.signs) <= 1:
            return whole
        sign, powers = self._split(ratio)
        whole &= Found.by(_product(powers, sign), lambda g: g.product(powers))
        if (known := self._known.get(_key(others := [each for each in powers if each.is_open]))) is None:
            return whole

        def with_the_known_product(g: Grounds) -> Any:
            return g.product(
                [(reduce(mul, (x.base**x.parity for x in others)), 1, known), *_without(powers, _open_part)]
            )

        fixed = _product((each for each in powers if not each.is_open), sign)
        return whole & Found.by(times(known.signs, fixed), with_the_known_product)

    def signs_of_ratio(self, ratio: Ratio) -> Signs:
        self._study()
        return self._of_ratio(ratio).signs

    def _by_value(self, term: Term, found: Found) -> Found:
        """The same signs, with a reason for the term in place of the grounds for its value."""
        return Found.by(found.signs, lambda g: g.reason(term, found, self._choices))

    def _by_shape(self, term: Term, in_full: bool) -> Found:
        if term.kind in THEOREMS:
            generators = {place: self._of_atom(place) for place in self.value(term).used}
            applies = theorems.applies(term.kind, self.value(term), lambda place: generators[place].signs)
            return self._by_value(
                term, Found.by(UPWARD if applies else ANY, lambda g: g.monomials(generators, term.kind))
            )
        exponent = term.parts[1].number if term.kind == "^" else None
        skips_the_base, whys = not in_full and exponent is not None and exponent.p % 2 == 0, list[Why]()

        def of_part(part: Term) -> Signs:
            found = _UNKNOWN if skips_the_base else self._of_term(part, in_full)
            whys.extend(found.whys)
            return found.signs

        return Found(signs_of_shape(term, of_part), tuple(whys))

    def _of_term(self, term: Term, in_full: bool) -> Found:
        """Unless `in_full`, it is enough to know on which side of 0 it stays."""

        def is_open(found: Found) -> bool:
            return len(found.signs) > 1 and (in_full or not is_one_sided(found.signs))

        self._study()
        if self._contradiction:
            fact, why = self._contradiction
            return Found.by(Signs(), lambda g: why(g)._replace(term=term, contradicted=gap(fact)))
        found = Found(self._stated.get(term, ANY))
        if is_open(found):
            found &= self._by_shape(term, in_full)
        return found & self._by_value(term, self._of_ratio(self.value(term))) if is_open(found) else found

    def _enough(self, term: Term, wanted: Signs) -> Found:
        if wanted == NULL and self.value(term).is_zero:
            return self._by_value(term, Found(NULL))
        found = self._of_term(term, in_full=False)
        return found if found.signs <= wanted else self._of_term(term, in_full=True)

    def signs(self, term: Term) -> Signs:
        return self._about(term)._of_term(term, in_full=True).signs

    def has(self, term: Term, wanted: Signs) -> bool:
        return self._about(term)._enough(term, wanted).signs <= wanted

    def reasons_for(self, term: Term, wanted: Signs) -> list[Reason]:
        """Those with which the checker sees that its sign is one of these. None if that is not evident."""
        found = (local := self._about(term))._enough(term, wanted)
        return [why(Grounds(local.atoms, self.laws)) for why in found.whys] if found.signs <= wanted else []


def goal_of(statement: Statement) -> Goal:
    """The goal with which a search for its proof starts."""
    return statement.goal(Studied)
