"""Linear matrix inequalities: sampling the rank locus, as the paper times it."""

from __future__ import annotations

import time

import timing
from families import PENCILS, pencil

from polylang.compiler.query import compile_query
from polylang.errors import Source
from polylang.methods.exact.lmi.low_rank import RankLoci
from polylang.methods.exact.lmi.pencil import pencil_of
from polylang.reductions.lowering.program import Lowering
from polylang.syntax import tree
from polylang.syntax.parser import parse

# Size, rank and variables: the paper's degree, and its degree over all fibres.
ROWS = {
    (3, 2, 3): (4, 13),
    (4, 2, 4): (30, 40),
    (4, 2, 6): (30, 112),
    (4, 3, 4): (8, 40),
    (5, 3, 4): (90, 110),
    (5, 4, 5): (16, 121),
    (6, 5, 3): (80, 116),
    (6, 3, 6): (112, 112),
    (5, 3, 5): (207, 317),
    (5, 2, 7): (140, 175),
}


def sampled(matrix: str, rank: int) -> tuple[float, list[int]]:
    [statement] = parse(Source("", f"find subject to {matrix} >> 0"))
    assert isinstance(statement, tree.Show) and isinstance(statement.value, tree.Query)
    start = time.perf_counter()
    found = pencil_of(Lowering(compile_query(statement.value, {}, {}, {}), basic=True).lowered().program)
    assert found
    degrees = [sample.degree for sample in RankLoci(found, 0).samples(rank)]
    return time.perf_counter() - start, degrees


if __name__ == "__main__":
    timing.table("size, rank, variables", "the paper", "its degrees", "sampling", "our degrees")
    for (size, rank, n), (degree, whole) in ROWS.items():
        ours, degrees = sampled(pencil(size, n, seed=1), rank)
        figures = f"{PENCILS[size, rank, n]:,}", f"{degree}, {whole}", ours, f"{degrees[0]}, {sum(degrees)}"
        timing.row(f"{size}, {rank}, {n}", *figures)
