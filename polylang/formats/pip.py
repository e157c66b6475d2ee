"""PIP, the format of the library POLIP, and the LP format that it extends."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.errors import InputError, Source, Span
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import Formula, Sign
from polylang.formats.flat import decimal, flattened, mark, marked_kind
from polylang.formats.models import INFINITE, Column, special_ordered_set
from polylang.formats.problem_files import ending
from polylang.formats.scanning import NUMBER, Scanner, Token
from polylang.formats.terms import signed_terms
from polylang.formats.variables import file_query, integer_constraints
from polylang.model.origins import Listed, Place
from polylang.model.query import Query

_SECTIONS = {
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "constraints": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "general": r"generals?|gen|integers?",
    "binary": r"binary|binaries|bin",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos",
    "unsupported": r"lazy\s+constraints|user\s+cuts|general\s+constraints",
    "last": r"end",
}
_NAME = r"""(?:[^\W\d]|[!#$%&;?@'`{}|~(])(?:[\w!#$%&;?@'`{}|~(),.]|\[[\w,.]*\])*"""
_SHORTEST_WRAPPED_LINE = 60
_AFTER_A_NAME = r"\s*[:<>=≤≥*^]|[^\S\n]+free[^\S\n]*(?:\\|$)"
_LIKE_A_SECTION = re.compile(r"ints?|(?:inte?g|bina|gener|bound|semi)[a-z]*|bins|sos\d|free|sec|pwlobj", re.IGNORECASE)
_TOKEN = re.compile(
    "|".join(
        rf"(?P<{kind}>^[^\S\n]*(?:{_SECTIONS[kind]})(?=\s|\\|$)(?!{_AFTER_A_NAME}))" for kind in reversed(_SECTIONS)
    )
    + rf"|(?P<skip>\n|[^\S\n]+|\\.*)|(?P<number>{NUMBER})|(?P<label>(?>{_NAME})[^\S\n]*:)|(?P<name>{_NAME})"
    + r"|(?P<relation><=|>=|=<|=>|==|[<>=≤≥])|(?P<symbol>->|\*\*|.)",
    re.IGNORECASE | re.MULTILINE,
)


def _indentation(text: str) -> int:
    return len(text) - len(text.lstrip())


class _Reader(Scanner):
    def __init__(self, source: Source) -> None:
        super().__init__(source, _TOKEN)
        self.constraints: list[Formula] = []
        self.places: list[Place] = []
        self.bounds: dict[tuple[str, int], fmpq | None] = {}
        self._tell_names_from_sections()

    def _tell_names_from_sections(self) -> None:
        """A variable may be called `gen` or `bin`. Where that starts a line, the indentation must say which it is."""
        names = {token.text for token in self._tokens if token.kind == "name"}
        margin = _indentation(self.peek().text)
        has_indented_entries = re.search(rf"^[^\S\n]{{{margin + 1},}}[^\s\\]", self.source.text, re.MULTILINE)
        for k, token in enumerate(self._tokens[1:-1], 1):
            if token.kind in _SECTIONS and (word := token.text.strip()) in names:
                span = Span(self.source, token.span.end - len(word), token.span.end)
                if _indentation(token.text) > margin:
                    self._tokens[k] = Token("name", word, span)
                elif not (has_indented_entries and self.starts_a_line(k + 1)):
                    hint = (
                        "indent the entries, and put each section's word on a line of its own; or rename the variable"
                    )
                    raise InputError(f"`{word}` is ambiguous: it may be the variable, or start a section", span, hint)

    def check_bare_product(self) -> None:
        """LP has none. In PIP, one may go on to the next line only where a line was too long for it."""
        before = self.peek(-1)
        is_broken_early = self.starts_a_line() and before.span.column < _SHORTEST_WRAPPED_LINE
        follows_a_variable = before.kind == "name" or self.peek(-2).text in ("^", "**")
        if follows_a_variable and (is_broken_early or ending(self.source.name) == ".lp"):
            raise self.expected("`+`, `-` or `*` between two variables")

    def name(self) -> str:
        """Brackets and `!` may be in a name, so what was meant as a formula could pass for one."""
        token = self.peek()
        if token.kind == "name" and token.text.count("(") != token.text.count(")"):
            raise InputError("this format has no brackets for grouping", token.span, "multiply them out")
        if token.text.endswith("!") and self.source.text.startswith("=", token.span.end):
            raise InputError("this format has no `!=`", token.span)
        return super().name()

    def listed_name(self) -> str:
        """One that the model has not used may be a mistake for what would change it."""
        if (token := self.peek()).text not in self.names:
            if any(part in self.names for part in re.split("[,;]", token.text)):
                raise self.expected("names with only spaces between them")
            if _LIKE_A_SECTION.fullmatch(token.text) and self.starts_a_line():
                raise self.expected("a variable of the model, or a section: Bounds, General, Binary, Semi or SOS")
        return self.name()

    def in_section(self) -> bool:
        return self.peek().kind not in (*_SECTIONS, "end")

    def skip_label(self) -> None:
        if self.peek().kind == "label":
            if re.fullmatch(r"bounds?\s*:", self.peek().text, re.IGNORECASE) and self.starts_a_line(1):
                hint = "a section has no colon, and a constraint with this name must start on this line"
                raise InputError(
                    "this is ambiguous: it may start a section, or name a constraint", self.peek().span, hint
                )
            self.take()

    def relation(self) -> list[int]:
        """1 for at least, -1 for at most, and both for equal."""
        text = self.take("relation", "`<=`, `>=` or `=`").text
        return [1] if {">", "≥"} & set(text) else [-1] if {"<", "≤"} & set(text) else [1, -1]

    def value(self) -> fmpq:
        sign = self.sign()
        return fmpq(sign * INFINITE) if self.accept("inf", "infinity") else sign * self.number()

    def side(self, is_left: bool = False) -> tuple[fmpq, list[int]]:
        """A relation and then a value, or on the left a value and then a relation."""
        ways = [] if is_left else self.relation()
        value, token = self.value(), self.peek(-1)
        ways = ways or [-sign for sign in self.relation()]
        if token.kind == "name" and any(value * sign > 0 for sign in ways):
            raise InputError("no number can reach this infinite bound", token.span, "check its sign and its relation")
        return value, ways

    def starts_with_value(self) -> bool:
        k = int(self.peek().text in ("+", "-"))
        is_value = self.peek(k).kind == "number" or self.peek(k).text.lower() in ("inf", "infinity")
        return is_value and self.peek(k + 1).kind == "relation"

    def constraint(self) -> None:
        self.skip_label()
        sides = [self.side(is_left=True)] if self.starts_with_value() else []
        p = constant(0) if self.peek().kind == "relation" else self.polynomial()
        if not sides or self.peek().kind == "relation":
            sides.append(self.side())
        if self.in_section() and not self.starts_a_line() and self.peek().kind != "label":
            raise self.expected("a new line, since only a number can follow the relation")
        for level, ways in sides:
            if len(ways) == 2 or level * ways[0] > -INFINITE:
                self.constraints.append(Sign((p - constant(level)).scaled(ways[0]), EQ if len(ways) == 2 else GE))

    def bound(self) -> None:
        is_name = self.peek().kind == "name" and self.peek().text.lower() not in ("inf", "infinity")
        sides = [] if is_name else [self.side(is_left=True)]
        name = self.name()
        if not sides and self.accept("free"):
            sides = [(fmpq(-INFINITE), [1]), (fmpq(INFINITE), [-1])]
        elif self.peek().kind == "relation":
            sides.append(self.side())
        elif not sides:
            raise InputError(
                f"`{name}` is no section, and as a bound it needs a relation or `free`", self.peek(-1).span
            )
        self.bounds |= {(name, sign): None if x * sign <= -INFINITE else x for x, ways in sides for sign in ways}

    def ordered_set(self) -> None:
        """Such as `name: S2:: x:1 y:2`."""
        if self.peek(1).text != ":":
            self.skip_label()
        if (level := self.peek().text.upper().rstrip(": ")) not in ("S1", "S2") or self.peek(1).text != ":":
            raise self.expected("`S1::` or `S2::`")
        self.take()
        self.take()
        members = []
        while self.peek().kind == "label" and self.peek(1).kind != "label" and self.peek(1).text != ":":
            token = self.take()
            self.names.setdefault(name := token.text.rstrip(": \t"), token.span)
            members.append((self.sign() * self.number(), name))
        self.constraints.append(special_ordered_set(members, int(level[1])))

    def _placed(self, entry: Callable[[], None]) -> None:
        """Read an entry, and note the place of the constraints that it adds."""
        is_labelled, before = self.peek().kind == "label" and self.peek(1).text != ":", len(self.constraints)
        name, start = self.peek().text.rstrip(": \t") * is_labelled, self.peek(int(is_labelled)).span.start
        entry()
        if count := len(self.constraints) - before:
            self.places.append(Place(name, start, self.peek(-1).span.end, count))

    def _sections(self) -> dict[str, list[str]]:
        """Read up to the end, and give the variables that each of the plain lists has."""
        listed: dict[str, list[str]] = {"general": [], "binary": [], "semi": []}
        entries = {"constraints": self.constraint, "bounds": self.bound, "sos": self.ordered_set}
        while self.peek().kind != "last":
            if self.peek().kind == "unsupported":
                raise InputError(f"the section `{self.peek().text.strip()}` is not supported", self.peek().span)
            if self.peek().kind not in (*entries, *listed):
                raise self.expected("`End`" if self.peek().kind == "end" else "`+`, `-` or a new section")
            section = self.take().kind
            while self.in_section():
                if section in listed:
                    listed[section].append(self.listed_name())
                else:
                    self._placed(entries[section])
        self.take()
        self.take("end", "nothing after `End`")
        return listed

    def query(self) -> Query:
        kind, objective = "find", constant(0)
        if self.peek().kind in ("minimize", "maximize"):
            kind = self.take().kind
            self.skip_label()
            objective = self.polynomial() if self.in_section() else objective
        elif self.in_section() or self.peek().kind == "end":
            raise self.expected("`Minimize`, `Maximize` or `Subject to`")
        listed = self._sections()
        columns = {x: Column(self.bounds.get((x, 1), fmpq(0)), self.bounds.get((x, -1))) for x in self.names}
        for name in listed["binary"]:
            columns[name].make_binary()
        for name in listed["semi"]:
            columns[name].is_semicontinuous = True
        constraints = [*self.constraints, *(part for x, column in columns.items() for part in column.constraints(x))]
        integers = integer_constraints(whole := [*listed["general"], *listed["binary"]], constraints)
        kind = "solve" if kind == "find" and marked_kind(self.source.text) == "solve" else kind
        query = file_query(kind, objective, [*constraints, *integers], self.names)
        return replace(query, origin=Listed(self.places, self.source, integers=whole))


def read(source: Source) -> Query:
    return _Reader(source).query()


def _sum(e: Expression) -> str:
    """No line may end inside a term, so its spaces are NULs until the text has been wrapped."""
    return " ".join(f"{sign}\0{text}" for sign, text in signed_terms(e, decimal, "\0", "\0*\0"))


def _lines(query: Query) -> Iterator[str]:
    flat = flattened(query, "PIP", has_integers=True)
    if flat.matrices:
        raise InputError("PIP has no matrix inequalities", hint="write .dat-s or .json")
    if any(abs(e.terms.get((), fmpq(0))) >= INFINITE for e, _ in flat.signs):
        raise InputError("PIP reads a right-hand side of 10^20 or more as infinite", hint="scale the constraint")
    if flat.kind in ("minimize", "maximize"):
        yield from (flat.kind.capitalize(), f" obj: {_sum(flat.objective)}")
    elif flat.kind == "solve":
        yield f"\\ {mark(flat.kind)}"
    yield "Subject to"
    for i, (e, relation) in enumerate(flat.signs, 1):
        level = -e.terms.get((), fmpq(0))
        left = _sum(e + constant(level)) or f"0 {flat.names[0] if flat.names else ''}"
        yield f" c{i}: {left} {'=' if relation == EQ else '>='}\0{decimal(level)}"
    yield "Bounds"
    for name in flat.names:
        choices = flat.integers.get(name)
        yield f" -inf <= {name} <= +inf" if choices is None else f" {choices.start} <= {name} <= {choices.stop - 1}"
    yield from ["General", *(f" {name}" for name in flat.integers)] if flat.integers else ()
    yield "End"


def write(query: Query) -> str:
    """A zero byte stands for a space at which no line may break."""
    wrapped = (textwrap.fill(line, 100, subsequent_indent="   ", break_long_words=False) for line in _lines(query))
    return "\n".join(wrapped).replace("\0", " ") + "\n"
