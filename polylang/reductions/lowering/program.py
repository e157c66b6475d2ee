"""The whole of a query as one polynomial program."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from flint import fmpq

from polylang import limits
from polylang.algebra.intervals.bounds import Box, bounding_box, value_range
from polylang.algebra.polynomials.conditions import (
    EQ,
    GE,
    GT,
    AnyOf,
    Condition,
    Constraint,
    constraints_in,
    mapped,
    negation,
)
from polylang.algebra.polynomials.multivariate import Polynomial, coefficients_in, degrees, generator, moved, ring_of
from polylang.errors import Refusal
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import ABS, MAX, MIN, RECIPROCAL, ROOT, Expression, merged_atoms, product, total
from polylang.expressions.formulas import (
    All,
    Assumed,
    Either,
    Formula,
    Fractional,
    Integral,
    Member,
    OfMatrix,
    Quantified,
    Semidefinite,
    Sign,
    SumOfSquares,
    conjuncts,
    in_signs,
    listed,
    truth,
    unbounded_integer,
)
from polylang.model.program import Domain, Program
from polylang.model.query import Query, Wanted
from polylang.reductions.lowering.tower import Tower, alternatives

# abs(a) + abs(b) <= c is four linear constraints. Past this many such terms, each gets a variable instead.
_MOST_EXPANDED_TERMS = 6
_MOST_FACTORS = 12


class Lowered(NamedTuple):
    program: Program
    names: Mapping[str, str]
    """The program's variable for each of the user's."""
    meanings: Mapping[str, str]
    """What each of the other variables stands for."""
    claim: tuple[Condition, ...] = ()
    """In a `basic` lowering, what is to be proved. Otherwise the program has its negation."""

    @property
    def variables(self) -> dict[str, str]:
        """The program's variable for each of the user's, and for each meaning."""
        return {**self.names, **{meaning: x for x, meaning in self.meanings.items()}}


def convex_terms(e: Expression) -> list[tuple[Expression, list[Expression]]]:
    """Each term that is the greatest of some expressions, such as 2*abs(x) or -min(x, y), with those expressions."""
    found = []
    for monomial, c in e.terms.items():
        atom = e.atoms[monomial[0][0]] if len(monomial) == 1 and monomial[0][1] == 1 else None
        if atom and atom.kind in ((ABS, MAX) if c > 0 else (MIN,)):
            found.append((Expression({monomial: c}, e.atoms), [option.scaled(c) for option in alternatives(atom)]))
    return found


def smooth_sides(e: Expression, is_split: Callable[[Expression], bool]) -> Iterator[Expression]:
    """Expressions whose least is `e`, without those of its concave kinks that `is_split` picks."""
    for term, options in convex_terms(-e):
        if is_split(term):
            for option in options:
                yield from smooth_sides(e + term - option, is_split)
            return
    yield e


def epigraph_label(term: Expression) -> str:
    """Of the variable that stands for a convex term of the objective."""
    return f"{term}, at the optimum"


def radical_part(e: Expression) -> Expression:
    """The terms that have a root of something that varies."""

    def has_root(name: str) -> bool:
        inside = Expression({((name, 1),): fmpq(1)}, e.atoms).reached().values()
        return any(atom.kind == ROOT and atom.value is None for atom in inside)

    names = {name for name in e.used if has_root(name)}
    part = Expression({m: c for m, c in e.terms.items() if any(name in names for name, _ in m)}, e.atoms)
    return part.pruned()


class Lowering:
    """`by_expression` chooses the second lowering, which raises a `Refusal` where it can't be proved right.
    With `isolate` off, it leaves out the sign conditions: such a program is good only for estimating a cost.
    `basic` is for sums of squares: it keeps matrices whole, and writes finite choices as products.
    """

    def __init__(self, query: Query, by_expression: bool = False, isolate: bool = True, basic: bool = False) -> None:
        self.basic = basic
        self.query, self.by_expression, self.isolate = query, by_expression, isolate
        self.goal = query.goal
        expressions = query.expressions
        self.most_branches = sum(bool(radical_part(e).terms) for e in expressions if by_expression)
        self.tower = Tower(
            query.variables, merged_atoms(expressions), len(convex_terms(self.goal)) + self.most_branches
        )
        if self.tower.ring.nvars() * sum(len(e.terms) for e in expressions) > limits.RING_EXPONENTS:
            raise Refusal("there are too many variables and terms for polynomial algebra")
        self.unused = list(self.tower.spare)
        self.meanings = {self.tower.names[name]: name for name in [*query.hidden, *self.tower.atoms]}
        self.added: list[Condition] = []
        self.branches: dict[str, Polynomial] = {}
        self.covered: set[str] = set()
        self.bounds: Box = {}
        self.context = [
            Constraint(self.tower.polynomial(part.expression), part.relation)
            for part in (conjuncts(query.constraints) if self.tower.atoms else ())
            if isinstance(part, Sign) and not part.expression.used & self.tower.atoms.keys()
        ]
        self.box = bounding_box(self.tower.ring, self.context) or self.tower.whole_space()

    def lowered(self) -> Lowered:
        query, tower = self.query, self.tower
        domains: dict[str, Domain] = {}
        conditions: list[Condition] = []
        matrices: list[list[list[Polynomial]]] = []
        for part in conjuncts(query.constraints):
            if self.basic and isinstance(part, Semidefinite):
                matrices.append([[tower.polynomial(e) for e in row] for row in part.rows])
            elif self.basic and isinstance(part, Member) and len(choices := listed(part.choices)) <= _MOST_FACTORS:
                conditions += self._conditions(Sign(product(part.expression - c for c in choices), EQ))
            elif (finite := self._as_domain(part)) and finite[0] not in domains:
                domains[finite[0]] = finite[1]
            else:
                conditions += self._conditions(part)
        claim = self._conditions(query.claim)
        if query.has_claim and not self.basic:
            conditions, claim = [*conditions, negation(claim)], []
        objective = self._objective()
        conditions += self.added
        others = [objective, *(p for rows in matrices for row in rows for p in row if not p.is_constant())]
        others += (c.polynomial for c in constraints_in(claim))
        conditions += self._definitions([*others, *(c.polynomial for c in constraints_in(conditions))])

        names = {name: tower.names[name] for name in query.variables if name not in query.hidden}
        used = {x for p in [*others, *(c.polynomial for c in constraints_in(conditions))] for x in degrees(p)}
        extra = [x for x in tower.ring.names() if x in used and x in self.meanings]
        ring = ring_of([*names.values(), *extra])
        letters = (f"u{i}" for i in count(1) if f"u{i}" not in names)
        labels = {x: name for name, x in names.items()} | dict(zip(extra, letters, strict=False))
        program = Program(
            ring,
            objective.project_to_context(ring),
            mapped(conditions, lambda p: p.project_to_context(ring)),
            labels,
            domains,
            self.bounds,
            counting=query.wanted != Wanted.POINT,
            matrices=[[moved(row, ring) for row in rows] for rows in matrices],
        )
        return Lowered(
            program, names, {x: self.meanings[x] for x in extra}, mapped(claim, lambda p: p.project_to_context(ring))
        )

    def _as_domain(self, part: Formula) -> tuple[str, Domain] | None:
        if not isinstance(part, Member) or (name := part.expression.as_atom) not in self.query.variables or not name:
            return None
        if isinstance(part.choices, range):
            limits.check(part.choices.stop - part.choices.start, limits.RANGE_LENGTH, "the length of a range")
            return self.tower.names[name], part.choices
        values = [item.rational for item in part.choices.items]
        return None if None in values else (self.tower.names[name], sorted({q for q in values if q is not None}))

    def _conditions(self, formula: Formula) -> list[Condition]:
        if isinstance(formula, All):
            return [condition for part in formula.parts for condition in self._conditions(part)]
        if isinstance(formula, Either):
            return [AnyOf(tuple(tuple(self._conditions(part)) for part in formula.parts))]
        if isinstance(formula, OfMatrix):
            return self._conditions(in_signs(formula))
        assert not isinstance(formula, Assumed | Fractional | Quantified | SumOfSquares), (
            "these have given way to plain constraints"
        )
        if isinstance(formula, Integral):
            raise unbounded_integer(formula)
        e = formula.expression
        if isinstance(formula, Member):
            return self._conditions(formula.as_equations())
        if is_constant(e):
            return [] if truth(formula) else [AnyOf(())]
        if formula.relation in (GE, GT) and 0 < len(convex := convex_terms(-e)) <= _MOST_EXPANDED_TERMS:
            term, options = convex[0]
            return self._conditions(All(tuple(Sign(e + term - option, formula.relation) for option in options)))
        return [self._without_denominators(Constraint(self._polynomial(e), formula.relation))]

    def _new_variable(self, meaning: str) -> str:
        self.meanings[name := self.unused.pop()] = meaning
        return name

    def _objective(self) -> Polynomial:
        """A convex term gives way to a variable that lies over each of its alternatives; minimizing closes the gap."""
        convex = convex_terms(self.goal)
        result = self._polynomial(total([self.goal, *(-term for term, _ in convex)]))
        for term, options in convex:
            z = generator(self.tower.ring, self._new_variable(epigraph_label(term)))
            self.added += [Constraint(z - self.tower.polynomial(option), GE) for option in options]
            result += z
        return result

    def _polynomial(self, e: Expression) -> Polynomial:
        tower = self.tower
        if not self.by_expression or not (part := radical_part(e)).terms:
            return tower.polynomial(e)
        scale = part.ordered_terms()[0][1]
        part = part.scaled(1 / scale)
        if (key := part.text()) not in self.branches:
            if len(self.branches) == self.most_branches:
                return tower.polynomial(e)  # lowering has made more expressions, such as minors
            from polylang.reductions.lowering.defining import defining_polynomial
            from polylang.reductions.lowering.isolation import Branch

            z = self._new_variable(key)
            p = defining_polynomial(tower, part, z)
            branch = Branch(tower, part, z, p, self.context)
            self.added += branch.conditions() if self.isolate else [Constraint(p, EQ)]
            self.covered.update(part.atoms)
            self.branches[key] = generator(tower.ring, z)
            if box := bounding_box(tower.ring, branch.graph):
                self.bounds[z] = value_range(tower.polynomial(part), box)
        return tower.polynomial(e - part.scaled(scale)) + self.branches[key] * scale

    def _without_denominators(self, constraint: Constraint) -> Constraint:
        """Multiply through, by an even power where the denominator's sign matters and is not known."""
        p = constraint.polynomial
        for name, atom in reversed(self.tower.atoms.items()):
            if atom.kind == RECIPROCAL and (w := self.tower.names[name]) in degrees(p):
                q, coefficients = self.tower.polynomial(atom.arguments[0]), coefficients_in(p, w)
                p = coefficients[0]
                for coefficient in coefficients[1:]:
                    p = p * q + coefficient
                if constraint.relation in (GE, GT) and len(coefficients) % 2 == 0:
                    low, high = value_range(q, self.box)
                    p = p if low >= 0 else -p if high <= 0 else p * q
        return Constraint(p, constraint.relation)

    def _definitions(self, polynomials: Iterable[Polynomial]) -> Sequence[Condition]:
        """The definitions of the atoms in use. Of the others only the guard is needed: where they are defined."""
        used = {x for p in polynomials for x in degrees(p)}
        found: list[Condition] = []
        for name in reversed(self.tower.atoms):
            if self.tower.names[name] in used:
                new = self.tower.definition(name, self.box, by_cases=not self.basic)
            else:
                new = [] if name in self.covered else [*self.tower.guard(name)]
            used.update(x for c in constraints_in(new) for x in degrees(c.polynomial))
            found = new + found
        return found
