"""From a sketch to steps about the query as it was typed.

A sketch's premises are those of a presolved, scaled or lowered problem. One that is a multiple of a fact is cited as
that. Any other becomes a goal of its own, which is trusted if nothing here proves it.
"""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.certificates.conversion import as_squares
from polylang.certificates.identities import Certificate
from polylang.errors import Refusal
from polylang.expressions.expression import Expression
from polylang.model.sketches import Sketch
from polylang.model.terms import term_of
from polylang.proofs.goals import Goal, Step, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.duality.expansion import Expansion, Table, linear
from polylang.proofs.rules.duality.squares import Block, Coordinate, Multiple, Squares
from polylang.proofs.rules.exhaustion.sweep import Exhaustion
from polylang.proofs.rules.logic import Cases, Each, Supposition
from polylang.proofs.terms import COMPARISONS, FALSE, INEQUALITIES, ROOT_OF, STRICT, Term, gap, named, number

Prover = Callable[[Goal], Sequence[Step] | None]

_ZERO, _ONE = fmpq(0), fmpq(1)
_TRIVIAL = Term(">=", [number(0), number(0)])
_MOST_FACTS_TRIED = 12  # for one bound


def weighted(weight: fmpq, *premises: int) -> Block:
    """A number times the product of these premises."""
    return Block(((weight, (0,), (_ONE,)),), premises)


def combined(parts: Sequence[tuple[fmpq, Term]], *others: Block, coordinates: Sequence[Coordinate] = ()) -> Squares:
    """The step for a sum of multiples of comparisons, and of blocks with no premises."""
    blocks = (weighted(c, k) for k, (c, premise) in enumerate(parts) if premise.kind != "==")
    multiples = tuple((k, (), c) for k, (c, premise) in enumerate(parts) if premise.kind == "==")
    return Squares(tuple(premise for _, premise in parts), (*blocks, *others), multiples, tuple(coordinates))


def without_unused_premises(step: Squares) -> Squares:
    used = sorted({k for block in step.blocks for k in block.premises} | {k for k, _, _ in step.multiples})
    places = {k: i for i, k in enumerate(used)}
    blocks = tuple(block._replace(premises=tuple(places[k] for k in block.premises)) for block in step.blocks)
    multiples = tuple((places[k], monomial, c) for k, monomial, c in step.multiples)
    return replace(step, premises=tuple(step.premises[k] for k in used), blocks=blocks, multiples=multiples)


def is_closed_by(goal: Goal, steps: Sequence[Step]) -> bool:
    """Whether the steps prove it, and trust nothing."""
    pending = [goal]
    try:
        for step in steps:
            if isinstance(step, Trusted) or not pending:
                return False
            pending += reversed(step.goals(pending.pop()))
    except Invalid:
        return False
    return not pending


def _is_in_names(step: Squares) -> bool:
    """Whether it reads two spellings of a term alike, as it may not where a coordinate is a quotient or a product."""
    return all(each.term.name or each.term.kind == ROOT_OF for each in step.coordinates)


def _shape(table: Table) -> tuple[Hashable, fmpq]:
    """What it shares with all its multiples plus constants, and its leading coefficient."""
    monomials = sorted(filter(None, table))
    leading = table[monomials[-1]] if monomials else _ONE
    return tuple((m, str(table[m] / leading)) for m in monomials), leading


class _Match(NamedTuple):
    """A polynomial is the weight times a fact's gap, plus the slack."""

    fact: Term
    weight: fmpq
    slack: fmpq


class _Facts:
    """Comparisons, by the shapes of some tables for their gaps."""

    def __init__(self, facts: Sequence[Term], table_of: Callable[[Term], Table]) -> None:
        self._shapes: dict[Hashable, list[tuple[Term, fmpq, fmpq]]] = defaultdict(list)
        for fact in facts:
            if fact.kind in (*INEQUALITIES, "=="):
                shape, leading = _shape(table := table_of(fact))
                self._shapes[shape].append((fact, leading, table.get((), _ZERO)))

    def matches(self, table: Table) -> Iterator[_Match]:
        """Those in which the weight has a sign that the fact allows."""
        shape, leading = _shape(table)
        for fact, own, constant in self._shapes.get(shape, ()):
            if (weight := leading / own) > 0 or fact.kind == "==":
                yield _Match(fact, weight, table.get((), _ZERO) - weight * constant)


