"""A function of a column that takes one of a few values, by binaries of which exactly one is 1, is linear in those."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from flint import fmpq

from polylang.execution.work import spend
from polylang.methods.branching.graph.columns import Columns
from polylang.numeric.curves import curves_of
from polylang.numeric.intervals import HUGE, above, below, exactly
from polylang.numeric.tape import Applied


def _choices(columns: Columns) -> dict[int, frozenset[int]]:
    """For each binary, some of which it is one, and whose sum is 1."""
    found: dict[int, frozenset[int]] = {}
    for form, is_equation in columns.rows:
        members, level = frozenset(form.keys() - {columns.one}), form.get(columns.one, 0)
        if is_equation and all(columns.is_binary(j) and form[j] == -level for j in members):
            found |= dict.fromkeys(members, members)
    return found


def _tables(columns: Columns) -> Iterator[tuple[int, Mapping[int, fmpq]]]:
    """Each column that an equation ties to one choice, with its value for each binary of that."""
    choices = _choices(columns)
    for form, is_equation in columns.rows if choices else ():
        spend(2 + len(form))
        others = [j for j in form if j != columns.one and j not in choices]
        sets = {choices[j] for j in form if j in choices}
        if is_equation and len(others) == len(sets) == 1:
            offset, slope = form.get(columns.one, fmpq(0)), form[others[0]]
            yield others[0], {k: -(offset + form.get(k, 0)) / slope for k in sorted(sets.pop())}


def add_rows_for_choices(columns: Columns) -> None:
    """Two rows for each function, with its values rounded down and up."""
    tables = dict(_tables(columns))
    for use in columns.definitions.values():
        if isinstance(use, Applied) and (table := tables.get(use.operand)):
            curves = curves_of([(use.kind, use.exponent)])
            x = np.array([[list(map(rounded, table.values()))] for rounded in (below, above)])
            spend(200 + 20 * len(table))
            values = curves.image(x)[:, 0]
            is_in_range = (values == 0) | ((np.abs(values) < HUGE**0.5) & (np.abs(values) > HUGE**-0.5))
            for sign, ends in zip((1, -1), values.tolist(), strict=True):
                if curves.is_defined(x).all() and is_in_range.all():
                    weights = {k: -sign * exactly(y) for k, y in zip(table, ends, strict=True) if y}
                    columns.require({use.column: fmpq(sign), **weights})
