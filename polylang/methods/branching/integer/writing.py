"""The log as a proof: the events at the root and in the tree, as far as each box needs them, and their rows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Row
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.branching.integer import log
from polylang.methods.branching.integer.derivations import (
    Claim,
    Derivations,
    Knapsack,
    Line,
    Narrowing,
    Replay,
    Run,
    Sum,
    Terms,
    at_least,
    crossed,
)
from polylang.methods.branching.integer.log import ALL, Branch, Event, Log
from polylang.methods.branching.integer.rows import Fact, Rows
from polylang.model.lines import Proof
from polylang.numeric.intervals import exactly
from polylang.numeric.linear.proofs import Multiple, Writer, line, ratio, whole_multipliers
from polylang.proofs.goals import Statement
from polylang.proofs.rules.linear.rows import primitive

_ONE = fmpq(1)


def _facts_in(lines: Sequence[Line]) -> Iterator[Fact]:
    for each in lines:
        if isinstance(each, Knapsack):
            yield each.row
        elif not isinstance(each, Claim):
            yield from (row for row, _ in each.terms if isinstance(row, Fact))


class _Writing:
    """It proves that the goal is at least the bound; or with no bound, that there is no point."""

    def __init__(self, kept: Log, statement: Statement, bound: fmpq | None) -> None:
        self._log, self._model, self._unit = kept, kept.model, kept.unit
        self.writer = Writer(statement, self._model.names, self._model.kinks)
        self._derivations = Derivations(self._model.size)
        self._count = len(self.writer.system.rows)
        """Of the rows that hold outside any claim."""
        self._multiples: dict[Fact, Multiple] = {}
        self._cutoff = Fact(log.Cutoff(Rows.listed([])), 1, 0)
        self._bound = None if bound is None else bound - self._model.goal.constant
        """On the goal less its constant, as the level is."""
        self._level: fmpq | None = None
        """The greatest multiple of the goal's step that is under the bound, if it has a step."""

    def _equation(self, row: Row) -> list[int]:
        return [self.writer.term(row, sign).place for sign in (_ONE, -_ONE)]

    def _begin(self) -> None:
        """The steps of the columns, and the row which says that the cost is under the bound."""
        writer, lattice, goal = self.writer, self._log.lattice, self._model.goal
        writer.lines += [line("step", [j, *self._equation(row)]) for j, row in lattice.definitions.items()]
        if self._bound is None:
            return
        cost = {j: -c / self._unit for j, c in goal.entries.items()}
        denial = self._multiples[self._cutoff] = writer.term(Row(cost, self._bound / self._unit), _ONE)
        if lattice.step is None:
            return
        self._level = ((self._bound / lattice.step).ceil() - 1) * lattice.step
        row, factor = primitive(cost, self._level / self._unit)
        if not goal.entries.keys() <= lattice.steps.keys():
            writer.lines.append("vertex")
        writer.lines.append(self._text(Claim(row.weights, row.constant)))
        writer.close([Multiple(-1, 1, 1), Multiple(denial.place, 1, 1)])
        writer.check()
        self._multiples[self._cutoff], self._count = Multiple(self._count, *ratio(1 / factor)), self._count + 1

    def _suffices(self, height: fmpq) -> bool:
        """Whether a box is done with, if the goal less its constant is at least this on it."""
        return self._bound is not None and (height >= self._bound if self._level is None else height > self._level)

    def _require(self, lines: Sequence[Line]) -> None:
        """Write the proofs of their rows, and before each, of the rows that it rests on."""
        known, pending = self._multiples, dict[Fact, tuple[list[Line], int]]()
        stack = [fact for fact in _facts_in(lines) if fact not in known]
        while stack:
            if (fact := stack[-1]) in known:
                stack.pop()
            elif isinstance(fact.reason, log.Stated):
                known[fact] = self.writer.term(fact.reason.exact[fact.row], _ONE if fact.side else -_ONE)
            elif isinstance(fact.reason, log.Cutoff):
                known[fact] = known[self._cutoff]
            elif fact in pending:
                proof, scale = pending.pop(fact)
                known[fact] = Multiple(self._count, 1, scale)
                self._append(proof)
            else:
                pending[fact] = self._derivations.of_fact(fact)
                stack += (other for other in _facts_in(pending[fact][0]) if other not in known)

    def _multipliers(self, terms: Terms) -> list[int]:
        multiples = []
        for row, multiplier in terms:
            (place, p, q), (above, below) = (
                self._multiples[row] if isinstance(row, Fact) else (row, 1, 1),
                ratio(multiplier),
            )
            multiples.append((place, p * above, q * below))
        return [multiples[0][0], 1] if len(multiples) == 1 else whole_multipliers(multiples)

    def _text(self, each: Line) -> str:
        match each:
            case Claim(weights, constant):
                spend(5 + len(weights))
                return line("claim", [*ratio(constant), *(k for pair in weights.items() for k in pair)])
            case Sum(terms):
                return line("sum", self._multipliers(terms))
            case Narrowing(terms, ends):
                pairs, moves = self._multipliers(terms), [k for j, end in ends for k in (j, *ratio(end))]
                spend(5 + len(moves) / 2)
                return line("narrow", [len(pairs) // 2, *pairs, *moves])
            case Knapsack(row):
                return line("knapsack", [self._multiples[row].place, -1])

    def _append(self, lines: Sequence[Line]) -> None:
        depth = 0
        for each in lines:
            self.writer.lines.append(self._text(each))
            depth += isinstance(each, Claim) - (closes := isinstance(each, Sum | Knapsack))
            self._count += closes and depth == 0

    def _given(self, row: Row, multiplier: fmpq) -> tuple[Fact, fmpq]:
        return Fact(log.Stated(self._cutoff.reason.rows, [row]), int(multiplier > 0), 0), abs(multiplier)

    def _solved(self, solved: log.Solved) -> Sum:
        (multipliers, has_a_point), rows = self._model.multipliers(*solved.program()), self._model.region.rows
        terms: Terms = [(self._cutoff, self._unit)] * has_a_point
        for i, y in multipliers.items():
            if i < len(rows):
                terms.append(self._given(rows[i], y))
            elif solved.cuts and solved.cuts.facts is not None:
                terms.append((solved.cuts.facts[1, i - len(rows)], y))
        return Sum(terms)

    def _fractional(self, equations: Sequence[Row], multipliers: Sequence[fmpq]) -> list[Line]:
        pairs = [(row, y) for row, y in zip(equations, multipliers, strict=True) if y]
        weights, constant = dict[int, fmpq](), sum((y * row.constant for row, y in pairs), ZERO)
        for row, y in pairs:
            weights |= {j: weights.get(j, ZERO) + y * c for j, c in row.entries.items()}
        sums = (Sum([(-1, 1), *(self._given(row, sign * y) for row, y in pairs)]) for sign in (1, -1))
        return [Claim({j: int(c) for j, c in weights.items() if c}, int(constant.floor())), *sums]

    def _closes(self, event: Event) -> bool:
        match event:
            case log.Trail(failures=failures):
                return bool(failures)
            case log.Probes(trail):
                return any(box ^ 1 in trail.failures for box in trail.failures)
            case log.Solved(value):
                return value is None or self._suffices(value - self._model.goal.constant)
            case log.Combination(value, has_cost=has_cost):
                is_a_bound = has_cost and math.isfinite(value)
                return value == math.inf or (is_a_bound and self._suffices(exactly(value) * self._unit))
        return True

    def _events(self, branch: Branch) -> tuple[Sequence[Event], bool]:
        """Those up to the first that closes it, and whether there is one."""
        last = next((k for k, event in enumerate(branch.events) if self._closes(event)), None)
        return (branch.events, False) if last is None else (branch.events[: last + 1], True)

    def _combination(self, event: log.Combination, closes: bool, needed: int) -> Run:
        moves = zip(*(each.tolist() for each in event.moves or ()), strict=True)
        ends = [(place % self._model.size, end) for place, end in moves if needed >> place & 1]
        if not (closes or ends):
            return Run([], needed)
        terms: Terms = [*zip(event.facts.tolist(), event.multipliers.tolist(), strict=True)]
        terms += [(self._cutoff, 1)] * event.has_cost
        return Run([Sum(terms) if closes else Narrowing(terms, ends)], needed | event.resting)

    def _run(self, event: Event, closes: bool, needed: int) -> Run:
        """Its contradiction; or its moves of the ends that are needed later."""
        match event:
            case log.Trail():
                return Replay(event).refutation(0) if closes else Replay(event).narrowings(0, needed)
            case log.Combination():
                return self._combination(event, closes, needed)
            case log.Solved():
                return Run([self._solved(event)], ALL) if closes else Run([], needed)
            case log.Probes():
                return Run(list(self._derivations.of_probes(event)), ALL)
            case log.Crossed():
                return Run(crossed(event), ALL)
            case log.Fractional():
                return Run(self._fractional(*event), ALL)

    def _nodes(self) -> Iterator[tuple[Sequence[Event], Claim | None]]:
        """The events of each node, with its split unless they close it. The lower part of a split goes first."""
        tree = self._log.tree
        stack = [tree[0] if tree else Branch()]
        while stack:
            events, closes = self._events(branch := stack.pop())
            if closes:
                yield events, None
            elif branch.split is None:
                raise Refusal("the log does not reach the bound")
            else:
                column, end, place = branch.split
                yield events, at_least(column, end + 1)
                stack += [tree[place + 1], tree[place]]

    def _tree(self) -> list[str]:
        """Its lines. They are chosen from the last to the first, so as to leave out the moves that nothing rests on."""
        texts, needs = list[str](), list[int]()
        for events, split in reversed(list(self._nodes())):
            needed = needs.pop() | needs.pop() if split else 0
            texts += [self._text(split)] if split else []
            for k, event in enumerate(reversed(events)):
                lines, needed = self._run(event, not (k or split), needed)
                self._require(lines)
                texts += map(self._text, reversed(lines))
            needs.append(needed)
        return texts[::-1]

    def _is_absurd(self) -> bool:
        """Whether two opposite rows contradict each other, as those of an equation may once they are rounded."""
        rows = self.writer.system.rows
        for place, row in enumerate(rows):
            other = self.writer.place_of(row.denial().weights)
            if other is not None and row.constant + rows[other].constant < 0:
                self.writer.close([Multiple(place, 1, 1), Multiple(other, 1, 1)])
                return True
        return False

    def write(self) -> None:
        if not self._model.goal.entries and self._bound is not None:
            self.writer.close([self.writer.term(Row({}, self._bound), _ONE)])
            return
        if self._is_absurd():
            return
        self._begin()
        if self.writer.propagate_to(self._model.region, {*self._model.decisions}):
            return
        events, closes = self._events(self._log.root)
        for k, event in enumerate(events, 1):
            self._require(lines := self._run(event, closes and k == len(events), ALL).lines)
            self._append(lines)
        if not closes:
            tree = self._tree()  # it writes the rows that it rests on
            self.writer.lines += tree


def written(kept: Log, statement: Statement, bound: fmpq | None) -> Proof:
    """Raises `Refusal` if the log does not prove that the goal is at least this."""
    writing = _Writing(kept, statement, bound)
    writing.write()
    return writing.writer.proof()
