"""Tables of numbers as spreadsheets save them. What could be read in two ways is refused.

`rows.py` cuts the text into cells, `layout.py` tells data from headings, labels and the sums that `totals.py` finds,
and `numbers.py` reads the data.
"""

from polylang.formats.tables.layout import Choices
from polylang.formats.tables.numbers import read_table
from polylang.formats.tables.rows import SEPARATORS

__all__ = ["SEPARATORS", "Choices", "read_table"]
