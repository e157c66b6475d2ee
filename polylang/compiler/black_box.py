"""Python functions that scripts can call."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakValueDictionary

from polylang.algebra.numbers.rationals import parse_number
from polylang.compiler.values import List, Value, as_scalar
from polylang.errors import InputError
from polylang.expressions.evaluation import constant_decimal, is_constant
from polylang.expressions.expression import BLACK_BOX, Atom, Expression, constant, of_atom

_living: WeakValueDictionary[str, BlackBox] = WeakValueDictionary()
_naming = threading.Lock()


def _labelled(label: str) -> BlackBox:
    return _living[label]


def any_living() -> bool:
    return bool(_living)


class BlackBox:
    """At constants it gives a decimal, and elsewhere an atom. Atoms are known by their text, so each living black box
    has a label of its own, which no name of the language can equal."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.name, self.function = name, function
        with _naming:
            self.label = next(label for k in itertools.count(1) if (label := f"{name}#{k}") not in _living)
            _living[self.label] = self

    def __reduce__(self) -> tuple[Callable[[str], BlackBox], tuple[str]]:
        """A worker is a fork, so the label is enough for its parent, and the function need not be picklable."""
        return _labelled, (self.label,)

    def __call__(self, *arguments: Value) -> Value:
        """A Python function takes numbers, or one list of numbers."""
        if len(arguments) == 1 and isinstance(arguments[0], List):
            return self.applied([as_scalar(item) for item in arguments[0].items], as_array=True)
        return self.applied([as_scalar(argument) for argument in arguments], as_array=False)

    def applied(self, arguments: Sequence[Expression], as_array: bool) -> Expression:
        if all(map(is_constant, arguments)):
            value = self.at([float(constant_decimal(e, 20)) for e in arguments], as_array)
            return constant(parse_number(repr(value))).remembering(*arguments)
        text = ", ".join(e.text() for e in arguments)
        atom = Atom(BLACK_BOX, tuple(arguments), int(as_array), box=self)
        return of_atom(f"{self.label}([{text}])" if as_array else f"{self.label}({text})", atom)

    def at(self, point: Sequence[float], as_array: bool) -> float:
        import numpy as np

        from polylang.expressions.floats import number_at

        value = number_at(self.name, lambda x: self.function(np.array(x)) if as_array else self.function(*x), point)
        if not math.isfinite(value):
            raise InputError(f"{self.name} is {value} at {tuple(point)}")
        return value
