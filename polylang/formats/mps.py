"""MPS, free and fixed, with the sections that CPLEX and Gurobi add. `docs/reference/formats.md` has the conventions."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.notation import Monomial
from polylang.compiler.evaluator import located
from polylang.errors import InputError, Source
from polylang.expressions.expression import Expression, constant, merged_atoms, variable
from polylang.expressions.formulas import Formula
from polylang.formats.flat import marked_kind
from polylang.formats.lines import Line, end_of, lines_of
from polylang.formats.models import (
    GENERAL_CONSTRAINTS,
    INFINITE,
    OF_BINARIES,
    ON_USER_CUTS,
    Column,
    general_constraint,
    model_query,
    ranged,
    special_ordered_set,
    switched,
)
from polylang.formats.scanning import polynomial_of
from polylang.formats.variables import atom_names
from polylang.model.origins import Listed, Place
from polylang.model.query import Query

_ZERO, _HALF, _ONE = fmpq(0), fmpq(1, 2), fmpq(1)
# For each quadratic section, the weights of an entry on the diagonal and of one off it.
_WEIGHTS = {"QUADOBJ": (_HALF, _ONE), "QSECTION": (_HALF, _ONE), "QMATRIX": (_HALF, _HALF), "QCMATRIX": (_ONE, _ONE)}
_WITH_AN_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX"}
_OF_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_UNSUPPORTED = ("CSECTION", "PWLOBJ", "PWLNAM", "PWLCON", "SETS", "SCENARIOS", "REFROW")
_SENSES = {"MIN": "minimize", "MINIMIZE": "minimize", "MAX": "maximize", "MAXIMIZE": "maximize"}
_BOUNDS_WITH_A_VALUE, _OTHER_BOUNDS = ("LO", "UP", "FX", "LI", "UI", "SC", "SI"), ("FR", "MI", "PL", "BV")
_FIXED_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_FIXED_GAPS = (slice(3, 4), slice(12, 14), slice(22, 24), slice(36, 39), slice(47, 49), slice(61, 62))
_PULP_MAXIMIZES = re.compile(r"\s*\*SENSE:\s*Maximize")


@dataclass
class _Row:
    kind: str
    place: Place = Place()  # noqa: RUF009
    entries: dict[tuple[str, ...], fmpq] = field(default_factory=dict)
    """By the one column or the two that each multiplies."""
    sides: dict[str, fmpq | None] = field(default_factory=dict)
    """Its entries in RHS and RANGES. One that is infinite is None."""
    ranges_down: bool = False
    """Whether its entry in RANGES is negative."""
    switch: tuple[str, fmpq] | None = None
    """The binary column, and the value of it, under which alone the row must hold."""

    @property
    def ends(self) -> tuple[fmpq | None, fmpq | None]:
        level = self.sides.get("RHS", fmpq(0))
        width = self.sides.get("RANGES", fmpq(0) if self.kind == "E" else None)
        if level is None:
            return None, None
        if self.kind == "G" or (self.kind == "E" and not self.ranges_down):
            return level, None if width is None else level + abs(width)
        return None if width is None else level - abs(width), level


class _OrderedSet(NamedTuple):
    level: int
    place: Place
    members: list[tuple[fmpq, str]]


class _GeneralConstraint(NamedTuple):
    heading: Line
    members: list[str | fmpq]
    """The result's column, and then each operand's column or number."""

    @property
    def function(self) -> str:
        return self.heading.fields[0].upper()

    def formula(self, names: Mapping[str, str]) -> Formula:
        values = [variable(names[x]) if isinstance(x, str) else constant(x) for x in self.members] or [constant(0)]
        return located(self.heading.span(0), lambda: general_constraint(self.function, values[0], values[1:]))


def _finite(line: Line, k: int, sign: int) -> fmpq | None:
    x = line.bound(k, sign)
    return None if x is None or x * sign <= -INFINITE else x


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.section, self.notes = source, "", list[str]()
        self.sense: str | None = None
        self.objective_name: str | None = None
        self.rows: dict[str, _Row] = {}
        self.columns: dict[str, Column] = {}
        self.in_integers = False
        self.marked_set: _OrderedSet | None = None
        """The one that a marker has opened, which takes the columns that follow."""
        self.bounded: dict[str, set[str]] = defaultdict(set)
        """The kinds of bound that each column has been given."""
        self.set_names: dict[str, str] = {}
        self.ordered_sets: list[_OrderedSet] = []
        self.set_named: dict[str, _OrderedSet] = {}
        """By the fields of its first line after the type, one of which may be its name."""
        self.general: list[_GeneralConstraint] = []
        self.matrix: dict[tuple[str, str], tuple[fmpq, Line]] = {}
        self.matrix_row = _Row("N")
        self.records: dict[str, Callable[[Line], None]] = {
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            "OBJNAME": self._objective_name,
            **dict.fromkeys(_OF_ROWS, self._row),
            "COLUMNS": self._column,
            **dict.fromkeys(("RHS", "RANGES"), self._sides),
            "BOUNDS": self._bound,
            **dict.fromkeys(_WEIGHTS, self._product),
            "SOS": self._member,
            "INDICATORS": self._indicator,
            "GENCONS": self._general,
        }

    def _row_at(self, line: Line, k: int) -> _Row:
        if (row := self.rows.get(line.field(k))) is None:
            raise line.expected(k, "the name of a row")
        return row

    def _column_at(self, line: Line, k: int) -> str:
        if line.field(k) not in self.columns:
            raise line.expected(k, "the name of a column")
        return line.field(k)

    def _objective(self) -> _Row:
        """The row that OBJNAME names, or else the first free one."""
        if self.objective_name is None:
            self.objective_name = next((name for name, row in self.rows.items() if row.kind == "N"), "")
        if self.objective_name and self.rows.get(self.objective_name, _Row("")).kind != "N":
            raise InputError(f"the objective `{self.objective_name}` is no row of type N")
        return self.rows.setdefault(self.objective_name, _Row("N"))

    def _sense(self, line: Line) -> None:
        if line.fields[0].upper() not in _SENSES:
            raise line.expected(0, "`MAX` or `MIN`")
        line.ends_after(1)
        self.sense = _SENSES[line.fields[0].upper()]

    def _objective_name(self, line: Line) -> None:
        line.ends_after(1)
        self.objective_name = line.fields[0]

    def _row(self, line: Line) -> None:
        if (kind := line.fields[0].upper()) not in ("N", "E", "L", "G"):
            raise line.expected(0, "a row's type: N, E, L or G")
        if not line.field(1) or line.field(1) in self.rows:
            raise line.expected(1, "a name that no other row has")
        line.ends_after(2)
        limits.check(len(self.rows), limits.CONSTRAINTS, "the number of constraints")
        self.rows[line.fields[1]] = _Row(kind, Place(line.fields[1], line.start))

    def _pairs(self, line: Line, first: int) -> Iterator[tuple[int, _Row]]:
        """The rows that a line names, each with the place of its number."""
        for k in range(first, max(len(line.fields), first + 1), 2):
            yield k + 1, self._row_at(line, k)

    def _marker(self, line: Line, k: int) -> None:
        """Its word is in this field. That of an ordered set may have the set's type before its name."""
        allowed = ["INTORG", "INTEND", "SOSEND" if self.marked_set else "SOSORG"]
        if (word := line.field(k).upper().strip("'\"")) not in allowed:
            raise line.expected(k, "'{}', '{}' or '{}'".format(*allowed))
        if word == "SOSORG":
            if (kind := line.fields[0].upper() if k == 3 else "S1") not in ("S1", "S2"):
                raise line.expected(0, "`S1` or `S2`")
            self.marked_set = _OrderedSet(int(kind[1]), Place(line.fields[k - 2], line.start), [])
            self.ordered_sets.append(self.marked_set)
        elif word == "SOSEND":
            self.marked_set = None
        else:
            self.in_integers = word == "INTORG"

    def _column(self, line: Line) -> None:
        for k in (1, 2):
            if line.field(k).upper().strip("'\"") == "MARKER" and (k == 2 or line.field(k) not in self.rows):
                self._marker(line, k + 1)
                return
        if (name := line.fields[0]) not in self.columns:
            self.columns[name] = Column(_ZERO, is_integer=self.in_integers)
            limits.check(len(self.columns), limits.VARIABLES, "the number of variables")
        if self.marked_set and name not in (x for _, x in self.marked_set.members[-1:]):
            self.marked_set.members.append((fmpq(len(self.marked_set.members)), name))
        for k, row in self._pairs(line, 1):
            if (name,) in row.entries:
                raise line.error(k - 1, f"the column `{name}` has an entry in this row already")
            row.entries[name,] = line.number(k)

    def _check_set(self, line: Line, k: int) -> None:
        """Some solvers take the first of several sets, and others join them."""
        if line.fields[k] != (first := self.set_names.setdefault(self.section, line.fields[k])):
            message = f"this is a second set of {self.section}, after `{first}`, and solvers differ on what that means"
            raise line.error(k, message, "keep one set, or give both one name")

    def _sides(self, line: Line) -> None:
        if has_a_set := len(line.fields) % 2 == 1 or line.fields[0] not in self.rows:
            self._check_set(line, 0)
        for k, row in self._pairs(line, int(has_a_set)):
            if self.section in row.sides:
                raise line.error(k - 1, f"this row has an entry in {self.section} already")
            sign = {"G": 1, "L": -1}.get(row.kind)
            if self.section == "RANGES":
                row.ranges_down = line.field(k).startswith("-")
                sign = 1 if row.ranges_down else -1
            row.sides[self.section] = _finite(line, k, sign) if sign else line.number(k)

    def _bound(self, line: Line) -> None:
        if (kind := line.fields[0].upper()) not in (*_BOUNDS_WITH_A_VALUE, *_OTHER_BOUNDS):
            raise line.expected(0, f"a bound's type: {', '.join((*_BOUNDS_WITH_A_VALUE, *_OTHER_BOUNDS))}")
        if kind in _OTHER_BOUNDS or kind in ("SC", "SI"):
            has_a_set = line.field(2) in self.columns or line.field(1) not in self.columns
        else:
            has_a_set = len(line.fields) > 3 or line.field(1) not in self.columns
        k = 1 + (has_a_set and len(line.fields) > 2)
        if k == 2:
            self._check_set(line, 1)
        column = self.columns[name := self._column_at(line, k)]
        line.ends_after(k + 2)
        self.bounded[name].add(kind)
        if kind in ("LO", "LI"):
            column.low = _finite(line, k + 1, 1)
        elif kind in ("UP", "UI") or (kind in ("SC", "SI") and line.field(k + 1)):
            column.high = _finite(line, k + 1, -1)
        elif kind == "FX":
            column.low = column.high = line.number(k + 1)
        elif kind == "BV":
            column.low, column.high = fmpq(0), fmpq(1)
        elif kind in _OTHER_BOUNDS:
            column.low, column.high = column.low if kind == "PL" else None, column.high if kind == "MI" else None
        column.is_integer |= kind in ("LI", "UI", "BV", "SI")
        column.is_semicontinuous |= kind in ("SC", "SI")

    def _product(self, line: Line) -> None:
        """SCIP writes a product x*x in QCMATRIX as two halves, so there the entries of one pair add up."""
        pair = self._column_at(line, 0), self._column_at(line, 1)
        if pair in self.matrix and self.section != "QCMATRIX":
            raise line.error(0, "this pair of columns has an entry already")
        line.ends_after(3)
        self.matrix[pair] = self.matrix.get(pair, [_ZERO])[0] + line.number(2), line

    def _close_matrix(self) -> None:
        for (x, y), (value, line) in self.matrix.items():
            mirrored = self.matrix.get((y, x), [fmpq(0)])[0]
            if self.section == "QMATRIX" and mirrored != value:
                raise line.error(0, "QMATRIX must be symmetric, and this entry is not", "QUADOBJ takes one triangle")
            if self.section in ("QUADOBJ", "QSECTION") and x != y and mirrored and value:
                message = f"{self.section} holds one triangle of its matrix, but this entry is in both"
                raise line.error(0, message, "QMATRIX takes the whole matrix")
            entries = self.matrix_row.entries
            entries[x, y] = entries.get((x, y), 0) + value * _WEIGHTS[self.section][x != y]
        self.matrix = {}

    def _opens_a_set(self, line: Line) -> bool:
        """A column or a set may have the name S1 too."""
        word, count = line.fields[0], len(line.fields)
        if word.upper() not in ("S1", "S2") or not self.ordered_sets:
            return word.upper() in ("S1", "S2")
        if count == 2 and word in self.columns:
            return not line.is_number(1)
        may_be_a_member = count == 3 and line.fields[1] in self.columns and line.is_number(2)
        if may_be_a_member and word in self.set_named:
            return False
        if may_be_a_member or (count == 1 and word in self.columns):
            message = "this line is ambiguous: it may start a set, or be a member of the one above"
            raise line.error(0, message, "start a set with a line such as `S1 SOS set1`, and give each member a weight")
        return True

    def _member(self, line: Line) -> None:
        if self._opens_a_set(line):
            self.ordered_sets.append(_OrderedSet(int(line.fields[0][1]), Place(" ".join(line.fields), line.start), []))
            self.set_named |= dict.fromkeys(line.fields[1:3], self.ordered_sets[-1])
            return
        if not self.ordered_sets:
            raise line.expected(0, "`S1` or `S2`")
        line.ends_after(3)
        k = int(len(line.fields) == 3)  # the set's name may come first
        owner = (self.set_named.get(line.fields[0]) if k else None) or self.ordered_sets[-1]
        name, members = self._column_at(line, k), owner.members
        members.append((line.number(k + 1) if len(line.fields) > 1 else fmpq(len(members)), name))

    def _indicator(self, line: Line) -> None:
        if line.fields[0].upper() != "IF":
            raise line.expected(0, "`IF`")
        row, name = self._row_at(line, 1), self._column_at(line, 2)
        if row.switch or line.number(3) not in (0, 1):
            raise line.error(3, "a row has one indicator, whose value is 0 or 1")
        line.ends_after(4)
        row.switch = name, line.number(3)

    def _general(self, line: Line) -> None:
        """A function and a name start a constraint. Each line after that has one of its members."""
        if len(line.fields) > 1 or not self.general:
            if line.fields[0].upper() not in GENERAL_CONSTRAINTS:
                raise line.expected(0, f"one of {', '.join(GENERAL_CONSTRAINTS)}")
            line.ends_after(2)
            self.general.append(_GeneralConstraint(line, []))
            return
        last = self.general[-1]
        may_be_a_number = last.members and last.function not in OF_BINARIES and line.fields[0] not in self.columns
        last.members.append(line.number(0) if may_be_a_number else self._column_at(line, 0))

    def is_heading(self, line: Line) -> bool:
        """A record may start in the first column too, and its first name may be a section's."""
        word, is_indented = line.fields[0].upper(), line.text[0].isspace()
        if is_indented and self.section == "GENCONS":
            return False
        if word == "NAME":
            return not self.rows and self.section != "NAME" and not (is_indented and self.section)
        if word == "LAZYCONS" and self.section in _OF_ROWS:  # Gurobi adds how lazy they are
            return len(line.fields) == 1 or line.fields[1:] in (["1"], ["2"], ["3"])
        if word in _WITH_AN_ARGUMENT:
            return len(line.fields) <= 2 and not (is_indented and self.section == "SOS")
        return len(line.fields) == 1 and (word in self.records or word == "ENDATA")

    def open_section(self, line: Line) -> None:
        if self.marked_set:
            raise line.expected(0, "the marker 'SOSEND'")
        self._close_matrix()
        self.section = line.fields[0].upper()
        if self.section == "USERCUTS":
            self.notes.append(ON_USER_CUTS)
        if self.section in _WEIGHTS:
            is_named = self.section == "QCMATRIX" or line.field(1)
            self.matrix_row = self._row_at(line, 1) if is_named else self._objective()
        elif self.section in self.records and self.section != "LAZYCONS" and line.field(1):
            self.records[self.section](line._replace(fields=line.fields[1:]))

    def record(self, line: Line) -> None:
        if (word := line.fields[0]) in _UNSUPPORTED and not line.text[0].isspace():
            raise line.error(0, f"the section {word} is not supported")
        if self.section not in self.records:
            raise line.expected(0, "a section, such as `ROWS`")
        self.records[self.section](line)

    def pass_over(self, line: Line) -> None:
        """A line after ENDATA is no part of the model, unless it starts a section: CPLEX once put QMATRIX there."""
        if line.fields[0] in _UNSUPPORTED or (line.fields[0].upper() in self.records and self.is_heading(line)):
            raise line.error(0, "solvers differ on whether a section after `ENDATA` counts", "move it before that")
        self.notes.append("the text after ENDATA is left out")

    def _note(self, names: list[str], text: str) -> None:
        if names:
            self.notes.append(text.format(f"`{names[0]}`" + f" and {len(names) - 1} more" * (len(names) > 1)))

    def _settle_bounds(self) -> None:
        """Where solvers differ, as CPLEX does, and with a note."""
        free = [name for name, column in self.columns.items() if column.is_integer and not self.bounded[name]]
        switches = dict.fromkeys(row.switch[0] for row in self.rows.values() if row.switch)
        switches |= dict.fromkeys(str(x) for each in self.general if each.function in OF_BINARIES for x in each.members)
        free = [name for name in free if name not in switches]
        for name in switches:
            if self.bounded[name] and not self.columns[name].is_within_0_and_1:
                raise InputError(f"`{name}` must be 0 or 1, as an indicator or in AND or OR, but its bounds allow more")
        for name in (*free, *switches):
            self.columns[name].make_binary()
        self._note(free, "an integer with no entry in BOUNDS is 0 or 1, as for CPLEX, SCIP and HiGHS: {}")
        with_tops = (name for name, kinds in self.bounded.items() if kinds <= {"UP", "UI"})
        negative = [name for name in with_tops if (self.columns[name].high or 0) < 0]
        for name in negative:
            self.columns[name].low = None
        self._note(negative, "a negative upper bound alone takes away the lower bound of 0, as for CPLEX: {}")

    def _kind(self) -> str:
        if self.sense is None and _PULP_MAXIMIZES.match(self.source.text):
            self.notes.append("the objective is maximized, as PuLP's comment says; most solvers would not read that")
            return "maximize"
        return self.sense or "minimize"

    def query(self) -> Query:
        self._settle_bounds()
        goal, names = self._objective(), atom_names(self.columns)

        monomials: dict[tuple[str, ...], Monomial] = {(x,): ((name, 1),) for x, name in names.items()}
        atoms = merged_atoms(map(variable, names.values()))

        def polynomial(row: _Row) -> Expression:
            if not monomials.keys() >= row.entries.keys():
                return polynomial_of((tuple((names[x], 1) for x in pair), c) for pair, c in row.entries.items())
            terms = {monomials[column]: c for column, c in row.entries.items() if c}
            return Expression(terms, {(name := names[x]): atoms[name] for (x,) in row.entries})

        def constraint(row: _Row) -> Formula:
            holds = ranged(polynomial(row), *row.ends)
            return switched(names[row.switch[0]], row.switch[1], holds) if row.switch else holds

        objective = polynomial(goal) - constant(goal.sides.get("RHS") or 0)
        rows = [constraint(row) for row in self.rows.values() if row.kind != "N"]
        sets = [special_ordered_set([(w, names[x]) for w, x in members], n) for n, _, members in self.ordered_sets]
        places = [row.place for row in self.rows.values() if row.kind != "N"]
        places += [each.place for each in self.ordered_sets]
        places += [Place(each.heading.field(1), each.heading.start) for each in self.general]
        others, origin = [*sets, *(each.formula(names) for each in self.general)], Listed(places, self.source)
        columns = {names[name]: column for name, column in self.columns.items()}
        kind = self._kind() if self.objective_name or goal.entries else "find"
        if not objective.terms and (marked := marked_kind(self.source.text)) in ("find", "solve"):
            kind = marked
        notes = tuple(dict.fromkeys(self.notes))
        return replace(model_query(kind, objective, rows, columns, others, origin), notes=notes)


