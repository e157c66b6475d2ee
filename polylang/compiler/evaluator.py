"""From a syntax tree to a value."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import partial, reduce
from itertools import takewhile
from typing import TypeGuard, TypeVar, cast

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import parse_number
from polylang.compiler import (
    arithmetic,
    calculus_calls,
    complexes,
    definitions,
    formulas,
    indexing,
    integers,
    lists,
    misreadings,
    quantifiers,
    sets,
    sums,
    symbolic,
)
from polylang.compiler.attributes import attribute
from polylang.compiler.builtins import CONSTANTS, FUNCTIONS
from polylang.compiler.host import HOST, hidden, host, stand_in
from polylang.compiler.names import INFINITIES, SYNONYMS, is_implicit_variable, unknown_function, unknown_name
from polylang.compiler.shorthand import Shorthand
from polylang.compiler.tables import Table
from polylang.compiler.values import (
    JOINING,
    Complex,
    Function,
    LabelSet,
    List,
    Native,
    Tuple,
    Value,
    as_formula,
    as_integer,
    as_items,
    as_monomial,
    as_scalar,
    as_square,
    as_variable,
    entries_of,
    has_complex,
    holds_constraints,
    is_matrix,
    is_vector,
    listing,
)
from polylang.errors import InputError, PolylangError, Refusal, Span, UndefinedValue
from polylang.expressions.determinants import with_its_matrix
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import Expression, constant, merged_atoms, variable
from polylang.expressions.formulas import FALSE, TRUE, All, Between, Either, FiniteSet, Formula, negated, truth
from polylang.expressions.labels import Label, Labels
from polylang.expressions.sparse import monomial_product
from polylang.model.answer import Answer, is_affirmative
from polylang.syntax import tree

T = TypeVar("T")
Scope = Mapping[str, Value]
Reader = Callable[[tree.Node, Scope], Value]
_CALLS_NAMED = 8
_OF_FORMULAS = ("diff", "integrate", "taylor", "limit", "gradient", "hessian", "expand", "factor", "simplify", "roots")
_PRODUCTS = {
    "/": complexes.divide,
    ".*": complexes.multiply_entries,
    "./": complexes.divide_entries,
    "//": integers.floor_quotient,
    "%": FUNCTIONS["mod"],
}
# During the first pass of every enclosing loop, how many passes there will be if all are like it.
_passes = ContextVar("passes", default=1)


def located(span: Span, action: Callable[[], T]) -> T:
    """Run an action, and point its errors at `span` unless they know a better place."""
    try:
        return action()
    except InputError as error:
        error.span = error.span or span
        raise


def evaluate_as(kind: Callable[[Value], T], node: tree.Node, scope: Scope) -> T:
    return located(node.span, lambda: kind(evaluate(node, scope)))


def evaluate(node: tree.Node, scope: Scope) -> Value:
    try:
        match node:
            case tree.Name():
                return _lookup(node.text, scope)
            case tree.Number():
                return constant(parse_number(node.text))
            case tree.Chain():
                return _chain(node, scope)
            case tree.Terms():
                return _terms(node, scope)
            case tree.Operation():
                return _operation(node, scope)
            case tree.Group():
                return _group(node, scope)
            case tree.Call():
                return _call(node, scope)
            case tree.Repeated():
                return _list([node], scope)
            case tree.Quantified():
                return _quantified(node, scope)
            case tree.Attribute():
                return attribute(evaluate(node.owner, scope), node.name)
            case tree.Text():
                return node.text
            case tree.Query():
                return host().answer(node, scope)
    except InputError as error:
        error.span = error.span or node.span
        raise


def shown(node: tree.Node, scope: Scope) -> Value:
    """The value of a line that is only an expression. There a tuple needs no brackets, as in Python."""
    operands = tree.between_commas(node)
    is_compared = any(isinstance(each, tree.Chain) and each.kind == "comparison" for each in operands)
    is_a_tuple = len(operands) > 1 and not is_compared and not re.search(r"\d,\d", node.span.text)  # 2,5 may be 2.5
    return evaluate(tree.Group(node.span, node) if is_a_tuple else node, scope)


def formula(node: tree.Node, scope: Scope) -> Formula:
    return evaluate_as(as_formula, node, scope)


def _lookup(name: str, scope: Scope) -> Value:
    if name in scope and not isinstance(value := scope[name], Native):
        return value
    if name in CONSTANTS:
        return CONSTANTS[name]
    if name in ("True", "False"):
        return CONSTANTS[name.lower()]
    if is_implicit_variable(name):
        return variable(name)
    if name in FUNCTIONS or name in scope:
        raise InputError(f"`{name}` is a function", hint=f"call it, as in {name}(...)")
    raise unknown_name(name, [*scope, "pi", *FUNCTIONS])


class _Sampled(Exception):
    """It ends a loop at its first value."""


def _sample(node: tree.Node, scope: Scope) -> Value | None:
    def stop(body: tree.Node, inner: Scope) -> Value:
        raise _Sampled(evaluate(body, inner))

    if not isinstance(node, tree.Repeated):
        return evaluate(node, scope)
    try:
        repeat(node, scope, stop)
    except _Sampled as first:
        return cast(Value, first.args[0])
    return None


def shorthand(scope: Scope) -> Shorthand:
    return Shorthand(scope, partial(_sample, scope=scope))


def condition(node: tree.Node, scope: Scope, by_items: bool = True) -> bool | Formula:
    """Its truth, which is proved; or its formula, if that depends on variables. `and` and `or` stop as in Python.

    With `by_items`, `in` may ask for an item of a list, and is the opposite of `not in`.
    """
    if isinstance(node, tree.Group) and len(tree.between_commas(node.inner)) == 1:
        return condition(node.inner, scope, by_items)
    if _is(node, "not"):
        return not inner if isinstance(inner := condition(node.operands[0], scope, by_items), bool) else negated(inner)
    if isinstance(node, tree.Chain) and node.kind in ("and", "or"):
        return _joined_condition(node, scope, by_items)
    if _is(node, "in") and by_items:
        value, domain = evaluate(node.operands[0], scope), node.operands[1]
        return located(node.span, lambda: _truth_of(negated(_exclusion(value, domain, scope))))
    return evaluate_as(_truth_of, node, scope)


def _joined_condition(node: tree.Chain, scope: Scope, by_items: bool) -> bool | Formula:
    """The truth of an `and` or an `or`. An operand that can't be decided does no harm if a later one settles it."""
    decisive, open_parts, undecided = node.kind == "or", [], None
    for operand in node.operands:
        try:
            part = condition(operand, scope, by_items)
        except Refusal as refusal:
            undecided = undecided or refusal
            continue
        if part is decisive:
            return decisive
        open_parts += [] if isinstance(part, bool) else [part]
    if undecided:
        raise undecided
    return (Either if decisive else All)(tuple(open_parts)) if open_parts else not decisive


