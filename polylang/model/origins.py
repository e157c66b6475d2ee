"""Where the constraints of a query were written, so that an answer can name those that are in conflict."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

from polylang.errors import Source
from polylang.expressions.formulas import All, Between, Formula, Integral, Member
from polylang.storable import Storable


@dataclass(frozen=True)
class Citation(Storable):
    """One constraint, as its writer knows it."""

    name: str
    """Its label, or the name that it was given; else its text."""
    line: int | None
    text: str
    """Until the answer is made, it is empty if the constraint is to be shown by its formula."""


class Cited(NamedTuple):
    citation: Citation
    formula: Formula


class Itemized(NamedTuple):
    """Together, its parts have the same points as the query's constraints."""

    constraints: Sequence[Cited]
    domains: Sequence[Formula]
    """None of them rests on a constraint."""
    added: Sequence[str] = ()
    """Variables that a reader has added. A part of the domains that has some defines the last of them."""


class Origin(Protocol):
    def itemized(self, parts: Sequence[Formula]) -> Itemized:
        """For the parts of the query's constraints. Only a query that has no point is asked for this."""


class Place(NamedTuple):
    """Of a row of a file, or of a constraint that came from Python."""

    name: str = ""
    start: int | None = None
    end: int | None = None
    """Of its text in the file, if that is all in one place and can be read."""
    parts: int = 1
    """How many of the query's constraints it has become."""


@dataclass(frozen=True)
class Listed:
    """The origin of a query whose first constraints have these places. The others are the variables' domains."""

    places: Sequence[Place]
    source: Source | None = None
    added: Sequence[str] = ()
    integers: Collection[str] = ()
    """Those whose ranges the reader has derived from all the constraints."""
    has_arrays: bool = False
    """Whether each entry of a constraint counts for itself."""

    def _cited(self, parts: Iterator[Formula]) -> Iterator[Cited]:
        text = self.source.text if self.source else ""
        line_ends = [found.start() for found in re.finditer("\n", text)]
        for name, start, end, count in self.places:
            line = None if start is None else bisect_left(line_ends, start) + 1
            own = tuple(islice(parts, count))
            formula = own[0] if len(own) == 1 else All(own)
            if self.has_arrays and isinstance(formula, All) and not isinstance(formula, Between) and formula.parts[1:]:
                for k, entry in enumerate(formula.parts):
                    yield Cited(Citation(name and f"{name}[{k}]", line, ""), entry)
            else:
                yield Cited(Citation(name, line, " ".join(text[start:end].split()) if end else ""), formula)

    def itemized(self, parts: Sequence[Formula]) -> Itemized:
        rest, integers = iter(parts), set(self.integers)
        constraints = list(self._cited(rest))

        def as_declared(part: Formula) -> Formula:
            is_derived = isinstance(part, Member) and part.expression.as_atom in integers
            return Integral(part.expression) if isinstance(part, Member) and is_derived else part

        return Itemized(constraints, list(map(as_declared, rest)), self.added)
