"""The first lowering: a new variable for each radical, quotient, absolute value, minimum and maximum.

Each new variable is a function of the user's, so the points of the program are the user's points, one for one.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from polylang.algebra.intervals.bounds import Box, Interval, value_range
from polylang.algebra.linear.matrices import principal_minor_sums
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import minimal_polynomial
from polylang.algebra.polynomials.conditions import EQ, GE, AnyOf, Condition, Constraint
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    at_polynomial,
    from_sparse_terms,
    generator,
    ring_of,
    variable_name,
)
from polylang.errors import Refusal
from polylang.expressions.expression import (
    ABS,
    LAMBDA_MAX,
    MAX,
    MIN,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    Expression,
    require_algebraic,
)


def alternatives(atom: Atom) -> list[Expression]:
    """The expressions of which an absolute value, a maximum or a minimum is the greatest or the least."""
    if atom.kind == ABS:
        return [atom.arguments[0], -atom.arguments[0]]
    if atom.kind not in (MIN, MAX):
        raise Refusal(f"`{atom.kind}` is not the greatest or the least of some formulas")
    found = []
    for argument in atom.arguments:
        inner = argument.atoms[name] if (name := argument.as_atom) else None
        nested = inner and (inner.kind == atom.kind or (inner.kind, atom.kind) == (ABS, MAX))
        found += alternatives(inner) if inner and nested else [argument]
    return found


class Tower:
    """A ring with a variable for each atom, and the conditions that tie the new variables to the user's."""

    def __init__(self, variables: Sequence[str], atoms: Mapping[str, Atom], spare: int = 0) -> None:
        require_algebraic(atoms)
        self.atoms = {name: atom for name, atom in atoms.items() if atom.kind != VARIABLE}
        self.names = {name: variable_name("x", i) for i, name in enumerate(variables)}
        self.names |= {name: variable_name("u", i) for i, name in enumerate(self.atoms)}
        self.spare = [variable_name("z", i) for i in range(spare)]
        self.ring = ring_of([*self.names.values(), *self.spare])
        self._position = {name: i for i, name in enumerate(self.names)}

    def polynomial(self, e: Expression) -> Polynomial:
        return from_sparse_terms(self.ring, e.terms, self._position)

    def variable(self, name: str) -> Polynomial:
        return generator(self.ring, self.names[name])

    def _gaps(self, name: str) -> list[Polynomial]:
        """The elementary symmetric functions of the gaps between an atom's variable and its matrix's eigenvalues."""
        u, rows = self.variable(name), self.atoms[name].rows
        return principal_minor_sums(
            [[u * int(i == j) - self.polynomial(e) for j, e in enumerate(row)] for i, row in enumerate(rows)]
        )

    def equation(self, name: str) -> Polynomial:
        """A polynomial that is zero at the atom's value."""
        atom, u = self.atoms[name], self.variable(name)
        if atom.value is not None:
            return at_polynomial(minimal_polynomial(atom.value).coeffs(), u)
        if atom.kind in (ROOT, RECIPROCAL):
            argument = self.polynomial(atom.arguments[0])
            return u**atom.index - argument if atom.kind == ROOT else u * argument - 1
        if atom.kind == LAMBDA_MAX:
            return self._gaps(name)[-1]
        result = self.ring.constant(1)
        for option in alternatives(atom):
            result *= u - self.polynomial(option)
        return result

    def definition(self, name: str, box: Box | None = None, by_cases: bool = True) -> list[Condition]:
        """Conditions that hold exactly where the atom is defined and its variable has its value."""
        atom, u = self.atoms[name], self.variable(name)
        if atom.value is not None:
            low, high = map(to_fmpq, atom.value.interval)
            return [Constraint(self.equation(name), EQ), Constraint(u - low, GE), Constraint(high - u, GE)]
        if atom.kind in (ROOT, RECIPROCAL):
            return [
                Constraint(self.equation(name), EQ),
                *[Constraint(u, GE)] * (atom.kind == ROOT and atom.index % 2 == 0),
            ]
        if atom.kind == LAMBDA_MAX:
            *others, last = self._gaps(name)
            return [Constraint(last, EQ), *(Constraint(p, GE) for p in others)]
        options = [self.polynomial(option) for option in alternatives(atom)]
        sense = -1 if atom.kind == MIN else 1
        if not by_cases:
            return [Constraint(self.equation(name), EQ), *(Constraint((u - p) * sense, GE) for p in options)]
        cases = [
            (Constraint(u - p, EQ), *(Constraint((p - q) * sense, GE) for q in options if q is not p)) for p in options
        ]
        certain = [case for case in cases if box and all(value_range(c.polynomial, box).low >= 0 for c in case[1:])]
        return [certain[0][0]] if certain else [AnyOf(tuple(cases))]

    def guard(self, name: str) -> list[Constraint]:
        """Where the atom is defined, given that its arguments are."""
        atom = self.atoms[name]
        return [Constraint(self.polynomial(atom.arguments[0]), atom.guard)] if atom.guard else []

    def definitions(self, names: Iterable[str]) -> list[Condition]:
        return [condition for name in names for condition in self.definition(name)]

    def whole_space(self) -> Box:
        return dict.fromkeys(self.ring.names(), Interval())
