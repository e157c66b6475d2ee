"""Each reason and each event of the log, as claims and sums of rows in exact numbers.

A cut is claimed, and its denial is refuted on both sides of a split. The floats were rounded on the safe side, so the
same multipliers do that in exact arithmetic, and the box pays for what is left.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.execution.work import spend
from polylang.methods.branching.integer import log
from polylang.methods.branching.integer.log import ALL, Crossed, Probes, Trail
from polylang.methods.branching.integer.rows import Fact, Implied, Saturated
from polylang.numeric.intervals import exactly

Number = float | fmpq
Terms = list[tuple[Fact | int, Number]]
"""Rows with their multipliers. An integer counts back from the latest row that was claimed or supposed, which is -1."""


class Claim(NamedTuple):
    """That the weights times the columns, plus the constant, are at least 0. The next contradiction discharges it."""

    weights: Mapping[int, int]
    constant: Number


class Sum(NamedTuple):
    """A contradiction."""

    terms: Terms


class Narrowing(NamedTuple):
    terms: Terms
    ends: Iterable[tuple[int, float]]


class Knapsack(NamedTuple):
    """A contradiction between this row and the latest."""

    row: Fact


Line = Claim | Sum | Narrowing | Knapsack


class Run(NamedTuple):
    lines: list[Line]
    needed: int
    """The ends on which they rest, and those on which later lines do."""


def _bits(places: Iterable[int]) -> int:
    return sum(1 << place for place in places)


def at_least(j: int, end: float, sign: int = 1) -> Claim:
    """That a column, times the sign, is at least this."""
    return Claim({j: sign}, -end)


def crossed(ends: Crossed) -> list[Line]:
    return [at_least(*ends), Sum([(-1, 1)]), Sum([(-1, 1)])]


class Replay:
    """The lines of a trail, for one of its boxes."""

    def __init__(self, trail: Trail) -> None:
        self._trail, self._width = trail, 2 * trail.size

    @cached_property
    def _moves(self) -> dict[int, list[tuple[int, int, float]]]:
        found: dict[int, list[tuple[int, int, float]]] = {}
        for rows, places, ends in self._trail.rounds:
            spend(3 + len(rows) / 2)
            for row, place, end in zip(rows.tolist(), places.tolist(), ends.tolist(), strict=True):
                found.setdefault(place // self._width, []).append((row, place % self._width, end))
        return found

    def _resting(self, row: int) -> int:
        return _bits(self._trail.terms.columns[self._trail.terms.span(row)].tolist())

    def narrowings(self, box: int, needed: int) -> Run:
        """The moves on which these ends rest."""
        size, by_row = self._trail.size, list[tuple[int, list[tuple[int, float]]]]()
        spend(5 + len(moves := self._moves.get(box, [])) / 5)
        for row, place, end in reversed(moves):
            if not needed >> place & 1:
                continue
            if not by_row or by_row[-1][0] != row:
                by_row.append((row, []))
                needed |= 0 if needed == ALL else self._resting(row)
            by_row[-1][1].append((place % size, end if place >= size else -end))
        return Run([Narrowing([(self._trail.facts[row], 1)], ends) for row, ends in reversed(by_row)], needed)

    def refutation(self, box: int) -> Run:
        if isinstance(failure := self._trail.failures[box], Crossed):
            resting, last = _bits([failure.column, failure.column + self._trail.size]), crossed(failure)
        else:
            resting, last = self._resting(failure), [Sum([(self._trail.facts[failure], 1)])]
        lines, needed = self.narrowings(box, resting)
        return Run(lines + last, needed)


def _entries(fact: Fact) -> tuple[list[int], list[float], float]:
    """The columns, weights and constant with which it says that a sum is at least 0."""
    rows, sign = fact.reason.rows, 1 - 2 * fact.side
    span, side = rows.matrix.span(fact.row), float(rows.sides[fact.side, fact.row])
    return rows.matrix.columns[span].tolist(), (sign * rows.matrix.weights[span]).tolist(), -sign * side


def _split(reason: log.Rounded, base: int) -> Claim:
    """That p.t <= floor(b), where p has the cut's weights on integers, rounded up. A slack stands for its row."""
    matrix, span = reason.system.matrix, reason.cuts.span(base)
    weights, level = Counter[int](), math.floor(reason.levels[base])
    spend(50 + int(reason.cuts.lengths[base]))
    for place in (np.flatnonzero(reason.splits[span]) + span.start).tolist():
        j, p = int(reason.cuts.columns[place]), int(reason.splits[place])
        level += p * int(reason.ends[place])
        for k, weight in [(j, 1.0)] if j < reason.size else matrix.row(j - reason.size):
            weights[k] -= p * int(weight)
    return Claim({j: w for j, w in weights.items() if w}, level)


