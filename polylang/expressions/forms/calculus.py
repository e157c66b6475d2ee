"""Substitution in forms, and their derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    EXP,
    LAMBERT,
    LOG,
    LOWER_LAMBERT,
    ONE,
    SIN,
    SUM,
    VARIABLE,
    Base,
    Exponent,
    Form,
    Undefined,
    of_powers,
    product,
    raised,
    total,
    unknown_function,
)
from polylang.expressions.forms.functions import HALF, exp, inverse_wave, log, power, turn
from polylang.expressions.forms.polynomials import factored
from polylang.expressions.forms.signs import EVIDENT, Oracle


def _cancelled(f: Form) -> Form:
    """A constant such as (pi + pi^2)/(1 + pi) in its lowest terms."""
    if len(f.terms) < 2 or not any(base.kind == SUM for base in f.bases):
        return f
    c, parts = factored(f)
    return min(f, product(raised(piece, k) for piece, k in parts).scaled(c), key=lambda each: len(each.key))


def _in_lowest_terms(f: Form) -> Form:
    """Each of its coefficients, so that log(10)*log(x)/log(10) is log(x)."""
    if not any(base.kind == SUM and not base.variables for base in f.bases):
        return f
    return total(of_powers(m) * _cancelled(c) for m, c in f.collected(lambda base: base.variables).items())


def _lambert(kind: str, z: Form) -> Form:
    if not z and kind == LOWER_LAMBERT:
        raise Undefined("the lower branch of Lambert's W at 0")
    return z if not z else -ONE if z == -exp(-ONE) else Base.applied(kind, z).form


def applied(kind: str, argument: Form, oracle: Oracle = EVIDENT) -> Form:
    """The function of a base of this kind."""
    argument = _in_lowest_terms(argument)
    if kind in (SIN, COS):
        return turn(argument, oracle)[kind == SIN]
    if kind in (ATAN, ASIN):
        return inverse_wave(kind, argument)
    if kind in (EXP, LOG):
        return (exp if kind == EXP else log)(argument, oracle)
    if kind in (LAMBERT, LOWER_LAMBERT):
        return _lambert(kind, argument)
    if kind != SUM:
        raise unknown_function(kind)
    return argument


def rewritten(f: Form, image: Callable[[Base], Form | None], oracle: Oracle = EVIDENT) -> Form:
    """Each base that has an image is replaced. The others that vary are made anew, with what the oracle knows."""
    done: dict[tuple[Base, Exponent], Form] = {}

    def of_power(base: Base, k: Exponent) -> Form:
        if (value := image(base)) is not None:
            return power(value, k, oracle)
        if not base.variables and all(image(inner) is None for inner, _ in base.argument.powers()):
            return of_powers([(base, k)])
        if base.kind == EXP:
            return exp(of_sum(base.argument).scaled(k), oracle)
        return power(
            base.form if base.kind == VARIABLE else applied(base.kind, of_sum(base.argument), oracle), k, oracle
        )

    def of_sum(g: Form) -> Form:
        for each in (each for monomial in g.terms for each in monomial if each not in done):
            done[each] = of_power(*each)
        return total(product(done[each] for each in m).scaled(c) for m, c in g.terms.items())

    return of_sum(f)


def simplified(f: Form, oracle: Oracle) -> Form:
    """With what the oracle knows, such as the signs under absolute values."""
    return rewritten(f, lambda _: None, oracle)


def substituted(f: Form, images: Mapping[str, Form], oracle: Oracle = EVIDENT) -> Form:
    """Raises `Undefined` where that is plain."""
    return rewritten(f, images.get, oracle)


def _rate(base: Base) -> Form:
    """The derivative of the base's function, at its argument."""
    u = base.argument
    rules = {
        SUM: lambda: ONE,
        EXP: lambda: base.form,
        LOG: lambda: power(u, -1),
        SIN: lambda: Base.applied(COS, u).form,
        COS: lambda: -Base.applied(SIN, u).form,
        ATAN: lambda: power(ONE + u**2, -1),
        ASIN: lambda: power(ONE - u**2, -HALF),
        **dict.fromkeys((LAMBERT, LOWER_LAMBERT), lambda: exp(-base.form) * power(ONE + base.form, -1)),
    }
    if base.kind not in rules:
        raise unknown_function(base.kind)
    return rules[base.kind]()


def derivative(f: Form, name: str) -> Form:
    """It is right wherever no root's argument is zero, and no arcsine's is 1 or -1."""
    moving = (base for base in f.bases if name in base.variables)
    rates = {b: ONE if b.kind == VARIABLE else _rate(b) * derivative(b.argument, name) for b in moving}
    return total(
        of_powers((*monomial, (base, -1)), c).scaled(k) * rates[base]
        for monomial, c in f.terms.items()
        for base, k in monomial
        if base in rates
    )
