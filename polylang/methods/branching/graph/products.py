"""Linear rows times variables (Sherali and Adams). The products' columns make such a row linear again."""

from __future__ import annotations

from polylang.methods.branching.graph.columns import Columns, Row
from polylang.numeric.intervals import exactly
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Product

_LONGEST_ROW, _MOST_ROWS, _MOST_NEW_PRODUCTS = 24, 120, 60
_WIDEST = 1e9


def _times(columns: Columns, first: Form, second: Form) -> Form:
    return combined((a * b, unit(columns.product(i, j))) for j, b in second.items() for i, a in first.items())


def _factors(columns: Columns, row: Row, j: int) -> list[Form]:
    """An equation is multiplied by the variable, and an inequality by the distances to the variable's bounds."""
    if row.is_equation:
        return [unit(j)]
    ends = [(sign, end) for sign, end in ((1, columns.low[j]), (-1, columns.high[j])) if abs(end) < _WIDEST]
    return [combined([(sign, unit(j)), (-sign * exactly(end), unit(columns.one))]) for sign, end in ends]


def add_products_of_rows(columns: Columns, rows: list[Row]) -> None:
    """Those that need the fewest new products come first. Only an equation is worth any."""
    pairs = [d for d in columns.definitions.values() if isinstance(d, Product) and max(d.left, d.right) < columns.one]
    multipliers = sorted({j for pair in pairs for j in (pair.left, pair.right)})
    linear = [row for row in rows if len(row.form) <= _LONGEST_ROW and max(row.form) <= columns.one]
    if len(linear) * len(multipliers) > 50 * _MOST_ROWS:
        return

    def missing(row: Row, j: int) -> int:
        return sum(columns.known_product(i, j) is None for i in row.form)

    room, size = _MOST_NEW_PRODUCTS, len(columns.rows)
    for row, j in sorted(((row, j) for row in linear for j in multipliers), key=lambda pair: missing(*pair)):
        new, terms = missing(row, j), len(row.form.keys() - {columns.one})
        is_among_products = (row.form.keys() - {columns.one}) <= set(multipliers)
        allowed = 0 if not row.is_equation else terms - 1 if is_among_products else terms // 2
        if new <= min(allowed, room) and len(columns.rows) < size + _MOST_ROWS:
            room -= new
            for factor in _factors(columns, row, j):
                columns.require(form := _times(columns, row.form, factor), row.is_equation)
                columns.multiples.append((form, row.form, factor))