def _truth_of(value: Value) -> bool | Formula:
    if isinstance(value, Answer):
        if (verdict := is_affirmative(value)) is None:
            raise Refusal(f"this result is {value.status}, so it is neither true nor false")
        return verdict
    claim = as_formula(value)
    verdict = truth(HOST.get().decided(claim) if HOST.get(None) else claim)
    return claim if verdict is None else verdict


def decision(node: tree.Node, scope: Scope, by_items: bool = True, what: str = "this condition depends") -> bool:
    if not isinstance(verdict := condition(node, scope, by_items), bool):
        raise InputError(f"{what} on variables", node.span, "to ask whether it always holds, write (prove ...)")
    return verdict


def _conditional(node: tree.Operation, scope: Scope) -> Value:
    """With a condition on variables, it is a piecewise formula, or a choice between two constraints."""
    test, *branches = node.operands
    if isinstance(when := condition(test, scope), bool):
        return evaluate(branches[not when], scope)
    first, second = (evaluate(branch, scope) for branch in branches)
    if isinstance(first, Formula):
        return Either((All((when, first)), All((negated(when), as_formula(second)))))
    return FUNCTIONS["piecewise"](when, first, TRUE, second)


def _exclusion(value: Value, domain: tree.Node, scope: Scope) -> Formula:
    """`not in`. A list of two integers is an interval after `in`, but a Python user means its items."""
    brackets, inside = _as_interval(domain)
    is_whole = isinstance(value, Expression) and value.rational is not None and value.rational.q == 1
    is_written_interval = len(inside) == 2 and (brackets in ("[)", "(]") or (brackets != "range" and not is_whole))
    is_written_interval &= not isinstance(value, str) and not any(isinstance(x, tree.Group) for x in inside)
    if is_written_interval or any(_infinity(end, scope) for end in inside):
        return negated(membership(value, domain, scope))
    return located(domain.span, lambda: formulas.exclusion(value, evaluate(domain, scope), brackets or "[]"))


def _changed(node: tree.Operation, scope: Scope) -> Value:
    """The list after L.append(a), or after L[i] = a."""
    name, (whole, item, *indices) = node.operands[0].span.text, (evaluate(each, scope) for each in node.operands)
    if not isinstance(whole, List):
        hint = f"start with a list, as in {name} = [0 for i in 1..n]; to compare, write `==`"
        raise InputError(f"`{name}` is no list, so it has no entry to set", hint=hint)
    if node.kind == "append":
        if isinstance(whole.first, Labels):
            raise InputError(f"`{name}` has labels, and a new item would have none")
        limits.check(len(whole.items) + 1, limits.LIST_LENGTH, "the length of this list")
        items = (*whole.items, item)
        return List(indexing.with_rows_aligned(items) if indexing.has_labels(item) else items, whole.first)
    old = indexing.indexed(whole, indices)
    if isinstance(old, Expression) and (old.as_atom or "").startswith(f"{name}["):
        raise InputError(f"`{old}` is a variable, and takes no value", hint="for a constraint, write `==`")
    return _with_entry(whole, list(indexing.flattened(indices)), item)


