"""`var` and `param` statements: the variables that they make, and their domains."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from polylang import limits
from polylang.compiler.arithmetic import checked_size, paired
from polylang.compiler.blocks import checked_shape
from polylang.compiler.complexes import complex_variable, conjugate
from polylang.compiler.evaluator import Scope, evaluate, evaluate_as, interval_ends, located, membership, repeat
from polylang.compiler.formulas import between, check_order, compare
from polylang.compiler.indexing import as_axis, as_label
from polylang.compiler.values import (
    List,
    Tuple,
    Value,
    as_formula,
    as_integer,
    as_variable,
    distinct_variables,
    each,
    has_complex,
    matrix,
    mismatch,
    scalars_in,
)
from polylang.errors import InputError
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import TRUE, All, FiniteSet, Formula, Integral, Member
from polylang.expressions.labels import Key, Labels, checked_labels, indexed_name, parts_of
from polylang.expressions.shapes import PolynomialShape, UnknownPolynomial
from polylang.syntax import tree

_KINDS = (
    "the kinds are integer, binary, real, complex, symmetric(n), hermitian(n), matrix(m, n) "
    "and polynomial([x, y], degree)"
)


def _as_indices(value: Value) -> range | Labels:
    if isinstance(value, List | FiniteSet):
        indices: range | Labels = as_axis(value)
    elif isinstance(value, range):
        indices = value
    else:
        raise mismatch("a range, a table, a list or a set of indices", value)
    if not (indices.labels if isinstance(indices, Labels) else indices):
        raise InputError(f"this {'set' if isinstance(indices, Labels) else 'range'} of indices is empty")
    return indices


def _family(name: str, axes: Sequence[range | Labels], chosen: Key = ()) -> Value:
    if not axes:
        return variable(indexed_name(name, chosen))
    labels, first = (axis.labels, axis) if isinstance(axis := axes[0], Labels) else (axis, axis.start)
    return List(tuple(_family(name, axes[1:], (*chosen, *parts_of(label))) for label in labels), first)


def _titled(axis: range | Labels, part: tree.Node | tree.Clause) -> Labels:
    """Indices that no table has given a heading take the names that the declaration gives them."""
    own = axis if isinstance(axis, Labels) else Labels(tuple(axis))
    names = part.names if isinstance(part, tree.Clause) else [part.text] if isinstance(part, tree.Name) else []
    return replace(own, titles=tuple(names)) if len(names) == own.width and not any(own.titles) else own


def _as_loop(node: tree.Declared) -> tree.Repeated:
    """The loop through its indices. Each set that has no name for its members gets one that no script can have."""

    def members(source: tree.Node) -> tree.Node:
        return tree.Operation(source.span, "indices", (source,))

    clauses = (
        (part._replace(source=members(part.source)) if part.name else part)
        if isinstance(part, tree.Clause)
        else tree.Clause(part.span, tree.Name(part.span, f"index {k}"), members(part))
        for k, part in enumerate(() if isinstance(node.shape, tree.Call) else node.shape, 1)
    )
    return tree.Repeated(node.span, node.name, tuple(clauses))


def _listed_array(loop: tree.Repeated, name: str, scope: Scope) -> Value:
    """The array that has an entry for each pass of the loop, under the tuple of its indices."""
    names = [name for clause in loop.clauses for name in clause.names]
    passes = repeat(loop, scope, lambda _, inner: Tuple(tuple(inner[name] for name in names)))
    limits.check(len(passes), limits.VARIABLES, "the number of variables")
    if not passes:
        raise InputError("this set of indices is empty")
    return _family(name, [checked_labels(map(as_label, passes), names)])


def _array(node: tree.Declared, shape: Sequence[tree.Node | tree.Clause], scope: Scope) -> Value:
    """It has a row for each first index, unless a filter or an earlier index leaves some entries out."""
    loop = _as_loop(node)
    earlier: set[str] = set()
    for clause in loop.clauses:
        if not clause.name or earlier.intersection(tree.names_read(clause.source)):
            return _listed_array(loop, node.name.text, scope)
        earlier.update(clause.names)
    axes = [evaluate_as(_as_indices, clause.source, scope) for clause in loop.clauses]
    sizes = (len(axis.labels) if isinstance(axis, Labels) else axis.stop - axis.start for axis in axes)
    limits.check(math.prod(sizes), limits.VARIABLES, "the number of variables")
    limits.check(max((abs(axis.start) for axis in axes if isinstance(axis, range)), default=0), 10**18, "this index")
    has_labels = any(isinstance(axis, Labels) for axis in axes)
    return _family(node.name.text, list(map(_titled, axes, shape)) if has_labels else axes)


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
        return _array(node, node.shape, scope)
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

    def for_each(bound: Value) -> Iterator[Expression]:
        return scalars_in(located(domain.span, lambda: paired(value, bound, lambda _, end: end, "compare")))

    if not (isinstance(domain, tree.Operation) and domain.kind in tree.RELATIONS_OF_A_DOMAIN):
        brackets, bounds = interval_ends(domain, scope) if isinstance(value, List) else ("", [])
        if not any(isinstance(bound, List) for bound in bounds):
            return [membership(x, domain, scope) for x in scalars]
        lows, highs = ([None] * len(scalars) if bound is None else for_each(bound) for bound in bounds)
        return [between(x, low, high, brackets) for x, low, high in zip(scalars, lows, highs, strict=True)]
    ends = for_each(bound := evaluate(domain.operands[0], scope))
    try:
        check_order(value, domain.kind, bound)
    except InputError as error:
        hint = "for each entry, write an interval such as in [0, inf); for a semidefinite matrix, >> in the query"
        raise InputError(error.message, domain.span, hint) from None
    return [compare(x, domain.kind, end) for x, end in zip(scalars, ends, strict=True)]


def _domains_by_index(node: tree.Declared, value: Value, scope: Scope) -> list[Formula]:
    """For each scalar of the value. A domain that reads an index is evaluated for each entry."""
    loop, entries = _as_loop(node), scalars_in(value)
    if not any(tree.names_in(node.domain).intersection(clause.names) for clause in loop.clauses):
        return _domains(value, node.domain, scope)
    return list(map(as_formula, repeat(loop, scope, lambda _, inner: _domains(next(entries), node.domain, inner)[0])))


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
    pairs = zip(scalars_in(value), _domains_by_index(node, value, scope), strict=True)
    return value, {as_variable(x): All((_of_kind(x, node.kind), part)) if node.kind else part for x, part in pairs}
