"""The count of work, by which every choice is made that a clock would otherwise make.

Code that may run long calls `spend` as it goes, with a price that depends on the sizes of its arguments alone: never
on what a cache holds, on the order of a set, or on a clock. So the count is the same in every run, however busy the
machine is. A unit is about a microsecond of one core; `benchmarks/prices.py` shows where that is far from true.
"""

from __future__ import annotations

import contextlib
import functools
import math
import mmap
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

KILO, MEGA = 10**3, 10**6


class OutOfWork(BaseException):
    """A limit on work was reached. It is no `Exception`, so that only whoever set that limit catches it."""

    def __init__(self, count: float) -> None:
        super().__init__(count)
        self.count = count
        """What the count would have come to."""


def gauges(many: int) -> memoryview[float]:
    """Room for counts of work, in memory that is shared with forked processes."""
    return memoryview(mmap.mmap(-1, 8 * many)).cast("d")


_spent: float = 0
_limit = math.inf
_shown: memoryview[float] | list[float] = [0]
_is_prepaid = False
_paid: dict[Hashable, Any] = {}


def spend(units: float) -> None:
    """Count work that is about to be done. Raises `OutOfWork`, and counts nothing, if it would pass a limit."""
    global _spent
    if _is_prepaid:
        return
    total = _spent + min(units, 1e15) // 1  # whole numbers add up alike in any order
    if total > _limit:
        raise OutOfWork(total)
    _shown[0] = _spent = total


def advance_to(count: float) -> None:
    """Keep up with work that another process does. Past a limit, the count ends at that limit."""
    spend(max(0, min(count, _limit) - _spent))
    if count > _limit and not _is_prepaid:
        raise OutOfWork(_limit + 1)


def spent() -> float:
    """Since the query began."""
    return _spent


def spend_once(key: Hashable, units: float) -> None:
    """For work whose result is cached. Each query pays once, whether or not an earlier one has filled the cache."""
    if not _is_prepaid and key not in _paid:
        spend(units)
        _paid[key] = None


def cached(most: int | None = None) -> Callable[[F], F]:
    """Like `lru_cache`, but each statement and each task starts with an empty one. So the function may `spend`."""

    def decorated(function: F) -> F:
        @functools.wraps(function)
        def call(*arguments: Hashable) -> Any:
            if (own := _paid.get(key := (function, _is_prepaid))) is None:
                own = _paid[key] = functools.lru_cache(most)(function)
            return own(*arguments)

        return cast(F, call)

    return decorated


@contextlib.contextmanager
def prepaid(units: float = 0) -> Iterator[None]:
    """Count this for the block, and nothing inside it: for work that depends on what is cached."""
    global _is_prepaid
    spend(units)
    before, _is_prepaid = _is_prepaid, True
    try:
        yield
    finally:
        _is_prepaid = before


@contextlib.contextmanager
def up_to(limit: float) -> Iterator[None]:
    """Leave the block quietly once the count would pass this. A generator must not yield inside it."""
    global _limit
    outer, _limit = _limit, min(_limit, limit // 1) if limit < math.inf else _limit
    try:
        yield
    except OutOfWork as out:
        if out.count <= limit:
            raise
    finally:
        _limit = outer


def limit() -> float:
    """The lowest of the limits that hold now."""
    return _limit


@contextlib.contextmanager
def with_nothing_paid() -> Iterator[None]:
    """For a task, which must cost the same here as in another process."""
    global _paid
    before, _paid = _paid, {}
    try:
        yield
    finally:
        _paid = before


def show_on(gauge: memoryview[float]) -> None:
    """From now on the count is also written there, for the parent of this process."""
    global _shown
    _shown = gauge
    _shown[0] = _spent


def begin() -> None:
    """Start a count of its own, with no limit and nothing paid: for a query, or for a task in a worker."""
    global _spent, _limit, _shown, _paid
    _spent, _limit, _shown, _paid = 0, math.inf, [0], {}
