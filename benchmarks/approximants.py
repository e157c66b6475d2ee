"""Polynomials seen through noise (Safey El Din, Scholten and Trélat, Example 1), and a fit's minimizers by the grid
beside those by exact algebra."""

from __future__ import annotations

import time
from typing import Any

import local_minima
import numpy as np
import timing
from numpy.polynomial import chebyshev

import polylang
from polylang.methods.fitting.approximation import fitted

DRAWS, NOISE = 4, 0.1


def proved_minimizers(coefficients: Any, method: str) -> Any:
    """Of a polynomial in the Chebyshev basis, in the open cube."""
    for _ in range(coefficients.ndim):
        size = len(coefficients)
        powers = [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, size - k - 1)) for k in range(size)]
        coefficients = np.tensordot(coefficients, np.array(powers), (0, 0))
    names = "xyz"[: coefficients.ndim]
    terms = (
        "*".join([f"({c:.12f})", *(f"{x}^{k}" for x, k in zip(names, exponents, strict=True))])
        for exponents, c in np.ndenumerate(coefficients)
        if abs(c) > 1e-12
    )
    result = polylang.run(
        f"minima {' + '.join(terms)} subject to [{', '.join(names)}] in [-1, 1] using {method}", timeout=120
    )
    assert result.count is not None, result.reason
    return np.array([[float(point[x]) for x in names] for point in result.points]).reshape(-1, len(names))


def distances(these: Any, those: Any) -> Any:
    """From each of these points to the nearest of those."""
    return np.abs(these[:, None] - those).max(axis=2).min(axis=1, initial=np.inf)


def noisy_polynomials() -> None:
    timing.table("degree", "minima, proved", "found without noise", "found with noise", "seconds: formula, black box")
    for degree in (4, 6, 8):
        errors, extra, seconds = ([], []), [0, 0], np.zeros(2)
        for draw in range(DRAWS):
            rng = np.random.default_rng([degree, draw])
            c = rng.integers(-9, 10, (degree + 1,) * 3) * (np.indices((degree + 1,) * 3).sum(axis=0) <= degree)
            start = time.perf_counter()
            truth = proved_minimizers(c, "exact")
            seconds[0] = max(seconds[0], time.perf_counter() - start)
            for k, size in enumerate((0, NOISE)):

                def seen(x: Any, c: Any = c, size: float = size, rng: Any = rng) -> Any:
                    return chebyshev.chebval3d(*x, c) + rng.uniform(-size, size, x.shape[1])

                result = polylang.minima(seen, [(-1, 1)] * 3, vectorized=True, degree=degree, noise=size / 3**0.5)
                found = np.array([list(point.values()) for point in result.points]).reshape(-1, 3)
                errors[k].extend(distances(truth, found))
                extra[k] += int((distances(found, truth) > 0.01).sum())
                seconds[1] = max(seconds[1], result.seconds)
        hits = [[d for d in listed if d < 0.01] for listed in errors]
        cells = (f"{len(h)} within {max(h, default=0):.0e}, {n} false" for h, n in zip(hits, extra, strict=True))
        timing.row(degree, len(errors[0]), *cells, f"{seconds[0]:.1f}, {seconds[1]:.1f}")


def grid_and_algebra() -> None:
    timing.table("fit", "exact minimizers", "of those, on the grid", "other grid points", "seconds: exact, grid")
    for name, half, degree in [
        ("deuflhard", 1.1, 8),
        ("deuflhard", 1.1, 12),
        ("de_jong", 50, 12),
        ("holder_table", 10, 12),
    ]:
        function = local_minima.EXAMPLE[name]
        fit, _ = fitted(lambda x, f=function, half=half: f(*(half * x)), 2, "chebyshev", degree, 2 * degree + 2)
        start = time.perf_counter()
        exact = proved_minimizers(fit.coefficients, "exact")
        middle = time.perf_counter()
        grid = fit.minimizers()
        seconds = f"{middle - start:.1f}, {time.perf_counter() - middle:.3f}"
        near = 0.5 / degree  # three steps of the grid
        counts = len(exact), (distances(exact, grid) < near).sum(), (distances(grid, exact) >= near).sum()
        timing.row(f"`{name}`, degree {degree}", *counts, seconds)


if __name__ == "__main__":
    noisy_polynomials()
    print()
    grid_and_algebra()
