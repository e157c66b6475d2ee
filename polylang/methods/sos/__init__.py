"""Certified bounds by sums of squares (Parrilo and Sturmfels, Minimizing polynomial functions, 2003)."""
