"""What makes an exact or a certified number serve in Python code: formats, rounding, and arithmetic with floats.

None of it is for proofs. What it gives is a float, or is rounded.
"""

from __future__ import annotations

import math
import numbers
import operator
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from polylang.storable import Storable

_FORMAT = re.compile(r".*?(?:\.(?P<precision>\d+))?(?P<type>[eEfFgGn%]?)", re.DOTALL)
_FLOAT_DIGITS = 15


def in_floats(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    """`NotImplemented` unless both are numbers."""
    if not (isinstance(left, numbers.Complex) and isinstance(right, numbers.Complex)):
        return NotImplemented
    return operation(*(float(x) if isinstance(x, numbers.Real) else x for x in (left, right)))


def _method(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda self, other: in_floats(operation, self, other)


def _reflected(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda self, other: in_floats(operation, other, self)


class PythonNumber(Storable):
    """A subclass replaces the operators that it can do exactly."""

    __add__, __radd__ = _method(operator.add), _reflected(operator.add)
    __sub__, __rsub__ = _method(operator.sub), _reflected(operator.sub)
    __mul__, __rmul__ = _method(operator.mul), _reflected(operator.mul)
    __truediv__, __rtruediv__ = _method(operator.truediv), _reflected(operator.truediv)
    __floordiv__, __rfloordiv__ = _method(operator.floordiv), _reflected(operator.floordiv)
    __mod__, __rmod__ = _method(operator.mod), _reflected(operator.mod)
    __divmod__, __rdivmod__ = _method(divmod), _reflected(divmod)
    __pow__, __rpow__ = _method(operator.pow), _reflected(operator.pow)
    imag = 0

    @property
    def real(self) -> Any:
        return self

    def conjugate(self) -> Any:
        return self

    def __pos__(self) -> Any:
        return self

    def _stand_in(self, places: int) -> Fraction:
        """A rational that rounds as this number does, in every way, to up to so many decimal places."""
        raise NotImplementedError

    def __floor__(self) -> int:
        return math.floor(self._stand_in(0))

    def __ceil__(self) -> int:
        return math.ceil(self._stand_in(0))

    def __trunc__(self) -> int:
        return math.trunc(self._stand_in(0))

    __int__ = __trunc__

    def __round__(self, places: int | None = None) -> Any:
        """As for a float: an `int`, or with `places` a float."""
        near = self._stand_in(max(places or 0, 0))
        return round(near) if places is None else float(round(near, places))

    def __format__(self, spec: str) -> str:
        """As a float would be, but with true digits past a float's. With no type or precision, as its text is."""
        parts = _FORMAT.fullmatch(spec)
        assert parts, "the pattern takes any text"
        kind, precision = parts["type"], int(parts["precision"] or 6)
        number: Any = self
        if spec.endswith("d") and number == int(self):
            return format(int(self), spec)
        if not kind and not parts["precision"]:
            return format(str(self), spec)
        if kind in ("f", "F", "%"):
            exact = spec if parts["precision"] else f"{spec[:-1]}.{precision}{kind}"
            return format(self._rounded(precision + 2 * (kind == "%")), exact)
        if precision < _FLOAT_DIGITS and (1e-300 < abs(float(number)) < 1e300 or number == 0):
            return format(float(number), spec)
        return format(Decimal(number.decimal(precision + (kind in ("e", "E")) or 1)), spec)

    def _rounded(self, places: int) -> Decimal:
        near = self._stand_in(places)
        digits = Decimal(round(abs(near) * 10**places)).as_tuple().digits
        return Decimal((int(near < 0), digits, -places))


numbers.Real.register(PythonNumber)


class Bound(Storable, Fraction):
    """A fraction that formats as a float does, which Python's own do only from 3.12."""

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec and sys.version_info < (3, 12) else super().__format__(spec)

    def __repr__(self) -> str:
        return repr(Fraction(self))
