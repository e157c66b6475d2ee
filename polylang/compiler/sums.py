"""Sums of polynomials between ends that have variables, and where such sums are defined."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq_poly

from polylang.compiler import complexes, quantifiers, symbolic
from polylang.compiler.host import host
from polylang.compiler.polynomials import as_expression, check_total, coefficient, degree
from polylang.compiler.values import Value, as_integer
from polylang.errors import InputError
from polylang.expressions import scalars, steps
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import FLOOR, ROOT, Expression, constant, merged_atoms, variables_in
from polylang.expressions.formulas import All, Formula, Integral, Member, expressions_in, leaves

INDEX = "the index"
"""The start of the name of a sum's own variable."""


def _without_whole_terms(end: Expression) -> Expression:
    """It differs from the end by an integer, since the indices of the sums around it are integers."""
    terms = {m: c for m, c in end.terms.items() if c.q > 1 or not m or not all(x.startswith(INDEX) for x, _ in m)}
    return Expression(terms, end.atoms).pruned()


def _domain_of_sum(low: Expression, high: Expression) -> Expression:
    """Zero, defined where the ends are integers and the number of terms is not negative.

    A parameter is left real, since the methods for parameters take no integers. Its cases hold at the integers too.
    """
    ends = [end.pruned() for end in (low, high)]
    rests = map(_without_whole_terms, ends)
    unknown = [end for end in rests if not end.variables or not host().parameters.issuperset(end.variables)]
    whole = [scalars.root(steps.step(FLOOR, end) - end, 2) for end in unknown]
    return constant(0).remembering(*ends, scalars.root(ends[1] - ends[0] + constant(1), 2), *whole)


def _guarded_at_the_ends(term: Expression, k: Expression, low: Expression, high: Expression) -> Expression:
    """The term without its cancelled square roots of what is linear in k, such as the length of an inner sum.

    Such a radicand is never negative in the sum if it is so at neither end, or if the sum is empty.
    """
    needed = {*term.reached(), *merged_atoms(x for atom in term.atoms.values() for x in atom.arguments)}
    roots = {name: atom.arguments[0] for name, atom in term.atoms.items() if atom.kind == ROOT and atom.index == 2}
    linear = {name: e for name, e in roots.items() if name not in needed and as_integer(degree(e, k)) == 1}
    guards = []
    for radicand in (substitute(e, {str(k): end}).pruned() for e in linear.values() for end in (low, high)):
        excesses = (radicand.rational, (radicand - high + low).rational)
        if not any(excess is not None and excess >= 0 for excess in excesses):
            guards.append(scalars.root((radicand * (high - low + constant(1))).pruned(), 2))
    return Expression(term.terms, {x: atom for x, atom in term.atoms.items() if x not in linear}).remembering(*guards)


def power_sum(term: Value, k: Expression, low: Expression, high: Expression) -> Value:
    """The sum of a polynomial in k from low to high. Bernoulli's polynomials have B_n(k + 1) - B_n(k) = n*k^(n - 1)."""
    real, imag = (_guarded_at_the_ends(part, k, low, high) for part in complexes.parts(term))
    check_total(term := complexes.joined(real, imag), str(k))
    parts: list[Value] = [_domain_of_sum(low, high).remembering(real, imag)]
    for n in range(1, as_integer(degree(term, k)) + 2):
        primitive = fmpq_poly.bernoulli_poly(n) / n
        powers = as_expression(primitive, high + constant(1)) - as_expression(primitive, low)
        parts.append(complexes.multiply(coefficient(term, k, constant(n - 1)), powers))
    return symbolic.subs(complexes.extended(symbolic.expand)(complexes.add(parts)), k, low)


def check_integer_ends(values: Sequence[Value], claim: Formula) -> None:
    """`forall n >= 1` is over the real numbers, so any claim about a sum to n would be false between the integers."""
    floors = (atom for e in expressions_in(claim) for atom in symbolic.cancelled_floors(e).values())
    if not (ends := variables_in(atom.arguments[0] for atom in floors if atom.kind == ROOT)):
        return
    names = [name for value in values for name in quantifiers.variables_of(value) if name in ends]
    known = leaves(All((claim, *map(quantifiers.declared_domain, names))))
    integers = variables_in(leaf.expression for leaf in known if isinstance(leaf, Integral | Member))
    if real := [name for name in names if name not in integers]:
        hint = f"for the integers, write forall {real[0]} in 1..inf; for real numbers, the sum's formula"
        raise InputError(f"`{real[0]}` ends a sum, but here takes all real values", hint=hint)
