"""The exact infimum by critical points, and by polar curves for what happens at infinity."""

from polylang.methods.exact.critical.infimum import METHOD, solve

__all__ = ["METHOD", "solve"]
