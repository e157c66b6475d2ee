"""A dual solution in floats, made exact for a certificate.

Each matrix becomes a rounded factor and a margin. What those leave of the equations is cancelled by changing the
multipliers and a few entries, which the margins must dominate.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import accumulate, pairwise

from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import Elimination
from polylang.certificates.conversion import term_of_table
from polylang.errors import Refusal
from polylang.methods.cones.semidefinite.pencils import Pencil
from polylang.model.problem import Problem
from polylang.model.sketches import Sketch
from polylang.model.terms import term_of
from polylang.numeric.cones.factors import dominant_squares, rounded_factor
from polylang.numeric.cones.program import ONE, ZERO, Place, Vector, combination
from polylang.numeric.intervals import exactly
from polylang.proofs import terms
from polylang.proofs.rules.duality.squares import Block, Squares
from polylang.proofs.terms import Term, named, number

_TOO_NEAR = "the dual matrices are too nearly singular to be rounded"


def _premises(problem: Problem, pencil: Pencil) -> list[Term]:
    """The blocks, and then the equations."""
    names = list(map(named, problem.variables))

    def compared(form: Vector, relation: str) -> Term:
        return Term(relation, [term_of_table({(j - 1,) * bool(j): c for j, c in form.items()}, names), terms.ZERO])

    matrices = [Term(">>", (Term("row", map(term_of, row)) for row in rows)) for rows in problem.matrices]
    scalars = [compared(entries.get((0, 0), {}), ">=") for entries in pencil.matrices[len(matrices) :]]
    return [*matrices, *scalars, *(compared(form, "==") for form in pencil.equations)]


def dual_sketch(lower: fmpq, solution: Array, problem: Problem) -> Sketch:
    """That the goal is at least `lower`, from the entries of the dual matrices, followed by the multipliers."""
    pencil = Pencil.of(problem)
    starts = list(accumulate([0, *(n * n for n in pencil.sizes)]))
    multipliers = list(map(exactly, solution[starts[-1] :].tolist()))
    blocks, spares, used = (
        list[Block](),
        list[dict[Place, fmpq]](),
        list(zip(multipliers, pencil.equations, strict=True)),
    )
    for k, ((start, end), n, entries) in enumerate(zip(pairwise(starts), pencil.sizes, pencil.matrices, strict=True)):
        if (found := rounded_factor(solution[start:end].reshape(n, n), is_exact=True)) is None:
            raise Refusal(_TOO_NEAR)
        blocks.append(Block(tuple(found[0]), (k,), ((),) * n, tuple(range(n)) * (k < len(problem.matrices))))
        spares.append(defaultdict(fmpq, {(i, i): margin for i, margin in enumerate(found[1])}))
        used += ((c, entries[place]) for i, j, c in blocks[k].gram() if (place := (min(i, j), max(i, j))) in entries)
        used += ((c, entries[place]) for place, c in spares[k].items() if place in entries)
    error = combination([(ONE, pencil.goal), (-lower, {0: ONE}), *((-c, form) for c, form in used)])

    def room(cell: tuple[int, Place]) -> fmpq:
        return min(spares[cell[0]][i, i] for i in cell[1])

    cells = sorted(((k, place) for k, entries in enumerate(pencil.matrices) for place in entries), key=room)[::-1]
    columns = [*pencil.equations, *(pencil.matrices[k][place] for k, place in cells)]
    changes, rest = Elimination(columns, order=dict.fromkeys(range(len(columns)))).divide(error)
    for j, change in changes.items():
        if j < len(multipliers):
            multipliers[j] += change
        else:
            k, (r, s) = cells[j - len(multipliers)]
            spares[k][r, s] += change if r == s else change / 2
    for k, spare in enumerate(spares):
        if (squares := dominant_squares(spare)) is None or rest.keys() - {0} or rest.get(0, ZERO) < 0:
            raise Refusal(_TOO_NEAR)
        blocks[k] = blocks[k]._replace(squares=(*blocks[k].squares, *squares))
    multiples = tuple((len(blocks) + j, (), c) for j, c in enumerate(multipliers))
    claim = Term(">=", [term_of(problem.goal), number(lower)])
    return Sketch(claim, Squares(tuple(_premises(problem, pencil)), tuple(blocks), multiples))
