"""The values of the language besides scalars, and checks that a value is of the kind that is needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.real import integer
from polylang.errors import InputError
from polylang.expressions.evaluation import algebraic_constant
from polylang.expressions.expression import VARIABLE, Expression, constant
from polylang.expressions.formulas import All, FiniteSet, Formula, Rows, listed
from polylang.expressions.labels import Labels, quoted
from polylang.expressions.shapes import UnknownPolynomial
from polylang.model.answer import Answer
from polylang.storable import Storable
from polylang.syntax import tree

_CALCULUS = ("diff", "derivative", "integrate", "integral", "taylor", "limit")
JOINING = "to join matrices into one, write block([[A, B], [C, D]])"

Reading = Literal["ends", "items", "either"]


class Constants(Sequence[Expression]):
    """Rationals as the items of a list. Each becomes an expression only when it is looked at."""

    def __init__(self, numbers: list[fmpq]) -> None:
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        return tuple(map(constant, self.numbers[index])) if isinstance(index, slice) else constant(self.numbers[index])

    def __iter__(self) -> Iterator[Expression]:
        return map(constant, self.numbers)

    def __reduce__(self) -> tuple[Callable[..., Constants], tuple[list[int], list[int]]]:
        """Python's integers pickle far faster than FLINT's fractions."""
        return _of_ratios, ([int(q.p) for q in self.numbers], [int(q.q) for q in self.numbers])


def _of_ratios(numerators: list[int], denominators: list[int]) -> Constants:
    return Constants(list(map(fmpq, numerators, denominators)))


@dataclass(frozen=True)
class List(Storable):
    """A vector, or a matrix as a list of rows."""

    items: Sequence[Value]
    first: int | Labels = 1
    """The index of the first item, or the labels of all."""
    reading: Reading = field(default="either", compare=False, kw_only=True)
    """What it means after `in`. Two numbers that were given as a pair, or as a row, are the `ends` of an interval.

    The roots of a polynomial are `items`, however many there are. Any other two could be `either`.
    """


@dataclass(frozen=True)
class Column(List):
    """A table's column, or an answer's array. Its name heads it on the screen and in a file."""

    name: str = field(default="", compare=False)


@dataclass(frozen=True)
class LabelSet(List):
    """A set that has texts or tuples, in the order in which they were written."""


class Unread(str):
    """A cell that is no number. Where one is expected, the error tells where the cell is, and what to do."""

    place: str
    hint: str | None
    is_a_word: bool
    """Whether it is plainly text, and no number that was mistyped or is missing."""

    def __new__(cls, text: str, place: str = "", hint: str | None = None, is_a_word: bool = False) -> Unread:
        cell = super().__new__(cls, text)
        cell.place, cell.hint, cell.is_a_word = place, hint, is_a_word
        return cell


@dataclass(frozen=True)
class Tuple(List):
    """A list in round brackets. Its items may differ in shape, and it is never read as a closed interval."""


@dataclass(frozen=True)
class NotedList(List):
    """Its items may differ in shape."""

    note: str | None = None
    """Shown with it."""
    parts: Mapping[str, Value] = field(default_factory=dict, compare=False)
    """What may follow a dot."""
    noun: str = "variable"
    """What the parts belong to."""
    shown: tuple[tuple[str, Value], ...] = field(default=(), compare=False)
    """Names and values that are printed in place of the items."""


@dataclass(frozen=True)
class Function(Storable):
    """A definition, with the values that its other names had when it was made."""

    definition: tree.Definition
    captured: Mapping[str, Value]
    is_recursive: bool = False
    home: Mapping[str, Value] | None = field(default=None, compare=False, repr=False)
    """The names of the module that it came from. A `def` reads those, or else the script's, when it is called."""

    @property
    def has_statements(self) -> bool:
        return isinstance(self.definition.body, tree.Suite)

    @cached_property
    def callees(self) -> list[Function]:
        calls = (node for node in tree.nodes_in(self.definition.body) if isinstance(node, tree.Call))
        return [f for call in calls if isinstance(f := self.captured.get(call.function.text), Function)]

    @cached_property
    def calculus_calls(self) -> list[tree.Call]:
        """In a function of one line, those that name a variable to differentiate or integrate by, or to let tend."""
        calls = (node for node in tree.nodes_in(self.definition.body) if isinstance(node, tree.Call))
        found = [call for call in calls if call.function.text in _CALCULUS]
        return [] if self.has_statements else [call for call in found if len(call.arguments) > 1]

    @cached_property
    def depth(self) -> int:
        return 1 + max((f.depth for f in self.callees), default=0)

    @cached_property
    def calls(self) -> int:
        """How many one call leads to, loops aside."""
        return 1 + sum(f.calls for f in self.callees)


