"""The equations of an identity: one for each orbit of monomials. And what such an identity is made of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from polylang.algebra.polynomials.multivariate import Polynomial, degree
from polylang.execution.work import spend
from polylang.methods.inequalities.reductions.forms import Form
from polylang.proofs.terms import SCHUR

Integers = NDArray[np.int64]
SQUARE, EQUATION = "square", "equation"
LETTERS_OF_A_TERM = 9


class Part(NamedTuple):
    """coefficient * premises * base^2; or else coefficient * base, where that is an equation or a known inequality.

    Unless it is an equation's, the coefficient has only terms that are at least 0.
    """

    coefficient: Polynomial
    base: Polynomial
    kind: str = SQUARE
    premises: tuple[int, ...] = ()


class Decomposition(NamedTuple):
    """multiplier * target is the sum of the parts, over all the form's permutations."""

    multiplier: Polynomial
    parts: Sequence[Part]

    @property
    def letters(self) -> float:
        """About how many characters it takes."""
        shown = [part for part in self.parts if part.kind != EQUATION]
        bases = {str(part[1:]): letters(*part[1:]) for part in shown}
        digits = sum(c.height_bits() for part in shown for c in part.coefficient.coeffs()) / 3
        return sum(bases.values()) + LETTERS_OF_A_TERM * (len(shown) + len(self.multiplier)) + digits


def letters(base: Polynomial, kind: str, premises: Sequence[int]) -> float:
    return (40 if kind == SCHUR else 6 + 5 * len(base)) + 15 * len(premises)


@cache
def monomials(count: int, total: int) -> Integers:
    """Of this degree, one in each row."""
    choices = combinations_with_replacement(range(count), total) if total >= 0 else ()
    return np.array([[chosen.count(i) for i in range(count)] for chosen in choices], np.int64).reshape(-1, count)


def exponents(p: Polynomial) -> Integers:
    spend(30 + 4 * len(p))  # with what is done to the table
    return np.array(p.monoms(), np.int64)


def permuted(p: Polynomial, permutation: Sequence[int]) -> Polynomial:
    spend(15 + 2 * len(p))
    return p.compose(*(p.context().gen(i) for i in permutation))


def premise_products(form: Form, top: int, most: int) -> list[tuple[tuple[int, ...], Polynomial]]:
    """Those of at most `most` distinct premises and at most this degree, with one of each orbit."""
    found: dict[str, tuple[tuple[int, ...], Polynomial]] = {"": ((), form.target.context().constant(1))}
    for _ in range(most):
        for (chosen, p), i in product(list(found.values()), range(len(form.premises))):
            if i not in chosen and degree(q := p * form.premises[i]) <= top:
                found.setdefault(min(str(permuted(q, each)) for each in form.permutations), ((*chosen, i), q))
    return list(found.values())


class Layout:
    """For a form whose target is multiplied by a polynomial of degree `extra`."""

    def __init__(self, form: Form, extra: int) -> None:
        self.form, self.extra, self.count = form, extra, len(form.signed)
        self.degree = degree(form.target) + extra
        spend(100 + math.comb(self.degree + self.count - 1, self.degree) * (1 + len(form.permutations) / 20))
        self._radix = (self.degree + 1) ** np.arange(self.count)
        table = monomials(self.count, self.degree)
        self._table = table[np.argsort(table @ self._radix)]
        self._packed = self._table @ self._radix
        leaders = np.min([self._table[:, list(each)] @ self._radix for each in form.permutations], axis=0)
        self.rows: Integers = np.unique(leaders, return_inverse=True)[1]
        self.height = int(self.rows.max()) + 1

    def places(self, table: Integers) -> Integers:
        """Of monomials, among all of the identity's degree."""
        spend(20 + table.size / 50)
        return np.searchsorted(self._packed, table @ self._radix)

    def column(self, p: Polynomial) -> dict[int, fmpq]:
        """The sum of its coefficients in each orbit."""
        found: dict[int, fmpq] = {}
        for row, c in zip(self.rows[self.places(exponents(p))].tolist(), p.coeffs(), strict=True):
            found[row] = found.get(row, 0) + c
        return {row: c for row, c in found.items() if c}

    def signed_monomials(self, total: int) -> Integers:
        """Those that are at least 0."""
        table = monomials(self.count, total)
        return table[~(table[:, ~np.array(self.form.signed)] % 2).any(axis=1)]

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """For each place, whether it may be in the Newton polytope. With premises, terms outside it may cancel."""
        if self.form.premises or self.form.equations:
            return np.ones(len(self._table), bool)
        directions = np.array(list(product(range(5 if self.count <= 4 else 2), repeat=self.count))).T
        lowest = (exponents(self.form.target) @ directions).min(axis=0)
        return (self._table @ directions >= lowest).all(axis=1)  # type: ignore[no-any-return]
