"""Problems in other tools' files: solving one, and converting one."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from polylang.errors import InputError, Source, Span, Unfinished
from polylang.execution.processes import Stopped
from polylang.formats import problem_files
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result, without_coordinates
from polylang.shell.runtime import ledger
from polylang.shell.runtime.interpreter import Environment, Interpreter, parsed, query_of
from polylang.shell.runtime.runner import run_query
from polylang.shell.runtime.supervision import Options, guarded
from polylang.syntax import tree

T = TypeVar("T")


def is_problem_file(path: str | None) -> bool:
    return problem_files.ending(path or "") in problem_files.MODULES


def read_in_time(file: Source | str, reader: Callable[[Source], T], options: Options) -> T:
    """What a reader makes of a text, or of the file at a path. The limits cover its unpacking and decoding too."""

    def read() -> T:
        return problem_files.placed(problem_files.source_of(file) if isinstance(file, str) else file, reader)

    try:
        return guarded(read, options)
    except Stopped as stopped:
        raise Unfinished(f"{file if isinstance(file, str) else file.name} could not be read: {stopped}") from None


def solve_read(query: Query, options: Options) -> Result:
    """The answer has none of the variables that the reader has added."""
    return run_query(replace(query, hidden=()), options, lambda result: without_coordinates(result, query.hidden))


def solve_file(file: Source | str, options: Options) -> Result:
    options = options.begun()
    query = read_in_time(file, problem_files.read, options)
    if (result := solve_read(query, options)).status != Status.INFEASIBLE:
        return result
    from polylang.formats.floats.verdicts import with_doubt_of_floats  # it loads NumPy

    return with_doubt_of_floats(query, result)


def _check_no_query_is_dropped(statements: Sequence[tree.Statement]) -> None:
    """They end with a query. An earlier one must be there for what follows it."""
    needed: set[str] = set()
    for statement in reversed(statements):
        names = {"_", statement.name.text} if isinstance(statement, tree.Assignment) else {"_"}
        if query_of(statement) and statement is not statements[-1] and names.isdisjoint(needed):
            message = "the last query does not use this one, and the converted file can hold only one"
            raise InputError(message, statement.span, "keep only the query that is to be converted")
        needed |= tree.names_in(statement)


def _last_query(source: Source, destination: str, options: Options) -> tuple[Query, Span]:
    """Earlier queries are solved, since the last needs their answers."""
    statements = parsed(source, (), os.path.dirname(source.name))
    if not (positions := [k for k, statement in enumerate(statements) if query_of(statement)]):
        raise InputError(f"{source.name} has no query to convert")
    for output in problem_files.files_of(destination):
        ledger.reserve(output, ledger.may_be_read(statements, os.path.dirname(source.name)))
    _check_no_query_is_dropped(statements[: positions[-1] + 1])
    interpreter = Interpreter(Environment(), os.path.dirname(source.name), (os.path.realpath(source.name),))
    uses_last_value = "_" in tree.names_in(tuple(statements))
    for statement in statements[: positions[-1]]:
        if uses_last_value or not isinstance(statement, tree.Show):
            interpreter.execute(statement, options.budget())
    node = query_of(statements[positions[-1]])
    assert node
    return interpreter.compiled(node), node.span


def convert(origin: str, destination: str, options: Options) -> None:
    from polylang.formats.output import check_writable, write_atomically

    if os.path.splitext(destination)[1].lower() not in (".pl", *problem_files.WRITTEN):
        raise InputError(f"{destination} must end in .pl, {', '.join(problem_files.WRITTEN)}")
    options = options.begun()
    inputs = problem_files.files_of(origin)
    for output in (outputs := problem_files.files_of(destination)):
        check_writable(output, inputs)

    def texts() -> list[str]:
        ledger.begin(inputs, outputs)
        source, is_a_script = problem_files.source_of(origin), not is_problem_file(origin)
        query, span = _last_query(source, destination, options) if is_a_script else (problem_files.read(source), None)
        if span and not is_problem_file(destination):
            return [source.text]
        try:
            return problem_files.written(replace(query, hidden=()), destination)
        except InputError as error:
            error.span = error.span or span
            raise

    try:
        for output, text in zip(outputs, guarded(texts, options), strict=True):
            write_atomically(output, text)
    except Stopped as stopped:
        raise Unfinished(f"{origin} could not be converted: {stopped}") from None