@dataclass(frozen=True)
class Native:
    """A function that a higher layer supplies."""

    run: Callable[..., Value]


@dataclass(frozen=True)
class Rank(Storable):
    """The rank of a matrix that is not constant. It can only be compared with an integer."""

    rows: Rows


@dataclass(frozen=True)
class Complex(Storable):
    """Its imaginary part is not plainly zero. `complex()` gives a constant's value in floating point."""

    real: Expression
    imag: Expression
    square: Expression | None = field(default=None, compare=False)
    """Of its modulus, if that has a shorter formula than the sum of two squares."""

    def to_sympy(self) -> Any:
        import sympy

        return self.real.to_sympy() + sympy.I * self.imag.to_sympy()

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __repr__(self) -> str:
        return f"complex({self.real}, {self.imag})"


Value = Expression | Complex | List | FiniteSet | range | Function | Native | Rank | Formula | Answer | str


def kind_of(value: Value) -> str:
    if isinstance(value, Expression):
        return "a number" if not value.variables else "an expression"
    if isinstance(value, List):
        return "a matrix" if is_matrix(value) else "a list"
    if isinstance(value, Answer):
        return "a result"
    names = {
        Complex: "a complex number",
        FiniteSet: "a set",
        range: "a range",
        Function: "a function",
        Native: "a function",
        Rank: "a rank",
        str: "text",
    }
    return names.get(type(value), "a constraint")


def mismatch(wanted: str, value: Value) -> InputError:
    if isinstance(value, Unread):
        return InputError(f"expected {wanted}, but {value.place}", hint=value.hint)
    if isinstance(value, str):
        return InputError(f"expected {wanted}, found text: {quoted(value[:40])}")
    hint = "a result has .value, .status, and a coordinate for each variable" if isinstance(value, Answer) else None
    if isinstance(value, Answer) and wanted.startswith("a list"):
        hint = "a result's points are listed in .points"
    if isinstance(value, Rank):
        hint = "the rank of a matrix of variables can only be compared with an integer"
    if is_matrix(value) and wanted == "a number or an expression":
        hint = f"{JOINING}; for one entry, A[i, j]"
    if isinstance(value, Complex):
        wanted, hint = wanted.replace("a number or an", "a real number or"), "take its re(...), im(...) or abs(...)"
    return InputError(f"expected {wanted}, found {kind_of(value)}", hint=hint)


def is_matrix(value: Value) -> bool:
    return isinstance(value, List) and bool(value.items) and isinstance(value.items[0], List)


def is_vector(value: Value) -> bool:
    return isinstance(value, List) and not is_matrix(value)


def entries_of(value: Value) -> list[Value]:
    """Of a list or a matrix, row by row. A scalar is its own entry."""
    if isinstance(value, List | FiniteSet | range):
        return [entry for item in as_items(value) for entry in entries_of(item)]
    return [value]


def holds_constraints(value: List) -> bool:
    first = value.items[0] if value.items else None
    return holds_constraints(first) if isinstance(first, List) else first is None or isinstance(first, Formula)


def has_complex(value: object) -> bool:
    if isinstance(value, List):
        return isinstance(value.items, tuple) and any(map(has_complex, value.items))
    return isinstance(value, Complex)


def as_scalar(value: Value) -> Expression:
    if isinstance(value, List) and len(value.items) == 1 and is_matrix(value) and len(as_rows(value)[0]) == 1:
        return as_rows(value)[0][0]
    if not isinstance(value, Expression):
        raise mismatch("a number or an expression", value)
    return value


