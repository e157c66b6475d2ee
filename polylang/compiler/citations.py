"""The constraints of a script, one by one, with the names and the text that their writer gave them."""

from __future__ import annotations

import contextlib
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from polylang.compiler import complexes
from polylang.compiler.evaluator import Scope, repeat, shorthand
from polylang.compiler.host import hidden
from polylang.compiler.indexing import as_label, axes_of, has_labels, indexed
from polylang.compiler.tables import Table
from polylang.compiler.values import List, Tuple, Value, as_formula, entries_of, holds_constraints
from polylang.errors import InputError, Span
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import All, Between, Formula, conjuncts
from polylang.expressions.labels import Key, Labels, checked_labels, label_of, parts_of, quoted, spelled
from polylang.model.names import Array, Written, keys_along
from polylang.model.origins import Citation, Cited, Itemized
from polylang.syntax import tree

_COMMENT = re.compile(r'("[^"\n]*")|#.*')


class Assigned(NamedTuple):
    """Constraints that have been given a name."""

    value: Value
    citations: Sequence[Citation]
    """One for each conjunct. Those that were written as one constraint have the same object."""


@lru_cache(64)
def _line_and_text(span: Span) -> tuple[int, str]:
    return span.line, " ".join(_COMMENT.sub(r"\1", span.text).split())


def _count(formula: Formula) -> int:
    return sum(1 for _ in conjuncts(formula))


def _index_text(value: Value) -> str:
    if isinstance(value, List):
        return ("({})" if isinstance(value, Tuple) else "[{}]").format(", ".join(map(_index_text, value.items)))
    return quoted(value) if isinstance(value, str) else str(value) if isinstance(value, Expression) else "..."


def _links(node: tree.Node, formula: All) -> Sequence[Formula]:
    """The comparisons that a chain or a membership stands for. Each has a part for each entry of a vector."""
    if isinstance(formula, Between) or (isinstance(node, tree.Chain) and len(formula.parts) == len(node.operators) > 1):
        return formula.parts
    is_a_membership = isinstance(node, tree.Operation) and node.kind == "in"
    if is_a_membership and formula.parts and isinstance(bounds := formula.parts[-1], Between):  # as x in 1..inf has
        return [*formula.parts[:-1], *bounds.parts]
    return [formula]


def _axes(formula: Formula) -> Sequence[Labels]:
    """The indices of the arrays that it compares."""
    if isinstance(formula, Between) and formula.parts:
        return _axes(formula.parts[0])
    return formula.axes if isinstance(formula, All) else ()


class _Member(NamedTuple):
    """One of the constraints that a label stands for."""

    key: Key
    titles: tuple[str, ...]
    path: tuple[int, ...]


