"""Bounds by an identity with squares, and the tangents that serve as its premises. Start at `squares`."""
