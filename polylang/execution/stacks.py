"""Calls that nest deeper than one stack of Python's can hold."""

from __future__ import annotations

import contextvars
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

CALLS_ON_ONE_STACK = 8
_calls = contextvars.ContextVar("calls", default=0)


def nested(call: Callable[[], T]) -> T:
    """Every few levels go on in a new thread, which has a stack and a recursion count of its own."""
    from concurrent.futures import ThreadPoolExecutor

    context, level = contextvars.copy_context(), _calls.get() + 1
    context.run(_calls.set, level)
    if level % CALLS_ON_ONE_STACK:
        return context.run(call)
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(context.run, call).result()
