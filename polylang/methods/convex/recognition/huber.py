"""Huber's loss, as it is typed with `abs`, `min` and `max`.

Let m = min(|r|, M) and e = max(|r| - M, 0), so that |r| = m + e and m*e = M*e. The loss is h = m^2 + 2M*e = r^2 - e^2.
So each quadratic in m and e is a combination of h, e^2, e and |r|.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.expressions.expression import ABS, MAX, MIN, Atom, Expression
from polylang.expressions.sparse import Terms
from polylang.methods.convex.recognition.forms import ONE, UNIT, ZERO, Form, Number, combined, fixed, scaled, sign_of
from polylang.methods.convex.recognition.pieces import NEITHER, Graph, Kind, Piece
from polylang.methods.convex.recognition.products import term

_TWO = fmpq(2)


class _Clipped(NamedTuple):
    """An atom that is constant + inner*m + outer*e."""

    size: str
    """The atom |r|."""
    threshold: fmpq | None
    constant: fmpq
    inner: fmpq
    outer: fmpq


def _clipped(name: str, atoms: Mapping[str, Atom]) -> _Clipped | None:
    if (atom := atoms[name]).kind == ABS:
        return _Clipped(name, None, ZERO, UNIT, UNIT)
    if atom.kind not in (MIN, MAX) or len(atom.arguments) != 2:
        return None
    limit, varying = sorted(atom.arguments, key=lambda e: e.rational is None)
    if limit.rational is None or len(used := varying.used) != 1 or atoms[size := min(used)].kind != ABS:
        return None
    slope, offset = varying.terms.get(((size, 1),)), varying.terms.get((), ZERO)
    if not slope or varying.degree > 1 or (threshold := (limit.rational - offset) / slope) <= 0:
        return None
    if (atom.kind == MAX) == (slope > 0):
        return _Clipped(size, threshold, limit.rational, ZERO, slope)
    return _Clipped(size, threshold, offset, slope, ZERO)


class Losses:
    def __init__(self, graph: Graph, atoms: Mapping[str, Atom], read: Callable[[Expression], Form]) -> None:
        self._graph, self._atoms, self._read = graph, atoms, read
        self._clipped = {name: found for name in atoms if (found := _clipped(name, atoms))}
        self._excesses: dict[int, tuple[Form, Form]] = {}
        """For the column of each e^2: r^2, and h."""

    def _groups(self, terms: Terms) -> list[dict[Monomial, list[_Clipped]]]:
        """The terms of degree up to 2 in the atoms of one r and one M, where some have degree 2."""
        groups: dict[tuple[str, str], dict[Monomial, list[_Clipped]]] = {}
        for monomial in terms if any(each.threshold for each in self._clipped.values()) else ():
            if all(name in self._clipped for name, _ in monomial) and sum(k for _, k in monomial) <= 2:
                factors = [self._clipped[name] for name, k in monomial for _ in range(k)]
                keys = {(each.size, str(each.threshold)) for each in factors if each.threshold}
                if len(keys) == 1 and factors[0].size == factors[-1].size:
                    groups.setdefault(min(keys), {})[monomial] = factors
        return [group for group in groups.values() if any(len(factors) == 2 for factors in group.values())]

    def _of_group(self, group: Mapping[Monomial, list[_Clipped]], terms: Terms) -> Form:
        size, threshold = next((f.size, f.threshold) for factors in group.values() for f in factors if f.threshold)
        graph, absolute = self._graph, self._read(term(((size, 1),), self._atoms))
        r = self._read(self._atoms[size].arguments[0])
        loss = scaled(graph.added(Piece(Kind.HUBER, (scaled(r, 1 / threshold),), least=ZERO), (NEITHER,)), threshold**2)
        excess = graph.maximum([combined([(1, absolute), (-threshold, {ONE: UNIT})]), {}])
        squared, inner = graph.monomial([excess], [_TWO]), combined([(1, absolute), (-1, excess)])
        self._excesses[min(squared)] = graph.monomial([r], [_TWO]), loss
        parts: list[tuple[Number, Form]] = []
        for monomial, factors in group.items():
            a, b = [*factors, _Clipped(size, None, UNIT, ZERO, ZERO)][:2]
            mixed = a.inner * b.outer + a.outer * b.inner - 2 * a.inner * b.inner
            product = [
                (a.inner * b.inner, loss),
                (a.outer * b.outer, squared),
                (a.constant * b.outer + a.outer * b.constant + threshold * mixed, excess),
                (a.constant * b.inner + a.inner * b.constant, inner),
                (1, fixed(a.constant * b.constant)),
            ]
            parts.append((terms[monomial], combined(product)))
        return combined(parts)

    def split(self, terms: Terms) -> tuple[list[Form], Terms]:
        """The forms of the terms that are such quadratics, and the other terms."""
        groups = self._groups(terms) if self._clipped else []
        taken = set[Monomial]().union(*groups)
        others = {monomial: c for monomial, c in terms.items() if monomial not in taken} if taken else terms
        return [self._of_group(group, terms) for group in groups], others

    def with_squares_paired(self, form: Form) -> Form:
        """Where e^2 is taken off r^2, it is written as r^2 - h."""
        changes: list[tuple[Number, Form]] = []
        for j in sorted(form.keys() & self._excesses.keys()):
            square, loss = self._excesses[j]
            if sign_of(form[j] * form.get(min(square), ZERO)) < 0:
                changes += [(-form[j], {j: UNIT}), (form[j], square), (-form[j], loss)]
        return combined([(1, form), *changes]) if changes else form
