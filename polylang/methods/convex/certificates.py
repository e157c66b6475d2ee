"""The certificate of a convex program's bound, from its minimizer.

At the minimizer, the objective less some multiples of the active constraints and of its parts' tangent planes is a
quadratic with no slope. Floats choose which of them take part, and exact elimination gives the multipliers. The point
is rounded, so a tiny slope is left. A definite quadratic part covers that; else planes at nearby points cancel it.
"""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy.optimize import linprog
from scipy.sparse import coo_array, eye_array, hstack
from scipy.sparse.csgraph import connected_components

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.numbers.real import RealAlgebraic, known_rational
from polylang.algebra.numbers.roots import magnitude
from polylang.certificates.evident import goal_of
from polylang.certificates.writing import explained
from polylang.engine.obligation import Obligation
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import spend
from polylang.methods.convex.planes import Plane, Planes, completed_squares
from polylang.model.claims import Written
from polylang.model.findings import Finding, as_enclosure, just_under
from polylang.model.lines import Proof
from polylang.model.sketches import Sketch
from polylang.numeric.cones.factors import rounded_factor
from polylang.proofs.goals import Derivation, Goal, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.duality.expansion import Monomial, Table, linear
from polylang.proofs.rules.duality.squares import Block, Coordinate
from polylang.proofs.terms import INEQUALITIES, Term, number
from polylang.reductions.linking import Linker, combined
from polylang.reductions.lowering.statements import Statements

_SPARE_BITS, _MOST_ROUNDS = 40, 8
_LEAST_PIVOT = fmpq(1, 10**9)
_ACTIVE, _LEAST_MARGIN, _PRICE_OF_A_SLOPE = fmpq(1, 10**6), 1e-12, 1e3


class _Column(NamedTuple):
    """A premise, and what it adds to the slope."""

    premise: Term
    slope: Table
    sketch: Sketch | None = None
    plane: Plane | None = None


class _Side(NamedTuple):
    """A plane with one argument moved by the shift, in place of a part of this column's."""

    column: int
    argument: int
    shift: fmpq


