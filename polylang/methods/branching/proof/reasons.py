"""Why each row holds: as an identity between its term and the user's own constraints, with presolve undone."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.engine.obligation import Obligation
from polylang.errors import InputError, Refusal
from polylang.expressions import sparse
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import All, Sign
from polylang.methods.branching.proof.layout import Layout, Stated
from polylang.model.terms import expression_of, term_of
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Sum
from polylang.proofs.goals import Goal, Step, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.branching.columns import Row
from polylang.proofs.rules.branching.log import Switches
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.laws import Laws
from polylang.proofs.rules.logic import Cases, Supposition
from polylang.proofs.terms import FALSE, ONE, ZERO, Term, added, gap, named, number
from polylang.reductions.lowering.statements import Statements
from polylang.reductions.presolve.pairs import join_opposites

_MOST_CASES = 12


def _times(first: Term, second: Term) -> Term:
    """The factors keep their shapes, so that a fact among them stays evident."""
    if ZERO in (first, second) or ONE in (first, second):
        return ZERO if ZERO in (first, second) else first * second
    return Term("*", [first, second])


def _plus(*terms: Term) -> Term:
    parts = [term for term in terms if term != ZERO]
    return Term("+", parts) if len(parts) > 1 else parts[0] if parts else ZERO


class Reason(NamedTuple):
    """Two terms that add up to a form. The first is evidently not negative, and the second is evidently 0."""

    rest: Term
    vanishing: Term = ZERO

    def times(self, other: Reason) -> Reason:
        vanishing = _plus(_times(self.vanishing, _plus(*other)), _times(other.vanishing, self.rest))
        return Reason(_times(self.rest, other.rest), vanishing)


class _Presolve:
    """Each constraint that presolve has changed is one of the user's, less multiples of the solved equations."""

    def __init__(self, obligation: Obligation) -> None:
        self.statements, self._definitions = Statements(obligation.typed), obligation.definitions
        signs = (join_opposites(obligation.whole) or obligation.whole).signs if self._definitions else []
        changed = [(self._substituted(sign.expression), sign) for sign in signs if self._slopes(sign.expression)]
        self._solved = [sign for terms, sign in changed if not terms and sign.relation == EQ]
        self._basis = Elimination([self._slopes(sign.expression) for sign in self._solved])
        self._origins = {(terms, sign.relation): sign for terms, sign in changed}

    def _slopes(self, e: Expression) -> dict[str, fmpq]:
        return {x: e.terms[((x, 1),)] for x in sorted(e.used & self._definitions.keys())}

    def _substituted(self, e: Expression) -> Hashable:
        moves = [((self._definitions[x] - variable(x)).terms, c) for x, c in self._slopes(e).items()]
        return frozenset(sparse.combination([(e.terms, 1), *moves]).items())

    def term(self, sign: Sign) -> Term:
        """Its expression, as the statement has it."""
        term = gap(self.statements.formula(sign))
        return -term if sign.relation == EQ and sign.is_mirrored else term

    def added_to(self, e: Expression) -> Term:
        """What presolve has added to one of the user's expressions."""
        weights = self._basis.solve(self._slopes(e)) or {}  # type: ignore[arg-type]
        return _plus(*(_times(number(-c), self.term(self._solved[i])) for i, c in weights.items()))

    def reason(self, sign: Sign) -> Reason:
        origin = (
            self._origins.get((frozenset(sign.expression.terms.items()), sign.relation), sign)
            if self._origins
            else sign
        )
        term, vanishing = self.term(origin), self.added_to(origin.expression)
        return Reason(ZERO, _plus(term, vanishing)) if sign.relation == EQ else Reason(term, vanishing)


def _applies(steps: list[Step], goal: Goal) -> bool:
    pending = [goal]
    with contextlib.suppress(Invalid):
        for step in steps:
            pending += reversed(step.goals(pending.pop()))
        return not pending
    return False


