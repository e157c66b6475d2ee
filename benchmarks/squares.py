"""Sums of squares. Name parts to run only those: family, solvers, peer, lowerings.

The peer needs `pip install SumOfSquares`, and two of the solvers `pip install qics sdpa-python`.
"""

from __future__ import annotations

import sys
from typing import Any

import timing
from families import RADICALS, coercive

# Variables and degree: Parrilo and Sturmfels's seconds, unproved.
ROWS = {(7, 4): 4.4, (9, 4): 52, (11, 4): 361, (13, 4): 1994, (15, 4): 27400, (7, 6): 1046, (5, 8): 669, (3, 10): 6.6}
ROSENBROCK = "var x[1..200]\nminimize 1 + sum(100(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in 1..199)"
PEER = """
import sys, sympy, SumOfSquares
f = sympy.Poly(sympy.parse_expr(sys.stdin.read()))
problem = SumOfSquares.poly_opt_prob(f.gens, f.as_expr())
problem.solve()
print(problem.value)
"""


def cell(seconds: float, answers: list[dict[str, Any]], guarantee: str = "certified") -> str:
    found = (answers[-1]["status"], answers[-1]["guarantee"]) if answers else ("failed", "")
    return f"{seconds:.1f}" + ("" if found == ("optimal", guarantee) else f" ({' '.join(found)})")


def family() -> None:
    timing.table("variables, degree", "the paper", "K = 100", "K = 1,000", "K = 10,000")
    for (n, degree), paper in ROWS.items():
        runs = (timing.polylang(f"minimize {coercive(n, degree, k, seed=k)}") for k in (100, 1000, 10000))
        timing.row(f"{n}, {degree}", f"{paper:,}", *(cell(*run) for run in runs))
    print(f"\nThe largest process took {timing.peak_gigabytes():.1f} GB.", end=" ")
    print(f"The chained Rosenbrock function in 200 variables takes {cell(*timing.polylang(ROSENBROCK))} s.")


def solvers() -> None:
    names = ("interior", "scs", "clarabel", "sdpa", "qics")
    timing.table("variables, degree", *names)
    for n, degree in [(9, 4), (5, 6), (4, 8)]:
        scripts = (
            f"minimize {coercive(n, degree, 100, seed=1)} using sos(order={degree // 2}, solver={name})"
            for name in names
        )
        timing.row(f"{n}, {degree}", *(cell(*timing.polylang(script, limit=20)) for script in scripts))


def peer() -> None:
    timing.table("variables, degree", "polylang, proved", "SumOfSquares.py, unproved", "relative difference")
    for n in (7, 9):
        f = coercive(n, 4, 100, seed=1)
        ours, [answer] = timing.polylang(f"minimize {f} using sos", 3)
        # The peer fails on the problem as it stands, so it gets the scaling that it needs.
        scale = round(max(abs(float(x["decimal"])) for x in answer["points"][0].values()))
        scaled = f.compose(*(x * scale for x in f.context().gens()))
        theirs, output = timing.timed([sys.executable, "-c", PEER], f"({scaled})/{scale**4}".replace("^", "**"))
        difference = abs(float(output) * scale**4 / float(answer["value"]["decimal"]) - 1)
        timing.row(f"{n}, 4", cell(ours, [answer]), f"{theirs:.1f}", f"{difference:.0e}")


def lowerings() -> None:
    timing.table("objective", "method", "`lowering=radical`", "`lowering=expression`")
    for objective in RADICALS:
        for method, guarantee in (("exact", "exact"), ("sos", "certified")):
            scripts = (
                f"import test_functions; minimize {objective} using {method}(lowering={how})"
                for how in ("radical", "expression")
            )
            timing.row(f"`{objective}`", method, *(cell(*timing.polylang(s, limit=20), guarantee) for s in scripts))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (family, solvers, peer, lowerings)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
