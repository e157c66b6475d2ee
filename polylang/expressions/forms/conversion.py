"""Between expressions and forms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import cast

from flint import arb

from polylang.algebra.linear.matrices import principal_minor_sums
from polylang.errors import Refusal
from polylang.execution.work import cached
from polylang.expressions import expression as expressions
from polylang.expressions import scalars
from polylang.expressions.expression import (
    ABS,
    LAMBDA_MAX,
    MAX,
    MIN,
    RECIPROCAL,
    ROOT,
    Atom,
    AtomRing,
    Expression,
    constant,
)
from polylang.expressions.forms.algebraic import of_algebraic
from polylang.expressions.forms.balls import implicit
from polylang.expressions.forms.calculus import applied
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    EXP,
    HALF_TURN,
    IMPLICIT,
    LOG,
    ONE,
    PI,
    PRIME,
    SIN,
    SUM,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
    Monomial,
    product,
    raised,
    total,
    unknown_function,
    variable,
)
from polylang.expressions.forms.functions import HALF, absolute, exp, power, quotient, turn
from polylang.expressions.forms.polynomials import factored
from polylang.expressions.functions import FUNCTIONS

_EIGENVALUE, _LARGEST_MATRIX = "the eigenvalue", 6
_IN_OTHER_TERMS: dict[str, Callable[[Form], Form]] = {
    RECIPROCAL: lambda u: power(u, -1),
    ABS: absolute,
    "tan": lambda u: quotient(*turn(u)[::-1]),
}


class _Arithmetic:
    """For the formulas in the table of functions."""

    def number(self, q: Exponent) -> Form:
        return ONE.scaled(q)

    def pi(self) -> Form:
        return HALF_TURN

    def power(self, u: Form, k: Exponent) -> Form:
        return power(u, k)

    def call(self, name: str, u: Form) -> Form:
        if name in (EXP, LOG, SIN, COS, ATAN, ASIN):
            return applied(name, u)
        if name in _IN_OTHER_TERMS:
            return _IN_OTHER_TERMS[name](u)
        if name not in FUNCTIONS or (formula := FUNCTIONS[name].formula) is None:
            raise unknown_function(name)
        return cast(Form, formula(self, u))


def _extremum(forms: Iterable[Form], sense: int) -> Form:
    return reduce(lambda a, b: (a + b + absolute(a - b).scaled(sense)).scaled(HALF), forms)


def _root_of_a_factor(f: Form) -> Form:
    terms = {int(m[0][1]) if m else 0: c for m, c in f.in_terms_of(_EIGENVALUE).items()}
    if (degree := max(terms)) > 2 or not (lead := terms[degree].rational):
        raise Refusal("the greatest eigenvalue has no formula in square roots")
    middle = terms.get(degree - 1, ZERO).scaled(-1 / (degree * lead))
    return middle if degree == 1 else middle + power(middle**2 - terms.get(0, ZERO).scaled(1 / lead), HALF)


def _greatest_root(coefficients: Sequence[Form]) -> Form:
    """Of a monic polynomial with only real roots, highest power first. It is a formula in square roots."""
    if len(coefficients) > 3 and not any(coefficients[1::2]):  # the roots are in pairs, of opposite signs
        return power(_greatest_root(coefficients[::2]), HALF)
    whole = total(c * variable(_EIGENVALUE) ** k for k, c in enumerate(reversed(coefficients)))
    return _extremum([_root_of_a_factor(f) for f, _ in factored(whole)[1] if _EIGENVALUE in f.variables], 1)


def called(name: str, u: Form) -> Form:
    """A function of the language, by its name."""
    return _Arithmetic().call(name, u)


class Reader:
    """For expressions in some atoms. Raises `Undefined` if one of these plainly is."""

    def __init__(self, atoms: Mapping[str, Atom]) -> None:
        self._atoms, self._forms = atoms, dict[str, Form]()

    def form(self, e: Expression) -> Form:
        return total(product(self._atom(name) ** k for name, k in m).scaled(c) for m, c in e.terms.items())

    def _atom(self, name: str) -> Form:
        if name not in self._forms:
            self._forms[name] = self._new(name, self._atoms[name])
        return self._forms[name]

    def _new(self, name: str, atom: Atom) -> Form:
        if atom.kind == expressions.NUMBER and atom.value is not None:
            return of_algebraic(atom.value)
        if not atom.arguments and not atom.box:
            return variable(name) if atom.kind == expressions.VARIABLE else HALF_TURN if atom.kind == PI else exp(ONE)
        arguments = list(map(self.form, atom.arguments))
        if atom.is_bracket and atom.is_unwieldy:  # its powers have too many digits
            return implicit(partial(arb, atom.arguments[0].rational))
        if atom.kind == ROOT:
            return power(arguments[0], Fraction(1, atom.index))
        if atom.kind in (MIN, MAX):
            return _extremum(arguments, 1 if atom.kind == MAX else -1)
        if atom.kind == LAMBDA_MAX and len(atom.rows) <= _LARGEST_MATRIX:
            return self._greatest_eigenvalue(atom)
        if atom.kind not in (*FUNCTIONS, *_IN_OTHER_TERMS):
            raise Refusal(f"`{name}` is no elementary function")
        return called(atom.kind, arguments[0])

    def _greatest_eigenvalue(self, atom: Atom) -> Form:
        ring = AtomRing(atom.arguments)
        sums = principal_minor_sums([[ring.polynomial(entry) for entry in row] for row in atom.rows])
        return _greatest_root([ONE, *(self.form(ring.expression(p)).scaled((-1) ** k) for k, p in enumerate(sums, 1))])


def form_of(e: Expression) -> Form:
    return Reader(e.atoms).form(e)


def is_explicit(f: Form) -> bool:
    """Whether the language can write it."""
    return all(base.kind != IMPLICIT for base, _ in f.powers())


def under_bars(base: Base) -> Form | None:
    """If it is a SUM that is a square: the form whose absolute value is its square root."""
    c, parts = factored(base.argument) if base.kind == SUM and base.variables else (0, [])
    is_square = c == 1 and all(k.denominator == 1 and k % 2 == 0 for _, k in parts)
    return product(raised(piece, k // 2) for piece, k in parts) if is_square else None


@cached(1024)
def _power_expression(base: Base, k: Exponent) -> Expression:
    if base.exact:
        inner = scalars.number(base.exact())
    elif base.kind in (VARIABLE, PRIME):
        inner = expressions.variable(str(base)) if base.kind == VARIABLE else constant(int(base))
    elif base.kind == PI:
        inner = scalars.named_constant("pi")
    elif (bars := under_bars(base)) is not None:
        inner, k = scalars.absolute(expression_of(bars)), 2 * k
    else:
        inner = expression_of(base.argument)
        inner = inner if base.kind == SUM else scalars.elementary(base.kind, inner)
    inner = scalars.root(inner, k.denominator)
    return (scalars.reciprocal(inner) if k < 0 else inner) ** abs(k.numerator)


def exponent_in(monomial: Monomial) -> Form:
    """The logarithm of the product of its exponentials."""
    return total(base.argument.scaled(k) for base, k in monomial if base.kind == EXP)


def _monomial_expression(monomial: Monomial) -> Expression:
    exponent = exponent_in(monomial)
    is_plain = exponent.rational in (0, 1, -1)
    factors = [_power_expression(base, k) for base, k in monomial if is_plain or base.kind != EXP]
    return math.prod(factors, start=constant(1) if is_plain else scalars.elementary(EXP, expression_of(exponent)))


def expression_of(f: Form) -> Expression:
    """Of a form that `is_explicit`."""
    return expressions.total([_monomial_expression(m).scaled(c) for m, c in f.terms.items()])
