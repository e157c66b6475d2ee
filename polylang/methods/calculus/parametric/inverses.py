"""Simpler forms with the same sign, by the inverse of an increasing function."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    HALF_TURN,
    LAMBERT,
    LOG,
    ONE,
    Base,
    Form,
    exponent_of,
    number,
    product,
    total,
)
from polylang.expressions.forms.functions import HALF, exp, log, power, quotient, turn
from polylang.methods.calculus.parametric.normal import BRANCHES, normal, of_monomial

_HIGHEST_POWER = 12
_INCREASING = (ATAN, ASIN, LAMBERT)


class Signs(Protocol):
    """What is known on some set. As an oracle it never splits that."""

    def __call__(self, f: Form) -> int: ...

    def sign(self, f: Form) -> int:
        """The one sign that it has there. Raises `Split` if the set must be divided first."""


def _level_of_a_function(base: Base, level: Form, signs: Signs) -> Form | None:
    """A form with the sign of the base less the level."""
    u = base.argument
    if base.kind in BRANCHES:
        side = 1 if base.kind == LAMBERT else -1
        if signs.sign(level + ONE) == -side:
            return number(side)
        return (u - level * exp(level, signs)).scaled(side)
    if base.kind in (ATAN, ASIN):
        for side in (1, -1):
            if signs.sign(level.scaled(side) - HALF_TURN.scaled(HALF)) >= (base.kind == ASIN):
                return number(-side)
        cosine, sine = turn(level, signs)
        return u * cosine - sine if base.kind == ATAN else u - sine
    return None


def _without_logarithms(logs: dict[Base, Form], rest: Form, signs: Signs) -> Form | None:
    """For the sum of the rest and of each logarithm times its weight: log(A) - log(B) has the sign of A - B."""
    first = max(logs, key=len)
    if not (direction := signs.sign(logs[first])):
        return None
    shares = {base: normal(quotient(weight, logs[first]), signs) for base, weight in logs.items()}
    whole = math.lcm(*(int(q.q) for share in shares.values() if (q := share.rational) is not None))
    whole = whole if whole <= _HIGHEST_POWER else 1

    def factor(base: Base) -> Form:
        share = shares[base].scaled(whole)
        q = share.rational
        return exp(share * base.form, signs) if q is None else power(base.argument, exponent_of(q), signs)

    level = exp(quotient(-rest.scaled(whole), logs[first]), signs)
    return (product(map(factor, logs)) - level).scaled(direction)


def inverted(f: Form, moves: Callable[[Base], bool], signs: Signs) -> Form | None:
    """A form with its sign, if the bases that move are logarithms or one inverse function, in which it is linear."""
    groups = f.collected(moves)
    rest = groups.pop((), Form({}))
    weights = {base: weight for m, weight in groups.items() if (base := of_monomial(m).as_base)}
    if not weights or len(weights) < len(groups):
        return None
    if all(base.kind == LOG for base in weights):
        return _without_logarithms(weights, rest, signs)
    [(base, weight), *others] = weights.items()
    if len(others) == 1 and not rest and others[0][1] == -weight and others[0][0].kind == base.kind in _INCREASING:
        return weight * (base.argument - others[0][0].argument)
    if others or base.kind not in (*BRANCHES, ATAN, ASIN) or not (direction := signs.sign(weight)):
        return None
    found = _level_of_a_function(base, normal(quotient(-rest, weight), signs), signs)
    return None if found is None else found.scaled(direction)


def by_logarithms(first: Form, second: Form, signs: Signs) -> Form:
    """A form with the sign of their sum: the logarithm of the positive one, less that of the size of the other."""
    a, b = signs.sign(first), signs.sign(second)
    if a * b >= 0:
        return number(a or b)
    return total([log(first.scaled(a), signs).scaled(a), log(second.scaled(b), signs).scaled(b)])
