"""PIP, the format of the library POLIP, and the LP format that it extends."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, pairwise

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.compiler.evaluator import located
from polylang.errors import InputError, Source, Span
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import All, Formula, Sign
from polylang.formats.flat import decimal, flattened, mark, marked_kind
from polylang.formats.models import (
    GENERAL_CONSTRAINTS,
    INFINITE,
    OF_BINARIES,
    ON_USER_CUTS,
    Column,
    general_constraint,
    special_ordered_set,
    switched,
)
from polylang.formats.problem_files import ending
from polylang.formats.scanning import NUMBER, Scanner, Token
from polylang.formats.terms import signed_terms
from polylang.formats.variables import file_query, integer_constraints, plain_names
from polylang.model.origins import Listed, Place
from polylang.model.query import Query

_SECTIONS = {
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "constraints": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints(?:[^\S\n]+[123](?=[^\S\n]*$))?",
    "cuts": r"user\s+cuts",
    "bounds": r"bounds?",
    "general": r"generals?|gen|integers?",
    "binary": r"binary|binaries|bin",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos",
    "functions": r"general\s+constraints?|gencons",
    "unsupported": r"(?:min|max)imize\s+multi-objectives",
    "last": r"end",
}
_NAME = r"""(?:[^\W\d]|[!#$%&;?@'`{}|~(])(?:[\w!#$%&;?@'`{}|~(),."]|\[[^\s\[\]]*\])*"""
_SHORTEST_WRAPPED_LINE = 60
_AFTER_A_NAME = r"\s*[:<>=≤≥*^]|[^\S\n]+free[^\S\n]*(?:\\|$)"
_LIKE_A_SECTION = re.compile(r"(?i)ints?|(?:inte?g|bina|gener|bound|semi)[a-z]*|bins|sos\d|free|sec|pwlobj|scenario")
# Gurobi writes any name as it is, even `x-y`, and tells a name from a formula by the spaces around it.
_BY_GUROBI = re.compile(r"^\\ LP format - for model browsing", re.MULTILINE)
_NAME_BY_GUROBI = r"(?<!\S)[^-+*^<>=/\[\]().,:\\\d\s][^\s:\\]*"


def _token_pattern(name: str) -> re.Pattern[str]:
    """A label is a name, or any word between spaces, with a colon after it."""
    sections = (rf"(?P<{k}>^[^\S\n]*(?:{_SECTIONS[k]})(?=\s|\\|$)(?!{_AFTER_A_NAME}))" for k in reversed(_SECTIONS))
    others = (
        r"(?P<skip>\n|[^\S\n]+|\\.*)",
        rf"(?P<label>(?>(?<!\S)[^\s:\\]+|{name})[^\S\n]*:)",
        rf"(?P<number>{NUMBER})|(?P<name>{name})",
        r"(?P<relation><=|>=|=<|=>|==|[<>=≤≥])|(?P<symbol>->|\*\*|.)",
    )
    return re.compile("|".join((*sections, *others)), re.IGNORECASE | re.MULTILINE)


def _is_a_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def _indentation(text: str) -> int:
    return len(text) - len(text.lstrip())


class _Reader(Scanner):
    def __init__(self, source: Source) -> None:
        is_by_gurobi = _BY_GUROBI.search(source.text)
        super().__init__(source, _token_pattern(f"{_NAME_BY_GUROBI}|{_NAME}" if is_by_gurobi else _NAME))
        self.notes: list[str] = []
        self.switches: dict[str, Span] = {}
        """The variables of the indicators, and of AND and OR, which must be binary."""
        self.constraints: list[Formula] = []
        self.places: list[Place] = []
        self.bounds: dict[tuple[str, int], fmpq | None] = {}
        self._tell_names_from_sections()
        if is_by_gurobi:
            self._refuse_names_after_digits()
            self._rename(_is_a_name, "is one name, as for Gurobi, which wrote this file")
        if any(token.kind == "functions" for token in self._tokens):  # an atom is known by its text
            self._rename(lambda name: not name.startswith("abs("), "is a variable, and not the function")

    def _refuse_names_after_digits(self) -> None:
        """Gurobi puts a space after a coefficient, so `2_a` may be a name of its."""
        for number, name in pairwise(self._tokens):
            if (number.kind, name.kind) == ("number", "name") and number.span.end == name.span.start:
                span = number.span.to(name.span)
                message = (
                    f"`{span.text}` is ambiguous: it may be a product, or one name to Gurobi, which wrote this file"
                )
                raise InputError(message, span, "put a space after a coefficient, or have Gurobi write MPS")

    def _rename(self, is_fit: Callable[[str], bool], remark: str) -> None:
        """Give another name to each variable whose own could pass for a formula."""
        names = plain_names(dict.fromkeys(token.text for token in self._tokens if token.kind == "name"), is_fit)
        changed = {old: new for old, new in names.items() if old != new}
        for k, token in enumerate(self._tokens):
            if token.kind in ("name", "label") and (old := token.text.rstrip(": \t")) in changed:
                self._tokens[k] = token._replace(text=changed[old] + token.text[len(old) :])
        for old, new in islice(changed.items(), 1):
            self.notes.append(f"`{old}` {remark}; it is called `{new}` here")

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
                raise self.expected("names with spaces around each")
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
        """It may have an indicator before it, such as `b = 1 ->`."""
        self.skip_label()
        if self.peek(3).text != "->" or self.peek(1).text not in ("=", "=="):
            self.constraints += self.comparisons()
            return
        self.switches.setdefault(self.peek().text, self.peek().span)
        name, _, value, _ = self.name(), self.take(), self.number(), self.take()
        if value not in (0, 1):
            raise InputError("an indicator's value is 0 or 1", self.peek(-2).span)
        self.constraints.append(switched(name, value, All(tuple(self.comparisons()))))

    def comparisons(self) -> Iterator[Formula]:
        sides = [self.side(is_left=True)] if self.starts_with_value() else []
        p = constant(0) if self.peek().kind == "relation" else self.polynomial()
        if not sides or self.peek().kind == "relation":
            sides.append(self.side())
        if self.in_section() and not self.starts_a_line() and self.peek().kind != "label":
            raise self.expected("a new line, since only a number can follow the relation")
        for level, ways in sides:
            if len(ways) == 2 or level * ways[0] > -INFINITE:
                yield Sign((p - constant(level)).scaled(ways[0]), EQ if len(ways) == 2 else GE)

    def _operand(self, may_be_a_number: bool) -> Expression:
        if may_be_a_number and self.peek().kind != "name":
            return constant(self.sign() * self.number())
        if self.peek().text.lower() in ("inf", "infinity") and self.peek().text not in self.names:
            raise self.expected("a variable or a finite number")
        return variable(self.listed_name())

    def general_constraint(self) -> None:
        """Such as `r = MAX ( x , y , 2 )`."""
        self.skip_label()
        first, result = self.peek(), variable(self.name())
        if not self.accept("=") or (function := self.peek().text.upper()) not in GENERAL_CONSTRAINTS:
            raise self.expected(f"`=` and one of {', '.join(GENERAL_CONSTRAINTS)}, with spaces around its brackets")
        self.take()
        tokens, operands = [first], list[Expression]()
        while self.accept("," if operands else "("):
            tokens.append(self.peek())
            operands.append(self._operand(may_be_a_number=function not in OF_BINARIES))
        if not self.accept(")"):
            raise self.expected("`,` or `)`, between spaces")
        if function in OF_BINARIES:
            self.switches |= {token.text: token.span for token in tokens}
        self.constraints.append(located(first.span, lambda: general_constraint(function, result, operands)))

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
            if not _is_a_name(name := self.peek().text.rstrip(": \t")):
                raise self.expected("a variable")
            self.names.setdefault(name, self.take().span)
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
        entries = {"constraints": self.constraint, "cuts": self.constraint, "functions": self.general_constraint}
        entries |= {"bounds": self.bound, "sos": self.ordered_set}
        while self.peek().kind != "last":
            if self.peek().kind == "unsupported":
                raise InputError(f"the section `{self.peek().text.strip()}` is not supported", self.peek().span)
            if self.peek().kind not in (*entries, *listed):
                raise self.expected("`End`" if self.peek().kind == "end" else "`+`, `-` or a new section")
            if (section := self.take().kind) == "cuts":
                self.notes.append(ON_USER_CUTS)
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
        whole = [*listed["general"], *listed["binary"]]
        binaries = {name for name in whole if columns[name].is_within_0_and_1}
        for name, span in self.switches.items():
            if name not in binaries:
                raise InputError(f"`{name}` must be 0 or 1", span, "list it under `Binaries`")
        constraints = [*self.constraints, *(part for x, column in columns.items() for part in column.constraints(x))]
        integers = integer_constraints(whole, constraints)
        kind = "solve" if kind == "find" and marked_kind(self.source.text) == "solve" else kind
        query = file_query(kind, objective, [*constraints, *integers], self.names)
        origin = Listed(self.places, self.source, integers=whole)
        return replace(query, origin=origin, notes=tuple(dict.fromkeys(self.notes)))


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
