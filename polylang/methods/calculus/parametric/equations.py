"""Rules that solve for one variable. Each gives simpler forms, whose product has the sign of the form that it takes.

They hold on a span of the variable's line, where the form is defined. A rule asks for the signs that it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import permutations

from polylang.errors import Refusal
from polylang.expressions.forms.calculus import applied, substituted
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import EXP, LAMBERT, LOG, LOWER_LAMBERT, ONE, Form, number, total, variable
from polylang.expressions.forms.functions import HALF, exp, power, quotient
from polylang.methods.calculus.parametric.inverses import Signs, by_logarithms, inverted
from polylang.methods.calculus.parametric.normal import normal, of_monomial, vanishes
from polylang.methods.calculus.parametric.regions import linear_in

Rule = Callable[[Form, str, Signs], Iterator[list[Form]]]
_LOGARITHM = "a logarithm"


class NoClosedForm(Refusal):
    """No rule finds the zeros of a form."""


def by_an_inverse(f: Form, name: str, signs: Signs) -> Iterator[list[Form]]:
    if (found := inverted(f, lambda base: name in base.variables, signs)) is not None:
        yield [found]


def as_a_quadratic(f: Form, name: str, signs: Signs) -> Iterator[list[Form]]:
    """For three terms in a geometric progression, such as 1, x, x^2 or exp(-x), 1, exp(x)."""
    groups = [(of_monomial(m), c) for m, c in sorted(f.in_terms_of(name).items(), key=lambda group: group[0])]
    for (low, c), (middle, b), (high, a) in permutations(groups) if len(groups) == 3 else ():
        if low != ONE or not vanishes(high - middle**2, signs):
            continue
        if not (direction := signs.sign(a)):
            yield [b * middle + c]
        elif (room := signs.sign(discriminant := normal(b**2 - (a * c).scaled(4), signs))) < 0:
            yield [number(direction)]
        else:
            root = power(discriminant.scaled(room), HALF, signs)
            yield [number(direction), *((a * middle).scaled(2) + b + root.scaled(side) for side in (1, -1))]


def _branches(z: Form, known: Form, signs: Signs) -> tuple[Form, Form]:
    """The two values of Lambert's W at a z in (-1/e, 0). One may be known."""
    upper, lower = applied(LAMBERT, z), applied(LOWER_LAMBERT, z)
    for w in (known, exponent_in(min(z.terms))):
        if vanishes(w * exp(w, signs) - z, signs):
            return (w, lower) if signs.sign(normal(w + ONE, signs)) > 0 else (upper, w)
    return upper, lower


def _against_a_level(w: Form, z: Form, known: Form, signs: Signs) -> list[Form]:
    """Factors with the sign of w*exp(w) - z. It falls to -1/e - z at w = -1, and then rises."""
    if (direction := signs.sign(z)) >= 0:
        for root in (known, exponent_in(min(z.terms, default=()))):
            if not direction or vanishes(root * exp(root, signs) - z, signs):
                return [w - root.scaled(direction)]
        return [w - applied(LAMBERT, z)]
    if (room := signs.sign(normal(z + exp(-ONE), signs))) <= 0:
        return [ONE] if room else [w + ONE, w + ONE]
    return [w - root for root in _branches(z, known, signs)]


def _in_exponentials(f: Form, name: str, signs: Signs) -> Iterator[list[Form]]:
    """For a positive multiple of (slope*E + offset)*exp(E) + c, where only E has the variable."""
    groups = f.collected(lambda base: base.kind == EXP and name in base.variables)
    for (first, c), (second, line) in permutations(groups.items()) if len(groups) == 2 else ():
        if name in c.variables or name not in line.variables:
            continue
        exponent = normal(exponent_in(second) - exponent_in(first), signs)
        moving, rates = line.in_terms_of(name), exponent.in_terms_of(name)
        if (
            (kernel := max(moving)) not in rates
            or moving.keys() - {()} != rates.keys()
            or not signs.sign(rates[kernel])
        ):
            continue
        slope = normal(quotient(moving[kernel], rates[kernel]), signs)
        offset = moving.get((), Form({}))
        if not vanishes(line - offset - slope * exponent, signs) or not (direction := signs.sign(slope)):
            continue
        shift = normal(quotient(offset, slope), signs)
        z = normal(quotient(-c * exp(shift, signs), slope), signs)
        yield [number(direction), *_against_a_level(exponent + shift, z, shift, signs)]


def by_lambert(f: Form, name: str, signs: Signs) -> Iterator[list[Form]]:
    """A form with one logarithm of a linear function is first written in that logarithm."""
    logs = [base for base in f.bases if base.kind == LOG and name in base.variables]
    if not logs:
        yield from _in_exponentials(f, name, signs)
    elif len(logs) == 1 and (line := linear_in(logs[0].argument, name)) and signs.sign(line[0]):
        image = quotient(exp(variable(_LOGARITHM)) - line[1], line[0])
        for factors in _in_exponentials(normal(substituted(f, {name: image}, signs), signs), _LOGARITHM, signs):
            yield [substituted(factor, {_LOGARITHM: logs[0].form}, signs) for factor in factors]


def by_two_sides(f: Form, name: str, signs: Signs) -> Iterator[list[Form]]:
    """Logarithms are taken of two terms; or of those that have some power or exponential, and of the others."""
    groups = f.in_terms_of(name)
    powers = {base for m in groups for base, k in m if base.kind == EXP or k.denominator > 1}
    if any(base.kind == LOG for m in groups for base, _ in m):
        return
    sides = [{min(groups)}] if len(groups) == 2 else []
    for base in sorted(sorted(powers), key=len, reverse=True):
        side = {m for m in groups if base in dict(m)}
        if side not in sides and groups.keys() - side not in [set(), *sides]:
            sides.append(side)
    for side in sides:
        first = total(of_monomial(m) * c for m, c in groups.items() if m in side)
        yield [by_logarithms(first, f - first, signs)]


RULES: tuple[Rule, ...] = (by_an_inverse, as_a_quadratic, by_lambert, by_two_sides)
