"""Runs statements in a worker process, so that a timeout or Ctrl-C stops them and costs no earlier name."""

from __future__ import annotations

import contextlib
import importlib
import math
import os
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from polylang.compiler import black_box
from polylang.compiler.values import Value
from polylang.errors import Source, Unfinished
from polylang.execution import processes, progress
from polylang.execution.processes import Stopped, Worker
from polylang.model.query import Query
from polylang.model.status import Guarantee
from polylang.result import Result, stopped_short, unknown
from polylang.shell.runtime import ledger
from polylang.shell.runtime.interpreter import Effect, Environment, Interpreter, effect_of, parsed, query_of, solve
from polylang.shell.runtime.parsing import Parsed, parsed_in_time
from polylang.shell.runtime.programs import Listener, Printed, no_help
from polylang.shell.runtime.residents import Resident, recalled
from polylang.shell.runtime.supervision import Options, guarded, prepared, received, started
from polylang.syntax import tree

T = TypeVar("T")
Presenter = Callable[[Value, str | None], str | None]
"""It is also told why the work was stopped, if it was. It then computes nothing that it can do without."""

INTERRUPTED = "it was interrupted"

_NOT_PARSED = "the time ran out while this statement was parsed, and the script ends with it"
_QUESTIONS = "polylang.questions.kinds"
_USUAL_SOLVERS = (
    "polylang.methods.exact.critical",
    "polylang.methods.exact.projection",
    "polylang.methods.exact.rays",
    "polylang.methods.exact.shortcuts",
    "subprocess",
)


class Report(NamedTuple):
    statement: tree.Statement
    changes: Environment
    value: Value | None
    text: str | None
    """What to print."""
    took_effect: bool = True
    deadline: float = math.inf
    """The statement's."""


class _Output(NamedTuple):
    """What a statement prints, or has answered, before its end."""

    value: Value | None
    text: str | None


class _Inner(NamedTuple):
    """The best answer so far to a query inside a statement."""

    result: Result | None


class _Relay:
    """In the worker, it hands a statement's outputs to the parent as they come."""

    def __init__(self, present: Presenter, options: Options) -> None:
        self._present, self._prints_every_answer = present, options.prints_every_answer
        self._latest: Value | None = None

    def text_of(self, value: Value) -> str | None:
        """None for an answer that has just been printed."""
        is_repeated, self._latest = value is self._latest, None
        return None if is_repeated else value if isinstance(value, Printed) else self._present(value, None)

    def show(self, value: Value) -> None:
        processes.hand_over(_Output(value if isinstance(value, Result | Printed) else None, self.text_of(value)))

    def answered(self, value: Value) -> None:
        if self._prints_every_answer:
            self.show(value)
            self._latest = value
        elif isinstance(value, Result):
            processes.hand_over(_Output(value, None))


def _so_far(kind: str, worker: Worker[Any] | None, stop: BaseException, start: float) -> Result:
    """The answer of a query whose worker was stopped."""
    result: Result = worker.interim if worker and isinstance(worker.interim, Result) else unknown(kind, "")
    cause = INTERRUPTED if isinstance(stop, KeyboardInterrupt) else str(stop)
    return replace(stopped_short(result, cause), seconds=time.monotonic() - start)


def _load_solvers(is_warm: bool = False) -> None:
    """Import the solvers before forking, or every worker would do it again. A lone query may never need them."""
    is_first = _QUESTIONS not in sys.modules
    for name in [_QUESTIONS] if is_first else [*_USUAL_SOLVERS, *["z3"] * is_warm]:
        importlib.import_module(name)


def presented_late(result: Result, present: Callable[[Result, str], T], stop: BaseException, options: Options) -> T:
    """For an answer whose statement has been stopped: the fullest form of it that can be printed in a moment."""
    from polylang.shell.runtime.abridged import in_digits, outline

    cause, worker = INTERRUPTED if isinstance(stop, KeyboardInterrupt) else str(stop), None
    options = options.in_overtime(options.deadline())

    def job() -> Iterator[T]:
        if (rough := in_digits(result)) is not None:
            processes.interim(present(rough, cause))
        yield present(result, cause)

    try:
        with started(job, options) as worker:
            return received(worker, options)
    except Stopped as stopped:
        quicker: T | None = worker.interim if worker else None
        return present(outline(result, str(stopped)), cause) if quicker is None else quicker