def _is_enough(match: _Match, claim: Term) -> bool:
    return match.slack > 0 or (match.slack == 0 and (claim.kind not in STRICT or match.fact.kind in STRICT))


class Linker:
    """For one goal and those that come of it. `definitions` are presolve's, and `tool` is what a gap is blamed on."""

    def __init__(
        self, goal: Goal, tool: str, definitions: Mapping[str, Expression], provers: Sequence[Prover] = ()
    ) -> None:
        self._facts, self._tool, self._provers = goal.context.facts, tool, provers
        self.expansion = expansion = Expansion()
        differences = ((named(x), term_of(e)) for x, e in definitions.items())
        self._definitions = {min(expansion.of(x)): expansion.of(Term("+", [x, -e])) for x, e in differences}
        self._plain = _Facts(self._facts, self.table)

    def table(self, comparison: Term) -> Table:
        return self.expansion.of(gap(comparison))

    def _reduced(self, comparison: Term) -> Table:
        """Its gap, as presolve has left it."""
        table = self.table(comparison)
        return linear([(1, table), *((-c, self._definitions[m]) for m, c in table.items() if m in self._definitions)])

    @cached_property
    def _presolved(self) -> _Facts:
        return _Facts(self._facts if self._definitions else (), self._reduced)

    @cached_property
    def _defining(self) -> tuple[list[Term], Elimination]:
        """The equations that the definitions make trivial, and their columns in the variables that are defined."""
        weak = (fact for fact in self._facts if fact.kind in (">=", "<=", "==") and not self._reduced(fact))
        equations = [fact if fact.kind == "==" else Term("==", fact.parts) for fact in weak]
        return equations, Elimination([self._slopes(self.table(equation)) for equation in equations])

    def _slopes(self, table: Table) -> dict[int, fmpq]:
        return {m[0]: c for m, c in table.items() if m in self._definitions}

    @cached_property
    def _matrices(self) -> dict[Hashable, Term]:
        return {self._entries(fact): fact for fact in self._facts if fact.kind == ">>"}

    def _entries(self, matrix: Term) -> Hashable:
        tables = (self.expansion.of(entry) for row in matrix.parts for entry in row.parts)
        return tuple(str(sorted(table.items())) if table else "" for table in tables)

    @cached_property
    def _separable(self) -> dict[int, list[Term]]:
        """For each atom, the comparisons with it whose terms each have one atom, and at most its square."""
        found = defaultdict(list)
        for fact in self._facts:
            if fact.kind in (*INEQUALITIES, "==") and all(len(m) <= 2 and len({*m}) <= 1 for m in self.table(fact)):
                for i in {m[0] for m in self.table(fact) if m}:
                    found[i].append(fact)
        return found

    def _matches(self, goal: Goal, table: Table) -> Iterator[_Match]:
        yield from self._plain.matches(table)
        yield from _Facts(goal.context.facts[len(self._facts) :], self.table).matches(table)

    def _citation(self, goal: Goal, premise: Term) -> tuple[Term, fmpq]:
        """A fact of which it is this multiple, or else itself."""
        if goal.context.states(premise) or premise.kind not in (">>", *COMPARISONS):
            return premise, _ONE
        if premise.kind == ">>":
            return self._matrices.get(self._entries(premise), premise), _ONE
        for match in self._matches(goal, self.table(premise)):
            if not match.slack and _is_enough(match, premise) and (match.fact.kind == "==") == (premise.kind == "=="):
                return match.fact, match.weight
        return premise, _ONE

    def _cited(self, goal: Goal, step: Squares, kept: Mapping[Term, Sketch]) -> Squares:
        citations = [(each, _ONE) if each in kept else self._citation(goal, each) for each in step.premises]

        def rescaled(block: Block) -> Block:
            scale = _ONE
            for k in block.premises:
                scale *= citations[k][1]
            return block._replace(squares=tuple((weight * scale, *rest) for weight, *rest in block.squares))  # type: ignore[misc]

        multiples: list[Multiple] = [(k, monomial, c * citations[k][1]) for k, monomial, c in step.multiples]
        premises = tuple(premise for premise, _ in citations)
        return replace(step, premises=premises, blocks=tuple(map(rescaled, step.blocks)), multiples=tuple(multiples))

    def _with_definitions(self, claim: Term, match: _Match) -> Squares | None:
        """The step from a fact to a claim, which are alike once the definitions are substituted."""
        if not _is_enough(match, claim):
            return None
        if not (slopes := self._slopes(linear([(1, self.table(claim)), (-match.weight, self.table(match.fact))]))):
            return combined([(match.weight, match.fact)])
        equations, elimination = self._defining
        if (weights := elimination.solve(slopes)) is None:
            return None
        return combined([(match.weight, match.fact), *((c, equations[j]) for j, c in weights.items())])

    def _by_one_fact(self, goal: Goal) -> Squares | None:
        claim, table = goal.claim, self.table(goal.claim)
        if table.keys() <= {()}:
            return Squares() if _is_enough(_Match(FALSE, _ONE, table.get((), _ZERO)), claim) else None
        matches = (*self._matches(goal, table), *self._presolved.matches(self._reduced(claim)))
        return next(filter(None, (self._with_definitions(claim, match) for match in matches)), None)

    def _by_two_bounds(self, goal: Goal) -> Squares | None:
        """For a weak claim that is a multiple of (x - low)(high - x)."""
        table = self.table(goal.claim)
        if len(atoms := {i for m in table for i in m}) != 1 or goal.claim.kind in STRICT or max(map(len, table)) != 2:
            return None
        [i] = atoms
        c, b, a = (table.get((i,) * k, _ZERO) for k in range(3))
        if a >= 0 or (square := b * b - 4 * a * c) < 0 or not (square.p * square.q).is_square():
            return None
        x, (low, high) = self.expansion.atoms[i], sorted((sign * square.sqrt() - b) / (2 * a) for sign in (1, -1))
        return Squares((Term(">=", [x, number(low)]), Term("<=", [x, number(high)])), (weighted(-a, 0, 1),))

    def _completed(self, goal: Goal, weight: fmpq, fact: Term) -> Squares | None:
        """The step in which what a separable fact leaves of the claim is made up of squares and stated bounds."""
        rest = linear([(1, self.table(goal.claim)), (-weight, self.table(fact))])
        parts, slack, coordinates = [(weight, fact)] * bool(weight), rest.get((), _ZERO), []
        for i in sorted({m[0] for m in rest if m}):
            a, b = rest.get((i, i), _ZERO), rest.get((i,), _ZERO)
            if a > 0:
                coordinates.append(Coordinate(self.expansion.atoms[i], -b / (2 * a)))
                slack -= b * b / (4 * a)
            elif not a and (bound := max(self._matches(goal, {(i,): b}), key=lambda each: each.slack, default=None)):
                parts.append((bound.weight, bound.fact))
                slack += bound.slack
            else:
                return None
        return combined(parts, coordinates=coordinates) if _is_enough(_Match(fact, weight, slack), goal.claim) else None

    def _by_a_separable_fact(self, goal: Goal) -> Squares | None:
        """For a bound on one atom, from the tangent of a fact such as a ball's at that bound."""
        table = self.table(goal.claim)
        if len(varying := [m for m in table if m]) != 1 or len(x := varying[0]) != 1:
            return None
        end = -table.get((), _ZERO) / table[x]
        for fact in self._separable.get(x[0], [])[:_MOST_FACTS_TRIED]:
            slope = self.table(fact).get(x, _ZERO) + 2 * end * self.table(fact).get(x + x, _ZERO)
            is_usable = slope * table[x] > 0 or (slope and fact.kind == "==")
            if is_usable and (step := self._completed(goal, table[x] / slope, fact)):
                return step
        return None

    def _by_stated_bounds(self, goal: Goal) -> Squares | None:
        """For a claim that is linear, such as that a sum of variables is not negative."""
        return self._completed(goal, _ZERO, _TRIVIAL) if max(map(len, self.table(goal.claim)), default=0) == 1 else None

    def _unaided(self, goal: Goal) -> Sequence[Step] | None:
        kind = goal.claim.kind
        if kind in INEQUALITIES:
            for rule in (self._by_one_fact, self._by_two_bounds, self._by_a_separable_fact, self._by_stated_bounds):
                if step := rule(goal):
                    return self._applied(goal, Sketch(goal.claim, step))
        if kind == "==" and all(map(self._by_one_fact, Each().goals(goal))):
            return self._applied(goal, Sketch(goal.claim, Each()))
        if not goal.claim.names and is_closed_by(goal, [Exhaustion()]):
            return [Exhaustion()]
        if kind in COMPARISONS and goal.context.holds(goal.claim):
            return [Identity(goal.gap)]
        return next(filter(None, (prover(goal) for prover in self._provers)), None)

    def _applied(self, goal: Goal, sketch: Sketch) -> list[Step]:
        """An identity is not multiplied out here: the method that found it has done that."""
        step, by_claim = sketch.step, {part.claim: part for part in sketch.parts if part}
        if isinstance(step, Squares):
            step = without_unused_premises(step)
            step = self._cited(goal, step, by_claim) if _is_in_names(step) else step
        left = step.left(goal) if isinstance(step, Squares) else step.goals(goal)
        parts = sketch.parts if isinstance(step, Cases) else [by_claim.get(each.claim) for each in left]
        return [step, *(later for each, part in zip(left, parts, strict=True) for later in self.steps(each, part))]

    def _bridged(self, goal: Goal, sketch: Sketch) -> Sketch:
        """A sketch of the goal's own claim, which this one's implies."""
        if sketch.claim == FALSE:
            return Sketch(goal.claim, Supposition(), [sketch])
        is_in_names = isinstance(sketch.step, Squares) and _is_in_names(sketch.step)
        for match in _Facts([sketch.claim], self.table).matches(self.table(goal.claim)):
            if is_in_names and match.weight == 1 and _is_enough(match, goal.claim):
                return sketch
        for match in _Facts([sketch.claim], self._reduced).matches(self._reduced(goal.claim)):
            if bridge := self._with_definitions(goal.claim, match):
                return Sketch(goal.claim, bridge, [sketch])
        surplus = Term("+", [goal.gap, -gap(sketch.claim)])
        return Sketch(goal.claim, Identity(surplus, remaining=sketch.claim), [sketch])

    def steps(self, goal: Goal, sketch: Sketch | None = None) -> Sequence[Step]:
        """Raises `Refusal` if the sketch does not fit."""
        try:
            if sketch is None:
                return self._unaided(goal) or [Trusted(self._tool)]
            fits = sketch.claim == goal.claim or isinstance(sketch.step, Cases)
            return self._applied(goal, sketch if fits else self._bridged(goal, sketch))
        except Invalid as error:
            raise Refusal(f"a proof does not fit the query: {error}") from None


def _suppositions(goal: Goal) -> Iterator[tuple[list[Step], Goal]]:
    """The ways in which an inequality may be what is left to prove."""
    if goal.claim.kind in INEQUALITIES:
        yield [], goal
    for part in goal.claim.parts if goal.claim.kind == "or" else ():
        if part.kind in INEQUALITIES:
            yield [Supposition(part)], Supposition(part).goals(goal)[0]


def by_identities(goal: Goal, identities: Sequence[Certificate], provers: Sequence[Prover] = ()) -> list[Step] | None:
    """For a constraint at a point, with its quantifier opened: steps from the identity that proved it, if one did."""
    own = goal.context.names
    for (first, left), identity in product(_suppositions(goal), identities):
        names = identity.subject.names
        values = names if {*names} <= {*own} else own[-len(names) :]
        if len(values) == len(names):
            sketch = Sketch(left.claim, as_squares(identity, list(map(named, values)))[1])
            with contextlib.suppress(Refusal):
                if is_closed_by(left, steps := Linker(left, "", {}, provers).steps(left, sketch)):
                    return [*first, *steps]
    return None
