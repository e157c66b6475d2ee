"""Runs statements in a worker process, so that a timeout or Ctrl-C stops them and costs no earlier name."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from polylang.compiler.query import Query
from polylang.compiler.values import Value
from polylang.errors import Source, Unfinished
from polylang.model.result import Result
from polylang.model.status import Status
from polylang.processes import Budget, Stopped, Worker
from polylang.runtime.interpreter import Effect, Environment, Interpreter, effect_of, query_of, solve
from polylang.syntax import tree
from polylang.syntax.parser import parse

Presenter = Callable[[Value], str | None]

# A query that minds its own deadline can say more than one that is killed, so it gets a moment to do so.
_GRACE_SECONDS = 0.3
_RECURSION_LIMIT = 6000


@dataclass(frozen=True)
class Report:
    value: Value | None
    text: str | None
    """What to print."""


@dataclass(frozen=True)
class Options:
    timeout: float | None = None
    """For each statement."""
    digits: int | None = None
    wants_certificate: bool = False

    def budget(self) -> Budget:
        deadline = math.inf if self.timeout is None else time.monotonic() + self.timeout
        return Budget(deadline, digits=max(self.digits or 0, Budget.digits), wants_certificate=self.wants_certificate)


def _unknown(kind: str, stopped: Stopped, start: float) -> Result:
    return Result(query=kind, status=Status.UNKNOWN, reason=str(stopped), seconds=time.monotonic() - start)


def _load_planner() -> None:
    """Import the solvers before forking, or every worker would do it again."""
    import polylang.planner.queries  # noqa: F401


def run_query(query: Query, options: Options) -> Result:
    _load_planner()
    start = time.monotonic()

    def job() -> Iterator[Result]:
        sys.setrecursionlimit(_RECURSION_LIMIT)
        yield solve(query, options.budget())

    try:
        with Worker(job) as worker:
            return worker.receive(options.budget().deadline + _GRACE_SECONDS)
    except Stopped as stopped:
        return _unknown(query.kind, stopped, start)


def run_source(
    source: Source, environment: Environment, options: Options, present: Presenter, path: str | None = None
) -> Iterator[Report]:
    """A report for each statement, as it ends. `path` is the script's file."""
    statements = parse(source)
    if any(map(query_of, statements)):
        _load_planner()
    interpreter = Interpreter(environment, os.path.dirname(path or ""), (os.path.realpath(path),) if path else ())

    def shown(statement: tree.Statement, effect: Effect) -> str | None:
        is_silent = not isinstance(statement, tree.Show) and not query_of(statement)
        return None if is_silent or effect.value is None else present(effect.value)

    def job(pending: Sequence[tree.Statement]) -> Iterator[tuple[Effect, str | None]]:
        sys.setrecursionlimit(_RECURSION_LIMIT)
        for statement in pending:
            effect = interpreter.execute(statement, options.budget())
            yield effect, shown(statement, effect)

    done, start = 0, time.monotonic()
    while done < len(statements):
        try:
            with Worker(lambda pending=statements[done:]: job(pending)) as worker:  # type: ignore[misc]
                while done < len(statements):
                    start = time.monotonic()
                    effect, text = worker.receive(options.budget().deadline + _GRACE_SECONDS)
                    environment.update(effect.changes)
                    done += 1
                    yield Report(effect.value, text)
        except Stopped as stopped:
            statement = statements[done]
            query = query_of(statement)
            if query is None or query.mode == "explain" or not isinstance(statement, tree.Show | tree.Assignment):
                raise Unfinished(str(stopped), statement.span) from None
            effect = effect_of(statement, _unknown(query.kind, stopped, start))
            environment.update(effect.changes)
            done += 1
            yield Report(effect.value, shown(statement, effect))
