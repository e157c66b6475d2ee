"""A problem as a convex goal, with rows that are concave or are affine equations."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.intervals.bounds import Interval
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, Relation
from polylang.errors import InputError, Refusal
from polylang.expressions import scalars
from polylang.expressions.expression import RECIPROCAL, VARIABLE, Expression, combination, constant, summands
from polylang.expressions.formulas import Sign
from polylang.methods.convex.recognition.forms import (
    ONE,
    Form,
    Number,
    difference,
    number,
    raised,
    scaled,
    sign_of,
)
from polylang.methods.convex.recognition.geometric import NOT_GEOMETRIC, LogReader
from polylang.methods.convex.recognition.pieces import CONCAVE, CONVEX, NOT_CONVEX, Graph, Kind, Piece
from polylang.methods.convex.recognition.products import as_quotient, factors_of, term, trimmed
from polylang.methods.convex.recognition.reading import Reader
from polylang.model.problem import Problem, implied_bounds

_MOST_SIDES = 2


class Row(NamedTuple):
    form: Form
    relation: Relation
    source: int | None = None
    """Its place among the problem's `signs`; None for a condition of the domain."""
    rate: Expression | None = None
    """Where it is active, that sign's gradient is this times its own. None stands for 1."""
    is_implied: bool = False
    """Whether it is strict, and its closure follows from the other rows. It need not be concave."""


class Exponential(NamedTuple):
    """The goal of a geometric program is offset + sign*exp(sign*g), where g is that of the convex one."""

    sign: int
    offset: Number


@dataclass(frozen=True)
class Program:
    """It has the problem's feasible points and values, or for a geometric program their logarithms."""

    graph: Graph
    goal: Form
    rows: Sequence[Row]
    exponential: Exponential | None = None
    doubtful: frozenset[int] = field(default_factory=frozenset)
    """The quadratic forms that are only known to be semidefinite within rounding errors."""
    ranges: Sequence[Interval] = ()
    """If there are such forms, the bounds of each variable at a feasible point."""
    divisor: Form | None = None
    """If the objective is a ratio, the goal is divided by this. It is positive at each feasible point."""

    @cached_property
    def pieces(self) -> Mapping[int, Piece]:
        return self.graph.reached([self.goal, self.divisor or {}, *(row.form for row in self.rows)])

    def _is_polyhedral(self, forms: Sequence[Form]) -> bool:
        return all(piece.kind == Kind.MAX for piece in self.graph.reached(forms).values())

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether it is a quadratic program, once each `max` is lowered."""
        squares = {j: piece for j in self.goal if (piece := self.pieces.get(j)) and piece.is_quadratic}
        rest = {j: c for j, c in self.goal.items() if j not in squares}
        arguments = [argument for piece in squares.values() for argument in piece.arguments]
        return not self.divisor and self._is_polyhedral([rest, *arguments, *(row.form for row in self.rows)])

    @property
    def is_linear(self) -> bool:
        return not self.divisor and all(piece.kind == Kind.MAX for piece in self.pieces.values())

    @cached_property
    def is_rational(self) -> bool:
        arguments = [argument for piece in self.pieces.values() for argument in piece.arguments]
        forms = [self.goal, *arguments, *(row.form for row in self.rows)]
        return not self.exponential and all(isinstance(c, fmpq) for form in forms for c in form.values())


def _checked(graph: Graph, row: Row) -> Row:
    if row.relation == EQ and not graph.is_affine(row.form):
        raise Refusal("an equation is not linear")
    if not graph.has_curvature(row.form, CONCAVE):
        raise Refusal(NOT_CONVEX)
    return row


def _larger_sides(e: Expression) -> Iterator[Sequence[Expression]]:
    """The factors of each part of e that may be a cone's product: a positive term, or all terms with one variable."""
    typed = [part.scaled(c) for part, c in summands(e).items() if part.depth and c > 0]
    terms = typed or [Expression({m: c}, e.atoms) for m, c in e.terms.items() if m and c > 0]
    if len(terms) <= _MOST_SIDES:
        yield from ([each] for each in terms)
    multiplied = {name for m in e.terms if len(m) == 2 for name, _ in m}
    squared = {name for m in e.terms for name, k in m if k > 1}
    if e.degree == 2 and len(linear := sorted(multiplied - squared)) <= _MOST_SIDES + 1:
        for name in linear:
            cofactor = {tuple(x for x in m if x[0] != name): c for m, c in e.terms.items() if (name, 1) in m}
            yield trimmed(term(((name, 1),), e.atoms)), trimmed(Expression(cofactor, e.atoms))


