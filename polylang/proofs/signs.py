"""The arithmetic of signs. A set of them has those that a number may have."""

from __future__ import annotations

from functools import cache

from flint import fmpq

Signs = frozenset[int]

NEGATIVE, NULL, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
DOWNWARD, NONZERO, UPWARD = NEGATIVE | NULL, NEGATIVE | POSITIVE, NULL | POSITIVE
ANY = NEGATIVE | UPWARD
ACCEPTED = {">=": UPWARD, "<=": UPWARD, ">": POSITIVE, "<": POSITIVE, "==": NULL, "!=": NONZERO}
"""For each comparison, the signs of its gap."""


def sign_of(q: fmpq) -> Signs:
    return POSITIVE if q > 0 else NEGATIVE if q < 0 else NULL


def is_one_sided(signs: Signs) -> bool:
    return not signs >= NONZERO


@cache
def plus(first: Signs, second: Signs) -> Signs:
    pairs = [(a, b) for a in first for b in second]
    return ANY if any(a * b < 0 for a, b in pairs) else frozenset(a or b for a, b in pairs)


@cache
def times(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)


@cache
def raised(signs: Signs, exponent: int) -> Signs:
    """A negative power is defined only if its base is not 0."""
    if exponent == 0:
        return POSITIVE
    return frozenset(a if exponent % 2 else abs(a) for a in signs if a or exponent > 0)


def of_root(radicand: Signs, index: int) -> Signs:
    """Where it is defined."""
    return radicand if index % 2 else UPWARD if 0 in radicand else POSITIVE


def enough_with(first: Signs, wanted: Signs) -> Signs:
    """The signs that a second term may have, if the sum is to have one of those wanted."""
    return frozenset(sign for sign in ANY if plus(first, frozenset({sign})) <= wanted)
