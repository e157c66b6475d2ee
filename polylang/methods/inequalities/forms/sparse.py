"""A short identity: a linear program weighs the products of monomials with simple squares and known inequalities.

Reweighting (Candès, Wakin and Boyd, 2008) drives its solution to few terms, whose weights are then found exactly.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.multivariate import Polynomial, degree
from polylang.methods.inequalities.forms.dictionary import Base, bases
from polylang.methods.inequalities.forms.layout import (
    EQUATION,
    LETTERS_OF_A_TERM,
    Decomposition,
    Integers,
    Layout,
    Part,
    exponents,
    letters,
    monomials,
    permuted,
    premise_products,
)
from polylang.methods.inequalities.forms.zeros import vanishing, zeros_of
from polylang.methods.inequalities.reductions.forms import Form
from polylang.numeric.highs import Equations

_MULTIPLIER = "multiplier"
_UNIT = 1e3  # of the right side, so that small weights are not lost in the solver's tolerance
_ROUNDS, _MOST_COLUMNS, _MOST_ITERATIONS = 4, 6000, 1200


class _Family(NamedTuple):
    """One polynomial times each of some monomials."""

    base: Base
    premises: tuple[int, ...]
    value: Polynomial
    shifts: Integers

    @property
    def letters(self) -> float:
        return 0 if self.base.kind in (EQUATION, _MULTIPLIER) else letters(*self.base, self.premises)


def _families(layout: Layout, is_rich: bool) -> Iterator[_Family]:
    form, zeros = layout.form, zeros_of(layout.form)
    yield _Family(Base(form.target, _MULTIPLIER), (), -form.target, layout.signed_monomials(layout.extra))
    for h in form.equations:
        yield _Family(Base(h, EQUATION), (), h, monomials(layout.count, layout.degree - degree(h)))
    is_off = np.array([zero.floats == 0 for zero in zeros]).reshape(len(zeros), layout.count)
    for premises, factor in premise_products(form, layout.degree, 2 + is_rich):
        for base in bases(form, layout.degree, is_rich):
            images = [permuted(base.polynomial, each) for each in form.permutations] if premises else [base.polynomial]
            for image in {str(p**2): Base(p, base.kind) for p in images}.values() if premises else [base]:
                value = factor * image.value
                if len(shifts := layout.signed_monomials(layout.degree - degree(value))):
                    shifts = shifts[((shifts > 0) @ is_off[~vanishing(value, zeros)].T).all(axis=1)]
                    fits = layout.allowed[layout.places(shifts[:, None] + exponents(value))].all(axis=1)
                    yield _Family(image, premises, value, shifts[fits])


class _Program:
    """The last equation makes the multiplier's coefficients add up to 1."""

    def __init__(self, layout: Layout, is_rich: bool) -> None:
        self.layout, self.families, width = layout, list[_Family](), 0
        rows, columns, entries = [], [], []
        for family in _families(layout, is_rich):
            if width > _MOST_COLUMNS:
                break
            places = layout.rows[layout.places(family.shifts[:, None] + exponents(family.value))]
            rows.append(places.ravel())
            columns.append(np.repeat(width + np.arange(len(places)), places.shape[1]))
            entries.append(np.tile(list(map(to_float, family.value.coeffs())), len(places)))
            self.families.append(family)
            width += len(places)
        self.owners = np.repeat(np.arange(len(self.families)), [len(family.shifts) for family in self.families])
        self.shifts = np.vstack([family.shifts for family in self.families])
        self.is_free = np.array([family.base.kind == EQUATION for family in self.families])[self.owners]
        cells = np.concatenate(columns) * (layout.height + 1) + np.concatenate(rows)
        table = np.bincount(cells, np.concatenate(entries), width * (layout.height + 1)).reshape(width, -1)
        table[self.owners == 0, -1] = np.abs(entries[0]).max()
        self.columns = table / np.maximum(np.abs(table).max(axis=1, keepdims=True), 1)

    def supports(self) -> Iterator[tuple[int, ...]]:
        """Of basic solutions, with ever fewer terms as a rule. A base is written once, whatever it is multiplied by."""
        right = _UNIT * (np.arange(self.layout.height + 1) == self.layout.height)
        equations = Equations(self.columns, right, self.is_free, _MOST_ITERATIONS)
        lengths = np.array([family.letters for family in self.families])
        costs: Array = LETTERS_OF_A_TERM + lengths[self.owners]
        for step in range(_ROUNDS):
            if (solution := equations.cheapest(np.where(self.is_free, 0, costs / costs.mean()))) is None:
                return
            weights = np.abs(solution) / _UNIT
            yield tuple(np.flatnonzero(weights > 1e-11).tolist())
            floor, shares = 0.3 / 2**step, np.bincount(self.owners, weights, len(lengths))
            costs = LETTERS_OF_A_TERM / (weights + floor) + (lengths / (shares + floor))[self.owners]

    def exactly(self, support: Sequence[int]) -> Decomposition | None:
        """None if floating point has misled."""
        layout, ring = self.layout, self.layout.form.target.context()
        chosen = [(self.families[self.owners[j]], ring.term(1, tuple(self.shifts[j].tolist()))) for j in support]
        system = fmpq_mat(layout.height + 1, len(chosen) + 1)
        system[layout.height, len(chosen)] = 1
        for j, (family, shift) in enumerate(chosen):
            system[layout.height, j] = int(family.base.kind == _MULTIPLIER)
            for row, c in layout.column(family.value * shift).items():
                system[row, j] = c
        multiplier, parts = ring.constant(0), []
        for j, entries in reduced_rows(system).items():
            if j == len(chosen):
                return None
            (family, shift), weight = chosen[j], entries.get(len(chosen), fmpq(0))
            if weight < 0 and family.base.kind != EQUATION:
                return None
            if family.base.kind == _MULTIPLIER:
                multiplier += sum(permuted(shift, each) for each in layout.form.permutations) * weight
            elif weight:
                parts.append(Part(shift * weight, family.base.polynomial, family.base.kind, family.premises))
        return Decomposition(multiplier, parts)


def sparse_identities(form: Form, extra: int, is_rich: bool) -> list[Decomposition]:
    """The shortest that is found, if any, with a multiplier of degree `extra`."""
    layout = Layout(form, extra)
    if not len(layout.signed_monomials(extra)):
        return []
    program = _Program(layout, is_rich)
    found = filter(None, map(program.exactly, dict.fromkeys(program.supports())))
    return sorted(found, key=lambda each: each.letters)[:1]