def _in_free_format(line: Line, rows: Container[str]) -> Line:
    """A field that starts with $, where a row's name would stand, starts a comment unless it is one."""
    if "$" not in line.text:
        return line
    marked = (k for k in (2, 3, 5) if line.field(k) == "$" or (k > 2 and line.field(k).startswith("$")))
    ends = (k for k in marked if line.field(k) not in rows)
    return line._replace(fields=line.fields[: next(ends, None)])


def _in_fixed_format(line: Line, rows: Container[str]) -> Line:
    """Its names may have spaces. A line that does not keep to the columns is read as a free one."""
    if line.text[0] != " " or any(line.text[gap].strip() for gap in _FIXED_GAPS):
        return _in_free_format(line, rows)
    return line._replace(fields=[text for place in _FIXED_FIELDS if (text := line.text[place].strip())] or line.fields)


def _read(source: Source, layout: Callable[[Line, Container[str]], Line]) -> Query:
    reader = _Reader(source)
    for line in lines_of(source):
        if line.text.startswith("*") or line.fields[0] == "*":
            continue
        if reader.section == "ENDATA":
            reader.pass_over(line)
        elif reader.is_heading(line):
            reader.open_section(line)
        else:
            reader.record(layout(line, reader.rows))
    if reader.section != "ENDATA":
        raise InputError("expected `ENDATA`, found the end of the file", end_of(source), "it may have been cut short")
    return reader.query()


def read(source: Source) -> Query:
    """Of the two layouts, the one that reads further has the true fault."""
    errors = []
    for layout in (_in_free_format, _in_fixed_format):
        try:
            return _read(source, layout)
        except InputError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.span.line if error.span else len(source.text))
