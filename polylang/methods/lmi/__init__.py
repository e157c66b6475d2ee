"""Exact answers on linear matrix inequalities (Henrion, Naldi and Safey El Din, Exact algorithms for linear
matrix inequalities, 2016)."""

RANK_LOCI = "rank-loci"