def as_integer(value: Value) -> int:
    if isinstance(value, Expression):
        if (q := value.rational) is not None and q.q == 1:
            return int(q.p)
        if (x := algebraic_constant(value)) is not None and (k := integer(x)) is not None:
            return k
        raise InputError(f"expected an integer, found `{value}`")
    raise mismatch("an integer", value)


def as_variable(value: Value) -> str:
    if isinstance(value, Expression) and (name := value.as_atom) and value.atoms[name].kind == VARIABLE:
        return name
    raise mismatch("a variable", value)


def distinct_variables(value: Value) -> list[str]:
    names = [as_variable(x) for x in scalars_in(value)]
    if not names or len(set(names)) < len(names):
        raise InputError("expected a list of distinct variables, such as [x, y]")
    return names


def unknowns_of(value: Expression) -> list[str]:
    """A variable, or the coefficients of a declared polynomial."""
    return value.shape.coordinates if isinstance(value, UnknownPolynomial) else [as_variable(value)]


def as_monomial(value: Value) -> Monomial | None:
    """If the value is a product of variables, and nothing else."""
    if isinstance(value, Expression) and len(value.terms) == 1 and len(value.variables) == len(value.atoms):
        [(monomial, c)] = value.terms.items()
        return monomial if c == 1 else None
    return None


def as_items(value: Value) -> Sequence[Value]:
    if not isinstance(value, List | FiniteSet | range):
        raise mismatch("a list, a set or a range", value)
    return value.items if isinstance(value, List) else listed(value)


def listed_if_a_range(value: Value) -> Value:
    return listing(as_items(value)) if isinstance(value, range) else value


def as_vector(value: Value) -> list[Expression]:
    """A list of scalars; or a matrix with one row or one column."""
    if is_matrix(value) and 1 in (len(rows := as_rows(value)), len(rows[0])):
        return [entry for row in rows for entry in row]
    return [as_scalar(item) for item in as_items(value)]


def as_rows(value: Value) -> list[list[Expression]]:
    if not is_matrix(value) or not as_items(as_items(value)[0]):
        raise mismatch("a matrix", value)
    rows = [[as_scalar(entry) for entry in as_items(row)] for row in as_items(value)]
    if len(widths := sorted(set(map(len, rows)))) > 1:
        raise InputError(f"expected a matrix, found rows of {widths[0]} and of {widths[-1]} entries")
    return rows


def as_square(value: Value) -> list[list[Expression]]:
    if len(rows := as_rows(value)) != len(rows[0]):
        raise InputError(f"expected a square matrix, found one that is {len(rows)} by {len(rows[0])}")
    down, across = (x.first if isinstance(x, List) else 1 for x in (value, as_items(value)[0]))
    if isinstance(down, Labels) and isinstance(across, Labels) and down.is_a_shuffle_of(across):
        hint = "to give the columns the order of the rows, write A[:, A.index]"
        raise InputError("the rows and the columns have the same labels in different orders", hint=hint)
    return rows


def as_formula(value: Value) -> Formula:
    if isinstance(value, List):
        return All(tuple(map(as_formula, value.items)))
    if not isinstance(value, Formula):
        error = mismatch("a constraint", value)
        error.hint = "compare it with something, as in x >= 0; for several variables, [x, y] >= 0"
        raise error
    return value


def listing(items: Iterable[Value]) -> List:
    """All the things of some kind. After `in`, they are never the ends of an interval."""
    return List(tuple(items), reading="items")


def shared_reading(lists: Sequence[List]) -> Reading:
    """The reading of a list that is computed from these, entry by entry."""
    return lists[0].reading if lists[0].reading == lists[-1].reading else "either"


def matrix(rows: Rows) -> List:
    return List(tuple(List(tuple(row), reading="ends") for row in rows))


def scalars_in(value: Value) -> Iterator[Expression]:
    """The entries of a scalar, a list or a matrix."""
    if isinstance(value, List | FiniteSet | range):
        for item in as_items(value):
            yield from scalars_in(item)
    else:
        yield as_scalar(value)


def each(value: Value, change: Callable[[Expression], Value]) -> Value:
    """Apply a function to a scalar, or to each entry of a list or a matrix."""
    if isinstance(value, List):
        return List(tuple(each(item, change) for item in value.items), value.first, reading=value.reading)
    return change(as_scalar(value))