class _Direct:
    """The affine constraints are assumed first, and then each condition of the domain, the inner ones first."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._reader = problem, Reader(problem.index, problem.atoms)
        self._graph, self._rows = self._reader.graph, list[Row]()

    def _add(self, row: Row) -> None:
        self._rows.append(_checked(self._graph, row))
        for sign in (1, -1) if row.relation == EQ else (1,):
            self._graph.assume(scaled(row.form, sign))

    def _require_form(self, form: Form, relation: Relation) -> None:
        least = self._graph.least(form)
        if least is None or sign_of(least) < 0:
            self._add(Row(form, relation))
        elif relation == GT and sign_of(least) == 0:
            self._rows.append(Row(form, GT, is_implied=True))
        elif sign_of(least) == 0:
            self._graph.edges.append(form)

    def _require(self, e: Expression, relation: Relation, sign: int = 1) -> None:
        """That sign*e has this relation to zero, as a condition of the domain."""
        reader, atoms = self._reader, self._problem.atoms
        if reader.constants.issuperset(e.used):
            if not relation.accepts(sign * sign_of(number(trimmed(e)))):
                raise Refusal("it is undefined everywhere")
        elif sign > 0 and all(c > 0 and all(atoms[x].is_positive for x, _ in m) for m, c in e.terms.items()):
            return
        elif relation == NE:
            self._require_form(self._graph.nonnegative(reader.form(e)), GT)
        elif len(e.terms) > 1 and (quotient := as_quotient(e)) and (way := self._graph.sign(reader.form(quotient[1]))):
            self._require(quotient[0], relation, sign * way)
        elif len(parts := factors_of([(e, 1)])) > 1 or parts[0].base is not e:
            self._require_of_product(e, relation, sign)
        elif not (relation == GE and sign > 0 and reader.norm(e)):
            self._require_form(scaled(reader.form(e), sign), relation)

    def _require_of_product(self, e: Expression, relation: Relation, sign: int) -> None:
        """At most one factor's sign is open. Unless the relation is strict, no other factor may then be zero."""
        parts, reader = factors_of([(e, 1)]), self._reader
        signs = [reader.product([(base, 1)]).sign if is_signed else 1 for base, _, is_signed in parts]
        unknown = [part for part, known in zip(parts, signs, strict=True) if not known]
        may_vanish = [part.base for part in parts if part.power > 0 and not reader.constants.issuperset(part.base.used)]
        sign *= (-1) ** signs.count(-1)
        if len(unknown) == 1 and (relation == GT or len(may_vanish) == (unknown[0].power > 0)):
            self._require(unknown[0].base, relation, sign)
        elif unknown or sign < 0:
            raise Refusal("the sign of a product is not known")
        for base in may_vanish if relation == GT else ():
            if not unknown or base is not unknown[0].base:
                self._require(base, NE)

    def _as_cone(self, sign: Sign, source: int) -> Row:
        """A product that is at least a sum of squares or a constant, as in y*z >= x^2, by the roots of the sides."""
        e, reader = sign.expression, self._reader
        for factors in _larger_sides(e):
            with contextlib.suppress(Refusal):
                product = reduce(Expression.__mul__, factors)
                found, rest = reader.product((factor, 1) for factor in factors), combination((product, e), (1, -1))
                degree = sum(found.powers, fmpq(0))
                if found.sign <= 0 or found.exponent or degree.q != 1 or degree < 2 or min(found.powers) < 0:
                    continue
                if not rest.used and sign_of(rest.rational) > 0:
                    below = {ONE: number(scalars.root(trimmed(rest), int(degree.p)))}
                elif (norm := reader.norm(rest)) and norm[1] == degree:
                    below = norm[0]
                else:
                    continue
                root = self._graph.monomial(found.bases, [p / degree for p in found.powers])
                form = difference(scaled(root, raised(found.coefficient, 1 / degree)), below)
                rate = (scalars.root(product, int(degree.p)) ** (int(degree.p) - 1)).scaled(degree)
                return _checked(self._graph, Row(form, sign.relation, source, rate))
        raise Refusal(NOT_CONVEX)

    def _curved(self, sign: Sign, source: int) -> Row:
        try:
            return _checked(self._graph, Row(self._reader.form(sign.expression), sign.relation, source))
        except Refusal:
            if sign.relation == EQ:
                raise
            return self._as_cone(sign, source)

    def _goal(self, is_a_ratio: bool) -> tuple[Form, Form | None]:
        """The goal, which is convex, and any divisor, which is convex or concave. The domain keeps that from zero."""
        reader, graph, objective = self._reader, self._graph, self._problem.objective
        sign, divisor = self._problem.sense, None
        if is_a_ratio:
            if not (quotient := as_quotient(objective)):
                raise Refusal(NOT_CONVEX)
            objective, below = quotient[0], reader.form(quotient[1])
            sign, divisor = sign * graph.sign(below), graph.nonnegative(below)
            if not divisor or not any(graph.has_curvature(divisor, way) for way in (CONVEX, CONCAVE)):
                raise Refusal(NOT_CONVEX)
        if not graph.has_curvature(goal := scaled(reader.form(objective), sign), CONVEX):
            raise Refusal(NOT_CONVEX)
        return goal, divisor

    def program(self, is_a_ratio: bool = False) -> Program:
        reader, curved = self._reader, []
        for source, sign in enumerate(self._problem.signs):
            if (form := reader.affine(sign.expression.terms)) is None:
                curved.append((sign, source))
            else:
                self._add(Row(form, sign.relation, source))
        for name, atom in self._problem.atoms.items():
            if atom.is_partial and name not in reader.constants:
                if not atom.guard:  # it may have cancelled, so that nothing else would refuse it
                    raise Refusal(f"the domain of `{atom.kind}` is not known to be convex")
                self._require(atom.arguments[0], atom.guard)
        goal, divisor = self._goal(is_a_ratio)
        self._rows += [self._curved(*each) for each in curved]
        program = Program(self._graph, goal, self._rows, divisor=divisor)
        if not (doubtful := frozenset(reader.doubtful & program.pieces.keys())):
            return program
        if divisor:
            raise Refusal(NOT_CONVEX)
        variables, signs = self._problem.variables, self._problem.signs
        box = implied_bounds(variables, [sign for sign in signs if self._problem.is_affine(sign.expression)]) or {}
        return replace(program, doubtful=doubtful, ranges=[box.get(name, Interval()) for name in variables])


