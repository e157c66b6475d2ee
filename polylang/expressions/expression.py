"""Scalar expressions, as a graph.

A leaf is a sparse polynomial with rational coefficients in atoms such as `x`, `sqrt(x + 1)` and `1/y`, whose arguments
are expressions again. Any other node keeps the `Operation` that made it, so the shape in which it was typed is known.

Every node has two views: `terms`, a polynomial in `atoms`. A product of sums is multiplied out only when these are
asked for, and only if the result is of a modest size. Otherwise each sum becomes an atom, a *bracket*.

An atom is known by its text, so equal subexpressions are one atom, in every process. `atoms` also has those that have
cancelled. That is the expression's domain: `x/x` stays undefined at 0.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, Protocol

from flint import arb, fmpq

from polylang import limits
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial, natural_order, sign_of, signed_sum, sum_text
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.pairwise import in_pairs
from polylang.algebra.polynomials.conditions import GE, NE, Relation
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.errors import Refusal, TooLarge
from polylang.execution.work import prepaid, spend
from polylang.expressions import sparse
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.sparse import Room, TermRing, Terms
from polylang.storable import Storable

VARIABLE, NUMBER, ROOT, RECIPROCAL, ABS, MIN, MAX = "variable", "number", "root", "reciprocal", "abs", "min", "max"
LAMBDA_MAX, BLACK_BOX = "lambda_max", "a Python function"
ALGEBRAIC_KINDS = (VARIABLE, NUMBER, ROOT, RECIPROCAL, ABS, MIN, MAX, LAMBDA_MAX)
STEP_KINDS = FLOOR, CEIL, ROUND = "floor", "ceil", "round"
PIECEWISE, ROOT_OF, DETERMINANT = "piecewise", "root_of", "det"
RULE_KINDS = (PIECEWISE, ROOT_OF, DETERMINANT, *STEP_KINDS)
POWER = "power"
"""With an exponent that is no known rational. Its name has brackets around it. No method sees it."""

NAMED_CONSTANTS = ("pi", "e")
SUM, PRODUCT = "sum", "product"

HIGHEST_PLAIN_INDEX = 100
"""Of a root that counts as algebraic. One of a higher index does so only where that is asked for."""
_LARGEST_SHAPE = 400  # nodes; a larger one is kept only for its products of sums
_TALLEST_SHAPE = 60
_MOST_GATHERED = 200  # summands that were added one by one; each statement of a script sends its whole value on
_LONGEST_KEY = 2000
_DIGEST = re.compile(r"@[0-9a-f]{32}")
# Unasked, a product is multiplied out to this size, or to so many times that of its factors.
_MODEST, _MODEST_GROWTH = Room(terms=30_000, bits=3 * 10**7), 100
_DEEP, _DEGREE_IF_DEEP = 6, 128  # a map that is iterated so often is not multiplied out past this degree


class Opaque(Protocol):
    """A function that can only be evaluated."""

    name: str

    def applied(self, arguments: Sequence[Expression], as_array: bool) -> Expression: ...

    def at(self, point: Sequence[float], as_array: bool) -> float: ...


class Rule(Protocol):
    """What an atom of the `RULE_KINDS` does. Its arguments are the variables in it, but for a step."""

    def applied(self, images: Mapping[str, Expression]) -> Expression: ...

    def derivative(self, name: str) -> Expression: ...

    def floats(self, coordinates: Mapping[str, Any]) -> Any: ...

    def ball(self, coordinates: Mapping[str, arb], bits: int) -> arb: ...

    def to_sympy(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Atom:
    """`kind` is in `ALGEBRAIC_KINDS` or `RULE_KINDS`, or is `POWER`, `BLACK_BOX` or a name in `FUNCTIONS`.

    A bracket is a root of index 1.
    """

    kind: str
    arguments: tuple[Expression, ...] = ()
    index: int = 0
    value: RealAlgebraic | None = None
    """For an algebraic constant."""
    box: Opaque | None = None
    """For a black box. If `index` is 1, it takes its arguments as one array."""
    rule: Rule | None = None

    @property
    def guard(self) -> Relation | None:
        """How its argument must compare with zero for it to be defined. `poles` are not of that kind."""
        if self.value is not None:
            return None
        if self.kind == ROOT:
            return None if self.index % 2 else GE
        if self.kind == RECIPROCAL:
            return NE
        return FUNCTIONS[self.kind].guard if self.kind in FUNCTIONS else None

    @property
    def is_partial(self) -> bool:
        """Whether it may be undefined where its arguments are defined."""
        return (bool(self.guard or self.rule or self.poles) and self.kind not in STEP_KINDS) or self.kind == POWER

    @property
    def poles(self) -> str | None:
        """The function at whose zeros it is undefined."""
        return FUNCTIONS[self.kind].poles if self.kind in FUNCTIONS else None

    @property
    def is_positive(self) -> bool:
        """Whether it is so by its kind, whatever its argument."""
        return self.kind in NAMED_CONSTANTS or (self.kind in FUNCTIONS and FUNCTIONS[self.kind].is_positive)

    @property
    def is_bracket(self) -> bool:
        return self.kind == ROOT and self.index == 1

    @property
    def is_unwieldy(self) -> bool:
        """Whether it is algebraic in name only: a root of high index, or a bracket around a number."""
        return self.kind == ROOT and (
            self.index > HIGHEST_PLAIN_INDEX or (self.is_bracket and not self.arguments[0].atoms)
        )

    @property
    def is_algebraic(self) -> bool:
        """Given that its arguments are."""
        return self.kind in ALGEBRAIC_KINDS and not self.is_unwieldy

    @property
    def rows(self) -> list[tuple[Expression, ...]]:
        """The arguments as a square matrix."""
        n = math.isqrt(len(self.arguments))
        return [self.arguments[i * n : (i + 1) * n] for i in range(n)]


_VARIABLE = Atom(VARIABLE)


class Operation(NamedTuple):
    """A `SUM` of the operands times the numbers, or their `PRODUCT` with the numbers for powers."""

    kind: str
    operands: tuple[Expression, ...]
    numbers: tuple[Any, ...]
    depth: int
    """How deeply products of sums are nested in it."""
    size: int
    """Of its tree, as far as `_LARGEST_SHAPE`."""
    height: int
    """Of its tree. It is at most `_TALLEST_SHAPE`, so that a walk of one shape may recurse."""
    call: tuple[str, tuple[Expression, ...]] | None = None
    """If its one operand was written as a call, such as a quotient or a root: the function and its arguments."""

    @property
    def is_short(self) -> bool:
        """Whether all its operands have kept their shapes."""
        return self.size < _LARGEST_SHAPE and self.height <= _TALLEST_SHAPE


class Expression(Storable):
    """A scalar of the language. `str()` gives text that reads back, and `to_sympy()` a SymPy expression."""

    __slots__ = ("_atoms", "_key", "_terms", "display", "operation")

    def __init__(
        self,
        terms: Terms | None,
        atoms: Mapping[str, Atom],
        display: str | None = None,
        operation: Operation | None = None,
    ) -> None:
        """With no terms, both views follow from the operation."""
        self._terms, self._atoms, self.operation = terms, atoms, operation
        self.display = display  # a form to print that arithmetic forgets: a factorization, a decimal
        self._key: str | None = None

    @property
    def terms(self) -> Terms:
        return self._expand() if self._terms is None else self._terms

    @property
    def atoms(self) -> Mapping[str, Atom]:
        """Each comes after those in its arguments."""
        if self._terms is None:
            self._expand()
        return self._atoms

    def _expand(self) -> Terms:
        """The inner products go first, so that a deep graph needs no deep recursion.

        The view outlives the statement, so it was paid for when the node was made.
        """
        for node in inner_first(self, lambda node: node._terms is None):
            assert node.operation
            if node._terms is None and (node is self or node.operation.kind == PRODUCT):
                with prepaid():
                    view = (_product_view if node.operation.kind == PRODUCT else _sum_view)(node)
                node._atoms, node._terms = view.atoms, view.terms
        return self.terms

    @property
    def depth(self) -> int:
        """0 if it has no product of sums, outside its atoms."""
        return self.operation.depth if self.operation else 0

    def written_as(self, function: str, *arguments: Expression) -> Expression:
        """The same value, which is known to be that of this call."""
        size, height = _measures(arguments)[0], _measures((self, *arguments))[1]
        operation = Operation(SUM, (self,), (1,), self.depth, size, height, (function, arguments))
        is_kept = operation.is_short and (self._atoms or self.depth)
        return Expression(self._terms, self._atoms, None, operation) if is_kept else self

    def with_atoms(self, atoms: Mapping[str, Atom]) -> Expression:
        """The same value and shape. The atoms must include those that it has `reached`."""
        return Expression(self.terms, atoms, None, self.operation)

    @property
    def rational(self) -> fmpq | None:
        """The value, if no atom is left in the terms."""
        return terms.get(()) if len(terms := self.terms) == 1 else None if terms else fmpq(0)

    @property
    def variables(self) -> list[str]:
        return [name for name, atom in self.atoms.items() if atom.kind == VARIABLE]

    @property
    def is_partial(self) -> bool:
        """Whether it may be undefined somewhere."""
        return any(atom.is_partial for atom in self.atoms.values())

    @property
    def degree(self) -> int:
        return sparse.degree_of(self.terms)

    @property
    def used(self) -> set[str]:
        """The atoms in the terms."""
        return sparse.names_in(self.terms)

    @property
    def as_atom(self) -> str | None:
        if len(self.terms) != 1:
            return None
        [(monomial, coefficient)] = self.terms.items()
        return monomial[0][0] if coefficient == 1 and len(monomial) == 1 and monomial[0][1] == 1 else None

    def reached(self) -> Mapping[str, Atom]:
        """The atoms that the value depends on."""
        names = self.used
        for name, atom in reversed(list(self.atoms.items())):
            if name in names:
                names.update(*(argument.used for argument in atom.arguments))
        return {name: atom for name, atom in self.atoms.items() if name in names}

    def pruned(self) -> Expression:
        """With only those atoms. It is no longer undefined where one that has cancelled is."""
        return Expression(self.terms, self.reached())

    def remembering(self, *others: Expression) -> Expression:
        """The same value, undefined also where the others are."""
        if self._terms is not None:
            return self.with_atoms(merged_atoms([*others, self]))
        return combination((Expression({}, merged_atoms(others)), self), (0, 1))

    def scaled(self, factor: fmpq | int) -> Expression:
        return combination((self,), (factor,))

    def __add__(self, other: Expression) -> Expression:
        return combination((self, other), (1, 1))

    def __neg__(self) -> Expression:
        return self.scaled(-1)

    def __sub__(self, other: Expression) -> Expression:
        return combination((self, other), (1, -1))

    def __mul__(self, other: Expression) -> Expression:
        return _product((self, other), (1, 1))

    def __pow__(self, exponent: int) -> Expression:
        """A power that is not negative."""
        return _product((self,), (exponent,)) if exponent else constant(1).remembering(self)

    def ordered_terms(self) -> list[tuple[Monomial, fmpq]]:
        """Highest degree first; in a monomial, constants, then variables, then functions."""
        kinds = {
            name: 0 if atom.value is not None else 1 if atom.kind == VARIABLE else 2
            for name, atom in self.atoms.items()
        }
        used = self.used
        ranked = sorted(used, key=lambda x: (kinds[x], natural_order(x))) if len(used) > 1 else used
        rank = {name: i for i, name in enumerate(ranked)}
        listed = [(tuple(sorted(m, key=lambda power: rank[power[0]])), c) for m, c in self.terms.items()]

        def order(term: tuple[Monomial, fmpq]) -> tuple[int, list[tuple[int, int]]]:
            return -sum(e for x, e in term[0] if kinds[x]), [(rank[x], -e) for x, e in term[0] if kinds[x]]

        return sorted(listed, key=lambda term: (order(term), term[0]))

    def _factor_text(self, name: str, exponent: int) -> tuple[str, int]:
        """With the power that is left to write."""
        atom = self.atoms[name]
        if atom.kind == ROOT and atom.index > HIGHEST_PLAIN_INDEX and math.gcd(exponent, atom.index) == 1:
            base = atom.arguments[0].key
            return f"{base if base.isidentifier() or base.isdigit() else f'({base})'}^({exponent}/{atom.index})", 1
        return name[1:-1] if exponent == 1 and atom.kind == POWER else name, exponent

    def _own_text(self) -> str:
        pieces = []
        for monomial, c in self.ordered_terms():
            above = tuple(self._factor_text(x, e) for x, e in monomial if self.atoms[x].kind != RECIPROCAL)
            below = "".join(
                x[1:] if e == 1 else f"{x[1:]}^{e}" for x, e in monomial if self.atoms[x].kind == RECIPROCAL
            )
            pieces.append((sign_of(c), sum_text([(above, abs(c))]) + below))
        return signed_sum(pieces)

    @property
    def key(self) -> str:
        """Its text in the name of an atom. A long one gives way to its digest, or names would double as they nest."""
        if self._key is None:
            self._key = self._own_text()
            if len(self._key) > _LONGEST_KEY:
                from hashlib import blake2b

                self._key = f"@{blake2b(self._key.encode(), digest_size=16).hexdigest()}"
        return self._key

    def text(self) -> str:
        """The expanded form. A part that is past the limit of length is left out."""
        if not _DIGEST.search(text := self._own_text()):
            return text
        texts: dict[str, str] = {}

        def spelled(text: str) -> str:
            is_short = sum(len(texts.get(digest, "")) for digest in _DIGEST.findall(text)) <= limits.NAME_LENGTH
            return _DIGEST.sub(lambda found: texts.get(found[0], found[0]) if is_short else "...", text)

        for argument in (argument for atom in self.reached().values() for argument in atom.arguments):
            if _DIGEST.fullmatch(argument.key):
                texts[argument.key] = spelled(argument._own_text())
        return spelled(text)

    def __str__(self) -> str:
        return self.display or self.text()

    __repr__ = __str__

    def __float__(self) -> float:
        """Of a constant."""
        return float(self.to_sympy())

    def __round__(self, places: int | None = None) -> float:
        return round(float(self), places)

    def __format__(self, spec: str) -> str:
        """A constant takes a float's formats."""
        is_numeric = "." in spec or spec.endswith(tuple("eEfFgG%"))
        return format(float(self) if is_numeric else str(self), spec)

    def to_sympy(self) -> Any:
        """Its converter loads SymPy, and so is loaded only here."""
        return import_module("polylang.expressions.in_sympy").converted(self)

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        from polylang.expressions.typesetting import sympy_latex

        return f"${sympy_latex(self.to_sympy())}$"


