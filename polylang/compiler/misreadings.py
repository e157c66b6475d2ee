"""Input by which people mean two things. Each check raises an error that shows how to write either."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.compiler.builtins import FUNCTIONS
from polylang.compiler.names import IMAGINARY_UNITS
from polylang.compiler.quantifiers import bound_value, variables_of
from polylang.compiler.values import Function, Value, as_formula, as_items, entries_of, is_matrix
from polylang.errors import InputError, Span
from polylang.model.determinants import matrix_of
from polylang.model.expressions.evaluation import constant_sign, is_constant
from polylang.model.expressions.expression import Expression, merged_atoms, variables_in
from polylang.model.formulas import Definite, Formula, Integral, Member, Semidefinite, Sign, expressions_in, leaves
from polylang.model.query import Query
from polylang.model.shapes import MatrixShape, PolynomialShape
from polylang.syntax import tree

Scope = Mapping[str, Value]
Evaluate = Callable[[tree.Node], Value]

_EXPONENT_BEFORE_F = re.compile(r"(?<=d[-+])\d+e[-+]\d+(?=\*?f\b)")


def _is_list(node: object) -> bool:
    return isinstance(node, tree.Operation) and node.kind == "list"


def _loop_in(node: tree.Node) -> tree.Repeated | None:
    """With brackets around it, or with none."""
    if isinstance(node, tree.Operation) and _is_list(node) and len(node.operands) == 1:
        node = node.operands[0]
    return node if isinstance(node, tree.Repeated) else None


def _is_an_index(name: str, loop: tree.Repeated) -> bool:
    """Whether only an integer can stand for it: in a subscript, or at an end of a range."""
    for node in tree.nodes_in(loop):
        if isinstance(node, tree.Operation) and node.kind in ("index", "range"):
            integers = node.operands[1:] if node.kind == "index" else node.operands
            if name in tree.names_in(integers):
                return True
    return False


def _are_ends(low: Value, high: Value) -> bool:
    """Whether they read as those of an interval, as 0 and 1 do, 0 and a, or -a and a."""
    if not (isinstance(low, Expression) and isinstance(high, Expression)):
        return False
    if is_constant(low) and is_constant(high):
        return constant_sign(high - low) > 0
    return is_constant(low) or (not (low + high).terms and low.ordered_terms()[0][1] < 0)


def check_loops(node: tree.Node, evaluate: Evaluate) -> None:
    """`for x in [0, 1]` takes two values, where its writer may have meant all between them."""
    if (loop := _loop_in(node)) is None:
        return
    counters = {clause.name.text for clause in loop.clauses if clause.name}
    for clause in loop.clauses:
        source = clause.source
        if not (clause.name and isinstance(source, tree.Operation) and _is_list(source) and len(source.operands) == 2):
            continue
        name = clause.name.text
        if (counters - {name}) & tree.names_in(source) or _is_an_index(name, loop):
            continue
        if _are_ends(*map(evaluate, source.operands)):
            ends = source.span.text[1:-1]
            hint = f"for the interval, write forall {name} in [{ends}]: ...; for two values, for {name} in {{{ends}}}"
            raise InputError(f"`{clause.span.text}` could mean an interval, or its two ends", clause.span, hint)


def means_items(function: str, argument: tree.Node, value: Value) -> bool:
    """Whether `sum` or `prod` of nested lists is over the outer list's items, and not over all entries."""
    if isinstance(argument, tree.Repeated):
        return True
    has_matrices = is_matrix(as_items(value)[0])
    if isinstance(argument, tree.Operation) and _is_list(argument):
        rows = [each.body if isinstance(each, tree.Repeated) else each for each in argument.operands]
        if has_matrices or all(map(_is_list, rows)):
            return has_matrices
        if _loop_in(argument):
            return True
    elif not has_matrices or all(isinstance(x, Expression) and x.as_atom for x in entries_of(value)):
        return False
    text = argument.span.text if len(argument.span.text) <= 30 else "A"
    hint = f"for all entries, write {function}(entries({text})); for the items, {function}(item for item in {text})"
    raise InputError(f"this {function} could be over all entries, or over the items of the list", argument.span, hint)


