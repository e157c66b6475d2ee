"""Answers in the words of SMT-LIB. Irrational numbers and objectives are written as z3 writes them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache

import z3

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, integer, rational, root_position
from polylang.errors import InputError
from polylang.expressions.calculus import at_values
from polylang.expressions.evaluation import exact_value, is_algebraic
from polylang.expressions.expression import Expression
from polylang.formats.smt.commands import Item
from polylang.formats.smt.parser import Parser, Term
from polylang.formats.smt.scripts import Check, Constant, Request
from polylang.formats.smt.terms import DIVISIONS
from polylang.model.answer import Number, any_point, number_in
from polylang.model.status import Status
from polylang.resources import VERSION
from polylang.result import Result

_INFORMATION = {":name": '"polylang"', ":version": f'"{VERSION}"', ":error-behavior": "immediate-exit"}
# For each kind of division, z3's name for the function that gives its value by zero, and its sort.
_AT_ZERO = {"quotient": ("/0", "Real"), "div": ("div0", "Int"), "mod": ("mod0", "Int")}
_DIVIDES = re.compile(r"\((?:/|div|mod)\s(?![\d.]+\s+[1-9][\d.]*\))")  # other than in a fraction such as (/ 1.0 2.0)

AtZero = dict[str, dict[str, str]]
"""For each kind of division, its value by zero for each dividend."""


def verdict(result: Result) -> str:
    """An optimum that is only bounded is `unknown`, or a reader would take its point for the best."""
    if result.status == Status.INFEASIBLE:
        return "unsat"
    is_settled = result.status in (Status.FEASIBLE, Status.OPTIMAL, Status.UNBOUNDED, Status.UNATTAINED)
    return "sat" if is_settled else "unknown"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _error(text: str) -> str:
    return f"(error {_quoted(text)})"


def _signed(text: str) -> str:
    return f"(- {text[1:]})" if text.startswith("-") else text


def _root(x: RealAlgebraic) -> str:
    powers = ["", "x", *(f"(^ x {k})" for k in range(2, x.degree + 1))]
    pairs = [(_signed(str(c)), power) for c, power in zip(x.minpoly, powers, strict=True) if c]
    terms = [c if not power else power if c == "1" else f"(* {c} {power})" for c, power in reversed(pairs)]
    return f"(root-obj (+ {' '.join(terms)}) {root_position(x) + 1})"


def _exact(x: Number) -> Number:
    return RealAlgebraic(x.low) if isinstance(x, Enclosure) and x.low == x.high else x


def number_text(x: Number, sort: str = "Real") -> str:
    """A number of which only digits are known ends with a question mark."""
    if not isinstance(x := _exact(x), RealAlgebraic):
        return _signed(f"{x}?")
    if (q := rational(x)) is None:
        return _root(x)
    if sort != "Real":
        return ("true" if q else "false") if sort == "Bool" else _signed(str(q))
    size = f"{abs(q.p)}.0" if q.q == 1 else f"(/ {abs(q.p)}.0 {q.q}.0)"
    return f"(- {size})" if q < 0 else size


def _values(check: Check, point: Mapping[str, Number]) -> dict[Constant, str]:
    """A constant that no assertion has may be anything."""
    return {each: number_text(point.get(each.name, RealAlgebraic(0)), each.sort) for each in check.constants}


def _at_zero(check: Check, point: Mapping[str, Number]) -> AtZero | None:
    """What the model has chosen for the divisions by zero that it meets. None if its numbers are not exact enough."""
    exact = {name: x for name, value in point.items() if isinstance(x := _exact(value), RealAlgebraic)}
    fractions = {name: q for name, x in exact.items() if (q := rational(x)) is not None}

    def is_known(*parts: Expression) -> bool:
        return all(is_algebraic(e) and exact.keys() >= set(e.variables) for e in parts)

    chosen: AtZero = {}
    for division in check.divisions:
        kind, parts = division.kind, division[1:]
        dividend, divisor, value = (at_values(e, fractions).pruned() for e in parts)  # that settles their floors
        if not is_known(divisor):
            return None
        if rational(exact_value(divisor, exact)) == 0:
            if not is_known(dividend, value):
                return None
            argument, result = (number_text(exact_value(e, exact), _AT_ZERO[kind][1]) for e in (dividend, value))
            chosen.setdefault(kind, {})[argument] = result
    return chosen


def _choice(kind: str, at_zero: AtZero) -> str:
    """A term for the division of x!0 by zero. Any that the assertions leave open is 0."""
    cases = [f"(ite (= x!0 {argument}) {result} " for argument, result in at_zero.get(kind, {}).items()]
    return "".join(cases) + number_text(RealAlgebraic(0), _AT_ZERO[kind][1]) + ")" * len(cases)


class _Model:
    """z3's, with our own choices for the divisions by zero."""

    def __init__(self, check: Check, by_symbol: Mapping[str, str], at_zero: AtZero | None) -> None:
        self.parser = Parser(map(Item, check.context), check.only_reals)
        self._model, self._at_zero = z3.Model(), at_zero
        self._values: dict[int, tuple[Term, Term]] = {}
        for symbol, value in by_symbol.items():
            self._model.update_value(self.parser.term_in(symbol), self._numeral(value))

    def _numeral(self, text: str) -> Term:
        return z3.simplify(self.parser.term_in(text))

    def value(self, term: Term) -> Term:
        """No numeral, unless the model settles it."""
        return self._known(term) if _DIVIDES.search(term.sexpr()) else self._model.eval(term)

    def _known(self, term: Term) -> Term:
        if term.get_id() not in self._values:
            self._values[term.get_id()] = term, self._value(term)  # an id is reused once its term is gone
        return self._values[term.get_id()][1]

    def _value(self, term: Term) -> Term:
        if z3.is_quantifier(term):
            return z3.FreshBool() if _DIVIDES.search(term.sexpr()) else self._model.eval(term)
        operands = list(map(self._known, term.children()))
        if (kind := DIVISIONS.get(term.decl().kind())) and len(operands) == 2:
            dividend, divisor = operands
            if not z3.is_true(z3.simplify(divisor != 0)):
                is_settled = _is_numeral(dividend) and _is_numeral(divisor)
                return self._by_zero(kind, dividend) if is_settled else z3.FreshConst(term.sort())
        return self._model.eval(term.update(*operands) if operands else term)

    def _by_zero(self, kind: str, dividend: Term) -> Term:
        if self._at_zero is None:
            return z3.FreshConst(dividend.sort())
        return self._numeral(f"(let ((x!0 {dividend.sexpr()})) {_choice(kind, self._at_zero)})")


