"""Programs with `forall`, such as minimax approximation, by exchange (Blankenship and Falk, 1976).

It proves two bounds: finitely many of the constraints give one, by linear duality, and a point that is proved to meet
them all gives the other. The optimum is exact where multipliers at the active points show that no point is better.

Start at `program.py`, which reads the problem, and then `search.py`; `nonlinear.py` is for unknowns that enter
nonlinearly, as in rational approximation.
"""
