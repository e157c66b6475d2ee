"""The experiments of Safey El Din, Scholten and Trélat: dense polynomials, and black boxes beside SciPy's `shgo`."""

from __future__ import annotations

import runpy
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import timing
from numpy.polynomial import chebyshev
from results import OURS, Run
from scipy import optimize

import polylang

DEGREE, DRAWS, NOISE = 8, 4, 0.1
EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "black_boxes.py"))


def _points(answer: dict[str, Any], names: str) -> Any:
    return np.array([[float(point[name]["decimal"]) for name in names] for point in answer["points"]])


def _matches(truth: Any, found: Any, tolerance: Any) -> tuple[str, str]:
    """A true minimizer counts if it is the nearest to some point that was found, and within the tolerance of it."""
    distances = np.abs((np.reshape(found, (-1, 1, truth.shape[1])) - truth) / tolerance).max(axis=2)
    hits = len(set(distances.argmin(axis=1)[distances.min(axis=1) < 1].tolist()))
    return "right" if hits == len(truth) else "differs", f"{hits} of {len(truth)}, and {len(distances) - hits} others"


def _text(coefficients: Any) -> str:
    """Of a polynomial with whole coefficients in Chebyshev's basis."""
    size = len(coefficients)
    powers = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, size - k - 1)) for k in range(size)])
    plain = np.einsum("abc,ai,bj,ck->ijk", coefficients, powers, powers, powers)
    return " + ".join(f"({round(c)})*x^{i}*y^{j}*z^{k}" for (i, j, k), c in np.ndenumerate(plain) if c)


def of_dense_polynomials() -> Iterator[Run]:
    """Their Example 1: as formulas, and as black boxes that are fitted in their own degree, with and without noise."""
    for draw in range(DRAWS):
        rng, shape = np.random.default_rng([DEGREE, draw]), (DEGREE + 1,) * 3
        c = rng.integers(-9, 10, shape) * (np.indices(shape).sum(axis=0) <= DEGREE)
        seconds, [answer] = timing.polylang(f"minima {_text(c)} subject to [x, y, z] in [-1, 1]")
        yield Run("dense minima", f"draw {draw}", OURS, seconds, *timing.verdict(answer))
        for name, size in (("black box", 0), ("noisy black box", NOISE)):

            def seen(x: Any, c: Any = c, size: float = size, rng: Any = rng) -> Any:
                return chebyshev.chebval3d(*x, c) + rng.uniform(-size, size, x.shape[1])

            result = polylang.minima(seen, [(-1, 1)] * 3, vectorized=True, degree=DEGREE, noise=size / 3**0.5)
            matches = _matches(_points(answer, "xyz"), result.to_numpy(), 0.01)
            yield Run("dense minima", f"draw {draw}", name, result.seconds, *matches, result.approximation.evaluations)


def of_black_boxes() -> Iterator[Run]:
    """The minima of the formula are certified, and each solver is to find them, to a thousandth of the box's side."""
    for formula, function, box in EXAMPLE["CASES"]:
        names = "xyzw"[: len(box)]
        bounds = ", ".join(f"{name} in [{a}, {b}]" for name, (a, b) in zip(names, box, strict=True))
        _, [answer] = timing.polylang(f"import landscapes; minima {formula} subject to {bounds}")
        calls = [0]

        def counted(x: Any, function: Callable[..., Any] = function, calls: list[int] = calls) -> Any:
            calls[0] += np.size(x[0])
            return function(*x)

        for solver in (OURS, "shgo"):
            calls[0], start = 0, time.perf_counter()
            if solver == OURS:
                found = polylang.minima(counted, box, vectorized=True).to_numpy()
            else:
                found = optimize.shgo(counted, box, n=4096 if len(box) == 2 else 512, sampling_method="sobol").xl
            seconds, tolerance = time.perf_counter() - start, np.ptp(box, axis=1) / 1000
            yield Run(
                "black boxes", formula, solver, seconds, *_matches(_points(answer, names), found, tolerance), calls[0]
            )
