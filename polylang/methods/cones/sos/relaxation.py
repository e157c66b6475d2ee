"""One level of a hierarchy: the shape of an identity, as exact linear equations in its Gram matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, combinations_with_replacement

from flint import fmpq

from polylang.algebra.polynomials.multivariate import Polynomial, degree, degrees, product, total
from polylang.errors import Refusal
from polylang.methods.cones.sos.problem import SosProblem
from polylang.numeric.cones import monomials, sparsity
from polylang.numeric.cones.monomials import Table, table_of

# A polynomial, or for a matrix inequality a vector of them: the coefficient of each (position, monomial).
Element = Mapping[tuple[int, int], fmpq]

_ONE = fmpq(1)
_MOST_ENTRIES = 400_000
# A Gram matrix up to this size is cheap, and splitting its variables would only weaken the bound.
_SMALL = 40


@dataclass(frozen=True)
class Block:
    """b'Qb times the inequalities, for a semidefinite Q. `weight` is their product, or a matrix inequality."""

    inequalities: tuple[int, ...]
    matrix: int | None
    weight: Sequence[Sequence[Table]]
    basis: Sequence[Element]

    @cached_property
    def entries(self) -> dict[tuple[int, int], Table]:
        """The polynomial that Q[i, j] multiplies, for i <= j. Off the diagonal it counts Q[j, i] too."""
        found: dict[tuple[int, int], Table] = {}
        for (i, left), (j, right) in combinations_with_replacement(enumerate(self.basis), 2):
            entry: dict[int, fmpq] = {}
            for (r, a), p in left.items():
                for (s, b), q in right.items():
                    scale = p * q if i == j else 2 * p * q
                    for monomial, c in self.weight[r][s].items():
                        if value := entry.pop(monomial + a + b, 0) + scale * c:
                            entry[monomial + a + b] = value
            found[i, j] = entry
        return found

    def keeping(self, positions: Sequence[int]) -> Block:
        return self if len(positions) == len(self.basis) else replace(self, basis=[self.basis[i] for i in positions])


@dataclass(frozen=True)
class Level:
    degree: int
    """Of the identity."""
    products: int = 1
    """The most inequalities in one product."""
    power: int = 0
    """Of the multiplier."""
    by_terms: bool = False
    """Whether to use term sparsity, which gives smaller matrices and perhaps a weaker bound."""
    linear: bool = False
    """Whether the coefficients are numbers rather than sums of squares: Handelman's linear program."""


@dataclass(frozen=True)
class Relaxation:
    """target - bound * multiplier = the blocks + the free multiples of equations."""

    problem: SosProblem
    level: Level
    offset: fmpq
    target: Table
    multiplier: Table
    blocks: Sequence[Block]
    multiples: Sequence[tuple[int, int, Table]]
    """An equation's number, a monomial, and their product."""
    cliques: Sequence[Sequence[int]]

    @property
    def largest_block(self) -> int:
        return max((len(block.basis) for block in self.blocks), default=0)

    @property
    def entries(self) -> int:
        return sum(len(block.basis) ** 2 for block in self.blocks)

    def right_side(self, bound: fmpq) -> dict[int, fmpq]:
        keys = self.target.keys() | self.multiplier.keys()
        return {m: c for m in keys if (c := self.target.get(m, 0) - bound * self.multiplier.get(m, fmpq(0)))}

    def pruned(self, bound: fmpq | None) -> Relaxation:
        """Drop each element whose diagonal entry must be 0: it is in a sum of entries of one sign that must vanish.

        Without constraints, what is left lies in half the Newton polytope. With no `bound`, it is a variable.
        """
        needed = set(self.target.keys() | self.multiplier.keys() if bound is None else self.right_side(bound))
        needed.update(m for _, _, table in self.multiples for m in table)
        users: dict[int, list[tuple[int, int, int, bool]]] = {}
        for k, block in enumerate(self.blocks):
            for (i, j), entry in block.entries.items():
                for m, c in entry.items():
                    if m not in needed:
                        users.setdefault(m, []).append((k, i, j, c > 0))
        dead: set[tuple[int, int]] = set()
        count = -1
        while len(dead) > count:
            count = len(dead)
            for listed in users.values():
                alive = [user for user in listed if (user[0], user[1]) not in dead and (user[0], user[2]) not in dead]
                if all(i == j and positive == alive[0][3] for _, i, j, positive in alive):
                    dead.update((k, i) for k, i, _, _ in alive)
        kept = [b.keeping([i for i in range(len(b.basis)) if (k, i) not in dead]) for k, b in enumerate(self.blocks)]
        return replace(self, blocks=[block for block in kept if block.basis])


def _products(problem: SosProblem, level: Level) -> Iterator[tuple[int, ...]]:
    inequalities = problem.inequalities
    choose = combinations_with_replacement if level.linear else combinations
    if math.comb(len(inequalities) + level.products, level.products) > _MOST_ENTRIES // 10:
        raise Refusal("there are too many products of constraints")
    for size in range(level.products + 1):
        for chosen in choose(range(len(inequalities)), size):
            if sum(degree(inequalities[k]) for k in chosen) <= level.degree:
                yield chosen
    if level.products == 1 and level.degree >= 2:
        # Linear factors can't give a negative term of top degree; the product of a variable's two bounds can.
        walls = [
            (k, min(degrees(p)), p.leading_coefficient() > 0)
            for k, p in enumerate(inequalities)
            if degree(p) == 1 == len(degrees(p))
        ]
        yield from ((j, k) for (j, x, rising), (k, y, other) in combinations(walls, 2) if x == y and rising != other)


