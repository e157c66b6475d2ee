"""Certificates and their checker. Nothing here imports a solver, and all arithmetic is rational."""