class _Multipliers:
    def __init__(self, goal: Goal, planes: Planes) -> None:
        self._planes, self._height = planes, planes.table(goal.claim)
        active = [fact for fact in goal.context.facts if fact.kind in (*INEQUALITIES, "==") and self._is_active(fact)]
        facts = [_Column(fact, planes.linearized(planes.table(fact))) for fact in active]
        self._target, found, seen = planes.linearized(self._height), list[_Column](), set[Monomial]()
        pending = [self._target, *(column.slope for column in facts)]
        for slope in pending:
            for monomial in [m for m in slope if m not in seen]:
                if monomial not in seen:
                    found += (new := [self._column(plane, plane.at) for plane in planes.of(monomial)])
                    pending += (column.slope for column in new)
                    logarithms = {i for i in monomial if len(monomial) > 1 and planes.expansion.atoms[i].kind == "log"}
                    seen.update([monomial, *(m for column in new for m in column.slope if logarithms & {*m})])
        self.columns = self._support([*found, *facts])

    def _is_active(self, fact: Term) -> bool:
        terms = [self._planes.value({m: c}) for m, c in self._planes.table(fact).items()]
        return fact.kind == "==" or sum(terms, fmpq(0)) <= _ACTIVE * (1 + sum(map(abs, terms), fmpq(0)))

    def _column(self, plane: Plane, at: Sequence[fmpq]) -> _Column:
        sketch = plane.sketch(at)
        return _Column(sketch.claim, self._planes.linearized(self._planes.table(sketch.claim)), sketch, plane)

    def _support(self, columns: Sequence[_Column]) -> list[_Column]:
        """Those with a weight at a vertex of the multipliers that leave the least slope and slack."""
        rows = {
            m: i for i, m in enumerate({m: None for each in (self._target, *(x.slope for x in columns)) for m in each})
        }
        cells = [(to_float(c), rows[m], j) for j, column in enumerate(columns) for m, c in column.slope.items()]
        if not cells:
            return []
        spend(3000 + 10 * len(cells))
        values, *places = zip(*cells, strict=True)
        matrix, unit = coo_array((values, places), (len(rows), len(columns))), eye_array(len(rows))
        slacks = [abs(to_float(self._planes.value(self._planes.table(column.premise)))) for column in columns]
        is_free = [column.premise.kind == "==" for column in columns]
        found = linprog(
            [*np.where(is_free, 0, slacks), *[_PRICE_OF_A_SLOPE] * (2 * len(rows))],
            A_eq=hstack([matrix, unit, -unit]),
            b_eq=[to_float(self._target.get(m, fmpq(0))) for m in rows],
            bounds=[(None if free else 0, None) for free in is_free + [False] * (2 * len(rows))],
            method="highs-ds",
            options={"maxiter": 20 * len(rows) + 1000},
        )
        if found.x is None:
            raise Refusal("no multipliers were found")
        return [column for column, x, free in zip(columns, found.x, is_free, strict=False) if x > 0 or free]

    def _moved(self, side: _Side) -> _Column:
        plane = self.columns[side.column].plane
        assert plane, "only a plane can move"
        return self._column(
            plane, [x + side.shift * (abs(x) or 1) * (k == side.argument) for k, x in enumerate(plane.at)]
        )

    def _solved(self, sides: Sequence[_Side], curved: Collection[Monomial]) -> tuple[list[tuple[fmpq, _Column]], Table]:
        """The weights, and the slope that they leave. A plane pivots on its own monomial, and others on a flat one."""
        moved = list(map(self._moved, sides))
        slopes = [column.slope for column in self.columns]
        slopes += (
            linear([(1 / abs(side.shift), new.slope), (-1 / abs(side.shift), self.columns[side.column].slope)])
            for side, new in zip(sides, moved, strict=True)
        )
        least = min((max(map(abs, slope.values())) for slope in slopes if slope), default=fmpq(0)) * _LEAST_PIVOT

        def pivot_of(rest: Mapping[Monomial, fmpq]) -> Monomial | None:
            spend(5 * len(rest))
            large = [m for m, c in rest.items() if abs(c) > least]
            return max(large, key=lambda m: (m not in curved, abs(rest[m])), default=None)

        order = {j: column.plane and column.plane.monomial for j, column in enumerate(self.columns)}
        order |= dict.fromkeys(range(len(order), len(slopes)))
        weights, rest = Elimination(slopes, order=order, pivot_of=pivot_of).divide(self._target)
        own = [weights.get(j, fmpq(0)) for j in range(len(self.columns))]
        shares = [weights.get(j, fmpq(0)) / abs(side.shift) for j, side in enumerate(sides, len(own))]
        for side, share in zip(sides, shares, strict=True):
            own[side.column] -= share
        return list(zip([*own, *shares], [*self.columns, *moved], strict=True)), rest

    def weights(self) -> list[tuple[fmpq, _Column]]:
        """They leave no slope but in the atoms that the quadratic part has."""
        planes, sides = self._planes, list[_Side]()
        tables = (self._height, *(planes.table(column.premise) for column in self.columns))
        curved = {(i,) for table in tables for m in table if planes.is_quadratic(m) for i in m}
        for _ in range(_MOST_ROUNDS):
            weighted, rest = self._solved(sides, curved)
            count, flat = len(self.columns), {m: abs(c) for m, c in rest.items() if m not in curved}
            if flat:
                shift = sides[0].shift if sides else fmpq(2) ** min(-10, magnitude(max(flat.values())) // 2)
                heaviest = sorted(range(count), key=lambda j: -weighted[j][0] * self._reach(j, flat))
                movable = (
                    _Side(j, k, abs(shift)) for j in heaviest if (p := self.columns[j].plane) for k in range(len(p.at))
                )
                sides = list(islice(movable, 3 * (len(sides) + len(flat) + 2)))
            elif any(weight < 0 for weight, _ in weighted[count:]):
                pairs = zip(sides, weighted[count:], strict=True)
                sides = [side._replace(shift=side.shift * (1 if w > 0 else -1)) for side, (w, _) in pairs if w]
            elif any(w < 0 and column.premise.kind != "==" for w, column in weighted):
                self.columns = [column for w, column in weighted[:count] if w >= 0 or column.premise.kind == "=="]
                sides = []
            else:
                return [(weight, column) for weight, column in weighted if weight]
        raise Refusal("the slope that rounding leaves could not be cancelled")

    def _reach(self, j: int, flat: Mapping[Monomial, fmpq]) -> fmpq:
        """How much a column has to do with these monomials. One that has none of them may still act through others."""
        return sum((abs(c) for m, c in self.columns[j].slope.items() if m in flat), fmpq(1, 10**6))


def _groups(quadratic: Table, atoms: Sequence[int]) -> Iterator[list[int]]:
    """The sets of atoms that its terms tie together."""
    places = {i: k for k, i in enumerate(atoms)}
    links = np.array([[places[i] for i in m] for m in quadratic]).T
    labels = connected_components(coo_array((np.ones(len(quadratic)), links), (len(atoms),) * 2), directed=False)[1]
    groups: dict[int, list[int]] = {}
    for i, label in zip(atoms, labels.tolist(), strict=True):
        groups.setdefault(label, []).append(i)
    return iter(groups.values())


def _blocks(quadratic: Table, atoms: Sequence[int], width: fmpq) -> Iterator[Block]:
    """A rounded factor leaves a margin on the diagonal, to which the checker charges the rest and any tiny slope."""
    places = {i: k for k, i in enumerate(atoms)}
    for group in _groups(quadratic, atoms) if atoms else ():
        entries = [[quadratic.get((min(i, j), max(i, j)), fmpq(0)) / (1 + (i != j)) for j in group] for i in group]
        matrix = np.array([list(map(to_float, row)) for row in entries])
        if (found := rounded_factor(matrix)) and to_float(found[1][0]) > _LEAST_MARGIN * matrix[0, 0]:
            block = Block(tuple(found[0]), (), (*((places[i],) for i in group), ()))
        elif exact := completed_squares(quadratic, group, places):
            block = exact
        else:
            raise Refusal("the quadratic part is not convex")
        yield block._replace(squares=tuple((weight * width**2, *rest) for weight, *rest in block.squares))  # type: ignore[misc]


def _sketch(goal: Goal, point: Mapping[str, fmpq], bits: int) -> Sketch:
    """The coordinates are narrow, so that little is lost by the slope that is left in them."""
    planes, width = Planes(point, bits + _SPARE_BITS), fmpq(2) ** (-bits // 3)
    weighted = _Multipliers(goal, planes).weights()
    rest = linear([(1, planes.table(goal.claim)), *((-c, planes.table(column.premise)) for c, column in weighted)])
    quadratic = {m: c for m, c in rest.items() if planes.is_quadratic(m)}
    atoms = sorted({i for m in quadratic for i in m})
    coordinates = [Coordinate(planes.expansion.atoms[i], planes.value_of_atom(i), width) for i in atoms]
    parts = [(weight, column.premise) for weight, column in weighted]
    step = combined(parts, *_blocks(quadratic, atoms, width), coordinates=coordinates)
    return Sketch(goal.claim, step, [column.sketch for _, column in weighted])


def findings(obligation: Obligation, bound: fmpq, budget: Budget) -> Iterator[Finding]:
    """The proof of the bound, or else of one just under it. Nothing in it is trusted."""
    finding, statement = obligation.finding, obligation.statement
    exact = {name: known_rational(x) for name, x in finding.points[0].items() if isinstance(x, RealAlgebraic)}
    boxes = {name: as_enclosure(x, budget.bits) for name, x in finding.points[0].items()}
    point = {name: (box.low + box.high) / 2 if (q := exact.get(name)) is None else q for name, box in boxes.items()}
    if not point.keys() >= {*statement.names}:
        return
    sketch, statements = _sketch(goal_of(statement), point, budget.bits), Statements(obligation.typed)
    for is_printed in (True, False)[: 1 + (obligation.value is None)]:
        stated = statement if is_printed else statements.of_bound(number(just_under(bound) * obligation.sense))
        goal = goal_of(stated)
        steps = Linker(goal, finding.method, {}).steps(goal, sketch._replace(claim=goal.claim))
        with contextlib.suppress(Invalid):
            if not any(isinstance(step, Trusted) for step in steps):
                yield Finding(finding.method, [Written(Proof(explained(Derivation(stated, tuple(steps)))[0]))])
                return
