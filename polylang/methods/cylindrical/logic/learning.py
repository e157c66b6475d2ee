"""A short formula that is true at some points and false at others, from a table of signs (after Brown, 1999).

A set of points has a bit for each. Nothing here is trusted: the caller checks the formula on every cell.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import and_, or_

from polylang.algebra.polynomials.irreducible import Factor
from polylang.algebra.polynomials.sentences import (
    FALSE,
    NEGATIVE,
    NOT_NEGATIVE,
    NOT_POSITIVE,
    NOT_ZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Formula,
    Junction,
    atoms_in,
    both,
    either,
    junction,
    negated,
    parts_of,
)
from polylang.execution.work import spend

Feature = tuple[Factor, ...]
Columns = Mapping[Feature, Sequence[int]]
"""For each product, the points where it is negative, zero and positive."""

_PREFERRED = (NOT_NEGATIVE, NOT_POSITIVE, POSITIVE, NEGATIVE, ZERO, NOT_ZERO)
_COST_OF_AN_ATOM, _MOST_TRIES = 10, 6


def length(feature: Feature) -> int:
    """About how many characters an atom takes."""
    terms = (term for factor in feature for term in factor.polynomial.terms())
    return _COST_OF_AN_ATOM + sum(2 + len(str(abs(c))) + sum(min(int(e), 2) * 2 for e in m) for m, c in terms)


class Learner:
    def __init__(self, columns: Columns) -> None:
        self._lengths = {feature: length(feature) for feature in columns}
        self._points = {
            Atom(feature, signs): reduce(or_, (part for i, part in enumerate(columns[feature]) if signs >> i & 1))
            for feature in sorted(columns, key=lambda feature: (self._lengths[feature], feature))
            for signs in _PREFERRED
        }
        self._by_length = [(self._lengths[each.factors], points, each) for each, points in self._points.items()]

    def points(self, formula: Formula) -> int:
        """Where it holds. All bits are set for a truth."""
        if isinstance(formula, Atom):
            return self._points[formula]
        assert isinstance(formula, Junction)
        return reduce(and_ if formula.is_and else or_, map(self.points, formula.parts), -formula.is_and)

    def cost(self, formula: Formula) -> int:
        return sum(self._lengths[each.factors] for each in atoms_in(formula))

    def _term(self, atoms: Sequence[Atom], wanted: int, refused: int) -> Formula | None:
        """A conjunction with the first wanted point and no refused one. Each atom is the best for its length."""
        usable = [each for each in atoms if self._points[each] & wanted & -wanted]
        term: Formula = TRUE
        while refused:
            spend(len(atoms) / 4 + len(usable))
            usable = [each for each in usable if refused & ~self._points[each]]
            if not usable:
                return None

            def merit(each: Atom, wanted: int = wanted, refused: int = refused) -> float:
                points = self._points[each]
                return (
                    (points & wanted).bit_count()
                    * (refused & ~points).bit_count()
                    / math.sqrt(self._lengths[each.factors])
                )

            best = max(usable, key=merit)
            term, wanted, refused = both(term, best), wanted & self._points[best], refused & self._points[best]
        return term

    def _covered(self, atoms: Sequence[Atom], wanted: int, refused: int) -> Formula | None:
        """What all the wanted points have in common, and then a disjunction of conjunctions."""
        common: Formula = TRUE
        while shared := [a for a in atoms if not wanted & ~self._points[a] and refused & ~self._points[a]]:
            gains = [(refused & ~self._points[each]).bit_count() / self._lengths[each.factors] for each in shared]
            common = both(common, shared[gains.index(max(gains))])
            refused &= self.points(common)
        terms = []
        while wanted:
            if (term := self._term(atoms, wanted, refused)) is None:
                return None
            terms.append(term := self._tightened(term, wanted & self.points(term), refused))
            wanted &= ~self.points(term)
        return both(common, either(*terms))

    def _tightened(self, formula: Formula, wanted: int, refused: int) -> Formula:
        """Each part, the longest first, becomes the shortest atom that does its job, or goes if it has none."""
        if not wanted or not refused:
            return TRUE if wanted else FALSE
        spend(20 + len(self._by_length) / 10)
        most = self.cost(formula)
        for size, points, each in self._by_length:
            if size > most:
                break
            if not refused & points and wanted & points == wanted:
                return each
        if not isinstance(formula, Junction):
            return formula
        parts = sorted(formula.parts, key=self.cost, reverse=True)
        for i in range(len(parts)):
            others = self.points(Junction(formula.is_and, (*parts[:i], *parts[i + 1 :])))
            job = (wanted, refused & others) if formula.is_and else (wanted & ~others, refused)
            parts[i] = self._tightened(parts[i], *job)
        return junction(formula.is_and, reversed(parts))

    def _factored(self, formula: Formula) -> Formula:
        """(A and B) or (A and C) is A and (B or C)."""
        if not isinstance(formula, Junction):
            return formula
        is_and, inner = formula.is_and, [parts_of(part, not formula.is_and) for part in formula.parts]
        savings = {x: self.cost(x) * (sum(x in other for other in inner) - 1) for each in inner for x in each}
        if not savings or not savings[shared := max(savings, key=savings.__getitem__)]:
            return junction(is_and, map(self._factored, formula.parts))
        rests = (junction(not is_and, (x for x in each if x != shared)) for each in inner if shared in each)
        joined = junction(not is_and, (shared, self._factored(junction(is_and, rests))))
        others = junction(is_and, (junction(not is_and, each) for each in inner if shared not in each))
        return junction(is_and, (joined, self._factored(others)))

    def _attempts(self, atoms: Sequence[Atom], wanted: int, refused: int) -> Iterator[Formula]:
        for is_negated in (False, True):
            job = (refused, wanted) if is_negated else (wanted, refused)
            if (found := self._covered(atoms, *job)) is not None:
                found = self._tightened(negated(found) if is_negated else found, wanted, refused)
                yield self._tightened(self._factored(found), wanted, refused)

    def learned(self, wanted: int, refused: int) -> Formula:
        """No wanted point has the signs of a refused one. It tries to do without each long polynomial in turn."""
        atoms = list(self._points)
        best, tried = min(self._attempts(atoms, wanted, refused), key=self.cost), set[Feature]()
        while best.size > 1 and len(tried) < _MOST_TRIES and (left := {a.factors for a in atoms_in(best)} - tried):
            tried.add(longest := max(left, key=lambda feature: (self._lengths[feature], feature)))
            fewer = [each for each in atoms if each.factors != longest]
            other = min(self._attempts(fewer, wanted, refused), key=self.cost, default=best)
            if self.cost(other) < self.cost(best):
                best, atoms = other, fewer
        return best
