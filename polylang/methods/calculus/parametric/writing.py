"""Forms with parameters as a textbook would write them: in factors, and with exp(a*log(x)) as x^a."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from polylang.expressions import scalars
from polylang.expressions.expression import Expression, constant, product, total
from polylang.expressions.forms.conversion import exponent_in, expression_of
from polylang.expressions.forms.form import EXP, LOG, ONE, SUM, ZERO, Form, number
from polylang.expressions.forms.polynomials import Factors, factored
from polylang.expressions.forms.signs import Oracle
from polylang.methods.calculus.parametric.normal import in_lowest_terms, multiplied, of_monomial

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_Powers = list[tuple[Form, Form]]
"""Bases, each with its exponent."""


class _Written(NamedTuple):
    """An expression, its text, and how tightly that binds."""

    expression: Expression
    text: str
    binding: int

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def _shortest(options: Iterable[_Written]) -> _Written:
    return min(options, key=lambda option: len(option.text))


def _order(term: Form) -> tuple[bool, str]:
    return not term.variables, term.scaled(1 / term.leading).key


def _place(factor: _Written) -> tuple[bool, bool, bool]:
    """Numbers come first in a product, and then names."""
    return not factor.text.isdigit(), not factor.text.isidentifier(), factor.binding == _POWER


def _call(name: str, argument: _Written) -> _Written:
    e = scalars.root(argument.expression, 2) if name == "sqrt" else scalars.elementary(name, argument.expression)
    return _Written(e, f"{name}({argument.text})", _ATOM)


def _times(factors: list[_Written]) -> _Written:
    if len(factors) == 1:
        return factors[0]
    text = "*".join(factor.within(_PRODUCT) for factor in factors)
    return _Written(product(factor.expression for factor in factors), text or "1", _PRODUCT if factors else _ATOM)


def _fraction(c: fmpq, above: list[_Written], below: list[_Written]) -> _Written:
    """With a rational factor."""
    top, bottom = ([_Written(constant(n), str(n), _ATOM)] * (n != 1) for n in (int(abs(c.p)), int(c.q)))
    whole = _times(top + above)
    if divisors := bottom + below:
        inverse = product(scalars.reciprocal(divisor.expression) for divisor in divisors)
        text = f"{whole.within(_PRODUCT)}/{_times(divisors).within(_POWER)}"
        whole = _Written(whole.expression * inverse, text, _PRODUCT)
    return whole if c > 0 else _Written(-whole.expression, f"-{whole.within(_PRODUCT)}", _SUM)


def _plus(terms: list[_Written]) -> _Written:
    if len(terms) == 1:
        return terms[0]
    first, *others = sorted(terms, key=lambda term: term.text.startswith("-"))
    rest = "".join(f" - {term.text[1:]}" if term.text.startswith("-") else f" + {term.text}" for term in others)
    return _Written(total([term.expression for term in terms]), first.text + rest, _SUM)


def _inverse(f: Form) -> Form | None:
    """Of a + b*sqrt(u), by its conjugate, if a^2 - b^2*u is a rational other than 0."""
    root = next((base for monomial in f.terms for base, k in monomial if k.denominator == 2), None)
    if root is None or len(f.terms) == 1:
        return None
    conjugate = Form({m: -c if dict(m).get(root, 0).denominator == 2 else c for m, c in f.terms.items()})
    return conjugate.scaled(1 / norm) if (norm := (f * conjugate).rational) else None


def _rationalised(parts: Factors) -> Form | None:
    """Their product with the inverse in place of each divisor that has one. None if there is no such divisor."""
    inverses = {piece: g for piece, k in parts if k < 0 and k.denominator == 1 and (g := _inverse(piece))}
    if not inverses:
        return None
    return multiplied([(inverses[piece], -k) if piece in inverses else (piece, k) for piece, k in parts])


class Writer:
    """What it writes is defined, and equal to the form, wherever that is defined and the oracle is right."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._done: dict[Form, _Written] = {}

    def text(self, f: Form) -> str:
        return self._form(f).text

    def expression(self, f: Form) -> Expression:
        e, text, _ = self._form(f)
        return Expression(e.terms, e.atoms, text)

    def _form(self, f: Form) -> _Written:
        if f not in self._done:
            if len(f.terms) > 1:  # with radicals, a factor may be the form itself again
                self._done[f] = _plus([self._form(term) for term in sorted(f.summands(), key=_order)])
            self._done[f] = self._new(f)
        return self._done[f]

    def _new(self, f: Form) -> _Written:
        if (q := f.rational) is not None:
            return _fraction(q, [], []) if q else _Written(constant(0), "0", _ATOM)
        if (base := f.as_base) and base.kind != EXP:
            if base.argument and not base.exact:
                return _call(base.kind, self._form(base.argument))
            return _Written(e := expression_of(f), str(e), _ATOM if e.as_atom else _SUM)
        c, parts = factored(f)
        if not c:
            return self._form(ZERO)
        is_a_product = len(f.terms) == 1 or len(parts) != 1 or parts[0][1] != 1
        options = [self._product(c, [(piece, number(k)) for piece, k in parts])] if is_a_product else []
        if (g := _rationalised(parts)) and len(g.key) < len(f.key):
            options.append(self._form(g.scaled(c)))
        return _shortest(options + ([self._sum(f)] if len(f.terms) > 1 else []))

    def _sum(self, f: Form) -> _Written:
        """Term by term; or in groups that have the same functions, where logarithms of one weight become one."""
        options = [self._done[f]]
        groups = f.collected(lambda base: not base.is_algebraic and base.kind != SUM)
        if len(groups) > 1:
            weights: dict[Form, list[tuple[Form, Form]]] = {}
            terms = []
            for monomial, c in sorted(groups.items(), key=lambda group: group[0]):
                if (base := of_monomial(monomial).as_base) and base.kind == LOG:
                    key, side = self._with_a_sign(in_lowest_terms(c))
                    weights.setdefault(key, []).append((base.argument, number(side)))
                else:
                    terms.append(self._form(of_monomial(monomial) * c))
            terms += [self._weighted(c, _call(LOG, self._ratio(powers))) for c, powers in weights.items()]
            options.append(_plus(terms))
        return _shortest(options)

    def _weighted(self, weight: Form, factor: _Written) -> _Written:
        c, parts = factored(weight)
        return self._product(c, [(piece, number(k)) for piece, k in parts], factor)

    def _with_a_sign(self, f: Form) -> tuple[Form, int]:
        """Itself or its negative, whichever is positive, and which."""
        side = self._oracle(f) or (1 if not f or f.leading > 0 else -1)
        return f.scaled(side), side

    def _ratio(self, powers: _Powers) -> _Written:
        """For exponents that are 1 and -1."""
        above, below = ([self._form(base) for base, k in powers if k == number(side)] for side in (1, -1))
        return _fraction(fmpq(1), sorted(above, key=_place), sorted(below, key=_place))

    def _gathered(self, c: fmpq, factors: _Powers) -> tuple[fmpq, dict[Form, Form], Form]:
        """The rational factor, each base with its whole exponent, and the exponent of e."""
        exponents: dict[Form, Form] = {}
        natural = ZERO
        for piece, k in factors:
            if (base := piece.as_base) and base.kind == EXP:
                natural += exponent_in(((base, 1),)) * k
        for monomial, weight in natural.collected(lambda base: base.kind == LOG).items():
            if base := of_monomial(monomial).as_base:
                exponents[base.argument], natural = weight, natural - base.form * weight
        for piece, k in factors:
            if not ((base := piece.as_base) and base.kind == EXP):
                q = k.leading
                is_negative_sum = len(piece.terms) > 1 and self._oracle(piece) < 0
                if q.q == 1 and piece not in exponents and (-piece in exponents or is_negative_sum):
                    piece, c = -piece, c * (-1) ** int(q.p % 2)
                exponents[piece] = exponents.get(piece, ZERO) + k
        return c, exponents, natural

    def _raised(self, base: _Written, exponent: Form) -> _Written:
        if exponent == ONE:
            return base
        if exponent.rational == fmpq(1, 2):
            return _call("sqrt", base)
        k = self._form(exponent)
        return _Written(scalars.power(base.expression, k.expression), f"{base.within(_ATOM)}^{k.within(_ATOM)}", _POWER)

    def _product(self, c: fmpq, factors: _Powers, *more: _Written) -> _Written:
        """Positive bases whose exponents are equal or opposite share one power."""
        c, exponents, natural = self._gathered(c, factors)
        groups: dict[tuple[Form, Form | None], _Powers] = {}
        for base, exponent in exponents.items():
            if exponent := in_lowest_terms(exponent):
                size, side = self._with_a_sign(exponent)
                q = size.rational
                is_shared = q is None or (q.q > 1 and self._oracle(base) > 0)
                groups.setdefault((size, None if is_shared else base), []).append((base, number(side)))
        above, below = list[_Written](), list[_Written]()
        for (size, _), powers in groups.items():
            if all(side != ONE for _, side in powers):
                below.append(self._raised(self._ratio([(base, ONE) for base, _ in powers]), size))
            else:
                above.append(self._raised(self._ratio(powers), size))
        above += [_call(EXP, self._form(natural))] if natural else []
        for written in (above, below):
            written.sort(key=_place)
        return _fraction(c, [*above, *more], below)
