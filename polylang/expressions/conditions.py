"""Formulas as a person would write them, in the language and in SymPy."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from polylang.errors import InputError
from polylang.expressions.calculus import linear_parts
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import FLOOR, Expression, constant, variable
from polylang.expressions.formulas import All, Either, Formula, Fractional, Integral, Sign, conjuncts, negated
from polylang.expressions.scalars import quotient

_MIRRORED = {">=": "<=", ">": "<", "<=": ">=", "<": ">"}


def positive_first(e: Expression) -> str:
    """1 - a, rather than -a + 1."""
    plus = Expression({m: c for m, c in e.terms.items() if c > 0}, e.atoms)
    is_kept = not plus.terms or e.ordered_terms()[0][1] > 0
    return e.text() if is_kept else f"{plus.text()} - {(e - plus).text()[1:]}"


def _as_a_remainder(e: Expression) -> tuple[Expression, fmpq] | None:
    """If it is a multiple of a variable's remainder by a constant: that, written with `mod`, and the multiple."""
    floors = [name for name in e.used if e.atoms[name].kind == FLOOR]
    if len(floors) != 1 or len(e.variables) != 1 or (parts := linear_parts(e, floors[0])) is None:
        return None
    [name] = e.variables
    if not (slope := e.terms.get(((name, 1),))) or not is_constant(divisor := parts[1].scaled(-1 / slope)):
        return None
    x, [argument] = variable(name), e.atoms[floors[0]].arguments
    if parts[0].terms != x.scaled(slope).terms or argument.terms != quotient(x, divisor).terms:
        return None
    return Expression(e.scaled(1 / slope).terms, e.atoms, f"mod({name}, {divisor})"), slope


def _sides(sign: Sign) -> tuple[Expression, str, Expression]:
    """The variables stand on the left, and the first has a positive coefficient. One that is alone has none."""
    e, operator = sign.expression, str(sign.relation.value)
    moving = Expression({m: c for m, c in e.terms.items() if not is_constant(Expression({m: c}, e.atoms))}, e.atoms)
    if e.display or not moving.terms:
        return e, operator, constant(0)
    if multiple := _as_a_remainder(moving):
        left, slope = multiple
        return left, _MIRRORED.get(operator, operator) if slope < 0 else operator, (moving - e).scaled(1 / slope)
    lead = moving.ordered_terms()[0][1]
    top = [c for m, c in moving.terms.items() if sum(k for _, k in m) == moving.degree > 1]
    if abs(lead) > 1 and -lead / abs(lead) in top:  # b^2 - 4a*c
        lead = -lead
    scale = 1 / lead if len(moving.terms) == 1 else 1 if lead > 0 else -1
    left, right = moving.scaled(scale), (moving - e).scaled(scale)
    if left.degree == 1 and not right.terms and sorted(left.terms.values()) == [-1, 1]:
        right = Expression({m: -c for m, c in left.terms.items() if c < 0}, e.atoms)
        left = left + right
    return left, _MIRRORED.get(operator, operator) if lead < 0 else operator, right


def _needs_its_not(formula: Formula) -> bool:
    """Whether it is a denial that no plain comparison can say, since it also holds where it is undefined."""
    is_of_a_partial_function = isinstance(formula, Sign) and formula.is_denial and formula.expression.is_partial
    return is_of_a_partial_function or isinstance(formula, Fractional)


def _conjunction_text(parts: list[Formula]) -> str:
    """A lower bound that an upper one follows is turned round: 0 < a and a < 2."""
    texts = [f"({text_of(part)})" if isinstance(part, Either) and len(parts) > 1 else text_of(part) for part in parts]
    sides = [_sides(part) if isinstance(part, Sign) and not _needs_its_not(part) else None for part in parts]
    for i, (own, after) in enumerate(zip(sides, sides[1:], strict=False)):  # noqa: RUF007
        if own and after and own[0].terms == after[0].terms and own[1][0] == ">" and after[1][0] == "<":
            texts[i] = f"{positive_first(own[2])} {_MIRRORED[own[1]]} {own[0]}"
    return " and ".join(texts) or "true"


def text_of(formula: Formula) -> str:
    """Of comparisons and integers, joined by `and` and `or`."""
    if isinstance(formula, All):
        return _conjunction_text(list(conjuncts(formula)))
    if isinstance(formula, Either):
        return " or ".join(map(text_of, formula.parts)) or "false"
    if _needs_its_not(formula):
        return f"not {text_of(negated(formula))}"
    if isinstance(formula, Integral):
        return f"{formula.expression} in -inf..inf"
    assert isinstance(formula, Sign)
    left, operator, right = _sides(formula)
    return f"{left.display or positive_first(left)} {operator} {positive_first(right)}"


def in_sympy(formula: Formula, is_evaluated: bool = True) -> Any:
    import sympy

    if isinstance(formula, All | Either):
        return (sympy.And if isinstance(formula, All) else sympy.Or)(*map(in_sympy, formula.parts))
    if isinstance(formula, Integral):
        return sympy.Eq(sympy.Mod(formula.expression.to_sympy(), 1), 0)
    if not isinstance(formula, Sign):
        raise InputError("SymPy has no such relation")
    left, operator, right = _sides(formula)
    return sympy.Rel(left.to_sympy(), right.to_sympy(), operator, evaluate=is_evaluated)


class Condition(All):
    """A solution set, or where a case applies. `str()` gives text that reads back, and `to_sympy()` a relation."""

    def __str__(self) -> str:
        return text_of(self)

    __repr__ = __str__

    def to_sympy(self) -> Any:
        return in_sympy(self)

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        from polylang.expressions.typesetting import sympy_latex

        return f"${sympy_latex(self.to_sympy())}$"
