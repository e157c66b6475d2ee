"""Runs a plan. Each method works in a process of its own, and its findings go into the ledger.

It alone decides when a method starts, how much work it gets, and when an answer stops waiting for a stronger one. Every
"when" here is a count of work, and findings enter in the order of their counts (`execution/contests.py`). So the ledger
does not depend on the machine's speed, its load or its cores.
"""

from __future__ import annotations

import importlib
import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from polylang.engine import thresholds
from polylang.engine.interface import Cost
from polylang.engine.ledger import Contradiction, Ledger, Rejected
from polylang.engine.plan import Plan, Turn
from polylang.errors import Refusal
from polylang.execution import work
from polylang.execution.contests import Contest, End
from polylang.execution.races import Budget, TooMuchWork, within
from polylang.model.claims import AtLeast, Feasible
from polylang.model.findings import Finding


class Scheduler:
    """`on_news` gets the best of all that has been proved, whenever that has changed and the work goes on. It is for a
    query that is stopped, and may be ahead of the ledger."""

    def __init__(
        self, plan: Plan, ledger: Ledger, budget: Budget, on_news: Callable[[Finding], None] = lambda _: None
    ) -> None:
        self._plan, self._ledger, self._budget, self._on_news = plan, ledger, budget, on_news
        self._so_far, self._has_news = ledger.emptied(), False
        self._waiting, self._beside, self._assistants = deque(plan.turns), deque(plan.beside), deque(plan.assistants)
        self._contest = Contest(self._screened, self._tell)
        self._running: dict[Turn, float] = {}
        """With the count at which each started."""
        self._start = self._next_turn = work.spent()
        self._settled_by: Turn | None = None
        self._settled_at = math.inf
        self._failures: dict[str, str] = {}
        self._contradiction: Contradiction | None = None
        self.started: set[str] = set()
        self.notes: list[str] = []
        """On methods that were passed over."""

    def run(self) -> None:
        with self._contest:
            while not self._is_over():
                if not self._start_what_is_due():
                    self._listen()
        if self._contradiction:
            raise self._contradiction

    @property
    def reason(self) -> str:
        """Why the query is not settled. It is empty if the methods did all that they can."""
        is_named = len(set(self._failures.values())) > 1 or self._has_main_work
        causes = [(name, cause) for name, reason in self._failures.items() for cause in reason.split("; ")]
        return "; ".join(dict.fromkeys(f"{name}: {cause}" if is_named else cause for name, cause in causes))

    @property
    def _has_turns(self) -> bool:
        return bool(self._waiting) or any(not turn.method.assists for turn in self._running)

    @property
    def _has_main_work(self) -> bool:
        return self._has_turns or bool(self._beside)

    def _patient_until(self) -> float:
        """When the answer in the ledger stops waiting for a stronger one."""
        if (winner := self._settled_by) is None:
            return math.inf
        if self._plan.patience and self._running:
            return self._settled_at + self._plan.patience
        terms = [(start, turn.assessment) for turn, start in self._running.items()]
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
        if work.spent() >= self._patient_until() or self._ledger.is_near_enough:
            return True
        return not self._has_main_work and (self._plan.is_asked or not (self._running or self._assistants))

    def _due_counts(self) -> tuple[float, float, float]:
        """Of the next turn in the queue, the next beside it, and the next assistant. An answer that is waiting for a
        stronger one needs no help."""
        if any(turn.assessment.goes_alone for turn in self._running):
            return math.inf, math.inf, math.inf
        is_needed = not self._settled_by or self._settled_by.method.assists
        turn = self._next_turn if self._waiting and is_needed else math.inf
        beside = self._start + self._beside[0].after * self._has_turns if self._beside and is_needed else math.inf
        if not self._assistants or self._settled_by:
            return turn, beside, math.inf
        return turn, beside, self._start + self._assistants[0].after * self._has_main_work

    def _start_what_is_due(self) -> bool:
        (turn, beside, assistant), now = self._due_counts(), work.spent()
        if turn <= now:
            self._next_turn = now + (self._waiting[1].after if len(self._waiting) > 1 else math.inf)
            self._begin(self._waiting.popleft())
        elif beside <= now:
            self._begin(self._beside.popleft())
        elif assistant <= now:
            self._begin(self._assistants.popleft())
        return min(turn, beside, assistant) <= now

    def _budget_for(self, turn: Turn) -> Budget:
        limit, known = turn.assessment.limit, self._ledger.bounds
        if turn.assessment.cost == Cost.OUT_OF_REACH and known.lower is not None and known.upper is not None:
            limit = min(limit, thresholds.AFTER_BOUNDS)
        return self._budget.limited(limit)

    def _begin(self, turn: Turn) -> None:
        """A trial is not told of its limit, or it would leave out the count to keep within it."""
        limited, known = self._budget_for(turn), self._known()
        budget = replace(self._budget, is_brief=not self._plan.forks) if turn.is_trial else limited
        job = partial(turn.method.run, turn.problem, budget, lambda: known)
        self.started.add(turn.name)
        self._running[turn] = work.spent()
        if not self._plan.forks:
            self._run_here(turn, job, limited.limit)
            return
        if turn.method.heavy_module and turn is self._plan.turns[0]:
            importlib.import_module(turn.method.heavy_module)
        handicap = thresholds.HANDICAP_OF_ASSISTANTS if turn.method.assists else 1
        self._contest.start(turn, job, limited.limit, handicap)

    def _run_here(self, turn: Turn, job: Callable[[], Iterable[Finding]], limit: float) -> None:
        """Without a fork, since it has no rival."""
        try:
            findings = within(lambda: iter(job()), limit)
            while finding := within(partial(next, findings, None), min(limit, self._patient_until())):
                with work.prepaid():
                    self._take(turn, self._admitted(turn, finding))
                    if self._is_over():
                        break
                    self._tell()
        except Refusal as refusal:
            self._end(turn, None if self._settled_by and isinstance(refusal, TooMuchWork) else refusal)
        else:
            self._end(turn, None)

    def _listen(self) -> None:
        """Until a method says something, or until there is something else to do."""
        if (event := self._contest.next(min(*self._due_counts(), self._patient_until()))) is None:
            return
        turn, news = event
        if isinstance(news, End):
            self._end(turn, news.error if isinstance(news.error, Refusal) else None)
        else:
            with work.prepaid():
                self._take(turn, news)

    def _known(self) -> Finding:
        """Without the proofs, which are large."""
        best = self._ledger.bounds
        return Finding(best.method, [AtLeast.of(best.lower), Feasible(best.points, best.upper)])

    def _screened(self, turn: Turn, finding: Finding, stamp: float) -> Finding:
        """A proof that can be read, and comes in time, wins whatever its rivals find. So it need not wait for them."""
        finding = self._admitted(turn, finding)
        if finding.is_infeasible and stamp < self._running[turn] + turn.assessment.explains:
            for queue in (self._waiting, self._beside, self._assistants):
                queue.clear()
            for rival in [other for other in self._running if other is not turn]:
                self._contest.stop(rival)
                del self._running[rival]
            self._ledger.keep_only(turn)
            self._settled_by, self._settled_at = None, math.inf
        return finding

    def _admitted(self, turn: Turn, finding: Finding) -> Finding:
        """A finding is checked as soon as it comes, so that a stop does not lose it."""
        self._has_news = True
        try:
            self._so_far.enter(turn, finding := self._ledger.admitted(finding))
        except Rejected:  # whatever else the method has said is in doubt too
            self._so_far.forget(turn)
            raise
        except Contradiction as contradiction:  # it is a fault, so its turn is not waited for
            self._contradiction = contradiction
        return finding

    def _tell(self) -> None:
        if self._contradiction:
            raise self._contradiction
        if self._has_news:
            self._has_news = False
            self._on_news(self._so_far.best)

    def _take(self, turn: Turn, finding: Finding) -> None:
        self._ledger.enter(turn, finding)
        if self._ledger.is_settled:
            is_its_own = self._ledger.settles(finding) and not turn.method.assists
            self._settled_by = turn if is_its_own or not self._settled_by else self._settled_by
            self._settled_at = min(self._settled_at, work.spent())

    def _end(self, turn: Turn, refusal: Refusal | None) -> None:
        del self._running[turn]
        if isinstance(refusal, Contradiction):
            raise refusal
        if isinstance(refusal, Rejected):
            self._ledger.forget(turn)
            if not self._ledger.is_settled:
                self._settled_by, self._settled_at = None, math.inf
            self.notes.append(str(refusal))
        elif refusal and turn.assessment.falls_back:
            self.notes.append(f"{turn.name} did not apply: {refusal}")
        if not turn.method.assists:
            if turn not in self._plan.beside:
                self._next_turn = work.spent()
            if refusal and not turn.is_trial:
                self._failures[turn.name], self._has_news = str(refusal), True
