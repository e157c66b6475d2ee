"""From a solver's rows and multipliers to the lines of the checker's rule `linear`, which has only integers."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq, fmpz

from polylang.algebra.linear.rows import Polyhedron, Row
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import Atom
from polylang.model.lines import Proof
from polylang.model.terms import atom_term
from polylang.proofs.context import Context
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.linear.log import Linear, System
from polylang.proofs.rules.linear.rows import Inequality, primitive

_LONGEST_FOR_STR = 10_000  # bits
_MOST_TO_CHECK = 200  # lines
_SPARE_ROUNDS = 20  # of propagation, besides one for each column


class Multiple(NamedTuple):
    """The checker's row at this place, times p/q."""

    place: int
    p: int
    q: int


def ratio(x: float | fmpq) -> tuple[int, int]:
    return (int(x.p), int(x.q)) if isinstance(x, fmpq) else x.as_integer_ratio()


def line(word: str, numbers: Iterable[int]) -> str:
    return " ".join([word, *(str(k if k.bit_length() < _LONGEST_FOR_STR else fmpz(k)) for k in numbers)])


def whole_multipliers(terms: Sequence[tuple[int, int, int]]) -> list[int]:
    """The place and the multiplier of each `Multiple`, once the sum is scaled so that those are integers."""
    spend(5 + 2 * len(terms))
    scale = math.lcm(*{q for _, _, q in terms})
    return [k for place, p, q in terms if p for k in (place, p * (scale // q))]


class _Ends:
    """Bounds from propagation. The key (j, s) has a number that s times the column j is at most."""

    def __init__(self, rows: Sequence[Inequality], whole: Collection[int]) -> None:
        self._whole, self.known = whole, dict[tuple[int, int], fmpq]()
        for row in rows:
            if len(row.weights) == 1 and not row.is_strict:
                self.moves(row)

    def _room(self, row: Inequality) -> tuple[fmpq, dict[int, fmpq]]:
        """The row's greatest value without the terms that have no bound, and that of each other term."""
        spend(5 + 3 * len(row.weights))
        keys = ((j, 1 if w > 0 else -1) for j, w in row.weights.items())
        tops = {j: abs(row.weights[j]) * self.known[j, s] for j, s in keys if (j, s) in self.known}
        return sum(tops.values(), fmpq(row.constant)), tops

    def fails(self, row: Inequality) -> bool:
        room, tops = self._room(row)
        return room < 0 and len(tops) == len(row.weights)

    def moves(self, row: Inequality) -> list[int]:
        """Narrow the ends by a row. The numbers are each column that has moved, and its new end p/q."""
        (room, tops), moves = self._room(row), []
        for j, w in row.weights.items():
            if len(tops) - (j in tops) == len(row.weights) - 1:
                side, end = -1 if w > 0 else 1, (room - tops.get(j, 0)) / abs(w)
                end = fmpq(end.floor()) if j in self._whole else end
                if (j, side) not in self.known or end < self.known[j, side]:
                    self.known[j, side] = end
                    moves += [j, *ratio(side * end)]
        return moves


class Writer:
    """It finds a solver's rows among those that the checker reads in the statement."""

    def __init__(self, statement: Statement, names: Sequence[str], kinks: Sequence[tuple[str, Atom]]) -> None:
        if tuple(names) != statement.names:
            raise Refusal("the statement has other variables")
        self._statement, self._columns = statement, tuple(atom_term(*kink) for kink in kinks)
        self.system = System(statement.goal(Context), self._columns)
        self.lines: list[str] = []
        self._checked = 0
        self._tightest: dict[frozenset[tuple[int, int]], int] = {}
        """Of the rows with the same weights."""
        rows = self.system.rows
        for place, row in enumerate(rows):
            other = rows[self._tightest.setdefault(key := frozenset(row.weights.items()), place)]
            if (row.constant, other.is_strict) < (other.constant, row.is_strict):
                self._tightest[key] = place

    def place_of(self, weights: Mapping[int, int]) -> int | None:
        return self._tightest.get(frozenset(weights.items()))

    def term(self, row: Row, multiplier: fmpq) -> Multiple:
        """A multiple of one of the checker's rows that is as strong as this one. An equation's may be negative."""
        spend(5 + len(row.entries))
        row = row if multiplier > 0 else row.times(-1)
        wanted, factor = primitive(row.entries, row.constant)
        if (place := self.place_of(wanted.weights)) is None or self.system.rows[place].constant > wanted.constant:
            raise Refusal("the statement lacks one of the solver's rows")
        return Multiple(place, *ratio(abs(multiplier) / factor))

    def propagate_to(self, region: Polyhedron, whole: Collection[int]) -> bool:
        """Narrow the integer columns to the solver's ends, which the rows may only imply.

        It says whether a row has failed on the way, which ends the proof.
        """
        rows = list(enumerate(self.system.rows))
        ends, sides = _Ends(self.system.rows, whole), ((-1, region.lower), (1, region.upper))
        wanted = {(j, s): (s * end).floor() for s, own in sides for j in whole if (end := own[j]) is not None}
        for _ in range(len(region.lower) + _SPARE_ROUNDS):
            if all(key in ends.known and ends.known[key] <= end for key, end in wanted.items()):
                return False
            for place, row in rows:
                if ends.fails(row):
                    self.close([Multiple(place, 1, 1)])
                    return True
                if moves := ends.moves(row):
                    self.lines.append(line("narrow", [1, place, 1, *moves]))
            rows.reverse()
        raise Refusal("the statement lacks one of the solver's bounds")

    def close(self, terms: Sequence[Multiple]) -> None:
        self.lines.append(line("sum", whole_multipliers(terms)))

    def check(self) -> None:
        """Replay the lines that have come since the last check. Raises `Refusal` if one fails."""
        try:
            self.system.replay(self.lines[self._checked :])
        except Invalid as error:
            raise Refusal(f"the checker does not follow the solver: {error}") from None
        self._checked = len(self.lines)

    def proof(self) -> Proof:
        """A long log is left for `polylang check`."""
        if len(self.lines) <= _MOST_TO_CHECK:
            self.check()
        return Proof(Derivation(self._statement, (Linear(self._columns, tuple(self.lines)),)))
