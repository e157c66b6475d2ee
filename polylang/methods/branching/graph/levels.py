"""The definitions in an order of evaluation, in which those of one kind and depth are done at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from polylang.methods.branching.graph.columns import Applied, Definition, Product, Sum, operands_of
from polylang.methods.branching.graph.graph import Family, Graph, families, product_table
from polylang.methods.branching.graph.pairs import Indices
from polylang.methods.branching.graph.sparse import Matrix, indices


class Level(NamedTuple):
    """Definitions that use only those of earlier levels."""

    sums: Indices
    matrix: Matrix
    products: Indices
    families: list[Family]

    @staticmethod
    def of(definitions: Sequence[Definition]) -> Level:
        sums = [d for d in definitions if isinstance(d, Sum)]
        return Level(
            indices(d.column for d in sums),
            Matrix([d.form for d in sums]),
            product_table(d for d in definitions if isinstance(d, Product)),
            families(d for d in definitions if isinstance(d, Applied)),
        )


def levels_of(graph: Graph) -> list[Level]:
    depths, levels = [0] * graph.size, dict[int, list[Definition]]()
    for j, definition in graph.definitions.items():
        depths[j] = 1 + max(depths[i] for i in operands_of(definition))
        levels.setdefault(depths[j], []).append(definition)
    return [Level.of(levels[depth]) for depth in sorted(levels)]
