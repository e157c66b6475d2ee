"""Commas that abbreviate: `for i in I, j in J`, `a, b, c >= 0`, and the calls solve(eq, x) and plot(f, (x, 0, 1)).

Each is rewritten in its long form, and only where the plain reading is an error. That depends on what names mean.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeGuard

from polylang.compiler import misreadings
from polylang.compiler.host import hidden
from polylang.compiler.values import Complex, List, Value, entries_of, holds_constraints
from polylang.errors import InputError, Source, Span
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Formula
from polylang.syntax import tree


def _is_a_constraint(value: Value | None) -> bool:
    return isinstance(value, Formula) or (isinstance(value, List) and holds_constraints(value))


def _is_a_name(node: tree.Node) -> bool:
    return isinstance(node, tree.Name) or (isinstance(node, tree.Operation) and node.kind == "index")


def _has_commas(node: tree.Node | None) -> TypeGuard[tree.Group]:
    return isinstance(node, tree.Group) and len(tree.between_commas(node.inner)) > 1


def _listed(nodes: Sequence[tree.Node], span: Span) -> tree.Node:
    return tree.Chain(span, "comma", tuple(nodes), (",",) * (len(nodes) - 1)) if nodes[1:] else nodes[0]


def _clauses(node: tree.Node) -> tuple[tree.Clause, ...]:
    """Those that `j in J` stands for, with the loops and filters after it. Empty for any other node."""
    first, rest = (node.body, node.clauses) if isinstance(node, tree.Repeated) else (node, ())
    if not (isinstance(first, tree.Operation) and first.kind == "in"):
        return ()
    from polylang.syntax.builder import pattern_of  # a problem file needs no Lark

    name = left if isinstance(left := first.operands[0], tree.Name) else pattern_of(left)
    return (tree.Clause(first.span, name, first.operands[1]), *rest) if name else ()


def _left_side(node: tree.Node) -> tree.Node | None:
    if isinstance(node, tree.Repeated):
        return _left_side(node.body)
    if isinstance(node, tree.Chain) and node.kind == "and":
        return _left_side(node.operands[0])
    is_a_relation = isinstance(node, tree.Chain | tree.Operation) and node.kind in ("comparison", "in", "not in")
    return node.operands[0] if is_a_relation else None  # type: ignore[union-attr]


def _with_left_side(node: tree.Node, old: tree.Node, new: tree.Node) -> tree.Node:
    """The relation of another name. Its text reads as if it had been written out, at the place of that name."""
    if isinstance(node, tree.Chain) and node.kind == "and":
        return _with_left_side(node.operands[0], old, new)
    source = node.span.source
    text = source.text[: new.span.end] + source.text[old.span.end : node.span.end]
    span = Span(Source(source.name, text), new.span.start, len(text))
    if isinstance(node, tree.Repeated):
        return node._replace(span=span, body=_with_left_side(node.body, old, new))
    assert isinstance(node, tree.Chain | tree.Operation)
    return node._replace(span=span, operands=(new, *node.operands[1:]))


class Shorthand(NamedTuple):
    scope: Mapping[str, Value]
    sample: Callable[[tree.Node], Value | None]
    """The value of a node; of a loop, its first, or None if it has none."""

    def _value(self, node: tree.Node) -> Value | None:
        """None if it has none."""
        try:
            with hidden():
                return self.sample(node)
        except InputError:
            return None

    def _is_plain(self, loop: tree.Repeated, after: tree.Node) -> bool:
        """Whether both are constraints as they stand."""
        try:
            with hidden():
                return all((value := self.sample(node)) is None or _is_a_constraint(value) for node in (loop, after))
        except InputError:
            return False

    def _continues(self, loop: tree.Repeated, rest: Sequence[tree.Node], has_continued: bool) -> bool:
        clause, *others = _clauses(rest[0])
        if isinstance(name := clause.name, tree.Pattern) or (others and others[0].name is None):
            return not self._is_plain(loop, rest[0])
        assert name
        later = [each.source for node in rest[1:] for each in _clauses(node)]
        if not any(name.text in tree.names_read(node) for node in (loop, *later)):
            first = self._value(loop)
            return not _is_a_constraint(first) if first is not None else not self._is_plain(loop, rest[0])
        meaning = self.scope.get(name.text)
        is_a_leftover = meaning is not None and not self._is_unknown(name)
        if (is_a_leftover and misreadings.is_an_index(name.text, loop)) or not self._is_plain(loop, rest[0]):
            return True
        is_an_interval = len(misreadings.written_items(clause.source)) == 2
        if not is_an_interval and (is_a_leftover or (has_continued and meaning is None)):
            hint = f"for a loop, write `for {clause.span.text}` with no comma; for a constraint, put it in brackets"
            raise InputError("this could continue the loop, or be a constraint of its own", clause.span, hint)
        return False

    def _is_unknown(self, node: tree.Node) -> bool:
        """Whether it is a variable, or a list of them."""
        entries = [] if (value := self._value(node)) is None else entries_of(value)
        parts = [entry.real if isinstance(entry, Complex) else entry for entry in entries]
        return bool(parts) and all(isinstance(x, Expression) and x.as_atom in x.variables for x in parts)

    def loops(self, nodes: Sequence[tree.Node], may_be_constraints: bool = True) -> list[tree.Node]:
        """With each `j in J` that continues a loop taken into it."""
        found: list[tree.Node] = []
        has_continued = False
        for i, node in enumerate(nodes):
            loop = found[-1] if found else None
            if not (isinstance(loop, tree.Repeated) and _clauses(node)):
                has_continued = False
            elif has_continued := not may_be_constraints or self._continues(loop, nodes[i:], has_continued):
                found[-1] = tree.Repeated(loop.span.to(node.span), loop.body, (*loop.clauses, *_clauses(node)))
                continue
            found.append(node)
        return found

    def constraints(self, nodes: Sequence[tree.Node]) -> list[tree.Node]:
        """Between commas. Names that are no constraints share the relation that follows them."""
        found: list[tree.Node] = []
        for node in self.loops(nodes):
            left, count = _left_side(node), 0
            while left and _is_a_name(left) and count < len(found) and self._is_bare(found[-1 - count]):
                count += 1
            if left and count:
                misreadings.check_shared_bound(found[:-count], node)
                found[-count:] = [_with_left_side(node, left, name) for name in found[-count:]]
            found.append(node)
        return found

    def _is_bare(self, node: tree.Node) -> bool:
        return _is_a_name(node) and not _is_a_constraint(self._value(node))

    def _equations(self, node: tree.Node) -> tree.Node:
        """As for Sage, an expression stands for its being 0."""
        if isinstance(node, tree.Operation) and node.kind == "list" and len(node.operands) > 1:
            return _listed([self._equations(each) for each in self.loops(node.operands)], node.span)
        if (value := self._value(node)) is None or _is_a_constraint(value):
            return node
        return tree.Chain(node.span, "comparison", (node, tree.Number(node.span, "0")), ("==",))

    def _solve_call(self, node: tree.Query, arguments: Sequence[tree.Node]) -> tree.Query:
        count = len(arguments)
        while count > 1 and self._is_unknown(arguments[count - 1]):
            count -= 1
        if count == len(arguments):
            return node
        equations = [self._equations(each) for each in self.loops(arguments[:count])]
        return node._replace(target=_listed(equations, node.span), unknowns=tuple(arguments[count:]))

    def query(self, node: tree.Query) -> tree.Query:
        if _has_commas(target := node.target):
            arguments = tree.between_commas(target.inner)
            if node.kind == "solve" and not node.unknowns:
                node = self._solve_call(node, arguments)
            elif node.kind == "plot" and (sides := _sides([x for x in arguments[1:] if not _is_a_keyword(x)])):
                captions = (*filter(_is_a_keyword, arguments[1:]), *node.captions)
                node = node._replace(target=arguments[0], constraints=(*sides, *node.constraints), captions=captions)
        if isinstance(target := node.target, tree.Chain) and target.kind == "comma" and node.kind != "plot":
            node = node._replace(target=_listed(self.constraints(target.operands), target.span))
        written = (_listed(self.constraints(tree.between_commas(each)), each.span) for each in node.constraints)
        return node._replace(constraints=tuple(written))


def _is_a_keyword(node: tree.Node) -> bool:
    return isinstance(node, tree.Chain) and node.operators == ("=",)


def _sides(nodes: Sequence[tree.Node]) -> list[tree.Node]:
    """The constraint x in [a, b] for each (x, a, b). Empty unless all have that form."""
    triples = [misreadings.written_items(node) for node in nodes]
    if any(len(triple) != 3 for triple in triples):
        return []
    return [
        tree.Operation(node.span, "in", (x, tree.Operation(node.span, "list", (low, high))))
        for node, (x, low, high) in zip(nodes, triples, strict=True)
    ]
