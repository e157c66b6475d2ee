"""The terms of a polynomial, for the formats that write it out."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from flint import fmpq

from polylang.algebra.numbers.notation import sign_of
from polylang.expressions.expression import Expression


def signed_terms(
    e: Expression, number: Callable[[fmpq], object] = str, after_number: str = "*", times: str = "*"
) -> Iterator[tuple[str, str]]:
    """Each term's sign and text. `number` writes a positive coefficient; a coefficient of 1 is left out."""
    for monomial, c in e.ordered_terms():
        powers = times.join(x if k == 1 else f"{x}^{k}" for x, k in monomial)
        size = "" if abs(c) == 1 and monomial else str(number(abs(c)))
        yield sign_of(c), after_number.join(filter(None, [size, powers]))