def _with_entry(whole: Value, indices: Sequence[indexing.Index], item: Value) -> Value:
    if not indices:
        if arithmetic.shape_of(whole) != arithmetic.shape_of(item):
            raise InputError(f"expected {arithmetic.shape_of(whole)}, found {arithmetic.shape_of(item)}")
        return indexing.aligned(whole, item)[1] if isinstance(whole, List) and isinstance(item, List) else item
    assert isinstance(whole, List)
    items, (position, rest) = list(whole.items), indexing.chosen_by(whole, indices)
    if not isinstance(position, int):
        raise InputError("only one entry or row can be set at a time")
    items[position] = _with_entry(items[position], rest, item)
    changed = List(tuple(items), whole.first, reading=whole.reading)
    return indexing.table_of_rows(changed) if isinstance(whole, Table) else changed


def _group(node: tree.Group, scope: Scope) -> Value:
    """Between commas stand constraints, or else the items of a tuple."""
    if len(operands := tree.between_commas(node.inner)) == 1:
        return evaluate(node.inner, scope)
    operands = tuple(shorthand(scope).constraints(operands))
    items = tuple(evaluate(operand, scope) for operand in operands)
    if all(isinstance(x, Formula) or (isinstance(x, List) and holds_constraints(x)) for x in items):
        return _junction("comma", operands, tuple(map(as_formula, items)), scope)
    misreadings.check_decimal_commas(operands)
    return Tuple(items)


def _junction(kind: str, operands: Sequence[tree.Node], parts: tuple[Formula, ...], scope: Scope) -> Formula:
    if kind == "comma":
        misreadings.check_scopes(operands, parts, scope)
    else:
        misreadings.check_filters(kind, operands, scope)
    joined = Either(parts) if kind == "or" else All(parts)
    limits.check(joined.size, limits.CONSTRAINTS, "the number of constraints")
    return joined


def _joined_parts(kind: str, operands: Sequence[tree.Node], scope: Scope) -> tuple[Formula, ...]:
    """The formula of each operand. One may be undefined after another has settled an `and` or an `or`."""
    parts: list[Formula] = []
    for operand in operands:
        try:
            parts.append(formula(operand, scope))
        except UndefinedValue:
            if kind == "comma" or not any(truth(part) is (kind == "or") for part in parts):
                raise
            parts.append(FALSE)
    return tuple(parts)


def _chain(node: tree.Chain, scope: Scope) -> Value:
    if node.kind in ("and", "or", "comma"):
        operands = shorthand(scope).constraints(node.operands) if node.kind == "comma" else node.operands
        return _junction(node.kind, operands, _joined_parts(node.kind, operands, scope), scope)
    if node.kind == "comparison":
        return _comparison(node, scope)
    values = [evaluate(operand, scope) for operand in node.operands]
    steps = zip(node.operators, values[1:], node.operands[1:], strict=True)
    misreadings.check_list_of_one(node, values)
    if node.kind == "sum" and any(isinstance(value, FiniteSet | LabelSet) for value in values[1:]):
        if "+" in node.operators:
            raise InputError("sets can't be added", hint="write A union B")
        return reduce(sets.difference, values)
    if node.kind == "sum" and any(map(lists.is_of_tuples, values)):
        return lists.joined_tuples(values, node.operators)
    if node.kind == "sum":
        return complexes.add([values[0], *(complexes.negate(v) if sign == "-" else v for sign, v, _ in steps)])
    if len(values) > 8 and not any(isinstance(x, List) for x in values) and _PRODUCTS.keys().isdisjoint(node.operators):
        return complexes.multiply_all(values)
    result, is_a_row = values[0], False
    for operator, value, operand in steps:
        try:
            if is_vector(result) and is_vector(value) and (operator == "·" or (is_a_row and operator in ("*", ""))):
                result = complexes.scalar_product(result, value)
            else:
                is_a_row |= is_vector(result) and is_matrix(value)  # as in the quadratic form x*Q*x
                result = _PRODUCTS.get(operator, complexes.multiply)(result, value)
        except InputError as error:
            error.span = operand.span if operator == "/" else node.span
            raise
    return result


def _terms(node: tree.Terms, scope: Scope) -> Value:
    """Factors that are powers of variables are multiplied directly."""
    values = [evaluate(factor, scope) for factor in node.factors]
    powers = [as_monomial(value) for value in values]
    table: dict[Monomial, fmpq] = {}
    others: list[Value] = []
    for numeral, divisor, positions in node.products:
        c = parse_number(numeral) / parse_number(divisor) if divisor else parse_number(numeral)
        if len(factors := [power for k in positions if (power := powers[k])]) < len(positions):
            others.append(complexes.multiply_all([constant(c), *(values[k] for k in positions)]))
        else:
            monomial = monomial_product(factors)
            table[monomial] = table.get(monomial, 0) + c
    atoms = merged_atoms(
        value for value, power in zip(values, powers, strict=True) if power and isinstance(value, Expression)
    )
    return complexes.add([Expression({m: c for m, c in table.items() if c}, atoms), *others])


