"""What is evident at a point of which some facts are known: the value of a term, and the signs that it may have.

A sign is evident if it follows from a term's shape (a square, a sum of positive terms), or from its factors, each of
which is a known fact or has terms of one sign. Whatever needs more than that needs a step of the proof.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from operator import add, mod, mul

from flint import fmpq, fmpq_mpoly

from polylang.algebra.pairwise import in_pairs
from polylang.execution.work import spend
from polylang.proofs import theorems
from polylang.proofs.identity import Invalid
from polylang.proofs.ratios import Atom, Atoms, Ratio, alike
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
    plus,
    raised,
    sign_of,
    times,
)
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import (
    COMPARISONS,
    FUNCTIONS,
    GROUP_SUMS,
    NAME,
    ROOT_OF,
    THEOREMS,
    ZERO,
    Term,
    conjuncts,
    gap,
    guards,
    multiplied,
    number,
)

_MOST_AT_ONCE = 200  # variables
_MOST_CHOICES, _LONGEST_TO_FACTOR = 12, 64  # of a finite set whose product is a fact; bits of a constant radicand


def _comparisons(fact: Term) -> list[Term]:
    """Those that it implies."""
    if fact.kind not in ("in", "range"):
        return [fact] * (fact.kind in COMPARISONS)
    x, *choices = fact.parts
    values = [choice.number for choice in choices if choice.number is not None]
    if not values or len(values) < len(choices):
        return []
    found = [Term(">=", [x, number(min(values))]), Term("<=", [x, number(max(values))])]
    if fact.kind == "range":
        choices = [number(values[0] + k) for k in range(min(int(values[1] - values[0]), _MOST_CHOICES) + 1)]
    return found + [Term("==", [multiplied(x - c for c in choices), ZERO])] * (0 < len(choices) <= _MOST_CHOICES)


class Context:
    """Making one costs no algebra. With many variables, a sign follows only from the facts about a term's own."""

    def __init__(self, names: Sequence[str], facts: Iterable[Term] = (), atoms: Atoms | None = None) -> None:
        self.names, self._is_large = tuple(names), len(names) > _MOST_AT_ONCE
        self.atoms = atoms or Atoms(() if self._is_large else names)
        self._facts = dict.fromkeys(part for fact in facts for part in conjuncts(fact))
        self.facts = tuple(self._facts)
        self._is_studied, self._contradiction = self._is_large, list[Term]()
        self._stated: dict[Term, Signs] = {}
        self._known: dict[str, Signs] = {}
        self._equations: list[fmpq_mpoly] = []
        self._values: dict[Term, Ratio] = {}
        self._of_radicands: dict[int, Signs] = {}

    @cached_property
    def comparisons(self) -> list[Term]:
        return [each for fact in self.facts for each in _comparisons(fact)]

    @cached_property
    def _variables(self) -> frozenset[str]:
        return frozenset(self.names)

    @cached_property
    def _by_first_name(self) -> dict[str, list[Term]]:
        found: dict[str, list[Term]] = {}
        for fact in self.facts:
            found.setdefault(min(fact.names, default=""), []).append(fact)
        return found

    def _about(self, term: Term) -> Context:
        names = sorted(term.names)
        facts = [fact for x in ("", *names) for fact in self._by_first_name.get(x, ()) if fact.names <= term.names]
        local = Context(names, facts, Atoms(names))
        local._is_large = local._is_studied = False
        return local

    @property
    def impossible(self) -> Term | None:
        """A fact that evidently contradicts the others. Then there is no such point, and a term has no sign."""
        self._study()
        return next(iter(self._contradiction), None)

    def _study(self) -> None:
        if self._is_studied:
            return
        self._is_studied = True
        for fact in self.comparisons:
            self._stated[gap(fact)] = self._stated.get(gap(fact), ANY) & ACCEPTED[fact.kind]
        for _ in range(2):  # a later fact may show the sign of a factor of an earlier one
            self._values, self._of_radicands, self._equations = {}, {}, []
            for fact in self.comparisons:
                if not self._learn(self.value(gap(fact)), ACCEPTED[fact.kind]):
                    self._contradiction.append(fact)
        self._values, self._of_radicands = {}, {}

    def given(self, facts: Iterable[Term]) -> Context:
        return Context(self.names, [*self.facts, *facts], self.atoms)

    def value(self, term: Term) -> Ratio:
        """Where it is defined."""
        self._study()
        if (found := self._values.get(term)) is None:
            found = self._values[term] = self.atoms.reduced(self._computed(term))
        return found

    def _computed(self, term: Term) -> Ratio:
        kind = term.kind
        if term.number is not None:
            return self.atoms.constant(term.number)
        if kind == NAME:
            return self.atoms.generator(Atom(term.name))
        if kind == ROOT_OF:
            coefficients = tuple(fmpq(part.number or 0) for part in term.parts[1:])
            return self.atoms.generator(Atom(function=spelled(term), polynomial=coefficients))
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
        return self._root(values[0], int(q)) if kind == "root" else self._root(values[0], int(q.q)) ** int(q.p)

    def _root(self, radicand: Ratio, index: int) -> Ratio:
        """Perfect powers come out of it, where their signs allow."""
        if index == 1 or radicand.is_zero:
            return radicand
        c, factors = radicand.factors()
        outside, inside, may_vanish = self.atoms.constant(1), self.atoms.constant(1 if c > 0 else -1), False
        for p, k in factors:
            signs, whole = self.signs_of_irreducible(p), abs(k) // index * (1 if k > 0 else -1)
            if index % 2 == 0 and whole % 2 and not is_one_sided(signs):
                whole = 0
            is_flipped = index % 2 == 0 and 1 not in signs
            outside, inside = (
                outside * Ratio(-p if is_flipped else p) ** whole,
                inside * Ratio(p) ** (k - whole * index),
            )
            may_vanish |= whole > 0 and 0 in signs
        if may_vanish and index % 2 == 0 and not self.signs_of_ratio(inside) <= UPWARD:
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

    def _of_atom(self, place: int) -> Signs:
        atom, known = self.atoms.listed[place], self._known.get(f"x{place}", ANY)
        if atom.function:
            return POSITIVE if atom.function in ("pi", "exp", "cosh") else known
        if atom.base is None or not atom.order:
            return known if atom.base is None else POSITIVE
        if (inner := self._of_radicands.get(place)) is None:
            inner = self._of_radicands[place] = self.signs_of_ratio(atom.base)
        return known & (inner if atom.order % 2 else UPWARD if 0 in inner else POSITIVE)

    def signs_of_irreducible(self, p: fmpq_mpoly) -> Signs:
        """For any polynomial, but a reducible one may show more in its factors."""
        self._study()
        spend(30 + 3 * len(p))
        generators, signs = {i: self._of_atom(i) for i, k in enumerate(p.degrees()) if k > 0}, NULL
        for exponents, c in theorems.deciding_terms(p):
            powers = (raised(each, int(exponents[i])) for i, each in generators.items() if each != POSITIVE)
            if (signs := plus(signs, reduce(times, powers, sign_of(c)))) == ANY:
                break
        if not is_one_sided(signs) and (atom := self.atoms.listed[last := max(generators)]).order == 2 and atom.base:
            slope, rest = map(Ratio, divmod(p, p.context().gen(last)))
            if (rest**2 - slope**2 * atom.base).is_zero:  # as in |x| - x
                signs &= times(self.signs_of_ratio(slope), UPWARD)
        for h in self._equations:
            if (remainder := mod(*alike(p, h))).is_constant():
                signs &= sign_of(Ratio(remainder).constant or fmpq(0))
        return signs & self._known.get(str(p), ANY)

    def _split(self, ratio: Ratio) -> tuple[Signs, list[tuple[fmpq_mpoly, int, Signs]]]:
        """The sign of its factors that have one, and the others with their exponents and signs."""
        c, factors = ratio.factors()
        sign, others = sign_of(c), []
        for p, k in factors:
            signs = self.signs_of_irreducible(p) & (NONZERO if k < 0 else ANY)
            if (power := raised(signs, k)) in (POSITIVE, NEGATIVE):
                sign = times(sign, power)
            else:
                others.append((p, k, signs))
        return sign, others

    @staticmethod
    def _key(factors: Sequence[tuple[fmpq_mpoly, int, Signs]]) -> str:
        return "*".join(sorted(str(p) if len(factors) == 1 and k % 2 else f"({p})^{2 - k % 2}" for p, k, _ in factors))

    def _learn(self, ratio: Ratio, signs: Signs) -> bool:
        """Whether it may have one of these signs."""
        if ratio.is_zero:
            return 0 in signs
        for p, k, _ in self._split(ratio)[1]:
            if k < 0 or 0 not in signs:
                self._known[str(p)] = self._known.get(str(p), ANY) & NONZERO
        sign, others = self._split(ratio)
        if others:
            key = self._key(others)
            self._known[key] = self._known.get(key, ANY) & times(signs, sign)
        if signs == NULL and (vanishing := [p for p, k, _ in others if k > 0]):
            self._equations.append(reduce(mul, vanishing))
        return bool(signs & reduce(times, (raised(each, k) for _, k, each in others), sign))

    def signs_of_ratio(self, ratio: Ratio) -> Signs:
        if (c := ratio.constant) is not None:
            return sign_of(c)
        whole = times(self.signs_of_irreducible(ratio.above), self.signs_of_irreducible(ratio.below) & NONZERO)
        if len(whole) <= 1:
            return whole
        sign, others = self._split(ratio)
        of_others = reduce(times, (raised(signs, k) for _, k, signs in others), POSITIVE)
        return whole & times(sign, of_others & self._known.get(self._key(others), ANY))

    def signs_of_shape(self, term: Term, in_full: bool) -> Signs:
        kind, parts = term.kind, term.parts
        if term.number is not None:
            return sign_of(term.number)
        if kind in THEOREMS:
            return UPWARD if theorems.applies(kind, self.value(term), self._of_atom) else ANY
        if kind in ("+", *GROUP_SUMS):
            found = NULL
            for part in term.summands:
                if (found := plus(found, self.signs(part, in_full))) == ANY:
                    break
            return found
        if kind in ("*", "/", "-"):
            each = (self.signs(x, in_full) & (NONZERO if kind == "/" and i else ANY) for i, x in enumerate(parts))
            return reduce(times, each, NEGATIVE if kind == "-" else POSITIVE)
        if kind == "^" and (q := parts[1].number) is not None and q.q == 1:
            return raised(self.signs(parts[0], in_full) if in_full or q.p % 2 else ANY, int(q))
        return ANY

    def signs(self, term: Term, in_full: bool = True) -> Signs:
        """Where it is defined. Unless `in_full`, it is enough to know on which side of 0 it stays."""

        def is_open(found: Signs) -> bool:
            return len(found) > 1 and (in_full or not is_one_sided(found))

        if self._is_large:
            return self._about(term).signs(term, in_full)
        found = Signs() if self.impossible else self._stated.get(term, ANY)
        if is_open(found):
            found &= self.signs_of_shape(term, in_full)
        return found & self.signs_of_ratio(self.value(term)) if is_open(found) else found

    def has(self, term: Term, wanted: Signs) -> bool:
        """Whether its sign is evidently one of these."""
        if self._is_large:
            return self._about(term).has(term, wanted)
        if wanted == NULL and self.value(term).is_zero:
            return True
        return self.signs(term, in_full=False) <= wanted or self.signs(term) <= wanted

    def states(self, formula: Term) -> bool:
        """Whether it is one of the facts, word for word."""
        return formula in self._facts

    def holds(self, formula: Term) -> bool:
        """Evidently, where it is defined."""
        if formula in self._facts:
            return True
        if formula.kind in COMPARISONS:
            return self.has(gap(formula), ACCEPTED[formula.kind])
        if formula.kind == ">>":
            return any(fact.kind == ">>" and self._entries(fact) == self._entries(formula) for fact in self.facts)
        return formula.kind in ("and", "or") and (all if formula.kind == "and" else any)(map(self.holds, formula.parts))

    def _entries(self, matrix: Term) -> list[list[str]]:
        return [[str(self.value(entry)) for entry in row.parts] for row in matrix.parts]

    def require_defined(self, *terms: Term) -> None:
        for term in terms:
            if stranger := min(term.names - self._variables, default=""):
                raise Invalid(f"`{stranger}` is not a variable there")
            for guard in dict.fromkeys(guards(term)):
                if not self.holds(guard):
                    raise Invalid(f"a term may be undefined: it is not evident that {spelled(guard)[:200]}")

    def require(self, formula: Term) -> None:
        self.require_defined(formula)
        if not self.holds(formula):
            raise Invalid(f"it is not evident that {spelled(formula)[:200]}")
