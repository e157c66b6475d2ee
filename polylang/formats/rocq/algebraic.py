"""Equations between algebraic numbers, one of which is a `root_of`.

That one is taken for a primitive element. Each other number is shown to be a polynomial in it, and what is then left is
a multiple of its own polynomial.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq, fmpz_mat

from polylang.formats.rocq.boxes import zero_in_its_bracket
from polylang.formats.rocq.evidence import Evidence
from polylang.formats.rocq.notation import Unsupported, exponent_of, minus, polynomial_at, replaced, unfolded, zeros_in
from polylang.formats.rocq.script import Sign, known
from polylang.proofs.intervals.enclosures import enclosure
from polylang.proofs.intervals.roots import polynomial_of
from polylang.proofs.signs import NONZERO, NULL
from polylang.proofs.terms import ONE, ROOT_OF, ZERO, Term, added, multiplied, number

_BITS_FOR_A_COEFFICIENT = 300


def _irrationals(term: Term) -> Iterator[Term]:
    """Its outermost roots of either kind."""
    if (term := unfolded(term)).kind in ("root", ROOT_OF):
        yield term
    else:
        for part in term.parts:
            yield from _irrationals(part)


def _coordinates(x: Term, theta: Term) -> list[fmpq]:
    """A guess at the coefficients of x in the powers of theta, from an integer relation that LLL finds."""
    numbers = [*(theta**k for k in range(1, polynomial_of(theta).degree())), x]
    bits, size = _BITS_FOR_A_COEFFICIENT * len(numbers), len(numbers) + 1
    scaled = [(enclosure(each, {}, 2 * bits).middle * 2**bits).floor() for each in (ONE, *numbers)]
    lattice = fmpz_mat([[*(int(i == j) for j in range(size)), value] for i, value in enumerate(scaled)])
    *weights, own, _ = lattice.lll().tolist()[0]
    if not own or max(map(abs, weights)).bit_length() > _BITS_FOR_A_COEFFICIENT // 3:
        raise Unsupported("an equation between algebraic numbers of different fields")
    return [fmpq(-weight, own) for weight in weights]


def _divided_difference(coefficients: Sequence[Term], x: Term, y: Term) -> Term:
    """The polynomial (f(x) - f(y))/(x - y), for the f that has these coefficients."""
    pairs = ((c, i, k - 1 - i) for k, c in enumerate(coefficients) if c != ZERO for i in range(k))
    return added(multiplied([c, *[x**i] * bool(i), *[y**j] * bool(j)]) for c, i, j in pairs)


def _defining(point: Evidence, x: Term) -> list[Term]:
    """The coefficients of a polynomial that is evidently 0 at x."""
    if x.kind != ROOT_OF:
        return [-x.parts[0], *[ZERO] * (exponent_of(x) - 1), ONE]
    coefficients = list(map(number, polynomial_of(x).coeffs()))
    point.note(known(polynomial_at(coefficients, x), NULL, f"(proj2 {zero_in_its_bracket(point, x)})"))
    return coefficients


def _equal_zeros(point: Evidence, x: Term, y: Term) -> str:
    """A proof of x = y. The polynomial f of x is 0 at y too, and (f(x) - f(y))/(x - y) is not."""
    coefficients = _defining(point, x)
    at_x, at_y = (point.proved(polynomial_at(coefficients, each), NULL) for each in (x, y))
    slope = _divided_difference(coefficients, x, y)
    change = minus(polynomial_at(coefficients, x), polynomial_at(coefficients, y))
    identity = point.equal(Term("*", [minus(x, y), slope]), change)
    tactic = f"exact (equal_zeros {at_x} {at_y} {point.proved(slope, NONZERO)} {identity})"
    return point.have(Term("==", [x, y]), tactic)


def vanishing(point: Evidence, constant: Term) -> Sign:
    """That a constant with a `root_of` is 0. Raises `Unsupported` unless it is so in the field of one such root."""
    theta = min(zeros_in(constant), key=lambda x: (-polynomial_of(x).degree(), polynomial_of(x).height_bits()))
    _defining(point, theta)
    others = [x for x in dict.fromkeys(_irrationals(constant)) if x != theta]
    images = {x: polynomial_at(list(map(number, _coordinates(x, theta))), theta) for x in others}
    equations = [_equal_zeros(point, x, image) for x, image in images.items()]
    null = point.proved(replaced(constant, images), NULL)
    rewriting = "".join(f"rewrite ?{equation}; " for equation in equations)
    return known(constant, NULL, point.have(point.says(constant, NULL), f"{rewriting}exact {null}"))
