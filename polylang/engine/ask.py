"""The one way by which a method or a question uses another method."""

from __future__ import annotations

import math

from polylang.engine.interface import Need
from polylang.engine.ledger import Ledger
from polylang.engine.plan import plan_for_a_need
from polylang.engine.scheduler import Scheduler
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.problem import Problem


def ask(problem: Problem, budget: Budget, need: Need = Need.EXACT, patience: float = math.inf) -> Finding:
    """What the first method that settles it finds. Raises `Refusal` if none does.

    The methods run in turn, in this process. Once one has an answer, it gets `patience` more work to better that.
    """
    ledger = Ledger(problem)
    scheduler = Scheduler(plan_for_a_need(need, problem, patience), ledger, budget)
    scheduler.run()
    if not ledger.is_settled:
        raise Refusal(scheduler.reason or "no method settled it")
    return ledger.best