def _infinity(node: tree.Node, scope: Scope) -> int:
    """1 or -1 for an infinity of that sign, else 0. A script may have its own use for the name."""
    if isinstance(node, tree.Operation) and node.kind == "negate":
        return -_infinity(node.operands[0], scope)
    return int(isinstance(node, tree.Name) and node.text in INFINITIES and node.text not in scope)


def _ends(nodes: Sequence[tree.Node], scope: Scope, kind: Callable[[Value], T]) -> list[T | None]:
    """Of an interval or a range. One that is infinite is None."""
    for node, sign in zip(nodes, (-1, 1), strict=True):
        if _infinity(node, scope) == -sign:
            raise InputError(f"no number lies beyond `{node.span.text}`", node.span, "the lower end comes first")
    return [None if _infinity(node, scope) else evaluate_as(kind, node, scope) for node in nodes]


def _as_interval(domain: tree.Node) -> tuple[str, Sequence[tree.Node]]:
    """Its brackets and what stands between them."""
    if isinstance(domain, tree.Group) and isinstance(domain.inner, tree.Chain) and domain.inner.kind == "comma":
        return "()", domain.inner.operands
    if isinstance(domain, tree.Operation) and domain.kind in ("list", "[)", "(]", "range"):
        return "[]" if domain.kind == "list" else domain.kind, domain.operands
    return "", ()


def interval_ends(domain: tree.Node, scope: Scope) -> tuple[str, list[Value | None]]:
    """The brackets and the ends of what is written as an interval. Anything else has no ends."""
    brackets, inside = _as_interval(domain)
    is_one = (
        brackets not in ("", "range") and len(inside) == 2 and not any(isinstance(x, tree.Repeated) for x in inside)
    )
    return brackets, _ends(inside, scope, lambda end: end) if is_one else []


def membership(value: Value, domain: tree.Node, scope: Scope) -> Formula:
    brackets, inside = _as_interval(domain)
    is_endless = len(inside) == 2 and any(_infinity(end, scope) for end in inside)
    if brackets == "range" and is_endless:
        low, high = (None if end is None else constant(end) for end in _ends(inside, scope, as_integer))
        bounds = [] if low is None and high is None else [formulas.between(value, low, high)]
        return All((formulas.integrality(value), *bounds))
    if is_endless or (brackets in ("()", "[)", "(]") and len(inside) == 2):
        low, high = _ends(inside, scope, as_scalar)
        return located(domain.span, lambda: formulas.between(value, low, high, brackets))
    if brackets == "()":
        raise InputError("expected an interval [a, b], a set {a, b, c} or a range of integers a..b", domain.span)
    return evaluate_as(lambda choices: formulas.membership(value, choices), domain, scope)


def _comparison(node: tree.Chain, scope: Scope) -> Formula:
    """An infinity may stand at either end of the chain, as in 0 <= x < inf."""
    operands, operators = list(node.operands), list(node.operators)
    for end, sign in ((-1, 1), (0, -1)):
        is_a_bound = bool(operators) and operators[end] in tree.BOUNDS
        if is_a_bound and _infinity(operands[end], scope) == (sign if operators[end][0] == "<" else -sign):
            del operands[end], operators[end]
    values = [evaluate(operand, scope) for operand in operands]
    if len(operators) == 2 and operators[0][0] == operators[1][0] and set(operators) <= {*tree.BOUNDS}:
        first = formulas.compare(values[1], formulas.mirrored(operators[0]), values[0])  # a bound is its right side
        return Between((first, formulas.compare(values[1], operators[1], values[2])))
    links = [formulas.compare(a, operator, b) for a, operator, b in zip(values, operators, values[1:], strict=False)]
    return links[0] if len(links) == 1 else All(tuple(links)) if links else formulas.anywhere(values[0])


def _is(node: tree.Node, kind: str) -> TypeGuard[tree.Operation]:
    return isinstance(node, tree.Operation) and node.kind == kind


