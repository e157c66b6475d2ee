"""What FLINT's arithmetic costs, in the units of `execution/work.py`."""

from flint import fmpq_mpoly, fmpz_poly


def of_numbers(bits: float) -> float:
    """The price of a product of two integers of this length: by Toom and Cook, and then by Fourier transforms."""
    words = bits / 64
    return 0.02 if words < 1 else 0.06 + min(0.002 * words**1.6, 0.2 * words)


def of_gcd(bits: float) -> float:
    """The price of the gcd of two integers of this length, which a sum of two fractions needs too."""
    return 20 * of_numbers(bits)


def size(p: fmpz_poly) -> int:
    """The bits in all of its coefficients, if each is as long as the longest."""
    return p.length() * (p.height_bits() + 16)


def of_terms(p: fmpq_mpoly) -> float:
    """The price of a product of two terms like this polynomial's."""
    return 0.01 + of_numbers(p.leading_coefficient().height_bits())


def of_factoring(p: fmpq_mpoly) -> float:
    """The price of factoring a polynomial, which is lifted from one variable to each of the others."""
    degrees = [int(d) for d in p.degrees() if d > 0]
    lifting = len(p) * (sum(degrees) + 10) * (0.03 + of_terms(p))
    return 60 * len(degrees) + lifting + max(degrees, default=0) ** 2 / 3
