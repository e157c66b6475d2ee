"""What an expression needs of the program around it: answers to its queries, and calls of its functions."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from enum import Enum
from typing import Protocol, TypeVar

from polylang.compiler.values import Function, Value
from polylang.errors import InputError
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Formula, fresh_name
from polylang.syntax import tree

T = TypeVar("T")


class Host(Protocol):
    @property
    def names(self) -> Mapping[str, Value]:
        """Those that stand outside any function, as they are now."""

    @property
    def parameters(self) -> frozenset[str]:
        """The names that are declared as parameters."""

    def answer(self, node: tree.Query, scope: Mapping[str, Value]) -> Value: ...

    def decided(self, condition: Formula) -> Formula:
        """True or false, if it takes a query to tell which; otherwise the condition as it is."""

    def finite_limit(self, e: Expression, name: str, point: Expression) -> Expression | None:
        """Through the points of its domain. None if it is infinite."""

    def call(self, function: Function, arguments: Mapping[str, Value]) -> Value: ...


class Effects(Enum):
    """Whether printing and queries take place. Some checks evaluate an expression a second time, or ahead of time."""

    SHOWN, HIDDEN, REFUSED = range(3)


HOST: ContextVar[Host] = ContextVar("host")
EFFECTS = ContextVar("effects", default=Effects.SHOWN)
_STAND_INS = ContextVar[tuple[str, ...]]("stand-ins", default=())


@contextlib.contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextlib.contextmanager
def stand_in(description: str) -> Iterator[str]:
    """The name of a variable that no script can write, and that no enclosing sum or derivative is using."""
    name = fresh_name(description, taken := _STAND_INS.get())
    with setting(_STAND_INS, (*taken, name)):
        yield name


def hidden() -> contextlib.AbstractContextManager[None]:
    """For an evaluation that is not the script's own, and so prints nothing."""
    return setting(EFFECTS, Effects.HIDDEN if EFFECTS.get() is Effects.SHOWN else EFFECTS.get())


def host() -> Host:
    if (found := HOST.get(None)) is None:
        raise InputError("this runs only as part of a script", hint="give its value a name in an earlier statement")
    return found
