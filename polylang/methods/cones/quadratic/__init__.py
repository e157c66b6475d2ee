"""Certified optima of quadratic programs on a network, such as power flow, in rectangular or in polar form.

`phasors.py` and `lifting.py` make a quadratic program that has an image of every point. Shor's relaxation on its
cliques gives a proved bound, and `tree.py` branches where that leaves a gap. Points are proved of the problem itself.

Start at `findings.py`.
"""
