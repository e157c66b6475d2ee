"""The segments of an NL file, put together as a query."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Container, Iterator
from dataclasses import replace

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import InputError, Source
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import All, Either, Formula, Sign
from polylang.formats.ampl.header import Header, Lines, lettered, names_beside, read_header
from polylang.formats.ampl.operators import Expressions
from polylang.formats.auxiliaries import Auxiliaries
from polylang.formats.floats.numbers import Floats, marked
from polylang.formats.lines import Line
from polylang.formats.models import Column, model_query, ranged, special_ordered_set
from polylang.formats.variables import atom_names
from polylang.model.origins import Listed, Place
from polylang.model.query import Query

Ends = tuple[fmpq | None, fmpq | None]
_COMPLEMENTARITY = "5"
_ON_A_MISSING_LINE_END = "the file's last line has no end, so its last number may have been cut short"
_SUFFIX_KINDS = 8  # of variables, constraints, objectives or the problem; and each with integers or with reals


def _written_ends(line: Line) -> Ends:
    kind = line.fields[0]
    if kind not in ("0", "1", "2", "3", "4"):
        raise line.expected(0, "the kind of a bound, from 0 to 4")
    line.ends_after({"0": 3, "3": 1}.get(kind, 2))
    if kind == "4":
        return line.number(1), line.number(1)
    low = line.bound(1, 1) if kind in "02" else None
    high = line.bound(2 if kind == "0" else 1, -1) if kind in "01" else None
    return low, high


def _complementary(body: Expression, x: Expression, column: Column) -> Formula:
    """The body is 0, or has the sign that pushes the variable against the bound that it is at."""
    zero = fmpq(0)
    at_low = [] if column.low is None else [All((ranged(x, column.low, column.low), ranged(body, zero, None)))]
    at_high = [] if column.high is None else [All((ranged(x, column.high, column.high), ranged(body, None, zero)))]
    return Either((Sign(body, EQ), *at_low, *at_high))


class Model:
    """An NL file that has been read. Unless it `finds_fractions`, only its exponents count as floats."""

    def __init__(self, source: Source, finds_fractions: bool = True) -> None:
        self._floats, self._finds_fractions = Floats(), finds_fractions
        self._meant: Callable[[fmpq], fmpq] = self._floats.meant if finds_fractions else lambda c: c
        self._lines = Lines(source)
        self.header: Header = read_header(self._lines)
        self._notes = [_ON_A_MISSING_LINE_END] if source.text[-1:].isdigit() or source.text.endswith(".") else []
        n, header = self.header.variables, self.header
        given = self._names_in(".col", n) or [f"x[{k + 1}]" for k in range(n)]
        self.names = list(atom_names(given).values())
        self._row_names = self._names_in(".row", header.constraints + header.logical_constraints + header.objectives)
        self._variables = dict(enumerate(map(variable, self.names)))
        self._auxiliaries = Auxiliaries(self.names)
        self._expressions = Expressions(
            self._lines, self._variables, self._auxiliaries, self._meant, self._floats.meant
        )
        self._counts = {"C": header.constraints, "L": header.logical_constraints, "O": header.objectives}
        self._parts: dict[str, dict[int, Expression]] = {letter: {} for letter in "COJG"}
        self._logical: dict[int, Formula] = {}
        self._places: dict[tuple[str, int], Place] = {}
        self._kinds: dict[int, str] = {}
        self._entries: Counter[str] = Counter()
        self._bounds: dict[str, list[Line]] = {}
        self._suffixes: dict[str, dict[int, fmpq]] = defaultdict(dict)
        self._needs: dict[tuple[str, int], set[str]] = {}
        """The auxiliaries that each segment rests on. One that is not used must not cut the domain."""
        self._read_segments()

    def _names_in(self, ending: str, count: int) -> list[str] | None:
        names = names_beside(self._lines.source, ending)
        if names is None or len(set(names)) == len(names) == count:
            return names
        self._notes.append(f"the {ending} file is left out, since it does not have {count} distinct names")
        return None

    def _read_segments(self) -> None:
        segments: dict[str, Callable[[Line], None]] = {
            **dict.fromkeys("CLO", self._nonlinear_part),
            **dict.fromkeys("JG", self._linear_part),
            **dict.fromkeys("rb", self._sides),
            **dict.fromkeys("dxkK", self._hints),
            "V": self._definition,
            "S": self._suffix,
        }
        for line in map(lettered, self._lines):
            if line.fields[0] not in segments:
                raise line.expected(0, f"a segment, which starts with one of {', '.join(segments)}")
            segments[line.fields[0]](line)
        self._check_whole()

    def _check_whole(self) -> None:
        found: dict[str, Collection[int]] = {**self._parts, "L": self._logical}
        for letter, count in self._counts.items():
            if len(found[letter]) < count:
                absent = next(k for k in range(count) if k not in found[letter])
                raise self._lines.cut_short(f"the segment {letter}{absent} is missing")
        for letter, count in (("r", self.header.constraints), ("b", self.header.variables)):
            if count and letter not in self._bounds:
                raise self._lines.cut_short(f"the segment {letter} is missing")
        for letter, count in self.header.entries.items():
            if (own := self._entries[letter]) != count and (letter == "G" or self._unlisted() + own != count):
                raise self._lines.cut_short(f"the segments {letter} have {own} entries, and the header says {count}")

    def _unlisted(self) -> int:
        """The Jacobian's entries in constraints that have no segment J, as SCIP writes nonlinear ones."""
        parts = (e for k, e in self._parts["C"].items() if k not in self._parts["J"])
        return sum(len(e.variables) for e in parts)

    def _place(self, line: Line, owner: str, seen: Container[int]) -> int:
        """The number of the constraint or objective that a segment is for."""
        k = line.position(1, self._counts[owner], "objective" if owner == "O" else "constraint")
        if k in seen:
            raise line.error(1, "this segment is there twice")
        return k

    def _row_name(self, letter: str, k: int) -> str | None:
        before = {"C": 0, "L": self._counts["C"], "O": self._counts["C"] + self._counts["L"]}[letter]
        return self._row_names[before + k] if self._row_names else None

    def _nonlinear_part(self, line: Line) -> None:
        letter = line.fields[0]
        k = self._place(line, letter, self._logical if letter == "L" else self._parts[letter])
        self._places[letter, k] = Place(self._row_name(letter, k) or f"{letter}{k}", line.start)
        if letter == "O":
            self._kinds[k] = "maximize" if line.natural(2) else "minimize"
        try:
            if letter == "L":
                self._logical[k] = self._expressions.condition()
            else:
                self._parts[letter][k] = self._expressions.number()
            self._note_needs(letter, k)
        except InputError as error:
            if name := self._row_name(letter, k):
                error.hint = error.hint or f"this is in `{name}`"
            raise

    def _note_needs(self, letter: str, k: int) -> None:
        """Of the segment that has just been read."""
        referred, fresh = self._expressions.referred, self._auxiliaries.fresh
        if needed := fresh.union(*(self._needs.get(("V", j), ()) for j in referred)):
            self._needs[letter, k] = needed
        referred.clear()
        fresh.clear()

    def _pairs(self, count: int) -> Iterator[Line]:
        for _ in range(count):
            (line := self._lines.take()).ends_after(2)
            yield line

    def _ends(self, line: Line) -> Ends:
        low, high = (None if end is None else self._meant(end) for end in _written_ends(line))
        return low, high

    def _linear_part(self, line: Line) -> None:
        letter = line.fields[0]
        k = self._place(line, "C" if letter == "J" else "O", self._parts[letter])
        self._parts[letter][k] = self._expressions.linear(list(self._pairs(line.natural(2))))
        self._entries[letter] += line.natural(2)
        self._note_needs(letter, k)

    def _definition(self, line: Line) -> None:
        k = line.position(1, self.header.variables + self.header.defined_variables, "variable")
        if k in self._variables:
            raise line.error(1, f"the variable {k} is there already")
        self._expressions.define(k, list(self._pairs(line.natural(2))))
        self._note_needs("V", k)

    def _sides(self, line: Line) -> None:
        if (letter := line.fields[0]) in self._bounds:
            raise line.error(0, "this segment is there twice")
        count = self.header.constraints if letter == "r" else self.header.variables
        self._bounds[letter] = [self._lines.take() for _ in range(count)]

    def _hints(self, line: Line) -> None:
        """A starting point, and the layout of the Jacobian. A global method needs neither."""
        for each in self._pairs(line.natural(1)):
            each.natural(0)

    def _suffix(self, line: Line) -> None:
        is_of_variables = line.position(1, _SUFFIX_KINDS, "kind of suffix") % 4 == 0
        for each in self._pairs(line.natural(2)):
            if is_of_variables and line.field(3) in ("sosno", "ref"):
                self._suffixes[line.fields[3]][each.position(0, self.header.variables, "variable")] = each.number(1)

    def _ordered_sets(self) -> list[Formula]:
        """A set with a positive number is of type 1, and one with a negative number of type 2."""
        members = defaultdict(list)
        for k, number in self._suffixes["sosno"].items():
            members[number].append((self._suffixes["ref"].get(k, fmpq(0)), self.names[k]))
        return [special_ordered_set(own, 1 if number > 0 else 2) for number, own in members.items() if number]

    def _columns(self) -> list[Column]:
        columns = [Column(*self._ends(line)) for line in self._bounds.get("b", [])]
        for k in self.header.binaries:
            columns[k].make_binary()
        for k in (k for group in self.header.integers for k in group):
            columns[k].is_integer = True
        return columns

    def _body(self, nonlinear: str, linear: str, k: int) -> Expression:
        return self._parts[nonlinear][k] + self._parts[linear].get(k, constant(0))

    def _constraint(self, k: int, line: Line, columns: list[Column]) -> Formula:
        body = self._body("C", "J", k)
        if line.fields[0] != _COMPLEMENTARITY:
            return ranged(body, *self._ends(line))
        if not 1 <= (number := line.natural(2)) <= len(columns):
            raise line.expected(2, "the number of a variable, from 1")
        return _complementary(body, self._variables[number - 1], columns[number - 1])

    def _definitions(self, objective: int) -> dict[str, Formula]:
        """Those that the constraints need, and the objective of this number, from 1."""
        used = [key for key in self._needs if key[0] in "CJL" or (key[0] in "OG" and key[1] == objective - 1)]
        needed = {name for key in used for name in self._needs[key]}
        return {name: formula for name, formula in self._auxiliaries.definitions.items() if name in needed}

    def query(self, objective: int | None = None) -> Query:
        """With the objective of this number, from 1; 0 asks for none, and None for the first that there is."""
        notes, count = list(self._notes), self.header.objectives
        if objective is None:
            objective = min(count, 1)
            name = f", `{self._row_name('O', 0)}`," if self._row_names and count else ""
            notes += [f"the first objective{name} is taken, of {count}"] * (count > 1)
        kind = self._kinds[objective - 1] if objective else "find"
        goal = self._body("O", "G", objective - 1) if objective else constant(0)
        columns, added = self._columns(), self._definitions(objective)
        rows = [self._constraint(k, line, columns) for k, line in enumerate(self._bounds.get("r", []))]
        others = [*self._logical.values(), *(sets := self._ordered_sets()), *added.values()]
        places = [self._places["C", k] for k in range(len(rows))] + [self._places["L", k] for k in self._logical]
        origin = Listed([*places, *[Place()] * len(sets)], self._lines.source, tuple(added))
        named = dict(zip(self.names, columns, strict=True))
        named |= {name: Column(is_integer=name in self._auxiliaries.integers) for name in added}
        query = replace(model_query(kind, goal, rows, named, others, origin), hidden=tuple(added))
        query = replace(query, notes=tuple(dict.fromkeys(notes)))
        rounding = self._floats.rounding
        return marked(query, rounding if self._finds_fractions else replace(rounding, unit=0), has_implied_ranges=True)


def read(source: Source) -> Query:
    return Model(source).query()
