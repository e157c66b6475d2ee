"""Input by which people mean two things. Each check raises an error that shows how to write either."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.compiler.builtins import FUNCTIONS, YIELDING
from polylang.compiler.host import EFFECTS, Effects, setting
from polylang.compiler.names import IMAGINARY_UNITS
from polylang.compiler.quantifiers import bound_value, variables_of
from polylang.compiler.values import Function, List, Value, as_formula, as_items, entries_of, is_matrix
from polylang.errors import InputError, Span
from polylang.expressions.determinants import matrix_of
from polylang.expressions.evaluation import constant_sign, is_constant
from polylang.expressions.expression import Expression, merged_atoms, variables_in
from polylang.expressions.formulas import (
    Definite,
    Formula,
    Integral,
    Member,
    Semidefinite,
    Sign,
    conjuncts,
    expressions_in,
    leaves,
)
from polylang.expressions.shapes import MatrixShape, PolynomialShape
from polylang.model.query import Query
from polylang.syntax import tree

Scope = Mapping[str, Value]
Evaluate = Callable[[tree.Node], Value]

_HINT_ON_E = "for a variable, write `var e` first; for Euler's number, exp(1)"
_RISING = (("<=",), ("<",))
_EXPONENT_BEFORE_F = re.compile(r"(?<=d[-+])\d+e[-+]\d+(?=\*?f\b)")


def _is_list(node: object) -> bool:
    return isinstance(node, tree.Operation) and node.kind == "list"


def written_items(node: tree.Node) -> tuple[tree.Node, ...]:
    """What stands between the brackets of a list or a tuple; nothing for any other node."""
    if isinstance(node, tree.Group):
        return tree.between_commas(node.inner)
    return node.operands if isinstance(node, tree.Operation) and _is_list(node) else ()


def _loop_in(node: tree.Node) -> tree.Repeated | None:
    """With brackets around it, or with none."""
    if isinstance(node, tree.Operation) and _is_list(node) and len(node.operands) == 1:
        node = node.operands[0]
    return node if isinstance(node, tree.Repeated) else None


def is_an_index(name: str, loop: tree.Repeated) -> bool:
    """Whether only an integer can stand for it: in a subscript, or at an end of a range."""
    for node in tree.nodes_in(loop):
        if isinstance(node, tree.Operation) and node.kind in ("index", "range"):
            integers = node.operands[1:] if node.kind == "index" else node.operands
            if name in tree.names_in(integers):
                return True
    return False


def _are_ends(low: Value, high: Value) -> bool:
    """Whether they read as those of an interval, as 0 and 1 do, 0 and a, a and a + 1, or -a and a."""
    if not (isinstance(low, Expression) and isinstance(high, Expression)):
        return False
    if is_constant(width := (high - low).pruned()):
        return constant_sign(width) > 0
    return is_constant(low) or is_constant(high) or (not (low + high).terms and low.ordered_terms()[0][1] < 0)


def check_loops(node: tree.Node, evaluate: Evaluate) -> None:
    """`for x in [0, 1]` takes two values, where its writer may have meant all between them."""
    if (loop := _loop_in(node)) is None:
        return
    counters = {name for clause in loop.clauses for name in clause.names}
    for clause in loop.clauses:
        source = clause.source
        if not isinstance(clause.name, tree.Name) or len(items := written_items(source)) != 2:
            continue
        name = clause.name.text
        if is_an_index(name, loop):
            continue
        is_moving = bool((counters - {name}) & tree.names_in(source))
        if isinstance(items[0], tree.Number) if is_moving else _are_ends(*map(evaluate, items)):
            whole, ends = source.span.text, source.span.text[1:-1]
            hint = f"for the interval, write forall {name} in {whole}: ...; for two values, for {name} in {{{ends}}}"
            raise InputError(f"`{clause.span.text}` could mean an interval, or its two ends", clause.span, hint)


def check_slice(clause: tree.Clause, counters: Collection[str]) -> None:
    """If an outer loop has i, then `for (i, j) in arcs` takes the arcs from i in AMPL, and all arcs in Python."""
    if (taken := [name for name in clause.names if name in counters]) and len(taken) < len(clause.names):
        name = taken[0]
        loop = f"for ({', '.join(f'{x}2' if x == name else x for x in clause.names)}) in {clause.source.span.text}"
        hint = f"for those with this {name}, write {loop} if {name}2 == {name}; for all, leave the `if` out"
        raise InputError(f"`{name}` has a value already, which this loop would hide", clause.span, hint)


def check_filters(kind: str, operands: Sequence[tree.Node], scope: Scope) -> None:
    """After `for i in S`, `and i != 2` would be a constraint on a new variable i, and no filter."""
    for loop, after in pairwise(operands):
        if not (isinstance(loop, tree.Repeated) and isinstance(after, tree.Chain) and after.kind == "comparison"):
            continue
        counters = {name for clause in loop.clauses for name in clause.names if name not in scope}
        read = sorted(name for name in counters.intersection(tree.names_read(after)) if is_an_index(name, loop))
        if read and (kind == "and" or len(read) > 1 or after.operators[0] in ("!=", "<", ">")):
            hint = f"for a filter, write `if {after.span.text}` after the loop; for a variable, use another name"
            raise InputError(f"`{read[0]}` is free here, after the end of its loop", after.span, hint)


def check_list_of_one(node: tree.Chain, values: Sequence[Value]) -> None:
    """In Python, [0]*n repeats an item and v + [a] appends one. Nobody writes a vector of one entry so."""
    if node.operators not in (("*",), ("+",)):
        return
    side = int(node.operators == ("+",))
    written, value, other = node.operands[side], values[side], values[1 - side]
    if not _is_list(written) or _loop_in(written) or is_matrix(value) or len(as_items(value)) != 1:
        return
    if (item := written_items(written)[0]) and isinstance(item, tree.Operation) and item.kind == "range":
        return
    if side and isinstance(other, List) and isinstance(node.operands[0], tree.Name):
        hint = f"to append, write {node.operands[0].span.text}.append({item.span.text}) or concat(u, v); to add, no [ ]"
        raise InputError("lists add entry by entry, and this may be meant to join them", hint=hint)
    if not side and isinstance(other, Expression) and is_constant(other):
        count = node.operands[1].span.text
        hint = f"to repeat, write [{item.span.text} for i in 1..{count}]; to scale, {count}*{written.span.text}"
        raise InputError("a number scales a list, and this may be meant to repeat it", hint=hint)


def check_decimal_commas(items: Sequence[tree.Node]) -> None:
    """(x - 0,5) is hardly a pair."""
    for first, second in pairwise(items):
        is_glued = re.fullmatch(r"\d,\d", first.span.source.text[first.span.end - 1 : second.span.start + 1])
        if is_glued and (isinstance(first, tree.Chain) or isinstance(second, tree.Chain)):
            message = "this comma could be in a number, or between two items"
            raise InputError(message, first.span.to(second.span), "between items, write a space after it")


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
    check_filters("comma", nodes, scope)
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


def _has_euler_number(expressions: Sequence[Expression]) -> bool:
    return any(atom.kind == "e" for atom in merged_atoms(expressions).values())


def _check_euler_number(node: tree.Query, query: Query) -> None:
    """After a, b, c and d, the next letter is hardly 2.718."""
    if not {"c", "d"} <= {*query.variables, *query.parameters}:
        return
    if _has_euler_number(query.expressions):
        message = "beside `c` and `d`, `e` could be a variable, or Euler's number"
        raise InputError(message, _place_of("e", node), _HINT_ON_E)
    if found := _EXPONENT_BEFORE_F.search(node.span.text):
        span = Span(node.span.source, node.span.start + found.start(), node.span.start + found.end())
        hint = "for a variable, write `var e` first, and * before the e; for the number, put it in brackets"
        raise InputError(f"`{found[0]}` could be one number, or have the variable `e`", span, hint)


def _check_bounds_on_e(node: tree.Query, query: Query) -> None:
    """Nobody bounds Euler's number, or solves for nothing."""
    signs = (part for part in conjuncts(query.constraints) if isinstance(part, Sign))
    constants = [e for sign in signs if not (e := sign.expression).variables and _has_euler_number([e])]
    is_bounded = any(len(e.atoms) == 1 and e.degree == 1 for e in constants)
    has_no_unknown = not query.variables and not query.parameters and query.kind != "prove"
    is_doubtful = is_bounded or (has_no_unknown and _has_euler_number(query.expressions))
    if is_doubtful and any("e" in tree.names_read(part) for part in (node.target, *node.constraints) if part):
        raise InputError("`e` stands as a variable would, but it is Euler's number", _place_of("e", node), _HINT_ON_E)


