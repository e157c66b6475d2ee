"""Branches and formulas as expressions of the language, each with a short text."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from polylang.algebra.numbers.notation import root_text
from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.expressions import rules, scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.conditions import positive_first
from polylang.expressions.evaluation import algebraic_constant, is_constant
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import All, Either, Formula, Sign
from polylang.methods.cylindrical.branches import Branch
from polylang.methods.cylindrical.radicals import Ratio, shape_of
from polylang.methods.cylindrical.space import Space

_RELATIONS = {logic.ZERO: EQ, logic.NOT_ZERO: NE, logic.POSITIVE: GT, logic.NOT_NEGATIVE: GE}
_FOLLOWS_A_NUMBER = re.compile(r"(?![eE]|\w+\()[^\W\d]")


class _Written(NamedTuple):
    text: str
    expression: Expression


def _product(whole: int, factors: Sequence[str]) -> str:
    body = "*".join(factors)
    if not body or abs(whole) == 1:
        return "-" * (whole < 0) + body if body else str(whole)
    return f"{whole}{'' if _FOLLOWS_A_NUMBER.match(body) else '*'}{body}"


def _sum(first: str, second: str) -> str:
    if first.startswith("-") and not second.startswith("-") and " " not in first:
        first, second = second, first
    return f"{first} - {second[1:]}" if second.startswith("-") else f"{first} + {second}"


class Writer:
    def __init__(self, space: Space) -> None:
        self._space = space

    def _expanded(self, p: Polynomial) -> str:
        return positive_first(self._space.expression(p))

    def _factors(self, p: Polynomial) -> tuple[int, list[str]]:
        """Of a polynomial with integer coefficients: factored or not, whichever is shorter."""
        scale, parts = p.factor()
        whole, texts = int(scale.p), []
        for part, power in sorted(
            parts,
            key=lambda pair: (len(pair[0]), not is_constant(self._space.expression(pair[0])), self._expanded(pair[0])),
        ):
            e = self._space.expression(part)
            has_both_signs = len({c > 0 for c in e.terms.values()}) > 1
            if (e.ordered_terms()[0][1] < 0 and not has_both_signs) or (has_both_signs and whole < 0 and power % 2):
                e, whole = -e, whole * (-1) ** power
            text = positive_first(e) if e.as_atom else f"({positive_first(e)})"
            texts.append(text if power == 1 else f"{text}^{power}")
        expanded = f"({self._expanded(p)})"
        return (1, [expanded]) if len(p) > 1 and len(expanded) < len(_product(whole, texts)) else (whole, texts)

    def _over(self, above: str, below: Polynomial, *more: str) -> str:
        if below.is_one() and not more:
            return above
        whole, factors = self._factors(below)
        factors += more
        is_one_factor = len(factors) + (whole != 1) == 1
        return f"{above}/{_product(whole, factors)}" if is_one_factor else f"{above}/({_product(whole, factors)})"

    def _times(self, x: Ratio, *more: str) -> str:
        whole, factors = self._factors(x.above)
        text = self._over(_product(whole, [*factors, *more]), x.below)
        is_a_polynomial = x.below.is_constant() and not more
        return min(text, self._expanded(x.above / x.below), key=len) if is_a_polynomial else text

    def _value(self, x: Ratio) -> Expression:
        return scalars.quotient(self._space.expression(x.above), self._space.expression(x.below))

    def _ratio(self, x: Ratio) -> _Written:
        return _Written(self._times(x), self._value(x))

    def _with_a_root(self, shift: Ratio, scale: Ratio, radicand: _Written, index: int) -> _Written:
        """Apart or over one denominator, whichever is shorter."""
        root = root_text(radicand.text, index)
        value = self._value(shift) + self._value(scale) * scalars.root(radicand.expression, index)
        if not shift:
            return _Written(self._times(scale, root), value)
        missing = Ratio.of(scale.below, shift.below)
        first, second = (Ratio(p, p**0) for p in (shift.above * missing.above, scale.above * missing.below))
        common = self._over(f"({_sum(self._times(first), self._times(second, root))})", shift.below * missing.above)
        return _Written(min(common, _sum(self._times(shift), self._times(scale, root)), key=len), value)

    def _in_radicals(self, branch: Branch) -> _Written:
        shape = shape_of(branch.factor)
        assert shape
        if shape.scale is None or shape.radicand is None:
            return self._ratio(shape.shift)
        scale, radicand, one = shape.scale, self._ratio(shape.radicand), shape.shift.below**0

        def inside(start: Ratio, sign: int) -> _Written:
            return self._with_a_root(start, Ratio(sign * scale.above, scale.below), radicand, shape.inner)

        if shape.middle is None and not shape.shift and (shape.radicand.above**2).is_one():
            divisor = root_text(self._times(Ratio(shape.radicand.below * shape.radicand.above, one)), shape.inner)
            text = self._over(_product(*self._factors(branch.ways[0] * scale.above)), scale.below, divisor)
            return _Written(text, inside(shape.shift, branch.ways[0]).expression)
        if shape.middle is None:
            return inside(shape.shift, branch.ways[0])
        first = self._with_a_root(
            shape.shift, Ratio(branch.ways[1] * one, one), inside(shape.middle, branch.ways[0]), shape.outer
        )
        if not shape.is_cubic:
            return first
        second = inside(shape.middle, -1)
        return _Written(f"{first.text} + cbrt({second.text})", first.expression + scalars.root(second.expression, 3))

    def shortest(self, e: Expression) -> Expression:
        """An algebraic constant gets its closed form."""
        return e if (x := algebraic_constant(e)) is None else rules.named_number(x, self._space.names)

    def branch(self, branch: Branch) -> Expression:
        if not branch.ways:
            sign, position = (1, branch.position + 1) if branch.position >= 0 else (-1, -branch.position)
            coefficients = [self._space.expression(c * sign**i) for i, c in enumerate(branch.factor.coefficients)]
            return self.shortest(rules.root_of(coefficients, position, self._space.names).scaled(sign))
        text, e = self._in_radicals(branch)
        return self.shortest(_on_the_circle(Expression(e.terms, e.atoms, text)))

    def formula(self, formula: logic.Formula) -> Formula:
        """Of one with no quantifier. The shorter comparisons come first, and a lower bound before an upper."""
        if isinstance(formula, logic.Junction):
            parts = sorted(formula.parts, key=self._place)
            return (All if formula.is_and else Either)(tuple(map(self.formula, parts)))
        assert isinstance(formula, logic.Atom)
        is_upper = formula.signs in (logic.NEGATIVE, logic.NOT_POSITIVE)
        relation = _RELATIONS[logic.mirrored(formula.signs) if is_upper else formula.signs]
        return Sign(self._space.expression(formula.polynomial).scaled(-1 if is_upper else 1), relation)

    def _place(self, formula: logic.Formula) -> tuple[int, float, list[str], bool]:
        first = next(logic.atoms_in(formula))
        names = sorted(str(self._space.meanings[level]) for level in formula.variables)
        degree = math.prod(
            int(each.polynomial.total_degree()) * len(each.variables) for each in logic.atoms_in(formula)
        )
        return formula.size, degree, names, first.accepts(-1)


def _on_the_circle(e: Expression) -> Expression:
    """With sin(t)^2 + cos(t)^2 as 1, where it stands under a root or a fraction bar."""
    if not any(atom.kind == "sin" for atom in e.atoms.values()):
        return e
    from polylang.expressions.forms.conversion import form_of
    from polylang.expressions.forms.signs import is_zero

    images = {}
    for name, atom in e.atoms.items():
        waves = [atom.arguments[0].atoms[x] for x in atom.arguments[0].used] if atom.arguments else []
        if {wave.kind for wave in waves} == {"sin", "cos"} and is_zero(form_of(atom.arguments[0] - constant(1))):
            images[name] = scalars.rebuilt(atom, [constant(1)])
    return substitute(e, images) if images else e
