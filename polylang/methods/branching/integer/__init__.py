"""Branch and cut for linear models with integers. The value is exact.

HiGHS suggests points and multipliers. A point counts once exact arithmetic has completed it. Any multipliers give a
true bound (Neumaier and Shcherbina, 2004) and a true cut (Eifler and Gleixner, 2024), since rounding errors are paid
for with the bounds of the variables. No such bound can close a node that ties with the best point, so that takes a
lattice in which the optimum lies, or an exact linear program.

Every deduction adds up rows, rounds a sum of integers, or joins the two cases of a split, as in VIPR (Cheung, Gleixner
and Steffy, 2017). It holds at each feasible point whose cost is at most the cutoff, so none rests on symmetry.

Start at `findings.py`, and then `root.py` and `tree.py`. If a certificate is wanted, the same search also keeps the
notes of `log.py`, and `writing.py` turns those that the bound rests on into lines for the checker.
"""
