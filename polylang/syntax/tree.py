"""The syntax tree. Every node knows its place in the source."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from polylang.errors import Span

BOUNDS = ("<", "<=", ">", ">=")
RELATIONS_OF_A_DOMAIN = (*BOUNDS, "!=")


class Number(NamedTuple):
    span: Span
    text: str


class Name(NamedTuple):
    span: Span
    text: str


class Text(NamedTuple):
    span: Span
    text: str


class Group(NamedTuple):
    """An expression in parentheses."""

    span: Span
    inner: Node


class Chain(NamedTuple):
    """Operands with an operator between each two. `kind` is sum, product, adjacent, comparison, and, or, or comma."""

    span: Span
    kind: str
    operands: tuple[Node, ...]
    operators: tuple[str, ...]


class Terms(NamedTuple):
    """A sum of products. Each has a signed numeral, perhaps a divisor, and the positions of its `factors`."""

    span: Span
    factors: tuple[Node, ...]
    products: list[tuple[str, str | None, list[int]]]


class Operation(NamedTuple):
    """`kind` is negate, not, implies, power, `.^`, transpose, sqrt, range, in, not in, index, list or set; `[)` or `(]`
    for a half-open interval; `:` for every index; `if`, of a condition and two values; `append`, of a list and an item;
    `replace`, of a list, an entry and its indices; or, with one operand, the relation of a bound in a declaration."""

    span: Span
    kind: str
    operands: tuple[Node, ...]


class Attribute(NamedTuple):
    span: Span
    owner: Node
    name: Name


class Call(NamedTuple):
    span: Span
    function: Name
    arguments: tuple[Node, ...]
    primes: int = 0
    """The order of the derivative."""
    is_method: bool = False
    """Whether the first argument stands before a dot, as in f.diff(x)."""


class Pattern(NamedTuple):
    """Names that take the items of a list, as (u, v) does."""

    span: Span
    parts: tuple[Name | Pattern, ...]


class Clause(NamedTuple):
    """`for name in source`; or, with no name, `if source`."""

    span: Span
    name: Name | Pattern | None
    source: Node

    @property
    def names(self) -> list[str]:
        """Those that it binds, in their order."""
        return [node.text for node in nodes_in(self.name) if isinstance(node, Name)][::-1]


class Repeated(NamedTuple):
    span: Span
    body: Node
    clauses: tuple[Clause, ...]


class Quantified(NamedTuple):
    span: Span
    is_universal: bool
    variables: tuple[Declared, ...]
    body: Node


@dataclass(frozen=True)
class Sequel:
    """The statement after a query. It is no tuple, so that a walk through the query does not enter it."""

    statement: Statement
    name_of_result: str


class Within(NamedTuple):
    span: Span
    gap: Node
    is_percentage: bool


class Query(NamedTuple):
    span: Span
    mode: str | None
    """explain, plot, or None to solve."""
    kind: str
    target: Node | None
    constraints: tuple[Node, ...]
    method: Call | None
    file: Text | None = None
    """Where a plot goes."""
    unknowns: tuple[Node, ...] = ()
    """What follows `for`."""
    sequel: Sequel | None = None
    labels: tuple[tuple[int, str], ...] = ()
    """Each with the offset at which its constraint starts."""
    within: Within | None = None
    captions: tuple[Node, ...] = ()
    """What follows `with` in a plot, each as name=value."""


Node = Number | Name | Text | Group | Chain | Terms | Operation | Attribute | Call | Repeated | Quantified | Query


class Show(NamedTuple):
    span: Span
    value: Node


class Assignment(NamedTuple):
    span: Span
    name: Name
    value: Node


class Unpacking(NamedTuple):
    """An assignment to several names, as in a, b = b, a + b."""

    span: Span
    names: Pattern
    value: Node


class Definition(NamedTuple):
    span: Span
    name: Name
    parameters: tuple[Name, ...]
    body: Node | Suite
    """A suite after `def`."""
    defaults: tuple[Node, ...] = ()
    """Of the last parameters."""


class Declared(NamedTuple):
    span: Span
    name: Name
    shape: tuple[Node | Clause, ...] | Call
    """The sets of indices, with any filter, or a kind such as `symmetric(3)`."""
    domain: Node | None
    kind: Name | None = None
    """Of number, such as `integer`."""


class Declaration(NamedTuple):
    span: Span
    variables: tuple[Declared, ...]
    are_parameters: bool = False


class Import(NamedTuple):
    span: Span
    name: Name | Text


class Clearing(NamedTuple):
    span: Span
    names: tuple[Name, ...]


class Assertion(NamedTuple):
    span: Span
    condition: Node


class Help(NamedTuple):
    span: Span
    topic: str


class Suite(NamedTuple):
    """The statements of a block."""

    span: Span
    statements: tuple[Statement, ...]


class For(NamedTuple):
    span: Span
    clauses: tuple[Clause, ...]
    body: Suite


class While(NamedTuple):
    span: Span
    condition: Node
    body: Suite


class If(NamedTuple):
    span: Span
    branches: tuple[tuple[Node | None, Suite], ...]
    """Each with its condition; `else` has none."""


class Jump(NamedTuple):
    """`kind` is break, continue, pass or return."""

    span: Span
    kind: str
    value: Node | None = None


Block = For | While | If
Simple = Show | Assignment | Unpacking | Definition | Declaration | Import | Clearing | Assertion | Help
Statement = Simple | Block | Jump


def between_commas(node: Node) -> tuple[Node, ...]:
    return node.operands if isinstance(node, Chain) and node.kind == "comma" else (node,)


def nodes_in(node: object) -> Iterator[object]:
    stack = [node]
    while stack:
        yield (item := stack.pop())
        if isinstance(item, tuple):
            stack += item


def names_in(node: object) -> set[str]:
    """Every name that occurs in a tree."""
    return {item.text for item in nodes_in(node) if isinstance(item, Name)}


def changes_in_place(node: object) -> list[Assignment]:
    """The statements such as L.append(a) and L[i] = a, by which Python would change the list for all its names."""
    assignments = (item for item in nodes_in(node) if isinstance(item, Assignment))
    return [x for x in assignments if isinstance(x.value, Operation) and x.value.kind in ("append", "replace")]


def _names_set(statement: Statement) -> set[str]:
    """Those that surely have a value after it."""
    if isinstance(statement, Assignment | Definition):
        return {statement.name.text}
    if isinstance(statement, Declaration):
        return {declared.name.text for declared in statement.variables}
    if isinstance(statement, If) and statement.branches[-1][0] is None:
        return set.intersection(*(set().union(*map(_names_set, body.statements)) for _, body in statement.branches))
    return names_in(statement.names) if isinstance(statement, Unpacking) else set()


def _parts_read(node: object) -> Iterator[tuple[object, set[str]]]:
    """The parts of a node that are evaluated, each with the names that the node binds in it."""
    if isinstance(node, Suite):
        known: set[str] = set()
        for statement in node.statements:
            yield statement, known
            known = known | _names_set(statement)
    elif isinstance(node, Repeated | For):
        bound: set[str] = set()
        for clause in node.clauses:
            yield clause.source, bound
            bound = bound | names_in(clause.name)
        yield node.body, bound
    elif isinstance(node, Quantified):
        yield (node.variables, node.body), {declared.name.text for declared in node.variables}
    elif isinstance(node, Definition):
        yield node.defaults, set()
        yield node.body, names_in(node.parameters)
    elif isinstance(node, Query):
        options = [part.operands[1:] for part in nodes_in(node.method) if isinstance(part, Chain)]
        yield (node.target, node.constraints, node.unknowns, node.within, *options), set()
    elif isinstance(node, Attribute):
        yield node.owner, set()
    elif isinstance(node, Assignment | Unpacking):
        yield node.value, set()
    elif isinstance(node, Declared):
        indices: set[str] = set()
        for part in [node.shape] if isinstance(node.shape, Call) else node.shape:
            yield part.source if isinstance(part, Clause) else part, indices
            indices = indices | names_in(part.name) if isinstance(part, Clause) else indices
        yield node.domain, indices
    elif isinstance(node, tuple) and not isinstance(node, Import | Clearing):
        yield from ((part, set()) for part in node)


def names_read(statement: Statement | Node) -> Iterator[str]:
    stack: list[tuple[object, set[str]]] = [(statement, set())]
    while stack:
        node, bound = stack.pop()
        if isinstance(node, Name) and node.text not in bound:
            yield node.text
        stack += ((part, bound | more) for part, more in _parts_read(node))


def free_names(statements: Iterable[Statement]) -> set[str]:
    """Those that a script reads before it has set them."""
    free: set[str] = set()
    bound: set[str] = set()
    for statement in statements:
        free |= set(names_read(statement)) - bound
        bound |= _names_set(statement)
    return free