def _operation(node: tree.Operation, scope: Scope) -> Value:
    if node.kind == "list":
        return _list(node.operands, scope)
    if node.kind == "set":
        items = _items(node.operands, scope)
        return indexing.set_of([x for item in items for x in (as_items(item) if isinstance(item, range) else [item])])
    if node.kind == "range":
        low, high = (evaluate_as(as_integer, operand, scope) for operand in node.operands)
        return range(low, high + 1)
    if node.kind in ("not", "implies"):
        premise, *conclusion = (formula(operand, scope) for operand in node.operands)
        return Either((negated(premise), *conclusion)) if conclusion else negated(premise)
    if node.kind in ("[)", "(]"):
        raise InputError("a half-open interval is no value", hint="it stands alone after `in`, as in x in [0, 1)")
    if node.kind == "if":
        return _conditional(node, scope)
    if node.kind in sets.OPERATORS:
        return reduce(sets.OPERATORS[node.kind], (evaluate(operand, scope) for operand in node.operands))
    if node.kind in ("append", "replace"):
        return _changed(node, scope)
    first = evaluate(node.operands[0], scope)
    if node.kind == "indices":  # in a declaration, n stands for 1..n
        return range(1, as_integer(first) + 1) if isinstance(first, Expression) else first
    if node.kind == "not in":
        return _exclusion(first, node.operands[1], scope)
    if node.kind == "in":
        return membership(first, node.operands[1], scope)
    if node.kind == "index":
        return indexing.indexed(first, [None if _is(x, ":") else evaluate(x, scope) for x in node.operands[1:]])
    if node.kind == "transpose" and isinstance(first, Function):
        raise InputError("a derivative needs its argument", hint=f"write {node.span.text}(x)")
    if node.kind in ("power", ".^"):
        raised = complexes.power if node.kind == "power" else complexes.raise_entries
        return raised(first, evaluate(node.operands[1], scope))
    return {"negate": complexes.negate, "transpose": complexes.transpose, "sqrt": FUNCTIONS["sqrt"]}[node.kind](first)


def _domain_of(value: Value, domain: tree.Node, scope: Scope) -> Formula:
    """After a name in a quantifier: a set, or a bound."""
    if isinstance(domain, tree.Operation) and domain.kind in tree.RELATIONS_OF_A_DOMAIN:
        return formulas.compare(value, domain.kind, evaluate(domain.operands[0], scope))
    return membership(value, domain, scope)


def _quantified(node: tree.Quantified, scope: Scope) -> Formula:
    values = {each.name.text: quantifiers.bound_value(each.name.text, scope) for each in node.variables}
    inner = ChainMap(values, scope)  # type: ignore[arg-type]
    domains = [_domain_of(values[each.name.text], each.domain, inner) for each in node.variables if each.domain]
    body = formula(node.body, inner)
    if node.is_universal:
        sums.check_integer_ends(list(values.values()), All((*domains, body)))
    return quantifiers.over(node.is_universal, list(values.values()), All(tuple(domains)), body)


def _piecewise(node: tree.Call, scope: Scope) -> Value:
    """A value is evaluated only if its condition can hold."""
    if len(node.arguments) % 2 or not node.arguments:
        raise InputError("these are not the arguments of piecewise", hint=FUNCTIONS["piecewise"].__doc__)
    kept: list[Value] = []
    for condition, value in zip(node.arguments[::2], node.arguments[1::2], strict=True):
        if (verdict := truth(when := formula(condition, scope))) is not False:
            kept += [when, evaluate(value, scope)]
        if verdict:
            break
    return FUNCTIONS["piecewise"](*kept)


def _blocks(node: tree.Node, scope: Scope, depth: int = 2) -> Value:
    """The argument of `block`. Its items may differ in shape, as those of no other list may."""
    if isinstance(node, tree.Repeated) and depth:
        return List(tuple(repeat(node, scope, partial(_blocks, depth=depth - 1))))
    if not (_is(node, "list") and depth):
        return evaluate(node, scope)
    return List(tuple(_items(node.operands, scope, partial(_blocks, depth=depth - 1))))


def _log_of_determinant(node: tree.Call, scope: Scope) -> Value | None:
    """None unless the call is log(det(Q)). A method for matrix inequalities then needs Q, and no polynomial."""
    inner = node.arguments[0]
    if not isinstance(inner, tree.Call) or (inner.function.text, len(inner.arguments), inner.primes) != ("det", 1, 0):
        return None
    if isinstance(scope.get("det"), Function) or has_complex(value := evaluate(inner.arguments[0], scope)):
        return None
    return FUNCTIONS["log"](located(inner.span, lambda: with_its_matrix(as_square(value))))


def _length(value: Value) -> int:
    if isinstance(value, range):
        limits.check(value.stop - value.start, limits.LIST_LENGTH, "the length of this range")
    return len(value if isinstance(value, range) else as_items(value))


def steps_of(source: Value) -> Iterable[Value]:
    """The items that a loop takes. Those of a range are made one by one."""
    return map(constant, source) if isinstance(source, range) else indexing.members(source)


def unpacked(target: tree.Name | tree.Pattern, value: Value) -> dict[str, Value]:
    """The value of each name of a loop or an assignment."""
    if isinstance(target, tree.Name):
        return {target.text: value}
    items = located(target.span, lambda: as_items(value))
    if len(items) != len(target.parts):
        raise InputError(f"expected {len(target.parts)} items for these names, found {len(items)}", target.span)
    return {name: x for pair in zip(target.parts, items, strict=True) for name, x in unpacked(*pair).items()}


