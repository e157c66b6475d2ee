"""The form in which users' values are pickled: plain data with a version, which every later release reads.

Start at `table.py`. `kinds.py` and `expressions.py` list its rows. `old_names.py` and `migration.py` read the pickles
from before it, which named internal classes. `docs/maintainers/pickles.md` describes the format.
"""

from importlib import import_module
from typing import Any


def load(version: int, rows: Any) -> Any:
    """The value that a pickle holds. Every pickle names this function, so it can never move."""
    return import_module("polylang.stored.table").read(version, rows)
