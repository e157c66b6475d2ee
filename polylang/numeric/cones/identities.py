"""A polynomial with unknown coefficients as a sum of squares times premises, and the certificate when it is one.

The stages are data: cliques of variables, then a basis of monomials for each Gram matrix, then blocks of a program.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import combinations, product
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq

from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.certificates.identities import Certificate, Summand, verify
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.work import spend
from polylang.numeric.cones import monomials
from polylang.numeric.cones.monomials import Monomial, Table, highest_degree, table_product, times, variables_of
from polylang.numeric.cones.program import ONE, ZERO, Block, Vector, combination
from polylang.numeric.cones.sparsity import Cliques, SignSymmetries
from polylang.proofs.invalid import Invalid

if TYPE_CHECKING:  # to assess a query takes this module, and must not load SciPy
    from polylang.numeric.cones.sides import Point

Template = Mapping[Monomial, Vector]
"""A polynomial whose coefficient of each monomial is a linear form in the unknowns."""
Matrix = Sequence[Sequence[Table]]


class TooLarge(Refusal):
    """An identity would have too many unknowns."""


class Gram(NamedTuple):
    """A sum of terms v'Mv, where M is the multiplier and the entries of each v are polynomials in the basis."""

    basis: Sequence[Monomial]
    multiplier: Matrix
    premises: tuple[int, ...] = ()
    """The inequalities whose product is the multiplier's one entry."""
    matrix: int | None = None
    """Or else the matrix inequality that the multiplier is."""

    @property
    def size(self) -> int:
        return len(self.basis) * len(self.multiplier)

    def block(self, row_of: Callable[[Monomial], int]) -> Block:
        """The Gram matrix as a part of a program, given the equation that each monomial counts in."""

        @cache
        def column(monomial: Monomial, r: int, s: int, count: int) -> Vector:
            terms: dict[int, fmpq] = {}
            for other, c in self.multiplier[r][s].items():
                row = row_of(times(monomial, other))
                terms[row] = terms.get(row, ZERO) + count * c
            return {row: c for row, c in terms.items() if c}

        elements, columns = list(product(self.basis, range(len(self.multiplier)))), {}
        for j, (second, s) in enumerate(elements):
            spend(2 * j + 3 * len(self.multiplier[s][s]))
            for i, (first, r) in enumerate(elements[: j + 1]):
                if found := column(times(first, second), r, s, 1 if i == j else 2):
                    columns[i, j] = found
        return Block(len(elements), columns)

    def product(self, i: int, j: int) -> tuple[Monomial, int, int]:
        """The monomial and the multiplier's entry that go with an entry of the Gram matrix."""
        (p, r), (q, s) = divmod(i, len(self.multiplier)), divmod(j, len(self.multiplier))
        return times(self.basis[p], self.basis[q]), r, s

    def vector(self, coefficients: Vector) -> dict[int, dict[Monomial, fmpq]]:
        """The entries of v, from a coefficient for each row of the Gram matrix."""
        entries: dict[int, dict[Monomial, fmpq]] = {}
        for i, c in coefficients.items():
            place, position = divmod(i, len(self.multiplier))
            entries.setdefault(position, {})[self.basis[place]] = c
        return entries


class Multiple(NamedTuple):
    """A monomial times an equation, with any coefficient."""

    equation: int
    monomial: Monomial
    product: Table


class Premises(NamedTuple):
    """Polynomials that are not negative, polynomials that are zero, and matrices that are semidefinite."""

    inequalities: Sequence[Table]
    equations: Sequence[Table]
    matrices: Sequence[Matrix] = ()

    @property
    def supports(self) -> list[Collection[Monomial]]:
        """The monomials of each premise."""
        of_matrices = ({m for row in rows for entry in row for m in entry} for rows in self.matrices)
        return [*self.inequalities, *self.equations, *of_matrices]