class Rounded(Expression):
    """The proved digits of a certified number. It is not that number, of which `source` has what is known."""

    __slots__ = ("source",)

    def __init__(self, value: Expression, source: Enclosure, display: str | None = None) -> None:
        super().__init__(value.terms, value.atoms, display or str(source))
        self.source = source


def constant(value: fmpq | int) -> Expression:
    return Expression({(): fmpq(value)} if value else {}, {})


def variable(name: str) -> Expression:
    return Expression({((name, 1),): fmpq(1)}, {name: _VARIABLE})


def of_atom(name: str, atom: Atom) -> Expression:
    limits.check(len(name), limits.NAME_LENGTH, "the length of this expression")
    return Expression({((name, 1),): fmpq(1)}, {**merged_atoms(atom.arguments), name: atom})


def merged_atoms(expressions: Iterable[Expression]) -> Mapping[str, Atom]:
    tables = [atoms for e in expressions if (atoms := e.atoms)]
    if len(tables) == 1:
        return tables[0]
    merged: dict[str, Atom] = {}
    for table in tables:
        merged.update(table)
    return merged


def variables_in(expressions: Iterable[Expression]) -> list[str]:
    return Expression({}, merged_atoms(expressions)).variables


def require_algebraic(atoms: Mapping[str, Atom]) -> None:
    for name, atom in atoms.items():
        if atom.kind not in ALGEBRAIC_KINDS:
            raise Refusal(f"`{name}` is not algebraic")
        if atom.is_unwieldy and not 1 < atom.index <= limits.ALGEBRAIC_INDEX:
            raise Refusal(f"the powers of `{name}` are too large for algebra")


