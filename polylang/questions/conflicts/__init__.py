"""Why a query has no point: a set of its constraints that has none, and of which none can be left out.

Start at `search.py`. `subsets.py` poses some of the constraints as a query, and `linear.py` answers for linear ones.
"""
