"""The derivative of a term, and the conditions under which it has one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

from flint import fmpq

from polylang.execution.work import spend
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import GROUP_SUMS, ONE, PI, ZERO, Term, added, multiplied, number, own_guard, root

_RATES: dict[str, Callable[[Term], Term]] = {
    "exp": lambda u: Term("exp", [u]),
    "log": lambda u: ONE / u,
    "sin": lambda u: Term("cos", [u]),
    "cos": lambda u: -Term("sin", [u]),
    "tan": lambda u: ONE + Term("tan", [u]) ** 2,
    "asin": lambda u: ONE / root(ONE - u**2, 2),
    "acos": lambda u: -(ONE / root(ONE - u**2, 2)),
    "atan": lambda u: ONE / (ONE + u**2),
    "sinh": lambda u: Term("cosh", [u]),
    "cosh": lambda u: Term("sinh", [u]),
    "tanh": lambda u: ONE - Term("tanh", [u]) ** 2,
    "erf": lambda u: number(2) * Term("exp", [-(u**2)]) / root(PI, 2),
    "abs": lambda u: Term("abs", [u]) / u,
    "-": lambda u: number(-1),
}


def _rational_exponent(term: Term) -> fmpq | None:
    """The exponent of a root, or that of a power if it is a number."""
    q = term.parts[1].number if term.kind in ("^", "root") else None
    return 1 / q if q and term.kind == "root" else q


def derivative(term: Term, name: str) -> Term:
    """The derivative in one variable. It is defined, and right, where the term's `smoothness` holds."""

    @cache
    def of(part: Term) -> Term:
        spend(20)
        kind, operands = part.kind, part.operands
        if name not in part.names or not operands:
            return ONE if part.name == name else ZERO
        if kind in ("+", *GROUP_SUMS):
            return added(map(of, operands))
        if kind == "*":
            moving = (i for i, factor in enumerate(operands) if name in factor.names)
            return added(multiplied([*operands[:i], of(operands[i]), *operands[i + 1 :]]) for i in moving)
        if kind in _RATES:
            return _RATES[kind](operands[0]) * of(operands[0])
        if kind not in ("/", "^", "root"):
            raise Invalid(f"`{kind}` has no derivative")
        u, v = operands
        if kind == "/":
            return (of(u) - part * of(v)) / v
        if (q := _rational_exponent(part)) is None:
            return part * (of(v) * Term("log", [u]) + v * of(u) / u)
        return number(q) * Term("^", [u, number(q - 1)]) * of(u) if q else ZERO

    return of(term)


def smoothness(term: Term, name: str) -> Iterator[Term]:
    """Comparisons under which the parts that have this variable are analytic in it, the inner ones first."""
    if name not in term.names:
        return
    for part in term.operands:
        yield from smoothness(part, name)
    if (guard := own_guard(term)) and name in guard.names:
        yield Term(guard.kind.replace(">=", ">"), guard.parts)
    if term.kind == "abs" or (_rational_exponent(term) or fmpq(1)).q > 1:
        yield Term("!=", [term.parts[0], ZERO])
