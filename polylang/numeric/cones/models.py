"""Linear constraints on numbered unknowns, and the side of a program that says the same.

A linear form is a vector in the unknowns, of which number 0 is the constant 1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from flint import fmpq

from polylang.numeric.cones.identities import Identity, Places
from polylang.numeric.cones.monomials import Monomial
from polylang.numeric.cones.program import ONE, ZERO, Block, Program, Vector, scalar_block

Forms = Sequence[Sequence[Vector]]


class Inequality(NamedTuple):
    """A symmetric matrix of linear forms is semidefinite."""

    rows: Forms
    is_strict: bool = False
    weight: fmpq = ZERO
    """The goal has -weight * log det of it."""


@dataclass
class Model:
    count: int
    """Of the unknowns, with the constant."""
    goal: Vector = field(default_factory=dict)
    equations: list[Vector] = field(default_factory=list)
    inequalities: list[Inequality] = field(default_factory=list)
    identities: list[Identity] = field(default_factory=list)

    def new_unknown(self) -> Vector:
        self.count += 1
        return {self.count - 1: ONE}


class Posed(NamedTuple):
    """A model's unknowns are the first coordinates, and its inequalities the first blocks. The goal has no constant."""

    program: Program
    is_primal: bool
    strict: Sequence[int]
    """The blocks of the strict inequalities."""
    margins: Sequence[int] = ()
    """Blocks that are definite at a point of the model, though not every solution of the problem needs that."""
    places: Sequence[Places] = ()


def _varying(form: Vector) -> dict[int, fmpq]:
    return {j: c for j, c in form.items() if j}


def _as_dual(model: Model) -> Program:
    """With one equation for each unknown, which suits large matrices."""
    blocks = []
    for rows, _, weight in model.inequalities:
        upper = (((i, j), row[j]) for i, row in enumerate(rows) for j in range(i, len(rows)) if row[j])
        columns = {(i, j): form if i == j else {k: 2 * c for k, c in form.items()} for (i, j), form in upper}
        blocks.append(Block(len(rows), columns, weight))
    return Program(model.count, blocks, [{0: ONE}, *model.equations], _varying(model.goal), {0: -ONE})


class _AsPrimal:
    """With one equation for each monomial of an identity, and for each entry of a matrix."""

    def __init__(self, model: Model) -> None:
        self._numbers, self.blocks = count(), list[Block]()
        self.free: list[dict[int, fmpq]] = [{} for _ in range(model.count)]
        self.right: dict[int, fmpq] = {}
        self.margins: list[int] = []
        for rows, _, weight in model.inequalities:
            upper = [(i, j) for i in range(len(rows)) for j in range(i, len(rows))]
            self.blocks.append(Block(len(rows), {(i, j): {self._equal_to(rows[i][j]): ONE} for i, j in upper}, weight))
        for form in model.equations:
            self._equal_to(form)
        self.places = list(map(self._identity, model.identities))
        self.program = Program(next(self._numbers), self.blocks, self.free, self.right, _varying(model.goal))

    def _equal_to(self, form: Vector) -> int:
        """A new row, in which the matrices' terms add up to this form."""
        row = next(self._numbers)
        for j, c in form.items():
            (self.free[j] if j else self.right)[row] = -c if j else c
        return row

    def _identity(self, identity: Identity) -> Places:
        rows: dict[Monomial, int] = defaultdict(self._numbers.__next__)
        rows.update((monomial, self._equal_to(form)) for monomial, form in identity.target.items())
        first, first_free = len(self.blocks), len(self.free)
        self.blocks += (gram.block(rows.__getitem__) for gram in identity.grams)
        middle, groups = len(self.blocks), {next(self._numbers): group for group in identity.groups}
        for i, margin in enumerate(identity.margins):
            in_groups = {row: ONE for row, group in groups.items() if i in group}
            self.blocks.append(scalar_block({rows[m]: c for m, c in margin.items()} | in_groups))
        last = len(self.blocks)
        self.blocks += (scalar_block({row: -ONE}) for row in groups)
        self.margins += range(last, len(self.blocks))
        self.free += ({rows[m]: c for m, c in each.product.items()} for each in identity.multiples)
        return Places(dict(rows), range(first, middle), range(middle, last), range(first_free, len(self.free)))


def posed(model: Model) -> Posed:
    strict = [k for k, inequality in enumerate(model.inequalities) if inequality.is_strict]
    if not model.identities:
        return Posed(_as_dual(model), False, strict)
    form = _AsPrimal(model)
    return Posed(form.program, True, strict, form.margins, form.places)
