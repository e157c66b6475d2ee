"""From the parser's reductions to the syntax tree. Each method is named for a rule of the grammar."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from lark import Token

from polylang.errors import InputError, Span
from polylang.expressions.labels import unescaped
from polylang.syntax import tree
from polylang.syntax.terms import terms_of
from polylang.syntax.tokens import SOURCE, span_of

Parts = list[Any]

_SPELLINGS = {
    **dict.fromkeys("−–‐‑‒—", "-"), **dict.fromkeys("×∗", "*"), **dict.fromkeys("⋅∙•", "·"),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys("≤⩽≦", "<="), **dict.fromkeys("≥⩾≧", ">="), **dict.fromkeys("⪰≽", ">>"),
    **dict.fromkeys("⪯≼", "<<"), **dict.fromkeys(["≠", "\u0338=", "=\u0338"], "!="),
}  # fmt: skip
_NUMBER_TO_A_NUMBER = re.compile(r"(?!10\^)(?:e|[\d.]+)\^-?[\d.]+")


def _plain(text: str) -> str:
    """Subscripts, superscripts and mathematical letters as ordinary ones."""
    return str(text) if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def _is_an_exponential(node: tree.Node) -> bool:
    """Whether a name after it may belong to its exponent, as in e^2x or 3^-2x. Nobody means that by x^2y or 10^6y."""
    return bool(_NUMBER_TO_A_NUMBER.fullmatch(node.span.text)) if isinstance(node, tree.Operation) else False


class _Label(NamedTuple):
    name: str
    constraint: tree.Node


class _Subject(NamedTuple):
    """What follows `subject to`, as the fields of a query."""

    constraints: tuple[tree.Node, ...] = ()
    labels: tuple[tuple[int, str], ...] = ()


def _joined(subjects: Iterable[_Subject]) -> _Subject:
    return _Subject(*(sum(field, ()) for field in zip(*subjects, strict=True)))


def _check_lost_changes(loop: tree.For) -> None:
    """After `for row in A`, Python changes A by row[1] = 0. Here that is pointless unless the loop then reads row."""
    counters = {name for clause in loop.clauses for name in clause.names}
    for change in tree.changes_in_place(loop.body):
        if (name := change.name.text) in counters:
            uses = (node for node in tree.nodes_in(loop.body) if isinstance(node, tree.Name) and node.text == name)
            if all(use.span.start < change.span.end for use in uses):
                hint = "to change the list itself, loop over its indices, and write A[i, j] = ..."
                raise InputError(f"this changes only the loop's own `{name}`, and would be lost", change.span, hint)


def _distinct(names: Sequence[tree.Name], what: str) -> tuple[tree.Name, ...]:
    for i, name in enumerate(names):
        if name.text != "_" and any(name.text == earlier.text for earlier in names[:i]):
            raise InputError(f"the {what} `{name.text}` is there twice", name.span)
    return tuple(names)


def _pattern(span: Span, parts: Sequence[tree.Name | tree.Pattern]) -> tree.Pattern:
    _distinct([node for node in tree.nodes_in(tuple(parts)) if isinstance(node, tree.Name)][::-1], "name")
    return tree.Pattern(span, tuple(parts))


def pattern_of(node: tree.Node) -> tree.Pattern | None:
    """The pattern that an expression spells, if it has only names, commas and round brackets."""
    items = tree.between_commas(node.inner if isinstance(node, tree.Group) else node)
    parts = [item if isinstance(item, tree.Name) else pattern_of(item) for item in items] if items[1:] else [None]
    return _pattern(node.span, [part for part in parts if part]) if all(parts) else None


def _interval(first: tree.Node, second: tree.Operation) -> tree.Node:
    """The interval between two bounds, as in `>= 0, < 4`."""
    bounds = {x.kind[0]: x for x in (first, second) if isinstance(x, tree.Operation) and x.kind in tree.BOUNDS}
    if len(bounds) < 2:
        raise InputError("a variable takes one lower and one upper bound", second.span, "put the others in the query")
    low, high, span = bounds[">"], bounds["<"], first.span.to(second.span)
    ends = (*low.operands, *high.operands)
    if kind := {(">=", "<="): "list", (">=", "<"): "[)", (">", "<="): "(]"}.get((low.kind, high.kind)):
        return tree.Operation(span, kind, ends)
    return tree.Group(span, tree.Chain(span, "comma", ends, (",",)))


def _with_later_bounds(parts: Parts) -> list[tree.Declared]:
    """A bound after a comma belongs to the name before it, as in AMPL's `var x >= 0, <= 4`."""
    found: list[tree.Declared] = []
    for part in parts:
        if isinstance(part, tree.Declared):
            if found and found[-1].domain and part.name.text in ("integer", "binary") and not part.shape:
                hint = "for the kind, write var x: integer >= 0; for a variable of this name, a `var` of its own"
                raise InputError(f"`{part.name.text}` could be a kind, or one more variable", part.name.span, hint)
            found.append(part)
            continue
        last = found.pop()
        domain = part if last.domain is None else _interval(last.domain, part)
        found.append(last._replace(span=last.span.to(part.span), domain=domain))
    return found