def _rounding(reason: log.Rounded, base: int, denial: fmpq) -> list[Line]:
    """The refutation of a rounding cut's denial, which is the latest row times this factor.

    The split implies the cut, since t >= 0. Its other side does so with the base: they get the multipliers f/(1 - f)
    and 1/(1 - f). What is left of each slack is cancelled by its row.
    """
    facts, span, used = reason.system.facts, reason.cuts.span(base), reason.multipliers.span(base)
    assert facts is not None, "a log is kept"
    f = exactly(reason.levels[base]) - math.floor(reason.levels[base])
    in_the_cut = dict(reason.cuts.row(base))
    in_the_split = dict(zip(in_the_cut, reason.splits[span].tolist(), strict=True))
    above: Terms = [(-2, denial * (1 - f)), (-1, f)]
    below: Terms = [(-2, denial), (-1, 1)]
    for i, y in zip(reason.multipliers.columns[used].tolist(), reason.used[used].tolist(), strict=True):
        spend(15)
        g, p = (exactly(weights.get(reason.size + i, 0.0)) for weights in (in_the_cut, in_the_split))
        for terms, rest in ((above, -exactly(y) - f * p - (1 - f) * g), (below, p - g)):
            if rest:
                terms.append((facts[int(rest < 0), i], abs(rest)))
    return [_split(reason, base), Sum(above), Sum(below)]


def _saturation(reason: Saturated, row: int, denial: fmpq) -> list[Line]:
    """Either a column whose weight was cut down has left its corner, and makes up the excess; or none has."""
    matrix, facts = reason.before.matrix, reason.before.facts
    assert facts is not None, "a log is kept"
    places = np.flatnonzero(reason.is_over[span := matrix.span(row)]) + span.start
    signs = [1 if w > 0 else -1 for w in matrix.weights[places].tolist()]
    corner = sum(sign * int(end) for sign, end in zip(signs, reason.corner[places].tolist(), strict=True))
    has_left = Claim({j: -sign for j, sign in zip(matrix.columns[places].tolist(), signs, strict=True)}, corner - 1)
    largest, excess = float(np.abs(matrix.weights[span]).max()), float(reason.excess[row])
    return [has_left, Sum([(-2, denial), (facts[1, row], 1), (-1, 2 * largest)]), Sum([(-2, denial), (-1, excess)])]


