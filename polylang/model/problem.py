"""A query as the methods take it, with the facts about its structure that they go by."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

from polylang.algebra.intervals.bounds import Box, Interval, tightened
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.algebra.systems.degrees import critical_count
from polylang.errors import Refusal
from polylang.expressions.expression import ABS, MAX, MIN, Expression, constant, require_algebraic
from polylang.expressions.formulas import (
    All,
    Formula,
    Integral,
    Member,
    RankBound,
    Rows,
    Semidefinite,
    Sign,
    conjuncts,
    leaves,
    unbounded_integer,
)
from polylang.model.query import Query, Wanted

_MOST_ACTIVE, _MOST_POINTS = 20, 10**18
_DEGREE_IN_BRACKETS = 1000
_MANY_ENTRIES, _MANY_ROWS, _MANY_ENTRIES_WITH_DATA, _BITS_OF_DATA = 200, 25, 10, 16
_CURVATURE = {ABS: 1, MAX: 1, MIN: -1}

LARGE_LINEAR_PROGRAM = 50  # variables and inequalities, from which loading HiGHS is quicker than a dense tableau


@dataclass(frozen=True)
class Problem(Query):
    """Presolve may have solved for some variables. A polynomial program and a tape are views of it."""

    definitions: Mapping[str, Expression] = field(default_factory=dict)
    """The variables that are gone, in terms of those that are left."""
    steps: tuple[str, ...] = ()
    """What presolve did, in words."""
    before_presolve: Query | None = None

    @staticmethod
    def of(query: Query) -> Problem:
        return Problem(**{each.name: getattr(query, each.name) for each in fields(Query)})

    @staticmethod
    def posed(
        wanted: Wanted, constraints: Formula, variables: Iterable[str], goal: Expression | None = None
    ) -> Problem:
        """A problem that comes up on the way to another. With no goal, every feasible point is as good as any."""
        return Problem(wanted.value, constant(0) if goal is None else goal, constraints, tuple(variables))

    @staticmethod
    def refuting(claim: Formula, constraints: Formula, variables: Iterable[str]) -> Problem:
        """The search for a counterexample."""
        return Problem("prove", constant(0), constraints, tuple(variables), claim)

    @cached_property
    def whole(self) -> Problem:
        """As it was before presolve."""
        if self.before_presolve is None:
            return self
        return Problem.of(replace(self.before_presolve, method=self.method))

    @cached_property
    def parts(self) -> list[Formula]:
        """The constraints that must all hold."""
        return list(conjuncts(self.constraints))

    @cached_property
    def signs(self) -> list[Sign]:
        return [part for part in self.parts if isinstance(part, Sign)]

    @cached_property
    def index(self) -> Mapping[str, int]:
        """The number of each variable."""
        return {name: j for j, name in enumerate(self.variables)}

    def is_affine(self, e: Expression) -> bool:
        """Whether it is linear in the variables, and defined everywhere."""
        return e.degree <= 1 and e.atoms.keys() <= self.index.keys()

    @cached_property
    def nonlinear(self) -> list[Sign]:
        """Those of the `signs` that are not affine."""
        return [sign for sign in self.signs if not self.is_affine(sign.expression)]

    @cached_property
    def is_piecewise_linear(self) -> bool:
        """Whether it is a linear program, or is one but for `abs`, `max` and `min`, each of which is used convexly."""
        if self.has_claim or self.hidden or self.is_local or self.parameters or len(self.signs) < len(self.parts):
            return False
        if not all(name in self.index or atom.kind in _CURVATURE for name, atom in self.atoms.items()):
            return False
        kinks = {name: atom for name, atom in self.atoms.items() if name not in self.index}
        bends = {name: _CURVATURE[atom.kind] for name, atom in kinks.items()}
        for name, atom in kinks.items():
            if not all(_has_curvature(e, 0 if atom.kind == ABS else bends[name], bends) for e in atom.arguments):
                return False
        return _has_curvature(self.objective, self.sense, bends) and all(
            _has_curvature(sign.expression, -1 if sign.relation in (GE, GT) else 0, bends) for sign in self.signs
        )

    @cached_property
    def is_large_linear_program(self) -> bool:
        """Whether it `is_piecewise_linear`, and is better solved by sparse means than by a dense tableau."""
        pieces = sum(len(atom.arguments) + 1 for atom in self.atoms.values() if atom.kind in _CURVATURE)
        size = len(self.variables) + sum(sign.relation != EQ for sign in self.signs) + pieces
        return size >= LARGE_LINEAR_PROGRAM and self.is_piecewise_linear

    @cached_property
    def integers(self) -> list[tuple[str, range | None]]:
        """Each constraint which says that a variable is an integer: its name, and its range if it gives one.

        One such as `x*y/y in 0..3` is not among them, since it also says where the problem is defined.
        """
        found: list[tuple[str, range | None]] = []
        for part in self.parts:
            if not isinstance(part, Member | Integral) or not self.is_affine(part.expression):
                continue
            if name := part.expression.as_atom:
                if isinstance(part, Integral):
                    found.append((name, None))
                elif isinstance(part.choices, range):
                    found.append((name, part.choices))
        return found

    @property
    def has_only_signs_and_integers(self) -> bool:
        """Whether it is plain, has some `integers`, and has no other constraints than those and its `signs`."""
        return 0 < len(self.integers) == len(self.parts) - len(self.signs) and self.is_plain

    @cached_property
    def continuous_relaxation(self) -> Problem:
        """With its `signs` for its only constraints."""
        return replace(self, constraints=All(tuple(self.signs)), before_presolve=None)

    @cached_property
    def is_integer_program(self) -> bool:
        """Whether it asks for the optimum or one point, and `is_piecewise_linear` but for some `integers`.

        It has no `!=`, and a strict inequality only among integers.
        """
        if self.wanted not in (Wanted.OPTIMUM, Wanted.POINT) or not self.has_only_signs_and_integers:
            return False
        names, open_signs = {name for name, _ in self.integers}, (s for s in self.signs if s.relation.is_open)
        is_closed = all(sign.relation == GT and sign.expression.used <= names for sign in open_signs)
        return is_closed and self.continuous_relaxation.is_piecewise_linear

    @property
    def is_large_integer_program(self) -> bool:
        return len(self.variables) >= LARGE_LINEAR_PROGRAM and self.is_integer_program

    @cached_property
    def matrices(self) -> list[Rows]:
        """Each lies in the semidefinite cone."""
        return [part.rows for part in self.parts if isinstance(part, Semidefinite)]

    @cached_property
    def is_linear(self) -> bool:
        return all(e.degree <= 1 and e.used <= self.index.keys() for e in self.expressions)

    @property
    def is_polynomial(self) -> bool:
        return self.atoms.keys() <= self.index.keys()

    @property
    def is_algebraic(self) -> bool:
        return all(atom.is_algebraic for atom in self.atoms.values())

    def require_algebraic(self) -> None:
        require_algebraic(self.atoms)
        has_brackets = len(self.variables) > 1 and any(atom.is_bracket for atom in self.atoms.values())
        if has_brackets and (degree := max(e.degree for e in self.expressions)) > _DEGREE_IN_BRACKETS:
            raise Refusal(f"a product of degree {degree:,} is too large to multiply out")
        if integer := next((x for x in leaves(All((self.constraints, self.claim))) if isinstance(x, Integral)), None):
            raise unbounded_integer(integer)

    @property
    def has_black_box(self) -> bool:
        return any(atom.box for atom in self.atoms.values())

    @property
    def is_semidefinite_program(self) -> bool:
        return self.has_objective and bool(self.matrices) and self.is_linear

    @cached_property
    def is_conic_program(self) -> bool:
        """Whether it `is_semidefinite_program`, is defined everywhere, and has only matrices, rows and equations."""
        has_only_cones = len(self.matrices) + sum(sign.relation != NE for sign in self.signs) == len(self.parts)
        return self.is_semidefinite_program and has_only_cones and self.is_polynomial and self.is_plain

    @cached_property
    def is_large_semidefinite_program(self) -> bool:
        """Whether it `is_conic_program`, with too many unknowns, rows or digits for rational matrices to be quick."""
        if not self.is_conic_program:
            return False
        if len(self.variables) > _MANY_ENTRIES or max(map(len, self.matrices)) > _MANY_ROWS:
            return True
        heights = (c.height_bits() for e in self.expressions for c in e.terms.values())
        return len(self.variables) > _MANY_ENTRIES_WITH_DATA and max(heights, default=0) > _BITS_OF_DATA

    @property
    def asks_for_rank(self) -> bool:
        """`find` on one matrix inequality asks for a point of least rank."""
        return self.kind == "find" and len(self.matrices) == 1 and self.is_plain

    def without_rank_bounds(self) -> tuple[Problem, int]:
        """If it `asks_for_rank`: the problem without upper bounds on that rank, and the least of them."""
        entries = [[e.terms for e in row] for row in self.matrices[0]]
        others, highest = [], len(entries)
        for part in self.parts:
            if isinstance(part, RankBound) and part.at_most and [[e.terms for e in r] for r in part.rows] == entries:
                highest = min(highest, part.bound)
            else:
                others.append(part)
        return replace(self, constraints=All(tuple(others)), before_presolve=None), highest

    @cached_property
    def bounds(self) -> Box | None:
        return implied_bounds(self.variables, self.parts)

    @cached_property
    def critical_points(self) -> int:
        """How many generic polynomials of these degrees have, with the costliest choice of active inequalities."""
        radicals = len(self.atoms) - len(self.variables)
        n = len(self.variables) - sum(isinstance(part, Member) for part in self.parts) + max(radicals, 0)
        equations = [d for s in self.signs if s.relation == EQ and (d := s.expression.degree)]
        equations += [2] * radicals
        inequalities = [s for s in [*self.signs, self.claim] if isinstance(s, Sign) and s.relation != EQ]
        degrees = [*(s.expression.degree for s in inequalities), *map(len, self.matrices)]
        curved = sorted((d for d in degrees if d > 1), reverse=True)
        most_active = min(len(curved), max(n - len(equations), 0), _MOST_ACTIVE)
        active_sets = ([*equations, *curved[:k]][: max(n, 0)] for k in range(most_active + 1))
        degree = self.objective.degree
        return max(critical_count(n, degree, active, _MOST_POINTS) for active in active_sets)


def _has_curvature(e: Expression, wanted: int, bends: Mapping[str, int]) -> bool:
    """Whether it is linear in its atoms, and convex for 1, concave for -1, or affine for 0, as those bend."""
    for monomial, c in e.terms.items():
        if len(monomial) > 1 or (monomial and monomial[0][1] > 1):
            return False
        if bends and monomial and (bend := bends.get(monomial[0][0])) and (bend if c > 0 else -bend) != wanted:
            return False
    return True


def implied_bounds(variables: Iterable[str], parts: Sequence[Formula]) -> Box | None:
    """From the polynomial constraints and the finite domains among the parts. None if they contradict each other."""
    box = dict.fromkeys(variables, Interval())
    for part in parts:
        if isinstance(part, Member) and (name := part.expression.as_atom) in box:
            box[str(name)] = part.hull
    signs = [part for part in parts if isinstance(part, Sign) and part.expression.used <= box.keys()]
    return tightened(box, [(sign.expression.terms, sign.relation) for sign in signs])
