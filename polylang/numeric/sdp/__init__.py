"""Semidefinite programs in floating point. What comes out is a hint for an exact proof, never an answer."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.numeric.sdp import interior_point
from polylang.numeric.sdp.problem import Iterate, Sdp

# The interior-point method's time grows as the cube of the number of equations, and its memory as the square.
# Up to here it reaches a proved optimum sooner than the others do (benchmarks/squares.py); beyond, SCS takes over.
MOST_INTERIOR_ROWS = 7000


def iterates(sdp: Sdp, solver: str | None = None) -> Iterator[Iterate]:
    """Ever better approximate solutions whose matrices are positive definite."""
    solver = solver or ("interior" if len(sdp.b) <= MOST_INTERIOR_ROWS or interior_point.is_sparse(sdp) else "scs")
    if solver == "sparse":
        from polylang.numeric.sdp import many_blocks

        return many_blocks.iterates(sdp)
    if solver == "interior" or any(sdp.weights):
        return interior_point.iterates(sdp)
    from polylang.numeric.sdp import external

    return external.iterates(sdp, solver)


__all__ = ["Iterate", "Sdp", "iterates"]
