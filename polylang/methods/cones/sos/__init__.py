"""Certified bounds by sums of squares (Parrilo and Sturmfels, 2003; Lasserre, 2001).

It proves a lower bound by a rational identity that writes the objective, less the bound, as squares times the
constraints; that needs no theorem. By Putinar's, such bounds close in on a compact set. A proved point bounds from
above.

Start at `findings.py`, and then `optimum.py`.
"""
