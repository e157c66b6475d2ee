"""A certified number inside a SymPy expression. A `Float` would come back to polylang as its digits, exactly."""

from __future__ import annotations

from typing import Any

import sympy
from sympy.core.symbol import Str


class Certified(sympy.UnevaluatedExpr):  # type: ignore[misc]
    """It prints and evaluates as its digits, and keeps its bounds and its label."""

    is_commutative = is_real = is_number = True

    def __new__(cls, digits: Any, low: Any, high: Any, label: Any) -> Any:
        return sympy.Expr.__new__(cls, digits, low, high, Str(str(label)))

    def _eval_evalf(self, precision: int) -> Any:
        return sympy.Float(self.args[0], precision=precision)

    def _eval_derivative(self, symbol: Any) -> Any:
        return sympy.S.Zero

    def doit(self, **hints: Any) -> Any:
        return self