class _Counters(dict[str, Value]):
    """The names that a loop gives values to."""


def _counters_in(scope: Scope) -> set[str]:
    if isinstance(scope, ChainMap):
        return set().union(*map(_counters_in, scope.maps))
    return set(scope) if isinstance(scope, _Counters) else set()


def repeat(node: tree.Repeated, scope: Scope, read: Reader = evaluate) -> list[Value]:
    """A loop that would be too long is refused before its first step, where its length can be told."""
    if node.clauses[0].name is None:
        raise InputError("this `if` has no `else`, and follows no loop", node.clauses[0].span, "write A if C else B")
    found: list[Value] = []
    steps, bound = 0, {name for clause in node.clauses for name in clause.names}
    sure = len(list(takewhile(lambda c: c.name and not bound & tree.names_in(c.source), node.clauses)))

    def run(position: int, inner: Scope, passes: int) -> None:
        nonlocal steps
        if position == len(node.clauses):
            found.append(read(node.body, inner))
        elif (name := (clause := node.clauses[position]).name) is None:
            if decision(clause.source, inner, by_items=False, what="a filter must not depend"):
                run(position + 1, inner, passes)
        else:
            if isinstance(name, tree.Pattern):
                misreadings.check_slice(clause, _counters_in(inner) - {"_"})
            source = evaluate(clause.source, inner)
            steps += (length := located(clause.source.span, lambda: _length(source)))
            limits.check(
                max(steps, passes * length * (position < sure)), limits.LOOP_STEPS, "the number of steps in this loop"
            )
            limits.check(_passes.get() * length, limits.STEPS, "the number of steps in these loops")
            local = _Counters()
            nested, token = ChainMap(local, inner), _passes.set(_passes.get() * length)  # type: ignore[arg-type]
            try:
                for item in steps_of(source):
                    local.update(unpacked(name, item))
                    run(position + 1, nested, passes * length)
                    _passes.set(1)
            finally:
                _passes.reset(token)

    run(0, scope, 1)
    if found and isinstance(found[0], Formula):
        _check_loops(node, scope)
    return found


def _check_loops(node: tree.Node, scope: Scope) -> None:
    """Of a repeated constraint, or what `min` or `max` is taken over."""
    with hidden():
        misreadings.check_loops(node, lambda end: evaluate(end, scope))


def _over_items(node: tree.Call, scope: Scope) -> Value:
    """`sum` and `prod` go through the items of a loop, which may be lists or matrices, or else through all entries."""
    name, [argument] = node.function.text, node.arguments
    value = evaluate(argument, scope)
    if is_matrix(value) and misreadings.means_items(name, argument, value):
        return (complexes.add if name == "sum" else complexes.multiply_all)(as_items(value))
    return FUNCTIONS[name](value)


def _sum_between(node: tree.Call, scope: Scope) -> Value:
    """sum(f, k, a, b) is a loop if its ends are known, and else a formula in them."""
    term, counter, *ends = node.arguments
    if not isinstance(counter, tree.Name) or any(_infinity(end, scope) for end in ends):
        raise InputError("expected a sum with a name and two finite ends", hint="write sum(k^2, k, 1, n)")
    low, high = (evaluate_as(as_scalar, end, scope) for end in ends)
    if is_constant(low) and is_constant(high):
        clause = tree.Clause(node.span, counter, tree.Operation(node.span, "range", tuple(ends)))
        return complexes.add(repeat(tree.Repeated(node.span, term, (clause,)), scope))
    try:
        with stand_in(f"{sums.INDEX} {counter.text}") as name:
            k = variable(name)
            return sums.power_sum(evaluate(term, {**scope, counter.text: k}), k, low, high)
    except InputError as error:
        if name not in error.message:
            raise
        message = f"an end of this sum has a variable, so its term must be a polynomial in {counter.text}"
        raise InputError(message, term.span) from None


def _items(nodes: Sequence[tree.Node], scope: Scope, read: Reader = evaluate) -> Iterator[Value]:
    for node in shorthand(scope).loops(nodes) if len(nodes) > 1 else nodes:
        if isinstance(node, tree.Repeated):
            yield from repeat(node, scope, read)
        else:
            yield read(node, scope)


def _list(nodes: Sequence[tree.Node], scope: Scope) -> List:
    if len(nodes) == 1 and isinstance(loop := nodes[0], tree.Repeated) and (rows := _rows_looped_over(loop, scope)):
        return _by_label(loop, rows, scope)
    return _checked_list(tuple(_items(nodes, scope)), nodes)


def _rows_looped_over(loop: tree.Repeated, scope: Scope) -> Labels | None:
    """The labels of a table's rows, if the loop goes through those alone."""
    first, *others = loop.clauses
    owner = first.source
    while isinstance(owner, tree.Attribute):  # as in T.cost.index
        owner = owner.owner
    if not isinstance(owner, tree.Name) or owner.text not in scope or any(other.name for other in others):
        return None
    return table.rows if isinstance(table := evaluate(first.source, scope), Table) else None


