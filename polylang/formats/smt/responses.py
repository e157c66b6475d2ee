"""Answers in the words of SMT-LIB. Irrational numbers and objectives are written as z3 writes them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

import z3

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, integer, rational, root_position
from polylang.errors import InputError
from polylang.formats.smt.commands import Item
from polylang.formats.smt.parser import Parser
from polylang.formats.smt.scripts import Check, Constant, Request
from polylang.model.answer import Number, any_point, number_in
from polylang.model.status import Status
from polylang.resources import VERSION
from polylang.result import Result

_INFORMATION = {":name": '"polylang"', ":version": f'"{VERSION}"', ":error-behavior": "immediate-exit"}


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


def number_text(x: Number, sort: str = "Real") -> str:
    """A number of which only digits are known ends with a question mark."""
    if isinstance(x, Enclosure) and x.low == x.high:
        x = RealAlgebraic(x.low)
    if not isinstance(x, RealAlgebraic):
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


def _parsed_model(check: Check, by_symbol: Mapping[str, str]) -> tuple[Parser, z3.ModelRef]:
    parser, model = Parser(map(Item, check.context)), z3.Model()
    for symbol, value in by_symbol.items():
        model.update_value(parser.term_in(symbol), z3.simplify(parser.term_in(value)))
    return parser, model


def _evaluated(check: Check, values: Mapping[Constant, str], request: Request) -> str:
    """z3 does the arithmetic of a term that is more than a name."""
    by_symbol, pairs = {each.symbol: text for each, text in values.items()}, []
    in_z3 = cache(lambda: _parsed_model(check, by_symbol))
    for span in request.arguments:
        if (text := by_symbol.get(span.text)) is None:
            if any("?" in value for value in values.values()):
                return _error("the model is known only by its digits, so only its constants have values")
            parser, model = in_z3()
            found = model.eval(parser.term(Item(span)))
            numerals = (z3.is_true, z3.is_false, z3.is_int_value, z3.is_rational_value, z3.is_algebraic_value)
            if not any(is_numeral(found) for is_numeral in numerals):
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
        is_unknown = result is not None and verdict(result) == "unknown"
        reason = result and (result.reason or "the bounds on the objective did not meet")
        return f"({key} {_quoted(str(reason))})" if is_unknown else _error("the last check was not unknown")
    return f"({key} {_INFORMATION[key]})" if key in _INFORMATION else "unsupported"


def response(request: Request, check: Check | None, result: Result | None) -> str:
    """`check` is the last one, and `result` its answer."""
    if request.command == "echo":
        if len(request.arguments) != 1:
            raise InputError("`echo` takes one string", request.span)
        return request.arguments[0].text
    if request.command == "get-info":
        return _information(request, result)
    if request.command == "get-objectives" and check and result and result.status != Status.INFEASIBLE:
        lines = [f" ({check.objective} {_objective(result)})"] if check.objective else []
        return "\n".join(["(objectives", *lines, ")"])
    if check is None or result is None or (point := any_point(result)) is None:
        return _error("there is no model")
    values = _values(check, point)
    if request.command == "get-value":
        return _evaluated(check, values, request)
    return "\n".join(["(", *(f"  (define-fun {c.symbol} () {c.sort} {text})" for c, text in values.items()), ")"])
