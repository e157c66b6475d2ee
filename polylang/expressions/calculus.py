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


def derivative(e: Expression, name: str) -> Expression:
    if all(atom.kind == VARIABLE for atom in e.atoms.values()):
        return _of_polynomial(e, name)
    rates = {name: constant(1)}

    def chain_rule(part: Expression) -> Expression:
        summands = []
        for monomial, c in part.terms.items():
            for x, k in monomial:
                if x in rates:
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
            rates[other] = _outer_derivative(atom, of_atom(other, atom)) * chain_rule(atom.arguments[0])
    return chain_rule(e).pruned()
