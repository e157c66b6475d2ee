"""Points that are worth a try before any method is asked for one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions.expression import POWER, RULE_KINDS, merged_atoms
from polylang.expressions.formulas import Formula, expressions_in
from polylang.expressions.substitution import Substitution, guards
from polylang.model.query import Query
from polylang.reductions.lowering.boxes import box_of

_BITS = 128
_SIMPLE_NUMBERS = (fmpq(1), fmpq(0), fmpq(-1), fmpq(1, 2), fmpq(2), fmpq(1, 3), fmpq(3))


def simple_points(query: Query) -> Iterator[dict[str, RealAlgebraic]]:
    """All the coordinates are equal, as far as their bounds allow."""
    ends = {x: [None if end is None else end.rational for end in pair] for x, pair in box_of(query)[0].items()}

    def near(q: fmpq, low: fmpq | None, high: fmpq | None) -> fmpq:
        if (low is None or low < q) and (high is None or q < high):
            return q
        if low is not None and high is not None:
            return (low + high) / 2
        return q if q in (low, high) else low + 1 if low is not None else (high or fmpq(0)) - 1

    for q in dict.fromkeys((*_SIMPLE_NUMBERS, fmpq(1, len(ends) or 1))):
        yield {name: RealAlgebraic(near(q, *pair)) for name, pair in ends.items()}


def holds_at(formula: Formula, point: Mapping[str, RealAlgebraic]) -> bool:
    atoms = merged_atoms(expressions_in(formula))
    if any(atom.kind == POWER or atom.kind in RULE_KINDS for atom in atoms.values()):
        return False  # balls don't show that these are defined
    at, domain = Substitution(atoms, point, _BITS), guards(atoms)
    return at.is_finite and not any(at.may_be(False, part) for part in (*domain, formula))