def _measures(operands: Iterable[Expression]) -> tuple[int, int]:
    """The size and the height of an operation on them."""
    size = height = 0
    for e in operands:
        size += e.operation.size if e.operation else len(e.terms)
        height = max(height, e.operation.height) if e.operation else height
    return min(size + 1, _LARGEST_SHAPE), height + 1


def _node(view: Expression, kind: str, operands: tuple[Expression, ...], numbers: tuple[Any, ...]) -> Expression:
    """An operation with no product of sums, from the new leaf that is its value."""
    if (
        view._atoms
        and not view.depth
        and (kept := Operation(kind, operands, numbers, 0, *_measures(operands))).is_short
    ):
        view.operation = kept
    return view


def _deferred(kind: str, operands: tuple[Expression, ...], numbers: tuple[Any, ...], depth: int) -> Expression:
    """If it is too tall, its nested sums become one. If that does not help, it becomes a leaf or a bracket."""
    size, height = _measures(operands)
    spend(30 + 10 * size)
    node = Expression(None, {}, None, Operation(kind, operands, numbers, depth, size, height))
    if height <= _TALLEST_SHAPE:
        return node
    parts = summands(node)
    if _measures(parts)[1] > _TALLEST_SHAPE // 2 or len(parts) > _MOST_GATHERED:
        return bracket(node) if _has_brackets(node) else Expression(node.terms, node.atoms)
    return combination(tuple(parts), tuple(parts.values())).remembering(node)