def _variables(polynomials: Sequence[Polynomial]) -> set[int]:
    return {i for p in polynomials if not p.is_constant() for i, d in enumerate(p.degrees()) if d > 0}


def _cliques(problem: SosProblem, level: Level, target: Table) -> list[list[int]]:
    n = problem.ring.nvars()
    if level.linear or level.degree < 2 or math.comb(n + level.degree // 2, n) <= _SMALL:
        return [list(range(n))]
    links = [_variables([p]) for p in [*problem.inequalities, *problem.equations]]
    links += [_variables([p for row in rows for p in row]) for rows in problem.matrices]
    return sparsity.chordal_cliques(n, [*links, *map(monomials.variables_of, target)])


class _Builder:
    def __init__(self, problem: SosProblem, level: Level, target: Table, split_variables: bool) -> None:
        self.problem, self.level, self.n = problem, level, problem.ring.nvars()
        self.cliques = _cliques(problem, level, target) if split_variables else [list(range(self.n))]
        self.support = {*target, *(m for p in problem.constraint_polynomials for m in table_of(p))}
        self.parity = sparsity.parity_classifier(self.support, self.n)
        self.size = 0

    def _homes(self, polynomials: Sequence[Polynomial]) -> list[list[int]]:
        used = _variables(polynomials)
        return [clique for clique in self.cliques if used.issubset(clique)]

    def _count(self, entries: float) -> None:
        self.size += int(entries)
        if self.size > _MOST_ENTRIES:
            raise Refusal(f"the relaxation of degree {self.level.degree} is too large")

    def _monomials(self, clique: Sequence[int], highest: int) -> list[int]:
        self._count(math.comb(len(clique) + max(highest, 0), len(clique)))
        return monomials.up_to(clique, highest)

    def multiples(self) -> Iterator[tuple[int, int, Table]]:
        for k, p in enumerate(self.problem.equations):
            table = table_of(p)
            factors = (m for clique in self._homes([p]) for m in self._monomials(clique, self.level.degree - degree(p)))
            for m in dict.fromkeys(factors):
                if self.parity(m) == 0:
                    yield k, m, {m + other: c for other, c in table.items()}

    def blocks(self, chosen: tuple[int, ...], matrix: int | None) -> Iterator[Block]:
        problem = self.problem
        scalar = product(problem.ring, (problem.inequalities[k] for k in chosen))
        rows = [[scalar]] if matrix is None else problem.matrices[matrix]
        entries = [p for row in rows for p in row]
        weight = [[table_of(p) for p in row] for row in rows]
        highest = 0 if self.level.linear else (self.level.degree - max(0, *map(degree, entries))) // 2
        for clique in self._homes(entries)[: 1 if highest == 0 else None]:
            # An equation lets any square be rewritten without multiples of its leading monomial.
            inside = [p for p in problem.equations if _variables([p]).issubset(clique)] if highest else []
            leading = [monomials.packed(p.monomial(0)) for p in inside]
            listed = self._monomials(clique, highest)
            listed = [m for m in listed if not any(m and monomials.is_multiple(m, other, self.n) for other in leading)]
            for group in sparsity.grouped(listed, self.parity):
                for part in self._by_terms(group, weight[0][0]) if self.level.by_terms and matrix is None else [group]:
                    self._count((len(part) * len(rows)) ** 2 / 2)
                    yield Block(chosen, matrix, weight, [{(r, m): _ONE} for m in part for r in range(len(rows))])

    def _by_terms(self, group: list[int], weight: Table) -> list[list[int]]:
        """Keep an entry if it gives a monomial of the problem, or a square."""
        if len(group) ** 2 * len(weight) > 20 * _MOST_ENTRIES:
            raise Refusal(f"the relaxation of degree {self.level.degree} is too large")
        odd = monomials.packed([1] * self.n)
        links = [
            (i, j)
            for (i, a), (j, b) in combinations(enumerate(group), 2)
            if any(a + b + m in self.support or not (a + b + m) & odd for m in weight)
        ]
        return [[group[i] for i in clique] for clique in sparsity.chordal_cliques(len(group), links)]


def relaxation_of(problem: SosProblem, level: Level, split_variables: bool = True) -> Relaxation:
    if level.degree > monomials.HIGHEST_DEGREE:
        raise Refusal("the degree is too high for sums of squares")
    ring, f = problem.ring, problem.objective
    # For a form, 1 + |x|^2 would not help: the product's lowest part is the form itself.
    offset = fmpq(int(any(sum(m) != degree(f) for m in f.monoms()))) if level.power else fmpq(0)
    factor = (total(ring, (x * x for x in ring.gens())) + offset) ** level.power if level.power else ring.constant(1)
    target, multiplier = table_of(factor * f), table_of(factor)
    builder = _Builder(problem, level, {**target, **multiplier}, split_variables)
    blocks = [block for chosen in _products(problem, level) for block in builder.blocks(chosen, None)]
    blocks += [block for k in range(len(problem.matrices)) for block in builder.blocks((), k)]
    return Relaxation(problem, level, offset, target, multiplier, blocks, list(builder.multiples()), builder.cliques)
