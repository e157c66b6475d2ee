"""The lines of the proof. Going back from each leaf, only the moves and the cuts that it needs are kept, as DRAT-trim
does (Wetzler, Heule and Hunt, 2014)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from polylang.execution.work import spend
from polylang.methods.branching.bounding.log import ROOT, TOP, Combination, Log, Split
from polylang.methods.branching.proof.layout import Layout, Stated
from polylang.methods.branching.proof.leaves import Ending, Leaves, Move
from polylang.numeric.intervals import exactly
from polylang.numeric.sparse import combined, unit
from polylang.numeric.tape import Sum, operands_of
from polylang.proofs.intervals.enclosures import INFINITY, UNIT, WHOLE, Span


class Lines:
    """`ceiling` is the row by which the goal is too low, if there is one."""

    def __init__(self, layout: Layout, log: Log, ceiling: Stated | None) -> None:
        self._layout, self._log, self._ceiling = layout, log, ceiling
        self._graph = graph = layout.graph
        self._place, self._size = layout.place, graph.size
        self._rows = [(i, 1) for i in range(len(graph.rows))]
        self._rows += [(i, -1) for i, row in enumerate(graph.rows) if row.is_equation]
        self._curves = [
            pair for _, own, operands in graph.families for pair in zip(own.tolist(), operands.tolist(), strict=True)
        ]
        self._products: list[list[int]] = graph.products.T.tolist()
        self._relations: list[Sequence[int]] = [*self._rows, *self._curves, *self._products]
        """In the order of the propagation: rows with their signs, and then the columns of each function and product."""
        self._reads_of_rows = [
            [j + graph.size * (sign * c > 0) for j, c in graph.rows[i].form.items()] for i, sign in self._rows
        ]
        self._openings: dict[int, str] = {}
        self.implied: dict[tuple[int, int, int], None] = {}
        """The products that it uses, and that define no column."""

    def _both_ends(self, columns: Iterable[int]) -> list[int]:
        return [e for j in columns for e in (j, j + self._size)]

    def _reads_of_a_combination(self, combination: Combination) -> Iterator[int]:
        yield from combination.reads.tolist()
        for i in (combination.rows - len(self._graph.rows)).tolist():
            if i >= 4 * len(self._products):
                yield from self._both_ends(self._curves[(i - 4 * len(self._products)) % len(self._curves)][1:])
            elif i >= 0:
                corner, use = divmod(i, len(self._products))
                _, left, right = self._products[use]
                yield from (left + self._size * (corner in (1, 3)), right + self._size * (corner in (1, 2)))

    def _reads(self, e: int, reason: int) -> Iterable[int]:
        if reason < 0:
            return self._reads_of_a_combination(self._log.combinations[reason])
        if reason < len(self._rows):
            return (other for other in self._reads_of_rows[reason] if (other - e) % self._size)
        result, *operands = self._relations[reason]
        if (j := e % self._size) == result or len(operands) == 1:
            return self._both_ends(operands if j == result else [result, j])
        return self._both_ends([result, *(other for other in operands if other != j)])

    def _needed(self, moves: list[Move], needs: set[int]) -> list[Move]:
        """The moves that give the ends that are needed after them. Those become the ends that are needed before."""
        kept: list[Move] = []
        for move in reversed(moves):
            e, _, reason = move
            if e in needs:
                needs.remove(e)
                if not (reason < 0 and kept and kept[-1][2] == reason):
                    needs.update(self._reads(e, reason))
                kept.append(move)
        spend(len(moves) / 4 + 4 * len(kept))
        return kept[::-1]

    def _trimmed(self, leaves: Leaves) -> tuple[dict[int, tuple[list[Move], Ending | Split | int]], set[int]]:
        """Each box with its needed moves, and with the half that stands for it if its cut is not needed."""
        needs_of, trimmed = dict[int, set[int]](), dict[int, tuple[list[Move], Ending | Split | int]]()
        for trail, (moves, found) in reversed(leaves.visits.items()):
            outcome = TOP if found is None else found
            if isinstance(outcome, Split):
                ends = dict(zip(outcome.halves, (outcome.column + self._size, outcome.column), strict=True))
                outcome = next((half for half, e in ends.items() if e not in needs_of[half]), outcome)
            if isinstance(outcome, Split):
                needs = needs_of.pop(outcome.halves[0]) | needs_of.pop(outcome.halves[1])
            else:
                needs = {*outcome.ends} if isinstance(outcome, Ending) else needs_of.pop(outcome)
            trimmed[trail], needs_of[trail] = (self._needed(moves, needs), outcome), needs
        return trimmed, needs_of[ROOT]

    def _row(self, i: int, weight: object) -> str:
        """One that defines a sum is known to the checker."""
        if i not in self._openings:
            form, is_equation = self._graph.rows[i]
            own = self._graph.definitions.get(k := max(form))
            if is_equation and isinstance(own, Sum) and form == combined([(1, own.form), (-1, unit(k))]):
                self._openings[i] = f"sum {self._place[k]}"
            else:
                self._openings[i] = f"row {self._layout.number_of(form, '==' if is_equation else '>=')}"
        return f"{self._openings[i]} {weight}"

    def _product(self, k: int, left: int, right: int) -> str:
        if self._graph.definitions.get(k) not in ((k, left, right), (k, right, left)):
            self.implied[self._place[k], *sorted([self._place[left], self._place[right]])] = None  # type: ignore[index]
        return f"{self._place[k]} {self._place[left]} {self._place[right]}"

    def _sum(self, combination: Combination) -> Iterator[str]:
        rows, multipliers, shapes, _ = combination
        weights = multipliers if isinstance(multipliers, list) else map(exactly, multipliers.tolist())
        for i, weight, (second, third, point) in zip(rows.tolist(), weights, shapes.tolist(), strict=True):
            if not weight:
                continue
            if (use := i - len(self._graph.rows)) < 0:
                yield self._row(i, weight)
            elif use < 4 * len(self._products):
                columns = self._product(*self._products[use % len(self._products)])
                yield f"plane {columns} {exactly(-third)} {exactly(-second)} {weight}"
            else:
                k, _ = self._curves[(use - 4 * len(self._products)) % len(self._curves)]
                near = exactly(point) if math.isfinite(point) else 0
                yield f"line {self._place[k]} {exactly(-second)} {near} {weight}"

    def _of_an_operation(self, move: Move) -> str:
        e, value, reason = move
        (k, *operands), j = self._relations[reason], e % self._size
        if len(operands) == 2:
            left, right = operands if j != operands[1] else operands[::-1]
            return f"{'times' if j == k else 'over'} {self._product(k, left, right)}"
        if j == k:
            return f"value {self._place[k]}"
        return f"above {self._place[k]} {exactly(-value)}" if e == j else f"below {self._place[k]} {exactly(value)}"

    def _of_moves(self, moves: list[Move]) -> Iterator[str]:
        for reason, group in groupby(moves, key=lambda move: move[2]):
            if reason >= len(self._rows):
                yield from dict.fromkeys(map(self._of_an_operation, group))
                continue
            yield from self._sum(self._log.combinations[reason]) if reason < 0 else [self._row(*self._rows[reason])]
            yield " ".join(["bound", *(str(self._place[e % self._size]) for e, _, _ in group)])

    def _by_a_row(self, row: Stated, j: int) -> list[str]:
        return [f"row {self._layout.number_of(*row)} 1", f"bound {self._place[j]}"]

    def _of_an_ending(self, ending: Ending) -> list[str]:
        if (j := ending.strict_column) is not None:
            return [
                *self._by_a_row(self._ceiling if self._ceiling and j == self._graph.goal else (unit(j), ">"), j),
                "empty",
            ]
        return ["empty" if ending.region is None else f"inside {ending.region}"]

    def _stated_ends(self) -> dict[int, Stated]:
        """The rows for those ends of the first box that do not follow from the columns' definitions."""
        graph, columns, found = self._graph, self._layout.columns, dict[int, Stated]()
        box = [UNIT if place == columns.one else WHOLE for place in range(len(columns.terms))]
        for j in range(self._size):
            own = columns.definitions.get(place := self._place[j])
            low, high = own.values(box) if own else box[place]
            if (end := graph.columns.ends.get((j, 1), -INFINITY)) > low:
                low, found[j] = end, (self._layout.stated_end(j, 1) or {}, ">=")
            if (end := graph.columns.ends.get((j, -1), INFINITY)) < high:
                high, found[j + self._size] = end, (self._layout.stated_end(j, -1) or {}, ">=")
            box[place] = Span(min(low, high), high)
        return found | ({graph.goal + self._size: self._ceiling} if self._ceiling else {})

    def _of_the_first_box(self, needs: set[int]) -> list[str]:
        stated, lines = self._stated_ends(), list[str]()
        for j in reversed(range(self._size)):
            own = [e for e in self._both_ends([j]) if e in needs]
            lines[:0] = (line for e in own if e in stated for line in self._by_a_row(stated[e], j))
            if self._place[j] in self._layout.columns.definitions and any(e not in stated for e in own):
                lines.insert(0, f"value {self._place[j]}")
                needs.update(self._both_ends(operands_of(d) if (d := self._graph.definitions.get(j)) else ()))
        return lines

    def of(self, leaves: Leaves) -> list[str]:
        """For a log that has no open box."""
        trimmed, needs = self._trimmed(leaves)
        lines, pending = self._of_the_first_box(needs), [ROOT]
        while pending:
            moves, outcome = trimmed[pending.pop()]
            lines += self._of_moves(moves)
            if isinstance(outcome, Ending):
                lines += self._of_an_ending(outcome)
            elif isinstance(outcome, Split):
                lines.append(f"cut {self._place[outcome.column]} {exactly(outcome.at)}")
                pending += outcome.halves[::-1]
            else:
                pending.append(outcome)
        spend(5 * len(lines))
        return lines
