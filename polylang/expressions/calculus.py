"""Substitution and differentiation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import cast

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.errors import InputError
from polylang.execution.work import spend
from polylang.expressions import scalars
from polylang.expressions.expression import (
    ABS,
    HIGHEST_PLAIN_INDEX,
    POWER,
    RECIPROCAL,
    ROOT,
    SUM,
    VARIABLE,
    Atom,
    AtomRing,
    Expression,
    Operation,
    combination,
    constant,
    inner_first,
    of_atom,
    product,
    total,
)
from polylang.expressions.functions import FUNCTIONS


def substitute(e: Expression, images: Mapping[str, Expression]) -> Expression:
    """Replace variables, all at once. Parts that have cancelled are substituted too, so x/x fails at 0."""
    new: dict[str, Expression] = {}
    done: dict[Expression, Expression] = {}
    keeps_shapes = all(e.atoms[name].kind in (VARIABLE, POWER) for name in images.keys() & e.atoms.keys())

    def of_terms(part: Expression) -> Expression:
        return combination(
            tuple(product(scalars.natural_power(new[x], k) for x, k in m) for m in part.terms),
            tuple(part.terms.values()),
        )

    def of_operation(operation: Operation) -> Expression:
        operands = tuple(done.get(x) or of_terms(x) for x in operation.operands)
        if operation.kind == SUM:
            return combination(operands, operation.numbers)
        return product(scalars.natural_power(x, k) for x, k in zip(operands, operation.numbers, strict=True))

    def image(part: Expression) -> Expression:
        """Products of sums stay as they are written, unless they have an atom that the expression has dropped."""
        nodes = inner_first(part, lambda node: keeps_shapes and node.depth and node not in done)
        operations = {node: node.operation for node in nodes if node.operation}
        if all(x.depth or x.used <= new.keys() for each in operations.values() for x in each.operands):
            done.update((node, of_operation(each)) for node, each in operations.items())
        return done.get(part) or of_terms(part)

    for name, atom in e.atoms.items():
        if name in images:
            new[name] = images[name]
        elif any(not images.keys().isdisjoint(argument.atoms) for argument in atom.arguments):
            new[name] = scalars.rebuilt(atom, [image(argument) for argument in atom.arguments])
        else:
            new[name] = of_atom(name, atom)
    return image(e).remembering(*(x for name, x in new.items() if not e.atoms[name].is_bracket))


def at_values(e: Expression, values: Mapping[str, fmpq]) -> Expression:
    """`substitute` for rationals. It is quick where no atom has one of these variables inside it."""
    if values.keys().isdisjoint(e.atoms):
        return e
    if any(x in values for atom in e.atoms.values() for argument in atom.arguments for x in argument.atoms):
        return substitute(e, {name: constant(q) for name, q in values.items() if name in e.atoms})
    spend(10 + 5 * len(e.terms))
    terms: dict[Monomial, fmpq] = {}
    for monomial, c in e.terms.items():
        rest = tuple((x, k) for x, k in monomial if x not in values)
        terms[rest] = terms.get(rest, 0) + math.prod((values[x] ** k for x, k in monomial if x in values), start=c)
    return Expression({m: c for m, c in terms.items() if c}, {x: a for x, a in e.atoms.items() if x not in values})


def linear_parts(e: Expression, name: str) -> tuple[Expression, Expression] | None:
    """a and b with e = a + b*atom, for the atom of this name. None if a term has a higher power of it."""
    a, b = dict[Monomial, fmpq](), dict[Monomial, fmpq]()
    for monomial, c in e.terms.items():
        if (power := dict(monomial).get(name, 0)) > 1:
            return None
        (b if power else a)[tuple(factor for factor in monomial if factor[0] != name)] = c
    return Expression(a, e.atoms).pruned(), Expression(b, e.atoms).pruned()


def _outer_derivative(atom: Atom, itself: Expression) -> Expression:
    """The derivative of the atom's function, at its argument."""
    inner = atom.arguments[0]
    if function := FUNCTIONS.get(atom.kind):
        return cast(Expression, function.slope(scalars.ARITHMETIC, inner))
    if atom.kind == ROOT and atom.index > HIGHEST_PLAIN_INDEX:
        return (itself * scalars.reciprocal(inner)).scaled(fmpq(1, atom.index))
    if atom.kind == ROOT:
        return (scalars.reciprocal(itself) ** (atom.index - 1)).scaled(fmpq(1, atom.index))
    if atom.kind == RECIPROCAL:
        return -(itself**2)
    if atom.kind == ABS:
        return inner * scalars.reciprocal(itself)
    hint = None if atom.box else "max(a, b) is (a + b + abs(a - b))/2"
    raise InputError(f"{atom.kind} has no derivative as a formula", hint=hint)


