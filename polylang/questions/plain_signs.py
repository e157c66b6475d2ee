"""The signs that constraints give to an expression at a glance, with no search."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.expressions.expression import ABS, RECIPROCAL, ROOT, Atom, Expression, of_atom
from polylang.expressions.formulas import Either, Formula, Member, Sign, conjuncts

_POSITIVE, _NOT_NEGATIVE, _ANY = 2, 1, 0


class Signs:
    """What is plain from the constraints: a sum of products of positive atoms is positive."""

    def __init__(self, constraints: Formula) -> None:
        self._stated = [part for part in conjuncts(constraints) if isinstance(part, Sign)]
        listed = (part for part in conjuncts(constraints) if isinstance(part, Member))
        self._stated += [Sign(x.expression, GT if x.hull.low > 0 else GE) for x in listed if x.hull.low >= 0]

    def _by_a_constraint(self, e: Expression) -> Iterator[int]:
        """It may be a constraint's side, or that and a positive constant."""
        for part in self._stated:
            if part.relation in (GE, GT) and abs(len(part.expression.terms) - len(e.terms)) <= 1:
                spare = (e - part.expression).rational
                if spare is not None and spare >= 0:
                    yield _POSITIVE if spare or part.relation == GT else _NOT_NEGATIVE

    def _of_atom(self, name: str, atom: Atom) -> int:
        if atom.is_positive:
            return _POSITIVE
        if atom.kind in (ROOT, ABS, RECIPROCAL):
            is_unsigned = atom.kind == ABS or (atom.kind == ROOT and atom.index % 2 == 0)
            inner = max(self.of(atom.arguments[0]), _NOT_NEGATIVE * is_unsigned)
            return _POSITIVE if inner and atom.kind == RECIPROCAL else inner
        return max(self._by_a_constraint(of_atom(name, atom)), default=_ANY)

    def of(self, e: Expression) -> int:
        atoms = {name: self._of_atom(name, e.atoms[name]) for name in e.used}
        terms = [
            min((max(atoms[x], _NOT_NEGATIVE * (k % 2 == 0)) for x, k in monomial), default=_POSITIVE) * (c > 0)
            for monomial, c in e.terms.items()
        ]
        return max([max(terms) if terms and all(terms) else _ANY, *self._by_a_constraint(e)])

    def imply(self, guard: Formula) -> bool:
        if isinstance(guard, Either):
            return any(map(self.imply, guard.parts))
        if not isinstance(guard, Sign) or guard.relation == EQ:
            return False
        if guard.relation == NE:
            return _POSITIVE in (self.of(guard.expression), self.of(-guard.expression))
        return self.of(guard.expression) >= (_POSITIVE if guard.relation == GT else _NOT_NEGATIVE)
