"""`var` and `param` statements: the variables that they make, and their domains."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement

from polylang import limits
from polylang.compiler.arithmetic import checked_size, paired
from polylang.compiler.blocks import checked_shape
from polylang.compiler.complexes import complex_variable, conjugate
from polylang.compiler.evaluator import Scope, evaluate, evaluate_as, located, membership
from polylang.compiler.formulas import check_order, compare
from polylang.compiler.values import (
    List,
    Value,
    as_integer,
    as_variable,
    distinct_variables,
    each,
    has_complex,
    matrix,
    scalars_in,
)
from polylang.errors import InputError
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import TRUE, All, Formula, Integral, Member
from polylang.expressions.shapes import PolynomialShape, UnknownPolynomial
from polylang.syntax import tree

_KINDS = (
    "the kinds are integer, binary, real, complex, symmetric(n), hermitian(n), matrix(m, n) "
    "and polynomial([x, y], degree)"
)


def _as_indices(value: Value) -> range:
    indices = value if isinstance(value, range) else range(1, as_integer(value) + 1)
    if not indices:
        raise InputError("this range of indices is empty")
    return indices


def _family(name: str, ranges: Sequence[range], chosen: tuple[int, ...] = ()) -> Value:
    if not ranges:
        return variable(f"{name}[{', '.join(map(str, chosen))}]" if chosen else name)
    return List(tuple(_family(name, ranges[1:], (*chosen, i)) for i in ranges[0]), ranges[0].start)


def _as_degrees(value: Value) -> range:
    degrees = value if isinstance(value, range) else range(as_integer(value) + 1)
    if not degrees or degrees.start < 0:
        raise InputError("expected a degree such as 4, or a range of degrees such as 2..4")
    limits.check(degrees.stop - 1, limits.DEGREE, "this degree")
    return degrees


def _polynomial(name: str, variables: Sequence[str], degrees: range) -> Value:
    """A coefficient's indices are its monomial's exponents."""
    if any(x.partition("[")[0] == name for x in variables):
        raise InputError(f"`{name}` can't be a polynomial in itself")
    n = len(variables)
    count = math.comb(n + degrees.stop - 1, n) - math.comb(n + degrees.start - 1, n)
    limits.check(count, limits.GENERATED, "the number of coefficients")
    monomials = []
    for degree in reversed(degrees):
        for factors in combinations_with_replacement(variables, degree):
            powers = Counter(factors)
            monomials.append((f"{name}[{', '.join(str(powers[x]) for x in variables)}]", tuple(powers.items())))
    return UnknownPolynomial(PolynomialShape(name, tuple(monomials)))


def _hermitian(name: str, n: int) -> Value:
    """The diagonal is real, and each entry below it is the conjugate of one above."""

    def entry(i: int, j: int) -> Value:
        if i > j:
            return conjugate(entry(j, i))
        return (variable if i == j else complex_variable)(f"{name}[{i}, {j}]")

    return List(tuple(List(tuple(entry(i, j) for j in range(1, n + 1))) for i in range(1, n + 1)))


def _variables(node: tree.Declared, scope: Scope) -> Value:
    name = node.name.text
    if not isinstance(node.shape, tree.Call):
        ranges = [evaluate_as(_as_indices, indices, scope) for indices in node.shape]
        limits.check(math.prod(r.stop - r.start for r in ranges), limits.VARIABLES, "the number of variables")
        limits.check(max((abs(r.start) for r in ranges), default=0), 10**18, "this index")
        return _family(name, ranges)
    kind, arguments = node.shape.function.text, node.shape.arguments
    if (kind, len(arguments)) == ("polynomial", 2):
        variables = evaluate_as(distinct_variables, arguments[0], scope)
        return _polynomial(name, variables, evaluate_as(_as_degrees, arguments[1], scope))
    if (kind, len(arguments)) == ("matrix", 2):
        height, width = checked_shape(*(evaluate_as(as_integer, size, scope) for size in arguments))
        limits.check(height * width, limits.VARIABLES, "the number of variables")
        return _family(name, [range(1, height + 1), range(1, width + 1)])
    if (kind, len(arguments)) == ("hermitian", 1):
        return _hermitian(name, checked_size(evaluate_as(as_integer, arguments[0], scope)))
    if (kind, len(arguments)) != ("symmetric", 1):
        raise InputError("unknown kind of variable", node.shape.span, _KINDS)
    n = checked_size(evaluate_as(as_integer, arguments[0], scope))
    limits.check(n * (n + 1) // 2, limits.VARIABLES, "the number of variables")
    return matrix([[_family(name, [], (min(i, j), max(i, j))) for j in range(1, n + 1)] for i in range(1, n + 1)])  # type: ignore[misc]


def _of_kind(x: Expression, kind: tree.Name) -> Formula:
    known: dict[str, Formula] = {"integer": Integral(x), "binary": Member(x, range(2)), "real": TRUE}
    if kind.text.lower() not in known:
        raise InputError("unknown kind of variable", kind.span, _KINDS)
    return known[kind.text.lower()]


def _domains(value: Value, domain: tree.Node | None, scope: Scope) -> list[Formula]:
    """For each scalar of the value. A bound may differ from entry to entry."""
    scalars = list(scalars_in(value))
    if domain is None:
        return [TRUE] * len(scalars)
    if not (isinstance(domain, tree.Operation) and domain.kind in tree.RELATIONS_OF_A_DOMAIN):
        return [membership(x, domain, scope) for x in scalars]
    bound = evaluate(domain.operands[0], scope)
    ends = scalars_in(located(domain.span, lambda: paired(value, bound, lambda _, end: end, "compare")))
    try:
        check_order(value, domain.kind, bound)
    except InputError as error:
        hint = "for each entry, write an interval such as in [0, inf); for a semidefinite matrix, >> in the query"
        raise InputError(error.message, domain.span, hint) from None
    return [compare(x, domain.kind, end) for x, end in zip(scalars, ends, strict=True)]


def declare(node: tree.Declared, scope: Scope) -> tuple[Value, dict[str, Formula]]:
    """The name's value, and the domain of each of its variables."""
    if node.name.text == "pi":
        raise InputError(f"`{node.name.text}` is a constant, and can't be a variable", node.name.span)
    value = located(node.span, lambda: _variables(node, scope))
    if isinstance(value, UnknownPolynomial):
        if node.domain:
            hint = f"write it in the query, as in forall x: {node.name.text} >= 0"
            raise InputError("a polynomial has no domain", node.domain.span, hint)
        return value, dict.fromkeys(value.shape.coordinates, TRUE)
    if has_complex(value) or (node.kind and node.kind.text.lower() == "complex"):
        if node.domain:
            raise InputError("complex numbers have no order", node.domain.span, "bound abs(...) in the query")
        return value if has_complex(value) else each(value, lambda x: complex_variable(as_variable(x))), {}
    pairs = zip(scalars_in(value), _domains(value, node.domain, scope), strict=True)
    return value, {as_variable(x): All((_of_kind(x, node.kind), part)) if node.kind else part for x, part in pairs}