def _variables_in_a_monomial(e: Expression) -> Iterator[str]:
    """The variables that make the expression zero if they are zero."""
    names = (base.as_atom for base, power, _ in factors_of([(e, 1)]) if power > 0)
    return (name for name in names if name and e.atoms[name].kind == VARIABLE)


def _require_positive(problem: Problem, sides: Sequence[tuple[Expression, Expression]], wanted: Expression) -> None:
    """That no variable is negative, and none is zero at a feasible point where `wanted` is positive."""
    lone = [
        (name, sign.relation == GT or bool(below.terms))
        for sign, (above, below) in zip(problem.signs, sides, strict=True)
        if len(above.terms) == 1 and not below.used and (name := above.scaled(1 / min(above.terms.values())).as_atom)
    ]
    nonnegative = {name for name, _ in lone}
    roots = (atom.arguments[0].as_atom for atom in problem.atoms.values() if atom.guard == GE)
    if not nonnegative.union(filter(None, roots)) >= set(problem.variables):
        raise Refusal(f"{NOT_GEOMETRIC}, since a variable may be negative")
    positive = {name for name, is_strict in lone if is_strict} | set(_variables_in_a_monomial(wanted))
    for atom in problem.atoms.values():
        positive.update(_variables_in_a_monomial(atom.arguments[0]) if atom.kind == RECIPROCAL else ())
    links = [*sides, *(pair[::-1] for sign, pair in zip(problem.signs, sides, strict=True) if sign.relation == EQ)]
    count = -1
    while count < (count := len(positive)) and not positive >= set(problem.variables):
        for above, below in links:
            terms = (trimmed(term(monomial, problem.atoms)) for monomial in below.terms)
            if any(positive.issuperset(each.variables) for each in terms):
                positive.update(_variables_in_a_monomial(above))
    if not positive >= set(problem.variables):
        raise Refusal(f"{NOT_GEOMETRIC}, since a variable may be zero")


def _geometric(problem: Problem) -> Program:
    """The program in logarithms. It drops only points where a monomial that is to be made greatest is zero."""
    reader, goal = LogReader(problem.index, problem.atoms), problem.goal
    offset = Expression({m: c for m, c in goal.terms.items() if all(x in reader.constants for x, _ in m)}, goal.atoms)
    gain, loss = reader.sides(goal - offset)[::-1]
    if gain.terms and loss.terms:
        raise Refusal(NOT_GEOMETRIC)
    sides = [reader.sides(sign.expression) for sign in problem.signs]
    _require_positive(problem, sides, gain if gain.terms else constant(1))
    for name, atom in problem.atoms.items():
        if atom.is_partial and name not in reader.constants:
            if not atom.guard:
                raise Refusal(NOT_GEOMETRIC)
            reader.form(atom.arguments[0])
    rows = []
    for source, (sign, (above, below)) in enumerate(zip(problem.signs, sides, strict=True)):
        if above.terms and not below.terms and sign.relation != EQ:
            reader.form(above)
        else:
            form = difference(reader.form(above), reader.form(below))
            rows.append(_checked(reader.graph, Row(form, sign.relation, source, above)))
    if not (gain.terms or loss.terms):
        return Program(reader.graph, {}, rows, Exponential(1, number(trimmed(offset)) + -1))
    way = 1 if loss.terms else -1
    if not reader.graph.has_curvature(form := scaled(reader.form(loss if loss.terms else gain), way), CONVEX):
        raise Refusal(NOT_GEOMETRIC)
    return Program(reader.graph, form, rows, Exponential(way, number(trimmed(offset))))


def convex_program(problem: Problem) -> Program:
    """The problem as a program. Raises `Refusal` unless it is shown to be convex, geometric or fractional."""
    if len(problem.signs) < len(problem.parts) or any(sign.relation == NE for sign in problem.signs):
        raise Refusal("it has a constraint that is no inequality and no equation")
    try:
        return _Direct(problem).program()
    except (Refusal, InputError) as error:  # a constant that it forms may be too large, or too near to zero
        with contextlib.suppress(Refusal, InputError):
            return _geometric(problem)
        with contextlib.suppress(Refusal, InputError):
            if as_quotient(problem.objective):
                return _Direct(problem).program(is_a_ratio=True)
        raise Refusal(error.message if isinstance(error, InputError) else str(error)) from None