class Builder:
    """Lark calls it at each reduction, so no parse tree is ever made."""

    def _span(self, parts: Parts) -> Span:
        present = [part for part in parts if part is not None]
        first, last = present[0], present[-1]
        start: Any = first.start_pos if isinstance(first, Token) else first.span.start
        end: Any = last.end_pos if isinstance(last, Token) else last.span.end
        return Span(SOURCE.get(), start, end)

    def _name(self, token: Token) -> tree.Name:
        return tree.Name(span_of(token), _plain(token))

    def _chain(self, kind: str, parts: Parts) -> tree.Chain:
        operators = tuple(_SPELLINGS.get(token, str(token)) for token in parts[1::2])
        return tree.Chain(parts[0].span.to(parts[-1].span), kind, tuple(parts[::2]), operators)

    def _operation(self, kind: str, parts: Parts, *operands: tree.Node) -> tree.Operation:
        return tree.Operation(self._span(parts), kind, operands)

    def start(self, parts: Parts) -> list[tree.Statement]:
        statements = parts[::2]
        for i, (statement, following) in enumerate(pairwise(statements[:])):
            if isinstance(statement, tree.Show | tree.Assignment) and isinstance(statement.value, tree.Query):
                own_name = statement.name.text if isinstance(statement, tree.Assignment) else "_"
                sequel = tree.Sequel(following, own_name)
                statements[i] = statement._replace(value=statement.value._replace(sequel=sequel))
        return statements

    def show(self, parts: Parts) -> tree.Show | tree.Assignment:
        [value] = parts
        if isinstance(value, tree.Call) and value.is_method and isinstance(name := value.arguments[0], tree.Name):
            if value.function.text == "append" and len(value.arguments) == 2:
                return tree.Assignment(value.span, name, tree.Operation(value.span, "append", value.arguments))
            if value.function.text == "sort":
                return tree.Assignment(value.span, name, value)
        return tree.Show(value.span, value)

    def assignment(self, parts: Parts) -> tree.Assignment | tree.Unpacking | tree.Definition:
        target, _, value = parts
        span = self._span(parts)
        if isinstance(target, tree.Name):
            return tree.Assignment(span, target, value)
        if isinstance(target, tree.Chain) and target.kind == "comma" and (pattern := pattern_of(target)):
            return tree.Unpacking(span, pattern, tree.Group(value.span, value))
        entry: Any = target
        indices: list[tree.Node] = []
        while isinstance(entry, tree.Operation) and entry.kind == "index":
            indices[:0] = entry.operands[1:]
            entry = entry.operands[0]
        if indices and isinstance(entry, tree.Name):
            return tree.Assignment(span, entry, tree.Operation(target.span, "replace", (entry, value, *indices)))
        is_plain = isinstance(target, tree.Call) and not target.primes and not target.is_method
        if not is_plain or not all(isinstance(a, tree.Name) for a in target.arguments):
            hint = "write `f = ...` or `g(a, b) = ...`; to compare, write `==`, and to solve an equation, `solve ...`"
            raise InputError("only a name or a function can be defined", target.span, hint)
        return tree.Definition(span, target.function, _distinct(target.arguments, "parameter"), value)

    def update(self, parts: Parts) -> tree.Statement:
        target, operator, value = parts
        if not isinstance(target, tree.Name | tree.Operation):
            raise InputError(f"only a name or an entry can stand before `{operator}`", target.span)
        kind = "sum" if operator[0] in "+-" else "product"
        return self.assignment([target, None, tree.Chain(self._span(parts), kind, (target, value), (operator[:-1],))])

    def help(self, parts: Parts) -> tree.Help:
        return tree.Help(self._span(parts), str(parts[0]))

    def suite(self, parts: Parts) -> tree.Suite:
        statements = self.start(parts[1:-1])
        return tree.Suite(self._span(statements), tuple(statements))

    def for_(self, parts: Parts) -> tree.For:
        loop = tree.For(self._span(parts), tuple(part for part in parts if isinstance(part, tree.Clause)), parts[-1])
        _check_lost_changes(loop)
        return loop

    def while_(self, parts: Parts) -> tree.While:
        return tree.While(self._span(parts), parts[1], parts[2])

    def branches(self, parts: Parts) -> tree.If:
        *tested, _, otherwise = parts
        branches = [*zip(tested[1::3], tested[2::3], strict=True), *[(None, otherwise)] * bool(otherwise)]
        return tree.If(self._span(parts), tuple(branches))

    def procedure(self, parts: Parts) -> tree.Definition:
        names, defaults = [], list[tree.Node]()
        for parameter in parts[3] or ():
            name = parameter
            if isinstance(parameter, tree.Chain) and parameter.operators == ("=",):
                name = parameter.operands[0]
                defaults.append(parameter.operands[1])
            elif defaults:
                raise InputError("the parameters that have a default come last", parameter.span)
            if not isinstance(name, tree.Name):
                raise InputError("a parameter is a name", name.span, "write def f(a, b=1):")
            names.append(name)
        parameters = _distinct(names, "parameter")
        return tree.Definition(self._span(parts), self._name(parts[1]), parameters, parts[-1], tuple(defaults))

    def return_(self, parts: Parts) -> tree.Jump:
        value = parts[1]
        is_listed = isinstance(value, tree.Chain) and value.kind == "comma"
        return tree.Jump(self._span(parts), "return", tree.Group(value.span, value) if is_listed else value)

    def jump(self, parts: Parts) -> tree.Jump:
        return tree.Jump(self._span(parts), str(parts[0]))

    def declaration(self, parts: Parts) -> tree.Declaration:
        return tree.Declaration(self._span([parts[0], parts[1][-1]]), parts[1], parts[0].type == "PARAM")

    def declarations(self, parts: Parts) -> tuple[tree.Declared, ...]:
        """In `var x, y in [0, 1]` the domain is that of both, and so is the kind in `var m, n: integer`."""
        variables, domain, kind = [], None, None
        for declared in reversed(_with_later_bounds(parts[::2])):
            if declared.domain or declared.kind:
                domain, kind = declared.domain, declared.kind
            variables.append(declared._replace(domain=domain, kind=kind))
        return tuple(reversed(variables))

    def declared(self, parts: Parts) -> tree.Declared:
        name, indices, kind, domain = parts
        span = self._span([name, indices and indices[-1], kind, domain])
        if not isinstance(kind, tree.Call):
            return tree.Declared(
                span, self._name(name), tuple(filter(None, indices[1:-1])) if indices else (), domain, kind
            )
        if indices:
            raise InputError("a matrix variable takes no indices", span, f"write var {name}: {kind.span.text}")
        return tree.Declared(span, self._name(name), kind, domain)

    def binder(self, parts: Parts) -> tree.Declared:
        return self.declared([parts[0], None, None, parts[1]])

    def quantified(self, parts: Parts) -> tree.Node:
        """A loop is in its scope, unless the domains need that loop's names."""
        word, variables, _, body = parts
        node = tree.Quantified(self._span(parts), word.lower() in ("forall", "∀"), variables, body)
        if isinstance(body, tree.Repeated):
            counters = tree.names_in(tuple(clause.name for clause in body.clauses))
            if counters & tree.names_in(tuple(declared.domain for declared in variables)):
                return tree.Repeated(node.span, node._replace(body=body.body), body.clauses)
        return node

    def implication(self, parts: Parts) -> tree.Operation:
        return self._operation("implies", parts, parts[0], parts[2])

    def negated(self, parts: Parts) -> tree.Operation:
        return self._operation("not", parts, parts[1])

    def indices(self, parts: Parts) -> Parts:
        """Its brackets, and between them each set of indices. One whose members get a name is a clause."""

        def named(node: tree.Node) -> tree.Node | tree.Clause:
            if not (isinstance(node, tree.Operation) and node.kind == "in"):
                return node
            name, source = node.operands
            if not (target := name if isinstance(name, tree.Name) else pattern_of(name)):
                raise InputError("expected a name for the index", name.span, "write var x[i in 1..n]")
            return tree.Clause(node.span, target, source)

        return [parts[0], *map(named, parts[1:-2:2]), *parts[-2:]]

    def kind_of_number(self, parts: Parts) -> tree.Name:
        return self._name(parts[1])

    def kind_of_matrix(self, parts: Parts) -> tree.Call:
        return self.call(parts[1:])

    def domain(self, parts: Parts) -> Any:
        return parts[1]

    def bound(self, parts: Parts) -> tree.Operation:
        if (relation := _SPELLINGS.get(parts[0], str(parts[0]))) not in tree.RELATIONS_OF_A_DOMAIN:
            hint = "a declaration takes <, <=, >, >= or !=; to give a name a value, leave `var` or `param` out"
            raise InputError(f"`{parts[0]}` is not expected here", span_of(parts[0]), hint)
        return self._operation(relation, parts, parts[1])

    def import_(self, parts: Parts) -> tree.Import:
        return tree.Import(
            self._span(parts), self._name(parts[1]) if parts[1].type == "NAME" else self.string(parts[1:])
        )

    def clearing(self, parts: Parts) -> tree.Clearing:
        return tree.Clearing(self._span(parts), tuple(map(self._name, parts[2::2])))

    def assertion(self, parts: Parts) -> tree.Assertion:
        return tree.Assertion(self._span(parts), parts[1])

    def query(self, parts: Parts) -> tree.Query:
        mode, keyword, target, subject, manner, output = parts
        constraints, labels = subject or _Subject()
        method, within = manner or (None, None)
        file, captions = output or (None, tuple[tree.Node, ...]())
        if output and (mode or "").lower() != "plot":
            raise InputError(
                f"only a plot {'goes to a file' if file else 'has captions'}",
                (file or captions[0]).span,
                "start the statement with `plot`",
            )
        span = self._span(
            [
                mode,
                keyword,
                target,
                *constraints,
                method,
                within,
                *sorted(filter(None, [file, *captions]), key=lambda each: each.span.end),
            ]
        )
        kind = _plain(keyword).lower().replace("ise", "ize")
        if within and kind not in ("minimize", "maximize"):
            raise InputError("only `minimize` and `maximize` take `within`", within.span)
        mode = mode and mode.lower()
        return tree.Query(
            span, mode, kind, target, constraints, method, file, labels=labels, within=within, captions=captions
        )

    def query_for(self, parts: Parts) -> tree.Query:
        mode, keyword, target, before, unknowns, after, manner, file = parts
        if keyword.lower() != "solve":
            raise InputError("only `solve` takes `for`", self._span(unknowns), "declare the other names: param a")
        query = self.query([mode, keyword, target, _joined(filter(None, (before, after))), manner, file])
        end = max(query.span.end, unknowns[-1].span.end)
        return query._replace(span=Span(SOURCE.get(), query.span.start, end), unknowns=unknowns)

    def unknowns(self, parts: Parts) -> tuple[tree.Node, ...]:
        return tuple(parts[1::2])

    def drawing(self, parts: Parts) -> tree.Query:
        mode, target, constraints, file = parts
        if mode.lower() != "plot":
            raise InputError("a query must follow `explain`", target.span, "write explain minimize ...")
        return self.query([mode, mode, target, constraints, None, file])

    def file(self, parts: Parts) -> tuple[tree.Text | None, tuple[tree.Node, ...]]:
        return self.string(parts[1:2]) if parts[1] else None, parts[2] or ()

    def captions_first(self, parts: Parts) -> tuple[tree.Text | None, tuple[tree.Node, ...]]:
        return self.file([*parts[1:], parts[0]])

    def captions(self, parts: Parts) -> tuple[tree.Node, ...]:
        return tuple(parts[1])

    def subject(self, parts: Parts) -> _Subject:
        return _joined(parts[1::2])

    def listed(self, parts: Parts) -> _Subject:
        labels = tuple((part.constraint.span.start, part.name) for part in parts if isinstance(part, _Label))
        bare = [part.constraint if isinstance(part, _Label) else part for part in parts]
        return _Subject((self.constraints(bare) if bare[1:] else bare[0],), labels)

    def label(self, parts: Parts) -> _Label:
        return _Label(_plain(parts[0]), parts[2])

    def manner(self, parts: Parts) -> tuple[tree.Call | None, tree.Within | None]:
        first, second = parts
        return (second, first) if isinstance(first, tree.Within) else (first, second)

    def within(self, parts: Parts) -> tree.Within:
        return tree.Within(self._span(parts), parts[1], parts[2] is not None)

    def using(self, parts: Parts) -> tree.Call:
        options = next((part for part in parts if isinstance(part, tuple)), ())
        return tree.Call(self._span(parts[1:]), self._name(parts[1]), options)

    def constraints(self, parts: Parts) -> tree.Chain:
        return self._chain("comma", parts)

    def repeated(self, parts: Parts) -> tree.Repeated:
        return tree.Repeated(self._span(parts), parts[0], tuple(parts[1:]))

    def loop(self, parts: Parts) -> tree.Clause:
        return tree.Clause(self._span(parts), parts[1].name, parts[1].source)

    def counters(self, parts: Parts) -> tree.Clause:
        targets = parts[:-2:2]
        name = _pattern(self._span(targets), targets) if targets[1:] else targets[0]
        return tree.Clause(self._span(parts), name, parts[-1])

    def pattern(self, parts: Parts) -> tree.Pattern:
        return _pattern(self._span(parts), parts[1::2])

    def conditional(self, parts: Parts) -> tree.Operation:
        return self._operation("if", parts, parts[2], parts[0], parts[4])

    def if_then(self, parts: Parts) -> tree.Operation:
        return self._operation("if", parts, *parts[1::2])

    def filter(self, parts: Parts) -> tree.Clause:
        return tree.Clause(self._span(parts), None, parts[1])

    def disjunction(self, parts: Parts) -> tree.Chain:
        return self._chain("or", parts)

    def conjunction(self, parts: Parts) -> tree.Chain:
        return self._chain("and", parts)

    def comparison(self, parts: Parts) -> tree.Chain:
        return self._chain("comparison", parts)

    def membership(self, parts: Parts) -> tree.Operation:
        return self._operation("in" if parts[1].type == "IN" else "not in", parts, parts[0], parts[2])

    def integer_range(self, parts: Parts) -> tree.Operation:
        return self._operation("range", parts, parts[0], parts[2])

    def sum(self, parts: Parts) -> tree.Chain:
        expanded: Parts = []
        for part in parts:
            is_run = isinstance(part, Token) and part.type == "TERMS"
            expanded += ["+", terms_of(span_of(part))] if is_run else [part]
        return self._chain("sum", expanded)

    def product(self, parts: Parts) -> tree.Chain:
        chain = self._chain("product", parts)
        for left, operator, right in zip(chain.operands, chain.operators, chain.operands[1:], strict=False):
            divisor = right
            while isinstance(divisor, tree.Operation) and divisor.kind == "negate":
                divisor = divisor.operands[0]
            if operator in ("/", "./", "//", "%") and isinstance(divisor, tree.Chain) and divisor.kind == "adjacent":
                first, rest = Span(SOURCE.get(), right.span.start, divisor.operands[0].span.end), divisor.operands[1]
                tail = rest.span.to(right.span).text
                start = left.span.text + operator
                hint = f"write ({start}{first.text})*{tail} or {start}({first.text}*{tail})"
                raise InputError(f"`{left.span.to(right.span).text}` is ambiguous", left.span.to(right.span), hint)
        return chain

    def set_operation(self, parts: Parts) -> tree.Operation:
        if len(set(map(str, parts[1::2]))) > 1:
            raise InputError(
                "the order of these operations is ambiguous", self._span(parts), "write (A union B) diff C"
            )
        return self._operation(str(parts[1]), parts, *parts[::2])

    def unary(self, parts: Parts) -> Any:
        return (
            parts[1]._replace(span=self._span(parts))
            if parts[0].type == "PLUS"
            else self._operation("negate", parts, parts[1])
        )

    def adjacent(self, parts: Parts) -> tree.Chain:
        chain = self._chain("adjacent", parts)
        for power, factor in pairwise(chain.operands):
            if _is_an_exponential(power) and isinstance(factor, tree.Name) and power.span.end == factor.span.start:
                base, _, exponent = power.span.text.partition("^")
                hint = f"write {base}^({exponent}{factor.text}) or {power.span.text}*{factor.text}"
                raise InputError(f"`{power.span.text}{factor.text}` is ambiguous", power.span.to(factor.span), hint)
        return chain

    def raised(self, parts: Parts) -> tree.Operation:
        return self._operation(".^" if parts[1] == ".^" else "power", parts, parts[0], parts[2])

    def square_root(self, parts: Parts) -> tree.Operation:
        return self._operation("sqrt", parts, parts[1])

    def call(self, parts: Parts) -> tree.Call:
        return tree.Call(self._span(parts), self._name(parts[0]), parts[2] or ())

    def call_of_query(self, parts: Parts) -> tree.Call:
        return tree.Call(self._span(parts), self._name(parts[0]), (parts[2],))

    def method_call(self, parts: Parts) -> tree.Call:
        return tree.Call(self._span(parts), self._name(parts[2]), (parts[0], *(parts[4] or ())), is_method=True)

    def solve_call(self, parts: Parts) -> tree.Group:
        return tree.Group(self._span(parts), self.query([None, parts[0], self.group(parts[1:]), None, None, None]))

    def primed_call(self, parts: Parts) -> tree.Call:
        function, primes = parts[0], 1
        while isinstance(function, tree.Operation) and function.kind == "transpose":
            function, primes = function.operands[0], primes + 1
        if not isinstance(function, tree.Name):
            hint = "to multiply, write '*(; for a derivative, diff(...)"
            raise InputError("expected an operator before `(`", span_of(parts[2]), hint)
        return tree.Call(self._span(parts), function, parts[3], primes)

    def index(self, parts: Parts) -> tree.Operation:
        return self._operation("index", parts, parts[0], *parts[2])

    def whole(self, parts: Parts) -> tree.Operation:
        return self._operation(":", parts)

    def attribute(self, parts: Parts) -> tree.Attribute:
        return tree.Attribute(self._span(parts), parts[0], self._name(parts[2]))

    def transpose(self, parts: Parts) -> tree.Operation:
        return self._operation("transpose", parts, parts[0])

    def superscript(self, parts: Parts) -> tree.Operation:
        return self._operation("power", parts, parts[0], self.number(parts[1:]))

    def number(self, parts: Parts) -> tree.Number:
        return tree.Number(span_of(parts[0]), _plain(parts[0]))

    def name(self, parts: Parts) -> tree.Name:
        return self._name(parts[0])

    def pi(self, parts: Parts) -> tree.Name:
        return tree.Name(self._span(parts), "pi")

    def string(self, parts: Parts) -> tree.Text:
        return tree.Text(self._span(parts), unescaped(parts[0][3:-3] if parts[0].startswith('"""') else parts[0][1:-1]))

    def group(self, parts: Parts) -> tree.Group:
        return tree.Group(self._span(parts), parts[1])

    def list_(self, parts: Parts) -> tree.Operation:
        return self._operation("list", parts, *(parts[1] or ()))

    def _half_open(self, brackets: str, parts: Parts, ends: tuple[tree.Node, ...]) -> tree.Operation:
        if len(ends) != 2:
            raise InputError("a half-open interval has two ends", self._span(parts), "write x in [0, 1)")
        return self._operation(brackets, parts, *ends)

    def open_above(self, parts: Parts) -> tree.Operation:
        return self._half_open("[)", parts, parts[1])

    def open_below(self, parts: Parts) -> tree.Operation:
        is_listed = isinstance(parts[1], tree.Chain) and parts[1].kind == "comma"
        return self._half_open("(]", parts, parts[1].operands if is_listed else ())

    def set_(self, parts: Parts) -> tree.Operation:
        return self._operation("set", parts, *(parts[1] or ()))

    def arguments(self, parts: Parts) -> tuple[tree.Node, ...]:
        return tuple(parts[::2])
