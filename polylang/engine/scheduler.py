"""Runs a plan. Each method works in a process of its own, and its findings go into the ledger.

It alone decides when a method starts, how long it gets, and when an answer stops waiting for a stronger one.
"""

from __future__ import annotations

import importlib
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from polylang.engine import thresholds
from polylang.engine.interface import Cost, Known, Method
from polylang.engine.ledger import Contradiction, Ledger, Rejected
from polylang.engine.plan import Plan, Turn
from polylang.errors import PolylangError, Refusal
from polylang.execution.board import Board
from polylang.execution.processes import TIME_RAN_OUT, Stopped, Worker, posted_faults, ready, stopped_by
from polylang.execution.races import Budget, is_in_haste
from polylang.model.claims import AtLeast, Feasible
from polylang.model.findings import Finding

_LOWEST_PRIORITY = 19


class _Running(NamedTuple):
    turn: Turn
    start: float
    last_call: float


def _ended(turn: Turn, budget: Budget, known: Known) -> Iterator[Finding | None]:
    """The turn's findings, and then None."""
    if turn.is_idle:
        os.nice(_LOWEST_PRIORITY)
    yield from turn.method.run(turn.problem, budget, known)
    yield None


class Scheduler:
    """`on_news` is called whenever the ledger has changed and the work goes on."""

    def __init__(self, plan: Plan, ledger: Ledger, budget: Budget, on_news: Callable[[], None] = lambda: None) -> None:
        self._plan, self._ledger, self._budget, self._on_news = plan, ledger, budget, on_news
        self._waiting, self._assistants = deque(plan.turns), deque(plan.assistants)
        self._beside = deque(plan.beside)
        self._running: dict[Worker[Finding | None], _Running] = {}
        self._start = self._next_turn = time.monotonic()
        self._board: Board[Finding] | None = None
        self._settled_by: Turn | None = None
        self._settled_at = math.inf
        self._failures: dict[str, str] = {}
        self._assisted: set[Method] = set()
        self._is_late = False
        self.started: set[str] = set()
        self.notes: list[str] = []
        """On methods that were passed over."""

    def run(self) -> None:
        try:
            while not self._is_over():
                if not self._start_what_is_due():
                    self._listen()
        finally:
            for worker in self._running:
                worker.stop()

    @property
    def reason(self) -> str:
        """Why the query is not settled. It is empty if the methods did all that they can."""
        causes = [(name, cause) for name, reason in self._failures.items() for cause in reason.split("; ")]
        is_late = self._is_late or any(cause == TIME_RAN_OUT for _, cause in causes)
        is_named = len(self._plan.turns) + len(self._plan.beside) > 1 and (
            is_late or len(set(self._failures.values())) > 1
        )
        listed = [f"{name}: {cause}" if is_named else cause for name, cause in causes if cause != TIME_RAN_OUT]
        unreported = [fault for fault in posted_faults() if is_late and all(fault != cause for _, cause in causes)]
        return "; ".join(dict.fromkeys([*[TIME_RAN_OUT] * is_late, *listed, *unreported]))

    @property
    def _has_turns(self) -> bool:
        return bool(self._waiting) or any(not each.turn.method.assists for each in self._running.values())

    @property
    def _has_main_work(self) -> bool:
        return self._has_turns or bool(self._beside)

    def _patient_until(self) -> float:
        """When the answer in the ledger stops waiting for a stronger one."""
        if (winner := self._settled_by) is None:
            return 0.0
        if self._plan.patience and self._running:
            return self._settled_at + self._plan.patience
        terms = [(each.start, each.turn.assessment) for each in self._running.values()]
        explained = [start + assessment.explains for start, assessment in terms if assessment.explains]
        if explained and not winner.assessment.explains and self._ledger.best.is_infeasible:
            return explained[0]
        if self._plan.is_asked and winner.method.assists and self._has_main_work:
            return math.inf
        waits = winner.assessment.waits
        is_counted = waits < math.inf and self._ledger.best.count is not None
        if not winner.method.defers or is_counted or not self._ledger.could_be_stronger:
            return 0.0
        patience = max((start + assessment.patience for start, assessment in terms), default=0.0)
        return min(patience, self._settled_at + waits)

    def _is_over(self) -> bool:
        if self._settled_by and time.monotonic() >= self._patient_until():
            return True
        if self._budget.is_last_chance and self._ledger.bounds.points:
            return True
        if not self._has_main_work and (self._plan.is_asked or not (self._running or self._assistants)):
            return True
        if time.monotonic() >= (self._budget.last_call if self._running else self._budget.deadline):
            self._is_late = self._has_main_work
            return True
        return False

    def _due_times(self) -> tuple[float, float, float]:
        """Of the next turn in the queue, the next beside it, and the next assistant. An answer that is waiting for a
        stronger one needs no help."""
        is_needed = not self._settled_by or self._settled_by.method.assists
        turn = self._next_turn if self._waiting and is_needed else math.inf
        beside = self._start + self._beside[0].after * self._has_turns if self._beside and is_needed else math.inf
        if not self._assistants or self._settled_by:
            return turn, beside, math.inf
        return turn, beside, self._start + (self._assistants[0].after if self._has_main_work else 0)

    def _start_what_is_due(self) -> bool:
        (turn, beside, assistant), now = self._due_times(), time.monotonic()
        if turn <= now:
            self._next_turn = now + (self._waiting[1].after if len(self._waiting) > 1 else math.inf)
            self._begin(self._waiting.popleft())
        elif beside <= now:
            self._begin(self._beside.popleft())
        elif assistant <= now:
            self._assist(self._assistants.popleft())
        return min(turn, beside, assistant) <= now

    def _assist(self, turn: Turn) -> None:
        """An idle turn is of use only beside other work. It is replaced only if it has been starved, with no point."""
        if turn.is_idle and not self._has_main_work:
            return
        if turn.method in self._assisted:
            starved = [worker for worker, each in self._running.items() if each.turn.method is turn.method]
            if not starved or self._ledger.bounds.points:
                return
            self._stop(starved[0], None)
        self._assisted.add(turn.method)
        self._begin(turn)

    def _budget_for(self, turn: Turn) -> Budget:
        limit, known = turn.assessment.limit, self._ledger.bounds
        if turn.assessment.cost == Cost.OUT_OF_REACH and known.lower is not None and known.upper is not None:
            limit = min(limit, thresholds.AFTER_BOUNDS)
        holds_up_the_next = bool(self._waiting) and self._waiting[0].after == math.inf
        return self._budget.limited(limit, turn.assessment.share if holds_up_the_next else 1)

    def _begin(self, turn: Turn) -> None:
        budget = self._budget_for(turn)
        self.started.add(turn.name)
        if (is_in_haste() or not self._plan.forks) and not turn.method.assists:
            self._run_here(turn, budget)
            return
        if turn.method.heavy_module and turn is self._plan.turns[0]:
            importlib.import_module(turn.method.heavy_module)
        board = self._board = self._board or Board(self._known())
        try:
            worker = Worker(lambda: _ended(turn, budget, board.read))
        except Stopped as stopped:
            self._end(turn, stopped)
        else:
            self._running[worker] = _Running(turn, time.monotonic(), budget.last_call)

    def _run_here(self, turn: Turn, budget: Budget) -> None:
        """Without a fork. Only this process's parent can stop it."""
        try:
            for finding in turn.method.run(turn.problem, budget, self._known):
                self._take(turn, finding)
        except PolylangError:
            raise
        except Exception as error:
            self._end(turn, error if isinstance(error, Refusal) else stopped_by(error))
        else:
            self._end(turn, None)

    def _listen(self) -> None:
        """Until a method says something, or until there is something else to do."""
        times = [*self._due_times(), self._budget.last_call, *(each.last_call for each in self._running.values())]
        speaking = ready(list(self._running), min(*times, self._patient_until() if self._settled_by else math.inf))
        for worker, running in list(self._running.items()):
            try:
                if worker in speaking and (finding := worker.receive()) is not None:
                    self._take(running.turn, finding)
                elif worker in speaking:
                    self._stop(worker, None)
                elif time.monotonic() >= running.last_call:
                    self._stop(worker, Stopped(TIME_RAN_OUT))
            except Refusal as refusal:
                self._stop(worker, refusal)
            if self._is_over():
                return

    def _known(self) -> Finding:
        """Without the proofs, which are large."""
        best = self._ledger.bounds
        return Finding(best.method, [AtLeast.of(best.lower), Feasible(best.points, best.upper)])

    def _take(self, turn: Turn, finding: Finding) -> None:
        self._ledger.enter(turn, finding)
        if self._ledger.is_settled:
            is_its_own = self._ledger.settles(finding) and not turn.method.assists
            self._settled_by = turn if is_its_own or not self._settled_by else self._settled_by
            self._settled_at = min(self._settled_at, time.monotonic())
        if not self._settled_by or self._patient_until() > time.monotonic():
            if self._board:
                self._board.post(self._known())
            self._on_news()

    def _stop(self, worker: Worker[Finding | None], refusal: Refusal | None) -> None:
        worker.stop()
        self._end(self._running.pop(worker).turn, refusal)

    def _end(self, turn: Turn, refusal: Refusal | None) -> None:
        if isinstance(refusal, Contradiction):
            raise refusal
        if isinstance(refusal, Rejected):  # whatever else the method has said is in doubt too
            self._ledger.forget(turn)
            self._settled_by = self._settled_by if self._ledger.is_settled else None
            self.notes.append(str(refusal))
            self._on_news()
        elif refusal and turn.assessment.falls_back and self._budget.remaining:
            self.notes.append(f"{turn.name} did not apply: {refusal}")
        if not turn.method.assists:
            if not any(turn is other for other in self._plan.beside):
                self._next_turn = time.monotonic()
            if refusal and not turn.is_trial:
                self._failures[turn.name] = str(refusal)