def _added(operands: Sequence[Expression], weights: Iterable[fmpq | int]) -> Expression:
    terms = sparse.combination(zip((e.terms for e in operands), weights, strict=True))
    return Expression(terms, merged_atoms(operands))


def combination(operands: tuple[Expression, ...], weights: tuple[fmpq | int, ...]) -> Expression:
    if depth := max((e.depth for e in operands), default=0):
        return _deferred(SUM, operands, weights, depth)
    return _node(_added(operands, weights), SUM, operands, weights)


def total(summands: Sequence[Expression]) -> Expression:
    return combination(tuple(summands), (1,) * len(summands))


def product(factors: Iterable[Expression]) -> Expression:
    operands = tuple(factors) or (constant(1),)
    return _product(operands, (1,) * len(operands))


def _is_a_number(e: Expression) -> bool:
    return not (e.depth or e.atoms)


def _product(operands: tuple[Expression, ...], powers: tuple[int, ...]) -> Expression:
    """It is deferred if it has a product of sums."""
    depth = max(e.depth for e in operands)
    if depth and powers == (1, 1) and any(map(_is_a_number, operands)):
        number, other = operands if _is_a_number(operands[0]) else operands[::-1]
        return other.scaled(number.rational or 0)
    if not depth and sum(k for e, k in zip(operands, powers, strict=True) if len(e.terms) > 1) < 2:
        return _node(_multiplied(operands, powers, Room()), PRODUCT, operands, powers)
    if max(powers) > limits.POWER_OF_A_SUM:
        has_sums = any(len(e.terms) > 1 and e.variables for e in operands)
        limits.check(max(powers), limits.POWER_OF_A_SUM if has_sums else limits.DEGREE, "the degree of this power")
    return operands[0] if powers == (1,) else _deferred(PRODUCT, operands, powers, depth + 1)


