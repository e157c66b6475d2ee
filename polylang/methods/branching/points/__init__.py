"""Feasible points: floating point suggests them, and exact or ball arithmetic proves them."""
