"""The comparisons of a short query in the shape in which they were typed, for its proof and its certificate.

These are only suggestions. One is used only if it evaluates to what the query has in its place.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from polylang.algebra.numbers.rationals import parse_number
from polylang.compiler.evaluator import Scope, evaluate
from polylang.compiler.values import as_integer, as_variable, scalars_in
from polylang.errors import InputError, Refusal
from polylang.expressions import scalars
from polylang.expressions.expression import Expression
from polylang.model.terms import expression_of, scaled, term_of
from polylang.proofs.terms import COMPARISONS, GROUP_SUMS, MOST_PERMUTED, Term, added, multiplied, number, root, summed
from polylang.syntax import tree

_LONGEST_QUERY, _MOST_TERMS = 2000, 200


class _Shapeless(Exception):
    """The node is not written with arithmetic and roots alone."""


def _leaf(node: tree.Node, scope: Scope) -> Term:
    """A name, or an entry of one. Nothing that may take long is evaluated a second time."""
    if any(isinstance(part, tree.Call | tree.Repeated) for part in tree.nodes_in(node)):
        raise _Shapeless
    if not isinstance(value := evaluate(node, scope), Expression) or len(value.terms) > _MOST_TERMS:
        raise _Shapeless
    return term_of(value)


def _chain(node: tree.Chain, scope: Scope) -> Term:
    result, *others = (_term(operand, scope) for operand in node.operands)
    steps = zip(node.operators, others, strict=True)
    if node.kind == "sum":
        return added([result, *(-term if operator == "-" else term for operator, term in steps)])
    if node.kind not in ("product", "adjacent"):
        raise _Shapeless
    for operator, term in steps:
        if operator == "/" and result.number is not None and term.number:
            result = number(result.number / term.number)
        elif result.kind == "-" or (result.number or 0) < 0:
            result = -(-result / term if operator == "/" else -result * term)
        else:
            result = result / term if operator == "/" else result * term
    return result


def _call(node: tree.Call, scope: Scope) -> Term:
    name, arguments = node.function.text, node.arguments
    if name in scope or node.primes or not arguments:
        raise _Shapeless
    first = _term(arguments[0], scope)
    if name in ("sqrt", "cbrt", "root"):
        return root(first, {"sqrt": 2, "cbrt": 3}.get(name) or as_integer(evaluate(arguments[1], scope)))
    if name in GROUP_SUMS and len(names := list(scalars_in(evaluate(arguments[1], scope)))) <= MOST_PERMUTED:
        return summed(name, first, list(map(as_variable, names)))
    if name in ("abs", "min", "max"):
        return Term(name, [first, *(_term(argument, scope) for argument in arguments[1:])])
    raise _Shapeless


def _power(base: Term, exponent: Term) -> Term:
    """In a term, an exponent that is no number needs a positive base. So it stays only if the language needs one."""
    y = expression_of(exponent)
    if (q := y.rational) is not None:
        return Term("^", [base, number(q)])
    x = expression_of(base)
    power, by_logarithm = scalars.power(x, y), scalars.elementary("exp", y * scalars.elementary("log", x))
    is_the_same = power.terms == by_logarithm.terms and power.atoms.keys() >= by_logarithm.atoms.keys()
    return Term("^", [base, exponent]) if is_the_same else term_of(power)


def _term(node: tree.Node, scope: Scope) -> Term:
    match node:
        case tree.Group():
            return _term(node.inner, scope)
        case tree.Chain():
            return _chain(node, scope)
        case tree.Call():
            return _call(node, scope)
        case tree.Terms():
            factors = [_term(factor, scope) for factor in node.factors]
            sizes = ((parse_number(above) / parse_number(below or "1"), used) for above, below, used in node.products)
            return added(scaled(c, multiplied(factors[k] for k in used)) for c, used in sizes)
        case tree.Operation(kind="negate" | "sqrt"):
            inner = _term(node.operands[0], scope)
            return -inner if node.kind == "negate" else root(inner, 2)
        case tree.Operation(kind="power"):
            return _power(*(_term(operand, scope) for operand in node.operands))
    return _leaf(node, scope)


def _parts(node: tree.Node, scope: Scope) -> Iterator[Term]:
    with contextlib.suppress(_Shapeless, InputError, Refusal):
        if isinstance(node, tree.Group):
            yield from _parts(node.inner, scope)
        elif isinstance(node, tree.Chain) and node.kind in ("and", "or", "comma"):
            yield from (part for operand in node.operands for part in _parts(operand, scope))
        elif isinstance(node, tree.Chain) and node.kind == "comparison":
            sides = [_term(operand, scope) for operand in node.operands]
            for i, operator in enumerate("==" if sign == "=" else sign for sign in node.operators):
                yield from [Term(operator, sides[i : i + 2])] * (operator in COMPARISONS)
        else:
            yield _term(node, scope)


def typed_parts(node: tree.Query, scope: Scope) -> tuple[Term, ...]:
    if node.mode or node.span.end - node.span.start > _LONGEST_QUERY:
        return ()
    nodes = [*([node.target] if node.target else []), *node.constraints]
    return tuple(part for each in nodes for part in _parts(each, scope))