def presented(result: Result, present: Callable[[Result, str | None], T], options: Options) -> T:
    """In the time that is left to its statement, or else late. The answer goes with a `KeyboardInterrupt`."""
    try:
        return guarded(lambda: present(result, None), replace(options, scheduler=None))
    except Stopped as stopped:
        return presented_late(result, present, stopped, options)
    except KeyboardInterrupt as interrupt:
        _leave_with(interrupt, result, options)
        raise


def _leave_with(interrupt: KeyboardInterrupt, result: Result, options: Options) -> None:
    """Ctrl-C must still stop the caller, so what the query had found goes with the exception."""
    interrupt.result = result  # type: ignore[attr-defined]
    interrupt.add_note(presented_late(result, lambda each, _: str(each), interrupt, replace(options, ends=0)))


def run_query(query: Query, options: Options, restore: Callable[[Result], Result] = lambda result: result) -> Result:
    """`restore` puts the result in the caller's terms."""
    _load_solvers()
    start, worker = time.monotonic(), None

    try:
        with started(lambda: [solve(query, options.budget())], options) as worker:
            return restore(received(worker, options))
    except (Stopped, KeyboardInterrupt) as stop:
        result = _so_far(query.kind, worker, stop, start)
        result = restore(replace(result, notes=tuple(dict.fromkeys([*query.notes, *result.notes]))))
        if isinstance(stop, Stopped):
            return result
        _leave_with(stop, result, options)
        raise


def _has_a_query(statement: tree.Statement) -> bool:
    return bool(query_of(statement)) or any(isinstance(node, tree.Query) for node in tree.nodes_in(statement))


def _prints_an_answer(statement: tree.Statement, effect: Effect) -> bool:
    return isinstance(effect.value, Result) and (isinstance(statement, tree.Show) or query_of(statement) is not None)


