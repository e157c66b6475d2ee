"""The defining polynomial of a radical expression (Maaz and Strzeboński, section 2)."""

from __future__ import annotations

from polylang.algebra.polynomials.conditions import NE, Condition, Constraint
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    coefficients_in,
    degrees,
    factors,
    generator,
    product,
    sparse_terms,
    substituted,
)
from polylang.algebra.polynomials.subresultants import resultant
from polylang.algebra.systems import nlsat
from polylang.errors import Refusal
from polylang.expressions.expression import Expression, total, variable
from polylang.expressions.expression import product as multiplied
from polylang.reductions.lowering.tower import Tower


def on_graph(p: Polynomial, tower: Tower, e: Expression, z: str) -> Polynomial:
    """`p` with the expression in place of z."""
    return substituted(p, {z: tower.polynomial(e)}, tower.ring)


def defining_polynomial(tower: Tower, e: Expression, z: str) -> Polynomial:
    """A squarefree p(x, z) that is zero at z = e(x) wherever e is defined, with no factor to spare.

    Resultants eliminate the radicals from the outermost in. A radical that occurs twice is eliminated once, which
    keeps the degree below that of the paper's recursion. p is reducible if e is piecewise, as sqrt(x^2) is.
    """
    names = [name for name in e.reached() if name in tower.atoms]
    p = generator(tower.ring, z) - tower.polynomial(e)
    parts = [p]
    for name in reversed(names):
        if tower.names[name] in degrees(p):
            norm = resultant(p, tower.equation(name), tower.ring.variable_to_index(tower.names[name]))
            parts = [q for q in factors(norm) if z in degrees(q)]
            p = product(tower.ring, parts)
    graph: list[Condition] = tower.definitions(name for name in e.atoms if name in tower.atoms)

    def vanishes(candidates: list[Polynomial]) -> bool:
        nonzero = [Constraint(on_graph(q, tower, e, z), NE) for q in candidates]
        return nlsat.find_point(tower.ring, [*graph, *nonzero]) is None

    # Where a factor without z was dropped, the rest may fail to vanish; only quotients give such factors.
    if not parts or (not coefficients_in(p, z)[-1].is_constant() and not vanishes(parts)):
        raise Refusal(f"resultants give no defining polynomial of `{e}`")
    for part in sorted(parts, key=len, reverse=True):
        if len(parts) > 1 and vanishes(others := [q for q in parts if q is not part]):
            parts = others
    p = product(tower.ring, parts)
    return p if coefficients_in(p, z)[-1].leading_coefficient() > 0 else -p


def defining_expression(e: Expression, name: str) -> Expression:
    """The defining polynomial in the user's variables and `name`, highest power of `name` first."""
    tower = Tower(e.variables, e.atoms, spare=1)
    [z] = tower.spare
    labels = {x: label for label, x in tower.names.items()}
    groups = []
    for power, coefficient in reversed(list(enumerate(coefficients_in(defining_polynomial(tower, e, z), z)))):
        table = sparse_terms(coefficient)
        monomials = (multiplied(variable(labels[x]) ** k for x, k in m).scaled(c) for m, c in table.items())
        if not coefficient.is_zero():
            groups.append(total(list(monomials)) * variable(name) ** power)
    result = total(groups)
    return Expression(result.terms, result.atoms, " + ".join(map(str, groups)).replace("+ -", "- "))
