"""Any identity of a given degree: a semidefinite program, on the face that the cases of equality leave.

Since the identity is summed over the group, one multiplier of each orbit has a Gram matrix, and one monomial of each
orbit an equation.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from flint import fmpq_mat

from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.algebra.polynomials.multivariate import Polynomial, degree, total
from polylang.methods.inequalities.forms.layout import (
    EQUATION,
    SQUARE,
    Decomposition,
    Integers,
    Layout,
    Part,
    exponents,
    monomials,
    permuted,
    premise_products,
)
from polylang.methods.inequalities.forms.zeros import Zero, singular_points, vanishing, zeros_of
from polylang.methods.inequalities.reductions.forms import Form
from polylang.numeric.cones.faces import Effort, inside
from polylang.numeric.cones.identities import Gram
from polylang.numeric.cones.monomials import Monomial
from polylang.numeric.cones.program import Block, Program
from polylang.numeric.cones.sides import Kernel, Primal
from polylang.proofs.rules.duality.expansion import of_exponents, table_of


class _Gram(NamedTuple):
    monomial: Polynomial
    premises: tuple[int, ...]
    multiplier: Polynomial
    """The product of those."""
    basis: Integers

    def block(self, rows: Mapping[Monomial, int]) -> Block:
        basis = list(map(of_exponents, self.basis.tolist()))
        return Gram(basis, [[table_of(self.multiplier)]]).block(rows.__getitem__)


def _basis(layout: Layout, multiplier: Polynomial) -> Integers:
    """With no multiple of an equation's leading monomial, since a square can be reduced by that equation."""
    table = monomials(layout.count, (layout.degree - degree(multiplier)) // 2)
    for h in layout.form.equations:
        table = table[~(table >= exponents(h)[0]).all(axis=1)]
    return table[layout.allowed[layout.places(2 * table + exponents(multiplier)[0])]]


def _grams(layout: Layout) -> Iterator[_Gram]:
    form, seen = layout.form, set[str]()
    for premises, factor in premise_products(form, layout.degree, 2 if len(form.premises) > 3 else 3):
        for powers in product(*(range(1 + is_signed) for is_signed in form.signed)):
            multiplier = factor * (monomial := factor.context().term(1, powers))
            room = layout.degree - degree(multiplier)
            if room >= 0 and room % 2 == 0 and str(multiplier) not in seen:
                seen.update(str(permuted(multiplier, each)) for each in form.permutations)
                if len(basis := _basis(layout, multiplier)):
                    yield _Gram(monomial, premises, multiplier, basis)


def _kernel(gram: _Gram, zeros: Sequence[Zero]) -> Kernel:
    """The values of the basis at each zero where the multiplier is positive, and at that zero's conjugates."""
    rows = []
    for zero, is_idle in zip(zeros, vanishing(gram.multiplier, zeros), strict=True):
        values = [] if is_idle else list(map(zero.of_monomial, gram.basis.tolist()))
        rows += [[value[k] for value in values] for k in range(zero.modulus.degree()) if values]
    return reduced_rows(fmpq_mat(rows)) if rows else {}


def _multiplier(form: Form, extra: int) -> Polynomial | None:
    """A power of the sum of the variables, or of their squares."""
    power = 1 if all(form.signed) else 2
    base = total(form.target.context(), (x**power for x in form.target.context().gens()))
    return None if extra % power else base ** (extra // power)


def gram_sizes(form: Form, extra: int) -> list[int]:
    return [len(gram.basis) for gram in _grams(Layout(form, extra))]


def gram_identities(form: Form, extra: int) -> list[Decomposition]:
    """One or none, with a multiplier of degree `extra`."""
    layout, ring = Layout(form, extra), form.target.context()
    if (multiplier := _multiplier(form, extra)) is None or not (grams := list(_grams(layout))):
        return []
    shifts = [(h, m) for h in form.equations for m in monomials(layout.count, layout.degree - degree(h)).tolist()]
    multiples = [Part(ring.term(1, tuple(m)), h, EQUATION) for h, m in shifts]
    free = {str(sorted(column.items())): (x, column) for x in multiples if (column := layout.column(x[0] * x.base))}
    table = monomials(layout.count, layout.degree)
    orbits = dict(zip(map(of_exponents, table.tolist()), layout.rows[layout.places(table)].tolist(), strict=True))
    blocks, right = [gram.block(orbits) for gram in grams], layout.column(multiplier * form.target)
    side = Primal.of(Program(layout.height, blocks, [column for _, column in free.values()], right))
    zeros = [*zeros_of(form), *singular_points(form)]
    kernels = {k: kernel for k, gram in enumerate(grams) if (kernel := _kernel(gram, zeros))}
    if (found := inside(side.restricted(kernels), Effort())) is None:
        return []
    weighted = zip(free.values(), found.point.coordinates, strict=True)
    parts = [part._replace(coefficient=part.coefficient * weight) for (part, _), weight in weighted if weight]
    for k, gram in enumerate(grams):
        for weight, vector in found.point.squares(k) if found.point.matrices[k].nrows() else ():
            base = ring.from_dict({tuple(gram.basis[i].tolist()): c for i, c in vector.items()})
            parts.append(Part(gram.monomial * weight, base, SQUARE, gram.premises))
    return [Decomposition(multiplier * len(form.permutations), parts)]