def _multiplied(operands: Sequence[Expression], powers: Iterable[int], room: Room) -> Expression:
    """In pairs, so that a long product is not copied for each factor."""
    atoms, factors = merged_atoms(operands), []
    for e, k in zip(operands, powers, strict=True):
        if k > 1 and not any(atom.is_unwieldy for atom in e.atoms.values()):
            limits.check(k * e.degree, limits.DEGREE, "the degree of this power")
        factors.append(sparse.raised(e.terms, k, room))
    if len(factors) > 8 and all(terms and all(c.q == 1 for c in terms.values()) for terms in factors):
        bits = sum(sparse.height_of(terms) - 1 for terms in factors)
        limits.check(bits, limits.NUMBER_BITS, "the number of bits in this product")
    return _reduced(Expression(in_pairs(partial(sparse.multiplied, room=room), factors), atoms))


def inner_first(root: Expression, is_opened: Callable[[Expression], object]) -> list[Expression]:
    """The nodes that are opened, from the root down. Each is there once, after those among its operands."""
    order, seen, pending = [], set(), [(root, False)]
    while pending:
        node, is_done = pending.pop()
        if is_done:
            order.append(node)
        elif node.operation and node not in seen and is_opened(node):
            seen.add(node)
            pending += [(node, True), *((operand, False) for operand in reversed(node.operation.operands))]
    return order


