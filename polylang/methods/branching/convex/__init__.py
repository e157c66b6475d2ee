"""Branch and bound for convex models with integers (Gupta and Ravindran, 1985).

The convex method proves the bound of each node's continuous relaxation, so only the integers are ever cut. That wins
where envelopes are poor, as for a norm of many sums.
"""
