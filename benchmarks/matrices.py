"""Linear matrix inequalities: sampling the rank locus, as the paper times it, and the user's answer."""

from __future__ import annotations

import sys
import time

import timing
from families import pencil

from polylang.backends.lmi.low_rank import RankLoci
from polylang.backends.lmi.pencil import pencil_of
from polylang.compiler.lowering.program import Lowering
from polylang.compiler.query import compile_query
from polylang.errors import Source
from polylang.syntax import tree
from polylang.syntax.parser import parse

# Size, rank and variables: the paper's seconds, degree, and degree over all fibres.
ROWS = {
    (3, 2, 3): (11, 4, 13),
    (4, 2, 4): (9, 30, 40),
    (4, 2, 6): (71, 30, 112),
    (4, 3, 4): (21, 8, 40),
    (5, 3, 4): (1592, 90, 110),
    (5, 4, 5): (858, 16, 121),
    (6, 5, 3): (591, 80, 116),
    (6, 3, 6): (704, 112, 112),
    (5, 3, 5): (16809, 207, 317),
    (5, 2, 7): (25856, 140, 175),
}


def sampled(matrix: str, rank: int) -> tuple[float, list[int]]:
    [statement] = parse(Source("", f"find subject to {matrix} >> 0"))
    assert isinstance(statement, tree.Show) and isinstance(statement.value, tree.Query)
    start = time.perf_counter()
    found = pencil_of(Lowering(compile_query(statement.value, {}, {}), basic=True).lowered().program)
    assert found
    degrees = [sample.degree for sample in RankLoci(found, 0).samples(rank)]
    return time.perf_counter() - start, degrees


if __name__ == "__main__":
    timing.table("size, rank, variables", "the paper", "its degrees", "sampling", "our degrees", "the answer")
    for (size, rank, n), (seconds, degree, whole) in list(ROWS.items())[int(sys.argv[1]) if sys.argv[1:] else 0 :]:
        matrix = pencil(size, n, seed=1)
        ours, degrees = sampled(matrix, rank)
        answer_seconds, [answer] = timing.polylang(f"A = {matrix}\nfind subject to A >> 0, rank(A) <= {rank}")
        figures = f"{seconds:,}", f"{degree}, {whole}", ours, f"{degrees[0]}, {sum(degrees)}"
        timing.row(f"{size}, {rank}, {n}", *figures, f"{answer_seconds:.2f}, {answer['status']}")
