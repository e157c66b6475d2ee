"""What is evident at a point, with its proof: the signs that the checker's reasons give, on the same kinds of grounds.

Those reasons rest on the checker's own normal forms. Here they are found again, for the fractions that `ring` verifies.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from flint import fmpq

from polylang.formats.rocq.boxes import Side, enclosed
from polylang.formats.rocq.fractions import Fraction, Fractions, Law, divided
from polylang.formats.rocq.laws import law_of
from polylang.formats.rocq.means import by_its_theorem
from polylang.formats.rocq.notation import Notation, Unsupported, exponent_of, opposite, unfolded
from polylang.formats.rocq.script import Sign, constant, known, name_of, negated, nested, product, to_the, total
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.evidence.theorems import deciding_terms
from polylang.proofs.signs import (
    ANY,
    NEGATIVE,
    NONZERO,
    NULL,
    POSITIVE,
    UPWARD,
    Signs,
    is_one_sided,
    times,
)
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import ONE, THEOREMS, Term, number

_EVERYWHERE = {"pi": "exact PI_RGT_0", "exp": "apply exp_pos", "^": "apply exp_pos", "abs": "apply Rabs_pos"}
_MONOMIALS, _ONE_SIDE, _IN_FULL = range(3)
"""How far a search goes: not beyond the shape, until the term stays on one side of 0, or as far as it can."""

Power = tuple[Sign, int]


def _raised(power: Power) -> Sign:
    return power[0] if power[1] == 1 else to_the(*power)


def _is_strict(signs: Signs) -> bool:
    return signs in (POSITIVE, NEGATIVE)


class Evidence(Fractions):
    def __init__(self, notation: Notation, numbers: Iterator[int]) -> None:
        super().__init__(notation, numbers)
        self.box: dict[str, Side] = {}
        self._known: dict[str, Sign] = {}
        self._found: dict[tuple[Term, int], Sign] = {}
        self._equations: dict[Term, Sign] = {}
        self._unstudied: list[Sign] = []

    def law(self, term: Term) -> Law | None:
        self._study()
        return law_of(self, term)

    def note(self, sign: Sign) -> None:
        """Take in a fact. What it says of its factors is learnt when a sign is next sought."""
        self._narrow(sign)
        self._unstudied += [sign] * (not sign.term.name or sign.signs == NULL)

    def _narrow(self, sign: Sign) -> None:
        if not (old := self._stated(sign.term)).signs <= sign.signs:
            self._known[self.notation(sign.term)] = self.both(old, sign)
            self._found.clear()

    def _stated(self, term: Term) -> Sign:
        found = self._known.get(self.notation(term))
        return found._replace(term=term) if found else self.unknown(term)

    def _study(self) -> None:
        """Polynomials come first, since they decide how a root splits. A later fact may help with an earlier one."""
        facts, self._unstudied = sorted(self._unstudied, key=lambda fact: len(self.notation(fact.term))), []
        plain, others = ([fact for fact in facts if fact.term.is_polynomial == side] for side in (True, False))
        for fact in 2 * plain + 2 * others:
            with suppress(Unsupported):
                self._learn(fact)

    def _powers(self, p: Ratio) -> list[Power]:
        """A constant and irreducible factors, whose product is this polynomial."""
        c, factors = self.factors(p) if not p.is_zero else (fmpq(0), [])
        return [(constant(c), 1), *((self._of_polynomial(x), k) for x, k in factors)]

    def _divided(self, whole: Sign, factor: Term, cofactor: Sign) -> Sign:
        return self.cofactor(self.same(Term("*", [factor, cofactor.term]), whole), cofactor)

    def _learn_of_product(self, whole: Sign, powers: list[Power]) -> None:
        if 0 not in whole.signs:
            for place, (base, k) in enumerate(powers):
                if 0 in base.signs:
                    others = product(map(_raised, [*powers[:place], (base, k - 1), *powers[place + 1 :]]))
                    self._narrow(nonzero := self._divided(whole, base.term, self.unknown(others.term)))
                    powers[place] = self.both(base, nonzero), k
        is_an_equation = whole.signs == NULL
        unsure, sure = self._sorted(powers, is_an_equation)
        if not unsure:
            self.both(whole, self.same(whole.term, product(sure)))
            return
        self._narrow(found := self._divided(whole, product(unsure).term, product(sure)))
        if is_an_equation:
            self._equations[found.term] = found

    def _sorted(self, powers: Iterable[Power], only_zeros: bool = False) -> tuple[list[Sign], list[Sign]]:
        """The powers whose signs are open, in the order of their texts, and the others."""
        signs = sorted(map(_raised, powers), key=lambda sign: self.notation(sign.term))
        unsure = [x for x in signs if (0 in x.signs if only_zeros else not _is_strict(x.signs))]
        return unsure, [x for x in signs if x not in unsure]

    def _learn(self, fact: Sign) -> None:
        if (fraction := self.fraction(fact.term)).above.is_zero:
            self.both(fact, self.same(fact.term, constant(0)))
            return
        above, below = self._powers(fraction.above), self._powers(fraction.below)
        n, d = (product(map(_raised, side)).term for side in (above, below))
        proof = self.recast(fraction, n, d, ONE)
        self._learn_of_product(known(d, NONZERO, f"(proj1 {proof})"), below)
        whole, tactic = Term("*", [n, d]), f"exact (proj1 (f_signs {name_of(fact.signs)} {proof}) {self.shown(fact)})"
        self._learn_of_product(known(whole, fact.signs, self.have(self.says(whole, fact.signs), tactic)), above + below)

    def _of_a_trinomial(self, term: Term, p: Ratio) -> Sign:
        """If its discriminant is negative, a*u^2 + b*u*v + c*v^2 is a sum of squares, with u^2 and v^2 among them."""
        ends = list(deciding_terms(p.above))
        if len(ends) == len(p.above) or any(k % 2 for exponents, _ in ends for k in exponents):
            return self.unknown(term)
        u, v = (self.term_of(Ratio(p.above.context().from_dict({tuple(k // 2 for k in m): 1}))) for m, _ in ends)
        a, b, c = p.above.coeffs()
        room = 4 * a * c - b * b
        squares = [(1 / (8 * a), number(2 * a) * u + number(b) * v), (room / (8 * a), v)]
        squares += [(1 / (8 * c), number(2 * c) * v + number(b) * u), (room / (8 * c), u)]
        return self.same(term, total(product([constant(w), to_the(self._of(x, _MONOMIALS), 2)]) for w, x in squares))

    def room(self, c: fmpq, factors: Sequence[tuple[Term, fmpq, str]]) -> Sign:
        """|c|*bound + c*monomial, from the monomial's factors, each with a bound on its size and a proof of that."""
        monomial, bound = Term("*", [x for x, _, _ in factors]), Term("*", [number(size) for _, size, _ in factors])
        term = Term("+", [bound, monomial if c > 0 else opposite(monomial)])
        tactic = f"exact (proj{1 if c > 0 else 2} (abs_room {nested('abs_product', (x for _, _, x in factors))}))"
        return product([constant(abs(c)), known(term, UPWARD, self.have(self.says(term, UPWARD), tactic))])

    def _by_amplitude(self, term: Term, p: Ratio) -> Sign:
        """A polynomial in sines and cosines has the sign of its constant, if that outweighs the rest."""
        fixed = sum((c for exponents, c in p.above.terms() if not any(exponents)), fmpq(0))
        spare, side = 2 * abs(fixed) - sum(map(abs, p.above.coeffs()), fmpq(0)), 1 if fixed > 0 else -1
        if spare < 0 or any(self.generators[i].kind not in ("sin", "cos") for i in p.used):
            return self.unknown(term)
        parts = [constant(spare)]
        for exponents, c in p.above.terms():
            if waves := [self.generators[i] for i, k in enumerate(exponents) for _ in range(k)]:
                sizes = [(x, fmpq(1), f"({x.kind}_size {self.notation.argument(x.parts[0])})") for x in waves]
                parts.append(self.room(side * c, sizes))
        return self.same(term, product([constant(side), total(parts)]))

    def _by_its_conjugate(self, term: Term, p: Ratio) -> Sign:
        """As in |x| - x, whose two parts have one square."""
        if (atom := self.generators[p.used[-1]]).kind == "root" and exponent_of(atom) == 2 and len(p.above) > 1:
            slope, rest = map(self.term_of, divided(p, self.fraction(atom).above))
            if is_one_sided((lead := product([self.sign(slope), self._of(atom, _MONOMIALS)])).signs):
                side = constant(1 if 1 in lead.signs else -1)
                lead, rest = product([side, lead]), Term("*", [side.term, rest])
                if squares := self.identity(to_the(lead, 2).term, Term("^", [rest, number(2)])):
                    proof = f"(conjugate {self.shown(lead, UPWARD)} {squares})"
                    return self.same(term, product([side, known(Term("+", [lead.term, rest]), UPWARD, proof)]))
        return self.unknown(term)

    def _by_an_equation(self, term: Term, p: Ratio) -> Sign:
        for null in self._equations.values():
            quotient, remainder = divided(p, self.fraction(null.term).above)
            if (c := remainder.constant) is not None:
                multiple = total([product([self.unknown(self.term_of(quotient)), null]), constant(c)])
                if proof := self.identity(term, multiple.term):
                    return self.alike(term, multiple, proof)
        return self.unknown(term)

    def _of_polynomial(self, term: Term) -> Sign:
        """The sign of one that is written out, as far as it shows without factoring."""
        found, p = self._of(term, _MONOMIALS), self.fraction(term).value
        for ground in (self._by_an_equation, self._of_a_trinomial, self._by_amplitude, self._by_its_conjugate):
            if len(found.signs) > 1:
                found = self.both(found, ground(term, p))
        return self.both(found, enclosed(self, term, {})) if len(found.signs) > 1 else found

    def _factored(self, p: Ratio) -> tuple[Sign, list[Power]]:
        """A polynomial's sign, and factors of which it is the product."""
        if len((whole := self._of_polynomial(self.term_of(p))).signs) <= 1:
            return whole, [(whole, 1)]
        split = product(map(_raised, powers := self._powers(p)))
        return split if split.signs <= whole.signs else self.both(whole, self.same(whole.term, split)), powers

    def _by_value(self, term: Term, fraction: Fraction) -> Sign:
        (n, above), (d, below) = self._factored(fraction.above), self._factored(fraction.below)
        proof = self.recast(fraction, n.term, d.term, ONE)
        whole = product([n, self.both(d, known(d.term, NONZERO, f"(proj1 {proof})"))])
        unsure, sure = self._sorted(above + below)
        by_a_fact = product([self._stated(product(unsure).term), *sure])
        if unsure and by_a_fact.signs != ANY and not whole.signs <= by_a_fact.signs:
            whole = self.both(whole, self.same(whole.term, by_a_fact))
        if whole.signs == ANY:
            return self.unknown(term)
        tactic = f"exact (proj2 (f_signs {name_of(whole.signs)} {proof}) {self.shown(whole)})"
        return known(term, whole.signs, self.have(self.says(term, whole.signs), tactic))

    def _of_a_root(self, term: Term) -> Sign:
        radicand, index = self.sign(term.parts[0]), exponent_of(term)
        if index != 2:
            return Sign(term, radicand.signs, f"(s_root {index} {radicand.witness})")
        return Sign(term, Signs(max(sign, 0) for sign in radicand.signs), f"(s_sqrt {radicand.witness})")

    def _by_shape(self, term: Term, depth: int) -> Sign:
        kind, parts = term.kind, term.parts
        if term.number is not None:
            return constant(term.number)
        if kind in ("+", "*", "-"):
            signs = [self._of(part, depth) for part in parts]
            return total(signs) if kind == "+" else product(signs) if kind == "*" else negated(signs[0])
        if kind == "/":
            x, y = self._of(parts[0], depth), self._of(parts[1], _IN_FULL)
            return Sign(term, times(x.signs, y.signs), f"(s_over {x.witness} {y.witness})")
        if kind == "^" and parts[1].number is not None:
            skips_the_base = depth == _ONE_SIDE and exponent_of(term) % 2 == 0
            return to_the(self.unknown(parts[0]) if skips_the_base else self._of(parts[0], depth), exponent_of(term))
        if kind in _EVERYWHERE:
            everywhere = UPWARD if kind == "abs" else POSITIVE
            return known(term, everywhere, self.have(self.says(term, everywhere), _EVERYWHERE[kind]))
        return self._of_a_root(term) if kind == "root" else self.unknown(term)

    def _of(self, term: Term, depth: int) -> Sign:
        def is_open(sign: Sign) -> bool:
            return len(sign.signs) > 1 and (depth != _ONE_SIDE or not is_one_sided(sign.signs))

        self._study()
        if cached := self._found.get((term, depth)):
            return cached
        if is_open(found := self._stated(term)) and term.kind in THEOREMS:
            found = self.both(found, by_its_theorem(self, term))
        if is_open(found):
            found = self.both(found, self._by_shape(unfolded(term), depth)._replace(term=term))
        if is_open(found) and depth != _MONOMIALS and not term.name:
            with suppress(Unsupported):
                found = self.both(found, self._by_value(term, self.fraction(term)))
        self._found[term, depth] = found = found._replace(term=term)
        return found

    def sign(self, term: Term) -> Sign:
        return self._of(term, _IN_FULL)

    def _attempts(self, term: Term, wanted: Signs) -> Iterator[Sign]:
        yield self._stated(term)
        if term.number is not None:
            yield constant(term.number)
        if wanted == NULL:
            self._study()
            yield self._by_value(term, self.fraction(term))
        yield self._of(term, _ONE_SIDE)
        yield self._of(term, _IN_FULL)
        yield enclosed(self, term, self.box)

    def having(self, term: Term, wanted: Signs) -> Sign:
        for sign in self._attempts(term, wanted):
            if sign.signs <= wanted:
                return sign
        raise Unsupported(f"a sign that is not evident, that of {spelled(term)[:80]}")
