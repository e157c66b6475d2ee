"""Runs statements in a worker process, so that a timeout or Ctrl-C stops them and costs no earlier name."""

from __future__ import annotations

import contextlib
import importlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from polylang import limits
from polylang.compiler import black_box
from polylang.compiler.values import Value
from polylang.errors import InputError, PolylangError, Source, Unfinished
from polylang.execution import memory, progress, tasks
from polylang.execution.processes import Stopped, TooSlow, Worker
from polylang.execution.races import Budget, allow_haste
from polylang.model.multipliers import Multipliers
from polylang.model.query import Query
from polylang.model.status import Guarantee
from polylang.result import Result, unfinished, unknown
from polylang.shell.runtime import ledger
from polylang.shell.runtime.interpreter import Effect, Environment, Interpreter, effect_of, parsed, query_of, solve
from polylang.shell.runtime.residents import Resident, recalled
from polylang.syntax import tree

T = TypeVar("T")
Presenter = Callable[[Value], str | None]

# A query that minds its own deadline can say more than one that is killed, so it gets a moment to do so.
_GRACE_SECONDS = 0.3
_LAST_CHANCE_AFTER, _LAST_CHANCE_SECONDS = 1.0, 1.5
_SECONDS_FOR_MULTIPLIERS = 10.0
_RECURSION_LIMIT = 6000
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


@dataclass(frozen=True)
class Options:
    timeout: float | None = None
    """For each statement."""
    digits: int | None = None
    wants_certificate: bool = False
    saves_pictures: bool = False
    memory: int | None = None
    """Bytes, for all of a statement's processes together."""
    workers: int | None = None
    """Local processes for independent tasks; by default, one for each core."""
    scheduler: Any = None
    """A Dask scheduler's address, or a client."""
    keeps_worker: bool = False
    """Whether a worker may wait for the next script, once a query has been answered."""
    outputs: tuple[str, ...] = ()
    """The files that will be written after the script, which it therefore must not read."""

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and 1 <= self.workers <= limits.WORKERS):
            raise InputError(f"workers must be from 1 to the limit of {limits.WORKERS:,}")
        if not (self.scheduler is None or isinstance(self.scheduler, str) or hasattr(self.scheduler, "map")):
            raise InputError("the scheduler must be an address or a Dask client")
        if self.timeout is not None and not 0 < self.timeout <= math.inf:
            raise InputError(f"the timeout must be a positive number of seconds, not {self.timeout}")
        if self.digits is not None and not 1 <= self.digits <= limits.DIGITS:
            raise InputError(f"digits must be from 1 to the limit of {limits.DIGITS:,}")

    def budget(self) -> Budget:
        deadline = math.inf if self.timeout is None else time.monotonic() + self.timeout
        digits = max(self.digits or 0, Budget.digits)
        return Budget(deadline, 0, digits, self.wants_certificate, self.memory or math.inf)


def _last_chance(again: Callable[[Budget], object], options: Options) -> Result | None:
    """Local search may have had no processor time yet. `again` answers the interrupted query anew."""
    brief = replace(options, timeout=_LAST_CHANCE_SECONDS, scheduler=None, wants_certificate=False)
    try:
        found = guarded(lambda: again(replace(brief.budget(), is_last_chance=True)), brief)
    except (Stopped, PolylangError):
        return None
    return found if isinstance(found, Result) and found.points else None


def _so_far(
    kind: str, worker: Worker[Any] | None, stop: BaseException, start: float, last_chance: Callable[[], Result | None]
) -> Result:
    """The answer of a query whose worker was stopped."""
    result: Result | None = worker.interim if worker else None
    if result is None and isinstance(stop, KeyboardInterrupt) and time.monotonic() > start + _LAST_CHANCE_AFTER:
        result = last_chance()
    reason = "it was interrupted" if isinstance(stop, KeyboardInterrupt) else stop
    result = unknown(kind, reason) if result is None else unfinished(result, reason)
    return replace(result, seconds=time.monotonic() - start)


def _received(worker: Worker[T], options: Options) -> T:
    with progress.Line() as line, memory.blaming(options.memory):

        def watch() -> None:
            line.refresh()
            if options.memory is not None:
                memory.check(worker.pid, options.memory)

        return worker.receive(options.budget().deadline + _GRACE_SECONDS, watch)


def _prepared(job: Callable[[], Iterable[T]], options: Options, relay: str | None = None) -> Iterable[T]:
    sys.setrecursionlimit(_RECURSION_LIMIT)
    if options.memory is not None:
        memory.restrain(options.memory)
    tasks.configure(options.workers, relay)
    return job()


@contextlib.contextmanager
def _started(job: Callable[[], Iterable[T]], options: Options) -> Iterator[Worker[T]]:
    with contextlib.ExitStack() as stack:
        relay = None
        if options.scheduler is not None:
            from polylang.shell.runtime import cluster

            relay = stack.enter_context(cluster.relay(options.scheduler))
        yield stack.enter_context(Worker(partial(_prepared, job, options, relay)))


def _load_solvers(is_warm: bool = False) -> None:
    """Import the solvers before forking, or every worker would do it again. A lone query may never need them."""
    is_first = _QUESTIONS not in sys.modules
    for name in [_QUESTIONS] if is_first else [*_USUAL_SOLVERS, *["z3"] * is_warm]:
        importlib.import_module(name)


def guarded(work: Callable[[], T], options: Options) -> T:
    """In a worker, under the limits on time and memory. Raises `Stopped` past them."""
    with _started(lambda: [work()], options) as worker:
        return _received(worker, options)