def _open_quantifiers(node: tree.Node) -> Iterator[tree.Quantified]:
    """Those whose scope runs to the end of the node, since no bracket closes it."""
    if isinstance(node, tree.Quantified):
        yield node
        yield from _open_quantifiers(node.body)
    elif isinstance(node, tree.Chain | tree.Operation) and node.kind in ("and", "or", "implies", "not"):
        yield from _open_quantifiers(node.operands[-1])


def check_scope(node: tree.Node, later: Sequence[tree.Node], formulas: Sequence[Formula], scope: Scope) -> None:
    """A quantifier's scope ends at a comma, or at `subject to`. Its name must not be free in what comes later."""
    for name in (each.name.text for quantifier in _open_quantifiers(node) for each in quantifier.variables):
        bound, meaning = set(variables_of(bound_value(name, scope))), scope.get(name)
        is_a_number = isinstance(meaning, Expression) and not meaning.variables if name in scope else name == "e"
        for other, formula in zip(later, formulas, strict=True):
            is_read_as_a_number = is_a_number and name in tree.names_read(other)
            if is_read_as_a_number or not bound.isdisjoint(variables_in(expressions_in(formula))):
                hint = "to bring this into its scope, join them with `and` or `implies`; otherwise use another name"
                raise InputError(f"`{name}` is free here, after the end of its quantifier's scope", other.span, hint)


def check_scopes(nodes: Sequence[tree.Node], formulas: Sequence[Formula], scope: Scope) -> None:
    for i, node in enumerate(nodes):
        if any(_open_quantifiers(node)):
            check_scope(node, nodes[i + 1 :], formulas[i + 1 :], scope)


def check_captures(function: Function, arguments: Sequence[Value]) -> None:
    """A quantifier binds its variable in the arguments too. That is wanted of a polynomial, but hardly of a name."""
    definition = function.definition
    pairs = zip(definition.parameters, arguments, strict=True)
    bare = {x.as_atom for parameter, x in pairs if isinstance(x, Expression) and x.as_atom != parameter.text}
    if not bare - {None}:
        return
    bound = (node.name.text for node in tree.nodes_in(definition.body) if isinstance(node, tree.Declared))
    if name := next((name for name in bound if name in bare), None):
        message = f"the argument `{name}` is also a variable that a quantifier in {definition.name.text} binds"
        raise InputError(message, hint="give one of them another name, or write the quantified formula itself")


def _place_of(name: str, node: tree.Query) -> Span:
    spans = (part.span for part in tree.nodes_in(node) if isinstance(part, tree.Name) and part.text == name)
    return min(spans, key=lambda span: span.start, default=node.span)


def _is_a_bound(part: Formula, name: str) -> bool:
    if isinstance(part, Member | Integral):
        return part.expression.as_atom == name
    if not isinstance(part, Sign) or part.relation not in (GE, GT):
        return False
    return part.expression.degree == 1 and part.expression.used == {name}


def _check_imaginary_units(node: tree.Query, query: Query, declared: Collection[str]) -> None:
    """A variable with bounds of its own is meant to be real, and so are i and j together."""
    doubtful = [name for name in IMAGINARY_UNITS if name in (*query.variables, *query.parameters)]
    if "i" in doubtful and "j" in doubtful:
        doubtful = doubtful[2:]
    for name in doubtful:
        if name not in declared and not any(_is_a_bound(part, name) for part in leaves(query.constraints)):
            hint = f"for the imaginary unit, write {name} = complex(0, 1) first; for a real variable, var {name}"
            raise InputError(f"`{name}` could be a variable, or the imaginary unit", _place_of(name, node), hint)


def _check_euler_number(node: tree.Query, query: Query) -> None:
    """After a, b, c and d, the next letter is hardly 2.718."""
    if not {"c", "d"} <= {*query.variables, *query.parameters}:
        return
    if any(atom.kind == "e" for atom in merged_atoms(query.expressions).values()):
        hint = "for a variable, write `var e` first; for Euler's number, exp(1)"
        raise InputError("beside `c` and `d`, `e` could be a variable, or Euler's number", _place_of("e", node), hint)
    if found := _EXPONENT_BEFORE_F.search(node.span.text):
        span = Span(node.span.source, node.span.start + found.start(), node.span.start + found.end())
        hint = "for a variable, write `var e` first, and * before the e; for the number, put it in brackets"
        raise InputError(f"`{found[0]}` could be one number, or have the variable `e`", span, hint)