def _is_numeral(term: Term) -> bool:
    tests = (z3.is_true, z3.is_false, z3.is_int_value, z3.is_rational_value, z3.is_algebraic_value)
    return any(test(term) for test in tests)


def _evaluated(check: Check, values: Mapping[Constant, str], at_zero: AtZero | None, request: Request) -> str:
    """z3 does the arithmetic of a term that is more than a name."""
    by_symbol, pairs = {each.symbol: text for each, text in values.items()}, []
    in_z3 = cache(lambda: _Model(check, by_symbol, at_zero))
    for span in request.arguments:
        if (text := by_symbol.get(span.text)) is None:
            if any("?" in value for value in values.values()):
                return _error("the model is known only by its digits, so only its constants have values")
            if not _is_numeral(found := in_z3().value(in_z3().parser.term(Item(span)))):
                return _error(f"the constants of the model do not settle {span.text}")
            text = " ".join(found.sexpr().split())
        pairs.append(f"({span.text} {text})")
    return "(" + "\n ".join(pairs) + ")"


def _objective(result: Result) -> str:
    is_upwards = result.query == "maximize"
    if result.status == Status.UNBOUNDED:
        return "oo" if is_upwards else "(* (- 1) oo)"
    if (value := number_in(result)) is None or verdict(result) != "sat":
        ends = [(result.lower, "(* (- 1) oo)"), (result.upper, "oo")]
        return f"(interval {' '.join(far if x is None else number_text(RealAlgebraic(x)) for x, far in ends)})"
    is_whole = isinstance(value, RealAlgebraic) and integer(value) is not None
    text = number_text(value, "Int" if is_whole else "Real")
    if result.status == Status.UNATTAINED:
        return f"(+ {text} {'(* (- 1) epsilon)' if is_upwards else 'epsilon'})"
    return text


def _information(request: Request, result: Result | None) -> str:
    key = request.arguments[0].text if request.arguments else ""
    if key == ":reason-unknown":
        if result is None or verdict(result) != "unknown":
            return _error("the last check was not unknown")
        return f"({key} {_quoted(result.reason or 'the bounds on the objective did not meet')})"
    return f"({key} {_INFORMATION[key]})" if key in _INFORMATION else "unsupported"


def response(request: Request, check: Check | None, result: Result | None) -> str:
    """`check` is the last one, and `result` its answer."""
    if request.command == "echo":
        if len(request.arguments) != 1:
            raise InputError("`echo` takes one string", request.span)
        return request.arguments[0].text
    if request.command == "get-info":
        return _information(request, result)
    if check and request.is_stale:
        return _error("there is no model, since the assertions have changed: ask (check-sat) again")
    if request.command == "get-objectives" and check and result is not None and result.status != Status.INFEASIBLE:
        lines = [f" ({check.objective} {_objective(result)})"] if check.objective else []
        return "\n".join(["(objectives", *lines, ")"])
    if check is None or result is None or (point := any_point(result)) is None:
        return _error("there is no model")
    values, at_zero = _values(check, point), _at_zero(check, point)
    if request.command == "get-value":
        return _evaluated(check, values, at_zero, request)
    lines = [f"  (define-fun {c.symbol} () {c.sort} {text})" for c, text in values.items()]
    for kind, (name, sort) in _AT_ZERO.items():
        if at_zero and kind in at_zero:
            lines.append(f"  (define-fun {name} ((x!0 {sort}) (x!1 {sort})) {sort} {_choice(kind, at_zero)})")
    return "\n".join(["(", *lines, ")"])
