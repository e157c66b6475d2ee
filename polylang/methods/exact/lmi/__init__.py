"""Exact answers on linear matrix inequalities (Henrion, Naldi and Safey El Din, 2016).

It proves a point of least rank, or that there is none: if a spectrahedron is not empty, it holds a whole component of
the locus of its least rank. It proves the optimum of a semidefinite program by an exact complementary pair.

Start at `method.py`, and then `least_rank.py` or `duality.py`.
"""

RANK_LOCI = "rank-loci"
