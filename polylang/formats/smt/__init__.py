"""SMT-LIB 2.6 over the reals and the integers, with z3's commands for optimization.

`commands.py` cuts a script into commands, and `scripts.py` follows them. z3's parser reads each declaration and term,
with its decimals exact, and `terms.py` translates what it has read, with the table in `functions.py`.
`responses.py` writes the answers.
"""

from polylang.formats.smt.scripts import read

__all__ = ["read"]
