"""A convex function of the unknowns, as matrix inequalities on one more unknown that is at least that function."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from polylang.algebra.numbers.roots import magnitude
from polylang.errors import Refusal
from polylang.expressions.expression import ABS, LAMBDA_MAX, MAX, MIN, ROOT, VARIABLE, Atom, Expression
from polylang.expressions.substitution import real_guard
from polylang.methods.cones.conic.forms import NotLinear, Symbols
from polylang.numeric.cones.models import Inequality, Model
from polylang.numeric.cones.program import ONE, Vector, combination
from polylang.reductions.lowering.quadratics import gram_matrix
from polylang.reductions.lowering.tower import alternatives

Squares = Sequence[tuple[fmpq, Vector]]
"""Of linear forms, with positive weights."""


def _scaled(factor: fmpq, form: Vector) -> Vector:
    return combination([(factor, form)])


def _difference(a: Vector, b: Vector) -> Vector:
    return combination([(ONE, a), (-ONE, b)])


class Epigraphs:
    """Adds to a model."""

    def __init__(self, model: Model, symbols: Symbols) -> None:
        self._model, self._symbols = model, symbols

    def linear(self, e: Expression) -> Vector:
        if (template := self._symbols.template(e, ())).keys() - {()}:
            raise Refusal("a coefficient is not rational")
        return template.get((), {})

    def _squares(self, e: Expression) -> Squares | None:
        """Of a quadratic polynomial in the unknowns that is nowhere negative."""
        from polylang.numeric.cones.gram import by_elimination

        if e.degree > 2 or not e.used <= self._symbols.unknowns.keys():
            return None
        names = sorted(e.used, key=self._symbols.unknowns.__getitem__)
        numbers = [0, *(self._symbols.unknowns[x] for x in names)]
        if (squares := by_elimination(gram_matrix(e, names))) is None:
            return None
        scaled = ((w, v, fmpq(2) ** (magnitude(w) // 2)) for w, v in squares)  # so that each weight is near 1
        return [(w / s**2, {numbers[i]: c * s for i, c in v.items()}) for w, v, s in scaled]

    def _arrow(self, squares: Squares, is_root: bool) -> Vector:
        """At least their sum, or its root, by Schur's complement."""
        t = self._model.new_unknown()
        rows = [[t, *(form for _, form in squares)]]
        for i, (weight, form) in enumerate(squares):
            own = _scaled(1 / weight, t if is_root else {0: ONE})
            rows.append([form, *(own if j == i else {} for j in range(len(squares)))])
        self._model.inequalities.append(Inequality(rows))
        return t

    def _of_atom(self, atom: Atom, sense: int) -> Vector | None:
        """At least `sense` times the atom, if that is convex."""
        if atom.kind in ((ABS, MAX) if sense > 0 else (MIN,)):
            t = self._model.new_unknown()
            for option in alternatives(atom):
                self._model.inequalities.append(Inequality([[_difference(t, self.above(option.scaled(sense)))]]))
            return t
        if atom.kind == LAMBDA_MAX and sense > 0:
            t = self._model.new_unknown()
            rows = [
                [_difference(t if i == j else {}, self.linear(e)) for j, e in enumerate(row)]
                for i, row in enumerate(atom.rows)
            ]
            self._model.inequalities.append(Inequality(rows))
            return t
        is_norm = atom.kind == ROOT and atom.index == 2 and sense > 0
        squares = self._squares(atom.arguments[0]) if is_norm else None
        return None if squares is None else self._arrow(squares, is_root=True)

    def _is_total(self, atom: Atom) -> bool:
        is_norm = atom.kind == ROOT and atom.index == 2 and self._squares(atom.arguments[0]) is not None
        return is_norm or not (real_guard(atom) or atom.rule)

    def above(self, e: Expression) -> Vector:
        """A linear form that is at least the expression, and can equal it. Raises `NotLinear` unless that is convex."""
        if not all(map(self._is_total, e.atoms.values())):
            return self.linear(e)
        if e.degree == 2 and (whole := self._squares(e)) is not None:
            return self._arrow(whole, is_root=False)
        terms: list[tuple[fmpq, Vector]] = []
        rest = {monomial: c for monomial, c in e.terms.items() if sum(k for _, k in monomial) != 2}
        if curved := {monomial: c for monomial, c in e.terms.items() if monomial not in rest}:
            if (squares := self._squares(Expression(curved, e.atoms))) is None:
                return self.linear(e)
            terms.append((ONE, self._arrow(squares, is_root=False)))
        for monomial, c in list(rest.items()):
            name = monomial[0][0] if len(monomial) == 1 == monomial[0][1] else None
            if (
                name
                and (atom := e.atoms[name]).kind != VARIABLE
                and (inside := self._symbols.unknowns_in(atom.arguments))
            ):
                if (bound := self._of_atom(atom, 1 if c > 0 else -1)) is None:
                    raise NotLinear(f"the unknown `{inside[0]}` is inside a function that is not convex", inside)
                terms.append((abs(rest.pop(monomial)), bound))
        return combination([*terms, (ONE, self.linear(Expression(rest, e.atoms).pruned()))])
