"""The files by which AMPL, Pyomo and JuMP talk to a solver, after Gay's "Writing .nl Files" and "Hooking Your Solver
to AMPL".

`header.py` and `segments.py` read a problem, with `operators.py` for its expressions and `binary.py` for the binary
form. `solutions.py` writes the answer, and `writing.py` a problem.
"""

from polylang.formats.ampl.segments import read

__all__ = ["read"]
