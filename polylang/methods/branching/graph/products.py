"""Linear rows times variables (Sherali and Adams). The products' columns make such a row linear again."""

from __future__ import annotations

from polylang.methods.branching.graph.columns import Columns, Row
from polylang.numeric.intervals import exactly
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Product

_LONGEST_ROW, _MOST_ROWS, _MOST_NEW_PRODUCTS = 24, 120, 60
_WIDEST = 1e9


def _times(columns: Columns, form: Form, j: int) -> Form:
    return combined((c, unit(columns.product(i, j))) for i, c in form.items())


def _multiples(columns: Columns, row: Row, j: int) -> list[Form]:
    """An inequality is multiplied by the distances to the variable's bounds."""
    product = _times(columns, row.form, j)
    if row.is_equation:
        return [product]
    ends = [(1, columns.low[j]), (-1, columns.high[j])]
    return [combined([(sign, product), (-sign * exactly(end), row.form)]) for sign, end in ends if abs(end) < _WIDEST]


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
            for form in _multiples(columns, row, j):
                columns.require(form, row.is_equation)