class _Reading(NamedTuple):
    """A walk through the syntax of a constraint, beside the formula that it has been evaluated to."""

    scope: Scope
    assigned: Mapping[str, Assigned]
    title: str = ""
    """The label or the name of the whole."""
    is_labelled: bool = False
    """A label is indexed by the values in its loops, and a name by the positions in its list."""
    indices: tuple[str, ...] = ()
    loops: tuple[str, ...] = ()
    counters: tuple[tuple[str, Value], ...] = ()
    """The names and values in its loops. A name gives way to the heading of the table that it goes through."""

    def _at(self, position: int) -> _Reading:
        return self._replace(indices=(*self.indices, str(position + 1)))

    def _citation(self, node: tree.Node, entry: str | None = None) -> Citation:
        line, text = _line_and_text(node.span)
        text += f" for {', '.join(self.loops)}" * bool(self.loops)
        text += "" if entry is None else f", entry {entry}"
        indices = self.indices if entry is None else (*self.indices, entry)
        return Citation(self.title + f"[{', '.join(indices)}]" * bool(indices) if self.title else text, line, text)

    def _titles(self, clause: tree.Clause) -> Iterable[tuple[str, str]]:
        table = self.scope.get(clause.source.text) if isinstance(clause.source, tree.Name) else None
        is_matched = isinstance(table, Table) and table.rows.width == len(clause.names)
        return zip(clause.names, table.rows.titles, strict=True) if isinstance(table, Table) and is_matched else ()

    def _members(self, node: tree.Repeated) -> list[_Reading]:
        names, found = [name for clause in node.clauses for name in clause.names], list[_Reading]()
        titles = {name: title for clause in node.clauses for name, title in self._titles(clause) if title}

        def note(_: tree.Node, inner: Scope) -> Value:
            values = {name: inner[name] for name in names}
            texts = tuple(map(_index_text, values.values()))
            loops = (*self.loops, *(f"{name} = {text}" for name, text in zip(values, texts, strict=True)))
            bare = (
                text[1:-1] if isinstance(x, Tuple) else text for x, text in zip(values.values(), texts, strict=True)
            )
            indices = (*self.indices, *bare) if self.is_labelled else self.indices
            counters = (*self.counters, *((titles.get(name, name), x) for name, x in values.items()))
            scope = ChainMap(values, self.scope)  # type: ignore[arg-type]
            found.append(self._replace(scope=scope, indices=indices, loops=loops, counters=counters))
            return ""

        with hidden():
            repeat(node, self.scope, note)
        return found

    def _items(self, node: tree.Node) -> list[tuple[tree.Node, _Reading]] | None:
        """Of a list of constraints, however it is written. A named conjunction is one constraint."""
        if isinstance(node, tree.Chain) and (node.kind == "comma" or (node.kind == "and" and not self._is_one(node))):
            listed = shorthand(self.scope).constraints(node.operands) if node.kind == "comma" else node.operands
            return [(operand, self._at(k)) for k, operand in enumerate(listed)]
        if isinstance(node, tree.Repeated):
            operands: Sequence[tree.Node] = [node]
        elif isinstance(node, tree.Operation) and node.kind == "list":
            operands = shorthand(self.scope).loops(node.operands)
        else:
            return None
        items: list[tuple[tree.Node, _Reading]] = []
        for operand in operands:
            if not isinstance(operand, tree.Repeated):
                items.append((operand, self._at(len(items))))
                continue
            for member in self._members(operand):
                items.append((operand.body, member if self.is_labelled else member._at(len(items))))
        return items

    def _is_one(self, conjunction: tree.Chain) -> bool:
        return bool(self.title) and not any(isinstance(operand, tree.Repeated) for operand in conjunction.operands)

    def _entries(self, node: tree.Node, formula: Formula) -> list[Citation]:
        """Of what is no list. A comparison of vectors, or a call, may still stand for several constraints."""
        has_entries = isinstance(node, tree.Call | tree.Name | tree.Attribute) or (
            isinstance(node, tree.Chain | tree.Operation) and node.kind in ("comparison", "in", "index")
        )
        if has_entries and isinstance(formula, All):
            links = [link.parts if isinstance(link, All) else [link] for link in _links(node, formula)]
            if len(sizes := set(map(len, links))) == 1 and ((size := sizes.pop()) > 1 or _axes(formula)):
                keys = list(keys_along(axes)) if (axes := _axes(formula)) else []
                names = map(spelled, keys if len(keys) == size else range(1, size + 1))
                own = [self._citation(node, name) for name in names]
                return [own[k] for link in links for k, entry in enumerate(link) for _ in conjuncts(entry)]
        return [self._citation(node)] * _count(formula)

    def _assigned_to(self, node: tree.Node) -> Sequence[Citation]:
        """A name may since have got another value."""
        if self.is_labelled or not isinstance(node, tree.Name) or not (known := self.assigned.get(node.text)):
            return ()
        return known.citations if known.value is self.scope.get(node.text) else ()

    def indexed(self, node: tree.Node, formula: Formula, path: tuple[int, ...] = ()) -> Iterator[_Member]:
        """Each constraint under the values in its loops, and the indices of the arrays that it compares."""
        while isinstance(node, tree.Group):
            node = node.inner
        is_listed = isinstance(node, tree.Operation) and node.kind == "list" and len(node.operands) == 1
        loop = node.operands[0] if isinstance(node, tree.Operation) and is_listed else node
        if isinstance(loop, tree.Repeated) and isinstance(formula, All):
            for k, (member, part) in enumerate(zip(self._members(loop), formula.parts, strict=True)):
                yield from member.indexed(loop.body, part, (*path, k))
            return
        labels = [(title, parts_of(as_label(x))) for title, x in self.counters]
        key = tuple(part for _, parts in labels for part in parts)
        titles = tuple(title if len(parts) == 1 else "" for title, parts in labels for _ in parts)
        if not (axes := _axes(formula)):
            yield _Member(key, titles, path)
        for k, own in enumerate(keys_along(axes) if axes else ()):
            yield _Member((*key, *own), (*titles, *(title for axis in axes for title in axis.titles)), (*path, k))

    def citations(self, node: tree.Node, formula: Formula) -> Iterator[Citation]:
        """One for each conjunct."""
        while isinstance(node, tree.Group):
            node = node.inner
        if (earlier := self._assigned_to(node)) and len(earlier) == _count(formula):
            yield from earlier
        elif isinstance(formula, All) and (items := self._items(node)) and len(items) == len(formula.parts):
            for (item, reading), part in zip(items, formula.parts, strict=True):
                yield from reading.citations(item, part)
        else:
            yield from self._entries(node, formula)


