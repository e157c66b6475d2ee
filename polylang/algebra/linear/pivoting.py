"""The rank of a floating-point matrix. SciPy's pivoted QR would do, but takes longer to load than most queries take."""

from __future__ import annotations

import numpy as np

from polylang.algebra.arrays import Array


def independent_rows(matrix: Array) -> list[int]:
    """As many rows as the numerical rank, the best conditioned first: Gram-Schmidt, on the longest row each time."""
    rest, chosen = np.array(matrix, dtype=float), list[int]()
    least = 1e-10 * np.linalg.norm(rest, axis=1).max(initial=0)
    for _ in range(min(rest.shape)):
        lengths = np.linalg.norm(rest, axis=1)
        if not lengths[i := int(np.argmax(lengths))] > least:
            break
        chosen.append(i)
        direction = rest[i] / lengths[i]
        rest -= np.outer(rest @ direction, direction)
    return chosen
