"""Hands a value of the language to Python."""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from typing import Any

from polylang.compiler.values import Value
from polylang.errors import Unfinished
from polylang.execution.processes import TIME_RAN_OUT, Stopped
from polylang.expressions.enclosed import is_inexact, number_of
from polylang.expressions.evaluation import algebraic_constant
from polylang.expressions.expression import Expression
from polylang.formats.python_values import costly_numbers, to_python
from polylang.formats.symbols import Symbols
from polylang.model.closed import Named
from polylang.shell.runtime.supervision import Options, guarded

_NUMBERS_BETWEEN_CHECKS = 10_000


def _number(e: Expression) -> Any:
    """A certified number stays one, so that it is the true number if it comes back."""
    if is_inexact(e):
        return number_of(e)
    number = algebraic_constant(e)
    return e.source if number is None and isinstance(e, Named) else number


def exported(value: Value, symbols: Symbols, options: Options) -> Any:
    """What may take long is done under the limits on time and memory, as a statement is. Raises `Unfinished`."""
    has_limits, options = options.timeout is not None or options.memory is not None, options.begun()
    known: dict[int, Any] = {}
    if has_limits and (costly := costly_numbers(value)):
        try:
            numbers = guarded(lambda: [algebraic_constant(e) for e in costly], replace(options, scheduler=None))
        except Stopped as stopped:
            raise Unfinished(f"{stopped} while a number was made exact", hint="N(...) gives its decimals") from None
        known = dict(zip(map(id, costly), numbers, strict=True))
    converted = count(1)

    def number_of(e: Expression) -> Any:
        if next(converted) % _NUMBERS_BETWEEN_CHECKS == 0 and options.is_overdue():
            raise Unfinished(f"{TIME_RAN_OUT} while a long list was converted")
        return known[id(e)] if id(e) in known else _number(e)

    return to_python(value, symbols, number_of)
