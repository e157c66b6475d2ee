"""Identities between expressions: tests for zero, one fraction in lowest terms, and the shortest known form."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ
from polylang.algebra.polynomials.multivariate import Polynomial, content
from polylang.errors import InputError, Refusal
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import algebraic_constant, is_constant
from polylang.expressions.expression import (
    RECIPROCAL,
    VARIABLE,
    AtomRing,
    Expression,
    constant,
    multiplied_out,
    of_atom,
    variable,
)
from polylang.expressions.forms import signs
from polylang.expressions.forms.conversion import expression_of, form_of, is_explicit
from polylang.expressions.forms.polynomials import by_pythagoras, with_angles_expanded
from polylang.expressions.formulas import Sign, truth


def is_zero(e: Expression) -> bool:
    """Whether it is proved to be 0 wherever it is defined. For a constant, False is proved too."""
    if is_constant(e):
        return bool(truth(Sign(e, EQ)))
    if all(atom.kind == VARIABLE for atom in e.atoms.values()):
        return False
    unknown_to_forms = [name for name, atom in e.atoms.items() if atom.kind == "erf" or atom.rule]
    plain = substitute(e, {name: variable(f"the value of {name}") for name in unknown_to_forms})
    try:
        return signs.is_zero(form_of(plain))
    except Refusal:
        return False


def coefficients_of(e: Expression, is_kept: Callable[[str], bool]) -> dict[Monomial, Expression]:
    """Each monomial in the atoms that are kept, with its coefficient, which has only the atoms that it needs."""
    groups: dict[Monomial, dict[Monomial, fmpq]] = {}
    for monomial, c in e.terms.items():
        own = tuple(power for power in monomial if is_kept(power[0]))
        groups.setdefault(own, {})[tuple(power for power in monomial if power not in own)] = c
    return {own: Expression(terms, e.atoms).pruned() for own, terms in groups.items()}


def as_fraction(e: Expression) -> tuple[Expression, Expression]:
    """A numerator and a denominator with integer coefficients and no common factor. They forget its poles."""
    e = multiplied_out(e)
    divisors = {name: as_fraction(e.atoms[name].arguments[0]) for name in e.used if e.atoms[name].kind == RECIPROCAL}
    ring = AtomRing([e, *(part for pair in divisors.values() for part in pair)])
    one = ring.polynomial(constant(1))

    def of_factor(name: str) -> tuple[Polynomial, Polynomial]:
        below, above = divisors.get(name) or (constant(1), of_atom(name, e.atoms[name]))
        return ring.polynomial(above), ring.polynomial(below)

    top, bottom = one * 0, one
    for monomial, c in e.terms.items():
        p, q = one * c, one
        for name, k in monomial:
            above, below = of_factor(name)
            p, q = p * above**k, q * below**k
        if q.is_zero():
            raise InputError("a denominator is 0 everywhere")
        common = bottom.gcd(q)
        top, bottom = top * (q / common) + p * (bottom / common), bottom * (q / common)
    if top.is_zero():
        return constant(0), constant(1)
    common = top.gcd(bottom)
    top, bottom = top / common, bottom / common
    scale = abs(content(top)).gcd(abs(content(bottom)))
    numerator, denominator = (ring.expression(part / scale).pruned() * constant(1) for part in (top, bottom))
    return (numerator, denominator) if denominator.ordered_terms()[0][1] > 0 else (-numerator, -denominator)


def _as_one_fraction(e: Expression) -> Expression:
    above, below = as_fraction(e)
    whole = scalars.quotient(above, below)
    if below.rational is not None or len(above.terms) == 1:
        return whole
    return Expression(whole.terms, whole.atoms, f"({above})/{below.as_atom or f'({below})'}")


def _equal_forms(e: Expression) -> Iterator[Expression]:
    """Each equals the expression wherever that is defined."""
    yield Expression(e.terms, e.atoms)
    with contextlib.suppress(Refusal, InputError):
        if is_zero(e):
            yield constant(0)
        if (number := algebraic_constant(e)) is not None:
            yield scalars.number(number)
        yield _as_one_fraction(e)
        f = form_of(e)
        for each in filter(is_explicit, (f, by_pythagoras(f), *with_angles_expanded([f]))):
            yield (rewritten := expression_of(each))
            yield _as_one_fraction(rewritten)


def simplified(e: Expression) -> Expression:
    """The shortest of some equal forms. It stays undefined wherever the expression is, and nowhere else."""
    poles = {name for name, atom in e.atoms.items() if atom.is_partial}
    best = min((each for each in _equal_forms(e) if _has_no_new_gap(each, poles, e)), key=lambda x: len(str(x)))
    whole = best.pruned().remembering(e)
    return Expression(whole.terms, whole.atoms, best.display)


def _has_no_new_gap(form: Expression, poles: set[str], original: Expression) -> bool:
    """Whether each of its partial functions is the original's, or a divisor whose factors all divide one of those."""
    divisors = [as_fraction(atom.arguments[0])[0] for atom in original.atoms.values() if atom.kind == RECIPROCAL]
    for name, atom in form.reached().items():
        if name in poles or not atom.is_partial or is_constant(atom.arguments[0]):
            continue
        if atom.kind != RECIPROCAL:
            return False
        ring = AtomRing([new := multiplied_out(atom.arguments[0]), *divisors])
        for factor, _ in ring.polynomial(new).factor()[1]:
            if not any(divmod(ring.polynomial(old), factor)[1].is_zero() for old in divisors):
                return False
    return True
