"""The function `latex`: any value that can be printed, as the source of a formula."""

from __future__ import annotations

from collections.abc import Iterable

from polylang.compiler import symbolic
from polylang.compiler.values import Complex, List, Rank, Value, as_items, is_matrix, is_vector, matrix
from polylang.expressions.conditions import Condition, in_sympy
from polylang.expressions.enclosed import is_inexact, number_of
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import (
    All,
    Definite,
    Either,
    FiniteSet,
    Formula,
    Fractional,
    Integral,
    Member,
    Quantified,
    RankBound,
    Semidefinite,
    Sign,
    negated,
)
from polylang.expressions.typesetting import escaped, name_latex, sympy_latex
from polylang.model.answer import Answer
from polylang.render.latex import number_latex, result_latex
from polylang.render.values import inline_text

_DIGITS = 12
_INFINITIES = {"inf": r"\infty", "-inf": r"-\infty"}


def _listed(values: Iterable[Value]) -> str:
    return r", \  ".join(map(source, values))


def _of_junction(formula: All | Either) -> str:
    def bracketed(part: Formula) -> str:
        is_compound = isinstance(part, Quantified) or (isinstance(part, All | Either) and len(part.parts) > 1)
        return rf"\left({source(part)}\right)" if is_compound and len(formula.parts) > 1 else source(part)

    joined = (r" \wedge " if isinstance(formula, All) else r" \vee ").join(map(bracketed, formula.parts))
    return joined or escaped(inline_text(formula))


def _of_formula(formula: Formula) -> str:
    match formula:
        case All() | Either():
            return _of_junction(formula)
        case Quantified():
            word = r"\forall" if formula.is_universal else r"\exists"
            return rf"{word} {', '.join(map(name_latex, formula.names))} \colon {source(formula.body)}"
        case Sign() if formula.is_denial and formula.expression.is_partial:
            return rf"\neg \left({source(negated(formula))}\right)"
        case Sign():
            return sympy_latex(in_sympy(formula, is_evaluated=False))
        case Member():
            return rf"{source(formula.expression)} \in {source(formula.choices)}"
        case Integral() | Fractional():
            return (
                source(formula.expression) + (r" \in" if isinstance(formula, Integral) else r" \notin") + r" \mathbb{Z}"
            )
        case Semidefinite() | Definite():
            return source(matrix(formula.rows)) + (r" \succ 0" if isinstance(formula, Definite) else r" \succeq 0")
        case RankBound():
            return source(Rank(formula.rows)) + (r" \leq " if formula.at_most else " > ") + str(formula.bound)
    return escaped(inline_text(formula))


def _is_a_formula_throughout(value: Value) -> bool:
    """Whether it is a scalar with a formula, or a list or a matrix of those."""
    if isinstance(value, List):
        is_flat = (
            all(is_vector(row) for row in value.items)
            if is_matrix(value)
            else not any(isinstance(x, List) for x in value.items)
        )
        return is_flat and all(map(_is_a_formula_throughout, value.items))
    parts = (value.real, value.imag) if isinstance(value, Complex) else (value,)
    return all(isinstance(part, Expression) and not is_inexact(part) for part in parts)


def source(value: Value) -> str:
    if isinstance(value, Condition) or _is_a_formula_throughout(value):
        return str(symbolic.latex(value))
    match value:
        case Expression():
            return number_latex(number_of(value), _DIGITS)
        case Complex():
            return rf"{source(value.real)} + \left({source(value.imag)}\right) i"
        case List() if is_matrix(value) and all(map(is_vector, value.items)):
            rows = r" \\ ".join(" & ".join(map(source, as_items(row))) for row in value.items)
            return rf"\left[\begin{{matrix}}{rows}\end{{matrix}}\right]"
        case List():
            return rf"\left[ {_listed(value.items)}\right]"
        case FiniteSet():
            return rf"\left\{{{_listed(value.items)}\right\}}"
        case range():
            return rf"\left\{{{value.start}, \ldots, {value.stop - 1}\right\}}"
        case Rank():
            return rf"\operatorname{{rank}} {source(matrix(value.rows))}"
        case Answer():
            return result_latex(value, _DIGITS).strip("$")
        case str() if value in _INFINITIES:
            return _INFINITIES[value]
    if isinstance(value, Formula):
        return _of_formula(value)
    lines = [escaped(line) for line in inline_text(value).splitlines()]
    return "".join(lines) if len(lines) <= 1 else r"\begin{array}{l} " + r" \\ ".join(lines) + r" \end{array}"