def _check_polynomials(node: tree.Query, query: Query) -> None:
    """Books write V >= 0 for a polynomial that is nowhere negative."""
    for shape in query.shapes:
        if isinstance(shape, PolynomialShape):
            with_coefficients = (e for e in query.expressions if not set(shape.coordinates).isdisjoint(e.atoms))
            free = set(variables_in(with_coefficients))
            if own := list(dict.fromkeys(x for _, monomial in shape.monomials for x, _ in monomial if x in free)):
                hint = (
                    f"for a condition at every point, write forall {', '.join(own)}: ...; at some point, exists; "
                    f"at a given one, subs({shape.name}, {own[0]}=...)"
                )
                message = f"the unknown polynomial `{shape.name}` stands outside `forall`"
                raise InputError(message, _place_of(shape.name, node), hint)


def _check_determinants(node: tree.Query, query: Query) -> None:
    """A determinant is positive also where two eigenvalues are negative."""
    if any(isinstance(leaf, Semidefinite | Definite) for leaf in leaves(query.constraints)):
        return
    names = {tuple(map(tuple, shape.rows)): shape.name for shape in query.shapes if isinstance(shape, MatrixShape)}
    for atom in merged_atoms(query.expressions).values() if names else ():
        rows = matrix_of(atom.arguments[0]) if atom.kind == "log" else None
        if rows and len(rows) > 1 and (name := names.get(tuple(tuple(e.as_atom or "" for e in row) for row in rows))):
            hint = f"for a definite one, add the constraint {name} >> 0; for any, write log(1*det({name}))"
            message = f"log(det({name})) could be of a definite matrix, or of any with a positive determinant"
            raise InputError(message, _place_of("det", node), hint)


def check_query(node: tree.Query, query: Query, declared: Collection[str]) -> None:
    _check_imaginary_units(node, query, declared)
    _check_euler_number(node, query)
    _check_polynomials(node, query)
    _check_determinants(node, query)


def may_be_a_constraint(node: tree.Node) -> bool:
    """One in brackets is plainly a statement of its own. The built-in functions that give none may take long."""
    if isinstance(node, tree.Call):
        name = node.function.text
        return name in ("definite", "is_sos") or name not in (*FUNCTIONS, "sos", "read")
    if isinstance(node, tree.Chain | tree.Operation):
        return node.kind in ("comparison", "and", "or", "comma", "in", "not", "implies")
    return isinstance(node, tree.Name | tree.Repeated | tree.Quantified)


def _has_unknowns(node: tree.Node, evaluate: Evaluate) -> bool:
    """Whether it is a constraint with some."""
    try:
        return bool(variables_in(expressions_in(as_formula(evaluate(node)))))
    except InputError:  # it is no constraint, or its own statement will say what is wrong
        return False


def check_sequel(node: tree.Query, query: Query, evaluate: Evaluate) -> None:
    """A constraint at the margin would be left out of the query before it. This comes before any answer."""
    if node.sequel is None:
        return
    statement = node.sequel.statement
    if isinstance(statement, tree.Assignment):
        last = tree.between_commas(node.constraints[-1])[-1].span if node.constraints else None
        is_in_the_list = last and (last.line + 1, last.column) == (statement.span.line, statement.span.column)
        is_doubtful = bool(is_in_the_list) and statement.name.text in query.variables
    elif isinstance(statement, tree.Show) and not isinstance(value := statement.value, tree.Query):
        is_of_the_result = not {node.sequel.name_of_result, "_"}.isdisjoint(tree.names_in(value))
        is_doubtful = may_be_a_constraint(value) and not is_of_the_result and _has_unknowns(value, evaluate)
    else:
        return
    if is_doubtful:
        hint = "to add it, put it after `subject to`, indented or after a comma; to print it, put it in brackets"
        raise InputError("this constraint is not part of the query before it", statement.span, hint)
