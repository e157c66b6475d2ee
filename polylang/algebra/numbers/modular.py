"""Rational polynomials from their images modulo primes."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator

from flint import fmpq, fmpq_poly, fmpz, fmpz_mat, fmpz_poly, nmod_poly

from polylang.algebra import prices
from polylang.errors import Refusal
from polylang.execution import work

_BAD_PRIMES_IN_A_ROW = 20

# The operating system's randomness: no input can be built against it, and forks don't share it.
UNFORESEEABLE = random.SystemRandom()


def primes_below(bound: int) -> Iterator[int]:
    return (n for n in range(bound - 1 - bound % 2, 2, -2) if fmpz(n).is_prime())


def random_primes(low: int = 2**61, high: int = 2**62) -> Iterator[int]:
    """Distinct primes between the bounds, each drawn uniformly and on its own."""
    seen = set()
    while True:
        if (n := UNFORESEEABLE.randrange(low, high) | 1) not in seen and fmpz(n).is_prime():
            seen.add(n)
            yield n


def _reconstructed(residues: fmpz_poly, modulus: fmpz) -> fmpq_poly | None:
    """A polynomial with small rational coefficients that has these residues, if there plainly is one."""
    denominator, coefficients = fmpz(1), []
    for residue in reversed(residues.coeffs()):
        numerator = residue * denominator % modulus
        if 2 * numerator > modulus:
            numerator -= modulus
        if abs(numerator) << 24 > modulus:
            shortest = fmpz_mat([[modulus, 0], [numerator, 1]]).lll()
            numerator, extra = shortest[0, 0], shortest[0, 1]
            if not extra or abs(numerator * extra) << 12 > modulus:
                return None
            denominator *= extra
        coefficients.append(fmpq(numerator, denominator))
    return fmpq_poly(coefficients[::-1])


def lifted_at_random(image: Callable[[int], nmod_poly | None], primes: Iterator[int]) -> fmpz_poly:
    """As `lifted`, for random primes of 30 bits or more, whose images all cost the same.

    Their number varies with their sizes. So the work that is counted is that of as many as the result could need.
    """
    start, costs = work.spent(), []

    def measured(prime: int) -> nmod_poly | None:
        before, found = work.spent(), image(prime)
        costs.append(work.spent() - before)
        return found

    try:
        result = lifted(measured, primes)
    except work.OutOfWork:
        work.advance_to(math.inf)
        raise
    enough = math.ceil((2 * result.height_bits() + 14) / 30)
    most = enough + (enough - 1) // 4 + 2  # with those until the next try, and those that confirm it
    work.advance_to(start + most * (costs[0] + 100 + result.length() * most))
    return result


def lifted(image: Callable[[int], nmod_poly | None], primes: Iterator[int], confirmations: int = 2) -> fmpz_poly:
    """The primitive polynomial whose monic images `image(prime)` gives.

    `image` returns None at a prime that it knows to be bad, and may return a polynomial of lower degree at others.
    The result has agreed with `confirmations` primes that took no part in finding it.
    """
    residues, modulus, used, next_try, bad = fmpz_poly(), fmpz(1), 0, 1, 0
    guess: fmpq_poly | None = None
    agreed = 0
    for prime in primes:
        found = image(prime)
        if found is None or found.degree() < residues.degree():
            if (bad := bad + 1) > _BAD_PRIMES_IN_A_ROW:
                break
            continue
        bad = 0
        if found.degree() > residues.degree():
            residues, modulus, used, next_try, guess = fmpz_poly(), fmpz(1), 0, 1, None
        if guess is not None and nmod_poly(guess.numer(), prime) == found * int(guess.denom() % prime):
            if (agreed := agreed + 1) >= confirmations:
                return guess.numer()
        else:
            guess = None
        correction = (found - nmod_poly(residues, prime)) * pow(int(modulus % prime), -1, prime)
        residues += fmpz_poly([int(c) for c in correction.coeffs()]) * modulus
        modulus, used = modulus * prime, used + 1
        work.spend(50 + residues.length() * (1 + used / 50))
        if guess is None and used >= next_try:
            work.spend(10 * prices.of_gcd(64 * used))
            guess, agreed, next_try = _reconstructed(residues, modulus), 0, used + 1 + used // 4
    raise Refusal("the modular images of a polynomial do not agree")
