"""A refutation of linear rows, some of whose columns are integers, after VIPR (Cheung, Gleixner and Steffy, 2017).

The facts and the denial of the claim are the first rows. Each line of the log is a word and some integers. `claim`
supposes that a row fails, and the next contradiction discharges that: all that came since is forgotten, and the row
holds. So a split is a claim, and no supposition can outlive its branch. The last contradiction ends the proof.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpz

from polylang.execution.work import spend
from polylang.proofs.fields import Log
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.linear.rows import Inequality, Number, Reading, common_step, plain
from polylang.proofs.terms import COMPARISONS, Term, denial, integers

LOWER, UPPER = 0, 1
_MOST_PROFIT = 10_000
_LONGEST_FOR_INT = 4000  # digits


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise Invalid(fault)


def _ratio(p: int, q: int) -> Number:
    _require(q > 0, "a denominator is not positive")
    return p if q == 1 else plain(fmpq(p, q))


class System:
    """What holds at a point that refutes the goal: rows, the ends of each column, and the steps of some columns.

    A column with a step is a whole multiple of it.
    """

    def __init__(self, goal: Goal, listed: Sequence[Term] = ()) -> None:
        reading = Reading(goal.context.names, listed)
        for fact in goal.context.facts:
            reading.read(fact)
        self._stated = len(reading.rows)
        """How many rows there are before that of the claim."""
        if goal.claim.kind in COMPARISONS and (denied := denial(goal.claim)) and denied.kind != "==":
            reading.read(denied)
            self._stated = len(reading.rows) - (denied.kind != "!=")
        self._integers = {reading.index[name] for name in integers(goal.context.facts) if name}
        self._steps = dict.fromkeys(self._integers, fmpq(1))
        self.rows: list[Inequality] = []
        self._ends: list[list[Number | None]] = [[None] * reading.size, [None] * reading.size]
        self._claims: list[tuple[Inequality, int, int]] = []
        """Each open claim, with the numbers of rows and of moves before it."""
        self._moves: list[tuple[int, int, Number | None]] = []
        self.is_refuted = False
        for row in reading.rows:
            self._add(row)

    def rounded(self, row: Inequality) -> Inequality:
        """If all its columns have steps, so has their sum. The constant then falls to a multiple of that."""
        if row.weights.keys() <= self._integers:
            step: Number = math.gcd(*row.weights.values()) or 1
        elif row.weights.keys() <= self._steps.keys():
            step = common_step(w * self._steps[j] for j, w in row.weights.items()) or 1
        else:
            return row
        ratio = fmpq(row.constant) / step
        return Inequality(row.weights, plain(fmpq(ratio.ceil() - 1 if row.is_strict else ratio.floor()) * step))

    def _is_whole(self, j: int) -> bool:
        return j in self._integers or (j in self._steps and self._steps[j].q == 1)

    def _move(self, side: int, j: int, end: Number) -> None:
        if (old := self._ends[side][j]) is None or (end < old if side == UPPER else end > old):
            self._moves.append((side, j, old))
            self._ends[side][j] = end

    def _add(self, row: Inequality) -> None:
        spend(5 + len(row.weights) / 10)
        self.rows.append(row := self.rounded(row))
        if len(row.weights) == 1 and not row.is_strict:
            [(j, w)] = row.weights.items()
            self._move(LOWER if w > 0 else UPPER, j, plain(fmpq(-row.constant) / w))

    def _row(self, place: int) -> Inequality:
        """A negative place counts back from the latest row, which is -1."""
        _require(-len(self.rows) <= place < len(self.rows), "there is no such row")
        return self.rows[place]

    def _combination(self, pairs: Sequence[int]) -> Inequality:
        """The sum of rows, from the place and the multiplier of each."""
        weights: dict[int, int] = {}
        constant: Number = 0
        is_strict, entries = False, 0
        for place, multiplier in zip(pairs[::2], pairs[1::2], strict=True):
            _require(multiplier > 0, "a multiplier is not positive")
            row = self._row(place)
            for j, w in row.weights.items():
                weights[j] = weights.get(j, 0) + multiplier * w
            if row.constant:
                constant += multiplier * row.constant
            is_strict, entries = is_strict or row.is_strict, entries + len(row.weights)
        spend(5 + len(pairs) / 2 + entries / 4)
        return Inequality(weights, constant, is_strict)

    def _greatest(self, row: Inequality) -> tuple[Number, list[int]]:
        """The greatest value of a row between the ends, without the terms that have no bound; and their columns."""
        (lower, upper), whole, total, endless = self._ends, 0, row.constant, []
        for j, w in row.weights.items():
            end = upper[j] if w > 0 else lower[j] if w else 0
            if end is None:
                endless.append(j)
            elif isinstance(end, int):
                whole += w * end
            else:
                total += w * end
        return total + whole, endless

    def _discharge(self) -> None:
        """After a contradiction, the latest claim holds. With none open, the goal is proved."""
        if not self._claims:
            self.is_refuted = True
            return
        row, rows, moves = self._claims.pop()
        while len(self._moves) > moves:
            side, j, end = self._moves.pop()
            self._ends[side][j] = end
        del self.rows[rows:]
        self._add(row)

    def claim(self, p: int, q: int, *pairs: int) -> None:
        """Suppose the denial of the row with the constant p/q, and with these columns and weights."""
        row = Inequality(dict(zip(pairs[::2], pairs[1::2], strict=True)), _ratio(p, q))
        _require(all(w and 0 <= j < len(self._ends[0]) for j, w in row.weights.items()), "there is no such term")
        self._claims.append((row, len(self.rows), len(self._moves)))
        self._add(row.denial())

    def sum(self, *pairs: int) -> None:
        """A contradiction: this sum of rows fails everywhere between the ends."""
        greatest, endless = self._greatest(row := self._combination(pairs))
        _require(not endless and (greatest < 0 or (greatest == 0 and row.is_strict)), "the sum may hold")
        self._discharge()

    def narrow(self, count: int, *numbers: int) -> None:
        """A sum of so many rows, and then columns with new ends p/q. The sum fails beyond each."""
        _require(0 <= 2 * count <= len(numbers), "it has too few rows")
        row, ends = self._combination(numbers[: 2 * count]), numbers[2 * count :]
        (greatest, endless), moves = self._greatest(row), []
        for j, p, q in zip(ends[::3], ends[1::3], ends[2::3], strict=True):
            _require((w := row.weights.get(j, 0)) and endless in ([], [j]), "the sum does not bound that column")
            side, end = LOWER if w > 0 else UPPER, _ratio(p, q)
            at_the_end = greatest + w * (end - (self._ends[1 - side][j] or 0))
            is_whole = isinstance(end, int) and self._is_whole(j)
            _require(at_the_end < abs(w) if is_whole else at_the_end <= 0, "the sum may hold beyond that end")
            moves.append((side, j, end))
        for move in moves:
            self._move(*move)

    def knapsack(self, first: int, second: int) -> None:
        """A contradiction: each column of the second row has at most two values, and no choice satisfies both rows.

        By dynamic programming, `losses[k]` is the least by which the first falls if the second is to rise by k.
        """
        capacity, profits = self._row(first), self._row(second)
        (room, endless), (shortfall, _) = self._greatest(capacity), self._greatest(profits.denial())
        _require(not endless and shortfall <= _MOST_PROFIT, "the rows are too wide")
        losses: list[Number | None] = [0, *[None] * max(int(fmpq(shortfall).ceil()), 0)]
        spend(len(losses) * len(profits.weights) / 2)
        for j, profit in profits.weights.items():
            low, high = self._ends[LOWER][j], self._ends[UPPER][j]
            if not (isinstance(low, int) and isinstance(high, int) and high <= low + 1 and self._is_whole(j)):
                raise Invalid("a column has more than two values")
            if low < high:
                w = capacity.weights.get(j, 0) * (1 if profit > 0 else -1)
                without = [None if loss is None else loss + max(w, 0) for loss in losses]
                before = (losses[max(k - abs(profit), 0)] for k in range(len(losses)))
                with_it = (None if loss is None else loss + max(-w, 0) for loss in before)
                losses = [
                    b if a is None else a if b is None else min(a, b) for a, b in zip(without, with_it, strict=True)
                ]
        _require(losses[-1] is None or losses[-1] > room, "both rows may hold")
        self._discharge()

    def _step_of_the_rest(self, row: Inequality) -> fmpq:
        return common_step([row.constant, *(w * self._steps[j] for j, w in row.weights.items() if j in self._steps)])

    def step(self, j: int, first: int, second: int) -> None:
        """Two opposite rows are an equation, in which only this column has no step. That gives it one."""
        row, opposite = self._row(first), self._row(second).denial()
        _require(row.weights == opposite.weights and row.constant <= opposite.constant, "they are no equation")
        _require([k for k in row.weights if k not in self._steps] == [j], "it is not the only column with no step")
        _require(not self._claims, "a claim is open")
        self._steps[j] = self._step_of_the_rest(row) / abs(row.weights[j])
        for side, sign in ((LOWER, 1), (UPPER, -1)):
            if (end := self._ends[side][j]) is not None:
                self._move(side, j, -sign * self.rounded(Inequality({j: sign}, -sign * end)).constant)

    def vertex(self) -> None:
        """Move the columns that have no step to a vertex of the facts, at which the claim fails no less.

        If their weights are of one size in each row, with at most two in each row or in each column, then the inverse
        of any basis is half-integral (Appa and Kotnyek, 2006). So they all get a step.
        """
        _require(not self._claims, "a claim is open")
        others = {j for j in range(len(self._ends[0])) if j not in self._steps}
        constants, patterns = [end for ends in self._ends for j in others if (end := ends[j])], set()
        for row in self.rows[: self._stated]:
            spend(5 + len(row.weights))
            if not (own := sorted((j, w) for j, w in row.weights.items() if j in others)):
                continue
            _require(not row.is_strict and len({abs(w) for _, w in own}) == 1, "a row is strict, or uneven")
            if len(row.weights) > 1:
                constants.append(self._step_of_the_rest(row) / abs(own[0][1]))
            if len(own) > 1:
                patterns.add(tuple((j, w // own[0][1]) for j, w in own))
        uses = sorted(j for pattern in patterns for j, _ in pattern)
        has_short_columns = all(a != b for a, b in zip(uses, uses[2:], strict=False))
        _require(has_short_columns or all(len(pattern) == 2 for pattern in patterns), "the rows are no network")
        self._steps |= dict.fromkeys(others, common_step(constants) / (2 if patterns else 1))

    def replay(self, lines: Iterable[str]) -> None:
        """Raises `Invalid` at the first line that does not follow."""
        rules = {
            each.__name__: each for each in (self.claim, self.sum, self.narrow, self.knapsack, self.step, self.vertex)
        }
        for place, line in enumerate(lines, 1):
            try:
                _require(not self.is_refuted, "nothing is left to prove")
                word, *numbers = line.split()
                rules[word](*(int(x) if len(x) < _LONGEST_FOR_INT else int(fmpz(x)) for x in numbers))
            except Invalid as error:
                raise Invalid(f"in line {place}, {error}") from None
            except (KeyError, TypeError, ValueError):
                raise Invalid(f"line {place} is not a known word with its numbers") from None


@dataclass(frozen=True)
class Linear(Step):
    """The linear facts contradict the denial of the claim. `columns` gives their numbers to some terms."""

    rule = "linear"
    columns: tuple[Term, ...]
    lines: Log[str]

    def goals(self, goal: Goal) -> list[Goal]:
        if self.columns:
            goal.context.require_defined(*self.columns)
        _require(self.lines != (), "the log is empty")
        system = System(goal, self.columns)
        system.replay(self.lines)
        _require(system.is_refuted, "the log ends before its last contradiction")
        return []
