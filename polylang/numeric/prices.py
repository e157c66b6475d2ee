"""What the steps that several kernels share are counted as, in the units of `execution/work.py`."""

from __future__ import annotations

from flint import ctx


def ball_price() -> float:
    """Of one product of two balls inside FLINT, at the precision that is set."""
    return float(0.05 + (ctx.prec / 3000) ** 1.5)


def eigenvalue_price(n: int) -> float:
    """Of the eigenvalues and eigenvectors of a symmetric matrix."""
    return 20 + n**2 / 10 + n**3 / 5000