def _flattened(root: Expression, is_opened: Callable[[Expression], object]) -> dict[Expression, Any]:
    """The operands of nested sums, each with its whole weight; or of nested products, each with its whole power."""
    opened = inner_first(root, is_opened)
    operations = {node: node.operation for node in opened if node.operation}
    numbers = dict.fromkeys((operand for each in operations.values() for operand in each.operands), 0) | {root: 1}
    for node in reversed(opened):
        outer = numbers.pop(node)
        for operand, number in zip(operations[node].operands, operations[node].numbers, strict=True):
            numbers[operand] += outer * number
    return numbers


def _is_a(kind: str, e: Expression) -> bool:
    return e.operation is not None and e.operation.kind == kind


def weighted_operands(e: Expression) -> dict[Expression, fmpq | int]:
    """Its `summands`, and those of weight 0, which are there only for its domain."""
    return _flattened(e, lambda node: node.depth and _is_a(SUM, node))


def summands(e: Expression) -> dict[Expression, fmpq | int]:
    """As it was written, each with its weight. One that has a `depth` is a product of sums."""
    return {part: c for part, c in weighted_operands(e).items() if c}


def factors(e: Expression) -> dict[Expression, int]:
    """As it was written, each with its power."""
    return _flattened(e, lambda node: node.depth and (_is_a(PRODUCT, node) or (node.operation and node.operation.call)))


def as_product(e: Expression) -> tuple[fmpq, list[tuple[Expression, int]]]:
    """Its coefficient and the powers of its factors, as it was written. A sum is its own only factor."""
    if len(parts := summands(e)) != 1:
        return fmpq(1), [(e, 1)]
    [(part, weight)] = parts.items()
    coefficient, powers = fmpq(weight), list[tuple[Expression, int]]()
    for factor, k in factors(part).items():
        if len(factor.terms) != 1:
            powers.append((factor, k))
            continue
        [(monomial, c)] = factor.terms.items()
        coefficient *= c**k
        for name, j in monomial:
            atom = factor.atoms[name]
            is_a_sum = atom.is_bracket and atom.is_algebraic
            powers.append((atom.arguments[0] if is_a_sum else of_atom(name, atom), j * k))
    return coefficient, powers


