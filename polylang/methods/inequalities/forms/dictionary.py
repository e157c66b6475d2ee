"""Simple polynomials that are at least 0, of which short identities are made."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.multivariate import Polynomial, degree, total
from polylang.execution.work import cached
from polylang.methods.inequalities.forms.layout import SQUARE, Integers, exponents, monomials, permuted
from polylang.methods.inequalities.forms.zeros import zeros_of
from polylang.methods.inequalities.reductions.forms import Form
from polylang.proofs.terms import AM_GM, SCHUR

_MOST_VECTORS, _MOST_SIMPLICES, _MOST_MEANS, _MOST_OF_A_DEGREE = 30_000, 20_000, 12, 60


class Base(NamedTuple):
    polynomial: Polynomial
    kind: str = SQUARE

    @property
    def value(self) -> Polynomial:
        return self.polynomial**2 if self.kind == SQUARE else self.polynomial


@cache
def _small_vectors(size: int) -> Integers:
    """With at least three small whole entries, of which the first is positive. The simplest come first."""
    found: list[Integers] = []
    for count in range(3, size + 1):
        sizes = (1, 2, 3, 4) if count == size == 3 else (1, 2, 3) if count <= 4 and size <= 6 else (1, 2)
        if sum(map(len, found)) + math.comb(size, count) * (2 * len(sizes)) ** count // 2 > _MOST_VECTORS:
            break
        entries = np.array(list(product(sizes, *[[*sizes, *(-k for k in sizes)]] * (count - 1))))
        for places in combinations(range(size), count):
            found.append(np.zeros((len(entries), size), np.int64))
            found[-1][:, list(places)] = entries
    vectors = np.vstack([np.zeros((0, size), np.int64), *found])
    vectors = vectors[np.gcd.reduce(vectors, axis=1) == 1]
    lengths = 2 * np.count_nonzero(vectors, axis=1) + np.abs(vectors).sum(axis=1)
    return np.asarray(vectors[np.argsort(lengths, kind="stable")])


class _Dictionary:
    def __init__(self, form: Form) -> None:
        self.form, self.ring, self.count = form, form.target.context(), len(form.signed)
        zeros = sorted((zero.floats for zero in zeros_of(form)), key=lambda point: -np.count_nonzero(point))
        self.centre = zeros[0] if zeros and zeros[0].all() else np.ones(self.count)
        self.has_centre = bool(zeros and zeros[0].all())
        self.zeros = np.array(zeros).reshape(-1, self.count)

    def _polynomial(self, table: Integers, coefficients: Sequence[int]) -> Polynomial:
        return self.ring.from_dict({tuple(m): c for m, c in zip(table.tolist(), coefficients, strict=True) if c})

    @staticmethod
    def _values(table: Integers, points: Array) -> Array:
        return np.asarray((points[:, None, :] ** table).prod(axis=2))

    def binomials(self, k: int) -> Iterator[Polynomial]:
        """Of two monomials with no common factor. Each is 0 at a case of equality, or where all variables are 1."""
        table = monomials(self.count, k)
        points = np.vstack([self.centre, self.zeros[:12]]) if k <= 2 else self.centre[None]
        values = self._values(table, points)
        for i, j in np.argwhere(np.triu(table @ table.T == 0)).tolist():
            ratios = [u / v for u, v in values[:, [i, j]].tolist() if u and v] + [-1.0] * (not all(self.form.signed))
            for q in dict.fromkeys(Fraction(ratio).limit_denominator(1000) for ratio in ratios):
                if q:
                    yield self._polynomial(table[[i, j]], [q.denominator, -q.numerator])

    def longer(self, k: int, most: int, must_vanish: bool = True) -> list[Polynomial]:
        """With three terms or more, and of both signs."""
        table = monomials(self.count, k)
        vectors = _small_vectors(len(table))
        vectors = vectors[(vectors < 0).any(axis=1) | (not all(self.form.signed))]
        if must_vanish and self.has_centre:
            values = self._values(table, self.zeros[self.zeros.all(axis=1)]).T
            vectors = vectors[(np.abs(vectors @ values) < 1e-9 * np.abs(values).max(axis=0)).all(axis=1)]
        vectors = vectors[~((vectors != 0) @ (table == 0) == 0).any(axis=1)]  # with no monomial factor
        return [self._polynomial(table, vector) for vector in vectors[:most].tolist()]

    def squares(self, top: int, is_rich: bool) -> Iterator[Polynomial]:
        """Their bases, up to this degree."""
        order = len(self.form.permutations)
        yield self.ring.constant(1)
        for k in range(1, top + 1):
            yield from self.binomials(k)
            yield from self.longer(k, _MOST_OF_A_DEGREE * order if is_rich else 8 * order) if k <= 2 + is_rich else ()
        lines = list(self.binomials(1))[: math.comb(self.count, 2) * 2]
        others = [*lines, *self.longer(1, 30 if is_rich else 12, must_vanish=False)] if top >= 2 else []
        if is_rich and top >= 3:
            others += [*self.binomials(2), *self.longer(2, _MOST_OF_A_DEGREE, must_vanish=False)]
        yield from (line * other for line in lines for other in others)
        yield from (p * q * r for p, q, r in combinations(lines[:6], 3) if top >= 3)

    def schurs(self, top: int) -> Iterator[Polynomial]:
        places = [i for i in range(self.count - self.form.has_unit) if self.form.signed[i]]
        for x, y, z in combinations(map(self.ring.gen, places), 3):
            rotations = [(x, y, z), (y, z, x), (z, x, y)]
            for i, j in [*((k, 0) for k in range(1, top - 1)), *((0, k) for k in range(1, top // 2))]:
                yield total(self.ring, (a**i * (b * c) ** j * (a - b) * (a - c) for a, b, c in rotations))

    def means(self) -> Iterator[Polynomial]:
        """For each negative term of the target, the simplest ways to make it a geometric mean of positive ones."""
        table, signs = exponents(self.form.target), np.array(list(map(to_float, self.form.target.coeffs())))
        positive, n = table[signs > 0], self.count
        if not all(self.form.signed) or not 0 < math.comb(len(positive), n) <= _MOST_SIMPLICES:
            return
        simplices = positive[np.array(list(combinations(range(len(positive)), n)))]
        volumes = np.abs(np.linalg.det(simplices))
        simplices, volumes = simplices[volumes > 0.5], volumes[volumes > 0.5]
        adjugates = np.linalg.inv(simplices) * volumes[:, None, None]
        for inner in table[signs < 0]:
            if tuple(inner) != max(tuple(inner[list(each)]) for each in self.form.permutations):
                continue
            weights = np.rint(inner @ adjugates).astype(np.int64)
            inside = np.flatnonzero((weights >= 0).all(axis=1))
            weights = weights[inside] // np.gcd.reduce(weights[inside], axis=1)[:, None]
            found: dict[str, Polynomial] = {}
            for i in np.argsort(weights.sum(axis=1), kind="stable")[: 8 * _MOST_MEANS].tolist():
                p = self._polynomial(
                    np.vstack([simplices[inside[i]], inner]), [*weights[i].tolist(), -int(weights[i].sum())]
                )
                if weights[i].sum() > 2:  # else it is a square
                    found[str(p)] = p / p.term_content()
            yield from list(found.values())[:_MOST_MEANS]


@cached(16)
def bases(form: Form, top: int, is_rich: bool) -> list[Base]:
    """For an identity of this degree, with one of each orbit. The simplest come first."""
    dictionary, seen, found = _Dictionary(form), set[str](), []
    listed = [
        (dictionary.schurs(top), SCHUR),
        (dictionary.squares(top // 2, is_rich), SQUARE),
        (dictionary.means(), AM_GM),
    ]
    for base in (Base(p, kind) for polynomials, kind in listed for p in polynomials):
        p = base.polynomial
        if f"{base.kind} {p}" not in seen and degree(p) * (2 if base.kind == SQUARE else 1) <= top:
            images = [permuted(p, each) for each in form.permutations]
            seen.update(f"{base.kind} {image * sign}" for image in images for sign in (1, -1))
            found.append(base)
    return sorted(found, key=lambda base: min(len(base.polynomial), 3 if base.kind != SQUARE else 9))
