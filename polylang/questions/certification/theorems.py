"""The theorems that an answer asserts, as statements about its query."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, field_degree, is_long
from polylang.certificates.writing import theorem_data
from polylang.errors import InputError, Refusal
from polylang.expressions import scalars
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import Formula, conjuncts, fresh_name, negated
from polylang.model.answer import Answer, Number, Ray
from polylang.model.cases import Case
from polylang.model.closed import ClosedForm, formula_of
from polylang.model.findings import as_enclosure
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.model.terms import number_term, term_of
from polylang.proofs.goals import Derivation, Statement, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading.storage import theorem_from
from polylang.proofs.terms import EXISTS, FALSE, ONE, ZERO, Term, named, number, quantified
from polylang.proofs.verdicts import verdict_on
from polylang.reductions.lowering.statements import Statements
from polylang.render.results import Style, result_text
from polylang.render.values import inline_text

Coordinate = Number | Expression
Point = Mapping[str, Coordinate]

_BITS_OF_DIGITS, _HIGHEST_DEGREE, _MOST_TERMS_IN_WORDS = 128, 200, 2000


class Theorem(NamedTuple):
    statement: Statement
    point: Point | None = None
    """The one that it says there is."""
    instead: Sequence[Theorem] = ()
    """If it says a little more than the answer does: what the answer says, for the case that it gets no proof."""
    is_the_bound: bool = False


def exact_term(x: Coordinate | None) -> Term | None:
    """None if only its digits are known."""
    if isinstance(x, RealAlgebraic):
        if field_degree(x) > _HIGHEST_DEGREE and x.degree > _HIGHEST_DEGREE:
            raise Refusal("the checker would take too long to find this number")
        return number_term(x)
    e = x if isinstance(x, Expression) else formula_of(x)
    return None if e is None else term_of(e)


def _is(term: Term, x: Coordinate) -> list[Term]:
    """That the term is this number, or has the digits that are printed of it."""
    if isinstance(x, RealAlgebraic) and is_long(x):
        x = as_enclosure(x, _BITS_OF_DIGITS)
    if (exact := exact_term(x)) is not None:
        return [Term("==", [term, exact])]
    assert not isinstance(x, Expression), "that is exact"
    ends = as_enclosure(x, _BITS_OF_DIGITS)
    return [Term(">=", [term, number(ends.low)]), Term("<=", [term, number(ends.high)])]


def _joined(kind: str, parts: Sequence[Term]) -> Term:
    return parts[0] if len(parts) == 1 else Term(kind, parts)


def _has_optimal_points(answer: Answer | Case) -> bool:
    """Whether its points are said to be optimal, and not only the best that were found."""
    if isinstance(answer, Case) or isinstance(answer.value, RealAlgebraic):
        return True
    return bool(answer.attained) and (answer.count is not None or isinstance(answer.value, ClosedForm))


class Theorems:
    """Each method but `of` raises `Refusal` if a theorem has something that no term can say."""

    def __init__(self, query: Query) -> None:
        self.query = query
        self.time = fresh_name("s", {*query.variables, *query.parameters})
        """The variable along a ray or a curve."""
        self.size = len(query.variables) + sum(len(e.terms) for e in query.expressions)
        self._latest: tuple[Answer, list[Theorem]] | None = None
        self._is_linear = (
            query.atoms.keys() <= {*query.variables}
            and query.is_plain
            and all(e.degree <= 1 for e in query.expressions)
        )

    @cached_property
    def statements(self) -> Statements:
        return Statements(self.query)

    def _when(self, answer: Answer | Case) -> list[Term]:
        return list(map(self.statements.formula, conjuncts(answer.when))) if isinstance(answer, Case) else []

    def _at_least_as_good(self, value: Term) -> Term:
        return Term("<=" if self.query.sense > 0 else ">=", [self.statements.objective, value])

    def _ends(self, answer: Answer | Case) -> list[Term | None]:
        """The bound that no point passes, and the one that points reach or approach."""
        if self.query.has_objective and (value := exact_term(answer.value)) is not None:
            return [value, value]
        if isinstance(answer, Case) or not self.query.has_objective:
            return [None, None]
        ends = [None if end is None else number(to_fmpq(end)) for end in (answer.lower, answer.upper)]
        return ends[:: self.query.sense]

    def bound(self, answer: Answer | Case) -> Statement | None:
        """The bound on the objective, the claim, or that there is no point; None if the answer has none of these."""
        has_none = self.query.wants_all and answer.count == 0
        if has_none or answer.status in (Status.PROVED, Status.INFEASIBLE):
            return self.statements.of_verdict(*self._when(answer))
        if (end := self._ends(answer)[0]) is None:
            return None
        return self.statements.of_bound(end, answer.status == Status.UNATTAINED, *self._when(answer))

    def _coordinates(self, point: Point) -> list[Term]:
        return [part for x in self.query.variables if x in point for part in _is(named(x), point[x])]

    def _point(self, answer: Answer | Case, point: Point, *more: Term) -> Theorem:
        fails = [self.statements.formula(negated(self.query.claim))] if self.query.has_claim else []
        conditions = [*fails, *(part for part in self._coordinates(point) if part not in more), *more]
        return Theorem(self.statements.some_point(conditions, self._when(answer)), point)

    def _approach(self, answer: Answer | Case, end: Term | None) -> Theorem:
        """That feasible points come arbitrarily near to this value, or with none, pass every bound."""
        s, is_least = named(self.time), self.query.sense > 0
        slack = -s if end is None else ONE / s
        level = (end or ZERO) + (slack if is_least else -slack)
        given = [*self._when(answer), Term(">=", [s, ONE])]
        return Theorem(self.statements.some_point([self._at_least_as_good(level)], given, self.time))

    def _ray(self, ray: Ray) -> Theorem:
        s = variable(self.time)
        point = {x: scalars.number(start) + s * scalars.number(ray.direction[x]) for x, start in ray.start.items()}
        given = [Term(">=", [named(self.time), ZERO])]
        return Theorem(self.statements.some_point(self._coordinates(point), given, self.time), point)

    def _of_an_optimum(self, answer: Answer | Case) -> Iterator[Theorem]:
        """The points, and that the objective is as good as the answer says."""
        end, value = self._ends(answer)[1], exact_term(answer.value)
        if answer.status == Status.OPTIMAL and value is not None and _has_optimal_points(answer):
            attains = Term("==", [self.statements.objective, value])
            yield from (self._point(answer, point, attains) for point in answer.points or [{}])
            return
        points = [self._point(answer, point) for point in answer.points]
        if points and end is not None and answer.status != Status.UNATTAINED:
            reaches = self._point(answer, answer.points[0], self._at_least_as_good(end))
            points[0] = reaches._replace(instead=[points[0], self._approach(answer, end)])
        elif end is not None or answer.status == Status.UNBOUNDED:
            yield self._approach(answer, end)
        yield from points
        if isinstance(answer, Answer) and answer.ray:
            yield self._ray(answer.ray)
        elif isinstance(answer, Answer) and answer.witness and not points:
            yield self._point(answer, answer.witness)

    def _of_points(self, answer: Answer | Case) -> Iterator[Theorem]:
        if self.query.has_objective:
            yield from self._of_an_optimum(answer)
            return
        has_one = answer.status in (Status.FEASIBLE, Status.DISPROVED)
        for i, point in enumerate(answer.points or [{}] * has_one):
            value = _is(self.statements.objective, answer.values[i]) if answer.values else []
            yield self._point(answer, point, *value)

    def _of_a_set(self, solutions: Formula) -> Iterator[Theorem]:
        """Every solution is in the set, and every point of the set is a solution."""
        statements = self.statements
        yield Theorem(inside := statements.claiming(statements.formula(solutions)))
        body = statements.some_point([]).claim.parts[0]
        hypotheses = (*statements.assumptions, inside.claim)
        yield Theorem(Statement(inside.names, hypotheses, quantified(EXISTS, body, ())), {})

    def _of_completeness(self, answer: Answer | Case) -> Iterator[Theorem]:
        """That there are no solutions but those that the answer has."""
        if not self.query.wants_all:
            return
        if isinstance(answer, Answer) and answer.set is not None:
            yield from self._of_a_set(answer.set)
        elif answer.family if isinstance(answer, Answer) else answer.intervals:
            raise Refusal("these solutions have no statement")
        elif answer.count == len(answer.points) > 0:
            options = [_joined("and", self._coordinates(point)) for point in answer.points]
            yield Theorem(self.statements.claiming(_joined("or", options), *self._when(answer)))

    def _of_a_bound(self, answer: Answer | Case) -> list[Theorem]:
        statement = self.bound(answer)
        return [Theorem(statement, is_the_bound=isinstance(answer, Answer))] if statement else []

    @cached_property
    def _text(self) -> str:
        if self.size > _MOST_TERMS_IN_WORDS:
            return f"{self.query.kind} in {len(self.query.variables):,} variables, with {self.size:,} terms"
        query = self.query
        subject = inline_text(query.claim) if query.has_claim else ", ".join(query.variables)
        subject = str(query.objective) if query.has_objective or query.is_local else subject
        constraints = ", ".join(map(inline_text, conjuncts(query.constraints)))
        given = ", ".join([*query.parameters, *map(inline_text, conjuncts(query.assumptions))])
        clauses = f" subject to {constraints}" * bool(constraints) + f" for {given}" * bool(given)
        return f"{query.kind} {subject}{clauses}"

    def in_words(self, answer: Answer) -> Theorem:
        """The whole answer, as it is printed. Of a large query, only its size is given, and no point."""
        if self.size > _MOST_TERMS_IN_WORDS and not self.query.is_local:
            answer = replace(answer, points=(), witness=None, ray=None, degree=None)
        lines = map(str.strip, result_text(replace(answer, lines=()), Style()).splitlines())
        words = f"`{self._text}` has the answer: {'; '.join(lines).replace(':; ', ': ')}"
        return Theorem(Statement((), (), FALSE, "".join(x if x.isprintable() else " " for x in words)))

    def _readable(self, theorem: Theorem) -> Theorem:
        """Raises `Invalid` if the checker would not read it, as with a very high exponent."""
        if not self._is_linear:
            str(verdict_on(theorem_from(theorem_data(Derivation(theorem.statement, (Trusted(""),))))))
        return theorem

    def of(self, answer: Answer) -> list[Theorem]:
        """The bound comes first. What has no statement is left to one theorem in words, as local minimality is."""
        if self._latest is None or self._latest[0] is not answer:
            self._latest = answer, self._listed(answer)
        return list(self._latest[1])

    def _listed(self, answer: Answer) -> list[Theorem]:
        cases: list[Answer | Case] = [answer] if answer.set is not None or not answer.cases else []
        cases += (case for case in answer.cases if answer.set is None or not case.intervals)
        if answer.on_sides is not None and answer.on_sides.guarantee == answer.guarantee:
            cases.append(answer.on_sides)
        parts: list[Callable[[], Iterable[Theorem]]] = [
            partial(part, case) for part in (self._of_a_bound, self._of_points, self._of_completeness) for case in cases
        ]
        found, is_whole = list[Theorem](), not self.query.is_local
        for part in parts:
            try:
                found += [*map(self._readable, part())]
            except (Refusal, InputError, Invalid, RecursionError):
                is_whole = False
        return found if is_whole and found else [*found, self.in_words(answer)]