def _of_polynomial(e: Expression, name: str) -> Expression:
    spend(10 + len(e.terms))
    terms = {}
    for monomial, c in e.terms.items():
        for i, (x, k) in enumerate(monomial):
            if x == name:
                terms[(*monomial[:i], *[(x, k - 1)] * (k > 1), *monomial[i + 1 :])] = c * k
    return Expression(terms, e.atoms).pruned()


def _by_power_rule(e: Expression, name: str) -> Expression | None:
    """Its rate of change with the argument u of this root or `abs`, by a formula that holds at u = 0 too.

    Such an atom r has r' = r/(n*u), and powers such as u^(4/3) are kept as u*r. None unless u cancels from all terms.
    """
    atom = e.atoms[name]
    if atom.kind not in (ROOT, ABS) or atom.is_bracket:
        return None
    weighted = Expression({m: c * k for m, c in e.terms.items() for x, k in m if x == name}, e.atoms)
    if not (u := atom.arguments[0]).used <= weighted.used:
        return None
    spend(30 + 5 * len(weighted.terms))
    ring = AtomRing([weighted, u])
    quotient, remainder = divmod(ring.polynomial(weighted), ring.polynomial(u))
    return ring.expression(quotient / (atom.index or 1)) if remainder.is_zero() else None


def derivative(e: Expression, name: str) -> Expression:
    if all(atom.kind == VARIABLE for atom in e.atoms.values()):
        return _of_polynomial(e, name)
    rates, inner_rates = {name: constant(1)}, dict[str, Expression]()

    def chain_rule(part: Expression) -> Expression:
        varying = sorted(part.used & inner_rates.keys())
        powers = {x: slope for x in varying if (slope := _by_power_rule(part, x)) is not None}
        summands = [slope * inner_rates[x] for x, slope in powers.items()]
        for monomial, c in part.terms.items():
            for x, k in monomial:
                if x in rates and x not in powers:
                    rest = tuple((y, j - (y == x)) for y, j in monomial if j - (y == x))
                    summands.append(
                        Expression({rest: c * k}, {}) if x == name else Expression({rest: c * k}, e.atoms) * rates[x]
                    )
        return total(summands).remembering(part)

    def of_power(itself: Expression, base: Expression, exponent: Expression) -> Expression:
        summands = []
        if (rate := chain_rule(base)).terms:
            summands.append(exponent * scalars.power(base, exponent - constant(1)) * rate)
        if (rate := chain_rule(exponent)).terms:
            summands.append(itself * scalars.elementary("log", base) * rate)
        return total(summands)

    for other, atom in e.reached().items():
        if not any(argument.used & rates.keys() for argument in atom.arguments):
            continue
        if atom.rule:
            rates[other] = atom.rule.derivative(name)
        elif atom.kind == POWER:
            rates[other] = of_power(of_atom(other, atom), *atom.arguments)
        else:
            inner_rates[other] = chain_rule(atom.arguments[0])
            rates[other] = _outer_derivative(atom, of_atom(other, atom)) * inner_rates[other]
    return chain_rule(e).pruned()
