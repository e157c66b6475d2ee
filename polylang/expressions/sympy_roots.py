"""A root of a polynomial with parameters, for SymPy. Loading this module loads SymPy."""

from __future__ import annotations

from typing import Any

import sympy


class root_of(sympy.Function):  # type: ignore[misc]
    """root_of(k, c0, c1, ...): the k-th distinct real root of c0 + c1*Z + ..., once the coefficients are rational."""

    @classmethod
    def eval(cls, position: Any, *coefficients: Any) -> Any:
        if not all(c.is_Rational or c.is_Float for c in coefficients):
            return None
        p = sympy.Poly(list(map(sympy.Rational, reversed(coefficients))), sympy.Symbol("Z"))
        roots = [] if p.is_zero else p.sqf_part().real_roots()
        return roots[position - 1] if position <= len(roots) else sympy.nan
