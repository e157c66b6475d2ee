"""Cells on which some polynomials have constant signs, each with a sample point.

With one variable the samples are the real roots and a rational between any two. With more, the polynomials are first
projected, one variable at a time (McCallum, Parusiński and Paunescu, Validity proof of Lazard's method for CAD
construction). A root of a term is a last variable, whose value follows from the others'.

A strict comparison that holds at a point holds near it too. So a root is a sample only if its polynomial is *closed*:
if it comes from the other comparisons alone. Then if some point satisfies a set of the comparisons, a sample does.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly

from polylang.execution.work import spend
from polylang.proofs.evidence.ratios import alike, used_in
from polylang.proofs.intervals.roots import isolated, isolating
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.exhaustion.algebraic import Numbers
from polylang.proofs.signs import ACCEPTED
from polylang.proofs.terms import ROOT_OF, Term, gap, named, number

Point = dict[str, Term]


class Cutter(NamedTuple):
    polynomial: fmpq_mpoly
    is_closed: bool


def _coefficients(p: fmpq_mpoly, places: Sequence[int]) -> list[fmpq_mpoly]:
    """Those that are not zero, as a polynomial in these generators, lowest first."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    spend(5 * len(p))
    for monomial, c in p.terms():
        rest = tuple(0 if place in places else int(k) for place, k in enumerate(monomial))
        groups.setdefault(tuple(int(monomial[place]) for place in places), {})[rest] = c
    return [p.context().from_dict(groups[key]) for key in sorted(groups)]


def _resultant(p: fmpq_mpoly, q: fmpq_mpoly, place: int) -> fmpq_mpoly:
    p, q = alike(p, q)
    m, n = int(p.degrees()[place]), int(q.degrees()[place])
    size = math.prod(
        int(n * a + m * b) + 1 for i, (a, b) in enumerate(zip(p.degrees(), q.degrees(), strict=True)) if i != place
    )
    bits = sum(k * max(c.height_bits() for c in each.coeffs()) for k, each in ((n, p), (m, q)))
    spend(50 + m * n * size**1.3 * (1 + bits / 300) / 20)
    return p.resultant(q, place)


def _factors(p: fmpq_mpoly) -> list[fmpq_mpoly]:
    spend(50 + len(p) * int(p.total_degree()) * (1 + max((c.height_bits() for c in p.coeffs()), default=0) / 300))
    return [factor for factor, _ in p.factor()[1]]


def _real_roots(p: fmpq_mpoly, numbers: Numbers) -> Iterator[Term]:
    """Those of its norm, as a polynomial in the first generator. The others are algebraic constants."""
    for place in reversed(range(1, len(numbers.terms))):
        if place in used_in(p) and (relation := numbers.relation(place)) is not None:
            p = _resultant(relation, p, place)
    if p.is_zero() or any(used_in(p)):
        raise Invalid("a polynomial has no norm")
    for factor in _factors(p):
        by_degree = {int(monomial[0]): c for monomial, c in factor.terms()}
        whole = fmpq_poly([by_degree.get(k, 0) for k in range(max(by_degree) + 1)]).numer()
        if whole.degree() == 1:
            yield number(fmpq(-whole[0], whole[1]))
            continue
        for k in range(len(isolating(whole))):
            yield Term(ROOT_OF, [number(k + 1), *map(number, whole.coeffs())])


def _simple_between(low: fmpq, high: fmpq) -> fmpq:
    step = fmpq(1)
    while (low / step).floor() + 1 >= high / step:
        step /= 2
    return fmpq(0) if low < 0 < high else ((low / step).floor() + 1) * step


def _samples(roots: dict[Term, bool]) -> Iterator[Term]:
    """A rational before, between and after these distinct numbers, and then those of them that are marked."""

    for bits in (2**k for k in range(4, 17, 2)):
        spans = sorted(isolated(x, bits) if x.number is None else (x.number, x.number) for x in roots)
        if all(left[1] < right[0] for left, right in pairwise(spans)):
            break
    else:
        raise Invalid("two roots can't be told apart")
    if spans:
        yield number(spans[0][0].floor() - 1)
    yield from (number(_simple_between(left[1], right[0])) for left, right in pairwise(spans))
    yield number(spans[-1][1].floor() + 1 if spans else 0)
    yield from (x for x, is_a_sample in roots.items() if is_a_sample)


