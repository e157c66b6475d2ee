"""The experiments of Safey El Din, Scholten and Trélat as Python functions, of which polylang sees only values."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import polylang


def deuflhard(x: Any, y: Any) -> Any:
    return (np.exp(x**2 + y**2) - 3) ** 2 + (x + y - np.sin(3 * (x + y))) ** 2


def de_jong(x: Any, y: Any) -> Any:
    holes = [(5 * i + j + 13, 16 * j, 16 * i) for i in range(-2, 3) for j in range(-2, 3)]
    return 1 / (0.002 + sum(1 / (k + ((x - a) ** 2) ** 3 + ((y - b) ** 2) ** 3) for k, a, b in holes))


def holder_table(x: Any, y: Any) -> Any:
    return -np.abs(np.sin(x) * np.cos(y) * np.exp(np.abs(1 - np.hypot(x, y) / np.pi)))


def trefethen(x: Any, y: Any) -> Any:
    waves = np.exp(np.sin(50 * x)) + np.sin(60 * np.exp(y)) + np.sin(70 * np.sin(x)) + np.sin(np.sin(80 * y))
    return waves - np.sin(10 * (x + y)) + (x**2 + y**2) / 4


CASES: list[tuple[str, Callable[..., Any], list[tuple[float, float]]]] = [
    ("deuflhard(x, y)", deuflhard, [(-1.1, 1.1)] * 2),
    (
        "deuflhard(x, y) + deuflhard(z, w)",
        lambda x, y, z, w: deuflhard(x, y) + deuflhard(z, w),
        [(-0.1, 1.1), (-1.1, 0.1)] * 2,
    ),
    ("de_jong(x, y)", de_jong, [(-50, 50)] * 2),
    ("holder_table(x, y)", holder_table, [(-10, 10)] * 2),
    ("trefethen(x, y)", trefethen, [(-1, 1)] * 2),
]


def main() -> None:
    for name, function, box in CASES:
        result = polylang.minima(function, box, vectorized=True)
        print(f"{name}: {result.count} minima, the lowest {result.value:.6f}")

    # A dense polynomial of degree 6 in three variables, with errors of up to 0.1 in its values.
    rng = np.random.default_rng(6)
    coefficients = rng.integers(-9, 10, (7, 7, 7)) * (np.indices((7, 7, 7)).sum(axis=0) <= 6)

    def noisy(x: Any, y: Any, z: Any) -> Any:
        return np.polynomial.chebyshev.chebval3d(x, y, z, coefficients) + rng.uniform(-0.1, 0.1, x.shape)

    result = polylang.minima(noisy, [(-1, 1)] * 3, vectorized=True, degree=6, noise=0.1 / 3**0.5)
    print(f"a noisy polynomial: {result.count} minima, the lowest {result.value:.3f}")


if __name__ == "__main__":
    main()
