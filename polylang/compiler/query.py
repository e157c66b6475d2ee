"""From the syntax of a query to a `Query`."""

from __future__ import annotations

import contextlib
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.notation import natural_order
from polylang.compiler import misreadings
from polylang.compiler.complexes import real_variables
from polylang.compiler.evaluator import Scope, evaluate, evaluate_as, formula, keyword_argument, located
from polylang.compiler.instances import unpinned_constraints
from polylang.compiler.quantifiers import with_declared_domains
from polylang.compiler.values import (
    List,
    Value,
    as_formula,
    as_integer,
    as_rows,
    as_scalar,
    as_vector,
    holds_constraints,
    is_matrix,
    scalars_in,
    unknowns_of,
)
from polylang.errors import InputError, UndefinedValue, closest
from polylang.expressions.expression import Expression, constant, variables_in
from polylang.expressions.formulas import TRUE, All, Either, Formula, Quantified, expressions_in
from polylang.expressions.shapes import MatrixShape, Shape, UnknownPolynomial, shapes_within
from polylang.model.origins import Listed, Place
from polylang.model.query import Option, Options, Query
from polylang.syntax import tree


def names_in(variables: Value) -> list[str]:
    return [name for x in scalars_in(real_variables(variables)) for name in unknowns_of(x)]


def _shapes(names: Sequence[str], scope: Scope) -> Iterator[Shape]:
    for stem in dict.fromkeys(name.partition("[")[0] for name in names if name.endswith("]")):
        if isinstance(value := scope.get(stem, ""), UnknownPolynomial) and value.shape.name == stem:
            yield value.shape
        elif is_matrix(value):
            with contextlib.suppress(InputError):  # it has more indices than two
                rows = tuple(tuple(e.as_atom or "" for e in row) for row in as_rows(value))
                if rows[0][0] == f"{stem}[1, 1]" and all(x.startswith(f"{stem}[") for row in rows for x in row):
                    yield MatrixShape(stem, rows)


def _variable_order(name: str) -> list[Any]:
    """The parts of a complex variable stand together, the real one first."""
    return [natural_order(name[3:-1] if name.endswith(")") else name), name.startswith("im(")]


def _with_domains(names: Iterable[str], domains: Mapping[str, Formula]) -> dict[str, Formula]:
    """Each name with its domain. One such as [0, y] can bring in more names."""
    pending, found = list(names), {}
    for name in pending:
        if name not in found:
            found[name] = domains.get(name, TRUE)
            pending += (x for e in expressions_in(found[name]) for x in e.variables)
    return found


def _junctions(formula: Formula) -> Iterator[All | Either]:
    if isinstance(formula, Quantified):
        yield from _junctions(formula.body)
    elif isinstance(formula, All | Either):
        yield formula
        for part in formula.parts:
            yield from _junctions(part)


def _notes_in(formula: Formula) -> tuple[str, ...]:
    """Raises an error if Python has decided a part of it."""
    junctions = list(_junctions(formula))
    if any(each.is_from_python for each in junctions):
        hint = (
            "on SymPy expressions, == and != give one of those at once, so write Eq(a, b) or Ne(a, b); "
            "to choose constraints by data, write C for k in 1..n if flags[k]"
        )
        raise InputError("a constraint or a claim is Python's True or False", hint=hint)
    return tuple(dict.fromkeys(each.note for each in junctions if each.note))


def make_query(
    kind: str,
    target: Value | None,
    constraints: list[Formula],
    domains: Mapping[str, Formula],
    parameters: Container[str] = (),
    unknowns: Sequence[str] = (),
) -> Query:
    """`target` is what follows the keyword: the objective, the variables to find, the system or the claim.

    If there are `unknowns`, all other names are parameters.
    """
    objective, listed = constant(0), []
    claim: Formula = TRUE
    others: list[Expression] = []
    if kind == "prove" and target is not None:
        claim = as_formula(target)
    elif kind == "plot" and isinstance(target, List) and target.items and not holds_constraints(target):
        objective, *others = as_vector(target)
    elif kind == "plot" and target is not None and not isinstance(target, Expression):
        constraints = [as_formula(target), *constraints]
    elif kind not in ("find", "solve") and target is not None:
        objective = as_scalar(target)
    elif target is not None and (kind == "solve" or isinstance(target, Formula)):
        constraints = [as_formula(target), *constraints]
    elif target is not None:
        listed = names_in(target)
    claim, *constraints = (with_declared_domains(each, domains) for each in (claim, *constraints))
    constraints = list(map(unpinned_constraints, constraints))
    parts = [objective, *others, *expressions_in(All((claim, *constraints)))]
    met = sorted(variables_in(parts), key=_variable_order)
    names = _with_domains([*listed, *unknowns, *met], domains)
    limits.check(len(names), limits.VARIABLES, "the number of variables")
    sought = {*listed, *unknowns}
    given = dict.fromkeys(x for x in names if kind != "plot" and x not in sought and (unknowns or x in parameters))
    assumptions: list[Formula] = []
    written = len(constraints)
    for name, domain in names.items():
        is_assumed = name in given and all(x in given for e in expressions_in(domain) for x in e.variables)
        (assumptions if is_assumed else constraints).extend([domain] * (name in domains))
    notes = _notes_in(All((claim, *constraints, *assumptions)))
    variables = tuple(name for name in names if name not in given)
    query = Query(kind, objective, All(tuple(constraints)), variables, claim, curves=tuple(others), written=written)
    origin = Listed([Place()] * written, has_arrays=True)
    return replace(query, parameters=tuple(given), assumptions=All(tuple(assumptions)), notes=notes, origin=origin)


