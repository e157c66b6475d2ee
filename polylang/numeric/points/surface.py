"""A goal and its constraints in floating point, and descent under one case of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.execution.work import spend
from polylang.expressions.expression import LAMBDA_MAX, Atom, Expression
from polylang.expressions.formulas import Member, Rows, Semidefinite
from polylang.numeric.descent import Descent, Row
from polylang.numeric.jets import accurate_ball
from polylang.numeric.points.requirements import Requirement
from polylang.numeric.recording import Recording
from polylang.numeric.sparse import combined, indices, unit
from polylang.numeric.tape import Spectrum, Tape

_STEPS, _DIRECTIONS = 160, 6

Choices = Mapping[int, fmpq]
"""The values that are fixed for some of a case's `Member`s, by their positions."""


class Surface(Recording):
    """The first expression is the goal. The entries of the matrices are among the others."""

    def __init__(
        self, variables: Sequence[str], expressions: Sequence[Expression], matrices: Sequence[Rows] = ()
    ) -> None:
        self._spectra: dict[int, Spectrum] = {}
        super().__init__(variables, expressions)
        self.variables, self.eigenvalues = variables, {id(rows): self._spectrum(rows) for rows in matrices}
        self._matrices = matrices  # kept alive, since they are known by their ids
        in_order = sorted({**self.definitions, **self._spectra}.items(), key=lambda item: item[0])
        self.tape = Tape(dict(in_order), np.zeros(self.size, dtype=bool))
        self._given = np.ones((self.size, 1))
        self._given[list(self.constants), 0] = [float(accurate_ball(e, 53)) for e in self.constants.values()]

    def _spectrum(self, rows: Rows) -> list[int]:
        entries = np.array([list(map(self.column, row)) for row in rows])
        columns = [self._new() for _ in rows]
        self._spectra[columns[0]] = Spectrum(indices(columns), entries)
        return columns

    def _as_power(self, name: str, atom: Atom) -> tuple[int, fmpq]:
        return (self._spectrum(atom.rows)[-1], fmpq(1)) if atom.kind == LAMBDA_MAX else super()._as_power(name, atom)

    def _parts(self, e: Expression) -> list[tuple[fmpq, int]]:
        """None is centred, since a centre that is far from the point would cost it digits."""
        return [(c, self._term(monomial)) for monomial, c in e.terms.items()]

    def at(self, x: Array) -> Array:
        """All the columns. The `column` of an expression says which is its value."""
        z = self._given.copy()
        z[: self.one, 0] = x
        self.tape.fill(z)
        return z[:, 0]

    def goal(self, x: Array) -> float:
        return float(self.at(x)[self.outputs[0]])

    def slopes(self, x: Array, directions: Array) -> Array:
        return self.tape.slopes(self.at(x)[:, None], np.arange(self.one), directions)

    def steepness(self, x: Array) -> Array:
        """About the length of each column's gradient, with each variable in its size. A few random slopes tell it."""
        directions = np.random.default_rng(0).normal(size=(len(x), _DIRECTIONS)) * np.maximum(np.abs(x), 1)[:, None]
        return np.asarray(np.abs(self.slopes(x, directions)).mean(axis=1))

    def symbols(self, x: Array) -> dict[str, float]:
        """The value of each variable and atom."""
        return dict(zip(self.atoms, self.at(x)[list(self.atoms.values())].tolist(), strict=True))

    def is_linear(self, e: Expression) -> bool:
        return e.degree <= 1 and all(self.atoms[name] < self.one for name in e.used)


class Region:
    """A case as rows, and as the sides of a box that no step leaves. Open choices are relaxed."""

    def __init__(self, surface: Surface, case: Sequence[Requirement], chosen: Choices) -> None:
        self._surface, self._rows = surface, list[Row]()
        self._box = np.full((2, surface.size), [[-np.inf], [np.inf]])
        spend(100 + 10 * len(case))
        for k, part in enumerate(case):
            if isinstance(part, Semidefinite):
                self._rows += [Row(unit(j), False, surface.one, True) for j in surface.eigenvalues[id(part.rows)]]
            elif not isinstance(part, Member):
                self._add(part.expression, 1, fmpq(0), part.relation == EQ, part.relation == GT)
            elif k in chosen:
                self._add(part.expression, 1, chosen[k], is_equation=True)
            else:
                for sense, end in zip((1, -1), part.hull, strict=True):
                    if np.isfinite(float(end)):
                        self._add(part.expression, sense, fmpq(*end.as_integer_ratio()))
        self._box[1] = self._box.max(axis=0)
        free = np.flatnonzero((self._box[0] < self._box[1])[: surface.one])
        self._descent = Descent(surface.tape, surface.outputs[0], self._rows, free, np.ones(len(free)), _STEPS)

    def _add(self, e: Expression, sense: int, level: fmpq, is_equation: bool = False, is_strict: bool = False) -> None:
        """sense * (e - level) is at least zero."""
        surface, is_linear = self._surface, self._surface.is_linear(e)
        if is_linear and len(e.used) == 1:
            slope, j = e.terms[((min(e.used), 1),)], surface.atoms[min(e.used)]
            end = to_float((level - e.terms.get((), 0)) / slope)
            if is_equation or sense * slope > 0:
                self._box[0, j] = max(self._box[0, j], end)
            if is_equation or sense * slope < 0:
                self._box[1, j] = min(self._box[1, j], end)
        form = combined([(sense, unit(surface.column(e))), (-sense * level, unit(surface.one))])
        self._rows.append(Row(form, is_equation, surface.one, is_strict or not is_linear))

    def _columns(self, x: Array) -> Array:
        return self._surface.at(np.clip(x, *self._box[:, : len(x)]))

    @np.errstate(all="ignore")
    def descend(self, start: Array) -> Array | None:
        """A point that is feasible in floating point, and if all goes well a local minimizer."""
        z = self._descent.descend(self._columns(start), self._box)
        if z is None and (inside := self.inside(start, 0, False)) is not None:  # the goal may have led it astray
            z = self._descent.descend(self._columns(inside), self._box)
            return inside if z is None else z[: len(start)]
        return None if z is None else z[: len(start)]

    @np.errstate(all="ignore")
    def inside(self, start: Array, margin: float, everywhere: bool) -> Array | None:
        z = self._descent.inside(self._columns(start), self._box, margin, everywhere)
        return None if z is None else z[: len(start)]