class Reasons:
    """`bound` is what the goal is to be at least, and `denial` the fact by which it is less."""

    def __init__(self, obligation: Obligation, layout: Layout, bound: fmpq | None, denial: Term | None) -> None:
        self._layout, self._graph, self._presolve = layout, layout.graph, _Presolve(obligation)
        self._tool = obligation.finding.method
        self._known: dict[Hashable, list[tuple[Form, Reason]]] = {}
        graph, one = self._graph, self._graph.one
        if bound is not None and denial:
            less = _times(number(-obligation.sense), self._presolve.added_to(obligation.whole.objective))
            self._learn({one: bound, graph.goal: -1 / graph.goal_scale}, Reason(gap(denial), less))
        for sign, form, switch, _ in graph.demands:
            if switch == one:
                self._learn(form, self._presolve.reason(sign))
        for j, way in graph.columns.ends:
            if j in layout.inputs and (end := layout.stated_end(j, way)) and not self._of(end, ">="):
                self._learn(end, Reason(self._term(end)))
        self.switches = Switches(tuple(self._choice(own) for _, own in graph.choices))
        for form, row, factor in graph.columns.multiples:
            if (first := self._of(row, "==")) and first.rest == ZERO:
                self._learn(form, first.times(Reason(self._term(factor))))
            elif (first := self._of(row, ">=")) and (second := self._of(factor, ">=")):
                self._learn(form, first.times(second))

    def _term(self, form: Form) -> Term:
        return Row(self._layout.form(form)).claim(self._layout.columns).parts[0]

    def _choice(self, switches: list[int]) -> tuple[Term, tuple[str, ...]]:
        """An `or` with its switches. What each of those switches on is learnt."""
        columns, formula = self._graph.columns, self._presolve.statements.formula
        parts, names = [], [self._layout.switches[k] for k in switches]
        mean: Form = {}
        for k, name in zip(switches, names, strict=True):
            demands = [demand for demand in self._graph.demands if demand.switch == k]
            parts.append(formula(All(tuple(demand.sign for demand in demands))))
            for sign, form, _, _ in demands:
                term = _times(named(name), self._presolve.term(sign))
                j = columns.known_sum(form)
                if j is not None and (product := columns.known_product(k, j)) is not None:
                    self._learn(unit(product), Reason(ZERO, term) if sign.relation == EQ else Reason(term))
                    if sign.relation == GT:
                        excess = combined([(1, unit(product)), (1, unit(columns.one)), (-1, unit(k))])
                        self._learn(excess, Reason(Switches.switched(named(name), formula(sign))))
                mean = combined([(1, mean), (form.get(columns.one, 0), unit(k))])
        self._learn_a_member(switches, mean)
        return Term("or", parts), tuple(names)

    def _learn_a_member(self, switches: list[int], offsets: Form) -> None:
        """Of a finite set: that it is the sum of its values, times their switches."""
        demands = [demand for demand in self._graph.demands if demand.switch in switches]
        if demands and all(demand.sign.relation == EQ for demand in demands):
            moving = {j: c for j, c in demands[0].form.items() if j != self._graph.one}
            chosen = (_times(named(self._layout.switches[d.switch]), self._presolve.term(d.sign)) for d in demands)
            shortfall = ONE - added(named(self._layout.switches[k]) for k in switches)
            self._learn(
                combined([(1, moving), (1, offsets)]),
                Reason(ZERO, _plus(*chosen, _times(shortfall, self._term(moving)))),
            )

    def _direction(self, form: Form) -> tuple[Hashable, fmpq]:
        """What its multiples share, whatever their constants are; and its first coefficient."""
        moving = sorted(j for j, c in form.items() if j != self._graph.one and c)
        first = form[moving[0]] if moving else fmpq(1)
        return tuple((j, str(form[j] / first)) for j in moving), first

    def _learn(self, form: Form, reason: Reason) -> None:
        self._known.setdefault(self._direction(form)[0], []).append((form, reason))

    def _candidates(self, form: Form) -> Iterator[tuple[fmpq, Reason]]:
        """Reasons for multiples of known forms, each with the constant by which this form is greater."""
        (key, first), one = self._direction(form), self._graph.one
        for known, (rest, vanishing) in self._known.get(key, ()):
            if (c := first / self._direction(known)[1]) > 0 or rest == ZERO:
                yield (
                    form.get(one, 0) - c * known.get(one, fmpq(0)),
                    Reason(_times(number(c), rest), _times(number(c), vanishing)),
                )
        j = max(form, default=one)
        if form.keys() <= {one, j} and isinstance(own := self._graph.definitions.get(j), Sum):
            yield from self._candidates(combined([(form[j], own.form), (form.get(one, 0), unit(one))]))

    def _of(self, form: Form, relation: str, room: fmpq | None = None) -> Reason | None:
        """The reason for a form, or for the form plus some room."""
        found = [(excess + (room or 0), reason) for excess, reason in self._candidates(form)]
        if relation == "==":
            return next((reason for excess, reason in found if not excess and reason.rest == ZERO), None)
        excess, reason = max(found[::-1], key=lambda each: each[0], default=(fmpq(-1), Reason(ZERO)))
        return reason._replace(rest=_plus(reason.rest, number(excess))) if excess >= 0 else None

    def row(self, stated: Stated) -> tuple[Row, Reason | None]:
        form, relation = stated
        row, reason = Row(self._layout.form(form), relation), self._of(form, relation)
        is_whole = relation == ">=" and all(self._graph.is_integer[j] for j in form)
        if reason is None and is_whole and (rounded := self._of(form, relation, row.step)):
            return row._replace(is_rounded=True), rounded
        return row, reason

    def _for_binaries(self, goal: Goal, reason: Reason) -> Reason:
        """With the multiples of b*(b - 1) that the graph leaves out, as it takes b for every power of b."""
        binaries = [x for j, x in self._layout.inputs.items() if self._graph.columns.is_binary(j)]
        excess, multiples = expression_of(Term("+", [goal.gap, -_plus(*reason)])), []
        for x in binaries:
            b = expression_of(named(x))
            while high := {m: c for m, c in excess.terms.items() if dict(m).get(x, 0) > 1}:
                lowered = {tuple((y, k - 2 * (y == x)) for y, k in m if (y, k) != (x, 2)): c for m, c in high.items()}
                quotient = Expression(lowered, excess.atoms)
                excess -= quotient * (b * b - b)
                multiples.append(_times(named(x) * (named(x) - ONE), term_of(quotient)))
        return reason._replace(vanishing=_plus(reason.vanishing, *multiples))

    def _tries(self, goal: Goal, reason: Reason | None) -> Iterator[list[Step]]:
        """The graph has real powers as exponentials, and splits logarithms, for which it takes the `Laws`."""
        first = reason or Reason(ZERO if goal.claim.kind == "==" else goal.gap)
        yield [step := Identity(first.rest, vanishing=first.vanishing)]
        yield [Identity(goal.gap)]
        if not goal.claim.is_polynomial:
            yield [Laws(), step]
        with contextlib.suppress(Refusal, InputError):
            rest, vanishing = self._for_binaries(goal, first)
            yield [Identity(rest, vanishing=vanishing)]

    def steps(self, goal: Goal, reason: Reason | None = None) -> list[Step]:
        """For a row, or a function's domain. It is true, so it may be trusted where no identity shows it."""
        return next((steps for steps in self._tries(goal, reason) if _applies(steps, goal)), [Trusted(self._tool)])

    def steps_for_a_choice(self, goal: Goal) -> list[Step]:
        """The denials of its parts contradict the facts, as they are or in each case of one of them."""
        absurd: list[Step] = [Supposition(), Identity(FALSE.parts[0])]
        listed = (x for x in goal.context.facts if x.kind in ("or", "in") and x.names & goal.claim.names)
        by_cases = ([Cases(x), *absurd * len(Cases(x).cases)] for x in listed if len(x.parts) <= _MOST_CASES)
        return next((steps for steps in [absurd, *by_cases] if _applies(steps, goal)), [Trusted(self._tool)])
