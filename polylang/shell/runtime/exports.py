"""Hands a value of the language to Python."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from polylang.compiler.values import Value
from polylang.errors import Unfinished
from polylang.execution.processes import Stopped
from polylang.expressions.enclosed import is_inexact, number_of
from polylang.expressions.evaluation import algebraic_constant
from polylang.expressions.expression import Expression
from polylang.formats.python_values import costly_numbers, to_python
from polylang.formats.symbols import Symbols
from polylang.model.closed import Named
from polylang.shell.runtime.runner import Options, guarded


def _number(e: Expression) -> Any:
    """A certified number stays one, so that it is the true number if it comes back."""
    if is_inexact(e):
        return number_of(e)
    number = algebraic_constant(e)
    return e.source if number is None and isinstance(e, Named) else number


def exported(value: Value, symbols: Symbols, options: Options) -> Any:
    """What may take long is done under the limits on time and memory, as a statement is. Raises `Unfinished`."""
    has_limits = options.timeout is not None or options.memory is not None
    if not has_limits or not (costly := costly_numbers(value)):
        return to_python(value, symbols, _number)
    try:
        numbers = guarded(lambda: [algebraic_constant(e) for e in costly], replace(options, scheduler=None))
    except Stopped as stopped:
        raise Unfinished(f"{stopped} while a number was made exact", hint="N(...) gives its decimals") from None
    known = dict(zip(map(id, costly), numbers, strict=True))
    return to_python(value, symbols, lambda e: known[id(e)] if id(e) in known else _number(e))
