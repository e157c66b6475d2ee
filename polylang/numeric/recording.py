"""Expressions as columns of a tape. Equal operations on equal operands are one column."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import partial, reduce

from flint import fmpq, fmpq_poly

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.pairwise import in_pairs
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import (
    MAX,
    MIN,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    AtomRing,
    Expression,
    factors,
    merged_atoms,
    of_atom,
    summands,
    variable,
)
from polylang.expressions.functions import FUNCTIONS
from polylang.numeric.curves import ABS, POWER
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Applied, Definition, Product, Sum

_ONE, _HALF = fmpq(1), fmpq(1, 2)
HIGHEST_CENTRED = 64

Shape = list[tuple[fmpq | int, dict[Expression, int]]]
"""A sum of products as it was typed: each weight, with the factors and their powers."""


def as_expressions(names: Sequence[str], polynomials: Iterable[Polynomial]) -> list[Expression]:
    """For polynomials whose ring has these variables."""
    return list(map(AtomRing(list(map(variable, names)), names).expression, polynomials))


def centred(p: fmpq_poly) -> tuple[fmpq, fmpq_poly] | None:
    """The mean c of the roots, and p in powers of x - c, if that has fewer terms. Those of (x - c)^k would cancel."""
    centre = -p[p.degree() - 1] / (p.degree() * p[p.degree()])
    shifted = p(fmpq_poly([centre, 1]))
    return (centre, shifted) if sum(map(bool, shifted.coeffs()[1:])) < sum(map(bool, p.coeffs()[1:])) else None


class Recording:
    """Each of the `outputs` equals its expression wherever that is defined.

    Every atom has a column, also one that has cancelled. So the expressions are defined where all the columns are.
    """

    def __init__(self, variables: Sequence[str], expressions: Sequence[Expression]) -> None:
        self.one, self.size = len(variables), len(variables) + 1
        self.definitions: dict[int, Definition] = {}
        self.constants: dict[int, Expression] = {}
        """The columns of the atoms that have no variable."""
        self.atoms = {name: j for j, name in enumerate(variables)}
        self._powers = {name: (j, _ONE) for name, j in self.atoms.items()}
        self._known: dict[Hashable, int] = {}
        self._columns: dict[Expression, int] = {}
        for name, atom in merged_atoms(expressions).items():
            if atom.kind != VARIABLE:
                self._powers[name] = self._as_power(name, atom)
                self.atoms[name] = self._power(*self._powers[name])
        self.outputs = [self.column(e) for e in expressions]

    def _new(self) -> int:
        spend(20)
        self.size += 1
        return self.size - 1

    def _defined(self, key: Hashable, kind: type[Definition], *parts: object) -> int:
        if key not in self._known:
            k = self._known[key] = self._new()
            self.definitions[k] = kind._make((k, *parts))
        return self._known[key]

    def _sum(self, form: Form) -> int:
        if list(form.values()) == [1]:
            return min(form)
        return self._defined(frozenset((j, c.p, c.q) for j, c in form.items()), Sum, form or {self.one: fmpq(0)})

    def _product(self, i: int, j: int) -> int:
        return self._defined((min(i, j), max(i, j)), Product, i, j)

    def _applied(self, kind: str, j: int, exponent: fmpq = _ONE) -> int:
        return self._defined((kind, j, exponent.p, exponent.q), Applied, j, kind, exponent)

    def _power(self, j: int, exponent: fmpq) -> int:
        return j if exponent == 1 else self._applied(POWER, j, exponent)

    def _monomial(self, powers: Iterable[tuple[int, fmpq | int]]) -> int:
        """The powers of one column become one, so a root of high index and its power are one real exponent."""
        merged: dict[int, fmpq] = {}
        for j, p in powers:
            merged[j] = merged.get(j, fmpq(0)) + p
        columns = [self._power(j, p) for j, p in sorted(merged.items()) if p and j != self.one]
        return in_pairs(self._product, columns) if columns else self.one

    def _term(self, monomial: Monomial) -> int:
        return self._monomial((self._powers[name][0], self._powers[name][1] * k) for name, k in monomial)

    def _as_power(self, name: str, atom: Atom) -> tuple[int, fmpq]:
        """An atom as a power of a column."""
        is_constant = all(self.atoms[x] in self.constants for e in atom.arguments for x in e.used)
        if is_constant and not (atom.box or atom.is_unwieldy):  # the power of a root of high index is taken at once
            self.constants[k := self._new()] = of_atom(name, atom)
            return k, _ONE
        if atom.kind == ROOT:
            return self.column(atom.arguments[0]), fmpq(1, atom.index)
        if atom.kind == RECIPROCAL:
            inner = atom.arguments[0].as_atom
            j, p = self._powers[inner] if inner else (self.column(atom.arguments[0]), _ONE)
            return j, -p
        if atom.kind in (MIN, MAX):
            sense = 1 if atom.kind == MAX else -1
            return reduce(partial(self._extremum, sense), map(self.column, atom.arguments)), _ONE
        if atom.kind != ABS and atom.kind not in FUNCTIONS:
            raise Refusal(f"`{name}` can't be evaluated on intervals")
        return self._applied(atom.kind, self.column(atom.arguments[0])), _ONE

    def _extremum(self, sense: int, i: int, j: int) -> int:
        """max(a, b) is (a + b + |a - b|)/2."""
        distance = self._applied(ABS, self._sum(combined([(1, unit(i)), (-1, unit(j))])))
        return self._sum(combined([(_HALF, unit(i)), (_HALF, unit(j)), (sense * _HALF, unit(distance))]))

    def _parts(self, e: Expression) -> list[tuple[fmpq, int]]:
        """Its terms, with their coefficients. The powers of one atom are `centred`, for narrower enclosures."""
        terms, parts = dict(e.terms), list[tuple[fmpq, int]]()
        for name in sorted({m[0][0] for m in terms if len(m) == 1 and 2 < m[0][1] <= HIGHEST_CENTRED}):
            powers = [((name, k),) for k in range(1, HIGHEST_CENTRED + 1)]
            if found := centred(fmpq_poly([0, *(terms.get(m, 0) for m in powers)])):
                base = self._sum({self.atoms[name]: _ONE, self.one: -found[0]})
                parts += [(c, self._monomial([(base, k)])) for k, c in enumerate(found[1].coeffs()) if c]
                for m in powers:
                    terms.pop(m, None)
        return [*parts, *((c, self._term(monomial)) for monomial, c in terms.items())]

    def _shape(self, e: Expression) -> Shape:
        """Empty unless it has a product of sums, and is no longer as it was typed than multiplied out."""
        shape = [(c, factors(part)) for part, c in summands(e).items()] if e.depth else []
        is_known = all(factor.used <= self.atoms.keys() for _, powers in shape for factor in powers)
        return shape if is_known and len(shape) <= len(e.terms) else []

    def column(self, root: Expression) -> int:
        """It is recorded if it is new. The inner factors go first, so that a deep graph needs no deep recursion."""
        pending, columns = [root], self._columns
        while pending:
            if (e := pending.pop()) in columns:
                continue
            shape = self._shape(e)
            if missing := [factor for _, powers in shape for factor in powers if factor not in columns]:
                pending += [e, *missing]
                continue
            typed = [(c, self._monomial((columns[f], k) for f, k in powers.items())) for c, powers in shape]
            parts = typed or self._parts(e)
            columns[e] = self._sum(combined((c, unit(j)) for c, j in parts))
        return columns[root]
