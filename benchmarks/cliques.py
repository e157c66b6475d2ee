"""Banded quartics beside their unproved sparse relaxation: python benchmarks/cliques.py [VARIABLES...] [--width W]

Each time is that of a whole process. polylang reads a script, and proves a bound and a point. The other process is
Python, which draws the same coefficients, and hands the moment relaxation on the windows straight to Clarabel.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import sys
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement

import timing

Terms = dict[tuple[int, ...], int]


def _monomials(first: int, width: int, degree: int) -> list[tuple[int, ...]]:
    window = range(first, first + width)
    return [m for d in range(degree + 1) for m in combinations_with_replacement(window, d)]


def banded(n: int, width: int, seed: int) -> Terms:
    """A random cubic on each window of neighbouring variables, and a multiple of each fourth power."""
    rng, terms = random.Random(seed), Counter[tuple[int, ...]]({(i,) * 4: 10 * width for i in range(n)})
    for first in range(n - width + 1):
        terms.update({monomial: rng.randint(-9, 9) for monomial in _monomials(first, width, 3)})
    return {monomial: c for monomial, c in terms.items() if c}


def script(terms: Terms) -> str:
    products = ("*".join([f"{c:+}", *(f"x{i}^{k}" for i, k in Counter(m).items())]) for m, c in terms.items())
    return f"minimize {' '.join(products).replace('^1', '')}"


def by_clarabel(terms: Terms, n: int, width: int) -> float:
    """The least mean of the polynomial, where the moment matrix of order 2 on each window is semidefinite."""
    import clarabel
    import numpy as np
    from scipy.sparse import csc_array

    columns, places, weights, cones = {(): 0}, [], [], []
    for first in range(n - width + 1):
        basis = _monomials(first, width, 2)
        cones.append(clarabel.PSDTriangleConeT(len(basis)))
        for j, b in enumerate(basis):
            places += [columns.setdefault(tuple(sorted(a + b)), len(columns)) for a in basis[: j + 1]]
            weights += [2**0.5] * j + [1]
    matrix, costs = csc_array((weights, (range(len(places)), places))), np.array([terms.get(m, 0.0) for m in columns])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    data = csc_array((len(costs) - 1,) * 2), costs[1:], -matrix[:, 1:], matrix[:, [0]].toarray().ravel()
    return float(costs[0] + clarabel.DefaultSolver(*data, cones, settings).solve().obj_val)


def _timed(command: list[str], text: str = "") -> tuple[float, float, str]:
    """The wall time, the processor time, and what it printed."""
    before = os.times()
    wall, output = timing.timed(command, text)
    return wall, sum(os.times()[2:4]) - sum(before[2:4]), output


def compared(n: int, width: int, seed: int) -> None:
    ours = [sys.executable, "-m", "polylang", "--json", "--timeout", str(timing.SECONDS - 10)]
    own_wall, own, output = _timed(ours, script(banded(n, width, seed)))
    peer_wall, peer, bound = _timed([sys.executable, __file__, str(n), f"--width={width}", f"--seed={seed}", "--peer"])
    answer = json.loads(output)
    bounds = f"{float(Fraction(answer['lower'])):.7f}", f"{float(bound):.7f}"
    timing.row(n, timing.verdict(answer)[1], *bounds, own_wall, peer_wall, own, peer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variables", nargs="*", type=int, default=[1000, 5000])
    parser.add_argument("--width", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--peer", action="store_true", help="only print Clarabel's bound")
    options = parser.parse_args()
    if options.peer:
        [n] = options.variables
        print(by_clarabel(banded(n, options.width, options.seed), n, options.width))
        return
    times = "polylang", "Clarabel", "processor, polylang", "processor, Clarabel"
    timing.table("variables", "answer", "proved bound", "Clarabel's", *times)
    for n in options.variables:
        compared(n, options.width, options.seed)
    print(f"\nThe largest process took {timing.peak_gigabytes():.2f} GB.")


if __name__ == "__main__":
    main()