def _is_made_of_constraints(value: Value) -> bool:
    if isinstance(value, List):
        return holds_constraints(value) and all(map(_is_made_of_constraints, value.items))
    return isinstance(value, Formula)


def assigned_by(
    statement: tree.Assignment, value: Value, scope: Scope, known: Mapping[str, Assigned]
) -> dict[str, Assigned]:
    """Empty unless the value is a constraint, or a list of them."""
    if isinstance(node := statement.value, tree.Query) or not _is_made_of_constraints(value):
        return {}
    name = statement.name.text
    return {name: Assigned(value, list(_Reading(scope, known, name).citations(node, as_formula(value))))}


class Script(NamedTuple):
    """The origin of a query of the language, whose first constraints, so many, were `written` in it."""

    node: tree.Query
    written: int
    scope: Scope
    assigned: Mapping[str, Assigned]

    def _nodes(self) -> list[tree.Node]:
        nodes = [part for each in self.node.constraints for part in tree.between_commas(each)]
        if self.node.target and len(nodes) < self.written:
            nodes.insert(0, self.node.target)
        return nodes

    def arrays(self, variables: Iterable[str]) -> Iterator[Array]:
        """Those of the variables' arrays that were declared with labels."""
        for stem in dict.fromkeys(name.partition("[")[0] for name in variables if name.endswith("]")):
            if has_labels(value := self.scope.get(stem, "")):
                array = Array(stem, tuple(axes_of(value)))
                if [x.as_atom if isinstance(x, Expression) else None for x in entries_of(value)] == array.coordinates:
                    yield array

    def symmetric(self, variables: Iterable[str]) -> Iterator[str]:
        """Those of the variables' arrays whose entries below the diagonal are the variables above it."""
        stems = (name.partition("[")[0].rpartition("(")[2] for name in variables if "[" in name)
        for stem in dict.fromkeys(stems):
            with contextlib.suppress(InputError):  # it is no matrix of two rows or more
                below, _ = complexes.parts(indexed(self.scope.get(stem, ""), [constant(2), constant(1)]))
                if below.as_atom in (f"{stem}[1, 2]", f"re({stem}[1, 2])"):
                    yield stem

    def as_written(self, parts: Sequence[Formula]) -> Iterator[Written]:
        """The members of a labelled constraint are numbered if their loops give them no distinct labels."""
        labels = dict(self.node.labels)
        for node, part in zip(self._nodes(), parts[: self.written], strict=True):
            label = labels.get(node.span.start, node.text if isinstance(node, tree.Name) else "")
            written = Written(label, part)
            with contextlib.suppress(InputError, ValueError):
                members = list(_Reading(self.scope, {}).indexed(node, part)) if label else []
                if members and members[0].key:
                    axis = checked_labels((label_of(each.key) for each in members), members[0].titles)
                    written = Written(label, part, axis, tuple(each.path for each in members))
            yield written

    def itemized(self, parts: Sequence[Formula]) -> Itemized:
        nodes = self._nodes()
        labels, groups = dict(self.node.labels), dict[int, tuple[Citation, list[Formula]]]()
        for node, part in zip(nodes, parts[: self.written], strict=True):
            label = labels.get(node.span.start, "")
            citations = _Reading(self.scope, self.assigned, label, bool(label)).citations(node, part)
            for citation, conjunct in zip(citations, conjuncts(part), strict=True):
                groups.setdefault(id(citation), (citation, []))[1].append(conjunct)
        return Itemized([Cited(citation, All(tuple(own))) for citation, own in groups.values()], parts[self.written :])
