"""The order of the variables, on which the time of a decomposition depends more than on anything else."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from polylang.algebra.polynomials.sentences import (
    NOT_ZERO,
    ZERO,
    Atom,
    Formula,
    Junction,
    Quantifier,
    atom,
    atoms_in,
    block_of,
    has_quantifiers,
    junction,
    mapped,
    quantified,
)


def in_order(variables: Iterable[int], formula: Formula) -> list[int]:
    """The last is projected first: the one of lowest degree, in the lowest and fewest terms (Brown, 2004)."""
    factors = {factor for each in atoms_in(formula) for factor in each.factors}

    def weight(x: int) -> tuple[int, int, int]:
        using = [m for factor in factors if x in factor.degrees for m in factor.polynomial.monoms() if m[x]]
        return max((int(m[x]) for m in using), default=0), max((int(sum(m)) for m in using), default=0), len(using)

    return sorted(variables, key=weight, reverse=True)


def _pushed_in(is_universal: bool, variable: int, body: Formula) -> Formula:
    """A quantifier keeps only the parts that have its variable."""
    if not isinstance(body, Junction):
        return quantified(is_universal, [variable], body)
    if body.is_and == is_universal:
        return junction(body.is_and, (_pushed_in(is_universal, variable, part) for part in body.parts))
    own = [part for part in body.parts if variable in part.variables]
    inner = junction(body.is_and, own)
    inner = _pushed_in(is_universal, variable, inner) if len(own) == 1 else quantified(is_universal, [variable], inner)
    return junction(body.is_and, (*(part for part in body.parts if variable not in part.variables), inner))


def _scoped(formula: Formula) -> Formula:
    if isinstance(formula, Atom):
        return formula
    if isinstance(formula, Junction):
        return junction(formula.is_and, map(_scoped, formula.parts))
    variables, body = block_of(formula)
    body = _scoped(body)
    for variable in reversed(in_order(variables, body)):
        body = _pushed_in(formula.is_universal, variable, body)
    return body


def renamed(formula: Formula, levels: Mapping[int, int]) -> Formula:
    """For one with no quantifier."""

    def moved(each: Atom) -> Formula:
        ring = each.polynomial.context()
        images = (ring.gen(levels[i] if i in each.variables else 0) for i in range(ring.nvars()))
        return atom(each.polynomial.compose(*images), each.signs)

    return mapped(formula, moved)


def _turn(part: Formula, is_and: bool) -> tuple[bool, int, bool, int]:
    """The first part that decides gives the reasons. Those of low level, and equations, settle the most."""
    is_an_equation = isinstance(part, Atom) and part.signs == (ZERO if is_and else NOT_ZERO)
    weight = sum(factor.degree * len(factor.polynomial) for each in atoms_in(part) for factor in each.factors)
    return has_quantifiers(part), max(part.variables, default=-1), not is_an_equation, weight


def in_turn(formula: Formula) -> Formula:
    if not isinstance(formula, Junction):
        return formula
    return Junction(formula.is_and, tuple(sorted(map(in_turn, formula.parts), key=lambda p: _turn(p, formula.is_and))))


def _levelled(formula: Formula, levels: Mapping[int, int]) -> Formula:
    if isinstance(formula, Atom):
        return renamed(formula, levels)
    if isinstance(formula, Junction):
        return in_turn(junction(formula.is_and, (_levelled(part, levels) for part in formula.parts)))
    level = 1 + max((levels[x] for x in formula.variables), default=-1)
    return Quantifier(formula.is_universal, level, _levelled(formula.body, {**levels, formula.variable: level}))


def arranged(formula: Formula, free: Sequence[int]) -> Formula:
    """Ready to be decided. The free variables take the first levels, and a bound one follows those that it needs."""
    return _levelled(_scoped(formula), {x: level for level, x in enumerate(free)})
