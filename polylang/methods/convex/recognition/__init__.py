"""From a problem to a convex program, by rules of composition (Grant, Boyd and Ye, 2006) and by Hessians.

Start at `program.py`. Each step raises `Refusal` where it can't show what it needs.
"""
