"""Certified optima of polynomial programs whose many variables meet in small groups.

It proves a lower bound by sums of squares in the variables of one clique at a time, whose remainder is bounded term by
term (`numeric/cones/sparse/remainder.py`). That needs no theorem; by Lasserre's (2006), such bounds close in on a
compact set. A point from the moments, proved by the sparse Newton test, bounds from above.

Start at `search.py`.
"""