def _by_label(loop: tree.Repeated, rows: Labels, scope: Scope) -> List:
    """Numbers and formulas that are computed for a table's rows have those rows' labels."""
    labels: list[Label] = []

    def noted(body: tree.Node, inner: Scope) -> Value:
        labels.append(indexing.as_label(List(tuple(inner[name] for name in loop.clauses[0].names))))
        return evaluate(body, inner)

    whole = _checked_list(tuple(repeat(loop, scope, noted)), [loop])
    is_plain = not whole.items or isinstance(whole.items[0], str | Tuple | Formula) or isinstance(loop.body, tree.Name)
    are_rows = len(labels) == len(whole.items) and all(label in rows.positions for label in labels)
    return whole if is_plain or not are_rows else replace(whole, first=Labels(tuple(labels), rows.titles))


def _checked_list(items: tuple[Value, ...], nodes: Sequence[tree.Node]) -> List:
    if len(items) == 1 and isinstance(items[0], range):
        return listing(as_items(items[0]))
    items = tuple(List(tuple(as_items(item))) if isinstance(item, range) else item for item in items)
    if any(isinstance(item, List) and not isinstance(item, Tuple) and not holds_constraints(item) for item in items):
        for i, item in enumerate(items):
            if arithmetic.shape_of(item) != arithmetic.shape_of(items[0]):
                message = f"row {i + 1} is {arithmetic.shape_of(item)}, but row 1 is {arithmetic.shape_of(items[0])}"
                hint = JOINING if any(map(is_matrix, items)) else None
                if not hint and all(isinstance(row, List) for row in items):
                    hint = "a matrix has rows of one length; groups of several sizes can be sets: [{1, 2}, {2, 3, 4}]"
                raise InputError(message, nodes[i].span if len(nodes) == len(items) else None, hint)
    has_a_loop = any(isinstance(node, tree.Repeated) for node in nodes)
    return List(indexing.with_rows_aligned(items), reading="either" if has_a_loop else "ends")


def keyword_argument(node: tree.Node) -> tuple[tree.Node, tree.Node] | None:
    """The two sides of `name=value`."""
    if isinstance(node, tree.Chain) and node.operators == ("=",):
        return node.operands[0], node.operands[1]
    return None


def _fits(function: Callable[..., Value], positional: Sequence[Value], named: Mapping[str, Value]) -> bool:
    from inspect import signature

    try:
        signature(function).bind(*positional, **named)
    except TypeError:
        return False
    return True


def _derivative(node: tree.Call, scope: Scope) -> Value:
    """f'(a). It is defined only where f is."""
    name = node.function.text
    if isinstance(value := scope.get(name), Expression | List):
        hint = (
            f"write diff({name}), or define {name}(x) = ..."
            if isinstance(value, Expression)
            else f"write {name}'*(...)"
        )
        raise InputError(f"`{name}` is not a function", node.function.span, hint)
    if len(node.arguments) != 1:
        raise InputError("a prime is for a function of one argument", hint=f"write diff({name}(x, y), x)")
    with stand_in(f"the argument of {name}") as own:
        x, unseen = variable(own), tree.Name(node.arguments[0].span, own)
        formula = _call(node._replace(arguments=(unseen,), primes=0), {**scope, own: x})
    rate = complexes.add([symbolic.diff(formula, x, constant(node.primes)), complexes.multiply(constant(0), formula)])
    point = evaluate(node.arguments[0], scope)
    try:
        return symbolic.subs(rate, x, point)
    except InputError as error:
        raise InputError(f"the formula of this derivative is undefined there: {error.message}") from None


def _is_inside(inner: Span, outer: Span) -> bool:
    return inner.source == outer.source and outer.start <= inner.start < outer.end


def _argument(node: tree.Node, call: tree.Call, scope: Scope) -> Value:
    """The functions that take an infinity get it as its text, also where it ends a range such as (x, 0, inf)."""
    if (function := call.function.text) in ("integrate", "limit", "norm"):
        if direction := _infinity(node, scope):
            return "inf" if direction > 0 else "-inf"
        if (interval := _as_interval(node))[0] == "()" and function == "integrate":
            return List(tuple(_argument(part, call, scope) for part in interval[1]))
    return _as_argument(node, call, scope)


def _asks_for_digits(node: tree.Call, scope: Scope) -> bool:
    """Whether n(...) is Sage's spelling of N(...). Before one argument that has a variable, n was meant as a factor."""
    if not node.arguments or not isinstance(scope.get("N"), Native):
        return False
    if len(node.arguments) > 1:
        return True
    entries = entries_of(evaluate(node.arguments[0], scope))
    return "n" not in scope and all(is_constant(part) for z in entries for part in complexes.parts(z))


