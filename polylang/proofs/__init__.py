"""The checker of certificates. Nothing here imports a solver or the writer, and no arithmetic is left to rounding.

Its core is `terms`, `signs`, `context` and `goals`, in that order. `docs/maintainers/certificates.md` says what else
must be read for a given file.
"""