def compile_query(
    node: tree.Query,
    scope: Scope,
    domains: Mapping[str, Formula],
    methods: Mapping[str, Options],
    parameters: Container[str] = (),
) -> Query:
    """`methods` has the words that may follow `using`."""
    target: Value | None = None
    if node.kind in ("find", "plot") and isinstance(node.target, tree.Chain) and node.target.kind == "comma":
        items = [evaluate(operand, scope) for operand in node.target.operands]
        if all(isinstance(x, Formula) for x in items):
            misreadings.check_scopes(node.target.operands, list(map(as_formula, items)), scope)
        target = All(tuple(items)) if all(isinstance(x, Formula) for x in items) else List(tuple(items))  # type: ignore[arg-type]
    elif node.target is not None:
        target = evaluate(node.target, scope)
    written = [part for each in node.constraints for part in tree.between_commas(each)]
    constraints = [formula(part, scope) for part in written]
    misreadings.check_scopes(written, constraints, scope)
    if node.target is not None and isinstance(target, Formula):
        for part in tree.between_commas(node.target):
            misreadings.check_scope(part, written, constraints, scope)
    located(
        node.span, lambda: limits.check(All(tuple(constraints)).size, limits.CONSTRAINTS, "the number of constraints")
    )
    unknowns = [name for each in node.unknowns for name in evaluate_as(names_in, each, scope)]
    build = partial(make_query, node.kind, target, constraints, domains, parameters, unknowns)
    query = located((node.target or node).span, build)
    query = replace(query, shapes=shapes_within(_shapes(query.variables, scope), set(query.variables)))
    listed = tree.names_in(node.target) if node.kind == "find" and not isinstance(target, Formula) else ()
    misreadings.check_query(node, query, {*domains, *listed, *unknowns})
    if symmetric := misreadings.made_symmetric(node, query, scope):
        for part in written:  # `<` and `>` are as ambiguous for these as for a matrix that is declared symmetric
            with contextlib.suppress(UndefinedValue):
                formula(part, {**scope, **symmetric})
    misreadings.check_sequel(node, query, lambda sequel: evaluate(sequel, scope))
    if node.within:
        query = replace(query, gap=_gap(node.within, scope))
    if node.method is None:
        return query
    method, options = method_and_options(node.method, scope, methods)
    return replace(query, method=method, options=options)


def _gap(node: tree.Within, scope: Scope) -> fmpq:
    gap = evaluate_as(as_scalar, node.gap, scope).rational
    if gap is None or gap < 0:
        raise InputError("a gap is a rational number, and not negative", node.gap.span, "write within 1%")
    if gap >= 1 and not node.is_percentage:
        raise InputError("a gap is relative, so this would be 100% or more", node.span, f"write {node.span.text}%")
    return gap / 100 if node.is_percentage else gap


def method_and_options(node: tree.Call, scope: Scope, methods: Mapping[str, Options]) -> tuple[str, dict[str, Option]]:
    name = node.function.text.lower()
    if name not in methods:
        near = closest(name, methods)
        hint = f"did you mean {near}?" if near else f"the methods are {', '.join(methods)}"
        raise InputError(f"unknown method `{name}`", node.function.span, hint)
    options: dict[str, Option] = {}
    for argument in node.arguments:
        sides = keyword_argument(argument)
        key = sides[0].span.text if sides else ""
        if sides is None or key not in methods[name]:
            known = f"write option=value, with one of: {', '.join(methods[name])}" if methods[name] else None
            raise InputError(f"{name} has no such option", argument.span, known)
        if words := methods[name][key]:
            options[key] = sides[1].span.text.strip('"').lower()
            if options[key] not in words:
                raise InputError(f"{key} must be one of: {', '.join(words)}", sides[1].span)
        elif 0 <= (number := evaluate_as(as_integer, sides[1], scope)) < 2**63:
            options[key] = number
        else:
            raise InputError(f"{key} must be a natural number, under the limit of 2^63", sides[1].span)
    return name, options
