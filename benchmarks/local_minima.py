"""The experiments of Safey El Din, Scholten and Trélat, as formulas and as black boxes, beside SciPy."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import timing
from scipy import optimize

import polylang

STARTS = 1000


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
    timing.table("function", "formula", "black box", "shgo", "BFGS from 1,000 starts")
    for formula, function, box in CASES:
        bounds = ", ".join(f"{name} in [{a}, {b}]" for name, (a, b) in zip("xyzw", box, strict=False))
        seconds, [answer] = timing.polylang(f"import landscapes; minima {formula} subject to {bounds}")
        truth = np.array([[float(point[name]["decimal"]) for name in "xyzw"[: len(box)]] for point in answer["points"]])
        cells = [f"{len(truth)}{' or more' * ('count' not in answer)} in {seconds:.1f} s"]
        low, high = np.array(box).T
        calls = [0]

        def counted(x: Any, function: Callable[..., Any] = function, calls: list[int] = calls) -> Any:
            calls[0] += np.size(x[0])
            return function(*x)

        starts = np.random.default_rng(0).uniform(low, high, (STARTS, len(box)))
        for method in ("polylang", "shgo", "multistart"):
            calls[0], start = 0, time.perf_counter()
            if method == "polylang":
                found = [list(point.values()) for point in polylang.minima(counted, box, vectorized=True).points]
            elif method == "shgo":
                found = optimize.shgo(counted, box, n=4096 if len(box) == 2 else 512, sampling_method="sobol").xl
            else:
                found = [optimize.minimize(counted, x, method="L-BFGS-B", bounds=box).x for x in starts]
            # A true minimizer counts as found if some answer is within a thousandth of the box's side.
            hits = (np.abs((truth[:, None] - np.array(found)) / (high - low)).max(axis=2).min(axis=1) < 1e-3).sum()
            cells.append(f"{hits} in {time.perf_counter() - start:.1f} s, {calls[0]:,} evaluations")
        timing.row(f"`{formula}`", *cells)


if __name__ == "__main__":
    main()