def _check_shared_bounds(node: tree.Query) -> None:
    """Books write 0 <= x, y <= 1 for a square."""

    def sides(part: tree.Node) -> tuple[tree.Node, ...]:
        return part.operands if isinstance(part, tree.Chain) and part.operators in _RISING else ()

    written = [part for each in (node.target, *node.constraints) if each for part in tree.between_commas(each)]
    for first, second in pairwise(written):
        if not (sides(first) and sides(second)) or first.span.line != second.span.line:
            continue
        (low, x), (y, high) = sides(first), sides(second)
        are_numbers = not tree.names_in((low, high)) - {"pi"}
        if are_numbers and _is_a_variable(x) and _is_a_variable(y) and x.span.text != y.span.text:
            span = first.span.to(second.span)
            both = first.span.text.removesuffix(x.span.text) + f"[{x.span.text}, {y.span.text}]"
            hint = (
                f"for both, write {both}{second.span.text.removeprefix(y.span.text)}; "
                f"for one each, {first.span.text} and {second.span.text}"
            )
            raise InputError("this could bound both variables on both sides, or each on one side", span, hint)


def check_shared_bound(before: Sequence[tree.Node], relation: tree.Node) -> None:
    """In 0 <= a, b, c <= 1 the first bound may be that of all three."""
    first = before[-1] if before else None
    if not (isinstance(first, tree.Chain) and first.kind == "comparison" and first.span.line == relation.span.line):
        return
    if _is_a_variable(first.operands[-1]) and not tree.names_in(first.operands[0]) - {"pi"}:
        hint = "for both bounds on all, write 0 <= [a, b, c] <= 1; otherwise put the first in brackets"
        raise InputError("the first bound could be for all these names, or for one", first.span, hint)