class Cells:
    """Of the names that have no value at a point, for comparisons that are algebraic in them."""

    def __init__(self, point: Point, names: Sequence[str], comparisons: Iterable[Term]) -> None:
        self._numbers, self._names = Numbers(point), names
        numbers, self._found = self._numbers, dict[str, Cutter]()
        for x in names:
            numbers.value(named(x))
        ratios = [(numbers.ratio(numbers.value(gap(each))), 0 in ACCEPTED[each.kind]) for each in comparisons]
        for ratio, is_closed in ratios:
            self._add([ratio.above, ratio.below], is_closed)
        for place, term in reversed(numbers.terms.items()):
            if place >= len(names) and not numbers.is_constant(term):
                if (relation := numbers.relation(place)) is None:
                    raise Invalid("a term is not algebraic in the variables")
                self._add([relation], True)
                self._project(place, list(map(str, _factors(relation))))
        self._levels = [self._project(place) for place in reversed(range(len(names)))][::-1]

    def _add(self, polynomials: Iterable[fmpq_mpoly], is_closed: bool) -> None:
        for factor in (factor for p in polynomials for factor in _factors(p)):
            was_closed = str(factor) in self._found and self._found[str(factor)].is_closed
            self._found[str(factor)] = Cutter(
                alike(factor, self._numbers.atoms.ring.gen(0))[0], is_closed or was_closed
            )

    def _project(self, place: int, relations: Sequence[str] = ()) -> list[Cutter]:
        """Take out those that have this generator, and put in their projection. For a root, only its graph matters."""
        own = {key: self._found.pop(key) for key, (p, _) in list(self._found.items()) if p.degrees()[place] > 0}
        for p, is_closed in own.values() if place else ():
            trailing, leading = (_coefficients(p, [place])[end] for end in (0, -1))
            discriminant = [_resultant(p, p.derivative(place), place)] if p.degrees()[place] > 1 else []
            self._add([leading, trailing, *discriminant], is_closed)
        for pair in combinations(own, 2) if place else ():
            if not relations or any(key in relations for key in pair):
                first, second = (own[key] for key in pair)
                self._add(
                    [_resultant(first.polynomial, second.polynomial, place)], first.is_closed and second.is_closed
                )
        return list(own.values())

    def _at(self, p: fmpq_mpoly, numbers: Numbers) -> fmpq_mpoly:
        """With its generators replaced by their values at another point."""
        values = {place: numbers.ratio(numbers.value(self._numbers.terms[place])).above for place in used_in(p)}
        zero = numbers.atoms.ring.constant(0)
        spend(20 + len(p) * (1 + int(p.total_degree()) / 4))
        return p.compose(
            *(alike(values.get(place, zero), zero)[0] for place in range(p.context().nvars())), ctx=zero.context()
        )

    def _vanishes(self, p: fmpq_mpoly, numbers: Numbers, level: int) -> bool:
        """Whether it is 0 for all values of the names from this one on."""
        coefficients = _coefficients(p, range(level, len(self._names)))
        return not any(numbers.sign_of_polynomial(self._at(c, numbers)) for c in coefficients)

    def _roots(self, p: fmpq_mpoly, point: Point, level: int) -> Iterator[Term]:
        """Its real roots over a point, and maybe more. Where it vanishes, Lazard takes a derivative's."""
        numbers = Numbers(point)
        numbers.value(named(name := self._names[level]))
        if self._vanishes(p, numbers, 0):
            raise Invalid("a polynomial vanishes at the constants")
        for earlier in range(level):
            while self._vanishes(p, numbers, earlier + 1):
                p = p.derivative(earlier)
        for x in _real_roots(self._at(p, numbers), numbers):
            there = Numbers({**point, name: x})
            if not abs(there.ball(self._at(p, there), 128)) > 0:
                yield x

    def samples(self, point: Point, name: str) -> Iterator[Term]:
        roots, level = dict[Term, bool](), self._names.index(name)
        for p, is_closed in self._levels[level]:
            for x in self._roots(p, point, level):
                roots[x] = is_closed or roots.get(x, False)
        return _samples(roots)
