"""The experiments of Safey El Din, Scholten and Trélat, as formulas and as black boxes, beside SciPy."""

from __future__ import annotations

import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import timing
from scipy import optimize

import polylang

STARTS = 1000
EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "black_boxes.py"))


def main() -> None:
    timing.table("function", "formula", "black box", "shgo", "BFGS from 1,000 starts")
    for formula, function, box in EXAMPLE["CASES"]:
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
