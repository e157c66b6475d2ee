"""What a script's commands ask for, as steps that hold nothing of z3's and so can leave a worker."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import z3
from flint import fmpq

from polylang import limits
from polylang.compiler.evaluator import located
from polylang.errors import InputError, Source, Span
from polylang.expressions.expression import constant, variables_in
from polylang.expressions.formulas import All, Either, Formula, conjuncts, expressions_in
from polylang.formats.models import Column, model_query
from polylang.formats.smt.commands import Item, commands_of, words_in
from polylang.formats.smt.parser import Parser, Term, as_written
from polylang.formats.smt.terms import Division, Reading, Translator
from polylang.formats.variables import atom_names
from polylang.model.query import Query

_DECLARING = ("declare-const", "declare-fun", "declare-sort", "define-const", "define-fun", "define-sort")
_REQUESTS = ("get-model", "get-value", "get-objectives", "get-info", "echo")
# z3 prints its last model with a solver, as `model-add` and `model-del`. They assert nothing.
_REMARKS = ("set-info", "model-add", "model-del")
_UNANSWERED = ("get-assertions", "get-assignment", "get-option", "get-proof", "get-unsat-core", "get-unsat-assumptions")
_LOGIC_OF_REALS = re.compile(r".*([LN]RAT?|RDL)(_ODE)?")


class Constant(NamedTuple):
    """As it was declared, with its sort and its variable."""

    symbol: str
    sort: str
    name: str


class Check(NamedTuple):
    query: Query
    constants: Sequence[Constant]
    objective: str | None
    context: Sequence[Span]
    """The commands that have declared its names."""
    only_reals: bool
    divisions: Sequence[Division]
    fallback: Fallback | None = None
    """If there is one, the query's points are models, but there may be others."""


class Fallback(NamedTuple):
    """A check with free values for the divisions by zero and outside the domains, so that it has every model."""

    check: Check
    remainder: Formula | None
    """A condition that holds of just those models that the first query lacks, if one is known."""
    doubt: str | None
    """Why its points need not be models."""


class Request(NamedTuple):
    """A command that asks about the last check, or about the solver."""

    command: str
    arguments: Sequence[Span]
    span: Span
    is_stale: bool
    """Whether something has been asserted since the last check, so that its model may not be one."""


Step = Check | Request | str


@dataclass
class _Level:
    """What has been said since a `push`."""

    commands: list[Item] = field(default_factory=list)
    constants: list[tuple[str, Term]] = field(default_factory=list)
    assertions: list[tuple[Span, Term]] = field(default_factory=list)
    objectives: list[tuple[Item, Term]] = field(default_factory=list)


def _only_argument(command: Item) -> Item:
    if not command.arguments:
        raise InputError(f"`{command.head}` needs an argument", command.span)
    return command.arguments[0]


def _listed(command: Item) -> list[Item]:
    if (items := _only_argument(command).items) is None or len(command.arguments) > 1:
        raise InputError(f"`{command.head}` takes one list of terms, in brackets", command.span)
    return items


def _levels_in(command: Item) -> int:
    text = command.arguments[0].text if command.arguments else "1"
    if not (text.isascii() and text.isdigit() and len(text) < 8 and int(text) <= limits.LIST_LENGTH):
        raise InputError(f"expected a number of levels, up to the limit of {limits.LIST_LENGTH:,}", command.span)
    return int(text)


def _column(sort: str) -> Column:
    return Column(fmpq(0), fmpq(1), is_integer=True) if sort == "Bool" else Column(is_integer=sort == "Int")


