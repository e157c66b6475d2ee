"""Convex programs, and geometric ones, proved with no search.

A convex function lies above its tangent planes. So wherever the Lagrangian is stationary, with multipliers of the right
signs, its value is a lower bound (Wolfe, 1961), and a point of Karush, Kuhn and Tucker is a global minimizer. Clarabel
or Newton's method suggests such a point. Krawczyk's test proves it, or for a quadratic program exact arithmetic.

Start at `findings.py`. `recognition` turns a problem into a `Program`, with no floating-point solver loaded.
"""
