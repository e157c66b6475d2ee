"""Many expressions in floating point, with their derivatives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.algebra.polynomials.floats import Array, Polynomials
from polylang.expressions.expression import VARIABLE, Atom, AtomRing, Expression, merged_atoms, of_atom
from polylang.expressions.floats import applied, float_values

_LEAST_ARGUMENT, _LARGEST_VALUE = 1e-14, 1e100
_STEP = 1e-6


def _value_and_slopes(atom: Atom, arguments: Array) -> tuple[float, Array]:
    """By central differences. Outside its domain, the function is taken at the edge, so that a search can go on."""
    if atom.guard:
        side = 1 if atom.guard in (GE, GT) or arguments[0] >= 0 else -1
        arguments = side * np.maximum(side * arguments, _LEAST_ARGUMENT)
    steps = _STEP * np.maximum(np.abs(arguments), 0 if atom.guard else 1e-3)
    shifts = np.hstack([np.zeros((len(steps), 1)), np.diag(steps), -np.diag(steps)])
    values = np.clip(applied(atom, arguments[:, None] + shifts), -_LARGEST_VALUE, _LARGEST_VALUE)
    forwards, backwards = values[1:].reshape(2, -1)
    return values[0], (forwards - backwards) / (2 * steps)


class Surface:
    """The expressions are polynomials in the variables and the atoms. An atom is evaluated after those inside it."""

    def __init__(self, variables: Sequence[str], expressions: Sequence[Expression]) -> None:
        atoms = {name: atom for name, atom in merged_atoms(expressions).items() if atom.kind != VARIABLE}
        self.variables, self.names = variables, [*variables, *atoms]
        self._ring = AtomRing([], self.names)
        self._rows = {id(e): i for i, e in enumerate(expressions)}
        self._expressions = expressions  # kept alive, since the rows are known by their ids
        self._outputs = self._polynomials(expressions)
        self._symbols = np.zeros(len(self.names))
        self._levels: list[list[tuple[int, Atom]]] = []
        depths = dict.fromkeys(variables, 0)
        for i, (name, atom) in enumerate(atoms.items(), len(variables)):
            if inner := [depths[x] for argument in atom.arguments for x in argument.used if x in depths]:
                depths[name] = max(inner) + 1
                self._levels += [[]] * (depths[name] > len(self._levels))
                self._levels[depths[name] - 1].append((i, atom))
            else:
                self._symbols[i] = float_values(of_atom(name, atom), dict.fromkeys(variables, np.zeros(1)))[0]
        self._arguments = [self._polynomials([e for _, a in level for e in a.arguments]) for level in self._levels]
        self._point, self._gradients = b"", np.eye(len(self.names), len(variables))

    def _polynomials(self, expressions: Sequence[Expression]) -> Polynomials:
        return Polynomials([self._ring.polynomial(e) for e in expressions], len(self.names))

    def _move_to(self, x: Array) -> None:
        if x.tobytes() == self._point:
            return
        self._point, self._symbols[: len(x)] = x.tobytes(), x
        for level, arguments in zip(self._levels, self._arguments, strict=True):
            values, gradients = arguments.values(self._symbols), arguments.jacobian(self._symbols) @ self._gradients
            first = 0
            for i, atom in level:
                own = slice(first, first := first + len(atom.arguments))
                self._symbols[i], slopes = _value_and_slopes(atom, values[own])
                self._gradients[i] = slopes @ gradients[own]

    def is_linear(self, e: Expression) -> bool:
        return e.degree <= 1 and all(self._ring.position[name] < len(self.variables) for name in e.used)

    def row(self, e: Expression) -> int:
        """Of one of the expressions that it was made from."""
        return self._rows[id(e)]

    def symbols(self, x: Array) -> dict[str, float]:
        """The value of each variable and atom."""
        self._move_to(x)
        return dict(zip(self.names, self._symbols.tolist(), strict=True))

    def values(self, x: Array) -> Array:
        self._move_to(x)
        return self._outputs.values(self._symbols)

    def jacobian(self, x: Array) -> Array:
        self._move_to(x)
        slopes = self._outputs.jacobian(self._symbols)
        return slopes @ self._gradients if self._levels else slopes[:, : len(x)]