def run_source(
    source: Source,
    environment: Environment,
    options: Options,
    present: Presenter,
    path: str | None = None,
    script: Parsed | None = None,
    help_on: Callable[[str, Any], str] = no_help,
) -> Iterator[Report]:
    """A report for each statement, as it ends. `path` is the script's file, and `script` the source, if it is parsed.

    Before that, each thing that it prints on the way has one, which takes no effect.
    A query that Ctrl-C stops has a report too, and the `KeyboardInterrupt` follows it.
    """
    folder = os.path.dirname(path or "")
    script = script or parsed_in_time(source, environment.names, folder, options.timeout)
    statements, is_warm = script.statements, isinstance(environment.last, Result)
    if is_warm or any(map(_has_a_query, statements)):
        _load_solvers(is_warm)
    itself = (os.path.realpath(path),) if path else ()
    environment.inputs |= frozenset(itself)
    interpreter = Interpreter(environment, folder, itself, options.saves_pictures)

    def job(pending: Sequence[tree.Statement], options: Options) -> Iterator[tuple[Effect | None, str | None]]:
        ledger.begin(environment.inputs, options.outputs)
        ledger.reserve_pictures(pending, folder)
        for statement in pending:
            relay, digits = _Relay(present, options), options.digits or Listener().digits
            listener = Listener(relay.show, relay.answered, lambda r: processes.interim(_Inner(r)), digits, help_on)
            effect = replace(interpreter, listener=listener).execute(statement, options.budget())
            if isinstance(statement, tree.Definition) and not statement.defaults:
                yield None, None  # it holds the script and every function before it, so the parent makes its own
            elif _prints_an_answer(statement, effect):
                yield effect, None  # so that a stop while it is printed does not lose it
                progress.stage("printing")
                yield None, relay.text_of(cast(Result, effect.value))
            else:
                is_printed = isinstance(statement, tree.Show | tree.Help) or query_of(statement)
                yield effect, relay.text_of(effect.value) if is_printed and effect.value is not None else None

    def serve(request: tuple[Source, Options]) -> Iterator[tuple[Effect | None, str | None]]:
        return job(parsed(request[0], environment.names, folder), request[1])

    def worker_from(first: int) -> contextlib.AbstractContextManager[Worker[tuple[Effect | None, str | None]]]:
        rest = partial(job, statements[first:], options)
        # A Python function may have changed since a worker was forked.
        if not (is_warm and options.keeps_worker) or options.scheduler is not None or black_box.any_living():
            return started(rest, options)
        settings = (replace(options, timeout=None), present, path)
        idle = None if first else recalled((source, options), environment, settings)
        return idle or Resident(partial(prepared, rest, options), serve, environment, settings)

    def stopped_query(statement: tree.Statement, worker: Worker[Any] | None, stop: BaseException) -> Report | None:
        """None for any other statement. Ctrl-C leaves `_` alone, and assigns only an answer that says something."""
        query = query_of(statement)
        if query is None or query.mode == "explain" or not isinstance(statement, tree.Show | tree.Assignment):
            return None
        result = _so_far(query.kind, worker, stop, start)
        return late_report(statement, result, effect_of(statement, result).changes, stop)

    def late_report(statement: tree.Statement, result: Result, changes: Environment, stop: BaseException) -> Report:
        if isinstance(stop, KeyboardInterrupt):
            _leave_with(stop, result, allowed)
            changes = Environment(changes.names if result.guarantee != Guarantee.NONE or result.points else {})
        environment.update(changes)
        has_changes = bool(changes.names) or changes.last is not None
        text = presented_late(result, present, stop, allowed)
        return Report(statement, changes, result, text, has_changes and statement is not script.cut, allowed.deadline())

    def report_at(stop: BaseException) -> Report | None:
        """Of the statement that was running. It has its `effect` already if the stop came while that was printed."""
        if effect and isinstance(effect.value, Result):
            return late_report(statements[done], effect.value, effect.changes, stop)
        return stopped_query(statements[done], worker, stop)

    def ending(worker: Worker[Any]) -> Generator[Report, None, tuple[Effect | None, str | None]]:
        """The running statement's outputs, and then how it has ended."""
        while isinstance(message := received(worker, allowed), _Output):
            yield Report(statements[done], Environment(), *message, False, allowed.deadline())
            if allowed.is_overdue():  # a loop that prints without pause never lets the wait run out
                raise Stopped(processes.TIME_RAN_OUT)
        return cast(tuple[Effect | None, str | None], message)

    def stopped_inside(stop: BaseException) -> Iterator[Report]:
        """What the query inside the running statement had found, if one was under way."""
        if worker and isinstance(worker.interim, _Inner) and (found := worker.interim.result) is not None:
            result = stopped_short(found, INTERRUPTED if isinstance(stop, KeyboardInterrupt) else str(stop))
            yield Report(statements[done], Environment(), result, presented_late(result, present, stop, allowed), False)

    allowed = options.begun()
    done, start = 0, time.monotonic()
    while done < len(statements):
        worker, effect, is_working = None, None, False
        try:
            with worker_from(done) as worker:
                while done < len(statements):
                    parsing = script.seconds.get(done, 0.0)
                    start, allowed, effect, is_working = time.monotonic(), options.begun(parsing), None, True
                    effect, text = yield from ending(worker)
                    effect = effect or interpreter.execute(statements[done], options.budget())
                    if _prints_an_answer(statements[done], effect):
                        _, text = received(worker, allowed)
                    environment.update(effect.changes)
                    if isinstance(worker, Resident):
                        worker.known.update(effect.changes)
                    done, is_working = done + 1, False
                    yield Report(statements[done - 1], effect.changes, effect.value, text, True, allowed.deadline())
        except KeyboardInterrupt as interrupt:
            if is_working and (report := report_at(interrupt)):
                yield report
            elif is_working:
                yield from stopped_inside(interrupt)
            raise
        except Stopped as stopped:
            statement = statements[done]
            if (report := report_at(stopped)) is None:
                yield from stopped_inside(stopped)
                raise Unfinished(str(stopped), statement.span) from None
            done += 1
            yield report
    if script.cut:
        parsing = script.seconds[done]
        start, allowed = time.monotonic() - parsing, options.begun(parsing)
        if (report := stopped_query(script.cut, None, Stopped(_NOT_PARSED))) is None:
            raise Unfinished(_NOT_PARSED, script.cut.span)
        yield report