class _Script:
    def __init__(self, source: Source, has_floors: bool) -> None:
        self._source, self._has_floors = source, has_floors
        self._levels, self._parser = [_Level()], Parser()
        self._prints_success = self._keeps_declarations = self._is_stale = self._only_reals = False

    def _commands(self) -> list[Item]:
        return [command for level in self._levels for command in level.commands]

    def _declaring_level(self) -> _Level:
        return self._levels[0 if self._keeps_declarations else -1]

    def _declare(self, command: Item) -> None:
        self._parser.run(command)
        level = self._declaring_level()
        level.commands.append(command)
        if command.head == "declare-const" or (command.head == "declare-fun" and not command.arguments[1].items):
            term = self._parser.term(symbol := command.arguments[0])
            if z3.is_bool(term) or z3.is_arith(term):
                level.constants.append((symbol.text, term))

    def _assert(self, command: Item) -> None:
        self._levels[-1].assertions += [(command.span, term) for term in self._parser.run(command)]
        if ":named" in command.text:
            self._declaring_level().commands.append(command)

    def _optimize(self, command: Item) -> None:
        if any(level.objectives for level in self._levels):
            raise InputError("polylang takes one objective at a time", command.span, "put each between push and pop")
        self._levels[-1].objectives.append((command, self._parser.term(_only_argument(command))))

    def _unwind(self, command: Item) -> None:
        if command.head == "pop":
            if (count := _levels_in(command)) >= len(self._levels):
                raise InputError("this pops more levels than have been pushed", command.span)
            del self._levels[len(self._levels) - count :]
        elif command.head == "reset-assertions" and self._keeps_declarations:
            self._levels = [replace(self._levels[0], assertions=[], objectives=[])]
        else:
            self._levels = [_Level()]
        if command.head == "reset":
            self._keeps_declarations = self._only_reals = False
        self._parser = Parser(self._commands(), self._only_reals)

    def _set_logic(self, command: Item) -> None:
        """A logic only settles the sort of the numerals. dReal's scripts have integers in a logic of reals."""
        words = (word for word, _ in words_in(Item(Span(self._source, 0, len(self._source.text)))))
        is_of_reals = _LOGIC_OF_REALS.fullmatch(_only_argument(command).text)
        self._only_reals = bool(is_of_reals) and ("Int" not in self._source.text or "Int" not in words)
        self._parser = Parser(self._commands(), self._only_reals)

    def _set_option(self, command: Item) -> None:
        option, is_on = _only_argument(command).text, command.arguments[-1].text == "true"
        if option == ":print-success":
            self._prints_success = is_on
        elif option == ":global-declarations":
            self._keeps_declarations = is_on

    def _check(self, assumed: Sequence[Item], reading: Reading) -> tuple[Check, Translator]:
        constants = self._constants()
        translator = Translator({key: each.name for key, each in constants.items()}, reading, self._has_floors)
        assertions = [pair for level in self._levels for pair in level.assertions]
        for item in assumed:
            if not z3.is_bool(term := self._parser.term(item)):
                raise InputError("an assumption must be Boolean", item.span)
            assertions.append((item.span, term))
        parts = [located(span, partial(translator.formula, term)) for span, term in assertions]
        kind, objective, goal = "find", constant(0), None
        for command, term in (pair for level in self._levels for pair in level.objectives):
            kind, objective = command.head, located(command.span, partial(translator.number, term))
            goal = command.arguments[0].text
        added = dict(translator.global_definitions())
        parts = list(conjuncts(All((*parts, *added.values(), *translator.side_conditions()))))
        used = set(variables_in([objective, *expressions_in(All(tuple(parts)))]))
        columns = {each.name: _column(each.sort) for each in constants.values() if each.name in used}
        columns |= {name: Column(is_integer=name in translator.auxiliaries.integers) for name in added}
        query = replace(model_query(kind, objective, [], columns, parts), hidden=tuple(added))
        context = [each.span for each in self._commands()]
        return Check(query, list(constants.values()), goal, context, self._only_reals, translator.divisions), translator

    def _constants(self) -> dict[int, Constant]:
        """By z3's id of each."""
        declared = [
            (text, term, as_written(term.decl().name())) for each in self._levels for text, term in each.constants
        ]
        names = atom_names(name for _, _, name in declared)
        return {term.get_id(): Constant(text, str(term.sort()), names[name]) for text, term, name in declared}

    def check(self, assumed: Sequence[Item] = ()) -> Check:
        self._is_stale = False
        check, translator = self._check(assumed, Reading.INSIDE)
        if not (translator.exits or translator.has_local_choices):
            return check
        free, translator = self._check(assumed, Reading.FREE)
        if translator.has_local_choices:
            what = "a division by zero, or a function outside its domain," if translator.exits else "a division by zero"
            fallback = Fallback(free, None, f"the answer may depend on what {what} gives, under a quantifier")
            return self._check(assumed, Reading.ZERO)[0]._replace(fallback=fallback)
        names = " or ".join(f"`{name}`" for name in translator.disputed)
        doubt = f"the answer may depend on {names} outside its domain, where solvers disagree" if names else None
        return check._replace(fallback=Fallback(free, Either(tuple(translator.exits)), doubt))

    def _obey(self, command: Item) -> None:
        """A command that has no response of its own."""
        self._is_stale |= command.head in ("assert", "minimize", "maximize")
        if (head := command.head) in _DECLARING:
            self._declare(command)
        elif head == "assert":
            self._assert(command)
        elif head in ("minimize", "maximize"):
            self._optimize(command)
        elif head == "push":
            self._levels += [_Level() for _ in range(_levels_in(command))]
            limits.check(len(self._levels), limits.LIST_LENGTH, "the number of levels")
        elif head in ("pop", "reset", "reset-assertions"):
            self._unwind(command)
        elif head == "set-option":
            self._set_option(command)
        elif head == "set-logic":
            self._set_logic(command)
        elif head not in _REMARKS:
            raise InputError(f"the command `{head[:40]}` is not supported" if head else "expected a command's name")

    def response(self, command: Item) -> Step | None:
        if command.head in ("check-sat", "check-sat-using"):
            return self.check(command.arguments if command.head == "check-sat" else ())
        if command.head == "check-sat-assuming":
            return self.check(_listed(command))
        if command.head in _REQUESTS:
            arguments = _listed(command) if command.head == "get-value" else command.arguments
            return Request(command.head, [each.span for each in arguments], command.span, self._is_stale)
        if command.head in _UNANSWERED:
            return "unsupported"
        self._obey(command)
        return "success" if self._prints_success else None


def steps_of(source: Source, has_floors: bool = True) -> Iterator[Step]:
    """A script that never asks is taken to end with `check-sat`."""
    script, has_asked = _Script(source, has_floors), False
    for command in commands_of(source):
        if command.head == "exit":
            break
        try:
            step = located(command.span, partial(script.response, command))
        except RecursionError:
            raise InputError("the assertions nest past the limit", command.span) from None
        has_asked |= isinstance(step, Check)
        if step is not None:
            yield step
    if not has_asked:
        yield script.check()


def read(source: Source) -> Query:
    *others, last = [step for step in steps_of(source, has_floors=False) if isinstance(step, Check)]
    if others:
        message = f"this script has {len(others) + 1} checks, and only one can be converted or loaded"
        raise InputError(message, hint="keep one `check-sat`, or run the file with: polylang FILE.smt2")
    if last.fallback and last.fallback.doubt:
        raise InputError(f"this can't be converted or loaded: {last.fallback.doubt}")
    return (last.fallback.check if last.fallback else last).query