def _named_by_the_script(node: tree.Call, scope: Scope) -> Function | Native:
    """For a call in a function's body: one that was defined later, or that a stored function could not keep."""
    name, running = node.function.text, HOST.get(None)
    if name in scope:
        hint = f"to multiply, write {name}*(...); to substitute, subs({name}, x=...); to index, {name}[...]"
        raise InputError(f"`{name}` is not a function", node.function.span, hint)
    later = running.names.get(name) if running else None
    if isinstance(later, Native) or (isinstance(later, Function) and not _is_inside(node.span, later.definition.span)):
        return later
    known = [*FUNCTIONS, *(other for other, value in scope.items() if isinstance(value, Function | Native))]
    error = unknown_function(name, known)
    error.span = node.function.span
    raise error


def _call(node: tree.Call, scope: Scope) -> Value:
    name = node.function.text
    if node.primes:
        return _derivative(node, scope)
    if isinstance(function := scope.get(name), Function):
        return _apply(function, node, scope)
    if len(node.arguments) > 1 and name != "piecewise":
        node = node._replace(arguments=tuple(shorthand(scope).loops(node.arguments, may_be_constraints=False)))
    if name == "n" and _asks_for_digits(node, scope):
        return _call(node._replace(function=node.function._replace(text="N")), scope)
    if name in SYNONYMS and name not in scope and name not in getattr(HOST.get(None), "names", ()):
        return _call(node._replace(function=node.function._replace(text=SYNONYMS[name])), scope)
    if name == "sum" and len(node.arguments) == 4:
        return _sum_between(node, scope)
    is_by_name = bool(node.arguments) and all(map(keyword_argument, node.arguments))
    if is_by_name and name not in FUNCTIONS and isinstance(function, Expression | List):  # as in f(x=2)
        substitution = node.function._replace(text="subs")
        return _call(node._replace(function=substitution, arguments=(node.function, *node.arguments)), scope)
    if name not in FUNCTIONS and not isinstance(function, Native):
        function = _named_by_the_script(node, scope)
        if isinstance(function, Function):
            return _apply(function, node, scope)
    if name == "piecewise" and not isinstance(function, Native):
        return _piecewise(node, scope)
    if len(node.arguments) == 1 and not isinstance(function, Native):
        if name in ("sum", "prod") and not keyword_argument(node.arguments[0]):
            return _over_items(node, scope)
        if name == "block":
            return FUNCTIONS[name](_blocks(node.arguments[0], scope))
        if name in ("log", "ln") and (special := _log_of_determinant(node, scope)) is not None:
            return special
    positional, named = [], {}
    for argument in node.arguments:
        if name in ("min", "max"):
            _check_loops(argument, scope)
        if sides := keyword_argument(argument):
            plain = isinstance(sides[0], tree.Name) and name != "subs"
            if plain or not isinstance(old := evaluate(sides[0], scope), Complex):
                key = sides[0].span.text if plain else evaluate_as(as_variable, sides[0], scope)
                named[key] = _argument(sides[1], node, scope)
            else:
                positional += [old, evaluate(sides[1], scope)]
        else:
            positional.append(_argument(argument, node, scope))
    builtin = function.run if isinstance(function, Native) else FUNCTIONS[name]
    try:
        return builtin(*positional, **named)
    except TypeError:
        if _fits(builtin, positional, named):  # it was raised inside the function, not by the call
            raise
        raise InputError(f"these are not the arguments of {name}", hint=builtin.__doc__) from None


def _as_argument(node: tree.Node, call: tree.Call, scope: Scope) -> Value:
    """Before a dot, as in f.diff(x), and in diff(f, x) and the like, a defined function stands for its formula."""
    value = evaluate(node, scope)
    takes_a_formula = call.is_method or call.function.text in _OF_FORMULAS
    if takes_a_formula and node is call.arguments[0] and isinstance(value, Function):
        return _apply(value, call._replace(arguments=value.definition.parameters, is_method=False), {})
    return value


def _apply(function: Function, call: tree.Call, scope: Scope) -> Value:
    keywords = {parameter.text for parameter in function.definition.parameters if function.has_statements}
    positional, named = [], {}
    for argument in shorthand(scope).loops(call.arguments):
        if (sides := keyword_argument(argument)) and sides[0].span.text in keywords:
            named[sides[0].span.text] = evaluate(sides[1], scope)
        else:
            positional.append(evaluate(argument, scope))
    arguments = definitions.matched(function, positional, named)
    try:
        value = (calculus_calls.value_of if function.calculus_calls else host().call)(function, arguments)
    except PolylangError as error:
        where = f"in the call at {call.span.source.name}:{call.span.line}:{call.span.column}"
        if (error.hint or "").count("in the call at") < _CALLS_NAMED and where not in (error.hint or ""):
            error.hint = f"{error.hint} ({where})" if error.hint else where
        raise
    if isinstance(value, Formula) and not function.has_statements:
        misreadings.check_captures(function, positional)
    return value