def _sum_view(node: Expression) -> Expression:
    weights = _flattened(node, lambda each: each._terms is None and _is_a(SUM, each))
    return _added(list(weights), weights.values())


def bracket(e: Expression) -> Expression:
    return of_atom(f"({e.key})", Atom(ROOT, (e,), 1))


def _has_brackets(e: Expression) -> bool:
    return any(e.atoms[name].is_bracket and e.atoms[name].is_algebraic for name in e.used)


def _product_view(node: Expression) -> Expression:
    assert node.operation
    operands, powers = node.operation.operands, node.operation.numbers
    if not any(map(_has_brackets, operands)):
        growth = _MODEST_GROWTH * sum(len(e.terms) for e in operands) // _MODEST.terms + 1
        degree = _DEGREE_IF_DEEP if node.depth > _DEEP else math.inf
        try:
            return _multiplied(operands, powers, Room(_MODEST.terms * growth, _MODEST.bits * growth, degree))
        except TooLarge:
            pass
    flat = factors(node)
    whole = _multiplied([bracket(e) if len(e.terms) > 1 else e for e in flat], flat.values(), Room())
    return whole.remembering(*operands)


def multiplied_out(e: Expression) -> Expression:
    """With no bracket in its terms, but those around numbers. Raises `TooLarge` past the limits."""
    opened: dict[str, Expression] = {}

    def of_monomial(monomial: Monomial) -> Expression:
        bases = [opened.get(name) or of_atom(name, e.atoms[name]) for name, _ in monomial]
        return _multiplied([constant(1), *bases], [1, *(power for _, power in monomial)], Room())

    def expansion(part: Expression) -> Expression:
        return _added(list(map(of_monomial, part.terms)), part.terms.values()) if opened.keys() & part.used else part

    if not (brackets := {name for name, atom in e.atoms.items() if atom.is_bracket and atom.is_algebraic}):
        return e
    for name, atom in e.reached().items():
        if name in brackets:
            opened[name] = expansion(atom.arguments[0])
    whole = expansion(e).remembering(e)
    inside = merged_atoms(x for name, atom in whole.atoms.items() if name not in brackets for x in atom.arguments)
    gone = brackets - inside.keys() - whole.used
    return Expression(whole.terms, {name: atom for name, atom in whole.atoms.items() if name not in gone})


class AtomRing(TermRing):
    """The FLINT ring whose variables are the atoms of some expressions."""

    def __init__(self, expressions: Sequence[Expression], first: Sequence[str] = ()) -> None:
        super().__init__([e.terms for e in expressions], first)
        self.atoms = merged_atoms(expressions)

    def polynomial(self, e: Expression) -> Polynomial:
        return self.dense(e.terms)

    def expression(self, p: Polynomial) -> Expression:
        return Expression(self.sparse(p), self.atoms)


def _reduced(e: Expression) -> Expression:
    """Undo a root or an absolute value that is raised high enough: sqrt(x)^3 is x*sqrt(x)."""
    periods = {name: atom.index or 2 for name, atom in e.atoms.items() if atom.kind in (ROOT, ABS) and atom.index != 1}
    high = [m for m in e.terms if any(power >= periods.get(name, math.inf) for name, power in m)] if periods else []
    if not high:
        return e
    low = e.terms.keys() - high
    parts = [Expression({m: c for m, c in e.terms.items() if m in low}, e.atoms)]
    for monomial in high:
        left = ((name, power % periods[name] if name in periods else power) for name, power in monomial)
        term = Expression({tuple((name, power) for name, power in left if power): e.terms[monomial]}, e.atoms)
        for name, power in monomial:
            if name in periods and (whole := power // periods[name]):
                term = term * e.atoms[name].arguments[0] ** (2 * whole if e.atoms[name].kind == ABS else whole)
        parts.append(term)
    return total(parts)
