"""Terms multiplied out, as sparse polynomials in their variables and in their other parts, which are the atoms.

A monomial is a sorted tuple of atoms' numbers, so the cost does not grow with the number of variables.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import compress

from flint import fmpq, fmpq_mpoly

from polylang.execution.work import spend
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import GROUP_SUMS, THEOREMS, Term, number, root

Monomial = tuple[int, ...]
Table = Mapping[Monomial, fmpq]
"""It has no coefficient that is 0."""

UNIT: Table = {(): fmpq(1)}
MOST_PRODUCTS, _HIGHEST_DEGREE = 5 * 10**7, 1000


def of_exponents(exponents: Sequence[int]) -> Monomial:
    return tuple(i for i in compress(range(len(exponents)), exponents) for _ in range(exponents[i]))


def table_of(p: fmpq_mpoly) -> dict[Monomial, fmpq]:
    if p.is_constant():
        return {(): p.leading_coefficient()} if not p.is_zero() else {}
    return {of_exponents(exponents): c for exponents, c in p.terms()}


def linear(parts: Iterable[tuple[fmpq | int, Table]]) -> dict[Monomial, fmpq]:
    """The sum of these multiples."""
    total: dict[Monomial, fmpq] = {}
    for weight, table in parts:
        spend(1 + len(table))
        for monomial, c in table.items():
            total[monomial] = total[monomial] + weight * c if monomial in total else weight * c
    return {monomial: c for monomial, c in total.items() if c}


def product(first: Table, second: Table) -> Table:
    degree = max(map(len, first), default=0) + max(map(len, second), default=0)
    if len(first) * len(second) > MOST_PRODUCTS or degree > _HIGHEST_DEGREE:
        raise Invalid("a product is too large to multiply out")
    spend(len(first) * len(second) // 2)  # in advance, so that a search does not start what it can't afford
    return linear((c, {tuple(sorted(m + other)): d for other, d in second.items()}) for m, c in first.items())


def _key(table: Table) -> Hashable:
    return tuple((monomial, str(table[monomial])) for monomial in sorted(table))


class Expansion:
    """Wherever a term is defined, it has the value of its table.

    The first atoms are the coordinates. Each is given as a term, a centre and a width, and is (term - centre)/width.
    """

    def __init__(self, coordinates: Sequence[tuple[Term, fmpq, fmpq]] = ()) -> None:
        self.atoms = [term for term, _, _ in coordinates]
        """The term for which each atom stands, but for a coordinate's centre and width."""
        self._coordinates = frozenset(self.atoms)
        self._tables: dict[Term, Table] = {}
        self._by_operands: dict[Hashable, Table] = {}
        for i, (term, centre, width) in enumerate(coordinates):
            if not width:
                raise Invalid("a coordinate has no width")
            if term.number is None:
                self._tables[term] = {(i,): width, (): centre} if centre else {(i,): width}
        for term, _, _ in coordinates:
            if term.parts:
                self._by_operands[self._operation(term)] = self._tables[term]

    def of(self, term: Term) -> Table:
        if (table := self._tables.get(term)) is None:
            table = self._tables[term] = self._expanded(term)
        return table

    def _expanded(self, term: Term) -> Table:
        kind, parts = term.kind, term.operands
        if term.number is not None:
            return {(): term.number} if term.number else {}
        if kind in ("+", "-", *GROUP_SUMS, *THEOREMS):
            return linear((-1 if kind == "-" else 1, self.of(part)) for part in parts)
        if kind == "*":
            return reduce(product, map(self.of, parts))
        if kind == "/":
            return product(self.of(parts[0]), self._reciprocal(parts[1]))
        if kind == "^" and (exponent := parts[1].number) is not None:
            return self._power(parts[0], exponent)
        return self._atom(term)

    def _operation(self, term: Term) -> Hashable:
        return term.kind, term.name, *(_key(self.of(part)) for part in term.operands)

    def _atom(self, term: Term) -> Table:
        """One operation on equal polynomials gives one atom."""
        if (key := self._operation(term)) not in self._by_operands:
            self._by_operands[key] = {(len(self.atoms),): fmpq(1)}
            self.atoms.append(term)
        return self._by_operands[key]

    def _power(self, base: Term, exponent: fmpq) -> Table:
        whole, rest = divmod(int(exponent.p), int(exponent.q))
        may_cancel = base.kind == "root" and base not in self._coordinates  # a block squares a coordinate as it is
        if may_cancel and exponent > 0 and (times := exponent / (base.parts[1].number or 1)).q == 1:
            return self._power(base.parts[0], times)
        factors = [self.of(base) if whole > 0 else self._reciprocal(base)] * abs(whole) if whole else []
        factors += [self.of(root(base, int(exponent.q)))] * rest
        return reduce(product, factors, UNIT)

    def _reciprocal(self, term: Term) -> Table:
        if term.kind == "*":
            return reduce(product, map(self._reciprocal, term.parts))
        if term.kind == "^" and (exponent := term.parts[1].number) is not None:
            return self._power(term.parts[0], -exponent)
        if not (table := self.of(term)):
            raise Invalid("a term divides by zero")
        leading = table[max(table)]
        if table.keys() == {()}:
            return {(): 1 / leading}
        return linear([(1 / leading, self._atom(Term("/", [number(1), term / number(leading)])))])
