"""Optima and solutions with parameters, beyond algebra: in closed form, by cases, and for all the parameters' values.

The variables are eliminated one at a time, since min f(x, y) is min over x of min over y. With the others fixed, the
line of one variable is cut where a constraint or the goal's derivative is zero. On each cell the goal is monotone, so
its infimum is the least of finitely many values and limits. Wherever that needs the sign of a formula in the other
names, and the sign is not known, the work is done again for each sign: those are the cases.

Start at `findings.py`, and go on to `regions.py`, `elimination.py` and `line.py`.
"""
