"""Why the default solver and the default lowering are what they are. Name parts to run only those: solvers, lowerings.

Two of the solvers need `pip install qics sdpa-python`.
"""

from __future__ import annotations

import sys
from typing import Any

import timing
from families import RADICALS, coercive


def cell(seconds: float, answers: list[dict[str, Any]], guarantee: str = "certified") -> str:
    found = (answers[-1]["status"], answers[-1]["guarantee"]) if answers else ("failed", "")
    return f"{seconds:.1f}" + ("" if found == ("optimal", guarantee) else f" ({' '.join(found)})")


def solvers() -> None:
    names = ("interior", "scs", "clarabel", "sdpa", "qics")
    timing.table("variables, degree", *names)
    for n, degree in [(9, 4), (5, 6), (4, 8)]:
        scripts = (
            f"minimize {coercive(n, degree, 100, seed=1)} using sos(order={degree // 2}, solver={name})"
            for name in names
        )
        timing.row(f"{n}, {degree}", *(cell(*timing.polylang(script, limit=20)) for script in scripts))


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
    parts = {part.__name__: part for part in (solvers, lowerings)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