class Derivations:
    def __init__(self, size: int) -> None:
        self._size, self._replays = size, dict[Trail, Replay]()

    def _replay(self, probes: Probes) -> Replay:
        return self._replays.setdefault(probes.trail, Replay(probes.trail))

    def _in_both_cases(self, probes: Probes, column: int, place: int) -> list[Line]:
        """The refutation of the latest row, by what one end is where a probed column is 0, and where it is 1."""
        replay, box, closing = self._replay(probes), 2 * probes.columns.index(column), Sum([(-2, 1)])
        at_zero, at_one = (replay.narrowings(case, 1 << place).lines for case in (box, box + 1))
        return [at_least(column, 1), *at_zero, closing, *at_one, closing]

    def of_probes(self, probes: Probes) -> Iterator[Line]:
        """The lines that narrow the box, or refute it if both cases of a column fail."""
        replay, failures, size = self._replay(probes), probes.trail.failures, self._size
        for k, column in enumerate(probes.columns):
            if 2 * k in failures:
                yield from (at_least(column, 1), *replay.refutation(2 * k).lines)
            elif 2 * k + 1 in failures:
                yield at_least(column, 0, -1)
            if 2 * k + 1 in failures:
                yield from replay.refutation(2 * k + 1).lines
                if 2 * k in failures:
                    return
        for k in np.unique(probes.by).tolist():
            places, ends = probes.places[probes.by == k].tolist(), probes.ends[probes.by == k].tolist()
            if 2 * k in failures or 2 * k + 1 in failures:
                yield from replay.narrowings(2 * k + (2 * k in failures), _bits(places)).lines
                continue
            for place, end in zip(places, ends, strict=True):
                yield at_least(place % size, -end, 1 if place < size else -1)
                yield from self._in_both_cases(probes, probes.columns[k], place)

    def _exclusions(self, causes: log.Causes, literal: int, others: Sequence[int]) -> tuple[list[Line], list[int]]:
        """The lines by which a literal that holds makes others fail, and those of which that is not recorded."""
        lines, size = list[Line](), self._size
        for bits, cause in causes[literal]:
            spend(1 + len(others) / 5)
            if not (excluded := [k for k in others if bits >> k & 1]):
                continue
            if isinstance(cause, Fact):
                lines.append(Narrowing([(cause, 1)], [(k % size, int(k < size)) for k in excluded]))
            else:
                box = 2 * cause.columns.index(literal % size) + literal // size
                lines += self._replay(cause).narrowings(box, _bits(excluded)).lines
            others = [k for k in others if not bits >> k & 1]
        return lines, list(others)

    def _clique(self, causes: log.Causes, literals: list[int]) -> Iterator[Line]:
        """If two of the literals hold, then each in turn fails, since it excludes all that come after it."""

        def fails(literal: int) -> Claim:
            return at_least(literal, 1) if literal < self._size else at_least(literal - self._size, 0, -1)

        for k, literal in enumerate(literals[:-1]):
            lines, others = self._exclusions(causes, literal, literals[k + 1 :])
            yield from (fails(literal), *lines)
            for count, other in enumerate(others):
                yield from (fails(other), *self._exclusions(causes, other, [literal])[0], Sum([(-2 - count, 1)]))
            yield Sum([(-2 - k - len(others), 1)])
        yield Sum([(-len(literals), 1)])

    def of_fact(self, fact: Fact) -> tuple[list[Line], int]:
        """The claim of a derived row and its proof; and the power of two by which the claim is scaled."""
        (columns, weights, constant), reason, i = _entries(fact), fact.reason, fact.row
        spend(30 + len(columns))
        ratios = [w.as_integer_ratio() for w in weights]
        scale = max((q for _, q in ratios), default=1)
        whole = {j: p * (scale // q) for j, (p, q) in zip(columns, ratios, strict=True)}
        lines, denial = list[Line]([Claim(whole, exactly(constant) * scale)]), fmpq(1, scale)
        match reason:
            case Implied(rows, factors, divisors):
                assert rows.facts is not None, "a log is kept"
                parent, denial = rows.facts[fact.side, i], denial * exactly(divisors[i]) / exactly(factors[i])
                if isinstance(parent.reason, log.Rounded):
                    lines += _rounding(parent.reason, parent.reason.bases[parent.row], denial)
                else:
                    lines.append(Sum([(-1, denial), (parent, 1)]))
            case Saturated():
                lines += _saturation(reason, i, denial)
            case log.Covers(_, knapsacks):
                lines.append(Knapsack(knapsacks[i]))
            case log.VariableBounds(_, probes):
                lines += self._in_both_cases(probes, columns[1], columns[0] + self._size * (weights[0] < 0))
            case log.Cliques(_, causes):
                lines += self._clique(causes, [j + self._size * (w < 0) for j, w in whole.items()])
        return lines, scale
