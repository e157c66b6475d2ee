"""Virtual substitution (Weispfenning, 1988 and 1997): a variable of degree 1 or 2 gives way to a few test points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from polylang.algebra.polynomials.irreducible import Factor, coefficients_at
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.sentences import (
    ANY,
    NEGATIVE,
    NOT_NEGATIVE,
    NOT_POSITIVE,
    NOT_ZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Formula,
    Junction,
    atom,
    atoms_in,
    block_of,
    both,
    either,
    has_quantifiers,
    junction,
    mapped,
    mirrored,
    negated,
    parts_of,
    quantified,
)
from polylang.algebra.polynomials.subresultants import Coefficients
from polylang.methods.cylindrical.logic.simplification import Known, knowledge, simplified

_Test = Callable[[Polynomial, int], Formula]
"""That a polynomial has one of some signs at a test point."""

# Past these, decomposition is the cheaper. Each was weighed by benchmarks/quantifiers.py.
_MOST_WORK, _MOST_WORK_WITH_ROOTS, _HIGHEST_DEGREE, _MOST_TERMS = 600, 40, 12, 200


class _Point(NamedTuple):
    """(offset + way*sqrt(radicand)) / divisor, where the guard holds."""

    guard: Formula
    offset: Polynomial
    divisor: Polynomial
    sign: int = 0
    radicand: Polynomial | None = None


def _zeros(p: Coefficients) -> Iterator[_Point]:
    if len(p) == 3:
        c, b, a = p
        radicand = b * b - 4 * a * c
        for sign in (-1, 1):
            yield _Point(both(atom(a, NOT_ZERO), atom(radicand, NOT_NEGATIVE)), -b, 2 * a, sign, radicand)
    yield _Point(both(*(atom(a, ZERO) for a in p[2:]), atom(p[1], NOT_ZERO)), -p[0], p[1])


def _with_a_root(a: Polynomial, b: Polynomial, radicand: Polynomial, signs: int) -> Formula:
    """That a + b*sqrt(radicand) has one of the signs."""
    if signs in (NOT_ZERO, NOT_NEGATIVE, NOT_POSITIVE):
        return negated(_with_a_root(a, b, radicand, ANY - signs))
    norm = a * a - b * b * radicand
    if signs == ZERO:
        return both(atom(a * b, NOT_POSITIVE), atom(norm, ZERO))
    leads = both(atom(a, signs), atom(norm, POSITIVE))
    return either(leads, both(atom(b, signs), either(atom(a, signs), atom(norm, NEGATIVE))))


def _at(point: _Point, variable: int) -> _Test:
    def test(p: Polynomial, signs: int) -> Formula:
        a, *lower = coefficients_at(p, variable)[::-1]
        b, scale, radicand = 0 * a, point.divisor**0, point.radicand or 0 * a
        for c in lower:  # Horner's rule, for the value times a power of the divisor
            scale = scale * point.divisor
            a, b = a * point.offset + b * point.sign * radicand + c * scale, a * point.sign + b * point.offset
        if len(lower) % 2 and signs not in (ZERO, NOT_ZERO):
            a, b = a * point.divisor, b * point.divisor
        return atom(a, signs) if b.is_zero() else _with_a_root(a, b, radicand, signs)

    return test


def _by_the_first_nonzero(test: _Test, polynomials: Sequence[tuple[Polynomial, bool]], signs: int) -> Formula:
    """Of the polynomials, each perhaps negated, the first that is not zero has one of the signs."""
    if signs & ZERO:
        return negated(_by_the_first_nonzero(test, polynomials, ANY - signs))
    result = either()
    for p, is_negated in reversed(polynomials):
        result = either(test(p, mirrored(signs) if is_negated else signs), both(test(p, ZERO), result))
    return result


def _just_after(point: _Point, variable: int) -> _Test:
    def test(p: Polynomial, signs: int) -> Formula:
        derivatives = [p]
        while derivatives[-1].degrees()[variable] > 0:
            derivatives.append(derivatives[-1].derivative(variable))
        return _by_the_first_nonzero(_at(point, variable), [(q, False) for q in derivatives], signs)

    return test


def _far_left(variable: int) -> _Test:
    def test(p: Polynomial, signs: int) -> Formula:
        terms = [(c, bool(i % 2)) for i, c in enumerate(coefficients_at(p, variable))]
        return _by_the_first_nonzero(atom, terms[::-1], signs)

    return test


def _substituted(body: Formula, variable: int, guard: Formula, test: _Test, known: Known) -> Formula:
    if not (guard := simplified(guard, known)).size and guard != TRUE:
        return guard
    inner = mapped(body, lambda each: test(each.polynomial, each.signs) if variable in each.variables else each)
    return simplified(both(guard, inner), known)


def _may_start_at(each: Atom, factor: Factor, variable: int) -> bool:
    """Whether a zero of the factor can be the left end of an interval on which the atom holds."""
    coefficients = coefficients_at(factor.polynomial, variable)
    if len(each.factors) > 1 or len(coefficients) > 2 or not coefficients[1].is_constant():
        return True
    return each.signs == ZERO or each.accepts(1 if coefficients[1].leading_coefficient() > 0 else -1)


def _by_an_equation(equation: Atom, body: Formula, variable: int, known: Known) -> Formula:
    """At its zeros; and where all its coefficients are zero, the variable is left."""
    p = coefficients_at(equation.polynomial, variable)
    rest = both(*(part for part in parts_of(body) if part != equation))
    cases = [_substituted(rest, variable, point.guard, _at(point, variable), known) for point in _zeros(p)]
    idle = simplified(both(*(atom(c, ZERO) for c in p), rest), known)
    return either(*cases, _without([variable], idle, known))


def _by_test_points(body: Formula, variable: int, known: Known) -> Formula:
    """A set that is not empty has a leftmost interval."""
    starts = {
        (factor, each.accepts(0))
        for each in atoms_in(body)
        for factor in each.factors
        if variable in factor.degrees and _may_start_at(each, factor, variable)
    }
    cases = [_substituted(body, variable, TRUE, _far_left(variable), known)]
    for factor, is_included in sorted(starts):
        for point in _zeros(coefficients_at(factor.polynomial, variable)):
            test = (_at if is_included else _just_after)(point, variable)
            cases.append(_substituted(body, variable, point.guard, test, known))
    return either(*cases)


def _equation_for(body: Formula, variable: int) -> Atom | None:
    def merit(each: Atom) -> tuple[int, bool, Factor]:
        coefficients = coefficients_at(each.polynomial, variable)
        return len(coefficients), not coefficients[-1].is_constant(), each.factors[0]

    equations = (part for part in parts_of(body) if isinstance(part, Atom) and part.signs == ZERO)
    return min((e for e in equations if 0 < e.polynomial.degrees()[variable] <= 2), key=merit, default=None)


def _work(body: Formula, variable: int) -> float | None:
    """About how many atoms its elimination makes. None if that should not be tried."""
    atoms = [each for each in atoms_in(body) if variable in each.variables]
    factors = {factor for each in atoms for factor in each.factors if variable in factor.degrees}
    equation = _equation_for(body, variable)
    sources = set(equation.factors) if equation else factors
    degree = max(factor.degrees[variable] for factor in sources)
    if equation and degree == 1:
        return 0.0 if coefficients_at(equation.polynomial, variable)[1].is_constant() else 0.5
    if degree > 2 or (has_quantifiers(body) and degree > 1) or (has_quantifiers(body) and not equation):
        return None
    work = len(sources) * len(atoms) * degree**2
    return work if work <= (_MOST_WORK if degree == 1 else _MOST_WORK_WITH_ROOTS) else None


def _is_tame(formula: Formula, before: Formula) -> bool:
    def extent(each: Formula) -> tuple[int, int]:
        polynomials = [factor.polynomial for part in atoms_in(each) for factor in part.factors]
        return max((int(p.total_degree()) for p in polynomials), default=0), max(map(len, polynomials), default=0)

    (degree, terms), (old_degree, old_terms) = extent(formula), extent(before)
    return degree <= max(_HIGHEST_DEGREE, 2 * old_degree) and terms <= max(_MOST_TERMS, old_terms)


def _is_split_by_equations(part: Formula, variables: Sequence[int]) -> bool:
    is_a_choice = isinstance(part, Junction) and len(part.parts) <= 4
    return is_a_choice and any(all(_equation_for(each, x) for each in parts_of(part, False)) for x in variables)


def _without(variables: Sequence[int], body: Formula, known: Known) -> Formula:
    """That some values of the variables satisfy the body, with as few quantifiers as is cheap."""
    if not (variables := [x for x in variables if x in body.variables]):
        return body
    if len(options := parts_of(body, False)) > 1:
        return simplified(either(*(_without(variables, option, known) for option in options)), known)
    outside = both(*(part for part in parts_of(body) if part.variables.isdisjoint(variables)))
    if outside.size:
        inside = both(*(part for part in parts_of(body) if not part.variables.isdisjoint(variables)))
        return both(outside, _without(variables, inside, knowledge(outside, known)))
    costs = sorted((work, -x) for x in variables if (work := _work(body, x)) is not None)
    choice = next((part for part in parts_of(body) if _is_split_by_equations(part, variables)), None)
    if choice and not (costs and costs[0][0] < 1) and body.size < _MOST_WORK_WITH_ROOTS:
        rest = [part for part in parts_of(body) if part is not choice]
        return _without(variables, either(*(both(option, *rest) for option in parts_of(choice, False))), known)
    for variable in (-x for _, x in costs[:2]):
        if equation := _equation_for(body, variable):
            found = _by_an_equation(equation, body, variable, known)
        else:
            others = both(*(part for part in parts_of(body) if variable not in part.variables))
            own = both(*(part for part in parts_of(body) if variable in part.variables))
            found = both(others, _by_test_points(own, variable, knowledge(others, known)))
        if _is_tame(found, body):
            return _without([x for x in variables if x != variable], simplified(found, known), known)
    return quantified(False, variables, body)


def eliminated(formula: Formula, known: Known) -> Formula:
    """Equivalent wherever what is known holds. Only quantifiers that are cheap to remove are gone."""
    if isinstance(formula, Atom):
        return simplified(formula, known)
    if isinstance(formula, Junction):
        inside = knowledge(formula, known, formula.is_and)
        parts = (part if isinstance(part, Atom) else eliminated(part, inside) for part in formula.parts)
        return simplified(junction(formula.is_and, parts), known)
    if formula.is_universal:
        return negated(eliminated(negated(formula), known))
    variables, body = block_of(formula)
    return _without(variables, eliminated(body, known), known)
