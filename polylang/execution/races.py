"""Functions under a budget of work: alone, or racing each other. The winner is the one that needs the least work."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from polylang.errors import PolylangError, Refusal
from polylang.execution import work
from polylang.execution.contests import TOO_MUCH_WORK, Contest, End
from polylang.execution.processes import stopped_by

__all__ = ["TOO_MUCH_WORK", "Budget", "TooMuchWork", "attempt", "race", "within"]

T = TypeVar("T")

_WORTH_A_FORK = 30 * work.KILO


@dataclass(frozen=True)
class Budget:
    """The work that is allowed, the seed of every random choice, and how much is asked for. It has no deadline: only
    the shell knows that, and stops the whole query."""

    limit: float = math.inf
    """The count of work at which it ends."""
    seed: int = 0
    digits: int = 30
    wants_certificate: bool = False
    memory: float = math.inf
    """Bytes, for all the processes together."""
    is_brief: bool = False
    """Whether the work will be dropped if it is not soon done. Races then go in turn, with no fork."""
    usual_gap: Fraction | None = None
    """For a user's query that has no `within`. Methods read the problem's own `gap`."""
    evidence: list[Any] = field(default_factory=list, compare=False)
    """Where a certificate is wanted, each run of the engine on the user's own query leaves its claims here."""
    prefers_identities: bool = False
    """Whether a certificate's bound is sought as an identity before its cells are exhausted, as Rocq needs."""

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - work.spent())

    @property
    def bits(self) -> int:
        """The accuracy that gives `digits` digits."""
        return int(3.33 * self.digits) + 32

    def limited(self, units: float, share: float = 1.0) -> Budget:
        """A budget of at most `units` of work, and at most `share` of what is left."""
        allowed = min(units, share * self.remaining)
        return replace(self, limit=work.spent() + (allowed // 1 if allowed < math.inf else allowed))


class TooMuchWork(Refusal):
    """A function has reached its limit."""


def within(function: Callable[[], T], limit: float) -> T:
    """Its answer, from this process. A fault in it is a refusal too, as it would be in a worker."""
    with work.up_to(limit):
        try:
            return function()
        except (PolylangError, Refusal):
            raise
        except Exception as error:
            raise stopped_by(error) from None
    raise TooMuchWork(TOO_MUCH_WORK)


def attempt(function: Callable[[], T], budget: Budget) -> T | None:
    """The function's answer, or None if it refuses or overruns the budget."""
    with contextlib.suppress(Refusal):
        return within(function, budget.limit)
    return None


def _once(function: Callable[[], T]) -> Iterator[T]:
    yield function()


def race(functions: Sequence[Callable[[], T]], budget: Budget, head_start: float = 0.0) -> T:
    """The first answer of any function. Each starts `head_start` after the one before, or when that refuses.

    One that has no rival yet is tried in this process, since most answer in less time than a fork takes.
    """
    waiting, reasons = deque(functions), []
    with Contest[int, T]() as contest:
        while waiting or contest:
            if waiting and not contest:
                is_alone = len(waiting) == 1 or budget.is_brief or head_start >= budget.remaining
                limit = budget.limit if is_alone else budget.limited(min(head_start, _WORTH_A_FORK)).limit
                try:
                    return within(waiting[0], limit)
                except Refusal as refusal:
                    if is_alone or not isinstance(refusal, TooMuchWork):
                        reasons.append(str(refusal))
                        waiting.popleft()
                        continue
            if waiting:
                contest.start(len(waiting), partial(_once, waiting.popleft()), budget.limit)
            if event := contest.next(work.spent() + head_start if waiting else math.inf):
                if not isinstance(answer := event[1], End):
                    return answer
                reasons.append(str(answer.error))
    raise Refusal("; ".join(dict.fromkeys(filter(None, reasons))))
