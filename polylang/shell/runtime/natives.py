"""The functions that need more than the compiler can reach: solvers, files and the screen."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

from polylang import limits
from polylang.compiler import symbolic
from polylang.compiler.values import Native, Value, as_integer, mismatch
from polylang.errors import InputError
from polylang.render.results import Style, result_text
from polylang.result import Result
from polylang.shell.runtime.analysis import integrate, limit, taylor
from polylang.shell.runtime.programs import print_values
from polylang.shell.runtime.squares import sos
from polylang.shell.runtime.tables import Read, ReadTable, Write


def _show(value: Value, digits: Value | None = None) -> Value:
    """show(r), show(r, digits): a result in full, with every point and the whole minimal polynomial."""
    if not isinstance(value, Result):
        raise mismatch("a result", value)
    if not 1 <= (shown := Style.digits if digits is None else as_integer(digits)) <= limits.DIGITS:
        raise InputError(f"the digits must be from 1 to the limit of {limits.DIGITS:,}")
    return result_text(value, Style(shown, sys.maxsize, math.inf, math.inf))


def _latex(value: Value) -> Value:
    """latex(a): LaTeX source for any value, such as a matrix, a constraint, a result or its proof."""
    from polylang.render.sources import source

    return source(value)


@dataclass(frozen=True)
class _RootOf:
    __doc__ = symbolic.root_of.__doc__

    parameters: frozenset[str]

    def __call__(self, polynomial: Value, position: Value) -> Value:
        return symbolic.root_with(self.parameters, polynomial, position)


def natives(folder: str, parameters: frozenset[str] = frozenset()) -> dict[str, Native]:
    """For a script in this folder."""
    found = {"sos": Native(sos), "show": Native(_show), "print": Native(print_values)}
    found |= {"read": Native(Read(folder)), "table": Native(ReadTable(folder)), "write": Native(Write(folder))}
    found |= {"integrate": Native(integrate), "limit": Native(limit), "taylor": Native(taylor), "latex": Native(_latex)}
    return {**found, "root_of": Native(_RootOf(parameters))} if parameters else found


NATIVE = natives("")
