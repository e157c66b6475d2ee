"""Solvers. Each maps a `Program` and a `Budget` to an `Outcome`, or raises a `Refusal`. None imports another."""
