"""Simplification by what the surrounding atoms say (Dolzmann and Sturm, 1997). It decomposes nothing."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

from polylang.algebra.polynomials.irreducible import Factor
from polylang.algebra.polynomials.multivariate import constant_term
from polylang.algebra.polynomials.sentences import (
    ANY,
    FALSE,
    NEGATIVE,
    NOT_NEGATIVE,
    NOT_ZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Formula,
    Junction,
    Quantifier,
    junction,
    mirrored,
    of_factors,
    parts_of,
    quantified,
)
from polylang.execution.work import spend

Known = Mapping[tuple[Factor, ...], int]
"""The signs that some products can have."""

_MOST_TERMS, _MOST_ROUNDS = 30, 3


def _times(a: int, b: int) -> int:
    return (b if a & POSITIVE else 0) | (mirrored(b) if a & NEGATIVE else 0) | (a & ZERO)


def _plus(a: int, b: int) -> int:
    ways = (a | b) & NOT_ZERO
    return ANY if ways == NOT_ZERO else ways | (a & b & ZERO)


def _is_linear(factors: tuple[Factor, ...]) -> bool:
    return len(factors) == 1 and factors[0].polynomial.total_degree() == 1


def _by_terms(factor: Factor, known: Known) -> int:
    """From the signs of the variables."""
    if len(factor.polynomial) > _MOST_TERMS:
        return ANY
    own = {f.level: signs for (f, *rest), signs in known.items() if not rest and len(f.polynomial) == 1}
    total = ZERO
    for exponents, c in factor.polynomial.terms():
        term = POSITIVE if c > 0 else NEGATIVE
        for i in (i for i in factor.degrees if exponents[i]):
            signs = own.get(i, ANY)
            term = _times(term, signs if exponents[i] % 2 else (signs | mirrored(signs)) & NOT_NEGATIVE)
        if (total := _plus(total, term)) == ANY:
            break
    return total


def _by_a_parallel(factor: Factor, known: Known) -> int:
    """From linear polynomials that differ from a multiple of it by a constant."""
    signs, p = ANY, factor.polynomial / factor.polynomial.leading_coefficient()
    for others, theirs in known.items():
        if others[0].degrees == factor.degrees and _is_linear(others):
            gap = p - others[0].polynomial / others[0].polynomial.leading_coefficient()
            if gap.is_constant() and not gap.is_zero():
                signs &= _plus(theirs, POSITIVE if constant_term(gap) > 0 else NEGATIVE)
    return signs


def possible_signs(factor: Factor, known: Known) -> int:
    spend(15 + 2 * len(known))
    signs = known.get((factor,), ANY) & _by_terms(factor, known)
    return signs & _by_a_parallel(factor, known) if _is_linear((factor,)) else signs


def _of_atom(atom: Atom, known: Known) -> Formula:
    each = {factor: possible_signs(factor, known) for factor in atom.factors}
    possible = reduce(_times, each.values()) & known.get(atom.factors, ANY)
    if not possible & atom.signs or possible | atom.signs == atom.signs:
        return TRUE if possible & atom.signs else FALSE
    is_flipped = sum(signs == NEGATIVE for signs in each.values()) % 2
    kept = tuple(factor for factor, signs in each.items() if signs not in (POSITIVE, NEGATIVE))
    signs = ZERO if atom.signs & possible == ZERO else atom.signs
    return of_factors(kept, mirrored(signs) if is_flipped else signs)


def knowledge(formula: Formula, known: Known | None = None, is_and: bool = True) -> Known:
    """With what the atoms of a conjunction say, or the failure of those of a disjunction."""
    spend(5 + len(parts_of(formula, is_and)))
    more = dict(known or {})
    for part in parts_of(formula, is_and):
        if isinstance(part, Atom):
            more[part.factors] = more.get(part.factors, ANY) & (part.signs if is_and else ANY - part.signs)
    return more


def _without_absorbed(parts: list[Formula], is_and: bool) -> list[Formula]:
    """A or (A and B) is A."""
    spend(len(parts) * (15 + len(parts) / 5))
    sets = [frozenset(parts_of(part, not is_and)) for part in parts]
    return [
        part for i, part in enumerate(parts) if not any(other < sets[i] for other in sets) and sets[i] not in sets[:i]
    ]


def simplified(formula: Formula, known: Known) -> Formula:
    """Equivalent wherever what is known holds."""
    if isinstance(formula, Atom):
        return _of_atom(formula, known)
    if isinstance(formula, Quantifier):
        return quantified(formula.is_universal, [formula.variable], simplified(formula.body, known))
    is_and, result = formula.is_and, junction(formula.is_and, formula.parts)
    for _ in range(_MOST_ROUNDS):
        parts = list(parts_of(result, is_and))
        for i in (i for i, part in enumerate(parts) if isinstance(part, Atom)):
            others = Junction(is_and, (*parts[:i], *parts[i + 1 :]))
            parts[i] = simplified(parts[i], knowledge(others, known, is_and))
        inside = knowledge(Junction(is_and, tuple(parts)), known, is_and)
        parts = [part if isinstance(part, Atom) else simplified(part, inside) for part in parts]
        new = junction(is_and, _without_absorbed(list(parts_of(junction(is_and, parts), is_and)), is_and))
        if new.size == result.size:
            return new
        result = new
    return result