def multipliers_in_time(result: Result, options: Options, digits: int | None = None) -> Multipliers:
    """For a caller who may not want them, so that they get only a little time. With `digits` they are only printed."""
    if result.source is None:
        return Multipliers(None)
    from polylang.numeric.multipliers.findings import multipliers_of

    brief = replace(options, timeout=min(options.timeout or math.inf, _SECONDS_FOR_MULTIPLIERS), scheduler=None)
    try:
        return guarded(lambda: multipliers_of(result, digits), brief)
    except Stopped as stopped:
        return Multipliers(None, f"the multipliers were not found: {stopped}; a script gets them as r.multipliers")


def _leave_with(interrupt: KeyboardInterrupt, result: Result) -> None:
    """Ctrl-C must still stop the caller, so what the query had found goes with the exception."""
    interrupt.result = result  # type: ignore[attr-defined]
    interrupt.add_note(str(result))


def run_query(query: Query, options: Options, restore: Callable[[Result], Result] = lambda result: result) -> Result:
    """`restore` puts the result in the caller's terms."""
    _load_solvers()
    start, worker = time.monotonic(), None

    def job(hasty: bool) -> Iterator[Result]:
        allow_haste(hasty)
        yield solve(query, options.budget())

    try:
        with contextlib.suppress(TooSlow), _started(partial(job, True), options) as worker:
            return restore(_received(worker, options))
        with _started(partial(job, False), options) as worker:
            return restore(_received(worker, options))
    except (Stopped, KeyboardInterrupt) as stop:
        result = _so_far(query.kind, worker, stop, start, partial(_last_chance, partial(solve, query), options))
        result = restore(replace(result, notes=tuple(dict.fromkeys([*query.notes, *result.notes]))))
        if isinstance(stop, Stopped):
            return result
        _leave_with(stop, result)
        raise


def run_source(
    source: Source, environment: Environment, options: Options, present: Presenter, path: str | None = None
) -> Iterator[Report]:
    """A report for each statement, as it ends. `path` is the script's file.

    A query that Ctrl-C stops has a report too, and the `KeyboardInterrupt` follows it.
    """
    folder = os.path.dirname(path or "")
    statements, is_warm = parsed(source, environment.names, folder), isinstance(environment.last, Result)
    if is_warm or any(map(query_of, statements)):
        _load_solvers(is_warm)
    itself = (os.path.realpath(path),) if path else ()
    environment.inputs |= frozenset(itself)
    interpreter = Interpreter(environment, folder, itself, options.saves_pictures)

    def shown(statement: tree.Statement, effect: Effect) -> str | None:
        is_silent = not isinstance(statement, tree.Show) and not query_of(statement)
        return None if is_silent or effect.value is None else present(effect.value)

    def job(pending: Sequence[tree.Statement], options: Options) -> Iterator[tuple[Effect | None, str | None]]:
        ledger.begin(environment.inputs, options.outputs)
        ledger.reserve_pictures(pending, folder)
        for statement in pending:
            allow_haste(statement is not too_slow and query_of(statement) is not None)
            effect = interpreter.execute(statement, options.budget())
            # A definition holds the script and every function before it. The parent has those, and makes its own.
            yield None if isinstance(statement, tree.Definition) else effect, shown(statement, effect)

    def serve(request: tuple[Source, Options]) -> Iterator[tuple[Effect | None, str | None]]:
        return job(parsed(request[0], environment.names, folder), request[1])

    def worker_from(first: int) -> contextlib.AbstractContextManager[Worker[tuple[Effect | None, str | None]]]:
        rest = partial(job, statements[first:], options)
        # A Python function may have changed since a worker was forked.
        if not (is_warm and options.keeps_worker) or options.scheduler is not None or black_box.any_living():
            return _started(rest, options)
        settings = (replace(options, timeout=None), present, path)
        idle = None if first or too_slow else recalled((source, options), environment, settings)
        return idle or Resident(partial(_prepared, rest, options), serve, environment, settings)

    def stopped_query(statement: tree.Statement, worker: Worker[Any] | None, stop: BaseException) -> Report | None:
        """None for any other statement. Ctrl-C leaves `_` alone, and assigns only an answer that says something."""
        query = query_of(statement)
        if query is None or query.mode == "explain" or not isinstance(statement, tree.Show | tree.Assignment):
            return None

        def again(budget: Budget) -> Value | None:
            return None if query.mode == "plot" else interpreter.execute(statement, budget).value

        result = _so_far(query.kind, worker, stop, start, partial(_last_chance, again, options))
        effect = effect_of(statement, result)
        changes = effect.changes
        if isinstance(stop, KeyboardInterrupt):
            _leave_with(stop, result)
            changes = Environment(changes.names if result.guarantee != Guarantee.NONE or result.points else {})
        environment.update(changes)
        has_changes = bool(changes.names) or changes.last is not None
        return Report(statement, changes, result, shown(statement, effect), has_changes)

    done, start = 0, time.monotonic()
    too_slow: tree.Statement | None = None
    while done < len(statements):
        worker, is_working = None, False
        try:
            with worker_from(done) as worker:
                while done < len(statements):
                    start, is_working = time.monotonic(), True
                    effect, text = _received(worker, options)
                    effect = effect or interpreter.execute(statements[done], options.budget())
                    environment.update(effect.changes)
                    if isinstance(worker, Resident):
                        worker.known.update(effect.changes)
                    done, is_working = done + 1, False
                    yield Report(statements[done - 1], effect.changes, effect.value, text)
        except KeyboardInterrupt as interrupt:
            if is_working and (report := stopped_query(statements[done], worker, interrupt)):
                yield report
            raise
        except Stopped as stopped:
            statement = statements[done]
            if isinstance(stopped, TooSlow) and statement is not too_slow:
                too_slow = statement
                continue
            if (report := stopped_query(statement, worker, stopped)) is None:
                raise Unfinished(str(stopped), statement.span) from None
            done += 1
            yield report
