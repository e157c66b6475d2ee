"""From a query to problems for the engine, and from its ledger to the answer.

Start at `kinds`, which has a class for each kind of query. `solving` leads to the engine, and `verdict` back from it.
"""
