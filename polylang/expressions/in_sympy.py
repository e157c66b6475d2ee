"""Expressions as SymPy's. Loading this module loads SymPy."""

from __future__ import annotations

from typing import Any

import sympy

from polylang.expressions.expression import (
    ABS,
    LAMBDA_MAX,
    MAX,
    MIN,
    POWER,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    Expression,
)
from polylang.expressions.functions import FUNCTIONS

_OTHER_NAMES = {ABS: "Abs", MIN: "Min", MAX: "Max", "e": "E"}


class root_of(sympy.Function):  # type: ignore[misc]
    """root_of(k, c0, c1, ...): the k-th distinct real root of c0 + c1*Z + ..., once the coefficients are rational."""

    @classmethod
    def eval(cls, position: Any, *coefficients: Any) -> Any:
        if not all(c.is_Rational or c.is_Float for c in coefficients):
            return None
        p = sympy.Poly(list(map(sympy.Rational, reversed(coefficients))), sympy.Symbol("Z"))
        roots = [] if p.is_zero else p.sqf_part().real_roots()
        return roots[position - 1] if position <= len(roots) else sympy.nan


def _applied(name: str, atom: Atom, arguments: list[Any]) -> Any:
    """An atom, whose arguments are SymPy's already."""
    if atom.value is not None:
        return atom.value.to_sympy()
    if atom.kind == VARIABLE:
        return sympy.Symbol(name)
    if atom.is_bracket or (atom.is_unwieldy and atom.arguments[0].rational is not None):
        return arguments[0]
    if atom.kind == ROOT:
        return (sympy.real_root if atom.index % 2 else sympy.root)(arguments[0], atom.index)
    if atom.kind == LAMBDA_MAX:
        return sympy.Function(LAMBDA_MAX)(sympy.ImmutableMatrix(len(atom.rows), len(atom.rows), arguments))
    if atom.rule:
        return atom.rule.to_sympy()
    if atom.box:
        return sympy.Function(atom.box.name)(*arguments)
    if atom.kind == RECIPROCAL:
        return 1 / arguments[0]
    if atom.kind == POWER:
        return arguments[0] ** arguments[1]
    if (function := FUNCTIONS.get(atom.kind)) and function.sympy:
        return function.sympy(sympy, arguments[0])
    known = getattr(sympy, _OTHER_NAMES.get(atom.kind, atom.kind))
    if not arguments:
        return known
    return known(*arguments) if atom.kind in (MIN, MAX) else known(arguments[0])


def converted(whole: Expression) -> Any:
    """SymPy would compute all the digits of a number's huge power, so an expression that has one is not evaluated."""
    built: dict[str, Any] = {}
    is_evaluated = not any(atom.is_unwieldy and not atom.arguments[0].atoms for atom in whole.atoms.values())

    def power(name: str, k: int) -> Any:
        if not (atom := whole.atoms[name]).is_unwieldy or (q := atom.arguments[0].rational) is None:
            return built[name] ** k
        size = sympy.Pow(sympy.Rational(abs(int(q.p)), int(q.q)), sympy.Rational(k, atom.index), evaluate=False)
        return sympy.Mul(-1, size, evaluate=False) if q < 0 and k % 2 else size

    def convert(e: Expression) -> Any:
        products = (
            (*[sympy.Rational(int(c.p), int(c.q))] * (c != 1), *(power(*each) for each in m))
            for m, c in e.terms.items()
        )
        return sympy.Add(*(sympy.Mul(*each, evaluate=is_evaluated) for each in products), evaluate=is_evaluated)

    for name, atom in whole.reached().items():
        built[name] = _applied(name, atom, list(map(convert, atom.arguments)))
    return convert(whole)
