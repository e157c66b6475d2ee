"""Truth at each of some points that stand for all. Read `algebraic`, `sweep` and then `cells`."""
