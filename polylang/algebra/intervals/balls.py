"""Operations on balls that stay finite where Arb's own do not. The caller sets the precision."""

from flint import arb, fmpq


def ball_power(x: arb, k: int) -> arb:
    """Arb's own power is NaN for a ball that is centred on 0."""
    if k == 1:
        return x
    return x**k if k == 0 or not x.mid().is_zero() else arb(0, (x.rad() ** k).upper())


def hull(low: fmpq | arb | float, high: fmpq | arb | float) -> arb:
    """A ball that holds both."""
    return arb(low).union(arb(high))
