"""Reductions of an inequality to easier ones. Each is a list of a certificate's steps, with holes for what is left.

Floating-point samples choose among them, and prove nothing: the checker's own rules apply every step.
Start with `plans.py`. `forms.py` has the last reduction, to a homogeneous polynomial.
"""
