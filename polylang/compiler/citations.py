"""The constraints of a script, one by one, with the names and the text that their writer gave them."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from polylang.compiler.evaluator import Scope, repeat, shorthand
from polylang.compiler.host import hidden
from polylang.compiler.values import List, Value, as_formula, holds_constraints
from polylang.errors import Span
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import All, Between, Formula, conjuncts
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
        return f"[{', '.join(map(_index_text, value.items))}]"
    return str(value) if isinstance(value, Expression | str) else "..."


def _links(node: tree.Node, formula: All) -> Sequence[Formula]:
    """The comparisons that a chain or a membership stands for. Each has a part for each entry of a vector."""
    if isinstance(formula, Between) or (isinstance(node, tree.Chain) and len(formula.parts) == len(node.operators) > 1):
        return formula.parts
    is_a_membership = isinstance(node, tree.Operation) and node.kind == "in"
    if is_a_membership and formula.parts and isinstance(bounds := formula.parts[-1], Between):  # as x in 1..inf has
        return [*formula.parts[:-1], *bounds.parts]
    return [formula]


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

    def _at(self, position: int) -> _Reading:
        return self._replace(indices=(*self.indices, str(position + 1)))

    def _citation(self, node: tree.Node, entry: int | None = None) -> Citation:
        line, text = _line_and_text(node.span)
        text += f" for {', '.join(self.loops)}" * bool(self.loops)
        text += "" if entry is None else f", entry {entry + 1}"
        indices = self.indices if entry is None else self._at(entry).indices
        return Citation(self.title + f"[{', '.join(indices)}]" * bool(indices) if self.title else text, line, text)

    def _members(self, node: tree.Repeated) -> list[_Reading]:
        names, found = [name for clause in node.clauses for name in clause.names], list[_Reading]()

        def note(_: tree.Node, inner: Scope) -> Value:
            values = {name: inner[name] for name in names}
            texts = tuple(map(_index_text, values.values()))
            loops = (*self.loops, *(f"{name} = {text}" for name, text in zip(values, texts, strict=True)))
            indices = (*self.indices, *texts) if self.is_labelled else self.indices
            found.append(self._replace(scope=ChainMap(values, self.scope), indices=indices, loops=loops))  # type: ignore[arg-type]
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
            if len(sizes := set(map(len, links))) == 1 and (size := sizes.pop()) > 1:
                own = [self._citation(node, k) for k in range(size)]
                return [own[k] for link in links for k, entry in enumerate(link) for _ in conjuncts(entry)]
        return [self._citation(node)] * _count(formula)

    def _assigned_to(self, node: tree.Node) -> Sequence[Citation]:
        """A name may since have got another value."""
        if self.is_labelled or not isinstance(node, tree.Name) or not (known := self.assigned.get(node.text)):
            return ()
        return known.citations if known.value is self.scope.get(node.text) else ()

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

    def itemized(self, parts: Sequence[Formula]) -> Itemized:
        nodes = [part for each in self.node.constraints for part in tree.between_commas(each)]
        if self.node.target and len(nodes) < self.written:
            nodes.insert(0, self.node.target)
        labels, groups = dict(self.node.labels), dict[int, tuple[Citation, list[Formula]]]()
        for node, part in zip(nodes, parts[: self.written], strict=True):
            label = labels.get(node.span.start, "")
            citations = _Reading(self.scope, self.assigned, label, bool(label)).citations(node, part)
            for citation, conjunct in zip(citations, conjuncts(part), strict=True):
                groups.setdefault(id(citation), (citation, []))[1].append(conjunct)
        return Itemized([Cited(citation, All(tuple(own))) for citation, own in groups.values()], parts[self.written :])