@dataclass
class QuadraticModule:
    """The polynomials up to a degree that are sums of squares times premises, each in the variables of one clique."""

    premises: Premises
    degree: int
    cliques: Cliques
    symmetries: SignSymmetries
    units: Sequence[Monomial] = ((),)
    """Each element of a basis is one of these times a monomial. For a claim v'Mv >= 0, they are the entries of v."""
    support: Collection[Monomial] | None = None
    """For term sparsity: a Gram matrix keeps only the entries that give a square or one of these monomials."""
    has_squares: bool = True
    """If not, the products of premises have only numbers for coefficients, as in Handelman's linear program."""
    room: float = math.inf
    """How many more unknowns it may have."""
    degrees: Mapping[tuple[int, ...], int] = field(default_factory=dict)
    """Of the cliques that have one of their own."""

    def _take(self, unknowns: float) -> None:
        self.room -= unknowns
        if self.room < 0:
            raise TooLarge(f"the relaxation of degree {self.degree} is too large")
        spend(unknowns)

    def _monomials(self, clique: Sequence[int], degree: int) -> list[Monomial]:
        self._take(math.comb(len(clique) + max(degree, 0), len(clique)))
        return monomials.up_to(clique, degree)

    def _homes(self, support: Collection[Monomial]) -> list[tuple[Sequence[int], int]]:
        """The cliques that have a premise, each with the degree that is left. With none, its multiplier is a number."""
        own, cliques = highest_degree(support), self.cliques.containing(variables_of(support))
        return [(clique, self.degrees.get(tuple(clique), self.degree) - own) for clique in cliques] or [((), 0)]

    @cached_property
    def _leading(self) -> dict[tuple[int, ...], list[Monomial]]:
        """The leading monomials of each clique's equations. A square can be rewritten without their multiples."""
        found: dict[tuple[int, ...], list[Monomial]] = {}
        for equation in filter(highest_degree, self.premises.equations):
            for clique in self.cliques.containing(variables_of(equation)):
                found.setdefault(tuple(clique), []).append(monomials.leading(equation))
        return found

    def _by_terms(self, basis: Sequence[Monomial], multiplier: Table) -> list[Sequence[Monomial]]:
        if (support := self.support) is None:
            return [basis]
        self._take(len(basis) ** 2 * len(multiplier) / 20)

        def is_needed(i: int, j: int) -> bool:
            spend(2 + len(multiplier))
            terms = (times(basis[i] + basis[j], m) for m in multiplier)
            return any(term in support or monomials.is_square(term) for term in terms)

        links = (pair for pair in combinations(range(len(basis)), 2) if is_needed(*pair))
        return [[basis[i] for i in clique] for clique in Cliques(range(len(basis)), links).members]

    def _bases(self, multiplier: Matrix) -> Iterator[Sequence[Monomial]]:
        support = [m for row in multiplier for entry in row for m in entry]
        homes = [(clique, left // 2 if self.has_squares else 0) for clique, left in self._homes(support)]
        for clique, degree in [home for home in homes if home[1]] or homes[:1]:
            leading = self._leading.get(tuple(clique), ()) if degree else ()
            plain = [
                m for m in self._monomials(clique, degree) if not any(monomials.is_multiple(m, x) for x in leading)
            ]
            for group in self.symmetries.split([times(m, unit) for m in plain for unit in self.units]):
                for basis in self._by_terms(group, multiplier[0][0]) if len(multiplier) == 1 else [group]:
                    self._take((len(basis) * len(multiplier)) ** 2 / 2)
                    yield basis

    def grams(self, products: Iterable[tuple[int, ...]]) -> Iterator[Gram]:
        """The Gram matrices for these products of inequalities, and then for the matrix inequalities."""
        for chosen in products:
            multiplier = [[table_product(*(self.premises.inequalities[k] for k in chosen))]]
            yield from (Gram(basis, multiplier, chosen) for basis in self._bases(multiplier))
        for k, rows in enumerate(self.premises.matrices):
            yield from (Gram(basis, rows, (), k) for basis in self._bases(rows))

    def multiples(self) -> Iterator[Multiple]:
        pairs = sorted({times(a, b) for a in self.units for b in self.units})
        for k, equation in enumerate(self.premises.equations):
            factors = (
                times(m, pair) for home in self._homes(equation) for m in self._monomials(*home) for pair in pairs
            )
            for monomial in dict.fromkeys(factors):
                if not self.symmetries.parity(monomial):
                    yield Multiple(k, monomial, table_product({monomial: ONE}, equation))


class Places(NamedTuple):
    """Where an identity's parts are in a program."""

    rows: Mapping[Monomial, int]
    grams: range
    margins: range
    """Among the blocks."""
    multiples: range
    """Among the free columns."""


@dataclass(frozen=True)
class Identity:
    """The target is the sum of the Gram terms, the multiples, and the margins with weights that are not negative."""

    target: Template
    grams: Sequence[Gram]
    multiples: Sequence[Multiple] = ()
    margins: Sequence[Table] = ()
    groups: Sequence[Sequence[int]] = ()
    """In each of these, some margin has a positive weight."""

    def summands(self, point: Point, places: Places, polynomial: Callable[[Table], Polynomial]) -> Iterator[Summand]:
        """The squares at a point of the program. `polynomial` writes a table in the certificate's ring."""
        zero, term = polynomial({}), cache(lambda monomial: polynomial({monomial: ONE}))

        def vector(gram: Gram, coefficients: Vector) -> dict[int, Polynomial]:
            spend(10 + 5 * len(coefficients))
            entries = gram.vector(coefficients).items()
            return {i: sum((term(m) * c for m, c in entry.items()), zero) for i, entry in entries}

        for k, gram in zip(places.grams, self.grams, strict=True):
            if squares := [
                (weight, vector(gram, coefficients)) for weight, coefficients in point.squares(k, gram.product)
            ]:
                yield Summand(gram.premises, gram.matrix, squares)

    def cofactors(self, point: Point, places: Places, count: int) -> Sequence[Table]:
        """What multiplies each of the `count` equations at a point of the program."""
        tables: list[dict[Monomial, fmpq]] = [{} for _ in range(count)]
        for j, multiple in zip(places.multiples, self.multiples, strict=True):
            tables[multiple.equation][multiple.monomial] = point.coordinates[j]
        return tables


def template_sum(terms: Iterable[tuple[Table, Template]]) -> Template:
    """The sum of the products of these pairs."""
    parts: dict[Monomial, list[tuple[fmpq, Vector]]] = {}
    for table, template in terms:
        for first, c in table.items():
            for second, form in template.items():
                parts.setdefault(times(first, second), []).append((c, form))
    return {monomial: form for monomial, each in parts.items() if (form := combination(each))}


def verified(certificate: Certificate) -> Certificate:
    """The certificate, once it has passed the same check that anyone else can run."""
    progress.stage("checking the certificate")
    try:
        verify(certificate)
    except Invalid as error:
        raise Refusal(f"a certificate failed its check: {error}") from None
    return certificate
