"""The checker of certificates. Nothing here imports a solver or the writer, and no arithmetic is left to rounding."""
