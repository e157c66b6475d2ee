"""A statement's terms at a minimizer, and their parts' tangent planes there, each with the step that proves it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from polylang.algebra.numbers.roots import magnitude
from polylang.certificates.conversion import term_of_table
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.model.sketches import Sketch
from polylang.numeric.cones.factors import square
from polylang.numeric.cones.gram import by_elimination
from polylang.proofs.intervals.enclosures import jet
from polylang.proofs.rules.duality.expansion import UNIT, Expansion, Monomial, Table, linear, product
from polylang.proofs.rules.duality.squares import Block, Coordinate, Squares
from polylang.proofs.rules.duality.tangents import Bernoulli, Branch, Jensen, Tangent
from polylang.proofs.terms import ZERO, Term, gap, number

_TIE = fmpq(1, 10**7)
_NO_PLANE = "a part of the program has no tangent plane that the checker knows"


class Plane(NamedTuple):
    """An inequality that bounds one monomial, and is tight where some arguments have these values."""

    monomial: Monomial
    at: Sequence[fmpq]
    sketch: Callable[[Sequence[fmpq]], Sketch]


def completed_squares(table: Table, atoms: Sequence[int], places: Mapping[int, int]) -> Block | None:
    """A quadratic in these atoms, which are the coordinates of these places, as squares. None if it can be negative."""
    basis = [(), *((i,) for i in atoms)]
    entries = (table.get(tuple(sorted(a + b)), fmpq(0)) / (1 + (a != b)) for a in basis for b in basis)
    if (found := by_elimination(fmpq_mat(len(basis), len(basis), list(entries)))) is None:
        return None
    squares = tuple(square(weight, vector.items()) for weight, vector in found)
    return Block(squares, (), ((), *((places[i],) for i in atoms)))


class Planes:
    """The point is rational. Other values are rounded to so many bits."""

    def __init__(self, point: Mapping[str, fmpq], bits: int) -> None:
        self.expansion, self._point, self._bits = Expansion(), point, bits
        self._values: list[fmpq] = []

    def table(self, comparison: Term) -> Table:
        return self.expansion.of(gap(comparison))

    def _rounded(self, x: fmpq, direction: int = -1) -> fmpq:
        """Strictly to one side of it, by more than the error of an enclosure."""
        unit: fmpq = fmpq(2) ** (magnitude(x) - self._bits if x else -self._bits)
        return unit * fmpq((x / unit).floor() + 2 * direction)

    def _constant(self, term: Term) -> fmpq:
        if not (span := jet(term, {}, 2 * self._bits, with_slopes=False).values).is_bounded:
            raise Refusal("the minimizer is at the edge of a function's domain")
        return fmpq(span.low)

    def value_of_atom(self, i: int) -> fmpq:
        for atom in self.expansion.atoms[len(self._values) : i + 1]:
            parts = [number(self.value(self.expansion.of(part))) for part in atom.parts]
            exact = self._point[atom.name] if atom.name else self._constant(Term(atom.kind, parts))
            self._values.append(exact if atom.name or atom.kind in ("abs", "max", "min") else self._rounded(exact, 0))
        return self._values[i]

    def value(self, table: Table) -> fmpq:
        spend(2 * len(table))
        return sum((math.prod(map(self.value_of_atom, m), start=c) for m, c in table.items()), fmpq(0))

    def _at(self, term: Term) -> fmpq:
        return self.value(self.expansion.of(term))

    def _tangent(self, function: str, argument: Term, at: Sequence[fmpq]) -> Sketch:
        t = number(at[0])
        slopes = {"exp": Term("exp", [t]), "log": number(-1) / t, "entropy": Term("log", [t]) + number(1)}
        step = Tangent(function, argument, self._rounded(self._constant(slopes[function]), 0), fmpq(0))
        step = replace(step, offset=self._rounded(self._constant(step.highest_offset)))
        return Sketch(step.formula, step)

    def _jensen(self, argument: Term, powers: Sequence[tuple[fmpq, Term]], at: Sequence[fmpq]) -> Sketch:
        sizes = [c * self._constant(Term("exp", [number(u - max(at))])) for (c, _), u in zip(powers, at, strict=True)]
        total, largest = sum(sizes, fmpq(0)), sizes.index(max(sizes))
        weights = [self._rounded(max(size / total, fmpq(4) ** -self._bits), 0) for size in sizes]
        weights[largest] += 1 - sum(weights)
        step = Jensen(argument, tuple((c, u, p) for (c, u), p in zip(powers, weights, strict=True)), fmpq(0))
        step = replace(step, offset=self._rounded(self._constant(step.highest_offset)))
        return Sketch(step.formula, step)

    def _bernoulli(self, powers: Sequence[tuple[Term, fmpq]], at: Sequence[fmpq]) -> Sketch:
        scales = (self._rounded(1 / max(u, fmpq(2) ** -self._bits), 0) for u in at)
        step = Bernoulli(tuple((s, u, p) for s, (u, p) in zip(scales, powers, strict=True)), fmpq(0))
        step = replace(step, factor=self._rounded(self._constant(step.exact_factor), -1 if step.is_concave else 1))
        return Sketch(step.formula, step)

    def _of_a_norm(self, root: Term, atoms: Sequence[int], at: Sequence[fmpq]) -> Sketch:
        """By Cauchy and Schwarz: the polar form of the radicand with this point, over the length of the point."""
        radicand, values = self.expansion.of(root.parts[0]), dict(zip(atoms, at, strict=True))
        pairs = (([(i,) for i in m] + [()] * (2 - len(m)), c) for m, c in radicand.items())
        polar = linear(
            (c * (values[a[0]] if a else 1) / 2, {b: fmpq(1)}) for pair, c in pairs for a, b in (pair, pair[::-1])
        )
        size = sum((c * (values[m[0]] if m else 1) for m, c in polar.items()), fmpq(0))
        length = self._constant(Term("root", [number(max(size, fmpq(0))), number(2)]))
        line = linear([(self._rounded(1 / length), polar)]) if length else {}
        places = {i: k for k, i in enumerate(atoms)}
        if (block := completed_squares(linear([(1, radicand), (-1, product(line, line))]), atoms, places)) is None:
            raise Refusal(_NO_PLANE)
        other = term_of_table(line, self.expansion.atoms)
        step = Squares(blocks=(block,), coordinates=tuple(Coordinate(self.expansion.atoms[i]) for i in atoms))
        squared = Term(">=", [root.parts[0], Term("^", [other, number(2)])])
        return Sketch(Term(">=", [root, other]), Branch(), [Sketch(squared, step)])

    def _branches(self, monomial: Monomial, atom: Term) -> Iterator[Plane]:
        """Those that are tied."""
        top, way = self.value_of_atom(monomial[0]), "<=" if atom.kind == "min" else ">="
        for branch in (atom.parts[0], -atom.parts[0]) if atom.kind == "abs" else atom.parts:
            if abs(self._at(branch) - top) <= _TIE * (1 + abs(top)):
                sketch = Sketch(Term(way, [atom, branch]), Branch())
                yield Plane(monomial, (), lambda _, sketch=sketch: sketch)  # type: ignore[misc]

    def _exponentials(self, table: Table) -> list[tuple[fmpq, Term]] | None:
        """Of a positive combination of them."""
        atoms = self.expansion.atoms
        if not all(c > 0 and len(m) <= 1 and all(atoms[i].kind == "exp" for i in m) for m, c in table.items()):
            return None
        return [(c, atoms[m[0]].parts[0] if m else ZERO) for m, c in table.items()]

    def _powers(self, monomial: Monomial) -> list[tuple[Term, fmpq]]:
        powers: dict[object, tuple[Term, fmpq]] = {}
        for atom in (self.expansion.atoms[i] for i in monomial):
            base, p = (atom.parts[1], fmpq(-1)) if atom.kind == "/" else (atom, fmpq(1))
            base, p = (atom.parts[0], fmpq(1) / (atom.parts[1].number or 1)) if atom.kind == "root" else (base, p)
            key = str(sorted(self.expansion.of(base).items()))
            powers[key] = base, p + powers.get(key, (base, fmpq(0)))[1]
        return list(powers.values())

    def is_quadratic(self, monomial: Monomial) -> bool:
        """Whether it is left to the squares of the identity."""
        return len(monomial) == 2 and all(self.expansion.atoms[i].kind not in ("log", "root", "/") for i in monomial)

    def of(self, monomial: Monomial) -> list[Plane]:
        """Those that bound it. A variable and a quadratic term have none."""
        atoms, table = [self.expansion.atoms[i] for i in monomial], self.expansion.of
        if self.is_quadratic(monomial) or (all(atom.name for atom in atoms[:1]) and len(atoms) <= 1):
            return []
        atom = next((each for each in atoms if each.kind == "log"), atoms[0])
        argument = atom.parts[0] if atom.parts else atom
        if len(atoms) == 1 and atom.kind in ("abs", "max", "min"):
            return list(self._branches(monomial, atom))
        if len(atoms) == 1 and atom.kind == "log" and (powers := self._exponentials(table(argument))):
            return [Plane(monomial, [self._at(u) for _, u in powers], partial(self._jensen, argument, powers))]
        if atom.kind == "log" or (len(atoms) == 1 and atom.kind == "exp"):
            function = "entropy" if len(atoms) > 1 else atom.kind
            return [Plane(monomial, [self._at(argument)], partial(self._tangent, function, argument))]
        is_a_square_root = len(atoms) == 1 and atom.kind == "root" and atom.parts[1].number == 2
        if is_a_square_root and max(map(len, table(argument)), default=0) == 2:
            inner = sorted({i for m in table(argument) for i in m})
            return [Plane(monomial, list(map(self.value_of_atom, inner)), partial(self._of_a_norm, atom, inner))]
        if any(each.kind not in ("name", "root", "/") for each in atoms) and len(atoms) == 1:
            raise Refusal(_NO_PLANE)
        bases = self._powers(monomial)
        return [Plane(monomial, [self._at(u) for u, _ in bases], partial(self._bernoulli, bases))]

    def linearized(self, table: Table) -> Table:
        """Without its constant, and with the gradient at the point in place of each quadratic term."""
        parts: list[tuple[fmpq, Table]] = []
        for m, c in table.items():
            if self.is_quadratic(m):
                parts += ((c * self.value_of_atom(i), {(j,): UNIT[()]}) for i, j in (m, m[::-1]))
        return linear([(1, {m: c for m, c in table.items() if m and not self.is_quadratic(m)}), *parts])