def _is_a_variable(node: tree.Node) -> bool:
    return isinstance(node, tree.Name) or (isinstance(node, tree.Operation) and node.kind == "index")


def made_symmetric(node: tree.Query, query: Query, scope: Scope) -> dict[str, Value]:
    """The matrices that its constraints make symmetric, as P == P' does, each as a symmetric matrix."""
    signs = (part for part in conjuncts(query.constraints) if isinstance(part, Sign) and part.relation == EQ)
    gaps = (sign.expression for sign in signs if sign.expression.degree == 1 and len(sign.expression.terms) == 2)
    equal = {frozenset(gap.used) for gap in gaps if not sum(gap.terms.values())}
    found: dict[str, Value] = {}
    for name in sorted(tree.names_in(node)) if equal else ():
        if not (isinstance(value := scope.get(name), List) and is_matrix(value)):
            continue
        rows = [row for row in value.items if isinstance(row, List)]
        names = [[x.as_atom if isinstance(x, Expression) else None for x in row.items] for row in rows]
        pairs = list(combinations(range(len(rows)), 2)) if rows and len(rows) == len(rows[0].items) else []
        if pairs and all(frozenset((names[i][j], names[j][i])) in equal for i, j in pairs):
            for i, row in enumerate(rows):
                rows[i] = replace(row, items=(*(above.items[i] for above in rows[:i]), *row.items[i:]))
            found[name] = replace(value, items=tuple(rows))
    return found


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
    for atom in query.atoms.values() if names else ():
        rows = matrix_of(atom.arguments[0]) if atom.kind == "log" else None
        if rows and len(rows) > 1 and (name := names.get(tuple(tuple(e.as_atom or "" for e in row) for row in rows))):
            hint = f"for a definite one, add the constraint {name} >> 0; for any, write log(1*det({name}))"
            message = f"log(det({name})) could be of a definite matrix, or of any with a positive determinant"
            raise InputError(message, _place_of("det", node), hint)


def check_query(node: tree.Query, query: Query, declared: Collection[str]) -> None:
    _check_imaginary_units(node, query, declared)
    _check_euler_number(node, query)
    _check_bounds_on_e(node, query)
    _check_shared_bounds(node)
    _check_polynomials(node, query)
    _check_determinants(node, query)


def may_be_a_constraint(node: tree.Node) -> bool:
    """One in brackets is plainly a statement of its own. The built-in functions that give none may take long."""
    if isinstance(node, tree.Call):
        name = node.function.text
        return name in ("definite", "is_sos", *YIELDING) or name not in (
            *FUNCTIONS,
            "sos",
            "read",
            "table",
            "write",
            "print",
        )
    if isinstance(node, tree.Chain | tree.Operation):
        return node.kind in ("comparison", "and", "or", "comma", "in", "not in", "not", "implies")
    return isinstance(node, tree.Name | tree.Repeated | tree.Quantified)


def _has_unknowns(node: tree.Node, evaluate: Evaluate) -> bool:
    """Whether it is a constraint with some."""
    try:
        with setting(EFFECTS, Effects.REFUSED):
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
